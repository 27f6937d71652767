package orbit

import (
	"math"
	"math/cmplx"
)

// nudge takes the trajectory off an unstable state that it has landed on exactly, as a symmetric start can.
func (w *walker) nudge() {
	w.nudges++
	w.moveTo(w.flow, plus(w.x, 1e-4, w.flow.Nudge(w.x, w.nudges)))
	w.origin.flow, w.origin.x, w.origin.t = w.flow, w.x, w.t
	w.span = min(w.span, 16*w.flow.Pace(w.x))
}

// An approach is the record of a trajectory near an equilibrium.
type approach struct {
	x, observed []float64
	leading     complex128
	then, reach float64
	falls       int
}

// tryRest takes how far the last leg got from the equilibrium nearby, or else from its own start. The distance must be
// tiny, or twice fall about as the leading eigenvalue says, which rules out a saddle or a small cycle in the way.
func (w *walker) tryRest(reach float64) *fate {
	const near, arrived, stuck = 0.02, 1e-5, 1e-7
	a := w.nearby
	if !(reach < near) {
		w.nearby = nil
		return nil
	}
	if a == nil {
		if a = w.findRest(near); a == nil && reach < stuck*w.tol/1e-6 {
			a = w.findStandstill()
		}
		if a == nil || w.zoom(a) {
			return nil
		}
		w.nearby, reach = a, reach+distance(w.x, a.x)
		a.then, a.reach = w.t, reach
	}
	decay := -real(a.leading) * (w.t - a.then)
	if decay > 0.5 && (w.t-a.then)*imag(a.leading) < 1e-9 || decay > 0.5 && w.span*math.Abs(imag(a.leading)) > math.Pi || decay > 3 {
		if a.falls++; reach > a.reach*math.Exp(-min(decay, 6)/2) {
			a.falls = 0
		}
		a.then, a.reach = w.t, reach
	}
	switch {
	case real(a.leading) <= 0 && (a.falls >= 2 || reach < arrived):
		return &fate{kind: Equilibrium, flow: w.flow, p: w.p, x: a.x, observed: a.observed, leading: a.leading}
	case real(a.leading) == 0: // the trajectory may be heading for another of a continuum
		w.nearby = nil
	case reach < stuck*w.tol/1e-6 && !w.flow.Dormant(w.x):
		w.nudge()
	}
	return nil
}

// zoom takes the scales of an equilibrium, if a start far away has made them too large to show what lies around it.
func (w *walker) zoom(a *approach) bool {
	const mostZooms = 3
	if w.zooms == mostZooms || !w.change(w.flow.NarrowAt(a.observed)) {
		return false
	}
	w.zooms++
	return true
}

// findRest returns the equilibrium within some distance, if Newton's method leads to one.
func (w *walker) findRest(within float64) *approach {
	if !w.mayGuess() {
		return nil
	}
	defer func(before float64) { w.guessing += w.flow.Work() - before }(w.flow.Work())
	_, observed := w.flow.Slope(w.x)
	rest, err := w.flow.Rest(observed, true)
	if err != nil || distance(rest.State(), w.x) > within {
		return nil
	}
	eigenvalues, err := rest.Eigenvalues()
	if err != nil || eigenvalues[0] == 0 && !rest.Balanced() {
		return nil
	}
	return &approach{x: rest.State(), observed: rest.Observed(), leading: eigenvalues[0]}
}

// findStandstill takes a state that has ceased to move for an equilibrium, though Newton's method leads to none there.
// That happens on a continuum, such as the ring that a symmetry makes, whose zero eigenvalue a grid shifts a little.
func (w *walker) findStandstill() *approach {
	const zero, decays, near = 1e-5, 10, 1e-4
	if !w.mayGuess() {
		return nil
	}
	defer func(before float64) { w.guessing += w.flow.Work() - before }(w.flow.Work())
	_, observed := w.flow.Slope(w.x)
	rest, err := w.flow.Rest(observed, false)
	if err != nil || distance(rest.State(), w.x) > near || !rest.Balanced() {
		return nil
	}
	eigenvalues, err := rest.Eigenvalues()
	if err != nil || len(eigenvalues) < 2 {
		return nil
	}
	a, decay := &approach{x: w.x, observed: observed, leading: eigenvalues[0]}, -real(eigenvalues[1])
	switch {
	case cmplx.Abs(a.leading) < zero*decay && decay*w.span > decays:
		a.leading = 0
	case real(a.leading)*w.span < 1:
		return nil
	}
	return a
}
