package expr

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

func parse(g *Graph, text string) (*Node, error) {
	return g.Parse(text, func(name string) (*Node, error) {
		if n := map[string]*Node{"x": g.X(), "a": g.Symbol(0), "b": g.Symbol(1)}[name]; n != nil {
			return n, nil
		}
		return nil, invalid.Errorf("unknown name %q", name)
	})
}

const a, b = 1.3, 0.4

func valueOf(g *Graph, n *Node, x float64) float64 {
	s, out := g.Tabulate(n).Sampler([]float64{x}), []float64{0}
	s.Bind([]float64{a, b})
	s.Values(out, 0)
	return out[0]
}

var cases = map[string]func(x, a, b float64) float64{
	"-x^2":                        func(x, _, _ float64) float64 { return -x * x },
	"2^-x**2":                     func(x, _, _ float64) float64 { return math.Pow(2, -x*x) },
	"1/2 + x":                     func(x, _, _ float64) float64 { return 0.5 + x },
	"a - b - x - (a - x)/b":       func(x, a, b float64) float64 { return a - b - x - (a-x)/b },
	"x^a * x^-3 + x^5":            func(x, a, _ float64) float64 { return math.Pow(x, a-3) + math.Pow(x, 5) },
	"(1 - a*sin(x) + b)/2":        func(x, a, b float64) float64 { return (1 - a*math.Sin(x) + b) / 2 },
	"(a*cos(x))*(b*tan(x))":       func(x, a, b float64) float64 { return a * b * math.Sin(x) },
	"exp(a*x) / log(2 + x)":       func(x, a, _ float64) float64 { return math.Exp(a*x) / math.Log(2+x) },
	"sqrt(abs(b - 3*x))":          func(x, _, b float64) float64 { return math.Sqrt(math.Abs(b - 3*x)) },
	"tanh(x)*cosh(x) + a*sinh(x)": func(x, a, _ float64) float64 { return (1 + a) * math.Sinh(x) },
	"atan(x*a) - erf(x - b)":      func(x, a, b float64) float64 { return math.Atan(x*a) - math.Erf(x-b) },
	"min(x, a)*max(x^2, b)":       func(x, a, b float64) float64 { return min(x, a) * max(x*x, b) },
	"heaviside(x - 1) * x":        func(x, _, _ float64) float64 { return math.Floor(min(x, 1)) * x },
	"exprel(a*x) + exprel(-x)":    func(x, a, _ float64) float64 { return math.Expm1(a*x)/(a*x) - math.Expm1(-x)/x },
	"sin(sin(x)*x + sin(x))*(x+1)*(x+1)": func(x, _, _ float64) float64 {
		return math.Sin(math.Sin(x)*(x+1)) * (x + 1) * (x + 1)
	},
}

func TestValuesAndDerivativesAgreeWithGo(t *testing.T) {
	central := &fd.Settings{Formula: fd.Central, Step: 1e-5}
	for text, f := range cases {
		g := NewGraph(1)
		n, err := parse(g, text)
		if err != nil {
			t.Fatal(text, err)
		}
		byX := g.Partial(n, g.X())
		for _, x := range []float64{0.3, 0.9, 2.2} {
			for name, pair := range map[string][2]float64{
				"value": {valueOf(g, n, x), f(x, a, b)},
				"d/dx":  {valueOf(g, byX, x), fd.Derivative(func(x float64) float64 { return f(x, a, b) }, x, central)},
				"d/da": {
					valueOf(g, g.Partial(n, g.Symbol(0)), x),
					fd.Derivative(func(a float64) float64 { return f(x, a, b) }, a, central),
				},
				"d²/dx²": {
					valueOf(g, g.Partial(byX, g.X()), x),
					fd.Derivative(func(x float64) float64 { return valueOf(g, byX, x) }, x, central),
				},
			} {
				if !(math.Abs(pair[0]-pair[1]) <= 1e-8*(1+math.Abs(pair[1]))) {
					t.Errorf("%s of %s at %g is %v, want %v", name, text, x, pair[0], pair[1])
				}
			}
		}
	}
}

func TestExprelIsSmoothThroughZero(t *testing.T) {
	for k := range 4 {
		for _, x := range []float64{0, 1e-12, -1e-7} {
			if got, want := exprel(k, x), 1/float64(k+1)+x/float64(k+2); math.Abs(got-want) > 1e-14 {
				t.Errorf("derivative %d at %g is %v, want %v", k, x, got, want)
			}
		}
	}
}

func TestFieldsStayOutOfTheShapes(t *testing.T) {
	g := NewGraph(1)
	drift, _ := parse(g, "(1 - a*sin(x) + b)/a")
	mean, _ := parse(g, "1/a - sin(x)")
	if table := g.Tabulate(drift, mean); table.ShapeCount != 1 || len(table.ShapeSlots) != 0 {
		t.Errorf("%d shapes in the symbols %v, want sin(x) alone", table.ShapeCount, table.ShapeSlots)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"": "empty", "sinn(x)": "did you mean sin?", "sin(x, a)": "one argument", "x > 1": "not arithmetic",
		"(x + 1": "character", "c": `unknown name "c"`, `"text"`: "not arithmetic", "x.y": "not arithmetic",
	} {
		if _, err := parse(NewGraph(1), text); !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestAHeldSamplerTakesNewParametersOnlyAfterAHold(t *testing.T) {
	g := NewGraph(1) // a is a parameter, and b is not
	n, err := parse(g, "a*sin(a*x) + b")
	if err != nil {
		t.Fatal(err)
	}
	s, out := g.Tabulate(n).Sampler([]float64{0.5}), []float64{0}
	for _, c := range []struct {
		hold       bool
		a, b, want float64
	}{{true, 1, 2, math.Sin(0.5) + 2}, {false, 3, 4, math.Sin(0.5) + 4}, {true, 3, 4, 3*math.Sin(1.5) + 4}} {
		if c.hold {
			s.Hold()
		}
		s.Bind([]float64{c.a, c.b})
		if s.Values(out, 0); math.Abs(out[0]-c.want) > 1e-14 || s.Still() {
			t.Errorf("%+v gives %v, and still is %v", c, out[0], s.Still())
		}
	}
}
