package property

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/bifurcation/orbit"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

// An oscillator is a system in the variables U0, U1, ... and the parameter P.
type oscillator struct {
	derivatives []string
	start       []float64
	parameter   float64
	// positive says that its variables come so near to zero that an offset would hide them in rounding.
	positive bool
}

// A disguise writes an oscillator in other units: variable i is offset + unit·Ui, and the parameter is P times its
// unit.
type disguise struct {
	time, parameter float64
	units, offsets  []float64
	order           []int
}

func (o oscillator) undisguised() disguise {
	n := len(o.start)
	d := disguise{time: 1, parameter: 1, units: slices.Repeat([]float64{1}, n), offsets: make([]float64, n)}
	for i := range n {
		d.order = append(d.order, i)
	}
	return d
}

func (o oscillator) randomDisguise(rng *rand.Rand) disguise {
	d := disguise{time: logUniform(rng, 1e-6, 1e6), parameter: logUniform(rng, 1e-6, 1e6), order: rng.Perm(len(o.start))}
	for range o.start {
		unit, offset := logUniform(rng, 1e-6, 1e6), 0.0
		if !o.positive && rng.IntN(2) == 0 {
			offset = unit * uniform(rng, -100, 100)
		}
		d.units, d.offsets = append(d.units, unit), append(d.offsets, offset)
	}
	return d
}

func (d disguise) system(t *testing.T, o oscillator) bifurcation.System {
	t.Helper()
	var text strings.Builder
	fmt.Fprintf(&text, "[parameters]\np = %.17e\n[definitions]\nP = \"p/%.17e\"\n", o.parameter*d.parameter, d.parameter)
	for i, unit := range d.units {
		fmt.Fprintf(&text, "U%d = \"(v%d - (%.17e))/%.17e\"\n", i, i, d.offsets[i], unit)
	}
	for _, i := range d.order {
		fmt.Fprintf(&text, "[variables.v%d]\nderivative = \"%.17e*(%s)\"\ninitial = %.17e\n",
			i, d.units[i]/d.time, o.derivatives[i], d.offsets[i]+d.units[i]*o.start[i])
	}
	system, err := fokkerplanck.NewSystem(parse(t, text.String()), fokkerplanck.SystemOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return system
}

// attractor returns the cycle of an oscillator in disguise, in its own units and order. It is nil unless the answer
// is plain.
func (d disguise) attractor(ctx context.Context, t *testing.T, o oscillator) (*orbit.Attractor, outcome) {
	t.Helper()
	a, err := orbit.FindAttractor(ctx, d.system(t, o), orbit.AttractorOptions{Options: orbit.Options{Threads: 1}})
	if err != nil {
		t.Log(err)
		return nil, refused
	}
	if len(a.Warnings) > 0 {
		t.Log(a.Warnings)
		return nil, warned
	}
	if a.Kind != orbit.Cycle || !a.Converged {
		t.Fatalf("the kind is %s, and converged is %t, with no warning", a.Kind, a.Converged)
	}
	a.Period, a.PeriodError = a.Period/d.time, a.PeriodError/d.time
	extents := slices.Clone(a.Extents)
	for place, i := range d.order {
		e, own := extents[place], func(value float64) float64 { return (value - d.offsets[i]) / d.units[i] }
		a.Extents[i] = orbit.Extent{Min: own(e.Min), Max: own(e.Max), Mean: own(e.Mean), Error: e.Error / d.units[i]}
	}
	return a, right
}

// written fills the marks #1, #2, ... of some formulas with numbers.
func written(formulas []string, values ...float64) []string {
	filled := make([]string, len(formulas))
	for i, formula := range formulas {
		filled[i] = regexp.MustCompile(`#\d`).ReplaceAllStringFunc(formula, func(mark string) string {
			return fmt.Sprintf("(%.17e)", values[mark[1]-'1'])
		})
	}
	return filled
}

// publishedOscillator has one stable cycle, whatever is drawn.
func publishedOscillator(rng *rand.Rand) oscillator {
	switch rng.IntN(8) {
	case 0: // van der Pol
		return oscillator{[]string{"U1", "P*(1 - U0^2)*U1 - U0"}, []float64{uniform(rng, 0.1, 3), 0},
			logUniform(rng, 0.1, 300), false}
	case 1: // the Brusselator
		return oscillator{[]string{"1 - (P + 1)*U0 + U0^2*U1", "P*U0 - U0^2*U1"}, []float64{1, 1},
			logUniform(rng, 2.2, 20), false}
	case 2: // FitzHugh and Nagumo
		formulas := written([]string{"U0 - U0^3/3 - U1 + P", "#1*(U0 + 0.7 - 0.8*U1)"}, logUniform(rng, 0.002, 0.1))
		return oscillator{formulas, []float64{0, 0}, uniform(rng, 0.5, 1.2), false}
	case 3: // Rosenzweig and MacArthur
		return oscillator{[]string{"U0*(1 - U0/P) - U0*U1/(1 + U0)", "0.5*U0*U1/(1 + U0) - 0.1*U1"}, []float64{1, 1},
			logUniform(rng, 1.7, 40), true}
	case 4: // Goodwin
		return oscillator{[]string{"1/(1 + U2^12) - P*U0", "U0 - P*U1", "U1 - P*U2"}, []float64{0.1, 0.2, 2.5},
			uniform(rng, 0.1, 0.5), false}
	case 5: // Rössler, before the first doubling and after it
		return oscillator{[]string{"-U1 - U2", "U0 + 0.2*U1", "0.2 + U2*(U0 - P)"}, []float64{1, 1, 0},
			uniform(rng, 2, 2.6) + float64(rng.IntN(2)), false}
	case 6: // Matsuoka, with kinks
		formulas := []string{"1 - U0 - 2.5*max(U1, 0) - P*U2", "1 - U1 - 2.5*max(U0, 0) - P*U3", "(max(U0, 0) - U2)/12",
			"(max(U1, 0) - U3)/12"}
		return oscillator{formulas, []float64{0.1, 0, 0, 0}, uniform(rng, 2, 4), false}
	}
	// Sel'kov, with a store that makes the sum of all three constant
	formulas := []string{"-U0 + 0.08*U1 + U0^2*U1", "P*(U0 + U1 + U2)/10 - 0.08*U1 - U0^2*U1", "U0 - P*(U0 + U1 + U2)/10"}
	return oscillator{formulas, []float64{1, 1, 8}, uniform(rng, 0.45, 0.75), false}
}

func sameExtent(t *testing.T, variable int, got, want orbit.Extent) {
	t.Helper()
	name, allowed := fmt.Sprint(" of U", variable), got.Error+want.Error
	reference.Near(t, "the least"+name, got.Min, want.Min, allowed)
	reference.Near(t, "the greatest"+name, got.Max, want.Max, allowed)
	reference.Near(t, "the mean"+name, got.Mean, want.Mean, allowed)
}

func TestACycleDoesNotDependOnUnits(t *testing.T) {
	forModels(t, 12, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		o := publishedOscillator(rng)
		want, first := o.undisguised().attractor(ctx, t, o)
		got, second := o.randomDisguise(rng).attractor(ctx, t, o)
		if got == nil || want == nil {
			return max(first, second)
		}
		reference.Near(t, "the period", got.Period, want.Period, got.PeriodError+want.PeriodError)
		for i, e := range got.Extents {
			sameExtent(t, i, e, want.Extents[i])
		}
		gap := cmplx.Abs(got.Multipliers[0] - want.Multipliers[0])
		reference.Near(t, "the gap between multipliers", gap, 0, got.MultiplierErrors[0]+want.MultiplierErrors[0])
		return right
	})
}

