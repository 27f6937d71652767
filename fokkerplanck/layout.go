package fokkerplanck

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/model"
)

// mostCells is the limit on an interval's coarsest cells; its finest layer has four times as many.
const mostCells = mostNodes / 4

// spread places an interval's nodes: evenly or by its grade above the reset, and further and further apart below it.
// Where the noise vanishes at the wall the density goes as a power of the distance from it. The nodes then close in
// geometrically, and stop a millionth of the way short.
func (l layout) spread(x []float64, e equations.Ends, crowd bool) {
	bottom, joint := e.Lower, e.Reset
	if l.depth > 0 {
		bottom, crowd = e.Reset-l.depth, false
	}
	if l.below == 0 {
		joint = bottom
	}
	span := e.Top - joint
	rise := func(j, cells int, crowd bool) float64 {
		if rest := 1 - float64(j)/float64(cells); crowd {
			return math.Exp(-rest * (2 + 12*rest*rest))
		}
		return float64(j) / float64(cells)
	}
	for j := range l.nodes + 1 {
		fraction := rise(j, l.nodes, crowd && l.below == 0)
		if l.grade > 0 {
			fraction = math.Expm1(-l.grade*fraction) / math.Expm1(-l.grade)
		}
		x[l.below+j] = joint + span*fraction
	}
	for j := range l.below {
		x[j] = joint - span*math.Sinh((1-rise(j, l.below, crowd))*math.Asinh((joint-bottom)/span))
	}
	if x[len(x)-1] = e.Top; !crowd {
		x[0] = bottom
	}
}

func (pop *population) endsAt(symbols []float64) (equations.Ends, error) {
	return pop.ReadEnds(pop.ends.Machine(0).Scalars(symbols))
}

func (pop *population) vanishesAtWall(symbols []float64, e equations.Ends) bool {
	if !pop.Noise.HasX() || math.IsInf(e.Lower, 0) {
		return false
	}
	probe := equations.NewProbe(pop.probe)
	probe.Across(symbols, e.Top, e.Lower)
	return probe.Diffusion[len(probe.X)-1] < 1e-9*probe.Diffusion[0]
}

// intervalLayout suits the present coefficients and a tolerance, or has a fixed number of nodes.
// It reaches down to at least some place. It also returns the Péclet number of a typical cell.
func (pop *population) intervalLayout(symbols []float64, e equations.Ends, reach, tol float64, fixed int) (l layout, peclet float64) {
	probe := equations.NewProbe(pop.probe)
	floor, confined := probe.GridFloor(symbols, e, tol)
	if !confined {
		floor = e.Reset - 8*e.Span()
	}
	// Rounding the depth up lets neighbouring points share a grid.
	depth := e.Span() * math.Exp2(math.Ceil(4*math.Log2(max(e.Reset-min(floor, reach), 1e-3*e.Span())/e.Span()))/4)
	l.nodes, l.grade = 16, grade(probe, symbols, e)
	if l = l.cutAt(depth, e, pop.Fires); pop.vanishesAtWall(symbols, e) && l.depth == 0 {
		if l.below *= 4; l.below == 0 {
			l.nodes *= 4
		} else {
			l.below = max(l.below, 48)
		}
	}
	if pop.Refractory != nil && (e.Refractory > 0 || len(expr.Slots(pop.Refractory)) > 0) {
		l.ages = 8
	}
	if l.grade > 0 { // the steep part needs cells above the reset, and none more below it
		l.nodes *= 3
	}
	x := make([]float64, l.nodes+l.below+1)
	l.spread(x, e, false)
	peclet = typicalPeclet(pop.probe, symbols, x)
	factor := max(1, peclet) * max(math.Pow(1e-6/tol, 1./6), 0.7)
	factor = math.Exp2(math.Ceil(3*math.Log2(min(factor, mostCells/float64(len(x))))) / 3)
	if fixed > 0 {
		factor = float64(fixed) / 4 / float64(len(x)-1)
	}
	return l.scaled(factor), peclet / factor
}

