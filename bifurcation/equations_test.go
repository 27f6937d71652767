package bifurcation_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

// ode has the variables u, v, w and z, and the parameters p and q.
func ode(t *testing.T, derivatives ...string) bifurcation.System {
	t.Helper()
	m := &model.Model{Parameters: []model.Parameter{{Name: "p"}, {Name: "q"}}}
	for i, derivative := range derivatives {
		m.Variables = append(m.Variables, model.Variable{Name: "uvwz"[i : i+1], Derivative: derivative})
	}
	return systemOf(t, m, nil)
}

type expected struct {
	kind        bifurcation.Type
	at          []float64
	criticality bifurcation.Criticality
}

func checkPoints(t *testing.T, name string, d *bifurcation.Diagram, want []expected) {
	t.Helper()
	if len(d.Points) != len(want) {
		t.Errorf("%s: want %v, got %+v", name, want, d.Points)
		return
	}
	for i, p := range d.Points {
		if p.Type != want[i].kind || p.Criticality != want[i].criticality {
			t.Errorf("%s: want %v, got %+v", name, want[i], p)
		}
		for k, value := range want[i].at {
			reference.Near(t, name, p.Parameters[k], value, 1e-7)
		}
	}
}

func at(values ...float64) []float64 { return values }

func TestBranchesOfKnownSystems(t *testing.T) {
	t.Parallel()
	hopf, fold, crossing := bifurcation.Hopf, bifurcation.Fold, bifurcation.BranchPoint
	for name, c := range map[string]struct {
		system   bifurcation.System
		from, to float64
		branches int
		points   []expected
	}{
		"FitzHugh-Nagumo": {ode(t, "u - u^3/3 - v + p", "0.08*(u - 0.8*v)"), -2, 2, 1, []expected{
			{hopf, at(-0.5437186625), bifurcation.Sub}, {hopf, at(0.5437186625), bifurcation.Sub},
		}},
		"Lorenz": {ode(t, "10*(v - u)", "u*(p - w) - v", "u*v - 8/3*w"), 0, 30, 2, []expected{
			{crossing, at(1), ""}, {hopf, at(470. / 19), bifurcation.Sub}, {hopf, at(470. / 19), bifurcation.Sub},
		}},
		"transcritical":     {ode(t, "u*(p - 0.3 - u)"), -1, 1, 2, []expected{{crossing, at(0.3), ""}}},
		"an imperfect one":  {ode(t, "u*(p - u) + 1e-6"), -1, 1, 2, nil},
		"an isola":          {ode(t, "0.09 - u^2 - p^2"), -1, 1, 1, []expected{{fold, at(-0.3), ""}, {fold, at(0.3), ""}}},
		"a neutral saddle":  {ode(t, "p*u + v", "u"), -1, 1, 1, nil},
		"two close folds":   {ode(t, "p + 3e-4*u - u^3"), -1, 1, 1, []expected{{fold, at(-2e-6), ""}, {fold, at(2e-6), ""}}},
		"a narrow range":    {ode(t, "p - 1 - u^2"), 1 - 1e-6, 1 + 1e-6, 1, []expected{{fold, at(1), ""}}},
		"a run to infinity": {ode(t, "1 - p*u"), -1, 1, 2, nil},
		"a brief instability": {ode(t, "(1e-6 - (p - 0.123)^2)*u - v - u^3", "u"), -1, 1, 1, []expected{
			{hopf, at(0.122), bifurcation.Super}, {hopf, at(0.124), bifurcation.Super},
		}},
	} {
		d, err := bifurcation.TraceBranches(t.Context(), c.system, model.Range{Name: "p", From: c.from, To: c.to}, bifurcation.Options{})
		if err != nil || len(d.Warnings) > 0 || len(d.Curves) != c.branches {
			t.Errorf("%s: want %d branches, got %d, with %v and %q", name, c.branches, len(d.Curves), err, d.Warnings)
			continue
		}
		checkPoints(t, name, d, c.points)
	}
}

