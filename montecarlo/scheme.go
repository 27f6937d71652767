package montecarlo

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// A scheme is what one population needs beyond plain steps. Each part costs time, so it is used only where plain steps
// would leave a bias that could be seen.
type scheme struct {
	core  *core // nil unless its steep ends take substeps
	jumps []noiseJump
	// secondOrderNoise corrects for the change of the noise within a step.
	secondOrderNoise bool
	// timed says that firing is so regular that spikes must be timed within their step.
	timed bool
}

// A stepping is the step of a model, and how each population takes it.
type stepping struct {
	dt       float64
	pace     *pace
	schemes  []scheme
	warnings []string
}

const (
	// Substeps are worth their cost if they let the step be more than this many times as long.
	substepGain = 10
	// A step is shortened by no more than this for the sake of the noise or an input. Past that comes a warning.
	mostShortening = 50
)

// chooseStepping takes the symbols at the start. Suit returns the default step for the fastest rate.
func chooseStepping(
	set *equations.Set, symbols []float64, o Options, suit func(rate float64) float64,
) (stepping, error) {
	s := stepping{schemes: make([]scheme, len(set.Populations))}
	s.pace = newPace(set, symbols, s.schemes)
	s.chooseCores(set, symbols, o, suit)
	if !o.FillInterval && s.hasCores() {
		symbols, _ = startingSymbols(set, o.Start, s.schemes) // the whole interval has passed the same checks
	}
	rate := s.pace.rate(symbols)
	if !(rate < 1e100) {
		return s, faultAtStart(set, symbols)
	}
	s.dt = cmp.Or(o.Step, suit(rate))
	if o.Step > 0 && min(o.Step, o.Time)*rate > unstableStep {
		return s, invalid.Errorf("dt = %g is too long for this model to be stable: use %g, or at most %g", o.Step,
			suit(rate), roundDown(unstableStep/rate))
	}
	plain := s.dt
	for i := range set.Populations {
		p, own := &set.Populations[i], &s.schemes[i]
		from, to := own.domain(set, p, symbols)
		noise := surveyNoise(set, p, symbols, from, to, plain)
		if noise.jumps != nil && shapesMove(set, set.Graph.Tabulate(p.Noise)) {
			s.warn("the noise of %s jumps at a place that may move, which biases the results by the root of the "+
				"step: compare with a shorter one", p.Name)
		} else {
			own.jumps = noise.jumps
		}
		// Measured on the theta neuron, the relative bias of a rate is up to this many times the step times
		// the usual rate.
		const firstOrderBias = 0.5
		own.secondOrderNoise = shows(firstOrderBias*noise.usual*plain, rate, o) || noise.steepest*plain > aimedStep
		s.shorten(aimedStep/noise.steepest, plain, o, "the noise of "+p.Name+" changes with x")
		interval, variance := weakNoiseInterval(set, p, symbols, own.core)
		// Rounding spikes to whole steps adds dt²/6 to the variance of intervals.
		own.timed = own.core != nil || own.jumps != nil || p.Fires && plain*plain/6 > variance/100
		if own.core != nil && o.Step == 0 {
			s.dt = min(s.dt, stepForRegularSpikes(interval, variance, plain, o))
		}
	}
	s.shorten(inputStep(set, symbols, o.Transient+o.Time, plain), plain, o, "an input changes in time")
	s.shorten(2*aimedStep/s.pace.oscillation(symbols), plain, o, "the variables act on one another")
	return s, nil
}

func (s *stepping) hasCores() bool {
	return slices.ContainsFunc(s.schemes, func(own scheme) bool { return own.core != nil })
}

