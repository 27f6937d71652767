package orbit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// SearchOptions set how hard FindAttractors looks.
type SearchOptions struct {
	// The start is one more of the starts, and the times hold for each aperiodic attractor.
	AttractorOptions
	// Starts is the number of evenly spread starts. The default is 16.
	Starts int
	// Along are the usual ranges of some parameters. Cycles are continued along each, through a part of it around
	// the present value, in case they come back as other cycles.
	Along []model.Range
}

// A search gathers the distinct fates of many starts at one point, roughly.
type search struct {
	*job
	p       []float64
	turns   int
	fates   []*fate
	reached []int
	failure error // the first
	failed  int
}

// A thoroughness is how many spread starts a search tries, how many between each two attractors,
// and how many turns it waits for each. The zero value takes the stable equilibria alone.
type thoroughness struct{ starts, blends, turns int }

var briefSearch = thoroughness{starts: 4, blends: 3, turns: 50}

// A launch makes a walker.
type launch func(j *job) (*walker, error)

// search takes the stable equilibria, follows the unstable ones away, tries spread starts, and then starts between
// the attractors found, since a small basin often lies between two large ones.
func (j *job) search(p []float64, how thoroughness) *search {
	s := &search{job: j, p: p, turns: how.turns}
	var spread, kicks, blends []launch
	for k := range how.starts {
		spread = append(spread, func(j *job) (*walker, error) { return j.walkerFrom(j.system.Scatter(p, k), roughTol, p) })
	}
	census, err := bifurcation.FindEquilibria(j.ctx, moved{j.system, p}, roughly(j.Threads))
	for i := 0; s.note(err) && i < len(census.Equilibria); i++ {
		kicks = append(kicks, s.addEquilibrium(census.Equilibria[i])...)
	}
	if how.starts == 0 {
		return s
	}
	s.run(j.during(0, 0.5), spread, true)
	s.run(j.during(0.5, 0.7), kicks, false)
	sure := slices.DeleteFunc(slices.Clone(s.fates), func(f *fate) bool { return f.doubtful })
	for i, a := range sure[:min(len(sure), 4)] {
		for _, b := range sure[:i] {
			for k := range how.blends {
				blends = append(blends, s.blend(a, b, float64(k+1)/float64(how.blends+1)))
			}
		}
	}
	s.run(j.during(0.7, 1), blends, false)
	return s
}

// note reports whether there was no error, and otherwise keeps it.
func (s *search) note(err error) bool {
	if err != nil {
		s.failure, s.failed = cmp.Or(s.failure, err), s.failed+1
	}
	return err == nil
}

// addEquilibrium keeps a stable one, and returns starts on the way out of an unstable one.
func (s *search) addEquilibrium(e bifurcation.Equilibrium) (kicks []launch) {
	leading := e.Eigenvalues[0]
	if cmplx.Abs(leading) < 1e-12*cmplx.Abs(e.Eigenvalues[len(e.Eigenvalues)-1]) {
		leading = 0
	}
	onRest := func(j *job) (dynamics.Flow, dynamics.Rest, error) {
		flow, err := j.system.Near(s.p, e.State, roughTol)
		if err != nil {
			return nil, nil, err
		}
		rest, err := flow.Rest(e.State, false)
		return flow, rest, err
	}
	if e.Unstable == 0 {
		if flow, rest, err := onRest(s.job); s.note(err) {
			s.keep(&fate{kind: Equilibrium, flow: flow, p: s.p, x: rest.State(), observed: e.State, leading: leading}, 0)
		}
		return nil
	}
	for _, side := range []float64{0.01, -0.01} {
		kicks = append(kicks, func(j *job) (*walker, error) {
			flow, rest, err := onRest(j)
			if err != nil {
				return nil, err
			}
			mode, _ := rest.Mode(leading)
			return j.newWalker(flow, roughTol, s.p, plus(rest.State(), side, mode)), nil
		})
		if imag(leading) != 0 {
			break
		}
	}
	return kicks
}

func (s *search) blend(a, b *fate, fraction float64) launch {
	if len(b.x) > len(a.x) {
		a, b = b, a
	}
	x := plus(scaled(fraction, a.x), 1-fraction, a.flow.Take(b.flow, b.x))
	flow := a.flow.Clone()
	return func(j *job) (*walker, error) { return j.newWalker(flow, roughTol, s.p, x), nil }
}

