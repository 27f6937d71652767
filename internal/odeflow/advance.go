package odeflow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/ode"
	"github.com/spikeflux/spikeflux/internal/vec"
)

const (
	// stepSlack is how much more accurate a step is than the answer. Steps are cheap, and the only source of error.
	stepSlack = 3000
	// multistepSlack is how much more so a multistep formula is, whose estimate is of its own error and not of a worse
	// one.
	multistepSlack = 30
	leastStepTol   = 1e-14
	// implicitCost is about how many explicit steps cost as much as an implicit one.
	implicitCost = 6
	// mostLeak, times the tolerance, is the most by which the errors of a leg's steps change a conserved sum.
	mostLeak = 30
)

// Advance returns the state that x leads to, once its conserved sums have been given their values.
func (f *Flow) Advance(ctx context.Context, x []float64, leg dynamics.Leg) ([]float64, error) {
	x, _ = f.conserved(x)
	f.start, f.stepTol = f.values(x), max(f.tol/stepSlack*cmp.Or(leg.Scale, 1), leastStepTol)
	watched := leg.Watch
	if f.watching, f.derailed = watched, false; watched {
		f.beginWatch(leg)
	}
	budget, charged := dynamics.BudgetOf(ctx), f.work
	at, observed := slices.Clone(x), make([]float64, f.n)
	z, err := f.integrate(ctx, f.enter(x), leg, func(t float64, z []float64) (err error) {
		if watched || leg.Visit != nil {
			f.work += f.cost
			f.leave(at, observed, z)
		}
		if watched {
			f.watch(z, observed)
		}
		if leg.Visit != nil {
			err = leg.Visit(t, at, observed)
		}
		if f.derailed {
			return dynamics.ErrDerailed
		}
		spent := budget.Charge(f.work - charged)
		charged = f.work
		return cmp.Or(err, spent)
	})
	f.leave(at, observed, z)
	f.watching = false
	switch {
	case f.derailed:
		return nil, dynamics.ErrDerailed
	case errors.Is(err, ode.ErrNotFinite) || err == nil && !vec.Finite(observed):
		return nil, f.explain(observed)
	case err != nil && !errors.Is(err, dynamics.ErrStop):
		return nil, err
	}
	end, leak := f.conserved(at)
	f.leaks = f.leaks || watched && leak > mostLeak*max(f.tol, 1e-10)
	return end, nil
}

// A replay is steered by a tape, and notices if the steps on that do not suit the trajectory.
type replay struct {
	ode.System
	flow *Flow
}

func (r replay) Norm(change, z []float64) float64 {
	const mostExcess = 100
	f, taped := r.flow, r.System.Norm(change, z)
	f.derailed = f.derailed || taped <= f.stepTol && !(f.Norm(change, z) < mostExcess*f.stepTol)
	return taped
}

// integrate returns the last state that it reached. It starts its clock anew, which the equations do not notice, to
// change to multistep formulas, or where the steps of a fast jump are lost in the rounding of the time.
func (f *Flow) integrate(ctx context.Context, z []float64, leg dynamics.Leg,
	onStep func(float64, []float64) error) ([]float64, error) {
	const fewestSteps = 20 // before a new start, or else it would get no further
	system, stops, tol := leg.Steer(f), max(leg.Stops, 1), f.stepTol
	if leg.Replay {
		system = replay{system, f}
	}
	var began, visited float64
	last := slices.Clone(z)
	options := ode.Options{ImplicitCost: implicitCost, End: leg.Time, Brief: true, Dense: leg.Dense, Wary: true,
		Yield: true}
	options.OnStep = func(t float64, z []float64) error {
		if began+t > leg.Time*(1+1e-15) { // a multistep formula goes past the end
			return nil
		}
		visited = began + t
		copy(last, z)
		return onStep(visited, z)
	}
	for k, stiff := 1, false; ; {
		var solution *ode.Solution
		var advance func(context.Context, float64) error
		if f.stepTol, options.Tol = tol, tol; stiff {
			f.stepTol = max(tol/multistepSlack, leastStepTol)
			options.Tol = f.stepTol
			m := ode.NewMultistep(system, z, options)
			solution, advance = &m.Solution, m.Advance
		} else {
			in := ode.New(system, z, options)
			solution, advance = &in.Solution, in.Advance
		}
		var err error
		for ; k <= stops && err == nil; k++ {
			err = advance(ctx, leg.Time*(float64(k)/float64(stops))-began)
		}
		z, stiff = solution.Y, errors.Is(err, ode.ErrStiff)
		switch {
		case stiff || errors.Is(err, ode.ErrNotFinite) && solution.Steps > fewestSteps && !f.beyond(z):
			k, began = k-1, began+solution.T
		case errors.Is(err, dynamics.ErrStop):
			return last, err
		case err == nil && visited < leg.Time*(1-1e-15):
			return z, onStep(leg.Time, z)
		default:
			return z, err
		}
	}
}

func (f *Flow) beyond(z []float64) bool {
	y := make([]float64, f.n)
	f.leave(make([]float64, f.n), y, z)
	return f.vast(y) >= 0
}

// vast returns a variable that has left its range by more than any time scale could explain, or -1.
func (f *Flow) vast(y []float64) int {
	const far = 1e70
	for i, a := range f.axes {
		if math.Abs(y[i]-f.start[i]) > far*a.unit {
			return i
		}
	}
	return -1
}

func (f *Flow) beginWatch(leg dynamics.Leg) {
	if f.seen == nil || leg.Periodic != f.periodic || leg.Excursion {
		f.seen = make([]history, f.n)
		for i, value := range f.start {
			f.seen[i] = newHistory(value, f.n)
		}
	}
	f.periodic, f.excursion, f.cycle = leg.Periodic, leg.Excursion, nil
}

// conserved returns a state with its conserved sums as they were at the start, and how far that moved it.
func (f *Flow) conserved(x []float64) (_ []float64, moved float64) {
	if len(f.sums) == 0 {
		return x, 0
	}
	before, after := f.values(x), f.values(x)
	x, moved = slices.Clone(x), f.project(after)
	for i, a := range f.axes {
		if after[i] != before[i] {
			x[i] = a.coordinate(after[i])
		}
	}
	return x, moved
}

// explain says why no step can be taken from some values.
func (f *Flow) explain(y []float64) error {
	name := func(i int) string { return f.Model.Variables[i].Name }
	if i := f.vast(y); i >= 0 {
		return fmt.Errorf("%w: %s grows without bound", ode.ErrNotFinite, name(i))
	}
	slope, ahead := slices.Clone(f.at(y)[:f.n]), slices.Clone(y)
	speed := 0.0
	for i, a := range f.axes {
		speed = max(speed, math.Abs(slope[i])/a.unit)
	}
	for lead := 1e-12; lead < 1e-3; lead *= 100 {
		if i := slices.IndexFunc(f.at(ahead)[:f.n], func(v float64) bool {
			return !(math.Abs(v) <= math.MaxFloat64)
		}); i >= 0 {
			return fmt.Errorf("the derivative of %s is not finite at %s = %.6g: check its formula", name(i), name(i), y[i])
		}
		vec.AddScaled(ahead, y, lead/speed, slope)
	}
	return dynamics.ErrAbrupt
}
