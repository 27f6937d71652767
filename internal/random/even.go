package random

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/portable"
)

// Even returns the k-th of a list of points that fills the unit cube evenly, starting from its centre.
// It steps by the powers of the generalised golden ratio.
func Even(k, dimensions int) []float64 {
	ratio := 2.0
	for range 30 {
		ratio = portable.Root(1+ratio, dimensions+1)
	}
	point := make([]float64, dimensions)
	for i := range point {
		_, point[i] = math.Modf(0.5 + float64(float64(k)*math.Pow(ratio, -float64(i+1))))
	}
	return point
}
