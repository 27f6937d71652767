package fokkerplanck

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// layerShares extrapolate from cells of size h, h/2 and h/4. They cancel errors in h² and h⁴.
var layerShares = [...]float64{1. / 45, -20. / 45, 64. / 45}

// An interval holds a density by the mass around each node, followed by the masses of its refractory units.
// The reset and both ends are nodes; the threshold's mass is always zero, and is not held.
type interval struct {
	*grid
	layout
	placer *expr.Machine
	placed bool
	at     equations.Ends
	misfit error // of the ends
	reset  int   // its node
	held   int   // nodes
	queue  queue
	// hasSliver says that the nodes stop short of a wall at which the noise vanishes.
	hasSliver bool
	// On a circle, gauge is the node at the spike angle, and gaugeShare the part of its mass that lies before that.
	gauge      int
	gaugeShare float64
	// ground is the node with the most stationary mass.
	ground int

	x, volumes, inverse []float64 // of the nodes
	middles, widths     []float64 // of the cells between them
	places, placeWidths []float64 // of all that is held
	companions          [cellCompanions][]float64
	sides               [nodeCompanions][]float64
	probe               *expr.Sampler
	topAt               []*expr.Sampler // are the fluxAt of the last cell
	wall                *equations.Probe

	frozen   [2][]float64
	density  []float64
	faces    []float64 // face j is below node j
	products []float64
}

func (p *problem) newInterval(pop *population, l layout, layer int) *interval {
	cells := (l.nodes + l.below) << layer
	v := &interval{
		layout: l, placer: pop.placing.Machine(0), reset: l.below << layer, held: cells + 1, queue: newQueue(l.ages),
		wall: equations.NewProbe(pop.probe),
	}
	if pop.Fires || pop.Joined {
		v.held--
	}
	allocate := func(n int, arrays ...*[]float64) {
		for _, array := range arrays {
			*array = make([]float64, n)
		}
	}
	allocate(cells+1, &v.x, &v.volumes, &v.inverse, &v.density)
	allocate(cells, &v.middles, &v.widths, &v.frozen[upward], &v.frozen[downward], &v.products)
	allocate(v.held+l.ages, &v.places, &v.placeWidths, &v.sides[underJump], &v.sides[shareUnderJump])
	for k := range v.companions {
		allocate(cells, &v.companions[k])
	}
	v.faces, v.probe = make([]float64, cells+2), pop.probe.Sampler(v.middles)
	flux := pop.flux
	if l.sweeps() {
		flux = pop.sweptFlux
	}
	var lastCompanions [][]float64
	for _, values := range v.companions {
		lastCompanions = append(lastCompanions, values[cells-1:])
	}
	v.topAt = samplersAt(flux, v.middles[cells-1:], lastCompanions...)
	v.grid = &grid{
		population: pop, geometry: v, problem: p, n: len(v.places), unit: 1, layer: layer, share: layerShares[layer],
		fluxAt: samplersAt(flux, v.middles, v.companions[:]...), meansAt: samplersAt(pop.nodeMeans, v.places, v.sides[:]...),
	}
	return v
}

// wait is the refractory time. One of zero is made too short to matter, so that it can be varied from there.
func (v *interval) wait() float64 { return max(v.at.Refractory, 1e-14*v.crossing) }

func (v *interval) transport(dst []float64, order int, symbols, masses []float64) (rate float64) {
	sampler, cells := v.fluxAt[order], len(v.middles)
	if sampler == nil {
		clear(dst)
		return 0
	}
	if dst == nil && !v.Joined {
		return v.outflow(order, symbols, masses)
	}
	sampler.Bind(symbols)
	vec.Mul(v.density[:v.held], masses, v.inverse)
	if v.Joined {
		v.density[cells] = v.density[0]
	}
	inner := v.faces[1 : cells+1]
	sampler.Times(inner, upward, v.density)
	sampler.Times(v.products, downward, v.density[1:])
	vec.AddScaled(inner, inner, -1, v.products)
	if v.Joined {
		v.faces[0] = inner[cells-1]
	}
	if v.absorbs() {
		rate = inner[cells-1]
	} else if v.Fires {
		rate = v.fluxAtGauge()
	}
	if dst == nil {
		return rate
	}
	vec.AddScaled(dst[:v.held], v.faces, -1, v.faces[1:])
	switch {
	case v.problem.absorbing || v.Joined:
	case v.ages == 0:
		dst[v.reset] += rate
	default:
		vec.Affine(dst[v.held:], rate, v.queue.entry, 0)
		if order == 0 {
			dst[v.reset] += v.queue.advance(dst[v.held:], masses[v.held:], v.wait())
		}
	}
	return rate
}

