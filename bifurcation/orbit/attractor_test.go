package orbit_test

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/bifurcation/orbit"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

func find(t *testing.T, system bifurcation.System, want orbit.Kind, options orbit.AttractorOptions) *orbit.Attractor {
	t.Helper()
	a := must(orbit.FindAttractor(t.Context(), system, options))
	if a.Kind != want {
		t.Fatalf("the kind is %s, want %s (%q)", a.Kind, want, a.Warnings)
	}
	return a
}

func TestRotatorCyclesMatchFourierModes(t *testing.T) {
	slow(t)
	for _, row := range reference.Table(t, "rotator_cycles.csv") {
		if row["ic_mu_E"] == "" {
			continue
		}
		start := model.Start{Centre: row.Number("ic_mu_E"), Kappa: row.Number("ic_kappa_E")}
		a := find(t, rotators(row.Number("D"), row.Number("gext")), orbit.Cycle, orbit.AttractorOptions{Start: start})
		period, name := row.Number("period"), row["name"]+" "
		reference.Near(t, name+"period", a.Period, period, min(1e-6*period, a.PeriodError+1e-7*period))
		reference.Near(t, name+"least JE", a.Extents[2].Min, row.Number("JE_min"), 1e-6)
		reference.Near(t, name+"greatest JE", a.Extents[2].Max, row.Number("JE_max"), 1e-6)
		reference.Near(t, name+"mean JI", a.Extents[3].Mean, row.Number("JI_mean"), 1e-6)
		reference.Near(t, name+"multiplier", real(a.Multipliers[0]), row.Number("multiplier_re"), 1e-5)
		reference.Near(t, name+"its imaginary part", imag(a.Multipliers[0]), row.Number("multiplier_im"), 1e-5)
	}
}

// At weak noise the grid's shortest waves are hardly damped, and a step that lets them grow gives false multipliers.
func TestWeakNoiseGivesNoFalseMultipliers(t *testing.T) {
	slow(t)
	row := reference.Table(t, "rotator_cycles.csv")[6]
	vary := model.Range{Name: "D", From: row.Number("D"), To: 0.011}
	branch := only(t, traceCycles(t, rotators(0.01, row.Number("gext")), vary, orbit.CycleOptions{Options: orbit.Options{Tol: 1e-4}, Slices: 2}).Branches)
	last := branch.Vertices[len(branch.Vertices)-1]
	reference.Near(t, "the period", last.Period, row.Number("period"), 1e-4*last.Period)
	reference.Near(t, "the multiplier", real(last.Leading), row.Number("multiplier_re"), 1e-3)
	for _, v := range branch.Vertices {
		if v.Unstable > 0 {
			t.Errorf("a multiplier of %.3g at D = %g", v.Leading, v.Parameter)
		}
	}
}

func TestLyapunovExponents(t *testing.T) {
	slow(t)
	a := find(t, lorenz(28), orbit.Chaos, orbit.AttractorOptions{Time: 3000})
	reference.Near(t, "Lorenz's exponent", a.Lyapunov, 0.9056, 4*a.LyapunovError)
	reference.Near(t, "its error", a.LyapunovError, 0, 0.005)
	a = find(t, rotators(0.03, 0.495), orbit.Chaos, orbit.AttractorOptions{Start: model.Start{Centre: 1.5, Kappa: 2}, Time: 15000})
	reference.Near(t, "the rotators' exponent", a.Lyapunov, 0.0152, 4*a.LyapunovError)
	reference.Near(t, "its error", a.LyapunovError, 0, 0.0008)
}

func TestKindsWithClosedForms(t *testing.T) {
	t.Parallel()
	none := orbit.AttractorOptions{}
	a := find(t, equations("", circleX, circleY), orbit.Cycle, none)
	reference.Near(t, "the period", a.Period, 2*math.Pi, a.PeriodError)
	reference.Near(t, "the multiplier", real(only(t, a.Multipliers)), math.Exp(-4*math.Pi), a.MultiplierErrors[0])
	reference.Near(t, "the crossing", only(t, a.Section(0))[1], -1, 1e-6)

	second := func(ratio string) bifurcation.System {
		return equations("w="+ratio, circleX, circleY, "U 0.5: U*(1 - U^2 - V^2) - w*V", "V 0: V*(1 - U^2 - V^2) + w*U")
	}
	a = find(t, second("1.618033988749"), orbit.Torus, none)
	reference.Near(t, "the exponent on a torus", a.Lyapunov, 0, 3*a.LyapunovError)
	// X peaks at the same height every 2π, but the whole state closes only after three turns.
	locked := equations("", circleX, circleY, "U 0.5: U*(1 - U^2 - V^2) - V/3 + 0.1*(X*(U^2 - V^2) + 2*Y*U*V)", "V 0.2: V*(1 - U^2 - V^2) + U/3 + 0.1*(Y*(U^2 - V^2) - 2*X*U*V)")
	reference.Near(t, "the locked period", find(t, locked, orbit.Cycle, none).Period, 6*math.Pi, 1e-6)

	reference.Near(t, "a slow decay", find(t, bautin(-0.001), orbit.Cycle, none).Period, 2*math.Pi/(2+math.Sqrt(0.999)), 1e-6)
	reference.Near(t, "inside the unstable cycle", find(t, bautin(-0.03), orbit.Equilibrium, none).Lyapunov, -0.03, 1e-9)
	reference.Near(t, "a long passage", find(t, equations("p=1.00001", "X 1: X*(1 - X^2 - Y^2) - Y*(p - Y)", "Y 0: Y*(1 - X^2 - Y^2) + X*(p - Y)"),
		orbit.Cycle, none).Period, 2*math.Pi/math.Sqrt(1.00001*1.00001-1), 1e-3)
	find(t, equations("", "X 0: 1"), orbit.Undecided, none)
	find(t, lorenz(28), orbit.Undecided, orbit.AttractorOptions{Time: 3})
}

