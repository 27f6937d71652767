package main

import (
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
)

// A promise is what one command line must print and write.
type promise struct {
	numbers map[string][2]float64 // value and tolerance
	texts   map[string]string
	tables  []string
}

var promises = map[string]promise{
	"density --set d=0.05 --set GEXT=0.2 --time 50 --transient 500": {
		numbers: map[string][2]float64{
			"final.SE": {0.56012146, 1e-6}, "final.SI": {0.0856619, 1e-6}, "final.JE": {0.1800228, 1e-6}, "final.JI": {0.00925545, 1e-6},
			"final.SE_error": {0, 1e-6}, "populations.E.rate": {0.1800228, 1e-6}, "mass_error": {0, 1e-12}, "min_density": {0.01, 0.01},
		},
		tables: []string{"series", "density"},
	},
	"network rotators --set gext=0.2 --size 5e2 --time 200 --transient 100": {
		numbers: map[string][2]float64{
			"populations.E.rate": {0.18, 2e-3}, "populations.E.rate_se": {5e-4, 5e-4}, "populations.E.cv": {0.127, 0.01}, "populations.E.spikes": {18000, 200},
		},
		tables: []string{"series", "spikes", "populations"},
	},
	"compare --set gext=0.2 --size 50,800 --time 300": {
		numbers: map[string][2]float64{
			"infinite.E.rate": {0.1800228, 1e-5}, "sizes.1.size": {800, 0}, "sizes.1.distance": {0.03, 0.02},
			"sizes.1.populations.E.rate": {0.18, 2e-3}, "exponent": {-0.5, 0.25},
		},
		tables: []string{"series", "density", "rates", "distance"},
	},
	"equilibria --set D=0.01,gext=0.2": {
		numbers: map[string][2]float64{
			"equilibria.0.state.SE": {0.0030376269, 1e-6}, "equilibria.2.state.JI": {0.0091893075, 1e-6}, "equilibria.2.unstable": {2, 0},
			"equilibria.2.leading.re": {0.000737413, 1e-6}, "equilibria.2.leading.im": {0.213451259, 1e-6},
		},
		tables: []string{"equilibria", "eigenvalues"},
	},
	"branch --set D=0.03 --slices 3": {
		numbers: map[string][2]float64{"points.0.parameters.gext": {0.574356974, 1e-6}, "points.0.parameters.D": {0.03, 0}, "points.0.omega": {0.368024096, 1e-6}},
		texts:   map[string]string{"points.0.type": `"hopf"`, "points.0.criticality": `"super"`, "points.3.type": `"fold"`, "points.3.omega": "null"},
		tables:  []string{"branches", "points"},
	},
	"diagram --x gext=1.6:1.8 --y D=0.03:0.05:log --slices 2": {
		numbers: map[string][2]float64{"points.0.parameters.D": {0.03635054, 1e-6}, "curves.0.points.0.1": {0.03, 0}, "curves.0.points.0.0": {1.717427166, 1e-6}},
		texts:   map[string]string{"points.0.type": `"cusp"`, "curves.0.type": `"fold"`},
		tables:  []string{"curves", "points"},
	},
	"passage --at 5,1 --trials 2e4": {
		numbers: map[string][2]float64{
			"mean": {14.6195781946, 1e-9}, "log10_mean": {1.164934842, 1e-8}, "cv": {0.8436510618038, 1e-10}, "skewness": {1.962084706245, 1e-10},
			"rate_hz": {68.4014262716, 1e-8}, "density.0": {0.06135356814413, 1e-7}, "density.1": {0.0064253397655, 1e-7},
			"montecarlo.mean": {14.6196, 0.35}, "montecarlo.mean_se": {0.0872, 0.004}, "montecarlo.cv": {0.8437, 0.024}, "montecarlo.cv_se": {0.006, 0.002},
		},
		tables: []string{"moments", "intervals", "stationary", "trials"},
	},
	"counting --time 1e5 --pool 1:100:3:log --correlation 0.2": {
		numbers: map[string][2]float64{"rate_hz": {103, 4}, "cv": {0.84, 0.04}, "fano": {0.72, 0.14}, "pool.2.uncertainty": {0.456070170, 1e-9}},
		tables:  []string{"trace", "intervals", "response", "pool"},
	},
	"cvbound --scan --cv 1.077850587241": {
		numbers: map[string][2]float64{"barrier": {-10, 1e-8}, "scan.ou.above_supremum": {0, 0}, "scan.ou.largest_cv": {1.07, 0.005}},
		tables:  []string{"bounds", "scan"},
	},
	"cvbound --set barrier=−30": {
		numbers: map[string][2]float64{"alpha": {0.25, 0}, "published": {1.543033499621, 1e-9}, "supremum": {1.54412849613, 1e-9}},
		tables:  []string{"bounds"},
	},
}

func TestCommandsKeepTheirPromises(t *testing.T) {
	for line, want := range promises {
		command, _, _ := strings.Cut(line, " ")
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			dir := filepath.Join(t.TempDir(), "a new", "folder")
			text := succeed(t, line+" --json --out", dir, "--plot", filepath.Join(dir, "main.PDF"))
			for path, value := range want.numbers {
				reference.Near(t, path, numberAt(t, text, path), value[0], value[1])
			}
			for path, value := range want.texts {
				if got := field(t, text, path); got != value {
					t.Errorf("%s is %s, want %s", path, got, value)
				}
			}
			for _, name := range want.tables {
				reference.ReadCSV(t, filepath.Join(dir, name+".csv"))
			}
			checkFigures(t, dir, command)
			record := readFile(t, dir, recordFile)
			if squeezed := func(s string) string { return strings.Join(strings.Fields(s), "") }; squeezed(field(t, record, "results")) != squeezed(text) ||
				field(t, record, "command") != `"`+command+`"` || numberAt(t, record, "format_version") != 1 || numberAt(t, record, "seed") != 1 {
				t.Errorf("the record is %.500s", record)
			}
			if slices.ContainsFunc(filesIn(t, dir), func(name string) bool { return strings.HasPrefix(name, ".") }) {
				t.Errorf("a temporary file is among %q", filesIn(t, dir))
			}
			if table := succeed(t, line); len(table) < 100 || strings.Contains(table, "NaN") || strings.Contains(table, "%!") {
				t.Errorf("the table is %q", table)
			}
		})
	}
}

