// Package linalg holds the linear algebra that gonum lacks: banded and small complex LU, and Arnoldi's method.
package linalg

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// Scalar is a real or complex number.
type Scalar interface{ float64 | complex128 }

// From converts a real number.
func From[T Scalar](x float64) (converted T) {
	switch p := any(&converted).(type) {
	case *float64:
		*p = x
	case *complex128:
		*p = complex(x, 0)
	}
	return converted
}

// A Band is a square matrix with a few diagonals on each side of the main one, or its LU factors.
// A dense matrix is a band of half-width n-1.
type Band[T Scalar] struct {
	// Data is laid out by Index, with room for what row exchanges fill in.
	Data      []T
	n, half   int
	exchanges []int32 // the row that was exchanged with each, as a distance below it
	heights   []int32 // entries above the diagonal in each column of U
	floor     [1]T
	pivot     func(column []T) (at int, size float64)
}

// NewBand returns a zero matrix of size n with half diagonals on each side.
func NewBand[T Scalar](n, half int) *Band[T] {
	b := &Band[T]{Data: make([]T, n*(3*half+1)), n: n, half: half, exchanges: make([]int32, n), heights: make([]int32, n)}
	switch typed := any(b).(type) {
	case *Band[float64]:
		typed.pivot = realPivot
	case *Band[complex128]:
		typed.pivot = complexPivot
	}
	return b
}

// Index is the place in Data of an entry of a band with half diagonals on each side.
func Index(half, row, column int) int { return column*3*half + 2*half + row }

// Set sets an entry inside the band.
func (b *Band[T]) Set(row, column int, value T) { b.Data[Index(b.half, row, column)] = value }

// Add adds to an entry inside the band.
func (b *Band[T]) Add(row, column int, value T) { b.Data[Index(b.half, row, column)] += value }

// exchangeAbove is how much larger than the diagonal an entry must be to take its place.
// Rarer exchanges fill in less, and growth stays bounded.
const exchangeAbove = 4

func realPivot(column []float64) (int, float64) {
	at, best := 0, exchangeAbove*math.Abs(column[0])
	for i, v := range column {
		if v > best || v < -best {
			at, best = i, math.Abs(v)
		}
	}
	return at, math.Abs(column[at])
}

func complexPivot(column []complex128) (int, float64) {
	norm := func(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }
	at, best := 0, exchangeAbove*norm(column[0])
	for i, v := range column {
		if size := norm(v); size > best {
			at, best = i, size
		}
	}
	return at, norm(column[at])
}

// Factor replaces the matrix by its LU factors. A pivot smaller than floor is replaced by it, so that
// solving with a singular matrix gives a large multiple of its null vector.
func (b *Band[T]) Factor(floor T) {
	b.floor[0] = floor
	_, least := b.pivot(b.floor[:])
	clear(b.exchanges)
	reals, _ := any(b.Data).([]float64)
	reach := 0 // the last column that the steps so far have touched
	for k := 0; k < b.n; k++ {
		if b.half == eight && reals != nil && reach <= k+eight {
			steps := vec.EliminateEight(reals[Index(eight, k, k):], b.n-eight-k, exchangeAbove, least)
			for end := k + steps; k < end; k++ {
				reach = b.widen(k, reach, k+eight)
			}
		}
		column := b.Data[Index(b.half, k, k):][:1+min(b.half, b.n-1-k)]
		at, size := b.pivot(column)
		b.exchanges[k] = int32(at)
		column[0], column[at] = column[at], column[0]
		if size < least {
			column[0] = floor
		}
		inverse := 1 / column[0] // U's diagonal is kept inverted
		for i := range column {
			column[i] *= inverse
		}
		column[0] = inverse
		reach = b.widen(k, reach, min(k+at+b.half, b.n-1))
		b.eliminate(k, at, reach, column[1:])
	}
}

// widen notes that step k is the first to touch the columns after reach, up to last.
func (b *Band[T]) widen(k, reach, last int) int {
	for reach < last {
		reach++
		b.heights[reach] = int32(reach - k)
	}
	return reach
}

