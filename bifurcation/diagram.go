package bifurcation

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// diagram turns tracks into a result. A point that two of them share is listed once.
func (w *worker) diagram(tracks []track) *Diagram {
	d, place := &Diagram{Axes: w.ranges()}, len(w.bounds)+len(w.axes)
	var listed, missed []*node
	worst := &node{}
	for _, t := range tracks {
		curve := Curve{Type: t.kind, Closed: t.closed}
		for _, n := range t.nodes {
			curve.Vertices = append(curve.Vertices, n.vertex)
			if !n.flat {
				curve.Error = max(curve.Error, n.err)
			}
			if !n.flat && !(n.err <= worst.err) {
				worst = n
			}
			if n.special == nil || !w.isInWindow(n) || slices.ContainsFunc(listed, func(other *node) bool { return samePoint(n, other, place) }) {
				continue
			}
			if math.IsNaN(n.special.OmegaError) && !w.system.Refinable() {
				w.warnings.add("some bifurcations vanish on a finer grid and are left out: refine the fixed grid, or let it be chosen")
				continue
			}
			point := *n.special
			point.Vertex = n.vertex
			listed, d.Points = append(listed, n), append(d.Points, point)
			if !point.Converged {
				missed = append(missed, n)
			}
		}
		if first, last := curve.Vertices[0], curve.Vertices[len(curve.Vertices)-1]; slices.Compare(first.Parameters, last.Parameters) > 0 {
			slices.Reverse(curve.Vertices)
		}
		d.Curves = append(d.Curves, curve)
	}
	if len(missed) > 0 {
		w.warnings.addf("the tolerance of %g is missed at %d of the points, such as the %s at %s: see their errors",
			w.Tol, len(missed), missed[0].special.Type, w.where(missed[0].z))
	}
	if !(worst.err < math.Inf(1)) {
		w.warnings.addf("a curve has errors that are not known, as at %s, since no finer grid could be solved there", w.where(worst.z))
	} else if worst.err > w.Tol {
		w.warnings.addf("a curve has errors of up to %.2g, at %s, above the tolerance of %g", worst.err, w.where(worst.z), w.Tol)
	}
	slices.SortStableFunc(d.Points, func(a, b Point) int {
		return cmp.Or(slices.Compare(a.Parameters, b.Parameters), slices.Compare(a.State, b.State))
	})
	d.Warnings = slices.Concat(w.notes, w.warnings)
	w.report(1)
	return d
}

// samePoint compares special points in their first few coordinates.
func samePoint(a, b *node, coordinates int) bool {
	switch kind := a.special.Type; {
	case kind != b.special.Type:
		return false
	case kind == Hopf || kind == Fold: // distinct ones can be very close, and each is solved for exactly
		near := func(x, y, errors []float64) bool { return floats.Distance(x, y, 1) <= floats.Sum(errors) }
		return near(a.vertex.Parameters, b.vertex.Parameters, a.special.ParametersError) &&
			near(a.vertex.State, b.vertex.State, a.special.StateError) && math.Abs(a.vertex.Omega-b.vertex.Omega) <= a.special.OmegaError
	}
	return floats.Distance(a.z[:coordinates], b.z[:coordinates], 2) < 20*sameCurve
}

// isInWindow is false for a special point that Newton's method has carried out of the window by more than its error.
func (j *job) isInWindow(n *node) bool {
	for k, a := range j.axes {
		value, err := n.vertex.Parameters[k], n.special.ParametersError[k]
		if math.IsNaN(err) {
			err = 0
		}
		if value < a.From-err || value > a.To+err {
			return false
		}
	}
	return true
}
