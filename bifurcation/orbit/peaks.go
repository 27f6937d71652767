package orbit

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/bifurcation"
)

// The orbit diagram has so many values of the parameter, and so many turns are skipped and kept at each.
const (
	peakColumns  = 161
	skippedTurns = 12
	keptTurns    = 40
	mostPeakWork = 2e10 // for one sweep
)

// A sweep carries an attractor from column to column of the orbit diagram.
type sweep struct {
	from      *fate
	direction int
}

// sweepPeaks starts where a stable cycle gives way to something that no branch holds, and at aperiodic attractors.
func (t *tracer) sweepPeaks(fates []*fate) (all []Peaks) {
	var sweeps []sweep
	for _, trail := range t.trails() {
		for i, b := range trail.stops {
			for _, p := range b.special {
				if p.Unstable == 0 && (p.Type == bifurcation.PeriodDoubling || p.Type == bifurcation.Torus) {
					toward := math.Copysign(1, (b.z.q-trail.stops[i-1].z.q)*float64(b.unstable()-trail.stops[i-1].unstable()))
					sweeps = append(sweeps, sweep{p.cycle.fate(), int(toward)})
				}
			}
		}
	}
	for _, f := range fates {
		if f.kind == Undecided && !f.doubtful {
			sweeps = append(sweeps, sweep{f, 1}, sweep{f, -1})
		}
	}
	seen := map[int][]*fate{}
	for i, s := range sweeps {
		all = append(all, t.carry(s, seen)...)
		t.report(float64(i+1) / float64(len(sweeps)))
	}
	slices.SortStableFunc(all, func(a, b Peaks) int { return cmp.Compare(a.Parameter, b.Parameter) })
	return all
}

// shows reports whether a branch has a stable cycle that looks like an oscillation, at its parameter.
func (t *tracer) shows(f *fate) bool {
	q := t.axis.Coordinate(f.p[t.axis.Index])
	for _, trail := range t.trails() {
		for i := 1; i < len(trail.stops); i++ {
			a, b := trail.stops[i-1], trail.stops[i]
			if (a.z.q-q)*(b.z.q-q) <= 0 && a.unstable()+b.unstable() == 0 && (a.fate().alike(f, 0.1) || b.fate().alike(f, 0.1)) {
				return true
			}
		}
	}
	return false
}

// carry goes on until the attractor is an equilibrium, a cycle of a branch, or one that another sweep has seen.
func (t *tracer) carry(s sweep, seen map[int][]*fate) (all []Peaks) {
	place := t.axis.Fraction(s.from.p[t.axis.Index]) * (peakColumns - 1)
	column := int(math.Floor(place+1e-6)) + max(s.direction, 0)
	flow, x, err := t.system.Begin(s.from.p, s.from.start(), roughTol)
	if err != nil {
		return nil
	}
	// Only a cycle of about this period is traced. Longer ones are the many windows in chaos.
	turn := math.Inf(1)
	for _, trail := range t.trails() {
		if i := slices.IndexFunc(trail.stops, func(s *stop) bool { return s.unstable() > 0 }); i >= 0 {
			turn = min(turn, trail.stops[i].period())
		}
	}
	for work := 0.0; column >= 0 && column < peakColumns; column += s.direction {
		p := t.at(float64(column) / (peakColumns - 1))
		w := t.alone().newWalker(flow, roughTol, p, plus(x, 1e-3, flow.Nudge(x, 0)))
		w.mostTurns = 2
		f, err := w.observe(skippedTurns, keptTurns)
		if err == nil && f.kind == Cycle && f.cycle.period() < 1.5*turn {
			t.traceAmong([]*fate{f})
		}
		if err != nil || f.kind == Equilibrium || t.shows(f) || slices.ContainsFunc(seen[column], f.like) {
			break
		}
		if seen[column] = append(seen[column], f); !fades(f.course) {
			all = append(all, Peaks{p[t.axis.Index], f.course.Peaks(t.observable)})
		}
		if flow, x, work = w.flow, w.x, work+w.work(); work > mostPeakWork {
			t.warn("the orbit diagram stops at %s, since it would take too long", t.where(p))
			break
		}
	}
	return all
}
