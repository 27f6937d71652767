package montecarlo

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/model"
)

// A step that takes its noise from where it starts is biased by the root of the step at a jump of the noise. So near
// one it is drawn from the exact law, that of a skew Brownian motion.

// A noiseJump stands for a change of the noise, between two places, that is too quick for a step to follow.
type noiseJump struct{ from, at, to float64 }

// A noiseSurvey says how a population's noise changes from place to place.
type noiseSurvey struct {
	jumps []noiseJump
	// The greatest and the median square of its slope away from the jumps. These are rates.
	steepest, usual float64
}

// surveyNoise looks between two places. What would change the noise by its own size within one step is a jump.
func surveyNoise(set *equations.Set, p *equations.Population, symbols []float64, from, to, dt float64) (s noiseSurvey) {
	const places = 1 << 14
	if !p.Noise.HasX() {
		return s
	}
	x := floats.Span(make([]float64, places), from, to)
	noise, rates := newProfile(set, p, symbols, x).noise, make([]float64, places-1)
	for i := range rates {
		slope := (math.Abs(noise[i+1]) - math.Abs(noise[i])) / (x[i+1] - x[i])
		rates[i] = slope * slope
	}
	if !(floats.Sum(rates) < math.MaxFloat64) {
		return s
	}
	s.usual = median(rates)
	// Where the noise grows from nothing at a wall, the barriers have an exact step of their own.
	const stillWallStrain = 0.02
	for i := 0; p.Domain == model.Interval && noise[0] == 0 && i < len(rates) && rates[i]*dt > stillWallStrain; i++ {
		rates[i] = 0
	}
	const mostJumps = 64
	for peak := floats.MaxIdx(rates); rates[peak]*dt > 1 && len(s.jumps) < mostJumps; peak = floats.MaxIdx(rates) {
		first, last := transition(rates, peak)
		at, ok := equivalentJump(x[first:last+1], noise[first:last+1])
		if !ok || x[last]-x[first] > 6*max(math.Abs(noise[first]), math.Abs(noise[last]))*math.Sqrt(dt) {
			break
		}
		s.jumps = append(s.jumps, noiseJump{x[first], at, x[last]})
		clear(rates[first:last])
	}
	s.steepest = floats.Max(rates)
	return s
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// transition returns the places between which the noise's slope is above a thousandth of its peak.
func transition(rates []float64, peak int) (first, last int) {
	least := 1e-6 * rates[peak]
	for first = peak; first > 0 && rates[first-1] > least && rates[first-1] < rates[first]; {
		first--
	}
	for last = peak + 1; last < len(rates) && rates[last] > least && rates[last] < rates[last-1]; {
		last++
	}
	return first, last
}

// equivalentJump keeps the integral of 1/noise², which is the time that units spend, so the error is of second order in
// the width. It reports false if the noise does not go from one value to another.
func equivalentJump(x, noise []float64) (at float64, ok bool) {
	last := len(x) - 1
	if noise[0] == 0 || noise[last] == 0 {
		return (x[0] + x[last]) / 2, last == 1
	}
	slowness := func(i int) float64 { return 1 / (noise[i] * noise[i]) }
	at = x[0]
	for i := range last {
		below := ((slowness(i)+slowness(i+1))/2 - slowness(last)) / (slowness(0) - slowness(last))
		at += float64((x[i+1] - x[i]) * below)
	}
	return at, at >= x[0] && at <= x[last]
}

// jumpSteps retake the steps that start near a jump.
type jumpSteps struct {
	jumps   []noiseJump
	circle  bool
	dt      float64
	sampler *expr.Sampler
	// These hold below and then above each jump.
	x, drift, slope, noise []float64
}

// newJumpSteps returns nil if there are no jumps.
func newJumpSteps(set *equations.Set, p *equations.Population, jumps []noiseJump, dt float64) *jumpSteps {
	if jumps == nil {
		return nil
	}
	rows := blocks(3, 2*len(jumps))
	j := &jumpSteps{jumps: jumps, circle: p.Domain == model.Circle, dt: dt, drift: rows[0], slope: rows[1],
		noise: rows[2]}
	for _, jump := range jumps {
		j.x = append(j.x, jump.from, jump.to)
	}
	j.sampler = substepTable(set, p).Sampler(inDomain(p, j.x))
	return j
}

func (j *jumpSteps) update(symbols []float64) {
	j.sampler.Bind(symbols)
	j.sampler.Values(j.drift, driftRow)
	j.sampler.Values(j.slope, slopeRow)
	j.sampler.Values(j.noise, noiseRow)
	for i, noise := range j.noise {
		j.noise[i] = math.Abs(noise) * math.Sqrt(j.dt)
	}
}

// retake puts the noise between two halves of the drift. A two-step formula must keep its own drift, or the edge of
// its use would act as a wall; so it gives the kicks that its noise added. Otherwise those are nil.
func (j *jumpSteps) retake(before, x, kicks []float64, source *rand.Rand) {
	const reach = 4 // standard deviations of a step
	for i, start := range before {
		nearest, offset := 0, math.Inf(1)
		for k, jump := range j.jumps {
			d := start - jump.at
			if j.circle {
				d -= float64(turn * math.Round(d/turn))
			}
			if math.Abs(d) < math.Abs(offset) {
				nearest, offset = k, d
			}
		}
		side := j.side(nearest, offset)
		near := math.Abs(j.x[side]-j.jumps[nearest].at) + float64(reach*j.noise[side]) +
			float64(math.Abs(j.drift[side])*j.dt)
		switch {
		case !(math.Abs(offset) < near):
		case kicks == nil:
			x[i] = start - offset + j.halfDrift(nearest, j.diffuse(nearest, j.halfDrift(nearest, offset), source))
		default:
			half := (x[i] - start - kicks[i]) / 2
			x[i] = start - offset + half + j.diffuse(nearest, offset+half, source)
		}
	}
}

func (j *jumpSteps) side(jump int, offset float64) int {
	if offset < 0 {
		return 2 * jump
	}
	return 2*jump + 1
}

func (j *jumpSteps) halfDrift(jump int, offset float64) float64 {
	side := j.side(jump, offset)
	drift := j.drift[side] + float64(j.slope[side]*(j.jumps[jump].at+offset-j.x[side]))
	return offset + float64(drift*(j.dt/2)*(1+float64(j.slope[side]*(j.dt/4))))
}

// diffuse sends a path that touches the jump to either side, with the odds that leave its mean where it was.
func (j *jumpSteps) diffuse(jump int, offset float64, source *rand.Rand) float64 {
	noise, below, above := j.noise[j.side(jump, offset)], j.noise[2*jump], j.noise[2*jump+1]
	if noise == 0 {
		return offset
	}
	from := offset / noise
	to := from + source.NormFloat64()
	switch {
	case from*to > 0 && source.ExpFloat64() < 2*from*to:
		return to * noise
	case source.Float64()*(below+above) < below:
		return math.Abs(to) * above
	}
	return -math.Abs(to) * below
}
