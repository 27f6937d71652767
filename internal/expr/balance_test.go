package expr

import (
	"math"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
)

func mustParse(t *testing.T, g *Graph, text string) *Node {
	t.Helper()
	n, err := parse(g, text)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestScalesComeFromSumsAndArguments(t *testing.T) {
	for text, want := range map[string][2]float64{
		"tanh(a/1e-6) + b/40":           {1e-6, 40},
		"a*b/3 - a/5e4 + 1":             {5e4, 6e-5},
		"exp((a - 2e9 + 2e9)/7) - b^2":  {7, 1},
		"1 - a - b + 1e-40*a*b + a^2*b": {1, 1},
	} {
		balance := NewBalance([]float64{0, 0}, 2)
		balance.Vary(0, balance.Sought(0))
		balance.Vary(1, balance.Sought(1))
		balance.Read(mustParse(t, NewGraph(0), text))
		for i, scale := range balance.Scales() {
			reference.Near(t, text, math.Log10(scale), math.Log10(want[i]), 1)
		}
	}
}

func TestRemovableQuotientsHaveTheirLimitsAndSlopes(t *testing.T) {
	// The parameter is a, and the quotients are 0/0 at b = 3.
	for text, want := range map[string][2]float64{
		"0.28*(b - 3)/(exp((b - 3)/5) - 1)":       {1.4, -0.14},
		"a/(1 - exp(-(b - a - 1)/4))*(1 + a - b)": {-8, -1},
		"(b - 3)*b/(2*(exp(6 - 2*b) - 1))":        {-0.75, -1},
	} {
		g := NewGraph(1)
		n := g.RemoveSingularities(mustParse(t, g, text))
		got := Compile(n, g.Partial(n, g.Symbol(1))).Machine(0).Scalars([]float64{2, 3})
		reference.Near(t, text, got[0], want[0], 1e-14)
		reference.Near(t, "the slope of "+text, got[1], want[1], 1e-14)
	}
	g := NewGraph(1)
	if pole := mustParse(t, g, "(b - 3.000001)/(exp(b - 3) - 1)"); g.RemoveSingularities(pole) != pole {
		t.Error("a true pole was removed")
	}
}

func TestASaturatedSigmoidHasASlope(t *testing.T) {
	g := NewGraph(1)
	n := g.AvoidOverflow(mustParse(t, g, "a/(1 + exp(-1000*b))"))
	slope := Compile(g.Partial(n, g.Symbol(1))).Machine(0)
	reference.Near(t, "far out", slope.Scalars([]float64{2, -5})[0], 0, 1e-200)
	reference.Near(t, "in the middle", slope.Scalars([]float64{2, 0})[0], 500, 1e-12)
}
