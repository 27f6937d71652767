package odeflow

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A rest is an equilibrium of the variables.
type rest struct {
	flow *Flow
	y    []float64
	// reduced is the Jacobian on the free directions, which are orthonormal in the variables over their units.
	free    mat.Matrix
	reduced *mat.Dense
}

var errNoRest = errors.New("no equilibrium lies nearby")

// Rest returns some values as an equilibrium. Exact first corrects them by Newton's method, with the conserved sums
// held.
func (f *Flow) Rest(observed []float64, exact bool) (dynamics.Rest, error) {
	const mostIterations, solveCost = 40, 5000
	r, units := &rest{flow: f, y: slices.Clone(observed)}, f.Scales()
	if f.project(r.y); f.Freedom() == 0 {
		return r, nil
	}
	r.free = f.freeDirections()
	for iteration, last := 0, math.Inf(1); ; iteration++ {
		f.work += solveCost
		slope := floats.DivTo(make([]float64, f.n), f.at(r.y)[:f.n], units)
		if !vec.Finite(slope) {
			return nil, errNoRest
		}
		r.reduced = &mat.Dense{}
		r.reduced.Product(r.free.T(), mat.NewDense(f.n, f.n, f.scaledJacobian(r.y, units)), r.free)
		if !exact {
			return r, nil
		}
		if last == 0 {
			return r, r.checkNoPole(slope)
		}
		move := r.newtonStep(slope)
		size := floats.Norm(move, 2)
		if iteration == mostIterations || !(size < math.Inf(1)) || iteration > 2 && !(size < 2*last) {
			return nil, errNoRest
		}
		rounding := 1e-15 * (1 + floats.Norm(f.Linear(f.state(r.y)), 2))
		floats.Mul(move, units)
		floats.Sub(r.y, move)
		if size < rounding || size < 1e6*rounding && size > last/2 {
			size = 0
		}
		last = size
	}
}

// checkNoPole takes the slope where Newton's steps have shrunk to rounding, as they also do at a pole.
func (r *rest) checkNoPole(slope []float64) error {
	const aside, steeper = 1e-6, 1000
	f, point := r.flow, make([]float64, len(r.y))
	vec.AddScaled(point, r.y, aside, f.Scales())
	if floats.Norm(slope, 2) > steeper*floats.Norm(floats.DivTo(point, f.at(point)[:f.n], f.Scales()), 2) {
		return errNoRest
	}
	return nil
}

// newtonStep solves J·move = slope on the free directions. Rows are scaled, so that a slow variable counts as a
// fast one does.
func (r *rest) newtonStep(slope []float64) []float64 {
	var part, move mat.VecDense
	part.MulVec(r.free.T(), mat.NewVecDense(len(slope), slope))
	m, right := part.Len(), part.RawVector().Data
	rows := slices.Clone(r.reduced.RawMatrix().Data)
	for i := range m {
		row := rows[i*m:][:m]
		size := 1 / cmp.Or(floats.Norm(row, math.Inf(1)), 1)
		floats.Scale(size, row)
		right[i] *= size
		row[i] -= 1e-13 // along a line of equilibria this keeps the step near the point that the flow leads to
	}
	linalg.FactorDense(m, rows).Solve(right)
	move.MulVec(r.free, &part)
	return move.RawVector().Data
}

func (r *rest) State() []float64    { return r.flow.state(r.y) }
func (r *rest) Observed() []float64 { return slices.Clone(r.y) }

// Balanced asks of each derivative that its terms cancel, or that a short step of Newton's method shrinks it.
func (r *rest) Balanced() bool {
	const cancelled, shrunk, short = 1e-7, 0.6, 1e-6
	if r.reduced == nil {
		return true
	}
	f, units := r.flow, r.flow.Scales()
	slope, next := slices.Clone(f.at(r.y)[:f.n]), make([]float64, f.n)
	if move := r.newtonStep(floats.DivTo(make([]float64, f.n), slope, units)); floats.Norm(move, 2) < short {
		floats.MulTo(next, move, units)
	}
	after := slices.Clone(f.at(floats.SubTo(next, r.y, next))[:f.n])
	jacobian := f.jacobian(make([]float64, f.n*f.n), r.y)
	for i, value := range slope {
		terms := 0.0
		for j, y := range r.y {
			terms += math.Abs(jacobian[i*f.n+j] * y)
		}
		if math.Abs(value) > cancelled*terms && math.Abs(after[i]) > shrunk*math.Abs(value) {
			return false
		}
	}
	return true
}

// Eigenvalues leaves out the zeros of conserved sums. A real part that is within rounding of zero is given as zero.
func (r *rest) Eigenvalues() ([]complex128, error) {
	if r.reduced == nil {
		return []complex128{0}, nil
	}
	var eigen mat.Eigen
	if !vec.Finite(r.reduced.RawMatrix().Data) || !eigen.Factorize(r.reduced, mat.EigenNone) {
		return nil, errors.New("the eigenvalues did not converge")
	}
	values := eigen.Values(nil)
	rounding := 1e-14 * fastestRate(len(values), r.reduced.RawMatrix().Data)
	for i, value := range values {
		if math.Abs(real(value)) < rounding {
			values[i] = complex(0, imag(value))
		}
	}
	slices.SortStableFunc(values, func(a, b complex128) int {
		return cmp.Or(cmp.Compare(real(b), real(a)), cmp.Compare(imag(b), imag(a)))
	})
	return values, nil
}

// vectors returns the left and right eigenvectors of an eigenvalue, for changes of the state.
func (r *rest) vectors(lambda complex128) (left, right []complex128) {
	f := r.flow
	left, right = make([]complex128, f.n), make([]complex128, f.n)
	m, _ := r.reduced.Dims()
	rows := shifted(m, r.reduced.RawMatrix().Data, lambda)
	size := complex(cmp.Or(mat.Norm(r.reduced, 1), 1), 0)
	for k := range rows {
		rows[k] /= size
	}
	freeLeft, freeRight := linalg.NullVectors(m, rows)
	for i, a := range f.axes {
		stretch := a.unit * a.byValue(r.y[i])
		for k := range m {
			left[i] += complex(r.free.At(i, k)/stretch, 0) * freeLeft[k]
			right[i] += complex(r.free.At(i, k)*stretch, 0) * freeRight[k]
		}
	}
	return left, right
}

func (r *rest) Mode(lambda complex128) (re, im []float64) {
	_, right := r.vectors(lambda)
	for _, z := range right {
		re, im = append(re, real(z)), append(im, imag(z))
	}
	return dynamics.Orient(re, im)
}

func (r *rest) Coordinate(lambda float64) func([]float64) float64 {
	left, _ := r.vectors(complex(lambda, 0))
	weights := make([]float64, len(left))
	for i, z := range left {
		weights[i] = real(z)
	}
	mode, _ := r.Mode(complex(lambda, 0))
	floats.Scale(1/vec.Dot(weights, mode), weights)
	return func(change []float64) float64 { return vec.Dot(weights, change) }
}
