package montecarlo

import (
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/model"
)

// A spread is a starting distribution, as the masses of cells between edges.
type spread struct{ edges, masses []float64 }

// newSpread puts an interval's refractory units above its top, by age, over a length of its span.
func newSpread(set *equations.Set, p *equations.Population, start model.Start, ends equations.Ends, cells int) (spread, error) {
	if p.Domain == model.Circle {
		if start.State == nil && start.Kappa == 0 {
			return spread{floats.Span(make([]float64, 129), 0, turn), slices.Repeat([]float64{1}, 128)}, nil
		}
		half := turn / float64(2*cells)
		s := spread{floats.Span(make([]float64, cells+1), -half, turn-half), p.StartOnCircle(start, cells)}
		for i, density := range s.masses {
			s.masses[i] = max(density, 0)
		}
		return s, nil
	}
	profile, err := set.StartOnInterval(p, start, ends)
	if err != nil {
		return spread{}, err
	}
	s := spread{edges: floats.Span(make([]float64, cells+1), profile.From, profile.To)}
	for i := range cells {
		s.masses = append(s.masses, profile.Mass(s.edges[i], s.edges[i+1]))
	}
	if profile.Waiting != nil {
		const ages = 256
		s.edges, s.masses = append(s.edges, ends.Top), append(s.masses, 0)
		for i := range ages {
			s.edges = append(s.edges, ends.Top+ends.Span()*float64(i+1)/ages)
			s.masses = append(s.masses, profile.Waiting((float64(i)+0.5)/ages)/ages)
		}
	}
	return s, nil
}

// quantile returns the inverse of the distribution function.
func (s spread) quantile() func(uniform float64) float64 {
	cumulative := floats.CumSum(make([]float64, len(s.masses)), s.masses)
	// Guides narrow the search to a cell or so. Their number is a power of two, so that none is off by rounding.
	const parts = 1024
	total := cumulative[len(cumulative)-1]
	var guides [parts + 2]int
	for i := range guides {
		guides[i] = sort.SearchFloat64s(cumulative, float64(i)/parts*total)
	}
	return func(uniform float64) float64 {
		target, part := (1-uniform)*total, int((1-uniform)*parts)
		cell := guides[part] + sort.SearchFloat64s(cumulative[guides[part]:guides[part+1]], target)
		return s.edges[cell+1] - (s.edges[cell+1]-s.edges[cell])*(cumulative[cell]-target)/s.masses[cell]
	}
}

// startEnds keep a uniform start within the core.
func (c *core) startEnds(start model.Start, ends equations.Ends) equations.Ends {
	if start.State != nil || start.Kappa > 0 {
		return ends
	}
	return c.narrow(ends)
}

// startingSymbols has about the means of the start, and no firing.
func startingSymbols(set *equations.Set, start model.Start, schemes []scheme) ([]float64, error) {
	symbols := set.StartSymbols(start)
	for i := range set.Populations {
		p := &set.Populations[i]
		ends, err := set.EndsAt(p, symbols)
		if err != nil {
			return nil, err
		}
		s, err := newSpread(set, p, start, schemes[i].core.startEnds(start, ends), probePoints)
		if err != nil {
			return nil, err
		}
		middles := make([]float64, len(s.masses))
		for j := range middles {
			if middles[j] = (s.edges[j] + s.edges[j+1]) / 2; p.Domain == model.Interval && middles[j] > ends.Top {
				middles[j] = ends.Reset
			}
		}
		sampler, total := set.Graph.Tabulate(p.Means...).Sampler(middles), floats.Sum(s.masses)
		sampler.Bind(symbols)
		for k := range p.Means {
			symbols[set.Slot(p.Outputs[k])] = sampler.Dot(k, s.masses) / total
		}
	}
	return symbols, nil
}
