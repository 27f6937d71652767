package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
)

func init() {
	exampleTests["fitzhugh-nagumo"] = func(t *testing.T, path string) {
		t.Helper()
		stepped := succeed(t, "neuron --method euler --json", path)
		reference.Near(t, "the period", numberAt(t, succeed(t, "neuron --json", path), "period"), numberAt(t, stepped, "period"), 1.1*numberAt(t, stepped, "period_error"))
		const trials = "reliability --set s=0.02,leak_sd=0 --time 600 --json"
		if constant, varying := numberAt(t, succeed(t, trials+" --constant", path), "P"), numberAt(t, succeed(t, trials, path), "P"); !(varying < constant) {
			t.Errorf("events have a spread of %g under a constant current, and of %g under a varying one", constant, varying)
		}
	}
}

func TestNeuronTakesCurrentsStatesAndCurves(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	text := succeed(t, "neuron --time 100 --vary I=0,20 --json --out", dir)
	reference.Near(t, "the second spike", numberAt(t, text, "spikes.1"), 16.5807317, 1e-6)
	reference.Near(t, "the rate at 0", numberAt(t, text, "curve.points.0.rate_hz"), 0, 0)
	reference.Near(t, "the rate at 20", numberAt(t, text, "curve.points.1.rate_hz"), 1000/11.5646975, 1e-3)
	reference.Near(t, "the next spike", numberAt(t, succeed(t, "neuron --time 10 --json --init", dir), "spikes.0"), 4.4092966, 1e-6)

	// The same step of 20, five ms late, in three forms.
	for file, flags := range map[string]string{
		"\ufeffTime (s);I\r\n0;0\r\n0,005;20\r\n0,02;20\r\n": "",
		"0\n20\n20\n20\n20\n20\n20\n":                        "--current-dt 5",
		"5 12\n20 12\n":                                      "--set I=8 --transient 0",
	} {
		if text = succeed(t, "neuron --json "+flags+" --current", writeFile(t, "current.csv", file)); numberAt(t, text, "time") != 35 {
			t.Errorf("%q lasts for %s", file, field(t, text, "time"))
		} else if !strings.Contains(flags, "I=8") {
			reference.Near(t, "the second spike", numberAt(t, text, "spikes.1"), 5+13.06243724, 1e-6)
		} else {
			reference.Near(t, "the first spike, before the file starts", numberAt(t, text, "spikes.0"), numberAt(t, succeed(t, "neuron --set I=8 --time 5 --json"), "spikes.0"), 1e-6)
		}
	}
}

func TestAPrintedNeuronGivesTheSameTrials(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"hh", "morris-lecar"} {
		const line = "reliability --time 120 --trials 12 --json"
		builtin, file := succeed(t, line+" --threads 1", name), succeed(t, line+" --threads 2", writeFile(t, "mine.toml", succeed(t, "models --toml", name)))
		for _, key := range []string{"R", "R_se", "first_spike_sd", "last_spike_sd", "drift"} {
			if field(t, builtin, key) != field(t, file, key) || field(t, file, key) == "null" {
				t.Errorf("%s of %s is %s, and from its file %s", key, name, field(t, builtin, key), field(t, file, key))
			}
		}
	}
}

func TestReliabilityWritesWhatItMeasures(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	text := succeed(t, "reliability --time 200 --vary sigma=0,6 --repeat 3 --json --out", dir)
	if weak, strong := numberAt(t, text, "curve.points.0.R"), numberAt(t, text, "curve.points.1.R"); !(weak < 0.7 && strong > 0.8) {
		t.Errorf("R goes from %g to %g", weak, strong)
	}
	spikes := reference.ReadCSV(t, filepath.Join(dir, "spikes.csv"))
	reference.Near(t, "the rows of spikes", float64(len(spikes)), numberAt(t, text, "spikes"), 0)
	// The current that was written, a sample every tenth step, gives nearly the same first spike.
	again := t.TempDir()
	succeed(t, "reliability --interpolate --current", filepath.Join(dir, "series.csv"), "--out", again)
	reference.Near(t, "the first spike", reference.ReadCSV(t, filepath.Join(again, "spikes.csv"))[0].Number("time"), spikes[0].Number("time"), 2e-3)
}

