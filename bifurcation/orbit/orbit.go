// Package orbit studies where a system goes when it does not come to rest: its cycles, tori and chaos.
//
// FindAttractor and FindAttractors say where starts lead. TraceCycles follows cycles along a parameter, unstable
// ones too. TraceGlobal and MapRegimes fill in a diagram of two parameters. Each takes a system from
// fokkerplanck.NewSystem.
package orbit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/internal/window"
	"github.com/spikeflux/spikeflux/model"
)

// Options set how closely a system is examined. The zero value gives the defaults.
type Options struct {
	// Tol is the error allowed in periods, states and parameters: absolute up to one and relative above.
	// It is always relative in periods and on a logarithmic axis, and to a range that lies below one.
	// The default is 1e-6.
	Tol float64
	// Threads is how many may work at once; the default is all cores. Results do not depend on it.
	Threads int
	// Progress is told the fraction done, from any goroutine.
	Progress func(fraction float64)
}

const (
	// roughTol is the accuracy of searches, whose finds are then refined.
	roughTol = 1e-4
	// levelGain is how much more accurate each discretisation is than the one that it checks.
	levelGain = 30
	// mostLevels bounds the refinements that one answer gets.
	mostLevels = 4
	// errorMargin turns the difference between two levels into a bound on the error of the coarser.
	errorMargin = 1.5
)

// A job is one question about a system.
type job struct {
	Options
	ctx        context.Context
	system     dynamics.System
	parameters []float64
	axes       []axis
	// pace is a time in which little happens to the default start, and effort multiplies the work that tasks may take.
	pace, effort float64
}

// open sets the parameters and the axes.
func (j *job) open(ranges ...model.Range) error {
	parameters, axes, err := window.Open(j.system.Parameters(), ranges...)
	j.parameters, j.axes = parameters, nil
	for _, a := range axes {
		j.axes = append(j.axes, axis{Axis: a, size: 1})
	}
	return err
}

func newJob(ctx context.Context, system bifurcation.System, options Options, ranges ...model.Range) (*job, error) {
	j := &job{Options: options, ctx: ctx}
	j.Tol = cmp.Or(j.Tol, 1e-6)
	var err, threadsErr error
	j.system, err = dynamics.Of(system)
	j.Threads, threadsErr = parallel.Threads(j.Threads)
	if err := invalid.First(err, threadsErr, invalid.UnlessBetween("tol", j.Tol, 1e-12, 0.1)); err != nil {
		return nil, err
	}
	if err := j.open(ranges...); err != nil {
		return nil, err
	}
	return j, j.takeMeasure()
}

// takeMeasure sets the pace, the effort and the sizes of the axes. It refuses a model so fast that its rounding
// errors would pass for turns.
func (j *job) takeMeasure() error {
	shortest := 1e-15
	flow, x, err := j.system.Begin(j.parameters, model.Start{}, roughTol)
	if err != nil { // this start may not be the one that will be used
		j.effort = effortFor(nil)
		return nil
	}
	if flow.Scales() != nil { // variables alone may be in any units, short of those whose products overflow
		shortest = 1e-60
		for i := range j.axes {
			j.axes[i].measure(j.system, j.parameters)
		}
	}
	if j.pace, j.effort = flow.Pace(x), effortFor(flow); j.pace < shortest {
		return invalid.Errorf("the model moves on a time scale of %.1g, and below %g it cannot be followed: "+
			"check the parameters, or use a shorter unit of time", j.pace, shortest)
	}
	return nil
}

// workingTol is that of the discretisations. Past the rough one, cycles would not close.
func (j *job) workingTol() float64 { return min(j.Tol, roughTol) }

// at returns all parameters at fractions of the axes.
func (j *job) at(fractions ...float64) []float64 {
	p := slices.Clone(j.parameters)
	for k, a := range j.axes {
		p[a.Index] = a.At(fractions[k])
	}
	return p
}

// onAxes picks the axes' values out of all parameters.
func (j *job) onAxes(p []float64) (values []float64) {
	for _, a := range j.axes {
		values = append(values, p[a.Index])
	}
	return values
}

// withValues returns all parameters, given the axes' values.
func (j *job) withValues(values []float64) []float64 {
	p := slices.Clone(j.parameters)
	for k, a := range j.axes {
		p[a.Index] = values[k]
	}
	return p
}

// where names the axes' values, for a message.
func (j *job) where(p []float64) string {
	var parts []string
	for _, a := range j.axes {
		parts = append(parts, fmt.Sprintf("%s = %.6g", a.Name, p[a.Index]))
	}
	return strings.Join(parts, ", ")
}

// errorsAbove words an error that misses a tolerance, or is NaN, for a warning.
func errorsAbove(worst, tol float64) string {
	if math.IsNaN(worst) {
		return fmt.Sprintf("unknown errors, which could not be checked against the tolerance of %.3g", tol)
	}
	return fmt.Sprintf("errors of up to %.2g, above the tolerance of %.3g", worst, tol)
}

// A moved system has other present parameters.
type moved struct {
	bifurcation.System
	values []float64
}

func (m moved) Parameters() []model.Parameter {
	parameters := m.System.Parameters()
	for i := range parameters {
		parameters[i].Value = m.values[i]
	}
	return parameters
}

// roughly are the options for equilibria that only serve as starts.
func roughly(threads int) bifurcation.Options {
	return bifurcation.Options{Tol: roughTol, Slices: 5, Threads: threads}
}

func (j *job) report(fraction float64) {
	if j.Progress != nil {
		j.Progress(fraction)
	}
}

// during returns the job for a stage of the work that runs between two fractions of it.
func (j *job) during(from, to float64) *job {
	stage := *j
	stage.Progress = func(fraction float64) { j.report(from + fraction*(to-from)) }
	return &stage
}

// alone returns the job for one of many tasks that run side by side.
func (j *job) alone() *job {
	task := *j
	task.Threads, task.Progress = 1, nil
	return &task
}

// each runs n tasks on the job's threads, and reports how many are done. Each may take all the work that is left.
func each[T any](j *job, n int, task func(j *job, i int) T) ([]T, error) {
	var mutex sync.Mutex
	budget := dynamics.BudgetOf(j.ctx)
	done, left, spent := 0, budget.Left(), make([]float64, n)
	defer func() { _ = budget.Charge(floats.Sum(spent)) }() // the next trajectory reports it
	return parallel.Map(j.ctx, j.Threads, n, func(i int) (T, error) {
		one := j.alone()
		one.ctx = dynamics.Allow(j.ctx, left)
		result := task(one, i)
		spent[i] = dynamics.BudgetOf(one.ctx).Spent()
		mutex.Lock()
		defer mutex.Unlock()
		done++
		j.report(float64(done) / float64(n))
		return result, nil
	})
}
