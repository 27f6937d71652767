package modelfile_test

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

func withParameter(value string) string {
	return "[parameters]\np = " + value + "\n[variables.v]\nderivative = \"p - v\"\n"
}

func TestPastedNumbersHaveTheirValues(t *testing.T) {
	for text, want := range map[string]float64{
		"2×10⁴": 2e4, "10⁴": 1e4, "10²³": 1e23, "2⁵": 32, "5×10⁻³": 0.005, "−1.1 × 10⁺²": -110, "6.02·10²³": 6.02e23,
		"3⋅10¯⁷": 3e-7, "−10²": -100, "2⁻¹": 0.5, "4⁰·⁵": 2, "4⁰˙⁵": 2, "4¹ᐟ²": 2, "4⁻¹/²": 0.5, "2⁽¹⁺²⁾": 8,
		"2²·3":  12,
		"3/3⁄4": 4, "¹⁄₂": 0.5, "3÷³/₄": 4, "4^1⁄2": 2, "4¹⁄²": 2, "1.5⁄2": 0.75, "1/⅟4": 4, "1e−1⁄2": 0.05,
		"2¹⁰−1": 1023, "3²+4²": 25, "(1+2)²": 9, "2^3²": 512, "8÷2×10¹": 40, "½": 0.5, "4^½": 2, "3⁄4": 0.75,
		"√(9)": 3, "2×π": 2 * math.Pi, "１２．５": 12.5, "1e−3": 0.001, "2×100": 200, "0.5·3": 1.5, "2×10 − 3": 17,
		"1\u200b0\u2060⁴": 1e4, "−∞": math.Inf(-1),
	} {
		for _, value := range []string{text, `"` + text + `"`, "{ value = " + text + " }"} {
			if value[0] == '{' && math.IsInf(want, 0) {
				continue
			}
			m, err := modelfile.Read(strings.NewReader(withParameter(value)), "m.toml")
			if err != nil || m.Parameters[0].Value != want {
				t.Errorf("%s gives %+v (%v)", value, m, err)
			}
		}
	}
	m := read(t, withParameter("{ value = 1, range = [\n10⁻³, # low\n'2×10⁴'], unit = 'cm²' }")+"range = [−10¹,10²]\ninitial = 2⁴")
	w, v := m.Window[0], m.Variables[0]
	if w.From != 1e-3 || w.To != 2e4 || m.Parameters[0].Unit != "cm²" || v.Min != -10 || v.Max != 100 ||
		v.Initial != 16 {
		t.Errorf("the ranges give %+v", m)
	}
}

func TestSuperscriptsInFormulasArePowersUnlessTheyArePartOfAName(t *testing.T) {
	const start = "[parameters]\nn = 1\nn4 = 2\ng = 3\ngᴱ = 4\nV0 = 5\nτ₁ = 6\n[variables.v]\nderivative = "
	for text, want := range map[string]string{
		"v²·n⁴":       "v^2*n^4",
		"v⁻¹ − v¹²":   "v^(-1) - v^12",
		"vⁿ/(1+vⁿ⁺¹)": "v^(n)/(1+v^(n+1))",
		"gᴱ×(V⁰ − v)": "gE*(V0 - v)",
		"gᴱ²":         "gE^2",
		"v/τ₁²":       "v/τ1^2",
		"2×10⁻⁴×v":    "2*10^(-4)*v",
	} {
		if got := read(t, start+`"`+text+`"`).Variables[0].Derivative; got != want {
			t.Errorf("%s gives %s", text, got)
		}
	}
}

