package property

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/model"
)

func systemOf(t *testing.T, text string) bifurcation.System {
	t.Helper()
	system, err := fokkerplanck.NewSystem(parse(t, text), fokkerplanck.SystemOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return system
}

// doubted returns the outcome for an answer that is not given plainly. A note on a conserved sum casts no doubt.
func doubted(t *testing.T, warnings []string, err error) outcome {
	t.Helper()
	if err != nil {
		t.Log(err)
		return refused
	}
	if slices.ContainsFunc(warnings, func(w string) bool { return !strings.Contains(w, "is conserved") }) {
		t.Log(warnings)
		return warned
	}
	return right
}

// A known equilibrium is in the first units, with the errors of whatever found it.
type knownEquilibrium struct {
	state, errs []float64
	unstable    int
	leading     complex128
	leadingErr  float64
}

func (c unitChange) equilibria(ctx context.Context, t *testing.T, m odeModel) ([]knownEquilibrium, outcome) {
	t.Helper()
	census, err := bifurcation.FindEquilibria(ctx, systemOf(t, c.text(m)), bifurcation.Options{Threads: 1})
	if err != nil {
		return nil, doubted(t, nil, err)
	}
	var all []knownEquilibrium
	for _, e := range census.Equilibria {
		k := knownEquilibrium{unstable: e.Unstable, leading: e.Eigenvalues[0] / complex(c.speed, 0), leadingErr: e.EigenvalueErrors[0] / c.speed}
		k.state, k.errs = c.back(e.State, e.StateError)
		all = append(all, k)
	}
	return all, doubted(t, census.Warnings, nil)
}

func within(a, aErrs, b, bErrs []float64) bool {
	for i := range a {
		if !(math.Abs(a[i]-b[i]) <= aErrs[i]+bErrs[i]) {
			return false
		}
	}
	return true
}

func sameEquilibria(t *testing.T, got, want []knownEquilibrium) {
	t.Helper()
	matches := func(w knownEquilibrium) bool {
		return slices.ContainsFunc(got, func(g knownEquilibrium) bool {
			return within(g.state, g.errs, w.state, w.errs) && g.unstable == w.unstable && cmplx.Abs(g.leading-w.leading) <= g.leadingErr+w.leadingErr
		})
	}
	if len(got) != len(want) || slices.ContainsFunc(want, func(w knownEquilibrium) bool { return !matches(w) }) {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
}

func TestEquilibriaDoNotDependOnUnits(t *testing.T) {
	t.Parallel()
	forModels(t, 40, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		m := standardModel(rng)
		want, first := sameUnits(len(m.initial)).equilibria(ctx, t, m)
		got, second := otherUnits(rng, len(m.initial)).equilibria(ctx, t, m)
		if max(first, second) == right {
			sameEquilibria(t, got, want)
		}
		return max(first, second)
	})
}

// A knownPoint has the parameter, the frequency and then the state.
type knownPoint struct {
	kind         bifurcation.Type
	criticality  bifurcation.Criticality
	values, errs []float64
}

// points traces a window some times as wide as the model's own, and returns what lies in that.
func (c unitChange) points(ctx context.Context, t *testing.T, m odeModel, widening float64) ([]knownPoint, outcome) {
	t.Helper()
	vary := model.Range{Name: "P", From: c.scale * m.from, To: c.scale * (m.from + widening*(m.to-m.from))}
	d, err := bifurcation.TraceBranches(ctx, systemOf(t, c.text(m)), vary, bifurcation.Options{Threads: 1})
	if err != nil {
		return nil, doubted(t, nil, err)
	}
	var all []knownPoint
	for _, p := range d.Points {
		state, errs := c.back(p.State, p.StateError)
		if at := p.Parameters[0] / c.scale; at < m.to {
			all = append(all, knownPoint{
				p.Type, p.Criticality, append([]float64{at, p.Omega / c.speed}, state...),
				append([]float64{p.ParametersError[0] / c.scale, p.OmegaError / c.speed}, errs...),
			})
		}
	}
	return all, doubted(t, d.Warnings, nil)
}

func samePoints(t *testing.T, got, want []knownPoint) {
	t.Helper()
	matches := func(w knownPoint) bool {
		return slices.ContainsFunc(got, func(g knownPoint) bool {
			return g.kind == w.kind && g.criticality == w.criticality && within(w.values, w.errs, g.values, g.errs)
		})
	}
	if len(got) != len(want) || slices.ContainsFunc(want, func(w knownPoint) bool { return !matches(w) }) {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
}

func TestBifurcationsDoNotDependOnUnitsOrTheWindow(t *testing.T) {
	t.Parallel()
	forModels(t, 12, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		m := standardModel(rng)
		want, first := sameUnits(len(m.initial)).points(ctx, t, m, 1)
		got, second := otherUnits(rng, len(m.initial)).points(ctx, t, m, max(1, logUniform(rng, 0.1, 1e3)))
		if max(first, second) == right {
			samePoints(t, got, want)
		}
		return max(first, second)
	})
}

// mixed hides a system of a, b and c in variables that are their sums: a = v0 - s·v1, b = v1 - s·v2, c = v2.
// It returns the model, and the map from a, b and c to the variables.
func mixed(name string, shear float64, da, db, dc string) (odeModel, func(a, b, c float64) []float64) {
	plain := strings.NewReplacer("A", fmt.Sprintf("(v0 - (%g)*v1)", shear), "B", fmt.Sprintf("(v1 - (%g)*v2)", shear), "C", "v2")
	d2 := "(" + dc + ")"
	d1 := fmt.Sprintf("(%s + (%g)*%s)", db, shear, d2)
	d0 := fmt.Sprintf("%s + (%g)*%s", da, shear, d1)
	m := odeModel{name: name, derivatives: []string{plain.Replace(d0), plain.Replace(d1), plain.Replace(d2)}, initial: []float64{0, 0, 0}}
	return m, func(a, b, c float64) []float64 { return []float64{a + shear*(b+shear*c), b + shear*c, c} }
}

// truthErrors allow for the rounding of a closed form, and of the change of units.
func truthErrors(values []float64) []float64 {
	errs := make([]float64, len(values))
	for i, value := range values {
		errs[i] = 4e-15 * (1 + math.Abs(value))
	}
	return errs
}

// The roots of a polynomial, some of them close and some far, beside a stiff or slow spiral.
func TestStatedErrorsCoverKnownEquilibria(t *testing.T) {
	t.Parallel()
	forModels(t, 40, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		roots, product := []float64{uniform(rng, -2, 2)}, "-1"
		for range rng.IntN(5) {
			roots = append(roots, roots[len(roots)-1]+logUniform(rng, 1e-3, 30))
		}
		for _, r := range roots {
			product += fmt.Sprintf("*(A - (%g))", r)
		}
		growth, omega := logUniform(rng, 1e-3, 1e3)*float64(2*rng.IntN(2)-1), logUniform(rng, 1e-2, 1e2)
		m, place := mixed("known roots", uniform(rng, -1, 1), product,
			fmt.Sprintf("%g*(B - tanh(A)) - %g*C", growth, omega), fmt.Sprintf("%g*(B - tanh(A)) + (%g)*C", omega, growth))
		var want []knownEquilibrium
		for i, r := range roots {
			slope := -1.0
			for k, other := range roots {
				if k != i {
					slope *= r - other
				}
			}
			e := knownEquilibrium{state: place(r, math.Tanh(r), 0), leading: complex(growth, omega)}
			if slope > growth {
				e.leading = complex(slope, 0)
			}
			e.errs, e.leadingErr = truthErrors(e.state), 4e-15*cmplx.Abs(e.leading)
			e.unstable = int(max(0, math.Copysign(1, slope)) + max(0, math.Copysign(2, growth)))
			want = append(want, e)
		}
		got, result := otherUnits(rng, 3).equilibria(ctx, t, m)
		if result == right {
			sameEquilibria(t, got, want)
		}
		return result
	})
}

