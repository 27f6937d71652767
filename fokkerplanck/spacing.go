package fokkerplanck

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
)

// A spacing says how an interval's cells are shared out, for any number of them. It never changes.
// It was made for certain ends and landmarks, and is stretched to follow them as parameters move.
type spacing struct {
	ends   equations.Ends
	top    float64 // the ceiling
	length float64 // that is typical of the interval
	// crossing is the time that units take to pass, without any wait for an escape.
	crossing float64
	marks    []equations.Landmark
	// edges are those of the panels, and weights count the cells that are wanted below each.
	edges, weights []float64
	swept          []bool // by panel
}

func (s *spacing) equal(t *spacing) bool {
	return s == t || s != nil && t != nil && s.ends == t.ends && slices.Equal(s.marks, t.marks) &&
		slices.Equal(s.edges, t.edges) && slices.Equal(s.weights, t.weights) && slices.Equal(s.swept, t.swept)
}

func (s *spacing) sweeps() bool { return s != nil && slices.Contains(s.swept, true) }

// extension gives the length and the weight over which cells widen by an e-fold, under the lowest panel.
func (s *spacing) extension() (length, weight float64) {
	if s.ends.Reset > s.edges[0] {
		return s.ends.Reset - s.edges[0], s.weightAt(s.ends.Reset)
	}
	return s.length, cellsPerLength
}

func (s *spacing) weightAt(x float64) float64 {
	if x < s.edges[0] {
		length, weight := s.extension()
		return -weight * math.Asinh((s.edges[0]-x)/length)
	}
	return interpolate(s.edges, s.weights, x)
}

func (s *spacing) placeOf(weight float64) float64 {
	if weight < 0 {
		length, unit := s.extension()
		return s.edges[0] - length*math.Sinh(-weight/unit)
	}
	return interpolate(s.weights, s.edges, weight)
}

// between is the index of the last of the rising values that lies below a place, but never the very last.
func between(rising []float64, at float64) int {
	i, _ := slices.BinarySearch(rising, at)
	return min(max(i-1, 0), len(rising)-2)
}

func interpolate(x, y []float64, at float64) float64 {
	i := between(x, at)
	return y[i] + (y[i+1]-y[i])*((at-x[i])/(x[i+1]-x[i]))
}

// A reach is a part of an interval with a node on each end.
type reach struct{ from, to float64 }

// anchors are the reach's ends and the landmarks inside it.
func (r reach) anchors(marks []equations.Landmark, length float64) []float64 {
	anchors := []float64{r.from}
	for _, l := range marks {
		if margin := equations.Margin(l.X, length) / 2; l.X > r.from+margin && l.X < r.to-margin {
			anchors = append(anchors, l.X)
		}
	}
	return append(anchors, r.to)
}

// equidistribute places nodes on a reach so that all cells have the same weight, with one node on each landmark.
// The spacing knows that reach as then. It also says which cells are swept.
func (s *spacing) equidistribute(x []float64, swept []bool, now, then reach, marks []equations.Landmark) {
	cells := len(x) - 1
	anchors, former := now.anchors(marks, s.length), then.anchors(s.marks, s.length)
	if len(anchors) > len(x) {
		anchors = []float64{now.from, now.to}
	}
	if len(anchors) != len(former) {
		former = nil
		for _, anchor := range anchors {
			former = append(former, interpolate([]float64{now.from, now.to}, []float64{then.from, then.to}, anchor))
		}
	}
	parts, lowest := len(anchors)-1, s.weightAt(then.from)
	whole, first := s.weightAt(then.to)-lowest, 0
	for k := range parts {
		from, to := s.weightAt(former[k]), s.weightAt(former[k+1])
		last := cells - (parts - 1 - k)
		if share := (to - lowest) / whole; k < parts-1 && share < 1 {
			last = max(k+1+int(math.Round(float64(cells-parts)*share)), first+1)
		}
		below := former[k]
		for j := first + 1; j <= last; j++ {
			at := s.placeOf(from + (to-from)*float64(j-first)/float64(last-first))
			share := (at - former[k]) / (former[k+1] - former[k])
			x[j] = at + (1-share)*(anchors[k]-former[k]) + share*(anchors[k+1]-former[k+1])
			swept[j-1], below = s.swept[between(s.edges, (below+at)/2)], at
		}
		x[first], x[last], first = anchors[k], anchors[k+1], last
	}
}
