package fokkerplanck

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/timeseries"
	"github.com/spikeflux/spikeflux/model"
)

// Options set what Evolve computes. All but Time may be left zero.
type Options struct {
	Time      float64 // recorded, after the transient
	Transient float64
	Start     model.Start
	// Sample is the longest time between recorded values. The default is at most 0.5, and gives
	// from 1,000 to 100,000 of them.
	Sample float64
	// Tol is the error allowed in every recorded value, relative for values above one. The default is 1e-6.
	Tol float64
	// Grid and Step fix the number of nodes and the time step, which are otherwise chosen for Tol.
	Grid int
	Step float64
	// Progress is told the fraction done of each pass; there are at least two.
	Progress func(fraction float64)
}

// An Evolution is the course of a model in time.
type Evolution struct {
	Times       []float64
	Series      []Series // every mean, rate and variable
	Populations []Population
	// FrameTimes are the last of the Times, at most 2,001, at which the densities were kept.
	FrameTimes []float64
	Final      *model.State
	MassError  float64 // the furthest that any mass strayed from one
	MinDensity float64
	Steps      int
	// Error is the largest error of any recorded value, measured as Tol is. Converged says that it met Tol.
	Error     float64
	Converged bool
	Warnings  []string
}

// A Series is the course of one mean, rate or variable.
type Series struct {
	Name   string
	Values []float64
	// Error holds for all the values, and FinalError for the last.
	Error, FinalError float64
}

// A Population is the course of one density.
type Population struct {
	Name string
	// RateName is the name of the Series of its firing rate; empty if it never fires.
	RateName string
	// Rate is the mean of that series over the recorded time, or NaN.
	Rate, RateError float64
	X               []float64   // the nodes
	Frames          [][]float64 // the density at each of the FrameTimes
	Average         []float64   // its mean over the recorded time
}

const mostFixedSteps = 1e8

func (o Options) checked() (Options, error) {
	o.Tol = cmp.Or(o.Tol, 1e-6)
	spacing, err := timeseries.Spacing(o.Time, o.Transient, o.Sample)
	if err := invalid.First(err, invalid.UnlessBetween("tol", o.Tol, 1e-12, 0.1), invalid.UnlessNonNegative("dt", o.Step)); err != nil {
		return o, err
	}
	if o.Step > 0 && (o.Time+o.Transient)/o.Step > mostFixedSteps {
		return o, invalid.Errorf("dt = %g needs more than the limit of %g steps: raise it, or shorten the time", o.Step, mostFixedSteps)
	}
	if o.Step > 0 && o.Sample == 0 {
		spacing = o.Step * max(1, math.Floor(spacing/o.Step+1e-9)) // so that the step is the one asked for
	}
	o.Sample = spacing
	return o, nil
}

// Evolve follows a model's densities and variables in time.
//
// It solves the whole problem at least twice, each time with finer grids and steps, until two solutions
// agree to Tol or stop drawing closer. Their difference is the reported error.
func Evolve(ctx context.Context, m *model.Model, options Options) (*Evolution, error) {
	o, err := options.checked()
	if err != nil {
		return nil, err
	}
	p, err := newProblem(m, movingScheme, o.Grid, 1)
	if err != nil {
		return nil, err
	}
	if err := p.CheckStart(o.Start); err != nil {
		return nil, err
	}
	plan := resolution{nodes: slices.Repeat([]int{cmp.Or(o.Grid, 32)}, len(p.populations)), tol: o.Tol / 500, step: o.Step}
	coarse, err := p.firstPass(ctx, o, &plan)
	if err != nil {
		return nil, err
	}
	if o.Grid == 0 {
		if coarse, err = p.refine(ctx, o, &plan, coarse); err != nil || o.Step == 0 {
			return coarse, err
		}
	}
	// What the caller fixed is refined only to measure its error.
	plan = plan.finer(30)
	plan.step /= 2
	fine, err := p.integrate(ctx, o, plan, math.Inf(1))
	if err != nil {
		return nil, err
	}
	return coarse.judged(fine, 1.5, o), nil
}

