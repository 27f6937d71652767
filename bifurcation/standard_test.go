package bifurcation_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

func standard(t *testing.T, name string, values settings) bifurcation.System {
	t.Helper()
	m, err := modelfile.Load(reference.Path(t, "models/"+name+".toml"))
	if err != nil {
		t.Fatal(err)
	}
	return systemOf(t, m, values)
}

func equilibriaOf(t *testing.T, system bifurcation.System, mentions ...string) []bifurcation.Equilibrium {
	t.Helper()
	census, err := bifurcation.FindEquilibria(t.Context(), system, bifurcation.Options{})
	if err != nil {
		t.Fatal(err)
	}
	mentionsOnly(t, census.Warnings, mentions)
	return census.Equilibria
}

// mentionsOnly wants one warning for each phrase, and no other.
func mentionsOnly(t *testing.T, warnings, phrases []string) {
	t.Helper()
	if !slices.EqualFunc(warnings, phrases, strings.Contains) {
		t.Errorf("the warnings are %q, want %q", warnings, phrases)
	}
}

// The rates are roots of Siegert's equation, and the eigenvalues zeros of the exact linear response.
func TestFastUnstableModesOfNetworksAreFound(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name     string
		values   settings
		rate     float64
		unstable []float64
	}{
		{"balanced", settings{"g": 1, "eta": 0.6}, 0.00396096, at(8.0783563)},
		{"excitatory", settings{"K": 400, "muext": 5}, 0.06133785, at(36.6396)},
		{"balanced", settings{"g": 5, "eta": 0.5, "J": 0.8}, 0.00679959, at(78.4897, 1.46681)},
	} {
		census, err := bifurcation.FindEquilibria(t.Context(), standard(t, c.name, c.values), bifurcation.Options{})
		if err != nil {
			t.Fatal(err)
		}
		i := slices.IndexFunc(census.Equilibria, func(e bifurcation.Equilibrium) bool { return math.Abs(e.State[len(e.State)-1]-c.rate) < 1e-8 })
		if len(census.Equilibria) != 3 || i < 0 || census.Equilibria[i].Unstable != len(c.unstable) {
			t.Fatalf("%s with %v: got %+v", c.name, c.values, census.Equilibria)
		}
		for k, want := range c.unstable {
			reference.Near(t, c.name, real(census.Equilibria[i].Eigenvalues[k]), want, 3e-6*want)
		}
	}
}

func TestRatesThatSpanDecadesAreAllFound(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name   string
		values settings
		rate   int // among the observables
		rates  []float64
		digits float64
	}{
		{"balanced", settings{"g": 4.5, "J": 0.5, "CE": 4000, "eta": 0.6}, 1, at(4.3986e-6, 1.02976e-5, 0.00720942), 2e-5},
		{"balanced", settings{"g": 4.5, "J": 0.5, "CE": 4000, "eta": 0.59}, 1, at(1.33535e-6, math.NaN(), math.NaN()), 1e-5},
		{"inhibitory", settings{"muext": 600, "K": 48000, "ts": 5, "sigma": 3, "tref": 2}, 0, at(0.01212682592), 1e-9},
	} {
		var rates []float64
		for _, e := range equilibriaOf(t, standard(t, c.name, c.values)) {
			rates = append(rates, e.State[c.rate])
		}
		if slices.Sort(rates); len(rates) != len(c.rates) {
			t.Fatalf("%s with %v has the rates %v", c.name, c.values, rates)
		}
		for i, want := range c.rates {
			if !math.IsNaN(want) {
				reference.Near(t, c.name, rates[i], want, c.digits*want)
			}
		}
	}
}

func TestKinksAndRemovableQuotientsHideNoEquilibrium(t *testing.T) {
	t.Parallel()
	boxes := equilibriaOf(t, standard(t, "kinked-two-box", nil))
	if len(boxes) != 3 || boxes[2].Unstable != 0 || len(equilibriaOf(t, standard(t, "kinked-two-box", settings{"e2": 0.5}))) != 1 {
		t.Fatalf("got %+v", boxes)
	}
	reference.Near(t, "T", boxes[2].State[0], 2.8778977, 1e-7)
	reference.Near(t, "S", boxes[2].State[1], 2.9203253, 1e-7)
	rest := equilibriaOf(t, standard(t, "removable-quotient", nil))
	if len(rest) != 1 {
		t.Fatalf("got %+v", rest)
	}
	reference.Near(t, "m", rest[0].State[1], 1.4, rest[0].StateError[1])
}

