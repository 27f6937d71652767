package odeflow

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// A Flow is a model's variables, each on an axis that suits it.
type Flow struct {
	*field
	stepper
	tol   float64
	axes  []axis
	forms []form
	// anchor is the start, at which the sums, each given by its weights, have the values that they keep.
	anchor []float64
	sums   [][]float64
	leaks  bool // a watched leg has changed one of them

	// seen is the history of the watched legs, before the one that Narrow last took, and cycle that of the last period.
	seen, before, cycle []history
	periodic            bool // seen is of one period
	excursion           bool // or of a leg that may have led anywhere
	// centre is the middle of the first period that was watched.
	centre []float64
}

var _ dynamics.Flow = (*Flow)(nil)

// Begin returns a flow that suits a start, and that start as its state.
func Begin(e Equations, p, y []float64, tol float64) (*Flow, []float64) {
	f := newFlow(e, p, y, tol, (*field).unitsAtStart)
	return f, f.state(y)
}

// Near returns a flow that suits the trajectories that leave an equilibrium: the small cycles of a Hopf point, and
// otherwise those that cross the variables' usual ranges, which have the widths given.
func Near(e Equations, p, y, widths []float64, tol float64) *Flow {
	return newFlow(e, p, y, tol, func(f *field, y []float64) []float64 {
		usable := !slices.ContainsFunc(widths, func(width float64) bool { return !(width > 0) || math.IsInf(width, 1) })
		if usable && !f.isHopf(y) {
			return widths
		}
		return f.unitsAtRest(y)
	})
}

func newFlow(e Equations, p, y []float64, tol float64, measure func(*field, []float64) []float64) *Flow {
	f := &Flow{field: newField(e, expr.List(e.Derivatives...), p), tol: tol, anchor: slices.Clone(y)}
	units := measure(f.field, y)
	for _, unit := range units {
		f.axes = append(f.axes, axis{unit: unit})
	}
	f.stepper, f.forms, f.sums = newStepper(f.n), f.field.forms(y, units), f.conservedSums(y, units)
	return f
}

// Admit returns a point as one that a trajectory from the flow's start could reach: it has the same conserved sums,
// and the same sign in each variable that cannot change it.
func (f *Flow) Admit(point []float64) []float64 {
	y := slices.Clone(point)
	for i, form := range f.forms {
		if form != plain && f.anchor[i] != 0 {
			y[i] = math.Copysign(y[i], f.anchor[i])
		}
	}
	f.project(y)
	return y
}

// on returns the same flow on other axes, with working space of its own.
func (f *Flow) on(axes []axis) *Flow {
	next := *f
	next.field, next.stepper = newField(f.Equations, f.listing, f.parameters()), newStepper(f.n)
	next.axes, next.seen, next.cycle, next.leaks = axes, cloneHistories(f.seen), nil, false
	return &next
}

// Clone returns the same flow for another goroutine.
func (f *Flow) Clone() dynamics.Flow { return f.on(f.axes) }

// Finer returns a flow with steps that are gain times as accurate.
func (f *Flow) Finer(gain float64) dynamics.Flow {
	next := f.on(f.axes)
	next.tol /= gain
	return next
}

// Set gives the parameters. They decide which variables keep their sign, and the weights of conserved sums.
func (f *Flow) Set(p []float64) {
	if slices.Equal(p, f.parameters()) {
		return
	}
	f.set(p)
	units := f.Scales()
	if f.forms = f.field.forms(f.anchor, units); f.sums != nil {
		f.sums = f.conservedSums(f.anchor, units)
	}
}

// Work counts what has been done so far, in about nanoseconds.
func (f *Flow) Work() float64 { return f.work }

// Scales gives the units.
func (f *Flow) Scales() dynamics.Scales {
	units := make([]float64, f.n)
	for i, a := range f.axes {
		units[i] = a.unit
	}
	return units
}

// Freedom is the number of variables, less that of conserved sums.
func (f *Flow) Freedom() int { return f.n - len(f.sums) }

// Smooth is false if a formula has a step.
func (f *Flow) Smooth() bool { return !f.listing.Jumps() }

// Kinked is true if a formula has a kink or a step.
func (f *Flow) Kinked() bool { return f.listing.Kinks() || f.listing.Jumps() }

