package montecarlo_test

import (
	"errors"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
	"github.com/spikeflux/spikeflux/montecarlo"
	"github.com/spikeflux/spikeflux/spiketrain"
)

func load(t *testing.T, name string, values settings) *model.Model {
	t.Helper()
	text, err := os.ReadFile(reference.Path(t, "models/"+name))
	if err != nil {
		t.Fatal(err)
	}
	m, err := modelfile.Read(strings.NewReader(string(text)), name)
	if err != nil {
		t.Fatal(err)
	}
	return with(t, m, values)
}

func withNoise(m *model.Model, noise string) *model.Model {
	m.Populations[0].Noise = noise
	return m
}

func TestRegularSpikesAreTimedWithinTheirStep(t *testing.T) {
	t.Parallel()
	for want, m := range map[float64]*model.Model{
		0.004872:                     with(t, model.OU(), settings{"mu": 3, "sigma": 0.02}),
		0.002 / math.Sqrt(2*math.Pi): ring("1", "0.002", "cos(x)"), // inverse Gaussian
	} {
		trains, last := make([][]float64, 500), 0.0
		p := simulate(t, m, montecarlo.Options{Size: len(trains), Time: 300, Seed: 1,
			OnSpike: func(s montecarlo.Spike) error {
				if s.Time < last {
					t.Errorf("a spike at %g follows one at %g", s.Time, last)
				}
				trains[s.Unit], last = append(trains[s.Unit], s.Time), s.Time
				return nil
			}}).Populations[0]
		reference.Near(t, "the CV", p.CV, want, 4*p.CVSE)
		reference.Near(t, "the CV of the spikes", spiketrain.CV(trains).Value, want, 4*p.CVSE)
	}
}

// The rates are by quadrature of the flux, or are roots of Siegert's equation.
func TestHardNetworksFireAtTheirRates(t *testing.T) {
	for name, c := range map[string]struct {
		model     *model.Model
		rate      float64
		size      int
		intervals float64
	}{
		"a high cut-off":      {load(t, "exponential.toml", settings{"top": 0}), 0.0177976, 2048, 15},
		"no cut-off":          {load(t, "exponential.toml", settings{"top": 1e30}), 0.0177976, 512, 15},
		"a quadratic spike":   {load(t, "qif.toml", settings{"eta": 1, "J": 0}), 0.340414, 1024, 15},
		"one from infinity":   {load(t, "qif.toml", settings{"eta": 1, "J": 0, "Vp": 1e9}), 0.340414, 512, 10},
		"a rate in the noise": {load(t, "balanced.toml", nil), 0.0379497, 4096, 20},
		"a noise that falls":  {load(t, "noise-step-lif.toml", nil), 0.0193290, 4096, 15},
		"a noise that rises":  {load(t, "noise-step-lif.toml", settings{"s1": 1, "s2": 3}), 0.0302310, 2048, 15},
		"the theta neuron":    {load(t, "theta.toml", settings{"eta": -1, "J": 0}), 0.0686376, 2048, 10},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := simulate(t, c.model, montecarlo.Options{Size: c.size, Time: c.intervals / c.rate,
				Transient: 4 / c.rate, Seed: 1, Threads: 1})
			reference.Near(t, "the rate", n.Populations[0].Rate, c.rate, 3.5*n.Populations[0].RateSE)
			if n.Warnings != nil || n.Step*c.rate < 1e-4 {
				t.Errorf("a step of %g, with %q", n.Step, n.Warnings)
			}
		})
	}
}

