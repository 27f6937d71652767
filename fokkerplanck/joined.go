package fokkerplanck

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/equations"
)

// This file holds what differs on an interval that is a circle cut open. Its top node is its lowest one.

func (v *interval) spikeAngle(symbols []float64) float64 {
	angle := equations.Value(v.Spike, symbols) / (2 * math.Pi)
	return 2 * math.Pi * (angle - math.Floor(angle))
}

// fluxAtGauge interpolates between the faces on the two sides of the spike angle's node, by the mass on each side.
func (v *interval) fluxAtGauge() float64 {
	return v.faces[v.gauge] + v.gaugeShare*(v.faces[v.gauge+1]-v.faces[v.gauge])
}

func (v *interval) freezeGauge() {
	b := v.frozenCoefficients()[diffusion]
	lower, upper := (v.gauge+v.held-1)%v.held, v.gauge
	under, over := v.widths[lower], v.widths[upper]
	if v.companions[lowerBeyond][upper] > 0 {
		under, over = under/b[lower], over/b[upper]
	}
	v.gaugeShare = under / (under + over)
}

// stationaryOnRing is the discrete closed form, in logarithms. With H the density that has no flux,
// and c = 1/(upward·H) the resistance of a cell, n[j]/H[j] is H[last]·Σ c above j + H[0]·Σ c below j.
func (v *interval) stationaryOnRing(dst []float64) {
	n := v.held
	level, resistance := make([]float64, n+1), make([]float64, n)
	for j := range n {
		up := math.Log(v.frozen[upward][j])
		level[j+1], resistance[j] = level[j]+up-math.Log(v.frozen[downward][j]), -up-level[j]
	}
	sum := math.Inf(-1)
	for j := n - 1; j >= 0; j-- {
		sum = logAdd(sum, resistance[j])
		dst[j] = sum + level[n]
	}
	sum, peak := math.Inf(-1), math.Inf(-1)
	for j := range n {
		dst[j] = level[j] + logAdd(dst[j], sum)
		sum, peak = logAdd(sum, resistance[j]), max(peak, dst[j])
	}
	for j := range n {
		dst[j] = math.Exp(dst[j]-peak) * v.volumes[j]
	}
}

// onAngles interpolates values at the nodes to n equally spaced angles.
func (v *interval) onAngles(values []float64, n int) []float64 {
	even := equations.Angles(n)
	for i, angle := range even {
		even[i] = interpolate(v.x, values, angle)
	}
	return even
}
