package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels are no loops over lanes, so they are written out. Matrices.go in package vec describes them.

func broadcast(c *build.Context, parameter string, to reg.VecVirtual) reg.VecVirtual {
	at, _ := c.Param(parameter).Resolve()
	c.VBROADCASTSD(at.Addr, to)
	return to
}

// eliminateEight keeps the next eight columns, from the pivot's row down, in a register each.
func eliminateEight(c *build.Context) {
	const half, greater, withoutSigns = 8, 0x1e, 0x0b
	begin(c, "eliminateEightAVX512", "func(band []float64, steps int, ratio float64, least float64, one float64) int")
	corner, steps, done := c.Load(c.Param("band").Base(), c.GP64()), c.Load(c.Param("steps"), c.GP64()), c.GP64()
	entry := func(row, column int) operand.Mem { return operand.Mem{Base: corner, Disp: 8 * (3*half*column + row)} }
	ratio, least, one := broadcast(c, "ratio", c.ZMM()), broadcast(c, "least", c.ZMM()), broadcast(c, "one", c.YMM())
	var window [half]reg.VecVirtual
	for j := range window {
		window[j] = c.ZMM()
		c.VMOVUPD(entry(0, j), window[j])
	}
	split := func(j int) (top, below reg.VecVirtual) {
		top, below = c.ZMM(), c.ZMM()
		c.VBROADCASTSD(window[j].AsX(), top)
		c.VMOVSD(entry(half, j), below.AsX())
		c.VALIGNQ(operand.U8(1), window[j], below, below)
		return top, below
	}
	c.XORQ(done, done)

	c.Label("step")
	pivot, multipliers := split(0)
	size, sizes, small, large := c.ZMM(), c.ZMM(), c.K(), c.K()
	c.VRANGEPD(operand.U8(withoutSigns), pivot, pivot, size)
	c.VRANGEPD(operand.U8(withoutSigns), multipliers, multipliers, sizes)
	c.VCMPPD(operand.U8(greater), size, least, small)
	c.VMULPD(ratio, size, size)
	c.VCMPPD(operand.U8(greater), size, sizes, large)
	c.KORTESTB(small, large)
	c.JNZ(operand.LabelRef("end"))
	inverse := c.ZMM()
	c.VDIVSD(window[0].AsX(), one.AsX(), inverse.AsX())
	c.VMOVSD(inverse.AsX(), entry(0, 0))
	c.VBROADCASTSD(inverse.AsX(), inverse)
	c.VMULPD(inverse, multipliers, multipliers)
	c.VMOVUPD(multipliers, entry(1, 0))
	for j := 1; j <= half; j++ {
		top, below := c.ZMM(), c.ZMM()
		if j < half {
			top, below = split(j)
			c.VMOVSD(top.AsX(), entry(0, j))
		} else {
			c.VBROADCASTSD(entry(0, j), top)
			c.VMOVUPD(entry(1, j), below)
		}
		c.VMULPD(multipliers, top, top)
		c.VSUBPD(top, below, window[j-1])
	}
	c.ADDQ(operand.U32(entry(1, 1).Disp), corner)
	c.INCQ(done)
	c.CMPQ(done, steps)
	c.JLT(operand.LabelRef("step"))

	c.Label("end")
	for j, column := range window {
		c.VMOVUPD(column, entry(0, j))
	}
	c.Store(done, c.ReturnIndex(0))
	c.VZEROUPPER()
	c.RET()
}

func reflect(c *build.Context) {
	begin(c, "reflectAVX2", "func(rows []float64, width int, columns []float64, height int, stride int, v1 float64, v2 float64, t0 float64, t1 float64, t2 float64)")
	stride := c.Load(c.Param("stride"), c.GP64())
	c.SHLQ(operand.U8(3), stride)
	v1, v2 := broadcast(c, "v1", c.YMM()), broadcast(c, "v2", c.YMM())
	t := [3]reg.VecVirtual{broadcast(c, "t0", c.YMM()), broadcast(c, "t1", c.YMM()), broadcast(c, "t2", c.YMM())}

	at, left := c.Load(c.Param("rows").Base(), c.GP64()), c.Load(c.Param("width"), c.GP64())
	places := [3]operand.Mem{{Base: at}, {Base: at, Index: stride, Scale: 1}, {Base: at, Index: stride, Scale: 2}}
	x, sum := [3]reg.VecVirtual{c.YMM(), c.YMM(), c.YMM()}, c.YMM()
	c.Label("rows")
	for i, place := range places {
		c.VMOVUPD(place, x[i])
	}
	c.VMOVAPD(x[0], sum)
	c.VFMADD231PD(x[1], v1, sum)
	c.VFMADD231PD(x[2], v2, sum)
	for i, place := range places {
		c.VFMADD231PD(sum, t[i], x[i])
		c.VMOVUPD(x[i], place)
	}
	c.ADDQ(operand.U8(32), at)
	c.SUBQ(operand.U8(4), left)
	c.JGT(operand.LabelRef("rows"))

	// The first two entries of a row share a register, and the third goes alone.
	at, left = c.Load(c.Param("columns").Base(), c.GP64()), c.Load(c.Param("height"), c.GP64())
	both, pair, second, third, total := c.XMM(), c.XMM(), c.XMM(), c.XMM(), c.XMM()
	c.VUNPCKLPD(t[1].AsX(), t[0].AsX(), both)
	c.Label("columns")
	c.VMOVDDUP(operand.Mem{Base: at}, total)
	c.VMOVDDUP(operand.Mem{Base: at, Disp: 8}, second)
	c.VMOVDDUP(operand.Mem{Base: at, Disp: 16}, third)
	c.VBLENDPD(operand.U8(2), second, total, pair)
	c.VFMADD231PD(second, v1.AsX(), total)
	c.VFMADD231PD(third, v2.AsX(), total)
	c.VFMADD231PD(total, both, pair)
	c.VFMADD231SD(total, t[2].AsX(), third)
	c.VMOVUPD(pair, operand.Mem{Base: at})
	c.VMOVSD(third, operand.Mem{Base: at, Disp: 16})
	c.ADDQ(stride, at)
	c.DECQ(left)
	c.JGT(operand.LabelRef("columns"))
	c.VZEROUPPER()
	c.RET()
}

func columns(c *build.Context) {
	begin(c, "columnsAVX2", "func(data []float64, height int, a []float64, b []float64, patterns []float64, places [][2]int32)")
	base := func(name string) reg.Register { return c.Load(c.Param(name).Base(), c.GP64()) }
	data, a, b, patterns, places := base("data"), base("a"), base("b"), base("patterns"), base("places")
	n, height := c.Load(c.Param("places").Len(), c.GP64()), c.Load(c.Param("height"), c.GP64())
	at := func(base, index reg.Register) operand.Mem { return operand.Mem{Base: base, Index: index, Scale: 8} }
	j, i, to, first, second := c.GP64(), c.GP64(), c.GP64(), c.GP64(), c.GP64()
	x, y, entries := c.YMM(), c.YMM(), c.YMM()
	c.XORQ(j, j)
	c.Label("column")
	c.MOVLQSX(at(places, j), to)
	c.MOVLQSX(at(places, j).Offset(4), first)
	c.LEAQ(at(data, to), to)
	c.LEAQ(at(patterns, first), first)
	c.LEAQ(at(first, height), second)
	c.VBROADCASTSD(at(a, j), x)
	c.VBROADCASTSD(at(b, j), y)
	c.MOVQ(operand.U32(0), operand.Mem{Base: to})
	c.XORQ(i, i)
	c.Label("rows")
	for _, offset := range []int{0, 32} {
		c.VMULPD(at(second, i).Offset(offset), y, entries)
		c.VFMADD231PD(at(first, i).Offset(offset), x, entries)
		c.VMOVUPD(entries, at(to, i).Offset(offset+8))
	}
	c.ADDQ(operand.U8(8), i)
	c.CMPQ(i, height)
	c.JLT(operand.LabelRef("rows"))
	c.INCQ(j)
	c.CMPQ(j, n)
	c.JLT(operand.LabelRef("column"))
	c.VZEROUPPER()
	c.RET()
}

func sweep(c *build.Context) {
	const height, lanes = 20, 4
	begin(c, "sweepAVX2", "func(columns *[20]float64, count int, by *[20]float64, row int, scale float64)")
	load := func(name string) reg.Register { return c.Load(c.Param(name), c.GP64()) }
	column, count, by, row := load("columns"), load("count"), load("by"), load("row")
	scale := broadcast(c, "scale", c.YMM())
	var multipliers [height / lanes]reg.VecVirtual
	for i := range multipliers {
		multipliers[i] = c.YMM()
		c.VMULPD(operand.Mem{Base: by, Disp: 8 * lanes * i}, scale, multipliers[i])
	}
	c.Label("column")
	factor := c.YMM()
	c.VBROADCASTSD(operand.Mem{Base: column, Index: row, Scale: 8}, factor)
	for i, multiplier := range multipliers {
		place, entries := operand.Mem{Base: column, Disp: 8 * lanes * i}, c.YMM()
		c.VMOVUPD(place, entries)
		c.VFMADD231PD(factor, multiplier, entries)
		c.VMOVUPD(entries, place)
	}
	c.ADDQ(operand.U32(8*height), column)
	c.DECQ(count)
	c.JGT(operand.LabelRef("column"))
	c.VZEROUPPER()
	c.RET()
}

func subtractComplex(c *build.Context) {
	const size, height, stride = 16, 8, 24 // of an entry in bytes, and of a column in entries
	begin(c, "subtractComplexAVX2", "func(top *complex128, columns int, multipliers *[8]complex128)")
	top, columns, source := c.Load(c.Param("top"), c.GP64()), c.Load(c.Param("columns"), c.GP64()), c.Load(c.Param("multipliers"), c.GP64())
	var straight, swapped [height / 2]reg.VecVirtual
	for i := range straight {
		straight[i], swapped[i] = c.YMM(), c.YMM()
		c.VMOVUPD(operand.Mem{Base: source, Disp: 2 * size * i}, straight[i])
		c.VPERMILPD(operand.U8(5), straight[i], swapped[i])
	}
	c.Label("column")
	re, im := c.YMM(), c.YMM()
	c.VBROADCASTSD(operand.Mem{Base: top}, re)
	c.VBROADCASTSD(operand.Mem{Base: top, Disp: size / 2}, im)
	for i := range straight {
		place, product, other := operand.Mem{Base: top, Disp: size * (1 + 2*i)}, c.YMM(), c.YMM()
		c.VMULPD(re, straight[i], product)
		c.VMULPD(im, swapped[i], other)
		c.VADDSUBPD(other, product, product)
		c.VMOVUPD(place, other)
		c.VSUBPD(product, other, other)
		c.VMOVUPD(other, place)
	}
	c.ADDQ(operand.U32(size*stride), top)
	c.DECQ(columns)
	c.JGT(operand.LabelRef("column"))
	c.VZEROUPPER()
	c.RET()
}
