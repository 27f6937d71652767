package fokkerplanck

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/ode"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// A flow is the discretised model as an ode.System. Its state is the densities, the variables,
// and each grid's count of spikes.
type flow struct {
	*problem
	grids   []*grid
	starts  []int // of each density in the state, and then of the variables
	symbols []float64
	outputs []float64
	fields  []float64        // the means and rates, while they are summed over layers
	slopes  [2]*expr.Machine // of the variables, and their derivative along a direction
	// loop is not nil if means or rates depend on one another at the same instant.
	loop *instantLoop
	// shortcut is looked for at the first derivative with new parameters.
	shortcut      *shortcut
	newParameters bool

	resolvents       map[int][]resolvent[float64] // by slot
	variableJacobian []float64
	// massless says that solves are given time derivatives, which have no mass but would get some by rounding.
	massless bool
	// rateScale, if it is not zero, makes the error of the rate count relative to it, and other errors relative to the mass.
	rateScale float64
	// firstWanted, if it is not zero, is the first time of interest. Errors made long before it are smoothed away.
	firstWanted float64
	// stiffCircles says that diffusion, and not their waves, bounds the explicit steps of all circles.
	stiffCircles bool
	// sizes are the outputSizes. Below its floor, a variable's error counts absolutely; nil stands for ones.
	sizes, variableFloors []float64
}

func (p *problem) newFlow(layouts []layout, symbols []float64) *flow {
	f := &flow{problem: p, symbols: symbols, outputs: make([]float64, len(p.Observables)), starts: []int{0}}
	f.slopes = [2]*expr.Machine{p.variables[0].Machine(0), p.variables[1].Machine(0)}
	f.fields, f.resolvents = make([]float64, p.FirstVariable), map[int][]resolvent[float64]{}
	for i, pop := range p.populations {
		for _, g := range p.newGrids(pop, layouts[i]) {
			g.freeze(f.symbols)
			f.starts = append(f.starts, f.starts[len(f.grids)]+g.n)
			f.grids = append(f.grids, g)
		}
	}
	f.sizes, f.loop = f.outputSizes(), newInstantLoop(f)
	f.holdParameters()
	return f
}

// holdParameters must follow any change of them. It spares every stage the search for one.
func (f *flow) holdParameters() {
	f.shortcut, f.newParameters = nil, true
	f.slopes[0].Hold()
	for _, g := range f.grids {
		g.fluxAt[0].Hold()
		if means := g.meansAt[0]; means != nil {
			means.Hold()
		}
		if c, ok := g.geometry.(*circle); ok {
			c.spikeAngle.Hold()
		}
	}
}

// begin returns a start as a state.
func (f *flow) begin(start model.Start) (y []float64, err error) {
	for _, g := range f.grids {
		density, err := g.start(start)
		if err != nil {
			return nil, err
		}
		y = append(y, density...)
	}
	return slices.Concat(y, f.Observed(f.StartSymbols(start))[f.FirstVariable:], make([]float64, len(f.grids))), nil
}

func (f *flow) saved(y []float64) *model.State {
	state := &model.State{Model: f.Model.Name, Variables: map[string]float64{}}
	for i, v := range f.Model.Variables {
		state.Variables[v.Name] = f.variableValues(y)[i]
	}
	for i := range f.populations {
		state.Densities = append(state.Densities, f.stack(y, i).saved())
	}
	return state
}

func (f *flow) stack(y []float64, population int) (s stack) {
	first := slices.IndexFunc(f.grids, func(g *grid) bool { return g.index == population })
	for i := first; i < len(f.grids) && f.grids[i].index == population; i++ {
		s.grids, s.densities = f.grids[first:i+1], append(s.densities, f.density(y, i))
	}
	return s
}

func (f *flow) observed() []float64                  { return f.Observed(f.symbols) }
func (f *flow) density(y []float64, i int) []float64 { return y[f.starts[i]:f.starts[i+1]] }
func (f *flow) counts(y []float64) []float64         { return y[len(y)-len(f.grids):] }
func (f *flow) variableValues(y []float64) []float64 {
	return y[f.starts[len(f.grids)] : len(y)-len(f.grids)]
}

func (f *flow) Derivative(dst []float64, t float64, y []float64) {
	symbols, variables, count := f.symbols, f.starts[len(f.grids)], len(f.Derivatives)
	symbols[f.TimeSlot()] = t
	for i, value := range y[variables:][:count] {
		symbols[f.Slot(f.FirstVariable+i)] = value
	}
	if f.shortcut != nil {
		f.shortcut.transport(dst, dst[variables+count:], symbols, y)
	} else {
		f.transport(dst, dst[variables+count:], y)
	}
	if count > 0 {
		copy(dst[variables:], f.slopes[0].Scalars(symbols))
	}
}