// grade narrows the cells toward the threshold if the drift runs away there, as an exponential neuron's does.
func grade(probe *equations.Probe, symbols []float64, e equations.Ends) float64 {
	probe.Across(symbols, e.Reset, e.Top)
	last := len(probe.X) - 1
	steepness := func(i int) float64 { return max(math.Abs(probe.Drift[i])/probe.Diffusion[i], 10/e.Span()) }
	if rise := math.Log(steepness(last) / max(steepness(last/2), steepness(0))); rise > 1 && probe.Drift[last] > 0 {
		return min(math.Round(rise*0.7), 5)
	}
	return 0
}

func (l layout) deepest(e equations.Ends) float64 { return cmp.Or(l.depth, e.Reset-e.Lower) }

// cutAt ends the interval at a depth under the reset, or at its wall if that comes first.
func (l layout) cutAt(depth float64, e equations.Ends, fires bool) layout {
	if l.depth, l.below = depth, 0; e.Reset-depth <= e.Lower {
		l.depth, depth = 0, e.Reset-e.Lower
	}
	if fires && depth > 1e-9*e.Span() {
		l.below = int(math.Ceil(float64(l.nodes) * math.Asinh(depth/e.Span())))
	}
	return l
}

// typicalPeclet is drift times width over diffusion, in all but the steepest third of the cells.
func typicalPeclet(table *expr.Table, symbols, x []float64) float64 {
	middles := make([]float64, len(x)-1)
	for j := range middles {
		middles[j] = (x[j] + x[j+1]) / 2
	}
	numbers := pecletNumbers(make([]float64, len(middles)), make([]float64, len(middles)), table.Sampler(middles), symbols, x)
	slices.Sort(numbers)
	return numbers[2*len(numbers)/3]
}

// pecletNumbers fills dst, given a probe at the middles of the cells and working space.
func pecletNumbers(dst, spread []float64, probe *expr.Sampler, symbols, x []float64) []float64 {
	probe.Bind(symbols)
	probe.Values(dst, advection)
	probe.Values(spread, diffusion)
	for j := range dst {
		if dst[j] = math.Abs(dst[j]) * (x[j+1] - x[j]) / spread[j]; !(dst[j] < 1e100) {
			dst[j] = 0 // the grid's own check names the cause
		}
	}
	return dst
}

// pecletAbove reports whether typicalPeclet would be above a limit. It is cheap enough for every sample.
func (v *interval) pecletAbove(symbols []float64, limit float64) bool {
	cells, within := len(v.middles), 0
	for _, number := range pecletNumbers(v.products, v.density[:cells], v.probe, symbols, v.x) {
		if number <= limit {
			within++
		}
	}
	return within <= 2*cells/3
}

func (l layout) scaled(factor float64) layout {
	l.nodes = max(2, int(math.Round(float64(l.nodes)*factor)))
	if l.below > 0 {
		l.below = max(1, int(math.Round(float64(l.below)*factor)))
	}
	return l
}

// finer divides the error of a layout by about gain.
func (p *problem) finer(pop *population, l layout, gain float64) layout {
	if pop.Domain == model.Circle {
		l.nodes = nodesAtLeast(float64(l.nodes) * math.Pow(gain, 1/p.scheme.order()))
		return l
	}
	if l.ages > 0 {
		l.ages = min(l.ages+int(math.Log(gain)), 32)
	}
	// A cut that is too shallow is an error too, so it moves as well.
	l.depth *= math.Pow(gain, 0.02)
	return l.scaled(max(math.Pow(gain, 1./6), 1.5))
}

// size is the number of nodes, on the finest layer if there are several.
func (pop *population) size(l layout) int {
	if pop.Domain == model.Circle {
		return l.nodes
	}
	return 4 * (l.nodes + l.below)
}
