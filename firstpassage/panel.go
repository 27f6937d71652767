package firstpassage

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A panel solves for the slopes of the cumulants across one stretch.
type panel struct {
	equations.Collocation
	values [3]vec.Column
	ratio  []float64
	// floors are slopes too small to matter. Where the noise fades, rounding leaves the higher ones no digits.
	floors [3]scaled
}

// isSmooth reports whether the probe's integral of A/B is good to rounding.
func (p *panel) isSmooth(probe *equations.Probe) bool {
	p.ratio = append(p.ratio[:0], probe.Drift...)
	vec.Div(p.ratio, p.ratio, probe.Diffusion)
	from, to := probe.X[0], probe.X[len(probe.X)-1]
	rounding := 1e-14 * math.Abs(to) * (slices.Max(p.ratio) - slices.Min(p.ratio)) / (to - from)
	return equations.Tail(p.ratio) < 1e-9*math.Abs(vec.Dot(p.ratio, probe.Rule.Weights))+rounding
}

// setFloors takes a probe across the whole interval. The floors are a thousandth of the slopes under its fastest drift.
func (p *panel) setFloors(probe *equations.Probe, span float64) {
	p.floors = [3]scaled{}
	faintest, strongest := equations.Extremes(probe.Diffusion)
	if faintest == strongest {
		return
	}
	lowest, highest := equations.Extremes(probe.Drift)
	slowness := scale(1/(max(highest, -lowest)+strongest/span), 0)
	gain := scale(strongest, 0).times(slowness).times(slowness)
	p.floors[1] = scale(1e-3, 0).times(slowness).times(gain)
	p.floors[2] = p.floors[1].times(gain)
}

// solve returns the slopes at the far end, their integrals, and their largest relative tail.
func (p *panel) solve(probe *equations.Probe, h float64, start []scaled) (end, integrals [3]scaled, worst float64) {
	const n = vec.ColumnHeight
	p.Factor(probe, h)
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
		p.Solve(w, scale(1, sourcePower).over(powers[k]), start[k].over(powers[k]))
		_, largest := equations.Extremes(w)
		size := scale(max(largest, 0), 0)
		vec.Affine(w, scale(1, 0).over(size.power), w, 0)
		powers[k] += size.power
		end[k], integrals[k] = scale(math.Abs(w[n-1]), powers[k]), scale(h*vec.Dot(w, probe.Rule.Weights), powers[k])
		if miss := equations.Tail(w); miss != 0 {
			worst = max(worst, miss/max(math.Abs(w[n-1]), p.floors[k].over(powers[k])))
		}
	}
	return end, integrals, worst
}
