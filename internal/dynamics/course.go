package dynamics

import (
	"math"
	"slices"
	"sort"
)

// A Course is the observables along a trajectory, at uneven times, and the polynomials through them.
type Course struct {
	Times  []float64
	Values [][]float64 // [time][observable]
	// Closed says that the course is one period of a cycle.
	Closed bool
	// Abrupt says that a run of short steps may hold a fast jump. Otherwise it is taken for an integrator's start, and
	// thinned.
	Abrupt bool
}

// stencil is the number of times that each polynomial goes through.
const stencil = 6

// Add appends a copy of the observables. It drops a time that crowds its neighbour, which would magnify errors,
// but never the first or the newest.
func (c *Course) Add(t float64, observed []float64) {
	const crowded = 6
	n := len(c.Times)
	gap := func(i int) float64 { return c.Times[i] - c.Times[i-1] }
	short := func() bool { return n >= 3 && crowded*gap(n-1) < gap(n-2) }
	dwarfed := func() bool { return crowded*gap(n-1) < t-c.Times[n-1] }
	if short() && (!c.Abrupt || dwarfed()) {
		n--
	}
	for n >= 2 && (t <= c.Times[n-1] || dwarfed() && (!c.Abrupt || n == 2)) {
		n--
	}
	c.Times, c.Values = append(c.Times[:n], t), append(c.Values[:n], slices.Clone(observed))
}

// Span is the length of the course, which starts at time zero.
func (c *Course) Span() float64 { return c.Times[len(c.Times)-1] }

// At sets dst to the observables at a time. A closed course repeats, and another stays at its ends.
func (c *Course) At(dst []float64, t float64) {
	first, count, weights := c.weights(t)
	clear(dst)
	for k, w := range weights[:count] {
		for i, value := range c.Values[first+k] {
			dst[i] += w * value
		}
	}
}

// Value is At for one observable.
func (c *Course) Value(observable int, t float64) (value float64) {
	first, count, weights := c.weights(t)
	for k, w := range weights[:count] {
		value += w * c.Values[first+k][observable]
	}
	return value
}

// weights are Lagrange's. Where an abrupt course's steps change so fast that they would magnify errors, fewer are used.
func (c *Course) weights(t float64) (first, count int, weights [stencil]float64) {
	const mostGain = 30 // Lebesgue's function, which is below 4 for even steps
	if c.Closed {
		t -= c.Span() * math.Floor(t/c.Span())
	}
	t = min(max(t, 0), c.Span())
	count = min(stencil, len(c.Times))
	after := sort.SearchFloat64s(c.Times, t)
	for first = min(max(after-stencil/2, 0), len(c.Times)-count); ; count-- {
		times, gain := c.Times[first:first+count], 0.0
		for k, at := range times {
			above, below := 1.0, 1.0
			for j, other := range times {
				if j != k {
					above, below = above*(t-other), below*(at-other)
				}
			}
			weights[k] = above / below
			gain += math.Abs(weights[k])
		}
		if !c.Abrupt || gain < mostGain || count <= 2 {
			return first, count, weights
		}
		// The end with the shorter steps is the one that magnifies.
		last := count - 1
		if first+last <= after || first < after-1 && times[1]-times[0] < times[last]-times[last-1] {
			first++
		}
	}
}

// Moments returns the mean of an observable over time, and its standard deviation.
func (c *Course) Moments(observable int) (mean, deviation float64) {
	gauss := [3][2]float64{{0.1127016653792583, 5. / 18}, {0.5, 8. / 18}, {0.8872983346207417, 5. / 18}}
	origin, square := c.Values[0][observable], 0.0
	for i, end := range c.Times[1:] {
		for _, node := range gauss {
			width := end - c.Times[i]
			value, weight := c.Value(observable, c.Times[i]+node[0]*width)-origin, node[1]*width/c.Span()
			mean, square = mean+weight*value, square+weight*value*value
		}
	}
	return origin + mean, math.Sqrt(max(square-mean*mean, 0))
}

// Range returns the least and the greatest value of an observable.
func (c *Course) Range(observable int) (least, greatest float64) {
	low, high := 0, 0
	for i, values := range c.Values {
		if values[observable] < c.Values[low][observable] {
			low = i
		}
		if values[observable] > c.Values[high][observable] {
			high = i
		}
	}
	return c.extreme(observable, low, -1), c.extreme(observable, high, 1)
}

// Peaks returns the local maxima of an observable that stand out by a hundredth of its range, in order of time.
func (c *Course) Peaks(observable int) (peaks []float64) {
	least, greatest := c.Range(observable)
	n, first, count, notch := len(c.Times), 0, len(c.Times), (greatest-least)/100
	value := func(i int) float64 { return c.Values[i%n][observable] }
	for i := 0; c.Closed && i < n; i++ { // a closed course is read from its lowest point round to there
		if count = n + 1; value(i) < value(first) {
			first = i
		}
	}
	turn, rising := first, false
	for i := first; i < first+count; i++ {
		switch change := value(i) - value(turn); {
		case rising == (change > 0):
			turn = i
		case math.Abs(change) > notch:
			if rising {
				peaks = append(peaks, c.extreme(observable, turn%n, 1))
			}
			turn, rising = i, !rising
		}
	}
	return peaks
}

// extreme refines a maximum, or with sign -1 a minimum, around the i-th time by ternary search.
func (c *Course) extreme(observable, i int, sign float64) float64 {
	last := len(c.Times) - 1
	from, to := c.Times[max(i-1, 0)], c.Times[min(i+1, last)]
	if c.Closed && (i == 0 || i == last) {
		from, to = c.Times[last-1]-c.Span(), c.Times[1]
	}
	for range 36 {
		a, b := (2*from+to)/3, (from+2*to)/3
		if sign*c.Value(observable, a) < sign*c.Value(observable, b) {
			from = a
		} else {
			to = b
		}
	}
	return sign * max(sign*c.Value(observable, from), sign*c.Values[i][observable])
}

// Rises returns all observables at each moment at which one of them rises through a level.
func (c *Course) Rises(observable int, level float64) (crossings [][]float64) {
	for i, values := range c.Values[1:] {
		if !(c.Values[i][observable] < level && values[observable] >= level) {
			continue
		}
		from, to := c.Times[i], c.Times[i+1]
		for range 40 {
			if middle := (from + to) / 2; c.Value(observable, middle) < level {
				from = middle
			} else {
				to = middle
			}
		}
		crossing := make([]float64, len(values))
		c.At(crossing, from)
		crossings = append(crossings, crossing)
	}
	return crossings
}
