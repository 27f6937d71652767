package bifurcation

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Newton's method fails where the Jacobian is singular: at a fold, or on a continuum of equilibria such as the ring
// that a symmetry makes. Gauss-Newton steps of least length take over there. All here is for a job with no axes.

const (
	// nullShare is the singular value, beside the Jacobian's rows nearby, under which a direction is null.
	nullShare = 1e-6
	// neighbourhood is the distance, in coordinates, that "nearby" means.
	neighbourhood = 0.01
	// degenerateRadius bounds how far steps that stop at the nullShare may end from a zero of up to the sixth order.
	degenerateRadius = 1e-3
)

// A projection is an equilibrium and the null space of its Jacobian.
type projection struct {
	z           []float64
	sizes       []float64   // by which the rows were divided
	left, right [][]float64 // the null vectors
}

// nearby returns a point a short way off z, in a direction that no model singles out.
func nearby(z []float64, distance float64) []float64 {
	moved := slices.Clone(z)
	for i := range moved {
		moved[i] += distance / float64(i+1)
	}
	return moved
}

// rowSizes gives the length of each row of the Jacobian at z, or on both sides of z if it is greater there.
func (w *worker) rowSizes(z []float64) []float64 {
	m := len(z)
	lengths := func(side float64) []float64 {
		at, found := nearby(z, side*neighbourhood), slices.Repeat([]float64{math.Inf(1)}, m)
		if w.moveTo(at) != nil {
			return found
		}
		rows := w.stateJacobian(at, m, m)
		for i := range found {
			if length := floats.Norm(rows[i*m:][:m], 2); !math.IsNaN(length) {
				found[i] = length
			}
		}
		return found
	}
	sizes, above, below := lengths(0), lengths(1), lengths(-1)
	for i := range sizes {
		if beside := min(above[i], below[i]); !math.IsInf(beside, 1) {
			sizes[i] = max(sizes[i], beside)
		}
	}
	for i, size := range sizes {
		if size == 0 { // the formula is flat here
			sizes[i] = math.SmallestNonzeroFloat32
		}
	}
	return sizes
}

// project moves a guess to the nearest equilibrium, on the present discretisation. It returns nil if none is near.
func (w *worker) project(guess []float64) *projection {
	const (
		longestMove = 0.1
		lastMove    = 1e-11
	)
	unexplained := 1e-9 // of the residual, along the null vectors
	if w.traits.Exact {
		unexplained = 0
		for _, b := range w.bounds { // a state far from zero is coarsely rounded
			unexplained = max(unexplained, 1e-13*(1+math.Abs(b.centre)/b.width))
		}
	}
	m, p := len(guess), w.equilibriumPath()
	found := &projection{z: slices.Clone(guess), sizes: w.rowSizes(guess)}
	for iteration, last := 0, math.Inf(1); iteration < 80; iteration++ {
		residual, err := p.residual(found.z)
		if err != nil {
			return nil
		}
		rows, err := p.jacobian(found.z, residual)
		if err != nil {
			return nil
		}
		floats.Div(residual, found.sizes)
		for k := range rows {
			rows[k] /= found.sizes[k/m]
		}
		move, rest := found.leastMove(rows, residual)
		size := floats.Norm(move, 2)
		switch {
		case size < lastMove || size < 1e3*lastMove && size > last:
			if rest < unexplained {
				return found
			}
			return nil
		case !(size < longestMove) || iteration > 8 && size > last:
			return nil
		}
		floats.Add(found.z, move)
		last = size
	}
	return nil
}

// leastMove sets the null vectors, and returns the move and the length of the residual that it cannot cancel.
func (f *projection) leastMove(rows, residual []float64) (move []float64, rest float64) {
	m := len(residual)
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(m, m, rows), mat.SVDThin) {
		return []float64{math.NaN()}, 0
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	move, f.left, f.right = make([]float64, m), nil, nil
	for k, value := range svd.Values(nil) {
		left, right := mat.Col(nil, k, &u), mat.Col(nil, k, &v)
		part := floats.Dot(left, residual)
		if value > nullShare {
			floats.AddScaled(move, -part/value, right)
			continue
		}
		f.left, f.right, rest = append(f.left, left), append(f.right, right), math.Hypot(rest, part)
	}
	return move, rest
}

