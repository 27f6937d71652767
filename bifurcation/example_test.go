package bifurcation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/model"
)

func ExampleTraceBranches() {
	system, err := fokkerplanck.NewSystem(model.Rotators(), fokkerplanck.SystemOptions{})
	if err != nil {
		log.Fatal(err)
	}
	d, err := bifurcation.TraceBranches(context.Background(), system, model.Range{Name: "D", From: 0.1, To: 0.5}, bifurcation.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range d.Points {
		fmt.Printf("%scritical %s at D = %.6f\n", p.Criticality, p.Type, p.Parameters[0])
	}
	// Output: supercritical hopf at D = 0.247564
}
