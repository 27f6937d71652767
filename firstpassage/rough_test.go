package firstpassage_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

func hardModel(t *testing.T, name string) *model.Model {
	t.Helper()
	m, err := modelfile.Load(reference.Path(t, "models/"+name+".toml"))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func samples(t *testing.T, m *model.Model, values settings, times ...float64) []firstpassage.Sample {
	t.Helper()
	d, err := neuron(t, m, values).Density(t.Context(), firstpassage.DensityOptions{Times: times})
	if err != nil || !d.Converged {
		t.Fatal(d, err)
	}
	return d.Samples
}

func TestPassageThroughAJumpInTheNoise(t *testing.T) {
	t.Parallel()
	m := hardModel(t, "noise-step-lif")
	relative(t, "the rate", moments(t, m, nil).Rate, 0.0193290446, 3e-9)
	for i, s := range samples(t, m, nil, 10, 30, 60) {
		reference.Near(t, "the survival", s.Survival, []float64{0.99121, 0.69043, 0.29872}[i], 5e-6)
	}
}

// Samples would miss a stretch so short, and with no noise the time is that of the drift.
func TestANarrowStretchOfSlowDriftIsFound(t *testing.T) {
	for drift, want := range map[string]float64{
		"1 - (1 - 1e-6)*heaviside(1e-6 - abs(x - 0.37))": 3 - 2e-6,
		"1/(1 + 1e6*exp(-((x - 0.37)*1e6)^2))":           1 + math.SqrtPi,
	} {
		relative(t, "the mean with "+drift, moments(t, custom(drift, "0", ""), nil).Mean, want, 1e-6)
	}
}

func TestPassageOfTheThetaNeuron(t *testing.T) {
	t.Parallel()
	theta := hardModel(t, "theta")
	theta.Populations[0].Drift = strings.Replace(theta.Populations[0].Drift, "J*r", "0", 1)
	relative(t, "the rate", moments(t, theta, settings{"eta": -4.3}).Rate, 4.41664258939e-06, 1e-9) // by mpmath
	// It is the quadratic neuron in another variable. A cut at ±Vp, with a pause, changes an interval by eta/Vp³.
	quadratic := hardModel(t, "qif")
	quadratic.Populations[0].Drift = "x^2 + eta"
	exact, cut := moments(t, theta, settings{"eta": -0.5}), moments(t, quadratic, settings{"eta": -0.5, "Vp": 1000})
	relative(t, "the mean", exact.Mean, cut.Mean, 1e-9)
	relative(t, "the CV", exact.CV, cut.CV, 1e-9)
	for _, far := range []float64{1e9, 1e15, 1e30} {
		relative(t, fmt.Sprint("the mean at ", far), moments(t, quadratic, settings{"eta": -0.5, "Vp": far}).Mean, exact.Mean, 1e-9)
	}
	relative(t, "the skewness", exact.Skewness, cut.Skewness, 1e-8)
	want := samples(t, quadratic, settings{"eta": -0.5, "Vp": 1000}, 2, 5, 20)
	for i, s := range samples(t, theta, settings{"eta": -0.5}, 2, 5, 20) {
		reference.Near(t, "the density", s.Density, want[i].Density, s.DensityError+want[i].DensityError)
	}
}

func TestPassageToAnyCutOff(t *testing.T) {
	t.Parallel()
	m := hardModel(t, "exponential")
	want := samples(t, m, settings{"top": 40}, 50)[0]
	for _, top := range []float64{40, 1e3, 1e30} {
		relative(t, fmt.Sprint("the rate at ", top), moments(t, m, settings{"top": top}).Rate, 0.017797559277, 1e-10) // by SciPy
		s := samples(t, m, settings{"top": top}, 50)[0]
		reference.Near(t, "the survival", s.Survival, want.Survival, s.SurvivalError+want.SurvivalError)
	}
}

// With no noise, a turn takes the integral of one over the drift from 0 to 2π, wherever the spike is.
func TestAFormulaThatDoesNotJoinUpIsTakenOnOneTurn(t *testing.T) {
	m := &model.Model{Populations: []model.Population{{Name: "P", Domain: model.Circle, Drift: "1 + x", Noise: "1e-6", Spike: "1"}}}
	relative(t, "the mean", moments(t, m, nil).Mean, math.Log1p(2*math.Pi), 1e-9)
}

func TestUnitsThatWanderFarBack(t *testing.T) {
	t.Parallel()
	// Such noise hardly feels the wells, so the density is near an inverse Gaussian.
	const mu, sigma, time = 0.1, 100, 0.05
	gap := 2*math.Pi - mu*time
	want := math.Sqrt(2*math.Pi/(time*time*time)) / sigma * math.Exp(-gap*gap/(2*sigma*sigma*time))
	relative(t, "the density", samples(t, washboard(mu, 1, sigma, "pi"), nil, time)[0].Density, want, 1e-3)
	_, err := neuron(t, washboard(mu, 1, sigma, "pi"), nil).Density(t.Context(), firstpassage.DensityOptions{Times: []float64{1e6}})
	if !errors.Is(err, model.ErrInvalid) || !strings.Contains(err.Error(), "fall back") {
		t.Errorf("a late time gives %v", err)
	}
	// With no drift and no wall, the law is Lévy's.
	s := samples(t, custom("0", "1", ""), nil, 400)[0]
	reference.Near(t, "the survival of Brownian motion", s.Survival, math.Erf(1/math.Sqrt(800)), s.SurvivalError)
}

func TestADensityThatMissesItsMomentsSaysSo(t *testing.T) {
	t.Parallel()
	m := moments(t, model.OU(), nil)
	for factor, misses := range map[float64]bool{1: false, 1.001: true} {
		for _, o := range []fokkerplanck.EscapeOptions{{Mean: factor * m.Mean, CV: m.CV}, {Mean: m.Mean, CV: factor * m.CV}} {
			o.Times = []float64{10}
			e, err := fokkerplanck.Escape(t.Context(), model.OU(), o)
			if err != nil || e.Converged == misses || (e.SurvivalError[0] > 1e-4) != misses {
				t.Errorf("%+v gives errors of %v, and %v", o, e.SurvivalError, err)
			}
		}
	}
}

// Of normal deviates, 3 in 1,000 lie beyond 3, and 7 in a million beyond 4.5.
func TestChanceSeldomGivesALargeDeviation(t *testing.T) {
	t.Parallel()
	const runs, size = 10_000, 100
	exponential := firstpassage.Moments{Mean: 1, CV: 1, Skewness: 2}
	rng, sample := rand.New(rand.NewPCG(1, 2)), make([]float64, size)
	beyondThree, largest := 0, 0.0
	for range runs {
		for i := range sample {
			sample[i] = rng.ExpFloat64()
		}
		mean, sd := stat.MeanStdDev(sample, nil)
		deviation := exponential.Deviation(size, mean, sd/mean, 0)
		if largest = max(largest, deviation); deviation > 3 {
			beyondThree++
		}
	}
	if beyondThree < 10 || beyondThree > 80 || !(largest < 4.5) {
		t.Errorf("%d of %d lie beyond 3, and the largest is %g", beyondThree, runs, largest)
	}
}
