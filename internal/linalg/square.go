package linalg

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A Square is a dense matrix of the size that vec.Sweep takes, or its inverse as a product of Gauss-Jordan steps.
// Those work on whole columns, which suits vector code better than the triangles of LU do.
type Square struct {
	Columns  [vec.ColumnHeight]vec.Column
	rows     [vec.ColumnHeight]int // of each column's pivot
	inverses vec.Column            // of the pivots
}

// Factor replaces each column by the multipliers of its step. A pivot smaller than floor is replaced by it.
func (s *Square) Factor(floor float64) {
	for k := range s.rows {
		s.rows[k] = k
	}
	for k := range s.Columns {
		column, at, best := &s.Columns[k], k, floor
		for i := k; i < len(s.rows); i++ {
			if size := math.Abs(column[s.rows[i]]); size > best {
				at, best = i, size
			}
		}
		row := s.rows[at]
		s.rows[k], s.rows[at] = row, s.rows[k]
		inverse := 1 / math.Copysign(best, column[row])
		for i := range column {
			column[i] *= -inverse
		}
		column[row], s.inverses[k] = 0, inverse
		vec.Sweep(s.Columns[k+1:], column, row)
	}
}

// Solve replaces x by the solution of A·y = x, given the factors of A.
func (s *Square) Solve(x []float64) {
	swept := [1]vec.Column{vec.Column(x)}
	for k, row := range &s.rows {
		vec.Sweep(swept[:], &s.Columns[k], row)
	}
	for k, row := range &s.rows {
		x[k] = swept[0][row] * s.inverses[k]
	}
}
