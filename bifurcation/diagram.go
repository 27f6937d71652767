package bifurcation

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// diagram turns tracks into a result. A point that two of them share is listed once.
func (w *worker) diagram(tracks []track) *Diagram {
	d, place := &Diagram{Axes: w.ranges()}, len(w.bounds)+len(w.axes)
	var listed []*node
	for _, t := range tracks {
		curve := Curve{Type: t.kind, Closed: t.closed}
		for _, n := range t.nodes {
			curve.Vertices, curve.Error = append(curve.Vertices, n.vertex), max(curve.Error, n.err)
			if n.special == nil || slices.ContainsFunc(listed, func(other *node) bool {
				shared := n.special.Type != Hopf && n.special.Type != Fold && n.special.Type == other.special.Type
				return shared && floats.Distance(n.z[:place], other.z[:place], 2) < sameCurve
			}) {
				continue
			}
			point := *n.special
			point.Vertex = n.vertex
			listed, d.Points = append(listed, n), append(d.Points, point)
			if !point.Converged {
				w.warnings.addf("the %s point at %s misses the tolerance of %g: see its errors", point.Type, w.where(n.z), w.Tol)
			}
		}
		if !(curve.Error <= w.Tol) {
			w.warnings.addf("a curve has errors of up to %.2g, above the tolerance of %g", curve.Error, w.Tol)
		}
		if first, last := curve.Vertices[0], curve.Vertices[len(curve.Vertices)-1]; slices.Compare(first.Parameters, last.Parameters) > 0 {
			slices.Reverse(curve.Vertices)
		}
		d.Curves = append(d.Curves, curve)
	}
	slices.SortStableFunc(d.Points, func(a, b Point) int {
		return cmp.Or(slices.Compare(a.Parameters, b.Parameters), slices.Compare(a.State, b.State))
	})
	d.Warnings = w.warnings
	w.report(1)
	return d
}
