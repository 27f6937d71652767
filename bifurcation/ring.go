package bifurcation

import (
	"math"
	"slices"
)

// traceRings follows the continua that a symmetry makes, each by one of its points. Any other is only mentioned.
func (w *worker) traceRings(seeds [][]candidate) (tracks []track) {
	var anchors []anchor
	begun := w.work()
	for i, found := range seeds {
		for _, c := range found {
			z := w.encode(c.u, w.slice(i))
			if c.anchor == nil || !w.allowCurve(begun) || w.onRing(tracks, anchors, z) {
				continue
			}
			var nodes []*node
			if c.symmetric && c.anchor.dimension == 1 && !w.rough {
				nodes = w.traceRing(*c.anchor, z)
			}
			if len(nodes) < 2 {
				w.warnings.add("some equilibria form a continuum, which is not followed")
				continue
			}
			w.warnings.add("some equilibria form a continuum, as a symmetry makes them: its branch is that of one point of it, " +
				"with the zero eigenvalue left out")
			tracks, anchors = append(tracks, track{kind: Equilibria, nodes: nodes}), append(anchors, *c.anchor)
		}
	}
	return tracks
}

// traceRing stops where the ring ceases to be one, and where it shrinks to a point, past which it would only repeat.
func (w *worker) traceRing(at anchor, z []float64) []*node {
	const furthestPull = 1e-6
	defer w.anchorOn(at)()
	t := w.newBranchTracer()
	t.inspect = func(n, near *node) error {
		for i := range w.bounds {
			n.flat = n.flat || math.Abs(w.ring().pull(i)) > furthestPull*w.unit(i)
		}
		n.beyondBirth = near != nil && (near.beyondBirth || near.orientation*n.orientation < 0)
		return w.inspectEquilibrium(n, near)
	}
	t.ends = func(n *node) bool { return n.flat || n.beyondBirth }
	start, err := t.begin(z, axisVector(len(z), len(w.bounds)))
	if err != nil {
		return nil
	}
	nodes, _ := t.trace(start)
	if nodes = slices.DeleteFunc(nodes, func(n *node) bool { return n.flat }); len(nodes) < 2 {
		return nil
	}
	return slices.DeleteFunc(t.markBranch(nodes), func(n *node) bool { return n.beyondBirth && n.special == nil })
}

// onRing reports whether an equilibrium is, but for the symmetry, a point of one of the tracks.
func (w *worker) onRing(tracks []track, anchors []anchor, z []float64) bool {
	m := len(w.bounds)
	for k, t := range tracks {
		for i, b := range t.nodes[1:] {
			a := t.nodes[i]
			if (a.z[m]-z[m])*(b.z[m]-z[m]) > 0 || a.z[m] == b.z[m] || w.discretize(z, 0) != nil {
				continue
			}
			guess := along(a, b, (z[m]-a.z[m])/(b.z[m]-a.z[m]))
			guess[m] = z[m]
			release := w.anchorOn(anchors[k])
			theirs, err := w.equilibriumPath().solve(guess, axisVector(m+1, m), nil)
			release()
			if err == nil && w.alike(theirs, z) {
				return true
			}
		}
	}
	return false
}
