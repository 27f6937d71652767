package orbit

import (
	"cmp"
	"errors"
	"math"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/root"
)

// A cycleProbe follows a stable cycle. Its test is the margin by which a noiseless unit fires under it.
type cycleProbe struct {
	*job
	loop *loop
	unit int
	size float64
	here place
	// last says that the period is running away, so that each further step would cost more than all before.
	last bool
}

var errNotStable = errors.New("the cycle is not stable")

func (c cycleProbe) sound() bool { return true }

func (c cycleProbe) fork() probe {
	c.loop = c.loop.apart(c.ctx)
	return c
}

func (c cycleProbe) finer() probe {
	c.loop, _ = c.loop.finer(nil)
	return c
}

func (c cycleProbe) at(p place, adapt bool) (probe, float64, error) {
	l, v := c.loop.at(c.loop.z), &view{}
	l.fixed = c.job.at(p[:]...)
	var err error
	step := p.distance(c.here)
	if c.last && adapt {
		err = errDiverged
	} else if step > 5e-4 {
		l, err = l.relaxed()
	}
	if err == nil {
		err = l.correct(nil)
	}
	if err == nil && adapt {
		_, _, _ = l.flow.Refit() // what it saw before does not count
		var found *cycle
		if found, err = l.examine(nil, true); err == nil {
			if l, v = found.loop, &found.view; found.unstable() > 0 || found.size < c.size/3 {
				err = errNotStable
			}
		}
	} else if err == nil {
		err = l.shoot(v)
	}
	if err != nil {
		return nil, 0, err
	}
	c.last = c.last || adapt && step > 5e-4 && step < 0.02 && math.Log(l.period()/c.loop.period()) > max(20*step, 0.1) && v.slowness < 0.01
	c.loop, c.size, c.here = l, v.size, p
	margin, err := c.system.Margin(c.ctx, l.fixed, c.unit, &v.Course)
	return c, margin, err
}

// relaxed lets the trajectory run for two turns, which brings a guess near a stable cycle whatever its period has become.
func (l *loop) relaxed() (*loop, error) {
	l.flow.Set(l.parameters())
	s, period := newSection(l.flow, 0, l.z.x[0]), l.period()
	returns := []crossing{s.back(0)}
	_, err := l.flow.Advance(l.ctx, l.z.x[0], dynamics.Leg{Time: 3 * period, Visit: func(t float64, x, _ []float64) error {
		last := returns[len(returns)-1]
		if s.visit(t, x) && t-last.t > period/2 && distance(s.back(0).x, last.x) < s.back(0).reach/4 {
			if returns = append(returns, s.back(0)); len(returns) == 3 {
				return dynamics.ErrStop
			}
		}
		return nil
	}})
	if err != nil || len(returns) < 3 {
		return nil, cmp.Or(err, errDiverged)
	}
	z := vector{x: [][]float64{returns[2].x}, t: []float64{returns[2].t - returns[1].t}}
	if len(l.z.x) > 1 {
		return l.anew(z), nil
	}
	return l.at(z), nil
}

// silenceBoundaries traces where the margin changes sign between neighbouring sites.
func (s *survey) silenceBoundaries(j *job) (curves []Curve, warnings []string) {
	var seeds []seed
	for _, a := range s.sites {
		for _, b := range a.neighbours {
			f, other := a.largest(), b.largest()
			if f == nil || other == nil || f.kind != Cycle || f.margin < 0 || !root.Crosses(f.margin, other.margin) {
				continue
			}
			l := f.cycle.apart(j.ctx)
			if j.Tol < roughTol && j.system.Refinable() {
				l, _ = l.onto(l.flow.Finer(roughTol/j.Tol), nil)
			}
			l.tol = j.workingTol()
			seeds = append(seeds, seed{cycleProbe{job: j, loop: l, unit: s.unit, size: f.cycle.size, here: a.at}, a.at, b.at})
		}
	}
	tracer := surveyor{j, j.Tol, 1.5e-3, 0.025}
	for _, c := range tracer.traceAll(seeds, nil) {
		curve := tracer.curve(c)
		curve.Type, curve.Population = bifurcation.SAIBoundary, j.system.Units()[s.unit].Name
		if curves = append(curves, curve); curve.Error > j.Tol {
			warnings = append(warnings, "an SAI boundary has "+errorsAbove(curve.Error, j.Tol))
		}
	}
	return curves, warnings
}
