package bifurcation

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/window"
)

// An axis is a window's. If it is linear, and far wider than the changes of its parameter that matter to the model,
// its coordinate gains a logarithmic part about the parameter's own value. Nothing there is then squeezed.
type axis struct {
	window.Axis
	// size is that under which the parameter's error is measured absolutely.
	size float64
	// With y = asinh((value - centre)/scale), the coordinate is gain·y + (value - centre)/width - origin.
	// The gain is zero on a plain axis.
	centre, scale, gain, origin float64
}

func newAxis(plain window.Axis, value, scale float64) axis {
	const maxLogExtent = 6 // some 300 steps
	a := axis{Axis: plain, size: max(math.Abs(plain.From), math.Abs(plain.To), scale)}
	a.centre = min(max(value, a.From), a.To)
	a.scale = max(scale, math.Abs(a.centre)/10)
	if a.Log || scale == 0 || a.To-a.From < wideRange*a.scale {
		return a
	}
	lo, hi := math.Asinh((a.From-a.centre)/a.scale), math.Asinh((a.To-a.centre)/a.scale)
	a.size, a.gain = a.scale, min(1./openStretch, maxLogExtent/(hi-lo))
	a.origin, a.Extent = a.gain*lo+(a.From-a.centre)/(a.To-a.From), 1+a.gain*(hi-lo)
	return a
}

// At is the value of the parameter at a fraction of the extent.
func (a axis) At(fraction float64) float64 {
	if a.gain == 0 {
		return a.Axis.At(fraction)
	}
	return a.Value(fraction * a.Extent)
}

// Value is that of the parameter at a coordinate. The ends are exact.
func (a axis) Value(coordinate float64) float64 {
	switch {
	case a.gain == 0:
		return a.Axis.Value(coordinate)
	case coordinate == 0:
		return a.From
	case coordinate == a.Extent:
		return a.To
	}
	// Newton's method falls monotonically from this bound, since the function is convex.
	target, share := math.Abs(coordinate+a.origin), a.scale/(a.To-a.From)
	y := min(target/a.gain, math.Asinh(target/share))
	for range 60 {
		next := y - (a.gain*y+share*math.Sinh(y)-target)/(a.gain+share*math.Cosh(y))
		if !(next < y) {
			break
		}
		y = next
	}
	return a.centre + math.Copysign(a.scale*math.Sinh(y), coordinate+a.origin)
}

// rounding is the error in a value that comes from the rounding of its coordinate.
func (a axis) rounding(value float64) float64 {
	const ulps = 1e-15
	switch {
	case a.Log:
		return ulps * value * math.Log(a.To/a.From)
	case a.gain == 0:
		return ulps * (math.Abs(a.From) + math.Abs(value))
	}
	return ulps * a.Extent / a.gain * (a.scale + math.Abs(value-a.centre))
}
