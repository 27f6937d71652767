package orbit

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/ode"
)

// A loop is a cycle, or a guess at one, cut into legs for multiple shooting. A stable cycle usually needs one leg.
// An unstable one gets so many that none magnifies an error much.
type loop struct {
	ctx   context.Context
	flow  dynamics.Flow
	level int     // how often the flow has been made finer
	tol   float64 // that the flow aims at
	fixed []float64
	free  *axis // the parameter that z.q sets, or nil
	z     vector
	// scale makes the steps of a small cycle as accurate, beside its size, as those of a large one.
	scale float64
	// touchiness is about how much a multiplier near 1 magnifies the errors of the model.
	touchiness float64
	// central asks for derivatives from both sides, which cost twice as much and have a hundredth of the error.
	central bool

	shots []shot      // from z, or nil
	model []*legModel // from z or from nearby, or nil
}

// A shot is where one leg leads.
type shot struct {
	end  []float64
	tape ode.Tape
}

func (j *job) newLoop(flow dynamics.Flow, tol float64, p, x []float64, period float64) *loop {
	return &loop{ctx: j.ctx, flow: flow, tol: tol, fixed: p, z: vector{x: [][]float64{x}, t: []float64{period}}}
}

// at returns the loop with other unknowns, on the same legs. It keeps the model as a first approximation.
func (l *loop) at(z vector) *loop {
	next := *l
	next.z, next.shots, next.model = z, nil, nil
	for _, m := range l.model {
		next.model = append(next.model, m.clone())
	}
	return &next
}

// anew returns the loop with unknowns that the model does not suit.
func (l *loop) anew(z vector) *loop {
	next := *l
	next.z, next.shots, next.model = z, nil, nil
	return &next
}

// apart returns the loop for another goroutine.
func (l *loop) apart(ctx context.Context) *loop {
	next := l.at(l.z)
	next.ctx, next.flow = ctx, l.flow.Clone()
	return next
}

// along returns the loop with a parameter set free, or with none if the axis is nil.
func (l *loop) along(a *axis) *loop {
	next := l.anew(l.z)
	if next.fixed, next.free, next.z.q = l.parameters(), a, 0; a != nil {
		next.z.q = a.Coordinate(next.fixed[a.Index])
	}
	return next
}

func (l *loop) parametersAt(q float64) []float64 {
	p := slices.Clone(l.fixed)
	if l.free != nil {
		p[l.free.Index] = l.free.Value(q)
	}
	return p
}

func (l *loop) parameters() []float64 { return l.parametersAt(l.z.q) }
func (l *loop) period() float64       { return l.z.period() }
func (l *loop) next(leg int) int      { return (leg + 1) % len(l.z.x) }

// leastStops is the least number of steps in a period, so that the course between them is known.
const leastStops = 96

func (l *loop) leg(i int) dynamics.Leg {
	return dynamics.Leg{Time: l.z.t[i], Stops: 1 + int(leastStops*l.z.t[i]/l.period()), Scale: l.scale, Tape: &l.shots[i].tape}
}

func (l *loop) setSize(size float64) { l.scale = min(max(3*size, 1e-3), 1) }

// A view is what one pass round a loop shows.
type view struct {
	dynamics.Course
	scales  dynamics.Scales
	size    float64 // the greatest distance from the first state
	slowest []float64
	// slowestAt is the time of that state, and leastSpeed its speed. Slowness is that over the greatest.
	slowestAt, leastSpeed, slowness float64
}

// shoot follows every leg. If it is given a view it fills that in, and has the flow watch the legs.
func (l *loop) shoot(v *view) error {
	l.flow.Set(l.parameters())
	l.shots = make([]shot, len(l.z.x))
	return l.pass(v, func(i int) dynamics.Leg { return l.leg(i) }, func(i int, end []float64) { l.shots[i].end = end })
}

// look passes round the loop in at least so many steps.
func (l *loop) look(stops int) (*view, error) {
	l.flow.Set(l.parameters())
	v := &view{}
	return v, l.pass(v, func(i int) dynamics.Leg {
		return dynamics.Leg{Time: l.z.t[i], Stops: 1 + int(float64(stops)*l.z.t[i]/l.period()), Dense: true}
	}, func(int, []float64) {})
}

func (l *loop) pass(v *view, legOf func(i int) dynamics.Leg, arrived func(i int, end []float64)) error {
	var began, then, greatest float64
	last := slices.Clone(l.z.x[0])
	if v != nil {
		_, observed := l.flow.Slope(last)
		*v = view{Course: dynamics.Course{Closed: true}, slowest: slices.Clone(last), leastSpeed: math.Inf(1)}
		v.scales = l.flow.Scales()
		v.Abrupt = v.scales != nil || l.level > 1 // densities get so fine only if something has gone wrong
		v.Add(0, observed)
	}
	for i, x := range l.z.x {
		leg := legOf(i)
		if !(leg.Time > 0) {
			return errDiverged
		}
		if leg.Watch, leg.Periodic = v != nil, true; leg.Watch {
			copy(last, l.flow.Linear(x))
			leg.Visit = func(t float64, x, observed []float64) error {
				v.Add(began+t, observed)
				if began+t <= then { // the step is lost in the rounding of the time
					return nil
				}
				linear := l.flow.Linear(x)
				speed := distance(linear, last) / (began + t - then)
				if v.size, greatest = max(v.size, distance(x, l.z.x[0])), max(greatest, speed); speed < v.leastSpeed && t > leg.Time/1000 {
					v.slowestAt, v.leastSpeed = began+t, speed
					copy(v.slowest, x)
				}
				copy(last, linear)
				then, v.slowness = began+t, v.leastSpeed/greatest
				return nil
			}
		}
		end, err := l.flow.Advance(l.ctx, x, leg)
		if err != nil {
			return err
		}
		arrived(i, end)
		began += leg.Time
	}
	return nil
}

var errDiverged = errors.New("the orbit does not close")

// correct closes the loop by Newton's method. A free parameter moves at right angles to normal.
// It starts from the model of a nearby loop if it has one, and makes its own whenever progress is slow.
func (l *loop) correct(normal *vector) error {
	const longestMove, mostModels = 0.25, 4
	last, models := math.Inf(1), 0
	for range 20 {
		if err := l.shoot(nil); err != nil {
			return err
		}
		gaps := make([][]float64, len(l.shots))
		for i, s := range l.shots {
			gaps[i] = plus(s.end, -1, l.z.x[l.next(i)])
		}
		var move vector
		var err error
		if l.model != nil {
			if move, err = l.solve(gaps, normal, 0, 0.05); err != nil {
				return err
			}
		}
		if l.model == nil || !(l.z.norm(move) < min(last/4, longestMove)) {
			if last < l.tol && l.z.norm(move) < l.tol { // the steps' own error is all that is left
				return nil
			}
			if models++; models > mostModels {
				break
			}
			if err := l.linearize(); err != nil {
				return err
			}
			if move, err = l.solve(gaps, normal, 0, 0.01); err != nil {
				return err
			}
		}
		size := l.z.norm(move)
		if !(size < longestMove) || models > 1 && size > 2*last {
			break
		}
		// What is left after this move is smaller again by about the same ratio.
		done := size < l.tol/30 || last < 1 && size < 3*l.tol && size*size/last < l.tol/20
		if l.z, l.shots, last = l.z.plus(1, move), nil, size; done {
			return nil
		}
	}
	return errDiverged
}
