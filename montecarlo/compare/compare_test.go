package compare_test

import (
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/montecarlo/compare"
)

// The rates are those of Fourier modes. On the cycle, a gap taken at equal times would hardly fall with size.
func TestTheGapFallsAsTheRootOfTheSize(t *testing.T) {
	for name, c := range map[string]struct{ gext, rate float64 }{"equilibrium": {0.2, 0.18002280064}, "cycle": {1, 0.035810767262}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := model.Rotators()
			if err := m.Set("gext", c.gext); err != nil {
				t.Fatal(err)
			}
			got, err := compare.Run(t.Context(), m, compare.Options{Sizes: []int{2500, 100}, Time: 900, Transient: 250, Step: 0.025, Seed: 1, Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			reference.Near(t, "the infinite rate", got.Rates[0].Value, c.rate, got.Rates[0].Error+1e-9)
			reference.Near(t, "the error of that", got.Rates[0].Error, 0, 1e-5)
			reference.Near(t, "the exponent", got.Exponent, -0.5, min(3*got.ExponentSE, 0.1))
			reference.Near(t, "the limit of the finite rates", got.Limits[0].Value, c.rate, 4*got.Limits[0].Error)
			largest := got.Finite[1].Network.Populations[0]
			reference.Near(t, "the finite rate", largest.Rate, c.rate, 4*largest.RateSE)
		})
	}
}