func (s *search) run(j *job, launches []launch, counted bool) {
	errs := make([]error, len(launches))
	fates, _ := each(j, len(launches), func(j *job, i int) (f *fate) { // the caller looks at the context
		var w *walker
		if w, errs[i] = launches[i](j); errs[i] == nil {
			f, errs[i] = w.observe(s.turns, s.turns)
		}
		return f
	})
	for i, f := range fates {
		if s.note(errs[i]) && counted {
			s.keep(f, 1)
		} else if errs[i] == nil {
			s.keep(f, 0)
		}
	}
}

func (s *search) keep(f *fate, count int) {
	at := slices.IndexFunc(s.fates, f.same)
	if at < 0 {
		at, s.fates, s.reached = len(s.fates), append(s.fates, f), append(s.reached, 0)
	}
	s.reached[at] += count
}

// observe waits so many turns for the trajectory to settle. If it does not, it records so many more.
func (w *walker) observe(waited, recorded int) (*fate, error) {
	const mostWalkWork = 1e9
	const vast = 1e9 // many starts lead to infinity, and none of them is the only one
	w.growth.vast = vast
	w.trusting, w.job = true, w.within(3*startWork)
	f, err := w.settle(patience{waited, min(w.effort*startWork, mostWalkWork), w.horizon})
	if err != nil || f.kind != Undecided {
		return f, err
	}
	if w.runsAway() || w.t >= w.horizon && w.escape() != nil {
		return nil, w.escape()
	}
	course, err := w.record(min(float64(recorded)*w.turnTime(), w.t*float64(recorded)/float64(waited)))
	if err != nil {
		return nil, err
	}
	f = &fate{kind: Undecided, flow: w.flow, p: w.p, x: w.x, course: course, doubtful: true}
	if w.section == nil {
		return f, nil
	}
	f.doubtful = w.section.creeps() || len(w.section.crossings) < 4 || fades(course)
	if from, to, found := w.section.nearestReturn(); found {
		f.within = w.newLoop(w.flow, w.tol, w.p, from.x, to.t-from.t)
	}
	if w.mayGuess() {
		f = cmp.Or(w.tryCycle(), f)
	}
	return f, nil
}

// fades reports whether the last third of a course spans clearly less than the first.
func fades(course *dynamics.Course) bool {
	n := len(course.Times)
	for i := range course.Values[0] {
		span := func(part [][]float64) float64 {
			by := func(a, b []float64) int { return cmp.Compare(a[i], b[i]) }
			return slices.MaxFunc(part, by)[i] - slices.MinFunc(part, by)[i]
		}
		if span(course.Values[2*n/3:]) > 0.85*span(course.Values[:n/3+1]) {
			return false
		}
	}
	return true
}

// continueAlong follows the cycles found, and those of nearby Hopf points, along a parameter. Where they come back to
// its present value, the stable ones are attractors, and the unstable ones lead to attractors on both sides.
func (s *search) continueAlong(j *job, usual axis) (launches []launch) {
	const reach = 0.06
	here := usual.Fraction(s.p[usual.Index])
	if !(here >= 0 && here <= 1) {
		return nil
	}
	part := usual.Range
	part.From, part.To = usual.At(max(here-reach, 0)), usual.At(min(here+reach, 1))
	if err := j.open(part); err != nil {
		return nil
	}
	local := j.axes[0]
	t := &tracer{job: j.within(trailWork), findings: &findings{}, axis: &local, tol: roughTol, rough: true}
	if d, err := bifurcation.TraceBranches(j.ctx, j.system, local.Range, roughly(1)); err == nil {
		t.equilibria = d.Points
	}
	t.traceAll(s.fates)
	q := local.Coordinate(s.p[local.Index])
	for _, trail := range t.trails() {
		for i := 1; i < len(trail.stops); i++ {
			if a, b := trail.stops[i-1], trail.stops[i]; (a.z.q-q)*(b.z.q-q) < -1e-18 {
				launches = append(launches, s.leave(t.cycleAt(a, b, q))...)
			}
		}
	}
	return launches
}

// leave returns a start on a stable cycle, or one to each side of an unstable one.
func (s *search) leave(c *cycle) (launches []launch) {
	if c == nil {
		return nil
	}
	starts := [][]float64{c.z.x[0]}
	if c.unstable() > 0 {
		away := scaled(0.01*c.size/length(c.multipliers[0].direction), c.multipliers[0].direction)
		starts = [][]float64{plus(c.z.x[0], 1, away), plus(c.z.x[0], -1, away)}
	}
	for _, x := range starts {
		flow := c.flow.Clone()
		launches = append(launches, func(j *job) (*walker, error) { return j.newWalker(flow, roughTol, s.p, x), nil })
	}
	return launches
}

