// Package vec holds the vector kernels. Each gives the same bits in plain Go, with AVX2 and with AVX-512.
//
// The first slice of a call sets the length; the others must be at least as long. A destination may be one
// of the sources, but may not overlap one in part.
package vec

import "math"

//go:generate go run -C gen .

// Page is the number of normals that are drawn together.
const Page = 128

// whole is the part of n elements that the vector code takes; the Go twin takes the rest.
func whole(n, block int) int { return n &^ (block - 1) }

// Affine sets dst = a·x + b.
func Affine(dst []float64, a float64, x []float64, b float64) {
	n, x := whole(len(dst), 8), x[:len(dst)]
	affineKernel(n, dst, a, x, b)
	if n < len(dst) {
		affineGo(len(dst)-n, dst[n:], a, x[n:], b)
	}
}

// AddScaled sets dst = y + a·x.
func AddScaled(dst, y []float64, a float64, x []float64) {
	n, x, y := whole(len(dst), 8), x[:len(dst)], y[:len(dst)]
	addScaledKernel(n, dst, y, a, x)
	if n < len(dst) {
		addScaledGo(len(dst)-n, dst[n:], y[n:], a, x[n:])
	}
}

// Mul sets dst to the products of the elements of x and y.
func Mul(dst, x, y []float64) {
	n, x, y := whole(len(dst), 8), x[:len(dst)], y[:len(dst)]
	mulKernel(n, dst, x, y)
	if n < len(dst) {
		mulGo(len(dst)-n, dst[n:], x[n:], y[n:])
	}
}

// Fill sets every element to value.
func Fill(dst []float64, value float64) {
	head := min(len(dst), 16)
	for i := range head {
		dst[i] = value
	}
	for done := head; done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}

// Div sets dst to the elements of x over those of y.
func Div(dst, x, y []float64) {
	n, x, y := whole(len(dst), 8), x[:len(dst)], y[:len(dst)]
	divKernel(n, dst, x, y)
	divGo(len(dst)-n, dst[n:], x[n:], y[n:])
}

// Clamp sets dst to x, brought within lo and hi. A NaN in x stays NaN.
func Clamp(dst, x []float64, lo, hi float64) {
	n, x := whole(len(dst), 8), x[:len(dst)]
	clampKernel(n, dst, x, lo, hi)
	clampGo(len(dst)-n, dst[n:], x[n:], lo, hi)
}

func apply(kernel, twin func(n int, dst, x []float64), dst, x []float64) {
	n, x := whole(len(dst), 16), x[:len(dst)]
	kernel(n, dst, x)
	twin(len(dst)-n, dst[n:], x[n:])
}

// Sin sets dst = sin x, to an absolute error of 1e-15 for |x| up to 1e9.
func Sin(dst, x []float64) { apply(sinKernel, sinGo, dst, x) }

// Cos sets dst = cos x, as accurately as Sin.
func Cos(dst, x []float64) { apply(cosKernel, cosGo, dst, x) }

// Sqrt sets dst to the square roots of x.
func Sqrt(dst, x []float64) { apply(sqrtKernel, sqrtGo, dst, x) }

// Exp sets dst = exp x, to a relative error of 1e-15.
func Exp(dst, x []float64) { apply(expKernel, expGo, dst, x) }

// Exprel sets dst = (exp x - 1)/x, as accurately as Exp. Above 709 it stays at its value there.
func Exprel(dst, x []float64) { apply(exprelKernel, exprelGo, dst, x) }

// Above sets bit i of flags where sign·x[i] is above a level or is NaN. X is whole pages.
func Above(flags []uint8, sign float64, x []float64, level float64) {
	if len(x)%Page != 0 {
		panic("vec: flags are set in whole pages")
	}
	aboveKernel(len(x), flags[:len(x)/8], sign, x, level)
}

// Sum adds the elements in a fixed order.
func Sum(x []float64) float64 {
	n := whole(len(x), 8)
	sum := 0.0
	if n > 0 {
		sum = sumKernel(n, x)
	}
	for _, v := range x[n:] {
		sum += v
	}
	return sum
}

