package orbit

import (
	"math"
	"math/cmplx"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/model"
)

// A walker follows one trajectory, on a discretisation that it keeps fit.
type walker struct {
	*job
	flow  dynamics.Flow
	tol   float64
	p, x  []float64
	t     float64
	span  float64 // of the next leg
	spent float64 // the work of earlier flows
	turns int     // through any section
	// origin is where the walker began, and horizon a time by which anything that will happen has.
	origin struct {
		flow dynamics.Flow
		x    []float64
	}
	horizon float64
	growth  growth
	section *section
	nudges  int
	// narrowed is when the scales were last looked at, in time and in turns, and zooms counts those taken from equilibria.
	narrowed     float64
	narrowedTurn int
	zooms        int
	// mostTurns is the most crossings of the section in a period that are looked for.
	mostTurns int
	// trusting lets a cycle pass without its multipliers.
	trusting bool

	guessing float64 // the work spent on Newton's method, which is kept to a part of the whole
	nearby   *approach
}

func (j *job) newWalker(flow dynamics.Flow, tol float64, p, x []float64) *walker {
	flow.Set(p)
	_, observed := flow.Slope(x)
	const mostPaces = 1e70
	pace := flow.Pace(x)
	w := &walker{job: j, flow: flow, tol: tol, p: p, x: x, spent: -flow.Work(), span: 16 * pace, mostTurns: 8}
	w.origin.flow, w.origin.x, w.horizon, w.growth = flow, x, mostPaces*pace, newGrowth(observed, flow.Scales())
	return w
}

func (j *job) walkerFrom(start model.Start, tol float64, p []float64) (*walker, error) {
	flow, x, err := j.system.Begin(p, start, tol)
	if err != nil {
		return nil, err
	}
	return j.newWalker(flow, tol, p, x), nil
}

func (w *walker) work() float64 { return w.spent + w.flow.Work() }

func (w *walker) mayGuess() bool { return w.guessing <= w.work()/2 }

// advance follows one leg. If the discretisation turns out too coarse for it, the walker stays where it was on a finer one.
// It reports whether the discretisation changed.
func (w *walker) advance(leg dynamics.Leg) (changed bool, err error) {
	w.flow.Set(w.p)
	const mostSteps = 20_000 // so that a trajectory that speeds up without limit is noticed
	steps, reached, visit := 0, leg.Time, leg.Visit
	if leg.Watch = true; visit != nil {
		leg.Visit = func(t float64, x, observed []float64) error {
			err := visit(t, x, observed)
			if steps++; steps == mostSteps {
				reached, w.span = t, t/2
				return dynamics.ErrStop
			}
			return err
		}
	}
	end, err := w.flow.Advance(w.ctx, w.x, leg)
	if err != nil {
		return false, err
	}
	better, spoilt, err := w.flow.Refit()
	if !spoilt {
		w.x, w.t = end, w.t+reached
	}
	return w.change(better), err
}

func (w *walker) moveTo(flow dynamics.Flow, x []float64) {
	w.spent += w.flow.Work() - flow.Work()
	w.flow, w.x, w.section, w.nearby = flow, x, nil, nil
}

// stride takes a leg of a few turns or a few thousand steps, and returns how far it got from a state.
func (w *walker) stride(from []float64, longest float64, course *dynamics.Course) (reach float64, err error) {
	const enoughSteps = 1000
	if s := w.section; s == nil || w.t-s.back(0).t > max(2*s.longest, (w.t-s.crossings[0].t)/4, s.crossings[0].t/2) {
		w.section = newSection(w.flow, w.t, w.x)
	}
	steps, turns, began, offset := 0, 0, w.t, 0.0
	if course != nil {
		offset = course.Span()
	}
	changed, err := w.advance(dynamics.Leg{Time: min(w.span, longest), Visit: func(t float64, x, observed []float64) error {
		w.growth.visit(observed)
		if steps++; course != nil {
			course.Add(offset+t, observed)
		}
		if reach = max(reach, distance(x, from)); w.section.visit(began+t, x) {
			turns++
		}
		return nil
	}})
	w.growth.endStride(w.t)
	if w.turns += turns; turns == 0 && steps < enoughSteps && w.t > began {
		w.span *= 2
	}
	if changed {
		return math.Inf(1), err
	}
	return reach, err
}

// skip follows the trajectory for some time, and adds it to a course unless that is nil.
func (w *walker) skip(time float64, course *dynamics.Course) error {
	for end := w.t + time; end-w.t > 1e-9*time; {
		if _, err := w.stride(w.x, end-w.t, course); err != nil {
			return err
		}
	}
	return nil
}

