package orbit

import (
	"math"
	"math/cmplx"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/root"
)

// A pinned is a bifurcation, and the cycle at it on the discretisation of the trace.
type pinned struct {
	Point
	cycle *cycle
	along float64 // the step, for ordering
}

// An event is a test that changes sign in the step from a to b.
type event struct {
	kind       bifurcation.Type
	population string
	a, b       *stop
	from, to   float64
	test       func(*cycle) (float64, error)
}

func (t *tracer) events(a, b *stop) (found []event) {
	add := func(kind bifurcation.Type, test func(*cycle) float64) {
		if root.Crosses(test(a.cycle), test(b.cycle)) {
			found = append(found, event{kind, "", a, b, test(a.cycle), test(b.cycle), func(c *cycle) (_ float64, err error) {
				c.multipliers, err = c.floquet(1, min(c.tol, 1e-7))
				return test(c), err
			}})
		}
	}
	add(bifurcation.PeriodDoubling, func(c *cycle) float64 { return c.passing(-1) })
	// On a canard the parameter stands still to rounding, and the turn of the branch cannot be seen.
	const still, plain = 1e-5, 1e-4
	if a.tangent.q*b.tangent.q < 0 || min(math.Abs(a.tangent.q), math.Abs(b.tangent.q)) < still {
		if max(math.Abs(a.passing(1)), math.Abs(b.passing(1))) > plain {
			add(bifurcation.CycleFold, func(c *cycle) float64 { return c.passing(1) })
		}
	} else if min(math.Abs(a.passing(1)), math.Abs(b.passing(1))) > plain {
		add(bifurcation.BranchPoint, func(c *cycle) float64 { return c.passing(1) })
	}
	if change := b.unstable() - a.unstable(); max(change, -change) > len(found) {
		add(bifurcation.Torus, (*cycle).spiralling)
	}
	for i, margin := range a.margins {
		if root.Crosses(margin, b.margins[i]) && a.unstable()*b.unstable() == 0 {
			found = append(found, event{bifurcation.SAIBoundary, t.system.Units()[i].Name, a, b, margin, b.margins[i], func(c *cycle) (float64, error) {
				return t.system.Margin(t.ctx, c.parameters(), i, &c.Course)
			}})
		}
	}
	return found
}

// A slide moves a cycle along its branch, and takes a test there.
type slide struct {
	*cycle
	test func(*cycle) (float64, error)
}

func (s *slide) to(guess, normal vector) (float64, error) {
	l := s.at(guess)
	if err := l.correct(&normal); err != nil {
		return 0, err
	}
	c, err := l.examine(&normal, false)
	if err != nil {
		return 0, err
	}
	s.cycle = c
	return s.test(c)
}

// pin finds where the test is zero. It returns nil if the test only jumps there.
func (t *tracer) pin(e event) (*pinned, error) {
	z, tangent := e.a.z, e.a.tangent
	chord := e.b.arrival.plus(-1, z)
	h := z.dot(chord, tangent)
	bulge := chord.plus(-h, tangent)
	s := &slide{&cycle{loop: e.a.apart(t.ctx)}, e.test}
	s.central = e.kind != bifurcation.SAIBoundary
	last, before, err := root.Between(root.Sample{Value: e.from}, root.Sample{X: h, Value: e.to}, s.tol/30, func(x float64) (float64, error) {
		return s.to(z.plus(x, tangent).plus(x*x/(h*h), bulge), tangent)
	})
	if err != nil {
		return nil, err
	}
	if e.kind == bifurcation.Torus && math.Abs(last.Value) > 0.01 || e.kind == bifurcation.SAIBoundary && s.unstable() > 0 {
		return nil, nil
	}
	slope := root.Slope(before, last)
	if !(slope*(e.to-e.from) > 0) {
		slope = (e.to - e.from) / h
	}
	const testNoise = 1e-6 // of a multiplier, which no finer grid shows
	doubt := testNoise / math.Abs(slope)
	if dynamics.Kinked(s.flow) { // the test is ragged, so its last two samples show no slope
		slope = (e.to - e.from) / h
		doubt = max(testNoise, s.derivativeError()) / math.Abs(slope)
	}
	if e.kind == bifurcation.SAIBoundary {
		doubt = 0
	}
	p := t.refined(e.kind, s.cycle, doubt, func(fine *cycle) (*cycle, error) {
		s := &slide{fine, e.test}
		_, _, err := root.Near(0, slope, h, min(fine.tol, t.Tol/30), func(x float64) (float64, error) {
			if x == 0 {
				return e.test(fine)
			}
			return s.to(fine.z.plus(x, fine.tangent), fine.tangent)
		})
		return s.cycle, err
	})
	p.Population, p.along = e.population, last.X
	return p, t.ctx.Err()
}

// refined brings a special point to the tolerance. Settle takes a cycle next to it on a finer discretisation.
// Doubt is how far along the branch the point may be off for reasons that all discretisations share.
func (t *tracer) refined(kind bifurcation.Type, c *cycle, doubt float64, settle func(fine *cycle) (*cycle, error)) *pinned {
	p := &pinned{cycle: c}
	answer, _ := refine(t.job, c, func(coarse *cycle) (*cycle, error) { // a failure shows as errors of NaN
		l, heading := coarse.finer(&coarse.tangent)
		if err := l.correct(heading); err != nil {
			return nil, err
		}
		fine, err := l.examine(heading, false)
		if err != nil {
			return nil, err
		}
		return settle(fine)
	}, func(answer, other *cycle, multiple float64) float64 {
		value := answer.parameters()[t.axis.Index]
		// Each solution stops short of its own limit by a part of the tolerance.
		short := t.Tol / 30
		p.ParameterError = multiple*math.Abs(value-other.parameters()[t.axis.Index]) + 1e-13*math.Abs(value) +
			math.Abs(t.axis.Value(answer.z.q+(short+doubt)*answer.tangent.q)-value)
		p.PeriodError = multiple*math.Abs(answer.period()-other.period()) + short*answer.period() + doubt*math.Abs(answer.tangent.period())
		worst := t.axis.Miss(value, p.ParameterError)
		if kind != bifurcation.Homoclinic {
			worst = max(worst, p.PeriodError/answer.period())
		}
		p.Converged = worst <= t.Tol
		return worst
	})
	p.Type, p.Vertex = kind, t.vertex(answer)
	if kind != bifurcation.Homoclinic && kind != bifurcation.SAIBoundary {
		p.Unstable = answer.unstableBeside(kind)
	}
	for _, m := range answer.multipliers {
		if kind == bifurcation.Torus && imag(m.value) > 0 && math.Log(cmplx.Abs(m.value)) == answer.spiralling() {
			p.Omega = cmplx.Phase(m.value) / answer.period()
		}
	}
	return p
}

// unstableBeside leaves out the multiplier, or the pair, that a bifurcation puts on the unit circle.
func (c *cycle) unstableBeside(kind bifurcation.Type) int {
	critical := c.nearest(1).value
	switch {
	case kind == bifurcation.Torus && c.spiralling() > 0:
		return c.unstable() - 2
	case kind == bifurcation.Torus:
		return c.unstable()
	case kind == bifurcation.PeriodDoubling:
		critical = c.nearest(-1).value
	}
	if cmplx.Abs(critical) > 1 {
		return c.unstable() - 1
	}
	return c.unstable()
}
