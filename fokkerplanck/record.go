package fokkerplanck

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/ode"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

const (
	mostFrames      = 2001
	mostFrameValues = 1 << 22
)

// A pass is one solution at one resolution, and its record.
type pass struct {
	*flow
	Evolution
	options    Options
	integrator *ode.Integrator
	roughest   float64 // that a density may be
}

func (p *problem) integrate(ctx context.Context, o Options, plan resolution, roughest float64) (*Evolution, error) {
	f, y := p.newFlow(plan.nodes, o.Start)
	s := &pass{flow: f, options: o, roughest: roughest}
	s.MinDensity = math.Inf(1)
	s.integrator = ode.New(f, y, ode.Options{Tol: plan.tol, Step: plan.step, End: o.Transient + o.Time})
	if err := s.check(); err != nil {
		return nil, err
	}
	for _, g := range f.grids {
		// Finding this out by trying ever finer grids would take minutes.
		if nodes, squeeze := g.sharpest(); o.Grid == 0 && nodes > mostNodes && squeeze*(o.Transient+o.Time) > 3 {
			return nil, p.tooSharp(g.population, f.symbols)
		}
	}
	if err := s.skipTransient(ctx); err != nil {
		return nil, err
	}
	if err := s.record(ctx); err != nil {
		return nil, err
	}
	return &s.Evolution, nil
}

// skipTransient stops now and then, so that the densities are watched throughout.
func (s *pass) skipTransient(ctx context.Context) error {
	o := s.options
	stops := min(math.Ceil(o.Transient/max(o.Sample, 0.5, o.Step)), 100_000)
	for i := range int(stops) {
		if err := s.advance(ctx, o.Transient*float64(i)/stops); err != nil {
			return err
		}
	}
	return nil
}

func (s *pass) advance(ctx context.Context, end float64) error {
	if err := s.integrator.Advance(ctx, end); errors.Is(err, ode.ErrNotFinite) {
		if cause := s.check(); cause != nil && !math.IsNaN(vec.Sum(s.observed())) {
			return fmt.Errorf("%w: %s", err, cause.Error())
		}
		return err
	} else if err != nil {
		return err
	}
	for i, g := range s.grids {
		density := s.density(s.integrator.Y, i)
		if !math.IsInf(s.roughest, 1) {
			if roughness := g.roughness(density); !(roughness <= s.roughest) {
				return tooRough{i, g.nodesFor(roughness, s.roughest), roughness < unresolved}
			}
		}
		s.MassError = max(s.MassError, math.Abs(g.h*vec.Sum(density)-1))
		s.MinDensity = min(s.MinDensity, floats.Min(density))
	}
	if sum := vec.Sum(s.observed()); math.IsNaN(sum) || math.IsInf(sum, 0) {
		return fmt.Errorf("a mean, rate or variable is not finite at t = %.6g", end)
	}
	if s.options.Progress != nil {
		s.options.Progress(end / (s.options.Transient + s.options.Time))
	}
	return nil
}

func (s *pass) record(ctx context.Context) error {
	o := s.options
	intervals := int(math.Ceil(o.Time / o.Sample * (1 - 1e-9)))
	frames := min(intervals+1, mostFrames, mostFrameValues/len(s.integrator.Y))
	for _, name := range s.Observables {
		s.Series = append(s.Series, Series{Name: name, Values: make([]float64, 0, intervals+1)})
	}
	populations := make([]Population, len(s.grids))
	for i, g := range s.grids {
		populations[i] = Population{Name: g.Name, Rate: math.NaN(), X: slices.Clone(g.x), Average: make([]float64, g.n)}
	}
	for k := 0; k <= intervals; k++ {
		t := o.Transient + o.Time*float64(k)/float64(intervals)
		if err := s.advance(ctx, t); err != nil {
			return err
		}
		if k == 0 {
			clear(s.counts(s.integrator.Y))
		}
		s.Times = append(s.Times, t)
		for i, value := range s.observed() {
			s.Series[i].Values = append(s.Series[i].Values, value)
		}
		weight := 1 / float64(intervals)
		if k == 0 || k == intervals {
			weight /= 2
		}
		for i := range populations {
			pop, density := &populations[i], s.density(s.integrator.Y, i)
			vec.AddScaled(pop.Average, pop.Average, weight, density)
			if k > intervals-frames {
				pop.Frames = append(pop.Frames, slices.Clone(density))
			}
		}
	}
	s.Populations, s.FrameTimes = populations, s.Times[len(s.Times)-frames:]
	s.finish()
	return nil
}

func (s *pass) finish() {
	y := s.integrator.Y
	s.Steps = s.integrator.Steps
	s.Final = &model.State{Model: s.Model.Name, Variables: map[string]float64{}}
	for i, v := range s.Model.Variables {
		s.Final.Variables[v.Name] = s.variableValues(y)[i]
	}
	for i, g := range s.grids {
		s.Final.Densities = append(s.Final.Densities, model.Density{Population: g.Name, Domain: g.Domain, Values: slices.Clone(s.density(y, i))})
		if pop := &s.Populations[i]; g.Fires {
			pop.RateName, pop.Rate = s.Observables[g.Rate()], s.counts(y)[i]/s.options.Time
		}
	}
}
