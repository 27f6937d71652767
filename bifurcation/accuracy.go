package bifurcation

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/linalg"
)

// errorMargin turns the difference between two levels into a bound on the error of the coarser.
const errorMargin = 1.5

// absoluteBelow is the value under which an error is measured absolutely, for a quantity of some typical size.
// It is one for ordinary sizes, and follows the unit for others.
func absoluteBelow(size float64) float64 { return max(min(1, 10*size), size/100) }

// compare returns v with a multiple of its differences from another reading as its errors, and the largest
// of them as Options.Tol measures it.
func (j *job) compare(v, other Vertex, multiple float64) (point Point, largest float64) {
	const relativeRounding, absoluteRounding = 1e-13, 1e-15
	gap := func(a, b, rounding, absolute float64) float64 {
		err := multiple*math.Abs(a-b) + relativeRounding*math.Abs(a) + rounding
		largest = max(largest, err/max(math.Abs(a), absolute))
		return err
	}
	// With no grid, the rounding of the state is the floor of every error. Its share of a width carries over.
	rounding, share := make([]float64, len(v.State)), 0.0
	for i := 0; j.traits.Exact && i < len(j.bounds); i++ {
		b := j.bounds[i]
		if rounding[i] = absoluteRounding * (b.width + math.Abs(b.centre)); j.conserved != nil {
			rounding[i] += j.conserved.errorAt(v.State, i)
		}
		share = max(share, rounding[i]/(b.width+math.Abs(v.State[i]-b.centre)))
	}
	point = Point{Vertex: v, OmegaError: gap(v.Omega, other.Omega, share*v.Omega, absoluteBelow(j.traits.Rate))}
	for k, a := range j.axes {
		value, absolute, size := v.Parameters[k], absoluteBelow(a.size), max(a.size, math.Abs(v.Parameters[k]))
		if a.Log {
			absolute, size = 0, value
		}
		err := gap(value, other.Parameters[k], a.rounding(value)+share*size, absolute)
		point.ParametersError = append(point.ParametersError, err)
	}
	for i, value := range v.State {
		point.StateError = append(point.StateError, gap(value, other.State[i], rounding[i], absoluteBelow(j.traits.Sizes[i])))
	}
	point.Converged = largest <= j.Tol
	return point, largest
}

// refine solves at one level after another until two agree, or stop drawing closer. Judge gives the error
// of an answer from another solution. If the system's discretisation is fixed, the first is the answer.
func refine[T any](j *job, level int, solve func(level int) (T, error), judge func(answer, other T, multiple float64) (T, float64)) (T, error) {
	if j.traits.Exact {
		level = 0
	}
	coarse, err := solve(level)
	if err != nil || j.rough {
		return coarse, err
	}
	if j.traits.Exact {
		return sampleRounding(coarse, solve, judge)
	}
	for first, last := level, math.Inf(1); ; {
		level++
		fine, err := solve(level)
		if err != nil {
			if level > first+1 {
				return coarse, nil
			}
			return fine, err
		}
		if !j.system.Refinable() {
			coarse, _ = judge(coarse, fine, errorMargin)
			return coarse, nil
		}
		fine, miss := judge(fine, coarse, 1)
		if miss <= j.Tol || miss > last/2 && miss < 1e-7 || level > highestLevel {
			return fine, nil
		}
		coarse, last = fine, miss
	}
}

// sampleRounding is refine for a system with no grid, where each level solves from another start and so rounds anew.
// Judge must keep the errors that the answer has already, where those are larger.
func sampleRounding[T any](answer T, solve func(level int) (T, error), judge func(answer, other T, multiple float64) (T, float64)) (T, error) {
	const samples, multiple = 4, 4
	var failures []error
	for level := 1; level <= samples; level++ {
		if other, err := solve(level); err == nil {
			answer, _ = judge(answer, other, multiple)
		} else {
			failures = append(failures, err)
		}
	}
	if len(failures) == samples {
		return answer, failures[0]
	}
	return answer, nil
}