// eliminate exchanges row k with one below it, and subtracts its multiples in the columns up to reach.
func (b *Band[T]) eliminate(k, at, reach int, multipliers []T) {
	data, stride := b.Data, 3*b.half
	if complexes, ok := any(&b.Data).(*[]complex128); ok && b.half == eight && len(multipliers) == eight && at == 0 {
		vec.SubtractComplex((*complexes)[Index(eight, k, k+1):], reach-k, (*[eight]complex128)((*complexes)[Index(eight, k+1, k):]))
		return
	}
	for j, top := k+1, Index(b.half, k, k+1); j <= reach; j, top = j+1, top+stride {
		u := data[top+at]
		data[top+at], data[top] = data[top], u
		if len(multipliers) == eight {
			// The conversions forbid fusing, so that this rounds as the vector code does.
			d, m := (*[eight]T)(data[top+1:]), (*[eight]T)(multipliers)
			d[0], d[1], d[2], d[3] = d[0]-T(u*m[0]), d[1]-T(u*m[1]), d[2]-T(u*m[2]), d[3]-T(u*m[3]) //nolint:unconvert // see above
			d[4], d[5], d[6], d[7] = d[4]-T(u*m[4]), d[5]-T(u*m[5]), d[6]-T(u*m[6]), d[7]-T(u*m[7]) //nolint:unconvert // see above
		} else if u != 0 {
			subtractScaled(data[top+1:], u, multipliers)
		}
	}
}

func subtractScaled[T Scalar](dst []T, a T, x []T) {
	for ; len(x) >= 4 && len(dst) >= 4; dst, x = dst[4:], x[4:] {
		dst[0] -= a * x[0]
		dst[1] -= a * x[1]
		dst[2] -= a * x[2]
		dst[3] -= a * x[3]
	}
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] -= a * v
	}
}

// Solve replaces x by the solution of A·y = x, given the factors of A.
func (b *Band[T]) Solve(x []T) {
	if (b.half == 1 || b.half == 2) && !slices.ContainsFunc(b.exchanges, func(at int32) bool { return at != 0 }) {
		b.solveNarrow(x)
		return
	}
	x = x[:b.n]
	for k := 0; k < b.n; k++ {
		if b.half == eight && k+eight < b.n {
			k = b.forwardEight(x, k)
		}
		at := k + int(b.exchanges[k])
		v := x[at]
		x[at], x[k] = x[k], v
		below := Index(b.half, k, k) + 1
		subtractScaled(x[k+1:], v, b.Data[below:below+min(b.half, b.n-1-k)])
	}
	for k := b.n - 1; k >= 0; k-- {
		if b.half == eight && k >= eight && b.heights[k] <= eight {
			k = b.backwardEight(x, k)
		}
		diagonal, height := Index(b.half, k, k), int(b.heights[k])
		x[k] *= b.Data[diagonal]
		subtractScaled(x[k-height:], x[k], b.Data[diagonal-height:diagonal])
	}
}

// solveNarrow keeps the last two values in registers, which makes up for the short columns.
func (b *Band[T]) solveNarrow(x []T) {
	data, stride, wide := b.Data, 3*b.half, b.half == 2
	var near, far T
	for k, at := 0, Index(b.half, 0, 0); k < b.n; k, at = k+1, at+stride+1 {
		v := x[k] - near
		if x[k], near = v, far+v*data[at+1]; wide {
			far = v * data[at+2]
		}
	}
	near, far = 0, 0
	for k, at := b.n-1, Index(b.half, b.n-1, b.n-1); k >= 0; k, at = k-1, at-stride-1 {
		v := (x[k] - near) * data[at]
		if x[k], near = v, far+v*data[at-1]; wide {
			far = v * data[at-2]
		}
	}
}

// Det is the determinant, given the factors.
func (b *Band[T]) Det() T {
	det := T(1)
	for k, at := range b.exchanges {
		if det /= b.Data[Index(b.half, k, k)]; at != 0 {
			det = -det
		}
	}
	return det
}

// FactorDense factors a small matrix given by rows. Exactly singular ones are taken as nearly so.
func FactorDense[T Scalar](n int, rows []T) *Band[T] {
	b := NewBand[T](n, n-1)
	for i, v := range rows {
		b.Set(i/n, i%n, v)
	}
	b.Factor(1e-100)
	return b
}
