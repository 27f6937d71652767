package bifurcation

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/linalg"
)

// Symmetry, or a firing rate too small to matter, makes branches cross along whole curves, and can give
// a line of equilibria at one value of a parameter. Signs of determinants are then rounding. Rotators
// with gint above a do this at gext² = gint² - a².

// upright is the slope of a parameter along a branch, in coordinates, below which it stands still.
const upright = 1e-5

// resolvable lowers a threshold that is meant for a grid, if only rounding blurs the equations.
func (j *job) resolvable(threshold float64) float64 {
	if j.traits.Exact {
		return threshold * 1e-6
	}
	return threshold
}

// steadyUprightRuns gives each run of nodes along which the parameter stands still the sign of the determinant
// before it in its first half, and that after it in the rest. The run then has one fold or none.
func (t *tracer) steadyUprightRuns(nodes []*node) {
	const shortestRun = 3
	for from := 0; from < len(nodes); from++ {
		to := from
		for to < len(nodes) && math.Abs(nodes[to].tangent[len(t.bounds)]) < t.resolvable(upright) {
			to++
		}
		if to-from >= shortestRun {
			before, after := nodes[max(from-1, 0)], nodes[min(to, len(nodes)-1)]
			if from == 0 {
				before = after
			} else if to == len(nodes) {
				after = before
			}
			for i, n := range nodes[from:to] {
				side := [2]*node{before, after}[2*i/(to-from)]
				n.tests[determinantTest] = math.Copysign(math.SmallestNonzeroFloat64, side.tests[determinantTest])
				n.setUnstable(withParity(countOthers(n.spectrum, 0), n))
			}
			runsOff := t.remoteness(nodes[(from+to)/2].z) > 0.5
			if !t.rough && !runsOff && distance(nodes[from], nodes[to-1]) > 0.01 {
				t.warnings.addf("at %s the equilibria form a line, to within rounding; folds along it cannot be told apart", t.where(nodes[(from+to)/2].z))
			}
		}
		from = to
	}
}

// branchShape gives the slope and curvature, in coordinates, of the parameters along the branch through
// a node of a fold curve. It sets the node's cusp test.
func (f *family) branchShape(n, near *node) (slope, curvature float64) {
	if near != nil {
		n.left = near.left
	}
	var right []complex128
	n.tests[cuspTest], n.left, right = f.foldCoefficient(n.left)
	m, width := len(f.bounds), len(n.z)
	var length, push float64
	for i, b := range f.bounds {
		length = math.Hypot(length, real(right[i])/b.slope(n.z[i]))
	}
	for k := m; k < width; k++ {
		sum := 0.0
		for i, weight := range n.left {
			sum += real(weight) * n.jacobian[i*width+k]
		}
		push = math.Hypot(push, sum)
	}
	for k, entry := range f.characteristic(0) {
		slope += real(n.left[k/m] * entry * right[k%m])
	}
	return slope / (length * push), n.tests[cuspTest] / (length * length * push)
}

// hasFlattened reports that the branch through a fold has all but stopped curving, and not just for a moment as at a cusp.
func (j *job) hasFlattened(n, near *node) bool {
	const flat, flatChange = 3e-4, 0.1
	return math.Abs(n.curvature) < j.resolvable(flat) && (near == nil || math.Abs(n.curvature-near.curvature) < j.resolvable(flatChange)*distance(n, near))
}

// followUpright carries on a fold curve whose state has become undefined along a line of equilibria. It holds
// the place on that line fixed, which still gives the parameters, for as long as the line stays upright.
func (f *family) followUpright(from *node) []*node {
	if f.visit(from) != nil {
		return nil
	}
	m, origin := len(f.bounds), from.z
	_, right := f.nullVectors(0)
	t := *f.tracer
	t.path = &path{worker: f.worker, conditions: func(residual, z []float64) []float64 {
		offset := 0.0
		for i, component := range right {
			offset += real(component) * (z[i] - origin[i])
		}
		return append(residual, offset)
	}}
	t.inspect = func(n, near *node) error {
		slope, _ := f.branchShape(n, near)
		n.flat = math.Abs(slope) < f.resolvable(upright)
		return nil
	}
	start, _, err := t.newNode(origin, append(make([]float64, m), from.tangent[m:]...), from.level)
	if err != nil {
		return nil
	}
	t.ends = func(n *node) bool { return n != start && !n.flat }
	nodes, _, _ := t.follow(start)
	return slices.DeleteFunc(nodes[1:], t.ends)
}

// crossingPath has, as its last coordinate, the push along the left null vector that makes two branches in
// one axis cross exactly. That makes a branch point a regular solution; it is a true one where the push is zero.
// The null vectors are those at the point that the equations were last moved to.
func (w *worker) crossingPath(varied int) *path {
	m, plain := len(w.bounds), w.equilibriumPath()
	left, right := w.nullVectors(0)
	scale := 0.0
	for _, entry := range w.characteristic(0) {
		scale = max(scale, math.Abs(real(entry)))
	}
	if m == 1 {
		scale = 1 // the matrix is all null
	}
	return &path{worker: w, conditions: func(residual, z []float64) []float64 {
		const step = 1e-4
		matrix, determinant := w.characteristic(0), real(w.determinant(0))
		var sides [2][]float64
		for side := range sides {
			moved := slices.Clone(z)
			moved[varied] += step * float64(2*side-1)
			var err error
			if sides[side], err = plain.residual(moved); err != nil {
				return append(residual, math.NaN(), math.NaN())
			}
		}
		bordered := make([]float64, (m+1)*(m+1))
		for k, entry := range matrix {
			bordered[k/m*(m+1)+k%m] = real(entry)
		}
		for i := range m {
			residual[i] += scale * z[len(z)-1] * real(left[i])
			bordered[i*(m+1)+m], bordered[m*(m+1)+i] = (sides[1][i]-sides[0][i])/(2*step), real(right[i])
		}
		if w.moveTo(z) != nil {
			determinant = math.NaN()
		}
		return append(residual, determinant, linalg.FactorDense(m+1, bordered).Det())
	}}
}

// mostPush is the push, as a coordinate, above which branches miss each other rather than cross.
const mostPush = 1e-8

// overlies reports whether a curve of the family has a stretch with an undefined state at the parameters of z.
func (f *family) overlies(z []float64) bool {
	m := len(f.bounds)
	for _, t := range f.tracks {
		for i, b := range t.nodes[1:] {
			if _, near := beside(&node{z: t.nodes[i].z[m:]}, &node{z: b.z[m:]}, z[m:], sameCurve); near && b.flat {
				return true
			}
		}
	}
	return false
}

// uprightThrough follows an upright line of equilibria both ways from a seed at which the fold itself could not be solved for.
func (f *family) uprightThrough(z []float64, fixed int) []*node {
	seed := &node{z: z, tangent: axisVector(len(z), fixed)}
	ahead := f.followUpright(seed)
	seed.reverse()
	return joined(f.followUpright(seed), ahead)
}