// record follows the trajectory for some time.
func (w *walker) record(time float64) (*dynamics.Course, error) {
	course := &dynamics.Course{}
	_, observed := w.flow.Slope(w.x)
	course.Add(0, observed)
	return course, w.skip(time, course)
}

// turnTime is the mean time between crossings of the section, or else that of a leg.
func (w *walker) turnTime() float64 {
	if s := w.section; s != nil && len(s.crossings) > 1 {
		return (s.back(0).t - s.crossings[0].t) / float64(len(s.crossings)-1)
	}
	return w.span
}

// A patience says how long to wait for a trajectory to settle: until any of these is reached.
type patience struct {
	turns      int
	work, time float64
}

// settle follows the trajectory until it is seen to close in on a stable equilibrium or cycle.
func (w *walker) settle(until patience) (*fate, error) {
	for !w.runsAway() && w.turns < until.turns && w.work() < until.work && w.t < until.time {
		from, turns := w.x, w.turns
		if w.nearby != nil {
			from = w.nearby.x
		}
		reach, err := w.stride(from, until.time-w.t, nil)
		if err != nil {
			return nil, err
		}
		if found := w.tryRest(reach); found != nil {
			return found, nil
		}
		if w.turns > turns && w.section != nil && w.mayGuess() {
			if found := w.tryCycle(); found != nil {
				return found, nil
			}
		}
		w.narrow()
	}
	return &fate{kind: Undecided, flow: w.flow, p: w.p, x: w.x}, w.ctx.Err()
}

// narrow lets the scales shrink to an oscillation that lasts, each time that the time has doubled.
func (w *walker) narrow() {
	if w.t < 2*w.narrowed || w.turns < w.narrowedTurn+2 {
		return
	}
	w.narrowed, w.narrowedTurn = w.t, w.turns
	w.change(w.flow.Narrow())
}

// change moves to another discretisation unless that is nil, and reports whether it did.
func (w *walker) change(flow dynamics.Flow) bool {
	if flow != nil {
		w.moveTo(flow, flow.Take(w.flow, w.x))
	}
	return flow != nil
}

// nudge takes the trajectory off an unstable state that it has landed on exactly, as a symmetric start can.
func (w *walker) nudge() {
	w.nudges++
	w.moveTo(w.flow, plus(w.x, 1e-4, w.flow.Nudge(w.x, w.nudges)))
	w.span = min(w.span, 16*w.flow.Pace(w.x))
}

// An approach is the record of a trajectory near an equilibrium.
type approach struct {
	x, observed []float64
	leading     complex128
	then, reach float64
	falls       int
}

// tryRest takes how far the last leg got from the equilibrium nearby, or else from its own start. The distance must be
// tiny, or twice fall about as the leading eigenvalue says, which rules out a saddle or a small cycle in the way.
func (w *walker) tryRest(reach float64) *fate {
	const near, arrived, stuck = 0.02, 1e-5, 1e-7
	a := w.nearby
	if !(reach < near) {
		w.nearby = nil
		return nil
	}
	if a == nil {
		if a = w.findRest(near); a == nil || w.zoom(a) {
			return nil
		}
		w.nearby, reach = a, reach+distance(w.x, a.x)
		a.then, a.reach = w.t, reach
	}
	decay := -real(a.leading) * (w.t - a.then)
	if decay > 0.5 && (w.t-a.then)*imag(a.leading) < 1e-9 || decay > 0.5 && w.span*math.Abs(imag(a.leading)) > math.Pi || decay > 3 {
		if a.falls++; reach > a.reach*math.Exp(-min(decay, 6)/2) {
			a.falls = 0
		}
		a.then, a.reach = w.t, reach
	}
	switch {
	case real(a.leading) <= 0 && (a.falls >= 2 || reach < arrived):
		return &fate{kind: Equilibrium, flow: w.flow, p: w.p, x: a.x, observed: a.observed, leading: a.leading}
	case real(a.leading) == 0: // the trajectory may be heading for another of a continuum
		w.nearby = nil
	case reach < stuck*w.tol/1e-6 && !w.flow.Dormant(w.x):
		w.nudge()
	}
	return nil
}

// zoom takes the scales of an equilibrium, if a start far away has made them too large to show what lies around it.
func (w *walker) zoom(a *approach) bool {
	const mostZooms = 3
	if w.zooms == mostZooms || !w.change(w.flow.NarrowAt(a.observed)) {
		return false
	}
	w.zooms++
	return true
}

