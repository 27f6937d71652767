// Package portable has functions that give the same bits on every processor, for numbers that seeds and stored
// files depend on. Those of package math differ in the last bit between amd64 and arm64. These give what math gives
// on an amd64 with fused multiply-adds, so that what was stored there stays valid.
//
// A product in float64() is rounded; the compiler may fuse any other with the sum that follows it.
package portable

import "math"

// Exp returns e to the power x, by Shibata's method: a Taylor series for exp(r/16) - 1, where r is x less a
// multiple of log 2, and four doublings of its argument.
func Exp(x float64) float64 {
	const (
		maxArgument = 708 // beyond it the result nears the ends of the normal numbers
		// The first has so few bits that its multiples are exact.
		ln2High = 0.69314718055966295651160180568695068359375
		ln2Low  = 0.28235290563031577122588448175013436025525412068e-12
	)
	if !(math.Abs(x) <= maxArgument) {
		return math.Exp(x)
	}
	k := math.RoundToEven(x * math.Log2E)
	r := math.FMA(-k, ln2Low, math.FMA(-k, ln2High, x)) / 16
	series := 0.0
	for _, factorial := range [...]float64{40320, 5040, 720, 120, 24, 6, 2, 1} {
		series = math.FMA(series, r, 1/factorial)
	}
	y := float64(r * series)
	for range 3 {
		y = float64(y * (y + 2))
	}
	return math.Ldexp(math.FMA(y, y+2, 1), int(k))
}

// Log returns the natural logarithm, by the method of fdlibm: with x = 2^k (1 + f) and s = f/(2 + f),
// log(1 + f) is 2s plus s times a minimax polynomial in s².
func Log(x float64) float64 {
	const ln2High, ln2Low = 6.93147180369123816490e-01, 1.90821492927058770002e-10
	if !(x > 0) || math.IsInf(x, 1) {
		return math.Log(x)
	}
	mantissa, exponent := math.Frexp(x)
	if mantissa <= math.Sqrt2/2 {
		mantissa, exponent = mantissa+mantissa, exponent-1
	}
	f, k := mantissa-1, float64(exponent)
	s := f / (2 + f)
	s2 := s * s
	s4 := s2 * s2
	odd := horner(s4,
		1.479819860511658591e-01, 1.818357216161805012e-01, 2.857142874366239149e-01, 6.666666666666735130e-01)
	even := horner(s4, 1.531383769920937332e-01, 2.222219843214978396e-01, 3.999999999940941908e-01)
	polynomial, halfSquare := float64(s2*odd)+float64(s4*even), float64(0.5*f*f)
	return float64(k*ln2High) - (halfSquare - (float64(s*(halfSquare+polynomial)) + float64(k*ln2Low)) - f)
}

// horner takes the highest coefficient first.
func horner(x float64, coefficients ...float64) (sum float64) {
	for _, c := range coefficients {
		sum = float64(sum*x) + c
	}
	return sum
}

// Root returns math.Pow(x, 1/n) for a positive x and n of 2 or more. Whole powers need no such care.
func Root(x float64, n int) float64 {
	if n == 2 {
		return math.Sqrt(x)
	}
	return Exp(1 / float64(n) * Log(x))
}
