package dynamics

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// Scales has the size of a large change in each observable. It is nil for a model with densities, whose observables
// are measured against one, or against their value.
type Scales []float64

// Unit is the size of a large change in the i-th observable.
func (s Scales) Unit(i int) float64 {
	if s == nil {
		return 1
	}
	return s[i]
}

// Magnitude is the size to which errors in a value of the i-th observable are in proportion. An offset adds nothing.
func (s Scales) Magnitude(i int, value float64) float64 {
	if s == nil {
		return math.Abs(value)
	}
	return min(math.Abs(value), s[i])
}

// Least returns the smaller of two scales for each observable.
func (s Scales) Least(other Scales) (least Scales) {
	for i, unit := range s {
		least = append(least, min(unit, other[i]))
	}
	return least
}

// Orient turns the phase of a complex vector as Rest.Mode promises.
func Orient(a, b []float64) (re, im []float64) {
	turn := cmplx.Rect(1, -math.Atan2(2*vec.Dot(a, b), vec.Dot(a, a)-vec.Dot(b, b))/2)
	re, im = make([]float64, len(a)), make([]float64, len(a))
	for i := range a {
		z := turn * complex(a[i], b[i])
		re[i], im[i] = real(z), imag(z)
	}
	size := floats.Norm(re, 2)
	floats.Scale(1/size, re)
	floats.Scale(1/size, im)
	return re, im
}
