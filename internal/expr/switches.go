package expr

import "slices"

// A SwitchKind says how a function behaves where its argument does something special.
type SwitchKind int

// The first three act where the argument is zero, and the last two where it turns.
const (
	Jump  SwitchKind = iota // heaviside
	Kink                    // abs, min and max
	Step                    // a smooth change that takes about one unit of the argument, as that of tanh
	Bump                    // the same at an extreme of the argument, as a Gaussian has
	Pinch                   // a divisor or a radicand that may come close to zero
)

// A Switch is a part of an expression that can change much faster in x than samples would show.
type Switch struct {
	Kind     SwitchKind
	Argument *Node
}

// Varies reports whether the expression depends on a symbol that is no parameter.
func (n *Node) Varies() bool { return n.varies }

// Switches lists those that depend on x, inner ones first.
func (g *Graph) Switches(roots ...*Node) []Switch {
	var switches []Switch
	add := func(kind SwitchKind, argument *Node) {
		if s := (Switch{kind, argument}); argument.hasX && !slices.Contains(switches, s) {
			switches = append(switches, s)
		}
	}
	for _, n := range ordered(roots...) {
		switch n.op {
		case opHeaviside:
			add(Jump, n.a)
		case opAbs:
			add(Kink, n.a)
		case opMin, opMax:
			add(Kink, g.Sub(n.a, n.b))
		case opTanh, opErf, opAtan, opExp, opExprel, opCosh:
			add(Step, n.a)
			add(Bump, n.a)
		case opDiv:
			add(Pinch, n.b)
		case opSqrt:
			add(Pinch, n.a)
		default:
		}
	}
	return switches
}

// At is f with another expression in the place of x.
func (g *Graph) At(f, position *Node) *Node {
	return g.rewrite(f, func(n *Node) *Node {
		if n == g.X() {
			return position
		}
		return n
	})
}

// AverageMovingJumps replaces each jump whose place depends on more than parameters by its mean over a cell of
// the Width. A grid cannot keep a node on such a jump, and would not feel it move between two nodes.
func (g *Graph) AverageMovingJumps(f *Node) *Node {
	const tieBreak = 1e-9 // a jump on the border of two cells must move in just one of them
	return g.rewrite(f, func(n *Node) *Node {
		if n.op != opHeaviside || !n.hasX || !n.varies {
			return n
		}
		rise := g.Mul(g.Call("abs", g.Partial(n.a, g.X())), g.Width())
		share := g.Add(g.Number(0.5+tieBreak), g.Div(n.a, g.Add(rise, g.Number(1e-100))))
		return g.Call("min", g.Call("max", share, g.Number(0)), g.Number(1))
	})
}

// rewrite rebuilds f from its leaves up, and passes each new node through a change.
func (g *Graph) rewrite(f *Node, change func(*Node) *Node) *Node {
	rebuilt := map[*Node]*Node{}
	for _, n := range ordered(f) {
		if n.a == nil {
			rebuilt[n] = change(n)
		} else {
			rebuilt[n] = change(g.make(identity{op: n.op, a: rebuilt[n.a], b: rebuilt[n.b], index: n.index}))
		}
	}
	return rebuilt[f]
}

// firstCompanion is the block after those of x and the width.
const firstCompanion = 2

// Companion is the k-th further number that goes with each position, as the Width does.
func (g *Graph) Companion(k int) *Node { return g.intern(identity{op: opX, index: firstCompanion + k}) }

// Accompany gives the sampler the values of its Companions. After a change to them, call Move.
func (s *Sampler) Accompany(values [][]float64) {
	copy(s.shaper.blocks[firstCompanion:s.shaper.program.inputs], values)
}