// outflow is the rate of transport, from the last cell alone.
func (v *interval) outflow(order int, symbols, masses []float64) float64 {
	if !v.Fires {
		return 0
	}
	last, coefficient := v.held-1, v.products[:1]
	v.topAt[order].Bind(symbols)
	v.topAt[order].Values(coefficient, upward)
	return coefficient[0] * (masses[last] * v.inverse[last])
}

func (v *interval) freeze(symbols []float64) {
	if v.place(symbols); v.misfit != nil {
		return
	}
	v.probe.Bind(symbols)
	if v.Joined {
		v.freezeGauge()
	}
	if v.hasSliver {
		v.addSliver(symbols, 0, 0, v.at.Lower)
	}
	if last := len(v.middles); !v.Fires && v.x[last] < v.at.Top {
		v.addSliver(symbols, last, last-1, v.at.Top)
	}
	v.fluxAt[0].Bind(symbols)
	for row, values := range v.frozen {
		v.fluxAt[0].Values(values, row)
	}
}

// addSliver lets an end node hold the sliver between it and a wall, where the density goes as distance^(power - 1).
func (v *interval) addSliver(symbols []float64, node, cell int, wall float64) {
	v.wall.Across(symbols, wall, v.x[node])
	gap, last := v.x[node]-wall, len(v.wall.X)-1
	power := max(v.wall.Drift[last]*gap/v.wall.Diffusion[last], 1e-12)
	v.volumes[node] = v.widths[cell]/2 + math.Abs(gap)/power
	v.inverse[node] = 1 / v.volumes[node]
}

// frozenCoefficients overwrites the working space of transport.
func (v *interval) frozenCoefficients() [2][]float64 {
	coefficients := [2][]float64{v.products, v.faces[1 : len(v.middles)+1]}
	for part, values := range coefficients {
		v.probe.Values(values, part)
	}
	return coefficients
}

func (v *interval) check(symbols []float64) error {
	if v.misfit != nil {
		return v.misfit
	}
	return v.checkCoefficients(symbols, v.middles, v.frozenCoefficients())
}

// tooShallow reports whether a density reaches the place where the interval is cut off.
func (v *interval) tooShallow(masses []float64, tol float64) bool {
	return masses[0]*v.inverse[0]*v.depth > tol/30
}

// leaving is the rate at which mass leaves a node upward, and downward.
func (v *interval) leaving(j int) (up, down float64) {
	if j < len(v.middles) {
		up = v.frozen[upward][j] * v.inverse[j]
	}
	if j > 0 {
		down = v.frozen[downward][j-1] * v.inverse[j]
	} else if v.Joined {
		down = v.frozen[downward][v.held-1] * v.inverse[0]
	}
	return up, down
}

func (v *interval) speeds() (wave, decay float64) {
	for j := range v.held {
		up, down := v.leaving(j)
		decay = max(decay, 2*(up+down))
	}
	return 0, max(decay, float64(v.ages*v.ages)/v.wait())
}

func (v *interval) pace(rate float64) float64 {
	// A spike has many cells and hardly any mass, so only those with a fitted flux count, if there are any.
	c, swept := v.frozenCoefficients(), v.companions[isSwept]
	var slopes []float64
	for _, all := range [2]bool{false, true} {
		for j := range len(v.middles) - 1 {
			if all || swept[j] == 0 {
				slopes = append(slopes, math.Abs(c[advection][j+1]-c[advection][j])/(v.middles[j+1]-v.middles[j]))
			}
		}
		if 4*len(slopes) > len(v.middles) {
			break
		}
	}
	slices.Sort(slopes)
	length := v.x[len(v.x)-1] - v.x[0]
	return slopes[len(slopes)/2] + 2*math.Pi*math.Abs(rate) + 10*floats.Max(c[diffusion])/(length*length)
}

func (v *interval) stationary(dst []float64, still resolvent[float64]) {
	if v.Joined {
		v.stationaryOnRing(dst)
	} else {
		v.stationaryOnLine(dst)
	}
	v.ground = floats.MaxIdx(dst[:v.held])
	still.factor(0)
}

// stationaryOnLine works down from the top, where the flux is known. All its terms are positive, so even
// a rate of 1e-200 keeps its digits.
func (v *interval) stationaryOnLine(dst []float64) {
	const huge = 1e50
	rate, density := 1.0, 0.0
	if !v.Fires {
		rate, density = 0, 1
		dst[v.held-1] = v.volumes[v.held-1]
	}
	for j := len(v.middles) - 1; j >= 0; j-- {
		density *= v.frozen[downward][j]
		if j >= v.reset {
			density += rate
		}
		density /= v.frozen[upward][j]
		if dst[j] = density * v.volumes[j]; density > huge {
			floats.Scale(1/density, dst[j:v.held])
			rate, density = rate/density, 1
		}
	}
	vec.Affine(dst[v.held:], rate*v.wait(), v.queue.Weights, 0)
}

