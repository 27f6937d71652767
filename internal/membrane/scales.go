package membrane

import (
	"math"
	"slices"
)

// A variable whose size lies between these is in a unit that suits it, and has a scale of one.
const leastOrdinary, greatestOrdinary = 1e-2, 1e3

// Scale is the size of a variable, below which its errors count absolutely and not relatively.
func (n *Neuron) Scale(variable int) float64 { return n.scales[variable] }

// WithSizes returns a copy whose scales suit the sizes that the variables are found to have. A zero changes nothing.
func (n *Neuron) WithSizes(sizes []float64) *Neuron {
	twin := *n
	twin.scales = slices.Clone(n.scales)
	for i, size := range sizes {
		if size >= leastOrdinary && size <= greatestOrdinary {
			twin.scales[i] = 1
		} else if size > 0 && size < math.MaxFloat64 {
			twin.scales[i] = size
		}
	}
	return &twin
}

// guessSizes takes the initial values, or how far each variable would move with the voltage held at the level.
func (n *Neuron) guessSizes() []float64 {
	size, flow := len(n.Names), n.Flow()
	y, sizes, slopes := slices.Clone(n.Initial), make([]float64, size), make([]float64, size)
	y[n.Voltage] = n.Level
	flow.Derivative(slopes, 0, y)
	jacobian, fastest := flow.Jacobian(), flow.FastestRate()
	for i, initial := range n.Initial {
		rate := math.Abs(jacobian[i*size+i])
		if rate == 0 {
			rate = fastest
		}
		sizes[i] = max(math.Abs(initial), math.Abs(y[i]))
		if moved := math.Abs(slopes[i]) / rate; i != n.Voltage && moved < math.MaxFloat64 {
			sizes[i] = max(sizes[i], moved)
		}
	}
	return sizes
}
