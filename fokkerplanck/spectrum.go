package fokkerplanck

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

const firstKrylovSize, mostKrylovSize = 24, 450

// slowEigenvalues extrapolates those of each layer. Taken together, the layers would give each several times.
func (e *steady) slowEigenvalues(shift float64, count int, tol float64) ([]complex128, error) {
	if len(e.blocks) == len(e.populations) {
		return e.leadingEigenvalues(e.blocks, shift, count, tol)
	}
	var spectra [len(layerShares)][]complex128
	for layer := range spectra {
		blocks := slices.DeleteFunc(slices.Clone(e.blocks), func(b *block) bool { return b.Domain == model.Interval && b.layer != layer })
		var err error
		// The coarser layers give a few more, since their order may differ.
		if spectra[layer], err = e.leadingEigenvalues(blocks, shift, count+2*min(len(spectra)-1-layer, 1), tol/10); err != nil {
			return nil, err
		}
	}
	finest := spectra[len(spectra)-1]
	values := slices.Clone(finest)
	for i, lambda := range finest {
		middle := linalg.Nearest(spectra[1], lambda)
		coarse := linalg.Nearest(spectra[0], middle+4*(middle-lambda))
		// Errors in h² differ fourfold from layer to layer. Where they do not, as when a pair turns real, the finest stands.
		if step := middle - lambda; cmplx.Abs(coarse-middle-4*step) <= 2*cmplx.Abs(step) && (imag(lambda) == 0) == (imag(middle) == 0 && imag(coarse) == 0) {
			values[i] += complex(layerShares[0], 0)*(coarse-lambda) + complex(layerShares[1], 0)*step
		}
	}
	slices.SortFunc(values, byFallingRealPart)
	return values, nil
}

// shift is a rate in the middle of those that matter. Fast variables can bring fast oscillations, so they raise it.
func (e *steady) shift() float64 {
	shift, fastest := 0.0, 0.0
	for _, b := range e.blocks {
		shift += math.Log(b.pace(b.rate())) / float64(len(e.blocks))
	}
	shift = math.Exp(shift)
	for i := range e.Derivatives {
		fastest = max(fastest, math.Abs(e.slopesBy(e.firstVariableRow() + i)[i]))
	}
	return math.Sqrt(shift * min(max(fastest, shift), 30*shift))
}

// leadingEigenvalues runs Arnoldi's method on (shift - J)⁻¹. That maps the imaginary axis to a circle and the
// stable half-plane to its inside, so the eigenvalues that decide stability are the outermost.
func (e *steady) leadingEigenvalues(blocks []*block, shift float64, count int, tol float64) ([]complex128, error) {
	arnoldi := &e.arnoldi
	arnoldi.Restart(e.newClosedLoop(blocks, shift).apply, e.startingVector(blocks))
	// The next point will need about the same size. Starting a little lower each time lets the size fall too.
	e.krylovSize = max(e.krylovSize-e.krylovSize/32-1, firstKrylovSize)
	for size := e.krylovSize; size <= mostKrylovSize; size += size / 4 {
		growing := arnoldi.Extend(size)
		values, err := arnoldi.Values()
		if err != nil {
			return nil, err
		}
		e.spend(float64(size*size) / 100)
		if leading, ok := e.convergedLeading(values, shift, count, tol); ok || !growing {
			e.krylovSize = size
			return leading, nil
		}
	}
	return nil, errors.New("the leading eigenvalues did not converge")
}

func byFallingRealPart(a, b complex128) int {
	return cmp.Or(cmp.Compare(real(b), real(a)), cmp.Compare(imag(b), imag(a)))
}

