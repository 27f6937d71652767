package bifurcation

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	// cornered curves run along a corner of a formula, and do not look for others.
	cornered bool
	stride   float64 // the step that is being taken, or zero
	maxSteps int     // that are tried each way; zero means the usual
	stopped  error   // why the last trace was left early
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
			if n, err := t.between(nodes[i+step], nodes[i+step+1], s); err == nil && !n.onlyTouches(nodes[i+step]) {
				nodes = slices.Insert(nodes, i+step+1, n)
				i = max(i+step-2, -1)
			}
		}
	}
	return nodes
}
