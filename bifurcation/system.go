// Package bifurcation finds the equilibria of a dynamical system, their eigenvalues, and the points and
// curves in parameter space where they change. It finds its own starting points.
//
// It knows a system only through a few unknowns that fix an equilibrium, and the linear and nonlinear
// response in them. For ordinary differential equations the unknowns are the state; for densities they
// are the mean fields. Package fokkerplanck makes a System from any model.
package bifurcation

import "github.com/spikeflux/spikeflux/model"

// A System is a family of dynamical systems. It must be safe for concurrent use.
type System interface {
	// Parameters gives the names and present values; each vector p is in this order.
	Parameters() []model.Parameter
	// Observables names the numbers that describe an equilibrium.
	Observables() []string
	// Bounds says where to look for each unknown.
	Bounds(p []float64) []Bound
	// Refinable is false if answers must come from level 0, and higher levels serve only to estimate errors.
	Refinable() bool
	// Equations returns a working space for one goroutine.
	Equations() Equations
}

// A Bound is the usual range of an unknown.
type Bound struct {
	Min, Max float64
	Open     bool // equilibria may lie far outside it too
}

// Equations evaluate a System at a point: the unknowns u and parameters p of the last MoveTo.
// For u' = f(u), the residual is f, the characteristic matrix is λ - f', and Nonlinear gives the higher
// derivatives of f.
type Equations interface {
	// Discretize fixes a discretisation that suits the neighbourhood of a point. Level 0 aims at an error
	// of tol, and each further level is several times as accurate.
	Discretize(u, p []float64, tol float64, level int) error
	// MoveTo sets the point.
	MoveTo(u, p []float64) error
	// Residual is zero at an equilibrium.
	Residual(dst []float64)
	// Characteristic gives, by rows, a matrix that is singular when lambda is an eigenvalue that the unknowns
	// take part in. At zero it is minus the derivative of the residual. Its determinant is positive for
	// large real lambda, and has no pole with a real part of zero or more.
	Characteristic(dst []complex128, lambda complex128)
	// Nonlinear takes two or three modes, and gives the mixed derivative of the residual's response
	// with respect to their amplitudes.
	Nonlinear(dst []complex128, modes ...Mode)
	// Eigenvalues gives, by falling real part, all with a positive real part and at least count more,
	// if there are so many. Both of a conjugate pair are listed. The error of each is about tol times its real part.
	Eigenvalues(count int, tol float64) ([]complex128, error)
	// Observe gives the observables.
	Observe(dst []float64)
}

// A Mode is a small change of the unknowns, Vector·exp(Lambda·t).
type Mode struct {
	Lambda complex128
	Vector []complex128
}
