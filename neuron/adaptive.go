package neuron

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	usualTol = 1e-6
	// A first run at this tolerance only finds the ranges of the variables.
	surveyTol = 1e-4
	// Each later run's tolerance for a step is this many times below the last one's, down to the tightest.
	tightening = 20
	tightest   = 1e-13
	// rounding is the perturbation that stands for it: a few units in the last place.
	rounding = 1e-15
	// A tighter run may take this many times the work of the first, which is twice what the order of the steps
	// accounts for, and a second's worth besides.
	tighterWork, spareWork = 12, 4_000_000
	// Two runs have parted if their spikes differ by this share of an interval, or their ends by this share of a range.
	// From there on their gap is no measure of their error.
	parted = 1e-3
	// A turn of the voltage is on an unknown side of the level within so many tolerances of it.
	grazing = 30
)

// An attempt is a finished trajectory.
type attempt struct {
	*trajectory
	*Result
}

func (r *run) attempt(ctx context.Context, a accuracy, earlier attempt, sample float64) (attempt, error) {
	tr := r.newTrajectory(a, earlier.trajectory)
	result, err := tr.follow(ctx, sample)
	return attempt{tr, result}, err
}

// survey is a run at some tolerance, after one that finds its scales.
func (r *run) survey(ctx context.Context, a accuracy) (rough, fine attempt, err error) {
	if rough, err = r.attempt(ctx, accuracy{tol: surveyTol, caution: 1}, attempt{}, r.Time); err == nil {
		fine, err = r.attempt(ctx, a, rough, r.Time)
	}
	return rough, fine, err
}

// tighter is the accuracy of the next run. Each run is perturbed far more than the next, and the last not at all,
// so a trajectory that rounding decides cannot pass for converged.
func (a accuracy) tighter(budget int) accuracy {
	const perTol, shorter, leastTightening = 1e-3, 0.8, 5
	next := accuracy{tol: tightest, caution: shorter * a.caution, budget: budget}
	if tol := a.tol / tightening; tol >= leastTightening*tightest {
		next.tol, next.perturbation = tol, max(perTol*tol, rounding)
	}
	return next
}

// aim is the error of spike times that is sought. The usual one is no looser for a model in seconds, or a brief one.
func (r *run) aim() float64 {
	if r.Tol == usualTol {
		return usualTol * min(r.neuron.Millisecond, r.span.To)
	}
	return r.Tol
}

// adaptive tightens its steps until two runs agree on the spike times. Those runs do not stop at samples, which
// would make their steps alike and hide their errors; a last one does.
func (r *run) adaptive(ctx context.Context) (*Result, error) {
	loosest := min(max(1e-3*r.Tol, tightening*tightest), 1e-7)
	coarse, fine, err := r.survey(ctx, accuracy{tol: tightening * loosest, caution: 1.25}.tighter(0))
	if err != nil {
		return nil, err
	}
	budget := tighterWork*fine.work() + spareWork
	for fine.tol > tightest && !fine.Converged {
		next, err := r.attempt(ctx, fine.tighter(budget), fine, r.Time)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil { // the runs so far still give an answer
			break
		}
		coarse, fine = fine, next
		r.measureErrors(fine, coarse)
		fine.Converged = fine.SpikesError <= r.aim() && !r.haveParted(fine, coarse) && !fine.grazes()
	}
	if !fine.Converged {
		r.explain(ctx, fine, coarse)
	}
	if r.Sample < r.Time {
		a := fine.accuracy
		a.budget = 0
		sampled, err := r.attempt(ctx, a, coarse, r.Sample)
		if err != nil {
			return nil, err
		}
		fine.Times, fine.Values, fine.Current = sampled.Times, sampled.Values, sampled.Current
	}
	if r.neuron.Noisy {
		fine.warn("the adaptive method leaves out the model's noise: the euler method includes it")
	}
	return fine.Result, ctx.Err()
}

