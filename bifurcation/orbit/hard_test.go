package orbit_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/bifurcation/orbit"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

type settings map[string]float64

func stored(t *testing.T, name string, values settings) bifurcation.System {
	t.Helper()
	m := must(modelfile.Load(reference.Path(t, "models/"+name+".toml")))
	for parameter, value := range values {
		must(m.Parameter(parameter)).Value = value
	}
	return systemOf(m)
}

// plainly finds an attractor that must come with no warning.
func plainly(t *testing.T, system bifurcation.System, want orbit.Kind) *orbit.Attractor {
	t.Helper()
	a := find(t, system, want, orbit.AttractorOptions{})
	if !a.Converged || len(a.Warnings) > 0 {
		t.Errorf("converged is %t: %q", a.Converged, a.Warnings)
	}
	return a
}

func warnsOf(t *testing.T, warnings []string, text string) {
	t.Helper()
	if !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, text) }) {
		t.Errorf("no warning says %q: %q", text, warnings)
	}
}

// The series for van der Pol's oscillator are Dorodnitsyn's.
func TestStiffCycles(t *testing.T) {
	t.Parallel()
	const airy = 2.338107410459767
	for _, mu := range []float64{3000, 1e5} {
		a := plainly(t, stored(t, "stiff-relaxation", settings{"mu": mu}), orbit.Cycle)
		period := (3-2*math.Ln2)*mu + 3*airy/math.Cbrt(mu) - 2*math.Log(mu)/(3*mu)
		reference.Near(t, "the period", a.Period, period, a.PeriodError+2/mu)
		reference.Near(t, "the greatest x", a.Extents[0].Max, 2+airy/3*math.Pow(mu, -4./3), a.Extents[0].Error+10/(mu*mu))
		reference.Near(t, "the mean of x", a.Extents[0].Mean, 0, a.Extents[0].Error)
		reference.Near(t, "the extremes of y", a.Extents[1].Max, -a.Extents[1].Min, 2*a.Extents[1].Error)
	}
	reference.Near(t, "the Oregonator", plainly(t, stored(t, "stiff-chemical-clock", nil), orbit.Cycle).Period,
		302.858044, 1e-6)

	// Its jumps are shorter than the rounding of its period.
	a := find(t, stored(t, "stiff-relaxation", settings{"mu": 1e9}), orbit.Cycle, orbit.AttractorOptions{})
	reference.Near(t, "the period", a.Period, (3-2*math.Ln2)*1e9, 1e3)
	if warnsOf(t, a.Warnings, "errors"); a.Converged {
		t.Error("it has converged")
	}
}

func TestVariablesNearZero(t *testing.T) {
	t.Parallel()
	for capacity, period := range map[float64]float64{8: 90.08299, 20: 209.737666} {
		a := plainly(t, stored(t, "enriched-prey", settings{"K": capacity}), orbit.Cycle)
		if reference.Near(t, "the period", a.Period, period, 1e-6); !(a.Extents[0].Min > 0) {
			t.Errorf("the prey falls to %g", a.Extents[0].Min)
		}
	}
	a := find(t, stored(t, "three-competitors", nil), orbit.Undecided, orbit.AttractorOptions{})
	warnsOf(t, a.Warnings, "heteroclinic")
	if slices.ContainsFunc(a.Extents, func(e orbit.Extent) bool { return !(e.Min > -1e-9) }) {
		t.Errorf("a species is negative: %v", a.Extents)
	}
	a = plainly(t, equations("", "N 1: N*(1 - N - P/2)", "P 1: P*(0.7 - N - P)"), orbit.Equilibrium)
	reference.Near(t, "a species that dies out", a.Extents[1].Mean, 0, a.Extents[1].Error)
}

func TestConservedSumsKeepTheirStart(t *testing.T) {
	t.Parallel()
	a := plainly(t, stored(t, "conserved-total", nil), orbit.Equilibrium)
	root := math.Sqrt(103) - 1 // B = C, A = B² and A + B + C = 102
	reference.Near(t, "A", a.Extents[0].Mean, root*root, a.Extents[0].Error)

	enzyme := equations("", "S 5e-7: -1e6*S*E + 1e-4*C", "E 2e-7: -1e6*S*E + 0.1001*C", "C 0: 1e6*S*E - 0.1001*C",
		"P 0: 0.1*C")
	a = plainly(t, enzyme, orbit.Equilibrium)
	reference.Near(t, "the product", a.Extents[3].Mean, 5e-7, a.Extents[3].Error)

	robertson := equations("", "a 1: -0.04*a + 1e4*b*c", "b 0: 0.04*a - 1e4*b*c - 3e7*b^2", "c 0: 3e7*b^2")
	y := find(t, robertson, orbit.Equilibrium, orbit.AttractorOptions{}).Values[0]
	reference.Near(t, "Robertson's sum", y[0]+y[1]+y[2], 1, 1e-12)

	// The sum of X and Y is conserved near the start, but not once X has passed 50.
	leaky := equations("", "X 0: 0.1*Y - 0.01*X", "Y 100: 0.01*X - 0.1*Y - max(X - 50, 0)*min(max(40 - Y, 0), 1)")
	if x := find(t, leaky, orbit.Equilibrium, orbit.AttractorOptions{}).Values[0][0]; !(x <= 50+1e-6) {
		t.Errorf("X stays at %g", x)
	}
}

