// Package traits is what package bifurcation can learn from a model's formulas beyond its own interfaces: scales, so
// that no answer depends on units, and a second method to check against. A System that tells none still works.
package traits

import "errors"

// ErrUncounted comes with a list of eigenvalues that may lack some unstable ones.
var ErrUncounted = errors.New("the unstable eigenvalues could not be counted")

// Crowd is the number of unstable eigenvalues above which the vertices of a curve need not count them all.
const Crowd = 10

// A Source is a bifurcation.Equations that tells its traits.
type Source interface {
	// Traits describes the system at some parameters.
	Traits(p []float64) Traits
	// ParameterScale is a change of one parameter that matters to the formulas, or zero if they show none.
	ParameterScale(p []float64, index int) float64
	// Independent finds the observables at the last point by a method with no grid. It gives how far each
	// discretised one lies from that, or NaN where there is no such method, and the errors of the method itself.
	Independent() (gaps, errs []float64)
	// Switches gives, at the last point, the numbers whose signs choose between the smooth pieces of the formulas.
	// The result holds until the next call.
	Switches() []float64
	// Divisors gives, likewise, the numbers at whose zeros the equations of the variables have poles.
	Divisors() []float64
	// Work counts what has been done so far, in evaluations on a modest grid. It does not depend on the machine.
	Work() float64
	// Omissions says what of the model an equilibrium leaves out.
	Omissions() []string
}

// Traits describe a system at one point of parameter space.
type Traits struct {
	// Exact says that nothing is discretised, so that evaluations are cheap and rounding is the only error.
	Exact bool
	// Jumps says that a formula does, so that the theorems on continuous flows do not hold.
	Jumps    bool
	Unknowns []Unknown
	// Sizes has, for each observable, a size under which its error is measured absolutely.
	Sizes []float64
	// Rate is an inverse time that is typical of the system.
	Rate float64
}

// An Unknown describes one of a system's unknowns.
type Unknown struct {
	Name string
	// Observable is its place among the observables.
	Observable int
	// Variable says that its residual is its derivative in time. That of any other is a gap in its own unit.
	Variable bool
	// Initial is where a course in time would start, which fixes the conserved sums.
	Initial float64
	// Scale is a change that matters to the formulas, or zero if the bounds tell that.
	Scale float64
	// FinerAtZero says that the Scale holds about zero, where the formulas have far finer features than about Initial.
	FinerAtZero bool
	// Linear says that its equation is linear in all unknowns.
	Linear bool
	// FiringRate says that it matters from Scale up to the top of its bounds, over any number of decades.
	// It lies between Least and Greatest, either of which may be infinite.
	FiringRate      bool
	Least, Greatest float64
}
