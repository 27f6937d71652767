package main

import (
	"fmt"
	"math"
)

func kernels() []*kernel {
	return []*kernel{
		affine(), addScaled(), pairwise("mul", opMul), pairwise("div", opDiv), root(), bounded(), exponential(), exprel(), above(), sum(), dot(), flux(4), flux(8),
		sinusoid("sin", 0), sinusoid("cos", 0.5), fetching(8, normals("normals", 20)), normals("quickNormals", 13), fetching(1, advance()), crossed(), combine(), squid(),
		weigh(), weighedSum(), drain(), blend(1), blend(2), blend(3), blend(4), blend(5), blend(6),
	}
}

func affine() *kernel {
	k := newKernel("affine", f64, 8, "dst []float64, a float64, x []float64, b float64")
	k.store("dst", k.mulAdd(k.load("x", 0), k.scalar("a"), k.scalar("b")))
	return k
}

func addScaled() *kernel {
	k := newKernel("addScaled", f64, 8, "dst []float64, y []float64, a float64, x []float64")
	k.store("dst", k.mulAdd(k.load("x", 0), k.scalar("a"), k.load("y", 0)))
	return k
}

func pairwise(name string, op opcode) *kernel {
	k := newKernel(name, f64, 8, "dst []float64, x []float64, y []float64")
	k.store("dst", k.apply(op, k.load("x", 0), k.load("y", 0)))
	return k
}

func bounded() *kernel {
	k := newKernel("clamp", f64, 8, "dst []float64, x []float64, lo float64, hi float64")
	k.store("dst", k.apply(opMin, k.scalar("hi"), k.apply(opMax, k.scalar("lo"), k.load("x", 0))))
	return k
}

func root() *kernel {
	k := newKernel("sqrt", f64, 8, "dst []float64, x []float64")
	k.store("dst", k.apply(opSqrt, k.load("x", 0)))
	return k
}

// rounder, when added, leaves the nearest integer in the low bits.
const rounder = 3 << 51

func clamp(k *kernel, x *value, lo, hi float64) *value {
	return k.apply(opMin, k.float(f64, hi), k.apply(opMax, k.float(f64, lo), x))
}

// reduce splits x into n·log 2 + r, and returns n and exp(r) - 1.
func reduce(k *kernel, x *value) (n, rest *value) {
	const ln2Tail = 2.3190468138462996e-17
	n = k.sub(k.mulAdd(x, k.float(f64, math.Log2E), k.float(f64, rounder)), k.float(f64, rounder))
	r := k.mulAdd(n, k.float(f64, -ln2Tail), k.mulAdd(n, k.float(f64, -math.Ln2), x))
	return n, k.mul(r, k.polynomial(r, 13, func(i int) float64 { return 1 / factorial(i+1) }))
}

func powerOfTwo(k *kernel, n *value) *value {
	return k.cast(f64, k.shift(opShiftLeft, k.cast(u64, k.add(n, k.float(f64, rounder+1023))), 52))
}

// exponential scales in two halves, so that it overflows and underflows as it should.
func exponential() *kernel {
	k := newKernel("exp", f64, 16, "dst []float64, x []float64")
	n, rest := reduce(k, clamp(k, k.load("x", 0), -750, 750))
	half := k.sub(k.mulAdd(n, k.float(f64, 0.5), k.float(f64, rounder)), k.float(f64, rounder))
	first := powerOfTwo(k, half)
	k.store("dst", k.mul(k.mulAdd(rest, first, first), powerOfTwo(k, k.sub(n, half))))
	return k
}

// exprel nudges zero aside, and stops growing where the exponential would overflow.
func exprel() *kernel {
	k := newKernel("exprel", f64, 16, "dst []float64, x []float64")
	x := k.apply(opMin, k.float(f64, 709), k.add(k.load("x", 0), k.float(f64, 0x1.234p-900)))
	n, rest := reduce(k, k.apply(opMax, k.float(f64, -60), x))
	scale := powerOfTwo(k, n)
	k.store("dst", k.apply(opDiv, k.mulAdd(rest, scale, k.sub(scale, k.float(f64, 1))), x))
	return k
}

func above() *kernel {
	k := newKernel("above", f64, 16, "flags []uint8, sign float64, x []float64, level float64")
	k.flagAbove(k.mul(k.load("x", 0), k.scalar("sign")), k.scalar("level"))
	return k
}

func sum() *kernel {
	k := newKernel("sum", f64, partialSums/2, "x []float64")
	k.accumulate(k.load("x", 0))
	return k
}

