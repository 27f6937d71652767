package orbit

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
)

// A recast maps the unknowns of a loop onto other legs or another discretisation.
type recast func(z vector) (vector, error)

// carry recasts a loop and a direction, which may be nil. The direction goes as the difference of two loops.
func (l *loop) carry(how recast, direction *vector) (*loop, *vector, error) {
	const nearby = 1e-4
	z, err := how(l.z)
	if err != nil || direction == nil {
		return l.anew(z), nil, err
	}
	other, err := how(l.z.plus(nearby, *direction))
	if err != nil {
		return nil, nil, err
	}
	return l.anew(z), new(z.unit(other.plus(-1, z))), nil
}

// onto moves a loop to another discretisation.
func (l *loop) onto(flow dynamics.Flow, direction *vector) (*loop, *vector) {
	l.flow.Set(l.parameters())
	flow.Set(l.parameters())
	moved, direction, _ := l.carry(func(z vector) (vector, error) {
		z.x = slices.Clone(z.x)
		for i, x := range z.x {
			z.x[i] = flow.Take(l.flow, x)
		}
		return z, nil
	}, direction)
	moved.flow = flow
	return moved, direction
}

// finer returns a loop on the next finer discretisation, not yet corrected.
func (l *loop) finer(direction *vector) (*loop, *vector) {
	fine, direction := l.onto(l.flow.Finer(levelGain), direction)
	fine.level, fine.tol = l.level+1, max(l.tol/levelGain, 1e-12)
	return fine, direction
}

// The bounds on how much a leg magnifies a change, on how much it shrinks one that others magnify, and on the number of legs.
const (
	splitGain, mergeGain     = 40, 8
	splitShrink, mergeShrink = 0.002, 0.02
	mostLegs                 = 96
)

// survivals returns how much of a change across the orbit survives each leg. It also reports whether some legs magnify
// changes so much that the multipliers depend on the little that survives others, as on a canard.
func (l *loop) survivals() (each []float64, matter bool) {
	magnified := 1.0
	for i, m := range l.model {
		most := 0.0
		for _, image := range m.images[1:] {
			most = max(most, length(across(image, l.model[l.next(i)].basis[0])))
		}
		each, magnified = append(each, most), magnified*max(most, 1)
	}
	return each, magnified > 300
}

// blurred reports whether the multipliers are lost in the errors of the legs' models.
func (l *loop) blurred() bool {
	survivals, matter := l.survivals()
	return matter && slices.Min(survivals) < splitShrink/20
}

// relaid halves the legs that magnify or shrink most, or else joins a pair that does little. It returns nil if all suit.
// The loop must have a model.
func (l *loop) relaid() recast {
	pieces := make([]int, len(l.model))
	count := len(pieces)
	survivals, matter := l.survivals()
	for i, m := range l.model {
		if pieces[i] = 1; (m.gain() > splitGain || matter && survivals[i] < splitShrink) && count < mostLegs {
			pieces[i], count = 2, count+1
		}
	}
	for i := 1; i < len(pieces) && count == len(pieces); i++ {
		if l.model[i-1].gain()*l.model[i].gain() < mergeGain && (!matter || survivals[i-1]*survivals[i] > mergeShrink) {
			pieces[i], count = 0, count-1
		}
	}
	if count == len(pieces) {
		return nil
	}
	return func(z vector) (vector, error) {
		l.flow.Set(l.parametersAt(z.q))
		cut := vector{q: z.q}
		for i, x := range z.x {
			switch pieces[i] {
			case 0:
				cut.t[len(cut.t)-1] += z.t[i]
			case 1:
				cut.x, cut.t = append(cut.x, x), append(cut.t, z.t[i])
			default:
				middle, err := l.flow.Advance(l.ctx, x, dynamics.Leg{Time: z.t[i] / 2})
				if err != nil {
					return cut, err
				}
				cut.x, cut.t = append(cut.x, x, middle), append(cut.t, z.t[i]/2, z.t[i]/2)
			}
		}
		return cut, nil
	}
}

// A cycle is a closed loop, on legs and a discretisation that suit it, with a model of its own.
type cycle struct {
	*loop
	view
	multipliers []multiplier // by falling modulus, without the one along the orbit
	tangent     vector       // of the branch, if a parameter is free
}

