package orbit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/invalid"
)

// RegimeOptions set how closely MapRegimes looks.
type RegimeOptions struct {
	Options
	// Samples is the number of samples along each axis, before more are added at boundaries. The default is 20.
	Samples int
	// Population names the one whose SAI boundary is traced. The default is the first that fires.
	Population string
}

// A site is a place at which the attractors are known.
type site struct {
	at         place
	neighbours []*site
	resting    []*fate
	moving     []*fate
	// offered counts the oscillations of each neighbour that have been tried here.
	offered  map[*site]int
	cold     bool // a search from scratch is due
	begun    bool
	searched bool
	failure  error
}

// largest is the oscillation whose course is the widest, or nil.
func (s *site) largest() *fate {
	if len(s.moving) == 0 {
		return nil
	}
	scales := s.moving[0].flow.Scales()
	return slices.MaxFunc(s.moving, func(a, b *fate) int { return cmp.Compare(a.width(scales), b.width(scales)) })
}

func (f *fate) width(scales dynamics.Scales) float64 {
	_, spreads := signature(f.course, scales)
	return length(spreads)
}

func (s *site) class() Class {
	switch {
	case len(s.resting)+len(s.moving) > 1:
		return Coexistence
	case len(s.moving) == 1:
		return Oscillation
	case len(s.resting) == 1:
		return Rest
	}
	return Unknown
}

// surveyTurns is how long a survey waits for a trajectory to settle.
const surveyTurns = 24

// A survey is the attractors all over a window.
type survey struct {
	sites []*site
	unit  int // the population whose margin is taken, or -1
}

// MapRegimes finds the attractors all over the window of a diagram from bifurcation.TraceCurves, and traces the SAI boundary.
// Its areas end on the curves of that diagram and of global, which may be nil.
func MapRegimes(ctx context.Context, system bifurcation.System, d *bifurcation.Diagram, global *Global, options RegimeOptions) (*Regimes, error) {
	const coldEvery = 4
	j, err := newPlaneJob(ctx, system, d, options.Options)
	n := cmp.Or(options.Samples, 20)
	if err := invalid.First(err, invalid.UnlessBetween("samples", n, 2, 100)); err != nil {
		return nil, err
	}
	s := &survey{}
	if s.unit, err = dynamics.ChooseUnit(j.system, options.Population); err != nil {
		return nil, err
	}
	for i := range n * n {
		added := &site{at: place{(float64(i%n) + 0.5) / float64(n), (float64(i/n) + 0.5) / float64(n)}, cold: i%n%coldEvery == 1 && i/n%coldEvery == 1}
		if s.sites = append(s.sites, added); i%n > 0 {
			link(added, s.sites[i-1])
		}
		if i >= n {
			link(added, s.sites[i-n])
		}
	}
	s.flank(j, d, 1/float64(n))
	s.spread(j.during(0, 0.4))
	r := &Regimes{}
	r.Curves, r.Warnings = s.silenceBoundaries(j.during(0.4, 0.75))
	sheet := newSheet(j.borders(d, global))
	const rounds = 2
	for round := 0; round < rounds && ctx.Err() == nil; round++ {
		s.sites = append(s.sites, sheet.gaps(s.sites, 1/float64(n)/math.Exp2(float64(round+1)))...)
		s.spread(j.during(0.75+0.25*float64(round)/rounds, 0.75+0.25*float64(round+1)/rounds))
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r.Areas = sheet.areas(j, s.sites)
	for _, one := range s.sites {
		r.Samples = append(r.Samples, j.sample(one))
	}
	if failed := slices.DeleteFunc(slices.Clone(s.sites), func(s *site) bool { return s.class() != Unknown }); len(failed) > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("no attractor was found at %d of the samples, such as %s: %v",
			len(failed), j.where(j.at(failed[0].at[:]...)), failed[0].failure))
	}
	r.Warnings = append(r.Warnings, j.system.Omissions()...)
	return r, nil
}

func link(a, b *site) { a.neighbours, b.neighbours = append(a.neighbours, b), append(b.neighbours, a) }

func (s *site) linkWithin(others []*site, distance float64) {
	for _, other := range others {
		if other.at.distance(s.at) < distance {
			link(s, other)
		}
	}
}

// flank adds sites to both sides of the curves on which cycles are born, since what lies along those is often narrow.
func (s *survey) flank(j *job, d *bifurcation.Diagram, spacing float64) {
	const offset = 0.008
	grid := slices.Clone(s.sites)
	for _, c := range d.Curves {
		last := place{-1, -1}
		for i, v := range c.Vertices[1:] {
			at, before := j.place(v.Parameters), j.place(c.Vertices[i].Parameters)
			if v.Criticality != bifurcation.Super || v.Unstable > 0 || at.distance(last) < 1.5*spacing || at == before {
				continue
			}
			last = at
			for _, side := range []float64{-offset, offset} {
				if added := (&site{at: at.plus(side, at.plus(-1, before).unit().turned())}); added.at.inside() {
					added.linkWithin(grid, spacing)
					s.sites = append(s.sites, added)
				}
			}
		}
	}
}

// borders are the curves across which attractors can change.
func (j *job) borders(d *bifurcation.Diagram, global *Global) (segments [][2]place) {
	for _, c := range d.Curves {
		for i, v := range c.Vertices[1:] {
			if before := c.Vertices[i]; v.Unstable == 0 && before.Unstable == 0 {
				segments = append(segments, [2]place{j.place(before.Parameters), j.place(v.Parameters)})
			}
		}
	}
	for _, c := range cmp.Or(global, &Global{}).Curves {
		for i, p := range c.Points[1:] {
			segments = append(segments, [2]place{j.place(c.Points[i][:]), j.place(p[:])})
		}
	}
	return segments
}

