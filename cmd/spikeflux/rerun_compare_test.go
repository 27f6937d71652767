package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func TestRoundingIsToldFromARealDifference(t *testing.T) {
	t.Parallel()
	for pair, want := range map[string]string{
		`{"x": 0.051969892623718685} | {"x": 0.0519698926237187}`:           "",
		`{"x": 1e-300} | {"x": 1.000000000001e-300}`:                        "",
		`{"mass_error": 0} | {"mass_error": 2.9e-16}`:                       "",
		`{"x_error": 1.1e-3} | {"x_error": 1.2e-3}`:                         "",
		`{"x": 1e44, "x_error": 6e31} | {"x": 1e44, "x_error": 2e30}`:       "",
		`{"z": [1, 1e-17]} | {"z": [1, -3e-17]}`:                            "",
		`{"x": 1e-17, "x_error": 1e-15} | {"x": -4e-16, "x_error": 3e-15}`:  "",
		`{"warnings": ["it is 9.4e-06"]} | {"warnings": ["it is 9.5e-06"]}`: "",
		`{"x": 0.5} | {"x": 0.5000001}`:                                     "results.x was 0.5 and is",
		`{"rate": 1e-20} | {"rate": 2e-20}`:                                 "rate was",
		`{"x": 1.5, "x_error": 1e-4} | {"x": 1.5001, "x_error": 1e-4}`:      "x was",
		`{"x": 1.5, "x_se": 0.1} | {"x": 1.501, "x_se": 0.1}`:               "x was",
		`{"x_error": 1e-6} | {"x_error": 1e-3}`:                             "x_error was",
		`{"spikes": 1000000000} | {"spikes": 1000000001}`:                   "spikes was",
		`{"x": 1e999} | {"x": 1}`:                                           "x was",
		`{"x": 1} | {"x": null}`:                                            "is null",
		`{"x": null} | {"x": [1]}`:                                          "was null",
		`{"stable": true} | {"stable": false}`:                              "stable was",
		`{"type": "fold1"} | {"type": "fold2"}`:                             "type was",
		`{"z": [1]} | {"z": [1, 2]}`:                                        "had 1 entries",
		`{"x": 1} | {"y": 1}`:                                               "absent",

		`{"p": {"D": 1}, "p_error": {"D": 1e-5}} | {"p": {"D": 1.0000001}, "p_error": {"D": 1e-5}}`: "",
	} {
		var c comparison
		old, now, _ := strings.Cut(pair, "|")
		got, err := c.compareJSON([]byte(old), []byte(now))
		if err != nil || !strings.Contains(got, want) || want == "" && (got != "" || c.rounded == 0) {
			t.Errorf("%s gives %q, with %d rounded (%v)", pair, got, c.rounded, err)
		}
	}
}

// scaled changes a number wherever a text has it.
func scaled(t *testing.T, text, number string, factor float64) string {
	t.Helper()
	x, err := strconv.ParseFloat(number, 64)
	must(t, err)
	return strings.ReplaceAll(text, number, fmt.Sprint(x*factor))
}

func TestARerunWarnsOnlyOfARealDifference(t *testing.T) {
	t.Parallel()
	single, swept := t.TempDir(), t.TempDir()
	mean := field(t, succeed(t, "passage --json --out", single), "mean")
	sum := field(t, sweepInto(t, "--over mu=1,2 --show cv -- passage", swept), "sha256")
	for factor, want := range map[float64]string{1 + 1e-13: "but for rounding", 1 + 1e-6: "mean was"} {
		table := scaled(t, readFile(t, swept, resultsFile), sweepRows(t, swept)[1]["mean"], factor)
		record := strings.Replace(readFile(t, swept, recordFile), sum, fmt.Sprintf(`"%x"`,
			sha256.Sum256([]byte(table))), 1)
		folder := filepath.Dir(writeFile(t, recordFile, record))
		if o := invoke(t, "rerun", folder); !strings.Contains(o.stderr, "cannot be told from rounding") {
			t.Errorf("a sweep without its table gives %+v", o)
		}
		must(t, os.WriteFile(filepath.Join(folder, resultsFile), []byte(table), 0o600))
		for _, path := range []string{folder, writeFile(t, recordFile, scaled(t, readFile(t, single,
			recordFile), mean, factor))} {
			o := invoke(t, "rerun", path)
			if o.code != 0 || !strings.Contains(o.stdout+o.stderr, want) || (o.stderr == "") != (factor < 1+1e-9) {
				t.Errorf("a factor of %v gives %+v", factor, o)
			}
		}
	}
}

func TestAnotherProcessorMayStepElsewhereAlongACurve(t *testing.T) {
	t.Parallel()
	const old = `{"cycles": [{"ends": ["hopf"], "error": 1e-6, "period": [2.5], "mean": {"v": [0.25]}}],
		"points": [{"at": [1.5]}]}`
	for change, allowed := range map[[2]string]bool{
		{"[2.5]", "[2.4, 2.6]"}: true, {"0.25", "0.26"}: true, {"hopf", "homoclinic"}: false, {"1.5", "1.6"}: false,
		{"1e-6", "3e-5"}: true, {`"cycles": [`, `"cycles": [{}, `}: false,
	} {
		for _, other := range []bool{false, true} {
			c := comparison{otherProcessor: other}
			got, err := c.compareJSON([]byte(old), []byte(strings.Replace(old, change[0], change[1], 1)))
			if want := allowed && other; err != nil || (got == "") != want || c.otherVertices != want {
				t.Errorf("%q gives %q and %+v (%v)", change, got, c, err)
			}
		}
	}
}