// One of three normal forms, beside an oscillator that loses its stability at a known place.
func TestStatedErrorsCoverKnownBifurcations(t *testing.T) {
	t.Parallel()
	forModels(t, 12, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		at, omega, sign := uniform(rng, -0.9, -0.1), logUniform(rng, 1e-2, 1e2), float64(2*rng.IntN(2)-1)
		onset, criticality := uniform(rng, 0.1, 0.9), map[float64]bifurcation.Criticality{-1: bifurcation.Super, 1: bifurcation.Sub}[sign]
		form := []struct {
			formula string
			kind    bifurcation.Type
			states  []float64 // at the onset
		}{
			{"p - (%g) - A^2", bifurcation.Fold, []float64{-math.Sqrt(onset - at), math.Sqrt(onset - at)}},
			{"A*(p - (%g) - A)", bifurcation.BranchPoint, []float64{0, onset - at}},
			{"A*(p - (%g) - A^2)", bifurcation.BranchPoint, []float64{-math.Sqrt(onset - at), 0, math.Sqrt(onset - at)}},
		}[rng.IntN(3)]
		growth := fmt.Sprintf("(p - %g + (%g)*(B^2 + C^2))", onset, sign)
		m, place := mixed("normal forms", uniform(rng, -1, 1), fmt.Sprintf(form.formula, at),
			fmt.Sprintf("%s*B - %g*C", growth, omega), fmt.Sprintf("%s*C + %g*B", growth, omega))
		m.p, m.from, m.to = uniform(rng, -1, 1), -1, 1
		want := []knownPoint{{kind: form.kind, values: []float64{at, 0, 0, 0, 0}}}
		for _, a := range form.states {
			want = append(want, knownPoint{kind: bifurcation.Hopf, criticality: criticality, values: append([]float64{onset, omega}, place(a, 0, 0)...)})
		}
		for i := range want {
			want[i].errs = truthErrors(want[i].values)
		}
		got, result := otherUnits(rng, 3).points(ctx, t, m, max(1, logUniform(rng, 0.1, 1e3)))
		if result == right {
			samePoints(t, got, want)
		}
		return result
	})
}

