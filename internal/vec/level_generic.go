//go:build !amd64 || purego

package vec

func supported() Level { return None }

func eliminateEightAVX512([]float64, int, float64, float64, float64) int { panic("vec: no assembly") }

func reflectAVX2(_ []float64, _ int, _ []float64, _, _ int, _, _, _, _, _ float64) {
	panic("vec: no assembly")
}

func columnsAVX2(_ []float64, _ int, _, _, _ []float64, _ [][2]int32) { panic("vec: no assembly") }

func sweepAVX2(*Column, int, *Column, int, float64) { panic("vec: no assembly") }

func transportAVX512(_ int, _, _, _, _, _ *float64, _ *[4]float64, _ *[16]float64) float64 {
	panic("vec: no assembly")
}

func subtractComplexAVX2(*complex128, int, *[8]complex128) { panic("vec: no assembly") }
