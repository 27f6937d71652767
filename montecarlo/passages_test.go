package montecarlo_test

import (
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/montecarlo"
)

type settings map[string]float64

func with(t testing.TB, m *model.Model, values settings) *model.Model {
	t.Helper()
	for name, value := range values {
		if err := m.Set(name, value); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func exactMoments(t *testing.T, m *model.Model) firstpassage.Moments {
	t.Helper()
	n, err := firstpassage.New(m)
	if err != nil {
		t.Fatal(err)
	}
	exact, err := n.Moments()
	if err != nil {
		t.Fatal(err)
	}
	return exact
}

func TestTrialsAgreeWithTheBackwardEquation(t *testing.T) {
	for name, c := range map[string]struct {
		model  *model.Model
		trials int
	}{
		"ou":                        {model.OU(), 200_000},
		"against a wall":            {with(t, model.OU(), settings{"mu": -3, "sigma": 10, "barrier": 0, "refractory": 1}), 200_000},
		"weak noise":                {with(t, model.OU(), settings{"mu": 3, "sigma": 0.05}), 20_000},
		"feller":                    {model.Feller(), 30_000},
		"feller, often on its wall": {with(t, model.Feller(), settings{"sigma": 4}), 30_000},
		"a turn":                    {ring("1.1 - sin(x)", "0.7", "cos(x)"), 20_000},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got, err := montecarlo.SimulatePassages(t.Context(), c.model, montecarlo.PassageOptions{Trials: c.trials, Seed: 1, Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			exact := exactMoments(t, c.model)
			reference.Near(t, "the mean", got.Mean, exact.Mean, 4*got.MeanSE)
			reference.Near(t, "the CV", got.CV, exact.CV, 4*got.CVSE)
		})
	}
}

// With a constant drift the bridges are exact, so even steps as long as half the mean leave no bias.
func TestCrossingsInsideAStepAreExact(t *testing.T) {
	t.Parallel()
	m := with(t, model.OU(), settings{"tau": 1e12, "barrier": -1e9, "mu": 2})
	got, err := montecarlo.SimulatePassages(t.Context(), m, montecarlo.PassageOptions{Trials: 500_000, Step: 2.5, Seed: 2, Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	reference.Near(t, "the mean", got.Mean, 5, 4*got.MeanSE)
	reference.Near(t, "the CV", got.CV, exactMoments(t, m).CV, 4*got.CVSE)
}

func TestTheSeedAloneFixesTrials(t *testing.T) {
	var first *montecarlo.Passages
	vec.EachLevel(func(level vec.Level) {
		got, err := montecarlo.SimulatePassages(t.Context(), model.Feller(), montecarlo.PassageOptions{Trials: 17_000, Step: 1, Threads: 1 + 3*int(level)})
		if first == nil {
			first = got
		}
		if err != nil || !reflect.DeepEqual(got, first) {
			t.Errorf("%v differs (%v)", level, err)
		}
	})
}

func TestHopelessTrialsAreRefused(t *testing.T) {
	for _, values := range []settings{{"sigma": 0}, {"mu": -10, "sigma": 1}} {
		if _, err := montecarlo.SimulatePassages(t.Context(), with(t, model.OU(), values), montecarlo.PassageOptions{Trials: 10}); !errors.Is(err, model.ErrInvalid) {
			t.Errorf("%v gives %v", values, err)
		}
	}
}

func TestANetworkOnAnIntervalFiresAsItsNeuronsDo(t *testing.T) {
	for _, values := range []settings{{"refractory": 2.03}, {"mu": -3, "sigma": 10, "barrier": 0}, {"mu": 3, "sigma": 0.5}} {
		t.Run(fmt.Sprint(values), func(t *testing.T) {
			t.Parallel()
			m := with(t, model.OU(), values)
			exact := exactMoments(t, m)
			p := simulate(t, m, montecarlo.Options{Size: 2000, Time: 60 * exact.Mean, Transient: 25 * exact.Mean, Seed: 1}).Populations[0]
			reference.Near(t, "the rate", p.Rate, exact.Rate, 4*p.RateSE)
			reference.Near(t, "the CV", p.CV, exact.CV, 4*p.CVSE)
		})
	}
}
