package equations

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/expr"
)

// A Landmark is a place where a formula jumps, has a kink, or changes over a short distance.
// Samples cannot be trusted to find those, so they are read from the formula.
type Landmark struct {
	X          float64
	Width      float64 // of a smooth change; zero if there is none
	Jump, Kink bool
}

// A LandmarkTable holds, for each switch in some formulas, its argument and two derivatives of that.
type LandmarkTable []switchTable

type switchTable struct {
	kind   expr.SwitchKind
	linear bool
	table  *expr.Table
}

// LandmarkTable is empty for formulas that are plainly smooth.
func (s *Set) LandmarkTable(formulas ...*expr.Node) LandmarkTable {
	var tables LandmarkTable
	g := s.Graph
	for _, sw := range g.Switches(formulas...) {
		slope := g.Partial(sw.Argument, g.X())
		linear := !slope.HasX() && len(g.Switches(sw.Argument)) == 0
		if !linear || sw.Kind < expr.Bump {
			tables = append(tables, switchTable{sw.Kind, linear, g.Tabulate(sw.Argument, slope, g.Partial(slope, g.X()))})
		}
	}
	return tables
}

// Margin is a distance from a jump at x that rounding cannot bridge, and that is negligible beside a length.
func Margin(x, length float64) float64 { return 4e-15*math.Abs(x) + 1e-12*length }

// LocalLength is a length for the Margin beyond a panel that was resolved. That of the whole interval would not do
// between far cut-offs, where all that matters happens in a tiny part of it.
func LocalLength(panel, whole float64) float64 { return min(whole, 1e6*panel) }

// mostLandmarks bounds the work on a formula that switches without end.
const mostLandmarks = 2000

// Find lists the landmarks from one place to another, and those just beyond, rising. Arguments that are not linear
// in x are sampled finely enough for a given length, and at their own extremes.
func (t LandmarkTable) Find(symbols []float64, from, to, length float64) []Landmark {
	const perLength, mostSamples = 64, 1 << 14
	if len(t) == 0 || !(from < to) {
		return nil
	}
	from, to = from-length/perLength, to+length/perLength
	var found []Landmark
	for _, sw := range t {
		a := argument{symbols: symbols}
		a.sampler = sw.table.Sampler(a.x[:])
		var zeros, turns []float64
		if sw.linear {
			zeros = a.linearZero(from, to)
		} else {
			samples := evenly(from, to, int(min(perLength*max((to-from)/length, 1), mostSamples)))
			for _, l := range found {
				samples = append(samples, l.X)
			}
			slices.Sort(samples)
			turns = a.zeros(1, samples)
			if sw.kind < expr.Bump {
				zeros = a.zeros(0, slices.Sorted(slices.Values(append(samples, turns...))))
			}
		}
		if sw.kind >= expr.Bump {
			zeros = turns
		}
		for _, x := range zeros[:min(len(zeros), mostLandmarks-len(found))] {
			if l := a.landmark(sw.kind, x); l.Width < length {
				found = append(found, l)
			}
		}
	}
	return merged(found, length)
}

func evenly(from, to float64, steps int) []float64 {
	x := make([]float64, steps+1)
	for i := range x {
		x[i] = from + (to-from)*float64(i)/float64(steps)
	}
	return x
}

// merged sorts landmarks, takes the narrowest for jumps, and joins those that coincide.
func merged(found []Landmark, length float64) (distinct []Landmark) {
	slices.SortFunc(found, func(a, b Landmark) int { return cmp.Compare(a.X, b.X) })
	for _, l := range found {
		margin := Margin(l.X, length)
		if l.Width > 0 && l.Width < margin/20 {
			l.Width, l.Jump = 0, true
		}
		last := len(distinct) - 1
		if last < 0 || l.X-distinct[last].X > margin/2 {
			distinct = append(distinct, l)
			continue
		}
		distinct[last].Jump, distinct[last].Kink = distinct[last].Jump || l.Jump, distinct[last].Kink || l.Kink
		if distinct[last].Width == 0 || l.Width > 0 && l.Width < distinct[last].Width {
			distinct[last].Width = l.Width
		}
	}
	return distinct
}

// An argument evaluates that of a switch at one place at a time.
type argument struct {
	symbols  []float64
	sampler  *expr.Sampler
	x, value [1]float64
}

func (a *argument) at(x float64, derivative int) float64 {
	a.x[0] = x
	a.sampler.Move(nil)
	a.sampler.Bind(a.symbols)
	a.sampler.Values(a.value[:], derivative)
	return a.value[0]
}

func (a *argument) linearZero(from, to float64) []float64 {
	slope := a.at(0, 1)
	x := -a.at(0, 0) / slope
	x -= a.at(x, 0) / slope
	if x >= from && x <= to {
		return []float64{x}
	}
	return nil
}

// zeros bisects each change of sign between samples.
func (a *argument) zeros(derivative int, samples []float64) (zeros []float64) {
	const halvings = 56
	before := a.at(samples[0], derivative)
	for i, hi := range samples[1:] {
		lo, after := samples[i], a.at(hi, derivative)
		if (before < 0 && after >= 0 || before >= 0 && after < 0) && len(zeros) < mostLandmarks {
			for range halvings {
				if middle := (lo + hi) / 2; (a.at(middle, derivative) < 0) == (before < 0) {
					lo = middle
				} else {
					hi = middle
				}
			}
			zeros = append(zeros, hi)
		}
		before = after
	}
	return zeros
}

func (a *argument) landmark(kind expr.SwitchKind, x float64) Landmark {
	l := Landmark{X: x, Jump: kind == expr.Jump, Kink: kind == expr.Kink}
	switch kind {
	case expr.Step:
		l.Width = 1 / math.Abs(a.at(x, 1))
	case expr.Bump:
		l.Width = 1 / math.Sqrt(math.Abs(a.at(x, 2)))
	case expr.Pinch:
		l.Width = math.Sqrt(math.Abs(a.at(x, 0) / a.at(x, 2)))
	default:
	}
	return l
}

// narrowShare is the part of a typical length below which a smooth change needs panels of its own.
const narrowShare = 1. / 16

// IsNarrow reports whether panels and cells that suit a length could miss the landmark.
func (l Landmark) IsNarrow(length float64) bool {
	return l.Jump || l.Kink || l.Width < narrowShare*length
}

// Stops lists, rising, where panels must end between two places, the second among them. A panel has a node on its
// upper end, so it stops just short of a jump. Panels widen away from a smooth change.
func Stops(landmarks []Landmark, length, from, to float64, others ...float64) []float64 {
	stops := slices.Clone(others)
	for _, l := range landmarks {
		if !l.IsNarrow(length) {
			continue
		}
		stops = append(stops, l.X-Margin(l.X, length))
		for _, widths := range [...]float64{1, 3, 9, 27} {
			if l.Width > 0 {
				stops = append(stops, l.X-widths*l.Width, l.X+widths*l.Width)
			}
		}
	}
	stops = slices.DeleteFunc(stops, func(x float64) bool { return !(x > from && x < to) })
	slices.Sort(stops)
	return append(slices.Compact(stops), to)
}
