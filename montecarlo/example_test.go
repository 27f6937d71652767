package montecarlo_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/montecarlo"
)

func ExampleSimulate() {
	m := model.Rotators()
	if err := m.Set("gext", 0.2); err != nil {
		log.Fatal(err)
	}
	n, err := montecarlo.Simulate(context.Background(), m, montecarlo.Options{Size: 500, Time: 200, Transient: 100, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s fires at %.2f\n", n.Populations[0].Name, n.Populations[0].Rate)
	// Output: E fires at 0.18
}