func TestTheStartChoosesFromAContinuum(t *testing.T) {
	t.Parallel()
	a := find(t, equations("", "S 999999: -0.3*S*I/1e6", "I 1: 0.3*S*I/1e6 - 0.1*I", "R 0: 0.1*I"), orbit.Equilibrium,
		orbit.AttractorOptions{})
	left := 0.0
	for range 100 { // the final size of an epidemic
		left = 999999 * math.Exp(-3*(1-left/1e6))
	}
	reference.Near(t, "those who stay well", a.Extents[0].Mean, left, a.Extents[0].Error)
	warnsOf(t, a.Warnings, "continuum")

	a = find(t, equations("", "th 3: v", "v 0: -sin(th)"), orbit.Cycle, orbit.AttractorOptions{})
	mean, other := 1.0, math.Cos(1.5)
	for range 10 { // a pendulum's period is 2π over this arithmetic-geometric mean
		mean, other = (mean+other)/2, math.Sqrt(mean*other)
	}
	reference.Near(t, "the period", a.Period, 2*math.Pi/mean, a.PeriodError)
	warnsOf(t, a.Warnings, "family")

	ring := only(t, must(orbit.FindAttractors(t.Context(), stored(t, "kuramoto", nil),
		orbit.SearchOptions{Starts: 3})).Attractors)
	for _, y := range [][]float64{ring.Values[0], find(t, stored(t, "kuramoto", nil), orbit.Equilibrium,
		orbit.AttractorOptions{}).Values[0]} {
		reference.Near(t, "Kuramoto's order", math.Hypot(y[0], y[1]), 0.7241587, 1e-6)
	}
}

func TestUndecidedSaysWhatWasSeen(t *testing.T) {
	t.Parallel()
	for text, system := range map[string]bifurcation.System{
		"th seems to grow without limit": stored(t, "driven-pendulum", nil),
		"seems to grow without limit":    equations("", "X 1: 0.01*X - Y", "Y 0: X + 0.01*Y"),
		"steps shrink to nothing":        equations("", "X 1: 1 - 2*heaviside(X)", "Y 0.2: X - Y"),
		"had not settled":                stored(t, "kuramoto", settings{"w": 1e9}),
	} {
		warnsOf(t, find(t, system, orbit.Undecided, orbit.AttractorOptions{}).Warnings, text)
	}
}

func TestScalesThatLieFarApart(t *testing.T) {
	t.Parallel()
	const growth = "(1e-12 - X^2 - Y^2)/(1e-12 + X^2 + Y^2)"
	a := plainly(t, equations("", "X 1e6: X*"+growth+" - Y", "Y 0: Y*"+growth+" + X"), orbit.Cycle)
	reference.Near(t, "a cycle twelve decades below the start", a.Extents[0].Max, 1e-6, min(a.Extents[0].Error, 1e-12))

	slowed := equations("", "X 0.5: (X*(1 - X^2 - Y^2) - Y)/1e30", "Y 0: (Y*(1 - X^2 - Y^2) + X)/1e30")
	a = plainly(t, slowed, orbit.Cycle)
	reference.Near(t, "the period", a.Period, 2e30*math.Pi, a.PeriodError)
}

// In each half turn of this relay X goes from -a toward 1 as far as a, which takes the time 2 atanh(a).
func TestTheMultiplierOfACycleWithSteps(t *testing.T) {
	t.Parallel()
	a := plainly(t, equations("", "X 0.1: 2*heaviside(-Y) - 1 - X", "Y 0.3: Z - Y", "Z 0: X - Z"), orbit.Cycle)
	reference.Near(t, "the greatest X", a.Extents[0].Max, math.Tanh(a.Period/4), a.Extents[0].Error+a.PeriodError)
	// The switch does not act on Y itself, so by Liouville's formula volumes shrink at the rate 3.
	product := real(a.Multipliers[0] * a.Multipliers[1])
	reference.Near(t, "the product of the multipliers", product, math.Exp(-3*a.Period), a.MultiplierErrors[1]/2)
}

func branchEnding(t *testing.T, cycles *orbit.Cycles, end orbit.End) orbit.Branch {
	t.Helper()
	return only(t, slices.DeleteFunc(slices.Clone(cycles.Branches), func(b orbit.Branch) bool { return b.Ends[1] != end }))
}

