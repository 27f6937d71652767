// Package dynamics is what the study of cycles and attractors asks of a system: a state that is a plain vector, and
// a way to move it in time. It says nothing of what the vector holds.
package dynamics

import (
	"context"
	"errors"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/ode"
	"github.com/spikeflux/spikeflux/internal/suggest"
	"github.com/spikeflux/spikeflux/model"
)

// A System is a bifurcation.System that can also be followed in time. It is safe for concurrent use.
type System interface {
	bifurcation.System
	// Begin returns a state, on a discretisation that aims at an error of tol.
	Begin(p []float64, start model.Start, tol float64) (Flow, []float64, error)
	// Near returns a discretisation that suits the equilibrium with about these observables.
	Near(p, observed []float64, tol float64) (Flow, error)
	// Scatter returns the k-th of an endless, evenly spread list of starts.
	Scatter(p []float64, k int) model.Start
	// Units lists the populations that fire.
	Units() []Unit
	// Margin is positive if a noiseless unit of the i-th of the Units keeps firing under a course of the observables.
	// Under a closed course it passes through zero continuously.
	Margin(ctx context.Context, p []float64, i int, course *Course) (float64, error)
	// Omissions says what of the model a course in time leaves out.
	Omissions() []string
}

// A Unit names a population that fires, and the place of its rate among the observables.
type Unit struct {
	Name string
	Rate int
}

// ChooseUnit returns the place among the Units of a named one, or with no name the first. It is -1 if there are none.
func ChooseUnit(system System, name string) (int, error) {
	var names []string
	for _, unit := range system.Units() {
		names = append(names, unit.Name)
	}
	if name == "" {
		return min(0, len(names)-1), nil
	}
	return suggest.Find("firing population", name, names)
}

// Of returns a system's dynamics.
func Of(system bifurcation.System) (System, error) {
	if s, ok := system.(System); ok {
		return s, nil
	}
	return nil, invalid.Errorf("the system cannot be followed in time: make it with fokkerplanck.NewSystem")
}

// A Flow is a system on one discretisation, with the working space of one goroutine.
// States are scaled so that a change of length one is a large one.
type Flow interface {
	// Clone returns the same discretisation for another goroutine.
	Clone() Flow
	// Set gives the parameters for all that follows.
	Set(p []float64)
	// Advance returns the state that x leads to. If Visit stopped it, that is the state last visited.
	// It charges its work to the context's Budget.
	Advance(ctx context.Context, x []float64, leg Leg) ([]float64, error)
	// Slope returns the time derivative of a state, and its observables.
	Slope(x []float64) (slope, observed []float64)
	// Pace is a time in which little happens to a state.
	Pace(x []float64) float64
	// Work counts what this Flow has done so far, in about nanoseconds of one core. It does not depend on the machine.
	Work() float64

	// Refit returns a discretisation that better suits the legs watched since the last call, or nil.
	// Spoilt says that those legs were not resolved.
	Refit() (better Flow, spoilt bool, err error)
	// Narrow returns the flow with smaller scales if the legs watched since the last call, or the period last watched,
	// keep to a small part of them. NarrowAt does so if the equations bend that near to an equilibrium. Else both give
	// nil.
	Narrow() Flow
	NarrowAt(observed []float64) Flow
	// Finer returns a discretisation whose error is about gain times smaller. A gain below one lets Refit coarsen it.
	Finer(gain float64) Flow
	// Take returns a state of another discretisation on this one.
	Take(from Flow, x []float64) []float64
	// Save returns a state in the form that is stored.
	Save(x []float64) *model.State

	// Scales gives the size of a large change in each observable.
	Scales() Scales
	// Linear returns a state in coordinates that are linear in the model's own, as its logarithms are not. It may
	// return x.
	Linear(x []float64) []float64
	// Deepest returns the observable that has come back from nearest to zero, and by about how many e-folds.
	Deepest() (observable int, depth float64)
	// Dormant reports whether a part of a state is too small to be seen, but is growing.
	Dormant(x []float64) bool
	// Freedom is at least the number of directions in which a state can move.
	Freedom() int
	// Smooth is false if the right-hand side jumps, so that the difference of replayed legs is no derivative.
	Smooth() bool

	// Nudge returns the k-th of a list of unrelated directions, of length one, in which x can move.
	Nudge(x []float64, k int) []float64
	// Conserve takes out of a direction whatever rounding has put in that would change a conserved sum.
	Conserve(direction []float64)
	// Genuine is false for a direction that exists only in the discretisation.
	Genuine(direction []float64) bool

	// Rest returns the state that is stationary under some observables. Exact first corrects those to
	// an equilibrium of this discretisation. The result holds until the next call.
	Rest(observed []float64, exact bool) (Rest, error)
}

// Kinked reports whether the right-hand side of a flow has a kink or a jump. The derivative of a step across one has
// an error in proportion to its length, and so has the difference of replayed legs.
func Kinked(flow Flow) bool {
	f, ok := flow.(interface{ Kinked() bool })
	return ok && f.Kinked()
}

// A Leg is one stretch of a trajectory.
type Leg struct {
	Time float64
	// Stops, if it is not zero, is the least number of steps.
	Stops int
	// Tape, if it is not nil, records the steps, or with Replay dictates them.
	Tape   *ode.Tape
	Replay bool
	// Scale, if it is not zero, multiplies the error that a step may make.
	Scale float64
	// Watch has Refit take the leg into account.
	Watch bool
	// Periodic says that the legs watched make one period, and Excursion that the leg may lead far from what is studied.
	Periodic, Excursion bool
	// Dense asks for steps so short that a Course is as accurate between them as at them.
	Dense bool
	// Visit is called after each step, and must not keep its arguments. It may call Slope, and may return ErrStop.
	Visit func(t float64, x, observed []float64) error
}

// Steer returns the system that records the leg's steps or replays them, if it has a tape.
func (l Leg) Steer(system ode.System) ode.System {
	switch {
	case l.Replay:
		return l.Tape.Replay(system)
	case l.Tape != nil:
		return l.Tape.Record(system)
	}
	return system
}

// ErrDerailed says that a replayed leg needs other steps than its tape has, as when a fast jump comes at another time.
var ErrDerailed = errors.New("the steps of a nearby trajectory do not suit this one")

// ErrAbrupt says that the steps that a trajectory needs are too short for the digits of a number.
var ErrAbrupt = errors.New("the steps shrink to nothing, as at a pole or where the trajectory slides along a jump")

// ErrStop ends a leg early, and is not passed on.
var ErrStop = errors.New("stop")

// A Rest is an equilibrium as a state.
type Rest interface {
	State() []float64
	Observed() []float64
	// Balanced is false if the state is seen to drift, however slowly. Where an eigenvalue is zero, nothing else shows
	// that.
	Balanced() bool
	// Eigenvalues gives, by falling real part, all with a positive real part and a few more.
	Eigenvalues() ([]complex128, error)
	// Mode gives the eigenvector of an eigenvalue, with parts at right angles, the real one the longer and of length one.
	Mode(lambda complex128) (re, im []float64)
	// Coordinate returns the function that gives how much of a real eigenvalue's Mode a change of state holds.
	Coordinate(lambda float64) func(change []float64) float64
}
