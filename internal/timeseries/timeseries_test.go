package timeseries

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
)

// The mean of n values of x' = ρx + noise has variance 1/((1-ρ)²·n). A rhythm on top must not inflate it.
func TestStandardErrorOfACorrelatedSeries(t *testing.T) {
	const rho, n, runs = 0.9, 8192, 400
	r, values, meanSquare := rand.New(rand.NewPCG(1, 2)), make([]float64, n), 0.0
	for range runs {
		x := 0.0
		for i := range values {
			x = rho*x + r.NormFloat64()
			values[i] = x + 2*math.Sin(float64(i)/7)
		}
		_, se := Mean(values)
		meanSquare += se * se / runs
	}
	reference.Near(t, "the variance over the true one", meanSquare*(1-rho)*(1-rho)*n, 1, 4*math.Sqrt(2./(cosines*runs)))
}

func TestADriftIsNoticed(t *testing.T) {
	ramp := make([]float64, 100)
	for i := range ramp {
		ramp[i] = float64(i) - 49.5
	}
	if _, drifts := SumError(ramp); !drifts {
		t.Error("a ramp passed as stationary")
	}
}

func TestTaperedMeanIgnoresAPartPeriod(t *testing.T) {
	values := make([]float64, 2000)
	for i := range values {
		values[i] = 3 + math.Sin(float64(i)/10)
	}
	reference.Near(t, "the mean", TaperedMean(values), 3, 1e-6)
}
