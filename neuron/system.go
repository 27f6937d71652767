package neuron

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// leastShare is the share of a value that a scale is never below, so that the tolerance stays well above rounding.
// It rises more slowly than the tolerance falls, so that each run is still tighter than the last.
func leastShare(tol float64) float64 { return 0.1 * math.Sqrt(tightest/tol) }

// A factorisation and a search for eigenvalues cost about so many evaluations of the equations, and a solve one.
const factorWork, eigenWork = 4, 30

// A system is the neuron as the integrator sees it: on a clock of its own, and with each variable measured against
// the range that it covers. So no unit, of time or of a variable, has any effect on the steps.
type system struct {
	*membrane.Flow
	voltage int
	// The integrator's time counts from the origin. Inputs are read within the piece, so never across a jump.
	origin float64
	piece  struct{ from, to float64 }
	line   piece

	lowest, highest []float64 // of each variable so far
	expected        []float64 // the range that it covered in the run before
	leastShare      float64
	// noise is a scale below which rounding in other variables would drown an error. Growing marks the variables
	// that grow in proportion to themselves, whose errors count beside their present value.
	noise   []float64
	growing []bool

	longest, stable float64   // steps: the longest that is wanted, and the last that was found stable
	caution         float64   // the share of the stable step that is used
	step            float64   // the last that was taken
	t               float64   // of the last evaluation
	y, slopes       []float64 // at that time; the integrator owns them
	drifts          []float64
	evaluations     int
}

func (s *system) Derivative(dst []float64, t float64, y []float64) {
	s.t, t = t, min(max(s.origin+t, s.piece.from), s.piece.to)
	s.Stimulus, s.y, s.slopes = s.line.at(t), y, dst
	s.evaluations++
	s.Flow.Derivative(dst, t, y)
}

// Linearize also keeps how the slopes change with time. Without that, implicit steps under a changing input lose
// their order.
func (s *system) Linearize() {
	s.Flow.Linearize()
	s.drifts = append(s.drifts[:0], s.TimeSlopes(s.line.slope)...)
}

// Factor treats time as one more variable, whose slope is one. So x must be a slope, unless nothing drifts.
func (s *system) Factor(slot int, h float64) func(x []float64) {
	solve := s.Flow.Factor(slot, h)
	s.evaluations += factorWork
	return func(x []float64) {
		s.evaluations++
		vec.AddScaled(x, x, h, s.drifts)
		solve(x)
	}
}

// scale is the size against which a variable's error is measured. It is zero for one that has always been zero.
func (s *system) scale(i int, y float64) float64 {
	covered := max(s.highest[i]-s.lowest[i], s.expected[i])
	if s.growing[i] {
		covered = min(covered, math.Abs(y))
	}
	if covered == 0 && s.lowest[i] == 0 {
		return s.noise[i]
	}
	return max(covered, s.leastShare*math.Abs(y), s.noise[i])
}

func (s *system) Norm(change, y []float64) (size float64) {
	for i, c := range change {
		if scale := s.scale(i, y[i]); scale != 0 {
			size = max(size, math.Abs(c)/scale)
		} else {
			size += 0 * c // only a NaN counts
		}
	}
	return size
}

func (s *system) cover(y []float64) {
	for i, value := range y {
		if value < s.lowest[i] {
			s.lowest[i] = value
		} else if value > s.highest[i] {
			s.highest[i] = value
		}
	}
}

// StableStep is called every few steps, so it also renews the scales that come from the Jacobian.
func (s *system) StableStep() float64 {
	jacobian, size := s.Jacobian(), len(s.y)
	for i := range size {
		row, moved := jacobian[i*size:][:size], 0.0
		for j, slope := range row {
			moved += math.Abs(slope * s.y[j])
		}
		s.noise[i] = s.leastShare * moved * min(s.step, 1/math.Abs(row[i]))
		if !(s.noise[i] < math.MaxFloat64) {
			s.noise[i] = 0
		}
		s.growing[i] = row[i] > 0 && math.Abs(s.slopes[i]-row[i]*s.y[i]) < math.Abs(s.slopes[i])/2
	}
	s.stable = s.caution * min(membrane.StableStrain/s.FastestRate(), s.longest)
	return s.stable
}

// unstableRate is the size of the fastest eigenvalue whose mode grows much within a time, or zero.
func (s *system) unstableRate(time float64) (rate float64) {
	// Eigenvalues are uncertain by a share of the largest.
	const uncertainty = 1e-13
	var eigen mat.Eigen
	s.evaluations += eigenWork
	jacobian, size := slices.Clone(s.Jacobian()), len(s.lowest)
	if !vec.Finite(jacobian) || !eigen.Factorize(mat.NewDense(size, size, jacobian), mat.EigenNone) {
		return 0
	}
	least := max(1/time, uncertainty*s.FastestRate())
	for _, value := range eigen.Values(nil) {
		if real(value) > least {
			rate = max(rate, cmplx.Abs(value))
		}
	}
	return rate
}
