package linalg

import (
	"errors"
	"math"
	"math/cmplx"

	lapackgonum "gonum.org/v1/gonum/lapack/gonum"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// Arnoldi builds a Krylov model of a linear map, whose outermost eigenvalues converge first.
type Arnoldi struct {
	apply     func(dst, x []float64)
	basis     [][]float64
	columns   [][]float64 // of the Hessenberg matrix; column j has j+2 entries
	exhausted bool
}

// NewArnoldi starts from a vector, which it keeps.
func NewArnoldi(apply func(dst, x []float64), start []float64) *Arnoldi {
	vec.Affine(start, 1/norm(start), start, 0)
	return &Arnoldi{apply: apply, basis: [][]float64{start}}
}

func norm(x []float64) float64 { return math.Sqrt(vec.Dot(x, x)) }

// Extend grows the model to a size. It reports false if the Krylov space ends first, which makes the model exact.
func (a *Arnoldi) Extend(size int) bool {
	for len(a.columns) < size && !a.exhausted {
		last := len(a.columns)
		w, column := make([]float64, len(a.basis[0])), make([]float64, last+2)
		a.apply(w, a.basis[last])
		before := norm(w)
		for range 2 { // the second pass restores the orthogonality that cancellation costs
			for i, v := range a.basis {
				overlap := vec.Dot(w, v)
				column[i] += overlap
				vec.AddScaled(w, w, -overlap, v)
			}
		}
		a.columns = append(a.columns, column)
		after := norm(w)
		if a.exhausted = !(after > 1e-13*before); !a.exhausted {
			column[last+1] = after
			vec.Affine(w, 1/after, w, 0)
			a.basis = append(a.basis, w)
		}
	}
	return !a.exhausted
}

// Values returns the model's eigenvalues.
func (a *Arnoldi) Values() ([]complex128, error) {
	n := len(a.columns)
	h := make([]float64, n*n)
	for j, column := range a.columns {
		for i, v := range column[:min(j+2, n)] {
			if math.IsNaN(v) || math.IsInf(v, 0) {
				return nil, errors.New("the linearisation is not finite")
			}
			h[i*n+j] = v
		}
	}
	re, im := make([]float64, n), make([]float64, n)
	if (lapackgonum.Implementation{}).Dlahqr(false, false, n, 0, n-1, h, n, re, im, 0, 0, nil, 1) != 0 {
		return nil, errors.New("the eigenvalues did not converge")
	}
	values := make([]complex128, n)
	for i := range values {
		values[i] = complex(re[i], im[i])
	}
	return values, nil
}

// Residual is the length of A·y - value·y for the unit vector y that goes with one of the Values.
// It follows Hyman's recurrence up from the last component.
func (a *Arnoldi) Residual(value complex128) float64 {
	n := len(a.columns)
	rows := make([]complex128, n)
	y, squares := complex(1, 0), 0.0
	for j := n - 1; ; j-- {
		squares += real(y)*real(y) + imag(y)*imag(y)
		if j == 0 || squares > 1e200 {
			return a.columns[n-1][n] / math.Sqrt(squares)
		}
		for i, h := range a.columns[j][:j+1] {
			rows[i] += complex(h*real(y), h*imag(y))
		}
		y = (value*y - rows[j]) * complex(1/a.columns[j-1][j], 0)
	}
}

// Nearest returns the value closest to another, or infinity if there is none.
func Nearest(values []complex128, to complex128) complex128 {
	best := cmplx.Inf()
	for _, value := range values {
		if cmplx.Abs(value-to) < cmplx.Abs(best-to) {
			best = value
		}
	}
	return best
}
