package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A ringWriter writes weigh, flux8 and drain as one pass round a ring, with all that they hand on kept in registers.
// It rounds as they do. A block is eight nodes; its faces lag one block behind the stencil, and its drain two.
type ringWriter struct {
	*build.Context
	pointers map[string]reg.Register
	i        reg.GPVirtual
	products [2]reg.VecVirtual // of the block before
	sums     [2]reg.VecVirtual
}

func transport(c *build.Context) {
	begin(c, "transportAVX512", "func(n int, dst *float64, f *float64, x *float64, y *float64, gauge *float64, c *[4]float64, weights *[16]float64) float64")
	w := &ringWriter{Context: c, pointers: map[string]reg.Register{}, i: c.GP64()}
	n := c.Load(c.Param("n"), c.GP64())
	for _, name := range []string{"dst", "f", "x", "y", "gauge", "c", "weights"} {
		w.pointers[name] = c.Load(c.Param(name), c.GP64())
	}
	for i := range w.sums {
		w.sums[i] = c.ZMM()
		c.VXORPD(w.sums[i], w.sums[i], w.sums[i])
	}
	c.MOVQ(n, w.i)
	w.products = w.weigh(-1)
	c.XORQ(w.i, w.i)
	first := w.stencil(0)
	last := w.stencil(1)
	firstFaces, lastFaces := w.faces(first, last), c.ZMM()
	c.VMOVAPD(firstFaces, lastFaces)
	c.ADDQ(operand.U8(16), w.i)

	c.Label("block")
	next := w.stencil(0)
	faces := w.faces(last, next)
	w.drain(-2, lastFaces, faces)
	c.VMOVAPD(faces, lastFaces)
	c.VMOVAPD(next[0], last[0])
	c.VMOVAPD(next[1], last[1])
	c.ADDQ(operand.U8(8), w.i)
	c.CMPQ(w.i, n)
	c.JLT(operand.LabelRef("block"))

	faces = w.faces(last, first)
	w.drain(-2, lastFaces, faces)
	w.drain(-1, faces, firstFaces)
	(&assembler{Context: c, set: instructionSets[0], sums: w.sums[:]}).returnTotal()
	c.VZEROUPPER()
	c.RET()
}

func (w *ringWriter) block(slice string, ahead int) operand.Mem {
	return operand.Mem{Base: w.pointers[slice], Index: w.i, Scale: 8, Disp: 64 * ahead}
}

func (w *ringWriter) element(table string, at int) operand.Mem {
	return operand.Mem{Base: w.pointers[table], Disp: 8 * at}
}

func (w *ringWriter) weigh(ahead int) (products [2]reg.VecVirtual) {
	f := w.ZMM()
	w.VMOVUPD(w.block("f", ahead), f)
	for part, shape := range []string{"x", "y"} {
		values := w.ZMM()
		products[part] = w.ZMM()
		w.VMOVUPD(w.block(shape, ahead), values)
		w.VBROADCASTSD(w.element("c", 2*part+1), products[part])
		w.VFMADD231PD_BCST(w.element("c", 2*part), values, products[part])
		w.VMULPD(f, products[part], products[part])
	}
	return products
}

// shifted takes eight lanes from two blocks, starting some way into the first.
func (w *ringWriter) shifted(by int, low, high reg.VecVirtual) reg.VecVirtual {
	if by == 0 {
		return low
	}
	out := w.ZMM()
	w.VALIGNQ(operand.U8(by), low, high, out)
	return out
}

// stencil returns the sums with the inner and the outer weights.
func (w *ringWriter) stencil(ahead int) (sums [2]reg.VecVirtual) {
	products := w.weigh(ahead)
	for r := 3; r >= 0; r-- {
		for part, combine := range []func(...operand.Op){w.VADDPD, w.VSUBPD} {
			pair := w.ZMM()
			combine(w.shifted(3-r, w.products[part], products[part]), w.shifted(4+r, w.products[part], products[part]), pair)
			for set, sum := range sums {
				if weight := w.element("weights", 8*part+4*set+r); sum == nil {
					sums[set] = w.ZMM()
					w.VMULPD_BCST(weight, pair, sums[set])
				} else {
					w.VFMADD231PD_BCST(weight, pair, sum)
				}
			}
		}
	}
	for part, product := range products {
		w.VMOVAPD(product, w.products[part])
	}
	return sums
}

func (w *ringWriter) faces(sums, next [2]reg.VecVirtual) reg.VecVirtual {
	out := w.ZMM()
	w.VADDPD(next[1], sums[1], out)
	w.VADDPD(out, w.shifted(4, sums[0], next[0]), out)
	return out
}

func (w *ringWriter) drain(ahead int, faces, next reg.VecVirtual) {
	change, sum := w.ZMM(), w.ZMM()
	w.VSUBPD(w.shifted(1, faces, next), faces, change)
	w.VMOVUPD(change, w.block("dst", ahead))
	w.VMOVAPD(w.sums[0], sum)
	w.VFMADD231PD(w.block("gauge", ahead), faces, sum)
	w.VMOVAPD(w.sums[1], w.sums[0])
	w.VMOVAPD(sum, w.sums[1])
}
