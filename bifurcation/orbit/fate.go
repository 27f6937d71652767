package orbit

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/model"
)

// A fate is where a trajectory has settled. An aperiodic one has kind Undecided until it has been measured.
type fate struct {
	kind Kind
	flow dynamics.Flow
	p, x []float64
	// At an equilibrium:
	observed []float64
	leading  complex128
	// On a cycle:
	cycle *cycle
	// course is one period of that, or the last stretch of an aperiodic trajectory.
	course *dynamics.Course
	// Of an aperiodic trajectory: whether it may be a slow transient, and a guess at a short cycle within it.
	doubtful bool
	within   *loop
	// margin is that by which a noiseless unit fires, where it is needed.
	margin float64
}

func (f *fate) start() model.Start {
	f.flow.Set(f.p)
	return model.Start{State: f.flow.Save(f.x)}
}

// signature is a few numbers that tell attractors apart: the mean and the spread of each observable, over its scale.
func signature(course *dynamics.Course, scales dynamics.Scales) (means, spreads []float64) {
	for i := range course.Values[0] {
		mean, spread := course.Moments(i)
		means, spreads = append(means, mean/scales.Unit(i)), append(spreads, spread/scales.Unit(i))
	}
	return means, spreads
}

// alike reports whether two courses have the same means and spreads, to a fraction of the spreads.
func alike(a, b *dynamics.Course, scales dynamics.Scales, fraction float64) bool {
	means, spreads := signature(a, scales)
	otherMeans, otherSpreads := signature(b, scales)
	for i, mean := range means {
		magnitude := scales.Magnitude(i, mean*scales.Unit(i)) / scales.Unit(i)
		allowed := fraction*(spreads[i]+otherSpreads[i]+slices.Max(spreads)/5) + 10*roughTol*magnitude + roughTol/10
		if math.Abs(mean-otherMeans[i]) > allowed || math.Abs(spreads[i]-otherSpreads[i]) > allowed {
			return false
		}
	}
	return true
}

func (f *fate) alike(other *fate, fraction float64) bool {
	return alike(f.course, other.course, f.flow.Scales().Least(other.flow.Scales()), fraction)
}

func sameObserved(a, b []float64, scales dynamics.Scales) bool {
	for i, value := range a {
		magnitude := scales.Magnitude(i, max(math.Abs(value), math.Abs(b[i])))
		if !(math.Abs(value-b[i]) <= 1e-3*magnitude+3*roughTol*scales.Unit(i)) {
			return false
		}
	}
	return true
}

func (f *fate) onContinuum() bool { return f.kind == Equilibrium && f.leading == 0 }

// same reports whether two fates at the same parameters are one attractor. Equilibria on a continuum count as one.
func (f *fate) same(other *fate) bool {
	switch {
	case f.kind == Equilibrium || other.kind == Equilibrium:
		return f.kind == other.kind && (f.onContinuum() && other.onContinuum() ||
			sameObserved(f.observed, other.observed, f.flow.Scales().Least(other.flow.Scales())))
	case f.kind == Cycle || other.kind == Cycle:
		return f.kind == other.kind && math.Abs(f.cycle.period()/other.cycle.period()-1) < 0.01 && f.alike(other, 0.03)
	}
	return f.alike(other, 0.2)
}
