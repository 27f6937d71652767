package orbit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/invalid"
)

// CycleOptions set how far TraceCycles goes.
type CycleOptions struct {
	Options
	// Doublings is how many period doublings in a row are followed onto the doubled cycle. The default is 3,
	// and a negative number means none.
	Doublings int
	// Slices is the number of values of the parameter, ends included, at which attractors are looked for. The default is 5.
	Slices int
	// Observable is the place, among System.Observables, of the one whose peaks are given.
	Observable int
}

// A tracer follows cycles along one parameter.
type tracer struct {
	*job
	axis       *axis
	tol        float64
	equilibria []bifurcation.Point
	// rough traces only look for other cycles: they locate nothing and estimate no errors.
	rough      bool
	observable int
	doublings  int

	*findings
}

// findings are what the tasks of a trace share.
type findings struct {
	strands  []*strand
	warnings []string
	steps    atomic.Int64
}

// on returns the tracer for a task, which has its own budget.
func (t *tracer) on(task *job) *tracer {
	twin, j := *t, *t.job
	twin.job, j.ctx = &j, task.ctx
	return &twin
}

// A strand is a branch as two trails that lead away from each other. One may have no stops.
type strand [2]*trail

// TraceCycles follows the cycles that are born at the Hopf points of a diagram from bifurcation.TraceBranches, and those
// that it finds as attractors in the same range. It locates their bifurcations, and makes an orbit diagram.
func TraceCycles(ctx context.Context, system bifurcation.System, equilibria *bifurcation.Diagram, options CycleOptions) (*Cycles, error) {
	if equilibria == nil || len(equilibria.Axes) != 1 {
		return nil, invalid.Errorf("cycles are traced along one parameter: give the result of TraceBranches")
	}
	j, err := newJob(ctx, system, options.Options, equilibria.Axes...)
	options.Slices, options.Doublings = cmp.Or(options.Slices, 5), max(cmp.Or(options.Doublings, 3), 0)
	if err := invalid.First(err, invalid.UnlessBetween("slices", options.Slices, 2, 100), invalid.UnlessBetween("doublings", options.Doublings, 0, 8),
		invalid.UnlessBetween("the observable", options.Observable, 0, len(system.Observables())-1)); err != nil {
		return nil, err
	}
	found, err := each(j.during(0, 0.2), options.Slices, func(j *job, i int) *search {
		return j.search(j.at(float64(i)/float64(options.Slices-1)), briefSearch)
	})
	if err != nil {
		return nil, err
	}
	t := &tracer{
		job: j.during(0.2, 0.85).within(tracingWork), findings: &findings{}, axis: &j.axes[0], tol: j.workingTol(),
		equilibria: equilibria.Points, observable: options.Observable, doublings: options.Doublings,
	}
	var fates []*fate
	for _, s := range found {
		fates = append(fates, s.fates...)
	}
	t.traceAll(fates)
	t.job = j.during(0.85, 1).within(tracingWork / 2)
	peaks := t.sweepPeaks(fates)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	cycles := t.result()
	cycles.Peaks, cycles.Warnings = peaks, slices.Concat(t.warnings, j.system.Omissions())
	return cycles, nil
}

func (t *tracer) trails() (all []*trail) {
	for _, s := range t.strands {
		all = append(all, s[0], s[1])
	}
	return all
}

func (t *tracer) warn(format string, args ...any) {
	t.warnings = append(t.warnings, fmt.Sprintf(format, args...))
}

// stepped reports progress, toward an end that is not known.
func (t *tracer) stepped() {
	steps := float64(t.steps.Add(1))
	t.report(steps / (steps + 100))
}

// traceAll starts from the Hopf points, and then from the cycles among and within some attractors, shortest first.
func (t *tracer) traceAll(fates []*fate) {
	for _, p := range t.equilibria {
		if p.Type != bifurcation.Hopf || t.endsAt(AtHopf, hopfVertex(p), 0) {
			continue
		}
		if start, h, err := t.on(t.within(pointWork)).fromHopf(p); err != nil {
			t.warn("no cycles could be started at the Hopf point at %s: %v", t.where(t.withValues(p.Parameters)), unclosed(err))
		} else {
			t.add(&strand{{end: AtHopf, limit: new(hopfVertex(p))}, t.follow(start, h, false)}, 0)
		}
	}
	t.traceAmong(fates)
}

