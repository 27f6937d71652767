package orbit

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/linalg"
)

// describe brings an equilibrium or a cycle to the tolerance.
func (w *walker) describe(f *fate) (*Attractor, error) {
	w.job = w.within(descriptionWork)
	if f.kind == Cycle {
		f.cycle.ctx = w.ctx
		return w.describeCycle(f.cycle)
	}
	return w.describeRest(f)
}

// missOf measures an observable's error as Options.Tol is.
func missOf(scales dynamics.Scales, observable int, value, err float64) float64 {
	return err / max(min(1, scales.Unit(observable)), math.Abs(value))
}

func (w *walker) describeRest(f *fate) (*Attractor, error) {
	a, scales, level := w.newAttractor(Equilibrium), f.flow.Scales(), 0
	continuum := real(f.leading) == 0
	_, err := refine(w.job, f, func(coarse *fate) (*fate, error) {
		fine, near := &fate{flow: coarse.flow.Finer(levelGain)}, coarse.observed
		if level++; continuum {
			twin, err := w.again(level, float64(1+level)*(w.t-w.origin.t))
			if err != nil {
				return nil, err
			}
			fine.flow = twin.flow
			_, near = twin.flow.Slope(twin.x)
		}
		rest, err := fine.flow.Rest(near, !continuum || scales != nil) // on a grid, Newton's method would slide along it
		if err != nil {
			return nil, err
		}
		eigenvalues, err := rest.Eigenvalues()
		if err == nil {
			fine.x, fine.observed, fine.leading = rest.State(), rest.Observed(), eigenvalues[0]
		}
		return fine, err
	}, func(answer, other *fate, multiple float64) float64 {
		const rounding = 1e-13
		a.Times, a.Values, a.Extents, a.State = []float64{0}, [][]float64{answer.observed}, nil, answer.flow.Save(answer.x)
		a.Lyapunov = real(answer.leading)
		a.LyapunovError = multiple*math.Abs(real(answer.leading-other.leading)) + 1e-6*math.Abs(a.Lyapunov)
		worst := 0.0
		for i, value := range answer.observed {
			gap := multiple*math.Abs(value-other.observed[i]) + rounding*math.Abs(value)
			if scales != nil {
				gap += rounding / 100 * scales.Unit(i)
			}
			a.Extents, worst = append(a.Extents, Extent{value, value, value, gap}), max(worst, missOf(scales, i, value, gap))
		}
		return w.judge(a, worst)
	})
	if continuum {
		a.warn("an eigenvalue is zero to rounding, so the equilibrium is at a bifurcation, is one of a continuum, " +
			"or drifts too slowly for that to be seen")
	}
	return w.finish(a, err)
}

func (w *walker) judge(a *Attractor, worst float64) float64 {
	a.Converged = worst <= w.Tol
	return worst
}

// finish takes the error, if any, that kept an answer from being checked on a finer discretisation.
func (w *walker) finish(a *Attractor, err error) (*Attractor, error) {
	if err != nil {
		a.warn("the %s could not be found again on finer steps (%v), so its errors are unknown", a.Kind, err)
	} else if !a.Converged {
		a.warn("the %s misses the tolerance of %g: see its errors", a.Kind, w.Tol)
	}
	return a, w.ctx.Err()
}

// listedMultipliers is how many an Attractor lists, if there are so many.
const listedMultipliers = 4

// A portrait is a cycle looked at closely, in at least so many steps.
type portrait struct {
	*cycle
	extents []Extent
	stops   int
}

func (c *cycle) portray() (p portrait, err error) {
	const fewestStops = 1000
	if c.scales != nil { // with a few variables, derivatives from both sides cost little
		c.central = true
		if err := c.linearize(); err != nil {
			return p, err
		}
	}
	if c.multipliers, err = c.floquet(listedMultipliers, min(c.tol, 1e-6)); err != nil {
		return p, err
	}
	stops := max(fewestStops, len(c.Times)*(2+c.level))
	v, err := c.look(stops)
	if err != nil {
		return p, err
	}
	c.view = *v
	return portrait{c, extents(&c.Course), stops}, nil
}

func (c *cycle) values() (values []complex128) {
	for _, m := range c.multipliers {
		values = append(values, m.value)
	}
	return values
}

// roundingMargin turns the gap between two solutions that are equally wrong into a bound on the error of one.
const roundingMargin = 4

