package bifurcation

import (
	"errors"
	"math"
	"slices"
)

// A search's curves are those on which the residual keeps one direction. Their last coordinate is its length,
// logarithmic when it is large, and they pass an equilibrium wherever that is zero.

// traceNullclines follows, through each equilibrium that is new, the curves on which one equation is free.
// A linear equation is never freed: it only narrows the space that the others are solved in.
func (s *search) traceNullclines() {
	for ; s.checked < len(s.found) && len(s.found) < maxEquilibria; s.checked++ {
		from := s.found[s.checked]
		for freed, u := range s.traits.Unknowns {
			if u.Linear || from.anchor != nil {
				continue
			}
			direction := axisVector(len(s.bounds), freed)
			direction[freed] = s.scales[freed]
			s.traceGuide(direction, append(slices.Clone(from.z), 0), &s.traced[freed])
		}
	}
}

// traceHomotopy follows the curve on which the residual keeps the direction that it has at a start.
// It reports false if the start does not suit.
func (s *search) traceHomotopy(start []float64) bool {
	const level = 1 // of the last coordinate at the start, which leaves two decades above the linear part
	residual, err := s.residualAt(start)
	if err != nil {
		return false
	}
	const outsized = 1e3 // beside so large a residual, all others would look like zero
	shrink := 1.0
	for i, b := range s.bounds {
		residual[i] /= b.slope(start[i]) * guideCoordinate.widths(level)
		shrink = max(shrink, math.Abs(residual[i])/s.scales[i])
	}
	if shrink > outsized {
		return false
	}
	s.traceGuide(residual, append(slices.Clone(start), level), new([]track))
	return true
}

var guideCoordinate = coordinate{width: 1, stretch: openStretch, furthest: 10}

// guidePath weighs each residual by its coordinate's slope, so that a large rate is judged by its relative change.
func (s *search) guidePath(direction []float64) *path {
	m := len(s.bounds)
	p := &path{worker: s.worker, plain: true}
	p.conditions = func(residual, z []float64) []float64 {
		length := guideCoordinate.widths(z[m])
		for i, b := range s.bounds {
			if direction[i] != 0 {
				residual[i] -= direction[i] * b.slope(z[i]) * length
			}
		}
		return residual
	}
	p.diagonal = func(i int, z []float64) float64 {
		b := s.bounds[i]
		return -direction[i] * b.stretch * b.stretch * b.widths(z[i]) * guideCoordinate.widths(z[m])
	}
	return p
}

func (s *search) traceGuide(direction, through []float64, traced *[]track) {
	const maxSteps = 3000
	m, p := len(s.bounds), s.guidePath(direction)
	t := &tracer{path: p, longest: 0.06, turn: 0.2, guide: true, maxSteps: maxSteps}
	t.ends = func(n *node) bool {
		const large, upright = 2.5, 0.9999
		climbsPole := n.cell != "" && n.z[m]*n.tangent[m] > large && math.Abs(n.tangent[m]) > upright
		return s.outside(n.z) || math.Abs(n.z[m]) > guideCoordinate.furthest || climbsPole
	}
	// Far from an equilibrium, and where it takes long steps, the curve is only a guide.
	p.slack = func(z []float64) float64 { return min(sameCurve/3, 1e-3*t.stride, 1e-3*math.Abs(z[m])) }
	if t.onAny(*traced, through) || s.discretize(through, 0) != nil {
		return
	}
	start, _, err := t.newNode(through, nil, 0)
	if err != nil {
		return
	}
	nodes, _ := t.trace(start)
	*traced = append(*traced, track{nodes: nodes})
	s.unfinished = s.unfinished || errors.Is(t.stopped, errTooLong)
	if !s.traits.Exact && !s.traits.Jumps && t.stopped != nil {
		isInside := func(n *node) bool { return !t.ends(n) && s.isOrdinary(n.z) }
		s.lost = s.lost || len(nodes) > 1 && (isInside(nodes[0]) || isInside(nodes[len(nodes)-1]))
	}
	scan := zeroScan{search: s, tracer: t}
	for i, b := range nodes[1:] {
		scan.splits = 0
		scan.findZeros(nodes[i], b, 0)
	}
}

// isOrdinary is false near the end of a range, on the way to infinity, and for a rate that is below zero.
func (s *search) isOrdinary(z []float64) bool {
	const furthest = 0.45
	for i, u := range s.traits.Unknowns {
		if math.Abs(z[i]) > furthest || u.FiringRate && s.bounds[i].value(z[i]) < u.Least {
			return false
		}
	}
	return true
}