// examine makes a cycle of a closed loop. Heading is about the way that its branch runs, if a parameter is free.
// Adapt lets the legs and the discretisation change.
func (l *loop) examine(heading *vector, adapt bool) (*cycle, error) {
	const mostChanges = 12
	c := &cycle{loop: l}
	for changes := 0; ; changes++ {
		if err := c.shoot(&c.view); err != nil {
			return nil, err
		}
		better, _, err := c.flow.Refit()
		if adapt = adapt && changes < mostChanges; adapt && better != nil {
			c.loop, heading = c.onto(better, heading)
			err = c.correct(heading)
		} else if adapt && err == nil && c.startsFast() {
			c.loop, heading, err = c.carry(c.fromSlowest, heading)
		} else if err == nil {
			var how recast
			if how, err = c.study(heading, adapt); how == nil {
				return c, err
			}
			if heading != nil {
				heading = &c.tangent
			}
			c.loop, heading, err = c.carry(how, heading)
		}
		if err != nil {
			return nil, err
		}
	}
}

// startsFast reports whether a single leg starts far faster than it might. An error in the period then throws its end
// far along the orbit, and Newton's method needs a close guess.
func (c *cycle) startsFast() bool {
	slope, _ := c.flow.Slope(c.z.x[0])
	step := 1e-4 / length(slope)
	speed := distance(c.flow.Linear(plus(c.z.x[0], step, slope)), c.flow.Linear(c.z.x[0])) / step
	// Next to a saddle is no place to start either, but the slow part of a relaxation is.
	lingers := c.slowness <= 1e-4 && c.leastSpeed*c.period() < 0.01*c.size
	return len(c.z.x) == 1 && speed > 3*c.leastSpeed && !lingers
}

func (c *cycle) fromSlowest(z vector) (vector, error) {
	c.flow.Set(c.parametersAt(z.q))
	x, err := c.flow.Advance(c.ctx, z.x[0], dynamics.Leg{Time: c.slowestAt * z.t[0] / c.period()})
	return vector{[][]float64{x}, z.t, z.q}, err
}

// study finds the tangent and the multipliers, unless the legs should change first.
func (c *cycle) study(heading *vector, adapt bool) (how recast, err error) {
	if err := c.linearize(); err != nil {
		return nil, err
	}
	if c.multipliers, err = c.floquet(1, 1e-3); err != nil {
		return nil, err
	}
	if c.touchiness = 1 / min(max(3*cmplx.Abs(c.nearest(1).value-1), 1e-3), 1); heading != nil {
		if c.tangent, err = c.solve(nil, heading, 1, 1e-3); err != nil {
			return nil, err
		}
		if c.tangent = c.z.unit(c.tangent); math.IsNaN(c.tangent.q) {
			return nil, errDiverged
		}
		c.multipliers, err = c.ritz()
	}
	if err != nil || !adapt {
		return nil, err
	}
	return c.relaid(), nil
}

// close makes a cycle of a guess at fixed parameters.
func (l *loop) close() (*cycle, error) {
	closed, err := l.closed()
	if err != nil {
		return nil, err
	}
	return closed.examine(nil, true)
}

// closed corrects a guess, on more legs if that fails on those that it has.
func (l *loop) closed() (*loop, error) {
	const mostSplits = 5
	for splits := 0; ; splits++ {
		closed := l.at(l.z)
		err := closed.correct(nil)
		if err == nil {
			return closed, nil
		}
		if splits == mostSplits || closed.model == nil || l.ctx.Err() != nil {
			return nil, err
		}
		how := closed.relaid()
		if how == nil {
			return nil, err
		}
		split, _, splitErr := l.carry(how, nil)
		if splitErr != nil || len(split.z.x) < len(l.z.x) {
			return nil, err
		}
		l = split
	}
}

// divided returns the guess that goes round in one of some equal parts of the period.
func (l *loop) divided(parts int) *loop {
	z, left := vector{q: l.z.q}, l.period()/float64(parts)
	for i := 0; left > 1e-6*l.period(); i++ {
		z.x, z.t = append(z.x, l.z.x[i]), append(z.t, min(l.z.t[i], left))
		left -= l.z.t[i]
	}
	return l.anew(z)
}

// echo is how much the observables differ after one of some equal parts of the period, relative to the widest range.
// It vanishes if the cycle is a shorter one gone round that often.
func (v *view) echo(parts int) float64 {
	const phases = 16
	var squares, widest float64
	for i := range v.Values[0] {
		least, greatest := v.Range(i)
		widest = max(widest, (greatest-least)/v.scales.Unit(i))
		for k := range phases {
			t := v.Span() * float64(k) / float64(phases*parts)
			gap := (v.Value(i, t+v.Span()/float64(parts)) - v.Value(i, t)) / v.scales.Unit(i)
			squares += gap * gap / phases
		}
	}
	return math.Sqrt(squares) / widest
}
