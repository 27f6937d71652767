package montecarlo

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/timeseries"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// PassageOptions set what SimulatePassages computes. All but Trials may be left zero.
type PassageOptions struct {
	Trials int
	Seed   uint64
	// Step defaults to one whose bias is below the standard error.
	Step    float64
	Threads int
	// Progress is told the fraction done, from any goroutine.
	Progress func(fraction float64)
}

// Passages are statistics of simulated intervals, with the refractory time in them.
type Passages struct {
	Step         float64
	Mean, MeanSE float64
	CV, CVSE     float64
	// Density is their histogram, at the middles of its bins.
	Times, Density []float64
}

const (
	batchTrials   = 1 << 14
	mostTrials    = 1_000_000_000
	mostTrialWork = 1e12 // steps of all trials together
	passageBins   = 120
)

// SimulatePassages follows a neuron, of the kind that firstpassage.New takes, from reset to threshold many times.
// Its steps are of weak order two, and crossings inside a step are accounted for.
func SimulatePassages(ctx context.Context, m *model.Model, o PassageOptions) (*Passages, error) {
	threads, err := parallel.Threads(o.Threads)
	if err := invalid.First(err, invalid.UnlessBetween("trials", o.Trials, 1, mostTrials), invalid.UnlessNonNegative("dt", o.Step)); err != nil {
		return nil, err
	}
	plan, err := planPassages(m, o)
	if err != nil {
		return nil, err
	}
	batches := make([]*batch, (o.Trials+batchTrials-1)/batchTrials)
	var done atomic.Int64
	ended := func(trials int) {
		if o.Progress != nil {
			o.Progress(float64(done.Add(int64(trials))) / float64(o.Trials))
		}
	}
	_, err = parallel.Map(ctx, threads, len(batches), func(i int) (struct{}, error) {
		batches[i] = &batch{sums: plan.sums, histogram: plan.histogram}
		batches[i].histogram.Counts = make([]float64, passageBins)
		return struct{}{}, plan.run(ctx, batches[i], random.Stream{Seed: o.Seed, ID: uint32(i)}, min(batchTrials, o.Trials-i*batchTrials), ended)
	})
	if err != nil {
		return nil, err
	}
	all, result := batches[0], &Passages{Step: plan.dt}
	for _, b := range batches[1:] {
		all.sums.Merge(b.sums)
		all.histogram.Total += b.histogram.Total
		floats.Add(all.histogram.Counts, b.histogram.Counts)
	}
	result.Mean, result.MeanSE, result.CV, result.CVSE = all.sums.Estimates()
	result.Times, result.Density = all.histogram.Density()
	return result, nil
}

// A batch is the trials that share a random stream.
type batch struct {
	sums      timeseries.Sums
	histogram timeseries.Histogram
}

// A passagePlan is what all batches share.
type passagePlan struct {
	batch
	*barriers
	symbols []float64
	// table gives a step as a polynomial in a unit normal.
	table *expr.Table
	wraps bool // its formulas are those of one turn of a circle, and do not repeat by themselves
	// These are nil unless the neuron has steep ends, or a noise that jumps.
	zones        *steepZones
	substepTable *expr.Table
	jumpSteps    *jumpSteps
}

// planPassages uses the exact moments only to choose the step and bins, and to refuse a hopeless task.
func planPassages(m *model.Model, o PassageOptions) (*passagePlan, error) {
	neuron, err := firstpassage.New(m)
	if err != nil {
		return nil, err
	}
	exact, err := neuron.Moments()
	if err != nil {
		return nil, err
	} else if exact.Silence != "" {
		return nil, invalid.Errorf("trials would never end, since %s: leave them out", exact.Silence)
	}
	set, _ := equations.Compile(m)
	pop, symbols := &set.Populations[0], set.Symbols()
	ends, _ := set.EndsAt(pop, symbols)
	transit := exact.Mean - ends.Refractory
	accuracy := min(max(0.5*math.Sqrt(exact.CV/math.Sqrt(float64(o.Trials))), 1e-4), 0.01)
	steps, err := chooseStepping(set, symbols,
		Options{Size: o.Trials, Time: exact.Mean, Step: o.Step, FillInterval: true},
		func(rate float64) float64 { return roundDown(accuracy * min(1/rate, 2*transit)) })
	dt := steps.dt
	switch work := (float64(o.Trials) + 1000) * transit / dt; {
	case err != nil:
		return nil, err
	case !(work <= mostTrialWork):
		return nil, invalid.Errorf("the mean interval is 10^%.3g, so the trials would pass the limit of %g steps: use fewer, or leave them out",
			exact.Log10Mean, mostTrialWork)
	}
	plan := &passagePlan{barriers: newBarriers(set, pop, ends, dt), symbols: symbols, table: taylorStep(set, pop, dt)}
	plan.update(symbols)
	plan.wraps = pop.Domain == model.Circle && !plan.table.Periodic
	if own := steps.schemes[0]; own.core != nil {
		plan.zones, plan.substepTable = own.core.zones(dt), substepTable(set, pop)
	}
	if plan.jumpSteps = newJumpSteps(set, pop, steps.schemes[0].jumps, dt); plan.jumpSteps != nil {
		plan.jumpSteps.update(symbols)
	}
	span := exact.Times(2)
	plan.sums.About, plan.histogram.From, plan.histogram.To = exact.Mean, span[0], span[1]
	return plan, nil
}

