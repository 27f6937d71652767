package expr

import "slices"

// PieceSwitches lists the expressions whose signs choose the piece of an abs, min, max or heaviside under the roots.
// Those that depend on x are left out: they move a kink across the domain, and leave averages smooth.
func (g *Graph) PieceSwitches(roots ...*Node) []*Node {
	var switches []*Node
	for _, n := range ordered(roots...) {
		var s *Node
		switch {
		case n.hasX:
		case n.op == opAbs, n.op == opHeaviside:
			s = n.a
		case n.op == opMin, n.op == opMax:
			s = g.Sub(n.a, n.b)
		}
		if s != nil && !slices.Contains(switches, s) {
			switches = append(switches, s)
		}
	}
	return switches
}

// HasJump reports whether there is a heaviside under the roots that does not depend on x, but on more than parameters.
func HasJump(roots ...*Node) bool {
	return slices.ContainsFunc(ordered(roots...), func(n *Node) bool { return n.op == opHeaviside && !n.hasX && n.varies })
}

// Divisors lists the factors under a line that depend on more than parameters, and may change their sign.
func Divisors(roots ...*Node) []*Node {
	const depth = 4
	var divisors []*Node
	for _, n := range ordered(roots...) {
		if n.op != opDiv {
			continue
		}
		parts, _ := factors(n.b, depth)
		for _, part := range parts {
			if part.varies && !part.hasX && !isPositive(part, depth) && !slices.Contains(divisors, part) {
				divisors = append(divisors, part)
			}
		}
	}
	return divisors
}

// isPositive recognises the usual forms, such as 1 + exp(z), down to some depth.
func isPositive(n *Node, depth int) bool {
	switch n.op {
	case opNumber:
		return n.value() > 0
	case opExp, opExprel, opCosh:
		return true
	case opAdd, opMul, opDiv:
		return n.op == opMul && n.a == n.b || depth > 0 && isPositive(n.a, depth-1) && isPositive(n.b, depth-1)
	default:
		return false
	}
}
