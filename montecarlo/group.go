package montecarlo

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

const (
	turn = 2 * math.Pi
	// chunkUnits fit in the first-level cache. Sums are taken by chunk, so this size is part of what a seed gives.
	chunkUnits = 8 * vec.Page
	// mostKeptShapes bounds the memory spent on not computing shapes twice a step.
	mostKeptShapes = 1 << 21
)

// The rows of a group's table.
const (
	driftRow = iota
	noiseRow
	firstMeanRow
)

// A group is the units of one population.
//
// A unit's angle is lowered by a turn when it passes the level, and is never raised. So it fires only on
// a new forward turn, however often noise takes it back and forth.
type group struct {
	*equations.Population
	index, size int
	level       float64
	stream      random.Stream
	table       *expr.Table
	averaged    []int // the shapes that means use
	chunks      []*chunk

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
	sums         []float64   // of the shapes
	fired        []int32     // in the last step, counted from first
	failed       bool
}

func newGroup(ctx context.Context, s *simulation, index int, o Options) (*group, error) {
	pop := &s.Populations[index]
	g := &group{Population: pop, index: index, size: o.Size, level: turn, stream: random.Stream{Seed: o.Seed, ID: uint32(index)}}
	if pop.Fires {
		angle := equations.Value(pop.Spike, s.symbols)
		if g.level = angle - turn*math.Floor(angle/turn); math.IsNaN(g.level) {
			return nil, invalid.Errorf("the spike angle of %s is %g: give a finite one", pop.Name, angle)
		}
	}
	g.table = s.Graph.Tabulate(append([]*expr.Node{pop.Drift, pop.Noise}, pop.Means...)...)
	g.weigher, g.meanWeigher = g.table.Weights.Machine(0), g.table.Weights.Machine(0)
	g.totals = make([]float64, g.table.ShapeCount)
	for _, row := range g.table.Rows[firstMeanRow:] {
		for _, term := range row.Terms {
			if !slices.Contains(g.averaged, term.Shape) {
				g.averaged = append(g.averaged, term.Shape)
			}
		}
	}
	fixed := !slices.ContainsFunc(g.table.ShapeSlots, func(slot int) bool { return slot >= s.TimeSlot() })
	keep := fixed && o.Size*g.table.ShapeCount <= mostKeptShapes
	draw := g.sampler(o.Start)
	for first := 0; first < o.Size && ctx.Err() == nil; first += chunkUnits {
		c := &chunk{group: g, first: first, units: min(chunkUnits, o.Size-first), sums: make([]float64, g.table.ShapeCount)}
		padded := (c.units + vec.Page - 1) / vec.Page * vec.Page
		c.x, c.lastDrift = make([]float64, padded), make([]float64, padded)
		if keep {
			c.shapes = blocks(g.table.ShapeCount, padded)
		}
		source := g.stream.Sequence(uint64(first))
		for i := range c.x {
			x := draw(source.Float64())
			c.x[i] = x - turn*math.Ceil((x-g.level)/turn)
		}
		g.chunks = append(g.chunks, c)
	}
	return g, ctx.Err()
}

func blocks(count, length int) [][]float64 {
	all := make([][]float64, count)
	for i := range all {
		all[i] = make([]float64, length)
	}
	return all
}

// sampler returns the inverse of the starting distribution function.
func (g *group) sampler(start model.Start) func(uniform float64) float64 {
	const cells = 1 << 15
	if start.State == nil && start.Kappa == 0 {
		return func(uniform float64) float64 { return turn * uniform }
	}
	mass := g.StartOnCircle(start, cells)
	for i, density := range mass {
		mass[i] = max(density, 0)
	}
	cumulative := floats.CumSum(make([]float64, cells), mass)
	return func(uniform float64) float64 {
		target := (1 - uniform) * cumulative[cells-1]
		cell := sort.SearchFloat64s(cumulative, target)
		return turn * (float64(cell) + 0.5 - (cumulative[cell]-target)/mass[cell]) / cells
	}
}

// lostTurns counts the whole turns by which the units lie behind their last spike.
func (g *group) lostTurns() (turns float64) {
	for _, c := range g.chunks {
		for _, x := range c.x[:c.units] {
			turns += math.Floor((g.level - x) / turn)
		}
	}
	return turns
}
