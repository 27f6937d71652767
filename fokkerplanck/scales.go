package fokkerplanck

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/traits"
	"github.com/spikeflux/spikeflux/model"
)

// A sizing finds the scales of a model's observables, and of time, from its formulas at some parameters.
type sizing struct {
	*system
	symbols    []float64           // with each observable at its centre
	ends       []equations.Ends    // by population
	residences []residence         // by population
	ranges     []bifurcation.Bound // by observable
	scales     []float64           // by observable
	rate       float64
}

// newSizing also returns the scale of a parameter, if its index is not negative.
func (s *system) newSizing(p []float64, parameter int) (*sizing, float64) {
	problem := s.problem
	z := &sizing{system: s, symbols: problem.Symbols(), ranges: make([]bifurcation.Bound, len(problem.Observables))}
	copy(z.symbols, p)
	for _, pop := range problem.populations {
		z.samplePopulation(pop)
	}
	parameterScale := z.balance(parameter)
	for i, v := range problem.Model.Variables {
		at := problem.FirstVariable + i
		z.ranges[at] = bifurcation.Bound{Min: v.Min, Max: v.Max}
		if v.Min == v.Max {
			z.ranges[at] = bifurcation.Bound{Min: v.Initial - z.scales[at], Max: v.Initial + z.scales[at], Open: true}
		}
	}
	return z, parameterScale
}

// A residence is where a population's units linger, and its pace is the inverse of the time that they take there.
type residence struct{ middle, width, pace float64 }

const sizingSamples = 256

func (z *sizing) sample(table *expr.Table, row int, x []float64) []float64 {
	values, sampler := make([]float64, len(x)), table.Sampler(x)
	sampler.Bind(z.symbols)
	sampler.Values(values, row)
	return values
}

// speeds are those of drift and of diffusion over some width, together.
func (z *sizing) speeds(pop *population, x []float64, width float64) []float64 {
	speeds := z.sample(pop.probe, advection, x)
	for i, spread := range z.sample(pop.probe, diffusion, x) {
		speeds[i] = math.Abs(speeds[i]) + math.Abs(spread)/width
	}
	return speeds
}

// residenceBetween weighs each place by the time spent at it, and closes in on the quartiles of that. A cut-off
// far away, which units rush to, then counts for nothing.
func (z *sizing) residenceBetween(pop *population, bottom, top float64) residence {
	const rounds, reach = 6, 4 // in widths, on each side of the middle
	r := residence{middle: (bottom + top) / 2, width: (top - bottom) / 2, pace: 1}
	x := make([]float64, sizingSamples)
	for range rounds {
		floats.Span(x, max(bottom, r.middle-reach*r.width), min(top, r.middle+reach*r.width))
		spacing, times := x[1]-x[0], z.speeds(pop, x, r.width)
		for i, speed := range times {
			if times[i] = spacing / speed; !(times[i] < math.Inf(1)) {
				times[i] = 0
			}
		}
		total := floats.Sum(times)
		if !(total > 0 && total < math.Inf(1)) {
			break
		}
		quantile := func(share float64) float64 { return stat.Quantile(share, stat.Empirical, x, times) }
		r = residence{quantile(0.5), max(quantile(0.75)-quantile(0.25), 2*spacing), 1 / total}
	}
	return r
}

// samplePopulation sets the residence, and the ranges of the means and the rate, from values across the domain.
func (z *sizing) samplePopulation(pop *population) {
	ends, err := pop.endsAt(z.symbols)
	if err != nil { // Discretize reports it
		ends = equations.Ends{Lower: 0, Reset: 0, Top: 1}
	}
	var r residence
	x := equations.Angles(sizingSamples)
	if pop.Domain == model.Interval {
		bottom := max(ends.Lower, ends.Reset-ends.Span())
		r = z.residenceBetween(pop, bottom, ends.Top)
		x = floats.Span(make([]float64, sizingSamples), max(bottom, r.middle-4*r.width), min(ends.Top, r.middle+4*r.width))
	} else {
		r = residence{width: 1, pace: floats.Sum(z.speeds(pop, x, 1)) / sizingSamples}
	}
	if !(r.pace > 0 && r.pace < math.Inf(1)) {
		r.pace = 1
	}
	z.ends, z.residences = append(z.ends, ends), append(z.residences, r)
	for k, mean := range pop.Means {
		values := z.sample(pop.means[0], k, x)
		b := bifurcation.Bound{Min: floats.Min(values), Max: floats.Max(values)}
		b.Open = pop.Domain != model.Circle || len(z.problem.Uses(mean)) > 0
		if !(b.Min < b.Max) || math.IsInf(b.Max-b.Min, 0) {
			b = bifurcation.Bound{Min: 0, Max: 1, Open: true}
		}
		z.ranges[pop.Outputs[k]] = b
	}
	if pop.Fires {
		z.ranges[pop.Rate()] = bifurcation.Bound{Min: 0, Max: min(r.pace, 1/ends.Refractory), Open: true}
	}
}

