//go:build !purego

package vec

import "golang.org/x/sys/cpu"

func supported() Level {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return None
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ:
		return AVX512
	}
	return AVX2
}

//go:noescape
func eliminateEightAVX512(band []float64, steps int, ratio, least, one float64) int

//go:noescape
func reflectAVX2(rows []float64, width int, columns []float64, height, stride int, v1, v2, t0, t1, t2 float64)

//go:noescape
func columnsAVX2(data []float64, height int, a, b, patterns []float64, places [][2]int32)

//go:noescape
func sweepAVX2(columns *Column, count int, by *Column, row int, scale float64)

//go:noescape
func transportAVX512(n int, dst, f, x, y, gauge *float64, c *[4]float64, weights *[16]float64) float64

//go:noescape
func subtractComplexAVX2(top *complex128, columns int, multipliers *[8]complex128)
