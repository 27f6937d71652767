package orbit

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/root"
)

// A saddleProbe follows one side of a saddle's unstable manifold until it comes back. Its test is how far it then lies
// from the stable manifold, scaled back by the growth since it left, which makes that smooth.
type saddleProbe struct {
	*job
	flow     dynamics.Flow
	tol      float64
	here     place
	observed []float64
	heading  []float64 // of the observables, on the side that is followed
	// before is the saddle at the last place that was not close by, from which the next one is extrapolated.
	before *saddleProbe
	// returned says that the trajectory came near, and then stayed or left along the unstable manifold.
	returned bool
	furthest float64
}

func (s *saddleProbe) sound() bool { return s.returned }

func (s *saddleProbe) fork() probe {
	twin := *s
	twin.flow = s.flow.Clone()
	return &twin
}

func (s *saddleProbe) finer() probe {
	twin := *s
	twin.flow, twin.tol = s.flow.Finer(levelGain), s.tol/levelGain
	return &twin
}

func (s *saddleProbe) at(p place, adapt bool) (_ probe, value float64, err error) {
	next, guesses := *s, [][]float64{s.observed}
	if b := s.before; b != nil && adapt {
		chord := s.here.plus(-1, b.here)
		guesses = slices.Insert(guesses, 0, plus(s.observed, chord.dot(p.plus(-1, s.here))/chord.dot(chord), plus(s.observed, -1, b.observed)))
	}
	if next.here = p; adapt && p != s.here {
		next.before = &saddleProbe{here: s.here, observed: s.observed}
	}
	excursion := func(flow dynamics.Flow) (err error) {
		flow.Set(s.job.at(p[:]...))
		var g *gate
		for _, guess := range guesses {
			if g, err = newGate(flow, guess, true); err == nil {
				value, err = next.split(g)
				break
			}
		}
		return err
	}
	if adapt {
		next.flow, err = fitting(s.flow, s.tol < roughTol, excursion)
	} else {
		err = excursion(s.flow)
	}
	return &next, value, err
}

func (s *saddleProbe) split(g *gate) (value float64, err error) {
	const near = 0.3
	until := longExcursion
	if s.tol >= roughTol {
		until = briefExcursion
	}
	heading := g.heading()
	scales, agreement := g.flow.Scales(), 0.0
	for i, change := range heading {
		agreement += change * s.heading[i] / (scales.Unit(i) * scales.Unit(i))
	}
	side := math.Copysign(1, agreement)
	s.observed, s.heading, s.returned = g.observed, scaled(side, heading), false
	// The errors of starting on the eigenvector, and of ending near the saddle, go as the square of this.
	push := 3 * math.Sqrt(s.tol) * min(g.lambda/math.Abs(g.bend()), 0.3)
	closest, value := math.Inf(1), math.NaN()
	// read reports whether the state lies along the unstable manifold.
	read := func(p *passage) bool {
		change := plus(p.x, -1, g.x)
		along := g.coordinate(change)
		value = side * along * math.Exp(-g.lambda*p.t) / push
		return distance(change, scaled(along, g.mode)) < 0.7*math.Abs(along)
	}
	var nearest passage
	err = s.depart(g, side*push, until, func(p *passage) bool {
		if s.furthest = p.furthest; p.away < min(closest, 0.9*p.furthest) {
			if closest = p.away; nearest.x == nil || p.away < nearest.away {
				nearest = passage{t: p.t, away: p.away, x: append(nearest.x[:0], p.x...)}
			}
		}
		if closest < near*p.furthest && (p.away < push || p.away > min(3*closest, 2*near*p.furthest)) {
			s.returned, closest = read(p) || p.away < push, math.Inf(1)
		}
		return s.returned
	})
	if err == nil && !s.returned {
		if nearest.x == nil {
			return 0, root.ErrUndefined
		}
		read(&nearest)
	}
	return value, err
}
