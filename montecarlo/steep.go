package montecarlo

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/model"
)

// A core is the part of an interval in which units spend their time. Beyond it the drift is steep and sweeps them on,
// as on the upstroke of an exponential or quadratic neuron. Only the core sets the step; steep ends take substeps.
type core struct {
	from, to float64 // infinite where that end is not steep
	// The ways from the slowest place out to the reset and to the top.
	down, up profile
}

// A profile has a population's coefficients at some places.
type profile struct{ x, drift, noise, slope, bend []float64 }

func newProfile(set *equations.Set, p *equations.Population, symbols, x []float64) profile {
	g := set.Graph
	slope := g.Partial(p.Drift, g.X())
	sampler, rows := g.Tabulate(p.Drift, p.Noise, slope, g.Partial(slope, g.X())).Sampler(inDomain(p, x)),
		blocks(4, len(x))
	sampler.Bind(symbols)
	for i, row := range rows {
		sampler.Values(row, i)
	}
	return profile{x, rows[0], rows[1], rows[2], rows[3]}
}

// findCore returns nil unless an end is steep.
func findCore(set *equations.Set, p *equations.Population, symbols []float64) *core {
	if p.Domain != model.Interval || !p.Fires {
		return nil
	}
	ends, _ := set.EndsAt(p, symbols)
	centre := slowestPlace(set, p, symbols, ends)
	c := &core{
		down: newProfile(set, p, symbols, outward(centre, ends.Reset)),
		up:   newProfile(set, p, symbols, outward(centre, ends.Top)),
	}
	c.from, c.to = c.down.coreEdge(math.Inf(-1)), c.up.coreEdge(math.Inf(1))
	if math.IsInf(c.from, 0) && math.IsInf(c.to, 0) {
		return nil
	}
	return c
}

// slowestPlace closes in on the least drift between the reset and the top, however far apart those are.
func slowestPlace(set *equations.Set, p *equations.Population, symbols []float64, ends equations.Ends) float64 {
	const zooms = 60 // each narrows the search 63 times, and the ends lie within ±1e100
	x, drift := make([]float64, probePoints), make([]float64, probePoints)
	sampler, from, to := set.Graph.Tabulate(p.Drift).Sampler(x), ends.Reset, ends.Top
	for range zooms {
		floats.Span(x, from, to)
		sampler.Move(nil)
		sampler.Bind(symbols)
		sampler.Values(drift, 0)
		least := floats.MinIdx(drift)
		from, to = x[max(least-1, 0)], x[min(least+1, len(x)-1)]
	}
	return from
}

// outward starts at a centre, and goes on to an end by distances that grow by 5% over 43 decades.
func outward(centre, end float64) []float64 {
	const places, ratio = 2048, 1.05
	x, distance := slices.Repeat([]float64{centre}, places), end-centre
	for i := places - 1; i > 0; i-- {
		x[i], distance = centre+distance, distance/ratio
	}
	return x
}

// coreEdge is the place from which on the drift dwarfs both its least value and the noise, if it is far
// steeper at the end.
func (p profile) coreEdge(otherwise float64) float64 {
	const dwarfs = 4
	last := len(p.x) - 1
	edge := last
	for edge > 1 && p.x[edge] != p.x[0] && p.drift[edge] >= dwarfs*math.Abs(p.drift[0]) &&
		p.drift[edge]*math.Abs(p.x[edge]-p.x[0]) >= dwarfs*p.noise[edge]*p.noise[edge] {
		edge--
	}
	if math.Abs(p.slope[last]) <= dwarfs*math.Abs(p.slope[edge]) || edge == last {
		return otherwise
	}
	return p.x[edge]
}

// narrow cuts the steep ends off an interval. A nil core has none.
func (c *core) narrow(ends equations.Ends) equations.Ends {
	if c != nil {
		ends.Lower, ends.Reset, ends.Top = max(ends.Lower, c.from), max(ends.Reset, c.from), min(ends.Top, c.to)
	}
	return ends
}

// steepZones are where a unit takes substeps: below the bottom and above the top.
type steepZones struct {
	bottom, top float64
	// The step times the drift's slope at each.
	bottomStrain, topStrain float64
	// The upstroke may set in within less than one step's noise. Substeps then shorten on the way to that onset,
	// down to onsetStep.
	onset, onsetStep float64
}

// onsetReach is how many standard deviations of a substep's noise keep a unit short of the onset.
const onsetReach = 4

func (c *core) zones(dt float64) *steepZones {
	const (
		steepStrain = 0.1 // the step times the drift's slope
		mostParts   = 1000
	)
	// A zone starts where the drift turns steep for good, and not at a step of it that lies on the way.
	firstSteep := func(p profile) int {
		at := len(p.slope)
		for at > 0 && !(math.Abs(p.slope[at-1])*dt < steepStrain) {
			at--
		}
		if at == len(p.slope) {
			return -1
		}
		return at
	}
	z := &steepZones{bottom: math.Inf(-1), top: math.Inf(1), onset: math.Inf(1), onsetStep: dt}
	if at := firstSteep(c.down); at >= 0 && !math.IsInf(c.from, 0) {
		z.bottom, z.bottomStrain = c.down.x[at], c.down.strain(at, dt)
	}
	if at := firstSteep(c.up); at >= 0 && !math.IsInf(c.to, 0) {
		z.top, z.onset = c.up.x[at], c.up.x[at]
		// The slope changes by its own size over this length, and one substep's noise should cover a third of it.
		length, noise := math.Abs(c.up.slope[at]/c.up.bend[at]), math.Abs(c.up.noise[at])
		if step := length * length / (8 * noise * noise); step < dt {
			z.top, z.onsetStep = z.onset-float64(onsetReach*noise*math.Sqrt(dt)), max(step, dt/mostParts)
		}
		z.topStrain = c.up.strain(slices.IndexFunc(c.up.x, func(x float64) bool { return x >= z.top }), dt)
	}
	return z
}

// strain is taken just inside a place, where it is still moderate.
func (p profile) strain(at int, dt float64) float64 {
	if at < 1 {
		return 0
	}
	return p.slope[at-1] * dt
}

// handover is the shift of a unit whose step took it across the edge of a zone, with some kick of its noise. The
// two-step formula gives the drift's response to a kick one step late, and substeps give it at once. Without the shift,
// the edge would act as a leaky wall.
func (z *steepZones) handover(from, to, kick float64) float64 {
	var strain float64
	switch {
	case from <= z.top && to > z.top:
		strain = z.topStrain
	case from > z.top && to <= z.top:
		strain = -z.topStrain
	case from >= z.bottom && to < z.bottom:
		strain = z.bottomStrain
	case from < z.bottom && to >= z.bottom:
		strain = -z.bottomStrain
	default:
		return 0
	}
	return strain * kick / 2
}

func (z *steepZones) hold(x float64) bool { return x > z.top || x < z.bottom }

// delays reports whether whole steps would be late for the spike, by about a step or more.
func (c *core) delays(dt float64) bool {
	return !(math.Abs(c.up.slope[len(c.up.slope)-1])*dt < 1 && math.Abs(c.down.slope[len(c.down.slope)-1])*dt < 1)
}
