// Package fokkerplanck solves for the densities of infinitely large populations on a finite-difference grid.
//
// Evolve follows them in time. NewSystem gives their stationary states and linearisation to package bifurcation.
// The scheme is in flux form, so it conserves mass, and on the circle is of order 16 in time
// and of order 8 for stationary states. On an interval it is exponentially fitted, and extrapolated to order 6.
package fokkerplanck

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// The limits on the number of nodes for one population.
const (
	leastNodes = 16
	mostNodes  = 8192
)

// The coefficients of the equation: the drift, and half the square of the noise.
const (
	advection = iota
	diffusion
)

// A problem is a model's equations, tabulated. Goroutines share it.
type problem struct {
	*equations.Set
	scheme      *scheme
	populations []*population
	// regular are the variables' equations in a form with no 0/0 and no needless overflow.
	regular []*expr.Node
	// variables[k] gives the k-th derivative of the variables' equations along the directions.
	variables []*expr.Program
	// unknowns are the observables that act back on the model.
	unknowns []int
	// directions[i] is the first slot of the i-th direction, a vector over the unknowns.
	directions []int
	// absorbing says that units start at the reset and are lost at the threshold.
	absorbing bool
	operators sync.Map // by number of nodes
}

// A population has, like the variables, a table for each order of derivative. One that is all zeros is nil.
type population struct {
	*equations.Population
	flux, means []*expr.Table
	index       int
	ends        *expr.Program
	probe       *expr.Table
	// moves says that its grids are for courses in time, and not for stationary states alone.
	moves bool
	// horizon, if it is not zero, is a depth under the reset that no unit reaches in the time of interest.
	horizon   float64
	landmarks equations.LandmarkTable
	// On an interval: the flux for grids that have swept cells, the means as nodes on jumps need them,
	// and the parameters that can move a node.
	sweptFlux, nodeMeans []*expr.Table
	placing              *expr.Program
}

func newProblem(m *model.Model, s *scheme, grid, highestDerivative int) (*problem, error) {
	set, err := compile(m, grid)
	if err != nil {
		return nil, err
	}
	for _, pop := range set.Populations {
		moves := func(sw expr.Switch) bool { return sw.Kind == expr.Jump && len(set.Uses(sw.Argument)) > 0 }
		if s == steadyScheme && slices.ContainsFunc(set.Graph.Switches(pop.Noise), moves) {
			return nil, invalid.Errorf("the noise of %s jumps at a place that moves with the mean fields, "+
				"and a grid cannot linearise that: write the step with tanh", pop.Name)
		}
	}
	return tabulateProblem(set, s, highestDerivative), nil
}

func compile(m *model.Model, grid int) (*equations.Set, error) {
	if grid != 0 {
		if err := invalid.UnlessBetween("grid", grid, leastNodes, mostNodes); err != nil {
			return nil, err
		}
	}
	return equations.Compile(m)
}

func tabulateProblem(set *equations.Set, s *scheme, highestDerivative int) *problem {
	p := &problem{Set: set, scheme: s, unknowns: unknownsOf(set)}
	for range highestDerivative {
		p.directions = append(p.directions, set.NewSlots(len(p.unknowns)))
	}
	for _, derivative := range set.Derivatives {
		p.regular = append(p.regular, set.Graph.AvoidOverflow(set.Graph.RemoveSingularities(derivative)))
	}
	for _, nodes := range p.derivatives(p.regular) {
		p.variables = append(p.variables, expr.Compile(nodes...))
	}
	for i := range set.Populations {
		p.populations = append(p.populations, p.newPopulation(i))
	}
	return p
}

func (p *problem) newPopulation(index int) *population {
	g, pop := p.Graph, &population{Population: &p.Populations[index], index: index, moves: p.scheme == movingScheme}
	if p.IsRoughCircle(pop.Population) {
		p.CutOpen(pop.Population)
	}
	pop.ends, pop.probe = p.EndsProgram(pop.Population), p.ProbeTable(pop.Population)
	pop.means = p.tabulate(pop.Means)
	marked := pop.Formulas()
	if pop.Joined && pop.Fires { // a kink there puts a node on the spike angle
		marked = append(marked, g.Call("abs", g.Call("sin", g.Scale(0.5, g.Sub(g.X(), pop.Spike)))))
	}
	pop.landmarks = p.LandmarkTable(marked...)
	if pop.Domain == model.Circle {
		pop.flux = p.tabulate([]*expr.Node{advection: pop.Drift, diffusion: p.Diffusion(pop.Population)})
		return pop
	}
	w := newFluxWriter(p.Set, pop.Population)
	pop.flux, pop.sweptFlux, pop.nodeMeans = p.tabulate(w.flux(false)), p.tabulate(w.flux(true)), p.tabulate(w.means())
	placing := []*expr.Node{pop.Lower, pop.Upper, pop.Threshold, pop.Reset, pop.Refractory}
	for _, sw := range g.Switches(marked...) {
		placing = append(placing, sw.Argument)
	}
	var parameters []*expr.Node
	for _, slot := range expr.Slots(placing...) {
		if slot < p.TimeSlot() {
			parameters = append(parameters, g.Symbol(slot))
		}
	}
	pop.placing = expr.Compile(parameters...)
	return pop
}

func unknownsOf(set *equations.Set) []int {
	used := set.Uses(set.Formulas()...)
	var unknowns []int
	for i := range set.Observables {
		if slices.Contains(used, i) || i >= set.FirstVariable || len(used) == 0 {
			unknowns = append(unknowns, i)
		}
	}
	return unknowns
}

// derivatives returns the nodes, then their derivatives along the first direction, and so on.
func (p *problem) derivatives(nodes []*expr.Node) [][]*expr.Node {
	g, orders := p.Graph, [][]*expr.Node{nodes}
	for k, first := range p.directions {
		rates := map[*expr.Node]*expr.Node{}
		for i, unknown := range p.unknowns {
			rates[g.Symbol(p.Slot(unknown))] = g.Symbol(first + i)
		}
		var next []*expr.Node
		for _, n := range orders[k] {
			next = append(next, g.Derivative(n, rates))
		}
		orders = append(orders, next)
	}
	return orders
}

func (p *problem) tabulate(nodes []*expr.Node) []*expr.Table {
	tables := make([]*expr.Table, len(p.directions)+1)
	for k, order := range p.derivatives(nodes) {
		if k == 0 || slices.ContainsFunc(order, func(n *expr.Node) bool { return !n.IsZero() }) {
			tables[k] = p.Graph.Tabulate(order...)
		}
	}
	return tables
}

func (p *problem) omissions() (notes []string) {
	for i, v := range p.Model.Variables {
		if !p.Noises[i].IsZero() {
			notes = append(notes, "the noise of "+v.Name+" is left out, since this solution is deterministic")
		}
	}
	return notes
}

// nodesAtLeast rounds up to a size of at most four significant bits that fills the vector lanes.
// Few sizes mean that operators and working space are used again.
func nodesAtLeast(n float64) int {
	unit := max(8, math.Exp2(math.Floor(math.Log2(n))-3))
	return int(math.Ceil(n/unit-1e-9) * unit)
}

// ErrTooSharp matches the refusal of a density that the finest grid cannot resolve.
var ErrTooSharp = errors.New("too sharp")

func (p *problem) tooSharp(pop *population, symbols []float64) error {
	return invalid.Errorf("the density of %s is %w for the limit of %d nodes%s: change the noise, or use a finite network",
		pop.Name, ErrTooSharp, mostNodes, p.Describe(symbols, pop.Drift, pop.Noise))
}
