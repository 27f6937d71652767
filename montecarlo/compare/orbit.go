package compare

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/montecarlo"
)

// An orbit is the path of the infinite system's mean fields, as straight steps between its samples.
type orbit struct {
	fields []int
	times  []float64
	points [][]float64
	// lengths are measured along the path, from its start to each point.
	lengths []float64
}

func newOrbit(e *fokkerplanck.Evolution, fields []int) *orbit {
	o := &orbit{fields: fields, times: e.Times, lengths: make([]float64, len(e.Times))}
	for k := range e.Times {
		point := make([]float64, len(fields))
		for i, field := range fields {
			point[i] = e.Series[field].Values[k]
		}
		if o.points = append(o.points, point); k > 0 {
			o.lengths[k] = o.lengths[k-1] + floats.Distance(point, o.points[k-1], 2)
		}
	}
	return o
}

// squaredGaps gives the mean square gap over the fields at each of a network's samples.
func (o *orbit) squaredGaps(n *montecarlo.Network, atSameTime bool) []float64 {
	const mostSamples = 5000 // more would cost time and add little, being correlated
	var gaps []float64
	point := make([]float64, len(o.fields))
	for k := 0; k < len(n.Times); k += len(n.Times)/mostSamples + 1 {
		for i, field := range o.fields {
			point[i] = n.Series[field].Values[k]
		}
		step := min(max(sort.SearchFloat64s(o.times, n.Times[k])-1, 0), len(o.times)-2)
		gap := o.gapAt(point, step, (n.Times[k]-o.times[step])/(o.times[step+1]-o.times[step]))
		if !atSameTime {
			gap = o.leastGap(point, gap)
		}
		gaps = append(gaps, gap*gap/float64(len(o.fields)))
	}
	return gaps
}

// gapAt is the distance from a point to the orbit a fraction of the way through a step.
func (o *orbit) gapAt(point []float64, step int, fraction float64) float64 {
	squares := 0.0
	for i, from := range o.points[step] {
		gap := point[i] - from - fraction*(o.points[step+1][i]-from)
		squares += gap * gap
	}
	return math.Sqrt(squares)
}

// leastGap lowers a known gap to the least, to one part in a thousand. The path cannot come nearer by more than
// its own length, so most of it is skipped.
func (o *orbit) leastGap(point []float64, least float64) float64 {
	for step := 0; step+1 < len(o.points); {
		var projection, squares float64
		for i, from := range o.points[step] {
			chord := o.points[step+1][i] - from
			projection, squares = projection+chord*(point[i]-from), squares+chord*chord
		}
		if projection > 0 {
			least = min(least, o.gapAt(point, step, min(projection/squares, 1)))
		}
		here := o.gapAt(point, step, 0)
		least = min(least, here)
		step = max(step+1, sort.SearchFloat64s(o.lengths, o.lengths[step]+here-0.999*least)-1)
	}
	return least
}
