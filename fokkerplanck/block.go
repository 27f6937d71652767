package fokkerplanck

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A block is one population's stationary density on one grid, with the mean fields held fixed.
type block struct {
	*grid
	solvedAt []float64
	density  []float64
	outputs  []float64
	coupling *coupling // nil until it is needed

	still   *resolvent[float64] // at zero
	shifted *resolvent[float64]
	shift   float64
	// turning is for the last two complex values, the later first: a Hopf point needs a frequency and its double.
	turning   [2]*resolvent[complex128]
	frequency [2]complex128
	joined    []complex128
}

func newBlock(g *grid) *block {
	return &block{grid: g, density: make([]float64, g.n), outputs: make([]float64, len(g.Outputs)), still: newResolvent[float64](g)}
}

// solve finds the null vector of the operator by one step of inverse iteration, which is exact to rounding.
func (b *block) solve(symbols, point []float64) error {
	if b.solvedAt != nil && slices.Equal(b.solvedAt, point) {
		return nil
	}
	b.freeze(symbols)
	if err := b.check(symbols); err != nil {
		b.solvedAt = nil
		return err
	}
	b.solvedAt, b.coupling, b.shift, b.frequency = append(b.solvedAt[:0], point...), nil, 0, [2]complex128{}
	b.still.factor(0)
	vec.Fill(b.density, 1)
	b.still.solve(b.density)
	vec.Affine(b.density, 1/(b.h*vec.Sum(b.density)), b.density, 0)
	b.apply(nil, b.outputs, 0, symbols, b.density)
	return nil
}

// removeMass takes away the multiple of the stationary density that rounding leaves in a solution.
func (b *block) removeMass(x []float64) { vec.AddScaled(x, x, -b.h*vec.Sum(x), b.density) }

// resolveReal applies (lambda - L)⁻¹ to a change of density that has no mass.
func (b *block) resolveReal(x []float64, lambda float64) {
	r := b.still
	if lambda != 0 {
		if b.shifted == nil {
			b.shifted = newResolvent[float64](b.grid)
		}
		if r = b.shifted; lambda != b.shift {
			b.shift = lambda
			r.factor(lambda)
		}
	}
	r.solve(x)
	b.removeMass(x)
}

// A wave is a complex change of density, as its real and imaginary parts.
type wave [2][]float64

func (b *block) newWave() wave { return wave{make([]float64, b.n), make([]float64, b.n)} }

// resolve is resolveReal for complex numbers. One factorisation serves a conjugate pair.
func (b *block) resolve(w wave, lambda complex128) {
	if imag(lambda) == 0 {
		for _, part := range w {
			if !isZero(part) {
				b.resolveReal(part, real(lambda))
			}
		}
		return
	}
	sign := math.Copysign(1, imag(lambda))
	upper := complex(real(lambda), sign*imag(lambda))
	if upper != b.frequency[0] {
		slices.Reverse(b.turning[:])
		slices.Reverse(b.frequency[:])
	}
	if b.turning[0] == nil {
		b.turning[0], b.joined = newResolvent[complex128](b.grid), make([]complex128, b.n)
	}
	if upper != b.frequency[0] {
		b.frequency[0] = upper
		b.turning[0].factor(upper)
	}
	for j := range b.joined {
		b.joined[j] = complex(w[0][j], sign*w[1][j])
	}
	b.turning[0].solve(b.joined)
	for j, z := range b.joined {
		w[0][j], w[1][j] = real(z), sign*imag(z)
	}
	b.removeMass(w[0])
	b.removeMass(w[1])
}

func isZero(x []float64) bool { return !slices.ContainsFunc(x, func(v float64) bool { return v != 0 }) }

// speed is the typical rate at which the population's slowest modes turn or decay.
func (b *block) speed() float64 {
	return floats.Norm(b.coefficients[advection], 1)/float64(b.n) + floats.Max(b.coefficients[diffusion])
}

// firesRarely reports that the rate is so small that differences cannot give its leading digits, or its sign.
func (b *block) firesRarely() bool { return math.Abs(b.outputs[len(b.Means)]) < 1e-6*b.speed() }

// escapeRate is the stationary flux in closed form. With Φ the integral of advection over diffusion B,
//
//	J = (1 - exp(-Φ(2π))) / ∫ dx/B(x) ∫ exp(Φ(x) - Φ(y)) dy,   y from x to x + 2π.
//
// When escapes are rare the inner integrand vanishes at its ends, and the trapezoidal rule is spectrally accurate.
func (b *block) escapeRate() float64 {
	cellIntegral := []float64{68323. / 120960, -9531. / 120960, 1879. / 120960, -191. / 120960}
	n, potential := b.n, make([]float64, b.n+1)
	slope := func(j int) float64 { return b.coefficients[advection][(j+n)%n] / b.coefficients[diffusion][(j+n)%n] }
	for j := range n {
		potential[j+1] = potential[j]
		for r, w := range cellIntegral {
			potential[j+1] += b.h * w * (slope(j-r) + slope(j+1+r))
		}
	}
	turn, ahead := potential[n], make([]float64, n+1)
	ahead[n] = math.Inf(-1)
	for j := n - 1; j >= 0; j-- {
		ahead[j] = logAdd(ahead[j+1], -potential[j])
	}
	behind, total := math.Inf(-1), math.Inf(-1)
	for j := range n {
		total = logAdd(total, potential[j]+logAdd(ahead[j], behind-turn)-math.Log(b.coefficients[diffusion][j]))
		behind = logAdd(behind, -potential[j])
	}
	size := math.Exp(max(-turn, 0)-total) * -math.Expm1(-math.Abs(turn)) / (b.h * b.h)
	if turn < 0 && size > 0 {
		return -size
	}
	return size
}

func logAdd(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }
