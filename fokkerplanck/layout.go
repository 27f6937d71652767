package fokkerplanck

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/model"
)

const (
	// mostCells is the limit on an interval's coarsest cells; its finest layer has four times as many.
	mostCells = mostNodes / 4
	// mostSteadyCells is that for a stationary density at the reference tolerance. Searches pass through absurd inputs.
	mostSteadyCells = 512
	// sweptPeclet is the Péclet number above which a cell takes the swept flux, if it may.
	sweptPeclet = 2
)

func (pop *population) endsAt(symbols []float64) (equations.Ends, error) {
	return pop.ReadEnds(pop.ends.Machine(0).Scalars(symbols))
}

// absorbs reports whether the top of the interval is a threshold.
func (pop *population) absorbs() bool { return pop.Fires && !pop.Joined }

func (pop *population) vanishesAtWall(probe *equations.Probe, symbols []float64, e equations.Ends) bool {
	return pop.Noise.HasX() && !math.IsInf(e.Lower, 0) && !pop.Joined && vanishesAt(probe, symbols, e.Lower, e.Span())
}

// vanishesAt compares the noise at a wall with that a little way along a length, which points inward.
func vanishesAt(probe *equations.Probe, symbols []float64, wall, length float64) bool {
	probe.Across(symbols, wall+length/100, wall)
	return probe.Diffusion[len(probe.X)-1] < 1e-9*probe.Diffusion[0]
}

// sliver is how far short of a wall the nodes stop, if the noise vanishes there.
// The density then goes as a power of the distance from it.
func sliver(wall, length float64) float64 {
	return min(max(1e-9*length, 1e4*equations.Margin(wall, 0)), 1e-3*length)
}

func lowerSliver(e equations.Ends) float64 {
	if e.Reset-e.Lower <= equations.Margin(e.Reset, e.Span()) {
		return sliver(e.Lower, e.Span())
	}
	return sliver(e.Lower, e.Reset-e.Lower)
}

// bottom is the place of the lowest node.
func (l layout) bottom(e equations.Ends, vanishes bool) float64 {
	switch {
	case l.depth > 0:
		return e.Reset - l.depth
	case l.below == 0 && e.Reset < e.Top && e.Reset-e.Lower > equations.Margin(e.Reset, e.Span()):
		return e.Reset
	case vanishes:
		return e.Lower + lowerSliver(e)
	}
	return e.Lower
}

// narrowLandmarks are those that need a node of their own. On a circle, so does the spike angle.
func (pop *population) narrowLandmarks(symbols []float64, r reach, length float64) []equations.Landmark {
	return slices.DeleteFunc(pop.landmarks.Find(symbols, r.from, r.to, length),
		func(l equations.Landmark) bool { return !l.IsNarrow(length) })
}

// floor is the place under which a grid for some tolerance may leave out the stationary density.
func (pop *population) floor(probe *equations.Probe, symbols []float64, e equations.Ends, tol float64) float64 {
	const spansIfLost = 8
	if !pop.moves {
		if floor, confined := probe.DeepFloor(symbols, e, equations.GridEfolds(tol)); confined {
			return floor
		}
	}
	floor, confined := probe.GridFloor(symbols, e, tol)
	switch {
	case pop.horizon > 0:
		return max(floor, e.Reset-pop.horizon)
	case confined:
		return floor
	}
	return max(e.Reset-spansIfLost*e.Span(), e.Lower)
}

// intervalLayout suits the present coefficients and a tolerance, or has a fixed number of nodes. It reaches down to
// at least some place. It also returns how many times more cells it would like than it may have.
func (pop *population) intervalLayout(
	symbols []float64, e equations.Ends, lowest, tol float64, fixed int,
) (l layout, shortfall float64) {
	s := &survey{population: pop, probe: equations.NewProbe(pop.probe), symbols: symbols, floor: e.Lower}
	s.ends = pop.belowCeiling(s.probe, symbols, e)
	if !pop.Joined {
		s.floor = pop.floor(s.probe, symbols, s.ends, tol)
	}
	// Cells that rounding can hardly tell apart would hold no mass.
	if depth := e.Reset - max(min(s.floor, lowest), e.Lower); depth > 1000*equations.Margin(e.Reset, 0) && !pop.Joined {
		if pop.Fires && depth > equations.Margin(0, s.ends.Span()) {
			l.below = 1
		}
		if min(s.floor, lowest) > e.Lower && (l.below > 0 || !pop.Fires) {
			l.depth = depth
		}
	}
	bottom := l.bottom(e, pop.vanishesAtWall(s.probe, symbols, e))
	if s.length = s.ends.Span(); e.Reset == e.Top {
		s.length = e.Top - bottom
	}
	marks := pop.narrowLandmarks(symbols, reach{bottom, s.ends.Top}, s.length)
	s.divide(bottom, s.stops(marks, bottom))
	gain := max(math.Pow(referenceTol/tol, 1./6), 0.7)
	s.weigh(gain)
	l.spacing = &spacing{ends: e, top: s.ends.Top, length: s.length, marks: marks}
	l.edges, l.weights = []float64{bottom}, []float64{0}
	wanted := 0.0
	for _, p := range s.panels {
		wanted, l.crossing = wanted+p.cells, l.crossing+p.time
		l.edges, l.weights = append(l.edges, p.to), append(l.weights, wanted)
	}

	factor := min(gain, mostCells/wanted)
	if !pop.moves {
		factor = min(factor, gain*mostSteadyCells/wanted)
	}
	if fixed > 0 {
		factor = float64(fixed) / 4 / wanted
	}
	for _, p := range s.panels {
		l.swept = append(l.swept, p.sweepable && p.peclet > sweptPeclet*p.cells*min(factor, 1))
	}
	l.count(factor, fixed)
	if pop.Refractory != nil && (e.Refractory > 0 || len(expr.Slots(pop.Refractory)) > 0) {
		l.ages = 8
	}
	return l, 1 / factor
}

