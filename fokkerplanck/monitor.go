package fokkerplanck

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A panel is a stretch of an interval over which the drift A and the diffusion B change little.
type panel struct {
	from, to        float64
	lowest, highest float64 // drift
	// peclet is the integral of |A|/B; time and variance are those of a crossing, without any wait for an escape.
	peclet, time, variance float64
	// change is how many e-folds the coefficients go through, and plain the panel's share of a smooth density.
	change, plain float64
	turns         float64 // of the drift
	// sweepable says that the density here is the flux over the drift, and no exponential.
	sweepable bool
	cells     float64 // that it needs at the reference tolerance
}

// The cells that a tolerance of referenceTol needs. The error goes as the sixth power of their width.
const (
	referenceTol       = 1e-6
	cellsPerLength     = 16
	cellsPerEfold      = 4
	sweptCellsPerEfold = 24
	cellsPerTurn       = 2
	// cellsPerCrossing keeps the spread that swept cells add to a passage at a sixth of the true one, at most.
	cellsPerCrossing = 25
	// resolvedPeclet is that of a panel whose cells always get a Péclet number of one, since that costs little.
	resolvedPeclet = 32
	// A stationary density needs no more cells than these in a panel, whatever its Péclet number: a fitted flux is exact
	// for an exponential. Swept panels get more, for the sake of the eigenvalues.
	mostFittedCells, mostSweptCells = 24, 256
)

// A survey divides an interval into panels, and weighs them. It is the monitor function of the grid.
type survey struct {
	*population
	probe   *equations.Probe
	symbols []float64
	ends    equations.Ends // with the ceiling for a top
	length  float64        // that is typical of the interval
	floor   float64        // below which no stationary density reaches
	panels  []panel
}

// layerStops grade the panels toward a place at which the density may have a boundary layer,
// at some numbers of e-folds on one side of it.
func (s *survey) layerStops(x, side float64, efolds ...float64) (stops []float64) {
	margin := equations.Margin(x, s.length)
	s.probe.Across(s.symbols, x, x+side*margin)
	last := len(s.probe.X) - 1
	width := s.probe.Diffusion[last] / math.Abs(s.probe.Drift[last])
	for _, count := range efolds {
		if width > 1000*margin && count*width < s.length/4 {
			stops = append(stops, x+side*count*width)
		}
	}
	return stops
}

func (s *survey) stops(landmarks []equations.Landmark, bottom float64) []float64 {
	// The layer at a threshold that units are swept into holds little mass. It need only be kept from the swept cells.
	const atOutflow = 14
	e, graded := s.ends, []float64{6, 16, 32}
	stops := []float64{e.Reset, s.floor}
	s.probe.Across(s.symbols, e.Reset, e.Top)
	if s.absorbs() && s.probe.Drift[len(s.probe.X)-1] > 0 {
		stops = append(stops, s.layerStops(e.Top, -1, atOutflow)...)
	} else {
		stops = append(stops, s.layerStops(e.Top, -1, graded...)...)
	}
	if bottom == e.Lower {
		stops = append(stops, s.layerStops(bottom, 1, graded...)...)
	}
	for _, l := range landmarks {
		stops = slices.Concat(stops, s.layerStops(l.X, -1, graded...), s.layerStops(l.X, 1, graded...))
	}
	return s.distinct(bottom, equations.Stops(landmarks, s.length, bottom, e.Top, stops...))
}

// distinct drops the stops that would leave a panel of no width, as a jump on an end does. Each panel gets a cell.
func (s *survey) distinct(bottom float64, stops []float64) (kept []float64) {
	e, last := s.ends, bottom
	for _, stop := range stops {
		near := func(other float64) bool { return math.Abs(stop-other) < 2*equations.Margin(other, s.length) }
		if stop == e.Reset || stop == e.Top || !near(last) && !near(e.Reset) && !near(e.Top) {
			kept, last = append(kept, stop), stop
		}
	}
	return kept
}

// divide halves each panel until it is simple. When its budget is spent it takes the rest as they come.
func (s *survey) divide(bottom float64, stops []float64) {
	const mostProbes = 4000
	x, step, probes := bottom, math.Inf(1), 0
	for _, stop := range stops {
		for step = max(step, (stop-x)/4); x < stop; probes++ {
			to := x + step
			if to > stop-step/4 || probes >= mostProbes {
				to = stop
			}
			p, simple := s.measure(x, to)
			if step = to - x; simple || probes >= mostProbes || step < 100*equations.Margin(x, 0) {
				s.panels, x, step = append(s.panels, p), to, 2*step
			} else {
				step /= 2
			}
		}
	}
}

