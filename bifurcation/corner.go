package bifurcation

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/root"
)

// Where abs, min or max changes its piece, a curve has a corner that no step can turn. It is solved for from the
// formula's switch, and the curve goes on from a node just past it. At a heaviside it may end.

// A corner lies between a node and the one before.
type corner struct {
	z []float64
	// which is the number of the switch.
	which int
}

// cornerGap is the distance of the nodes on each side: far longer than a difference's step, and short beside any other.
const cornerGap = 1e-5

var errJump = errors.New("a formula jumps there")

// switchPath adds the condition that a switch has some value. Central differences give the mean of the two sides'
// Jacobians, which is true along the boundary between them.
func (p *path) switchPath(which int, value float64) *path {
	square := p.with(func([]float64) float64 { return p.switches()[which] - value })
	square.central = value == 0
	return square
}

// firstSwitch returns the switch that changes sign first on the way from a node to z, or -1, and its value at z.
func (t *tracer) firstSwitch(from *node, z []float64) (which int, value float64) {
	if len(from.switches) == 0 || t.discretize(z, from.level) != nil || t.moveTo(z) != nil {
		return -1, 0
	}
	which, nearest := -1, math.Inf(1)
	for k, there := range t.switches() {
		here := from.switches[k]
		if at := here / (here - there); root.Crosses(here, there) && at < nearest {
			which, value, nearest = k, there, at
		}
	}
	return which, value
}

// cornerOnTheWay is roundCorner for a step of some length, which reached a node or failed.
func (t *tracer) cornerOnTheWay(from, reached *node, h float64) ([]*node, error) {
	if len(from.switches) == 0 {
		return nil, nil
	}
	if reached != nil {
		return t.roundCorner(from, reached.z)
	}
	z := floats.AddScaledTo(make([]float64, len(from.z)), from.z, h, from.tangent)
	t.pullInside(z, from.z)
	return t.roundCorner(from, z)
}

// roundCorner returns the nodes on each side of a corner between a node and z, or none if it finds no corner.
// With errJump, it returns the last node before a jump.
func (t *tracer) roundCorner(from *node, z []float64) ([]*node, error) {
	which, there := t.firstSwitch(from, z)
	if which < 0 {
		return nil, nil
	}
	here, chord := from.switches[which], difference(z, from.z)
	length, heading := floats.Norm(chord, 2), unit(chord)
	near := (here - there) / length * cornerGap // the switch just before the corner
	before := from
	var nodes []*node
	if math.Abs(here) > 2*math.Abs(near) {
		guess := floats.AddScaledTo(make([]float64, len(z)), from.z, 0.9*(here-near)/(here-there), chord)
		solved, err := t.switchPath(which, near).solve(guess, nil, nil)
		if err != nil || floats.Distance(solved, guess, 2) > length/3+cornerGap {
			return nil, nil
		}
		before, err = t.reach(solved, heading, from, func(n *node) error { return t.smooth(from, n, length) })
		if err != nil || root.Crosses(here, before.switches[which]) {
			return nil, nil
		}
		nodes = append(nodes, before)
	}
	// The tangent leads to the corner to second order, which serves to tell the way on.
	tip := floats.AddScaledTo(make([]float64, len(z)), before.z, cornerGap*before.switches[which]/near, before.tangent)
	after, err := t.pastCorner(before, corner{tip, which}, -near)
	if after != nil {
		return append(nodes, after), nil
	}
	if errors.Is(err, errJump) {
		return nodes, err
	}
	return nil, nil
}

// pastCorner solves for two points at which the switch has small values of its new sign, and goes on along them.
// It hops over a small jump, since published formulas often fit together only to a few digits.
func (t *tracer) pastCorner(before *node, c corner, value float64) (*node, error) {
	guess := floats.AddScaledTo(make([]float64, len(c.z)), c.z, cornerGap, before.tangent)
	if t.discretize(guess, before.level) != nil {
		return nil, errDiverged
	}
	var further []float64
	z, err := t.switchPath(c.which, value).solve(guess, nil, nil)
	if err == nil {
		further, err = t.switchPath(c.which, 2*value).solve(z, nil, nil)
	}
	if err == nil && floats.Distance(z, c.z, 2) > neighbourhood+floats.Distance(z, further, 2) {
		err = errSharpTurn
	}
	if err != nil && t.jumps(before, guess) {
		return nil, errJump
	}
	if err != nil {
		return nil, err
	}
	// The switch may change far more slowly along the new piece.
	heading := unit(difference(further, z))
	floats.AddScaled(z, min(0, 10*cornerGap-floats.Distance(z, further, 2)), heading)
	if t.pullInside(slices.Clone(z), before.z) >= 0 {
		return nil, errOutside
	}
	after, err := t.reach(z, heading, &node{tangent: heading, level: before.level, err: before.err}, nil)
	if err != nil {
		return nil, err
	}
	if (after.switches[c.which] < 0) != (value < 0) {
		return nil, errSharpTurn
	}
	after.corner = &c
	return after, nil
}

