package main

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

type instructionSet struct {
	name  string
	bytes int // in a register
	ways  int // the most registers that one value may take
}

var instructionSets = []instructionSet{{"AVX512", 64, 2}, {"AVX2", 32, 2}}

func assemblySource(kernels []*kernel) ([]byte, error) {
	c := build.NewContext()
	c.ConstraintExpr("amd64,!purego")
	pool := newPool(c, kernels)
	for _, k := range kernels {
		for _, set := range instructionSets {
			a := &assembler{Context: c, pool: pool, set: set, kernel: k, loaded: map[operand.Mem]reg.VecVirtual{}}
			a.function()
		}
	}
	eliminateEight(c)
	reflect(c)
	columns(c)
	sweep(c)
	subtractComplex(c)
	transport(c)
	file, err := c.Result()
	if err != nil {
		return nil, err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return nil, err
	}
	text, err := printer.NewGoAsm(printer.Config{}).Print(file)
	if err != nil {
		return nil, err
	}
	_, rest, _ := bytes.Cut(text, []byte("\n\n"))
	return append([]byte(header), rest...), nil
}

// A pool is the read-only data of all kernels.
type pool struct {
	constants map[uint64]operand.Mem
	lanes     operand.Mem // 0, 1, 2, ... as uint32
}

func newPool(c *build.Context, kernels []*kernel) pool {
	p := pool{constants: map[uint64]operand.Mem{}, lanes: c.StaticGlobal("lanes")}
	c.DataAttributes(attr.RODATA | attr.NOPTR)
	for i := range pageLanes {
		c.AppendDatum(operand.U32(i))
	}
	table := c.StaticGlobal("constants")
	c.DataAttributes(attr.RODATA | attr.NOPTR)
	for _, k := range kernels {
		for _, v := range k.body {
			if _, known := p.constants[v.bits]; v.op == opConstant && !known {
				p.constants[v.bits] = table.Offset(8 * len(p.constants))
				c.AppendDatum(operand.U64(v.bits))
			}
		}
	}
	return p
}

// An assembler writes one kernel for one instruction set.
type assembler struct {
	*build.Context
	pool      pool
	set       instructionSet
	kernel    *kernel
	lanes     int // in a register
	ways      int // registers to a value
	i         reg.GPVirtual
	pointers  map[string]reg.Register
	values    map[*value][]reg.VecVirtual
	halfFlags reg.GPVirtual
	carried   map[*value][]reg.VecVirtual
	lastUse   map[*value]*value
	sums      []reg.VecVirtual
	loaded    map[operand.Mem]reg.VecVirtual
}

func (a *assembler) wide() bool { return a.set.bytes == 64 }

func (a *assembler) vector() reg.VecVirtual {
	if a.wide() {
		return a.ZMM()
	}
	return a.YMM()
}

func begin(c *build.Context, name, signature string) {
	c.Function(name)
	c.Attributes(attr.NOSPLIT)
	c.SignatureExpr(signature)
}

func (a *assembler) function() {
	k := a.kernel
	begin(a.Context, k.name+a.set.name, "func"+k.signature())
	a.lanes = a.set.bytes / k.lane.bytes()
	a.ways = min(a.set.ways, k.block/a.lanes)
	if k.crowded && !a.wide() {
		a.ways = 1
	}
	n := a.Load(a.Param("n"), a.GP64())
	a.loadParameters()
	a.hoist()
	if k.reduces() {
		a.clearSums()
	}

	a.clearCarried()
	a.i = a.GP64()
	a.XORQ(a.i, a.i)
	a.JMP(operand.LabelRef("test"))
	a.Label("loop")
	body := k.body
	if a.wide() && k.interleave {
		body = interleaved(body)
	}
	a.findLastUses(body)
	for i, v := range body {
		a.step(v)
		a.fetchAfter(i, len(body))
	}
	a.swapSums()
	a.ADDQ(operand.U8(a.ways*a.lanes), a.i)
	a.Label("test")
	a.CMPQ(a.i, n)
	a.JLT(operand.LabelRef("loop"))

	if a.closeRings(); k.reduces() {
		a.returnTotal()
	}
	a.VZEROUPPER()
	a.RET()
}