func dot() *kernel {
	k := newKernel("dot", f64, partialSums/2, "x []float64, y []float64")
	k.accumulate(k.load("x", 0), k.load("y", 0))
	return k
}

// flux applies a symmetric stencil to p and an antisymmetric one to q, of 8 or 16 points each.
// The longer is the shorter with two sets of weights, of which the second counts four lanes to either side.
func flux(reach int) *kernel {
	k := newKernel(fmt.Sprint("flux", reach), f64, 8, "dst []float64, p []float64, q []float64, weights []float64")
	k.stencil, k.spare = true, 2*reach
	sums := make([]*value, reach/4)
	for r := 3; r >= 0; r-- {
		for part, op := range []opcode{opAdd, opSub} {
			source := []string{"p", "q"}[part]
			pair := k.apply(op, k.load(source, 4+r), k.load(source, 3-r))
			for set, sum := range sums {
				if weight := k.element(f64, "weights", part*reach+4*set+r); sum == nil {
					sums[set] = k.mul(weight, pair)
				} else {
					sums[set] = k.mulAdd(pair, weight, sum)
				}
			}
		}
	}
	if len(sums) == 1 {
		k.store("dst", sums[0])
	} else {
		k.storeEarlier("dst", k.add(k.earlier(sums[0], 4), k.add(k.earlier(sums[1], 8), sums[1])))
	}
	return k
}

// weigh multiplies f by two affine functions.
func weigh() *kernel {
	k := newKernel("weigh", f64, 8, "p []float64, q []float64, f []float64, x []float64, y []float64, c *[4]float64")
	k.spare = 2
	f := k.load("f", 0)
	k.storeRing("p", k.mul(k.mulAdd(k.load("x", 0), k.element(f64, "c", 0), k.element(f64, "c", 1)), f))
	k.storeRing("q", k.mul(k.mulAdd(k.load("y", 0), k.element(f64, "c", 2), k.element(f64, "c", 3)), f))
	return k
}

func weighedSum() *kernel {
	k := newKernel("weighedSum", f64, partialSums/2, "f []float64, a float64, x []float64, b float64")
	k.accumulate(k.mulAdd(k.load("x", 0), k.scalar("a"), k.scalar("b")), k.load("f", 0))
	return k
}

func drain() *kernel {
	k := newKernel("drain", f64, partialSums/2, "dst []float64, faces []float64, weights []float64")
	k.stencil = true
	face := k.load("faces", 0)
	k.store("dst", k.sub(face, k.load("faces", 1)))
	k.accumulate(face, k.load("weights", 0))
	return k
}

// blend sums its terms apart from the base, which is then rounded once.
func blend(terms int) *kernel {
	k := newKernel(fmt.Sprint("blend", terms), f64, 8, "dst []float64, base []float64, scale float64, weights []float64, rows [][]float64")
	k.spare = terms
	sum := k.mul(k.element(f64, "weights", 0), k.loadRow("rows", 0))
	for i := 1; i < terms; i++ {
		sum = k.mulAdd(k.loadRow("rows", i), k.element(f64, "weights", i), sum)
	}
	k.store("dst", k.mulAdd(sum, k.scalar("scale"), k.load("base", 0)))
	return k
}

func sineTerm(i int) float64   { return math.Pow(-1, float64(i)) / factorial(2*i+1) }
func cosineTerm(i int) float64 { return math.Pow(-1, float64(i)) / factorial(2*i) }

func factorial(n int) float64 {
	product := 1.0
	for i := 2; i <= n; i++ {
		product *= float64(i)
	}
	return product
}

// sinusoid is sin(x + phase·π), by Taylor's series on the nearest half turn.
func sinusoid(name string, phase float64) *kernel {
	const piTail = 1.2246467991473532e-16
	k := newKernel(name, f64, 16, "dst []float64, x []float64")
	x := k.load("x", 0)
	var rounded *value
	if phase == 0 {
		rounded = k.mulAdd(x, k.float(f64, 1/math.Pi), k.float(f64, rounder))
	} else {
		rounded = k.add(k.mulAdd(x, k.float(f64, 1/math.Pi), k.float(f64, phase)), k.float(f64, rounder))
	}
	turns := k.sub(rounded, k.float(f64, rounder))
	if phase != 0 {
		turns = k.sub(turns, k.float(f64, phase))
	}
	r := k.mulAdd(turns, k.float(f64, -piTail), k.mulAdd(turns, k.float(f64, -math.Pi), x))
	signed := k.cast(f64, k.xor(k.cast(u64, r), k.shift(opShiftLeft, k.cast(u64, rounded), 63)))
	k.store("dst", k.mul(k.polynomial(k.mul(r, r), 10, sineTerm), signed))
	return k
}

