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