// widen raises each error to an earlier one, if there are any.
func widen(errs, earlier []float64) {
	for i, err := range earlier {
		errs[i] = max(errs[i], err)
	}
}

// polish is solve for one level of refine. With no grid, it starts a little aside, and goes on down to rounding.
func (p *path) polish(guess []float64, level int) ([]float64, error) {
	if !p.traits.Exact || p.rough {
		return p.solve(guess, nil, nil)
	}
	aside := 1e-10 * float64(level) // far above rounding, and nearer than the next solution
	if level > 2 && p.isLinearWithin(guess, roundingProbe) {
		aside = roundingProbe
	}
	z, err := p.solve(nearby(guess, aside*float64(1-2*(level%2))), nil, nil)
	if err != nil { // the solution may be on the edge of a formula's domain
		z, err = p.solve(guess, nil, nil)
	}
	if err != nil {
		return nil, err
	}
	return p.solveAgain(z), nil
}

const (
	// roundingProbe is a distance that leaves any plateau which cancellation has made round a root.
	roundingProbe = 1e-7
	// linearShare is how much the determinant may change in a stretch that counts as linear.
	linearShare = 1e-3
)

// isLinearWithin is false for a path with further conditions, whose determinant may vanish by design.
func (p *path) isLinearWithin(z []float64, distance float64) bool {
	if !p.plain || p.moveTo(z) != nil {
		return false
	}
	here := real(p.determinant(0))
	return p.moveTo(nearby(z, distance)) == nil && math.Abs(real(p.determinant(0))/here-1) < linearShare
}

// solveAgain takes a solution down to rounding, which a feature far finer than the coordinates may need.
func (p *path) solveAgain(z []float64) []float64 {
	const maxRepeats, rounding = 12, 1e-15
	for range maxRepeats {
		next, err := p.solve(z, nil, nil)
		if err != nil {
			break
		}
		moved := floats.Distance(next, z, 2)
		if z = next; moved < rounding {
			break
		}
	}
	return z
}

// crossCheck compares the discretised means and rates at the present point with those of a method that has no grid.
// Where they differ, it raises the errors to what that does to the equilibrium, and returns the largest that it raised
// as Options.Tol measures it.
func (w *worker) crossCheck(state, errs []float64) (largest float64) {
	if w.source == nil || w.traits.Exact {
		return 0
	}
	gaps, own := w.source.Independent()
	m := len(w.bounds)
	shifts := make([]complex128, m)
	for i, gap := range gaps {
		if !(math.Abs(gap) > 2*own[i]) {
			gaps[i] = 0
		}
	}
	for i, u := range w.traits.Unknowns {
		shifts[i] = complex(gaps[u.Observable]/w.unit(i), 0)
	}
	if len(w.axes) == 0 { // on a curve the parameter takes up what a singular matrix would magnify
		linalg.FactorDense(m, w.characteristic(0)).Solve(shifts)
	}
	for i, u := range w.traits.Unknowns {
		gaps[u.Observable] = cmplx.Abs(shifts[i]) * w.bounds[i].width
	}
	for i, gap := range gaps {
		if err := errorMargin * math.Abs(gap); err > errs[i] {
			errs[i], largest = err, max(largest, w.observableMiss(i, state[i], err))
		}
	}
	return largest
}

// observableMiss is the error of the i-th observable as Options.Tol measures it.
func (j *job) observableMiss(i int, value, err float64) float64 {
	return err / max(math.Abs(value), absoluteBelow(j.traits.Sizes[i]))
}

// worstObservable is the one with the largest miss.
func (j *job) worstObservable(state, errs []float64) int {
	misses := make([]float64, len(state))
	for i, value := range state {
		misses[i] = j.observableMiss(i, value, errs[i])
	}
	return floats.MaxIdx(misses)
}