func (s *stepping) warn(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

// shorten brings the default step down to one that something needs, and warns if the step stays far longer.
func (s *stepping) shorten(needed, plain float64, o Options, what string) {
	if !(needed < s.dt) {
		return
	}
	if o.Step == 0 {
		s.dt = min(s.dt, roundDown(max(needed, plain/mostShortening)))
	}
	if s.dt > needed*coarseStep/aimedStep {
		s.warn("%s too quickly for the step of %g, which biases the results: %g would do", what, s.dt,
			roundDown(needed))
	}
}

// chooseCores gives steep ends their substeps if the plain step would be far shorter, or too long for them.
func (s *stepping) chooseCores(set *equations.Set, symbols []float64, o Options, suit func(rate float64) float64) {
	cored := make([]scheme, len(set.Populations))
	for i := range cored {
		cored[i].core = findCore(set, &set.Populations[i], symbols)
	}
	if !slices.ContainsFunc(cored, func(c scheme) bool { return c.core != nil }) {
		return
	}
	inCores := newPace(set, symbols, cored)
	whole, inner := s.pace.rate(symbols), inCores.rate(symbols)
	dt := cmp.Or(o.Step, suit(whole))
	biased := func(own scheme) bool {
		c := own.core
		return c != nil && (c.zones(dt).onsetStep < dt || c.delays(dt) && shows(dt*inner/motionsPerSpike, inner, o))
	}
	if !(whole*dt <= coarseStep) || o.Step == 0 && suit(inner) > substepGain*dt || slices.ContainsFunc(cored, biased) {
		s.pace, s.schemes = inCores, cored
	}
}

// motionsPerSpike is about the fastest rate of a model over its firing rate.
const motionsPerSpike = 10

// shows reports whether a relative bias of the rate is likely to reach half of its standard error, at a CV of a half.
func shows(bias, fastestRate float64, o Options) bool {
	return 4*bias*math.Sqrt(float64(o.Size)*o.Time*fastestRate/motionsPerSpike) > 1
}

// domain is where a population's units are likely to be, without the steep ends.
func (own scheme) domain(set *equations.Set, p *equations.Population, symbols []float64) (from, to float64) {
	if p.Domain == model.Circle {
		// The overlap shows a jump at the join.
		const overlap = 1e-3
		return -overlap, turn - overlap
	}
	from, ends := extent(set, p, symbols, own.core)
	return from, ends.Top
}

// shapesMove reports whether the shapes of a table depend on more than x and parameters.
func shapesMove(set *equations.Set, table *expr.Table) bool {
	return slices.ContainsFunc(table.ShapeSlots, func(slot int) bool { return slot >= set.TimeSlot() })
}

// substepDelay is the greatest share of a step by which a spike that takes substeps has been found to be late.
const substepDelay = 0.2

// stepForRegularSpikes keeps that delay below the standard error of the rate, at a few times the cost at most.
func stepForRegularSpikes(interval, variance, plain float64, o Options) float64 {
	// A count over a fixed time has a variance of 1/6 however regular the spikes are.
	const countVariance, shortest = 1. / 6, 1. / 5
	spikes := o.Time / interval
	relativeError := math.Sqrt((variance/(interval*interval)*spikes+countVariance)/float64(o.Size)) / spikes
	if needed := relativeError * interval / substepDelay; needed < plain {
		return roundDown(max(needed, shortest*plain))
	}
	return plain
}

// weakNoiseInterval estimates the mean and variance of intervals, as the integrals of 1/drift and noise²/drift³ on
// the way to a spike. The mean is infinite if the drift stops short of it.
func weakNoiseInterval(
	set *equations.Set, p *equations.Population, symbols []float64, c *core,
) (mean, variance float64) {
	ends, _ := set.EndsAt(p, symbols)
	ends = c.narrow(ends)
	way := newProfile(set, p, symbols, floats.Span(make([]float64, probePoints), ends.Reset, ends.Top))
	speeds, least := way.drift, 0.0
	stops := floats.Min(speeds) <= 0
	for i, drift := range speeds {
		speeds[i] = math.Abs(drift)
	}
	if stops { // an input must then carry the units, and is taken to be of the usual size
		mean, least = math.Inf(1), median(speeds)
	}
	for i, speed := range speeds {
		speed = max(speed, least)
		mean += ends.Span() / probePoints / speed
		variance += way.noise[i] * way.noise[i] / (speed * speed * speed) * ends.Span() / probePoints
	}
	return mean + ends.Refractory, variance
}

// inputStep is a step that resolves the inputs in t, or infinity if a plain one does.
func inputStep(set *equations.Set, symbols []float64, end, plain float64) float64 {
	const (
		mostPieces = 10_000
		// A smooth piece is about a tenth of a wave. These are the steps that it needs at least, and that it then gets.
		fewestSteps, usualSteps = 3, 10
		// One between switches may be a pulse, whose area is off by up to a step. It needs this many times as many.
		forPulse = 10
		singular = 1e-11 // a share of the time
	)
	forcing := expr.NewForcing(symbols, map[int]float64{set.TimeSlot(): 1}, end, set.Formulas()...)
	shortest, afterSwitch, nearSingularity := math.Inf(1), false, false
	for from, count := 0.0, 0; count < mostPieces; count++ {
		to, next := forcing.Piece(from)
		if to >= end {
			break
		}
		length, atSwitch := to-from, next > to
		nearSingularity = length < singular*end || nearSingularity && length < fewestSteps*plain
		switch {
		case afterSwitch && atSwitch && length > singular*end:
			shortest = min(shortest, length/forPulse)
		case !nearSingularity && !atSwitch: // a switch may cut a piece short by chance
			shortest = min(shortest, length)
		}
		from, afterSwitch = next, atSwitch
	}
	if shortest >= fewestSteps*plain {
		return math.Inf(1)
	}
	return shortest / usualSteps
}