// jumps reports whether the residual just past a corner is far more than any slope there could have made it.
func (t *tracer) jumps(before *node, past []float64) bool {
	const steepest = 30 // times the slopes on both sides together
	residual, err := t.residual(past)
	if err != nil {
		return false
	}
	rows, err := t.jacobian(past, residual)
	if err != nil {
		return false
	}
	n, gap := len(past), floats.Distance(past, before.z, 2)
	for i, r := range residual {
		slope := floats.Norm(rows[i*n:][:n], 2) + floats.Norm(before.jacobian[i*n:][:n], 2)
		if math.Abs(r) > steepest*slope*gap {
			return true
		}
	}
	return false
}

// findAtCorner returns the fold at the corner between two nodes, if the branch turns back there.
func (t *tracer) findAtCorner(a, b *node) []*node {
	if change := b.unstable[0] - a.unstable[1]; change*change > 1 {
		t.warnings.addf("the number of unstable eigenvalues jumps by %d at a corner of a formula, at %s",
			max(change, -change), t.where(b.corner.z))
	}
	if !root.Crosses(a.tests[determinantTest], b.tests[determinantTest]) {
		return nil
	}
	kind := Fold
	if a.tangent[len(t.bounds)]*b.tangent[len(t.bounds)] > 0 { // several switches change at once, and other branches meet
		kind = BranchPoint
	}
	n := t.switchPath(b.corner.which, 0).pin(kind, a, b, b.corner.z, 100*cornerGap)
	if n == nil {
		n = t.vaguePoint(kind, a, b)
	}
	n.corner, n.flat, n.multiple = b.corner, false, true
	n.vertex.Unstable = min(a.unstable[1], b.unstable[0])
	n.special.Vertex = n.vertex
	return []*node{n}
}

// newCornerFamily is for the folds at the corners that one switch makes.
func (w *worker) newCornerFamily(which int) *family {
	f := w.newFamily(Fold, w.traits.Rate)
	f.path, f.beyond, f.cornered = w.equilibriumPath().switchPath(which, 0), nil, true
	f.inspect = func(n, _ *node) error {
		// The last row of the Jacobian is the gradient of the switch.
		across, sign := unit(n.jacobian[len(n.jacobian)-len(n.z):]), 1.0
		n.vertex.Unstable = math.MaxInt
		for _, side := range []float64{cornerGap, -cornerGap} {
			if err := w.moveTo(floats.AddScaledTo(make([]float64, len(n.z)), n.z, side, across)); err != nil {
				return err
			}
			spectrum, err := w.spectrum()
			if err != nil {
				return err
			}
			sign *= real(w.determinant(0))
			n.vertex.Unstable = min(n.vertex.Unstable, countUnstable(spectrum))
		}
		n.tests[determinantTest] = sign
		return nil
	}
	f.ends = func(n *node) bool { return !(n.tests[determinantTest] < 0) }
	return f
}

// trimCornerCurve moves each end that has overshot, to where the branch through the corner stops turning back.
func (f *family) trimCornerCurve(nodes []*node) []*node {
	for _, end := range [][2]int{{0, 1}, {len(nodes) - 1, len(nodes) - 2}} {
		if len(nodes) < 2 || !f.ends(nodes[end[0]]) || f.ends(nodes[end[1]]) {
			continue
		}
		a, b := nodes[min(end[0], end[1])], nodes[max(end[0], end[1])]
		for distance(a, b) > cornerGap {
			middle, err := f.between(a, b, 0.5)
			if err != nil {
				break
			}
			if !f.ends(middle) {
				nodes[end[0]] = middle
			}
			if f.ends(middle) == f.ends(a) {
				a = middle
			} else {
				b = middle
			}
		}
	}
	return slices.DeleteFunc(nodes, f.ends)
}