// FindAttractors looks for all attractors that coexist. No search is sure to: one with a tiny basin, and no link
// to an equilibrium or another cycle, can be missed.
func FindAttractors(ctx context.Context, system bifurcation.System, options SearchOptions) (*Census, error) {
	j, err := newJob(ctx, system, options.Options, options.Along...)
	options.Starts = cmp.Or(options.Starts, 16)
	if err != nil {
		return nil, err
	}
	if err := invalid.First(j.checkTimes(options.AttractorOptions),
		invalid.UnlessBetween("starts", options.Starts, 1, 10_000)); err != nil {
		return nil, err
	}
	given, err := j.walkerFrom(options.Start, roughTol, j.parameters)
	if err != nil {
		return nil, err
	}
	s := j.during(0, 0.4).search(j.parameters, thoroughness{options.Starts, 3, 80})
	more, _ := each(j.during(0.4, 0.7), len(j.axes), func(task *job, i int) []launch { return s.continueAlong(task, j.axes[i]) })
	s.run(j.during(0.7, 0.8), append(slices.Concat(more...), func(*job) (*walker, error) { return given, nil }), false)
	errs := make([]error, len(s.fates))
	decided, err := each(j.during(0.8, 1), len(s.fates), func(j *job, i int) (a *Attractor) {
		a, errs[i] = j.confirm(s.fates[i], options.AttractorOptions)
		return a
	})
	if err != nil {
		return nil, err
	}
	census := &Census{Starts: options.Starts}
	for i, a := range decided {
		if s.note(errs[i]) {
			census.add(a, s.reached[i])
		}
	}
	if len(census.Attractors) == 0 && s.failure != nil {
		return nil, s.failure
	} else if s.failure != nil {
		census.Warnings = []string{fmt.Sprintf("%d of the starts could not be followed, such as one where %v", s.failed, s.failure)}
	}
	census.Warnings = append(census.Warnings, j.system.Omissions()...)
	return census, nil
}

// confirm decides a rough fate again, at the tolerance.
func (j *job) confirm(f *fate, options AttractorOptions) (*Attractor, error) {
	flow := f.flow.Clone()
	if j.Tol < roughTol && j.system.Refinable() {
		flow = flow.Finer(roughTol / j.Tol)
	}
	f.flow.Set(f.p)
	w := j.newWalker(flow, j.workingTol(), j.parameters, flow.Take(f.flow, f.x))
	if f.kind == Equilibrium {
		return w.describe(&fate{kind: Equilibrium, flow: flow, x: w.x, observed: f.observed, leading: f.leading})
	}
	if err := w.skip(options.Transient, nil); err != nil {
		return nil, err
	}
	a, err := w.decide(options.Time)
	return a, cmp.Or(err, w.stall.add(w.t, 0))
}

// add keeps the attractors in order, and each once.
func (c *Census) add(a *Attractor, reached int) {
	if at := slices.IndexFunc(c.Attractors, func(b Attractor) bool { return a.same(&b) }); at >= 0 {
		c.Reached[at] += reached
		return
	}
	rank := func(a Attractor) []float64 {
		kind := slices.Index([]Kind{Equilibrium, Cycle, Torus, Chaos, Undecided}, a.Kind)
		return []float64{float64(kind), math.Round(1e4 * math.Log(a.Period)), a.Extents[0].Mean}
	}
	at, _ := slices.BinarySearchFunc(c.Attractors, *a, func(a, b Attractor) int { return slices.Compare(rank(a), rank(b)) })
	c.Attractors, c.Reached = slices.Insert(c.Attractors, at, *a), slices.Insert(c.Reached, at, reached)
}

func (a *Attractor) same(b *Attractor) bool {
	scales := a.scales.Least(b.scales)
	switch {
	case a.Kind != b.Kind:
		return false
	case a.Kind == Equilibrium:
		return sameObserved(a.Values[0], b.Values[0], scales)
	case a.Kind == Cycle:
		return math.Abs(a.Period/b.Period-1) < 0.01 && alike(a.course(), b.course(), scales, 0.01)
	}
	return alike(a.course(), b.course(), scales, 0.1)
}
