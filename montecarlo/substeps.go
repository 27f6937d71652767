package montecarlo

import (
	"math"
	"math/rand/v2"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
)

// mostSubsteps bounds those of a unit in one step. The steepest spike that doubles can hold takes about a thousand.
const mostSubsteps = 20_000

// A flight is a unit's way through one step in a steep zone.
type flight struct {
	unit    int
	from, x float64 // x is NaN if the flight failed
	left    float64 // of the step; after a spike, the time since
	fired   bool
}

// A substepper takes the flights of one population together, by Heun's method with a substep of its own for each.
// It serves one goroutine.
type substepper struct {
	*steepZones
	ends            equations.Ends
	dt              float64
	table           *expr.Table
	weigher, shaper *expr.Machine
	shapes          [][]float64

	flights []flight
	// These have a value for each flight that is under way.
	active                                        []*flight
	x, drift, slope, noise, later, lengths, kicks []float64
}

// The rows of a substepper's table, after those of the drift and the noise.
const slopeRow = noiseRow + 1

func substepTable(set *equations.Set, p *equations.Population) *expr.Table {
	return set.Graph.Tabulate(p.Drift, p.Noise, set.Graph.Partial(p.Drift, set.Graph.X()))
}

// newSubstepper returns nil if the zones are.
func newSubstepper(table *expr.Table, zones *steepZones, b *barriers) *substepper {
	if zones == nil {
		return nil
	}
	rows := blocks(7, chunkUnits)
	return &substepper{
		steepZones: zones, ends: b.Ends, dt: b.dt, table: table, shapes: blocks(table.ShapeCount, chunkUnits),
		weigher: table.Weights.Machine(0), shaper: table.Shapes.Machine(chunkUnits),
		flights: make([]flight, 0, chunkUnits), active: make([]*flight, 0, chunkUnits),
		x: rows[0], drift: rows[1], slope: rows[2], noise: rows[3], later: rows[4], lengths: rows[5], kicks: rows[6],
	}
}

func (s *substepper) add(unit int, x, time float64) {
	s.flights = append(s.flights, flight{unit: unit, from: x, x: x, left: time})
}

// fly ends the flights that were added, and returns them until the next is.
func (s *substepper) fly(symbols []float64, source *rand.Rand) []flight {
	flights, active := s.flights, s.active[:0]
	s.flights = s.flights[:0]
	for i := range flights {
		active = append(active, &flights[i])
	}
	weights := s.weigher.Scalars(symbols)
	s.shaper.Bind(symbols)
	for count := 0; len(active) > 0 && count < mostSubsteps; count++ {
		n := len(active)
		for i, f := range active {
			s.x[i] = f.x
		}
		s.shaper.Blocks(s.shapes, s.x[:n])
		s.table.Rows[driftRow].Combine(s.drift[:n], weights, s.shapes)
		s.table.Rows[noiseRow].Combine(s.noise[:n], weights, s.shapes)
		s.table.Rows[slopeRow].Combine(s.slope[:n], weights, s.shapes)
		for i, f := range active {
			h := s.length(f, s.slope[i], s.noise[i])
			s.lengths[i], s.kicks[i] = h, s.noise[i]*math.Sqrt(h)*source.NormFloat64()
			s.x[i] = min(max(f.x+float64(h*s.drift[i])+s.kicks[i], s.ends.Lower), s.ends.Top)
		}
		s.shaper.Blocks(s.shapes, s.x[:n])
		s.table.Rows[driftRow].Combine(s.later[:n], weights, s.shapes)
		going := active[:0]
		for i, f := range active {
			if s.move(i, f, source) {
				going = append(going, f)
			}
		}
		active = going
	}
	for _, f := range active {
		f.x = math.NaN()
	}
	return flights
}

// length bounds a substep by the drift's slope. It is bolder where so little time passes that its error is nothing.
func (s *substepper) length(f *flight, slope, noise float64) float64 {
	const usualStrain, boldStrain, boldFrom = 0.15, 1, 100
	h, rate := f.left, math.Abs(slope)
	if rate*s.dt > boldFrom {
		h = min(h, boldStrain/rate)
	} else if rate*h > usualStrain {
		h = usualStrain / rate
	}
	if s.onsetStep < h && noise != 0 {
		reach := max(s.onset-f.x, 0) / (onsetReach * noise)
		h = min(h, max(reach*reach, s.onsetStep))
	}
	return h
}

// move completes a substep, and reports whether the flight goes on.
func (s *substepper) move(i int, f *flight, source *rand.Rand) bool {
	// A unit whose speed is rising fires at once if that would take it to the top within the first of these shares
	// of a step, or grows e-fold within the second.
	const arrival, explosion = 1e-3, 1e-9
	h, drift, gap := s.lengths[i], s.drift[i], s.ends.Top-f.x
	if drift > 0 && !(s.slope[i] <= 0) && (gap <= drift*arrival*s.dt || s.slope[i]*explosion*s.dt > 1) {
		f.fired = true
		return false
	}
	x := f.x + float64(h*(drift+s.later[i])/2) + s.kicks[i]
	// As at any barrier, the Brownian bridge between the ends may have touched it.
	exponent := 2 * gap * (s.ends.Top - x) / (s.noise[i] * s.noise[i] * h)
	if x >= s.ends.Top || exponent < 20 && source.ExpFloat64() > exponent {
		f.fired, f.left = true, f.left-float64(h*(gap/(gap+math.Abs(x-s.ends.Top))))
		return false
	}
	f.x, f.left = max(x, 2*s.ends.Lower-x), f.left-h
	return f.left > 0 && !math.IsNaN(f.x)
}
