package fokkerplanck

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

func TestStationaryGridsMatchTheQuadratureAtAnyDrive(t *testing.T) {
	firing := func(drift, noise, reset, threshold string) model.Population {
		return model.Population{
			Domain: model.Interval, Drift: drift, Noise: noise, Reset: reset, Threshold: threshold, Refractory: "0.1",
		}
	}
	turning := func(drift, noise string) model.Population {
		return model.Population{Domain: model.Circle, Drift: drift, Noise: noise, Spike: "pi"}
	}
	for _, pop := range []model.Population{
		firing("-x", "1", "10", "20"), // a rate of 1e-173
		firing("-100 - x", "1", "10", "20"),
		firing("19.99 - x", "0.01", "10", "20"),
		firing("25 - x", "0.01", "10", "20"),
		firing("1e9 - x", "1", "10", "20"),
		firing("15 - x", "1e4", "10", "20"),
		firing("-65 - x + 0.1*exp((x + 60)/0.1)", "6", "-68", "30"), // which overflows
		firing("x^2 - 20", "sqrt(2)", "-100", "100"),
		firing("x^2 + 300", "sqrt(2)", "-100", "100"),
		firing("1.2 - x/10", "1.5 - tanh((x - 10)*1000)/2", "0", "15"),
		firing("1.2 - x/10 + 2*heaviside(x - 7.3) - abs(x + 1.1)/20", "2 - 1.9*heaviside(x - 9) + heaviside(x)", "0", "15"),
		{Domain: model.Interval, Drift: "x - x^3 - 0.1", Noise: "0.07", Upper: "3"}, // the deeper well is far below
		{Domain: model.Interval, Drift: "1", Noise: "0.01", Lower: "0", Upper: "3"},
		turning("1 - cos(x) + (1 + cos(x))*(heaviside(x - 1) - 1 - sin(x))", "sqrt(2)*(1 + cos(x))"),
		turning("0.8*heaviside(x - pi) - 0.5 - abs(sin(x))", "0.3"),
		turning("-0.3 - sin(x)", "0.3 + x/100"),
		turning("1.1 - sin(x)", "0.3"),
	} {
		pop.Name, pop.Means = "P", []model.Definition{{Name: "M", Formula: "x"}}
		if pop.Domain == model.Circle {
			pop.Means[0].Formula = "cos(x)"
		}
		p, err := newProblem(&model.Model{Populations: []model.Population{pop}}, steadyScheme, 0, 3)
		if err != nil {
			t.Fatal(err)
		}
		e, u := newSteady(p, 0), make([]float64, len(p.unknowns))
		if err := errors.Join(e.Discretize(u, nil, 1e-9, 0), e.MoveTo(u, nil)); err != nil {
			t.Fatal(pop.Drift, err)
		}
		exact, errs := e.exactOutputs()
		reference.Near(t, "the mean with "+pop.Drift, e.values[0], exact[0], errs[0]+1e-8*max(1, math.Abs(exact[0])))
		if len(exact) > 1 {
			reference.Near(t, "the rate with "+pop.Drift, e.values[1], exact[1], errs[1]+1e-8*math.Abs(exact[1]))
		}
	}
}

func TestANoiseThatJumpsAtAMovingPlaceHasNoLinearisation(t *testing.T) {
	m := &model.Model{Populations: []model.Population{{
		Name: "P", Domain: model.Interval, Drift: "-x", Noise: "1 + heaviside(x - M)", Upper: "5",
		Means: []model.Definition{{Name: "M", Formula: "x"}},
	}}}
	if _, err := NewSystem(m, SystemOptions{}); !errors.Is(err, model.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

// Searches pass through absurd inputs. A grid may then fail, but it must stay small, and never give a negative density.
func TestStationaryGridsStaySoundAtAbsurdInputs(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	absurd := func() float64 {
		return math.Pow(10, rng.NormFloat64()*[]float64{0.5, 5, 60}[rng.IntN(3)]) * float64(rng.IntN(8)-2)
	}
	for _, pop := range []model.Population{
		{Domain: model.Interval, Drift: "a - x + heaviside(x - c)", Noise: "b", Reset: "0", Threshold: "d"},
		{Domain: model.Interval, Drift: "a - x + exp(x/c)", Noise: "b*(2 + tanh(x*d))", Reset: "-1", Threshold: "9", Refractory: "1"},
		{Domain: model.Interval, Drift: "x^2 + a", Noise: "b*sqrt(x + c)", Lower: "-c", Reset: "-d", Threshold: "d"},
		{Domain: model.Interval, Drift: "a - x", Noise: "b*sqrt(d - x)", Upper: "d"},
		{Domain: model.Circle, Drift: "a - abs(sin(x - c))", Noise: "b", Spike: "d"},
	} {
		pop.Name, pop.Means = "P", []model.Definition{{Name: "M", Formula: "x"}}
		m := &model.Model{Parameters: []model.Parameter{{Name: "a"}, {Name: "b"}, {Name: "c"}, {Name: "d"}}}
		m.Populations = []model.Population{pop}
		p, err := newProblem(m, steadyScheme, 0, 3)
		if err != nil {
			t.Fatal(err)
		}
		e, u := newSteady(p, 0), make([]float64, len(p.unknowns))
		for range 150 {
			at := []float64{absurd(), absurd(), absurd(), absurd()}
			if e.Discretize(u, at, 1e-6, 0) != nil || e.MoveTo(u, at) != nil {
				continue
			}
			for _, b := range e.blocks {
				if b.n > 8*mostSteadyCells || !(slices.Min(b.density) >= 0) {
					t.Errorf("%s at %v has %d nodes, and a least mass of %g", pop.Drift, at, b.n, slices.Min(b.density))
				}
			}
		}
	}
}
