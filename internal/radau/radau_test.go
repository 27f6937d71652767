package radau

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/reference"
)

func TestPolynomialsAreExact(t *testing.T) {
	for _, n := range []int{2, 7, 20} {
		r := New(n)
		power := func(k int) (values []float64) {
			for _, x := range r.Nodes {
				values = append(values, math.Pow(x, float64(k)))
			}
			return values
		}
		reference.Near(t, "the integral", floats.Dot(r.Weights, power(2*n-2)), 1/float64(2*n-1), 1e-14)
		reference.Near(t, "the value", floats.Dot(Lagrange(r.Nodes, 0.9), power(n-1)), math.Pow(0.9, float64(n-1)), 1e-13)
		reference.Near(t, "the slope", floats.Dot(Derivatives(r.Nodes)[n-1], power(n-1)), float64(n-1), 1e-11)
	}
}
