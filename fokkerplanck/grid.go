package fokkerplanck

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A grid is one population on one set of nodes, with the working space of one goroutine.
type grid struct {
	*population
	*operators
	problem      *problem
	n            int
	fluxAtNodes  []*expr.Sampler // by order of derivative, as the tables are
	meansAtNodes []*expr.Sampler
	spikeAngle   *expr.Machine
	spikeWeights []float64
	// coefficients are the advection and diffusion at the last call of freeze.
	coefficients [2][]float64
	padded       [2][]float64 // with reach nodes repeated at each end
	faces        []float64
}

func (p *problem) newGrid(pop *population, n int) *grid {
	g := &grid{population: pop, operators: p.operatorsFor(n), problem: p, n: n, faces: make([]float64, n+1)}
	samplers := func(tables []*expr.Table) []*expr.Sampler {
		all := make([]*expr.Sampler, len(tables))
		for k, table := range tables {
			if table != nil {
				all[k] = table.Sampler(g.x)
			}
		}
		return all
	}
	g.fluxAtNodes, g.meansAtNodes = samplers(pop.flux), samplers(pop.means)
	for part := range g.padded {
		g.coefficients[part], g.padded[part] = make([]float64, n), make([]float64, n+2*g.reach)
	}
	if pop.Fires {
		g.spikeAngle = pop.spike.Machine(0)
	}
	return g
}

// measure sets out to the means of a density, or to their derivatives of some order along the directions.
func (g *grid) measure(out []float64, order int, symbols, density []float64) {
	sampler := g.meansAtNodes[order]
	if sampler == nil {
		clear(out[:len(g.Means)])
		return
	}
	sampler.Bind(symbols)
	total := vec.Sum(density)
	for i := range g.Means {
		out[i] = g.h * sampler.Dot(i, density, total)
	}
}

// transport sets dst to the time derivative of a density and returns its firing rate, or else their
// derivatives of some order along the directions. Dst may be nil.
func (g *grid) transport(dst []float64, order int, symbols, density []float64) (rate float64) {
	sampler := g.fluxAtNodes[order]
	if sampler == nil {
		clear(dst)
		return 0
	}
	sampler.Bind(symbols)
	for part, padded := range g.padded {
		sampler.Times(padded[g.reach:g.reach+g.n], part, density)
		g.wrap(padded)
	}
	vec.Flux(g.faces[:g.n], g.padded[advection], g.padded[diffusion], g.stencil)
	g.faces[g.n] = g.faces[0]
	vec.AddScaled(dst, g.faces, -1, g.faces[1:])
	if !g.Fires {
		return 0
	}
	if g.spikeAngle.Bind(symbols) {
		g.spikeWeights = g.fluxAt(g.spikeAngle.Scalars(symbols)[0])
	}
	return vec.Dot(g.spikeWeights, g.faces)
}

func (g *grid) wrap(padded []float64) {
	copy(padded[:g.reach], padded[g.n:])
	copy(padded[g.n+g.reach:], padded[g.reach:])
}

// apply is transport and measure together; outputs gets the means and the rate.
func (g *grid) apply(dst, outputs []float64, order int, symbols, density []float64) {
	g.measure(outputs, order, symbols, density)
	if rate := g.transport(dst, order, symbols, density); g.Fires {
		outputs[len(g.Means)] = rate
	}
}

// freeze fixes the coefficients that factor and the bounds on speed use.
func (g *grid) freeze(symbols []float64) {
	g.fluxAtNodes[0].Bind(symbols)
	for part, values := range g.coefficients {
		g.fluxAtNodes[0].Values(values, part)
	}
}

