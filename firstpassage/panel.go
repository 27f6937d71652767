package firstpassage

import (
	"math"
	"slices"
	"sync"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/radau"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A panel solves B·w' + A·w = source by Radau collocation. That needs no short steps where w relaxes fast,
// and never divides by B, which may be zero.
type panel struct {
	matrix  linalg.Square
	values  [3]vec.Column
	weights vec.Column // B over the panel's length
	ratio   []float64
}

type collocation struct {
	// The slopes at the nodes come from the value at zero, and by a matrix from the values there.
	fromStart vec.Column
	slopes    [vec.ColumnHeight * vec.ColumnHeight]float64 // by columns
	// highest pick out the last two Legendre coefficients of values at the nodes.
	highest [2]vec.Column
}

var panelRule = sync.OnceValue(func() *collocation {
	rule := equations.ProbeRule
	c := &collocation{}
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

// tail is the size of what a polynomial through the values fails to resolve.
func tail(values []float64) float64 {
	highest := &panelRule().highest
	var last, before float64
	for i, v := range (*vec.Column)(values) {
		last, before = last+float64(v*highest[0][i]), before+float64(v*highest[1][i])
	}
	return math.Abs(last) + math.Abs(before)
}

// extremes is quicker than slices.Min and Max, since it does not look for NaN.
func extremes(values []float64) (least, most float64) {
	least, most = values[0], values[0]
	for _, v := range values {
		if v < least {
			least = v
		} else if v > most {
			most = v
		}
	}
	return least, most
}

// isSmooth reports whether the probe's integral of A/B is good to rounding.
func (p *panel) isSmooth(probe *equations.Probe) bool {
	p.ratio = append(p.ratio[:0], probe.Drift...)
	vec.Div(p.ratio, p.ratio, probe.Diffusion)
	from, to := probe.X[0], probe.X[len(probe.X)-1]
	rounding := 1e-14 * math.Abs(to) * (slices.Max(p.ratio) - slices.Min(p.ratio)) / (to - from)
	return tail(p.ratio) < 1e-9*math.Abs(vec.Dot(p.ratio, probe.Rule.Weights))+rounding
}

// solve returns the slopes at the far end, their integrals, and their largest relative tail.
func (p *panel) solve(probe *equations.Probe, h float64, start []scaled) (end, integrals [3]scaled, worst float64) {
	const n = vec.ColumnHeight
	rule, entries := panelRule(), p.matrix.Entries[:]
	for i, b := range probe.Diffusion {
		p.weights[i] = b / h
	}
	for filled := copy(entries, p.weights[:]); filled < len(entries); filled *= 2 {
		copy(entries[filled:], entries[:filled])
	}
	vec.Mul(entries, entries, rule.slopes[:])
	for i, a := range probe.Drift {
		entries[i*n+i] += a
	}
	p.matrix.Factor(1e-300)

	var powers [3]float64 // the values are in units of these powers of two
	for k := range start {
		w, sourcePower := p.values[k][:], 0.0
		if k == 0 {
			vec.Fill(w, 1)
		} else {
			for i, b := range probe.Diffusion[:len(w)] {
				w[i] = p.values[0][i] * p.values[k-1][i] * b * float64(k*(k+1))
			}
			sourcePower = powers[0] + powers[k-1]
		}
		if powers[k] = sourcePower; start[k].fraction != 0 {
			powers[k] = max(sourcePower-500, start[k].power)
		}
		source, initial := scale(1, sourcePower).over(powers[k]), start[k].over(powers[k])
		for i := range w {
			w[i] = w[i]*source - p.weights[i]*rule.fromStart[i]*initial
		}
		p.matrix.Solve(w)
		_, largest := extremes(w)
		size := scale(max(largest, 0), 0)
		vec.Affine(w, scale(1, 0).over(size.power), w, 0)
		powers[k] += size.power
		end[k], integrals[k] = scale(math.Abs(w[n-1]), powers[k]), scale(h*vec.Dot(w, probe.Rule.Weights), powers[k])
		if miss := tail(w); miss != 0 {
			worst = max(worst, miss/math.Abs(w[n-1]))
		}
	}
	return end, integrals, worst
}
