package linalg

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// Equilibrated are the factors of a small matrix whose rows were first brought to one size, by powers of two.
// The equations of a stiff system differ by so many decades that pivoting would otherwise go astray.
type Equilibrated[T Scalar] struct {
	factors *Band[T]
	scales  []T
}

// FactorEquilibrated takes a matrix by rows.
func FactorEquilibrated[T Scalar](n int, rows []T) Equilibrated[T] {
	e := Equilibrated[T]{NewBand[T](n, n-1), make([]T, n)}
	for i := range n {
		_, size := e.factors.pivot(rows[i*n:][:n])
		_, exponent := math.Frexp(size)
		e.scales[i] = From[T](math.Ldexp(1, -max(exponent, -1000)))
		for k, entry := range rows[i*n:][:n] {
			e.factors.Set(i, k, entry*e.scales[i])
		}
	}
	e.factors.Factor(1e-100)
	return e
}

// Solve replaces x by the solution of A·y = x.
func (e Equilibrated[T]) Solve(x []T) {
	for i, scale := range e.scales {
		x[i] *= scale
	}
	e.factors.Solve(x)
}

// Det is the determinant.
func (e Equilibrated[T]) Det() T {
	det := e.factors.Det()
	for _, scale := range e.scales {
		det /= scale
	}
	return det
}

// Eigenvalues gives those of a small matrix, by rows. The QR algorithm loses the small ones in the rounding of the
// large, so where the diagonal spans many decades they are refined by the Aberth-Ehrlich iteration.
func Eigenvalues(n int, rows []float64) ([]complex128, error) {
	const graded = 1e9
	var eigen mat.Eigen
	if !vec.Finite(rows) {
		return nil, errors.New("the linearisation is not finite")
	}
	if !eigen.Factorize(mat.NewDense(n, n, rows), mat.EigenNone) {
		return nil, errors.New("the eigenvalues did not converge")
	}
	values, least, greatest := eigen.Values(nil), math.Inf(1), 0.0
	for i := range n {
		if size := math.Abs(rows[i*n+i]); size > 0 {
			least, greatest = min(least, size), max(greatest, size)
		}
	}
	if greatest > graded*least {
		if refined := aberth(rows, values, least); refined != nil {
			return refined, nil
		}
	}
	return values, nil
}

// aberth returns nil unless each value settles, to its own last digits or to those of the least rate.
func aberth(rows []float64, start []complex128, least float64) []complex128 {
	const maxSweeps, settled, turn = 200, 1e-13, 1e-3
	n := len(start)
	values, done := make([]complex128, n), make([]bool, n)
	for i, z := range start { // apart from one another, and off the real axis
		values[i] = (z + complex(turn*least, 0)) * cmplx.Rect(1, turn*float64(i+1))
	}
	for sweep, left := 0, n; left > 0; sweep++ {
		if sweep == maxSweeps {
			return nil
		}
		for i, z := range values {
			if done[i] {
				continue
			}
			slope := resolventTrace(n, rows, z)
			for k, other := range values {
				if k != i {
					slope -= 1 / (z - other)
				}
			}
			if values[i] -= 1 / slope; cmplx.IsNaN(values[i]) {
				return nil
			}
			if cmplx.Abs(1/slope) < settled*max(cmplx.Abs(z), least) {
				done[i], left = true, left-1
			}
		}
	}
	return conjugateClosed(values, least)
}

// resolventTrace is the logarithmic derivative of det(z - A).
func resolventTrace(n int, rows []float64, z complex128) (trace complex128) {
	shifted := make([]complex128, n*n)
	for k, entry := range rows {
		if shifted[k] = complex(-entry, 0); k/n == k%n {
			shifted[k] += z
		}
	}
	factors := FactorEquilibrated(n, shifted)
	for i := range n {
		column := make([]complex128, n)
		column[i] = 1
		factors.Solve(column)
		trace += column[i]
	}
	return trace
}

// conjugateClosed makes real what is so to rounding, and pairs the rest. It returns nil if they do not pair.
func conjugateClosed(values []complex128, least float64) (closed []complex128) {
	for _, z := range values {
		switch {
		case math.Abs(imag(z)) < 1e-10*max(math.Abs(real(z)), least):
			closed = append(closed, complex(real(z), 0))
		case imag(z) > 0:
			closed = append(closed, z, cmplx.Conj(z))
		}
	}
	if len(closed) != len(values) {
		return nil
	}
	return closed
}
