package fokkerplanck

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// Scatter starts with the uniform densities and the initial values. After that each population is a bump, the same
// one in two starts of three, and each variable lies somewhere in its range.
func (s *system) Scatter(p []float64, k int) model.Start {
	if k == 0 {
		return model.Start{}
	}
	problem, bounds := s.problem, s.Bounds(p)
	symbols := problem.Symbols()
	copy(symbols, p)
	bumps := 2 * len(problem.populations)
	point := random.Even(k, bumps+len(problem.Derivatives))
	state := &model.State{Model: problem.Model.Name, Variables: map[string]float64{}}
	for i, pop := range problem.populations {
		if k%3 != 0 {
			i = 0
		}
		state.Densities = append(state.Densities, problem.bump(pop, symbols, point[2*i], point[2*i+1]))
	}
	for i, v := range problem.Model.Variables {
		b, fraction := bounds[len(bounds)-len(problem.Derivatives)+i], point[bumps+i]
		if b.Open {
			fraction = 0.5 + (fraction-0.5)*float64(1+k%3)
		}
		state.Variables[v.Name] = b.Min + fraction*(b.Max-b.Min)
	}
	if problem.onlyVariables() {
		problem.admit(p, state)
	}
	return model.Start{State: state}
}

// bump takes its place and its sharpness as fractions.
func (p *problem) bump(pop *population, symbols []float64, place, sharpness float64) model.Density {
	const nodes = 128
	d, kappa := model.Density{Population: pop.Name, Domain: pop.Domain}, math.Pow(10, sharpness)
	if pop.Domain == model.Circle {
		d.Values = pop.StartOnCircle(model.Start{Centre: 2 * math.Pi * place, Kappa: kappa}, nodes)
		return d
	}
	ends, _ := pop.endsAt(symbols) // Begin reports the error
	d.X = floats.Span(make([]float64, nodes), p.Extent(pop.Population, symbols, ends), ends.Top)
	for i := range d.X {
		x := float64(i) / (nodes - 1)
		d.Values = append(d.Values, (1-x)*math.Exp(-10*kappa*(x-place)*(x-place)))
	}
	return d
}

// A ripples makes smooth random changes of a density. Eigenfunctions live where the density does, and noise
// elsewhere would only add the slow transients of being swept there.
type ripples struct {
	*rand.Rand
	phases [3]float64
}

func newRipples(k int) *ripples { return &ripples{Rand: random.Stream{}.Sequence(uint64(k))} }

// next draws another shape.
func (r *ripples) next() {
	for k := range r.phases {
		r.phases[k] = 2 * math.Pi * r.Float64()
	}
}

// on returns the density times the present shape, less the multiple of it that leaves no mass.
func (r *ripples) on(density []float64) []float64 {
	change, wave := make([]float64, len(density)), make([]float64, len(density))
	for k, phase := range r.phases {
		vec.Affine(wave, float64(k+1), equations.Angles(len(density)), phase)
		vec.Sin(wave, wave)
		vec.AddScaled(change, change, 1/float64(k+1), wave)
	}
	vec.Affine(wave, 1, density, 1e-9*floats.Max(density))
	vec.Mul(change, change, wave)
	vec.AddScaled(change, change, -vec.Sum(change)/vec.Sum(density), density)
	return change
}