// findRest returns the equilibrium within some distance, if Newton's method leads to one.
func (w *walker) findRest(within float64) *approach {
	if !w.mayGuess() {
		return nil
	}
	defer func(before float64) { w.guessing += w.flow.Work() - before }(w.flow.Work())
	_, observed := w.flow.Slope(w.x)
	rest, err := w.flow.Rest(observed, true)
	if err != nil || distance(rest.State(), w.x) > within {
		return nil
	}
	eigenvalues, err := rest.Eigenvalues()
	if err != nil {
		return nil
	}
	return &approach{x: rest.State(), observed: rest.Observed(), leading: eigenvalues[0]}
}

// smallestCycle is the size below which a rough cycle may be no more than the error of the steps.
const smallestCycle = 1e-3

// neutral is how near to the unit circle a multiplier counts as on it.
const neutral = 1e-5

// tryCycle closes each loop that the section suggests. The cycle must be stable, and the crossings closing in on it.
func (w *walker) tryCycle() *fate {
	s, flow := w.section, w.flow.Clone()
	defer func() { w.guessing += flow.Work() }()
	// Newton's method takes some tens of trajectories. Those from a wild guess could take any work.
	guessing := w.within(max(startWork, 100*w.work()/w.effort))
	for _, turns := range s.closings(w.mostTurns) {
		now, before, gap := s.back(0), s.back(turns), s.gap(0, turns)
		size := distance(now.x, before.x) / gap
		guess := guessing.newLoop(flow, w.tol, w.p, now.x, now.t-before.t)
		if guess.setSize(size); w.trusting && 2*turns >= len(s.crossings) {
			continue
		} else if w.trusting && s.repeats(turns) {
			if c := (&cycle{loop: guess}); guess.shoot(&c.view) == nil && c.size > smallestCycle && c.echo(2) > 0.01 && !c.drifts() {
				return w.accept(c)
			}
		}
		closed, err := guess.closed()
		if err != nil && gap < 10*w.tol { // a cycle that is one of a family defeats Newton's method
			closed, err = guess, nil
		}
		if err != nil {
			continue
		}
		slope, _ := flow.Slope(now.x)
		away := func(x []float64) float64 { return length(across(plus(x, -1, closed.z.x[0]), slope)) / size }
		if left := away(now.x); !(left < 1e-3 || left < 0.2 && left < away(before.x)) {
			continue
		}
		c, err := closed.examine(nil, closed != guess)
		if err == nil {
			err = c.sharpenIfNeutral()
		}
		if err != nil || c.size < size/2 || (closed == guess || c.isNeutral()) && c.drifts() {
			continue
		}
		if cmplx.Abs(c.leading()) > 1+neutral {
			if gap < w.tol && turns == 1 && !w.flow.Dormant(w.x) && c.shortest() == c {
				w.nudge()
				return nil
			}
			continue
		}
		return w.accept(c.shortest())
	}
	return nil
}

// isNeutral reports whether a multiplier is 1, as on a family of cycles.
func (c *cycle) isNeutral() bool { return cmplx.Abs(c.nearest(1).value-1) < neutral }

// sharpenIfNeutral finds the multipliers again from both sides, if the bias of one side could decide the stability.
func (c *cycle) sharpenIfNeutral() error {
	if c.scales == nil || math.Abs(cmplx.Abs(c.leading())-1) > 100*neutral {
		return nil
	}
	c.central = true
	_, err := c.study(nil, false)
	return err
}

// accept returns a cycle as the fate, unless it shows the scales to be too large. Then the trajectory goes on with its own.
func (w *walker) accept(c *cycle) *fate {
	const rounding = 1e-6    // a cycle that stays so small in scales that were fitted to it is none
	_, _, _ = c.flow.Refit() // which ends the period that it has watched
	if w.change(c.flow.Narrow()) || c.scales != nil && c.size < rounding {
		return nil
	}
	return c.fate()
}

func (c *cycle) fate() *fate {
	return &fate{kind: Cycle, flow: c.flow, p: c.parameters(), x: c.z.x[0], cycle: c, course: &c.Course}
}

// shortest returns the cycle gone round once, if it has been gone round several times.
func (c *cycle) shortest() *cycle {
	for _, parts := range []int{2, 3, 5, 7} {
		if c.echo(parts) > 0.01 {
			continue
		}
		short, err := c.divided(parts).close()
		if err == nil && math.Abs(short.period()*float64(parts)/c.period()-1) < 10*c.tol && cmplx.Abs(short.leading()) <= max(1, cmplx.Abs(c.leading())) {
			return short.shortest()
		}
	}
	return c
}