// check returns an error unless the frozen coefficients make a diffusion.
func (g *grid) check(symbols []float64) error {
	for part, formula := range [2]*expr.Node{g.Drift, g.Noise} {
		if sum := vec.Sum(g.coefficients[part]); math.Abs(sum) < 1e100 {
			continue
		}
		for j, v := range g.coefficients[part] {
			if !(math.Abs(v) < 1e100/float64(g.n)) {
				return invalid.Errorf("the %s of %s is not finite, or too large, at x = %.6g, t = %.6g%s: change the formula or its parameters",
					[2]string{"drift", "noise"}[part], g.Name, g.x[j], symbols[g.problem.TimeSlot()], g.problem.Describe(symbols, formula))
			}
		}
	}
	if at := floats.MinIdx(g.coefficients[diffusion]); !(g.coefficients[diffusion][at] > 0) {
		where := ""
		if g.Noise.HasX() {
			where = fmt.Sprintf(" at x = %.6g", g.x[at])
		}
		return invalid.Errorf("population %s has no noise%s%s, so it has no density: set the noise above 0, or use a finite network",
			g.Name, where, g.problem.Describe(symbols, g.Noise))
	}
	return nil
}

// speeds bound the imaginary and real parts of the frozen operator's eigenvalues.
func (g *grid) speeds() (wave, decay float64) {
	return g.fastestWave * floats.Norm(g.coefficients[advection], math.Inf(1)) / g.h,
		g.fastestDecay * floats.Max(g.coefficients[diffusion]) / (g.h * g.h)
}

// sharpest gives the fastest rate at which the frozen drift squeezes a density, and the number of nodes
// whose spacing is the width at which noise would stop it.
func (g *grid) sharpest() (nodes, squeeze float64) {
	for j, a := range g.coefficients[advection] {
		rate := (a - g.coefficients[advection][(j+1)%g.n]) / g.h
		if n := 2 * math.Pi * math.Sqrt(rate/g.coefficients[diffusion][j]); n > nodes {
			nodes, squeeze = n, rate
		}
	}
	return nodes, squeeze
}

// roughness is the mass of the shortest waves in a density: about 1 for a spike, and tiny once it is resolved.
func (g *grid) roughness(density []float64) float64 {
	padded := g.padded[0]
	copy(padded[g.reach:], density)
	g.wrap(padded)
	vec.Flux(g.faces[:g.n], padded, padded, g.wiggle)
	return g.h * floats.Norm(g.faces[:g.n], 1)
}

// nodesFor is the size of grid on which a density of some roughness here would have the wanted one.
func (g *grid) nodesFor(roughness, wanted float64) float64 {
	if !(roughness < unresolved) {
		return 2 * float64(g.n)
	}
	return float64(g.n) * math.Pow(roughness/wanted, 1/(g.order()-1))
}

// A resolvent solves (lambda - L)·y = x for a grid's frozen operator L.
type resolvent[T linalg.Scalar] struct {
	grid   *grid
	band   *linalg.Band[T]
	folded []T
}

func newResolvent[T linalg.Scalar](g *grid) *resolvent[T] {
	return &resolvent[T]{g, linalg.NewBand[T](g.n, 2*g.reach), make([]T, g.n)}
}

func (r *resolvent[T]) factor(lambda T) {
	g := r.grid
	clear(r.band.Data)
	for j := range g.n {
		r.band.Set(j, j, lambda)
	}
	wave, decay := g.speeds()
	floor := 1e-16 * (wave + decay)
	switch band := any(r.band).(type) {
	case *linalg.Band[float64]:
		for part, coefficient := range g.coefficients {
			data, values, columns := band.Data, g.parts[part].RawMatrix().Data, g.parts[part].RawMatrix().Ind
			for k, place := range g.places[part] {
				data[place] -= values[k] * coefficient[columns[k]]
			}
		}
		band.Factor(floor)
	case *linalg.Band[complex128]:
		for part, coefficient := range g.coefficients {
			data, values, columns := band.Data, g.parts[part].RawMatrix().Data, g.parts[part].RawMatrix().Ind
			for k, place := range g.places[part] {
				data[place] -= complex(values[k]*coefficient[columns[k]], 0)
			}
		}
		band.Factor(complex(floor, 0))
	}
}

func (r *resolvent[T]) solve(x []T) {
	for j, place := range r.grid.folded {
		r.folded[place] = x[j]
	}
	r.band.Solve(r.folded)
	for j, place := range r.grid.folded {
		x[j] = r.folded[place]
	}
}