func (t *tracer) traceAmong(fates []*fate) {
	var cycles []*cycle
	failures := map[*fate]error{}
	for _, f := range fates {
		guess := f.within
		if f.kind == Cycle {
			guess = f.cycle.loop
		} else if guess == nil || t.rough {
			continue
		}
		c, err := guess.apart(t.within(pointWork).ctx).close()
		if err == nil && c.size > smallestCycle {
			cycles = append(cycles, c.shortest())
		} else if err != nil && f.kind == Cycle {
			failures[f] = unclosed(err)
		}
	}
	slices.SortStableFunc(cycles, func(a, b *cycle) int { return cmp.Compare(a.period(), b.period()) })
	for _, c := range cycles {
		t.traceThrough(c)
	}
	for _, f := range fates {
		if err := failures[f]; err != nil && !t.shows(f) && !t.endsNear(f.p[t.axis.Index]) {
			t.warn("the cycle of period %.4g at %s could not be traced: %v", f.cycle.period(), t.where(f.p), err)
		}
	}
}

// endsNear reports whether a branch ends with an infinite period next to a value, where a rough search may see a cycle.
func (t *tracer) endsNear(value float64) bool {
	return slices.ContainsFunc(t.trails(), func(trail *trail) bool {
		return trail.point != nil && math.Abs(t.axis.Fraction(trail.point.Parameter)-t.axis.Fraction(value)) < 10*roughTol
	})
}

// traceThrough adds the branch of a cycle, if it is new. If the cycle looks doubled, it first tries the one that it came from.
func (t *tracer) traceThrough(c *cycle) {
	if t.knows(c) {
		return
	}
	if c.echo(2) < 0.25 && !t.rough {
		if half, err := c.apart(t.within(pointWork).ctx).divided(2).along(nil).close(); err == nil && half.size > c.size/2 &&
			half.period() < 0.6*c.period() {
			if t.traceThrough(half); t.knows(c) {
				return
			}
		}
	}
	starts, err := t.on(t.within(pointWork)).bothWays(c)
	if err != nil {
		t.warn("the cycle at %s could not be continued: %v", t.where(c.parameters()), unclosed(err))
		return
	}
	trails, err := each(t.quiet(), 2, func(task *job, i int) *trail {
		return t.on(task).follow(starts[i], longestStep/8, false)
	})
	if err != nil {
		return
	}
	if trails[1].end == Closed {
		trails[0] = &trail{end: Closed}
	}
	t.add((*strand)(trails), 0)
}

// quiet returns the job without its reports of progress.
func (j *job) quiet() *job {
	twin := *j
	twin.Progress = nil
	return &twin
}

// add keeps a strand, locates its bifurcations, and follows the cycles that double at them.
func (t *tracer) add(s *strand, depth int) {
	if t.strands = append(t.strands, s); t.rough {
		return
	}
	var events []event
	for _, trail := range s {
		for i := 1; i < len(trail.stops); i++ {
			if a, b := trail.stops[i-1], trail.stops[i]; !a.blurred() && !b.blurred() && !t.atLimit(trail, a) {
				events = append(events, t.events(a, b)...)
			}
		}
		if at := slices.IndexFunc(trail.stops, func(s *stop) bool { return s.blurred() }); at >= 0 {
			t.warn("cycles near %s stretch and shrink too much for their multipliers to be known, so bifurcations there are left out",
				t.where(trail.stops[at].parameters()))
		}
		if trail.why != nil {
			t.warn("a branch of cycles stops early at %s: %v", t.where(trail.nearestEnd().parameters()), trail.why)
		}
	}
	errs := make([]error, len(events))
	// What has been traced is located even if that has taken all the work.
	locating := t.quiet()
	locating.ctx = dynamics.Allow(t.ctx, t.effort*min(pointWork, tracingWork/float64(len(events)+1)))
	points, err := each(locating, len(events), func(task *job, i int) (p *pinned) {
		p, errs[i] = t.on(task).pin(events[i])
		return p
	})
	if err != nil {
		return
	}
	for i, p := range points {
		if e := events[i]; errs[i] != nil {
			t.warn("a %s point near %s could not be located: %v", e.kind, t.where(e.a.parameters()), unclosed(errs[i]))
		} else if p != nil {
			e.b.special = append(e.b.special, p)
		}
	}
	for _, p := range points {
		if p != nil && p.Type == bifurcation.PeriodDoubling && depth < t.doublings {
			t.addDoubled(p, depth+1)
		}
	}
}

func (t *tracer) addDoubled(p *pinned, depth int) {
	first := p.Vertex
	first.Period, first.Leading, first.Peaks = 2*p.Period, p.Leading*p.Leading, slices.Repeat(p.Peaks, 2)
	if t.endsAt(AtDoubling, first, 0.02) || p.Unstable > 0 && math.Abs(real(first.Leading)) > wildlyDoubled {
		return
	}
	if start, h, err := t.on(t.within(pointWork)).fromDoubling(p.cycle); err != nil {
		t.warn("the doubled cycle at %s could not be started: %v", t.where(p.cycle.parameters()), unclosed(err))
	} else {
		t.add(&strand{{end: AtDoubling, limit: &first}, t.follow(start, h, true)}, depth)
	}
}

