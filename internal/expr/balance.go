package expr

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A Balance finds the scales of some symbols by dominant balance: the terms of each sum should be of one size, and
// the argument of each function of size one. In logarithms those wishes are linear. They are met in the least-squares
// sense, so the scales change with the units exactly as the symbols do.
type Balance struct {
	symbols []float64
	count   int
	leaves  map[int]expansion // by slot
	x       expansion
	known   map[*Node]*expansion
	wishes  []wish
}

// A Size is the logarithm of a size, as a linear function of the logarithms of the scales.
type Size struct {
	offset float64
	powers []float64
}

// An expansion is an expression about the centre of the symbols: a constant, plus terms that vary.
type expansion struct {
	constant float64
	bulk     float64 // the constant, had nothing cancelled
	terms    []Size
	curved   bool    // some term is not just a multiple of a symbol
	value    float64 // of the whole, at the centre
	whole    *Size
}

// A wish is a Size that should be zero.
type wish struct {
	Size
	weight float64
}

// NewBalance is for a number of scales. The symbols give the centre, and stay constant unless they are set to Vary.
func NewBalance(symbols []float64, scales int) *Balance {
	return &Balance{symbols: symbols, count: scales, leaves: map[int]expansion{}, known: map[*Node]*expansion{}}
}

// Sought is the i-th of the scales.
func (b *Balance) Sought(i int) Size {
	s := b.Given(1)
	s.powers[i] = 1
	return s
}

// Given is a size that is known.
func (b *Balance) Given(size float64) Size {
	return Size{math.Log(math.Abs(size)), make([]float64, b.count)}
}

// Times returns the size of s·other^power.
func (s Size) Times(other Size, power float64) Size {
	product := Size{s.offset + power*other.offset, slices.Clone(s.powers)}
	for i, p := range other.powers {
		product.powers[i] += power * p
	}
	return product
}

func leaf(centre float64, scale Size) expansion {
	return expansion{constant: centre, bulk: math.Abs(centre), terms: []Size{scale}, value: centre}
}

// Vary has a symbol vary by some scale about its value.
func (b *Balance) Vary(slot int, scale Size) { b.leaves[slot] = leaf(b.symbols[slot], scale) }

// VaryX does the same for x, in the expressions that follow.
func (b *Balance) VaryX(centre, scale float64) {
	b.x = leaf(centre, b.Given(scale))
	for n := range b.known {
		if n.hasX {
			delete(b.known, n)
		}
	}
}

// Equate wishes two sizes to be alike. The wishes of sums have a weight of one.
func (b *Balance) Equate(first, second Size, weight float64) {
	gap := first.Times(second, -1)
	if !math.IsNaN(gap.offset) && !math.IsInf(gap.offset, 0) {
		b.wishes = append(b.wishes, wish{gap, weight})
	}
}

// Read takes in an expression, and returns its size.
func (b *Balance) Read(root *Node) Size {
	for _, n := range ordered(root) {
		if b.known[n] == nil {
			e := b.expand(n, b.known[n.a], b.known[n.b])
			b.known[n] = &e
		}
	}
	return b.whole(b.known[root])
}

func constant(value float64) expansion {
	return expansion{constant: value, bulk: math.Abs(value), value: value}
}

func (b *Balance) expand(n *Node, first, second *expansion) expansion {
	switch n.op {
	case opNumber:
		return constant(n.value())
	case opX, opWidth:
		return b.x
	case opSymbol:
		if e, ok := b.leaves[n.index]; ok {
			return e
		}
		return constant(b.symbols[n.index])
	}
	if second == nil {
		second = &expansion{}
	}
	value := evaluate(n.op, n.index, first.value, second.value)
	var e expansion
	switch {
	case first.terms == nil && second.terms == nil:
		return constant(value)
	case n.op == opAdd:
		e = b.sum(first, second, 1)
	case n.op == opSub:
		e = b.sum(first, second, -1)
	case n.op == opMul && first.terms == nil:
		e = b.multiple(second, first.value)
	case n.op == opMul && second.terms == nil:
		e = b.multiple(first, second.value)
	case n.op == opDiv && second.terms == nil:
		e = b.multiple(first, 1/second.value)
	default:
		e = expansion{terms: []Size{b.nonlinear(n.op, first, second, value)}, curved: true}
	}
	e.value = value
	return e
}

