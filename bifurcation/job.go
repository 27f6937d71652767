package bifurcation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/internal/traits"
	"github.com/spikeflux/spikeflux/internal/window"
	"github.com/spikeflux/spikeflux/model"
)

// Options set how closely a system is examined. The zero value gives the defaults.
type Options struct {
	// Tol is the error allowed in states, parameters and frequencies: absolute up to one and relative above,
	// and always relative on a logarithmic axis. For a quantity whose typical size is far from one, that size
	// takes the place of one. The default is 1e-6.
	Tol float64
	// Slices is the number of values of each axis, ends included, at which all equilibria are looked for.
	// A closed curve that fits between them can be missed. The default is 13 for branches and 5 for curves.
	Slices int
	// Threads is how many may work at once; the default is all cores. Results do not depend on it.
	Threads int
	// Progress is told the fraction done, from any goroutine.
	Progress func(fraction float64)
}

// A job is one question about a system: a window of parameter space, and coordinates in which
// the window and the usual range of each unknown are about one wide.
//
// A coordinate vector z has the unknowns, then the axes, then on some paths one more number.
type job struct {
	Options
	system     System
	parameters []float64
	axes       []axis
	bounds     []coordinate
	traits     traits.Traits
	// describer is nil if the system tells no traits. Only the methods that take parameters are called.
	describer traits.Source
	conserved *conservation // nil if nothing is
	notes     warnings      // that hold for every answer
	// rough jobs only supply starting points: they take long steps and estimate no errors.
	rough bool
}

func newJob(ctx context.Context, system System, options Options, ranges ...model.Range) (*job, error) {
	j := &job{Options: options, system: system}
	j.Tol, j.Slices = cmp.Or(j.Tol, 1e-6), cmp.Or(j.Slices, 5)
	var err error
	j.Threads, err = parallel.Threads(j.Threads)
	if err := invalid.First(err, invalid.UnlessBetween("tol", j.Tol, 1e-12, 0.1), invalid.UnlessBetween("slices", j.Slices, 2, 100)); err != nil {
		return nil, err
	}
	var axes []window.Axis
	if j.parameters, axes, err = window.Open(system.Parameters(), ranges...); err != nil {
		return nil, err
	}
	equations := system.Equations()
	j.describer, _ = equations.(traits.Source)
	for _, a := range axes {
		j.parameters[a.Index] = min(max(j.parameters[a.Index], a.From), a.To)
	}
	for _, a := range axes {
		scale := 0.0
		if j.describer != nil {
			scale = j.describer.ParameterScale(j.parameters, a.Index)
		}
		j.axes = append(j.axes, newAxis(a, j.parameters[a.Index], scale))
	}
	if err := j.surveyCorners(equations); err != nil {
		return nil, err
	}
	if j.describer != nil {
		j.notes.add(j.describer.Omissions()...)
	}
	if j.conserved = j.findConservation(ctx); j.conserved != nil {
		j.notes.add(j.conserved.note())
	}
	return j, nil
}

// corners returns the parameters at each corner of the window.
func (j *job) corners() [][]float64 {
	corners := make([][]float64, 1<<len(j.axes))
	for corner := range corners {
		corners[corner] = slices.Clone(j.parameters)
		for k, a := range j.axes {
			corners[corner][a.Index] = a.At(float64(corner >> k & 1))
		}
	}
	return corners
}

// coordinatesAt returns the coordinates that suit some parameters, and the system's traits there.
func (j *job) coordinatesAt(p []float64) ([]coordinate, traits.Traits) {
	bounds := j.system.Bounds(p)
	t := traits.Traits{Rate: 1, Sizes: slices.Repeat([]float64{1}, len(j.system.Observables()))}
	for i := range bounds {
		t.Unknowns = append(t.Unknowns, traits.Unknown{Name: fmt.Sprintf("u[%d]", i)})
	}
	if j.describer != nil {
		t = j.describer.Traits(p)
	}
	coordinates := make([]coordinate, len(bounds))
	for i, b := range bounds {
		coordinates[i] = newCoordinate(b, t.Unknowns[i], t.Exact)
	}
	return coordinates, t
}

