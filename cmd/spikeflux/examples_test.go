package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
)

func example(name string) string { return filepath.Join("..", "..", "examples", name+".toml") }

var exampleTests = map[string]func(t *testing.T, path string){
	"rotators": func(t *testing.T, path string) {
		t.Helper()
		for line, keys := range map[string][]string{
			"equilibria --set D=0.01,gext=0.2": {"equilibria.0.state.SE", "equilibria.1.state.JI", "equilibria.2.leading.re"},
			"branch --slices 3":                {"points.0.parameters.D", "points.1.parameters.D", "points.2.parameters.D", "points.2.omega"},
		} {
			file, builtin := succeed(t, line+" --json", path), succeed(t, line+" --json")
			for _, key := range keys {
				reference.Near(t, key, numberAt(t, file, key), numberAt(t, builtin, key), 1e-8)
			}
		}
	},
	// The tracer's Hopf point must be where the density in time, and a finite network, start to oscillate.
	"lif-network": func(t *testing.T, path string) {
		t.Helper()
		hopf := succeed(t, "branch --vary drive=20:21 --slices 2 --json", path)
		for offset, oscillates := range map[float64]bool{-1: false, 1: true} {
			dir := t.TempDir()
			succeed(t, fmt.Sprint("density --tol 1e-3 --transient 500 --time 100 --set drive=", numberAt(t, hopf, "points.0.parameters.drive")+offset), path, "--out", dir)
			lo, hi := math.Inf(1), 0.0
			for _, row := range reference.ReadCSV(t, filepath.Join(dir, "series.csv")) {
				lo, hi = min(lo, row.Number("rE")), max(hi, row.Number("rE"))
			}
			if oscillates != (hi > 1.2*lo) {
				t.Errorf("%g from the Hopf point, the rate runs from %g to %g", offset, lo, hi)
			}
		}
		agree(t, succeed(t, "compare --size 3000 --time 300 --transient 100 --tol 1e-4 --json", path), "E", "I")
	},
	"eif-step": func(t *testing.T, path string) {
		t.Helper()
		const size = 10000
		dir := t.TempDir()
		text := succeed(t, fmt.Sprint("compare --transient 50 --time 40 --tol 1e-4 --json --size ", size), path, "--out", dir)
		agree(t, text, "P")
		// The voltage has a spread below 7 mV, so its mean is off by less than 7/√size while the input changes.
		reference.Near(t, "the gap in the mean voltage", numberAt(t, text, "sizes.0.distance"), 0, 2*7/math.Sqrt(size))
		var counts [2][8]float64 // the mean rate in each 5 ms, of the network and of the density
		var samples [2][8]float64
		for _, row := range reference.ReadCSV(t, filepath.Join(dir, "series.csv")) {
			kind, bin := map[bool]int{true: 1}[row["size"] == "inf"], max(int((row.Number("time")-50.001)/5), 0)
			counts[kind][bin] += row.Number("r")
			samples[kind][bin]++
		}
		for bin := range 8 {
			want := counts[1][bin] / samples[1][bin]
			reference.Near(t, fmt.Sprint("the rate in bin ", bin), counts[0][bin]/samples[0][bin], want, 4*math.Sqrt(want/(5*size)))
		}
	},
	"theta": func(t *testing.T, path string) {
		t.Helper()
		// The backward equation is a second method for the rate of a stationary state.
		const setting = " --set I=-0.6,g=6 --json"
		states := succeed(t, "equilibria"+setting, path)
		for i := range 3 {
			rate := numberAt(t, succeed(t, fmt.Sprint("passage --equilibrium ", i+1, setting), path), "rate")
			reference.Near(t, "the rate", numberAt(t, states, fmt.Sprintf("equilibria.%d.state.r", i)), rate, 1e-6)
		}
	},
	"wilson-cowan": func(t *testing.T, path string) {
		t.Helper()
		if text := succeed(t, "equilibria --json", path); numberAt(t, text, "equilibria.0.unstable") != 2 {
			t.Errorf("the published cycle surrounds no unstable focus: %s", text)
		}
		if text := succeed(t, "diagram", path); !strings.Contains(text, "bogdanov-takens") {
			t.Errorf("the diagram is %s", text)
		}
	},
}

func agree(t *testing.T, text string, populations ...string) {
	t.Helper()
	for _, name := range populations {
		finite := "sizes.0.populations." + name
		reference.Near(t, "the rate of "+name, numberAt(t, text, finite+".rate"), numberAt(t, text, "infinite."+name+".rate"), 4*numberAt(t, text, finite+".rate_se"))
	}
}

func TestEveryExampleRuns(t *testing.T) {
	if files, err := os.ReadDir(filepath.Dir(example(""))); err != nil || len(files) != len(exampleTests) {
		t.Errorf("%d examples have %d tests (%v)", len(files), len(exampleTests), err)
	}
	for name, test := range exampleTests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, example(name))
		})
	}
}

// These files are of the first format, which every later release must open.
func TestModelFilesGiveTheirKnownValues(t *testing.T) {
	t.Parallel()
	excitatory, dir := reference.Path(t, "excitatory-v1.toml"), t.TempDir()
	states := succeed(t, "equilibria --json", excitatory)
	reference.Near(t, "the low rate", numberAt(t, states, "equilibria.0.state.r"), 0.1923640126, 1e-9)
	reference.Near(t, "the high rate", numberAt(t, states, "equilibria.1.state.r"), 2.2891257077, 1e-8)
	reference.Near(t, "the final rate", numberAt(t, succeed(t, "density --time 40 --json", excitatory, "--out", dir), "final.r"), 0.1923640126, 1e-7)
	reference.Near(t, "the rate from a saved state", numberAt(t, succeed(t, "density --time 0.5 --json", excitatory, "--init", dir), "final.s"), 0.1923640126, 1e-5)
	if !strings.Contains(field(t, readFile(t, dir, recordFile), "model_text"), "-x + b*s") {
		t.Error("the record lacks the model's text")
	}
	reactor := succeed(t, "branch --vary p=0:0.2 --json", reference.Path(t, "reactor-v1.toml"))
	for i, want := range []float64{0.0889318, 0.105739, 0.130900} { // by AUTO-07p
		reference.Near(t, "p", numberAt(t, reactor, fmt.Sprintf("points.%d.parameters.p", i)), want, 5e-7)
	}
}

func TestAPrintedBuiltinIsAFileToStartFrom(t *testing.T) {
	t.Parallel()
	text := succeed(t, "branch --json", writeFile(t, "<my> hh.toml", succeed(t, "models hh --toml")), "--out", t.TempDir())
	reference.Near(t, "the Hopf point", numberAt(t, text, "points.0.parameters.I"), 9.775438, 1e-6)
}

func TestADriftThatFailsSaysWhere(t *testing.T) {
	t.Parallel()
	for _, domain := range []string{"domain = 'circle'", "domain = 'interval'\nlower = 0\nupper = 6"} {
		path := writeFile(t, "m.toml", "[populations.P]\n"+domain+"\nnoise = 1\nmeans.M = 'sin(x)'\ndrift = 'sqrt(2 + cos(x) - t)'")
		for _, command := range []string{"density --grid 64", "network"} {
			if o := invoke(t, command+" --time 3", path); o.code != exitFailed || !strings.Contains(o.stderr, "drift of P is not finite") ||
				!strings.Contains(o.stderr, "x = 3.") || !strings.Contains(o.stderr, "t = 1") {
				t.Errorf("%s with %s: %+v", command, domain, o)
			}
		}
	}
}
