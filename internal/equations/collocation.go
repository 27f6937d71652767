package equations

import (
	"math"
	"sync"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/radau"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A Collocation solves the backward equation B·w' + A·w = source across a probe's panel, by Radau's method.
// That needs no short steps where w relaxes fast, and never divides by B, which may be zero.
type Collocation struct {
	matrix  linalg.Square
	weights vec.Column // B over the panel's length
}

type collocationRule struct {
	// The slopes at the nodes come from the value at zero, and by a matrix from the values there.
	fromStart vec.Column
	slopes    [vec.ColumnHeight * vec.ColumnHeight]float64 // by columns
	// highest pick out the last two Legendre coefficients of values at the nodes.
	highest [2]vec.Column
}

var panelRule = sync.OnceValue(func() *collocationRule {
	rule := ProbeRule
	c := &collocationRule{}
	for i, row := range radau.Derivatives(append([]float64{0}, rule.Nodes...))[1:] {
		c.fromStart[i] = row[0]
		for j, entry := range row[1:] {
			c.slopes[j*vec.ColumnHeight+i] = entry
		}
	}
	for k := range c.highest {
		degree := len(rule.Nodes) - 1 - k
		for i, x := range rule.Nodes {
			c.highest[k][i] = float64(2*degree+1) * rule.Weights[i] * radau.Legendre(degree, x)
		}
	}
	return c
})

// Tail is the size of what a polynomial through values at a probe's nodes fails to resolve.
func Tail(values []float64) float64 {
	highest := &panelRule().highest
	var last, before float64
	for i, v := range (*vec.Column)(values) {
		last, before = last+float64(v*highest[0][i]), before+float64(v*highest[1][i])
	}
	return math.Abs(last) + math.Abs(before)
}

// Factor takes the coefficients that a probe holds for a panel of some length.
func (c *Collocation) Factor(probe *Probe, length float64) {
	const n = vec.ColumnHeight
	entries := c.matrix.Entries[:]
	for i, b := range probe.Diffusion {
		c.weights[i] = b / length
	}
	for filled := copy(entries, c.weights[:]); filled < len(entries); filled *= 2 {
		copy(entries[filled:], entries[:filled])
	}
	vec.Mul(entries, entries, panelRule().slopes[:])
	for i, a := range probe.Drift {
		entries[i*n+i] += a
	}
	c.matrix.Factor(1e-300)
}

// Solve replaces the source at the nodes, which counts times a gain, by the solution from an initial value.
func (c *Collocation) Solve(w []float64, gain, initial float64) {
	fromStart := &panelRule().fromStart
	for i := range w {
		w[i] = w[i]*gain - c.weights[i]*fromStart[i]*initial
	}
	c.matrix.Solve(w)
}
