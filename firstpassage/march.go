package firstpassage

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/invalid"
)

// A march carries the backward equation up from the floor, a panel at a time.
//
// Passage times add along the way, so each cumulant is the integral, from reset to threshold, of a slope w.
// With drift A and diffusion B, and w zero at a reflecting wall,
//
//	B·w1' + A·w1 = 1,   B·w2' + A·w2 = 2B·w1²,   B·w3' + A·w3 = 6B·w1·w2.
//
// Every term is positive, so no digits cancel even when the CV is tiny.
type march struct {
	*Neuron
	equations.Ends
	noiseless bool
	x         float64
	slopes    [3]scaled // at x
	cumulants [3]scaled
	// lowest and highest bound the drift across the panel that is being tried, and faintest the diffusion.
	lowest, highest, faintest float64
	// length sets the shortest panel.
	length float64
	// err adds up the panels' errors, and rounding that of the exponents.
	err, rounding float64
	// overwhelmed says that the noise was too weak for a float64 to resolve an escape.
	overwhelmed bool
}

const (
	// negligible is the number of e-folds after which something is forgotten.
	negligible = 45
	// mostGrowth is the number of e-folds that one panel can resolve when cubed.
	mostGrowth = 3
	mostPanels = 200_000
)

func (m *march) run() (Moments, error) {
	if why := m.begin(); why != "" {
		return silent(why), nil
	}
	h, stops := m.Top-m.x, m.stops(m.x, m.Ends)
	m.length = m.Span()
	for panels := 0; m.x < m.Top; panels++ {
		if panels == mostPanels {
			return Moments{}, fmt.Errorf("the drift or noise varies too much near x = %.6g for the backward equation to be resolved", m.x)
		}
		if m.x >= stops[0] {
			stops = stops[1:]
		}
		stop := stops[0]
		to := min(m.x+h, stop)
		if stop-to < h/20 {
			to = stop
		}
		h = to - m.x
		fall := m.probe.Across(m.symbols, m.x, to)
		if err := m.checkProbe(); err != nil {
			return Moments{}, err
		}
		m.lowest, m.highest = equations.Extremes(m.probe.Drift)
		if m.faintest, _ = equations.Extremes(m.probe.Diffusion); m.noiseless && m.lowest <= 0 {
			return silent(stalls), nil
		} else if !m.noiseless && m.faintest == 0 && m.isTrapped() {
			return Moments{}, invalid.Errorf("the noise of %s vanishes near x = %.6g, where the drift does not carry units on: "+
				"it may vanish only where the drift is positive, at the barrier, or everywhere", m.pop.Name, to)
		}
		shortest := 1e-13 * max(math.Abs(m.x), m.length)
		factor, taken := m.try(to, fall, h <= shortest)
		if h = max(h*factor, shortest/2); taken {
			m.x = to
		}
	}
	return m.moments(), nil
}

// isTrapped reports whether the probe holds a place with neither noise nor a forward drift.
func (m *march) isTrapped() bool {
	for i, b := range m.probe.Diffusion {
		if b == 0 && m.probe.Drift[i] <= 0 {
			return true
		}
	}
	return false
}

const stalls = "with no noise, the drift stops short of the threshold"

// begin sets the slopes where the noise vanishes, since the equations leave them no freedom there.
func (m *march) begin() (silence string) {
	m.probe.Across(m.symbols, m.Top, m.x)
	last := len(m.probe.X) - 1
	switch drift := m.probe.Drift[last]; {
	case m.probe.Diffusion[last] > 0:
	case drift > 0:
		m.slopes[0] = scale(1/drift, 0)
	case m.noiseless:
		return stalls
	default:
		return "it can come to rest on the barrier, where there is no noise and the drift does not lift it"
	}
	return ""
}

// try crosses the panel that the probe holds, unless it is too long. It returns the factor for the next length.
func (m *march) try(to, fall float64, shortest bool) (factor float64, taken bool) {
	h, lowest, highest := to-m.x, m.lowest, m.highest
	growth := 0.0
	for i, a := range m.probe.Drift {
		if a < 0 { // with no noise, the others would add 0/0
			growth -= h * m.probe.Rule.Weights[i] * a / m.probe.Diffusion[i]
		}
	}
	if m.overwhelmed = m.overwhelmed || growth > mostGrowth && shortest || m.slopes[0].power > 1e13; m.overwhelmed {
		return m.climb(fall, shortest || (highest < 0 || lowest > 0) && m.panel.isSmooth(m.probe))
	}
	live := len(m.slopes)
	if math.Abs(fall) > mostGrowth && (highest < 0 || lowest > 0) && !m.noiseless && m.panel.isSmooth(m.probe) {
		if live = m.liveSlopes(to, fall, min(math.Abs(lowest), math.Abs(highest))); live == 0 {
			m.coast(0, fall)
			return 2, true
		}
	}
	if growth > mostGrowth {
		return min(max(0.9*mostGrowth/growth, 0.3), 0.8), false
	}
	return m.collocate(to, fall, growth, live, shortest)
}

