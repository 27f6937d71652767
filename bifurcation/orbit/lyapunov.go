package orbit

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/ode"
	"github.com/spikeflux/spikeflux/internal/timeseries"
)

// A stretching follows a small change across a trajectory, and records how much it grows in equal spans of time.
// The direction along the trajectory is left out, so the rate is positive in chaos, zero on a torus, and negative on a cycle.
type stretching struct {
	*walker
	interval  float64
	direction []float64
	growths   []float64 // as logarithms
	furthest  float64   // that the trajectory had gone before
	aligning  int       // the spans still to be left out
}

func (w *walker) newStretching() *stretching {
	return &stretching{walker: w, interval: w.turnTime(), aligning: 16, furthest: w.growth.furthest}
}

// extend measures until there are so many spans, or patience runs out.
func (s *stretching) extend(spans int, until patience) error {
	var tape ode.Tape
	for len(s.growths) < spans && s.work() < until.work && s.t < until.time && !s.runsAway() {
		if s.direction == nil {
			s.direction = s.flow.Nudge(s.x, 0)
		}
		step := differenceStep(s.flow, s.x)
		flow, start := s.flow, plus(s.x, step, s.direction)
		changed, err := s.advance(dynamics.Leg{Time: s.interval, Tape: &tape})
		if err != nil {
			return err
		}
		_, observed := s.flow.Slope(s.x)
		s.growth.visit(observed)
		if s.growth.endStride(s.t); changed {
			s.direction, s.aligning = nil, max(s.aligning, 8)
			continue
		}
		end, err := flow.Advance(s.ctx, start, dynamics.Leg{Time: s.interval, Tape: &tape, Replay: true})
		if errors.Is(err, dynamics.ErrDerailed) || err == nil && !flow.Smooth() {
			end, err = flow.Advance(s.ctx, start, dynamics.Leg{Time: s.interval})
		}
		if err != nil {
			return err
		}
		slope, _ := flow.Slope(s.x)
		change := across(plus(end, -1, s.x), slope)
		flow.Conserve(change)
		size := length(change)
		if s.direction = nil; size > 0 {
			s.direction = scaled(1/size, change)
		}
		if s.aligning--; s.aligning < 0 {
			s.growths = append(s.growths, math.Log(max(size, 1e-16)/step))
		}
		s.report(max(float64(len(s.growths))/float64(spans), s.work()/until.work))
	}
	s.section = nil
	return nil
}

// exponent is the rate of growth and its standard error.
func (s *stretching) exponent() (rate, se float64) {
	mean, se := timeseries.Mean(s.growths)
	if len(s.growths) == 0 || math.IsInf(mean, 0) {
		mean, se = math.NaN(), math.NaN()
	}
	return mean / s.interval, se / s.interval
}

// chaotic reports whether the growth is far beyond chance, and goes on to the end, on a trajectory that stays bounded.
func (s *stretching) chaotic() bool {
	const leastGrowth = 12                  // e-folds, more than shear or a passing transient gives
	if s.growth.furthest > 100*s.furthest { // nearby trajectories also part on the way to infinity
		return false
	}
	rate, se := s.exponent()
	last := s.growths[len(s.growths)*3/4:]
	return rate > 5*se && floats.Sum(s.growths) > leastGrowth && stat.Mean(last, nil) > rate*s.interval/3
}

// bounded reports whether the change has neither grown nor shrunk over the second half of the spans.
func (s *stretching) bounded() bool {
	if len(s.growths) < 200 {
		return false
	}
	sizes := floats.CumSum(make([]float64, len(s.growths)), s.growths)
	third, fourth := sizes[len(sizes)/2:len(sizes)*3/4], sizes[len(sizes)*3/4:]
	return math.Abs(stat.Mean(third, nil)-stat.Mean(fourth, nil)) < 0.5
}

// fillsCurve reports whether the crossings of a section keep to a closed curve and fill it. Later ones then fall
// between the first as closely as earlier ones did, and more closely the more there are.
func (s *section) fillsCurve() bool {
	n := len(s.crossings) / 4
	if n < 50 || s.back(0).reach < smallestCycle {
		return false
	}
	// closeness is the median distance from some crossings to the nearest of the first few.
	closeness := func(some []crossing, first int) float64 {
		var nearest []float64
		for _, c := range some {
			least := math.Inf(1)
			for _, other := range s.crossings[:first] {
				least = min(least, distance(c.x, other.x))
			}
			nearest = append(nearest, least)
		}
		slices.Sort(nearest)
		return nearest[len(nearest)/2]
	}
	early, late := closeness(s.crossings[n:2*n], n), closeness(s.crossings[3*n:], n)
	return late < 3*early && late < closeness(s.crossings[3*n:], n/10)/2 && late > 1e-6*s.back(0).reach
}
