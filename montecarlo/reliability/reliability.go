// Package reliability repeats one current on copies of a neuron whose leaks differ a little, and measures how well
// their spikes agree. It is the experiment of Mainen and Sejnowski (1995), as IEICE Transactions D-II,
// J82-D-II(12), pp. 2402-2411 (1999) does it on Hodgkin and Huxley's model. Any model of package neuron will do.
package reliability

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/neuron"
	"github.com/spikeflux/spikeflux/spiketrain"
)

const mostTrials = 1_000_000

// Setup returns a copy of a model with its parameter I, if it has one, at zero, and with the experiment's parameters:
// the current's mean mu, standard deviation sigma and correlation time tau, and the spread leak_sd of the leak's
// reversal potential, or of a constant current if there is no such parameter as EL.
// Mu starts at what I was, or else at 10, and sigma at half of that.
// One whose name the model already uses gets "input_" in front, with a warning.
func Setup(m *model.Model) (experiment *model.Model, warnings []string, err error) {
	n, err := membrane.New(m)
	if err != nil {
		return nil, nil, err
	}
	experiment, applied := membrane.Quiet(m)
	mu, current := cmp.Or(applied, 10), ""
	if p := membrane.Find(m, membrane.Applied); p != nil {
		current = p.Unit
	}
	// Without a leak, the offset is the share of the current that it is in Hodgkin and Huxley's neuron.
	offset := model.Parameter{Name: "leak_sd", Value: 51 * math.Abs(mu) / 1000, Unit: current, Description: "SD of a trial's offset", Allowed: model.NonNegative}
	if p, _ := leakOf(m, n); p != nil {
		offset.Value, offset.Unit = 1.7, p.Unit
	}
	return experiment, membrane.Extend(experiment,
		model.Parameter{Name: "mu", Value: mu, Unit: current, Description: "mean of the current"},
		model.Parameter{Name: "sigma", Value: math.Abs(mu) / 2, Unit: current, Description: "SD of the current", Allowed: model.NonNegative},
		model.Parameter{Name: "tau", Value: 3 * n.Millisecond, Unit: m.TimeUnit, Description: "time constant of the current", Allowed: model.Positive},
		offset,
	), nil
}

// Options describe an experiment. Their zero value is the paper's.
type Options struct {
	Trials          int     // 25 if zero
	Time, Transient float64 // the time that is measured, 900 ms if zero, and that discarded before it
	// Step is Euler's. If zero, it is 0.01 ms, or shorter where stability needs that. An unstable one is refused.
	Step float64
	// Constant makes the current a step to mu. Current, if it is not nil, is used in place of mu, sigma and tau.
	Constant bool
	Current  *neuron.Current
	// Repeat is the number of experiments that are averaged, each with its own current and offsets; one if zero.
	// Extra ones only help to measure the scatter between experiments, and so the standard errors.
	Repeat, Extra int
	// Nearest is the number of spikes over which the rate of an event is taken; spiketrain.DefaultNearest if zero.
	// It should not pass the number of trials.
	Nearest int
	// Distances asks for those between the trials.
	Distances bool
	// Details asks for the trace and the drift.
	Details bool

	Seed     uint64
	Threads  int                    // all cores if zero
	Progress func(fraction float64) // may be nil
}

// A Result has the means over the experiments in which each measure is defined. Standard errors come from
// their scatter. With only one, those of R, P, Ro, the rate and the distances come from its trials, and so hold for
// its current alone.
type Result struct {
	// R, P and Ro are those of spiketrain.Reliability.
	R, P, Ro spiketrain.Estimate
	// FirstSD and LastSD are the standard deviations of each trial's first and last spike, over the trials that fire.
	FirstSD, LastSD spiketrain.Estimate
	Rate            spiketrain.Estimate   // of a trial
	Distances       *spiketrain.Distances // nil unless they were asked for

	Span spiketrain.Span // that was measured
	Step float64
	// The first experiment's spikes, events, and offsets of the leak.
	Trains  [][]float64
	Events  []spiketrain.Event
	Offsets []float64
	Trace   *Trace
	Drift   []Drift // of the first 20 spikes; empty under a given current, or for a model with noise

	Warnings []string
}

