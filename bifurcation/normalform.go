package bifurcation

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/spikeflux/spikeflux/internal/linalg"
)

// All here works at the point that the equations were last moved to.

// determinant is that of the characteristic matrix. On a ring it is divided by the eigenvalues that are zero.
func (w *worker) determinant(lambda complex128) complex128 {
	ring := w.ring()
	if ring == nil {
		return linalg.FactorEquilibrated(len(w.bounds), w.characteristic(lambda)).Det()
	}
	if lambda == 0 { // a complex step, whose real part the rounding of the zero does not reach
		lambda = complex(0, 1e-5*w.traits.Rate)
	}
	det := linalg.FactorEquilibrated(len(w.bounds), w.characteristicOf(ring.Equations, lambda)).Det()
	return det / cmplx.Pow(lambda/complex(w.traits.Rate, 0), complex(float64(ring.dimension), 0))
}

func (w *worker) nullVectors(lambda complex128) (left, right []complex128) {
	return linalg.NullVectors(len(w.bounds), w.characteristic(lambda))
}

// foldCoefficient is the quadratic term of a fold's normal form, which vanishes at a cusp. Its sign goes
// with that of the left null vector, which is made to agree with a nearby one.
func (w *worker) foldCoefficient(nearby []complex128) (coefficient float64, left, right []complex128) {
	left, right = w.nullVectors(0)
	if nearby != nil && real(cmplxs.Dot(left, nearby)) < 0 {
		cmplxs.ScaleReal(-1, left)
	}
	mode := Mode{0, right}
	return real(cmplxs.Dot(left, w.nonlinear(mode, mode))), left, right
}

// zeroSlope is the derivative of the characteristic determinant at zero, taken by a complex step.
// On a fold it vanishes where the zero eigenvalue is double. Rate is that of the system's slow modes.
func (w *worker) zeroSlope(rate float64) float64 {
	step := w.complexStep(rate)
	return imag(w.determinant(complex(0, step))) / step
}

// complexStep can be as short as one likes, but for the mass of a density, which makes its resolvent singular at zero.
func (w *worker) complexStep(rate float64) float64 {
	if w.traits.Exact {
		return 1e-30 * rate
	}
	return 1e-5 * rate
}

// lyapunov is the first Lyapunov coefficient of a Hopf point, negative if it is supercritical. It is
// Kuznetsov's formula, with the characteristic matrix in the place of iω - A. The result is zero
// where it is lost in the rounding of its terms.
func (w *worker) lyapunov(omega float64) float64 {
	if w.ring() != nil {
		return 0 // the drift along the ring takes part
	}
	m, lambda := len(w.bounds), complex(0, omega)
	left, right := w.nullVectors(lambda)
	up, down := Mode{lambda, right}, Mode{-lambda, make([]complex128, m)}
	for i, z := range right {
		down.Vector[i] = cmplx.Conj(z)
	}
	harmonic := func(a, b Mode) Mode {
		h := Mode{a.Lambda + b.Lambda, w.nonlinear(a, b)}
		linalg.FactorEquilibrated(m, w.characteristic(h.Lambda)).Solve(h.Vector)
		return h
	}
	terms := []complex128{
		cmplxs.Dot(left, w.nonlinear(up, up, down)),
		cmplxs.Dot(left, w.nonlinear(down, harmonic(up, up))),
		2 * cmplxs.Dot(left, w.nonlinear(up, harmonic(up, down))),
	}
	step := complex(1e-5*omega, 0)
	above, below := w.characteristic(lambda+step), w.characteristic(lambda-step)
	var slope complex128
	for k := range above {
		slope += cmplx.Conj(left[k/m]) * (above[k] - below[k]) / (2 * step) * right[k%m]
	}
	cmplxs.Scale(1/(2*slope*complex(omega, 0)), terms)
	if sum := real(cmplxs.Sum(terms)); math.Abs(sum) > 1e-13*cmplxs.Norm(terms, 1) {
		return sum
	}
	return 0
}

func criticality(lyapunov float64) Criticality {
	switch {
	case lyapunov < 0:
		return Super
	case lyapunov > 0:
		return Sub
	}
	return ""
}
