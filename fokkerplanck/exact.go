package fokkerplanck

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// exactOutputs gives each mean and rate at the point of the last MoveTo, with its error, by a quadrature that shares
// nothing with the grids. They are indexed as the values are, and are NaN for variables and where the quadrature fails.
func (e *steady) exactOutputs() (values, errs []float64) {
	values, errs = make([]float64, len(e.values)), make([]float64, len(e.values))
	vec.Fill(values, math.NaN())
	vec.Fill(errs, math.NaN())
	for _, pop := range e.populations {
		outputs, outputErrs := pop.exactOutputs(e.symbols)
		for k, value := range outputs {
			values[pop.Outputs[k]], errs[pop.Outputs[k]] = value, outputErrs[k]
		}
	}
	return values, errs
}

// A quadrature integrates the closed form of a stationary density, through the backward equation.
// With drift A and diffusion B, the integral of f(x) over the time that a unit takes to pass a stretch is
// that of w over the stretch, where B·w' + A·w = f. A mean is that integral for its formula over that for f = 1.
type quadrature struct {
	equations.Collocation
	symbols []float64
	probe   *equations.Probe
	means   *expr.Sampler
	// The columns are f = 1 and the means. Their slopes w are in units of exp(slopeScale),
	// and their integrals in units of exp(integralScale).
	sources, trial            []vec.Column
	slopes, integrals, sizes  []float64
	slopeScale, integralScale float64
	// potential is the integral of A/B so far, err the relative error, and rateErr what the rate has besides.
	potential, err, rateErr float64
	panels                  int
}

const (
	quadratureTol = 1e-11
	// quadratureEfolds is how far the density must have fallen where the integrals start.
	quadratureEfolds     = 40
	mostQuadraturePanels = 20_000
)

// exactOutputs returns the means and then the rate, or nothing.
func (pop *population) exactOutputs(symbols []float64) (outputs, errs []float64) {
	ends, err := pop.endsAt(symbols)
	if err != nil {
		return nil, nil
	}
	q := &quadrature{symbols: symbols, probe: equations.NewProbe(pop.probe)}
	q.means = pop.means[0].Sampler(q.probe.X)
	var rate float64
	var sums []float64
	if pop.Domain == model.Circle || pop.Joined {
		rate, sums = q.aroundCircle(pop)
	} else {
		rate, sums = q.alongInterval(pop, ends)
	}
	if sums == nil {
		return nil, nil
	}
	relative := 4*q.err + 1e-13
	for k := range pop.Means {
		outputs, errs = append(outputs, sums[k+1]/sums[0]), append(errs, relative*q.sizes[k+1])
	}
	if pop.Fires {
		outputs, errs = append(outputs, rate), append(errs, (relative+q.rateErr)*math.Abs(rate))
	}
	return outputs, errs
}

func (q *quadrature) begin(columns int) {
	q.sources, q.trial = make([]vec.Column, columns), make([]vec.Column, columns)
	q.slopes, q.integrals, q.sizes = make([]float64, columns), make([]float64, columns), make([]float64, columns)
	q.slopeScale, q.integralScale, q.potential, q.err = 0, math.Inf(-1), 0, 0
	vec.Fill(q.sources[0][:], 1)
}

// evaluate fills the probe and the sources for a panel, which may run downward, and returns the integral of A/B.
func (q *quadrature) evaluate(from, to float64, means int) float64 {
	fall := q.probe.Across(q.symbols, from, to)
	if to < from {
		vec.Affine(q.probe.Drift, -1, q.probe.Drift, 0)
	}
	q.means.Move(nil)
	q.means.Bind(q.symbols)
	for k := range means {
		q.means.Values(q.sources[k+1][:], k)
	}
	return fall
}

func (q *quadrature) alongInterval(pop *population, e equations.Ends) (rate float64, sums []float64) {
	top := e.Top
	e = pop.belowCeiling(q.probe, q.symbols, e)
	findFloor := q.probe.DeepFloor
	if pop.moves { // a course in time need not reach a second well
		findFloor = q.probe.Floor
	}
	floor, confined := findFloor(q.symbols, e, quadratureEfolds)
	if !confined {
		return 0, nil
	}
	length, means, last := e.Span(), len(pop.Means), len(q.probe.X)-1
	if !pop.Fires {
		length = e.Top - floor
	}
	q.begin(1 + means)
	// Where the noise vanishes, the equation leaves the slopes no freedom.
	if q.evaluate(e.Top, floor, means); q.probe.Diffusion[last] <= 1e-15*q.probe.Diffusion[0] && floor == e.Lower {
		for k := range q.slopes {
			q.slopes[k] = -q.sources[k][last] / q.probe.Drift[last]
		}
	}
	x, marks := floor, pop.landmarks.Find(q.symbols, floor, e.Top, length)
	for _, stop := range equations.Stops(marks, length, floor, e.Top, e.Reset) {
		if !q.cross(x, stop, length, means, x >= e.Reset) {
			return 0, nil
		}
		x = stop
	}
	if !pop.Fires {
		for k := 0; k < len(q.slopes) && e.Top < top; k++ { // the sliver
			q.slopes[k] += math.Exp(-q.slopeScale) * q.sources[k][last] / math.Abs(q.probe.Drift[last])
		}
		return 0, q.slopes
	}
	q.evaluate(e.Top, e.Reset, means)
	for k := range q.integrals {
		q.integrals[k] += e.Refractory * math.Exp(-q.integralScale) * q.sources[k][last]
	}
	return math.Exp(-q.integralScale - math.Log(q.integrals[0])), q.integrals
}

