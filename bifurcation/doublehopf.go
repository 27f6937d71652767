package bifurcation

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikeflux/spikeflux/internal/linalg"
)

// markDoubleHopfs inserts a point wherever a second pair crosses the axis along a Hopf curve whose nodes are counted.
func (f *family) markDoubleHopfs(nodes []*node) []*node {
	return insertAll(nodes, func(a, b *node) []*node {
		if change := a.vertex.Unstable - b.vertex.Unstable; change*change != 4 {
			return nil
		}
		unstable := a
		if b.vertex.Unstable > a.vertex.Unstable {
			unstable = b
		}
		spectrum := f.spectrumAt(unstable)
		own := linalg.Nearest(spectrum, complex(0, unstable.vertex.Omega))
		second, ok := nearestToAxis(slices.DeleteFunc(spectrum, func(z complex128) bool { return z == own || real(z) <= 0 }))
		if !ok {
			return nil
		}
		square := f.with(func([]float64) float64 { return real(f.eigenvalueNear(second)) })
		n := square.pin(DoubleHopf, a, b, along(a, b, 0.5), f.jitter())
		if n == nil || f.visit(n) != nil {
			f.warnings.addf("a double-hopf point near %s could not be located", f.where(a.z))
			return nil
		}
		n.vertex.Unstable = min(a.vertex.Unstable, b.vertex.Unstable)
		if n.level++; f.visit(n) == nil {
			n.special.SecondOmega = imag(f.eigenvalueNear(second))
		}
		return []*node{n}
	})
}

// eigenvalueNear runs the secant method on the characteristic determinant. It returns NaN if that fails.
func (w *worker) eigenvalueNear(guess complex128) complex128 {
	before, now := guess*(1+1e-6), guess
	last := w.determinant(before)
	for range 30 {
		value := w.determinant(now)
		if value == 0 || value == last {
			return now
		}
		move := -value * (now - before) / (value - last)
		if before, last, now = now, value, now+move; cmplx.Abs(move) < 1e-11*cmplx.Abs(now) {
			return now
		}
	}
	return complex(math.NaN(), math.NaN())
}
