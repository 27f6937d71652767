package bifurcation

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/root"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// One step of a tracer: predict, correct, refine the grid, and judge whether the curve was smooth.

// newNode takes a solution on the present discretisation. Its tangent points the way of heading.
func (t *tracer) newNode(z, heading []float64, level int) (*node, []float64, error) {
	residual, err := t.residual(z)
	if err != nil {
		return nil, nil, err
	}
	n := &node{z: z, level: level, tangent: axisVector(len(z), len(z)-1)}
	if !t.cornered {
		n.switches = slices.Clone(t.switches())
	}
	if t.guide {
		n.cell = t.cell()
	} else {
		n.vertex = t.read(z)
	}
	if n.jacobian, err = t.jacobian(z, residual); err != nil {
		return nil, nil, err
	}
	if heading == nil {
		heading = widestDirection(n.jacobian, len(z))
	}
	factors := linalg.FactorEquilibrated(len(z), slices.Concat(n.jacobian, heading))
	factors.Solve(n.tangent)
	n.orientation = factors.Det() * floats.Norm(n.tangent, 2)
	if n.tangent = unit(n.tangent); !vec.Finite(n.tangent) {
		return nil, nil, errNotFinite
	}
	return n, residual, nil
}

// widestDirection is the coordinate direction along which a curve moves fastest.
func widestDirection(jacobian []float64, n int) []float64 {
	sizes := make([]float64, n)
	for i := range sizes {
		sizes[i] = math.Abs(linalg.FactorDense(n, slices.Concat(jacobian, axisVector(n, i))).Det())
	}
	return axisVector(n, floats.MaxIdx(sizes))
}

// reach corrects a guess onto the curve. It refines the discretisation until the node meets the tolerance.
// If accept is not nil, it can turn the node down before the costly part of the work.
func (t *tracer) reach(guess, normal []float64, near *node, accept func(*node) error) (*node, error) {
	from := node{}
	if near != nil {
		from = *near
	}
	level := from.level
	if level > 0 && from.err < t.Tol/100 {
		level--
	}
	for lastErr := math.Inf(1); ; level++ {
		if err := t.discretize(guess, level); err != nil {
			return nil, err
		}
		z, err := t.solve(guess, normal, from.jacobian)
		if err != nil {
			return nil, err
		}
		n, residual, err := t.newNode(z, from.tangent, level)
		if err == nil && accept != nil {
			err = accept(n)
		}
		if err != nil {
			return nil, err
		}
		if !t.rough && t.estimateError(n, residual) && n.err > t.Tol && t.system.Refinable() && level < highestLevel && n.err < lastErr/2 {
			lastErr = n.err
			continue
		}
		if math.IsInf(n.err, 1) && level > 0 { // on the finest grid there is, the error of a coarser one stands in
			n.err = min(lastErr, cmp.Or(from.err, lastErr))
		}
		if t.inspect == nil {
			return n, nil
		}
		if err := t.visit(n); err != nil {
			return nil, err
		}
		return n, t.inspect(n, near)
	}
}

// visit puts the equations at a node.
func (w *worker) visit(n *node) error {
	if err := w.discretize(n.z, n.level); err != nil {
		return err
	}
	return w.moveTo(n.z)
}

// estimateError takes one Newton step on the next finer discretisation. It reports whether there is one.
func (t *tracer) estimateError(n *node, residual []float64) bool {
	if t.traits.Exact {
		_, n.err = t.compare(n.vertex, n.vertex, 0)
		return false
	}
	n.err = math.Inf(1)
	if t.discretize(n.z, n.level+1) != nil {
		return false
	}
	finer, err := t.residual(n.z)
	if err != nil {
		return false
	}
	moved := newtonStep(n.jacobian, n.tangent, difference(finer, residual))
	floats.Add(moved, n.z)
	if t.moveTo(moved) != nil {
		return false
	}
	_, n.err = t.compare(n.vertex, t.read(moved), errorMargin)
	return true
}

// step goes about h along the curve, and stops on the edge of the window if it would pass it.
func (t *tracer) step(from, before *node, h float64) (*node, error) {
	guess, normal := slices.Clone(from.z), from.tangent
	floats.AddScaled(guess, h, from.tangent)
	if before != nil {
		floats.AddScaled(guess, h*h/(2*max(distance(before, from), h/4)), difference(from.tangent, before.tangent))
	}
	for range 2 {
		edge := t.pullInside(guess, from.z)
		if edge >= 0 {
			normal = axisVector(len(guess), edge)
		}
		var outside []float64
		n, err := t.reach(guess, normal, from, func(n *node) error {
			if edge >= 0 {
				n.z[edge] = guess[edge]
			}
			if t.pullInside(slices.Clone(n.z), from.z) >= 0 {
				outside = n.z
				return errSharpTurn
			}
			return t.smooth(from, n, h)
		})
		if outside == nil {
			return n, err
		}
		guess = outside
	}
	return nil, errSharpTurn
}

func (t *tracer) smooth(a, b *node, h float64) error {
	if t.bend(a, b) > 2*t.turn || distance(a, b) > 2*h+t.jitter() || a.cell != b.cell {
		return errSharpTurn
	}
	if t.careful && root.Crosses(a.orientation, b.orientation) && (h > branchPointStep || !t.passesThroughZero(a, b)) {
		return errSharpTurn
	}
	return nil
}

// passesThroughZero reports whether an orientation that changes sign is small in the step, as at a branch point.
// It keeps its size when a step has leapt across a tight fold, and only the tangent points the wrong way.
func (t *tracer) passesThroughZero(a, b *node) bool {
	const back, growth = 50 * branchPointStep, 5
	for _, side := range []float64{-back, back} {
		far, _, err := t.newNode(floats.AddScaledTo(make([]float64, len(a.z)), a.z, side, a.tangent), a.tangent, a.level)
		if err == nil {
			return math.Abs(far.orientation) > growth*max(math.Abs(a.orientation), math.Abs(b.orientation))
		}
	}
	return false
}

// jitter is how far, in coordinates, a change of discretisation may move a curve.
func (w *worker) jitter() float64 {
	if w.traits.Exact {
		return 3 * w.precision()
	}
	if w.rough {
		return 3 * roughTol
	}
	return 3 * min(w.Tol, roughTol)
}

// bend is the turn across a step. The chord counts too, since an S leaves both tangents alike.
func (t *tracer) bend(a, b *node) float64 {
	chord := unit(difference(b.z, a.z))
	return max(angle(a.tangent, b.tangent), 2*(max(angle(chord, a.tangent), angle(chord, b.tangent))-t.jitter()/distance(a, b)))
}

// pullInside moves z back toward a point inside the window until it is inside too.
// It returns the coordinate that it left on an edge, or -1.
func (j *job) pullInside(z, inside []float64) int {
	edge := -1
	for k, a := range j.axes {
		i := len(j.bounds) + k
		if limit := min(max(z[i], 0), a.Extent); limit != z[i] {
			floats.AddScaledTo(z, inside, (limit-inside[i])/(z[i]-inside[i]), difference(z, inside))
			z[i], edge = limit, i
		}
	}
	return edge
}
