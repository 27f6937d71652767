package expr

import (
	"math"
	"slices"
)

const (
	// mostSwitchBoxes bounds one search for a switch. Only an argument that touches zero needs more than a few hundred.
	mostSwitchBoxes = 4000
	// saturation is the size past which a function is lost in rounding beside one, or swamps it.
	saturation = 1e16
	// shortestPiece is a share of the whole time. Pieces shrink to it only at a singularity.
	shortestPiece = 1e-12
)

// A Forcing cuts time into pieces in which the given inputs of some expressions have no jump, corner or pulse, so that
// a step within a piece cannot miss anything. It bounds the inputs by interval arithmetic, and serves one goroutine.
type Forcing struct {
	// Evaluations counts the passes through the inputs so far.
	Evaluations int

	inputs   []forcingInput
	switches []int // the inputs with a jump or a corner
	end      float64
	width    float64 // of the last piece, had no switch cut it short
	boxes    int
	// The bounds of each input over a piece, and at its start, middle and end.
	over, first, middle, last []bounds
}

// A forcingInput depends on parameters and time alone. A leaf is start + rate·t.
type forcingInput struct {
	*Node
	left, right int
	start, rate float64
	moves       bool
	curved      bool
	peak        float64 // its largest size so far
}

type bounds struct{ lo, hi float64 }

// NewForcing covers the time from zero to an end. Clocks has the rate of each symbol that moves evenly, as time does.
func NewForcing(symbols []float64, clocks map[int]float64, end float64, roots ...*Node) *Forcing {
	f, places := &Forcing{end: end, width: end}, map[*Node]int{}
	add := func(in forcingInput) { places[in.Node], f.inputs = len(f.inputs), append(f.inputs, in) }
	for _, n := range ordered(roots...) {
		left, hasLeft := places[n.a]
		right, hasRight := places[n.b]
		if n.b == nil {
			right, hasRight = left, hasLeft
		}
		rate, isClock := clocks[n.index]
		switch {
		case n.op == opNumber:
			add(forcingInput{Node: n, start: n.value()})
		case n.op == opSymbol && (isClock || !n.varies):
			add(forcingInput{Node: n, start: symbols[n.index], rate: rate, moves: rate != 0})
		case hasLeft && hasRight:
			add(f.combine(n, left, right))
		}
	}
	for _, row := range []*[]bounds{&f.over, &f.first, &f.middle, &f.last} {
		*row = make([]bounds, len(f.inputs))
	}
	return f
}

func (f *Forcing) combine(n *Node, left, right int) forcingInput {
	a, b := f.inputs[left], f.inputs[right]
	in := forcingInput{Node: n, left: left, right: right, moves: a.moves || b.moves}
	if !in.moves {
		in.start = evaluate(n.op, n.index, a.start, b.start)
		return in
	}
	switch n.op {
	case opAdd, opSub:
	case opMul:
		in.curved = a.moves && b.moves
	case opDiv:
		in.curved = b.moves
	case opPow, opSqrt:
		in.curved = true
	case opHeaviside, opAbs, opMin, opMax:
		f.switches = append(f.switches, len(f.inputs))
	default: // these have no unit, so their size is known
		in.curved, in.peak = true, 1
	}
	return in
}

// Piece returns the end of the piece that starts at a time. If an input switches there, the next piece starts at the
// following number, and otherwise at the same one.
func (f *Forcing) Piece(from float64) (to, next float64) {
	if f.switches == nil && !slices.ContainsFunc(f.inputs, func(in forcingInput) bool { return in.curved }) {
		return f.end, f.end
	}
	f.width, f.boxes = min(2*f.width, f.end), 0
	to, next = f.firstSwitch(from, min(from+f.width, f.end))
	for to-from > shortestPiece*f.end && !f.resolved(from, to) {
		f.width = (to - from) / 2
		to, next = from+f.width, from+f.width
	}
	for i, at := range f.enclose(f.last, to, to) {
		if size := math.Abs(at.lo); size < saturation || f.inputs[i].b != nil && size < math.MaxFloat64 {
			f.inputs[i].peak = max(f.inputs[i].peak, size)
		}
	}
	return to, next
}

// firstSwitch bisects down to neighbouring numbers. It returns the end twice if nothing switches.
func (f *Forcing) firstSwitch(from, to float64) (before, after float64) {
	middle := from + (to-from)/2
	narrowest := middle <= from || middle >= to
	f.boxes++
	if !f.maySwitch(from, to, narrowest || f.boxes > mostSwitchBoxes) {
		return to, to
	}
	if narrowest {
		return from, to
	}
	if before, after = f.firstSwitch(from, middle); before < after {
		return before, after
	}
	return f.firstSwitch(middle, to)
}

