package fokkerplanck_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/model"
)

// A model of one's own: phase oscillators that are drawn to their mean direction.
func ExampleEvolve() {
	m := &model.Model{
		Parameters: []model.Parameter{{Name: "K", Value: 2}},
		Populations: []model.Population{{
			Name: "P", Domain: model.Circle, Drift: "K*(S*cos(x) - C*sin(x))", Noise: "1",
			Means: []model.Definition{{Name: "C", Formula: "cos(x)"}, {Name: "S", Formula: "sin(x)"}},
		}},
	}
	e, err := fokkerplanck.Evolve(context.Background(), m, fokkerplanck.Options{Time: 40, Start: model.Start{Kappa: 1}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s = %.4f\n", e.Series[0].Name, e.Series[0].Values[len(e.Times)-1])
	// Output: C = 0.8315
}
