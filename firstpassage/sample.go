package firstpassage

import "math"

// Deviation says how far the mean or the CV of a sample of intervals lies from these, in standard deviations of
// a normal law. It allows for the skewness, which makes a small sample's own standard errors too small whenever
// its mean is. The CV's true standard error needs a fourth moment, so it counts as at least cvSE, the sample's.
func (m Moments) Deviation(intervals int, mean, cv, cvSE float64) float64 {
	n := float64(intervals)
	// The cube root of Wilson and Hilferty makes a skewed mean normal.
	z, skew := (mean/m.Mean-1)/m.CV*math.Sqrt(n), m.Skewness/math.Sqrt(n)
	if skew > 1e-6 {
		z = 6/skew*(math.Cbrt(1+skew*z/2)-1) + skew/6
	}
	// The kurtosis is that of the inverse Gaussian with this skewness.
	// The error is that of the logarithm, by the delta method.
	kurtosis := 3 + 5*m.Skewness*m.Skewness/3
	relative := max(math.Sqrt(((kurtosis-1)/4-m.Skewness*m.CV+m.CV*m.CV)/n), cvSE/cv)
	return max(math.Abs(z), math.Abs(math.Log(cv/m.CV))/relative)
}
