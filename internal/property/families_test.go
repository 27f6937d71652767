package property

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// An odeModel is a system of variables with one parameter, p, in the units in which it was written.
type odeModel struct {
	name        string
	derivatives []string // of v0, v1, ...
	initial     []float64
	p, from, to float64
}

// drawn fills each {lo:hi} of some formulas with a random number. A name before it, as in {a=1:2}, keeps it for {a}.
func drawn(rng *rand.Rand, formulas ...string) []string {
	named := map[string]string{}
	filled := make([]string, len(formulas))
	for i, formula := range formulas {
		for strings.Contains(formula, "{") {
			before, rest, _ := strings.Cut(formula, "{")
			slot, after, _ := strings.Cut(rest, "}")
			if _, known := named[slot]; !known || strings.Contains(slot, ":") {
				name, span, hasName := strings.Cut(slot, "=")
				if !hasName {
					span = slot
				}
				var lo, hi float64
				_, _ = fmt.Sscanf(span, "%g:%g", &lo, &hi) // a mistake here fails the test, as a model of zeros
				slot, named[name] = name, fmt.Sprintf("(%.6g)", uniform(rng, lo, hi))
			}
			formula = before + named[slot] + after
		}
		filled[i] = formula
	}
	return filled
}

// standardModels are the field's own, with ranges of their constants.
var standardModels = []odeModel{
	{"FitzHugh-Nagumo", []string{"v0 - v0^3/3 - v1 + p", "{0.02:0.3}*(v0 + {0:0.8} - {0.3:2.5}*v1)"}, []float64{0, 0}, 0, -2, 2},
	{"Wilson-Cowan", []string{
		"-v0 + 1/(1 + exp(-({8:16}*v0 - {6:12}*v1 + p)))", "(-v1 + 1/(1 + exp(-({8:14}*v0 - {0:3}*v1 - {3:8}))))/{0.5:3}",
	}, []float64{0.1, 0.1}, 0, -8, 4},
	{"Brusselator", []string{"{0.5:2} - (p + 1)*v0 + v0^2*v1", "p*v0 - v0^2*v1"}, []float64{1, 1}, 0, 0.2, 7},
	{"Lorenz", []string{"{8:14}*(v1 - v0)", "v0*(p - v2) - v1", "v0*v1 - {1:3}*v2"}, []float64{1, 1, 1}, 0, 0.1, 40},
	{"Hindmarsh-Rose", []string{
		"v1 - v0^3 + {2.6:3.2}*v0^2 - v2 + p", "1 - 5*v0^2 - v1", "{0.001:0.02}*({0.5:4}*(v0 + 1.6) - v2)",
	}, []float64{-1, -5, 0}, 0, -2, 8},
	{"toggle switch", []string{"p/(1 + v1^2) - v0", "{2:10}/(1 + v0^4) - v1"}, []float64{1, 1}, 0, 0.5, 20},
	{"Stommel", []string{"{2:4} - v0*(1 + abs(v0 - v1))", "p - v1*({0.1:0.5} + abs(v0 - v1))"}, []float64{1, 1}, 0, 0, 2},
	{"threshold-linear", []string{
		"-v0 + min(1, max(0, {1.2:1.9}*v0 - {0:0.3}*v1 + p))", "{2:5}*(-v1 + max(0, {0.2:0.6}*v0 - 0.05))",
	}, []float64{0.5, 0.5}, 0, -2, 1},
	{"Rosenzweig-MacArthur", []string{"v0*(1 - v0/p) - v0*v1/(1 + v0)", "{0.3:0.8}*v0*v1/(1 + v0) - {0.05:0.2}*v1"}, []float64{1, 1}, 0, 0.02, 8},
	{"Montbrio-Pazo-Roxin", []string{
		"1/pi + 2*v0*v1", "v1^2 + p + {-30:25}*v2 - (pi*v0)^2", "(v0 - v2)/{0.1:2}",
	}, []float64{0.1, -1, 0.1}, 0, -10, 10},
	{"phosphorylation cycle", []string{
		"-(p + {f=4:12}*v1^2)*v0/({k=0.02:0.3} + v0) + {g=2:4}*v1/({k} + v1)", "(p + {f}*v1^2)*v0/({k} + v0) - {g}*v1/({k} + v1)",
	}, []float64{0.7, 0.3}, 0, 0.05, 4},
	{"Morris-Lecar", []string{
		"(p - {4:4.6}*0.5*(1 + tanh((v0 + 1.2)/18))*(v0 - 120) - 8*v1*(v0 + 84) - 2*(v0 + 60))/20",
		"{0.03:0.2}*(0.5*(1 + tanh((v0 - {h=2:14})/{w=15:30})) - v1)*cosh((v0 - {h})/(2*{w}))",
	}, []float64{-60, 0}, 0, -20, 250},
}

func standardModel(rng *rand.Rand) odeModel {
	m := standardModels[rng.IntN(len(standardModels))]
	m.derivatives, m.p = drawn(rng, m.derivatives...), uniform(rng, m.from, m.to)
	return m
}

// A unitChange writes a model in the variables Vi = factor·vi + offset, in another order, with the parameter P = scale·p
// and all rates multiplied by speed.
type unitChange struct {
	factors, offsets []float64
	order            []int
	scale, speed     float64
}

func sameUnits(n int) unitChange {
	c := unitChange{offsets: make([]float64, n), scale: 1, speed: 1}
	for i := range n {
		c.factors, c.order = append(c.factors, 1), append(c.order, i)
	}
	return c
}

func otherUnits(rng *rand.Rand, n int) unitChange {
	c := unitChange{order: rng.Perm(n), scale: logUniform(rng, 1e-6, 1e6), speed: logUniform(rng, 1e-6, 1e6)}
	for range n {
		factor := logUniform(rng, 1e-6, 1e6)
		c.factors = append(c.factors, factor)
		c.offsets = append(c.offsets, factor*logUniform(rng, 1, 1e3)*float64(rng.IntN(3)-1))
	}
	return c
}

func (c unitChange) text(m odeModel) string {
	var b strings.Builder
	fmt.Fprintf(&b, "# %s\n[parameters]\nP = %g\n[definitions]\np = \"P/%g\"\n", m.name, c.scale*m.p, c.scale)
	for i := range m.derivatives {
		fmt.Fprintf(&b, "v%d = \"(V%[1]d - (%g))/%g\"\n", i, c.offsets[i], c.factors[i])
	}
	for _, i := range c.order {
		fmt.Fprintf(&b, "[variables.V%d]\nderivative = \"%g*(%s)\"\ninitial = %.17e\n",
			i, c.speed*c.factors[i], m.derivatives[i], c.factors[i]*m.initial[i]+c.offsets[i])
	}
	return b.String()
}

// back returns a state and its errors in the first units and order.
func (c unitChange) back(state, errs []float64) (values, errors []float64) {
	values, errors = make([]float64, len(state)), make([]float64, len(state))
	for at, i := range c.order {
		values[i], errors[i] = (state[at]-c.offsets[i])/c.factors[i], errs[at]/c.factors[i]
	}
	return values, errors
}
