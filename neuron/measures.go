package neuron

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/spiketrain"
)

// settled is how far, relatively, the last intervals may differ and still make a period.
const settled = 0.01

// findPeriod returns the mean of the last third of the intervals, and how much they and the one before still differ.
func findPeriod(spikes []float64, end float64) (period, scatter float64) {
	intervals := slices.Collect(spiketrain.Intervals([][]float64{spikes}))
	n := len(intervals)
	if n == 0 {
		return math.NaN(), math.NaN()
	}
	used := max(n/3, 1)
	period = (spikes[n] - spikes[n-used]) / float64(used)
	last := intervals[n-min(max(used, 2), n):]
	if n == 2 { // the first interval is seldom like the others
		last = intervals[1:]
	}
	scatter = slices.Max(last) - slices.Min(last)
	switch {
	case scatter > settled*period || end-spikes[n] > (1+2*settled)*period:
		return math.NaN(), math.NaN()
	case n == 1:
		return period, math.NaN()
	case n == 2:
		scatter = math.Abs(intervals[1] - intervals[0])
	}
	return period, scatter
}

// compare sets the errors to a factor times the differences from another run. They are NaN if that is nil.
func (r *run) compare(result, other *Result, factor float64) {
	period, scatter := findPeriod(result.Spikes, r.span.To)
	result.Period, result.PeriodError, result.SpikesError = period, scatter, math.NaN()
	result.FinalError = slices.Repeat([]float64{math.NaN()}, len(result.Final))
	if other == nil {
		return
	}
	for i, value := range result.Final {
		result.FinalError[i] = factor * math.Abs(value-other.Final[i])
	}
	otherPeriod, _ := findPeriod(other.Spikes, r.span.To)
	result.PeriodError += factor * math.Abs(period-otherPeriod)
	result.SpikesError = factor * r.largestShift(result.Spikes, other.Spikes)
}

// largestShift pairs the spikes in order. One that has no partner must have slipped over an end of the span.
func (r *run) largestShift(a, b []float64) (shift float64) {
	if len(a) < len(b) {
		a, b = b, a
	}
	if len(b) > 0 && len(a) > 1 && math.Abs(a[1]-b[0]) < math.Abs(a[0]-b[0]) && r.span.From > 0 {
		shift, a = a[0]-r.span.From, a[1:]
	} else if len(b) > 1 && math.Abs(b[1]-a[0]) < math.Abs(b[0]-a[0]) && r.span.From > 0 {
		shift, b = b[0]-r.span.From, b[1:]
	}
	for i, t := range a {
		if i < len(b) {
			shift = max(shift, math.Abs(t-b[i]))
		} else {
			shift = max(shift, r.span.To-t)
		}
	}
	return shift
}

func (r *run) measureRate(result *Result) {
	if period := result.Period; !math.IsNaN(period) {
		result.Rate, result.RateError = 1/period, result.PeriodError/(period*period)
		if len(result.Spikes) < 4 {
			result.Warnings = append(result.Warnings, "the period rests on one interval: lengthen the time")
		}
		return
	}
	counted := r.span
	if r.Current == nil && !r.neuron.Forced && !r.neuron.Noisy {
		counted.From += r.Time / 2
	}
	count := spiketrain.Count(spiketrain.Within([][]float64{result.Spikes}, counted))
	result.Rate, result.RateError = float64(count)/counted.Duration(), min(float64(count), 1)/counted.Duration()
	if result.knownUntil < r.span.To {
		unknown := spiketrain.Span{From: max(counted.From, result.knownUntil), To: counted.To}
		doubtful := spiketrain.Count(spiketrain.Within([][]float64{result.Spikes}, unknown))
		result.RateError = float64(doubtful+1) / counted.Duration()
	}
}