func TestOtherWaysToWriteANumberGetTheRightAdvice(t *testing.T) {
	for value, want := range map[string]string{
		".5": "write 0.5", "-.5": "write -0.5", "−.5": "write -0.5", "+.25": "write 0.25", "5.": "write 5",
		"1.e-3": "write 0.001",
		".5e1":  "write 5", "007": "write 7", "1d-3": "write 0.001", "-Inf": "write -inf", "2;": "write 2",
		"{ value = .5 }": "write 0.5", "{ value = 1, range = [0, 2.] }": "write 2",
		"{ value = 1, log = True }": "write true",
		"0,5":                       "point for decimals", "{ value = 0,5 }": "point for decimals", "10 000": "between thousands",
		`"0,5"`: "point for decimals", "\"10\u202f000\"": "between thousands",
		"5 ms": "without ms", "2µA/cm²": "without μA/cm²", `"5 ms"`: "no units",
		"1/3": `in quotes, as in "1/3"`, "10^4": `as in "10^4"`,
		"0·5": "write 0.5 or 0*5", `"2·5"`: "write 2.5 or 2*5", `"5×10−3"`: "write 5e-3", "2×104": "write 2e4",
		`"2x10⁴"`: "2e4", "2π": "put * between", "1½": "put * between", `"2²5"`: "put * between", `"2².5"`: "put * between",
		`"1¹⁄₂"`: "(1 + 1/2)", "1¹/₂": "(1 + 1/2)", "1⅟₂": "(1 + 1/2)",
		`"2 3⁄4"`: "(2 + 3/4)", `"pi²⁄₃"`: "add brackets",
		`"3⁄4²"`: "add brackets", `"1/pi⁄2"`: "add brackets", `"1⁄2⁄3"`: "add brackets", `"1/1.5⁄2"`: "add brackets",
		`"2²^3"`: "add brackets", `"√2"`: "sqrt(...)", `"e⁻¹"`: "exp(...)", `"sin²(1)"`: "sin(x)^2", `"10^{-3}"`: "round brackets",
		`"[1+2]*3"`: "round brackets", `"pi.^2"`: "leave out the point",
	} {
		_, err := modelfile.Read(strings.NewReader(withParameter(value)), "m.toml")
		if !errors.Is(err, model.ErrInvalid) || !strings.HasPrefix(err.Error(), "m.toml:2:") ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, and not %q", value, err, want)
		}
	}
}

func TestEveryStyleOfTOMLIsRead(t *testing.T) {
	// The Greek key is not TOML, so the rest must also come through the mending.
	const rest = "\n[parameters]\nτ = 1 # it's\n[variables.v]\nderivative = '-v'"
	for text, want := range map[string]string{
		`"""a \""" b # c"""`:            `a """ b # c`,
		`"""a # "b"""" # "`:             `a # "b"`,
		`"""""a # b"""""`:               `""a # b""`,
		`"""a\\""" # """`:               `a\`,
		"\"\"\"\na \\\n  #τ = ²\"\"\"":  "a #τ = ²",
		`''''a' # b'''' # '`:            `'a' # b'`,
		`'C:\' # '`:                     `C:\`,
		`"\"#\u03c4\U000003c4\t\\" # "`: "\"#ττ\t\\",
		`"“a” − ‘b’ ”"`:                 "“a” − ‘b’ ”",
		`""`:                            "",
	} {
		if got := read(t, "description = "+text+rest).Description; got != want {
			t.Errorf("%s gives %q", text, got)
		}
	}
	want := read(t, "[parameters]\np = 16\n[variables.v]\nderivative = 'p - v'\nrange = [0, 1]")
	for _, text := range []string{
		"parameters.p = 0x10\nvariables.v.derivative = 'p - v'\nvariables . \"v\" . 'range' = [0, 1]",
		"parameters = { \"\\u0070\" = { value = +1_6 } }\nvariables = { v = { derivative = \"p \\u002d v\", range = [0,1,] } }",
		"[ 'variables' . \"v\" ]\nderivative = '''\np - v'''\nrange = [ # ]\n  0b0, # \"\n  1E0\n]\n[variables]\n[parameters.p]\nvalue = 0o20",
		"parameters = {\n  p.value = 1.6e+01, # }\n}\n[variables]\nv.derivative = \"\"\"p \\\n  - v\"\"\"\nv.range = [-0, 1.0]",
	} {
		if got := read(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %+v", text, got)
		}
	}
}

func TestAUnitOfTimeIsKnownInAnySpelling(t *testing.T) {
	for text, want := range map[string]string{"MS": "ms", " ms.": "ms", "ｍｓ": "ms", "msec": "ms",
		"Seconds": "seconds", "s ": "s", "Days": "Days"} {
		if got := read(t, "time_unit = '"+text+"'\n"+withParameter("1")).TimeUnit; got != want {
			t.Errorf("%q gives %q", text, got)
		}
	}
}
