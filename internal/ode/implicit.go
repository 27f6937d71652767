package ode

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/vec"
)

const (
	mostColumns  = 8
	fixedColumns = 5 // with a fixed step, the same order as the explicit method
)

// substeps grow faster than 1, 2, 3, ..., which would magnify rounding a thousandfold.
var substeps = [mostColumns]int{1, 2, 3, 4, 6, 8, 12, 16}

// extrapolate tries a step into in.next by linearly implicit Euler with more and more substeps, extrapolated
// to none (Deuflhard, 1985). Its order holds however rough J is. It returns the error over that allowed.
func (in *Integrator) extrapolate(h, span float64) float64 {
	if !(math.Abs(h-in.solversFor) < 1e-9*h) {
		in.system.Derivative(in.slope, in.T, in.Y)
		in.system.Linearize()
		in.solvers, in.solversFor = [mostColumns]func([]float64){}, h
	}
	fixed, last := in.options.Step > 0, min(in.columns+1, mostColumns)
	if fixed || in.options.Dense {
		last = fixedColumns
	}
	var miss, bestPace, work float64
	reached := 0
	aim := min(in.columns, last)
	in.h = 0.2 * h
	for column := range last {
		in.addColumn(column, h)
		reached = column
		work += 3 + float64(substeps[column]) // a factorisation costs about three substeps
		if column == 0 {
			continue
		}
		vec.AddScaled(in.change, in.table[0], -1, in.table[1])
		miss = in.system.Norm(in.change, in.Y) / in.options.Tol
		// Steps divide the span evenly, so a longer one gains only if it makes them fewer.
		next := h * growth(miss, column+1)
		if pace := span / math.Ceil(span/next) / work; pace > bestPace && column >= 2 {
			bestPace, in.h, in.columns = pace, next, column+1
		}
		if !fixed && miss <= 1 && column >= 2 && (column+1 >= aim || h > 0.99*span) {
			if in.columns == column+1 && in.columns < mostColumns && in.h < span { // the highest order tried was best: try a higher
				in.columns++
				in.h *= 1.2
			}
			break
		}
	}
	if in.h < 2*h { // accuracy bounds the step, and a fresh J lengthens it
		in.solversFor = 0
	}
	vec.AddScaled(in.next, in.Y, 1, in.table[0])
	if in.options.Wary && miss <= 1 {
		if defect := in.endDefect(reached, h); !(defect <= 1) {
			in.h = h * growth(defect, reached+1)
			return defect
		}
	}
	return miss
}

// endDefect is the error, over that allowed, of a last substep whose slope is that at in.next and not the one
// extrapolated.
func (in *Integrator) endDefect(column int, h float64) float64 {
	const slack = 30 // the extrapolated slope is of lower order than the step
	in.system.Derivative(in.change, in.T+h, in.next)
	vec.AddScaled(in.change, in.change, -1, in.endSlopes[0])
	in.solvers[column](in.change)
	return h / float64(substeps[column]) * in.system.Norm(in.change, in.next) / (slack * in.options.Tol)
}

// addColumn leaves the best estimate of the change in table[0], and the next best in table[1].
func (in *Integrator) addColumn(column int, h float64) {
	if in.table[column] == nil {
		in.table[column] = make([]float64, len(in.Y))
	}
	total, part := in.table[column], in.stages[0]
	small := h / float64(substeps[column])
	if in.solvers[column] == nil {
		in.solvers[column] = in.system.Factor(column, small)
	}
	clear(total)
	copy(part, in.slope)
	for i := range substeps[column] {
		if i > 0 {
			vec.AddScaled(in.next, in.Y, 1, total)
			in.system.Derivative(part, in.T+float64(i)*small, in.next)
		}
		in.solvers[column](part)
		vec.AddScaled(total, total, small, part)
	}
	if in.options.Wary {
		in.endSlopes[column] = append(in.endSlopes[column][:0], part...)
		neville(in.endSlopes[:column+1], part)
	}
	neville(in.table[:column+1], part)
}

// neville extrapolates a table, whose last column is new, to infinitely many substeps.
func neville(table [][]float64, space []float64) {
	column := len(table) - 1
	for i := column - 1; i >= 0; i-- {
		ratio := float64(substeps[column]) / float64(substeps[i])
		vec.AddScaled(space, table[i+1], -1, table[i])
		vec.AddScaled(table[i], table[i+1], 1/(ratio-1), space)
	}
}