func (f *Flow) state(y []float64) []float64 {
	x := make([]float64, f.n)
	for i, a := range f.axes {
		x[i] = a.coordinate(y[i])
	}
	return x
}

func (f *Flow) values(x []float64) []float64 {
	y := make([]float64, f.n)
	for i, a := range f.axes {
		y[i] = a.value(x[i])
	}
	return y
}

// Linear returns the variables over their units.
func (f *Flow) Linear(x []float64) []float64 {
	if !slices.ContainsFunc(f.axes, func(a axis) bool { return a.span > 0 }) {
		return x
	}
	y := f.values(x)
	floats.Div(y, f.Scales())
	return y
}

// Take returns a state of another Flow on this one's axes.
func (f *Flow) Take(from dynamics.Flow, x []float64) []float64 {
	taken := make([]float64, f.n)
	for i, other := range from.(*Flow).axes {
		switch a := f.axes[i]; {
		case a == other || x[i] == 0:
			taken[i] = x[i]
		case a.span == 0 && other.span == 0:
			taken[i] = x[i] * (other.unit / a.unit)
		default:
			taken[i] = math.Copysign(a.fromLog(other.toLog(x[i])), x[i])
		}
	}
	return taken
}

// Save returns a state in the form that is stored. A variable below the least number is stored as that, and not as
// zero.
func (f *Flow) Save(x []float64) *model.State {
	state := &model.State{Model: f.Model.Name, Variables: map[string]float64{}}
	for i, value := range f.values(x) {
		if value == 0 && x[i] != 0 {
			value = math.Copysign(math.Exp(underflow), x[i])
		}
		state.Variables[f.Model.Variables[i].Name] = value
	}
	return state
}

// Slope returns the time derivative of a state, and its variables.
func (f *Flow) Slope(x []float64) (slope, observed []float64) {
	slope, observed = make([]float64, f.n), f.values(x)
	signs := slices.Clone(f.signs) // a leg may be under way
	f.Derivative(slope, 0, f.enter(x))
	copy(f.signs, signs)
	for i, a := range f.axes {
		if f.forms[i] == plain {
			slope[i] *= a.byValue(observed[i])
		} else {
			slope[i] *= a.byLog(x[i])
		}
	}
	return slope, observed
}

// Pace is the time in which the fastest mode changes, or if there is none, in which a variable moves by its unit.
func (f *Flow) Pace(x []float64) float64 {
	y := f.values(x)
	rate := fastestRate(f.n, f.jacobian(make([]float64, f.n*f.n), y))
	if rate == 0 {
		for i, slope := range f.at(y)[:f.n] {
			rate = max(rate, math.Abs(slope)/f.axes[i].unit)
		}
	}
	if !(rate > 0) || math.IsInf(rate, 1) {
		return 1
	}
	return 1 / rate
}

// Dormant reports whether a variable that keeps its sign is growing from next to zero.
func (f *Flow) Dormant(x []float64) bool {
	slope, y := f.Slope(x)
	for i, a := range f.axes {
		if f.forms[i] != plain && x[i] != 0 && slope[i]/x[i] > 0 && math.Abs(y[i]) < comeback*a.unit {
			return true
		}
	}
	return false
}

// Deepest returns the variable that has come back from nearest to zero, and by how many e-folds.
func (f *Flow) Deepest() (observable int, depth float64) {
	for i, a := range f.axes {
		if held := math.Log(a.unit) - a.logKnee; a.span > 0 && held > depth {
			observable, depth = i, held
		}
	}
	return observable, depth
}

// Nudge returns the k-th of a list of unrelated directions. None leads a variable that keeps its sign toward zero.
func (f *Flow) Nudge(x []float64, k int) []float64 {
	source, direction := random.Stream{}.Sequence(uint64(k)), make([]float64, f.n)
	for i := range direction {
		if direction[i] = source.NormFloat64(); f.forms[i] != plain {
			direction[i] = math.Copysign(direction[i], x[i])
		}
	}
	vec.Affine(direction, 1/floats.Norm(direction, 2), direction, 0)
	return direction
}

// Conserve has nothing to do: Advance itself wipes out a change of a conserved sum.
func (*Flow) Conserve([]float64) {}

// Genuine is true, since there is no grid.
func (*Flow) Genuine([]float64) bool { return true }
