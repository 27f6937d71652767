package bifurcation

import (
	"slices"

	"github.com/spikeflux/spikeflux/internal/root"
)

// mark inserts a special point wherever a test changes sign. Condition gives the test anew, near a node.
func (f *family) mark(nodes []*node, kinds [2]Type, condition func(test int, near *node, z []float64) float64) []*node {
	for test := range kinds {
		nodes = f.revealCrossings(nodes, testNumber(test))
	}
	return insertAll(nodes, func(a, b *node) (found []*node) {
		for test, kind := range kinds {
			if root.Crosses(a.tests[test], b.tests[test]) && !a.flat && !b.flat && b.corner == nil {
				square := f.with(func(z []float64) float64 { return condition(test, a, z) })
				found = append(found, f.pinCrossing(kind, a, b, testNumber(test), square))
			}
		}
		// A test that is a product with the other crosses with it, and then marks nothing of its own.
		if len(found) == 2 && found[0] != nil && found[1] != nil && f.kind == Hopf && distance(found[0], found[1]) < sameRoot {
			return found[1:]
		}
		return found
	})
}

func (f *family) markFoldCurve(nodes []*node) []*node {
	// On a closed curve the null vector may come back reversed.
	if last := len(nodes) - 1; last > 0 && distance(nodes[0], nodes[last]) == 0 && f.visit(nodes[last]) == nil {
		_ = f.inspectFold(nodes[last], nodes[last-1])
	}
	return f.mark(nodes, [2]Type{cuspTest: Cusp, doubleZeroTest: BogdanovTakens}, func(test int, near *node, _ []float64) float64 {
		if test == doubleZeroTest {
			return f.zeroSlope(f.rate)
		}
		coefficient, _, _ := f.foldCoefficient(near.left)
		return coefficient
	})
}

func (f *family) markHopfCurve(nodes []*node) []*node {
	nodes = f.mark(nodes, [2]Type{lyapunovTest: GeneralizedHopf, zeroHopfTest: ZeroHopf}, func(test int, _ *node, z []float64) float64 {
		if test == lyapunovTest {
			return f.lyapunov(f.omega(z)) * real(f.determinant(0))
		}
		return real(f.determinant(0))
	})
	// Past a Bogdanov-Takens point the path holds neutral saddles, which are no bifurcation.
	square := func(z []float64) float64 { return z[len(z)-1] }
	nodes = insertAll(nodes, func(a, b *node) []*node {
		if (a.vertex.Omega == 0) == (b.vertex.Omega == 0) {
			return nil
		}
		return []*node{f.pinCrossing(BogdanovTakens, a, b, func(n *node) float64 { return square(n.z) }, f.with(square))}
	})
	return slices.DeleteFunc(nodes, func(n *node) bool { return n.vertex.Omega == 0 && n.special == nil })
}

// countUnstable counts the other unstable eigenvalues at every few nodes, and at all nodes around a change.
func (f *family) countUnstable(nodes []*node) {
	const stride = 8
	if f.cornered {
		return // each node has been counted on both sides
	}
	count := func(i int) {
		n := nodes[i]
		critical := []complex128{0}
		if f.kind == Hopf {
			critical = []complex128{complex(0, n.vertex.Omega), complex(0, -n.vertex.Omega)}
		}
		if n.special != nil && (n.special.Type == ZeroHopf || n.special.Type == BogdanovTakens && f.kind == Fold) {
			critical = append(critical, 0)
		}
		n.vertex.Unstable = countOthers(f.spectrumAt(n), critical...)
	}
	var fill func(from, to int)
	fill = func(from, to int) {
		special := slices.ContainsFunc(nodes[from:to+1], func(n *node) bool { return n.special != nil })
		if middle := (from + to) / 2; middle > from && (to-from > stride || special || nodes[from].vertex.Unstable != nodes[to].vertex.Unstable) {
			count(middle)
			fill(from, middle)
			fill(middle, to)
			return
		}
		for _, n := range nodes[from:to] {
			n.vertex.Unstable = nodes[from].vertex.Unstable
		}
	}
	count(0)
	count(len(nodes) - 1)
	fill(0, len(nodes)-1)
}
