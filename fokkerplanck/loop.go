package fokkerplanck

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// An instantLoop solves for means and rates that depend on one another at the same instant,
// as when a firing rate enters a drift. It is an algebraic loop.
type instantLoop struct {
	flow    *flow
	gap     []float64
	rows    []float64 // the Jacobian of the gaps
	factors *linalg.Band[float64]
	// state is that of the last settle, and pushes say how each field that acts back changes its derivative.
	state  []float64
	pushes [][]float64
	// runaway is a rate that has raised itself by nearly as much as it grew, since the last solution. Otherwise it is -1.
	runaway int
}

func newInstantLoop(f *flow) *instantLoop {
	looped := false
	for _, pop := range f.populations {
		looped = looped || slices.ContainsFunc(f.Uses(pop.Means...), func(i int) bool { return i < f.FirstVariable })
		for _, other := range f.populations {
			looped = looped || other.Fires && slices.Contains(f.Uses(pop.Drift, pop.Noise), other.Rate())
		}
	}
	if !looped {
		return nil
	}
	n, size := f.FirstVariable, f.starts[len(f.grids)]
	l := &instantLoop{flow: f, runaway: -1}
	l.gap, l.rows, l.state = make([]float64, n), make([]float64, n*n), make([]float64, size)
	for range len(f.unknowns) - len(f.Derivatives) {
		l.pushes = append(l.pushes, make([]float64, size))
	}
	return l
}

// addOutputs adds what densities give for the means and rates, or for a derivative of them. It also sets that
// derivative of the densities' own, unless push is nil.
func (l *instantLoop) addOutputs(dst, push []float64, order int, y []float64) {
	f := l.flow
	for i, g := range f.grids {
		var part []float64
		if push != nil {
			part = f.density(push, i)
		}
		g.apply(part, f.outputs, order, f.symbols, f.density(y, i))
		for k, output := range g.Outputs {
			dst[output] += g.share * f.outputs[k]
		}
	}
}

// settle runs Newton's method from the last values, with the last Jacobian for as long as it serves.
// If there is no solution it leaves NaN.
func (l *instantLoop) settle(y []float64) {
	const mostIterations, staleAfter, converged, rounding = 30, 3, 1e-13, 1e-10
	fields := l.flow.observed()[:len(l.gap)]
	if math.IsNaN(vec.Sum(fields)) {
		clear(fields)
		l.factors = nil
	}
	copy(l.state, y)
	last := math.Inf(1)
	for iteration := range mostIterations {
		if (l.factors == nil || iteration >= staleAfter) && !l.differentiate(false) {
			break
		}
		vec.Affine(l.gap, -1, fields, 0)
		l.addOutputs(l.gap, nil, 0, y)
		l.factors.Solve(l.gap)
		vec.AddScaled(fields, fields, -1, l.gap)
		size := 0.0
		for i, change := range l.gap {
			size = max(size, math.Abs(change)/(math.Abs(fields[i])+l.flow.sizes[i]))
		}
		if size < converged || size < rounding && size > last/2 {
			l.runaway = -1
			return
		}
		last = size
	}
	vec.Fill(fields, math.NaN())
}

// differentiate reports false if a rate at a threshold runs away. Any solution would then be negative, or unstable.
func (l *instantLoop) differentiate(withPushes bool) bool {
	const nearlyOne = 0.99
	f, n := l.flow, len(l.gap)
	clear(l.rows)
	direction := f.symbols[f.directions[0]:][:len(f.unknowns)]
	for k, push := range l.pushes {
		if !withPushes {
			push = nil
		}
		clear(l.gap)
		direction[k] = 1
		l.addOutputs(l.gap, push, 1, l.state)
		direction[k] = 0
		for i, slope := range l.gap {
			l.rows[i*n+f.unknowns[k]] = slope
		}
	}
	for i := range n {
		l.rows[i*n+i]--
	}
	l.factors = linalg.FactorDense(n, l.rows)
	for _, pop := range f.populations {
		if pop.Domain != model.Interval || !pop.absorbs() {
			continue
		}
		gain := 1 + l.rows[pop.Rate()*(n+1)]
		if gain > nearlyOne {
			l.runaway = pop.Rate()
		}
		if gain >= 1 {
			return false
		}
	}
	return true
}

// close adds the loop to a solver of (I - h·J)·z = x that leaves it out, by Woodbury's formula.
func (l *instantLoop) close(open func([]float64), h float64) func([]float64) {
	n, unknowns := len(l.gap), l.flow.unknowns
	rows, responses, fields := slices.Clone(l.rows), make([][]float64, len(l.pushes)), make([]float64, n)
	for k, push := range l.pushes {
		responses[k] = make([]float64, len(push))
		vec.Affine(responses[k], h, push, 0)
		open(responses[k])
		clear(fields)
		l.addOutputs(fields, nil, 0, responses[k])
		for i, change := range fields {
			rows[i*n+unknowns[k]] += change
		}
	}
	factors := linalg.FactorDense(n, rows)
	return func(x []float64) {
		open(x)
		clear(fields)
		l.addOutputs(fields, nil, 0, x)
		factors.Solve(fields)
		for k, response := range responses {
			vec.AddScaled(x[:len(response)], x, -fields[unknowns[k]], response)
		}
	}
}

// isSolved reports whether the last settle found a solution.
func (l *instantLoop) isSolved() bool { return !math.IsNaN(vec.Sum(l.flow.observed()[:len(l.gap)])) }

// unsolved describes the failure of a settle.
func (l *instantLoop) unsolved(t float64) error {
	f, when := l.flow, "at the start"
	if t > 0 {
		when = fmt.Sprintf("after t = %.6g", t)
	}
	at := slices.IndexFunc(f.populations, func(pop *population) bool { return pop.Fires && pop.Rate() == l.runaway })
	if at < 0 {
		return fmt.Errorf("the means and rates depend on one another at the same instant, "+
			"and no joint solution was found %s: pass them through a variable, as a synapse does", when)
	}
	pop, part := f.populations[at], "drift"
	if slices.Contains(f.Uses(pop.Noise), l.runaway) {
		part = "noise"
	}
	return fmt.Errorf("the rate %s and the %s of %s have no joint solution %s, since the units near the threshold "+
		"make the rate blow up: start them spread out well below it, or pass the rate through a synapse",
		f.Observables[l.runaway], part, pop.Name, when)
}