// measure also reports whether the panel is simple enough for even cells.
func (s *survey) measure(from, to float64) (p panel, simple bool) {
	const mostRatio, mostTail, drowned = 4, 1e-4, 64
	h, probe := to-from, s.probe
	probe.Across(s.symbols, from, to-min(equations.Margin(to, h), h/8))
	reach := math.Hypot(s.length, max(s.ends.Reset-to, 0))
	if s.ends.Reset == s.ends.Top {
		reach = s.length
	}
	p = panel{from: from, to: to, plain: h / reach}
	p.lowest, p.highest = equations.Extremes(probe.Drift)
	faintest, strongest := equations.Extremes(probe.Diffusion)
	// Where the drift vanishes, noise sets the speed.
	least := math.Sqrt(faintest*(p.highest-p.lowest)/h) + faintest/reach
	var speed, diffusivity float64
	for i, weight := range probe.Rule.Weights {
		a, b := math.Abs(probe.Drift[i]), probe.Diffusion[i]
		v := max(a, least)
		speed, diffusivity = speed+weight*v, diffusivity+weight*b
		p.peclet += h * weight * a / max(b, 1e-6*strongest)
		p.time += h * weight / v
		p.variance += h * weight * 2 * (b / v) / (v * v)
	}
	if !(p.peclet+p.time+p.variance < math.Inf(1) && speed+diffusivity < largestCoefficient) {
		return panel{from: from, to: to, plain: p.plain}, p.plain < 2 // the grid's own check names the cause
	}
	slowest, fastest := max(p.lowest, -p.highest, least), max(p.highest, -p.lowest, least)
	p.change = totalVariation(probe.Drift) / speed
	if p.highest-p.lowest > 1e-9*speed {
		p.turns = totalVariation(probe.Drift) / (p.highest - p.lowest)
	}
	simple = p.plain < 2 && fastest <= mostRatio*slowest && equations.Tail(probe.Drift) <= mostTail*fastest
	if drowned*strongest < slowest*h && strongest > mostRatio*faintest {
		return p, simple // the noise fades, and no cell could resolve it
	}
	p.change += totalVariation(probe.Diffusion) / diffusivity
	return p, simple && strongest <= mostRatio*faintest && equations.Tail(probe.Diffusion) <= mostTail*strongest
}

func totalVariation(values []float64) (sum float64) {
	for i, v := range values[1:] {
		sum += math.Abs(v - values[i])
	}
	return sum
}

// markSweepable finds the descents from the reset and to the threshold, and that from below the floor.
// Between two wells the density is an exponential, whose exponent only a fitted flux gets right.
func (s *survey) markSweepable() {
	descends := func(p panel) bool { return p.lowest > 0 }
	first := slices.IndexFunc(s.panels, func(p panel) bool { return p.from >= s.ends.Reset })
	for i := len(s.panels) - 1; s.absorbs() && i >= first && descends(s.panels[i]); i-- {
		s.panels[i].sweepable = true
	}
	for i := first; s.absorbs() && i < len(s.panels) && descends(s.panels[i]); i++ {
		s.panels[i].sweepable = true
	}
	for i, p := range s.panels {
		if p.to <= s.floor && descends(p) || s.Joined && (descends(p) || p.highest < 0) {
			s.panels[i].sweepable = true
		}
	}
}

// shares gives each panel's largest share of the time of a crossing, or of a mean over that time.
func (s *survey) shares() []float64 {
	n := len(s.panels)
	middles, shares, parts := make([]float64, n), make([]float64, n), make([]float64, n)
	for i, p := range s.panels {
		middles[i] = (p.from + p.to) / 2
	}
	means := s.means[0].Sampler(middles)
	means.Bind(s.symbols)
	for row := range len(s.Means) + 1 {
		if row < len(s.Means) {
			means.Values(parts, row)
		} else {
			vec.Fill(parts, 1)
		}
		for i, p := range s.panels {
			parts[i] = math.Abs(parts[i]) * p.time
		}
		whole := vec.Sum(parts)
		for i, part := range parts {
			if part/whole > shares[i] {
				shares[i] = part / whole
			}
		}
	}
	return shares
}

// weigh gives a panel cells with a Péclet number of one, so that a pulse can cross it unspoilt. Where units are swept
// along too fast to spread, as in a spike, cells that each take a short time to cross do as well.
// The grid is to be gain times as fine as these cells. Swept ones gain twice, since their error is of third order.
func (s *survey) weigh(gain float64) {
	// Below the reset lies less of the mass, and under the floor only the tail of a start.
	const tailPeclet, startPeclet = 1.5, 2
	s.markSweepable()
	var time, variance float64
	for _, p := range s.panels {
		if p.to > s.floor {
			time, variance = time+p.time, variance+p.variance
		}
	}
	shares := s.shares()
	for i := range s.panels {
		p := &s.panels[i]
		cells, perEfold, most := p.peclet, float64(cellsPerEfold), float64(mostFittedCells)
		if s.absorbs() && p.to <= s.ends.Reset {
			cells /= tailPeclet
		}
		if p.sweepable && p.peclet > resolvedPeclet {
			most = mostSweptCells
			if cellsPerCrossing*p.time*time < cells*variance {
				cells = cellsPerCrossing * p.time * time / variance
			}
			perEfold = sweptCellsPerEfold * gain * math.Pow(shares[i], 1./6)
		}
		if p.to <= s.floor {
			cells /= startPeclet
		}
		if !s.moves {
			cells = min(cells, most)
		}
		p.cells = max(cells, cellsPerLength*p.plain, perEfold*p.change, cellsPerTurn*(p.turns-1), 1)
	}
}
