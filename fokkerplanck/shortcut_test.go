package fokkerplanck

import (
	"slices"
	"testing"

	"github.com/spikeflux/spikeflux/model"
)

func TestTheShortcutGivesTheBitsOfTheGeneralWay(t *testing.T) {
	for _, c := range []struct {
		drift, noise, mean, spike string
		taken                     bool
	}{
		{"1 - a*sin(x) + M - s", "0.3", "a*cos(x) + 1", "a", true},
		{"1 + sin(x - M + t)", "0.3 + s^2", "a", "", true},
		{"1 + sin(x) + M*cos(x)", "0.3", "cos(x)", "1", false},
		{"1 + M", "0.3", "cos(x) + sin(x)", "1", false},
		{"1 + M", "0.3", "s*cos(x)", "1", false},
		{"1 + M", "0.3", "cos(x - t)", "1", false},
		{"1 + J/10", "0.3", "cos(x)", "1", false},
	} {
		m := &model.Model{
			Parameters: []model.Parameter{{Name: "a", Value: 0.7}},
			Variables:  []model.Variable{{Name: "s", Derivative: "a*M - s", Initial: 0.2}},
			Populations: []model.Population{{
				Name: "P", Domain: model.Circle, Drift: c.drift, Noise: c.noise, Spike: c.spike, Means: []model.Definition{{Name: "M", Formula: c.mean}},
			}},
		}
		if c.spike != "" {
			m.Populations[0].Rate, m.Variables[0].Derivative = "J", "a*J - s"
		}
		p, err := newProblem(m, movingScheme, 0, 1)
		if err != nil {
			t.Fatal(err)
		}
		quick := p.newFlow([]layout{{nodes: 48}}, p.Symbols())
		for step, a := range []float64{0.7, 0.7, 1.3, 1.3, 1.3} {
			if quick.symbols[0] != a {
				quick.symbols[0] = a
				quick.holdParameters()
			}
			fresh := p.newFlow([]layout{{nodes: 48}}, slices.Clone(quick.symbols))
			y, _ := fresh.begin(model.Start{Centre: float64(step), Kappa: 2})
			got, want := make([]float64, len(y)), make([]float64, len(y))
			quick.Derivative(got, float64(step), y)
			if fresh.Derivative(want, float64(step), y); !slices.Equal(got, want) || !slices.Equal(quick.observed(), fresh.observed()) {
				t.Errorf("%+v differs at step %d", c, step)
			}
		}
		if taken := quick.shortcut != nil; taken != c.taken {
			t.Errorf("%+v: taken is %v", c, taken)
		}
	}
}