func (result *Result) warn(format string, args ...any) {
	result.Warnings = append(result.Warnings, fmt.Sprintf(format, args...))
}

func (tr *trajectory) grazes() bool { return tr.graze.distance < grazing*tr.tol }

// measureErrors takes the gap between two runs, but never less than the finer one's tolerance allows:
// their errors may be alike by chance.
func (r *run) measureErrors(fine, coarse attempt) {
	r.compare(fine.Result, coarse.Result, 1)
	if len(fine.Spikes) > 0 {
		least := fine.resolution + fine.tol*slices.Max(fine.Spikes)
		fine.SpikesError = max(fine.SpikesError, least)
		fine.PeriodError = max(fine.PeriodError, least/float64(len(fine.Spikes)))
	}
	for i, value := range fine.Final {
		fine.FinalError[i] = max(fine.FinalError[i], fine.tol*fine.system.scale(i, value))
	}
}

// partingShift is the gap between two runs' spikes at which they have parted.
func (r *run) partingShift(a attempt) float64 { return parted * r.Time / float64(len(a.Spikes)+1) }

func (r *run) haveParted(a, b attempt) bool {
	for i, value := range a.Final {
		if math.Abs(value-b.Final[i]) > parted*max(a.system.highest[i]-a.system.lowest[i], a.system.scale(i, value)) {
			return true
		}
	}
	return r.largestShift(a.Spikes, b.Spikes) > r.partingShift(a)
}

// explain says why the last two runs fall short.
func (r *run) explain(ctx context.Context, fine, coarse attempt) {
	// No tolerance in the model's unit suits every run. The usual one is met by this share of a long one.
	const ofLongRun = 1e-9
	r.measureErrors(fine, coarse)
	if fine.grazes() {
		fine.warn("at t = %.6g, %s turns within its error of the spike level, so it may or may not fire there: "+
			"move the level",
			fine.graze.t, fine.Names[fine.Voltage])
	}
	switch {
	case r.haveParted(fine, coarse):
		r.withhold(ctx, fine, coarse)
	case fine.grazes():
	case fine.SpikesError <= r.aim(),
		r.Tol == usualTol && fine.SpikesError <= max(usualTol*r.neuron.Millisecond, ofLongRun*r.span.To):
		fine.Converged = true
	default:
		fine.warn("the spike times are uncertain by %.2g, which misses the tolerance of %g", fine.SpikesError, r.aim())
	}
}

// withhold is for runs that have parted. It tests whether rounding alone parts them.
func (r *run) withhold(ctx context.Context, fine, coarse attempt) {
	fine.knownUntil = r.lastAgreement(fine, coarse)
	cause := "the runs at the two tightest tolerances part"
	if fine.tol > tightest {
		cause = "the last two runs part, and tighter steps fail or pass the limit of work"
	} else {
		perturbed := fine.accuracy
		perturbed.perturbation = rounding
		if twin, err := r.attempt(ctx, perturbed, coarse, r.Time); err == nil && r.haveParted(fine, twin) {
			fine.knownUntil = min(fine.knownUntil, r.lastAgreement(fine, twin))
			cause = "a run that is perturbed in the last digit parts from this one: rounding decides the trajectory, " +
				"as in chaos or a slow passage through a bifurcation"
		}
	}
	fine.SpikesError = r.span.To - fine.knownUntil
	for i := range fine.Final {
		fine.FinalError[i] = fine.system.highest[i] - fine.system.lowest[i]
	}
	fine.warn("the spikes after t = %.6g and the final state are not known, since %s", fine.knownUntil, cause)
}

// lastAgreement is the last spike before two runs part, or the start of the recorded time.
func (r *run) lastAgreement(a, b attempt) float64 {
	last := r.span.From
	for i := range min(len(a.Spikes), len(b.Spikes)) {
		if math.Abs(a.Spikes[i]-b.Spikes[i]) > r.partingShift(a) {
			break
		}
		last = a.Spikes[i]
	}
	return last
}