func TestConservedSumsKeepTheirInitialValues(t *testing.T) {
	t.Parallel()
	// B = C and A = B², so that B² + 2B = 102.
	b := math.Sqrt(103) - 1
	found := equilibriaOf(t, standard(t, "conserved-total", nil), "sum of A, B, C is conserved")
	if len(found) != 2 || found[0].Unstable != 0 || len(found[0].Eigenvalues) != 2 {
		t.Fatalf("got %+v", found)
	}
	reference.Near(t, "A", found[0].State[0], b*b, found[0].StateError[0])
	// The weights move with the parameter: u + p·v stays at 1 + p, and u = 2v.
	m := &model.Model{Parameters: []model.Parameter{{Name: "p", Value: 1}}, Variables: []model.Variable{
		{Name: "u", Derivative: "p*(2*v - u)", Initial: 1}, {Name: "v", Derivative: "u - 2*v", Initial: 1},
	}}
	d, err := bifurcation.TraceBranches(t.Context(), systemOf(t, m, nil), model.Range{Name: "p", From: 0.5, To: 3}, bifurcation.Options{})
	if err != nil || len(d.Curves) != 1 {
		t.Fatalf("got %+v, %v", d, err)
	}
	for _, v := range d.Curves[0].Vertices {
		reference.Near(t, "v", v.State[1], (1+v.Parameters[0])/(2+v.Parameters[0]), 1e-10)
	}
}

func TestTheSynchronousRingOfKuramotoIsListed(t *testing.T) {
	t.Parallel()
	found := equilibriaOf(t, standard(t, "kuramoto", nil), "continuum")
	ring := slices.IndexFunc(found, func(e bifurcation.Equilibrium) bool { return e.Unstable == 0 })
	if len(found) != 2 || ring < 0 {
		t.Fatalf("got %+v", found)
	}
	// It solves R = I₁(3R)/I₀(3R).
	reference.Near(t, "the order", math.Hypot(found[ring].State[0], found[ring].State[1]), 0.7241587, 1e-7)
}

func TestBranchesOfStandardModels(t *testing.T) {
	t.Parallel()
	fold, crossing, hopf := bifurcation.Fold, bifurcation.BranchPoint, bifurcation.Hopf
	type known struct {
		kind    bifurcation.Type
		at, tol float64 // the tolerance is that of the reference value
	}
	columnPoints := []known{{fold, -41.3014105, 1e-7}, {hopf, -12.1474923, 1e-7}, {hopf, 89.829108, 1e-6}, {fold, 113.586273213, 1e-9}, {hopf, 315.696428, 1e-6}}
	for _, c := range []struct {
		name     string
		values   settings
		vary     model.Range
		points   []known
		mentions []string
	}{
		{"balanced", settings{"g": 4.5, "J": 0.5, "CE": 4000}, model.Range{Name: "eta", From: 0.5, To: 0.7}, []known{{fold, 0.60117679605, 1e-11}}, nil},
		{"clipped-rate", nil, model.Range{Name: "I", From: -2, To: 1}, []known{{fold, -1, 0}, {fold, 0, 0}}, nil},
		{"micromolar-switch", nil, model.Range{Name: "k1", From: 2, To: 15}, []known{{fold, 6, 0}}, nil},
		{"column-s", nil, model.Range{Name: "p", From: -100, To: 400}, columnPoints, nil},
		{"column-ms", nil, model.Range{Name: "p", From: -1e9, To: 1e9}, columnPoints, nil},
		// The last two are where 3u(1 - u) = p(1 - exp(-5u)) at u = 1/3, and the greatest such p.
		{"harvest", nil, model.Range{Name: "p", From: 0.1, To: 1}, []known{
			{crossing, 0.6, 0}, {hopf, 0.6715938475, 1e-10}, {crossing, 2. / 3 / -math.Expm1(-5./3), 0}, {fold, 0.8329293222, 1e-10},
		}, nil},
		// The folds are the extremes of p1 = u1/(1 - u1)·exp(-14·u1/3).
		{"reactor", nil, model.Range{Name: "p1", From: 0, To: 0.3}, []known{{fold, 0.0889318462, 1e-10}, {fold, 0.1057389783, 1e-10}, {hopf, 0.130900045, 1e-9}}, nil},
		{"two-state", nil, model.Range{Name: "k", From: 0.5, To: 3}, nil, []string{"conserved"}},
		{"kinked-two-box", nil, model.Range{Name: "e2", From: 0, To: 2}, []known{{fold, 0.9, 0}, {fold, 1.2201153172, 1e-10}}, nil},
		{"runaway", nil, model.Range{Name: "b", From: 0, To: 3}, []known{{fold, 2.10096776046, 1e-11}}, []string{"left at b = 1.0"}},
		{"kuramoto", nil, model.Range{Name: "K", From: 0, To: 4}, []known{{crossing, 2, 0}}, []string{"together near K = 2", "continuum"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			d, err := bifurcation.TraceBranches(t.Context(), standard(t, c.name, c.values), c.vary, bifurcation.Options{})
			if err != nil || len(d.Points) != len(c.points) {
				t.Fatalf("got %+v, %v", d.Points, err)
			}
			mentionsOnly(t, d.Warnings, c.mentions)
			for i, p := range d.Points {
				if p.Type != c.points[i].kind {
					t.Errorf("the point at %g is a %s", p.Parameters[0], p.Type)
				}
				reference.Near(t, string(p.Type), p.Parameters[0], c.points[i].at, c.points[i].tol+p.ParametersError[0])
			}
		})
	}
}

