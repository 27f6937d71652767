package timeseries

import "math"

// Sums hold the first four powers of independent values about a point near their mean, so that no digits cancel.
type Sums struct {
	About  float64
	powers [5]float64
}

// Add takes in a value.
func (s *Sums) Add(value float64) {
	term := 1.0
	for k := range s.powers {
		s.powers[k] += term
		term = float64(term * (value - s.About))
	}
}

// Merge takes in sums about the same point.
func (s *Sums) Merge(other Sums) {
	for k, sum := range other.powers {
		s.powers[k] += sum
	}
}

// Count is the number of values.
func (s *Sums) Count() int { return int(s.powers[0]) }

// Estimates returns the mean and CV with their standard errors, or NaN if there are too few values.
func (s *Sums) Estimates() (mean, meanSE, cv, cvSE float64) {
	n := s.powers[0]
	d, p2, p3, p4 := s.powers[1]/n, s.powers[2]/n, s.powers[3]/n, s.powers[4]/n
	if mean = s.About + d; n < 2 {
		return mean, math.NaN(), math.NaN(), math.NaN()
	}
	m2, m3, m4 := max(p2-d*d, 0), p3-3*d*p2+2*d*d*d, p4-4*d*p3+6*d*d*p2-3*d*d*d*d
	spread := math.Sqrt(m2 * n / (n - 1))
	if cv = spread / mean; m2 > 0 {
		cvSE = cv * math.Sqrt(max((m4/(m2*m2)-1)/4-m3/(m2*mean)+m2/(mean*mean), 0)/n)
	}
	return mean, spread / math.Sqrt(n), cv, cvSE
}

// A Histogram counts values in equal bins, and those outside them too.
type Histogram struct {
	From, To float64
	Counts   []float64
	Total    float64
}

// Add takes in a value.
func (h *Histogram) Add(value float64) {
	h.Total++
	if at := (value - h.From) / (h.To - h.From); at >= 0 && at < 1 {
		h.Counts[int(at*float64(len(h.Counts)))%len(h.Counts)]++
	}
}

// Density returns the middle of each bin, and the probability density in it.
func (h *Histogram) Density() (x, density []float64) {
	width := (h.To - h.From) / float64(len(h.Counts))
	for i, count := range h.Counts {
		x, density = append(x, h.From+(float64(i)+0.5)*width), append(density, count/(h.Total*width))
	}
	return x, density
}
