package fokkerplanck

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/model"
)

// A mesh is the discretisation of a motion.
type mesh struct {
	layouts []layout
	units   []float64 // the size of a large change in each variable
	tol     float64
	fixed   bool // the layouts are not to be fitted
}

func (m mesh) stepTol() float64 { return m.tol / 100 }

// cycleSlack is like movingSlack, for errors that do not build up from turn to turn.
const cycleSlack = 250

// demands are what the states that a motion has watched ask of its mesh.
type demands struct {
	steps     int
	roughest  []float64 // by population
	shallow   []bool
	wanted    []layout  // of intervals, at the input that asks for most nodes
	variables []float64 // the largest magnitudes
}

var errUnresolved = errors.New("the grid does not resolve the density")

// watch takes in a state that the flow is at. It looks at the densities only now and then, since that costs a step.
func (o *motion) watch(y []float64) error {
	const every, layoutEvery = 8, 128
	d, count := &o.demands, len(o.populations)
	if d.steps == 0 {
		*d = demands{0, make([]float64, count), make([]bool, count), make([]layout, count), make([]float64, len(o.units))}
	}
	for i, value := range o.variableValues(y) {
		d.variables[i] = max(d.variables[i], math.Abs(value))
	}
	if d.steps++; d.steps%every != 1 || o.fixed {
		return nil
	}
	for i, g := range o.grids {
		switch shape := g.geometry.(type) {
		case *circle:
			if d.roughest[g.index] = max(d.roughest[g.index], shape.roughness(o.density(y, i))); !(d.roughest[g.index] < unresolved) {
				return errUnresolved
			}
		case *interval:
			d.shallow[g.index] = d.shallow[g.index] || shape.tooShallow(o.density(y, i), o.tol)
			if g.layer == 0 && d.steps%layoutEvery == 1 {
				l, _ := g.intervalLayout(o.symbols, shape.at, math.Inf(1), o.tol, 0)
				d.wanted[g.index] = slices.MaxFunc([]layout{d.wanted[g.index], l}, func(a, b layout) int { return cmp.Compare(a.nodes, b.nodes) })
			}
		}
	}
	return nil
}

func (o *motion) Refit() (dynamics.Flow, bool, error) {
	better, spoilt, err := o.refit()
	if better == nil {
		return nil, false, err
	}
	return better, spoilt, err
}

func (o *motion) refit() (better *motion, spoilt bool, err error) {
	d, m := o.demands, o.mesh
	if o.demands.steps = 0; d.steps == 0 {
		return nil, false, nil
	}
	m.layouts, m.units = slices.Clone(m.layouts), slices.Clone(m.units)
	for i, v := range o.Model.Variables {
		if size := max(d.variables[i], 1); v.Min == v.Max && (size > 2*m.units[i] || size < m.units[i]/8) {
			m.units[i] = size
		}
	}
	for _, g := range o.grids {
		if g.layer > 0 || o.fixed {
			continue
		}
		l := &m.layouts[g.index]
		switch shape := g.geometry.(type) {
		case *circle:
			if l.nodes = shape.refitted(d.roughest[g.index], o.scheme.roughnessFor(cycleSlack*o.tol)); l.nodes > mostNodes {
				return nil, false, o.tooSharp(g.population, o.symbols)
			}
			spoilt = spoilt || !(d.roughest[g.index] < unresolved/2)
		case *interval:
			if wanted := d.wanted[g.index].nodes; 2*wanted > 3*l.nodes {
				*l = l.scaled(float64(wanted) / float64(l.nodes))
			}
			if d.shallow[g.index] {
				*l = l.cutAt(1.5*l.depth, shape.at, g.Fires)
			}
			if g.size(*l) > 2*mostNodes {
				return nil, false, fmt.Errorf("the input to %s outgrows the finest grid: if the firing runs away, add a refractory time", g.Name)
			}
		}
	}
	if slices.Equal(m.layouts, o.layouts) && slices.Equal(m.units, o.units) {
		return nil, false, nil
	}
	return o.system.newMotion(m, o.parameters()), spoilt, nil
}

// refitted is the number of nodes that suits a roughness seen here. It shrinks only by a fair part, and not at a leap.
func (c *circle) refitted(roughness, allowed float64) int {
	least := max(firstNodes, c.nodesForHarmonics())
	nodes := nodesAtLeast(max(1.1*c.nodesFor(roughness, allowed), 0.7*float64(c.n), least))
	if roughness <= allowed && float64(c.n) > 0.85*least && 5*nodes > 4*c.n {
		return c.n
	}
	return nodes
}

func (o *motion) Finer(gain float64) dynamics.Flow {
	m := o.mesh
	if m.tol /= gain; gain > 1 {
		m.layouts = o.refined(resolution{layouts: m.layouts}, gain).layouts
	}
	return o.system.newMotion(m, o.parameters())
}

func (o *motion) Take(from dynamics.Flow, x []float64) []float64 {
	other := from.(*motion)
	y := other.enter(x)
	if !slices.Equal(o.layouts, other.layouts) {
		y, _ = o.begin(model.Start{State: other.saved(y)}) // a state that was saved here lies inside its interval
	}
	return o.scaled(y)
}

// fitted returns a motion that resolves some state, and that state.
func (s *system) fitted(layouts []layout, p []float64, tol float64, state func(*motion) ([]float64, error)) (*motion, []float64, error) {
	m := mesh{layouts: layouts, tol: tol, fixed: s.grid > 0}
	for _, v := range s.problem.Model.Variables {
		m.units = append(m.units, cmp.Or(v.Max-v.Min, max(1, math.Abs(v.Initial))))
	}
	const mostRefits = 24
	for o, refits := s.newMotion(m, p), 0; ; refits++ {
		x, err := state(o)
		if err != nil {
			return nil, nil, err
		}
		_ = o.watch(o.enter(x)) // refit draws the same conclusion
		if err := o.check(); err != nil {
			return nil, nil, err
		}
		better, _, err := o.refit()
		if better == nil || refits == mostRefits {
			return o, x, err
		}
		o = better
	}
}

func (s *system) Begin(p []float64, start model.Start, tol float64) (dynamics.Flow, []float64, error) {
	if err := s.problem.CheckStart(start); err != nil {
		return nil, nil, err
	}
	if s.problem.onlyVariables() {
		flow, x := s.problem.beginVariables(p, start, tol)
		return flow, x, nil
	}
	problem := s.moving()
	symbols := problem.StartSymbols(start)
	copy(symbols, p)
	plan, err := problem.firstPlan(Options{Start: start, Tol: tol, Grid: s.grid}, symbols)
	if err != nil {
		return nil, nil, err
	}
	return s.fitted(plan.layouts, p, tol, func(o *motion) ([]float64, error) {
		y, err := o.begin(start)
		if err != nil {
			return nil, err
		}
		return o.scaled(y), nil
	})
}

func (s *system) Near(p, observed []float64, tol float64) (dynamics.Flow, error) {
	if s.problem.onlyVariables() {
		return s.nearVariables(p, observed, tol), nil
	}
	problem := s.moving()
	symbols := problem.Symbols()
	copy(symbols, p)
	copy(problem.Observed(symbols), observed)
	plan, err := problem.firstPlan(Options{Tol: tol, Grid: s.grid}, symbols)
	if err != nil {
		return nil, err
	}
	o, _, err := s.fitted(plan.layouts, p, tol, func(o *motion) ([]float64, error) {
		r, err := o.Rest(observed, false)
		if err != nil {
			return nil, err
		}
		return r.State(), nil
	})
	return o, err
}