// belowCeiling lowers the top to the highest node: under the rest of a spike, or a sliver under a wall with no noise.
func (pop *population) belowCeiling(probe *equations.Probe, symbols []float64, e equations.Ends) equations.Ends {
	switch {
	case pop.absorbs():
		e.Top = pop.ceiling(probe, symbols, e)
	case pop.Noise.HasX() && !pop.Joined && vanishesAt(probe, symbols, e.Top, -e.Span()):
		e.Top -= sliver(e.Top, e.Span())
		e.Reset = e.Top
	}
	return e
}

// ceiling keeps the threshold if a mean could gain from the rest of the spike, as its current would.
func (pop *population) ceiling(probe *equations.Probe, symbols []float64, e equations.Ends) float64 {
	const mostGrowth = 1e4
	top := probe.Ceiling(symbols, e)
	if top == e.Top || len(pop.Means) == 0 {
		return top
	}
	sampler, values := pop.means[0].Sampler([]float64{e.Reset, (e.Reset + top) / 2, top}), make([]float64, 3)
	sampler.Bind(symbols)
	for row := range pop.Means {
		if sampler.Values(values, row); math.Abs(values[2]) > mostGrowth*(math.Abs(values[0])+math.Abs(values[1])) &&
			values[1] != 0 {
			return e.Top
		}
	}
	return top
}

// count sets the numbers of cells to a multiple of those wanted. Unless their sum is fixed they are rounded up to
// one of a few sizes, so that neighbouring points can use the same space.
func (l *layout) count(factor float64, fixed int) {
	whole, below := l.weights[len(l.weights)-1], 0.0
	if l.below > 0 {
		below = l.weightAt(l.ends.Reset)
	}
	round := func(cells float64) int {
		if fixed > 0 {
			return int(math.Round(cells))
		}
		return int(math.Ceil(math.Exp2(math.Ceil(4*math.Log2(cells)) / 4)))
	}
	if l.below > 0 {
		l.below = max(round(factor*below), 1)
	}
	l.nodes = max(round(factor*(whole-below)), 2)
}

// deepest is how far under the reset the nodes reach.
func (l layout) deepest(e equations.Ends) float64 { return e.Reset - l.bottom(e, false) }

// cutAt ends the interval at a depth under the reset, or at its wall if that comes first.
func (l layout) cutAt(depth float64, e equations.Ends, fires bool) layout {
	weight := func() float64 { return l.weightAt(l.ends.Reset) - l.weightAt(l.ends.Reset-l.deepest(e)) }
	before := weight()
	if l.depth = depth; e.Reset-depth <= e.Lower {
		l.depth = 0
	}
	cells := &l.nodes
	if fires {
		cells = &l.below
	}
	*cells = int(math.Ceil(float64(*cells) * weight() / cmp.Or(before, 1)))
	return l
}

// outgrown reports whether most cells with a fitted flux have a Péclet number above a limit.
// It is cheap enough for every sample.
func (v *interval) outgrown(symbols []float64, limit float64) bool {
	v.probe.Bind(symbols)
	c := v.frozenCoefficients()
	fitted, above := 0, 0
	for j, width := range v.widths {
		if v.companions[isSwept][j] == 0 {
			if fitted++; math.Abs(c[advection][j])*width > limit*c[diffusion][j] {
				above++
			}
		}
	}
	return 3*above > fitted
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
	// A cut that is too shallow is an error too, so it moves as well: the density falls by some fifty e-folds for each
	// e-fold of depth.
	const efoldsPerDepth, leastFactor = 50, 1.5
	if pop.Domain == model.Circle {
		l.nodes = nodesAtLeast(float64(l.nodes) * math.Pow(gain, 1/p.scheme.order()))
		return l
	}
	if l.ages > 0 {
		l.ages = min(l.ages+int(math.Log(gain)), 32)
	}
	if l.depth > 0 {
		l.depth = min(l.depth*math.Pow(gain, 1./efoldsPerDepth), max(l.depth, (l.depth+l.ends.Reset-l.ends.Lower)/2))
	}
	return l.scaled(max(math.Pow(gain, 1./6), leastFactor))
}

// size is the number of nodes, on the finest layer if there are several.
func (pop *population) size(l layout) int {
	if pop.Domain == model.Circle {
		return l.nodes
	}
	return 4 * (l.nodes + l.below)
}
