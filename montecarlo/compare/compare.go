// Package compare measures how finite networks approach the infinite one.
package compare

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/timeseries"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/montecarlo"
)

// Options set what Run compares. All but Sizes and Time may be left zero.
type Options struct {
	Sizes     []int   // units in each population
	Time      float64 // recorded, after the transient
	Transient float64
	Start     model.Start
	// Tol and Grid are those of fokkerplanck.Options.
	Tol  float64
	Grid int
	// Step and Threads are those of montecarlo.Options. Each size gets a seed of its own from Seed.
	Step    float64
	Threads int
	Seed    uint64
	// Progress is told the fraction done.
	Progress func(fraction float64)
}

// A Comparison sets finite networks beside the infinite one.
type Comparison struct {
	Infinite *fokkerplanck.Evolution
	// Rates are the infinite populations' firing rates: the long-run means where the recorded time fixes
	// those, as at an equilibrium or on a cycle, and otherwise the means over it.
	Rates []Rate
	// Limits carry the finite rates to infinite size along rate = limit + c/size, with standard errors.
	// A finite network's rate is truly shifted by such a term, so these are what should agree with Rates.
	// They need two sizes.
	Limits []Rate
	// Fields names the mean fields that distances are measured in.
	Fields []string
	Finite []Finite // by rising size
	// Exponent is the power of the size that fits the distances: -1/2 at a stable equilibrium. It needs two sizes.
	Exponent, ExponentSE float64
	// Prefactor is the distance that the fit gives at a size of one.
	Prefactor float64
	Warnings  []string
}

// A Rate is NaN for a population that never fires.
type Rate struct{ Value, Error float64 }

// A Finite is one network and its gap from the infinite one.
type Finite struct {
	Size    int
	Network *montecarlo.Network
	// Distance is the root mean square, over time and fields, of the gap to the nearest point of the infinite
	// orbit, so that a drift of phase along a cycle does not count. For a model that depends on t,
	// it is the gap at the same time.
	Distance, DistanceSE float64
}

const (
	mostSizes = 100
	bins      = 60
)

// Run solves the infinite system and simulates each size, all from the same start.
func Run(ctx context.Context, m *model.Model, o Options) (*Comparison, error) {
	sizes := slices.Compact(slices.Sorted(slices.Values(o.Sizes)))
	set, err := equations.Compile(m)
	if err := invalid.First(err, invalid.UnlessBetween("the number of sizes", len(sizes), 1, mostSizes)); err != nil {
		return nil, err
	}
	work := 0.0
	for _, size := range sizes {
		if err := montecarlo.Check(m, o.network(size)); err != nil {
			return nil, err
		}
		work += float64(size)
	}
	c := &Comparison{}
	fields := meanFields(set)
	for _, i := range fields {
		c.Fields = append(c.Fields, set.Observables[i])
	}
	// Close samples keep the corners of the sampled orbit from counting as a gap.
	sample := max(min(0.1, o.Time/1000), o.Time/100_000)
	c.Infinite, err = fokkerplanck.Evolve(ctx, m, fokkerplanck.Options{
		Time: o.Time, Transient: o.Transient, Start: o.Start, Tol: o.Tol, Grid: o.Grid, Sample: sample,
	})
	if err != nil {
		return nil, err
	}
	c.Warnings = slices.Clone(c.Infinite.Warnings)
	for _, p := range c.Infinite.Populations {
		c.Rates = append(c.Rates, infiniteRate(c.Infinite, p, !set.UsesTime()))
	}
	orbit, done := newOrbit(c.Infinite, fields), 0.0
	for _, size := range sizes {
		options := o.network(size)
		if o.Progress != nil {
			options.Progress = func(fraction float64) { o.Progress((done + fraction*float64(size)) / work) }
		}
		network, err := montecarlo.Simulate(ctx, m, options)
		if err != nil {
			return nil, err
		}
		done += float64(size)
		meanSquare, se := timeseries.Mean(orbit.squaredGaps(network, set.UsesTime()))
		c.Finite = append(c.Finite, Finite{size, network, math.Sqrt(meanSquare), se / (2 * math.Sqrt(meanSquare))})
		for _, warning := range network.Warnings {
			c.Warnings = append(c.Warnings, fmt.Sprintf("with size %d, %s", size, warning))
		}
	}
	c.fit()
	for i := range c.Rates {
		c.Limits = append(c.Limits, c.limit(i))
	}
	return c, ctx.Err()
}

