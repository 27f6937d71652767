package odeflow

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A stepper is the working space of a Flow as an ode.System. There the state holds the logarithm of each variable that
// keeps its sign, and the value of each other.
type stepper struct {
	signs    []float64 // of the variables that keep theirs; zero for one that is zero
	start    []float64 // the values at the start of the leg
	y, rates []float64 // at the last call of Derivative
	matrix   []float64 // the Jacobian
	stepTol  float64
	watching bool // the leg
	derailed bool // a replayed step was far too long
}

func newStepper(n int) stepper {
	block := func() []float64 { return make([]float64, n) }
	return stepper{signs: block(), y: block(), rates: block(), matrix: make([]float64, n*n)}
}

// enter returns a state as the integrator's, and takes its signs.
func (f *Flow) enter(x []float64) []float64 {
	z := make([]float64, f.n)
	for i, a := range f.axes {
		switch f.signs[i] = math.Copysign(1, x[i]); {
		case f.forms[i] == plain:
			z[i] = a.value(x[i])
		case x[i] == 0:
			z[i], f.signs[i] = math.Log(a.unit), 0
		default:
			z[i] = a.toLog(x[i])
		}
	}
	return z
}

// leave sets a state and its variables from the integrator's.
func (f *Flow) leave(x, y, z []float64) {
	for i, a := range f.axes {
		switch {
		case f.forms[i] == plain:
			x[i], y[i] = a.coordinate(z[i]), z[i]
		case f.signs[i] == 0:
			x[i], y[i] = 0, 0
		default:
			x[i], y[i] = f.signs[i]*a.fromLog(z[i]), f.signs[i]*math.Exp(z[i])
		}
	}
}

// Derivative is that of the integrator's state.
func (f *Flow) Derivative(dst []float64, _ float64, z []float64) {
	for i, form := range f.forms {
		switch {
		case form == plain:
			f.y[i] = z[i]
		case f.signs[i] == 0:
			f.y[i] = tiny * f.axes[i].unit
		default:
			f.y[i] = f.signs[i] * max(math.Exp(z[i]), tiny*f.axes[i].unit)
		}
	}
	copy(dst, f.at(f.y))
	for i, form := range f.forms {
		if form == cancelling && math.Abs(f.y[i]) < comeback*f.axes[i].unit {
			dst[i] = f.meanSlope(i)
		} else if form != plain {
			dst[i] /= f.y[i]
		}
	}
	copy(f.rates, dst)
}

// meanSlope is a derivative over its variable, as the mean of its slope from zero to there, by Gauss's two-point rule.
func (f *Flow) meanSlope(i int) (mean float64) {
	value := f.y[i]
	for _, node := range [2]float64{0.21132486540518713, 0.7886751345948129} {
		f.y[i] = node * value
		mean += f.column(f.y, i)[i] / 2
	}
	f.y[i] = value
	return mean
}

// Norm measures a change against the variable's range, or against its value where that is far smaller.
func (f *Flow) Norm(change, z []float64) (size float64) {
	const nearZero, rounding = 1e-4, 2e-15
	for i, a := range f.axes {
		value := math.Abs(f.y[i])
		scale := max(a.unit, math.Abs(f.y[i]-f.start[i]))
		noise := rounding * max(value, scale)
		if f.forms[i] == plain {
			scale = min(scale, 10*value+nearZero*scale)
		} else {
			scale, noise = min(scale/value, 1), rounding*max(1, math.Abs(z[i]))
		}
		size = max(size, math.Abs(change[i])/max(scale, noise/f.stepTol))
	}
	return size
}

// StableStep is the longest explicit step that lets no decaying mode grow.
func (f *Flow) StableStep() float64 {
	const realLimit = 3.2
	f.Linearize()
	return realLimit / fastestRate(f.n, f.matrix)
}

// Linearize fixes the Jacobian of the integrator's state at the last call of Derivative.
func (f *Flow) Linearize() {
	if f.jacobian(f.matrix, f.y); f.watching {
		f.watchPulls(f.matrix)
	}
	for i, form := range f.forms {
		if form == plain {
			continue
		}
		for j := range f.n {
			if j != i {
				f.matrix[i*f.n+j] /= f.y[i]
				f.matrix[j*f.n+i] *= f.y[i]
			}
		}
		f.matrix[i*(f.n+1)] -= f.rates[i]
	}
}

// Factor returns the solver of I - h·J. It pivots on the variables over their units.
func (f *Flow) Factor(_ int, h float64) func([]float64) {
	n := f.n
	rows, units := make([]float64, n*n), f.Scales()
	for i, form := range f.forms {
		if form != plain {
			units[i] = 1
		}
	}
	for k, entry := range f.matrix {
		if rows[k] = -h * entry * units[k%n] / units[k/n]; k%(n+1) == 0 {
			rows[k]++
		}
	}
	factors := linalg.FactorDense(n, rows)
	f.work += float64(1500 + 30*n*n + n*n*n/3)
	return func(x []float64) {
		f.work += float64(150 + 20*n + n*n)
		for i, unit := range units {
			x[i] /= unit
		}
		factors.Solve(x)
		vec.Mul(x, x, units)
	}
}