// The value of the SNIC is AUTO's.
func TestACorticalColumnInEitherUnitOfTime(t *testing.T) {
	slow(t)
	var folds []orbit.Point
	for _, name := range []string{"column-ms", "column-s"} {
		cycles := traceCycles(t, stored(t, name, nil), alongP(-100, 400), orbit.CycleOptions{})
		reference.Near(t, "the SNIC", only(t, pointsOf(cycles, bifurcation.FoldOnCycle)).Parameter, 113.586273213, 1e-9)
		spikes := branchEnding(t, cycles, orbit.AtFoldOnCycle).Vertices
		reference.Near(t, "the last cycle", spikes[len(spikes)-1].Parameter, 113.586273213, 0.02)
		folds = append(folds, only(t, pointsOf(cycles, bifurcation.CycleFold)))
		if len(cycles.Branches) != 2 || len(cycles.Warnings) > 0 {
			t.Errorf("%d branches: %q", len(cycles.Branches), cycles.Warnings)
		}
	}
	reference.Near(t, "the fold of cycles", folds[1].Parameter, folds[0].Parameter,
		folds[0].ParameterError+folds[1].ParameterError)
	reference.Near(t, "its period", 1000*folds[1].Period, folds[0].Period, folds[0].PeriodError+1000*folds[1].PeriodError)
}

func TestEndsOfBranches(t *testing.T) {
	slow(t)
	cycles := traceCycles(t, stored(t, "reactor", nil), model.Range{Name: "p1", To: 0.3}, orbit.CycleOptions{})
	locates(t, cycles, bifurcation.Homoclinic, 0.10550707)

	cycles = traceCycles(t, stored(t, "symmetric-fhn", nil), model.Range{Name: "I", From: -2, To: 2}, orbit.CycleOptions{})
	if len(cycles.Points) != 2 || only(t, cycles.Branches).Ends != [2]orbit.End{orbit.AtHopf, orbit.AtHopf} ||
		len(cycles.Warnings) > 0 {
		t.Fatalf("%d points: %q", len(cycles.Points), cycles.Warnings)
	}
	reference.Near(t, "the first fold", cycles.Points[0].Parameter, -0.5508214775, 1e-9)
	reference.Near(t, "the second", cycles.Points[1].Parameter, 0.5508214775, 1e-9)

	// This loop joins two saddles on the axis of the prey. The value is from shooting between them with SciPy.
	cycles = traceCycles(t, stored(t, "harvest", nil), alongP(0.1, 1), orbit.CycleOptions{})
	if locates(t, cycles, bifurcation.Homoclinic, 0.7080728075); !(only(t, cycles.Branches).Error <= 1e-6) {
		t.Errorf("the error is %g", cycles.Branches[0].Error)
	}
}

func TestARotatingWaveComesToAStandstill(t *testing.T) {
	slow(t)
	system := stored(t, "kuramoto", settings{"w": 1, "alpha": 0.5})
	cycles := traceCycles(t, system, model.Range{Name: "K", From: 1, To: 4}, orbit.CycleOptions{})
	if len(cycles.Branches) != 2 || len(cycles.Warnings) > 0 {
		t.Fatalf("%d branches: %q", len(cycles.Branches), cycles.Warnings)
	}
	first, second := cycles.Branches[0], cycles.Branches[1]
	if first.Ends != [2]orbit.End{orbit.AtHopf, orbit.AtStandstill} ||
		second.Ends != [2]orbit.End{orbit.AtStandstill, orbit.AtEdge} {
		t.Errorf("the ends are %v and %v", first.Ends, second.Ends)
	}
	reference.Near(t, "the period at the onset", first.Vertices[0].Period, 2*math.Pi/(1-math.Tan(0.5)), 1e-6)
}

// One method traces the curve, and another ends a branch on it.
func TestMorrisLecarHasAHomoclinicCurve(t *testing.T) {
	slow(t)
	m := model.MorrisLecar()
	system := systemOf(m)
	d := must(bifurcation.TraceCurves(t.Context(), system, m.Window[0], m.Window[1], bifurcation.Options{}))
	curves := must(orbit.TraceGlobal(t.Context(), system, d, orbit.GlobalOptions{})).Curves
	points := curves[slices.IndexFunc(curves, func(c orbit.Curve) bool { return c.Type == bifurcation.Homoclinic })].Points
	at := points[len(points)/2]
	must(m.Parameter(m.Window[1].Name)).Value = at[1]
	cycles := traceCycles(t, systemOf(m), model.Range{Name: "I", From: 30, To: 120}, orbit.CycleOptions{})
	ends := pointsOf(cycles, bifurcation.Homoclinic)
	if !slices.ContainsFunc(ends, func(p orbit.Point) bool { return math.Abs(p.Parameter-at[0]) < 0.02 }) {
		t.Errorf("no branch ends at %v: %+v", at, ends)
	}
}
