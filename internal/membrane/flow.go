package membrane

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A Flow evaluates one neuron without its noise. It serves one goroutine, and is an ode.System.
type Flow struct {
	Stimulus float64

	neuron                                         *Neuron
	symbols                                        []float64
	derivatives, jacobian, conductance, timeSlopes *expr.Machine
	frozen                                         *mat.Dense
}

// Flow returns a flow with no stimulus.
func (n *Neuron) Flow() *Flow {
	return &Flow{
		neuron: n, symbols: slices.Clone(n.symbols),
		derivatives: n.derivatives.Machine(0), jacobian: n.jacobian.Machine(0), conductance: n.conductance.Machine(0),
		timeSlopes: n.timeSlopes.Machine(0),
	}
}

// Derivative sets dst to the rates of change of y.
func (f *Flow) Derivative(dst []float64, t float64, y []float64) {
	n := f.neuron
	f.symbols[n.set.TimeSlot()] = t
	copy(n.set.Observed(f.symbols), y)
	copy(dst, f.derivatives.Scalars(f.symbols))
	dst[n.Voltage] += n.Gain * f.Stimulus
}

// Target is the voltage that the neuron would reach if its gates stayed as they are: (I + Σ g E) / Σ g.
// It is NaN where that sum is not positive.
func (f *Flow) Target(t float64, y []float64) float64 {
	slopes, at := make([]float64, len(y)), f.neuron.Voltage
	f.Derivative(slopes, t, y)
	if rate := f.conductance.Scalars(f.symbols)[0]; rate > 0 {
		return y[at] + slopes[at]/rate
	}
	return math.NaN()
}

// Jacobian is that at the last call of Derivative, by rows. The next call overwrites it.
func (f *Flow) Jacobian() []float64 { return f.jacobian.Scalars(f.symbols) }

// TimeSlopes are the rates at which the derivatives change with time alone, at the last call of Derivative and under
// a stimulus of some slope. Those that are not finite are given as zero.
func (f *Flow) TimeSlopes(stimulusSlope float64) []float64 {
	slopes := slices.Clone(f.timeSlopes.Scalars(f.symbols))
	slopes[f.neuron.Voltage] += f.neuron.Gain * stimulusSlope
	if !vec.Finite(slopes) {
		clear(slopes)
	}
	return slopes
}

// Norm is the largest change, relative to the variable or to its scale.
func (f *Flow) Norm(change, y []float64) (size float64) {
	for i, c := range change {
		size = max(size, math.Abs(c)/max(f.neuron.scales[i], math.Abs(y[i])))
	}
	return size
}

// StableStrain is the step times the fastest rate up to which Dormand and Prince's method is stable.
const StableStrain = 3

// StableStep is the longest explicit step near the last call of Derivative.
func (f *Flow) StableStep() float64 {
	return StableStrain / max(f.FastestRate(), 1e-6/f.neuron.Millisecond)
}

// FastestRate bounds the eigenvalues by Gershgorin's discs, with each pair of couplings balanced,
// so that the variables' units do not matter.
func (f *Flow) FastestRate() (fastest float64) {
	j, size := f.Jacobian(), len(f.neuron.Names)
	for row := range size {
		var rate float64
		for column := range size {
			rate += math.Sqrt(math.Abs(j[row*size+column])) * math.Sqrt(math.Abs(j[column*size+row]))
		}
		if rate > fastest && !math.IsInf(rate, 0) {
			fastest = rate
		}
	}
	return fastest
}

// Linearize keeps the Jacobian for Factor.
func (f *Flow) Linearize() {
	size := len(f.neuron.Names)
	f.frozen = mat.NewDense(size, size, slices.Clone(f.Jacobian()))
}

// Factor returns a function that replaces x by (I - h·J)⁻¹ x, or by NaN if there is no such vector.
func (f *Flow) Factor(_ int, h float64) func(x []float64) {
	var shifted mat.Dense
	shifted.Scale(-h, f.frozen)
	a, pivots := shifted.RawMatrix(), make([]int, len(f.neuron.Names))
	for i := range pivots {
		a.Data[i*a.Stride+i]++
	}
	regular := lapack64.Getrf(a, pivots)
	return func(x []float64) {
		if !regular {
			vec.Fill(x, math.NaN())
			return
		}
		lapack64.Getrs(blas.NoTrans, a, blas64.General{Rows: len(x), Cols: 1, Stride: 1, Data: x}, pivots)
	}
}

// Rest returns the stable equilibrium that the neuron nears from a state, under the flow's stimulus at time zero.
// It reports false if it finds none, and then returns any unstable one that it met.
func (f *Flow) Rest(from []float64) ([]float64, bool) {
	y, change := slices.Clone(from), make([]float64, len(from))
	f.Derivative(change, 0, y)
	// Ever longer implicit steps follow the flow at first, and end as Newton's method.
	h := min(f.StableStep(), f.neuron.Millisecond) / 3
	for long := 1e4 * h; ; h *= 2 {
		f.Derivative(change, 0, y)
		f.Linearize()
		f.Factor(0, h)(change)
		floats.Scale(h, change)
		if floats.Add(y, change); !vec.Finite(y) || h > 1e14*long {
			return nil, false
		}
		if h > long && f.Norm(change, y) < 1e-12 {
			var eigen mat.Eigen
			stable := vec.Finite(f.frozen.RawMatrix().Data) && eigen.Factorize(f.frozen, mat.EigenNone) &&
				!slices.ContainsFunc(eigen.Values(nil), func(z complex128) bool { return real(z) > 0 })
			return y, stable
		}
	}
}

// CheckStart refuses a state at which a derivative is not finite.
func (n *Neuron) CheckStart(y []float64) error {
	slopes := make([]float64, len(y))
	n.Flow().Derivative(slopes, 0, y)
	for i, slope := range slopes {
		if math.IsNaN(slope) || math.IsInf(slope, 0) {
			return invalid.Errorf("the derivative of %s is %g at the start, where %s = %g: change the start or the parameters; "+
				"x/(exp(x) - 1) is safe as 1/exprel(x)", n.Names[i], slope, n.Names[n.Voltage], y[n.Voltage])
		}
	}
	return nil
}

// Resting returns the neuron's rest with no stimulus, or its initial values and false if it has no stable one.
func (n *Neuron) Resting() (y []float64, rests bool, err error) {
	if rest, ok := n.Flow().Rest(n.Initial); ok {
		return rest, true, nil
	}
	return n.Initial, false, n.CheckStart(n.Initial)
}

// Margin is how far below its level a noisy voltage should fall before it can fire again:
// a quarter of the way to its initial value or its equilibrium, whichever is further.
func (n *Neuron) Margin() float64 {
	distance := math.Abs(n.Level - n.Initial[n.Voltage])
	if rest, _ := n.Flow().Rest(n.Initial); rest != nil {
		distance = max(distance, math.Abs(n.Level-rest[n.Voltage]))
	}
	if scale := n.scales[n.Voltage]; distance < 1e-9*scale {
		distance = scale
	}
	return distance / 4
}

// Rearm is the level itself unless the neuron has a noise of its own, and then the margin below it.
func (n *Neuron) Rearm() float64 {
	if n.Noisy {
		return n.Level - n.Margin()
	}
	return n.Level
}
