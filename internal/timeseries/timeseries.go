// Package timeseries holds what the solvers share about series of values in time.
package timeseries

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

const (
	mostTime    = 1e7
	mostSamples = 2_000_000
)

// Spacing checks a recorded time and the transient before it, and returns the time between samples.
// If none is asked for, it is at most 0.5 and gives from 1,000 to 100,000 samples.
func Spacing(time, transient, asked float64) (float64, error) {
	err := invalid.First(
		invalid.UnlessBetween("time", time, 1e-9, mostTime),
		invalid.UnlessBetween("transient", transient, 0, mostTime),
		invalid.UnlessNonNegative("sample", asked))
	switch {
	case err != nil:
		return 0, err
	case time < 1e-9*transient:
		return 0, invalid.Errorf("time %g is lost in rounding after a transient of %g: lengthen it", time, transient)
	case asked == 0:
		return max(min(0.5, time/1000), time/100_000), nil
	case time/asked > mostSamples:
		return 0, invalid.Errorf("sample = %g gives more than the limit of %d samples: raise it, or shorten the time", asked, mostSamples)
	}
	return asked, nil
}

// cosines is the number of terms, and so of degrees of freedom, behind a standard error.
const cosines = 16

// SumError is the standard error of the sum of a stationary series, given its deviations in equal spans of time.
//
// It is the mean power in the slowest few cosines. Unlike the spread of batch means, that is not inflated by
// fast oscillations or by regular firing. Drifts says that the slowest terms dwarf the rest, so that
// the series is too short or not stationary. With too few values the error is NaN.
func SumError(deviations []float64) (standardError float64, drifts bool) {
	const (
		slowest   = 4
		rareRatio = 9.6 // chance passes it once in a thousand
	)
	if len(deviations) < 2*cosines {
		return math.NaN(), false
	}
	var slow, fast float64
	for j := 1; j <= cosines; j++ {
		term := 0.0
		for i, d := range deviations {
			term += d * math.Cos(math.Pi*float64(j)*(float64(i)+0.5)/float64(len(deviations)))
		}
		if j <= slowest {
			slow += 2 * term * term
		} else {
			fast += 2 * term * term
		}
	}
	return math.Sqrt((slow + fast) / cosines), slow/slowest > rareRatio*fast/(cosines-slowest)
}

// Mean returns the mean of a stationary series and its standard error.
func Mean(values []float64) (mean, standardError float64) {
	const spans = 256
	n := float64(len(values))
	for _, v := range values {
		mean += v / n
	}
	deviations := make([]float64, min(spans, len(values)))
	for i, v := range values {
		deviations[i*len(deviations)/len(values)] += (v - mean) / n
	}
	standardError, _ = SumError(deviations)
	return mean, standardError
}

// TaperedMean weights a series with a smooth bump. On a cycle it nears the long-run mean faster than
// any power of the length, where a plain mean is off by part of a period.
func TaperedMean(values []float64) float64 {
	var sum, weights float64
	for i, v := range values {
		s := (float64(i) + 0.5) / float64(len(values))
		weight := math.Exp(-1 / (s * (1 - s)))
		sum, weights = sum+weight*v, weights+weight
	}
	return sum / weights
}
