package montecarlo

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// The step times the model's fastest rate: what is aimed at, what is warned of, and where stability ends.
const (
	aimedStep = 0.05
	// Barriers leave a small bias of first order.
	aimedStepAtBarriers = 0.02
	coarseStep          = 0.3
	unstableStep        = 1
)

// A pace estimates the fastest rate at which a model's state can change.
type pace struct {
	set *equations.Set
	// probes has, for each population: the drift, the noise, the drift's slope, each mean,
	// each mean's slope, and the drift's dependence on each mean that it uses.
	probes    []*expr.Sampler
	inputs    [][]int   // those means, as observables
	spans     []float64 // the lengths that a step must not cross
	variables *expr.Machine
	values    []float64
	slopes    []float64 // by observable
}

const probePoints = 128

func newPace(set *equations.Set, symbols []float64, schemes []scheme) *pace {
	g := set.Graph
	p := &pace{set: set, values: make([]float64, probePoints), slopes: make([]float64, len(set.Observables))}
	for k, pop := range set.Populations {
		rows := append([]*expr.Node{pop.Drift, pop.Noise, g.Partial(pop.Drift, g.X())}, pop.Means...)
		for _, mean := range pop.Means {
			rows = append(rows, g.Partial(mean, g.X()))
		}
		inputs := set.Uses(pop.Drift)
		for _, input := range inputs {
			rows = append(rows, g.Partial(pop.Drift, g.Symbol(set.Slot(input))))
		}
		x, span := equations.Angles(probePoints), 1.0
		if pop.Domain == model.Interval {
			from, ends := extent(set, &pop, symbols, schemes[k].core)
			for i := range x {
				x[i] = from + (ends.Top-from)*(float64(i)+0.5)/probePoints
			}
			span = min(max(ends.Span(), (ends.Top-from)/8), ends.Top-from)
		}
		p.probes, p.inputs, p.spans = append(p.probes, g.Tabulate(rows...).Sampler(x)), append(p.inputs, inputs), append(p.spans, span)
	}
	var decays []*expr.Node
	for i, derivative := range set.Derivatives {
		decays = append(decays, g.Partial(derivative, g.Symbol(set.Slot(set.FirstVariable+i))))
	}
	p.variables = expr.Compile(decays...).Machine(0)
	return p
}

// extent returns the lowest place that units on an interval are likely to reach, within a core unless that is nil.
func extent(set *equations.Set, p *equations.Population, symbols []float64, c *core) (float64, equations.Ends) {
	ends, _ := set.EndsAt(p, symbols) // they were checked at the start
	ends = c.narrow(ends)
	return set.Extent(p, symbols, ends), ends
}

// oscillation is the fastest rate at which two variables turn about each other.
func (p *pace) oscillation(symbols []float64) (fastest float64) {
	g, derivatives := p.set.Graph, p.set.Derivatives
	slope := func(i, j int) *expr.Node {
		return g.Partial(derivatives[i], g.Symbol(p.set.Slot(p.set.FirstVariable+j)))
	}
	var loops []*expr.Node
	for i := range derivatives {
		for j := range i {
			loops = append(loops, g.Mul(slope(i, j), slope(j, i)))
		}
	}
	return math.Sqrt(floats.Norm(expr.Compile(loops...).Machine(0).Scalars(symbols), math.Inf(1)))
}

func (p *pace) largest(population, row int) float64 {
	p.probes[population].Values(p.values, row)
	if math.IsNaN(vec.Sum(p.values)) {
		return math.NaN()
	}
	if p.set.Populations[population].Domain == model.Circle {
		return floats.Norm(p.values, math.Inf(1))
	}
	// A drift may run away just under the threshold. Units pass there at once, so it need not be resolved.
	return floats.Norm(p.values[:probePoints*7/10], math.Inf(1))
}

// rate is the fastest of the motion, the spreading and the relaxation of any unit or variable.
func (p *pace) rate(symbols []float64) float64 {
	for i, pop := range p.set.Populations {
		p.probes[i].Bind(symbols)
		for k := range pop.Means {
			p.slopes[pop.Outputs[k]] = p.largest(i, 3+len(pop.Means)+k)
		}
	}
	fastest := floats.Norm(p.variables.Scalars(symbols), math.Inf(1))
	for i, pop := range p.set.Populations {
		relaxation, noise := p.largest(i, 2), p.largest(i, 1)/p.spans[i]
		for k, input := range p.inputs[i] {
			relaxation += p.largest(i, 3+2*len(pop.Means)+k) * p.slopes[input]
		}
		fastest = max(fastest, relaxation, p.largest(i, 0)/p.spans[i], noise*noise)
	}
	return fastest
}

// suitableStep is a round step for a network with some fastest rate.
func suitableStep(set *equations.Set, rate, time float64) float64 {
	// The usual steps are for a unit of time near the model's own, and give way if it is this much slower.
	const usualOnCircle, usualAtBarriers, farSlower, fewestSteps = 0.01, 0.1, 1000, 10_000
	usual, aimed := usualOnCircle, aimedStep
	if hasBarriers(set) {
		usual, aimed = usualAtBarriers, aimedStepAtBarriers
	}
	if slow := min(aimed/rate, time/fewestSteps); slow > farSlower*usual {
		return roundDown(slow / 2)
	}
	return roundDown(min(aimed/rate, usual))
}

func hasBarriers(set *equations.Set) bool {
	return slices.ContainsFunc(set.Populations, func(p equations.Population) bool { return p.Domain == model.Interval })
}

func faultAtStart(set *equations.Set, symbols []float64) error {
	for i := range set.Populations {
		if err := findFault(set, &set.Populations[i], symbols); err != nil {
			return invalid.Errorf("%w", err)
		}
	}
	return invalid.Errorf("a drift or noise is not finite, or too large, at the start%s: change the formula or "+
		"its parameters",
		set.Describe(symbols, set.Formulas()...))
}

// findFault names a place, among some or else across the domain, at which a drift or noise is not finite.
func findFault(set *equations.Set, p *equations.Population, symbols []float64, places ...float64) error {
	if places == nil {
		if places = equations.Angles(1 << 14); p.Domain == model.Interval {
			from, ends := extent(set, p, symbols, nil)
			floats.Span(places, from, ends.Top)
		}
	}
	sampler, values := set.Graph.Tabulate(p.Drift, p.Noise).Sampler(places), make([]float64, len(places))
	sampler.Bind(symbols)
	for row, name := range []string{"drift", "noise"} {
		sampler.Values(values, row)
		if at := slices.IndexFunc(values, func(v float64) bool { return !(math.Abs(v) < 1e100) }); at >= 0 {
			return fmt.Errorf("the %s of %s is not finite, or too large, at x = %.6g, t = %.6g: change the formula or its parameters",
				name, p.Name, places[at], symbols[set.TimeSlot()])
		}
	}
	return nil
}

// roundDown returns 1, 2 or 5 times a power of ten.
func roundDown(x float64) float64 {
	if !(x > 0 && x < math.MaxFloat64) {
		return x
	}
	power := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, digit := range []float64{5, 2} {
		if digit*power <= x {
			return digit * power
		}
	}
	return power
}
