package bifurcation

import (
	"math/cmplx"
	"slices"

	"github.com/spikeflux/spikeflux/internal/linalg"
)

// An anchor singles out one point of a continuum of equilibria. It adds -gain·(u - origin) to the residual, where the
// gain has the continuum's dimension as its rank. That is Beyn's phase condition with its unfolding, solved for.
type anchor struct {
	gain, origin []float64
	dimension    int
}

// anchored equations have isolated equilibria where their own have a continuum. They leave out its zero eigenvalues.
type anchored struct {
	Equations
	anchor
	// update, if it is not nil, gives the anchor for other parameters.
	update func(p []float64) anchor
	// symmetric says that the anchor is no conserved sum, and so moves the other zeros of the determinant too.
	symmetric bool
	u, p      []float64
}

func (a *anchored) MoveTo(u, p []float64) error {
	if a.update != nil && !slices.Equal(p, a.p) {
		a.anchor, a.p = a.update(p), slices.Clone(p)
	}
	a.u = append(a.u[:0], u...)
	return a.Equations.MoveTo(u, p)
}

// pull is what the anchor takes from the i-th residual.
func (a *anchored) pull(i int) (sum float64) {
	for k, u := range a.u {
		sum += a.gain[i*len(a.u)+k] * (u - a.origin[k])
	}
	return sum
}

func (a *anchored) Residual(dst []float64) {
	a.Equations.Residual(dst)
	for i := range dst {
		dst[i] -= a.pull(i)
	}
}

func (a *anchored) Characteristic(dst []complex128, lambda complex128) {
	a.Equations.Characteristic(dst, lambda)
	for k, gain := range a.gain {
		dst[k] += complex(gain, 0)
	}
}

func (a *anchored) Eigenvalues(count int, tol float64) ([]complex128, error) {
	values, err := a.Equations.Eigenvalues(count+a.dimension, tol)
	if len(values) <= a.dimension {
		return values, err
	}
	for range a.dimension {
		least := linalg.Nearest(values, 0)
		at := slices.Index(values, least)
		values = slices.Delete(values, at, at+1)
		// At a fold the zero is double, and rounding may have made a pair of it.
		if partner := slices.Index(values, cmplx.Conj(least)); partner >= 0 {
			values[partner] = complex(real(least), 0)
		}
	}
	return values, err
}

// ring returns the worker's equations if they are anchored on a continuum that a symmetry makes, and otherwise nil.
func (w *worker) ring() *anchored {
	if a, ok := w.equations.(*anchored); ok && a.symmetric {
		return a
	}
	return nil
}

// anchorOn has the worker keep to one point of a continuum, until the function that it returns is called.
func (w *worker) anchorOn(at anchor) (release func()) {
	free := w.equations
	w.equations = &anchored{Equations: free, anchor: at, symmetric: true}
	return func() { w.equations = free }
}