// transport sets the means and rates, and the derivatives of the densities and of their counts.
func (f *flow) transport(dst, counts, y []float64) {
	symbols, observed, fields, starts := f.symbols, f.observed(), f.fields, f.starts
	if f.loop != nil {
		f.loop.settle(y)
	}
	clear(fields)
	for i, g := range f.grids {
		g.measure(f.outputs, 0, symbols, y[starts[i]:starts[i+1]])
		for k, output := range g.Outputs[:len(g.Means)] {
			fields[output] += g.share * f.outputs[k]
		}
	}
	copy(observed[:f.FirstRate], fields)
	for i, g := range f.grids {
		if counts[i] = g.transport(dst[starts[i]:starts[i+1]], 0, symbols, y[starts[i]:starts[i+1]]); g.Fires {
			fields[g.Rate()] += g.share * counts[i]
		}
	}
	if copy(observed, fields); f.newParameters {
		f.shortcut, f.newParameters = newShortcut(f), false
	}
}

// Norm bounds the mass that a change moves. A variable's change is relative once the variable is above its floor.
func (f *flow) Norm(change, y []float64) float64 {
	const mostForgiven = 1e-4
	size := 0.0
	for i, g := range f.grids {
		part := f.density(change, i)
		size = max(size, g.unit*math.Sqrt(float64(g.n)*vec.Dot(part, part)))
	}
	if last := len(f.grids) - 1; f.rateScale > 0 {
		firing, _ := f.grids[last].geometry.(*interval).leaving(f.grids[last].n - 1)
		end := f.starts[last+1] - 1
		mass := max(f.grids[last].mass(f.density(y, last)), 1e-6)
		if f.firstWanted > 0 {
			early := min(f.symbols[f.TimeSlot()]/f.firstWanted, 1)
			size *= max(early*early, mostForgiven)
		}
		return max(size/mass, math.Abs(change[end])/max(math.Abs(y[end]), mass*f.rateScale/firing))
	}
	first := f.starts[len(f.grids)]
	for i, value := range y[first:] {
		floor := 1.0
		if i < len(f.variableFloors) {
			floor = f.variableFloors[i]
		} else if k := i - len(f.Derivatives); k >= 0 && f.grids[k].Fires {
			// A count of spikes is a sum of fluxes, whose rounding grows with the size of the rate.
			floor = max(1, 1e-3*f.sizes[f.grids[k].Rate()]*f.symbols[f.TimeSlot()])
		}
		size = max(size, math.Abs(change[first+i])/max(floor, math.Abs(value)))
	}
	return size
}

func (f *flow) StableStep() float64 {
	// The explicit method is stable out to -3.3, and out to about ±3i given the damping that such waves have here.
	const realLimit, imaginaryLimit = 3.2, 3
	f.Linearize()
	step := math.Inf(1)
	for _, g := range f.grids {
		wave, decay := g.speeds()
		step = min(step, realLimit/decay, imaginaryLimit/wave)
	}
	for i, n := 0, len(f.Derivatives); i < n; i++ {
		step = min(step, realLimit/math.Abs(f.variableJacobian[i*n+i]))
	}
	return step
}

// A stepper advances a flow.
type stepper struct {
	*ode.Solution
	Advance func(ctx context.Context, end float64) error
}

func (f *flow) hasCircle() bool {
	return slices.ContainsFunc(f.grids, func(g *grid) bool { return g.Domain == model.Circle })
}

// roundingOfStep is the error that rounding leaves in a step of at most some length. The shortest wave on a circle
// stands still, so it gathers the rounding of the others until diffusion removes it.
func (f *flow) roundingOfStep(longest float64) (rounding float64) {
	for _, g := range f.grids {
		if wave, decay := g.speeds(); wave > 0 && wave < math.Inf(1) && decay > 0 {
			rounding = max(rounding, 1e-16*wave*min(longest, 1/decay))
		}
	}
	return rounding
}

// areCirclesStiff looks for noise that is far stronger in some places than where it sets the size of the grid.
func (f *flow) areCirclesStiff() bool {
	const leastRatio = 4
	return !slices.ContainsFunc(f.grids, func(g *grid) bool {
		c, ok := g.geometry.(*circle)
		if !ok {
			return false
		}
		wave, decay := c.speeds()
		return c.hasEvenNoise() || decay < leastRatio*wave
	})
}

// newStepper takes multistep formulas for intervals, which are always stiff, unless a circle's waves rule them out.
// The system is the flow, or wraps it.
func (f *flow) newStepper(system ode.System, y []float64, options ode.Options) stepper {
	hasCircle := f.hasCircle()
	if len(f.grids) > 0 && (!hasCircle || f.stiffCircles) && options.Step == 0 {
		m := ode.NewMultistep(system, y, options)
		return stepper{&m.Solution, m.Advance}
	}
	f.massless = !f.absorbing
	// The wide band of a circle makes implicit steps dear.
	switch {
	case !hasCircle:
		options.ImplicitCost = 6
	case len(f.grids) == len(f.populations):
		options.ImplicitCost = 120
	default:
		options.ImplicitCost = 30
	}
	in := ode.New(system, y, options)
	return stepper{&in.Solution, in.Advance}
}

