package montecarlo

import (
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A workspace is one thread's working space.
type workspace struct {
	shapers        []*expr.Machine // by group
	shapes         [][]float64
	noise, scratch []float64
	before         []float64
	flags          []uint8
}

func newWorkspace(groups []*group) *workspace {
	w := &workspace{noise: make([]float64, chunkUnits), scratch: make([]float64, chunkUnits), flags: make([]uint8, chunkUnits/8)}
	w.before = make([]float64, chunkUnits)
	most := 0
	for _, g := range groups {
		w.shapers, most = append(w.shapers, g.table.Shapes.Machine(chunkUnits)), max(most, g.table.ShapeCount)
	}
	w.shapes = blocks(most, chunkUnits)
	return w
}

// advance moves a chunk by one step, and sums its shapes for the next.
func (w *workspace) advance(s *simulation, c *chunk) {
	g, shapes := c.group, c.shapes
	noise, scratch := w.noise[:len(c.x)], w.scratch[:len(c.x)]
	g.stream.Normals(noise, c.first, uint64(s.step), c.lastDrift) // the shapes follow it in the slab
	if shapes == nil {
		shapes = w.evaluate(c, s.before)
	}
	if row := g.table.Rows[noiseRow]; len(row.Terms) > 0 {
		row.Combine(scratch, g.weights, shapes)
		vec.Mul(noise, noise, scratch)
	}
	drift := scratch
	if row := g.table.Rows[driftRow]; len(row.Terms) == 1 {
		drift = shapes[row.Terms[0].Shape]
	} else {
		row.Combine(drift, g.weights, shapes)
	}
	if c.fired = c.fired[:0]; g.barriers != nil {
		copy(w.before, c.x)
		vec.Advance(c.x, c.lastDrift, drift, noise, w.flags, &g.shared, c.next)
		w.applyBarriers(s, c, w.before)
	} else {
		vec.Advance(c.x, c.lastDrift, drift, noise, w.flags, &g.shared, c.next)
		for unit := range flagged(w.flags, len(c.x)) {
			c.fire(unit)
		}
	}
	w.measure(c, s.symbols)
}

// fire handles a unit that has passed the level.
func (c *chunk) fire(unit int) {
	const mostTurns = 100 // in one step
	if !(c.x[unit] < c.group.level+mostTurns*turn) {
		c.x[unit], c.failed = 0, c.failed || unit < c.units
	}
	for ; c.x[unit] > c.group.level; c.x[unit] -= turn {
		if unit < c.units && c.group.Fires {
			c.fired = append(c.fired, int32(unit))
		}
	}
}

func (w *workspace) measure(c *chunk, symbols []float64) {
	if c.shapes == nil && len(c.group.averaged) == 0 {
		return
	}
	shapes := w.evaluate(c, symbols)
	for _, shape := range c.group.averaged {
		c.sums[shape] = vec.Sum(shapes[shape][:c.units])
	}
}

func (w *workspace) evaluate(c *chunk, symbols []float64) [][]float64 {
	g, x, shapes := c.group, c.x, c.shapes
	if shapes == nil {
		shapes = w.shapes[:g.table.ShapeCount]
	}
	if g.barriers == nil && !g.table.Periodic {
		x = w.scratch[:len(x)]
		for i, angle := range c.x {
			x[i] = wrapped(angle)
		}
	}
	w.shapers[g.index].Bind(symbols)
	w.shapers[g.index].Blocks(shapes, x)
	return shapes
}
