package fokkerplanck

import (
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
)

// The rows of an interval's flux table. The flux through a face is upward·n below it less downward·n above it.
const (
	upward = iota
	downward
)

// The numbers that go with each cell in a flux table, beside its middle and its width.
const (
	// The places of its two nodes, seen from inside it, and from outside if a formula jumps there.
	lowerInside = iota
	upperInside
	lowerOutside
	upperOutside
	// The share of each node's volume that lies beyond such a jump.
	lowerBeyond
	upperBeyond
	isSwept
	// coarseness is the width of the coarsest layer's cell over that of this one.
	coarseness
	cellCompanions
)

// The numbers that go with each node in a table of means: its place as seen from below a jump,
// and the share of its volume that lies there.
const (
	underJump = iota
	shareUnderJump
	nodeCompanions
)

// A fluxWriter writes the formulas of a population on an interval.
type fluxWriter struct {
	*expr.Graph
	pop              *equations.Population
	drift, diffusion *expr.Node
}

func newFluxWriter(set *equations.Set, pop *equations.Population) fluxWriter {
	return fluxWriter{set.Graph, pop, set.Graph.AverageMovingJumps(pop.Drift), set.Diffusion(pop)}
}

// canJump reports whether a formula can jump at a node, as a steep enough step does too.
func (w fluxWriter) canJump(formula *expr.Node) bool {
	return w.pop.Joined && formula.HasX() || w.has(formula, expr.Jump) || w.has(formula, expr.Step)
}

func (w fluxWriter) has(formula *expr.Node, kind expr.SwitchKind) bool {
	return slices.ContainsFunc(w.Switches(formula), func(s expr.Switch) bool { return s.Kind == kind })
}

// diffusionRatio is that of the diffusion at one place to that at another, and is 1 if both vanish.
func (w fluxWriter) diffusionRatio(over, under *expr.Node) *expr.Node {
	tiny := w.Number(1e-200)
	return w.Div(w.Add(w.At(w.diffusion, over), tiny), w.Add(w.At(w.diffusion, under), tiny))
}

// speed is that of the density: the flux is speed·n - diffusion·n'.
func (w fluxWriter) speed() *expr.Node { return w.Sub(w.drift, w.Partial(w.diffusion, w.X())) }

// fitted is the flux of Scharfetter and Gummel, which is exact for constant coefficients and keeps a density positive
// however thin its boundary layers are.
func (w fluxWriter) fitted() [2]*expr.Node {
	const mostPeclet = 200 // past it the flux is zero to rounding, and its derivatives would overflow
	conductance := w.Div(w.diffusion, w.Width())
	peclet := w.Div(w.speed(), conductance)
	if w.has(w.diffusion, expr.Step) || w.has(w.diffusion, expr.Jump) {
		// The slope at the middle would miss a step that the cell does not resolve.
		rise := w.Call("log", w.diffusionRatio(w.Companion(upperInside), w.Companion(lowerInside)))
		peclet = w.Sub(w.Div(w.drift, conductance), rise)
	}
	bernoulli := func(z *expr.Node) *expr.Node {
		return w.Div(conductance, w.Call("exprel", w.Call("min", z, w.Number(mostPeclet))))
	}
	return [2]*expr.Node{upward: bernoulli(w.Scale(-1, peclet)), downward: bernoulli(peclet)}
}

// swept is the flux for cells too wide to resolve the noise, in which a fitted one is of first order. It is central,
// with a streamline diffusion that just keeps the finest layer positive, and that falls fourfold from layer to layer.
// Richardson extrapolation then removes it at any Péclet number.
func (w fluxWriter) swept() [2]*expr.Node {
	// The diffusion is Pe²/12 of the true one, as a fitted flux has it, and levels off. 24 would leave no margin.
	const levelling = 25
	conductance, half := w.Div(w.diffusion, w.Width()), w.Number(0.5)
	speed := w.speed()
	limit := w.Mul(w.Scale(1./levelling, w.Companion(coarseness)), speed)
	bias := w.Div(speed, w.Scale(12, w.Call("sqrt", w.Add(w.Mul(conductance, conductance), w.Mul(limit, limit)))))
	side := func(node int, share *expr.Node) *expr.Node {
		rate := w.Add(conductance, w.Mul(w.At(speed, w.Companion(node)), share))
		return w.Call("max", rate, w.Scale(1e-9, conductance)) // for inputs far from those that the grid was made for
	}
	return [2]*expr.Node{upward: side(lowerInside, w.Add(bias, half)), downward: side(upperInside, w.Sub(bias, half))}
}

// flux gives the rows of the table, for grids with or without swept cells.
func (w fluxWriter) flux(anySwept bool) []*expr.Node {
	rows, one := w.fitted(), w.Number(1)
	if anySwept {
		for row, swept := range w.swept() {
			share := w.Companion(isSwept)
			rows[row] = w.Add(w.Mul(w.Sub(one, share), rows[row]), w.Mul(share, swept))
		}
	}
	if !w.canJump(w.diffusion) {
		return rows[:]
	}
	// Across a jump of the noise it is diffusion·n that is continuous, so a node's mass is shared unevenly.
	dilution := func(inside, outside, beyond int) *expr.Node {
		ratio := w.diffusionRatio(w.Companion(inside), w.Companion(outside))
		return w.Add(one, w.Mul(w.Companion(beyond), w.Sub(ratio, one)))
	}
	return []*expr.Node{
		upward:   w.Div(rows[upward], dilution(lowerInside, lowerOutside, lowerBeyond)),
		downward: w.Div(rows[downward], dilution(upperInside, upperOutside, upperBeyond)),
	}
}

// means weigh the two sides of a jump by the mass on each.
func (w fluxWriter) means() (means []*expr.Node) {
	for _, mean := range w.pop.Means {
		if mean = w.AverageMovingJumps(mean); w.canJump(mean) {
			under, share := w.Companion(underJump), w.Companion(shareUnderJump)
			mass := w.Mul(share, w.diffusionRatio(w.X(), under))
			share = w.Div(mass, w.Add(mass, w.Sub(w.Number(1), share)))
			mean = w.Add(mean, w.Mul(share, w.Sub(w.At(mean, under), mean)))
		}
		means = append(means, mean)
	}
	return means
}
