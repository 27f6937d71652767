package orbit

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A stop is a cycle that a trace has reached.
type stop struct {
	*cycle
	// arrival is the same cycle on the legs and the discretisation of the stop before.
	arrival vector
	// curve is half the second derivative of the branch; nil if it is not known.
	curve   *vector
	doubled float64   // how much its two halves differ
	margins []float64 // by which each population's noiseless unit fires
	err     float64
	// special are the bifurcations on the way from the stop before.
	special []*pinned
}

// A trail is a branch as traced in one direction.
type trail struct {
	stops []*stop
	// tail has cycles beyond the stops, on the way to a fold on a cycle.
	tail []*cycle
	end  End
	// limit is the cycle, if any, toward which the last ones tend, and point the bifurcation there.
	limit *Vertex
	point *Point
	why   error // it was lost
}

func (t *trail) last() *stop { return t.stops[len(t.stops)-1] }

func (t *trail) nearestEnd() *cycle {
	if len(t.tail) > 0 {
		return t.tail[len(t.tail)-1]
	}
	return t.last().cycle
}

const (
	longestStep   = 0.12
	longestSweep  = 0.04 // of the range, in one step
	shortestStep  = 1e-7
	aimedBend     = 0.06 // the correction over the step
	mostStops     = 1500
	mostRoughWork = 4e6 // steps times unknowns, over the stops of a rough trail
	checkEvery    = 8
	wildlyDoubled = 20 // the multiplier at which a doubled cycle is left
)

var (
	errSharpTurn = errors.New("it turns too sharply")
	errCollapsed = errors.New("each step from there falls onto an equilibrium")
)

// unclosed is the reason to give for a failure to close a loop. Where the trajectory from a guess fails is no news
// of the model.
func unclosed(err error) error {
	if err == nil || errors.Is(err, errSharpTurn) || errors.Is(err, errCollapsed) || errors.Is(err, errNoBirth) ||
		errors.Is(err, invalid.Err) || errors.Is(err, dynamics.ErrBudget) {
		return err
	}
	return errDiverged
}

func (t *tracer) newStop(c *cycle, arrival vector) (s *stop, err error) {
	s = &stop{cycle: c, arrival: arrival, doubled: c.echo(2)}
	for i := 0; i < len(t.system.Units()) && !t.rough && err == nil; i++ {
		var margin float64
		margin, err = t.system.Margin(t.ctx, c.parameters(), i, &c.Course)
		s.margins = append(s.margins, margin)
	}
	return s, err
}

// step goes about h along the branch, and stops on the edge of the range if it would pass it.
// It also returns how much the branch bent.
func (t *tracer) step(from *stop, h float64) (*stop, float64, error) {
	normal, extent := from.tangent, t.axis.Extent
	beyond := func(q float64) float64 { return q - min(max(q, 0), extent) }
	l := from.at(from.z.plus(h, from.tangent))
	if l.setSize(from.size); from.curve != nil {
		l.z = l.z.plus(h*h, *from.curve)
	}
	for tries := 0; ; tries++ {
		edge := beyond(l.z.q) != 0
		if edge {
			chord, q := l.z.plus(-1, from.z), l.z.q-beyond(l.z.q)
			l.z = from.z.plus((q-from.z.q)/chord.q, chord)
			l.z.q, normal = math.Round(q/extent)*extent, from.tangent.times(0)
			normal.q = 1
		}
		guess := l.z
		if err := l.correct(&normal); err != nil {
			return nil, 0, err
		}
		if edge {
			l.z.q = guess.q
		}
		chord := l.z.plus(-1, from.z)
		bend := (l.z.norm(chord.plus(-from.z.dot(chord, from.tangent), from.tangent)) - 3*l.tol) / h
		if bend > 4*aimedBend || beyond(l.z.q) != 0 && tries > 0 {
			return nil, 0, errSharpTurn
		}
		if beyond(l.z.q) == 0 {
			if l.reversed(from.cycle) {
				return nil, 0, errCollapsed
			}
			c, err := l.examine(&from.tangent, true)
			if err != nil {
				return nil, 0, err
			}
			if c.size < from.size/30 { // an equilibrium closes for any period
				return nil, 0, errCollapsed
			}
			if c.gainsTurn(from.cycle) {
				return nil, 0, errSharpTurn
			}
			next, err := t.newStop(c, l.z)
			if next.doubled < from.doubled/10 && c.halvesAgree() && !from.halvesAgree() { // it goes round twice
				return nil, 0, errSharpTurn
			}
			if c.loop == l && h > 100*l.tol { // the legs and the discretisation are the same
				along := l.z.dot(chord, c.tangent)
				next.curve = new(l.unslid(chord.plus(-along, c.tangent)).times(-1 / (along * along)))
			}
			return next, bend, err
		}
	}
}

