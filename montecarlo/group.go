package montecarlo

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

const (
	turn = 2 * math.Pi
	// chunkUnits fit in the first-level cache. Sums are taken by chunk, so this size is part of what a seed gives.
	chunkUnits = 8 * vec.Page
)

// The rows of a group's table. With a noise of second order, its term in the square of a normal comes last.
const (
	driftRow = iota
	noiseRow
	firstMeanRow
)

// A group is the units of one population.
//
// On a circle, a unit's angle is lowered by a turn when it passes the level, and is never raised. So it fires only on
// a new forward turn, however often noise takes it back and forth.
type group struct {
	*equations.Population
	scheme
	index, size int
	level       float64   // on a circle
	barriers    *barriers // on an interval
	stream      random.Stream
	table       *expr.Table
	averaged    []int // the shapes that means use
	chunks      []*chunk
	// These are nil unless the scheme calls for them.
	zones        *steepZones
	substepTable *expr.Table
	jumpSteps    *jumpSteps

	weigher, meanWeigher *expr.Machine
	weights, totals      []float64
	shared               vec.Step
}

// A chunk is the piece of a group that one thread advances at a time. Its arrays are padded to whole pages.
type chunk struct {
	group        *group
	first, units int
	x, lastDrift []float64
	shapes       [][]float64 // at x; nil if they are not kept
	next         []float64   // the rest of the slab
	sums         []float64   // of the shapes
	fired        []firing    // in the last step
	failed       bool
	failedAt     []float64 // on an interval, where the units that failed were
	held         []hold
	source       *rand.Rand
}

// A firing is a spike of a unit, counted from the first of its chunk, some fraction of a step before the step's end.
type firing struct {
	unit  int32
	early float32
}

func newGroup(ctx context.Context, s *simulation, index int, own scheme, o Options) (*group, error) {
	pop := &s.Populations[index]
	g := &group{Population: pop, scheme: own, index: index, size: o.Size,
		stream: random.Stream{Seed: o.Seed, ID: uint32(index)}}
	ends, err := s.EndsAt(pop, s.symbols)
	if err != nil {
		return nil, err
	}
	startEnds := ends
	if !o.FillInterval {
		startEnds = own.core.startEnds(o.Start, ends)
	}
	start, err := newSpread(s.Set, pop, o.Start, startEnds, 1<<15)
	if err != nil {
		return nil, err
	}
	if g.level = wrapped(ends.Top); pop.Domain == model.Interval {
		g.barriers = newBarriers(s.Set, pop, ends, s.dt)
	}
	if own.core != nil {
		g.zones, g.substepTable = own.core.zones(s.dt), substepTable(s.Set, pop)
	}
	g.jumpSteps = newJumpSteps(s.Set, pop, own.jumps, s.dt)
	rows := append([]*expr.Node{pop.Drift, pop.Noise}, pop.Means...)
	if own.secondOrderNoise {
		linear, square := twoStepNoise(s.Set, pop, s.dt)
		rows[noiseRow] = linear
		rows = append(rows, square)
	}
	g.table = s.Graph.Tabulate(rows...)
	g.weigher, g.meanWeigher = g.table.Weights.Machine(0), g.table.Weights.Machine(0)
	g.totals = make([]float64, g.table.ShapeCount)
	for _, row := range g.meanRows() {
		for _, term := range row.Terms {
			if !slices.Contains(g.averaged, term.Shape) {
				g.averaged = append(g.averaged, term.Shape)
			}
		}
	}
	units, kept := o.Size*len(s.Populations), 0
	if !shapesMove(s.Set, g.table) && g.table.ShapeCount <= mostKeptShapes/units {
		kept = g.table.ShapeCount
	}
	draw, memory := start.quantile(), slab(perUnit[float64](padded(o.Size)*(2+kept)))
	for first := 0; first < o.Size && ctx.Err() == nil; first += chunkUnits {
		c := &chunk{group: g, first: first, units: min(chunkUnits, o.Size-first), sums: make([]float64, g.table.ShapeCount)}
		c.x, c.lastDrift = memory.cut(padded(c.units)), memory.cut(padded(c.units))
		for range kept {
			c.shapes = append(c.shapes, memory.cut(padded(c.units)))
		}
		c.next = memory
		source := g.stream.Sequence(uint64(first))
		if g.barriers != nil || g.jumpSteps != nil {
			c.source = g.stream.Quick(uint64(first))
		}
		if g.barriers != nil {
			g.placeOnInterval(c, draw, source.Float64)
		} else {
			for i := range c.x {
				x := draw(source.Float64())
				c.x[i] = x - turn*math.Ceil((x-g.level)/turn)
			}
		}
		g.chunks = append(g.chunks, c)
	}
	return g, ctx.Err()
}

func (g *group) meanRows() []expr.Row { return g.table.Rows[firstMeanRow:][:len(g.Means)] }

// inDomain wraps places on a circle.
func inDomain(p *equations.Population, x []float64) []float64 {
	x = slices.Clone(x)
	for i := 0; p.Domain == model.Circle && i < len(x); i++ {
		x[i] = wrapped(x[i])
	}
	return x
}

// wrapped brings an angle into the first turn.
func wrapped(angle float64) float64 { return angle - turn*math.Floor(angle/turn) }

func blocks(count, length int) [][]float64 {
	all := make([][]float64, count)
	for i := range all {
		all[i] = make([]float64, length)
	}
	return all
}

// lostTurns counts the whole turns by which the units lie behind their last spike.
func (g *group) lostTurns() (turns float64) {
	if g.barriers != nil {
		return 0
	}
	for _, c := range g.chunks {
		for _, x := range c.x[:c.units] {
			turns += math.Floor((g.level - x) / turn)
		}
	}
	return turns
}