func TestRealEigenvaluesThatCrossTogetherAreNoHopfPoint(t *testing.T) {
	t.Parallel()
	d, err := bifurcation.TraceBranches(t.Context(), ode(t, "(p - 0.1)*u", "2*(p - 0.1)*v"), model.Range{Name: "p", From: -1, To: 1}, bifurcation.Options{})
	if err != nil || slices.ContainsFunc(d.Points, func(p bifurcation.Point) bool { return p.Type == bifurcation.Hopf }) {
		t.Fatalf("got %+v, %v", d.Points, err)
	}
	if !strings.Contains(strings.Join(d.Warnings, ""), "together near p = 0.1") {
		t.Errorf("the crossing is not mentioned in %q", d.Warnings)
	}
}

func TestCurvesOfNormalForms(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		system bifurcation.System
		curves int
		closed bool
		points []expected
	}{
		"cusp":            {ode(t, "p - 0.1 + (q - 0.2)*u - u^3"), 1, false, []expected{{bifurcation.Cusp, at(0.1, 0.2), ""}}},
		"Bogdanov-Takens": {ode(t, "v", "p - 0.1 + (q - 0.2)*u + u^2 - u*v"), 2, false, []expected{{bifurcation.BogdanovTakens, at(0.1, 0.2), ""}}},
		// The quadratic terms add 1/8 to the cubic coefficient, 3q/8.
		"generalized Hopf":      {ode(t, "(p - 0.1)*u - v + u^2 + u*v + q*u^3", "u"), 1, false, []expected{{bifurcation.GeneralizedHopf, at(0.1, -1./3), ""}}},
		"zero-Hopf":             {ode(t, "(q - 0.2 + w)*u - v - u^3", "u", "p - 0.1 - w^2"), 2, false, []expected{{bifurcation.ZeroHopf, at(0.1, 0.2), ""}}},
		"double Hopf":           {ode(t, "(p - 0.1)*u - v - u^3", "u", "(q - 0.2 + p/10)*w - 3*z - w^3", "w"), 2, false, []expected{{bifurcation.DoubleHopf, at(0.1, 0.19), ""}}},
		"a curve of pitchforks": {ode(t, "(p - q^2/2)*u - u^3"), 1, false, nil},
		"a ring of Hopfs":       {ode(t, "(0.3 - p^2 - q^2)*u - v - u^3", "u"), 1, true, nil},
	} {
		x, y := model.Range{Name: "p", From: -1, To: 1}, model.Range{Name: "q", From: -1, To: 1}
		d, err := bifurcation.TraceCurves(t.Context(), c.system, x, y, bifurcation.Options{})
		if err != nil || len(d.Warnings) > 0 || len(d.Curves) != c.curves || d.Curves[0].Closed != c.closed {
			t.Errorf("%s: want %d curves, got %d, with %v and %q", name, c.curves, len(d.Curves), err, d.Warnings)
			continue
		}
		checkPoints(t, name, d, c.points)
	}
}