// spread visits the new sites, and carries each oscillation to its neighbours until no more are found.
// A wave reads only what earlier waves found, so that the threads change nothing.
func (s *survey) spread(j *job) {
	for wave := 1.0; j.ctx.Err() == nil; wave++ {
		var due []*site
		var offers [][]*fate
		for _, one := range s.sites {
			if offer := one.takeOffers(); offer != nil || !one.begun || one.cold {
				due, offers = append(due, one), append(offers, offer)
			}
		}
		for _, one := range s.sites { // what no oscillation has reached is searched, a few sites at a time
			if len(due) < 4 && one.class() == Unknown && one.failure == nil && !slices.ContainsFunc(due, func(d *site) bool { return !d.cold || d.at.distance(one.at) < 0.2 }) {
				one.cold, due, offers = true, append(due, one), append(offers, nil)
			}
		}
		if due == nil {
			return
		}
		found, _ := each(j.during(1-1/wave, 1-1/(wave+1)), len(due), func(j *job, i int) site { return j.visit(*due[i], offers[i], s.unit) })
		for i, updated := range found {
			*due[i] = updated
		}
	}
}

func (s *site) takeOffers() (offers []*fate) {
	if s.offered == nil {
		s.offered = map[*site]int{}
	}
	for _, n := range s.neighbours {
		if len(n.moving) > 0 && !n.moving[0].doubtful {
			offers, s.offered[n] = append(offers, n.moving[s.offered[n]:]...), len(n.moving)
		}
	}
	return offers
}

// visit returns the site with what is new to it.
func (j *job) visit(s site, offers []*fate, unit int) site {
	p := j.at(s.at[:]...)
	s.moving = slices.Clone(s.moving)
	keep := func(f *fate) {
		if f.kind == Equilibrium {
			return
		}
		// A doubtful oscillation stands in only while there is nothing else.
		if f = j.verify(f); !f.doubtful {
			s.moving = slices.DeleteFunc(s.moving, func(f *fate) bool { return f.doubtful })
		}
		if f.doubtful && s.class() != Unknown || slices.ContainsFunc(s.moving, f.like) {
			return
		}
		if unit >= 0 {
			f.margin, _ = j.system.Margin(j.ctx, p, unit, f.course) // only a cancelled one fails
		}
		s.moving = append(s.moving, f)
	}
	if s.cold || !s.begun {
		how := thoroughness{}
		if s.cold {
			how = thoroughness{starts: 3, blends: 2, turns: surveyTurns}
		}
		found := j.search(p, how)
		s.resting = slices.DeleteFunc(slices.Clone(found.fates), func(f *fate) bool { return f.kind != Equilibrium })
		for _, f := range found.fates {
			keep(f)
		}
		if s.cold || found.failure != nil {
			s.failure = cmp.Or(found.failure, errNoAttractor)
		}
	}
	s.cold, s.begun, s.searched = false, true, s.searched || s.cold
	var tried []*fate
	for _, f := range offers {
		if slices.ContainsFunc(slices.Concat(s.moving, tried), f.resembles) {
			continue
		}
		if tried = append(tried, f); j.ctx.Err() == nil {
			if carried := j.carryTo(p, f); carried != nil {
				keep(carried)
			}
		}
	}
	return s
}

// verify turns an oscillation that has not settled into the stable cycle that it is nearing, if there is one.
// Otherwise it is doubtful unless it is seen to stretch, as chaos does.
func (j *job) verify(f *fate) *fate {
	const leastGrowth = 3 // e-folds
	if f.kind != Undecided {
		return f
	}
	j = j.within(pointWork)
	if f.within != nil {
		if c, err := f.within.apart(j.ctx).close(); err == nil && c.unstable() == 0 && c.size > smallestCycle {
			return c.shortest().fate()
		}
	}
	if !f.doubtful {
		s := &stretching{walker: j.newWalker(f.flow.Clone(), roughTol, f.p, f.x), interval: f.course.Span() / surveyTurns, aligning: 3}
		f.doubtful = s.extend(surveyTurns, patience{work: math.Inf(1), time: s.horizon}) != nil ||
			floats.Sum(s.growths) < leastGrowth
	}
	return f
}

var errNoAttractor = errors.New("no start settles")

// like is same, but takes an oscillation that has not settled for a cycle that it is close to.
func (f *fate) like(other *fate) bool {
	return f.same(other) || f.kind != other.kind && f.alike(other, 0.2)
}

// resembles reports whether oscillations at neighbouring sites are so similar that one would lead to the other.
func (f *fate) resembles(other *fate) bool {
	if f.kind == Cycle && other.kind == Cycle && math.Abs(math.Log(f.cycle.period()/other.cycle.period())) > 0.3 {
		return false
	}
	return f.alike(other, 0.25)
}

// carryTo returns what an oscillation becomes at other parameters, or nil.
func (j *job) carryTo(p []float64, f *fate) *fate {
	w := j.newWalker(f.flow.Clone(), roughTol, p, f.x)
	carried, _ := w.observe(surveyTurns, surveyTurns)
	return carried
}

func (j *job) sample(s *site) Sample {
	sample := Sample{Parameters: j.values(s.at), Class: s.class(), Equilibria: len(s.resting), Oscillations: len(s.moving)}
	if f := s.largest(); f != nil {
		a := &Attractor{Kind: f.kind, Period: math.NaN(), State: f.start().State}
		if a.setCourse(f.course); f.kind == Cycle {
			a.Period = f.cycle.period()
		}
		sample.Largest = a
	}
	return sample
}
