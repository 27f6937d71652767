package bifurcation_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

type settings map[string]float64

func systemOf(t testing.TB, m *model.Model, values settings) bifurcation.System {
	t.Helper()
	for name, value := range values {
		if err := m.Set(name, value); err != nil {
			t.Fatal(err)
		}
	}
	system, err := fokkerplanck.NewSystem(m, fokkerplanck.SystemOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return system
}

func clean(t testing.TB, d *bifurcation.Diagram, err error) *bifurcation.Diagram {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if len(d.Warnings) > 0 {
		t.Errorf("warnings: %q", d.Warnings)
	}
	return d
}

func groupBy(rows []reference.Row, key func(reference.Row) string) map[string][]reference.Row {
	groups := map[string][]reference.Row{}
	for _, row := range rows {
		groups[key(row)] = append(groups[key(row)], row)
	}
	return groups
}

// Each tolerance, and the agreement that it must give.
var accuracies = map[float64]float64{1e-6: 1e-6, 1e-9: 1e-8}

// referenceNoise is the error of the tables themselves.
const referenceNoise = 1e-9

func TestEquilibriaMatchFourierModes(t *testing.T) {
	t.Parallel()
	points := groupBy(reference.Table(t, "rotator_equilibria.csv"), func(r reference.Row) string { return r["D"] + "," + r["gext"] })
	for point, rows := range points {
		slices.SortFunc(rows, func(a, b reference.Row) int { return int(math.Copysign(1, a.Number("S_E")-b.Number("S_E"))) })
		system := systemOf(t, model.Rotators(), settings{"D": rows[0].Number("D"), "gext": rows[0].Number("gext")})
		for tol, allowed := range accuracies {
			census, err := bifurcation.FindEquilibria(t.Context(), system, bifurcation.Options{Tol: tol})
			if err != nil || len(census.Equilibria) != len(rows) || len(census.Warnings) > 0 {
				t.Fatalf("%s: want %d equilibria, got %+v, %v", point, len(rows), census, err)
			}
			for i, e := range census.Equilibria {
				row, name := rows[i], fmt.Sprintf("at %s, tol %g, equilibrium %d: ", point, tol, i)
				for k, column := range []string{"S_E", "S_I", "J_E", "J_I"} {
					reference.Near(t, name+column, e.State[k], row.Number(column), min(allowed, e.StateError[k]+referenceNoise))
				}
				reference.Near(t, name+"JE over the true one", e.State[2]/row.Number("J_E"), 1, 1e-4)
				reference.Near(t, name+"JI over the true one", e.State[3]/row.Number("J_I"), 1, 1e-4)
				bound := min(allowed, e.EigenvalueErrors[0]+referenceNoise)
				reference.Near(t, name+"re", real(e.Eigenvalues[0]), row.Number("lead_re"), bound)
				reference.Near(t, name+"im", imag(e.Eigenvalues[0]), row.Number("lead_im"), bound)
				reference.Near(t, name+"unstable", float64(e.Unstable), row.Number("n_unstable"), 0)
			}
		}
	}
}

func TestSlicesMatchFourierModes(t *testing.T) {
	t.Parallel()
	for slice, rows := range groupBy(reference.Table(t, "rotator_bifurcations.csv"), func(r reference.Row) string { return r["slice"] }) {
		fixed, _, _ := strings.Cut(slice, "=")
		vary := model.Rotators().Window[map[string]int{"gext": 0, "D": 1}[fixed]]
		system := systemOf(t, model.Rotators(), settings{fixed: rows[0].Number(fixed)})
		for tol, allowed := range accuracies {
			d, err := bifurcation.TraceBranches(t.Context(), system, vary, bifurcation.Options{Tol: tol})
			if clean(t, d, err); len(d.Points) != len(rows) {
				t.Fatalf("%s: want %d points, got %+v", slice, len(rows), d.Points)
			}
			for i, p := range d.Points {
				row := rows[i]
				if want := map[string]bifurcation.Type{"Hopf": bifurcation.Hopf, "SN": bifurcation.Fold}[row["type"]]; p.Type != want ||
					string(p.Criticality) != row["criticality"] {
					t.Errorf("%s: point %d is %s %s, want %v", slice, i, p.Criticality, p.Type, row)
				}
				reference.Near(t, slice+" "+vary.Name, p.Parameters[0], row.Number(vary.Name), min(allowed, p.ParametersError[0]+referenceNoise))
				if p.Type == bifurcation.Hopf {
					reference.Near(t, slice+" omega", p.Omega, row.Number("omega"), allowed)
				}
			}
		}
	}
}

// At gext = 2.5 the Hopf and fold curves are 2e-6 apart, and both fall in one step.
func TestAHopfPointBesideAFoldIsFound(t *testing.T) {
	t.Parallel()
	m := model.Rotators()
	d, err := bifurcation.TraceBranches(t.Context(), systemOf(t, m, settings{"gext": 2.5}), m.Window[0], bifurcation.Options{})
	if points := clean(t, d, err).Points; len(points) != 3 || points[1].Type != bifurcation.Hopf || points[2].Type != bifurcation.Fold {
		t.Fatalf("want a fold, a Hopf point and a fold, got %+v", points)
	}
	reference.Near(t, "the gap", d.Points[2].Parameters[0]-d.Points[1].Parameters[0], 2e-6, 1e-6)
}

func TestTheDiagramIsWhole(t *testing.T) {
	t.Parallel()
	m := model.Rotators()
	m.Window[1].To = 2.6 // takes in the Bogdanov-Takens point
	d, err := bifurcation.TraceCurves(t.Context(), systemOf(t, m, nil), m.Window[0], m.Window[1], bifurcation.Options{})
	clean(t, d, err)
	var kinds []bifurcation.Type
	for _, c := range d.Curves {
		kinds = append(kinds, c.Type)
		for _, end := range []bifurcation.Vertex{c.Vertices[0], c.Vertices[len(c.Vertices)-1]} {
			if D, gext := end.Parameters[0], end.Parameters[1]; D != 0.005 && gext != 0 && gext != 2.6 && (c.Type != bifurcation.Hopf || end.Omega != 0) {
				t.Errorf("a %s curve ends inside the window, at %v", c.Type, end.Parameters)
			}
		}
	}
	if !slices.Equal(kinds, []bifurcation.Type{bifurcation.Hopf, bifurcation.Fold, bifurcation.Fold, bifurcation.Fold}) {
		t.Errorf("the curves are %v", kinds)
	}
	rows := reference.Table(t, "rotator_codim2.csv")
	if len(d.Points) != len(rows) {
		t.Errorf("want %d points, got %+v", len(rows), d.Points)
	}
	for _, row := range rows {
		kind := bifurcation.Type(strings.ToLower(strings.ReplaceAll(row["type"], "_", "-")))
		if !hasPoint(d, kind, 1e-5, row.Number("D"), row.Number("gext")) {
			t.Errorf("no point %v among %+v", row, d.Points)
		}
	}
	for _, row := range reference.Table(t, "rotator_bifurcations.csv") {
		kind := map[string]bifurcation.Type{"Hopf": bifurcation.Hopf, "SN": bifurcation.Fold}[row["type"]]
		if gap := distanceToCurves(d, kind, row.Number("D"), row.Number("gext")); gap > 2e-4 {
			t.Errorf("the curves miss %v by %.2g of the window", row, gap)
		}
	}
}

func hasPoint(d *bifurcation.Diagram, kind bifurcation.Type, tol float64, at ...float64) bool {
	return slices.ContainsFunc(d.Points, func(p bifurcation.Point) bool {
		return p.Type == kind && slices.EqualFunc(p.Parameters, at, func(a, b float64) bool { return math.Abs(a-b) <= tol })
	})
}

// distanceToCurves is measured in widths of the window.
func distanceToCurves(d *bifurcation.Diagram, kind bifurcation.Type, at ...float64) float64 {
	place := func(p []float64) complex128 {
		var f [2]float64
		for k, a := range d.Axes {
			if f[k] = p[k] / (a.To - a.From); a.Log {
				f[k] = math.Log(p[k]) / math.Log(a.To/a.From)
			}
		}
		return complex(f[0], f[1])
	}
	least := math.Inf(1)
	for _, c := range d.Curves {
		for i := 1; i < len(c.Vertices) && c.Type == kind; i++ {
			from := place(c.Vertices[i-1].Parameters)
			chord, offset := place(c.Vertices[i].Parameters)-from, place(at)-from
			if gap := offset - complex(min(max(real(offset/chord), 0), 1), 0)*chord; chord != 0 {
				least = min(least, math.Hypot(real(gap), imag(gap)))
			}
		}
	}
	return least
}

func BenchmarkBranch(b *testing.B) {
	m := model.Rotators()
	for b.Loop() {
		d, err := bifurcation.TraceBranches(b.Context(), systemOf(b, m, nil), m.Window[0], bifurcation.Options{Threads: 1})
		clean(b, d, err)
	}
}

func BenchmarkDiagram(b *testing.B) {
	m := model.Rotators()
	for b.Loop() {
		d, err := bifurcation.TraceCurves(b.Context(), systemOf(b, m, nil), m.Window[0], m.Window[1], bifurcation.Options{Threads: 1})
		clean(b, d, err)
	}
}

// With gint above a, the silent state is singular where gext² = gint² - a², for all weak noise.
// The diagram must follow that line to the edge, and agree with a slice in all else.
func TestStrongSelfCouplingGivesOneCleanLine(t *testing.T) {
	t.Parallel()
	m, values := model.Rotators(), settings{"gint": 1.53, "a": 1.381, "tauI": 1.7, "D": 0.02}
	x := model.Range{Name: "D", From: 0.015, To: 0.5, Log: true}
	d, err := bifurcation.TraceCurves(t.Context(), systemOf(t, m, values), x, m.Window[1], bifurcation.Options{Slices: 3})
	line := math.Sqrt(1.53*1.53 - 1.381*1.381)
	if clean(t, d, err); len(d.Points) != 0 || distanceToCurves(d, bifurcation.Fold, 0.016, line) > 1e-6 {
		t.Errorf("the line is missing, or has the points %+v", d.Points)
	}
	slice, err := bifurcation.TraceBranches(t.Context(), systemOf(t, m, values), m.Window[1], bifurcation.Options{})
	if err != nil || len(slice.Points) < 2 || len(slice.Points) > 5 {
		t.Fatalf("got %+v, %v", slice.Points, err)
	}
	for _, p := range slice.Points {
		if math.Abs(p.Parameters[0]-line) > 1e-6 && distanceToCurves(d, p.Type, 0.02, p.Parameters[0]) > 2e-4 {
			t.Errorf("the diagram lacks %+v", p)
		}
	}
}
