package orbit

import (
	"math"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/traits"
	"github.com/spikeflux/spikeflux/internal/window"
)

// An axis is a window's, with the size under which errors in its parameter are measured absolutely.
type axis struct {
	window.Axis
	size float64
	// scale is a change of the parameter that matters to the formulas, or zero if that is not known.
	scale float64
}

// Miss measures an error in the parameter as Options.Tol is.
func (a axis) Miss(value, err float64) float64 {
	if a.Log {
		return err / value
	}
	return err / max(a.size, math.Abs(value))
}

// measure takes the size and the scale from the range and the formulas.
func (a *axis) measure(system bifurcation.System, p []float64) {
	const wide = 100
	a.size = min(1, max(math.Abs(a.From), math.Abs(a.To)))
	if source, ok := system.Equations().(traits.Source); ok {
		a.scale = source.ParameterScale(p, a.Index)
	}
	if a.scale > 0 {
		a.size = min(a.size, wide*a.scale)
	}
}

// narrowing is the factor by which a small step of the coordinate must shrink, in a wide window, to be small in the
// formulas.
func (a axis) narrowing(coordinate float64) float64 {
	const wide, leastPart = 10, 1e-4 // of the coordinate, whose rounding the step must stand out from
	if a.Log || a.scale == 0 {
		return 1
	}
	matters := wide * max(a.scale, math.Abs(a.Value(coordinate))) / (a.To - a.From)
	return min(max(matters, leastPart*coordinate), 1)
}