// lanes hold trials under way. A lane whose trial ends takes the next, until none is left to start.
type lanes struct {
	x, before, noise, move, term []float64
	started                      []uint64 // as a step
	shapes                       [][]float64
	flags                        []uint8
	crossings                    []crossing
}

// A crossing ends a lane's trial at some fraction of a step.
type crossing struct {
	lane     int
	fraction float64
}

func (p *passagePlan) run(ctx context.Context, b *batch, stream random.Stream, trials int, tell func(ended int)) error {
	arrays := blocks(5, chunkUnits)
	l := lanes{
		x: arrays[0], before: arrays[1], noise: arrays[2], move: arrays[3], term: arrays[4],
		started: make([]uint64, chunkUnits), shapes: blocks(p.table.ShapeCount, chunkUnits),
		flags: make([]uint8, chunkUnits/8),
	}
	weights, shaper, source := p.table.Weights.Machine(0).Scalars(p.symbols), p.table.Shapes.Machine(chunkUnits), stream.Quick(0)
	shaper.Bind(p.symbols)
	active := min(trials, chunkUnits)
	waiting, untold := trials-active, trials
	steep := newSubstepper(p.substepTable, p.zones, p.barriers)
	vec.Fill(l.x, p.Reset)
	for step := uint64(0); active > 0; step++ {
		if step%256 == 0 {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			tell(untold - active - waiting)
			untold = active + waiting
		}
		n := padded(active)
		vec.Fill(l.x[active:n], p.Reset)
		l.x, l.before = l.before, l.x
		shaper.Blocks(l.shapes, p.places(&l, n))
		stream.Normals(l.noise[:n], 0, step, nil)
		p.move(&l, n, weights)
		if p.jumpSteps != nil {
			p.jumpSteps.retake(l.before[:n], l.x, nil, source)
		}
		crossings, err := p.cross(&l, active, steep, source)
		if err != nil {
			return err
		}
		for _, c := range crossings {
			interval := float64((float64(step-l.started[c.lane])+c.fraction)*p.dt) + p.Refractory
			b.sums.Add(interval)
			b.histogram.Add(interval)
		}
		p.reflectAll(l.flags, l.before, l.x[:n], source)
		for _, c := range slices.Backward(crossings) {
			i := c.lane
			if waiting > 0 {
				waiting--
				l.x[i], l.started[i] = p.Reset, step+1
			} else {
				active--
				l.x[i], l.started[i] = l.x[active], l.started[active]
			}
		}
	}
	tell(untold)
	return nil
}

// places are where the formulas are read for the step from l.before.
func (p *passagePlan) places(l *lanes, n int) []float64 {
	if !p.wraps {
		return l.before[:n]
	}
	for i, x := range l.before[:n] {
		l.term[i] = wrapped(x)
	}
	return l.term[:n]
}

// cross follows a step, and returns the active lanes that reached the top, in order. Steep may be nil.
func (p *passagePlan) cross(l *lanes, active int, steep *substepper, source *rand.Rand) ([]crossing, error) {
	n, near := padded(active), p.Top-p.reach(p.top)
	if steep != nil && steep.top < p.Top {
		near = p.Top // substeps take the lanes that are near it
	}
	l.crossings = l.crossings[:0]
	vec.Above(l.flags, 1, l.x[:n], near)
	if steep != nil {
		p.retakeSteepSteps(l, active, steep, source)
	}
	for i := range flagged(l.flags, n) {
		if math.IsNaN(l.x[i]) {
			return nil, fmt.Errorf("a trial stopped being finite after x = %.6g: check the formulas, or shorten "+
				"the step", l.before[i])
		}
		if fraction, crossed := p.crossing(l.before[i], l.x[i], source); crossed && i < active {
			l.crossings = append(l.crossings, crossing{i, fraction})
		}
	}
	slices.SortFunc(l.crossings, func(a, b crossing) int { return a.lane - b.lane })
	return l.crossings, nil
}

// retakeSteepSteps moves the lanes that began the step in a steep zone by substeps. Only those that fail stay flagged.
func (p *passagePlan) retakeSteepSteps(l *lanes, active int, steep *substepper, source *rand.Rand) {
	for i, x := range l.before[:padded(active)] {
		if !steep.hold(x) {
			continue
		}
		l.flags[i/8] &^= 1 << (i % 8)
		if i < active {
			steep.add(i, x, p.dt)
		}
	}
	for _, f := range steep.fly(p.symbols, source) {
		l.x[f.unit] = f.x
		if f.fired {
			l.crossings = append(l.crossings, crossing{f.unit, 1 - f.left/p.dt})
		} else if math.IsNaN(f.x) {
			l.flags[f.unit/8] |= 1 << (f.unit % 8)
		}
	}
}

// move evaluates the step's polynomial by Horner's rule.
func (p *passagePlan) move(l *lanes, n int, weights []float64) {
	move, term, rows := l.move[:n], l.term[:n], p.table.Rows
	if len(rows[2].Terms) == 0 && weights[rows[2].Offset] == 0 {
		rows = rows[:2]
	}
	rows[len(rows)-1].Combine(move, weights, l.shapes)
	for _, row := range slices.Backward(rows[:len(rows)-1]) {
		row.Combine(term, weights, l.shapes)
		vec.Mul(move, move, l.noise)
		vec.AddScaled(move, move, 1, term)
	}
	vec.AddScaled(l.x[:n], l.before, 1, move)
}

func padded(units int) int { return (units + vec.Page - 1) / vec.Page * vec.Page }
