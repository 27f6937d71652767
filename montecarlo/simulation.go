package montecarlo

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// unitsPerThread is the least work for which one more thread pays its way.
const unitsPerThread = 4000

// A simulation is the state of a network.
type simulation struct {
	*equations.Set
	groups []*group
	chunks []*chunk
	team   *parallel.Team
	dt     float64
	step   int // the one being taken
	// symbols hold at the present time. During a step, before has those of its start.
	symbols, before []float64
	slopes          *expr.Machine
	lastSlopes      []float64
	kicks           *rand.Rand // of the variables
	// sweeps is how often the means are evaluated, so that those that use other means come out right.
	sweeps int
}

func newSimulation(ctx context.Context, set *equations.Set, o Options, steps stepping) (*simulation, error) {
	s := &simulation{Set: set, dt: steps.dt, symbols: set.StartSymbols(o.Start), before: set.Symbols(), sweeps: 1}
	s.slopes, s.lastSlopes = expr.Compile(slices.Concat(set.Derivatives, set.Noises)...).Machine(0), make([]float64, len(set.Derivatives))
	s.kicks = random.Stream{Seed: o.Seed, ID: uint32(len(set.Populations))}.Quick(0)
	for i := range set.Populations {
		g, err := newGroup(ctx, s, i, steps.schemes[i], o)
		if err != nil {
			return nil, err
		}
		s.groups, s.chunks = append(s.groups, g), append(s.chunks, g.chunks...)
		for _, mean := range g.Means {
			if slices.ContainsFunc(set.Uses(mean), func(used int) bool { return used < set.FirstVariable }) {
				s.sweeps++
			}
		}
	}
	threads, _ := parallel.Threads(o.Threads)
	workspaces := make([]*workspace, max(1, min(threads, o.Size*len(s.groups)/unitsPerThread)))
	workspaces[0] = newWorkspace(s.groups)
	for range s.sweeps {
		for _, c := range s.chunks {
			workspaces[0].measure(c, s.symbols)
		}
		s.gather()
	}
	s.team = parallel.NewTeam(len(workspaces), len(s.chunks), func(member, piece int) {
		if workspaces[member] == nil { // made on its own thread, it shares no cache line with another
			workspaces[member] = newWorkspace(s.groups)
		}
		workspaces[member].advance(s, s.chunks[piece])
	})
	return s, nil
}

// advance takes one step. The first has no past to draw on, and is Euler's.
func (s *simulation) advance(step int) error {
	now, past := 1.5*s.dt, -0.5*s.dt
	if s.step = step; step == 0 {
		now, past = s.dt, 0
	}
	for _, g := range s.groups {
		g.prepare(s.symbols, now, past, s.dt)
	}
	copy(s.before, s.symbols)
	observed := s.Observed(s.symbols)
	values := s.slopes.Scalars(s.before)
	for i, slope := range values[:len(s.Derivatives)] {
		if noise := values[len(s.Derivatives)+i]; noise != 0 {
			observed[s.FirstVariable+i] += float64(noise * math.Sqrt(s.dt) * s.kicks.NormFloat64())
		}
		observed[s.FirstVariable+i] += float64(now*slope) + float64(past*s.lastSlopes[i])
		s.lastSlopes[i] = slope
	}
	s.symbols[s.TimeSlot()] = float64(step+1) * s.dt
	s.team.Round()
	s.gather()
	for _, c := range s.chunks {
		if c.failed {
			return cmp.Or(findFault(s.Set, c.group.Population, s.before, c.failedAt...),
				fmt.Errorf("a unit of %s ran away at t = %.6g: check its formulas, or shorten the step", c.group.Name, float64(step)*s.dt))
		}
	}
	for i, value := range observed {
		if !(math.Abs(value) < math.MaxFloat64) {
			return fmt.Errorf("%s is not finite at t = %.6g: check its formula, or shorten the step", s.Observables[i], float64(step+1)*s.dt)
		}
	}
	return nil
}

// gather makes the means and rates from the chunks' sums, in a fixed order.
func (s *simulation) gather() {
	observed := s.Observed(s.symbols)
	for _, g := range s.groups {
		clear(g.totals)
		spikes := 0
		for _, c := range g.chunks {
			for _, shape := range g.averaged {
				g.totals[shape] += c.sums[shape]
			}
			spikes += len(c.fired)
		}
		if g.Fires {
			observed[g.Rate()] = float64(spikes) / (float64(g.size) * s.dt)
		}
	}
	for range s.sweeps {
		for _, g := range s.groups {
			weights := g.meanWeigher.Scalars(s.symbols)
			for k, row := range g.meanRows() {
				mean := weights[row.Offset]
				for _, term := range row.Terms {
					mean += float64(weights[term.Weight] * (g.totals[term.Shape] / float64(g.size)))
				}
				observed[g.Outputs[k]] = mean
			}
		}
	}
}

// prepare computes what all of a group's units share in the coming step.
func (g *group) prepare(symbols []float64, now, past, dt float64) {
	g.weights = g.weigher.Scalars(symbols)
	drift, noise := g.table.Rows[driftRow], g.table.Rows[noiseRow]
	g.shared = vec.Step{Gain: 1, Now: now, Before: past, Noise: math.Sqrt(dt), Level: g.level}
	if b := g.barriers; b != nil {
		b.update(symbols)
		g.shared.Level = b.Top - b.reach(b.top)
		if g.zones != nil && g.zones.top < b.Top {
			g.shared.Level = b.Top // substeps take the units that are near it
		}
	}
	if g.jumpSteps != nil {
		g.jumpSteps.update(symbols)
	}
	if len(drift.Terms) == 1 {
		g.shared.Gain, g.shared.Offset = g.weights[drift.Terms[0].Weight], g.weights[drift.Offset]
	}
	if len(noise.Terms) == 0 && !g.secondOrderNoise {
		g.shared.Noise *= g.weights[noise.Offset]
	}
}