func (a *assembler) loadParameters() {
	a.pointers = map[string]reg.Register{}
	a.values = map[*value][]reg.VecVirtual{}
	for _, p := range a.kernel.parameters {
		if strings.HasPrefix(p.goType, "[]") {
			a.pointers[p.name] = a.Load(a.Param(p.name).Base(), a.GP64())
		} else if strings.HasPrefix(p.goType, "*") {
			a.pointers[p.name] = a.Load(a.Param(p.name), a.GP64())
		}
	}
	for _, v := range a.kernel.body {
		if table, row, ok := rowOf(v.name); ok && a.pointers[v.name] == nil {
			a.pointers[v.name] = a.GP64()
			a.MOVQ(operand.Mem{Base: a.pointers[table], Disp: row * sliceBytes}, a.pointers[v.name])
		}
		if v.op == opScalar {
			r := a.vector()
			a.VBROADCASTSD(a.Load(a.Param(v.name), a.XMM()), r)
			a.values[v] = []reg.VecVirtual{r}
		}
	}
}

// registers holds v. Constants are broadcast at each use, which keeps within AVX2's sixteen registers.
func (a *assembler) registers(v *value) []reg.VecVirtual {
	if held, ok := a.values[v]; ok {
		return held
	}
	r, source := a.vector(), a.memory(v)
	if v.kind.bytes() == 8 {
		a.VBROADCASTSD(source, r)
	} else {
		a.VBROADCASTSS(source, r)
	}
	return []reg.VecVirtual{r}
}

func (a *assembler) step(v *value) {
	if v.op == opConstant || v.op == opScalar || v.op == opElement {
		return
	}
	if a.embed(v) {
		return
	}
	held := make([][]reg.VecVirtual, len(v.args))
	for i, arg := range v.args {
		held[i] = a.registers(arg)
	}
	var pending reg.GPVirtual
	for way := range a.ways {
		args := make([]reg.VecVirtual, len(held))
		for i, registers := range held {
			args[i] = registers[way%len(registers)]
		}
		switch v.op {
		case opStore:
			a.VMOVUPD(args[0], a.address(v, a.i, way))
		case opStorePaged:
			a.storePaged(v, way, args[0])
		case opStoreEarlier:
			a.storeEarlier(v, way, args[0])
		case opEarlier:
			a.values[v] = append(a.values[v], a.earlier(v, way))
		case opFlagAbove:
			pending = a.flagAbove(v, way, args, pending)
		case opAccumulate:
			if len(args) == 1 {
				a.VADDPD(args[0], a.sums[way], a.sums[way])
			} else {
				a.VFMADD231PD(args[0], args[1], a.sums[way])
			}
		case opCast:
			a.values[v] = append(a.values[v], args[0])
		default:
			a.values[v] = append(a.values[v], a.compute(v, way, args))
		}
	}
}

func (a *assembler) address(v *value, index reg.Register, way int) operand.Mem {
	return operand.Mem{Base: a.pointers[v.name], Index: index, Scale: 8, Disp: 8 * (v.imm + way*a.lanes)}
}

func (a *assembler) compute(v *value, way int, args []reg.VecVirtual) reg.VecVirtual {
	out, count := a.vector(), operand.U8(v.imm)
	switch v.op {
	case opIndex:
		low := a.XMM()
		a.VMOVQ(a.i, low)
		a.VPBROADCASTD(low, out)
		a.VPADDD(a.pool.lanes.Offset(way*a.set.bytes), out, out)
	case opLoad:
		if a.wide() && a.kernel.stencil {
			return a.realigned(v, way)
		}
		a.VMOVUPD(a.address(v, a.i, way), out)
	case opFMA:
		return a.fused(v, args)
	case opSqrt:
		a.instruction(v)(args[0], out)
	case opSignedToFloat:
		a.VCVTDQ2PS(args[0], out)
	case opRotate:
		if a.wide() {
			a.VPROLD(count, args[0], out)
			break
		}
		low := a.vector()
		a.VPSRLD(32-count, args[0], low)
		a.VPSLLD(count, args[0], out)
		a.VPOR(low, out, out)
	case opShiftLeft, opShiftRight, opShiftRightSigned:
		a.instruction(v)(count, args[0], out)
	default:
		a.instruction(v)(args[1], args[0], out)
	}
	return out
}

