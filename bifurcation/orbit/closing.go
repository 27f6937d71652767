package orbit

import (
	"math"
	"math/cmplx"
)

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
			if c := (&cycle{loop: guess}); guess.shoot(&c.view) == nil && c.size > smallestCycle && c.echo(2) > 0.01 &&
				!c.drifts() {
				return w.accept(c)
			}
		}
		c := w.closeGuess(guess, turns, size)
		if c == nil {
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

// closeGuess returns the cycle, of about some size, toward which the crossings some turns apart are heading, or nil.
func (w *walker) closeGuess(guess *loop, turns int, size float64) *cycle {
	s := w.section
	closed, err := guess.closed()
	if err != nil && s.gap(0, turns) < 10*w.tol { // a cycle that is one of a family defeats Newton's method
		closed, err = guess, nil
	}
	if err != nil {
		return nil
	}
	slope, _ := guess.flow.Slope(s.back(0).x)
	away := func(x []float64) float64 { return length(across(plus(x, -1, closed.z.x[0]), slope)) / size }
	if left := away(s.back(0).x); !(left < 1e-3 || left < 0.2 && left < away(s.back(turns).x)) {
		return nil
	}
	c, err := closed.examine(nil, closed != guess)
	if err == nil {
		err = c.sharpenIfNeutral()
	}
	if err != nil || c.size < size/2 || (closed == guess || c.isNeutral()) && c.drifts() {
		return nil
	}
	return c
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

// accept returns a cycle as the fate, unless it shows the scales to be too large. Then the trajectory goes on with
// its own.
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
