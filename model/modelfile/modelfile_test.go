package modelfile_test

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

const clean = `# A neuron, isn't it?
[parameters]
tau = 10
rest = -1.5

[definitions]
leak = "(rest - x) / tau"

[populations.P]
domain = "interval"
drift = "leak + 2*s^2"
noise = 1
threshold = 2
reset = -1
rate = "r"
means = { V = "x" }

[variables.s]
derivative = "r - s"
range = [-1, 5]
`

func read(t *testing.T, text string) *model.Model {
	t.Helper()
	m, err := modelfile.Read(strings.NewReader(text), "a/m.toml")
	if err != nil {
		t.Fatal(err)
	}
	m.Source = ""
	return m
}

func ExampleRead() {
	_, err := modelfile.Read(strings.NewReader("[parameters]\ntau = 2\n[variables.u]\nderivative = \"-u/tao\""), "decay.toml")
	fmt.Println(err)
	// Output: decay.toml:4: variables.u.derivative: unknown name "tao": did you mean tau? (known: pi, t, tau, u, π)
}

func TestFilesAsPeopleSaveThemReadLikeACleanOne(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	unmarked, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)
	for name, text := range map[string]string{
		"byte-order mark":   "\ufeff" + clean,
		"UTF-16 with CRLF":  wide,
		"unmarked UTF-16":   unmarked,
		"old line ends":     strings.ReplaceAll(clean, "\n", "\r"),
		"Latin-1 comment":   "# 5 \xb5A\n" + clean,
		"pasted signs":      strings.NewReplacer("-", "−", "*", "×", "^2", "²", " = ", "\u00a0=\u00a0").Replace(clean),
		"curly quotes":      strings.NewReplacer(`= "`, "= “", "\"\n", "”\n", `" }`, "” }").Replace(clean),
		"numbers in quotes": strings.NewReplacer("tau = 10", `tau = "2*5"`, "threshold = 2", `threshold = "2"`).Replace(clean),
		"other TOML styles": strings.NewReplacer(`means = { V = "x" }`, "means.V = 'x'", "tau = 10", "tau = { value = 1_0.0 }").Replace(clean),
	} {
		if got := read(t, text); !reflect.DeepEqual(got, read(t, clean)) {
			t.Errorf("%s gives %+v", name, got)
		}
	}
	greek := read(t, strings.NewReplacer("tau", "τ", "rest", "µ_0", ".P]", ".Φ]", "V =", "θ =").Replace(clean))
	if greek.Set("τ", 3) != nil || greek.Set("µ_0", 1) != nil || greek.Populations[0].Name != "Φ" || greek.Populations[0].Means[0].Name != "θ" {
		t.Errorf("Greek names give %+v", greek)
	}
}

func TestAMistakeGetsItsFileLineAndKey(t *testing.T) {
	for want, change := range map[string][2]string{
		`m.toml:11: populations.P.drfit: unknown key "drfit": did you mean drift?`: {"drift", "drfit"},
		`m.toml:2: parametrs: unknown key "parametrs": did you mean parameters?`:   {"parameters", "parametrs"},
		`m.toml:7: definitions.leak: unknown name "ret": did you mean rest?`:       {"(rest", "(ret"},
		`m.toml:11: populations.P.drift: unknown function "epx": did you mean`:     {"s^2", "epx(s)"},
		"m.toml:7: definitions.leak: the definitions form a cycle, leak → leak":    {"/ tau", "/ leak"},
		"m.toml:7: definitions.leak: unbalanced bracket: the ( at character 1":     {"x)", "x"},
		"m.toml:16: populations.P.means.tau: the name tau is used twice":           {"V =", "tau ="},
		"m.toml:4: parameters.tau: the name is used twice, here and on line 3":     {"rest =", "tau ="},
		"m.toml:3: parameters.in: the name in is built in":                         {"tau =", "in ="},
		"m.toml:9: populations.P: the key noise is missing":                        {"noise = 1", ""},
		"m.toml:9: populations.P: an interval needs one top":                       {"threshold", "upper = 3\nthreshold"},
		"m.toml:10: populations.P.domain: unknown domain":                          {"interval", "intervall"},
		"m.toml:13: populations.P.threshold: this must be fixed":                   {"= 2\n", "= 's'\n"},
		"m.toml:19: derivative: this is not TOML":                                  {`"r - s"`, "r - s"},
		"m.toml:19: variables.s.derivative: // and":                                {"r - s", "r // s"},
		"m.toml:19: variables.s.derivative: unknown function \"readFile\"":         {"r - s", "readFile('a')"},
		"m.toml:20: variables.s.range: the range is empty":                         {"[-1, 5]", "[5, 1]"},
		"m.toml:3: parameters.tau: nan is not":                                     {"= 10", "= nan"},
		"m.toml:1: format_version: this program reads up to version 1":             {"# A", "format_version = 2 #"},
		"nested past the limit of 100":                                             {"r - s", strings.Repeat("(", 101)},
		"nested past the limit of 8":                                               {"[-1, 5]", strings.Repeat("[", 50) + strings.Repeat("]", 50)},
		"longer than the limit":                                                    {"r - s", strings.Repeat("r+", 6000)},
		"limit of 1 MiB":                                                           {"# A", strings.Repeat("#", 1<<20)},
		"the model is empty":                                                       {clean, ""},
	} {
		_, err := modelfile.Read(strings.NewReader(strings.Replace(clean, change[0], change[1], 1)), "m.toml")
		if !errors.Is(err, model.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %.300v, want %q", err, want)
		}
	}
}

func TestBuiltinsSurviveBeingWritten(t *testing.T) {
	for _, m := range model.Builtins() {
		var text strings.Builder
		if err := modelfile.Write(&text, m); err != nil {
			t.Fatal(err)
		}
		got := read(t, text.String())
		if got.Name = m.Name; !reflect.DeepEqual(got, m) {
			t.Errorf("%s reads back as %+v", m.Name, got)
		}
	}
}

// Whatever is read must be refused as bad input in one line, or survive being written and read again.
func FuzzRead(f *testing.F) {
	f.Add(clean)
	f.Add("[parameters]\nτ = −1\n[variables.x]\nderivative = “τ·x² + min(x, 1)^-x”")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := modelfile.Read(strings.NewReader(text), "m.toml")
		if err != nil {
			if !errors.Is(err, model.ErrInvalid) || !strings.HasPrefix(err.Error(), "m.toml:") {
				t.Fatal(err)
			}
			return
		}
		var written strings.Builder
		if err := modelfile.Write(&written, m); err != nil {
			t.Fatal(err)
		}
		if again := read(t, written.String()); !reflect.DeepEqual(again.Populations, m.Populations) || !reflect.DeepEqual(again.Variables, m.Variables) {
			t.Fatalf("%+v reads back as %+v", m, again)
		}
	})
}
