package fokkerplanck

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// outputSizes gives each mean and rate a size in its own units, from the frozen grids: the largest value of a mean's
// formula, and the rate of units that would never wait.
func (f *flow) outputSizes() []float64 {
	sizes := make([]float64, f.FirstVariable)
	for _, g := range f.grids {
		values := make([]float64, g.n)
		for k := 0; k < len(g.Means) && g.layer == 0; k++ {
			g.meansAt[0].Bind(f.symbols)
			g.meansAt[0].Values(values, k)
			sizes[g.Outputs[k]] = largest(values)
		}
		if v, ok := g.geometry.(*interval); ok && g.Fires {
			sizes[g.Rate()] = 1 / v.crossing
		} else if g.Fires {
			sizes[g.Rate()] = g.pace(0)
		}
	}
	for i, size := range sizes {
		if !(size > 0 && size < math.Inf(1)) {
			sizes[i] = 1
		}
	}
	return sizes
}

// Values below one are measured absolutely only if they come within smallUnits of one. Others are in units too
// small for that.
const smallUnits = 100

// floor is the value below which the error of a series counts absolutely, whatever its units. The size is that
// of outputSizes, or zero for a variable.
func (s *Series) floor(other *Series, size float64) float64 {
	// A series that never comes near its size is zero by symmetry, or silent.
	const negligible, rounding = 1e-6, 1e-12
	var peak, sum, gap float64
	for k, value := range s.Values {
		if !math.IsNaN(value) {
			peak, sum, gap = max(peak, math.Abs(value)), sum+math.Abs(value), max(gap, math.Abs(value-other.Values[k]))
		}
	}
	if peak == 0 || size == 0 && peak < rounding && gap > peak/10 {
		return max(min(size, 1), peak/rounding, math.SmallestNonzeroFloat64/rounding)
	}
	return max(sum/float64(len(s.Values)), min(1, smallUnits*max(peak, negligible*size)))
}

// variableFloors are those for the steps of the next pass.
func (e *Evolution) variableFloors(first int) []float64 {
	var floors []float64
	for _, s := range e.Series[first:] {
		floor := min(1, smallUnits*largest(s.Values))
		if floor < 1e-10 || !vec.Finite(s.Values) {
			floor = 1
		}
		floors = append(floors, floor)
	}
	return floors
}
