package vec

import (
	"cmp"
	"math"
)

// EliminateEight takes steps of Gaussian elimination in a band with eight diagonals on each side, from a pivot at
// band[0] on. Row i of column j is at 24j + i. A step inverts its pivot, multiplies the column below it by that, and
// rounds each product before it is subtracted.
//
// It stops at a pivot that is smaller than least, or that an entry below it exceeds by more than a ratio, and returns
// the number of steps taken. The caller takes the rest, which without AVX-512 is all of them.
func EliminateEight(band []float64, steps int, ratio, least float64) int {
	if active < AVX512 || steps < 1 {
		return 0
	}
	return eliminateEightAVX512(band[:25*(steps+7)+1], steps, ratio, least, 1)
}

// SubtractComplex is one step of elimination in such a band of complex numbers, over some columns from band[0] on.
// The eight entries under the first of each lose that entry times the multipliers.
func SubtractComplex(band []complex128, columns int, multipliers *[8]complex128) {
	if active >= AVX2 && columns > 0 {
		subtractComplexAVX2(&band[:24*(columns-1)+9][0], columns, multipliers)
		return
	}
	for j := range columns {
		re, im, below := real(band[24*j]), imag(band[24*j]), band[24*j+1:][:8]
		for i, m := range multipliers {
			below[i] -= complex(float64(re*real(m))-float64(im*imag(m)), float64(re*imag(m))+float64(im*real(m)))
		}
	}
}

// A Reflection adds T[i]·(x0 + V1·x1 + V2·x2) to each of three numbers.
type Reflection struct{ V1, V2, T0, T1, T2 float64 }

// Apply reflects three rows of a matrix over a width that it rounds up to a multiple of four, and then three columns
// over a height. The slices start at their first entries, and neither size is zero.
func (r *Reflection) Apply(rows []float64, width int, columns []float64, height, stride int) {
	width = (width + 3) &^ 3
	rows, columns = rows[:2*stride+width], columns[:(height-1)*stride+3]
	if active >= AVX2 {
		reflectAVX2(rows, width, columns, height, stride, r.V1, r.V2, r.T0, r.T1, r.T2)
		return
	}
	r.alongGo(rows, width, 1, stride)
	r.alongGo(columns, height, stride, 1)
}

func (r *Reflection) alongGo(data []float64, count, stride, gap int) {
	v1, v2, t0, t1, t2 := r.V1, r.V2, r.T0, r.T1, r.T2
	for i := 0; i < count*stride; i += stride {
		x, y, z := data[i], data[i+gap], data[i+2*gap]
		sum := math.FMA(z, v2, math.FMA(y, v1, x))
		data[i], data[i+gap], data[i+2*gap] = math.FMA(sum, t0, x), math.FMA(sum, t1, y), math.FMA(sum, t2, z)
	}
}

// Columns fill a matrix, each column of which is a zero followed by a weighted sum of two patterns.
type Columns struct {
	height, size int
	patterns     []float64
	places       [][2]int32 // of each column in the matrix, and of its patterns
}

// Add appends a column that starts at a place. All patterns have one length, a multiple of eight.
// Nil ones stand for those of the column before.
func (c *Columns) Add(place int, first, second []float64) {
	if first != nil {
		c.height = cmp.Or(c.height, len(first)&^7)
		c.patterns = append(append(c.patterns, first[:c.height]...), second[:c.height]...)
	}
	if place < 0 || c.height == 0 {
		panic("vec: a column needs a place and patterns")
	}
	c.places, c.size = append(c.places, [2]int32{int32(place), int32(len(c.patterns) - 2*c.height)}), max(c.size, place+1+c.height)
}

// Fill gives the patterns of column j the weights a[j] and b[j].
func (c *Columns) Fill(data, a, b []float64) {
	data, a, b = data[:c.size], a[:len(c.places)], b[:len(c.places)]
	if active >= AVX2 && len(a) > 0 {
		columnsAVX2(data, c.height, a, b, c.patterns, c.places)
		return
	}
	for j, place := range c.places {
		data[place[0]] = 0
		first, second, column := c.patterns[place[1]:][:c.height], c.patterns[int(place[1])+c.height:][:c.height], data[place[0]+1:][:c.height]
		for i := range column {
			column[i] = math.FMA(first[i], a[j], second[i]*b[j])
		}
	}
}

// ColumnHeight is as many entries as stay in registers during a Sweep.
const ColumnHeight = 20

// A Column is one of a small dense matrix.
type Column = [ColumnHeight]float64

// Sweep adds to each of a run of columns its own entry in a row times a multiple of another column.
func Sweep(columns []float64, by *Column, row int, scale float64) {
	if _ = by[row]; active >= AVX2 && len(columns) >= ColumnHeight {
		sweepAVX2((*Column)(columns), len(columns)/ColumnHeight, by, row, scale)
		return
	}
	for ; len(columns) >= ColumnHeight; columns = columns[ColumnHeight:] {
		column, factor := (*Column)(columns), columns[row]
		for i, multiplier := range by {
			column[i] = math.FMA(factor, scale*multiplier, column[i])
		}
	}
}
