package ode

import (
	"context"
	"errors"
	"math"
	"testing"
)

// relaxation is y' = -rate·(y - sin t) + cos t, whose solution from zero is sin t.
type relaxation struct{ rate float64 }

func (r *relaxation) Derivative(dst []float64, t float64, y []float64) {
	dst[0] = -r.rate*(y[0]-math.Sin(t)) + math.Cos(t)
}
func (r *relaxation) Norm(change, _ []float64) float64 { return math.Abs(change[0]) }
func (r *relaxation) StableStep() float64              { return 3 / r.rate }
func (r *relaxation) Linearize()                       {}
func (r *relaxation) Factor(_ int, h float64) func([]float64) {
	return func(x []float64) { x[0] /= 1 + h*r.rate }
}

func run(t *testing.T, rate float64, options Options) (miss float64, steps int) {
	t.Helper()
	options.End, options.ImplicitCost = 10, 10
	in := New(&relaxation{rate: rate}, []float64{0}, options)
	if err := in.Advance(t.Context(), 10); err != nil {
		t.Fatal(err)
	}
	return math.Abs(in.Y[0] - math.Sin(10)), in.Steps
}

func TestStiffnessDoesNotCostSteps(t *testing.T) {
	for _, rate := range []float64{1, 1e6, 1e9} {
		if miss, steps := run(t, rate, Options{Tol: 1e-8}); miss > 1e-6 || steps > 20000 {
			t.Errorf("rate %g: error %g after %d steps", rate, miss, steps)
		}
	}
}

func TestAFixedStepHasOrderFive(t *testing.T) {
	coarse, _ := run(t, 1, Options{Tol: 1, Step: 0.1})
	fine, _ := run(t, 1, Options{Tol: 1, Step: 0.05})
	if order := math.Log2(coarse / fine); math.Abs(order-5) > 0.3 {
		t.Errorf("order %.2f", order)
	}
}

func TestFailuresEndTheRun(t *testing.T) {
	in := New(&relaxation{rate: 1}, []float64{math.NaN()}, Options{Tol: 1e-6, ImplicitCost: 10, End: 1})
	if err := in.Advance(t.Context(), 1); !errors.Is(err, ErrNotFinite) {
		t.Errorf("a NaN gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	in = New(&relaxation{rate: 1}, []float64{0}, Options{Tol: 1e-6, ImplicitCost: 10, End: 1e6})
	if err := in.Advance(ctx, 1e6); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context gives %v", err)
	}
}

func TestMultistepMeetsItsToleranceAtAnyStiffness(t *testing.T) {
	for _, rate := range []float64{0.1, 1e3, 1e9} {
		m := NewMultistep(&relaxation{rate: rate}, []float64{0}, Options{Tol: 1e-10, End: 10})
		for end := 0.7; end < 10; end += 0.7 {
			if err := m.Advance(t.Context(), end); err != nil || math.Abs(m.Y[0]-math.Sin(end)) > 2e-8 || m.Steps > 1000 {
				t.Fatalf("rate %g: error %g at %g after %d steps, %v", rate, m.Y[0]-math.Sin(end), end, m.Steps, err)
			}
		}
	}
}
