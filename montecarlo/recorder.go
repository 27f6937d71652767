package montecarlo

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/timeseries"
)

// A recorder keeps what is reported of the recorded time, in space that does not grow with it.
type recorder struct {
	*simulation
	record   Network
	options  Options
	plan     schedule
	spikes   []Spike // of one step
	driven   bool
	fastest  float64
	tallies  []*tally
	sampleAt int // the step of the last sample
}

func newRecorder(s *simulation, o Options, plan schedule, driven bool) *recorder {
	r := &recorder{simulation: s, options: o, plan: plan, driven: driven,
		record: Network{Step: plan.dt, Warnings: slices.Clone(plan.warnings)}}
	for _, name := range s.Observables {
		r.record.Series = append(r.record.Series, Series{Name: name, Values: make([]float64, 0, plan.recorded/plan.stride+2)})
	}
	for _, g := range s.groups {
		t := newTally(g, plan.recorded, o.Bins, driven || len(s.Uses(g.Drift, g.Noise)) == 0)
		if r.tallies = append(r.tallies, t); g.barriers != nil {
			from, ends := extent(s.Set, g.Population, s.symbols, nil)
			t.histogram.From, t.histogram.To = from, ends.Top
		}
	}
	r.sample(0)
	return r
}

func (r *recorder) time(step int) float64 {
	return float64(r.plan.transient+step) * r.options.Time / float64(r.plan.recorded)
}

// note takes in a step, counted from one at the start of the recorded time.
func (r *recorder) note(step int) error {
	r.spikes = r.spikes[:0]
	for _, c := range r.chunks {
		for _, f := range c.fired {
			unit := c.first + int(f.unit)
			r.tallies[c.group.index].addSpike(unit, step, f.early)
			if r.options.OnSpike == nil {
				continue
			}
			spike := Spike{r.time(step), c.group.index, unit}
			if c.group.timed {
				spike.Time -= float64(float64(f.early) * r.dt)
			}
			r.spikes = append(r.spikes, spike)
		}
	}
	slices.SortStableFunc(r.spikes, func(a, b Spike) int { return cmp.Compare(a.Time, b.Time) })
	for _, spike := range r.spikes {
		if err := r.options.OnSpike(spike); err != nil {
			return err
		}
	}
	if step%r.plan.stride == 0 || step == r.plan.recorded {
		r.sample(step)
	}
	return nil
}

func (r *recorder) sample(step int) {
	const paceEvery = 16 // samples
	last := len(r.record.Times)
	r.record.Times = append(r.record.Times, r.time(step))
	for i, value := range r.Observed(r.symbols) {
		r.record.Series[i].Values = append(r.record.Series[i].Values, value)
	}
	for _, t := range r.tallies {
		if t.addPositions(); t.Fires && step > 0 {
			rates := r.record.Series[t.Rate()].Values
			rates[last] = float64(t.spikes-t.sampled) / (float64(t.size) * float64(step-r.sampleAt) * r.dt)
			if t.sampled = t.spikes; last == 1 {
				rates[0] = rates[1]
			}
		}
	}
	if r.sampleAt = step; last%paceEvery == 0 {
		r.fastest = max(r.fastest, r.plan.pace.rate(r.symbols))
	}
}

func (r *recorder) result() *Network {
	n := &r.record
	warn := func(format string, args ...any) { n.Warnings = append(n.Warnings, fmt.Sprintf(format, args...)) }
	for i := range n.Series {
		n.Series[i].Mean, n.Series[i].MeanSE = timeseries.Mean(n.Series[i].Values[1:])
	}
	if r.fastest*r.dt > coarseStep {
		warn("the step of %g is coarse for this model, and biases the results: %g would do", r.dt, roundDown(aimedStep/r.fastest))
	}
	if r.UsesTime() && slices.ContainsFunc(r.tallies, func(t *tally) bool { return t.Fires && !t.byUnit }) {
		warn("the input changes in time, and the standard errors take that for noise, so they are too large")
	}
	for _, t := range r.tallies {
		p := Population{Name: t.Name, Rate: math.NaN(), RateSE: math.NaN(), Flux: math.NaN(), CV: math.NaN(), CVSE: math.NaN()}
		p.X, p.Density = t.histogram.Density()
		if t.Fires {
			p.RateName = r.Observables[t.Rate()]
			t.summarize(&p, r.options.Time, warn)
			n.Series[t.Rate()].Mean, n.Series[t.Rate()].MeanSE = p.Rate, p.RateSE
		}
		n.Populations = append(n.Populations, p)
	}
	for i, t := range r.tallies {
		r.warnOfBias(t, n.Populations[i], warn)
	}
	return n
}
