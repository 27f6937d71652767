package fokkerplanck

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A block is one population's stationary density on one grid, with the mean fields held fixed.
type block struct {
	*grid
	solvedAt     []float64
	density      []float64
	outputs      []float64
	coupling     *coupling // nil until it is needed
	lastCoupling coupling  // lends its space to the next

	still   resolvent[float64] // at zero
	shifted resolvent[float64]
	shift   float64
	// turning is for the last two complex values, the later first: a Hopf point needs a frequency and its double.
	turning   [2]resolvent[complex128]
	frequency [2]complex128
	joined    []complex128

	spare wave // working space
}

func newBlock(g *grid) *block {
	b := &block{grid: g, density: make([]float64, g.n), outputs: make([]float64, len(g.Outputs)), still: g.realResolvent()}
	b.spare = b.newWave()
	return b
}

// solve does nothing if the point is that of the last call.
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
	b.stationary(b.density, b.still)
	vec.Affine(b.density, 1/b.mass(b.density), b.density, 0)
	b.apply(nil, b.outputs, 0, symbols, b.density)
	return nil
}

// removeMass takes away the multiple of the stationary density that rounding leaves in a solution.
func (b *block) removeMass(x []float64) { vec.AddScaled(x, x, -b.mass(x), b.density) }

// resolveReal applies (lambda - L)⁻¹ to a change of density that has no mass.
func (b *block) resolveReal(x []float64, lambda float64) {
	r := b.still
	if lambda != 0 {
		if b.shifted == nil {
			b.shifted = b.realResolvent()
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
	b.resolveComplex(w, lambda)
}

// resolveComplex takes a refractory time exactly, even if lambda is real.
func (b *block) resolveComplex(w wave, lambda complex128) {
	sign := math.Copysign(1, imag(lambda))
	upper := complex(real(lambda), sign*imag(lambda))
	if upper != b.frequency[0] {
		slices.Reverse(b.turning[:])
		slices.Reverse(b.frequency[:])
	}
	if b.turning[0] == nil {
		b.turning[0], b.joined = b.complexResolvent(), make([]complex128, b.n)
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

func (b *block) rate() float64 {
	if !b.Fires {
		return 0
	}
	return b.outputs[len(b.Means)]
}
