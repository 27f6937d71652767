// Package winding checks a list of the zeros of a function in the right half-plane by the argument principle,
// and finds those that the list lacks.
package winding

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// A Function is analytic in the right half-plane and real on the real axis, and tends to a constant far away.
type Function struct {
	At func(lambda complex128) complex128
	// Zeros nearer to the origin than Inner are not counted. Past Outer the function has all but stopped changing.
	Inner, Outer float64
	// Between DetailFrom and DetailTo, it may have resonances close to the imaginary axis.
	DetailFrom, DetailTo float64
}

// A Count is the outcome of the argument principle.
type Count struct {
	// Zeros is their number, less that of the poles.
	Zeros int
	// Negative says that the function's limit is.
	Negative bool
	// dips are the places on the contour, deepest first, that a zero seems to lie near.
	dips []complex128
}

// Without returns the function with some zeros divided out. Both of a conjugate pair must be listed.
func (f Function) Without(zeros []complex128) Function {
	at, zeros := f.At, slices.Clone(zeros)
	f.At = func(lambda complex128) complex128 {
		value := at(lambda)
		for _, zero := range zeros {
			value *= (lambda + complex(max(cmplx.Abs(zero), f.Inner), 0)) / (lambda - zero)
		}
		return value
	}
	return f
}

// contour runs round a quarter circle of the inner radius as s rises from -1 to 0, and then up the imaginary axis.
func (f Function) contour(s float64) complex128 {
	if s < 0 {
		return cmplx.Rect(f.Inner, (1+s)*math.Pi/2)
	}
	return complex(0, f.Inner*math.Exp(s))
}

// Count follows the logarithm of the function along the contour. It reports false if that is lost.
func (f Function) Count() (Count, bool) {
	const (
		maxSamples   = 6000
		shortestStep = 1e-10
		detailStep   = 0.35 // in e-folds of the frequency, like the next
		longestStep  = 1.5
		maxSurprise  = 0.25 // the logarithm's gap from its linear prediction, far less than the turn that could hide
		maxTurn      = 1.2
	)
	type dip struct {
		at   complex128
		turn float64
	}
	var dips []dip
	var slope complex128
	s, end, phase, last := -1.0, math.Log(f.Outer/f.Inner), 0.0, f.At(f.contour(-1))
	for samples, step := 0, 0.5; s < end; samples++ {
		if size := cmplx.Abs(f.contour(s)); size*math.Exp(step) > f.DetailFrom && size < f.DetailTo {
			step = min(step, detailStep)
		}
		if s < 0 {
			step = min(step, -s)
		}
		value := f.At(f.contour(s + step))
		change := cmplx.Log(value / last)
		surprise := cmplx.Abs(change - slope*complex(step, 0))
		if samples > maxSamples || step < shortestStep {
			return Count{}, false
		}
		if !(surprise < maxSurprise && math.Abs(imag(change)) < maxTurn) {
			step /= 2
			continue
		}
		next := change / complex(step, 0)
		if imag(next) < 0 && imag(next) < imag(slope) { // the phase falls fastest beside a zero on the right
			if n := len(dips); n > 0 && dips[n-1].turn == imag(slope) {
				dips = dips[:n-1]
			}
			dips = append(dips, dip{f.contour(s + step/2), imag(next)})
		}
		s, phase, last, slope = s+step, phase+imag(change), value, next
		step = min(step*min(2, math.Sqrt(0.5*maxSurprise/surprise)), longestStep)
	}
	slices.SortFunc(dips, func(a, b dip) int { return cmp.Compare(a.turn, b.turn) })
	count := Count{Zeros: int(math.Round(-phase / math.Pi)), Negative: real(last) < 0}
	for _, d := range dips {
		count.dips = append(count.dips, d.at)
	}
	return count, true
}

// Locate looks for the zeros that a count has shown: between changes of sign on the real axis, beside the dips,
// and from a lattice of starts. It may find fewer.
func (f Function) Locate(count Count) []complex128 {
	const ratio = 2.5 // between the radii of starts
	var found []complex128
	try := func(start complex128) {
		if len(found) >= count.Zeros {
			return
		}
		zero, ok := f.Without(found).Polish(start)
		if !ok || real(zero) <= 0 || cmplx.Abs(zero) < f.Inner {
			return
		}
		if found = append(found, zero); imag(zero) != 0 {
			found = append(found, cmplx.Conj(zero))
		}
	}
	for _, zero := range f.realZeros(ratio) {
		found = append(found, complex(zero, 0))
	}
	for _, at := range count.dips {
		try(at * complex(1, -0.01))
	}
	for _, angle := range []float64{0.1, 0.8, 1.4} {
		for radius := f.Inner * ratio; radius < f.Outer; radius *= ratio {
			try(cmplx.Rect(radius, angle))
		}
	}
	return found
}

// realZeros bisects, in the logarithm, each change of sign between radii in some ratio.
func (f Function) realZeros(ratio float64) (zeros []float64) {
	negative := func(x float64) bool { return real(f.At(complex(x, 0))) < 0 }
	before := negative(f.Inner)
	for x := f.Inner; x < f.Outer; x *= ratio {
		if negative(x*ratio) == before {
			continue
		}
		lo, hi := x, x*ratio
		for hi > 1.02*lo {
			if middle := math.Sqrt(lo * hi); negative(middle) == before {
				lo = middle
			} else {
				hi = middle
			}
		}
		if zero, ok := f.Polish(complex(lo, 0)); ok && real(zero) >= x && real(zero) <= x*ratio {
			zeros = append(zeros, real(zero))
		}
		before = !before
	}
	return zeros
}

// Polish runs the secant method. It keeps a real start real, and reports false if it reaches no zero.
func (f Function) Polish(start complex128) (complex128, bool) {
	const (
		precision = 1e-11
		rounding  = 1e-7 // a move below this share that fails to shrink is noise
		longest   = 0.5
	)
	before, now := start*(1+1e-4), start
	last, lastMove := f.At(before), math.Inf(1)
	for range 40 {
		value := f.At(now)
		move := -value * (now - before) / (value - last)
		size := cmplx.Abs(move) / cmplx.Abs(now)
		if value == 0 || size < precision || lastMove < rounding && !(size < lastMove/2) {
			if math.Abs(imag(now)) < rounding*math.Abs(real(now)) {
				now = complex(real(now), 0)
			}
			return complex(real(now), math.Abs(imag(now))), true
		}
		before, last, lastMove = now, value, size
		now += move * complex(min(1, longest/size), 0)
		if !(cmplx.Abs(now) < f.Outer && real(now) > -cmplx.Abs(now)/2) {
			break
		}
	}
	return now, false
}