func (a *assembler) instruction(v *value) func(...operand.Op) {
	emit := map[opcode]map[kind]func(...operand.Op){
		opAdd:              {f64: a.VADDPD, f32: a.VADDPS, u32: a.VPADDD},
		opSub:              {f64: a.VSUBPD, f32: a.VSUBPS, u32: a.VPSUBD},
		opMul:              {f64: a.VMULPD, f32: a.VMULPS},
		opDiv:              {f64: a.VDIVPD, f32: a.VDIVPS},
		opSqrt:             {f64: a.VSQRTPD, f32: a.VSQRTPS},
		opMin:              {f64: a.VMINPD},
		opMax:              {f64: a.VMAXPD},
		opXor:              {u64: a.VXORPD, u32: a.VXORPS},
		opShiftLeft:        {u64: a.VPSLLQ, u32: a.VPSLLD},
		opShiftRight:       {u32: a.VPSRLD},
		opShiftRightSigned: {u32: a.VPSRAD},
	}[v.op][v.kind]
	if emit == nil {
		panic(fmt.Sprintf("opcode %d has no instruction for %s", v.op, v.kind))
	}
	return emit
}

func (a *assembler) storePaged(v *value, way int, x reg.VecVirtual) {
	// The place is i + 3·(i rounded down to a page).
	place := a.GP64()
	a.MOVQ(a.i, place)
	a.ANDQ(operand.I8(-pageLanes), place)
	a.LEAQ(operand.Mem{Base: place, Index: place, Scale: 2}, place)
	a.ADDQ(a.i, place)
	low, high := a.vector(), a.vector()
	if a.wide() {
		a.VCVTPS2PD(x.AsY(), low)
		a.VEXTRACTF64X4(operand.U8(1), x, high.AsY())
		a.VCVTPS2PD(high.AsY(), high)
	} else {
		a.VCVTPS2PD(x.AsX(), low)
		a.VEXTRACTF128(operand.U8(1), x, high.AsX())
		a.VCVTPS2PD(high.AsX(), high)
	}
	a.VMOVUPD(low, a.address(v, place, way))
	a.VMOVUPD(high, a.address(v, place, way).Offset(a.set.bytes))
}

// flagAbove gathers the bits of each way in flags, and stores them after the last.
func (a *assembler) flagAbove(v *value, way int, args []reg.VecVirtual, flags reg.GPVirtual) reg.GPVirtual {
	const notLessOrEqual = 0x16
	bits := a.GP32()
	if a.wide() {
		mask := a.K()
		a.VCMPPD(operand.U8(notLessOrEqual), args[1], args[0], mask)
		a.KMOVB(mask, bits)
	} else {
		mask := a.vector()
		a.VCMPPD(operand.U8(notLessOrEqual), args[1], args[0], mask)
		a.VMOVMSKPD(mask, bits)
	}
	if way > 0 {
		a.SHLL(operand.U8(way*a.lanes), bits)
		a.ORL(flags, bits)
	}
	if a.ways*a.lanes < 8 { // half a byte, which goes above the half before
		a.SHLL(operand.U8(8), bits)
		a.ORL(bits, a.halfFlags)
		a.SHRL(operand.U8(4), a.halfFlags)
		bits = a.halfFlags
	}
	if way == a.ways-1 {
		place := a.GP64()
		a.MOVQ(a.i, place)
		a.SHRQ(operand.U8(3), place)
		to := operand.Mem{Base: a.pointers[v.name], Index: place, Scale: 1}
		if a.wide() {
			a.MOVW(bits.As16(), to)
		} else {
			a.MOVB(bits.As8(), to)
		}
	}
	return bits
}
