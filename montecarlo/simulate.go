// Package montecarlo simulates finite networks, at a cost for each step that is proportional to their size.
//
// Results depend on the seed alone: not on the number of threads, nor on the instruction set.
// The drift takes two-step Adams-Bashforth steps, so with a noise that does not depend on x the bias
// of averages is of second order in the step. Other noises get corrections of second order where their bias would show.
// Crossings of a threshold, a wall or a jump of the noise inside a step are accounted for, and the upstroke of a
// spike takes substeps.
package montecarlo

import (
	"context"
	"math"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/internal/timeseries"
	"github.com/spikeflux/spikeflux/model"
)

// Options set what Simulate computes. All but Size and Time may be left zero.
type Options struct {
	Size      int     // units in each population
	Time      float64 // recorded, after the transient
	Transient float64
	Start     model.Start // the density that the units are drawn from
	// FillInterval spreads a uniform start over steep ends too, as a density's is. Otherwise it leaves out those that
	// take substeps, from which units would fire at once.
	FillInterval bool
	Seed         uint64
	// Step is shortened, if need be, to divide Time. The default is 0.01, or less for a fast model.
	Step float64
	// Sample is about the time between recorded values. The default is at most 0.5, and gives
	// from 1,000 to 100,000 of them.
	Sample float64
	// Bins is the number of cells in each population's histogram; zero makes none.
	Bins int
	// Threads is how many may work at once. The default is all cores; a small network uses fewer.
	Threads int
	// OnSpike is given each recorded spike, in order of time, population and unit. An error from it ends the run.
	OnSpike func(Spike) error
	// Progress is told the fraction done.
	Progress func(fraction float64)
}

// A Spike is timed at the end of the step in which it fell. It is timed within the step in a population that fires
// too regularly for that, has a steep spike, or has a noise that jumps.
type Spike struct {
	Time       float64
	Population int // its place in the model
	Unit       int // from zero
}

// A Network is the record of one simulation.
type Network struct {
	Step        float64
	Times       []float64
	Series      []Series // every mean, rate and variable
	Populations []Population
	Warnings    []string
}

// A Series is the course of one mean, rate or variable. A rate is averaged over the time since the last sample.
type Series struct {
	Name         string
	Values       []float64
	Mean, MeanSE float64
}

// A Population holds one population's statistics over the recorded time. What is undefined is NaN.
//
// The standard errors of coupled units come from slow fluctuations in time, so they include what the units
// do together; those of independent ones come from the scatter between units. They have 16 degrees of freedom.
type Population struct {
	Name string
	// RateName is the name of the Series of its firing rate; empty if it never fires.
	RateName     string
	Spikes       int64
	Rate, RateSE float64
	// Flux counts turns backward too, as the flux of a density does. It is the Rate unless the units run backward.
	Flux float64
	// CV is that of the intervals of all units. Each is weighted for its chance of fitting in the recorded time.
	CV, CVSE float64
	// Density is the histogram of the units over the recorded time, at the cell centres X.
	X, Density []float64
}

const (
	mostUnits = 100_000_000
	mostSteps = 2e9 // a unit's last spike is kept in 32 bits
	mostBins  = 10_000
	// Very many steps that are tiny in any usual unit mostly come from a slip, and are taken only on request.
	tinyStep, mostTinySteps = 1e-6, 1e7
)

// A schedule counts steps.
type schedule struct {
	stepping
	transient, recorded, stride int
}

// Check returns the error, if any, with which Simulate would refuse a model and options before it starts.
func Check(m *model.Model, o Options) error {
	_, _, err := prepare(m, o)
	return err
}

func prepare(m *model.Model, o Options) (*equations.Set, schedule, error) {
	set, err := equations.Compile(m)
	if err != nil {
		return nil, schedule{}, err
	}
	if len(set.Populations) == 0 {
		return nil, schedule{}, invalid.Errorf("the model has no population, so it makes no network: follow its " +
			"variables with density")
	}
	spacing, err := timeseries.Spacing(o.Time, o.Transient, o.Sample)
	_, threadsErr := parallel.Threads(o.Threads)
	if err := invalid.First(err, threadsErr, set.CheckStart(o.Start),
		invalid.UnlessBetween("size", o.Size, 1, mostUnits/len(set.Populations)),
		invalid.UnlessBetween("bins", o.Bins, 0, mostBins),
		invalid.UnlessNonNegative("dt", o.Step)); err != nil {
		return nil, schedule{}, err
	}
	symbols, err := startingSymbols(set, o.Start, make([]scheme, len(set.Populations)))
	if err != nil {
		return nil, schedule{}, err
	}
	suit := func(rate float64) float64 { return suitableStep(set, rate, o.Time) }
	steps, err := chooseStepping(set, symbols, o, suit)
	if err != nil {
		return nil, schedule{}, err
	}
	dt := steps.dt
	recorded := math.Ceil(o.Time / dt * (1 - 1e-12))
	dt = o.Time / recorded
	if (o.Time+o.Transient)/dt > mostSteps {
		return nil, schedule{}, invalid.Errorf("a step of %.3g needs more than the limit of %g steps: shorten the "+
			"time, or slow the model", dt, mostSteps)
	}
	if steps := (o.Time + o.Transient) / dt; o.Step == 0 && dt < tinyStep && steps > mostTinySteps {
		return nil, schedule{}, invalid.Errorf("the model is so fast that it needs %.2g steps of %.3g: "+
			"shorten the time, check the parameters, or ask for that step with --dt", steps, dt)
	}
	stride := max(1, math.Round(min(spacing, o.Time)/dt))
	steps.dt = dt
	return set, schedule{steps, int(math.Round(o.Transient / dt)), int(recorded), int(stride)}, nil
}

// Simulate runs a network of the model.
func Simulate(ctx context.Context, m *model.Model, o Options) (*Network, error) {
	return simulate(ctx, m, nil, o)
}

// simulate leaves the units their own mean fields if drive is nil.
func simulate(ctx context.Context, m *model.Model, drive Drive, o Options) (*Network, error) {
	set, plan, err := prepare(m, o)
	if err != nil {
		return nil, err
	}
	s, err := newSimulation(ctx, set, o, plan.stepping)
	if err != nil {
		return nil, err
	}
	defer s.team.Stop()
	total := plan.transient + plan.recorded
	var r *recorder
	for step := 0; ; step++ {
		if drive != nil {
			drive(s.Observed(s.symbols), float64(step)*plan.dt)
		}
		if step == plan.transient {
			r = newRecorder(s, o, plan, drive != nil)
		}
		if step == total {
			return r.result(), nil
		}
		if err := invalid.First(ctx.Err(), s.advance(step)); err != nil {
			return nil, err
		}
		if r != nil {
			if err := r.note(step + 1 - plan.transient); err != nil {
				return nil, err
			}
		}
		if o.Progress != nil && step%(total/1000+1) == 0 {
			o.Progress(float64(step) / float64(total))
		}
	}
}
