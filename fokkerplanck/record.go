package fokkerplanck

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/ode"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

const (
	// mostStepRounding is the error of a step at which its noise would pass for a rough density.
	mostStepRounding = 1e-4
	runawayPeclet    = 100
	mostFrames       = 2001
	mostFrameValues  = 1 << 22
)

// A pass is one solution at one resolution, and its record.
type pass struct {
	*flow
	Evolution
	options    Options
	integrator stepper
	uncounted  []float64 // the spikes of the transient
	roughest   float64   // that a density may be; infinite in a pass that must not be given up
}

func (p *problem) integrate(ctx context.Context, o Options, plan resolution, roughest float64) (*Evolution, error) {
	f := p.newFlow(plan.layouts, p.StartSymbols(o.Start))
	y, err := f.begin(o.Start)
	if err != nil {
		return nil, err
	}
	f.Derivative(make([]float64, len(y)), 0, y) // so that the grids see the mean fields of the start
	f.Linearize()
	f.variableFloors, f.stiffCircles = plan.variableFloors, f.areCirclesStiff()
	s := &pass{flow: f, options: o, roughest: roughest}
	s.Evolution.sizes = f.sizes
	s.MinDensity = math.Inf(1)
	budget := &stepBudget{end: o.Transient + o.Time, size: len(y)}
	s.stepRounding = f.roundingOfStep(o.Sample)
	s.integrator = f.newStepper(f, y, ode.Options{
		Tol: max(plan.tol, s.stepRounding), Step: plan.step, End: budget.end, OnStep: budget.spend,
	})
	if err := s.check(); err != nil {
		return nil, invalid.Errorf("%w", err) // no work has been done yet
	}
	if s.stepRounding > mostStepRounding {
		return nil, invalid.Errorf("a drift is so strong that its rounding swamps the noise%s: weaken it",
			p.Describe(f.symbols, p.Formulas()...))
	}
	for _, g := range f.grids {
		c, ok := g.geometry.(*circle)
		if !ok {
			continue
		}
		// Finding this out by trying ever finer grids would take minutes.
		if nodes, squeeze := c.sharpest(); o.Grid == 0 && nodes > mostNodes && squeeze*(o.Transient+o.Time) > 3 {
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
	stops := min(math.Ceil(o.Transient/max(o.Sample, min(0.5, o.Transient/100), o.Step)), 100_000)
	for i := range int(stops) {
		if err := s.advance(ctx, o.Transient*float64(i)/stops); err != nil {
			return err
		}
	}
	return nil
}

func (s *pass) advance(ctx context.Context, end float64) error {
	if err := s.integrator.Advance(ctx, end); errors.Is(err, ode.ErrNotFinite) {
		return s.explain(s.integrator.Solution, err)
	} else if err != nil {
		return err
	}
	for i, g := range s.grids {
		density := s.density(s.integrator.Y, i)
		if !math.IsInf(s.roughest, 1) {
			if err := s.watch(g, density); err != nil {
				return err
			}
		}
		s.MassError = max(s.MassError, math.Abs(g.mass(density)-1))
		if v, ok := g.geometry.(*interval); ok {
			vec.Mul(v.density[:v.held], density, v.inverse)
			density = v.density[:v.held]
		}
		least := floats.Min(density)
		s.MinDensity = min(s.MinDensity, least)
		if v, ok := g.geometry.(*interval); ok {
			least *= v.length
		}
		if s.undershoot = max(s.undershoot, -least); least < -s.options.Tol {
			s.lastNegative = end
		}
	}
	if !vec.Finite(s.observed()) {
		return fmt.Errorf("a mean, rate or variable is not finite at t = %.6g", end)
	}
	if s.options.Progress != nil {
		s.options.Progress(end / (s.options.Transient + s.options.Time))
	}
	return nil
}

// watch returns an error if a grid has ceased to suit its density.
func (s *pass) watch(g *grid, density []float64) error {
	switch shape := g.geometry.(type) {
	case *circle:
		if roughness := shape.roughness(density); s.options.Grid == 0 && !(roughness <= s.roughest) {
			return tooRough{g.index, shape.nodesFor(roughness, s.roughest), roughness < unresolved}
		}
	case *interval:
		if shape.tooShallow(density, s.options.Tol) {
			return tooShallow{g.index, shape.at}
		}
		// Units that start on the threshold make a burst, which passes.
		if g.layer == 0 && s.options.Grid == 0 && s.integrator.T > 0 && shape.outgrown(s.symbols, runawayPeclet) {
			return fmt.Errorf("the input to %s has outgrown its grid by t = %.4g: if the firing runs away, start lower or add a refractory time",
				g.Name, s.integrator.T)
		}
	}
	return nil
}

func (s *pass) record(ctx context.Context) error {
	o := s.options
	intervals := int(math.Ceil(o.Time / o.Sample * (1 - 1e-9)))
	frames := min(intervals+1, mostFrames, mostFrameValues/len(s.integrator.Y))
	if o.LastFrameOnly {
		frames = 1
	}
	for _, name := range s.Observables {
		s.Series = append(s.Series, Series{Name: name, Values: make([]float64, 0, intervals+1)})
	}
	populations := make([]Population, len(s.populations))
	for i, pop := range s.populations {
		x := s.stack(s.integrator.Y, i).nodes()
		populations[i] = Population{Name: pop.Name, Rate: math.NaN(), X: x, Average: make([]float64, len(x))}
	}
	// A first pass on chosen grids is never the answer, and needs no pictures.
	pictured := populations
	if o.Grid == 0 && !math.IsInf(s.roughest, 1) {
		pictured = nil
	}
	s.Times = make([]float64, 0, intervals+1)
	var density []float64
	for k := 0; k <= intervals; k++ {
		t := o.Transient + o.Time*float64(k)/float64(intervals)
		if err := s.advance(ctx, t); err != nil {
			return err
		}
		if k == 0 {
			s.uncounted = slices.Clone(s.counts(s.integrator.Y))
		}
		s.Times = append(s.Times, t)
		for i, value := range s.observed() {
			s.Series[i].Values = append(s.Series[i].Values, value)
		}
		weight := 1 / float64(intervals)
		if k == 0 || k == intervals {
			weight /= 2
		}
		for i := range pictured {
			pop := &populations[i]
			density = s.stack(s.integrator.Y, i).picture(density)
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
	s.Final, s.notes, s.restMisses = s.saved(y), s.omissions(), s.missesAtRest()
	for i, pop := range s.populations {
		if !pop.Fires {
			continue
		}
		s.Populations[i].RateName, s.Populations[i].Rate = s.Observables[pop.Rate()], 0
		if pop.Domain == model.Interval && s.options.Transient == 0 && s.options.Start.State == nil {
			s.Series[pop.Rate()].Values[0] = math.NaN() // units that start on the threshold fire at once
		}
	}
	for i, g := range s.grids {
		s.Populations[g.index].Rate += g.share * (s.counts(y)[i] - s.uncounted[i]) / s.options.Time
	}
}

// missesAtRest checks each interval that has nearly come to rest against the closed form of its stationary density.
// It gives, for each mean and rate, how far the grid's own stationary value lies from that.
func (s *pass) missesAtRest() []float64 {
	const nearly = 1e-3
	misses := make([]float64, len(s.Observables))
	for i, pop := range s.populations {
		if pop.Domain == model.Circle {
			continue
		}
		now, outputs, distance := s.stack(s.integrator.Y, i), make([]float64, len(pop.Outputs)), 0.0
		for layer, g := range now.grids {
			b := newBlock(g)
			if b.solve(s.symbols, s.symbols) != nil {
				return misses
			}
			vec.AddScaled(outputs, outputs, g.share, b.outputs)
			distance = max(distance, floats.Distance(b.density, now.densities[layer], 1))
		}
		if !(distance < nearly) {
			continue
		}
		exact, errs := pop.exactOutputs(s.symbols)
		for k, value := range exact {
			misses[pop.Outputs[k]] = max(math.Abs(outputs[k]-value)-errs[k], 0)
		}
	}
	return misses
}
