package montecarlo

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
)

// taylorStep is the simplified Taylor scheme of weak order two (Kloeden and Platen, section 14.2).
func taylorStep(set *equations.Set, p *equations.Population, dt float64) *expr.Table {
	g := set.Graph
	noise, correction, square := noiseTerms(set, p, g.Partial(p.Drift, g.X()), dt)
	if noise.HasX() {
		size := g.Call("abs", noise)
		correction = g.Call("max", g.Call("min", correction, size), g.Scale(-1, size))
	}
	steady := g.Sub(g.Add(g.Scale(dt, p.Drift), g.Scale(dt*dt/2, generator(set, p, p.Drift))), square)
	return g.Tabulate(steady, g.Scale(math.Sqrt(dt), g.Add(noise, correction)), square)
}

// twoStepNoise returns the weights of √dt·z and √dt·(z² - 1), for a unit normal z, that make a network's steps of weak
// order two. They lack the drift's response to the noise, which its two-step formula carries.
func twoStepNoise(set *equations.Set, p *equations.Population, dt float64) (linear, square *expr.Node) {
	g := set.Graph
	noise, correction, square := noiseTerms(set, p, g.Number(0), dt)
	share := g.Call("max", g.Call("min", g.Div(correction, noise), g.Number(1)), g.Number(-1))
	return g.Mul(noise, g.Add(g.Number(1), share)), g.Scale(1/math.Sqrt(dt), square)
}

// generator is the mean rate at which a function of a unit's place changes.
func generator(set *equations.Set, p *equations.Population, f *expr.Node) *expr.Node {
	g := set.Graph
	slope := g.Partial(f, g.X())
	return g.Add(g.Mul(p.Drift, slope), g.Mul(set.Diffusion(p), g.Partial(slope, g.X())))
}

// noiseTerms are the weights of √dt·z, which is the noise and a correction, and of z² - 1. Where the noise vanishes its
// derivatives may not, and the expansion fails: the caller keeps the correction within the noise's size.
func noiseTerms(
	set *equations.Set, p *equations.Population, driftSlope *expr.Node, dt float64,
) (noise, correction, square *expr.Node) {
	g, spread := set.Graph, set.Diffusion(p)
	a, s, slope := p.Drift, p.Noise, func(f *expr.Node) *expr.Node { return g.Partial(f, g.X()) }
	square = g.Scale(dt/2, slope(spread))
	if !s.HasX() {
		return s, g.Scale(dt/2, g.Mul(driftSlope, s)), square
	}
	s = g.Add(s, g.Number(1e-150))
	bend := g.Sub(g.Mul(spread, slope(slope(spread))), g.Scale(0.5, g.Square(slope(spread))))
	along := g.Div(g.Add(g.Mul(a, slope(spread)), bend), s)
	return s, g.Scale(dt/2, g.Add(g.Mul(driftSlope, s), along)), square
}
