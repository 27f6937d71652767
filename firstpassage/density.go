package firstpassage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// DensityOptions set what Density computes.
type DensityOptions struct {
	Times []float64 // since the last spike, in any order
	// Tol is the error allowed in the survival, and in the density relative to its peak. The default is 1e-6.
	Tol float64
	// Grid fixes the number of nodes, which is otherwise chosen for Tol.
	Grid int
}

// A Distribution is that of the interval between spikes.
type Distribution struct {
	Samples []Sample // one for each time
	// X and Stationary give the density of the state, over the time spent outside the refractory period.
	// They are nil if Approximate is set.
	X, Stationary []float64
	// Approximate says that no grid could resolve the noise. The samples are then those of the shifted
	// gamma distribution that has the right mean, CV and skewness, and their errors are NaN.
	Approximate bool
	Converged   bool
	Warnings    []string
}

// A Sample holds the distribution at one time. The hazard is NaN where it cannot be resolved.
type Sample struct {
	Time                      float64
	Density, Survival, Hazard float64
	DensityError              float64
	SurvivalError             float64
}

const mostTimes = 100_000

// Density solves the forward equation.
func (n *Neuron) Density(ctx context.Context, o DensityOptions) (*Distribution, error) {
	moments, err := n.Moments()
	if err := invalid.First(err, invalid.UnlessBetween("the number of times", len(o.Times), 1, mostTimes)); err != nil {
		return nil, err
	}
	ends, _ := n.pop.ReadEnds(n.ends.Scalars(n.symbols))
	var since []float64
	for _, t := range o.Times {
		if err := invalid.UnlessNonNegative("a time", t); err != nil {
			return nil, err
		}
		since = append(since, max(t-ends.Refractory, 0))
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(since)))
	n.probe.Across(n.symbols, ends.Reset, n.probe.Ceiling(n.symbols, ends))
	if slices.Max(n.probe.Diffusion) == 0 {
		return noiseless(moments, o.Times), nil
	}
	tol, slip := cmp.Or(o.Tol, 1e-6), 0.0
	if n.pop.Domain == model.Circle {
		slip = n.slipError(ends, moments.Mean, tol)
	}
	options := fokkerplanck.EscapeOptions{Times: sorted, Tol: o.Tol, Grid: o.Grid}
	// A refractory time that dwarfs the passage leaves too few digits of its mean.
	mean := moments.Mean - ends.Refractory
	if slip < tol/100 && mean*tol*min(moments.CV, 1) > 10*moments.Mean*moments.Error {
		options.Mean, options.CV = mean, moments.CV*moments.Mean/mean
	}
	e, err := fokkerplanck.Escape(ctx, n.set.Model, options)
	if errors.Is(err, fokkerplanck.ErrTooSharp) && moments.CV < 1.001 {
		return matched(moments, o.Times), nil
	} else if err != nil {
		return nil, err
	}
	d := &Distribution{X: e.X, Stationary: e.Stationary, Converged: e.Converged}
	for i, t := range o.Times {
		k, _ := slices.BinarySearch(sorted, since[i])
		d.Samples = append(d.Samples, Sample{t, e.Density[k], e.Survival[k], e.Hazard[k], e.DensityError[k], e.SurvivalError[k]})
	}
	if e.MomentError > 0 {
		d.Warnings = []string{fmt.Sprintf(
			"the interval density does not give the exact mean and CV, so it may have errors of %.2g of its peak", e.Error)}
	} else if !e.Converged {
		d.Warnings = []string{fmt.Sprintf("the interval density misses the tolerance, with errors of up to %.2g of its peak", e.Error)}
	}
	if n.pop.Domain == model.Circle {
		d.X, d.Stationary = nil, nil // they are those of the unrolled angle
		d.allowForSlips(slip, moments.Mean, tol)
	}
	return d, nil
}

// noiseless has all its mass at the mean.
func noiseless(m Moments, times []float64) *Distribution {
	d := &Distribution{Converged: true}
	for _, t := range times {
		s := Sample{Time: t, Survival: 1}
		if t >= m.Mean {
			s.Survival, s.Hazard = 0, math.NaN()
		}
		d.Samples = append(d.Samples, s)
	}
	return d
}

// matched is exact in both limits of weak noise: normal above threshold, and exponential below it.
func matched(m Moments, times []float64) *Distribution {
	d := &Distribution{Approximate: true, Warnings: []string{
		"the noise is too weak for a grid, so the interval density is approximated from its first three moments",
	}}
	shape, spread := 4/(m.Skewness*m.Skewness), m.CV*m.Mean
	if math.Abs(shape-1) < 1e-6 {
		shape = 1
	}
	for _, t := range times {
		s := Sample{Time: t, Survival: 1, DensityError: math.NaN(), SurvivalError: math.NaN()}
		z := min((t-m.Mean)/spread, 1e6)
		switch x := shape + z*math.Sqrt(shape); {
		case shape == 1 && m.CV > 1-1e-6 && t > 0:
			s.Survival = math.Exp(-t * m.Rate)
			s.Density = s.Survival * m.Rate
		case shape > 1e6: // Edgeworth's first term, since the gamma functions lose digits
			bell := distuv.UnitNormal.Prob(z)
			s.Density = max(bell*(1+m.Skewness*z*(z*z-3)/6)/spread, 0)
			s.Survival = min(max(distuv.UnitNormal.Survival(z)+bell*m.Skewness*(z*z-1)/6, 0), 1)
		case x > 0:
			s.Density = distuv.Gamma{Alpha: shape, Beta: 1}.Prob(x) * math.Sqrt(shape) / spread
			s.Survival = mathext.GammaIncRegComp(shape, x)
		}
		s.Hazard = s.Density / s.Survival
		d.Samples = append(d.Samples, s)
	}
	return d
}

// Times returns points that span nearly all of the distribution, closest where it changes fastest.
// It returns none if the mean is infinite.
func (m Moments) Times(points int) []float64 {
	if !(m.Mean < 1e300) {
		return nil
	}
	spread := max(m.CV, 1e-12) * m.Mean
	from, to, times := max(m.Mean-6*spread, 0), m.Mean+6*spread, make([]float64, points)
	for i := range times {
		fraction := float64(i) / float64(max(points-1, 1))
		if m.CV > 0.4 {
			fraction = math.Pow(fraction, 1.5+m.CV)
		}
		times[i] = from + fraction*(to-from)
	}
	return times
}
