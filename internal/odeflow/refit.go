package odeflow

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
)

// A history is what a variable has done on the legs that were watched.
type history struct {
	first, last, least, greatest float64
	// trough is the least logarithm since the variable was last large, and deepest the least that it has come back from.
	trough, deepest float64
	// speed is the greatest size of the derivative, and pulls has that of its own derivative by each variable.
	speed float64
	pulls []float64
}

func newHistory(value float64, n int) history {
	return history{value, value, value, value, math.Inf(1), math.Inf(1), 0, make([]float64, n)}
}

func cloneHistories(all []history) []history {
	all = slices.Clone(all)
	for i := range all {
		all[i].pulls = slices.Clone(all[i].pulls)
	}
	return all
}

// scaleOf is a large change in the j-th variable. That is its range, unless this is a mere ripple: one that hardly
// moves any derivative, or that is what is left when the pulls of the others on it cancel.
func scaleOf(histories []history, j int) float64 {
	const mostRipples, part = 1e4, 8
	own := histories[j]
	felt, pulled := math.Inf(1), 0.0
	for k, h := range histories {
		if h.pulls[j] > 0 {
			felt = min(felt, h.speed/h.pulls[j])
		}
		if k != j && h.speed > 0 && h.extent() > 0 {
			pulled = max(pulled, own.pulls[k]*h.extent()/max(own.pulls[j], h.speed/h.extent()))
		}
	}
	scale := max(own.extent(), pulled/part)
	if felt < math.Inf(1) {
		scale = max(scale, min(felt/part, mostRipples*own.extent()))
	}
	return scale
}

func (h history) extent() float64 { return h.greatest - h.least }

// headroom is a new unit over the range that it is fitted to.
const headroom = 2

// comeback, times its unit, is the size at which a variable is back from near zero.
const comeback = 1e-3

// watch takes in the state that the integrator is at.
func (f *Flow) watch(z, y []float64) {
	for i, value := range y {
		h := &f.seen[i]
		h.last, h.least, h.greatest = value, min(h.least, value), max(h.greatest, value)
		if f.forms[i] == plain || f.signs[i] == 0 {
			continue
		}
		if h.trough = min(h.trough, z[i]); math.Abs(value) > comeback*f.axes[i].unit {
			h.deepest, h.trough = min(h.deepest, h.trough), math.Inf(1)
		}
	}
}

// watchPulls takes in the derivatives at the last call of Derivative, and the Jacobian of the values there.
func (f *Flow) watchPulls(jacobian []float64) {
	for i := range f.seen {
		h, speed := &f.seen[i], math.Abs(f.rates[i])
		if f.forms[i] != plain {
			speed *= math.Abs(f.y[i])
		}
		h.speed = max(h.speed, speed)
		for j, entry := range jacobian[i*f.n:][:f.n] {
			h.pulls[j] = max(h.pulls[j], math.Abs(entry))
		}
	}
}

// Refit lets the units grow with the ranges, and bends the axis of a variable that comes back from near zero.
func (f *Flow) Refit() (better dynamics.Flow, spoilt bool, err error) {
	if f.seen == nil {
		return nil, false, nil
	}
	if f.excursion {
		return f.refitToExcursion(), false, nil
	}
	axes := slices.Clone(f.axes)
	if f.periodic && f.centre == nil {
		for _, h := range f.seen {
			f.centre = append(f.centre, (h.least+h.greatest)/2)
		}
		f.measureStill(axes)
	}
	for i, h := range f.seen {
		scale := h.extent()
		if f.periodic { // along a branch a variable may drift by far more than it swings
			scale = max(scaleOf(f.seen, i), math.Abs((h.least+h.greatest)/2-f.centre[i])/2)
		}
		if scale > axes[i].unit {
			axes[i].unit = headroom * scale
		}
		axes[i].bend(h, f.periodic)
	}
	if f.periodic {
		f.cycle, f.seen = f.seen, nil
	}
	if slices.Equal(axes, f.axes) && !f.leaks {
		return nil, false, nil
	}
	next := f.on(axes)
	if f.leaks {
		next.sums = nil
	}
	return next, f.leaks, nil
}