// Linearize keeps each density's own operator and the variables' effect on one another.
// The coupling through mean fields is left explicit, unless they form a loop.
func (f *flow) Linearize() {
	for _, g := range f.grids {
		g.freeze(f.symbols)
	}
	if f.loop != nil && f.loop.isSolved() {
		f.loop.differentiate(true)
	}
	n := len(f.Derivatives)
	if f.variableJacobian == nil {
		f.variableJacobian = make([]float64, n*n)
	}
	direction := f.symbols[f.directions[0]+len(f.unknowns)-n:][:n]
	for j := range direction {
		direction[j] = 1
		for i, slope := range f.slopes[1].Scalars(f.symbols) {
			f.variableJacobian[i*n+j] = slope
		}
		direction[j] = 0
	}
}

func (f *flow) Factor(slot int, h float64) func([]float64) {
	solvers, n := make([]func([]float64), len(f.grids)), len(f.Derivatives)
	for i, g := range f.grids {
		if i == len(f.resolvents[slot]) {
			f.resolvents[slot] = append(f.resolvents[slot], g.realResolvent())
		}
		solvers[i] = f.factorDensity(g, f.resolvents[slot][i], h)
	}
	var variables *linalg.Band[float64]
	if n > 0 {
		rows := make([]float64, n*n)
		vec.Affine(rows, -h, f.variableJacobian, 0)
		for i := range n {
			rows[i*n+i]++
		}
		variables = linalg.FactorDense(n, rows)
	}
	densities := func(x []float64) {
		for i, solve := range solvers {
			solve(f.density(x, i))
		}
	}
	if f.loop != nil {
		densities = f.loop.close(densities, h)
	}
	return func(x []float64) {
		if densities(x); variables != nil {
			variables.Solve(f.variableValues(x))
		}
	}
}

// tinyMass is added to each node of an interval, since subnormal numbers in the tails of a pulse are very slow.
const tinyMass = 1e-280

func (f *flow) factorDensity(g *grid, r resolvent[float64], h float64) func([]float64) {
	if v, ok := g.geometry.(*interval); ok {
		return f.factorInterval(v, r, h)
	}
	r.factor(1 / h)
	return func(x []float64) {
		stray := 0.0
		if r.solve(x); f.massless {
			stray = vec.Sum(x) / float64(g.n)
		}
		vec.Affine(x, 1/h, x, -stray/h)
	}
}

func (f *flow) factorInterval(v *interval, r resolvent[float64], h float64) func([]float64) {
	// In a step of more crossings than this, rounding hides the mass, which no step changes.
	const mostCrossings = 1e6
	long := !f.absorbing && h > mostCrossings*v.crossing && v.at.Refractory < v.crossing
	var rest []float64 // what a stray mass is taken from
	if long {
		r.factor(1 / (mostCrossings * v.crossing))
	} else {
		r.factor(1 / h)
	}
	if long || f.massless {
		rest = slices.Repeat([]float64{1}, v.n)
		r.solve(rest)
		floats.Scale(1/vec.Sum(rest), rest)
	}
	return func(x []float64) {
		vec.Affine(x, 1/h, x, tinyMass/h)
		if r.solve(x); rest != nil {
			vec.AddScaled(x, x, -vec.Sum(x), rest)
		}
	}
}

// check returns an error if the model's formulas fail at the last call of Derivative.
func (f *flow) check() error {
	if f.loop != nil && !f.loop.isSolved() {
		clear(f.observed()[:f.FirstVariable])
		if err := f.checkGrids(); err != nil && f.loop.runaway < 0 {
			return err
		}
		vec.Fill(f.observed()[:f.FirstVariable], math.NaN())
		return f.loop.unsolved(f.symbols[f.TimeSlot()])
	}
	return f.checkGrids()
}

func (f *flow) checkGrids() error {
	for _, g := range f.grids {
		g.freeze(f.symbols)
		if err := g.check(f.symbols); err != nil {
			return err
		}
	}
	return nil
}

// explain looks just past the last good state for the formula that fails.
func (f *flow) explain(last *ode.Solution, failure error) error {
	t, y := last.T, last.Y
	slope, ahead := make([]float64, len(y)), make([]float64, len(y))
	f.Derivative(slope, t, y)
	scale := t
	if t == 0 {
		scale = min(f.StableStep(), 1)
	}
	for lead := 1e-12 * scale; lead < 1e-3*scale; lead *= 100 {
		copy(ahead, y)
		vec.AddScaled(f.variableValues(ahead), f.variableValues(y), lead, f.variableValues(slope))
		if f.loop != nil {
			vec.AddScaled(ahead, y, lead, slope)
		}
		f.Derivative(make([]float64, len(y)), t+lead, ahead)
		if cause := f.check(); cause != nil {
			return errors.New(cause.Error()) // work has been done, so it counts as a failure and not as a refusal
		}
		for i, value := range f.slopes[0].Scalars(f.symbols) {
			if !(math.Abs(value) < math.MaxFloat64) {
				return fmt.Errorf("the derivative of %s is not finite at t = %.6g: check its formula", f.Model.Variables[i].Name, t)
			}
		}
	}
	return failure
}
