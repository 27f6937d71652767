package fokkerplanck

import (
	"errors"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/model"
)

// leastSteadyNodes leaves room for eigenfunctions, which have more waves than a flat density.
const leastSteadyNodes = 40

// steadySlack says how much more accurate means are than the density itself. It was measured on rotators,
// and only decides where refinement starts.
const steadySlack = 150

// layers returns a population's blocks on a layout.
func (e *steady) layers(pop *population, l layout) []*block {
	const kept = 8 // a trace moves through layouts slowly, and large blocks take megabytes
	known := &e.known[pop.index]
	at := slices.IndexFunc(*known, func(k knownLayers) bool {
		return k.nodes == l.nodes && k.below == l.below && k.ages == l.ages && k.sweeps() == l.sweeps()
	})
	found := knownLayers{layout: l}
	if at >= 0 {
		found = (*known)[at]
		found.adopt(l)
		*known = slices.Delete(*known, at, at+1)
	} else {
		for _, g := range e.newGrids(pop, l) {
			found.blocks = append(found.blocks, newBlock(g))
		}
	}
	*known = append((*known)[max(len(*known)+1-kept, 0):], found)
	return found.blocks
}

type knownLayers struct {
	layout
	blocks []*block
}

// adopt moves the nodes to another layout of the same size.
func (k *knownLayers) adopt(l layout) {
	if k.depth == l.depth && k.equal(l.spacing) {
		return
	}
	k.layout = l
	for _, b := range k.blocks {
		v := b.geometry.(*interval)
		v.layout, v.placed, b.solvedAt = l, false, nil
	}
}

func (e *steady) Discretize(u, p []float64, tol float64, level int) error {
	const levelGain = 14.7 // 1.4 times the nodes on a circle
	e.place(u, p)
	var blocks []*block
	for i, pop := range e.populations {
		l := layout{nodes: e.fixedGrid}
		if pop.Domain == model.Interval {
			ends, err := pop.endsAt(e.symbols)
			if err != nil {
				return err
			}
			l, _ = pop.intervalLayout(e.symbols, ends, math.Inf(1), tol, e.fixedGrid)
		} else if l.nodes == 0 {
			if err := e.chooseNodes(i, e.scheme.roughnessFor(steadySlack*tol)); err != nil {
				return err
			}
			l.nodes = e.baseNodes[i]
		}
		if level > 0 {
			l = e.finer(pop, l, math.Pow(levelGain, float64(level)))
		}
		if pop.size(l) > 2*mostNodes {
			return errors.New("the grid cannot be refined further")
		}
		blocks = append(blocks, e.layers(pop, l)...)
	}
	e.blocks = blocks
	return nil
}

// chooseNodes keeps the last size while it suits, so that neighbouring points share a grid.
func (e *steady) chooseNodes(population int, allowed float64) error {
	nodes := e.baseNodes[population]
	for grown := false; ; {
		b := e.layers(e.populations[population], layout{nodes: nodes})[0]
		if err := b.solve(e.symbols, e.point()); err != nil {
			return err
		}
		c := b.geometry.(*circle)
		roughness := c.roughness(b.density)
		least := max(leastSteadyNodes, c.nodesForHarmonics())
		next := nodesAtLeast(min(max(1.1*c.nodesFor(roughness, allowed), least), mostNodes))
		switch {
		case (!(roughness <= allowed) || float64(nodes) < least) && nodes < mostNodes:
			nodes, grown = next, true
		case !(roughness < unresolved):
			return e.tooSharp(b.population, e.symbols)
		case !grown && 5*next < 4*nodes:
			nodes = next
		default:
			e.baseNodes[population] = nodes
			return nil
		}
	}
}

func (e *steady) Observe(dst []float64) {
	copy(dst, e.values)
	for _, unknown := range e.unknowns {
		dst[unknown] = e.symbols[e.Slot(unknown)]
	}
	for _, b := range e.blocks {
		if b.Fires && b.layer == 0 {
			dst[b.Rate()] = e.observedRate(b, dst[b.Rate()])
		}
	}
}

// observedRate takes a small rate from the density, since an unknown is no more accurate than its last correction.
func (e *steady) observedRate(b *block, unknown float64) float64 {
	const small, lastCorrection = 1e-6, 1e-9 // of the population's pace
	rate, pace := e.values[b.Rate()], b.pace(0)
	if b.absorbs() && b.Domain == model.Interval {
		if math.Abs(unknown-rate) < lastCorrection*pace {
			return rate
		}
		return unknown
	}
	// On a circle, differences cannot give the leading digits of so small a rate, or even its sign.
	if !(math.Abs(rate) < small*pace) {
		return unknown
	}
	if c, ok := b.geometry.(*circle); ok && c.hasEvenNoise() {
		return c.escapeRate()
	}
	if outputs, _ := b.exactOutputs(e.symbols); outputs != nil {
		return outputs[len(b.Means)]
	}
	return unknown
}