// refitToExcursion lets the units grow with a loop, but not with a trajectory that never came back.
func (f *Flow) refitToExcursion() dynamics.Flow {
	axes, histories := slices.Clone(f.axes), f.seen
	f.seen = nil
	for i, h := range histories {
		if !(h.extent() > axes[i].unit) {
			continue
		}
		if !(math.Abs(h.last-h.first) < h.extent()/2) {
			return nil
		}
		axes[i].unit = headroom * h.extent()
	}
	if slices.Equal(axes, f.axes) {
		return nil
	}
	return f.on(axes)
}

// measureStill gives a variable that takes no part in a cycle a unit in which it may, as after a doubling.
func (f *Flow) measureStill(axes []axis) {
	var p *probe
	for i, h := range f.seen {
		if h.extent() > f.tol*axes[i].unit {
			continue
		}
		if p == nil {
			jacobian := f.jacobian(make([]float64, f.n*f.n), f.start)
			p = f.newProbe(f.start, jacobian, cmp.Or(fastestRate(f.n, jacobian), 1))
		}
		axes[i].unit = p.alone(i, axes[i].unit, 0.5)
	}
}

func (a *axis) bend(h history, periodic bool) {
	// Over fewer e-folds a linear axis does as well. The knee lies a little deep, so that it need not move often.
	const leastDepth, slack = 6, 1.25
	top := max(-h.least, h.greatest)
	if periodic && top > comeback*a.unit {
		h.deepest = min(h.deepest, h.trough)
	}
	depth := math.Log(top) - h.deepest
	switch held := math.Log(top) - a.logKnee; {
	case depth > leastDepth && (a.span == 0 || depth > held+1 || periodic && depth < held/3):
		// A step of a branch then changes a trough by about one e-fold, or by a few percent of a deep one.
		a.logKnee, a.span = math.Log(top)-slack*depth, max(leastDepth, depth/4)
	case periodic && depth < leastDepth/2:
		a.logKnee, a.span = 0, 0
	}
}

// leastUnit is that below which a variable would show its own rounding, or that of a conserved sum that it is part of.
func (f *Flow) leastUnit(i int, value float64) float64 {
	size := math.Abs(value)
	for _, weights := range f.sums {
		for j, weight := range weights {
			if weights[i] != 0 {
				size = max(size, math.Abs(weight*f.anchor[j]/weights[i]))
			}
		}
	}
	return leastUnit * size
}

// standsOut reports whether a variable has moved by more than the errors of the steps.
func (f *Flow) standsOut(histories []history, i int) bool {
	return histories[i].extent() > max(f.tol/3*f.axes[i].unit, f.leastUnit(i, histories[i].last))
}

// drives reports whether a variable's motion, however small in its unit, makes a fair part of another's that stands out.
func (f *Flow) drives(histories []history, i int) bool {
	const part = 0.1
	for k, h := range histories {
		if f.standsOut(histories, k) && h.pulls[i]*histories[i].extent() > part*h.speed {
			return histories[i].extent() > f.leastUnit(i, histories[i].last)
		}
	}
	return false
}

// Narrow shrinks the unit of each variable that keeps moving in a small part of it.
func (f *Flow) Narrow() dynamics.Flow {
	const part = 16
	axes, histories := slices.Clone(f.axes), f.cycle
	if histories == nil {
		histories = f.seen
	}
	for i, h := range histories {
		lasts := math.Abs(h.last-h.first) < h.extent()/10
		if f.cycle == nil {
			lasts = f.before != nil && h.extent() > f.before[i].extent()/2
		}
		moves := f.standsOut(histories, i) || f.drives(histories, i)
		if scale := scaleOf(histories, i); lasts && moves && scale < axes[i].unit/part {
			axes[i].unit = headroom * scale
		}
	}
	if f.cycle == nil {
		f.before, f.seen = f.seen, nil
	}
	if slices.Equal(axes, f.axes) {
		return nil
	}
	next := f.on(axes)
	next.centre = nil
	return next
}

// NarrowAt takes the units of an equilibrium's neighbourhood where those are far smaller.
func (f *Flow) NarrowAt(observed []float64) dynamics.Flow {
	const part = 100
	axes := slices.Clone(f.axes)
	for i, unit := range f.unitsAtRest(observed) {
		if unit = max(unit, f.leastUnit(i, observed[i])); unit < axes[i].unit/part {
			axes[i].unit = unit
		}
	}
	if slices.Equal(axes, f.axes) {
		return nil
	}
	next := f.on(axes)
	next.seen, next.before = nil, nil
	return next
}
