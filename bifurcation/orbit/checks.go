package orbit

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A tally holds what the steps of a trajectory show of one observable, with no interpolation.
type tally struct {
	last, least, greatest float64
	// stride is the greatest change in a step. Integral is by the trapezoid rule, and slack is the most that it can be
	// off.
	stride, integral, slack float64
}

func (t *tally) add(step, value float64) {
	change := math.Abs(value - t.last)
	t.integral, t.slack = t.integral+step*(value+t.last)/2, t.slack+step*change/2
	t.last, t.least, t.greatest, t.stride = value, min(t.least, value), max(t.greatest, value), max(t.stride, change)
}

// excess is how far an extent lies outside what the steps allow.
func (t *tally) excess(e Extent, time float64) float64 {
	return max(0, t.greatest-e.Max, e.Max-t.greatest-t.stride, e.Min-t.least, t.least-t.stride-e.Min,
		math.Abs(e.Mean-t.integral/time)-t.slack/time)
}

func (e Extent) gap(other Extent) float64 {
	return max(math.Abs(e.Min-other.Min), math.Abs(e.Max-other.Max), math.Abs(e.Mean-other.Mean))
}

// A discrepancy is how far a cycle is from what a fresh trajectory shows.
type discrepancy struct {
	period  float64
	extents []float64
	// opening is the most by which an observable fails to come back, over its range.
	opening float64
}

// check follows the cycle again on other, finer steps. That must close at the period, and have the same extents.
func (p portrait) check() (discrepancy, error) {
	const finer, otherStops, rounding = 0.2, 0.77, 1e-7
	d, course := discrepancy{extents: make([]float64, len(p.extents))}, dynamics.Course{Closed: true, Abrupt: true}
	p.flow.Set(p.parameters())
	_, first := p.flow.Slope(p.z.x[0])
	course.Add(0, first)
	var tallies []tally
	for _, value := range first {
		tallies = append(tallies, tally{last: value, least: value, greatest: value})
	}
	var began, then, late float64
	visit := func(t float64, _, observed []float64) error {
		for i, value := range observed {
			tallies[i].add(began+t-then, value)
		}
		then = began + t
		course.Add(then, observed)
		return nil
	}
	for i, x := range p.z.x {
		stops := 1 + int(otherStops*float64(p.stops)*p.z.t[i]/p.period())
		end, err := p.flow.Advance(p.ctx, x, dynamics.Leg{Time: p.z.t[i], Stops: stops, Scale: finer, Dense: true,
			Visit: visit})
		if err != nil {
			return d, err
		}
		// The part of the gap that lies along the orbit is an error of the period, and the rest one of the state.
		slope, wanted := p.flow.Slope(p.z.x[p.next(i)])
		ahead := vec.Dot(plus(end, -1, p.z.x[p.next(i)]), slope) / vec.Dot(slope, slope)
		_, reached := p.flow.Slope(plus(end, -ahead, slope))
		for k, value := range reached {
			d.extents[k] = max(d.extents[k], math.Abs(value-wanted[k]))
			if width := p.extents[k].Max - p.extents[k].Min; width > rounding*math.Abs(value) {
				d.opening = max(d.opening, math.Abs(value-wanted[k])/width)
			}
		}
		began, late = began+p.z.t[i], late+ahead
	}
	for i, fresh := range extents(&course) {
		d.extents[i] = max(d.extents[i], fresh.gap(p.extents[i]), tallies[i].excess(p.extents[i], p.period()))
	}
	d.period = math.Abs(late)
	return d, nil
}

// staysOpen reports whether a fresh trajectory plainly fails to close.
func (p portrait) staysOpen() bool {
	const plain = 1e-3
	fresh, err := p.check()
	return err == nil && fresh.opening > plain
}

// derivativeError is how far the differences that give the multipliers are off in the one direction in which the answer
// is known: a change along the orbit stays along it. With densities, whose legs are dear and smooth, it is not
// measured.
func (c *cycle) derivativeError() (sum float64) {
	const margin, rounding = 5, 1e-7
	if c.scales == nil {
		return 0
	}
	for i, m := range c.model {
		image, err := c.shifted(i, m.basis[0], 0)
		if err != nil {
			return math.NaN()
		}
		sum += margin * (distance(image, m.images[0]) + rounding*max(m.gain(), 1)*math.Sqrt(length(c.z.x[i])))
	}
	return sum
}

// drifts reports whether an observable fails to come back by a fair part of its own range, however small that is.
func (v *view) drifts() bool {
	const rounding = 1e-9
	first, last := v.Values[0], v.Values[len(v.Values)-1]
	for i := range first {
		least, greatest := v.Range(i)
		if gap := math.Abs(last[i] - first[i]); gap > (greatest-least)/10 &&
			gap > rounding*max(v.scales.Unit(i), math.Abs(first[i])) {
			return true
		}
	}
	return false
}

// again follows the trajectory from its start for some time, on a discretisation that is finer by some levels.
// Where there is a continuum of equilibria or of cycles, only that tells which of them the start leads to.
func (w *walker) again(level int, time float64) (*walker, error) {
	gain := math.Pow(levelGain, float64(level))
	flow := w.origin.flow.Finer(gain)
	twin := w.newWalker(flow, w.tol/gain, w.p, flow.Take(w.origin.flow, w.origin.x))
	return twin, twin.skip(time, nil)
}

// member returns the cycle of a family that the start lies on, given another of about the same period.
func (w *walker) member(level int, period float64) (*cycle, error) {
	const iterations = 3
	twin, err := w.again(level, w.t-w.origin.t)
	if err != nil {
		return nil, err
	}
	l := w.newLoop(twin.flow, twin.tol, w.p, twin.x, period)
	l.level = level
	slope, _ := l.flow.Slope(twin.x)
	for range iterations {
		if err := l.shoot(nil); err != nil {
			return nil, err
		}
		l.z.t = slices.Clone(l.z.t)
		l.z.t[0] -= vec.Dot(plus(l.shots[0].end, -1, twin.x), slope) / vec.Dot(slope, slope)
	}
	return l.examine(nil, false)
}