func (b *Balance) sum(first, second *expansion, sign float64) expansion {
	const maxTerms = 64 // a sum that is added to itself again and again must not grow without bound
	terms := slices.Concat(first.terms, second.terms)
	return expansion{
		constant: first.constant + sign*second.constant, bulk: first.bulk + second.bulk,
		terms: terms[:min(len(terms), maxTerms)], curved: first.curved || second.curved,
	}
}

func (b *Balance) multiple(e *expansion, factor float64) expansion {
	product := expansion{constant: factor * e.constant, bulk: math.Abs(factor) * e.bulk, curved: e.curved}
	if factor != 0 {
		for _, term := range e.terms {
			product.terms = append(product.terms, Size{term.offset + math.Log(math.Abs(factor)), term.powers})
		}
	}
	return product
}

func (b *Balance) nonlinear(o op, first, second *expansion, value float64) Size {
	one := b.Given(1)
	switch o {
	case opMul:
		return b.whole(first).Times(b.whole(second), 1)
	case opDiv:
		return b.whole(first).Times(b.whole(second), -1)
	case opPow:
		if second.terms == nil {
			return one.Times(b.whole(first), second.value)
		}
		b.argument(second)
	case opSqrt:
		return one.Times(b.whole(first), 0.5)
	case opAbs:
		return b.whole(first)
	case opMin, opMax:
		gap := b.sum(first, second, -1)
		return b.whole(&gap)
	case opLog, opHeaviside:
		b.whole(first)
	default:
		// A factor of Arrhenius is tiny wherever the model is used, and its coefficient makes up for that.
		if o == opExp && first.curved && value > 0 && !math.IsInf(value, 0) {
			b.whole(first)
			return b.Given(value)
		}
		b.argument(first)
	}
	return one
}

// argument wishes what varies to be of size one, and to reach as far as the constant lies from zero.
func (b *Balance) argument(e *expansion) {
	for _, term := range e.terms {
		b.Equate(term, b.Given(1), 1)
		if math.Abs(e.constant) > 1 {
			b.Equate(term, b.Given(e.constant), 0.5)
		}
	}
}

// whole wishes the terms of a sum to be alike, and returns their geometric mean.
func (b *Balance) whole(e *expansion) Size {
	const (
		cancelled  = 1e-9 // a constant below this share of its parts is their rounding
		neighbours = 3    // in a long sum, each term is compared with only so many of the next
	)
	if e.whole != nil {
		return *e.whole
	}
	terms := e.terms
	if math.Abs(e.constant) > cancelled*e.bulk || terms == nil {
		terms = append(slices.Clone(terms), b.Given(e.constant))
	}
	mean := b.Given(1)
	for i, term := range terms {
		mean = mean.Times(term, 1/float64(len(terms)))
		for _, other := range terms[i+1 : min(i+1+neighbours, len(terms))] {
			b.Equate(term, other, 1/float64(min(len(terms)-1, neighbours)))
		}
	}
	e.whole = &mean
	return mean
}

// Scales solves by reweighted least squares with the pseudo-Huber loss, so that one tiny coefficient counts for
// little. A scale that nothing fixes comes out as one.
func (b *Balance) Scales() []float64 {
	const rounds, ridge = 12, 1e-9
	logs := mat.NewVecDense(b.count, nil)
	for round := range rounds {
		normal, right := mat.NewSymDense(b.count, nil), mat.NewVecDense(b.count, nil)
		for i := range b.count {
			normal.SetSym(i, i, ridge)
		}
		for _, w := range b.wishes {
			powers, weight := mat.NewVecDense(b.count, w.powers), w.weight
			if round > 0 {
				weight /= math.Hypot(1, w.offset+mat.Dot(powers, logs))
			}
			normal.SymRankOne(normal, weight, powers)
			right.AddScaledVec(right, -weight*w.offset, powers)
		}
		var factors mat.Cholesky
		if factors.Factorize(normal) {
			_ = factors.SolveVecTo(logs, right) // it warns of the condition number, which is the ridge's
		}
	}
	const widest = 200 // in e-folds, so that squares stay finite
	scales := make([]float64, b.count)
	for i := range scales {
		scales[i] = math.Exp(min(max(logs.AtVec(i), -widest), widest))
	}
	return scales
}

// IsLinear reports whether an expression is a linear function, with an offset, of the symbols that are no parameters.
func (n *Node) IsLinear() bool {
	for _, part := range ordered(n) {
		switch {
		case !part.varies, part.op == opSymbol, part.op == opAdd, part.op == opSub:
		case part.op == opMul && (!part.a.varies || !part.b.varies):
		case part.op == opDiv && !part.b.varies:
		default:
			return false
		}
	}
	return true
}
