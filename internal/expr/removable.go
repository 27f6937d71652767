package expr

import (
	"math"
	"slices"
)

// RemoveSingularities writes z/(exp(z) - 1) as 1/exprel(z), wherever a product has both parts and up to factors. Gating
// rates and the Goldman-Hodgkin-Katz current are printed in the first form, which is 0/0 at z = 0 and loses its
// digits, and those of its derivatives, nearby.
func (g *Graph) RemoveSingularities(root *Node) *Node {
	return g.rewrite(root, func(n *Node) *Node {
		if n.op == opMul || n.op == opDiv {
			return g.cancel(n)
		}
		return n
	})
}

// AvoidOverflow caps the exponent in a/(c + exp(z)) and a/exprel(z). The quotient is zero to rounding long before
// that, but its derivatives would be infinity over infinity.
func (g *Graph) AvoidOverflow(root *Node) *Node {
	const maxExponent = 600
	grows := func(n *Node) bool { return n.op == opExp || n.op == opExprel }
	plain := func(n *Node) bool { return !slices.ContainsFunc(ordered(n), grows) }
	capped := func(n *Node) *Node { return g.apply(n.op, g.apply(opMin, n.a, g.Number(maxExponent)), nil) }
	return g.rewrite(root, func(n *Node) *Node {
		if n.op != opDiv || !n.b.varies || n.hasX {
			return n
		}
		switch d := n.b; {
		case d.op == opExprel && d.index == 0 && plain(n.a):
			return g.Div(n.a, capped(d))
		case d.op == opAdd && d.a.op == opExp && plain(d.b) && plain(n.a):
			return g.Div(n.a, g.Add(capped(d.a), d.b))
		case d.op == opAdd && d.b.op == opExp && plain(d.a) && plain(n.a):
			return g.Div(n.a, g.Add(d.a, capped(d.b)))
		}
		return n
	})
}

// factors splits a product into those above and below the line, down to some depth.
func factors(n *Node, depth int) (above, below []*Node) {
	if depth == 0 || n.op != opMul && n.op != opDiv {
		return []*Node{n}, nil
	}
	above, below = factors(n.a, depth-1)
	up, down := factors(n.b, depth-1)
	if n.op == opDiv {
		up, down = down, up
	}
	return append(above, up...), append(below, down...)
}

func (g *Graph) cancel(product *Node) *Node {
	const depth = 6
	above, below := factors(product, depth)
	for k, divisor := range below {
		z, sign := exponentLessOne(divisor)
		if z == nil {
			continue
		}
		for i, factor := range above {
			ratio := g.constantRatio(factor, z)
			if ratio == nil {
				continue
			}
			above[i], below[k] = g.Scale(sign, ratio), g.apply(opExprel, z, nil)
			return g.Div(g.product(above), g.product(below))
		}
	}
	return product
}

func (g *Graph) product(factors []*Node) *Node {
	product := g.Number(1)
	for _, factor := range factors {
		product = g.Mul(product, factor)
	}
	return product
}

// exponentLessOne returns z if n is sign·(exp(z) - 1), and otherwise nil.
func exponentLessOne(n *Node) (z *Node, sign float64) {
	switch {
	case n.op == opSub && n.a.op == opExp && n.b.is(1), n.op == opAdd && n.a.op == opExp && n.b.is(-1):
		return n.a.a, 1
	case n.op == opAdd && n.b.op == opExp && n.a.is(-1):
		return n.b.a, 1
	case n.op == opSub && n.b.op == opExp && n.a.is(1):
		return n.b.a, -1
	}
	return nil, 0
}

// constantRatio returns a/b if both are linear and that ratio depends on parameters alone, and otherwise nil.
// It tries unrelated values of all symbols, since one offset can be written in many ways.
func (g *Graph) constantRatio(a, b *Node) *Node {
	if !a.varies || !b.varies || a.hasX || b.hasX || !a.IsLinear() || !b.IsLinear() {
		return nil
	}
	slots := Slots(a, b)
	symbol := g.Symbol(slices.Max(Slots(b)))
	ratio := g.Div(g.Partial(a, symbol), g.Partial(b, symbol))
	machine, symbols := Compile(a, g.Mul(ratio, b)).Machine(0), make([]float64, slices.Max(slots)+1)
	// Values of every size, so that an offset shows whatever its unit.
	for _, size := range []float64{1e-12, 1e-6, 1, 1e6} {
		for _, slot := range slots {
			symbols[slot] = size * math.Sqrt(float64(2+3*slot))
		}
		values := machine.Scalars(symbols)
		if !(math.Abs(values[0]-values[1]) <= 1e-12*math.Abs(values[0])) {
			return nil
		}
	}
	return ratio
}