// endsAt reports whether a strand already ends at a cycle, give or take a fraction. If so, that becomes its last vertex.
func (t *tracer) endsAt(end End, v Vertex, slack float64) bool {
	for _, trail := range t.trails() {
		if trail.end != end || len(trail.stops) == 0 {
			continue
		}
		gap, step := math.Abs(trail.limit.Parameter-v.Parameter), math.Abs(trail.limit.Parameter-trail.last().parameters()[t.axis.Index])
		if math.Abs(trail.limit.Period/v.Period-1) <= slack && gap <= slack*50*step+slack*t.tol {
			trail.limit = &v
			return true
		}
	}
	return false
}

func (t *tracer) knows(c *cycle) bool {
	return slices.ContainsFunc(t.trails(), func(trail *trail) bool {
		return t.holds(trail.stops, c) || t.passesOver(trail, c)
	})
}

// holds reports whether a trail goes through a cycle.
func (t *tracer) holds(stops []*stop, c *cycle) bool {
	q := t.axis.Coordinate(c.parameters()[t.axis.Index])
	for i := 1; i < len(stops); i++ {
		a, b := stops[i-1], stops[i]
		slack := math.Abs(a.period()-b.period()) + 0.01*c.period()
		if (a.z.q-q)*(b.z.q-q) > 1e-18 || math.Abs(c.period()-(a.period()+b.period())/2) > slack {
			continue
		}
		if ours := t.cycleAt(a, b, q); ours != nil && ours.fate().same(c.fate()) {
			return true
		}
	}
	return false
}

// cycleAt returns the cycle at a coordinate between two stops, with no parameter free, or nil.
func (t *tracer) cycleAt(a, b *stop, q float64) *cycle {
	l := a.apart(t.within(pointWork).ctx)
	l.z = a.z.plus((q-a.z.q)/(b.arrival.q-a.z.q), b.arrival.plus(-1, a.z))
	c, _ := l.along(nil).close() // a failure gives nil
	return c
}

func (t *tracer) vertex(c *cycle) Vertex {
	return Vertex{
		Parameter: c.parameters()[t.axis.Index], Period: c.period(), Extents: extents(&c.Course), Peaks: c.Peaks(t.observable),
		Unstable: c.unstable(), Leading: c.leading(),
	}
}

func (t *tracer) result() *Cycles {
	cycles, missed := &Cycles{}, 0
	for _, s := range t.strands {
		branch := Branch{Ends: [2]End{s[0].end, s[1].end}}
		for side, trail := range s {
			vertices, points := t.read(trail)
			if side == 0 {
				slices.Reverse(vertices)
			} else if len(s[0].stops) > 0 {
				vertices = vertices[1:]
			}
			branch.Vertices, cycles.Points = append(branch.Vertices, vertices...), append(cycles.Points, points...)
			for _, stop := range trail.stops {
				branch.Error = max(branch.Error, stop.err)
			}
		}
		if cycles.Branches = append(cycles.Branches, branch); !(branch.Error <= t.Tol) {
			t.warn("branch %d of cycles has %s", len(cycles.Branches), errorsAbove(branch.Error, t.Tol))
		}
	}
	slices.SortStableFunc(cycles.Points, func(a, b Point) int { return cmp.Compare(a.Parameter, b.Parameter) })
	for _, p := range cycles.Points {
		if !p.Converged {
			missed++
		}
	}
	if missed > 0 {
		t.warn("the tolerance of %g is missed at %d of the points of cycles: see their errors", t.Tol, missed)
	}
	return cycles
}

func (t *tracer) read(trail *trail) (vertices []Vertex, points []Point) {
	for _, s := range trail.stops {
		slices.SortFunc(s.special, func(a, b *pinned) int { return cmp.Compare(a.along, b.along) })
		for _, p := range s.special {
			vertices, points = append(vertices, p.Vertex), append(points, p.Point)
		}
		vertices = append(vertices, t.vertex(s.cycle))
	}
	for _, c := range trail.tail {
		vertices = append(vertices, t.vertex(c))
	}
	if limit := trail.limit; limit != nil {
		if trail.end == AtHopf {
			limit.Peaks = []float64{limit.Extents[t.observable].Mean}
		}
		vertices = append(vertices, *limit)
	}
	if trail.point != nil {
		points = append(points, *trail.point)
	}
	return vertices, points
}
