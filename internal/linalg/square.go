package linalg

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A Square is a dense matrix of the size that vec.Sweep takes, or its inverse as a product of Gauss-Jordan steps.
// Those work on whole columns, which suits vector code better than the triangles of LU do.
type Square struct {
	Entries  [vec.ColumnHeight * vec.ColumnHeight]float64 // by columns
	rows     [vec.ColumnHeight]int                        // of each column's pivot
	inverses vec.Column                                   // of the pivots
}

func (s *Square) column(k int) *vec.Column { return (*vec.Column)(s.Entries[k*vec.ColumnHeight:]) }

// Factor leaves each column as its step used it. A pivot smaller than floor is replaced by it.
func (s *Square) Factor(floor float64) {
	for k := range s.rows {
		s.rows[k] = k
	}
	for k := range s.rows {
		column := s.column(k)
		at := k + largestOf(column, s.rows[k:])
		row := s.rows[at]
		s.rows[k], s.rows[at] = row, s.rows[k]
		pivot := column[row]
		if math.Abs(pivot) < floor {
			pivot = floor
		}
		column[row], s.inverses[k] = 0, 1/pivot
		vec.Sweep(s.Entries[(k+1)*vec.ColumnHeight:], column, row, -s.inverses[k])
	}
}

// largestOf compares the entries' bits, without their signs and with their places below them. That takes no branches.
func largestOf(column *vec.Column, rows []int) (at int) {
	const places = 31
	var best uint64
	for i, row := range rows {
		best = max(best, math.Float64bits(column[row])<<1&^places|uint64(i))
	}
	return int(best & places)
}

// Solve replaces x by the solution of A·y = x, given the factors of A.
func (s *Square) Solve(x []float64) {
	swept := vec.Column(x)
	for k, row := range &s.rows {
		vec.Sweep(swept[:], s.column(k), row, -s.inverses[k])
	}
	for k, row := range &s.rows {
		x[k] = swept[row] * s.inverses[k]
	}
}