func TestTheBranchOfAQuadraticNetworkEnds(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes some seconds")
	}
	t.Parallel()
	d, err := bifurcation.TraceBranches(t.Context(), standard(t, "qif", nil), model.Range{Name: "eta", From: -8, To: 0}, bifurcation.Options{Slices: 3})
	// The folds are the extremes of eta = mu - 15·r(mu), with the rate r by quadrature.
	if clean(t, d, err); len(d.Curves) != 1 || !hasPoint(d, bifurcation.Fold, 1e-6, -1.92239709) || !hasPoint(d, bifurcation.Fold, 1e-6, -5.70883179) {
		t.Errorf("got %+v", d.Points)
	}
}

// The folds of r = clip(q·r + p) are its two corners, for as long as q is above 1.
func TestFoldsAtCornersMakeCurves(t *testing.T) {
	t.Parallel()
	x, y := model.Range{Name: "p", From: -3, To: 1}, model.Range{Name: "q", From: 0, To: 3}
	d, err := bifurcation.TraceCurves(t.Context(), ode(t, "-u + min(1, max(0, q*u + p))"), x, y, bifurcation.Options{})
	if err != nil || len(d.Curves) != 2 {
		t.Fatalf("got %+v, %v", d, err)
	}
	for _, c := range d.Curves {
		least := math.Inf(1)
		for _, v := range c.Vertices {
			reference.Near(t, "the input", v.Parameters[1]*v.State[0]+v.Parameters[0], math.Round(v.State[0]), 1e-9)
			least = min(least, v.Parameters[1])
		}
		reference.Near(t, "the end", least, 1, 1e-3)
	}
}

func TestWhatCannotBeDecidedIsSaid(t *testing.T) {
	t.Parallel()
	for phrase, system := range map[string]bifurcation.System{
		"degenerate":  ode(t, "p - (u - 0.3)^2"),
		"not decided": ode(t, "v", "-u"),
		"a range":     ode(t, "sin(u)"),
	} {
		census, err := bifurcation.FindEquilibria(t.Context(), system, bifurcation.Options{})
		if err != nil || len(census.Equilibria) == 0 {
			t.Fatalf("%s: got %+v, %v", phrase, census, err)
		}
		mentionsOnly(t, census.Warnings, []string{phrase})
	}
	d, err := bifurcation.TraceBranches(t.Context(), ode(t, "p - u + heaviside(u)"), model.Range{Name: "p", From: -2, To: 1}, bifurcation.Options{})
	if err != nil || len(d.Curves) != 2 || len(d.Points) > 0 {
		t.Fatalf("got %+v, %v", d, err)
	}
	mentionsOnly(t, d.Warnings, []string{"jumps", "jumps"})
}

func TestTheNoiseOfAVariableIsSaidToBeLeftOut(t *testing.T) {
	t.Parallel()
	m := &model.Model{Variables: []model.Variable{{Name: "u", Derivative: "-u", Noise: "0.1"}}}
	equilibriaOf(t, systemOf(t, m, nil), "noise of u is left out")
}

func modelOf(t *testing.T, text string) bifurcation.System {
	t.Helper()
	m, err := modelfile.Read(strings.NewReader(text), "model.toml")
	if err != nil {
		t.Fatal(err)
	}
	return systemOf(t, m, nil)
}

// The switch of Goldbeter and Koshland rests within K of a pole, at the root of a quadratic.
func TestAnEquilibriumBesideAPoleIsFound(t *testing.T) {
	t.Parallel()
	for _, k := range at(5e-3, 1e-4, 1e-6) {
		const v = 2
		b := 1 - v + k*(1+v)
		want := 2 * v * k / (b + math.Sqrt(b*b-4*(1-v)*v*k))
		found := equilibriaOf(t, ode(t, fmt.Sprintf("2*(1 - u)/(%g + 1 - u) - u/(%[1]g + u)", k)))
		if len(found) != 2 {
			t.Fatalf("with K = %g, got %+v", k, found)
		}
		reference.Near(t, "the active share", found[1].State[0], want, 1e-9)
	}
}

