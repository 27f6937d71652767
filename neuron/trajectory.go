package neuron

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/internal/ode"
)

// Work is counted in evaluations of the equations. A run is given up as soon as its pace shows that it would need more
// than an hour's worth, or more than some seconds' worth without a spike or a change of input to show for it.
const (
	reviewEvery             = 1 << 20
	mostWork, mostQuietWork = 1e10, 5e7
)

// No step is longer than these shares of the whole time. The second is for formulas in t, in which a pulse may
// depend on the variables too.
const longestStep, longestForcedStep = 1. / 100, 1. / 2000

// implicitCost is about how many explicit steps cost as much as an implicit one.
const implicitCost = 10

var (
	errOverBudget  = errors.New("the run is over its budget")
	errStepTooLong = errors.New("the step is too long for a growing mode")
)

// An accuracy sets one run.
type accuracy struct {
	tol float64 // for a step, relative to the scales
	// perturbation is the relative size of a random change to the variables after each step. It stands for rounding.
	perturbation float64
	// caution shortens the steps that are not set by the tolerance, so that no two runs share their errors.
	caution float64
	budget  int // of work; zero leaves only the limits of the pace
}

// A point is a state on the trajectory, with the voltage's slope.
type point struct {
	t, slope float64
	y        []float64
}

// A trajectory is one adaptive run.
type trajectory struct {
	*run
	accuracy
	system     *system
	integrator *ode.Integrator
	probe      *membrane.Flow // for work within a step, so that the system's own flow stays where it is
	forcing    *expr.Forcing
	nextPiece  float64
	before     point // the end of the last step, on the integrator's clock
	// unstable is the rate of the fastest growing mode, while that bounds the steps.
	unstable float64
	source   *rand.Rand

	trains membrane.Trains
	// resolution is the largest shift of a spike that the tolerance allows in one step.
	resolution float64
	// graze is the turn of the voltage that came nearest to the level, with the distance over the voltage's scale.
	graze struct{ t, distance float64 }

	events   int // spikes and pieces of the input
	reviewed struct {
		t            float64
		work, events int
	}
}

// newTrajectory takes the ranges of the variables from an earlier run, unless that is nil.
func (r *run) newTrajectory(a accuracy, earlier *trajectory) *trajectory {
	n, size := r.neuron, len(r.start)
	s := &system{
		Flow: n.Flow(), voltage: n.Voltage, lowest: slices.Clone(r.start), highest: slices.Clone(r.start),
		expected: make([]float64, size), leastShare: leastShare(a.tol),
		noise: make([]float64, size), growing: make([]bool, size), longest: longestStep * r.span.To, caution: a.caution,
	}
	if n.Forced {
		s.longest = longestForcedStep * r.span.To
	}
	if earlier != nil {
		floats.SubTo(s.expected, earlier.system.highest, earlier.system.lowest)
	}
	tr := &trajectory{
		run: r, accuracy: a, system: s, probe: n.Flow(), forcing: n.Forcing(r.start, r.span.To),
		source: rand.New(rand.NewPCG(1, 1)), trains: membrane.Trains{Times: make([][]float64, 1), Span: r.span},
	}
	tr.before.y, tr.graze.distance = slices.Clone(r.start), math.Inf(1)
	return tr
}

func (tr *trajectory) work() int { return tr.system.evaluations + tr.forcing.Evaluations }

func (tr *trajectory) newIntegrator(s *system, y []float64, onStep func(t float64, y []float64) error) *ode.Integrator {
	// A wary step solves for more than slopes, which the system allows only if no input drifts.
	wary := !tr.neuron.Forced && (tr.Current == nil || !tr.Current.Linear)
	return ode.New(s, slices.Clone(y), ode.Options{Tol: tr.tol, ImplicitCost: implicitCost, Wary: wary, OnStep: onStep})
}

// follow stops at every sample.
func (tr *trajectory) follow(ctx context.Context, sample float64) (*Result, error) {
	in := tr.newIntegrator(tr.system, tr.start, func(t float64, y []float64) error { return tr.inspect(ctx, t, y) })
	tr.integrator = in
	result, n := tr.newResult(), tr.neuron
	samples := max(math.Ceil(tr.Time/sample*(1-1e-12)), 1)
	for k := 0.0; k <= samples; k++ {
		t := tr.span.From + min(k*sample, tr.Time)
		if err := tr.advance(ctx, t); err != nil {
			return nil, fmt.Errorf("with %s = %.4g, %w", n.Names[n.Voltage], in.Y[n.Voltage], err)
		}
		result.record(t, in.Y, tr.Current.At(t))
	}
	result.Spikes, result.Final = tr.trains.Times[0], in.Y
	return result, nil
}