func TestEquilibriaOfNetworksMatchSiegertAndADenseSolver(t *testing.T) {
	t.Parallel()
	forModels(t, 10, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		n, second, volt := randomNetwork(rng), logUniform(rng, 1e-6, 1e6), logUniform(rng, 1e-6, 1e6)
		census, err := bifurcation.FindEquilibria(ctx, systemOf(t, n.text(second, volt)), bifurcation.Options{Threads: 1})
		if err != nil {
			return doubted(t, nil, err)
		}
		t.Logf("%+v", n)
		// A warning about one equilibrium excuses no other.
		rates := n.rates()
		if len(census.Equilibria) != len(rates) && len(census.Warnings) == 0 {
			t.Fatalf("want the rates %g, got %+v", rates, census.Equilibria)
		}
		for i, e := range census.Equilibria {
			if len(census.Equilibria) != len(rates) || !e.Converged {
				continue
			}
			if got := e.State[0] * second; !(math.Abs(got-rates[i]) <= e.StateError[0]*second+1e-11*rates[i]+1e-250) {
				t.Errorf("the rate is %.12g ± %.2g, want %.12g", got, e.StateError[0]*second, rates[i])
			}
			n.checkSpectrum(t, rates[i], e, second)
		}
		return doubted(t, census.Warnings, nil)
	})
}

// checkSpectrum says nothing if the dense solver does not itself converge.
func (n lifNetwork) checkSpectrum(t *testing.T, rate float64, e bifurcation.Equilibrium, second float64) {
	t.Helper()
	coarse, fine := n.spectrum(rate, 40), n.spectrum(rate, 56)
	unstable := func(values []complex128) int {
		return len(slices.DeleteFunc(slices.Clone(values), func(z complex128) bool { return real(z) <= 0 }))
	}
	own := cmplx.Abs(fine[0] - linalg.Nearest(coarse, fine[0]))
	if unstable(coarse) != unstable(fine) || !(own < 1e-6*cmplx.Abs(fine[0])) {
		t.Logf("the dense solver does not converge at the rate %g", rate)
		return
	}
	got, err := e.Eigenvalues[0]*complex(second, 0), e.EigenvalueErrors[0]*second
	if e.Unstable != unstable(fine) || !(cmplx.Abs(got-fine[0]) <= err+3*own+1e-8*cmplx.Abs(got)) {
		t.Errorf("at the rate %g, %d unstable led by %.10g ± %.2g; want %d led by %.10g", rate, e.Unstable, got, err, unstable(fine), fine[0])
	}
}