func (m *march) collocate(to, fall, growth float64, live int, shortest bool) (factor float64, taken bool) {
	h, lowest, highest := to-m.x, m.lowest, m.highest
	slopes, integrals, tail := m.panel.solve(m.probe, h, m.slopes[:live])
	// A drift that crosses zero is known there only to the rounding of x.
	blur := 4e-16 * max(math.Abs(m.x), math.Abs(to)) * (highest - lowest) / max(m.faintest, h*lowest)
	allowed := 3e-10 + min(blur, 0.01)
	if !(tail <= allowed) && !shortest {
		return 0.5, false
	}
	copy(m.slopes[:live], slopes[:])
	if m.coast(live, fall); tail <= allowed {
		m.err, m.length = max(m.err, tail), equations.LocalLength(h, m.Span())
	}
	for k := 0; m.x >= m.Reset && k < len(integrals); k++ {
		m.cumulants[k] = m.cumulants[k].plus(integrals[k])
	}
	if !(tail <= allowed) {
		return 2, true
	}
	if highest < 0 && m.slopes[0].times(scale(-highest, 0)).log() > negligible {
		return max((m.Top-to)/(2*h), 1), true // from here on, a long panel may be skipped
	}
	return min(max(0.9*math.Pow(allowed/tail, 1./18), 0.9), 4, 0.95*mostGrowth/growth), true
}

// liveSlopes returns how many slopes must be solved for across a panel. The rest only grow or decay by their own
// momentum, and add nothing that matters to the cumulants. That crosses a billion e-folds in a few dozen panels.
func (m *march) liveSlopes(to, fall, slowest float64) int {
	w, b := m.slopes, scale(6*slices.Max(m.probe.Diffusion), 0)
	margin := func(k int, source scaled) float64 { return w[k].times(scale(slowest, 0)).per(source).log() }
	if next := min(to+(to-m.x), m.Top); fall < 0 {
		if !(margin(0, scale(1, 0)) > negligible) || next == to {
			return len(w)
		}
		// The higher slopes lose track, but are slaves of the first again within the growth that is to come.
		if m.probe.Across(m.symbols, to, next) < -negligible && slices.Max(m.probe.Drift) < 0 {
			return 0
		}
		m.probe.Across(m.symbols, m.x, to)
		return len(w)
	}
	for k, source := range slices.Backward([]scaled{scale(1, 0), b.times(w[0]).times(w[0]), b.times(w[0]).times(w[1])}) {
		spent := w[k].times(scale(to-m.x, 0)).per(m.cumulants[k]).log() < -negligible
		if !(margin(k, source) > fall+negligible) || m.x >= m.Reset && !spent {
			return k + 1
		}
	}
	return 0
}

// climb keeps only the exponent of the mean, which is all that a float64 can hold of it by then.
func (m *march) climb(fall float64, simple bool) (factor float64, taken bool) {
	if !simple {
		return 0.5, false
	}
	m.slopes[0] = m.slopes[0].plus(scale(1, 0))
	last := len(m.probe.X) - 1
	if m.coast(0, fall); m.probe.X[last] >= m.Reset {
		layer := min(m.probe.Diffusion[last]/math.Abs(m.probe.Drift[last]), m.Span())
		m.cumulants[0] = m.cumulants[0].plus(m.slopes[0].times(scale(layer, 0)))
	}
	return 2, true
}

// coast carries the slopes from the first on across a panel without their sources.
func (m *march) coast(first int, fall float64) {
	for k := first; k < len(m.slopes); k++ {
		m.slopes[k] = m.slopes[k].times(exponential(-fall))
		m.rounding += 1e-15 * math.Abs(fall)
	}
}

func (m *march) moments() Moments {
	mean, spread := m.cumulants[0].plus(scale(m.Refractory, 0)), m.cumulants[1].sqrt()
	result := Moments{
		Mean: mean.over(0), Log10Mean: mean.log() / math.Ln10, Rate: scale(1, 0).per(mean).over(0),
		CV: spread.per(mean).over(0), Skewness: m.cumulants[2].per(m.cumulants[1].times(spread)).over(0),
		Error: m.err + min(m.rounding, 1e-9) + 1e-13,
	}
	result.Log10MeanError = result.Error/math.Ln10 + 1e-13*math.Abs(result.Log10Mean)
	if m.overwhelmed { // escapes are then a Poisson process
		result.CV, result.Skewness = 1, 2
	}
	return result
}
