package montecarlo

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A hold is a unit that waits at the reset.
type hold struct {
	unit  int32
	until float64
}

// applyBarriers follows a step on an interval. The flags mark the units that ended it near the top.
func (w *workspace) applyBarriers(s *simulation, c *chunk, before []float64) {
	b, start, steep := c.group.barriers, float64(s.step)*s.dt, w.substeppers[c.group.index]
	for _, h := range c.held {
		w.flags[h.unit/8] &^= 1 << (h.unit % 8)
	}
	if steep != nil {
		w.retakeSteepSteps(s, c, before)
	}
	for i := range flagged(w.flags, len(c.x)) {
		switch {
		case math.IsNaN(c.x[i]) || math.IsInf(c.x[i], 0):
			c.fail(i, before[i])
		case !c.group.Fires:
			c.x[i] = b.reflect(b.top, -1, before[i], c.x[i], c.source)
		default:
			if fraction, crossed := b.crossing(before[i], c.x[i], c.source); crossed {
				c.absorb(i, start, fraction)
			}
		}
	}
	b.reflectAll(w.flags, before, c.x, c.source)
	c.held = slices.DeleteFunc(c.held, func(h hold) bool {
		c.x[h.unit], c.lastDrift[h.unit] = b.Reset, b.reset.drift
		// A unit that is let go inside a step moves for the rest of it.
		free := start + s.dt - h.until
		if free > 0 && steep != nil && steep.hold(b.Reset) {
			steep.add(int(h.unit), b.Reset, free)
		} else if free > 0 {
			x := b.Reset + b.reset.drift*free + b.reset.noise*math.Sqrt(free)*c.source.NormFloat64()
			c.x[h.unit] = min(max(x, 2*b.Lower-x), math.Nextafter(b.Top, b.Reset))
		}
		return free > 0
	})
	if steep != nil {
		c.land(steep.fly(s.before, c.source), start)
	}
}

// absorb fires a unit at some fraction of the step that began at a time.
func (c *chunk) absorb(unit int, start, fraction float64) {
	b := c.group.barriers
	c.held = append(c.held, hold{int32(unit), start + float64(fraction*b.dt) + b.Refractory})
	if unit < c.units {
		c.fired = append(c.fired, firing{int32(unit), float32(1 - fraction)})
	}
}

func (c *chunk) fail(unit int, at float64) {
	c.x[unit] = c.group.barriers.Reset
	if unit < c.units {
		c.failed, c.failedAt = true, append(c.failedAt, at)
	}
}

// retakeSteepSteps moves the units that began the step in a steep zone by substeps, and clears their flags.
func (w *workspace) retakeSteepSteps(s *simulation, c *chunk, before []float64) {
	steep := w.substeppers[c.group.index]
	for _, h := range c.held {
		before[h.unit], c.x[h.unit] = math.NaN(), steep.ends.Reset
	}
	handOver := func(i int) {
		c.x[i] += steep.handover(before[i], c.x[i], c.x[i]-before[i]-float64(s.dt*c.lastDrift[i]))
	}
	for i, x := range before {
		if steep.hold(x) {
			steep.add(i, x, s.dt)
			w.flags[i/8] &^= 1 << (i % 8)
		} else if steep.hold(c.x[i]) {
			handOver(i)
		}
	}
	flights := steep.fly(s.before, c.source)
	c.land(flights, float64(s.step)*s.dt)
	for _, f := range flights {
		if !f.fired {
			handOver(f.unit)
		}
	}
}

// land takes in the flights of the step that began at a time.
func (c *chunk) land(flights []flight, start float64) {
	b := c.group.barriers
	for _, f := range flights {
		c.x[f.unit] = f.x
		switch {
		case f.fired:
			c.x[f.unit] = b.Reset
			c.absorb(f.unit, start, 1-f.left/b.dt)
		case math.IsNaN(f.x):
			c.fail(f.unit, f.from)
		}
	}
}

// placeOnInterval draws a chunk's units from the start, refractory ones included.
func (g *group) placeOnInterval(c *chunk, draw func(float64) float64, uniform func() float64) {
	vec.Fill(c.x, g.barriers.Reset)
	for i := range c.x {
		// Places above the top stand for ages in the refractory time.
		if x := draw(uniform()); x <= g.barriers.Top {
			c.x[i] = x
		} else {
			age := (x - g.barriers.Top) / g.barriers.Span()
			c.held = append(c.held, hold{int32(i), (1 - age) * g.barriers.Refractory})
		}
	}
}
