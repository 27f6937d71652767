package firstpassage

import (
	"fmt"
	"math"

	"github.com/spikeflux/spikeflux/internal/equations"
)

// A tilt is the integral of A/B round a circle, and that of its size.
type tilt struct {
	fall, size float64
	panels     int
}

func (n *Neuron) tilt(ends equations.Ends) (t tilt) {
	from := ends.Reset
	for _, stop := range n.stops(from, ends) {
		t.add(n, from, stop)
		from = stop
	}
	return t
}

// add halves a stretch until it is smooth. The fall is NaN if that takes too many panels, or the noise vanishes.
func (t *tilt) add(n *Neuron, from, to float64) {
	const mostTiltPanels, shortest = 2000, 1e-14
	fall := n.probe.Across(n.symbols, from, to)
	switch t.panels++; {
	case t.panels > mostTiltPanels || !(math.Abs(fall) < math.Inf(1)):
		t.fall = math.NaN()
	case to-from < shortest*max(1, math.Abs(to)) || to-from < 1 && n.panel.isSmooth(n.probe):
		t.fall, t.size = t.fall+fall, t.size+math.Abs(fall)
	default:
		t.add(n, from, (from+to)/2)
		t.add(n, (from+to)/2, to)
	}
}

// aroundCircle serves units that may slip back by whole turns. No floor bounds those, however high the barrier between turns.
// But the slopes repeat with each turn, which fixes them one after another.
func (n *Neuron) aroundCircle(ends equations.Ends, t tilt) (Moments, error) {
	doubt := 1e-15 * t.size
	if t.fall <= 100*doubt {
		return silent(neverReturns), nil
	}
	var repeating [3]scaled
	for k := 0; ; k++ {
		m := &march{Neuron: n, Ends: ends, x: ends.Reset, slopes: repeating}
		result, err := m.run()
		if err != nil || k == len(repeating) {
			result.Error += 5 * doubt / t.fall
			result.Log10MeanError += doubt / t.fall
			return result, err
		}
		repeating[k] = m.slopes[k].per(scale(-math.Expm1(-t.fall), 0))
	}
}

// slipError bounds what the forward equation misses of the units that slip back. Its grid can end at a high barrier
// between two turns; and if slips are slow enough, the hazard seems to hold still before they have begun.
func (n *Neuron) slipError(ends equations.Ends, mean, tol float64) float64 {
	t := n.tilt(ends)
	if !(t.fall > 0) {
		return 0
	}
	n.probe.Across(n.symbols, ends.Reset, ends.Top)
	lowest, highest := equations.Extremes(n.probe.Drift)
	slip, settling := math.Exp(-t.fall), 10/max(-lowest, highest)
	if mean > settling*max(100, slip/tol) {
		return slip
	}
	floor, _ := n.probe.GridFloor(n.symbols, ends, tol)
	return math.Pow(slip, max(1, (ends.Reset-floor)/ends.Span()))
}

// allowForSlips widens the errors of the grid's samples.
func (d *Distribution) allowForSlips(slip, mean, tol float64) {
	for i := range d.Samples {
		s := &d.Samples[i]
		s.DensityError, s.SurvivalError = s.DensityError+slip/mean, s.SurvivalError+slip
		if slip > 0.01*s.Survival {
			s.Hazard = math.NaN()
		}
	}
	if slip > tol {
		d.Converged = false
		d.Warnings = append(d.Warnings, fmt.Sprintf(
			"the interval density leaves out units that slip back over a high barrier, so it has errors of up to %.2g; the moments include them", slip))
	}
}