func TestTransientChaosIsNotChaos(t *testing.T) {
	t.Parallel()
	for _, rho := range []float64{22, 23} {
		a := find(t, equations(fmt.Sprint("rho=", rho), "X 5: 10*(Y - X)", "Y -7: X*(rho - Z) - Y", "Z 3: X*Y - 8/3*Z"),
			orbit.Equilibrium, orbit.AttractorOptions{})
		reference.Near(t, "Z at rest", a.Extents[2].Mean, rho-1, 1e-9)
	}
}

func TestAStartOnAnUnstableStateIsNudged(t *testing.T) {
	t.Parallel()
	a := find(t, equations("", "X 0: X*(1 - X^2 - Y^2) - Y", circleY), orbit.Cycle, orbit.AttractorOptions{})
	if !strings.Contains(only(t, a.Warnings), "nudged") {
		t.Error(a.Warnings)
	}
}

func TestACycleOfAFamilyIsSaidToBe(t *testing.T) {
	t.Parallel()
	a := find(t, equations("", "X 1: -Y", "Y 0: X"), orbit.Cycle, orbit.AttractorOptions{})
	if reference.Near(t, "the period", a.Period, 2*math.Pi, 1e-5); !strings.Contains(only(t, a.Warnings), "family") {
		t.Error(a.Warnings)
	}
}

// The densities on intervals take other steps than those on a circle. Evolve is a second method.
func TestACycleOnIntervalsCloses(t *testing.T) {
	slow(t)
	m := must(modelfile.Load("../../examples/lif-network.toml"))
	m.Parameters[0].Value = 26
	a := find(t, systemOf(m), orbit.Cycle, orbit.AttractorOptions{Options: orbit.Options{Tol: 1e-4}})
	e := must(fokkerplanck.Evolve(t.Context(), m, fokkerplanck.Options{Time: 2 * a.Period, Start: model.Start{State: a.State}, Tol: 1e-4}))
	for i, s := range e.Series {
		reference.Near(t, s.Name+" after two periods", s.Values[len(s.Values)-1], a.Values[0][i], 2e-3*(a.Extents[i].Max-a.Extents[i].Min))
	}
}

func TestCoexistingRotatorAttractors(t *testing.T) {
	slow(t)
	census := must(orbit.FindAttractors(t.Context(), rotators(0.03, 0.52), orbit.SearchOptions{}))
	if len(census.Attractors) != 3 || census.Attractors[0].Kind != orbit.Equilibrium {
		t.Fatalf("%d attractors", len(census.Attractors))
	}
	reference.Near(t, "LC", census.Attractors[1].Period, 21.547237681, 2e-5)
	reference.Near(t, "L1", census.Attractors[2].Period, 51.341391606, 2e-5)
	again := find(t, rotators(0.03, 0.52), orbit.Cycle, orbit.AttractorOptions{Start: model.Start{State: census.Attractors[1].State}})
	reference.Near(t, "LC from its saved state", again.Period, 21.547237681, 2e-5)
}

// The outer cycle lies beyond every start, and is reached only along the branch from the Hopf point.
func TestContinuationFindsAHiddenCycleOnAnyThreads(t *testing.T) {
	t.Parallel()
	const growth = "(p + (X^2 + Y^2)/100 - (X^2 + Y^2)^2/10000)"
	system := systemOf(&model.Model{Parameters: []model.Parameter{{Name: "p", Value: -0.2}}, Variables: []model.Variable{
		{Name: "X", Derivative: "X*" + growth + " - Y", Min: -1, Max: 1},
		{Name: "Y", Derivative: "Y*" + growth + " + X", Min: -1, Max: 1},
	}})
	search := func(threads int, along ...model.Range) *orbit.Census {
		options := orbit.SearchOptions{Along: along}
		options.Threads = threads
		return must(orbit.FindAttractors(t.Context(), system, options))
	}
	only(t, search(1).Attractors)
	one, three := search(1, model.Range{Name: "p", From: -3, To: 3}), search(3, model.Range{Name: "p", From: -3, To: 3})
	if len(one.Attractors) != 2 || !reflect.DeepEqual(one.Attractors[1], three.Attractors[1]) {
		t.Fatalf("%d and %d attractors, or they differ", len(one.Attractors), len(three.Attractors))
	}
	reference.Near(t, "the radius", one.Attractors[1].Extents[0].Max, 10*math.Sqrt((1+math.Sqrt(0.2))/2), 1e-5)
}
