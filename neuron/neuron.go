// Package neuron follows one neuron in time, under a constant current or a recorded one.
//
// A neuron is a model with no populations, one of whose variables has a spike level. That is its voltage:
// each rise through the level is a spike, and a stimulus over the capacitance is added to its derivative.
package neuron

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/internal/suggest"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/spiketrain"
)

// Method is a way to integrate.
type Method string

// The methods.
const (
	// Adaptive chooses its steps to meet a tolerance, also where the model is stiff. It leaves out any noise.
	Adaptive Method = "adaptive"
	// Euler takes equal Euler-Maruyama steps, and interpolates spike times within them.
	Euler Method = "euler"
)

// Options describe a run. Only Time is required.
type Options struct {
	Time, Transient float64 // the time that is recorded, and that discarded before it
	Current         *Current
	// FromRest starts from the stable equilibrium with the parameter I at zero, if there is one,
	// in place of the variables' initial values. Start then sets any variables by name.
	FromRest bool
	Start    map[string]float64

	Method Method // if empty, Euler for a model with noise and otherwise Adaptive
	// Tol is Adaptive's target for the error of spike times. If it is zero or 1e-6, that is 1e-6 ms, or up to 1e-9
	// of a long time.
	Tol float64
	// Step is Euler's. If zero, it is 0.01 ms, or shorter where stability needs that. An unstable one is refused.
	Step   float64
	Seed   uint64
	Sample float64 // the time between recorded values; if zero, 0.02 ms or what gives 100,000 of them

	Progress func(fraction float64) // may be nil
}

// A Result is one run. Its errors are those of the method, and are NaN where they are unknown.
type Result struct {
	Method Method
	Step   float64 // Euler's, or zero

	Names   []string // of the variables
	Voltage int      // its place among them
	Level   float64  // at which it fires
	Times   []float64
	Values  [][]float64 // of each variable at those times
	Current []float64   // the stimulus at those times
	// Final has the variables at the end.
	Final, FinalError []float64

	Spikes      []float64
	SpikesError float64 // the largest error of any
	// Period is the mean of the last third of the intervals. It is NaN unless those agree to 1% and firing goes on
	// to the end. Its error includes what is left of their approach to the limit.
	Period, PeriodError float64
	// Rate is one over the period, if there is one. Otherwise it counts spikes, with an error of one: in the whole time
	// under a varying input or noise, and else in the later half, so that a neuron that falls silent has none.
	Rate, RateError float64

	// Converged says that Adaptive met its tolerance, also against a run that was perturbed as rounding might.
	Converged bool

	Warnings []string

	knownUntil float64 // the time after which the spikes are not known
}

// A run is a checked request.
type run struct {
	Options
	neuron *membrane.Neuron
	span   spiketrain.Span
	start  []float64
}

// Simulate follows a neuron. It runs at two accuracies or more, to measure its error.
func Simulate(ctx context.Context, m *model.Model, o Options) (*Result, error) {
	n, err := membrane.New(m)
	if err != nil {
		return nil, err
	}
	r := &run{Options: o, neuron: n}
	if err := invalid.First(r.check(), r.chooseStart(m)); err != nil {
		return nil, err
	}
	solve := r.adaptive
	if r.Method == Euler {
		solve = r.euler
	}
	result, err := solve(ctx)
	if err != nil {
		return nil, err
	}
	result.Warnings = slices.Concat(n.Warnings, result.Warnings)
	r.measureRate(result)
	return result, nil
}

func (r *run) check() (err error) {
	if r.Method == "" && r.neuron.Noisy {
		r.Method = Euler
	}
	r.Method, r.Tol = cmp.Or(r.Method, Adaptive), cmp.Or(r.Tol, usualTol)
	if r.span, err = r.neuron.Recorded(r.Time, r.Transient); err != nil {
		return err
	}
	r.Sample = cmp.Or(r.Sample, max(min(0.02*r.neuron.Millisecond, r.Time/100), r.Time/1e5))
	if r.Method != Adaptive && r.Method != Euler {
		return suggest.Unknown("method", string(r.Method), []string{string(Adaptive), string(Euler)})
	}
	const mostValues = 5e7
	return invalid.First(r.Current.Check(), invalid.UnlessBetween("tol", r.Tol, 1e-12, 1),
		invalid.UnlessBetween("the time between samples", r.Sample, r.Time*float64(len(r.neuron.Names)+2)/mostValues, math.MaxFloat64))
}

func (r *run) chooseStart(m *model.Model) error {
	n := r.neuron
	r.start = slices.Clone(n.Initial)
	if r.FromRest {
		quiet, _ := membrane.Quiet(m)
		unforced, err := membrane.New(quiet)
		if err != nil {
			return err
		}
		if rest, ok := unforced.Flow().Rest(n.Initial); ok {
			r.start = rest
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.Start)) {
		at, err := suggest.Find("variable", name, n.Names)
		if err := invalid.First(err, invalid.UnlessBetween("the start of "+name, r.Start[name], -1e100, 1e100)); err != nil {
			return err
		}
		r.start[at] = r.Start[name]
	}
	return n.CheckStart(r.start)
}

func (r *run) newResult() *Result {
	n := r.neuron
	return &Result{
		Method: r.Method, Names: n.Names, Voltage: n.Voltage, Level: n.Level, Values: make([][]float64, len(n.Names)),
		knownUntil: r.span.To,
	}
}

func (result *Result) record(t float64, y []float64, current float64) {
	result.Times, result.Current = append(result.Times, t), append(result.Current, current)
	for i, value := range y {
		result.Values[i] = append(result.Values[i], value)
	}
}
