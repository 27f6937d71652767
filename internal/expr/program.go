package expr

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A Program evaluates a list of expressions, and each part that they share once.
// Either none of them depends on x, or all do. It never changes, so goroutines may share it.
type Program struct {
	registers []float64 // the numbers are in place
	// stages compute what depends on parameters alone, and then all else that does not depend on x.
	stages  [2]stage
	vector  []instruction
	outputs []int // registers, or blocks
	inputs  int   // blocks
	blocks  int
}

type stage struct {
	loads []load
	steps []scalarStep
}

// A scalarStep is an instruction on registers, packed small.
type scalarStep struct {
	dst, a, b uint32
	index     uint16
	op        op
}

type load struct{ register, slot int }

type instruction struct {
	op             op
	aBlock, bBlock bool // the operand is a block of values, not a register
	index          int
	dst, a, b      int
}

// Compile makes a program. The first blocks are x and the width, or the lanes' symbols. The outputs follow,
// and scratch blocks are used again when free.
func Compile(roots ...*Node) *Program {
	p := &Program{inputs: 2}
	nodes := ordered(roots...)
	place, lastUse := map[*Node]int{}, map[*Node]*Node{}
	for _, n := range nodes {
		lastUse[n.a], lastUse[n.b] = n, n
		if n.op == opX {
			p.inputs = max(p.inputs, n.index+1)
		}
	}
	p.blocks = p.inputs
	for _, root := range roots {
		if root.hasX {
			p.outputs = append(p.outputs, p.blocks)
			p.blocks++
		}
	}
	var free []int
	for _, n := range nodes {
		step := instruction{op: n.op, index: n.index, a: place[n.a], b: place[n.b], aBlock: n.a.HasX(), bBlock: n.b.HasX()}
		switch {
		case !n.hasX:
			place[n] = p.addScalar(n, step)
			continue
		case n.op == opX || n.op == opWidth:
			place[n] = int(n.op-opX) + n.index
			continue
		}
		for _, operand := range slices.Compact([]*Node{n.a, n.b}) {
			if operand.HasX() && lastUse[operand] == n && place[operand] >= p.inputs+len(roots) {
				free = append(free, place[operand])
			}
		}
		if at := slices.Index(roots, n); at >= 0 {
			step.dst = p.outputs[at]
		} else if len(free) > 0 {
			step.dst, free = free[len(free)-1], free[:len(free)-1]
		} else {
			step.dst = p.blocks
			p.blocks++
		}
		place[n] = step.dst
		p.vector = append(p.vector, step)
	}
	for i, root := range roots {
		if !root.hasX {
			p.outputs = append(p.outputs, place[root])
		} else if place[root] != p.outputs[i] {
			p.vector = append(p.vector, instruction{op: opX, dst: p.outputs[i], a: place[root]})
		}
	}
	return p
}

func (p *Program) addScalar(n *Node, step instruction) int {
	step.dst = len(p.registers)
	p.registers = append(p.registers, n.value())
	s := &p.stages[0]
	if n.varies {
		s = &p.stages[1]
	}
	if n.op == opSymbol {
		s.loads = append(s.loads, load{step.dst, n.index})
	} else if n.op != opNumber {
		s.steps = append(s.steps, scalarStep{uint32(step.dst), uint32(step.a), uint32(step.b), uint16(step.index), step.op})
	}
	return step.dst
}

// A Machine is one goroutine's working space for a Program.
type Machine struct {
	program   *Program
	registers []float64
	results   []float64
	blocks    [][]float64
	spare     []float64
	fresh     bool
	held      bool // the parameters are not looked at again
}

// Machine returns a working space for blocks of up to width values of x.
func (p *Program) Machine(width int) *Machine {
	m := &Machine{program: p, registers: slices.Clone(p.registers), fresh: true}
	if p.blocks == p.inputs {
		m.results = make([]float64, len(p.outputs))
	}
	m.blocks, m.spare = make([][]float64, p.blocks), make([]float64, width)
	for i := p.inputs + len(p.outputs); i < p.blocks; i++ {
		m.blocks[i] = make([]float64, width)
	}
	return m
}

// Hold promises that the parameters of the next Bind will stay as they are until the next Hold.
func (m *Machine) Hold() { m.fresh, m.held = true, true }

// Still reports whether it is held, and no Bind can change it.
func (m *Machine) Still() bool { return m.held && !m.fresh && len(m.program.stages[1].loads) == 0 }

// Bind takes the values of the symbols and computes all that does not depend on x.
// It reports whether any symbol that the program uses has changed.
func (m *Machine) Bind(symbols []float64) bool {
	r, fixed, varying := m.registers, &m.program.stages[0], &m.program.stages[1]
	changed := (m.fresh || !m.held) && fixed.load(r, symbols) || m.fresh
	if changed {
		m.fresh = false
		fixed.run(r)
	}
	if changed = varying.load(r, symbols) || changed; changed {
		varying.run(r)
		results := m.results
		for i, register := range m.program.outputs[:len(results)] {
			results[i] = r[register]
		}
	}
	return changed
}

