package fokkerplanck

import (
	"cmp"
	"context"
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
	// Tol is the error allowed in every recorded value. The default is 1e-6. It is relative for values above one.
	// In a series whose units make all values far larger or smaller than one, it is relative to their usual size.
	Tol float64
	// Grid and Step fix the number of nodes and the time step, which are otherwise chosen for Tol.
	Grid int
	Step float64
	// LastFrameOnly saves the memory of the other Frames.
	LastFrameOnly bool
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
	// settles says that only the first values miss Tol, as when units start on a threshold. Refining does little for those.
	settles bool
	notes   []string // warnings that hold at any resolution
	// undershoot is the most that a density fell below zero, times the length of its domain.
	// At lastNegative it last did so by more than Tol.
	undershoot, lastNegative float64
	stepRounding             float64   // that of the flow
	sizes                    []float64 // the outputSizes
	restMisses               []float64 // the missesAtRest
}

// A Series is the course of one mean, rate or variable.
type Series struct {
	Name   string
	Values []float64 // a rate is NaN at time zero if the start makes it infinite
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
	plan, err := p.firstPlan(o, p.StartSymbols(o.Start))
	if err != nil {
		return nil, err
	}
	coarse, err := p.firstPass(ctx, o, &plan)
	if err != nil {
		return nil, err
	}
	plan.variableFloors = coarse.variableFloors(p.FirstVariable)
	if o.Grid == 0 {
		if coarse, err = p.refine(ctx, o, &plan, coarse); err != nil || o.Step == 0 {
			return coarse, err
		}
	}
	// What the caller fixed is refined only to measure its error.
	plan = p.refined(plan, 30)
	plan.step /= 2
	fine, err := p.integrate(ctx, o, plan, math.Inf(1))
	if err != nil {
		return nil, err
	}
	return coarse.judged(fine, 1.5, o), nil
}

func (p *problem) refine(ctx context.Context, o Options, plan *resolution, coarse *Evolution) (*Evolution, error) {
	const abruptError = 100 // times Tol; an abrupt start is refined only if that may soon meet it
	const mostPasses = 16
	stalls, passes, last := 0, 0, math.Inf(1)
	for {
		*plan = p.refined(*plan, 10)
		fine, err := p.integrate(ctx, o, *plan, math.Inf(1))
		if err != nil {
			return nil, err
		}
		fine.judged(coarse, 1, o)
		if fine.Error > max(last/2, o.Tol) || fine.Error <= o.Tol && fine.undershoot > coarse.undershoot/2 {
			stalls++
		}
		// Negative values show a coarse grid long before they matter to the means.
		done := fine.Converged && fine.undershoot < max(o.Tol/1000, 1e-14)
		abrupt := fine.settles && (max(fine.Error, fine.undershoot) > abruptError*o.Tol || stalls > 0)
		hopeless := abrupt || stalls == 2
		if passes++; done || hopeless || p.atLimit(*plan) || passes == mostPasses {
			return fine, nil
		}
		coarse, last = fine, fine.Error
	}
}

// judged sets the errors to a multiple of the differences from another solution.
func (e *Evolution) judged(other *Evolution, multiple float64, o Options) *Evolution {
	rounding := 1e-15*math.Sqrt(float64(e.Steps)) + e.stepRounding
	e.Error, e.Warnings = 0, slices.Clone(e.notes)
	lastMiss, worstAtRest := -1, 0.0
	for i := range e.Series {
		s := &e.Series[i]
		size := 0.0
		if i < len(e.sizes) {
			size = e.sizes[i]
		}
		floor := s.floor(&other.Series[i], size)
		s.Error, s.FinalError = e.restMisses[i], e.restMisses[i]
		worstAtRest = max(worstAtRest, s.Error/max(floor, math.Abs(s.Values[len(s.Values)-1])))
		for k, value := range s.Values {
			if math.IsNaN(value) {
				continue
			}
			scale := max(floor, math.Abs(value))
			gap := multiple*math.Abs(value-other.Series[i].Values[k]) + rounding*scale
			s.Error, e.Error = max(s.Error, gap), max(e.Error, gap/scale)
			if gap/scale > o.Tol {
				lastMiss = max(lastMiss, k)
			}
			// Two solutions may cross just at the end, so the last tenth speaks for it.
			if 10*k >= 9*(len(s.Values)-1) {
				s.FinalError = max(s.FinalError, gap)
			}
		}
	}
	for i := range e.Populations {
		pop := &e.Populations[i]
		pop.RateError = multiple*math.Abs(pop.Rate-other.Populations[i].Rate) + rounding*e.rateSize(pop)
	}
	until := e.lastNegative
	if lastMiss >= 0 {
		until = max(until, e.Times[lastMiss])
	}
	e.Error = max(e.Error, worstAtRest, e.MassError)
	e.settles = o.Transient == 0 && until > 0 && until < o.Time/10 && max(worstAtRest, e.MassError) <= o.Tol &&
		slices.ContainsFunc(e.Final.Densities, func(d model.Density) bool { return d.Domain == model.Interval })
	if o.Transient > 0 && e.lastNegative < o.Transient {
		e.undershoot = 0 // what it did to the recorded values is in their errors
	}
	e.Converged = e.Error <= o.Tol && e.undershoot <= o.Tol
	e.explainErrors(o, until, worstAtRest)
	return e
}

// rateSize is that of a population's rate, or NaN if it has none.
func (e *Evolution) rateSize(pop *Population) float64 {
	at := slices.IndexFunc(e.Series, func(s Series) bool { return s.Name == pop.RateName })
	if at < 0 {
		return math.NaN()
	}
	return max(e.sizes[at], math.Abs(pop.Rate))
}

func (e *Evolution) explainErrors(o Options, abruptUntil, worstAtRest float64) {
	switch {
	case e.Converged:
	case e.Error > o.Tol && (o.Grid > 0 || o.Step > 0):
		e.warn("the error is about %.2g, above the tolerance of %g: refine the fixed grid or step, or let them be chosen", e.Error, o.Tol)
	case e.settles:
		dip := ""
		if e.undershoot > o.Tol {
			dip = fmt.Sprintf(", and a density falls to %.2g", e.MinDensity)
		}
		e.warn("the start is abrupt, so values up to t = %.3g have errors of up to %.2g%s; later ones meet the tolerance",
			abruptUntil, e.Error, dip)
		return
	case e.MassError > o.Tol:
		e.warn("rounding changed a mass by %.2g, above the tolerance of %g, and the values are no better", e.MassError, o.Tol)
	case worstAtRest > o.Tol:
		e.warn("the grid misses the closed form of the final state by %.2g, above the tolerance of %g", worstAtRest, o.Tol)
	case e.Error > o.Tol:
		e.warn("the error is about %.2g, above the tolerance of %g, and refining did not bring it lower; "+
			"if the run is chaotic or passes an unstable state, a shorter time would", e.Error, o.Tol)
	}
	if e.undershoot > o.Tol {
		e.warn("a density fell to %.2g, which shows that the grid is too coarse for it", e.MinDensity)
	}
}

func (e *Evolution) warn(format string, args ...any) {
	e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...))
}