// advance stops at every corner of the current and of the formulas' inputs. Each stretch starts the integrator's
// clock afresh, so that steps may be far shorter than the rounding of the time itself.
func (tr *trajectory) advance(ctx context.Context, end float64) error {
	s, in := tr.system, tr.integrator
	for s.origin < end {
		tr.readInputs()
		stop := min(end, s.line.to, s.piece.to)
		if end-stop < 1e-13*end && stop < s.piece.to {
			stop = end
		}
		length := min(stop-s.origin, tr.caution*min(s.longest, 1/tr.unstable))
		if tr.Progress != nil {
			tr.Progress(s.origin / tr.span.To)
		}
		in.T, tr.before.t = 0, 0
		err := in.Advance(ctx, length)
		switch {
		case errors.Is(err, errStepTooLong):
			in.T = tr.before.t
			copy(in.Y, tr.before.y)
			in.Restart()
		case errors.Is(err, ode.ErrNotFinite) && in.T == 0:
			return fmt.Errorf("%w or too abrupt at t = %.6g", ode.ErrNotFinite, s.origin)
		case errors.Is(err, ode.ErrNotFinite):
			in.Restart()
		case err != nil:
			return err
		case tr.unstable > 0:
			tr.unstable = s.unstableRate(tr.span.To)
		}
		if in.T == stop-s.origin {
			s.origin = stop
		} else {
			s.origin += in.T
		}
	}
	return nil
}

// readInputs moves on to the pieces of the inputs that follow the origin.
func (tr *trajectory) readInputs() {
	s, events := tr.system, tr.events
	if s.origin >= s.line.to-1e-13*s.origin {
		s.line = tr.Current.pieceAt(s.origin)
		tr.events++
	}
	for s.origin >= s.piece.to {
		s.piece.from = tr.nextPiece
		s.piece.to, tr.nextPiece = tr.forcing.Piece(s.piece.from)
		tr.events++
	}
	if tr.events > events {
		tr.integrator.T = 0
		tr.integrator.Restart()
		tr.before.slope = tr.voltageSlope(s, 0)
	}
}

// inspect follows each step that the integrator accepts.
func (tr *trajectory) inspect(ctx context.Context, t float64, y []float64) error {
	// An implicit step damps a mode that it does not resolve, even one that grows, and so would ride an
	// unstable branch.
	const resolvedStrain = 1.5
	s := tr.system
	if err := tr.review(t); err != nil {
		return err
	}
	s.step = t - tr.before.t
	if s.step > 1.01*s.stable {
		tr.unstable = s.unstableRate(tr.span.To)
		if s.step*tr.unstable > resolvedStrain {
			return errStepTooLong
		}
	}
	s.cover(y)
	after := point{t, tr.voltageSlope(s, 0), y}
	if err := tr.findSpikes(ctx, tr.before, after, 0); err != nil {
		return err
	}
	for i := 0; i < len(y) && tr.perturbation > 0; i++ {
		y[i] += float64(y[i] * tr.perturbation * (2*tr.source.Float64() - 1))
	}
	tr.before.t, tr.before.slope = t, after.slope
	copy(tr.before.y, y)
	return nil
}

// review holds the run to its budget, and to the limits of its pace.
func (tr *trajectory) review(t float64) error {
	work, last := tr.work(), &tr.reviewed
	if tr.budget > 0 && work > tr.budget {
		return errOverBudget
	}
	if work-last.work < reviewEvery {
		return nil
	}
	t += tr.system.origin
	limit := mostWork
	if tr.events == last.events && tr.budget == 0 {
		limit = mostQuietWork
	}
	if float64(work-last.work)*(tr.span.To-t) > limit*(t-last.t) {
		return invalid.Errorf("the steps are as short as %.2g near t = %.4g, and at that pace the run would pass "+
			"the limit of %g evaluations of its equations: shorten the time, or slow what changes so fast",
			tr.system.step, t, limit)
	}
	last.t, last.work, last.events = t, work, tr.events
	return nil
}