func TestResonanceFindsItsOptimum(t *testing.T) {
	t.Parallel()
	text := succeed(t, "resonance --size 1 --trials 16 --time 1000 --vary D=0.05,1,30 --json --out", t.TempDir())
	reference.Near(t, "the best noise", numberAt(t, text, "optimum.snr_db"), 1, 0)
	text = succeed(t, "resonance --time 1 --vary N=1,3 --json")
	if field(t, text, "curve.points.1.size") != "3" || field(t, text, "share") != "null" {
		t.Errorf("a run with no spikes gives %s", text)
	}
}

func TestNeuronsRefuseBadInput(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"neuron ou":                           "network or passage",
		"neuron --method eulr":                "did you mean euler?",
		"neuron --method euler --dt 0.1":      "a step of 0.02 would do",
		"neuron --method euler --dt 1e-12":    "limit",
		"neuron --start U=1":                  "variable",
		"neuron --start V=NaN":                "start of V",
		"neuron --time 1e300":                 "time is",
		"neuron --sample 1e-12":               "between samples",
		"neuron --current no/such.csv":        "no/such.csv",
		"reliability rotators":                "populations",
		"reliability --set sigma=-1":          "sigma is -1",
		"reliability --set mu=1e300":          "too stiff",
		"reliability --trials 1e12":           "trials",
		"resonance --set D=2,N=3":             "--size",
		"resonance --size 1e9":                "size",
		"resonance --set f=1e5":               "would do",
		"resonance --set A=1e5 --dt 0.01":     "would do",
		"resonance --size 1000 --trials 1000": "limit",
	} {
		refuses(t, want, line)
	}
	refuses(t, "--current-dt", "neuron --current", writeFile(t, "values.txt", "1\n2\n3\n"))
	refuses(t, "no values", "neuron --current-dt 1 --current", writeFile(t, "times.csv", "time,current\n1,\n2,\n3,\n"))
	refuses(t, "exprel", "neuron", writeFile(t, "m.toml", "[variables.v]\nderivative = 'v/(exp(v) - 1)'\nspike = 1"))
	refuses(t, "leave one out", "reliability --constant --current", writeFile(t, "pairs.txt", "0 1\n5 2\n9 0\n"))
	refuses(t, "spike = LEVEL", "neuron", example("wilson-cowan"))
}

func TestReliabilityTakesFewTrials(t *testing.T) {
	t.Parallel()
	const line = "reliability --trials 8 --time 200 --json"
	if text := succeed(t, line); !strings.Contains(text, "--nearest 5") {
		t.Errorf("no advice in %s", text)
	}
	same := succeed(t, line+" --nearest 5 --distances --set leak_sd=0")
	for key, want := range map[string]float64{"R": 1, "Ro": 1, "P": 0, "distances.isi": 0, "distances.spike": 0,
		"distances.spike_sync": 1} {
		reference.Near(t, key+" of identical trials", numberAt(t, same, key), want, 1e-12)
	}
	dir := t.TempDir()
	text := succeed(t, line+" --nearest 5 --distances --vary sigma=0,6 --repeat 1 --out", dir)
	read := succeed(t, "spikes --nearest 5 --distances --time 200 --json", filepath.Join(dir, "spikes.csv"))
	for _, key := range []string{"R", "P", "Ro", "distances.isi", "distances.spike", "distances.spike_sync"} {
		reference.Near(t, key, numberAt(t, text, key), numberAt(t, read, key), 1e-9)
		atPoint := "curve.points.1." + strings.TrimPrefix(key, "distances.")
		if !(numberAt(t, text, key+"_se") > 0 && numberAt(t, text, atPoint+"_se") >= 0) {
			t.Errorf("%s has no standard error in %s", key, text)
		}
	}
	if !(numberAt(t, text, "curve.points.1.spike") < numberAt(t, text, "curve.points.0.spike")) {
		t.Errorf("a varying current does not bring the trials closer: %s", text)
	}
	refuses(t, "--nearest", "reliability --nearest 1")
}

func TestNeuronWithholdsConverged(t *testing.T) {
	t.Parallel()
	text := succeed(t, "neuron --time 20 --set A=2 --vary A=1,2 --json", reference.Path(t, "models/grazing.toml"))
	if field(t, text, "converged") != "true" || !strings.Contains(text, "at A = 1, ") {
		t.Errorf("a curve through a touch gives %s", text)
	}
	text = succeed(t, "neuron --time 20 --set A=1 --json", reference.Path(t, "models/grazing.toml"))
	if field(t, text, "converged") != "false" {
		t.Errorf("a touch gives %s", text)
	}
}
