package fokkerplanck

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/traits"
	"github.com/spikeflux/spikeflux/internal/winding"
	"github.com/spikeflux/spikeflux/model"
)

// Eigenvalues takes those of Arnoldi's method, which sees the slow modes, and checks the unstable ones against the
// zeros of the characteristic determinant. One that is counted there but is too fast for the grid is infinite.
func (e *steady) Eigenvalues(count int, tol float64) ([]complex128, error) {
	if len(e.blocks) == 0 {
		return e.denseEigenvalues()
	}
	shift := e.shift()
	e.suspect = false
	values, err := e.slowEigenvalues(shift, count, tol)
	if err != nil {
		return nil, err
	}
	const guideTol = 1e-4 // looser eigenvalues are for the many vertices of a curve
	if tol > guideTol && e.feedbackIsSmooth() && !e.suspect {
		return values, nil
	}
	if tol > guideTol && len(values) >= traits.Crowd && real(values[traits.Crowd-1]) > 0 {
		return values, nil
	}
	return e.completed(values, shift)
}

// feedbackIsSmooth says that only means on circles act back. The loop's gain then falls as 1/λ, on the scale of the
// drift. That of a rate falls as 1/√λ or not at all, and variables bring rates of their own.
func (e *steady) feedbackIsSmooth() bool {
	return slices.Max(e.unknowns) < e.FirstRate &&
		!slices.ContainsFunc(e.populations, func(p *population) bool { return p.Domain != model.Circle })
}

// hasRepeatedGain reports whether a characteristic matrix has a repeated eigenvalue other than one, as a symmetry makes
// it. Arnoldi's method then sees only one of each set of equal eigenvalues.
func hasRepeatedGain(m int, rows []float64) bool {
	const same = 1e-6
	values, _ := linalg.Eigenvalues(m, rows)
	for i, value := range values {
		if cmplx.Abs(value-1) > same && cmplx.Abs(value-linalg.Nearest(values[:i], value)) < same*cmplx.Abs(value-1) {
			return true
		}
	}
	return false
}

// determinant is that of the characteristic matrix, with each variable's row divided so that it has a limit.
func (e *steady) determinant(shift float64, unstable []complex128) winding.Function {
	const (
		innermost = 1e-5 // of the shift: a zero that a symmetry or a conserved sum puts at the origin stays inside
		margin    = 30   // from the fastest rate to where the determinant is constant
		harmonics = 40   // of the shift, up to which regular firing may resonate
		// The function fails once it is past both of these, which are some thirty times what an ordinary count takes.
		contourEvaluations, contourWork = 2000, 30_000
	)
	f := winding.Function{Inner: shift / 4, DetailFrom: shift / 4, DetailTo: harmonics * shift}
	for _, lambda := range unstable {
		if size := cmplx.Abs(lambda); size > 2*innermost*shift {
			f.Inner = min(f.Inner, size/2)
		}
	}
	m, first := len(e.unknowns), e.firstVariableRow()
	matrix, own, fastest := make([]complex128, m*m), make([]complex128, m), shift
	e.characteristic(matrix, 0, nil, false)
	for i := first; i < m; i++ {
		own[i] = complex(max(cmplx.Abs(matrix[i*m+i]), shift/4), 0)
		for j := first; j < m; j++ {
			fastest = max(fastest, math.Sqrt(cmplx.Abs(matrix[i*m+j]*matrix[j*m+i])))
		}
	}
	for _, b := range e.blocks {
		wave, decay := b.speeds()
		fastest = max(fastest, wave, decay)
	}
	f.Outer = min(margin*fastest, 1e10*shift)
	begun, evaluations := e.work, 0
	f.At = func(lambda complex128) complex128 {
		if evaluations++; evaluations > contourEvaluations && e.work-begun > contourWork {
			return cmplx.NaN()
		}
		e.Characteristic(matrix, lambda)
		for k := first * m; k < m*m; k++ {
			matrix[k] /= lambda + own[k/m]
		}
		return linalg.FactorDense(m, matrix).Det()
	}
	return f
}

// completed adds the unstable eigenvalues that a list lacks, and drops any that are no zeros of the determinant.
func (e *steady) completed(values []complex128, shift float64) ([]complex128, error) {
	// Those that are barely stable are divided out too, since the contour would have to creep past them.
	const nearAxis = 1e-3
	isStable := func(lambda complex128) bool { return real(lambda) < -nearAxis*max(cmplx.Abs(lambda), shift/100) }
	known := slices.DeleteFunc(slices.Clone(values), isStable)
	f := e.determinant(shift, known)
	if !slices.ContainsFunc(known, e.outrunsQueue) {
		if count, ok := f.Without(known).Count(); ok && count.Zeros == 0 && !count.Negative {
			return values, nil
		}
		f = e.determinant(shift, known) // with a new budget
	}
	known = polished(f, known)
	rest := e.determinant(shift, known).Without(known)
	count, ok := rest.Count()
	if !ok { // a leading eigenvalue may still be had
		rest, count = e.determinant(shift, known).Without(known), winding.Count{}
	}
	found := rest.Locate(count)
	var err error
	if !ok || len(found) != count.Zeros {
		err = traits.ErrUncounted
	}
	// The true limit is positive unless the instant feedback is itself unstable. Either way, a negative one stands
	// for a real eigenvalue beyond all that the grid holds.
	if count.Negative {
		found = append(found, complex(math.Inf(1), 0))
	}
	values = slices.Concat(found, known, slices.DeleteFunc(values, func(lambda complex128) bool { return !isStable(lambda) }))
	slices.SortFunc(values, byFallingRealPart)
	return values, err
}

// outrunsQueue reports whether a mode turns more than once within a refractory time. The grid's Padé approximant
// of that delay then misplaces it.
func (e *steady) outrunsQueue(lambda complex128) bool {
	return slices.ContainsFunc(e.blocks, func(b *block) bool {
		v, ok := b.geometry.(*interval)
		return ok && cmplx.Abs(lambda)*v.at.Refractory > 2*math.Pi
	})
}

// polished moves eigenvalues onto the zeros of the determinant. One that is stable, or within the inner radius,
// need not be a zero and stays.
func polished(f winding.Function, values []complex128) (zeros []complex128) {
	const furthestMove = 0.2
	for _, lambda := range values {
		if imag(lambda) < 0 {
			continue
		}
		if cmplx.Abs(lambda) > f.Inner {
			zero, ok := f.Without(zeros).Polish(lambda)
			if ok && cmplx.Abs(zero-lambda) < furthestMove*cmplx.Abs(lambda) {
				lambda = zero
			} else if real(lambda) > 0 {
				continue
			}
		}
		if zeros = append(zeros, lambda); imag(lambda) != 0 {
			zeros = append(zeros, cmplx.Conj(lambda))
		}
	}
	return zeros
}
