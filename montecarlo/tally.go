package montecarlo

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/timeseries"
)

// A tally gathers one population's spikes, intervals and positions.
type tally struct {
	*group
	steps           int
	spikes, sampled int64
	lastSpike       []spikeTime
	// byUnit says that the units are independent, so that spans can be sets of them, which holds under any input.
	// Otherwise spans are stretches of time.
	byUnit      bool
	spans       []span
	histogram   timeseries.Histogram
	positions   []float64
	lostAtStart float64
}

// A spikeTime is some fraction of a step before the end of one. The step is zero before a unit's first spike.
type spikeTime struct {
	step  uint32
	early float32
}

// A span is one of the parts whose scatter gives the standard errors.
type span struct {
	spikes float64
	// Weighted sums of the intervals' powers 0, 1 and 2: in whole steps, and with spikes timed within them.
	whole, exact [3]float64
}

func newTally(g *group, steps, bins int, independent bool) *tally {
	const mostSpans, leastUnits = 256, 64
	t := &tally{group: g, steps: steps, byUnit: independent && g.size >= leastUnits}
	t.spans, t.histogram = make([]span, min(mostSpans, t.divided())), timeseries.Histogram{To: turn, Counts: make([]float64, bins)}
	if g.Fires {
		t.lastSpike, t.lostAtStart = perUnit[spikeTime](g.size), g.lostTurns()
	}
	return t
}

// divided is the number of units or steps that the spans share out.
func (t *tally) divided() int {
	if t.byUnit {
		return t.size
	}
	return t.steps
}

// spanOf takes a unit, and a place among some number of steps.
func (t *tally) spanOf(unit, step, steps int) *span {
	if t.byUnit {
		step, steps = unit, t.size
	}
	return &t.spans[step*len(t.spans)/steps]
}

func (t *tally) addSpike(unit, step int, early float32) {
	const heaviest = 10
	t.spikes++
	t.spanOf(unit, step-1, t.steps).spikes++
	if last := int(t.lastSpike[unit].step); last > 0 {
		// An interval fits in the recorded time with a chance of 1 - length, so long ones stand for more.
		// It is placed among the starts that would fit, so that every span expects the same lengths.
		length := float64(step-last) / float64(t.steps)
		weight, s := min(1/(1-length), heaviest), t.spanOf(unit, last-1, t.steps-step+last)
		addPowers(&s.whole, weight, length)
		addPowers(&s.exact, weight, length+float64(t.lastSpike[unit].early-early)/float64(t.steps))
	}
	t.lastSpike[unit] = spikeTime{uint32(step), early}
}

func addPowers(sums *[3]float64, weight, value float64) {
	for k := range sums {
		sums[k] += weight
		weight = float64(weight * value)
	}
}

// addPositions counts refractory units as outside every bin.
func (t *tally) addPositions() {
	if len(t.histogram.Counts) == 0 {
		return
	}
	for _, c := range t.chunks {
		t.positions = append(t.positions[:0], c.x...)
		for _, h := range c.held {
			t.positions[h.unit] = math.NaN()
		}
		for _, x := range t.positions[:c.units] {
			if t.barriers == nil {
				x = wrapped(x)
			}
			t.histogram.Add(x)
		}
	}
}

func (t *tally) summarize(p *Population, time float64, warn func(format string, args ...any)) {
	exposure, deviations := float64(t.size)*time, make([]float64, len(t.spans))
	for i, s := range t.spans {
		ceiling := func(i int) int { return (i*t.divided() + len(t.spans) - 1) / len(t.spans) }
		deviations[i] = s.spikes - float64(t.spikes)*float64(ceiling(i+1)-ceiling(i))/float64(t.divided())
	}
	countError, drifts := timeseries.SumError(deviations)
	lost := t.lostTurns() - t.lostAtStart
	p.Spikes, p.Rate, p.Flux = t.spikes, float64(t.spikes)/exposure, (float64(t.spikes)-lost)/exposure
	p.RateSE = max(countError, 1) / exposure // no count is known to better than one spike
	if drifts && !t.byUnit {
		warn("the rate of %s drifts, so its standard error is rough: lengthen the transient or the time", t.Name)
	}
	if lost > float64(t.size) {
		warn("the units of %s run backward, so their spike rate is not their flux of %.4g", t.Name, p.Flux)
	}
	t.chooseCV(p)
	if !math.IsNaN(p.CV) && p.Rate*time < 5 {
		warn("the mean count of a unit of %s is only %.2g spikes in the recorded time, so its CV misses long intervals: lengthen the time", t.Name, p.Rate*time)
	}
}

// chooseCV agrees with the spike times that were given out, unless whole steps would bias it by a part of its error.
func (t *tally) chooseCV(p *Population) {
	// The scheme itself shifts a spike by up to some share of a step, which is all that a unit with no noise shows.
	const unseen, jitter = 0.25, 0.02
	p.CV, p.CVSE = t.estimateCV(func(s *span) [3]float64 { return s.exact })
	cv, se := t.estimateCV(func(s *span) [3]float64 { return s.whole })
	if !t.timed && !(math.Abs(cv-p.CV) > unseen*p.CVSE) {
		p.CV, p.CVSE = cv, se
	} else {
		p.CVSE += math.Hypot(p.CV, jitter*float64(t.spikes)/(float64(t.size)*float64(t.steps))) - p.CV
	}
}

// estimateCV gets its error from each span's first-order effect on the CV.
func (t *tally) estimateCV(moments func(*span) [3]float64) (cv, se float64) {
	var total [3]float64
	for i := range t.spans {
		for k, moment := range moments(&t.spans[i]) {
			total[k] += moment
		}
	}
	if total[0] <= 10 || total[1] == 0 {
		return math.NaN(), math.NaN()
	}
	ratio := total[0] * total[2] / (total[1] * total[1]) // 1 + CV²
	cv = math.Sqrt(max(ratio-1, 0))
	deviations := make([]float64, len(t.spans))
	for i := range t.spans {
		m := moments(&t.spans[i])
		deviations[i] = ratio * (m[0]/total[0] - 2*m[1]/total[1] + m[2]/total[2])
	}
	squareError, _ := timeseries.SumError(deviations)
	if squareError == 0 && cv > 0 { // all the intervals lie in one span
		return cv, math.NaN()
	}
	return cv, math.Sqrt(float64(cv*cv)+squareError) - cv
}