// Finite reports whether the elements have a finite sum, which a NaN or an infinity among them rules out.
func Finite(x []float64) bool {
	sum := Sum(x)
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

// Dot adds the products of the elements in a fixed order.
func Dot(x, y []float64) float64 {
	n, y := whole(len(x), 8), y[:len(x)]
	sum := 0.0
	if n > 0 {
		sum = dotKernel(n, x, y)
	}
	for i := n; i < len(x); i++ {
		sum += float64(x[i] * y[i])
	}
	return sum
}

func total(s *[16]float64) float64 {
	for half := len(s) / 2; half > 0; half /= 2 {
		for i := range half {
			s[i] += s[i+half]
		}
	}
	return s[0]
}

// WeighedSum adds up (a·x + b)·f in a fixed order.
func WeighedSum(f []float64, a float64, x []float64, b float64) float64 {
	n, x := whole(len(f), 8), x[:len(f)]
	sum := weighedSumKernel(n, f, a, x, b)
	for i := n; i < len(f); i++ {
		sum += float64(math.FMA(x[i], a, b) * f[i])
	}
	return sum
}

// MostTerms is the most rows that one call of Blend takes.
const MostTerms = 6

// Blend sets dst = base + scale·Σ weights[k]·rows[k] in one pass. There is at least one weight.
func Blend(dst, base []float64, scale float64, weights []float64, rows [][]float64) {
	n, base, rows := whole(len(dst), 8), base[:len(dst)], rows[:len(weights)]
	for i := n; i < len(dst); i++ {
		sum := 0.0
		for k, row := range rows {
			sum += float64(weights[k] * row[i])
		}
		dst[i] = base[i] + float64(scale*sum)
	}
	if n == 0 {
		return
	}
	for _, row := range rows {
		_ = row[n-1]
	}
	blendKernels[len(weights)-1](n, dst, base, scale, weights, rows)
}

var blendKernels = [MostTerms]func(int, []float64, []float64, float64, []float64, [][]float64){
	blend1Kernel, blend2Kernel, blend3Kernel, blend4Kernel, blend5Kernel, blend6Kernel,
}

// Normals fills whole pages with unit normals. Page i is made from the 32 Threefry-4x32-20 counters
// whose first word starts at counter[0] + 32 i.
//
// That leaves the memory idle, so meanwhile it asks the cache for twice as many elements from the start
// of ahead, or else of dst. They need not exist.
func Normals(dst []float64, counter [4]uint32, key [4]uint32, ahead []float64) {
	schedule := keySchedule(dst, key)
	if ahead == nil {
		ahead = dst
	}
	normalsKernel(len(dst)/4, dst, &counter, &schedule, ahead)
}

// QuickNormals is Normals with 13 rounds, the shorter of the two lengths that the generator's authors publish.
func QuickNormals(dst []float64, counter [4]uint32, key [4]uint32) {
	schedule := keySchedule(dst, key)
	quickNormalsKernel(len(dst)/4, dst, &counter, &schedule)
}

func keySchedule(dst []float64, key [4]uint32) [5]uint32 {
	const parity = 0x1BD11BDA
	if len(dst)%Page != 0 {
		panic("vec: normals are drawn in whole pages")
	}
	return [5]uint32{key[0], key[1], key[2], key[3], parity ^ key[0] ^ key[1] ^ key[2] ^ key[3]}
}

// Step holds the numbers that all units share in one call of Advance.
type Step struct {
	Gain, Offset float64 // the drift is Gain·shape + Offset
	Now, Before  float64 // the weights of this drift and the last
	Noise        float64 // the weight of the noise
	Level        float64
}

// Advance moves whole pages of x by one step, and replaces lastDrift. Bit i of flags is set
// if x[i] ends above the level or is NaN. It asks the cache for as many elements from the start of ahead.
func Advance(x, lastDrift, shape, noise []float64, flags []uint8, s *Step, ahead []float64) {
	n := len(x)
	if n%Page != 0 {
		panic("vec: units advance in whole pages")
	}
	var c [6]float64 // a literal would be copied, and the copy would wait for its stores
	c[0], c[1], c[2], c[3], c[4], c[5] = s.Gain, s.Offset, s.Now, s.Before, s.Noise, s.Level
	advanceKernel(n, x, lastDrift[:n], shape[:n], noise[:n], flags[:n/8], &c, ahead)
}
