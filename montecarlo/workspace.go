package montecarlo

import (
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A workspace is one thread's working space.
type workspace struct {
	shapers        []*expr.Machine // by group
	substeppers    []*substepper   // by group; nil for one with no steep ends
	shapes         [][]float64
	noise, scratch []float64
	before, spare  []float64
	flags          []uint8
}

func newWorkspace(groups []*group) *workspace {
	w := &workspace{noise: make([]float64, chunkUnits), scratch: make([]float64, chunkUnits), flags: make([]uint8, chunkUnits/8)}
	w.before, w.spare = make([]float64, chunkUnits), make([]float64, chunkUnits)
	most := 0
	for _, g := range groups {
		w.shapers, most = append(w.shapers, g.table.Shapes.Machine(chunkUnits)), max(most, g.table.ShapeCount)
		w.substeppers = append(w.substeppers, newSubstepper(g.substepTable, g.zones, g.barriers))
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
	if row := g.table.Rows[noiseRow]; g.secondOrderNoise {
		w.shapeNoise(g, noise, shapes)
	} else if len(row.Terms) > 0 {
		row.Combine(scratch, g.weights, shapes)
		vec.Mul(noise, noise, scratch)
	}
	drift := scratch
	if row := g.table.Rows[driftRow]; len(row.Terms) == 1 {
		drift = shapes[row.Terms[0].Shape]
	} else {
		row.Combine(drift, g.weights, shapes)
	}
	c.fired = c.fired[:0]
	before := w.before[:len(c.x)]
	if g.barriers != nil || g.jumpSteps != nil {
		copy(before, c.x)
	}
	vec.Advance(c.x, c.lastDrift, drift, noise, w.flags, &g.shared, c.next)
	if g.jumpSteps != nil {
		vec.Affine(scratch, g.shared.Noise, noise, 0)
		g.jumpSteps.retake(before, c.x, scratch, c.source)
		vec.Above(w.flags, 1, c.x, g.shared.Level)
	}
	if g.barriers != nil {
		w.applyBarriers(s, c, before)
	} else {
		for unit := range flagged(w.flags, len(c.x)) {
			c.fire(unit, float64(s.dt*c.lastDrift[unit])+float64(g.shared.Noise*noise[unit]))
		}
	}
	w.measure(c, s.symbols)
}

// shapeNoise turns each unit normal z into linear·z + square·(z² - 1).
func (w *workspace) shapeNoise(g *group, noise []float64, shapes [][]float64) {
	linear, square := w.scratch[:len(noise)], w.before[:len(noise)]
	g.table.Rows[noiseRow].Combine(linear, g.weights, shapes)
	g.table.Rows[len(g.table.Rows)-1].Combine(square, g.weights, shapes)
	product := w.spare[:len(noise)]
	vec.Mul(product, square, noise)
	vec.AddScaled(product, product, 1, linear)
	vec.Mul(product, product, noise)
	vec.AddScaled(noise, product, -1, square)
}

// fire handles a unit that has passed the level, in a step that moved it by about so much.
func (c *chunk) fire(unit int, moved float64) {
	const mostTurns = 100 // in one step
	if !(c.x[unit] < c.group.level+mostTurns*turn) {
		c.x[unit], c.failed = 0, c.failed || unit < c.units
	}
	for ; c.x[unit] > c.group.level; c.x[unit] -= turn {
		if past := c.x[unit] - c.group.level; unit < c.units && c.group.Fires {
			c.fired = append(c.fired, firing{int32(unit), float32(past / max(moved, past))})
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