// balance sets the scales, and returns that of a parameter.
func (z *sizing) balance(parameter int) float64 {
	// Stiff models have many rates, and a firing rate may matter far below its population's pace.
	const looseWeight, lastResort = 0.05, 1e-6
	problem := z.problem
	count := len(problem.Observables) - problem.FirstRate
	for i := range problem.FirstRate {
		z.symbols[problem.Slot(i)] = (z.ranges[i].Min + z.ranges[i].Max) / 2
	}
	b := expr.NewBalance(z.symbols, count+2)
	rate, own := b.Sought(count), b.Sought(count+1)
	size := func(observable int) expr.Size {
		if observable < problem.FirstRate {
			return b.Given(z.ranges[observable].Max - z.ranges[observable].Min)
		}
		return b.Sought(observable - problem.FirstRate)
	}
	for i := range problem.Observables {
		b.Vary(problem.Slot(i), size(i))
	}
	if parameter >= 0 {
		b.Vary(parameter, own)
		b.Equate(own, b.Given(z.symbols[parameter]), looseWeight)
	}
	for i, pop := range problem.populations {
		r := z.residences[i]
		b.VaryX(r.middle, r.width)
		b.Equate(rate, b.Given(r.pace), 1)
		b.Equate(b.Read(pop.Drift), b.Given(r.width*r.pace), looseWeight)
		b.Equate(b.Read(pop.Noise), b.Given(r.width*math.Sqrt(r.pace)), looseWeight)
		if pop.Fires {
			b.Equate(size(pop.Rate()), b.Given(r.pace), looseWeight)
		}
	}
	for i, derivative := range problem.Derivatives {
		variable, v := size(problem.FirstVariable+i), problem.Model.Variables[i]
		b.Equate(b.Read(derivative), variable.Times(rate, 1), looseWeight)
		b.Equate(variable, b.Given(cmp.Or(v.Max-v.Min, v.Initial)), lastResort)
	}
	found := b.Scales()
	for _, r := range z.ranges[:problem.FirstRate] {
		z.scales = append(z.scales, r.Max-r.Min)
	}
	z.scales, z.rate = append(z.scales, found[:count]...), found[count]
	return found[count+1]
}

// aboutZero returns the scales that the observables would have if every variable started at zero.
func (z *sizing) aboutZero() []float64 {
	moved := *z
	moved.symbols, moved.scales = slices.Clone(z.symbols), nil
	variables := z.problem.Observed(moved.symbols)[z.problem.FirstVariable:]
	if isZero(variables) {
		return z.scales
	}
	clear(variables)
	moved.balance(-1)
	return moved.scales
}

func (s *system) Bounds(p []float64) []bifurcation.Bound {
	z, _ := s.newSizing(p, -1)
	var bounds []bifurcation.Bound
	for _, unknown := range s.problem.unknowns {
		bounds = append(bounds, z.ranges[unknown])
	}
	return bounds
}

// ParameterScale is zero for a parameter that only places the ends of an interval.
func (s *system) ParameterScale(p []float64, index int) float64 {
	if !slices.Contains(expr.Slots(s.problem.Formulas()...), index) {
		return 0
	}
	_, scale := s.newSizing(p, index)
	return scale
}

func (s *system) Traits(p []float64) traits.Traits {
	// Under this share of its pace a population on an interval is all but silent. Differences on a circle
	// resolve a rate only beside the pace itself.
	const silent = 0.01
	const farFiner = 300
	problem := s.problem
	z, _ := s.newSizing(p, -1)
	t := traits.Traits{Exact: len(problem.populations) == 0, Sizes: slices.Clone(z.scales), Rate: z.rate}
	t.Jumps = expr.HasJump(problem.Formulas()...)
	all := make([]traits.Unknown, len(problem.Observables))
	for i, name := range problem.Observables {
		all[i] = traits.Unknown{Name: name, Observable: i}
	}
	for i, pop := range problem.populations {
		if !pop.Fires {
			continue
		}
		u := &all[pop.Rate()]
		u.FiringRate, u.Scale, u.Least, u.Greatest = true, z.scales[pop.Rate()], math.Inf(-1), math.Inf(1)
		t.Sizes[pop.Rate()] = z.residences[i].pace
		if pop.Domain == model.Interval {
			u.Least, u.Greatest = 0, 1/z.ends[i].Refractory
			t.Sizes[pop.Rate()] *= silent
		}
	}
	atZero := z.aboutZero()
	for i, v := range problem.Model.Variables {
		u := &all[problem.FirstVariable+i]
		u.Initial, u.Scale = v.Initial, z.scales[u.Observable]
		u.Variable, u.Linear = true, problem.Derivatives[i].IsLinear()
		if scale := atZero[u.Observable]; farFiner*scale < u.Scale {
			u.Scale, u.FinerAtZero = scale, true
		}
	}
	for _, unknown := range problem.unknowns {
		t.Unknowns = append(t.Unknowns, all[unknown])
	}
	return t
}
