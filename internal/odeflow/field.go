// Package odeflow follows in time a model that has variables alone, as a dynamics.Flow.
//
// Nothing in it depends on the unit of time, or on the units of the variables: each is measured against its own range.
// A variable that cannot change sign is integrated as a logarithm, and conserved sums are held at their start.
package odeflow

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
)

// Equations are the compiled equations of a model with no populations.
type Equations struct {
	*equations.Set
	// Slopes gives the derivatives, and Directional their own derivative along the vector that starts at slot Direction.
	Slopes, Directional *expr.Program
	Direction           int
}

// A field is the right-hand side at some parameters, with the working space of one goroutine.
type field struct {
	Equations
	listing             *expr.Listing
	n                   int
	symbols             []float64
	slopes, directional *expr.Machine
	// cost is that of one evaluation, and work that of all so far, in about nanoseconds.
	cost, work float64
}

func newField(e Equations, listing *expr.Listing, p []float64) *field {
	const perCall, perVariable, perOperation = 80, 12, 5
	f := &field{Equations: e, listing: listing, n: len(e.Derivatives), symbols: e.Symbols()}
	f.slopes, f.directional = e.Slopes.Machine(0), e.Directional.Machine(0)
	f.cost = float64(perCall + perVariable*f.n + perOperation*listing.Operations())
	f.set(p)
	return f
}

func (f *field) parameters() []float64 { return f.symbols[:f.TimeSlot()] }

func (f *field) set(p []float64) {
	copy(f.parameters(), p)
	f.slopes.Hold()
}

// at returns the derivatives, in working space.
func (f *field) at(y []float64) []float64 {
	f.work += f.cost
	copy(f.Observed(f.symbols), y)
	return f.slopes.Scalars(f.symbols)
}

// column returns the derivative of the right-hand side with respect to one variable, in working space.
func (f *field) column(y []float64, j int) []float64 {
	f.work += 2 * f.cost
	copy(f.Observed(f.symbols), y)
	f.symbols[f.Direction+j] = 1
	column := f.directional.Scalars(f.symbols)
	f.symbols[f.Direction+j] = 0
	return column
}

// jacobian fills dst by rows. An entry that is not finite, as at the zero of a root, counts as zero.
func (f *field) jacobian(dst, y []float64) []float64 {
	for j := range f.n {
		for i, entry := range f.column(y, j)[:f.n] {
			if dst[i*f.n+j] = entry; !(math.Abs(entry) <= math.MaxFloat64) {
				dst[i*f.n+j] = 0
			}
		}
	}
	return dst
}

// scaledJacobian is the Jacobian for variables that are measured in some units.
func (f *field) scaledJacobian(y, units []float64) []float64 {
	rows := f.jacobian(make([]float64, f.n*f.n), y)
	for k := range rows {
		rows[k] *= units[k%f.n] / units[k/f.n]
	}
	return rows
}

// fastestRate is about the greatest modulus of a Jacobian's eigenvalues, whatever the units of the variables.
func fastestRate(n int, jacobian []float64) (rate float64) {
	for i := range n {
		coupling := 0.0
		for j := range n {
			if j != i {
				coupling += math.Abs(jacobian[i*n+j] * jacobian[j*n+i])
			}
		}
		rate = max(rate, math.Abs(jacobian[i*n+i])+math.Sqrt(coupling))
	}
	return rate
}

// A form says how a variable is integrated.
type form int

const (
	plain form = iota
	// logarithmic is for a derivative that is the variable times a rate of growth, so that its sign cannot change.
	logarithmic
	// cancelling is logarithmic, for a formula such as 1 - exp(-x) that loses its digits near zero.
	cancelling
)

// tiny, times a variable's unit, is so near zero that its rate of growth is that at zero, but does not underflow.
const tiny = 1e-100

// forms looks at the formulas, and at the right-hand side next to y.
func (f *field) forms(y, units []float64) []form {
	forms, symbols := make([]form, f.n), slices.Clone(f.symbols)
	variables := f.Observed(symbols)
	for i := range variables {
		variables[i] = math.NaN()
	}
	for i := range forms {
		variables[i] = 0
		vanishes := f.listing.Vanishes(i, symbols)
		if variables[i] = math.NaN(); vanishes {
			forms[i] = f.formNearZero(i, y, units)
		}
	}
	return forms
}

// formNearZero tells a rate of growth that has a limit at zero from one that has none, as with a root.
func (f *field) formNearZero(i int, y, units []float64) form {
	const aside, agreement = 0.37, 1e-12
	point := make([]float64, f.n)
	for j := range point {
		point[j] = y[j] + math.Copysign(aside*units[j], y[j])
	}
	point[i] = math.Copysign(math.Sqrt(tiny)*units[i], y[i])
	further := f.column(point, i)[i]
	point[i] = math.Copysign(tiny*units[i], y[i])
	growth, quotient := f.column(point, i)[i], f.at(point)[i]/point[i]
	point[i] = math.Copysign(aside*units[i], y[i])
	allowed := agreement * max(math.Abs(further), math.Abs(f.at(point)[i]/point[i]))
	switch {
	case !(math.Abs(growth-further) <= allowed):
		return plain
	case !(math.Abs(growth-quotient) <= allowed):
		return cancelling
	}
	return logarithmic
}