func (v *interval) start(start model.Start) ([]float64, error) {
	masses := make([]float64, v.n)
	if v.problem.absorbing {
		masses[v.reset] = 1
		return masses, nil
	}
	profile, err := v.problem.StartOnInterval(v.Population, start, v.at)
	if err != nil {
		return nil, err
	}
	for j, middle := range v.middles {
		masses[j] += profile.Mass(v.x[j], middle)
		above := min(j+1, v.held-1)
		if v.Joined {
			above = (j + 1) % v.held
		}
		masses[above] += profile.Mass(middle, v.x[j+1])
	}
	masses[v.held-1] += profile.Mass(v.x[len(v.x)-1], v.at.Top) // above the ceiling
	if profile.Waiting != nil {
		ages, into := v.queue, masses[v.held:]
		if v.ages == 0 {
			ages, into = newQueue(8), make([]float64, 8)
		}
		for i, age := range ages.Nodes {
			if into[i] = ages.Weights[i] * profile.Waiting(age); v.ages == 0 {
				masses[v.reset] += into[i]
			}
		}
	}
	floats.Scale(1/floats.Sum(masses), masses)
	return masses, nil
}

// An intervalResolvent eliminates the refractory units first. What leaves at the threshold then returns
// at the reset through one entry, which closes the nodes between them into a ring.
//
// A real one is that of the queue as it is discretised. A complex one takes the delay exactly, and is only for changes
// whose refractory units have all just arrived, as those of a linear response have.
type intervalResolvent[T linalg.Scalar] struct {
	foldedBand[T]
	*interval
	queueFactors *linalg.Band[T]
	firing       T   // the rate, for each mass at the last node
	delay        T   // exp(-lambda·wait), where there are no queueFactors
	entered      []T // the refractory masses that a unit rate gives
}

func newIntervalResolvent[T linalg.Scalar](v *interval) *intervalResolvent[T] {
	straight, half := v.held, 1
	if v.Fires && !v.problem.absorbing || v.Joined {
		straight, half = v.reset, 2
	}
	return &intervalResolvent[T]{foldedBand: newFoldedBand[T](foldedOrder(v.held, straight), half), interval: v, entered: make([]T, v.ages)}
}

func (v *interval) realResolvent() resolvent[float64] { return newIntervalResolvent[float64](v) }

func (v *interval) complexResolvent() resolvent[complex128] {
	return newIntervalResolvent[complex128](v)
}

func (r *intervalResolvent[T]) factor(lambda T) {
	v, places, from := r.interval, r.foldedBand.places, linalg.From[T]
	clear(r.Data)
	for j, place := range places {
		up, down := v.leaving(j)
		r.Set(place, place, lambda+from(up+down))
		if j > 0 || v.Joined {
			r.Add(places[(j+v.held-1)%v.held], place, from(-down))
		}
		if j+1 < v.held || v.Joined {
			r.Add(places[(j+1)%v.held], place, from(-up))
		}
	}
	if lambda == 0 {
		// A leak makes the matrix regular, and takes nothing from a change that has no mass.
		up, down := v.leaving(v.ground)
		r.Add(places[v.ground], places[v.ground], from(up+down))
	}
	if v.absorbs() && !v.problem.absorbing {
		returned := T(1)
		if exact, ok := any(lambda).(complex128); ok && v.ages > 0 {
			returned = any(v.queue.delay(any(r.entered).([]complex128), exact, v.wait())).(T)
			r.delay = returned
		} else if v.ages > 0 {
			r.queueFactors = factorQueue(v.queue, lambda, v.wait())
			for i, share := range v.queue.entry {
				r.entered[i] = from(share)
			}
			r.queueFactors.Solve(r.entered)
			returned = r.released(r.entered)
		}
		firing, _ := v.leaving(v.held - 1)
		r.firing = from(firing)
		r.Add(places[v.reset], places[v.held-1], -returned*r.firing)
	}
	r.Factor(from(1e-200))
}

func (r *intervalResolvent[T]) released(waiting []T) T {
	return waiting[r.ages-1] * linalg.From[T](r.queue.exitRate(r.wait()))
}

func (r *intervalResolvent[T]) solve(x []T) {
	waiting := x[r.held:]
	if r.queueFactors != nil {
		r.queueFactors.Solve(waiting)
		x[r.reset] += r.released(waiting)
	} else {
		var arriving T
		for _, mass := range waiting {
			arriving += mass
		}
		for i := range waiting {
			waiting[i] = arriving * r.entered[i]
		}
		x[r.reset] += arriving * r.delay
	}
	r.foldedBand.solve(x)
	for i := range waiting {
		waiting[i] += r.entered[i] * x[r.held-1] * r.firing
	}
}
