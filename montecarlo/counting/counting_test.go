package counting_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/montecarlo/counting"
)

func simulate(t *testing.T, time float64, values ...float64) *counting.Result {
	t.Helper()
	m := model.Counting()
	for i, name := range []string{"ne", "ni", "threshold", "tau", "floor"} {
		if err := m.Set(name, values[i]); err != nil {
			t.Fatal(err)
		}
	}
	r, err := counting.Simulate(t.Context(), m, counting.Options{Time: time, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// The values are from an independent simulation, and are rounded as shown.
func TestTheFiveRegimes(t *testing.T) {
	for _, c := range []struct {
		values                   []float64
		rate, rounding, cv, fano float64
	}{
		{[]float64{300, 0, 150, 20, 0}, 72.1, 0.05, 0.10, 0.03},
		{[]float64{300, 0, 16, 1, 0}, 334, 0.5, 0.53, 0.29},
		{[]float64{300, 300, 15, 20, 0}, 103, 0.5, 0.84, 0.72},
		{[]float64{600, 600, 25, 20, 0}, 73.9, 0.05, 0.84, 0.70},
		{[]float64{300, 300, 15, 20, -15}, 40.0, 0.05, 1.03, 1.04},
	} {
		r := simulate(t, 2e5, c.values...)
		reference.Near(t, fmt.Sprint("the rate of ", c.values), r.RateHz, c.rate, c.rounding+4*r.RateHzSE)
		reference.Near(t, fmt.Sprint("the CV of ", c.values), r.CV, c.cv, 0.005+4*r.CVSE)
		reference.Near(t, fmt.Sprint("the Fano factor of ", c.values), r.Fano, c.fano, 0.005+4*r.FanoSE)
	}
}

// With no leak and no inhibition, an interval is the sum of four exponentials.
func TestAPerfectCounterGivesGammaIntervals(t *testing.T) {
	r := simulate(t, 1e6, 20, 0, 3.5, 1e300, 0)
	reference.Near(t, "the rate", r.RateHz, 250, 4*r.RateHzSE)
	reference.Near(t, "the CV", r.CV, 0.5, 4*r.CVSE)
	reference.Near(t, "the error of the CV", r.CVSE, 0.5*math.Sqrt(0.625/250000), 2e-5)
	reference.Near(t, "the Fano factor", r.Fano, 0.25+(1-1./16)/(6*25), 4*r.FanoSE)
}

func TestNoInputGivesNoSpikes(t *testing.T) {
	if r := simulate(t, 1000, 0, 0, 15, 20, 0); r.Spikes != 0 || r.RateHz != 0 || !math.IsNaN(r.CV) {
		t.Errorf("got %+v", r)
	}
}

func ExamplePoolingUncertainty() {
	uncertainty, err := counting.PoolingUncertainty(100, 0.2)
	fmt.Printf("%.4f %v\n", uncertainty, err)
	// Output: 0.4561 <nil>
}
