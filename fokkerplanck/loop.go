package fokkerplanck

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// An instantLoop solves for means and rates that depend on one another at the same instant,
// as when a firing rate enters a drift.
type instantLoop struct {
	flow         *flow
	gap, shifted []float64
	factors      *linalg.Band[float64]
}

func newInstantLoop(f *flow) *instantLoop {
	looped := false
	for _, pop := range f.populations {
		looped = looped || slices.ContainsFunc(f.Uses(pop.Means...), func(i int) bool { return i < f.FirstVariable })
		for _, other := range f.populations {
			looped = looped || other.Fires && slices.Contains(f.Uses(pop.Drift, pop.Noise), other.Rate())
		}
	}
	if !looped {
		return nil
	}
	return &instantLoop{flow: f, gap: make([]float64, f.FirstVariable), shifted: make([]float64, f.FirstVariable)}
}

// gaps sets dst to what the densities give, less the present means and rates.
func (l *instantLoop) gaps(dst, y []float64) {
	f := l.flow
	vec.Affine(dst, -1, f.observed(), 0)
	for i, g := range f.grids {
		g.apply(nil, f.outputs, 0, f.symbols, f.density(y, i))
		for k, output := range g.Outputs {
			dst[output] += g.share * f.outputs[k]
		}
	}
}

// settle runs Newton's method from the last values, with the last Jacobian for as long as it serves.
// If there is no solution it leaves NaN.
func (l *instantLoop) settle(y []float64) {
	fields := l.flow.observed()[:len(l.gap)]
	if math.IsNaN(vec.Sum(fields)) {
		clear(fields)
		l.factors = nil
	}
	last := math.Inf(1)
	for iteration := range 30 {
		l.gaps(l.gap, y)
		if l.factors == nil || iteration >= 4 {
			l.differentiate(fields, y)
		}
		l.factors.Solve(l.gap)
		vec.AddScaled(fields, fields, -1, l.gap)
		size := floats.Norm(l.gap, 1) / (1 + floats.Norm(fields, 1))
		if size < 1e-13 || size < 1e-10 && size > last/2 {
			return
		}
		last = size
	}
	vec.Fill(fields, math.NaN())
}

func (l *instantLoop) differentiate(fields, y []float64) {
	n := len(fields)
	rows := make([]float64, n*n)
	for j, value := range fields {
		step := 1e-7 * (1 + math.Abs(value))
		fields[j] += step
		l.gaps(l.shifted, y)
		fields[j] = value
		for i := range n {
			rows[i*n+j] = (l.shifted[i] - l.gap[i]) / step
		}
	}
	l.factors = linalg.FactorDense(n, rows)
}