// The unit circle attracts at the rate 2a, and is gone round at the rate P - sin θ. U2 lags behind the squared radius.
func TestStatedErrorsCoverAKnownCycle(t *testing.T) {
	forModels(t, 12, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		a, lag, p := logUniform(rng, 0.01, 300), logUniform(rng, 0.01, 1e4), 1+logUniform(rng, 1e-3, 10)
		const growth = "#1*(1 - U0^2 - U1^2)"
		formulas := []string{"U0*" + growth + " - U1*(P - U1)", "U1*" + growth + " + U0*(P - U1)", "#2*(U0^2 + U1^2 - U2)"}
		o := oscillator{written(formulas, a, lag), []float64{uniform(rng, 0.1, 2), uniform(rng, -1, 1), 0}, p, false}
		period := 2 * math.Pi / math.Sqrt(p*p-1)
		want := []orbit.Extent{{Min: -1, Max: 1}, {Min: -1, Max: 1, Mean: p - 2*math.Pi/period}, {Min: 1, Max: 1, Mean: 1}}
		multiplier := math.Exp(-min(2*a, lag) * period)
		got, outcome := o.randomDisguise(rng).attractor(ctx, t, o)
		if got == nil {
			return outcome
		}
		reference.Near(t, "the period", got.Period, period, got.PeriodError)
		for i, e := range want {
			sameExtent(t, i, got.Extents[i], e)
		}
		reference.Near(t, "the multiplier", cmplx.Abs(got.Multipliers[0]), multiplier, got.MultiplierErrors[0])
		return right
	})
}

// A family has one branch of cycles, with known ends and one known point.
type family struct {
	oscillator
	from, to float64 // the narrowest window
	kind     bifurcation.Type
	at       float64
	ends     []orbit.End // in the order of the alphabet
}