// reversed reports whether a loop on the legs of an evenly paced cycle moves the other way at their starts.
// It has then passed through an equilibrium, as at a Hopf point, and would retrace its branch.
func (l *loop) reversed(from *cycle) bool {
	if from.slowness < 0.01 {
		return false
	}
	agreement := 0.0
	l.flow.Set(l.parameters())
	for i, x := range l.z.x {
		slope, _ := l.flow.Slope(x)
		agreement += vec.Dot(slope, from.model[i].basis[0])
	}
	return agreement < 0
}

// longestStep is longer for a cycle of many variables, each of which adds its own range to the size.
func (c *cycle) longestStep() float64 {
	if c.scales == nil {
		return longestStep
	}
	return longestStep * max(c.size, 1)
}

// follow traces a branch from a cycle, the way of its tangent.
func (t *tracer) follow(start *stop, h float64, doubled bool) *trail {
	trail := t.on(t.within(trailWork)).stepToEnd(start, h, doubled)
	if trail.end == Lost {
		last := t.on(t.within(pointWork))
		trail.last().ctx = last.ctx
		last.salvage(trail)
	}
	return trail
}

func (t *tracer) stepToEnd(start *stop, h float64, doubled bool) *trail {
	trail := &trail{stops: []*stop{start}}
	start.ctx = t.ctx
	for work := 0.0; !t.finished(trail, doubled); {
		from := trail.last()
		h = min(h, from.longestStep(), longestSweep*t.axis.Extent/math.Abs(from.tangent.q), trail.room())
		next, bend, err := t.step(from, h)
		if err == nil && len(trail.stops)%checkEvery == 1 && !t.rough {
			next, err = t.checked(next)
		}
		if err != nil {
			if h /= 3; h < shortestStep || t.stopped() != nil {
				trail.end, trail.why = Lost, cmp.Or(t.stopped(), unclosed(err))
				break
			}
			continue
		}
		if trail.stops = append(trail.stops, next); len(trail.stops) == mostStops {
			trail.end, trail.why = Lost, fmt.Errorf("it has passed the limit of %d points", mostStops)
			break
		}
		if work += float64(len(next.Times) * (60 + len(next.z.x[0]))); t.rough && work > mostRoughWork {
			trail.end = Lost
			break
		}
		growth := min(aimedBend/max(bend, 1e-9), 2)
		if a, b := from.leading(), next.leading(); min(cmplx.Abs(a), cmplx.Abs(b)) < 2 && max(cmplx.Abs(a), cmplx.Abs(b)) > 0.5 {
			growth = min(growth, max(0.5/cmplx.Abs(a-b), 0.7)) // so that a multiplier does not leave the circle and come back unseen
		}
		h *= growth
		t.stepped()
	}
	return trail
}

// checked measures a stop's error on a finer discretisation, and moves to that if the error is too large.
func (t *tracer) checked(s *stop) (*stop, error) {
	for last := math.Inf(1); ; {
		fine, heading := s.finer(&s.tangent)
		if err := fine.correct(heading); err != nil {
			s.err = math.NaN()
			return s, t.ctx.Err()
		}
		s.err = errorMargin * t.gap(s, fine)
		if s.err < t.Tol/20 && s.level > 0 && last > 1 {
			s.flow, s.level, s.tol = s.flow.Finer(1./levelGain), s.level-1, s.tol*levelGain
			return s, s.shoot(nil)
		}
		if s.err <= t.Tol || !t.system.Refinable() || s.level == mostLevels-1 || s.err > last/2 || fine.z.q < 0 || fine.z.q > t.axis.Extent {
			return s, nil
		}
		c, err := fine.examine(heading, false)
		if err != nil {
			return nil, err
		}
		s.cycle, s.curve, last = c, nil, s.err
	}
}

// gap is how far another solution lies from a stop's branch, in the parameter and the period, measured as Options.Tol is.
// A change of discretisation also slides a cycle a little way along the branch, which is no error.
func (t *tracer) gap(s *stop, other *loop) float64 {
	const step, longestSlide = 1e-6, 0.02
	value := s.parameters()[t.axis.Index]
	offset := func(z vector) place {
		return place{t.axis.Miss(value, s.parametersAt(z.q)[t.axis.Index]-value), z.period()/s.period() - 1}
	}
	gap, along := offset(other.z), place{}.plus(1/step, offset(s.z.plus(step, s.tangent)))
	if slide := gap.dot(along) / along.dot(along); math.Abs(slide) < longestSlide {
		gap = gap.plus(-1, offset(s.z.plus(slide, s.tangent)))
	}
	return max(math.Abs(gap[0]), math.Abs(gap[1]))
}
