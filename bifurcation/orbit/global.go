package orbit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/invalid"
)

// GlobalOptions set how closely TraceGlobal looks.
type GlobalOptions struct {
	Options
	// Slices is the number of values of each axis, ends included, along which saddles are tried. The default is 5.
	Slices int
}

// globalAim is the error allowed in global curves, each point of which takes several long trajectories.
func (j *job) globalAim() float64 { return min(100*j.Tol, 1e-3) }
func (j *job) globalTol() float64 { return j.globalAim() / 10 }

func (j *job) globalSurveyor() surveyor { return surveyor{j, j.globalAim(), 4e-4, 0.04} }

func newPlaneJob(ctx context.Context, system bifurcation.System, d *bifurcation.Diagram, options Options) (*job, error) {
	if d == nil || len(d.Axes) != 2 {
		return nil, invalid.Errorf("a diagram of two parameters is needed: give the result of TraceCurves")
	}
	return newJob(ctx, system, options, d.Axes...)
}

// TraceGlobal adds to a diagram from bifurcation.TraceCurves the curves at which cycles are born with an infinite period:
// the stretches of its fold curves that lie on a cycle, and the homoclinic curves of saddles with one unstable eigenvalue.
// They are traced to 100 times Tol.
func TraceGlobal(ctx context.Context, system bifurcation.System, d *bifurcation.Diagram, options GlobalOptions) (*Global, error) {
	j, err := newPlaneJob(ctx, system, d, options.Options)
	count := cmp.Or(options.Slices, 5)
	if err := invalid.First(err, invalid.UnlessBetween("slices", count, 2, 100)); err != nil {
		return nil, err
	}
	g := &Global{}
	var cuts []cut
	for i := range 2 * count {
		cuts = append(cuts, cut{i % 2, min(max((float64(i/2)-0.07)/(float64(count)-1.14), 0), 1), 0, 1})
	}
	contours := j.during(0, 0.6).homoclinics(cuts, nil)
	var ends []place
	for _, c := range contours {
		both := c.ends()
		ends = append(ends, both[:]...)
	}
	if g.Curves, g.Points, err = j.during(0.6, 0.85).foldsOnCycles(d, ends); err != nil {
		return nil, err
	}
	// A homoclinic curve ends at each of these points, unless it is of a kind that is not looked for.
	var origins []place
	for _, p := range slices.Concat(d.Points, g.Points) {
		if p.Type == bifurcation.BogdanovTakens && p.Unstable == 0 || p.Type == bifurcation.FoldOnCycle {
			origins = append(origins, j.place(p.Parameters))
		}
	}
	contours = j.during(0.85, 1).homoclinics(cutsAround(origins, contours), contours)
	for _, c := range contours {
		g.addHomoclinic(j.globalSurveyor(), c, origins)
	}
	if slices.ContainsFunc(g.Points, func(p bifurcation.Point) bool { return !p.Converged }) {
		g.warn("an end of a fold on a cycle misses the tolerance of %.2g for global curves: see its errors", j.globalAim())
	}
	return g, ctx.Err()
}

func (g *Global) warn(format string, args ...any) {
	g.Warnings = append(g.Warnings, fmt.Sprintf(format, args...))
}

// joinReach is how near a homoclinic curve must come to a point to be taken to end there.
const joinReach = 0.02

func (c *contour) ends() [2]place { return [2]place{c.marks[0].best, c.marks[len(c.marks)-1].best} }

// cutsAround passes on all sides of each point at which no contour ends.
func cutsAround(points []place, contours []*contour) (cuts []cut) {
	for _, at := range points {
		if slices.ContainsFunc(contours, func(c *contour) bool { return min(c.ends()[0].distance(at), c.ends()[1].distance(at)) < joinReach }) {
			continue
		}
		for k := range 4 {
			if fraction := at[k%2] + joinReach*float64(k/2*2-1); fraction >= 0 && fraction <= 1 {
				cuts = append(cuts, cut{k % 2, fraction, at[1-k%2] - 3*joinReach, at[1-k%2] + 3*joinReach})
			}
		}
	}
	return cuts
}

// homoclinics adds the contours that cross some cuts to those known.
func (j *job) homoclinics(cuts []cut, known []*contour) []*contour {
	found, _ := each(j.during(0, 0.5), len(cuts), func(j *job, i int) []seed { return j.saddleSeeds(cuts[i]) }) // the caller looks at the context
	seeds := slices.Concat(found...)
	for i, s := range seeds {
		from := *s.probe.(*saddleProbe)
		if from.before = nil; j.system.Refinable() {
			from.flow = from.flow.Finer(roughTol / j.globalTol())
		}
		from.tol = j.globalTol()
		seeds[i].probe = &from
	}
	return j.during(0.5, 1).globalSurveyor().traceAll(seeds, known)
}

func (s surveyor) traceAll(seeds []seed, known []*contour) []*contour {
	for i, one := range seeds {
		if slices.ContainsFunc(known, func(c *contour) bool { return c.passes(one.a, one.b) }) {
			continue
		}
		if c := s.trace(one.probe, one.a, one.b); c != nil && len(c.marks) > 1 {
			known = append(known, c)
		}
		s.report(float64(i+1) / float64(len(seeds)))
	}
	return known
}

// addHomoclinic joins each end that stops just short of one of some points to it.
func (g *Global) addHomoclinic(s surveyor, c *contour, origins []place) {
	curve := s.curve(c)
	for range 2 {
		slices.Reverse(curve.Points)
		end := s.place(curve.Points[len(curve.Points)-1][:])
		if edge := min(end[0], end[1], 1-end[0], 1-end[1]); c.closed || edge < 1e-9 {
			continue
		}
		slices.SortFunc(origins, func(a, b place) int { return cmp.Compare(a.distance(end), b.distance(end)) })
		if len(origins) > 0 && origins[0].distance(end) < joinReach {
			curve.Points = append(curve.Points, s.values(origins[0]))
		} else {
			g.warn("a homoclinic curve stops at %s, where its saddle changes or its loop meets another state", s.where(s.at(end[:]...)))
		}
	}
	if curve.Type = bifurcation.Homoclinic; curve.Error > s.aim || math.IsNaN(curve.Error) {
		g.warn("a homoclinic curve has %s for global curves", errorsAbove(curve.Error, s.aim))
	}
	g.Curves = append(g.Curves, curve)
}
