package fokkerplanck

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// A circle holds a density by its values at equally spaced nodes. The rows of its flux table are the
// advection and the diffusion, and the flux is advection·n - (diffusion·n)'.
type circle struct {
	*grid
	*operators
	spikeAngle, checker *expr.Machine // of the ends
	coefficients        [2][]float64  // frozen
	ring                *vec.Ring     // its gauge is at the spike angle
	spare               [2][]float64  // for the ring's coefficients
	band                []float64     // working space of complex resolvents
}

func (p *problem) newCircle(pop *population, n int) *circle {
	c := &circle{operators: p.operatorsFor(n), spikeAngle: pop.ends.Machine(0), checker: pop.ends.Machine(0)}
	c.grid = &grid{
		population: pop, geometry: c, problem: p, n: n, unit: c.h, share: 1,
		fluxAt: samplersAt(pop.flux, c.x), meansAt: samplersAt(pop.means, c.x),
	}
	c.ring = vec.NewRing(n, c.stencil)
	for part := range c.spare {
		c.coefficients[part], c.spare[part] = make([]float64, n), make([]float64, n)
	}
	return c
}

func (c *circle) transport(dst []float64, order int, symbols, density []float64) (rate float64) {
	sampler := c.fluxAt[order]
	if sampler == nil {
		clear(dst)
		return 0
	}
	sampler.Bind(symbols)
	r := c.ring
	r.X, r.C[0], r.C[1] = c.affine(sampler, advection)
	r.Y, r.C[2], r.C[3] = c.affine(sampler, diffusion)
	if c.Fires && c.spikeAngle.Bind(symbols) {
		ends, _ := c.ReadEnds(c.spikeAngle.Scalars(symbols)) // check reports the error
		r.Gauge = c.weightsAt(ends.Top)
	}
	return r.Transport(dst, density[:c.n])
}

// affine gives a part of the flux's coefficients as gain·shape + offset.
func (c *circle) affine(sampler *expr.Sampler, part int) (shape []float64, gain, offset float64) {
	if m, ok := sampler.Monomial(part); ok {
		return m.Shape, *m.Gain, *m.Offset
	}
	sampler.Values(c.spare[part], part)
	return c.spare[part], 1, 0
}

func (c *circle) freeze(symbols []float64) {
	c.fluxAt[0].Bind(symbols)
	for part, values := range c.coefficients {
		c.fluxAt[0].Values(values, part)
	}
}

func (c *circle) check(symbols []float64) error {
	if _, err := c.ReadEnds(c.checker.Scalars(symbols)); err != nil {
		return err
	}
	return c.checkCoefficients(symbols, c.x, c.coefficients)
}

func (c *circle) speeds() (wave, decay float64) {
	return c.fastestWave * largest(c.coefficients[advection]) / c.h,
		c.fastestDecay * floats.Max(c.coefficients[diffusion]) / (c.h * c.h)
}

// largest is the greatest magnitude. Gonum's norm makes a call for each element.
func largest(x []float64) (size float64) {
	for _, v := range x {
		if v = math.Abs(v); v > size {
			size = v
		}
	}
	return size
}

func (c *circle) pace(float64) float64 {
	return floats.Norm(c.coefficients[advection], 1)/float64(c.n) + floats.Max(c.coefficients[diffusion])
}

func (c *circle) start(start model.Start) ([]float64, error) { return c.StartOnCircle(start, c.n), nil }

// stationary takes one step of inverse iteration, which is exact to rounding.
func (c *circle) stationary(dst []float64, still resolvent[float64]) {
	still.factor(0)
	vec.Fill(dst, 1)
	still.solve(dst)
}

// sharpest gives the fastest rate at which the frozen drift squeezes a density, and the number of nodes
// whose spacing is the width at which noise would stop it.
func (c *circle) sharpest() (nodes, squeeze float64) {
	for j, a := range c.coefficients[advection] {
		rate := (a - c.coefficients[advection][(j+1)%c.n]) / c.h
		spread := c.coefficients[diffusion][j]
		// Units do not stay where they are swept along, however faint the noise is there.
		if c.Noise.HasX() && a*(a-rate*c.h) > 0 {
			spread = max(spread, math.Abs(a)*c.h)
		}
		if n := 2 * math.Pi * math.Sqrt(rate/spread); n > nodes {
			nodes, squeeze = n, rate
		}
	}
	return nodes, squeeze
}