// maySwitch looks at the bounds of the switches' arguments, or only at their signs at the ends.
func (f *Forcing) maySwitch(from, to float64, byEnds bool) bool {
	if byEnds {
		first, last := f.enclose(f.first, from, from), f.enclose(f.last, to, to)
		return slices.ContainsFunc(f.switches, func(i int) bool {
			return (f.argument(i, first).lo < 0) != (f.argument(i, last).lo < 0)
		})
	}
	over := f.enclose(f.over, from, to)
	return slices.ContainsFunc(f.switches, func(i int) bool {
		argument := f.argument(i, over)
		return argument.lo < 0 && argument.hi >= 0
	})
}

// argument bounds what changes sign where an input switches.
func (f *Forcing) argument(i int, all []bounds) bounds {
	in := &f.inputs[i]
	if in.b == nil {
		return all[in.left]
	}
	return bounds{all[in.left].lo - all[in.right].hi, all[in.left].hi - all[in.right].lo}
}

// resolved reports whether every input stays near the straight line between its values at the ends.
func (f *Forcing) resolved(from, to float64) bool {
	const (
		widestAngle = 2
		// An input may stray by shares of its change, of its size, and of its peak. Bounds are too wide by the
		// first order of the piece, so they get more room than the value in the middle does.
		ofChange, ofSize                = 0.25, 0.05
		ofPeakInside, ofPeakAtTheMiddle = 1e-6, 1e-14
		ofPeakInAProduct                = 1e-2 // whose factors are resolved on their own
	)
	middle := from + (to-from)/2
	over, first, last := f.enclose(f.over, from, to), f.enclose(f.first, from, from), f.enclose(f.last, to, to)
	centre := f.enclose(f.middle, middle, middle)
	for i := range f.inputs {
		in := &f.inputs[i]
		if !in.curved {
			continue
		}
		if angle := over[in.left]; (in.op == opSin || in.op == opCos) && angle.hi-angle.lo > widestAngle {
			return false
		}
		a, b := first[i].lo, last[i].lo
		if in.b == nil && in.op != opSqrt && min(math.Abs(over[i].lo), math.Abs(over[i].hi)) > saturation &&
			over[i].lo*over[i].hi > 0 {
			continue
		}
		room := ofChange*math.Abs(b-a) + ofSize*max(math.Abs(a), math.Abs(b))
		if in.op == opMul {
			room += ofPeakInAProduct * in.peak
		}
		excess, bend := over[i].hi-max(a, b)+min(a, b)-over[i].lo, math.Abs(centre[i].lo-(a+b)/2)
		if excess > 2*room+ofPeakInside*in.peak || bend > room+ofPeakAtTheMiddle*in.peak ||
			math.IsInf(a, 0) != math.IsInf(b, 0) {
			return false
		}
	}
	return true
}

func (f *Forcing) enclose(all []bounds, from, to float64) []bounds {
	f.Evaluations++
	for i := range f.inputs {
		if in := &f.inputs[i]; in.a == nil || !in.moves {
			all[i] = hull(in.start+in.rate*from, in.start+in.rate*to)
		} else {
			all[i] = in.enclose(all[in.left], all[in.right])
		}
	}
	return all
}

func hull(a, b float64) bounds { return bounds{min(a, b), max(a, b)} }

func (b bounds) with(value float64) bounds { return bounds{min(b.lo, value), max(b.hi, value)} }

// holds reports whether the bounds hold a phase, or one that is whole periods from it.
func (b bounds) holds(phase, period float64) bool {
	return phase+period*math.Ceil((b.lo-phase)/period) <= b.hi
}

// enclose takes the values at the corners, and adds the extremes between them.
func (in *forcingInput) enclose(a, b bounds) bounds {
	at := func(x, y float64) float64 { return evaluate(in.op, in.index, x, y) }
	if a.lo == a.hi && b.lo == b.hi {
		value := at(a.lo, b.lo)
		return bounds{value, value}
	}
	if in.op == opSqrt || in.op == opLog || in.op == opPow && b.lo != math.Trunc(b.hi) {
		a.lo = max(a.lo, min(a.hi, 0))
	}
	result := hull(at(a.lo, b.lo), at(a.hi, b.hi))
	if in.left != in.right {
		result = result.with(at(a.lo, b.hi)).with(at(a.hi, b.lo))
	}
	switch {
	case in.op == opDiv && b.lo < 0 && b.hi > 0, in.op == opTan && a.holds(math.Pi/2, math.Pi):
		return bounds{math.Inf(-1), math.Inf(1)}
	case in.op == opSin || in.op == opCos:
		crest := 0.0
		if in.op == opSin {
			crest = math.Pi / 2
		}
		if a.holds(crest, 2*math.Pi) {
			result.hi = 1
		}
		if a.holds(crest+math.Pi, 2*math.Pi) {
			result.lo = -1
		}
	case a.lo < 0 && a.hi > 0 && (in.left == in.right || in.op == opPow): // as a square, abs or cosh
		return result.with(at(0, min(max(0, b.lo), b.hi)))
	}
	return result
}
