package orbit

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/dynamics"
)

// A gate is an equilibrium with one way out to each side: a saddle with one unstable eigenvalue, or a fold.
type gate struct {
	flow        dynamics.Flow
	x, observed []float64
	// lambda is the rate at which states leave, and decay the slowest at which they come.
	lambda, decay float64
	// mode is the way out, and coordinate says how far along it a change of state lies.
	mode       []float64
	coordinate func(change []float64) float64
}

var errNoSaddle = errors.New("there is no saddle with one unstable eigenvalue")

func newGate(flow dynamics.Flow, observed []float64, saddle bool) (*gate, error) {
	rest, err := flow.Rest(observed, saddle)
	if err != nil {
		return nil, err
	}
	g := &gate{flow: flow, x: rest.State(), observed: rest.Observed()}
	eigenvalues, err := rest.Eigenvalues()
	if err != nil || len(eigenvalues) < 2 || real(eigenvalues[1]) >= 0 || saddle && real(eigenvalues[0]) <= 0 {
		return nil, errNoSaddle
	}
	if g.decay = -real(eigenvalues[1]); saddle {
		g.lambda = real(eigenvalues[0])
	}
	g.mode, _ = rest.Mode(complex(g.lambda, 0))
	g.coordinate = rest.Coordinate(g.lambda)
	return g, nil
}

// bend is the quadratic term of the flow along the mode.
func (g *gate) bend() float64 {
	const step = 1e-3
	sum := 0.0
	for _, term := range [][2]float64{{-step, 1}, {0, -2}, {step, 1}} {
		slope, _ := g.flow.Slope(plus(g.x, term[0], g.mode))
		sum += term[1] * g.coordinate(slope)
	}
	return sum / (2 * step * step)
}

// heading is how the observables move along the mode. Unlike the mode, it can be compared between discretisations.
func (g *gate) heading() []float64 {
	_, ahead := g.flow.Slope(plus(g.x, 1e-6, g.mode))
	_, behind := g.flow.Slope(plus(g.x, -1e-6, g.mode))
	return floats.SubTo(ahead, ahead, behind)
}

// A passage is a trajectory that has left a gate, at one moment.
type passage struct {
	t, away  float64
	furthest float64
	x        []float64
	dips     int // of the distance
}

// limits end an excursion.
type limits struct {
	steps int
	dips  int // a loop may wind round a focus
}

var longExcursion, briefExcursion = limits{60_000, 24}, limits{20_000, 8}

// depart follows the trajectory from a little way along the mode, until it has shown enough or reached a limit.
func (j *job) depart(g *gate, push float64, until limits, enough func(p *passage) bool) error {
	// The trajectory is at rest if it long moves by less than still, relative to its distance.
	const notch, still, mostDecays = 1.05, 1e-3, 1e6
	p, start := &passage{}, plus(g.x, push, g.mode)
	steps, falling, turn := 0, false, 0.0
	anchor, anchored := slices.Clone(start), 0.0 // the state has stayed by the anchor since then
	leg := dynamics.Leg{Time: mostDecays / min(g.decay, cmp.Or(g.lambda, g.decay)), Watch: true, Excursion: true}
	leg.Visit = func(t float64, x, _ []float64) error {
		p.t, p.away, p.x = t, distance(x, g.x), x
		switch p.furthest = max(p.furthest, p.away); {
		case falling == (p.away < turn):
			turn = p.away
		case max(p.away/turn, turn/p.away) > notch:
			if turn, falling = p.away, !falling; !falling {
				p.dips++
			}
		}
		if distance(x, anchor) > still*p.away {
			anchored = t
			copy(anchor, x)
		}
		if steps++; enough(p) || steps == until.steps || p.dips > until.dips || t > 1.15*anchored && p.furthest > 2*math.Abs(push) {
			return dynamics.ErrStop
		}
		return nil
	}
	_, err := g.flow.Advance(j.within(excursionWork).ctx, start, leg)
	return err
}

// fitting repeats an excursion until its discretisation suits it, or if it need not be strict, resolves it.
// It returns the discretisation that suits.
func fitting(flow dynamics.Flow, strict bool, excursion func(dynamics.Flow) error) (dynamics.Flow, error) {
	const mostRefits = 8
	_, _, _ = flow.Refit() // what it saw before does not count
	for refits := 0; ; refits++ {
		failure := excursion(flow) // which may come of a coarse grid
		better, spoilt, err := flow.Refit()
		if better == nil || refits == mostRefits {
			return flow, cmp.Or(err, failure)
		}
		if flow = better; !strict && !spoilt {
			return flow, failure
		}
	}
}

// foldOnCycle reports whether the trajectory that leaves a fold of equilibria comes back to it from the other side.
// Past such a fold there is a cycle, whose period grows without limit toward it. If a flow is given it is
// kept fit for the next call, and otherwise a rough one is made.
func (j *job) foldOnCycle(p, observed []float64, kept *dynamics.Flow) (back bool, err error) {
	var flow dynamics.Flow
	if kept != nil {
		flow = *kept
	} else if flow, err = j.system.Near(p, observed, roughTol); err != nil {
		return false, err
	}
	flow.Set(p)
	flow, err = fitting(flow, kept != nil, func(flow dynamics.Flow) error {
		g, err := newGate(flow, observed, false)
		if err != nil {
			return err
		}
		// Within this distance the other directions die away before the state moves far along the mode.
		bend := g.bend()
		slow := g.decay / math.Abs(bend)
		size := 1.0 // variables are in their own scales, to which an offset adds nothing
		if flow.Scales() == nil {
			size = max(1, length(g.x))
		}
		push := min(slow/8, 0.04*size)
		back = false
		return j.depart(g, math.Copysign(push, bend), longExcursion, func(p *passage) bool {
			if p.furthest > 2.5*push && p.away < min(max(2*push, p.furthest/10), p.furthest/2, slow/3) {
				change := plus(p.x, -1, g.x)
				along := g.coordinate(change)
				back = bend*along < 0 && distance(change, scaled(along, g.mode)) < 0.3*math.Abs(along) || p.away < push/1000
			}
			return back
		})
	})
	if kept != nil {
		*kept = flow
	}
	return back, err
}
