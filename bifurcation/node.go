package bifurcation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A node is a point that a trace has reached.
type node struct {
	z, tangent []float64
	jacobian   []float64
	// orientation is the determinant of the Jacobian with the tangent below it. It changes sign at a branch point.
	orientation float64
	level       int
	err         float64
	vertex      Vertex
	// tests are numbers whose changes of sign mark bifurcations; each kind of curve has its own.
	tests [2]float64
	// spectrum has the leading eigenvalues, on a branch.
	spectrum []complex128
	// unstable counts the unstable eigenvalues just before and just after the node, on a branch.
	unstable [2]int
	// On a fold curve: the left null vector, the curvature of the branch through the fold, and whether that has died away.
	left      []complex128
	curvature float64
	flat      bool
	special   *Point
	neutral   bool // a pair of eigenvalues is on the axis
	multiple  bool // several eigenvalues cross at the special point
	// beyondBirth marks a node of a ring that has shrunk to a point and come out on the other side.
	beyondBirth bool
	switches    []float64
	cell        string  // on a guide
	corner      *corner // that lies just before the node, or nil
}

func (n *node) setUnstable(count int) { n.unstable, n.vertex.Unstable = [2]int{count, count}, count }

func (n *node) reverse() {
	floats.Scale(-1, n.tangent)
	n.orientation = -n.orientation
}

// onlyTouches reports whether a node has landed on a double zero of the orientation, where its sign is rounding.
func (n *node) onlyTouches(neighbour *node) bool {
	return math.Abs(n.orientation) < 1e-7*math.Abs(neighbour.orientation)
}

func difference(b, a []float64) []float64 {
	return floats.SubTo(make([]float64, len(a)), b[:len(a)], a)
}

func distance(a, b *node) float64 { return floats.Distance(a.z, b.z, 2) }

func unit(x []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(x)), 1/floats.Norm(x, 2), x)
}

func axisVector(n, i int) []float64 {
	e := make([]float64, n)
	e[i] = 1
	return e
}

// angle is that between two unit vectors.
func angle(a, b []float64) float64 { return 2 * math.Asin(min(floats.Distance(a, b, 2)/2, 1)) }

// along is the point a fraction of the way from a to b on the cubic that has their tangents.
func along(a, b *node, s float64) []float64 {
	z, length := slices.Clone(a.z), distance(a, b)
	floats.AddScaled(z, s*s*(3-2*s), difference(b.z, a.z))
	floats.AddScaled(z, length*s*(1-s)*(1-s), a.tangent)
	floats.AddScaled(z, -length*s*s*(1-s), b.tangent)
	return z
}

// beside reports whether z lies along the step from a to b, give or take slack, and at what fraction of it.
func beside(a, b *node, z []float64, slack float64) (float64, bool) {
	chord, offset := difference(b.z, a.z), difference(z, a.z)
	length := floats.Norm(chord, 2)
	s := min(max(floats.Dot(chord, offset)/(length*length), 0), 1)
	floats.AddScaled(offset, -s, chord)
	if s == 0 || s == 1 {
		return s, floats.Norm(offset, 2) <= slack
	}
	return s, floats.Norm(offset, 2) <= length/10+slack
}

// nearMiss fits a parabola to a test at three nodes. If that comes much nearer to zero between them, two
// crossings may hide there: it returns the step, 0 or 1, and the fraction of it at which to look.
func nearMiss(nodes []*node, test func(*node) float64) (step int, s float64, found bool) {
	a, b, c := test(nodes[0]), test(nodes[1]), test(nodes[2])
	before, after := distance(nodes[0], nodes[1]), distance(nodes[1], nodes[2])
	curvature := ((c-b)/after - (b-a)/before) / (before + after)
	slope := (b-a)/before + curvature*before
	at := -slope / (2 * curvature)
	step, s, length, ends := 1, at/after, after, [2]float64{b, c}
	if at < 0 {
		step, s, length, ends = 0, 1+at/before, before, [2]float64{a, b}
	}
	sign := math.Copysign(1, b)
	deepest := sign * (b + slope*at/2)
	found = s > 0 && s < 1 && length > 1e-6 && ends[0]*ends[1] > 0 && deepest < 0.7*min(sign*ends[0], sign*ends[1])
	return step, min(max(s, 0.1), 0.9), found
}
