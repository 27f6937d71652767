package orbit_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/bifurcation/orbit"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

// sodiumPotassium traces Izhikevich's persistent sodium and potassium model, with a time constant for the potassium.
func sodiumPotassium(t *testing.T, tau float64) *orbit.Cycles {
	t.Helper()
	system := equations(fmt.Sprint("I=10 tau=", tau),
		"V -20: I - 8*(V + 80) - 20*(V - 60)/(1 + exp((-20 - V)/15)) - 10*n*(V + 90)",
		"n 0.3: (1/(1 + exp((-25 - V)/5)) - n)/tau")
	cycles := traceCycles(t, system, model.Range{Name: "I", From: 0, To: 10}, orbit.CycleOptions{})
	if len(cycles.Warnings) > 0 {
		t.Errorf("at tau = %g: %q", tau, cycles.Warnings)
	}
	return cycles
}

// The periods are LSODA's.
func TestABranchIsFollowedUpToItsFold(t *testing.T) {
	t.Parallel()
	cycles := sodiumPotassium(t, 0.17)
	fold, vertices := only(t, pointsOf(cycles, bifurcation.FoldOnCycle)), only(t, cycles.Branches).Vertices
	reference.Near(t, "the last vertex", vertices[0].Parameter, fold.Parameter, 1e-3)
	for current, period := range map[float64]float64{7: 2.586170, 5: 6.638695} {
		k := slices.IndexFunc(vertices, func(v orbit.Vertex) bool { return v.Parameter > current })
		a, b := vertices[k-1], vertices[k]
		part := (current - a.Parameter) / (b.Parameter - a.Parameter)
		reference.Near(t, "the period between vertices", a.Period+part*(b.Period-a.Period), period, 0.01*period)
	}
}

func TestHomoclinicEndsBesideAFold(t *testing.T) {
	t.Parallel()
	for tau, current := range map[float64]float64{0.165: 4.2786543, 0.167: 4.484255} {
		cycles := sodiumPotassium(t, tau)
		if ends := only(t, cycles.Branches).Ends; ends[0] != orbit.AtHomoclinic {
			t.Fatalf("at tau = %g the ends are %v", tau, ends)
		}
		end := only(t, cycles.Points)
		reference.Near(t, "the homoclinic orbit", end.Parameter, current, end.ParameterError)
	}
}

// In the Lengyel-Epstein model, y has no effect on the Jacobian where x is 1.
func TestAStartAtWhichATermVanishes(t *testing.T) {
	t.Parallel()
	system := func(b float64) bifurcation.System {
		return equations(fmt.Sprint("b=", b), "x 1: 10 - x - 4*x*y/(1 + x^2)", "y 1: b*x*(1 - y/(1 + x^2))")
	}
	reference.Near(t, "y at rest", plainly(t, system(3.6), orbit.Equilibrium).Extents[1].Mean, 5, 1e-9)
	reference.Near(t, "the period", plainly(t, system(3.4), orbit.Cycle).Period, 2.409340, 1e-6)
	reference.Near(t, "the multiplier", real(plainly(t, system(2), orbit.Cycle).Multipliers[0]), 0.025120, 1e-6)
}

// The doublings of Chua's circuit come from matrix exponentials on its linear pieces.
func TestDoublingsAcrossKinks(t *testing.T) {
	t.Parallel()
	system := equations("al=8", "x 1.6: al*(y - x + 5/7*x + 3/14*(abs(x + 1) - abs(x - 1)))", "y 0.1: x - y + z",
		"z -1.5: -100/7*y")
	cycles := traceCycles(t, system, model.Range{Name: "al", From: 6, To: 9}, orbit.CycleOptions{Doublings: 1})
	points := pointsOf(cycles, bifurcation.PeriodDoubling)
	if len(points) != 4 {
		t.Fatalf("want two doublings of each twin, got %d", len(points))
	}
	for i, p := range points {
		want := []float64{8.17520835, 8.39923606}[i/2]
		reference.Near(t, "a doubling", p.Parameter, want, math.Min(p.ParameterError, 1e-5))
	}
}

// The circle is gone round at the rate p - sin θ, far from the origin.
func TestAFoldOnACycleWithAnOffset(t *testing.T) {
	t.Parallel()
	const growth, turn = "5*(1 - (X - 300)^2 - Y^2)", "(p - Y)"
	system := equations("p=2", "X 301: (X - 300)*"+growth+" - Y*"+turn, "Y 0: Y*"+growth+" + (X - 300)*"+turn)
	cycles := traceCycles(t, system, alongP(0.5, 2), orbit.CycleOptions{})
	reference.Near(t, "the fold", only(t, pointsOf(cycles, bifurcation.FoldOnCycle)).Parameter, 1, 1e-9)
}