// network gives each size its own noise; shared noise would make their errors move together.
func (o Options) network(size int) montecarlo.Options {
	return montecarlo.Options{
		Size: size, Time: o.Time, Transient: o.Transient, Start: o.Start, FillInterval: true, Step: o.Step,
		Threads: o.Threads, Bins: bins,
		Seed: random.Stream{Seed: o.Seed, ID: math.MaxUint32}.Sequence(uint64(size)).Uint64(),
	}
}

// meanFields lists the means and variables. Rates stand in only if there are none, since their
// fluctuations depend on how finely they are sampled.
func meanFields(set *equations.Set) []int {
	var fields, rates []int
	for _, p := range set.Populations {
		fields, rates = append(fields, p.Outputs[:len(p.Means)]...), append(rates, p.Outputs[len(p.Means):]...)
	}
	for i := set.FirstVariable; i < len(set.Observables); i++ {
		fields = append(fields, i)
	}
	if fields == nil {
		return rates
	}
	return fields
}

func infiniteRate(e *fokkerplanck.Evolution, p fokkerplanck.Population, autonomous bool) Rate {
	at := slices.IndexFunc(e.Series, func(s fokkerplanck.Series) bool { return s.Name == p.RateName })
	if at < 0 {
		return Rate{math.NaN(), math.NaN()}
	}
	values := e.Series[at].Values
	whole, quarter := timeseries.TaperedMean(values), len(values)/4
	doubt := max(math.Abs(timeseries.TaperedMean(values[quarter:])-whole), math.Abs(timeseries.TaperedMean(values[:3*quarter])-whole))
	if autonomous && doubt < 1e-4*math.Abs(whole) {
		return Rate{whole, doubt + e.Series[at].Error}
	}
	return Rate{p.Rate, p.RateError}
}

// fit weights all sizes alike, since their relative errors are, and carries those errors to the slope.
func (c *Comparison) fit() {
	c.Exponent, c.ExponentSE, c.Prefactor = math.NaN(), math.NaN(), math.NaN()
	if len(c.Finite) < 2 {
		return
	}
	var x, y []float64
	for _, f := range c.Finite {
		x, y = append(x, math.Log(float64(f.Size))), append(y, math.Log(f.Distance))
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	c.Exponent, c.Prefactor = slope, math.Exp(intercept)
	centre, variance := stat.PopMeanVariance(x, nil)
	c.ExponentSE = 0
	for i, f := range c.Finite {
		c.ExponentSE = math.Hypot(c.ExponentSE, (x[i]-centre)/(variance*float64(len(x)))*f.DistanceSE/f.Distance)
	}
}

func (c *Comparison) limit(population int) Rate {
	var x, y, weights []float64
	for _, f := range c.Finite {
		p := f.Network.Populations[population]
		x, y, weights = append(x, 1/float64(f.Size)), append(y, p.Rate), append(weights, 1/(p.RateSE*p.RateSE))
	}
	if len(x) < 2 {
		return Rate{math.NaN(), math.NaN()}
	}
	centre, variance := stat.PopMeanVariance(x, weights)
	var covariance float64
	for i, weight := range weights {
		covariance += weight * (x[i] - centre) * y[i] / floats.Sum(weights)
	}
	return Rate{stat.Mean(y, weights) - centre*covariance/variance, math.Sqrt((1 + centre*centre/variance) / floats.Sum(weights))}
}
