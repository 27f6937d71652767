package bifurcation

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/root"
)

// switchBranch returns a node on the other branch through a branch point, or nil. Both branches lie in the
// Jacobian's null plane, so a step in it at right angles to this one leads to the other.
func (t *tracer) switchBranch(at *node) *node {
	n := len(at.z)
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(n, n, slices.Concat(at.jacobian, floats.ScaleTo(make([]float64, n), 1+floats.Norm(at.jacobian, 2), at.tangent))), mat.SVDFull) {
		return nil
	}
	var directions mat.Dense
	svd.VTo(&directions)
	aside := mat.Col(nil, n-1, &directions)
	for _, step := range []float64{3e-3, -3e-3, 3e-4, -3e-4} {
		guess := floats.AddScaledTo(make([]float64, n), at.z, step, aside)
		if t.pullInside(slices.Clone(guess), at.z) >= 0 {
			continue
		}
		if start, err := t.begin(guess, aside); err == nil {
			return start
		}
	}
	return nil
}

// interpolateZero finds where a test vanishes near z, on a branch that runs along a chord. Newton's method is singular
// at such a point, so it solves at a distance on each side. The error goes as the square of that distance.
func (t *tracer) interpolateZero(z, chord []float64, gap float64, test func(*node) (float64, error)) ([]float64, error) {
	var ends [2]*node
	var values [2]float64
	for i, side := range []float64{-gap, gap} {
		at, err := t.solve(floats.AddScaledTo(make([]float64, len(z)), z, side, chord), chord, nil)
		if err != nil {
			return nil, err
		}
		if ends[i], _, err = t.newNode(at, chord, 0); err != nil {
			return nil, err
		}
		if err = t.moveTo(at); err != nil {
			return nil, err
		}
		if values[i], err = test(ends[i]); err != nil {
			return nil, err
		}
	}
	s := values[0] / (values[0] - values[1])
	return floats.AddScaledTo(make([]float64, len(z)), ends[0].z, s, difference(ends[1].z, ends[0].z)), nil
}

// pinSingular locates a branch point as the zero of a test in a short step. Each level takes another distance, so that
// the error shows that of the interpolation.
func (t *tracer) pinSingular(a, b *node, test func(*node) (float64, error)) *node {
	const gap, furthestMove = 1e-6, 2e-3
	chord, exact := unit(floats.AddTo(make([]float64, len(a.z)), a.tangent, b.tangent)), *t
	exact.path = &path{worker: t.worker, plain: true, central: true}
	s, err := t.settle(BranchPoint, along(a, b, 0.5), max(a.level, b.level), func(z []float64, level int) ([]float64, error) {
		z, err := exact.interpolateZero(z, chord, max(distance(a, b), 4*gap), test)
		if err != nil {
			return nil, err
		}
		return exact.interpolateZero(z, chord, gap*float64(1+level%4), test)
	})
	if err != nil || !(floats.Distance(s.z, a.z, 2) < furthestMove) {
		return nil
	}
	return specialNode(a, b, s.z, &s.Point)
}

// pinBranchPoint takes the determinant, which is exact, where that changes sign. On the side branch of a pitchfork
// only the orientation does.
func (t *tracer) pinBranchPoint(a, b *node) *node {
	test := func(n *node) (float64, error) { return n.orientation, nil }
	if root.Crosses(a.tests[determinantTest], b.tests[determinantTest]) && math.Abs(a.tangent[len(t.bounds)]) > 0.01 {
		test = func(*node) (float64, error) { return real(t.determinant(0)), nil }
	}
	if n := t.pinSingular(a, b, test); n != nil {
		return n
	}
	return t.vaguePoint(BranchPoint, a, b)
}

// pinMultiple locates the point at which several eigenvalues cross the axis together, as a symmetry makes them.
// It is a branch point if they are real, and otherwise a Hopf point. It returns nil if they cross apart.
func (t *tracer) pinMultiple(a, b *node) *node {
	const together = 1e-4 // the spread of the real parts there, beside their change over the step
	first, last := min(a.unstable[1], b.unstable[0]), max(a.unstable[1], b.unstable[0])
	var crossing []complex128
	meanRealPart := func(*node) (mean float64, err error) {
		spectrum, err := t.equations.Eigenvalues(last, 1e-9)
		if err != nil || len(spectrum) < last {
			return 0, cmp.Or(err, errDiverged)
		}
		crossing = spectrum[first:last]
		for _, lambda := range crossing {
			mean += real(lambda) / float64(len(crossing))
		}
		return mean, nil
	}
	if len(a.spectrum) < last || len(b.spectrum) < last {
		return nil
	}
	margin := together * math.Abs(real(a.spectrum[first]-b.spectrum[first]))
	n := t.pinSingular(a, b, meanRealPart)
	if n == nil || t.visit(n) != nil {
		return nil
	}
	if _, err := meanRealPart(n); err != nil || real(crossing[0]-crossing[len(crossing)-1]) > margin {
		return nil
	}
	if omega := math.Abs(imag(crossing[0])); omega > margin {
		if len(crossing) == 2 {
			return nil // a simple Hopf point, which a shorter step will give
		}
		n.special.Type, n.vertex.Omega, n.special.OmegaError = Hopf, omega, 1e-4*cmplx.Abs(crossing[0])
		n.special.Converged = false
	}
	n.vertex.Unstable, n.vertex.Leading, n.multiple = first, complex(0, n.vertex.Omega), true
	if first > 0 {
		n.vertex.Leading = a.vertex.Leading
	}
	n.special.Vertex = n.vertex
	t.warnings.addf("%d eigenvalues cross the imaginary axis together near %s, as a symmetry makes them: "+
		"not all that is born there may be found", len(crossing), t.where(n.z))
	return n
}

// tidyBranchPoints undoes what rounding does beside branch points, where the equations are all but singular.
// On the side branch of a pitchfork the determinant only touches zero, and a crossing there is no fold. A change of grid
// moves a vertex along the other branch, which is no error of the curve.
func tidyBranchPoints(tracks []track) {
	var nodes, crossings []*node
	for _, t := range tracks {
		nodes = append(nodes, t.nodes...)
	}
	for _, n := range nodes {
		if n.special != nil && n.special.Type == BranchPoint {
			crossings = append(crossings, n)
		}
	}
	multiples := slices.DeleteFunc(slices.Clone(crossings), func(c *node) bool { return !c.multiple })
	for _, n := range nodes {
		near := func(points []*node, steps float64) bool {
			return slices.ContainsFunc(points, func(c *node) bool { return distance(n, c) < steps*branchPointStep })
		}
		if near(crossings, 50) {
			n.err = 0
		}
		switch {
		case n.special == nil:
		case n.special.Type == Fold && (near(crossings, 5) || !n.special.Converged && near(crossings, 500)):
			n.special = nil
		case n.special.Type == BranchPoint && !n.multiple && near(multiples, 50):
			n.special = nil
		}
	}
}
