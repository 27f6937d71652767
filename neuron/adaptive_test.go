package neuron

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

func load(t *testing.T, name string) *model.Model {
	t.Helper()
	text, err := os.ReadFile(reference.Path(t, "models/"+name))
	if err != nil {
		t.Fatal(err)
	}
	m, err := modelfile.Read(strings.NewReader(string(text)), name)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// wantSpikes holds a run to the true times, within the error that it states.
func wantSpikes(t *testing.T, what string, run *Result, want ...float64) {
	t.Helper()
	if len(run.Spikes) != len(want) || !run.Converged {
		t.Errorf("%s: %d spikes, want %d; warnings %q", what, len(run.Spikes), len(want), run.Warnings)
		return
	}
	for i, spike := range run.Spikes {
		reference.Near(t, fmt.Sprint(what, ": spike ", i+1), spike, want[i], run.SpikesError)
	}
}

func warnsOf(run *Result, text string) bool {
	return !run.Converged && strings.Contains(strings.Join(run.Warnings, "\n"), text)
}

func TestACrossingInsideAStepIsASpike(t *testing.T) {
	t.Parallel()
	o := Options{Time: 100, Sample: 100}
	for _, a := range []float64{2, 1.001, 1 + 1e-6, 1 + 1e-9} {
		var peaks, dips []float64
		for k := range 16 {
			peaks, dips = append(peaks, math.Asin(1/a)+2*math.Pi*float64(k)),
				append(dips, math.Pi-math.Asin(1/a)+2*math.Pi*float64(k))
		}
		m := load(t, "grazing.toml")
		wantSpikes(t, fmt.Sprint("peaks of ", a), simulate(t, m, map[string]float64{"A": a}, o), peaks...)
		m.Variables[0].Derivative, m.Variables[0].Spike = "-A*cos(t)", "-1"
		wantSpikes(t, fmt.Sprint("dips of ", a), simulate(t, m, nil, o), dips...)
	}
	wantSpikes(t, "peaks just short", simulate(t, load(t, "grazing.toml"), map[string]float64{"A": 1 - 1e-9}, o))
	run := simulate(t, load(t, "grazing.toml"), map[string]float64{"A": 1}, o)
	if !warnsOf(run, "may or may not fire") {
		t.Errorf("a touch gives %q", run.Warnings)
	}
}

func TestNoPulseIsSteppedOver(t *testing.T) {
	t.Parallel()
	// Each has an area of 2 about t = 70.3, so the voltage passes 1 there.
	for _, pulse := range []string{
		"2e6*heaviside(t - 70.3 + 5e-7)*heaviside(70.3 + 5e-7 - t)",
		"2e4/sqrt(pi)*exp(-(1e4*(t - 70.3))^2)",
		"2e4*max(0, 1 - 1e4*abs(t - 70.3))",
		"1e4*(tanh(1e6*(t - 70.3) + 50) - tanh(1e6*(t - 70.3) - 50))",
		"4e5/pi/(1 + (1e5*(t - 70.3))^2)^2",
		"2e4/(1 + exp(-1e6*(t - 70.3) - 50))/(1 + exp(1e6*(t - 70.3) - 50))",
		"2e4*heaviside(clock - 70.3 + 5e-5)*heaviside(70.3 + 5e-5 - clock)",
	} {
		m := integrator("")
		m.Variables[0].Derivative = pulse
		m.Variables = append(m.Variables, model.Variable{Name: "clock", Derivative: "1"})
		run := simulate(t, m, nil, Options{Time: 1000, Sample: 1000})
		if len(run.Spikes) != 1 || !run.Converged {
			t.Fatalf("%s gives %v and %q", pulse, run.Spikes, run.Warnings)
		}
		reference.Near(t, "the spike under "+pulse, run.Spikes[0], 70.3, 1e-9)
		reference.Near(t, "the area of "+pulse, run.Final[0], 2, 1e-6)
	}
	m := integrator("")
	m.Variables[0].Derivative = "2e4*heaviside(cos(t - 1.0033) - cos(5e-5)) - 5*v"
	if run := simulate(t, m, nil, Options{Time: 100, Sample: 100}); len(run.Spikes) != 16 {
		t.Errorf("a train of 16 pulses gives %v", run.Spikes)
	}
	run := simulate(t, m, nil, Options{Time: 3, Method: Euler})
	if !warnsOf(run, "the adaptive method gives 1 spikes") {
		t.Errorf("a pulse between Euler's steps gives %v and %q", run.Spikes, run.Warnings)
	}
}

func TestWhatRoundingDecidesHasAnHonestError(t *testing.T) {
	t.Parallel()
	run := simulate(t, load(t, "hh-ramp.toml"), nil, Options{Time: 2100, Sample: 2100})
	reference.Near(t, "the first spike", run.Spikes[0], 2069.976191, run.SpikesError) // by a Taylor series in 300 bits
	stepped := simulate(t, load(t, "hh-ramp.toml"), nil, Options{Time: 2100, Sample: 2100, Method: Euler})
	reference.Near(t, "Euler's first spike", stepped.Spikes[0], 2069.976191, stepped.SpikesError)
	lorenz := &model.Model{Variables: []model.Variable{
		{Name: "x", Derivative: "10*(y - x)", Initial: 1, Spike: "0"},
		{Name: "y", Derivative: "x*(28 - z) - y", Initial: 1}, {Name: "z", Derivative: "x*y - 8*z/3", Initial: 20},
	}}
	for _, run := range []*Result{run, simulate(t, lorenz, nil, Options{Time: 60, Sample: 60})} {
		if !warnsOf(run, "rounding decides") {
			t.Errorf("%v gives %q", run.Names, run.Warnings)
		}
	}
	if run := simulate(t, lorenz, nil, Options{Time: 10, Sample: 10}); !run.Converged {
		t.Errorf("a short stretch of chaos gives %q", run.Warnings)
	}
}

// The fast variable would let implicit steps pass over the slow growth of a spiral.
func TestAGrowingModeIsNotDamped(t *testing.T) {
	t.Parallel()
	m := &model.Model{Variables: []model.Variable{
		{Name: "v", Derivative: "v*(1 - v)", Initial: 1e-30, Spike: "0.5"}, {Name: "w", Derivative: "1e6*(v - w)"},
	}}
	wantSpikes(t, "logistic growth", simulate(t, m, nil, Options{Time: 1e4, Sample: 1e4}), 30*math.Ln10)
}

func TestRunsWithoutEndAreRefused(t *testing.T) {
	t.Parallel()
	for _, derivative := range []string{"1e9*cos(1e9*t)", "1 - 2*heaviside(v - 0.5)"} {
		m := integrator("")
		m.Variables[0].Derivative = derivative
		if _, err := Simulate(t.Context(), m, Options{Time: 100}); !errors.Is(err, model.ErrInvalid) ||
			!strings.Contains(err.Error(), "limit") {
			t.Errorf("%s gives %v", derivative, err)
		}
	}
}

func TestHugeParametersGiveAnAnswer(t *testing.T) {
	t.Parallel()
	// With potassium's reversal potential so far down, the voltage is held where its channels are all but shut.
	far := simulate(t, model.HodgkinHuxley(), map[string]float64{"EK": -1e30},
		Options{Time: 500, Sample: 500, FromRest: true})
	v, n := far.Final[0], far.Final[3]
	reference.Near(t, "the net current", 10-36*math.Pow(n, 4)*(v+1e30)-0.3*(v-10.613), 0, 1e-6)
	leaky := simulate(t, model.HodgkinHuxley(), map[string]float64{"gL": 1e30}, Options{Time: 20})
	reference.Near(t, "the voltage under a huge leak", leaky.Final[0], 10.613, 1e-9)
}

func TestAGuessedStepThatIsCoarseIsWarnedOf(t *testing.T) {
	t.Parallel()
	m := &model.Model{Variables: []model.Variable{{Name: "v", Derivative: "-v/0.02", Noise: "0.05", Spike: "0.01"}}}
	if run := simulate(t, m, nil, Options{Time: 1}); !warnsOf(run, "time_unit") {
		t.Errorf("seconds that are not declared give %q", run.Warnings)
	}
}
