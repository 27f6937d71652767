package bifurcation

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/traits"
)

// A coordinate maps an unknown to a number in which a change of one is large. It is linear about the centre, and if
// it has a stretch, logarithmic far from it.
type coordinate struct {
	centre, width, stretch float64
	// lo and hi are the limits of a search, and from and to those of its first starts.
	lo, hi, from, to float64
	// furthest is where a curve is taken to run off to infinity.
	furthest float64
}

const (
	// openStretch makes a step of 0.02, far from the centre, one of 8%. A rate spans more decades, and takes 16%.
	openStretch, rateStretch = 4, 8
	// Equilibria are looked for up to so many widths away. Without a grid that costs little.
	searchedWidths, searchedExactWidths = 1e6, 1e9
	followedWidths                      = 1e6
	// A rate with no refractory time is searched, and followed, up to these multiples of its population's pace.
	searchedPaces, followedPaces = 1e5, 300
	// A range that is this many times wider than the scale of the formulas would hide their features.
	wideRange = 100
	// rangeMargin lets in an equilibrium that lies on the end of a range.
	rangeMargin = 0.01
)

func newCoordinate(b Bound, u traits.Unknown, exact bool) coordinate {
	c := coordinate{centre: (b.Min + b.Max) / 2, width: b.Max - b.Min, from: -0.5, to: 0.5}
	switch {
	case u.FiringRate:
		c = coordinate{width: min(u.Scale, b.Max), stretch: rateStretch}
		top := min(u.Greatest*(1+rangeMargin), searchedPaces*b.Max)
		c.lo, c.hi = c.of(max(u.Least-rangeMargin*c.width, -top)), c.of(top)
		c.to, c.furthest = c.of(min(u.Greatest, 10*b.Max)), c.of(followedPaces*b.Max)
		if !math.IsInf(u.Greatest, 1) {
			c.furthest = math.Inf(1)
		}
	case b.Open:
		c.stretch = openStretch
		if u.FinerAtZero {
			c.centre, c.width = 0, 2*u.Scale
			c.from, c.to = min(c.of(b.Min), -0.5), max(c.of(b.Max), 0.5)
		}
		if c.hi = c.reach(searchedWidths); exact {
			c.hi = c.reach(searchedExactWidths)
		}
		beyondStarts := max(-c.from, c.to) - 0.5
		c.hi += beyondStarts
		c.lo, c.furthest = -c.hi, c.reach(followedWidths)+beyondStarts
	case u.Scale > 0 && c.width > wideRange*u.Scale:
		margin := rangeMargin * c.width
		c = coordinate{centre: min(max(u.Initial, b.Min), b.Max), width: 2 * u.Scale, stretch: openStretch}
		if u.FinerAtZero {
			c.centre = min(max(0, b.Min), b.Max)
		}
		c.from, c.to, c.lo, c.hi = c.of(b.Min), c.of(b.Max), c.of(b.Min-margin), c.of(b.Max+margin)
		c.furthest = max(-c.lo, c.hi) + 0.5
	default:
		c.lo, c.hi, c.furthest = -0.5-rangeMargin, 0.5+rangeMargin, 4
	}
	return c
}

// reach is the coordinate at some number of widths from the centre.
func (c coordinate) reach(widths float64) float64 {
	if c.stretch == 0 {
		return widths
	}
	return math.Asinh(c.stretch*widths) / c.stretch
}

// of is the coordinate of a value.
func (c coordinate) of(u float64) float64 { return c.reach((u - c.centre) / c.width) }

// widths is the distance from the centre, in widths, at a coordinate.
func (c coordinate) widths(z float64) float64 {
	if c.stretch == 0 {
		return z
	}
	return math.Sinh(c.stretch*z) / c.stretch
}

func (c coordinate) value(z float64) float64 { return c.centre + c.width*c.widths(z) }

// slope is the derivative of widths.
func (c coordinate) slope(z float64) float64 {
	if c.stretch == 0 {
		return 1
	}
	return math.Cosh(c.stretch * z)
}

// joinedWith returns a coordinate that serves where either does.
func (c coordinate) joinedWith(other coordinate) coordinate {
	if c.stretch == 0 && other.stretch == 0 {
		lo := min(c.centre-c.width/2, other.centre-other.width/2)
		hi := max(c.centre+c.width/2, other.centre+other.width/2)
		c.centre, c.width = (lo+hi)/2, hi-lo
		return c
	}
	if other.width < c.width {
		c, other = other, c
	}
	c.stretch = max(c.stretch, other.stretch)
	c.furthest = max(c.furthest, math.Abs(c.of(other.value(other.furthest))))
	return c
}

// about returns the coordinate with its centre at z, where it has the same slope. Rounding is least at the centre.
func (c coordinate) about(z float64) coordinate {
	return coordinate{centre: c.value(z), width: c.width * c.slope(z), lo: -1, hi: 1, furthest: 1}
}
