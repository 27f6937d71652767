package expr

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A Table holds expressions in the form offset + Σ weight·shape, where only the shapes depend on x.
// Mean fields usually enter the weights alone, so that a grid evaluates the shapes once and a network once a step.
type Table struct {
	Rows    []Row
	Weights *Program
	Shapes  *Program
	// ShapeCount is the number of shapes, and ShapeSlots the symbols that they use.
	ShapeCount int
	ShapeSlots []int
	// Periodic says that x enters only through sines and cosines of whole multiples of it.
	Periodic bool
}

// A Row is one expression of a Table, as places among the outputs of its programs.
type Row struct {
	Offset int
	Terms  []Term
}

// A Term is weight·shape.
type Term struct{ Weight, Shape int }

type separated struct {
	offset          *Node
	weights, shapes []*Node
}

// Tabulate makes a table with a row for each expression.
func (g *Graph) Tabulate(roots ...*Node) *Table {
	forms := map[*Node]separated{}
	for _, n := range ordered(roots...) {
		forms[n] = g.separate(n, forms[n.a], forms[n.b])
	}
	var weights, shapes []*Node
	t := &Table{}
	for _, root := range roots {
		form := forms[root]
		row := Row{Offset: len(weights)}
		weights = append(weights, form.offset)
		for i, shape := range form.shapes {
			if !slices.Contains(shapes, shape) {
				shapes = append(shapes, shape)
			}
			row.Terms = append(row.Terms, Term{len(weights), slices.Index(shapes, shape)})
			weights = append(weights, form.weights[i])
		}
		t.Rows = append(t.Rows, row)
	}
	t.Weights, t.Shapes, t.ShapeCount, t.ShapeSlots = Compile(weights...), Compile(shapes...), len(shapes), Slots(shapes...)
	t.Periodic = periodic(shapes)
	return t
}

func periodic(roots []*Node) bool {
	// A node is wound if adding 2π to x adds a whole multiple of 2π to it; closed if it changes nothing.
	wound, closed := map[*Node]bool{}, map[*Node]bool{nil: true}
	whole := func(n *Node) bool { return n.op == opNumber && n.value() == math.Trunc(n.value()) }
	for _, n := range ordered(roots...) {
		closed[n] = n.op != opX && closed[n.a] && closed[n.b] || (n.op == opSin || n.op == opCos || n.op == opTan) && wound[n.a]
		wound[n] = closed[n] || n.op == opX || (n.op == opAdd || n.op == opSub) && wound[n.a] && wound[n.b] ||
			n.op == opMul && (whole(n.a) && wound[n.b] || whole(n.b) && wound[n.a])
	}
	return !slices.ContainsFunc(roots, func(n *Node) bool { return !closed[n] })
}

// mostTerms bounds the cost of separating a long sum; past it, the sum is one shape.
const mostTerms = 16

func (g *Graph) separate(n *Node, a, b separated) separated {
	zero := g.Number(0)
	switch {
	case !n.hasX:
		return separated{offset: n}
	case (n.op == opAdd || n.op == opSub) && len(a.shapes)+len(b.shapes) <= mostTerms:
		sum := separated{g.apply(n.op, a.offset, b.offset), slices.Clone(a.weights), slices.Clone(a.shapes)}
		for i, shape := range b.shapes {
			if !slices.Contains(sum.shapes, shape) {
				sum.weights, sum.shapes = append(sum.weights, zero), append(sum.shapes, shape)
			}
			at := slices.Index(sum.shapes, shape)
			sum.weights[at] = g.apply(n.op, sum.weights[at], b.weights[i])
		}
		return sum
	case (n.op == opMul || n.op == opDiv) && !n.b.hasX:
		return g.scaled(a, n.op, n.b)
	case n.op == opMul && !n.a.hasX:
		return g.scaled(b, opMul, n.a)
	case n.op == opMul && a.isMonomial() && b.isMonomial():
		return separated{zero, []*Node{g.Mul(a.weights[0], b.weights[0])}, []*Node{g.Mul(a.shapes[0], b.shapes[0])}}
	}
	return separated{zero, []*Node{g.Number(1)}, []*Node{n}}
}

