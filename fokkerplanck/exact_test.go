package fokkerplanck

import (
	"errors"
	"math"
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
