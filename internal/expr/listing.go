package expr

import (
	"math"
	"slices"
)

// A Listing answers questions about the form of some expressions. It is safe for concurrent use.
type Listing struct {
	steps []listed // operands first
	roots []int
}

type listed struct {
	*Node
	left, right int // the places of the operands
}

// List returns the listing of some expressions.
func List(roots ...*Node) *Listing {
	l, places := &Listing{}, map[*Node]int{}
	for i, n := range ordered(roots...) {
		places[n] = i
		l.steps = append(l.steps, listed{n, places[n.a], places[n.b]})
	}
	for _, root := range roots {
		l.roots = append(l.roots, places[root])
	}
	return l
}

// Operations is the number of distinct operations and operands.
func (l *Listing) Operations() int { return len(l.steps) }

// Jumps reports whether a step function is taken of anything but parameters.
func (l *Listing) Jumps() bool {
	return slices.ContainsFunc(l.steps, func(s listed) bool { return s.op == opHeaviside && s.varies })
}

// Vanishes reports whether the i-th expression is zero whatever the values of the symbols that are given as NaN.
// It is constant propagation, so it misses a zero that comes of two unknown terms cancelling.
func (l *Listing) Vanishes(i int, symbols []float64) bool {
	values := make([]float64, l.roots[i]+1)
	for k, s := range l.steps[:len(values)] {
		a, b := values[s.left], values[s.right]
		switch {
		case s.op == opNumber:
			values[k] = s.value()
		case s.op == opSymbol:
			values[k] = symbols[s.index]
		case s.op == opX || s.op == opWidth:
			values[k] = math.NaN()
		case s.op == opMul && (a == 0 && math.IsNaN(b) || b == 0 && math.IsNaN(a)):
		case s.op == opDiv && a == 0 && math.IsNaN(b):
		default:
			values[k] = evaluate(s.op, s.index, a, b)
		}
	}
	return values[l.roots[i]] == 0
}

// Kinks reports whether abs, min or max is taken of anything but parameters.
func (l *Listing) Kinks() bool {
	return slices.ContainsFunc(l.steps, func(s listed) bool {
		return (s.op == opAbs || s.op == opMin || s.op == opMax) && s.varies
	})
}