func (p *problem) refine(ctx context.Context, o Options, plan *resolution, coarse *Evolution) (*Evolution, error) {
	stalls, last := 0, math.Inf(1)
	for {
		*plan = plan.finer(10)
		fine, err := p.integrate(ctx, o, *plan, math.Inf(1))
		if err != nil {
			return nil, err
		}
		if fine.judged(coarse, 1, o).Error > last/2 && (fine.Error > o.Tol || fine.MinDensity < coarse.MinDensity/2) {
			stalls++
		}
		// Negative values show a coarse grid long before they matter to the means.
		if fine.Converged && fine.MinDensity > -max(o.Tol/1000, 1e-14) || stalls == 2 || slices.ContainsFunc(plan.nodes, func(n int) bool { return n >= mostNodes }) {
			return fine, nil
		}
		coarse, last = fine, fine.Error
	}
}

// A resolution is how finely one pass works.
type resolution struct {
	nodes     []int
	tol, step float64
}

// finer divides the errors of the grid and of a chosen step by at least gain.
func (r resolution) finer(gain float64) resolution {
	r.nodes = slices.Clone(r.nodes)
	for i, n := range r.nodes {
		r.nodes[i] = nodesAtLeast(float64(n) * math.Pow(gain, 1/movingScheme.order()))
	}
	r.tol = max(r.tol/gain, 1e-15)
	return r
}

// A tooRough error ends a pass whose grid does not resolve one density.
type tooRough struct {
	population int
	nodes      float64 // that would
	resolved   bool
}

func (tooRough) Error() string { return "the grid is too coarse" }

// firstPass starts again on a finer grid whenever a density grows too rough for Tol.
func (p *problem) firstPass(ctx context.Context, o Options, plan *resolution) (*Evolution, error) {
	allowed := math.Inf(1)
	if o.Grid == 0 {
		allowed = p.scheme.roughnessFor(movingSlack * o.Tol)
	}
	for {
		result, err := p.integrate(ctx, o, *plan, allowed)
		rough, ok := errors.AsType[tooRough](err)
		switch {
		case !ok:
			return result, err
		case plan.nodes[rough.population] < mostNodes:
			plan.nodes[rough.population] = min(nodesAtLeast(1.05*rough.nodes), mostNodes)
		case rough.resolved:
			allowed *= 10
		default:
			return nil, p.tooSharp(p.populations[rough.population], p.Symbols())
		}
	}
}

// movingSlack says how much more accurate means are than the density itself. It was measured on rotators,
// and only decides where refinement starts.
const movingSlack = 90

// judged sets the errors to a multiple of the differences from another solution.
func (e *Evolution) judged(other *Evolution, multiple float64, o Options) *Evolution {
	rounding := 1e-15 * math.Sqrt(float64(e.Steps))
	e.Error, e.Warnings = 0, nil
	for i := range e.Series {
		s := &e.Series[i]
		s.Error, s.FinalError = 0, 0
		for k, value := range s.Values {
			scale := max(1, math.Abs(value))
			gap := multiple*math.Abs(value-other.Series[i].Values[k]) + rounding*scale
			s.Error, e.Error = max(s.Error, gap), max(e.Error, gap/scale)
			// Two solutions may cross just at the end, so the last tenth speaks for it.
			if 10*k >= 9*(len(s.Values)-1) {
				s.FinalError = max(s.FinalError, gap)
			}
		}
	}
	for i := range e.Populations {
		pop := &e.Populations[i]
		pop.RateError = multiple*math.Abs(pop.Rate-other.Populations[i].Rate) + rounding
	}
	e.Converged = e.Error <= o.Tol && e.MinDensity >= -o.Tol
	switch {
	case e.Error > o.Tol && (o.Grid > 0 || o.Step > 0):
		e.warn("the error is about %.2g, above the tolerance of %g: refine the fixed grid or step, or let them be chosen", e.Error, o.Tol)
	case e.Error > o.Tol:
		e.warn("the error is about %.2g, above the tolerance of %g, and refining does not lower it; "+
			"chaos and unstable states magnify any error, so shorten the time", e.Error, o.Tol)
	}
	if e.MinDensity < -o.Tol {
		e.warn("a density fell to %.2g, which shows that the grid is too coarse for it", e.MinDensity)
	}
	return e
}

func (e *Evolution) warn(format string, args ...any) {
	e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...))
}
