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