// aroundCircle goes the way that units do on average, so that no terms cancel.
func (q *quadrature) aroundCircle(pop *population) (rate float64, sums []float64) {
	const turn = 2 * math.Pi
	marks := pop.landmarks.Find(q.symbols, 0, turn, turn)
	if rate, sums = q.turn(pop, 0, marks); sums != nil && !(q.potential < 0) {
		return rate, sums
	}
	q.panels = 0
	for i := range marks {
		marks[i].X = turn - marks[i].X
	}
	if rate, sums = q.turn(pop, turn, marks); q.potential < 0 {
		return 0, nil
	}
	return -rate, sums
}

// turn starts from 0 or 2π, with the landmarks given by their distance from there. A first pass from slopes of zero
// gives those that repeat, and a second integrates them.
func (q *quadrature) turn(pop *population, start float64, marks []equations.Landmark) (rate float64, sums []float64) {
	const turn = 2 * math.Pi
	means := len(pop.Means)
	stops := equations.Stops(append(marks, equations.Landmark{X: turn}), turn, 0, turn)
	pass := func(initial []float64, scale float64) bool {
		q.begin(1 + means)
		copy(q.slopes, initial)
		q.slopeScale = scale
		x := start
		for _, stop := range stops[:len(stops)-1] {
			if !q.cross(x, math.Abs(start-stop), turn, means, true) {
				return false
			}
			x = math.Abs(start - stop)
		}
		return true
	}
	if !pass(nil, 0) {
		return 0, nil
	}
	// At a tilt of zero the slopes are infinite, and only their ratios count.
	tilt, doubt := q.potential, q.err+1e-14
	if tilt < -doubt {
		return 0, q.slopes
	}
	tilt = max(tilt, doubt)
	if !pass(q.slopes, q.slopeScale-math.Log(-math.Expm1(-tilt))) {
		return 0, nil
	}
	q.potential, q.rateErr = tilt, 2*doubt/math.Expm1(tilt)
	return math.Exp(-q.integralScale - math.Log(q.integrals[0])), q.integrals
}

// cross carries the slopes over a smooth stretch, by panels that it halves until their polynomials have converged.
func (q *quadrature) cross(from, to, length float64, means int, counted bool) bool {
	for x, step, local := from, to-from, length; x != to; {
		if q.panels++; q.panels > mostQuadraturePanels {
			return false
		}
		next := x + step
		if math.Abs(to-x) < 1.05*math.Abs(step) {
			next = to
		}
		step = next - x
		shortest := math.Abs(step) < equations.Margin(x, local)/10
		if !q.try(x, next, means, counted, shortest) {
			step /= 2
			continue
		}
		if !(q.slopes[0] > 0) || !vec.Finite(q.slopes) {
			return false
		}
		if !shortest {
			local = equations.LocalLength(math.Abs(step), length)
		}
		x, step = next, 1.5*step
	}
	return true
}

func (q *quadrature) try(from, to float64, means int, counted, shortest bool) (taken bool) {
	// Past overwhelming e-folds the rate underflows, and the sources do not count.
	const mostGrowth, overwhelming = 8, 1500
	fall, h, probe := q.evaluate(from, to, means), math.Abs(to-from), q.probe
	lowest, highest := equations.Extremes(probe.Drift)
	faintest, strongest := equations.Extremes(probe.Diffusion)
	if highest < 0 && q.slopeScale > overwhelming && -fall > mostGrowth {
		q.slopeScale, q.potential = q.slopeScale-fall, q.potential+fall
		if last := len(probe.X) - 1; counted {
			q.integrate(func(k int) float64 { return q.slopes[k] * probe.Diffusion[last] / -probe.Drift[last] })
		}
		return true
	}
	if -lowest*h > mostGrowth*faintest {
		if shortest {
			q.panels = mostQuadraturePanels // no unit gets past here
		}
		return false
	}
	q.Factor(probe, h)
	worst, size, gain := 0.0, 0.0, math.Exp(-q.slopeScale)
	for k := range q.slopes {
		w := q.trial[k][:]
		copy(w, q.sources[k][:])
		q.Solve(w, gain, q.slopes[k])
		if k == 0 {
			size, _ = equations.Extremes(w)
		}
		if miss := equations.Tail(w); miss != 0 {
			worst = max(worst, miss/(math.Abs(size)*max(q.sizes[k], largest(q.sources[k][:]))))
		}
	}
	// A drift that crosses zero is known there only to the rounding of x, and so is noise that fades.
	change := highest - lowest + (strongest-faintest)/h
	blur := 4e-16 * max(math.Abs(from), math.Abs(to)) * change / max(faintest, h*lowest)
	if converged := worst <= quadratureTol+min(blur, 1e-6); converged {
		q.err = max(q.err, worst)
	} else if !shortest {
		return false
	}
	if counted {
		q.integrate(func(k int) float64 { return h * vec.Dot(q.trial[k][:], probe.Rule.Weights) })
	}
	unit := math.Abs(q.trial[0][len(probe.X)-1])
	for k := range q.slopes {
		q.slopes[k], q.sizes[k] = q.trial[k][len(probe.X)-1]/unit, max(q.sizes[k], largest(q.sources[k][:]))
	}
	q.slopeScale, q.potential = q.slopeScale+math.Log(unit), q.potential+fall
	q.err += 2e-16 * math.Abs(q.slopeScale)
	return true
}

// integrate adds to the integrals parts that are in the units of the slopes.
func (q *quadrature) integrate(part func(k int) float64) {
	scale := max(q.integralScale, q.slopeScale)
	for k := range q.integrals {
		q.integrals[k] = q.integrals[k]*math.Exp(q.integralScale-scale) + part(k)*math.Exp(q.slopeScale-scale)
	}
	q.integralScale = scale
}
