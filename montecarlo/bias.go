package montecarlo

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// warnOfBias holds the bias of the steps and of the start against the standard errors that a run has reached.
func (r *recorder) warnOfBias(t *tally, p Population, warn func(format string, args ...any)) {
	symbols := slices.Clone(r.symbols)
	for i, series := range r.record.Series {
		r.Observed(symbols)[i] = series.Mean
	}
	from, to := t.domain(r.Set, t.Population, symbols)
	x := floats.Span(make([]float64, probePoints), from, to)
	mean := newProfile(r.Set, t.Population, symbols, x)
	// Feedback may shrink the error of a rate, but it shrinks the bias alike. So that of independent units counts.
	relativeError := max(p.RateSE/p.Rate, p.CV/math.Sqrt(float64(p.Spikes)))

	// Measured on leaky neurons, a threshold raises the rate by this share of the step times the leak and the CV.
	const thresholdBias = 0.14
	bias := thresholdBias * r.dt * math.Abs(median(mean.slope)) * p.CV
	if t.core != nil {
		bias = substepDelay * r.dt * p.Rate
	}
	if t.barriers != nil && bias > 2*relativeError {
		warn("the step of %g biases the rate of %s by about %.1g of itself, before any feedback. That is more than "+
			"its standard error: %g would do",
			r.dt, t.Name, bias, roundDown(r.dt*relativeError/bias/2))
	}

	// The errors of independent units come from their scatter, so nothing else would notice what they share: the start.
	if t.byUnit && t.Fires && r.plan.transient == 0 && !r.driven && !r.UsesTime() {
		rates := r.record.Series[t.Rate()].Values
		later := stat.Mean(rates[len(rates)/5:], nil)
		if math.Abs(p.Rate-later) > 2*p.RateSE {
			warn("the start shifts the rate of %s by more than its standard error, since after a fifth of the time "+
				"it is about %.4g: give a transient", t.Name, later)
		}
	}

	const unseenShift = 0.003
	for _, input := range r.Uses(t.Drift, t.Noise) {
		if input < r.FirstRate || input >= r.FirstVariable || r.driven {
			continue
		}
		if shift := r.countingShift(t, symbols, input, mean); shift > unseenShift {
			warn("the input of %s is not linear in %s, which counts only %.2g spikes in a step, "+
				"and that shifts the input by %.1g of itself: raise the size, or let the rate act through a variable",
				t.Name, r.Observables[input], r.Observed(symbols)[input]*float64(t.size)*r.dt, shift)
		}
	}
}

// countingShift is how far the drift or diffusion, averaged over a Poisson count of spikes in a step, is from that at
// the mean rate, relatively. It uses the Gaussian quadrature of two points for that law.
func (r *recorder) countingShift(t *tally, symbols []float64, rate int, mean profile) (shift float64) {
	symbols, exposure := slices.Clone(symbols), float64(t.size)*r.dt
	count := r.Observed(symbols)[rate] * exposure
	half := math.Sqrt(count + 0.25)
	var drift, variance [probePoints]float64
	for _, side := range []float64{-1, 1} {
		r.Observed(symbols)[rate] = max(count+0.5+side*half, 0) / exposure
		at, weight := newProfile(r.Set, t.Population, symbols, mean.x), (half-side/2)/(2*half)
		for i := range drift {
			drift[i] += weight * (at.drift[i] - mean.drift[i])
			variance[i] += weight * (at.noise[i]*at.noise[i] - mean.noise[i]*mean.noise[i])
		}
	}
	shift = floats.Norm(drift[:], 1) / floats.Norm(mean.drift, 1)
	if power := floats.Dot(mean.noise, mean.noise); power > 0 {
		shift = max(shift, floats.Norm(variance[:], 1)/power)
	}
	return shift
}