func (st *stage) load(r, symbols []float64) (changed bool) {
	for _, l := range st.loads {
		if v := symbols[l.slot]; r[l.register] != v {
			r[l.register], changed = v, true
		}
	}
	return changed
}

func (st *stage) run(r []float64) {
	steps := st.steps
	for i := range steps {
		s := &steps[i] // a copy would go through the stack
		switch a, b := r[s.a], r[s.b]; s.op {
		case opMul:
			r[s.dst] = a * b
		case opAdd:
			r[s.dst] = a + b
		case opSub:
			r[s.dst] = a - b
		case opDiv:
			r[s.dst] = a / b
		default:
			r[s.dst] = evaluate(s.op, int(s.index), a, b)
		}
	}
}

// Scalars evaluates expressions that do not depend on x. The result is the machine's own, and is only to be read.
func (m *Machine) Scalars(symbols []float64) []float64 {
	m.Bind(symbols)
	return m.results
}

// Blocks evaluates expression i at every x into out[i], with the symbols that were last bound.
func (m *Machine) Blocks(out [][]float64, x []float64) {
	m.blocks[0] = x
	m.run(out, len(x))
}

func (m *Machine) run(out [][]float64, n int) {
	copy(m.blocks[m.program.inputs:], out)
	for i := range m.program.vector {
		s := &m.program.vector[i]
		if dst := m.blocks[s.dst][:n]; !m.runKernel(s, dst) {
			m.runLoop(s, dst)
		}
	}
}

var kernels = [opExprel + 1]func(dst, x []float64){opSin: vec.Sin, opCos: vec.Cos, opExp: vec.Exp, opSqrt: vec.Sqrt, opExprel: vec.Exprel}

// block returns an operand as a block. At most one operand of an instruction is not one already.
func (m *Machine) block(place int, isBlock bool, n int) []float64 {
	if isBlock {
		return m.blocks[place]
	}
	vec.Fill(m.spare[:n], m.registers[place])
	return m.spare
}

// runKernel reports false if no kernel suits the instruction.
func (m *Machine) runKernel(s *instruction, dst []float64) bool {
	switch {
	case s.op == opAdd || s.op == opSub:
		m.add(s, dst)
	case s.op == opMul:
		m.multiply(s, dst)
	case s.op == opX:
		copy(dst, m.blocks[s.a])
	case kernels[s.op] != nil && s.index == 0:
		kernels[s.op](dst, m.blocks[s.a])
	case s.op == opDiv:
		vec.Div(dst, m.block(s.a, s.aBlock, len(dst)), m.block(s.b, s.bBlock, len(dst)))
	case s.op == opMin && !s.bBlock && !math.IsNaN(m.registers[s.b]):
		vec.Clamp(dst, m.blocks[s.a], math.Inf(-1), m.registers[s.b])
	case s.op == opMax && !s.bBlock && !math.IsNaN(m.registers[s.b]):
		vec.Clamp(dst, m.blocks[s.a], m.registers[s.b], math.Inf(1))
	default:
		return false
	}
	return true
}

func (m *Machine) add(s *instruction, dst []float64) {
	sign := 1.0
	if s.op == opSub {
		sign = -1
	}
	switch {
	case s.aBlock && s.bBlock:
		vec.AddScaled(dst, m.blocks[s.a], sign, m.blocks[s.b])
	case s.aBlock:
		vec.Affine(dst, 1, m.blocks[s.a], sign*m.registers[s.b])
	default:
		vec.Affine(dst, sign, m.blocks[s.b], m.registers[s.a])
	}
}

func (m *Machine) multiply(s *instruction, dst []float64) {
	switch {
	case s.aBlock && s.bBlock:
		vec.Mul(dst, m.blocks[s.a], m.blocks[s.b])
	case s.aBlock:
		vec.Affine(dst, m.registers[s.b], m.blocks[s.a], 0)
	default:
		vec.Affine(dst, m.registers[s.a], m.blocks[s.b], 0)
	}
}

func (m *Machine) runLoop(s *instruction, dst []float64) {
	a := m.block(s.a, s.aBlock, len(dst))
	b := a
	if s.op == opPow || s.op == opMin || s.op == opMax {
		b = m.block(s.b, s.bBlock, len(dst))
	}
	switch a, b = a[:len(dst)], b[:len(dst)]; s.op {
	case opMin:
		for i := range dst {
			dst[i] = min(a[i], b[i])
		}
	case opMax:
		for i := range dst {
			dst[i] = max(a[i], b[i])
		}
	case opAbs:
		for i := range dst {
			dst[i] = math.Abs(a[i])
		}
	default:
		for i := range dst {
			dst[i] = evaluate(s.op, s.index, a[i], b[i])
		}
	}
}
