package main

import "github.com/mmcloughlin/avo/operand"

// fetchAfter follows a step of the body with its share of the requests for the slice called ahead.
// In a burst they would stall on the processor's queue of misses.
func (a *assembler) fetchAfter(step, steps int) {
	const line = 64 // bytes
	lines, at := 8*a.kernel.fetches*a.ways*a.lanes/line, a.pointers["ahead"]
	for i := step * lines / steps; i < (step+1)*lines/steps; i++ {
		a.PREFETCHT1(operand.Mem{Base: at, Disp: i * line})
	}
	if lines > 0 && step == steps-1 {
		a.ADDQ(operand.U32(lines*line), at)
	}
}
