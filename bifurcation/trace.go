package bifurcation

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/root"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A tracer follows a curve by pseudo-arclength continuation.
type tracer struct {
	*path
	name          string  // of the curve, for messages
	longest, turn float64 // the longest step, and the turn of the tangent in one step that is aimed at
	// inspect fills in a new node, with the equations at it. Near is its neighbour, or nil.
	inspect func(n, near *node) error
	// ends reports whether the curve stops at a node for a reason of its own.
	ends func(n *node) bool
	// beyond, if it is not nil, carries on from a node that is flat or cannot be stepped from.
	beyond func(n *node) []*node
	// careful traces shorten a step across which the orientation changes, to tell a branch point
	// from a jump to a nearby branch.
	careful bool
	// The nodes of a guide are not reported, and have no vertices.
	guide bool
	// smoothless curves run along a corner, and do not look for others.
	smoothless bool
	stride     float64 // the step that is being taken, or zero
	maxSteps   int     // that are tried each way; zero means the usual
	stopped    error   // why the last trace was left early
}

const (
	shortestStep    = 1e-9
	branchPointStep = 2e-5
	maxTraceSteps   = 10000
	highestLevel    = 5
	// sameCurve is how near, in coordinates, two rough solutions must be to count as one.
	sameCurve = 3e-5
)

var (
	errSharpTurn = errors.New("it turns too sharply")
	errStalled   = errors.New("it makes no headway")
	errTooLong   = errors.New("it has passed the limit of steps")
)