func TestManyAndCloseEquilibriaAreAllFound(t *testing.T) {
	t.Parallel()
	for want, system := range map[int]bifurcation.System{
		0: ode(t, "1 + u^2"),
		3: ode(t, "(u - 1)*(u - 1.0001)*(u + 400)", "u - v"),
		9: ode(t, "u - u^3 + 0.01*v", "4*v - v^3"),
		7: ode(t, "sin(u) - v", "v - u/10"),
	} {
		census, err := bifurcation.FindEquilibria(t.Context(), system, bifurcation.Options{})
		if err != nil || len(census.Equilibria) != want {
			t.Errorf("want %d equilibria, got %+v, %v", want, census, err)
		}
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	t.Parallel()
	var first *bifurcation.Diagram
	for _, threads := range []int{1, 7} {
		d, err := bifurcation.TraceCurves(t.Context(), systemOf(t, model.Rotators(), nil),
			model.Range{Name: "D", From: 0.1, To: 0.3}, model.Range{Name: "gext", From: 0.5, To: 1}, bifurcation.Options{Threads: threads, Slices: 2})
		if clean(t, d, err); first != nil && (len(d.Curves) == 0 || !reflect.DeepEqual(d, first)) {
			t.Error("the diagrams are empty or differ")
		}
		first = d
	}
}

func TestBadRangesAreRefused(t *testing.T) {
	t.Parallel()
	for want, r := range map[string]model.Range{
		"reversed": {Name: "D", From: 0.5, To: 0.1}, "no noise": {Name: "D", To: 0.1}, "did you mean gext": {Name: "gex", To: 1},
		"finite": {Name: "gext", To: math.NaN()}, "above 0": {Name: "tauI", From: -1, To: 1}, "too sharp": {Name: "D", From: 1e-12, To: 1},
	} {
		_, err := bifurcation.TraceBranches(t.Context(), systemOf(t, model.Rotators(), nil), r, bifurcation.Options{})
		if !errors.Is(err, model.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want %q", r, err, want)
		}
	}
}

// The ring meets the line at two points, and lies between the only two slices.
func TestBranchesAreSwitchedAtBranchPoints(t *testing.T) {
	t.Parallel()
	d, err := bifurcation.TraceBranches(t.Context(), ode(t, "u*(0.09 - u^2 - p^2)"), model.Range{Name: "p", From: -1, To: 1}, bifurcation.Options{Slices: 2})
	if clean(t, d, err); len(d.Curves) != 2 || !d.Curves[1].Closed {
		t.Errorf("got %d branches", len(d.Curves))
	}
	checkPoints(t, "the ring", d, []expected{{bifurcation.BranchPoint, at(-0.3), ""}, {bifurcation.BranchPoint, at(0.3), ""}})
}

func TestConductanceModelsMatchOtherTracers(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		model *model.Model
		hopfs []float64
		tol   float64 // MatCont's values are good to a few parts in 1e8
	}{{model.HodgkinHuxley(), at(9.775438, 154.522434), 1e-6}, {model.MorrisLecar(), at(93.857614, 212.018815), 1e-5}} {
		d, err := bifurcation.TraceBranches(t.Context(), systemOf(t, c.model, nil), c.model.Window[0], bifurcation.Options{})
		if clean(t, d, err); len(d.Points) != 2 || !hasPoint(d, bifurcation.Hopf, c.tol, c.hopfs[0]) || !hasPoint(d, bifurcation.Hopf, c.tol, c.hopfs[1]) {
			t.Errorf("%s: got %+v", c.model.Name, d.Points)
		}
	}
	m := model.MorrisLecar()
	d, err := bifurcation.TraceCurves(t.Context(), systemOf(t, m, nil), m.Window[0], m.Window[1], bifurcation.Options{})
	if clean(t, d, err); !hasPoint(d, bifurcation.BogdanovTakens, 1e-6, 48.225939, 21.734143) || !hasPoint(d, bifurcation.Cusp, 1e-6, 92.105230, 6.418208) {
		t.Errorf("got %+v", d.Points)
	}
	if !slices.ContainsFunc(d.Curves, func(c bifurcation.Curve) bool {
		return c.Type == bifurcation.Hopf && math.Abs(c.Vertices[0].Parameters[0]-48.225939) < 1e-6
	}) {
		t.Error("no Hopf curve stops at the Bogdanov-Takens point")
	}
}

func TestARingOfEquilibriaIsListedOnce(t *testing.T) {
	t.Parallel()
	census, err := bifurcation.FindEquilibria(t.Context(), ode(t, "u*(1 - u^2 - v^2)", "v*(1 - u^2 - v^2)"), bifurcation.Options{})
	if err != nil || len(census.Equilibria) != 2 || !strings.Contains(strings.Join(census.Warnings, ""), "continuum") {
		t.Errorf("got %d equilibria, with %q and %v", len(census.Equilibria), census.Warnings, err)
	}
}