// convergedLeading maps Ritz values back to eigenvalues. It is satisfied when the leading ones have converged,
// and no other could overtake them by moving as far as its residual.
func (e *steady) convergedLeading(ritz []complex128, shift float64, count int, tol float64) ([]complex128, bool) {
	// Ritz values this far out stand for crowds of strongly damped modes, and their real parts mean nothing.
	const horizon = 12
	eigenvalue := func(theta complex128) complex128 {
		z := complex(shift, 0) - 1/theta
		return complex(real(z), imag(z)+0) // not minus zero
	}
	ritz = slices.DeleteFunc(ritz, func(theta complex128) bool { return imag(theta) < 0 || cmplx.Abs(theta) < 1e-9/shift })
	slices.SortFunc(ritz, func(a, b complex128) int { return byFallingRealPart(eigenvalue(a), eigenvalue(b)) })
	var leading []complex128
	settled := true
	for i, residual := range e.arnoldi.Residuals(ritz) {
		theta := ritz[i]
		lambda, size := eigenvalue(theta), cmplx.Abs(theta)
		doubt := residual / (size * size)
		converged := doubt <= tol*math.Abs(real(lambda))+1e-12*shift
		switch {
		case !converged && size < 1/(horizon*shift) && doubt > shift/100:
			e.suspect = e.suspect || real(lambda) > math.Abs(imag(lambda))
		case len(leading) < count || real(lambda) > 0:
			before := len(leading)
			if leading = append(leading, lambda); imag(lambda) != 0 {
				leading = append(leading, cmplx.Conj(lambda))
			}
			if real(lambda) > 0 {
				count += len(leading) - before
			}
			settled = settled && converged
		case !converged && real(lambda)+doubt > min(0, real(leading[0])):
			settled = false
		}
	}
	return leading, settled && len(leading) >= count
}

func (e *steady) startingVector(blocks []*block) []float64 {
	source := newRipples(0)
	var start []float64
	for _, b := range blocks {
		source.next()
		start = append(start, source.on(b.density)...)
	}
	for range e.Derivatives {
		start = append(start, source.NormFloat64())
	}
	return start
}

// A closedLoop applies (shift - J)⁻¹ to the densities and variables by Woodbury's formula.
type closedLoop struct {
	*steady
	blocks    []*block // one for each population
	shift     float64
	factors   linalg.Equilibrated[float64]
	responses [][][]float64 // [block][input]
	fields    []float64
	outputs   []float64
}

func (e *steady) realCharacteristic(blocks []*block, lambda float64) []float64 {
	m := len(e.unknowns)
	matrix, rows := make([]complex128, m*m), make([]float64, m*m)
	e.characteristic(matrix, complex(lambda, 0), blocks, false)
	for i, z := range matrix {
		rows[i] = real(z)
	}
	return rows
}

func (e *steady) newClosedLoop(blocks []*block, shift float64) *closedLoop {
	m := len(e.unknowns)
	rows := e.realCharacteristic(blocks, shift)
	e.suspect = e.suspect || e.feedbackIsSmooth() && hasRepeatedGain(m, slices.Clone(rows))
	l := &closedLoop{steady: e, blocks: blocks, shift: shift, factors: linalg.FactorEquilibrated(m, rows)}
	l.fields, l.outputs = make([]float64, m), make([]float64, len(e.Observables))
	for _, b := range blocks {
		var responses [][]float64
		for _, input := range b.coupling.inputs {
			response := slices.Clone(input)
			b.resolveReal(response, shift)
			responses = append(responses, response)
		}
		l.responses = append(l.responses, responses)
	}
	return l
}

func (l *closedLoop) apply(dst, x []float64) {
	copy(dst, x)
	rest := dst
	for _, b := range l.blocks {
		b.removeMass(rest[:b.n])
		b.resolveReal(rest[:b.n], l.shift)
		l.feedback(l.outputs, b, rest[:b.n])
		for k, output := range b.Outputs {
			if row := l.row(output); row >= 0 {
				l.fields[row] = l.outputs[k]
			}
		}
		rest = rest[b.n:]
	}
	variables := l.fields[l.firstVariableRow():]
	floats.MulTo(variables, rest, l.variableScales)
	l.factors.Solve(l.fields)
	floats.DivTo(rest, variables, l.variableScales)
	for i, b := range l.blocks {
		for r, response := range l.responses[i] {
			vec.AddScaled(dst[:b.n], dst, vec.Dot(b.coupling.mix[r], l.fields), response)
		}
		dst = dst[b.n:]
	}
}

func (e *steady) denseEigenvalues() ([]complex128, error) {
	rows := e.realCharacteristic(nil, 0)
	floats.Scale(-1, rows)
	values, err := linalg.Eigenvalues(len(e.unknowns), rows)
	slices.SortFunc(values, byFallingRealPart)
	return values, err
}