func TestHardNeuronsAgreeWithTheBackwardEquation(t *testing.T) {
	for name, m := range map[string]*model.Model{
		"a sharp onset":      load(t, "exponential.toml", settings{"top": -50, "DT": 0.2}),
		"a jump on a circle": ring("1", "0.5 + heaviside(x - pi)", "cos(x)"),
		"a steep noise":      withNoise(load(t, "noise-step-lif.toml", nil), "2 + tanh((x - 10)/0.05)"),
		"a less steep noise": withNoise(load(t, "noise-step-lif.toml", nil), "2 + tanh((x - 10)/0.8)"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			exact := exactMoments(t, m)
			p := simulate(t, m, montecarlo.Options{Size: 1024, Time: 15 * exact.Mean, Transient: 4 * exact.Mean,
				Seed: 1, Threads: 1}).Populations[0]
			reference.Near(t, "the network's rate", p.Rate, exact.Rate, 3.5*p.RateSE)
			trials, err := montecarlo.SimulatePassages(t.Context(), m,
				montecarlo.PassageOptions{Trials: 10_000, Seed: 1, Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			reference.Near(t, "the trials' mean", trials.Mean, exact.Mean, 3.5*trials.MeanSE)
		})
	}
}

// A step far longer than the default makes the bias of first order plain, were it there.
func TestANoiseThatDependsOnXIsOfSecondOrder(t *testing.T) {
	t.Parallel()
	m := load(t, "theta.toml", settings{"eta": -1, "J": 0})
	p := simulate(t, m, montecarlo.Options{Size: 4096, Time: 300, Transient: 30, Step: 0.025, Seed: 1,
		Threads: 1}).Populations[0]
	reference.Near(t, "the rate", p.Rate, 0.0686376, 3.5*p.RateSE)
}

func TestANetworkDoesNotDependOnItsUnits(t *testing.T) {
	t.Parallel()
	exact := exactMoments(t, model.OU())
	for _, c := range [][2]float64{{1e-6, 1e6}, {1e-3, 1e-3}, {2e4, 1e-6}} {
		time, x := c[0], c[1]
		m := with(t, model.OU(), settings{
			"mu": x / time, "sigma": 3 * x / math.Sqrt(time), "tau": 5.8 * time, "threshold": 10 * x,
			"barrier": -10 * x,
		})
		p := simulate(t, m, montecarlo.Options{Size: 512, Time: 300 * time, Transient: 50 * time,
			Seed: 1}).Populations[0]
		reference.Near(t, "the rate", p.Rate*time, exact.Rate, 4*p.RateSE*time)
	}
}

func TestABriefInputShortensTheStep(t *testing.T) {
	t.Parallel()
	// The pulse turns every unit once round, to within the shortest step, which is a twentieth of it.
	m := ring("2*pi/0.004*heaviside(t - 1.0021)*heaviside(1.0061 - t)", "0", "cos(x)")
	reference.Near(t, "the spikes",
		float64(simulate(t, m, montecarlo.Options{Size: 100, Time: 2}).Populations[0].Spikes), 100, 5)
}

func TestABiasBeyondTheErrorIsWarnedOf(t *testing.T) {
	t.Parallel()
	squared := load(t, "balanced.toml", nil)
	squared.Populations[0].Drift = "(mu - x)/tau + 100*r^2"
	for want, run := range map[string]*montecarlo.Network{
		"the start shifts": simulate(t, load(t, "noise-step-lif.toml", nil), montecarlo.Options{Size: 2000, Time: 400}),
		"biases the rate":  simulate(t, model.OU(), montecarlo.Options{Size: 2000, Time: 1000, Step: 0.5}),
		"not linear in r":  simulate(t, squared, montecarlo.Options{Size: 200, Time: 200}),
		"an input changes": simulate(t, ring("1 + sin(1e5*t)", "1", "cos(x)"), montecarlo.Options{Size: 10, Time: 0.1}),
		"that may move": simulate(t, ring("1", "1 + heaviside(x - 2 - M)", "cos(x)"),
			montecarlo.Options{Size: 10, Time: 1}),
	} {
		if !strings.Contains(strings.Join(run.Warnings, "\n"), want) {
			t.Errorf("no warning of %q in %q", want, run.Warnings)
		}
	}
}

func TestAModelThatIsFarTooFastIsRefused(t *testing.T) {
	t.Parallel()
	for _, values := range []settings{{"eta": 1e9}, {"sigma": 1e9}, {"eta": 1e30}} {
		if err := montecarlo.Check(load(t, "qif.toml", values),
			montecarlo.Options{Size: 20, Time: 1}); !errors.Is(err, model.ErrInvalid) {
			t.Errorf("%v gives %v", values, err)
		}
	}
}
