package orbit

import (
	"cmp"
	"math"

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
	// origin is where the walker began or was last nudged, and horizon a time by which anything that will happen has.
	origin struct {
		flow dynamics.Flow
		x    []float64
		t    float64
	}
	horizon float64
	growth  growth
	stall   stall
	crawl   crawl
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
	if flow.Scales() == nil { // a first grid is soon looked at, however slow the start
		w.span = min(w.span, 1)
	}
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
	w.flow, w.x, w.section, w.nearby, w.crawl = flow, x, nil, nil, crawl{}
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
	w.crawl.visit(w)
	err = cmp.Or(err, w.stall.add(w.t, steps))
	// A state that hardly moves gets legs that are long enough for implicit steps to be tried.
	short := steps < enoughSteps || steps < 8*enoughSteps && reach < smallestCycle && w.work() > startWork
	// New scales leave the trajectory as it was, and a new grid may not.
	if w.turns += turns; turns == 0 && short && (!changed || w.flow.Scales() != nil) {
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
	course := &dynamics.Course{Abrupt: w.flow.Scales() != nil}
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
	for !w.runsAway() && !w.crawls(until.work) && w.turns < until.turns && w.work() < until.work && w.t < until.time {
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