// A Trace is the start of the first experiment's measured time: at most 2,000 ms of at most 25 trials.
type Trace struct {
	Name           string  // of the voltage
	Level          float64 // at which it fires
	Times, Current []float64
	Voltages       [][]float64 // of each trial
	// Target is the voltage V* = (I + Σ g E) / Σ g that the first trial chases. It is NaN where Σ g is not positive.
	Target []float64
}

// Run does the experiment on a model from Setup. Each trial starts from its own rest.
func Run(ctx context.Context, m *model.Model, o Options) (*Result, error) {
	e, err := newExperiment(m, o)
	if err != nil {
		return nil, err
	}
	result := &Result{Span: e.span, Offsets: e.offsets[:e.Trials]}
	var all *trials
	step, warnings, err := e.neuron.Stabilize(o.Step, func(pace membrane.Pace) (err error) {
		if all, err = e.runAll(ctx, pace); err == nil && e.Details && e.Current == nil && !e.neuron.Noisy {
			result.Drift, err = e.drift(ctx, pace)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	result.Step, result.Trace, result.Warnings = step, all.trace, slices.Concat(e.warnings, warnings)
	if restless := all.restless.Load(); restless > 0 && e.rests {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"the leak's offset leaves %d of %d trials with no stable rest: they start from the rest without it", restless, e.Repeat*e.Trials))
	}
	if err := e.summarize(ctx, result, all.Times); err != nil {
		return nil, err
	}
	return result, nil
}

// An experiment is a checked request.
type experiment struct {
	Options
	neuron                 *membrane.Neuron
	span                   spiketrain.Span
	mu, sigma, tau, leakSD float64
	offsets                []float64 // of every trial of every repeat
	leak                   float64   // the stimulus that an offset of one amounts to
	rest                   []float64 // with no offset, or the initial values unless rests
	rests                  bool
	rearm                  float64
	warnings               []string
}

func newExperiment(m *model.Model, o Options) (*experiment, error) {
	n, err := membrane.New(m)
	if err != nil {
		return nil, err
	}
	e := &experiment{Options: o, neuron: n, rearm: n.Rearm(), warnings: n.Warnings}
	e.Trials, e.Repeat, e.Time = cmp.Or(o.Trials, 25), cmp.Or(o.Repeat, 1), cmp.Or(o.Time, 900*n.Millisecond)
	e.Nearest = cmp.Or(o.Nearest, spiketrain.DefaultNearest)
	if e.span, err = n.Recorded(e.Time, e.Transient); err != nil {
		return nil, err
	}
	if e.Threads, err = parallel.Threads(o.Threads); err != nil {
		return nil, err
	}
	if err := invalid.First(
		membrane.Read(m, map[string]*float64{"mu": &e.mu, "sigma": &e.sigma, "tau": &e.tau, "leak_sd": &e.leakSD}), o.Current.Check(),
		invalid.UnlessBetween("the number of trials", e.Trials, 1, mostTrials), invalid.UnlessBetween("the number of repeats", e.Repeat, 1, mostTrials),
		spiketrain.CheckNearest(e.Nearest),
		invalid.UnlessBetween("the number of extra repeats", e.Extra, 0, mostTrials),
		invalid.UnlessBetween("the number of trials in all repeats", e.Trials*(e.Repeat+e.Extra), 1, mostTrials),
		invalid.UnlessBetween("the current's tau", e.tau, 0.01*n.Millisecond, 1e7*n.Millisecond),
	); err != nil {
		return nil, err
	}
	if o.Constant && o.Current != nil {
		return nil, invalid.Errorf("the current is both constant and given: leave one out")
	}
	if e.tau < n.Millisecond/2 && !o.Constant && o.Current == nil {
		e.warnings = append(e.warnings, "tau is below half the time between the current's pulses, so its mean and SD are not mu and sigma")
	}
	if e.rest, e.rests, err = n.Resting(); err != nil {
		return nil, err
	} else if !e.rests {
		e.warnings = append(e.warnings, "the model has no stable rest without the current, so all trials start from its initial values")
	}
	e.drawOffsets(m)
	return e, nil
}