// nodesForHarmonics resolves those of a turning population. The weaker the noise, the more of them are lightly damped.
func (c *circle) nodesForHarmonics() float64 {
	return 8 * math.Cbrt(c.pace(0)/floats.Max(c.coefficients[diffusion]))
}

// roughness is the mass of the shortest waves in a density: about 1 for a spike, and tiny once it is resolved.
func (c *circle) roughness(density []float64) float64 {
	return c.h * floats.Norm(c.ring.Filter(density, c.wiggle), 1)
}

// nodesFor is the size of grid on which a density of some roughness here would have the wanted one.
func (c *circle) nodesFor(roughness, wanted float64) float64 {
	if !(roughness < unresolved) {
		return 2 * float64(c.n)
	}
	return float64(c.n) * math.Pow(roughness/wanted, 1/(c.order()-1))
}

type circleResolvent[T linalg.Scalar] struct {
	foldedBand[T]
	circle *circle
}

func (c *circle) realResolvent() resolvent[float64] {
	return circleResolvent[float64]{newFoldedBand[float64](c.folded, 2*c.reach), c}
}

func (c *circle) complexResolvent() resolvent[complex128] {
	return circleResolvent[complex128]{newFoldedBand[complex128](c.folded, 2*c.reach), c}
}

func (r circleResolvent[T]) factor(lambda T) {
	c := r.circle
	switch data := any(r.Data).(type) {
	case []float64:
		c.columns().Fill(data, c.coefficients[advection], c.coefficients[diffusion])
	case []complex128:
		if c.band == nil {
			c.band = make([]float64, len(data))
		}
		c.columns().Fill(c.band, c.coefficients[advection], c.coefficients[diffusion])
		for i, entry := range c.band {
			data[i] = complex(entry, 0)
		}
	}
	for j := 0; j < c.n && lambda != 0; j++ {
		r.Add(j, j, lambda)
	}
	// The floor need only be of the order of rounding, so typical coefficients do.
	a := c.coefficients[advection]
	drift, spread := math.Sqrt(vec.Dot(a, a)/float64(c.n)), math.Abs(vec.Sum(c.coefficients[diffusion]))/float64(c.n)
	r.Factor(linalg.From[T](1e-16 * (c.fastestWave*drift + c.fastestDecay*spread/c.h) / c.h))
}

// hasEvenNoise reports whether the noise is of one size all round, as escapeRate needs it to be.
func (c *circle) hasEvenNoise() bool {
	const mostContrast = 10
	faintest, strongest := equations.Extremes(c.coefficients[diffusion])
	return strongest < mostContrast*faintest
}

// escapeRate is the stationary flux in closed form. With Φ the integral of advection over diffusion B,
//
//	J = (1 - exp(-Φ(2π))) / ∫ dx/B(x) ∫ exp(Φ(x) - Φ(y)) dy,   y from x to x + 2π.
//
// When escapes are rare the inner integrand vanishes at its ends, and the trapezoidal rule is spectrally accurate.
func (c *circle) escapeRate() float64 {
	cellIntegral := []float64{68323. / 120960, -9531. / 120960, 1879. / 120960, -191. / 120960}
	n, potential := c.n, make([]float64, c.n+1)
	slope := func(j int) float64 { return c.coefficients[advection][(j+n)%n] / c.coefficients[diffusion][(j+n)%n] }
	for j := range n {
		potential[j+1] = potential[j]
		for r, w := range cellIntegral {
			potential[j+1] += c.h * w * (slope(j-r) + slope(j+1+r))
		}
	}
	turn, ahead := potential[n], make([]float64, n+1)
	ahead[n] = math.Inf(-1)
	for j := n - 1; j >= 0; j-- {
		ahead[j] = logAdd(ahead[j+1], -potential[j])
	}
	behind, total := math.Inf(-1), math.Inf(-1)
	for j := range n {
		total = logAdd(total, potential[j]+logAdd(ahead[j], behind-turn)-math.Log(c.coefficients[diffusion][j]))
		behind = logAdd(behind, -potential[j])
	}
	size := math.Exp(max(-turn, 0)-total) * -math.Expm1(-math.Abs(turn)) / (c.h * c.h)
	if turn < 0 && size > 0 {
		return -size
	}
	return size
}

func logAdd(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }
