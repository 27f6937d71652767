package fokkerplanck

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// leastSteadyNodes leaves room for eigenfunctions, which have more waves than a flat density.
const leastSteadyNodes = 40

// steadySlack says how much more accurate means are than the density itself. It was measured on rotators,
// and only decides where refinement starts.
const steadySlack = 150

// steady is the bifurcation.Equations of a model.
type steady struct {
	*problem
	fixedGrid  int
	symbols    []float64
	slopes     []*expr.Machine
	values     []float64 // what the densities give for each mean and rate, then the variables' derivatives
	blocks     []*block  // of the present discretisation
	baseNodes  []int     // at level 0
	known      []map[int]*block
	krylovSize int // that the last eigenvalues needed
}

func (e *steady) place(u, p []float64) {
	copy(e.symbols, p)
	for i, unknown := range e.unknowns {
		e.symbols[e.Slot(unknown)] = u[i]
	}
}

// point is the part of the symbols that fixes a stationary density.
func (e *steady) point() []float64 { return e.symbols[:e.directions[0]] }

func (e *steady) block(population, nodes int) *block {
	const kept = 6 // a trace moves through sizes slowly, and large blocks take megabytes
	known := e.known[population]
	if known[nodes] == nil {
		if len(known) == kept {
			furthest := nodes
			for n := range known {
				if gap, most := math.Abs(float64(n-nodes)), math.Abs(float64(furthest-nodes)); gap > most || gap == most && n > furthest {
					furthest = n
				}
			}
			delete(known, furthest)
		}
		known[nodes] = newBlock(e.newGrid(e.populations[population], nodes))
	}
	return known[nodes]
}

func (e *steady) Discretize(u, p []float64, tol float64, level int) error {
	e.place(u, p)
	for i := range e.populations {
		nodes := e.fixedGrid
		if nodes == 0 {
			if err := e.chooseNodes(i, e.scheme.roughnessFor(steadySlack*tol)); err != nil {
				return err
			}
			nodes = e.baseNodes[i]
		}
		if level > 0 {
			nodes = nodesAtLeast(float64(nodes) * math.Pow(1.4, float64(level)))
		}
		if nodes > 2*mostNodes {
			return errors.New("the grid cannot be refined further")
		}
		e.blocks[i] = e.block(i, nodes)
	}
	return nil
}

// chooseNodes keeps the last size while it suits, so that neighbouring points share a grid.
func (e *steady) chooseNodes(population int, allowed float64) error {
	nodes := e.baseNodes[population]
	for grown := false; ; {
		b := e.block(population, nodes)
		if err := b.solve(e.symbols, e.point()); err != nil {
			return err
		}
		roughness := b.roughness(b.density)
		// The weaker the noise, the more harmonics of a turning population are lightly damped.
		least := max(leastSteadyNodes, 8*math.Cbrt(b.speed()/floats.Max(b.coefficients[diffusion])))
		next := nodesAtLeast(min(max(1.1*b.nodesFor(roughness, allowed), least), mostNodes))
		switch {
		case (!(roughness <= allowed) || float64(nodes) < least) && nodes < mostNodes:
			nodes, grown = next, true
		case !(roughness < unresolved):
			return e.tooSharp(b.population, e.symbols)
		case !grown && 5*next < 4*nodes:
			nodes = next
		default:
			e.baseNodes[population] = nodes
			return nil
		}
	}
}

func (e *steady) MoveTo(u, p []float64) error {
	e.place(u, p)
	for _, b := range e.blocks {
		if err := b.solve(e.symbols, e.point()); err != nil {
			return err
		}
		for k, output := range b.Outputs {
			e.values[output] = b.outputs[k]
		}
	}
	copy(e.values[e.FirstVariable:], e.slopes[0].Scalars(e.symbols))
	if sum := vec.Sum(e.values); math.IsNaN(sum) || math.IsInf(sum, 0) {
		return errors.New("a mean, rate or derivative is not finite")
	}
	return nil
}

func (e *steady) Residual(dst []float64) {
	for i, unknown := range e.unknowns {
		if dst[i] = e.values[unknown]; unknown < e.FirstVariable {
			dst[i] -= e.symbols[e.Slot(unknown)]
		}
	}
}

func (e *steady) Observe(dst []float64) {
	copy(dst, e.values)
	for _, unknown := range e.unknowns {
		dst[unknown] = e.symbols[e.Slot(unknown)]
	}
	for _, b := range e.blocks {
		if b.Fires && b.firesRarely() {
			dst[b.Rate()] = b.escapeRate()
		}
	}
}

// row is the place of an observable among the unknowns, or -1.
func (e *steady) row(observable int) int { return slices.Index(e.unknowns, observable) }

// direction is the part of the symbols that holds the i-th direction.
func (e *steady) direction(i int) []float64 { return e.symbols[e.directions[i]:][:len(e.unknowns)] }

// firstVariableRow is the place of the first variable among the unknowns.
func (e *steady) firstVariableRow() int { return len(e.unknowns) - len(e.Derivatives) }
