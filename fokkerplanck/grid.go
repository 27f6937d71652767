package fokkerplanck

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// A layout says where a population's nodes lie.
type layout struct {
	// nodes is their number on a circle. On an interval it counts the coarsest cells above the reset,
	// and below counts those under it.
	nodes, below int
	// depth, if it is not zero, cuts an interval off at that distance under the reset.
	depth    float64
	*spacing // of an interval
	// ages is the number of nodes that follow units through the refractory time.
	ages int
}

// A grid is one population on one set of nodes, with the working space of one goroutine.
// A density on it has n values, whose sum times unit is the mass.
type grid struct {
	*population
	geometry
	problem *problem
	n       int
	unit    float64
	// A population on an interval has several grids, its layers. Its means are the sum of theirs times their shares.
	layer int
	share float64

	fluxAt, meansAt []*expr.Sampler // by order of derivative, as the tables are
}

// A geometry is what differs between a circle and an interval.
type geometry interface {
	// transport sets dst to the time derivative of a density and returns its firing rate, or else their
	// derivatives of some order along the directions. Dst may be nil.
	transport(dst []float64, order int, symbols, density []float64) (rate float64)
	// freeze fixes the operator that the methods below use.
	freeze(symbols []float64)
	// check returns an error unless that operator is a diffusion.
	check(symbols []float64) error
	// speeds bound the imaginary and real parts of its eigenvalues.
	speeds() (wave, decay float64)
	// pace is the typical rate at which its slowest modes turn or decay, given the firing rate.
	pace(rate float64) float64
	realResolvent() resolvent[float64]
	complexResolvent() resolvent[complex128]
	// stationary finds its null vector, in any scale, and factors a resolvent at zero.
	stationary(dst []float64, still resolvent[float64])
	start(start model.Start) ([]float64, error)
}

// A resolvent solves (lambda - L)·y = x for a frozen operator L.
type resolvent[T linalg.Scalar] interface {
	factor(lambda T)
	solve(x []T)
}

// newGrids returns a population's layers.
func (p *problem) newGrids(pop *population, l layout) []*grid {
	if pop.Domain == model.Circle {
		return []*grid{p.newCircle(pop, l.nodes).grid}
	}
	var grids []*grid
	for layer := range layerShares {
		grids = append(grids, p.newInterval(pop, l, layer).grid)
	}
	return grids
}

func samplersAt(tables []*expr.Table, x []float64, companions ...[]float64) []*expr.Sampler {
	samplers := make([]*expr.Sampler, len(tables))
	for k, table := range tables {
		if table != nil {
			samplers[k] = table.Sampler(x)
			samplers[k].Accompany(companions)
		}
	}
	return samplers
}

func (g *grid) mass(density []float64) float64 { return g.unit * vec.Sum(density) }

// measure sets out to the means of a density, or to their derivatives of some order along the directions.
func (g *grid) measure(out []float64, order int, symbols, density []float64) {
	sampler := g.meansAt[order]
	if sampler == nil {
		clear(out[:len(g.Means)])
		return
	}
	sampler.Bind(symbols)
	for i := range g.Means {
		out[i] = g.unit * sampler.Dot(i, density)
	}
}

// apply is transport and measure together; outputs gets the means and the rate.
func (g *grid) apply(dst, outputs []float64, order int, symbols, density []float64) {
	g.measure(outputs, order, symbols, density)
	if rate := g.transport(dst, order, symbols, density); g.Fires {
		outputs[len(g.Means)] = rate
	}
}

// largestCoefficient leaves room for products of a few.
const largestCoefficient = 1e100

// checkCoefficients returns an error unless a drift and diffusion, given at x, are finite and the diffusion is positive.
func (g *grid) checkCoefficients(symbols, x []float64, coefficients [2][]float64) error {
	// A finite sum of squares vouches for every term, and saves looking at them.
	a, b := coefficients[advection], coefficients[diffusion]
	if vec.Dot(a, a)+vec.Dot(b, b) < 1e199 && (!g.Noise.HasX() && b[0] > 0 || floats.Min(b) > 0) {
		return nil
	}
	refuse := func(formula *expr.Node, format string, args ...any) error {
		if len(g.problem.Uses(formula)) > 0 { // the mean fields may be at fault, and not the input
			return fmt.Errorf(format, args...)
		}
		return invalid.Errorf(format, args...)
	}
	for part, formula := range [2]*expr.Node{advection: g.Drift, diffusion: g.Noise} {
		for j, v := range coefficients[part] {
			if !(math.Abs(v) < largestCoefficient) {
				return refuse(formula, "the %s of %s is not finite, or too large, at x = %.6g, t = %.6g%s: change the formula or its parameters",
					[2]string{"drift", "noise"}[part], g.Name, x[j], symbols[g.problem.TimeSlot()], g.problem.Describe(symbols, formula))
			}
		}
	}
	for j, v := range coefficients[diffusion] {
		// The drift carries units past a single place without noise, such as the spike of a theta neuron.
		if v < 0 || v == 0 && !(g.Domain == model.Circle && a[j] != 0 && b[(j+1)%len(b)] > 0) {
			where := ""
			if g.Noise.HasX() {
				where = fmt.Sprintf(" at x = %.6g", x[j])
			}
			return refuse(g.Noise, "population %s has no noise%s%s, so it has no density: set the noise above 0, or use a finite network",
				g.Name, where, g.problem.Describe(symbols, g.Noise))
		}
	}
	return nil
}

// A foldedBand is a banded matrix whose rows and columns are the nodes in another order.
type foldedBand[T linalg.Scalar] struct {
	*linalg.Band[T]
	places []int // of the nodes
	folded []T
}

func newFoldedBand[T linalg.Scalar](places []int, half int) foldedBand[T] {
	return foldedBand[T]{linalg.NewBand[T](len(places), half), places, make([]T, len(places))}
}

func (b foldedBand[T]) solve(x []T) {
	x, folded := x[:len(b.places)], b.folded
	for j, place := range b.places {
		folded[place] = x[j]
	}
	b.Solve(folded)
	for j, place := range b.places {
		x[j] = folded[place]
	}
}

// foldedOrder keeps the first few of n nodes in order. The rest form a ring, which is folded flat
// by taking them from its two ends in turn.
func foldedOrder(n, straight int) []int {
	places := make([]int, n)
	for j := range places {
		places[j] = j
		if j >= straight {
			places[j] = straight + min(2*(j-straight), 2*(n-1-j)+1)
		}
	}
	return places
}