// slide returns an equilibrium a step away along a null direction, or nil if there is none and f is isolated.
func (w *worker) slide(f *projection, direction []float64, step float64) *projection {
	next := w.project(floats.AddScaledTo(make([]float64, len(f.z)), f.z, step, direction))
	if next == nil || len(next.right) == 0 || floats.Distance(next.z, f.z, 2) < math.Abs(step)/2 {
		return nil
	}
	return next
}

// neighbour returns another point of the continuum through f, or nil.
func (w *worker) neighbour(f *projection) *projection {
	for _, direction := range f.right {
		for _, step := range []float64{2 * neighbourhood, -2 * neighbourhood} {
			if next := w.slide(f, direction, step); next != nil {
				return next
			}
		}
	}
	return nil
}

// connects reports whether a walk along the continuum through f comes to a point. It first heads for that point, and
// along a curve then keeps its way; failing that, it tries the other way.
func (w *worker) connects(f *projection, to []float64) bool {
	const maxSteps, longest = 300, 0.08
	for _, way := range []float64{1, -1} {
		at, step := f, longest/4
		heading := floats.ScaleTo(make([]float64, len(to)), way, difference(to, f.z))
		for range maxSteps {
			gap := floats.Distance(at.z, to, 2)
			if gap < degenerateRadius {
				return true
			}
			if gap < 2*longest && floats.Dot(heading, difference(to, at.z)) > 0 || len(at.right) > 1 {
				heading, step = difference(to, at.z), min(step, gap)
			}
			direction := at.tangentToward(heading)
			if floats.Norm(direction, 2) < 1e-3*floats.Norm(heading, 2) {
				direction = floats.ScaleTo(direction, way, at.right[0])
			}
			next := w.slide(at, unit(direction), step)
			if next == nil {
				if step /= 2; step < degenerateRadius/4 {
					break
				}
				continue
			}
			if at, heading, step = next, difference(next.z, at.z), min(1.5*step, longest); w.outside(at.z) {
				break
			}
		}
	}
	return false
}

// alike reports whether two equilibria have one characteristic determinant, as those that a symmetry relates do.
func (w *worker) alike(a, b []float64) bool {
	const sameShare = 1e-4
	var values [2]complex128
	for k, z := range [][]float64{a, b} {
		if w.moveTo(z) != nil {
			return false
		}
		values[k] = w.determinant(complex(w.traits.Rate, w.traits.Rate))
	}
	return cmplx.Abs(values[0]-values[1]) <= sameShare*cmplx.Abs(values[0])
}

// isSymmetric reports whether the equilibria stay alike for a good way along a continuum, given two neighbours on it.
func (w *worker) isSymmetric(first, next *projection) bool {
	const steps = 12
	for before, k := first, 0; k < steps; k++ {
		heading := next.tangentToward(difference(next.z, before.z))
		if before, next = next, w.slide(next, unit(heading), 2*neighbourhood); next == nil || !w.alike(first.z, next.z) {
			return false
		}
	}
	return true
}

// tangentToward is the part of a heading that lies along the continuum.
func (f *projection) tangentToward(heading []float64) []float64 {
	direction := make([]float64, len(heading))
	for _, right := range f.right {
		floats.AddScaled(direction, floats.Dot(right, heading), right)
	}
	return direction
}

// anchorAt holds a continuum at one of its points.
func (w *worker) anchorAt(f *projection) *anchor {
	m := len(f.z)
	a := &anchor{gain: make([]float64, m*m), dimension: len(f.right)}
	a.origin, _ = w.decode(f.z)
	for n, right := range f.right {
		for k := range a.gain {
			i, b := k/m, w.bounds[k%m]
			a.gain[k] += w.unit(i) * f.sizes[i] * f.left[n][i] * right[k%m] / (b.width * b.slope(f.z[k%m]))
		}
	}
	return a
}
