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
	b, start := c.group.barriers, float64(s.step)*s.dt
	for _, h := range c.held {
		w.flags[h.unit/8] &^= 1 << (h.unit % 8)
	}
	for i := range flagged(w.flags, len(c.x)) {
		switch {
		case math.IsNaN(c.x[i]) || math.IsInf(c.x[i], 0):
			if c.x[i] = b.Reset; i < c.units {
				c.failed, c.failedAt = true, append(c.failedAt, before[i])
			}
		case !c.group.Fires:
			c.x[i] = b.reflect(b.top, -1, before[i], c.x[i], c.source)
		default:
			if fraction, crossed := b.crossing(before[i], c.x[i], c.source); crossed {
				if c.held = append(c.held, hold{int32(i), start + fraction*s.dt + b.Refractory}); i < c.units {
					c.fired = append(c.fired, int32(i))
				}
			}
		}
	}
	b.reflectAll(w.flags, before, c.x, c.source)
	c.held = slices.DeleteFunc(c.held, func(h hold) bool {
		c.x[h.unit], c.lastDrift[h.unit] = b.Reset, b.reset.drift
		// A unit that is let go inside a step moves for the rest of it.
		free := start + s.dt - h.until
		if free > 0 {
			x := b.Reset + b.reset.drift*free + b.reset.noise*math.Sqrt(free)*c.source.NormFloat64()
			c.x[h.unit] = min(max(x, 2*b.Lower-x), math.Nextafter(b.Top, b.Reset))
		}
		return free > 0
	})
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
