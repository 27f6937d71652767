package firstpassage_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

func washboard(mu, depth, sigma float64, spike string) *model.Model {
	return &model.Model{Populations: []model.Population{{
		Name: "P", Domain: model.Circle, Drift: fmt.Sprintf("%g - %g*sin(x)", mu, depth), Noise: fmt.Sprint(sigma), Spike: spike,
	}}}
}

// washboardMoments are the closed forms of Reimann and others (2001), for a depth of one.
func washboardMoments(mu, sigma float64) (mean, cv float64) {
	const points = 400
	b := sigma * sigma / 2
	potential := func(x float64) float64 { return (-mu*x - math.Cos(x)) / b }
	side := func(x, sign float64) float64 {
		return quad.Fixed(func(y float64) float64 { return math.Exp(sign * (potential(x) - potential(x-sign*y))) }, 0, 2*math.Pi, points, nil, 0) / b
	}
	var first, second float64
	for i := range points {
		x := 2 * math.Pi * float64(i) / points
		plus := side(x, 1)
		first, second = first+plus/points, second+plus*plus*side(x, -1)/points
	}
	forward := -math.Expm1(-2 * math.Pi * mu / b)
	return 2 * math.Pi * first / forward, math.Sqrt(2 * b * second / (2 * math.Pi * first * first * forward))
}

func TestTurnsOnATiltedWashboard(t *testing.T) {
	for _, c := range [][2]float64{{1e-5, 0.2}, {0.02, 0.25}, {0.1, 0.6}, {0.02, 30}, {0.1, 100}, {1e-4, 1}, {0.3, 0.3}, {0.3, 0.25}, {1.5, 1}} {
		mean, cv := washboardMoments(c[0], c[1])
		for _, spike := range []string{"0", "1", "pi"} {
			got := moments(t, washboard(c[0], 1, c[1], spike), nil)
			reference.Near(t, fmt.Sprint("the mean at ", c, spike), got.Mean/mean, 1, got.Error+1e-12)
			reference.Near(t, fmt.Sprint("the CV at ", c, spike), got.CV/cv, 1, got.Error+1e-12)
		}
	}
	flat := moments(t, washboard(0.01, 0, 20, "1"), nil) // an inverse Gaussian
	reference.Near(t, "the skewness", flat.Skewness/(3*20/math.Sqrt(2*math.Pi*0.01)), 1, 1e-10)
}

func TestWithNoForwardDriftTheMeanTurnIsInfinite(t *testing.T) {
	for _, c := range [][2]float64{{0, 1}, {0, 0.1}, {-0.01, 0.1}, {-0.2, 30}, {-2, 0.5}, {-2, 1e-5}} {
		if got := moments(t, washboard(c[0], 1, c[1], "pi"), nil); got.Silence == "" || !math.IsInf(got.Mean, 1) {
			t.Errorf("%v gives %+v", c, got)
		}
	}
}

// Between deep wells a unit makes a random walk, whose first step beyond its start has a density with a Bessel function in it.
func TestTheErrorsOfADensityCoverRareSlipsBack(t *testing.T) {
	const mu, sigma = 0.02, 0.25
	mean, _ := washboardMoments(mu, sigma)
	slip := math.Exp(-4 * math.Pi * mu / (sigma * sigma))
	forward := 1 / (mean * (1 - slip))
	d, err := neuron(t, washboard(mu, 1, sigma, "pi"), nil).Density(t.Context(), firstpassage.DensityOptions{Times: []float64{mean / 2, mean, 3 * mean}})
	if err != nil || d.Converged || len(d.Warnings) != 1 {
		t.Fatalf("got %+v and %v", d, err)
	}
	for _, s := range d.Samples {
		series, term := 0.0, forward
		for k := 1.0; k < 20; k++ {
			series, term = series+term, term*slip*forward*forward*s.Time*s.Time/(k*(k+1))
		}
		reference.Near(t, "the density", s.Density, series*math.Exp(-forward*(1+slip)*s.Time), s.DensityError)
	}
}