func checkFigures(t *testing.T, dir, command string) {
	t.Helper()
	if _, err := png.Decode(strings.NewReader(readFile(t, dir, command+".png"))); err != nil {
		t.Error(err)
	}
	if !strings.HasPrefix(readFile(t, dir, "main.PDF"), "%PDF") {
		t.Error("the PDF is none")
	}
	for svg := xml.NewDecoder(strings.NewReader(readFile(t, dir, command+".svg"))); ; {
		if _, err := svg.Token(); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheSpikeFileHoldsEverySpike(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	text, counts, last := succeed(t, "network --size 300 --time 60 --transient 5 --json --out", dir), map[string]float64{}, 5.0
	for _, row := range reference.ReadCSV(t, filepath.Join(dir, "spikes.csv")) {
		if counts[row["population"]]++; row.Number("time") < last || row.Number("time") > 65 || row.Number("unit") >= 300 {
			t.Fatalf("the row %v is out of order or range", row)
		}
		last = row.Number("time")
	}
	for _, name := range []string{"E", "I"} {
		reference.Near(t, "the spikes of "+name, counts[name], numberAt(t, text, "populations."+name+".spikes"), 0)
	}
}

func TestASavedStateStartsDensitiesAndNetworks(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	succeed(t, "density --time 20 --init vonmises:1.5:2 --out", dir)
	want := numberAt(t, succeed(t, "density --time 25 --init vonmises:1.5:2 --json"), "final.SE")
	state := readFile(t, dir, stateFile)
	wide := "\xff\xfe" + strings.Join(strings.Split(state, ""), "\x00") + "\x00"
	for _, path := range []string{dir, writeFile(t, "marked.json", "\ufeff"+state+"\r\n"), writeFile(t, "utf16.json", wide)} {
		reference.Near(t, "SE", numberAt(t, succeed(t, "density --time 5 --json --init", path), "final.SE"), want, 1e-6)
	}
	// The mean of 40,000 sines has a standard error below 1/200.
	reference.Near(t, "the network's SE", numberAt(t, succeed(t, "network --size 40000 --time 0.01 --json --init", dir), "final.SE"),
		numberAt(t, readFile(t, dir, recordFile), "results.final.SE"), 4./200)
}

// The sample was written by the first release, and every later one must open it.
func TestTheFirstStateFormatOpens(t *testing.T) {
	t.Parallel()
	text := succeed(t, "density --set D=0.5 --time 1 --json --init", reference.Path(t, "state-v1.json"))
	reference.Near(t, "SE", numberAt(t, text, "final.SE"), 0.45639252961, 1e-6)
}

func TestUndefinedNumbersAreNull(t *testing.T) {
	t.Parallel()
	if got := field(t, succeed(t, "network --size 1 --time 0.1 --json"), "populations.E.cv"); got != "null" {
		t.Errorf("the CV of no intervals is %s", got)
	}
	if got := field(t, succeed(t, "compare --size 1 --time 1 --transient 0 --json --out", t.TempDir()), "exponent"); got != "null" {
		t.Errorf("the exponent of one size is %s", got)
	}
}

func TestAMissedToleranceIsSaid(t *testing.T) {
	t.Parallel()
	for _, line := range []string{"density --time 20 --grid 32", "equilibria --grid 32", "branch --grid 24 --vary D=0.2:0.3"} {
		if o := invoke(t, line+" --json"); o.code != 0 || !strings.Contains(o.stderr, "tolerance") || !strings.Contains(o.stdout, `"converged": false`) {
			t.Errorf("%s: %+v", line, o)
		}
	}
}

func TestPassagesAtTheExtremes(t *testing.T) {
	t.Parallel()
	huge := succeed(t, "passage --set sigma=0.05 --at 1 --json --out", t.TempDir())
	if field(t, huge, "mean") != "null" || numberAt(t, huge, "log10_mean") < 500 || numberAt(t, huge, "survival.0") != 1 {
		t.Errorf("a huge mean gives %s", huge)
	}
	reference.Near(t, "its CV", numberAt(t, huge, "cv"), 1, 1e-9)
	reference.Near(t, "a noiseless mean", numberAt(t, succeed(t, "passage --set sigma=0,tau=10,mu=2 --json --out", t.TempDir()), "mean"), 6.931471805599453, 1e-11)
	if text := succeed(t, "passage --set sigma=0 --out", t.TempDir()); !strings.Contains(text, "never fires") {
		t.Errorf("a silent neuron gives %q", text)
	}
	reference.Near(t, "a rotator's rate", numberAt(t, succeed(t, "passage rotators --set gext=0.2 --population I --json"), "rate"), 0.0092554477924, 1e-9)
}

func TestModelsAndVersion(t *testing.T) {
	t.Parallel()
	reference.Near(t, "a", numberAt(t, succeed(t, "models rotators --json"), "parameters.a"), 1.05, 0)
	for line, want := range map[string]string{"models": "rotators", "models ou": "mV", "version --json": `"simd"`, "": "diagram", "branch --help": "--vary"} {
		if got := succeed(t, line); !strings.Contains(got, want) {
			t.Errorf("%q prints %q, without %q", line, got, want)
		}
	}
}
