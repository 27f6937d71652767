package odeflow

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// conservedSums returns the weights of the sums of variables that do not change: the left null vectors of the
// right-hand sides at points around y. Advance finds out a sum that only seems to be conserved there.
func (f *field) conservedSums(y, units []float64) (sums [][]float64) {
	const decadesDown, decadesUp = 8, 4
	var samples []float64
	sizes, point := make([]float64, f.n), make([]float64, f.n)
	source := random.Stream{}.Sequence(0)
	for k := range 4*f.n + 16 {
		for i, value := range y {
			point[i] = value + math.Copysign(source.Float64(), value)*(units[i]+float64(k%4/2)*math.Abs(value))
			if k%2 == 1 { // so that each term, however slow, stands out at some point
				point[i] *= math.Pow(10, decadesUp-(decadesDown+decadesUp)*source.Float64())
			}
		}
		if slope := f.at(point)[:f.n]; vec.Finite(slope) {
			samples = append(samples, slope...)
			for i, value := range slope {
				sizes[i] = max(sizes[i], math.Abs(value))
			}
		}
	}
	if len(samples) < 2*f.n*f.n {
		return nil
	}
	for i, size := range sizes {
		sizes[i] = cmp.Or(size, 1)
	}
	// A small weight is known only roughly, so a second pass scales the columns to make the weights alike.
	if sums = nullVectors(samples, sizes); sums == nil {
		return nil
	}
	for i := range sizes {
		greatest := 0.0
		for _, weights := range sums {
			greatest = max(greatest, math.Abs(weights[i]*sizes[i]))
		}
		sizes[i] /= cmp.Or(greatest, 1)
	}
	return nullVectors(samples, sizes)
}

// nullVectors returns the weights that make each row of a matrix sum to zero, given the sizes of its columns.
func nullVectors(rows, sizes []float64) (all [][]float64) {
	const rounding = 5e-14
	rows, n := slices.Clone(rows), len(sizes)
	for row := range slices.Chunk(rows, n) {
		floats.Div(row, sizes)
		floats.Scale(1/cmp.Or(floats.Norm(row, 2), 1), row)
	}
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(len(rows)/n, n, rows), mat.SVDThinV) {
		return nil
	}
	var right mat.Dense
	svd.VTo(&right)
	values := svd.Values(nil)
	for k, value := range values {
		if value > rounding*values[0] {
			continue
		}
		weights := mat.Col(nil, k, &right)
		for i, weight := range weights {
			if weights[i] /= sizes[i]; math.Abs(weight) < rounding {
				weights[i] = 0
			}
		}
		all = append(all, weights)
	}
	return all
}

// project brings the conserved sums of y back to their start, and returns the greatest move over its variable's size.
// A variable that keeps its sign moves in proportion to itself.
func (f *Flow) project(y []float64) (worst float64) {
	count := len(f.sums)
	if count == 0 {
		return 0
	}
	mobility, rows, gaps := make([]float64, f.n), make([]float64, count*count), make([]float64, count)
	for i, a := range f.axes {
		size := a.unit
		if f.forms[i] != plain {
			size = min(size, math.Abs(y[i]))
		}
		mobility[i] = size * size
	}
	for k, weights := range f.sums {
		for i, weight := range weights {
			gaps[k] += weight * (f.anchor[i] - y[i])
			for l, others := range f.sums {
				rows[k*count+l] += weight * mobility[i] * others[i]
			}
		}
	}
	if linalg.FactorDense(count, rows).Solve(gaps); !vec.Finite(gaps) {
		return 0
	}
	for i, a := range f.axes {
		move := 0.0
		for k, weights := range f.sums {
			move += mobility[i] * weights[i] * gaps[k]
		}
		y[i] += move
		worst = max(worst, math.Abs(move)/max(a.unit, math.Abs(y[i])))
	}
	return worst
}

// freeDirections returns, as orthonormal columns, the changes of the variables over their units that keep the sums.
func (f *Flow) freeDirections() mat.Matrix {
	count := len(f.sums)
	if count == 0 {
		return mat.NewDiagDense(f.n, slices.Repeat([]float64{1}, f.n))
	}
	weights := mat.NewDense(f.n, count, nil)
	weights.Apply(func(i, k int, _ float64) float64 { return f.sums[k][i] * f.axes[i].unit }, weights)
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(weights)
	qr.QTo(&q)
	return q.Slice(0, f.n, count, f.n)
}