// A slow oscillator, and a Bogdanov-Takens normal form, each beside a variable that is far faster.
func TestFastVariablesHideNoSlowBifurcation(t *testing.T) {
	t.Parallel()
	d, err := bifurcation.TraceBranches(t.Context(), ode(t, "1e-3*((p - 0.3)*u - v - w^3)", "1e-3*u", "1e6*(u - w)"),
		model.Range{Name: "p", From: -1, To: 1}, bifurcation.Options{})
	checkPoints(t, "Hopf", clean(t, d, err), []expected{{bifurcation.Hopf, at(0.3), bifurcation.Super}})
	x, y := model.Range{Name: "p", From: -1, To: 1}, model.Range{Name: "q", From: -1, To: 1}
	d, err = bifurcation.TraceCurves(t.Context(), ode(t, "v", "p - 0.1 + (q - 0.2)*u + u^2 - u*v", "1e-5*(u - w)", "1e5*(u - z)"), x, y, bifurcation.Options{})
	if clean(t, d, err); len(d.Points) != 1 || !hasPoint(d, bifurcation.BogdanovTakens, d.Points[0].ParametersError[1], 0.1, 0.2) {
		t.Errorf("got %+v", d.Points)
	}
}

func TestAFamilyOfCentresHasNoHopfPoint(t *testing.T) {
	t.Parallel()
	d, err := bifurcation.TraceBranches(t.Context(), ode(t, "u*(p - 0.7*v)", "v*(0.3*u - 1.1)"), model.Range{Name: "p", From: 0.5, To: 2}, bifurcation.Options{})
	if err != nil || len(d.Points) > 0 {
		t.Fatalf("got %+v, %v", d, err)
	}
	mentionsOnly(t, d.Warnings, []string{"centre"})
}

// Far below rest the gates of Hodgkin and Huxley are 1e45 times as fast as the leak, which alone sets the voltage.
func TestEigenvaluesThatSpanDecadesKeepTheirSigns(t *testing.T) {
	t.Parallel()
	m := model.HodgkinHuxley()
	m.Variables[0].Min = -3000
	found := equilibriaOf(t, systemOf(t, m, settings{"I": -600}))
	if len(found) != 1 || found[0].Unstable != 0 {
		t.Fatalf("got %+v", found)
	}
	reference.Near(t, "V", found[0].State[0], 10.613-600/0.3, 1e-9)
	reference.Near(t, "the leading eigenvalue", real(found[0].Eigenvalues[0]), -0.3, 1e-9)
}

func TestAnInitialValueInOtherUnitsHidesNothing(t *testing.T) {
	t.Parallel()
	found := equilibriaOf(t, modelOf(t, "[variables.c]\nderivative = '2e-8 + 1e-6*c^2/(9e-14 + c^2) - 1.6*c'\ninitial = 500"))
	if len(found) != 3 || found[1].Unstable != 1 {
		t.Errorf("got %+v", found)
	}
}

// The uniform state of Kuramoto and Daido has the double eigenvalue K/2 - 1 from its first harmonic.
func TestBothOfADoubleEigenvalueAreCounted(t *testing.T) {
	t.Parallel()
	system := modelOf(t, `[parameters]
K = 2
[populations.P]
domain = "circle"
drift = "K*(S*cos(x) - C*sin(x)) + 3*(S2*cos(2*x) - C2*sin(2*x))"
noise = "sqrt(2)"
means = { C = "cos(x)", S = "sin(x)", C2 = "cos(2*x)", S2 = "sin(2*x)" }`)
	d, err := bifurcation.TraceBranches(t.Context(), system, model.Range{Name: "K", From: 2.2, To: 2.4}, bifurcation.Options{Slices: 2})
	if err != nil || math.Abs(d.Curves[0].Vertices[0].State[0]) > 1e-9 {
		t.Fatalf("got %+v, %v", d, err)
	}
	for _, v := range d.Curves[0].Vertices {
		if v.Unstable != 2 {
			t.Errorf("%d are unstable at K = %g", v.Unstable, v.Parameters[0])
		}
	}
}

// The slowest mode of Desai and Zwanzig's model lives where the other well has just vanished, far from the density.
// Its eigenvalue is from the equation in Schrödinger's form.
func TestASlowModeUnderTheDensityIsFound(t *testing.T) {
	t.Parallel()
	found := equilibriaOf(t, modelOf(t, `[populations.P]
domain = "interval"
drift = "x - x^3 + 0.3*(m - x)"
noise = "sqrt(0.02)"
upper = 6
means = { m = "x" }`))
	if len(found) != 3 {
		t.Fatalf("got %+v", found)
	}
	reference.Near(t, "in the lower well", real(found[0].Eigenvalues[0]), -0.356318, 1e-6)
	reference.Near(t, "in the upper well", real(found[2].Eigenvalues[0]), -0.356318, 1e-6)
}