// surveyCorners refuses a window that the system cannot take, and sets coordinates that serve throughout it.
func (j *job) surveyCorners(equations Equations) error {
	j.bounds, j.traits = j.coordinatesAt(j.parameters)
	for _, p := range j.corners() {
		bounds, t := j.bounds, j.traits
		if len(j.axes) > 0 {
			bounds, t = j.coordinatesAt(p)
		}
		u := make([]float64, len(bounds))
		for i, b := range bounds {
			u[i] = b.value((b.from + b.to) / 2)
			j.bounds[i] = j.bounds[i].joinedWith(b)
		}
		for i, size := range t.Sizes {
			j.traits.Sizes[i] = min(j.traits.Sizes[i], size)
		}
		if err := equations.Discretize(u, p, roughTol, 0); errors.Is(err, model.ErrInvalid) {
			return err
		}
	}
	return nil
}

// local returns a rough job with no axes, in the coordinates that suit its own parameters.
func (j *job) local() *job {
	local := *j
	local.rough = true
	local.bounds, local.traits = j.coordinatesAt(j.parameters)
	return &local
}

// about returns the job with its coordinates centred on some unknowns.
func (j *job) about(u []float64) *job {
	centred := *j
	centred.bounds = slices.Clone(j.bounds)
	for i, b := range j.bounds {
		centred.bounds[i] = b.about(b.of(u[i]))
		centred.bounds[i].centre = u[i]
	}
	return &centred
}

// reachPast has curves go on well beyond some equilibria, however far out those lie.
func (j *job) reachPast(found [][]candidate) {
	const beyond = 0.5
	for _, c := range slices.Concat(found...) {
		for i, z := range j.encode(c.u) {
			j.bounds[i].furthest = max(j.bounds[i].furthest, math.Abs(z)+beyond)
		}
	}
}

// remoteness is how far out z lies, as a share of where a curve is taken to run off to infinity.
func (j *job) remoteness(z []float64) (share float64) {
	for i, b := range j.bounds {
		share = max(share, math.Abs(z[i])/b.furthest)
	}
	return share
}

// roughTol is the accuracy of searches for starting points.
const roughTol = 1e-5

// fixing returns the job that remains when axis k is held at a fraction of its range.
func (j *job) fixing(k int, fraction float64) *job {
	rest := *j
	rest.parameters = slices.Clone(j.parameters)
	rest.parameters[j.axes[k].Index] = j.axes[k].At(fraction)
	rest.axes = slices.Delete(slices.Clone(j.axes), k, k+1)
	return &rest
}

// slice is the fraction of each axis at which the i-th slice lies. Inner ones are nudged off round values,
// where systems are often degenerate.
func (j *job) slice(i int) float64 {
	if i == 0 || i == j.Slices-1 {
		return min(float64(i), 1)
	}
	return (float64(i) - math.Sqrt2/20) / float64(j.Slices-1)
}

func (j *job) ranges() []model.Range {
	var ranges []model.Range
	for _, a := range j.axes {
		ranges = append(ranges, a.Range)
	}
	return ranges
}

// encode returns the coordinates of some unknowns, followed by those of fractions of the axes.
func (j *job) encode(u []float64, fractions ...float64) []float64 {
	var z []float64
	for i, b := range j.bounds {
		z = append(z, b.of(u[i]))
	}
	for k, fraction := range fractions {
		z = append(z, fraction*j.axes[k].Extent)
	}
	return z
}

// decode returns the unknowns and all parameters at z.
func (j *job) decode(z []float64) (u, p []float64) {
	u, p = make([]float64, len(j.bounds)), slices.Clone(j.parameters)
	for i, b := range j.bounds {
		u[i] = b.value(z[i])
	}
	for k, a := range j.axes {
		p[a.Index] = a.Value(z[len(u)+k])
	}
	return u, p
}

// where names the parameters at z, for a message.
func (j *job) where(z []float64) string {
	_, p := j.decode(z)
	var parts []string
	for _, a := range j.axes {
		parts = append(parts, fmt.Sprintf("%s = %.6g", a.Name, p[a.Index]))
	}
	return strings.Join(parts, ", ")
}

func (j *job) report(fraction float64) {
	if j.Progress != nil {
		j.Progress(fraction)
	}
}

// warnings gathers each message once, in order.
type warnings []string

func (w *warnings) add(messages ...string) {
	for _, message := range messages {
		if !slices.Contains(*w, message) {
			*w = append(*w, message)
		}
	}
}

func (w *warnings) addf(format string, args ...any) { w.add(fmt.Sprintf(format, args...)) }