// advance is one two-step update of x under the drift a·shape + b.
func advance() *kernel {
	k := newKernel("advance", f64, 16,
		"x []float64, lastDrift []float64, shape []float64, noise []float64, flags []uint8, c *[6]float64")
	c := func(i int) *value { return k.element(f64, "c", i) }
	drift := k.mulAdd(k.load("shape", 0), c(0), c(1))
	move := k.mulAdd(drift, c(2), k.mulAdd(k.load("lastDrift", 0), c(3), k.mul(k.load("noise", 0), c(4))))
	x := k.add(k.load("x", 0), move)
	k.store("lastDrift", drift)
	k.store("x", x)
	k.flagAbove(x, c(5))
	return k
}

// normals turns each counter into four unit normals.
func normals(name string, rounds int) *kernel {
	k := newKernel(name, u32, pageLanes, "dst []float64, counter *[4]uint32, key *[5]uint32")
	k.interleave = true
	words := threefry(k, rounds)
	for pair := range 2 {
		a, b := boxMuller(k, words[2*pair], words[2*pair+1])
		k.storePaged("dst", 2*pair, a)
		k.storePaged("dst", 2*pair+1, b)
	}
	return k
}

// fetching has each lane bring some elements into the cache.
func fetching(elements int, k *kernel) *kernel {
	k.parameters, k.fetches = append(k.parameters, parameter{"ahead", "[]float64"}), elements
	return k
}

// threefry is Threefry-4x32 (Salmon, Moraes, Dror and Shaw, 2011), with the lane added to the first word.
func threefry(k *kernel, rounds int) [4]*value {
	rotations := [8][2]int{{10, 26}, {11, 21}, {13, 27}, {23, 5}, {6, 20}, {17, 11}, {25, 10}, {18, 20}}
	var x [4]*value
	inject := func(s int) {
		for i := range x {
			x[i] = k.add(x[i], k.element(u32, "key", (s+i)%5))
		}
		if s > 0 {
			x[3] = k.add(x[3], k.word(uint32(s)))
		}
	}
	for i := range x {
		x[i] = k.element(u32, "counter", i)
	}
	x[0] = k.add(x[0], k.index())
	inject(0)
	for round := range rounds {
		partners := [2]int{1, 3}
		if round%2 == 1 {
			partners = [2]int{3, 1}
		}
		for half, partner := range partners {
			x[2*half] = k.add(x[2*half], x[partner])
			x[partner] = k.xor(k.shift(opRotate, x[partner], rotations[round%8][half]), x[2*half])
		}
		if round%4 == 3 {
			inject(round/4 + 1)
		}
	}
	return x
}

// boxMuller works in float32, which doubles the lanes. Its 31 bits of radius reach 6.66 standard deviations.
func boxMuller(k *kernel, radial, angular *value) (a, b *value) {
	uniform := k.mulAdd(k.signedToFloat(k.shift(opShiftRight, radial, 1)), k.float(f32, 0x1p-31), k.float(f32, 0x1p-32))
	radius := k.apply(opSqrt, minusTwoLog(k, uniform))

	// The angle covers half a turn; its lowest bit picks the half.
	angle := k.mul(k.signedToFloat(angular), k.float(f32, math.Pi*0x1p-32))
	radius = k.cast(f32, k.xor(k.cast(u32, radius), k.shift(opShiftLeft, angular, 31)))
	square := k.mul(angle, angle)
	a = k.mul(k.mul(radius, angle), k.polynomial(square, 6, sineTerm))
	return a, k.mul(radius, k.polynomial(square, 7, cosineTerm))
}

// minusTwoLog splits u into 2^e·m with m near 1, and uses log m = 2 artanh((m-1)/(m+1)).
func minusTwoLog(k *kernel, u *value) *value {
	bits := k.cast(u32, u)
	exponent := k.shift(opShiftRightSigned, k.sub(bits, k.word(math.Float32bits(math.Sqrt2/2))), 23)
	m := k.cast(f32, k.sub(bits, k.shift(opShiftLeft, exponent, 23)))
	s := k.apply(opDiv, k.sub(m, k.float(f32, 1)), k.add(m, k.float(f32, 1)))
	series := k.polynomial(k.mul(s, s), 4, func(i int) float64 { return -4 / float64(2*i+1) })
	return k.mulAdd(series, s, k.mul(k.signedToFloat(exponent), k.float(f32, -2*math.Ln2)))
}