func (s separated) isMonomial() bool { return s.offset.IsZero() && len(s.shapes) == 1 }

func (g *Graph) scaled(s separated, o op, by *Node) separated {
	result := separated{offset: g.apply(o, s.offset, by), shapes: s.shapes}
	for _, weight := range s.weights {
		result.weights = append(result.weights, g.apply(o, weight, by))
	}
	return result
}

// Combine sets dst to the row's values, given the outputs of the table's programs.
func (r Row) Combine(dst, weights []float64, shapes [][]float64) {
	if len(r.Terms) == 0 {
		vec.Fill(dst, weights[r.Offset])
		return
	}
	vec.Affine(dst, weights[r.Terms[0].Weight], shapes[r.Terms[0].Shape], weights[r.Offset])
	for _, term := range r.Terms[1:] {
		vec.AddScaled(dst, dst, weights[term.Weight], shapes[term.Shape])
	}
}

// A Sampler evaluates a Table at fixed positions.
type Sampler struct {
	rows            []Row
	x               []float64
	weigher, shaper *Machine
	weights         []float64
	shapes          [][]float64
	movingShapes    bool    // they use symbols
	zero            float64 // the gain of a row with no terms
}

// Sampler returns a sampler at x. After a change to x, call Move.
func (t *Table) Sampler(x []float64) *Sampler {
	s := &Sampler{rows: t.Rows, x: x, weigher: t.Weights.Machine(0), shaper: t.Shapes.Machine(len(x))}
	s.weights, s.movingShapes = s.weigher.results, len(t.ShapeSlots) > 0
	for range t.ShapeCount {
		s.shapes = append(s.shapes, make([]float64, len(x)))
	}
	return s
}

// Move tells the sampler that its positions have changed, and gives their widths if its expressions use those.
func (s *Sampler) Move(widths []float64) { s.shaper.blocks[1], s.shaper.fresh = widths, true }

// Hold is that of a Machine.
func (s *Sampler) Hold() {
	s.weigher.Hold()
	s.shaper.Hold()
}

// Still reports whether it is held, and no Bind can change it.
func (s *Sampler) Still() bool { return s.weigher.Still() && s.shaper.Still() }

// Bind takes new values of the symbols.
func (s *Sampler) Bind(symbols []float64) {
	s.weigher.Bind(symbols)
	if (s.shaper.fresh || s.movingShapes) && s.shaper.Bind(symbols) {
		s.shaper.Blocks(s.shapes, s.x)
	}
}

// Values sets dst to one row's value at each position.
func (s *Sampler) Values(dst []float64, row int) { s.rows[row].Combine(dst, s.weights, s.shapes) }

// Times sets dst to one row's values times f, which must be apart from dst.
func (s *Sampler) Times(dst []float64, row int, f []float64) {
	if r := s.rows[row]; len(r.Terms) == 0 {
		vec.Affine(dst, s.weights[r.Offset], f, 0)
		return
	}
	s.Values(dst, row)
	vec.Mul(dst, dst, f)
}

// A Monomial is a row that is Gain·Shape + Offset. It points into its sampler, and so follows each Bind.
type Monomial struct {
	Shape        []float64
	Gain, Offset *float64
}

// Monomial reports false if the row has more terms than the one that it returns.
func (s *Sampler) Monomial(row int) (Monomial, bool) {
	r := &s.rows[row]
	if len(r.Terms) == 0 {
		return Monomial{s.x, &s.zero, &s.weights[r.Offset]}, true
	}
	return Monomial{s.shapes[r.Terms[0].Shape], &s.weights[r.Terms[0].Weight], &s.weights[r.Offset]}, len(r.Terms) == 1
}

// Dot adds up one row's values times f.
func (s *Sampler) Dot(row int, f []float64) float64 {
	first, _ := s.Monomial(row)
	sum, terms := vec.WeighedSum(f, *first.Gain, first.Shape, *first.Offset), s.rows[row].Terms
	for _, term := range terms[min(1, len(terms)):] {
		sum += s.weights[term.Weight] * vec.Dot(f, s.shapes[term.Shape])
	}
	return sum
}
