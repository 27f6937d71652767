package orbit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// AttractorOptions say where a trajectory starts and how long it is followed.
type AttractorOptions struct {
	Options
	Start model.Start
	// Transient is followed before anything is decided.
	Transient float64
	// Time is the longest that is followed after that, and in chaos the time over which the exponent is measured.
	// By default it is what a few seconds' work allows, or with densities a minute's; most trajectories need far less.
	Time float64
}

// checkTimes refuses times that would take hours.
func (j *job) checkTimes(o AttractorOptions) error {
	const longestTime, mostPaces = 1e7, 1e8
	longest := max(longestTime, math.Pow(10, math.Floor(math.Log10(mostPaces*j.pace))))
	return invalid.First(invalid.UnlessBetween("time", o.Time, 0, longest),
		invalid.UnlessBetween("transient", o.Transient, 0, longest))
}

// FindAttractor follows a system from a start, and says what it settles on.
func FindAttractor(ctx context.Context, system bifurcation.System, options AttractorOptions) (*Attractor, error) {
	j, err := newJob(ctx, system, options.Options)
	if err != nil {
		return nil, err
	}
	if err := j.checkTimes(options); err != nil {
		return nil, err
	}
	w, err := j.walkerFrom(options.Start, j.workingTol(), j.parameters)
	if err != nil {
		return nil, err
	}
	if err := w.skip(options.Transient, nil); err != nil {
		return nil, err
	}
	a, err := w.decide(options.Time)
	if err == nil {
		a.Warnings = append(a.Warnings, j.system.Omissions()...)
	}
	return a, err
}

// exponentWork is the work, in about nanoseconds, that the exponent of chaos is given.
const exponentWork = 5e9

// decide describes what the trajectory settles on. Unless a time is given, it does so within a limit on work.
func (w *walker) decide(time float64) (*Attractor, error) {
	limit, unlimited := patience{work: math.Inf(1), time: w.t + time}, w.job
	if time == 0 {
		limit = patience{work: w.work() + w.effort*decisionWork, time: w.horizon}
		w.job = w.within(1.5*decisionWork + exponentWork/w.effort)
	}
	f, s, err := w.classify(limit, time > 0)
	w.job = unlimited
	switch {
	case err != nil && !exhausted(err):
		return nil, err
	case f.kind == Equilibrium || f.kind == Cycle:
		return w.describe(f)
	}
	return w.describeAperiodic(f.kind, cmp.Or(s, w.newStretching()), err)
}

// classify waits for an equilibrium or a cycle, then looks for chaos or a torus, and does both for longer and longer.
func (w *walker) classify(limit patience, timed bool) (_ *fate, s *stretching, err error) {
	undecided := &fate{kind: Undecided}
	w.mostTurns = 64
	for turns := 60; w.work() < limit.work && w.t < limit.time && !w.runsAway(); turns *= 3 {
		f, err := w.settle(patience{w.turns + turns, limit.work, limit.time})
		if err != nil || f.kind != Undecided || w.runsAway() || w.crawls(limit.work) {
			return cmp.Or(f, undecided), s, err
		}
		s = w.newStretching()
		torus, reporting := w.section != nil && w.section.fillsCurve(), w.job
		w.job = w.quiet() // the bar is for the long measurement
		err = s.extend(2*turns, limit)
		if w.job = reporting; err != nil {
			return undecided, s, err
		}
		if torus && s.bounded() {
			return &fate{kind: Torus}, s, nil
		}
		if len(s.growths) > 0 && s.chaotic() {
			if err := s.sharpen(limit, timed); err != nil {
				return undecided, s, err
			}
			if s.chaotic() && !w.runsAway() {
				return &fate{kind: Chaos}, s, nil
			}
		}
	}
	return undecided, s, nil
}

// sharpen measures on until the time asked for has passed, or else until the exponent is known well or has had its work.
func (s *stretching) sharpen(limit patience, timed bool) error {
	const aim, mostSpans = 0.002, 1 << 24
	if timed {
		return s.extend(min(len(s.growths)+int((limit.time-s.t)/s.interval)+1, mostSpans), limit)
	}
	limit.work = min(limit.work, s.work()+exponentWork)
	for rate, se := s.exponent(); se > aim*rate && s.chaotic() && s.work() < limit.work && s.t < limit.time; rate, se = s.exponent() {
		if err := s.extend(2*len(s.growths), limit); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) newAttractor(kind Kind) *Attractor {
	nan := math.NaN()
	a := &Attractor{Kind: kind, Period: nan, PeriodError: nan, Time: w.t, scales: w.flow.Scales()}
	if w.nudges > 0 {
		a.warn("the start leads exactly to an unstable state, so it was nudged off it")
	}
	return a
}

func (a *Attractor) warn(format string, args ...any) {
	a.Warnings = append(a.Warnings, fmt.Sprintf(format, args...))
}

func (a *Attractor) setCourse(course *dynamics.Course) {
	a.Times, a.Values, a.Extents = course.Times, course.Values, extents(course)
}

func extents(course *dynamics.Course) (all []Extent) {
	for i := range course.Values[0] {
		var e Extent
		e.Min, e.Max = course.Range(i)
		if e.Mean = e.Min; len(course.Times) > 1 {
			e.Mean, _ = course.Moments(i)
		}
		all = append(all, e)
	}
	return all
}

// describeAperiodic takes the error, if any, that cut the trajectory short.
func (w *walker) describeAperiodic(kind Kind, s *stretching, cut error) (*Attractor, error) {
	const shownTurns, mostShownWork = 400, 1e9
	a := w.newAttractor(kind)
	a.Lyapunov, a.LyapunovError = s.exponent()
	if kind == Torus { // the bias of a bounded growth is one over the time
		a.LyapunovError = max(a.LyapunovError, 2/(float64(len(s.growths))*s.interval))
	}
	shown := min(shownTurns*s.interval, w.t*mostShownWork/w.work(), w.t)
	switch a.Converged = kind != Undecided; {
	case a.Converged:
	case w.escape() != nil:
		a.warn("%v", w.escape())
		shown = min(shown, w.span)
	case errors.Is(cut, dynamics.ErrAbrupt):
		a.warn("after t = %.6g %v", w.t, cut)
	default:
		a.warn("the trajectory had not settled by t = %.6g, as happens next to a bifurcation, "+
			"or if it has time scales that lie far apart, or never returns: try a longer time", w.t)
	}
	a.State, w.job = w.flow.Save(w.x), w.within(2*mostShownWork/w.effort)
	course, err := w.record(shown)
	if err != nil && (w.ctx.Err() != nil || a.Converged && !exhausted(err)) {
		return nil, err
	}
	a.setCourse(course)
	for i := range a.Extents {
		a.Extents[i].Error = math.NaN()
	}
	return a, nil
}
