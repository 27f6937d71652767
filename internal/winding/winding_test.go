package winding

import (
	"math/cmplx"
	"testing"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/reference"
)

// rational has the given zeros, and as many poles on the left. One of those all but hides the resonance at 30.
func rational(zeros ...complex128) Function {
	poles := []complex128{-0.5 + 30i, -0.5 - 30i, -1, -70, -900, -5}
	return Function{Inner: 0.1, Outer: 1e6, DetailFrom: 1, DetailTo: 100, At: func(lambda complex128) complex128 {
		value := complex(1, 0)
		for i, zero := range zeros {
			value *= (lambda - zero) / (lambda - poles[i])
		}
		return value
	}}
}

func TestZerosAreCountedAndFound(t *testing.T) {
	for _, unstable := range [][]complex128{nil, {3000}, {2, 2.2}, {5 + 31i, 5 - 31i}, {1e-4 + 25i, 1e-4 - 25i, 800}} {
		f := rational(append(unstable, -2+9i, -2-9i)...)
		count, ok := f.Count()
		if !ok || count.Zeros != len(unstable) || count.Negative {
			t.Fatalf("%v: got %+v", unstable, count)
		}
		found := f.Locate(count)
		for _, zero := range unstable {
			reference.Near(t, "the gap from a zero", cmplx.Abs(linalg.Nearest(found, zero)-zero), 0, 1e-9*cmplx.Abs(zero))
		}
		if left, ok := f.Without(unstable).Count(); !ok || left.Zeros != 0 {
			t.Errorf("%v: %d are left", unstable, left.Zeros)
		}
	}
}

// λ + a·exp(-λ) gains a pair of zeros on the right each time that a passes π/2 + 2πk.
func TestADelayGivesItsKnownCount(t *testing.T) {
	for a, want := range map[float64]int{1.5: 0, 1.6: 2, 7.8: 2, 7.9: 4, 20: 6} {
		f := Function{Inner: 0.01, Outer: 300, DetailFrom: 0.5, DetailTo: 300, At: func(lambda complex128) complex128 {
			return (lambda + complex(a, 0)*cmplx.Exp(-lambda)) / (lambda + 1)
		}}
		if count, ok := f.Count(); !ok || count.Zeros != want || len(f.Locate(count)) != want {
			t.Errorf("at %g, want %d, got %+v", a, want, count)
		}
	}
}
