package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func refuses(t *testing.T, want, line string, more ...string) {
	t.Helper()
	dir := t.TempDir()
	words := strings.Fields(line)
	o := invoke(t, words[0], slices.Concat([]string{"--out", filepath.Join(dir, "out")}, words[1:], more)...)
	if o.code != exitBadInput || o.stdout != "" || strings.Count(o.stderr, "\n") != 1 || !strings.Contains(o.stderr, want) {
		t.Errorf("%s %q: want a refusal with %q, got %+v", line, more, want, o)
	}
	if left := filesIn(t, dir); len(left) > 0 {
		t.Errorf("%s leaves %q", line, left)
	}
}

func TestBadInputIsRefusedInOneLine(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"densty --time 3":                   "did you mean density?",
		"density rotator":                   "did you mean rotators?",
		"density --tim 3":                   "did you mean --time?",
		"density --set gex=1":               "did you mean gext?",
		"density --set D=0":                 "no noise with D = 0",
		"density --set D=-1":                "D is -1",
		"density --set D=1e-12":             "too sharp",
		"density --set D=NaN":               "D is NaN",
		"density --set D=0,05":              "point for decimals",
		"density --set D=0.05 gext=1":       "--set",
		"density --set a=1e300":             "too large",
		"density --time 0":                  "--time",
		"density --time 1e300":              "time is",
		"density --grid 1e9":                "8192",
		"density --tol 1e-30":               "tol is",
		"density --dt 1e-12":                "limit",
		"density --init vonmises:1":         "CENTRE:KAPPA",
		"density --init vonmises:1:-2":      "kappa",
		"density --init unifrom":            "uniform",
		"density --plot a.jpg":              ".png",
		"network --size 0":                  "above 0",
		"network --size 1e12":               "50000000",
		"network --dt 5":                    "stable",
		"network --set tauE=0":              "tauE is 0",
		"network --set gext=1e30":           "limit",
		"network --seed -1":                 "seed",
		"network --threads 1e6":             "threads",
		"compare --size 100,1e12":           "size",
		"compare --set D=0":                 "no noise",
		"equilibria --set D=0":              "no noise",
		"branch --vary D=0.5:0.005":         "reversed",
		"branch --vary D=0:0.5":             "no noise",
		"branch --vary gext=0:1:log":        "above 0",
		"branch --vary D=0.1":               "FROM:TO",
		"branch --vary tauI":                "FROM:TO",
		"diagram --x D=0.1:0.2 --y d=0.1:1": "different",
		"diagram --y gext=0:inf":            "finite",
		"cvbound --alpha 1.5":               "at most 1",
		"cvbound --set reset=12":            "below the threshold",
		"cvbound --set barrier=-inf":        "no barrier",
		"passage --set reset=10":            "below the threshold",
		"passage --set barrier=1":           "at or below the reset",
		"passage --set sigma=-1":            "sigma is -1",
		"passage --at 2:1:5":                "smaller end first",
		"neuron --vary I=2:1:5":             "smaller end first",
		"passage --equilibrium inf":         "too large",
		"passage --init vonmises:NaN:1":     "finite centre",
		"passage --at -1":                   "0 or above",
		"passage --set mu=-10 --trials 9":   "limit",
		"passage rotators":                  "--equilibrium",
		"counting --set floor=1":            "floor",
		"counting --correlation 2":          "correlation",
		"counting ou":                       "not a counting neuron",
		"cvbound --cv 1 --alpha 1":          "leave one out",
		"density no/such.toml":              "cannot read",
		"network hh":                        "no population",
		"passage hh":                        "no population",
		"cvbound rotators":                  "ou",
	} {
		refuses(t, want, line)
	}
}

func TestBadFilesAndPlacesAreRefused(t *testing.T) {
	t.Parallel()
	const start = `{"format": "spikeflux-state", "format_version": `
	for text, want := range map[string]string{
		"":                                     "not a saved state",
		"time,SE\n0,1\n":                       "not a saved state",
		`{"format": "run"}`:                    "not a saved state",
		start + `1, "variables": {"s": null}}`: "null",
		start + "2}":                           "newer",
		start + "1}":                           "no population E",
		start + `1, "densities": [{"population": "E", "domain": "circle", "values": [1, -1]}]}`: "negative",
	} {
		refuses(t, want, "density --init", writeFile(t, "state.json", text))
	}
	// These would take hours if the place were tried only at the end.
	file := writeFile(t, "file", "")
	refuses(t, "cannot write", "network --time 1e7 --out", file)
	refuses(t, "cannot write", "network --time 1e7 --plot", filepath.Join(file, "a.png"))
}

func TestAModelInALegacyCodePageIsNotMisreadInSilence(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "m.toml", "state_unit = '\xb5V'\n"+wienerModel)
	for _, command := range []string{"models", "passage"} {
		if o := invoke(t, command, path); o.code != 0 || !strings.Contains(o.stderr, "save it as UTF-8") {
			t.Errorf("%s gives %+v", command, o)
		}
	}
	refuses(t, "save the file as UTF-8", "equilibria", writeFile(t, "m.toml", "[variables.v]\nderivative = '2\xd7v'"))
}
