package fokkerplanck

import (
	"errors"
	"slices"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// steady is the bifurcation.Equations of a model.
type steady struct {
	*problem
	fixedGrid int
	symbols   []float64
	slopes    []*expr.Machine
	values    []float64       // what the densities give for each mean and rate, then the variables' derivatives
	jacobian  []float64       // of the variables' derivatives, by columns; empty until it is needed
	blocks    []*block        // of the present discretisation
	baseNodes []int           // at level 0
	known     [][]knownLayers // by population, the last used last
	// variableScales are the units of the variables in Arnoldi's vectors, so that none drowns the densities.
	variableScales []float64
	arnoldi        linalg.Arnoldi
	krylovSize     int // that the last eigenvalues needed
	// suspect says that Arnoldi's method met a sign of a growing mode that it may miss: a fast one, or a repeated one.
	suspect bool
	work    float64
}

func newSteady(p *problem, grid int) *steady {
	e := &steady{problem: p, fixedGrid: grid, symbols: p.Symbols(), values: make([]float64, len(p.Observables))}
	e.variableScales = slices.Repeat([]float64{1}, len(p.Derivatives))
	for _, program := range p.variables {
		e.slopes = append(e.slopes, program.Machine(0))
	}
	for range p.populations {
		e.baseNodes = append(e.baseNodes, leastSteadyNodes)
		e.known = append(e.known, nil)
	}
	return e
}

func (e *steady) place(u, p []float64) {
	e.jacobian = e.jacobian[:0]
	copy(e.symbols, p)
	for i, unknown := range e.unknowns {
		e.symbols[e.Slot(unknown)] = u[i]
	}
}

// point is the part of the symbols that fixes a stationary density.
func (e *steady) point() []float64 { return e.symbols[:e.directions[0]] }

func (e *steady) MoveTo(u, p []float64) error {
	e.place(u, p)
	e.spend(1)
	clear(e.values)
	for _, b := range e.blocks {
		if err := b.solve(e.symbols, e.point()); err != nil {
			return err
		}
		for k, output := range b.Outputs {
			e.values[output] += b.share * b.outputs[k]
		}
	}
	copy(e.values[e.FirstVariable:], e.slopes[0].Scalars(e.symbols))
	if !vec.Finite(e.values) {
		return errors.New("a mean, rate or derivative is not finite")
	}
	return nil
}

// spend counts some evaluations on the present grids.
func (e *steady) spend(evaluations float64) {
	const modestNodes = 200
	nodes := 0
	for _, b := range e.blocks {
		nodes += b.n
	}
	e.work += evaluations * max(1, float64(nodes)/float64(modestNodes*max(len(e.populations), 1)))
}

func (e *steady) Residual(dst []float64) {
	for i, unknown := range e.unknowns {
		if dst[i] = e.values[unknown]; unknown < e.FirstVariable {
			dst[i] -= e.symbols[e.Slot(unknown)]
		}
	}
}

// row is the place of an observable among the unknowns, or -1.
func (e *steady) row(observable int) int { return slices.Index(e.unknowns, observable) }

// direction is the part of the symbols that holds the i-th direction.
func (e *steady) direction(i int) []float64 { return e.symbols[e.directions[i]:][:len(e.unknowns)] }

// firstVariableRow is the place of the first variable among the unknowns.
func (e *steady) firstVariableRow() int { return len(e.unknowns) - len(e.Derivatives) }