func knownFamily(rng *rand.Rand) family {
	switch a, b := logUniform(rng, 0.3, 3), uniform(rng, 0, 1); rng.IntN(4) {
	case 0: // Bautin's normal form, with cycles where P + 2a·r² - r⁴ = 0
		const square = "(U0^2 + U1^2)"
		const growth, turn = "(P + 2*#1*" + square + " - " + square + "^2)", "(3*#1^2 + #2*" + square + ")"
		formulas := written([]string{"U0*" + growth + " - U1*" + turn, "U1*" + growth + " + U0*" + turn}, a, b)
		o := oscillator{formulas, []float64{0.1, 0}, 0, false}
		return family{o, -1.2 * a * a, 0.2 * a * a, bifurcation.CycleFold, -a * a, []orbit.End{orbit.AtEdge, orbit.AtHopf}}
	case 1: // the cycles are the level curves H = P - b, from a centre to a saddle's loop
		formulas := written([]string{"U1", "U0 - U0^2 + #1*U1*(P - #2 - (U1^2/2 - U0^2/2 + U0^3/3))"}, a, b)
		o := oscillator{formulas, []float64{1, 0.1}, b - 0.1, false}
		return family{o, b - 0.2, b + 0.03, bifurcation.Homoclinic, b, []orbit.End{orbit.AtHomoclinic, orbit.AtHopf}}
	case 2: // the unit circle, gone round at the rate P - (1 + b) sin θ
		const growth = "#1*(1 - U0^2 - U1^2)"
		formulas := written([]string{"U0*" + growth + " - U1*(P - #2*U1)", "U1*" + growth + " + U0*(P - #2*U1)"}, 2+a, 1+b)
		o := oscillator{formulas, []float64{1, 0}, 3, false}
		return family{o, 0.9 + b, 1.5 + b, bifurcation.FoldOnCycle, 1 + b, []orbit.End{orbit.AtEdge, orbit.AtFoldOnCycle}}
	}
	// FitzHugh and Nagumo's odd system, which has no closed form
	o := oscillator{[]string{"U0 - U0^3/3 - U1 + P", "0.08*(U0 - 0.8*U1)"}, []float64{0, 0}, -1, false}
	return family{o, -0.6, 0.6, bifurcation.CycleFold, 0.5508214775, []orbit.End{orbit.AtHopf, orbit.AtHopf}}
}

func TestPointsOfCyclesDoNotDependOnUnitsOrWindow(t *testing.T) {
	forModels(t, 3, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		f := knownFamily(rng)
		d, width := f.randomDisguise(rng), f.to-f.from
		from, to := f.from-width*logUniform(rng, 0.01, 10), f.to+width*logUniform(rng, 0.01, 10)
		if f.kind == bifurcation.FoldOnCycle { // below zero there is the mirror image
			from = max(from, 0.1)
		}
		system, window := d.system(t, f.oscillator), model.Range{Name: "p", From: from * d.parameter, To: to * d.parameter}
		t.Logf("--vary p=%.17g:%.17g", window.From, window.To)
		equilibria, err := bifurcation.TraceBranches(ctx, system, window, bifurcation.Options{Threads: 1})
		var cycles *orbit.Cycles
		if err == nil {
			cycles, err = orbit.TraceCycles(ctx, system, equilibria, orbit.CycleOptions{Options: orbit.Options{Threads: 1}})
		}
		if err != nil {
			t.Log(err)
			return refused
		}
		if warnings := slices.Concat(equilibria.Warnings, cycles.Warnings); len(warnings) > 0 {
			t.Log(warnings)
			return warned
		}
		f.check(t, cycles, d.parameter)
		return right
	})
}

func (f family) check(t *testing.T, cycles *orbit.Cycles, unit float64) {
	t.Helper()
	points, slack := 1, 1e-14
	if f.ends[0] == orbit.AtHopf { // the family is odd, and its point is known to ten digits
		points, slack = 2, 1e-10
	}
	if len(cycles.Branches) != 1 || len(cycles.Points) != points {
		t.Fatalf("%d branches and %d points", len(cycles.Branches), len(cycles.Points))
	}
	if ends := slices.Sorted(slices.Values(cycles.Branches[0].Ends[:])); !slices.Equal(ends, f.ends) {
		t.Errorf("the ends are %v, want %v", ends, f.ends)
	}
	p := cycles.Points[points-1]
	if p.Type != f.kind || !p.Converged {
		t.Errorf("the point is a %s, and converged is %t", p.Type, p.Converged)
	}
	reference.Near(t, "the point", p.Parameter/unit, f.at, min(p.ParameterError/unit+slack, 1e-5*(1+math.Abs(f.at))))
}