func (w *walker) describeCycle(c *cycle) (*Attractor, error) {
	a, family := w.newAttractor(Cycle), c.isNeutral()
	finer := func(coarse *cycle) (*cycle, error) {
		if family {
			return w.member(coarse.level+1, coarse.period())
		}
		l, _ := coarse.finer(nil)
		closed, err := l.closed()
		if err != nil {
			return nil, err
		}
		return closed.examine(nil, false)
	}
	first, err := c.portray()
	if err != nil {
		return nil, fmt.Errorf("a cycle of period %.6g was found, but could not be measured: %w", c.period(), err)
	}
	_, err = refine(w.job, first, func(coarse portrait) (portrait, error) {
		fine, err := finer(coarse.cycle)
		if err != nil {
			return coarse, err
		}
		return fine.portray()
	}, func(answer, other portrait, multiple float64) float64 {
		if answer.scales != nil { // where rounding is most of the error, the finer solution is no better
			multiple *= roundingMargin
		}
		a.setMultipliers(answer, other, multiple)
		return w.judge(a, a.setCycle(answer, other, multiple))
	})
	if err != nil && first.staysOpen() {
		return w.describeUnclosed(first), w.ctx.Err()
	}
	if family || cmplx.Abs(c.leading()) > 1-neutral {
		a.warn("a multiplier is on the unit circle, so the cycle is at a bifurcation, is one of a family, " +
			"or drifts too slowly for that to be seen")
	}
	return w.finish(a, err)
}

// describeUnclosed gives what was seen of a loop that has failed its checks.
func (w *walker) describeUnclosed(p portrait) *Attractor {
	a := w.newAttractor(Undecided)
	a.Lyapunov, a.LyapunovError, a.State = math.NaN(), math.NaN(), w.flow.Save(w.x)
	a.setCourse(&p.Course)
	for i := range a.Extents {
		a.Extents[i].Error = math.NaN()
	}
	a.warn("the trajectory nearly repeats after %.4g, but does not close on finer steps: try a transient or another start",
		p.period())
	return a
}

// setCycle returns the miss. Each error is the larger of the gaps from another solution and from a fresh trajectory.
func (a *Attractor) setCycle(answer, other portrait, multiple float64) (worst float64) {
	// Two solutions may agree by chance more closely than the steps of either are known.
	const rounding, stepSlack = 1e-13, 3000
	steps := 0.0
	if answer.scales != nil {
		steps = rounding + answer.tol/stepSlack
	}
	fresh, err := answer.check()
	if err != nil {
		multiple = math.NaN()
	}
	if answer.scales != nil {
		fresh.period *= roundingMargin
		floats.Scale(roundingMargin, fresh.extents)
	}
	a.Period = answer.period()
	a.PeriodError = max(multiple*math.Abs(a.Period-other.period()), fresh.period) + (rounding+steps)*a.Period
	a.Times, a.Values, a.State = answer.Times, answer.Values, answer.flow.Save(answer.z.x[0])
	a.Extents, worst = slices.Clone(answer.extents), a.PeriodError/a.Period
	for i, e := range answer.extents {
		size := max(-e.Min, e.Max)
		a.Extents[i].Error = max(multiple*e.gap(other.extents[i]), fresh.extents[i])
		if answer.scales != nil {
			a.Extents[i].Error += rounding*size + steps*answer.scales.Unit(i)
		}
		worst = max(worst, missOf(answer.scales, i, size, a.Extents[i].Error))
	}
	return worst
}

func (a *Attractor) setMultipliers(answer, other portrait, multiple float64) {
	a.Multipliers, a.MultiplierErrors = nil, nil
	floor := 1e-7 + answer.derivativeError()
	for i, value := range answer.values() {
		if i < listedMultipliers || imag(value) < 0 && i == listedMultipliers {
			gap := min(cmplx.Abs(value-linalg.Nearest(other.values(), value)), cmplx.Abs(value)+1e-6)
			a.Multipliers, a.MultiplierErrors = append(a.Multipliers, value), append(a.MultiplierErrors, multiple*gap+floor)
		}
	}
}

// refine solves on finer and finer discretisations until two agree or stop drawing closer, and returns the answer.
// Judge takes that, another solution, and the multiple of their difference that is its error, and returns the miss.
// If the discretisation is fixed the first is the answer. If there is no second, judge is given a multiple of NaN.
func refine[T any](j *job, coarse T, finer func(T) (T, error), judge func(answer, other T, multiple float64) float64) (T, error) {
	for level, last := 1, math.Inf(1); ; level++ {
		fine, err := finer(coarse)
		switch {
		case err != nil && level > 1:
			return coarse, nil
		case err != nil:
			judge(coarse, coarse, math.NaN())
			return coarse, err
		case !j.system.Refinable():
			judge(coarse, fine, errorMargin)
			return coarse, nil
		}
		miss := judge(fine, coarse, 1)
		if miss <= j.Tol || miss > last/2 || level == mostLevels {
			return fine, nil
		}
		coarse, last = fine, miss
	}
}