// A zeroScan looks along one curve for equilibria.
type zeroScan struct {
	search *search
	tracer *tracer
	// onContinuum says that the curve has been seen to run along one.
	onContinuum bool
	splits      int // of the present step
	falseSigns  int // changes of sign that led to no equilibrium
}

// findZeros keeps the equilibria in one step. It splits the step until the length of the residual
// is plainly monotonic in it, or plainly far from zero.
func (c *zeroScan) findZeros(a, b *node, depth int) {
	const maxSplits = 120 // rounding could ask for splits without end
	s, maxDepth := c.search, 12
	if s.traits.Exact {
		maxDepth = 24
	}
	m, length := len(s.bounds), distance(a, b)
	from, to, slopeA, slopeB := a.z[m], b.z[m], length*a.tangent[m], length*b.tangent[m]
	rise := to - from
	monotonic := min(slopeA/rise, slopeB/rise) > 0.3 && max(slopeA/rise, slopeB/rise) < 2.5
	remote := min(math.Abs(from), math.Abs(to)) > math.Abs(slopeA)+math.Abs(slopeB)+math.Abs(rise)
	if from*to > 0 && (monotonic || remote) || s.halted() != nil || len(s.found) >= maxEquilibria {
		return
	}
	if max(math.Abs(from), math.Abs(to), math.Abs(slopeA), math.Abs(slopeB)) < flatGuide && c.givesUp(a, length) {
		return
	}
	if c.splits++; c.splits > maxSplits && from*to > 0 {
		return
	}
	last := depth == maxDepth || b.corner != nil
	if monotonic || last || s.nearSingular(a, length) {
		if c.keep(a, b, last) || last {
			return
		}
	}
	if middle, err := c.tracer.between(a, b, 0.5); err == nil {
		c.findZeros(a, middle, depth+1)
		c.findZeros(middle, b, depth+1)
	} else if from*to <= 0 {
		c.keep(a, b, true)
	}
}

// keep tries for the equilibrium in a step. If the last try fails at a plain change of sign, one is known to be lost.
func (c *zeroScan) keep(a, b *node, last bool) bool {
	s, m := c.search, len(c.search.bounds)
	from, to := a.z[m], b.z[m]
	guess := along(a, b, min(max(from/(from-to), 0), 1))[:m]
	if s.keep(guess) {
		return true
	}
	c.falseSigns++
	if last && from*to < 0 && math.Abs(from-to) > flatGuide && !s.traits.Exact && !s.traits.Jumps && !s.outside(guess) {
		s.lost = true
	}
	return false
}

// flatGuide is the precision of a guide, under which the length of the residual is noise.
const flatGuide = 1e-7

// givesUp reports whether a flat step runs along a continuum, or follows so many false signs that it is only noise.
func (c *zeroScan) givesUp(from *node, length float64) bool {
	const maxFalseSigns = 20
	s := c.search
	if c.falseSigns > maxFalseSigns || length <= degenerateRadius {
		return c.falseSigns > maxFalseSigns
	}
	if !c.onContinuum {
		c.onContinuum = s.discretize(from.z, 0) == nil && s.keepSingular(from.z[:len(s.bounds)]) && s.hasContinuum()
	}
	if !c.onContinuum {
		c.falseSigns++
	}
	return c.onContinuum
}

func (s *search) hasContinuum() bool {
	return slices.ContainsFunc(s.found, func(c candidate) bool { return c.anchor != nil })
}

// nearSingular reports whether a short step lies at an equilibrium that is known to be singular, where the residual
// is rounding and splitting would never end.
func (s *search) nearSingular(n *node, length float64) bool {
	return length < degenerateRadius && slices.ContainsFunc(s.found, func(c candidate) bool {
		return c.index == 0 && distance(&node{z: c.z}, &node{z: n.z[:len(c.z)]}) < degenerateRadius
	})
}

// guideReview is the number of steps after which a guide is asked whether it still leads anywhere.
const guideReview = 128

// goesNowhere reports whether a guide has joined a loop that misses its start, or crawls through rounding far out.
func (t *tracer) goesNowhere(nodes []*node) bool {
	const recent, farOut = 20, 0.6
	if len(nodes) <= recent {
		return false
	}
	last, earlier := nodes[len(nodes)-1], nodes[:len(nodes)-recent]
	return t.remoteness(last.z) > farOut && distance(last, earlier[len(earlier)-1]) < recent*t.longest/4 ||
		distance(last, earlier[len(earlier)-1]) > 100*sameCurve && t.passes(earlier, last.z)
}