// newNode takes a solution on the present discretisation. Its tangent points the way of heading.
func (t *tracer) newNode(z, heading []float64, level int) (*node, []float64, error) {
	residual, err := t.residual(z)
	if err != nil {
		return nil, nil, err
	}
	n := &node{z: z, level: level, tangent: axisVector(len(z), len(z)-1)}
	if !t.smoothless {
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

// atEdge reports whether a curve is about to leave the window.
func (t *tracer) atEdge(n *node) bool {
	for k, a := range t.axes {
		i := len(t.bounds) + k
		// A curve that runs along an edge has a tangent across it of the size of rounding.
		if n.z[i] <= 0 && n.tangent[i] < -1e-12 || n.z[i] >= a.Extent && n.tangent[i] > 1e-12 {
			return true
		}
	}
	return false
}

func (t *tracer) leaves(n *node) bool {
	return t.atEdge(n) || !t.guide && t.remoteness(n.z) > 1 || t.ends != nil && t.ends(n)
}

// follow traces one way from a node. It returns the nodes so far, and why if the curve stopped early.
func (t *tracer) follow(start *node) (nodes []*node, closed bool, stopped error) {
	nodes = []*node{start}
	var before *node
	for last, h, steps := start, t.longest/8, 0; !t.leaves(last); steps++ {
		if steps > cmp.Or(t.maxSteps, maxTraceSteps) {
			return nodes, false, errTooLong
		}
		if t.guide && steps%guideReview == guideReview-1 && t.goesNowhere(nodes) {
			break
		}
		if steps%guideReview == 0 && isStalled(nodes) {
			return nodes, false, errStalled
		}
		h = t.limitStep(last, h)
		t.stride = h
		next, err := t.step(last, before, h)
		t.stride = 0
		sides, jump := t.cornerOnTheWay(last, next, h)
		if len(sides) == 2 && t.closes(nodes, sides[0]) {
			sides, next, err = nil, sides[0], nil
		}
		switch {
		case jump != nil:
			return append(nodes, sides...), false, jump
		case sides != nil:
			nodes = append(nodes, sides...)
			before, last, h = nil, nodes[len(nodes)-1], t.longest/8
		case err != nil:
			if h /= 3; h < shortestStep || t.halted() != nil {
				return nodes, false, cmp.Or(t.halted(), err)
			}
		case t.closes(nodes, next):
			again := *start
			return append(nodes, &again), true, nil
		default:
			nodes = append(nodes, next)
			h = min(h*min(t.turn/t.bend(last, next), 2), t.longest)
			before, last = last, next
		}
	}
	return nodes, false, nil
}

// isStalled reports whether the last nodes, far more than the tightest turn takes, all lie in one place.
func isStalled(nodes []*node) bool {
	const many = 200
	return len(nodes) > many && !slices.ContainsFunc(nodes[len(nodes)-many:], func(n *node) bool {
		return distance(n, nodes[len(nodes)-1]) > neighbourhood
	})
}

func (t *tracer) limitStep(from *node, h float64) float64 {
	for k, a := range t.axes {
		h = min(h, t.longest*a.Extent/math.Abs(from.tangent[len(t.bounds)+k]))
	}
	if i := len(from.z) - 1; t.frequency > 0 && from.tangent[i] < 0 {
		// Far past a Bogdanov-Takens point the equations of a Hopf point have poles.
		h = min(h, max(-1.2*from.z[i]/from.tangent[i], 1e-5))
	}
	return h
}

// closes reports whether the step to a new node comes back through the first.
func (t *tracer) closes(nodes []*node, next *node) bool {
	start, last := nodes[0], nodes[len(nodes)-1]
	// A curve that crawls from its start has not come back to it.
	hasLeft := func(n *node) bool { return distance(n, start) > 3*sameCurve }
	return len(nodes) > 4 && floats.Dot(next.tangent, start.tangent) > 0 && t.passes([]*node{last, next}, start.z) &&
		slices.ContainsFunc(nodes[:len(nodes)-1], hasLeft)
}

var errOutside = errors.New("it lies just outside the window")

// begin corrects a guess, at right angles to normal, into the first node of a curve.
func (t *tracer) begin(guess, normal []float64) (*node, error) {
	return t.reach(guess, normal, nil, func(n *node) error {
		for k, a := range t.axes { // rounding must not push a start on the edge out of the window
			i := len(t.bounds) + k
			if normal[i] == 1 || math.Abs(n.z[i]-a.Extent/2) > a.Extent/2 && math.Abs(n.z[i]-guess[i]) < 1e-12 {
				n.z[i] = guess[i]
			}
		}
		if t.pullInside(slices.Clone(n.z), guess) >= 0 {
			return errOutside
		}
		return nil
	})
}

// trace follows the whole curve through a node.
func (t *tracer) trace(start *node) (nodes []*node, closed bool) {
	half := func() []*node {
		var stopped error
		nodes, closed, stopped = t.follow(start)
		last := nodes[len(nodes)-1]
		if t.beyond != nil && (stopped != nil || last.flat) {
			nodes = append(nodes, t.beyond(last)...)
			if last = nodes[len(nodes)-1]; t.atEdge(last) {
				return nodes
			}
			stopped = cmp.Or(stopped, errors.New("the fold is too flat to follow"))
		}
		t.stopped = cmp.Or(stopped, t.stopped)
		t.explainEnd(last, stopped)
		return nodes
	}
	ahead := half()
	if closed {
		return ahead, true
	}
	start.reverse()
	return joined(half(), ahead[1:]), false
}

// explainEnd warns of a curve that ends inside the window, unless its parameters have come to rest as it runs to infinity.
func (t *tracer) explainEnd(last *node, stopped error) {
	const resting = 1e-4
	switch {
	case t.name == "":
	case stopped != nil:
		t.warnings.addf("a %s stops early at %s: %v", t.name, t.where(last.z), stopped)
	case t.remoteness(last.z) > 1 && floats.Norm(last.tangent[len(t.bounds):][:len(t.axes)], 2) > resting:
		u, _ := t.decode(last.z)
		t.warnings.addf("a %s is left at %s, where it runs far out: %s", t.name, t.where(last.z), t.describe(u))
	}
}

// joined makes one curve of two that were traced in opposite directions.
func joined(behind, ahead []*node) []*node {
	var passed *corner
	for _, n := range slices.Backward(behind) {
		n.reverse()
		n.corner, passed = passed, n.corner
	}
	slices.Reverse(behind)
	return append(behind, ahead...)
}

// onAny reports whether a solution lies on one of the tracks.
func (t *tracer) onAny(tracks []track, z []float64) bool {
	return slices.ContainsFunc(tracks, func(known track) bool { return t.passes(known.nodes, z) })
}

// passes reports whether a traced curve goes through a solution, and not merely near it.
func (t *tracer) passes(nodes []*node, z []float64) bool {
	for i, b := range nodes {
		if floats.Distance(b.z, z, 2) < sameCurve {
			return true
		}
		if i == 0 {
			continue
		}
		a := nodes[i-1]
		s, near := beside(a, b, z, sameCurve+distance(a, b)/10)
		if !near || t.discretize(z, max(a.level, b.level)) != nil {
			continue
		}
		guess, chord := along(a, b, s), unit(difference(b.z, a.z))
		floats.AddScaled(guess, floats.Dot(chord, difference(z, guess)), chord)
		if floats.Distance(guess, z, 2) < sameCurve {
			return true
		}
		ours, err := t.solve(guess, chord, a.jacobian)
		if err != nil {
			continue
		}
		if theirs, err := t.solve(z, chord, a.jacobian); err == nil && floats.Distance(ours, theirs, 2) < sameCurve {
			return true
		}
	}
	return false
}

// between returns a new node a fraction of the way from a to b.
func (t *tracer) between(a, b *node, s float64) (*node, error) {
	return t.reach(along(a, b, s), unit(difference(b.z, a.z)), a, func(n *node) error {
		if _, near := beside(a, b, n.z, t.jitter()); !near {
			return errSharpTurn
		}
		return nil
	})
}

// revealCrossings adds nodes where a test may cross zero and come back within one step.
func (t *tracer) revealCrossings(nodes []*node, test func(*node) float64) []*node {
	for i, budget := 0, 50+len(nodes); i+2 < len(nodes) && budget > 0; i++ {
		if nodes[i+1].corner != nil || nodes[i+2].corner != nil {
			continue
		}
		if step, s, found := nearMiss(nodes[i:i+3], test); found {
			budget--
			if n, err := t.between(nodes[i+step], nodes[i+step+1], s); err == nil {
				nodes = slices.Insert(nodes, i+step+1, n)
				i = max(i+step-2, -1)
			}
		}
	}
	return nodes
}
