package fokkerplanck

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/ode"
	"github.com/spikeflux/spikeflux/model"
)

// EscapeOptions set what Escape computes.
type EscapeOptions struct {
	Times []float64 // since the start, rising
	// Tol is the error allowed in the survival, and in the density relative to its peak. The default is 1e-6.
	Tol float64
	// Grid fixes the number of nodes, which is otherwise chosen for Tol.
	Grid int
	// Mean and CV are those of the time to escape, if they are known by another method. The grid must then give them too.
	Mean, CV float64
}

// Escapes describe when units that start at the reset first reach the threshold.
type Escapes struct {
	// At each time: the density of that moment, and the chance that it is still to come.
	Density, Survival           []float64
	DensityError, SurvivalError []float64
	// Hazard is the density over the survival. It is NaN where it has lost all but two digits.
	Hazard []float64
	// X and Stationary give the density of units that start again after each escape, less the refractory ones.
	X, Stationary []float64
	// Error is the largest, measured as Tol is. Converged says that it met Tol.
	Error     float64
	Converged bool
	// MomentError is the part of Error that the check against the Mean and CV of the options showed.
	MomentError float64
}

// Escape solves the forward equation from a point at the reset, with the threshold absorbing.
// The model must be one population that fires, and depends on no mean field and not on t.
// A circle is unrolled, so that X runs up to the spike angle from some turns before it.
func Escape(ctx context.Context, m *model.Model, o EscapeOptions) (*Escapes, error) {
	o.Tol = cmp.Or(o.Tol, 1e-6)
	p, err := newEscapeProblem(m, o)
	if err != nil {
		return nil, err
	}
	plan, err := p.firstPlan(Options{Tol: o.Tol, Grid: o.Grid}, p.Symbols())
	if err != nil {
		return nil, err
	}
	coarse, err := p.escape(ctx, plan, o)
	for last := math.Inf(1); err == nil; last = coarse.Error {
		plan = p.refined(plan, 10)
		var fine *escapePass
		if fine, err = p.escape(ctx, plan, o); err != nil {
			break
		}
		if o.Grid > 0 {
			return coarse.judged(fine, 1.5, o.Tol), nil
		}
		if fine.judged(coarse, 1, o.Tol); fine.Converged || !(fine.Error < last/2) || p.atLimit(plan) {
			return &fine.Escapes, nil
		}
		coarse = fine
	}
	return nil, err
}

func newEscapeProblem(m *model.Model, o EscapeOptions) (*problem, error) {
	set, err := compile(m, o.Grid)
	if err := invalid.First(err, invalid.UnlessBetween("tol", o.Tol, 1e-12, 0.1)); err != nil {
		return nil, err
	}
	lone, err := set.Lone()
	if err != nil || len(set.Derivatives) > 0 || set.UsesTime() {
		return nil, invalid.Errorf("escapes need one population with a threshold, under a fixed input")
	}
	if !slices.IsSorted(o.Times) || len(o.Times) == 0 || !(o.Times[0] >= 0) || math.IsInf(o.Times[len(o.Times)-1], 0) {
		return nil, invalid.Errorf("the times must be finite, 0 or above, and rising")
	}
	periodic := lone.Domain == model.Circle
	if periodic {
		set.Unroll(lone)
	}
	p := tabulateProblem(set, movingScheme, 1)
	p.absorbing = true
	p.populations[0].limitDepth(p.Symbols(), o, periodic)
	return p, nil
}

// limitDepth sets the horizon for units that nothing holds near the reset, from how far they can get by the last time.
func (pop *population) limitDepth(symbols []float64, o EscapeOptions, periodic bool) {
	const mostWidenings = 40
	e, err := pop.endsAt(symbols)
	if err != nil {
		return // the plan reports it
	}
	probe, efolds, last := equations.NewProbe(pop.probe), equations.GridEfolds(o.Tol), o.Times[len(o.Times)-1]
	floor, confined := probe.GridFloor(symbols, e, o.Tol)
	if confined && !periodic {
		return
	}
	depth := e.Span()
	for range mostWidenings {
		probe.Across(symbols, e.Reset-depth, e.Reset)
		// The bound is that of Brownian motion under the worst coefficients.
		needed := max(-slices.Min(probe.Drift), 0)*last + math.Sqrt(4*efolds*slices.Max(probe.Diffusion)*last)
		if !(needed > depth) {
			break
		}
		depth = 1.1 * needed
	}
	if !confined || depth < e.Reset-floor {
		pop.horizon = depth
	}
}

// An escapePass is one solution at one resolution.
type escapePass struct {
	Escapes
	*flow
	peak float64
	// momentMiss is the error of the survival that the gaps from the known mean and variance imply.
	momentMiss float64
}

// A moment is the state of an escapePass at one time.
type moment struct{ t, density, survival float64 }

func (m moment) hazard() float64 { return m.density / m.survival }

// longestMean is that past which the density is taken for zero, since it nears the tinyMass.
const longestMean = 1e250

func (e *escapePass) crossing() float64 { return e.grids[0].geometry.(*interval).crossing }

func (p *problem) escape(ctx context.Context, plan resolution, o EscapeOptions) (*escapePass, error) {
	f := p.newFlow(plan.layouts, p.Symbols())
	y, err := f.begin(model.Start{})
	if err != nil {
		return nil, err
	}
	if err := f.check(); err != nil {
		return nil, err
	}
	e := &escapePass{flow: f}
	mean := e.settle(o)
	f.rateScale = 1 / mean
	if first := slices.IndexFunc(o.Times, func(t float64) bool { return t > 0 }); first >= 0 && mean < 100*e.crossing() {
		f.firstWanted = min(o.Times[first], e.crossing()/2, mean/2)
	}
	in := f.newStepper(f, y, ode.Options{Tol: plan.tol})
	// Once the hazard holds still over a doubling of time, the rest is an exponential.
	check, steady := moment{t: 64 * f.StableStep()}, !(mean < longestMean)
	now := moment{survival: 1}
	for _, t := range o.Times {
		for !steady && now.t < t {
			if err := in.Advance(ctx, min(t, 2*check.t)); err != nil {
				return nil, err
			}
			if now = e.read(in); now.t >= 2*check.t {
				rest := now.survival / now.hazard()
				still := math.Abs(now.hazard()-check.hazard()) < 100*plan.tol*now.hazard() && now.t+rest > 0.9*mean
				steady = still || now.survival < 1e-20
				check = now
			}
			e.peak = max(e.peak, now.density)
		}
		fall := math.Exp(-max(now.hazard(), 0) * (t - now.t))
		if now.survival <= 0 {
			fall = 0
		}
		e.Density, e.Survival = append(e.Density, max(now.density*fall, 0)), append(e.Survival, min(max(now.survival*fall, 0), 1))
		e.Hazard = append(e.Hazard, max(now.hazard(), 0))
	}
	e.peak = max(e.peak, 0.5/mean, 1e-300)
	if !(mean < longestMean) {
		e.peak *= 1e17 // which makes the error of the density cover the rate
	}
	return e, nil
}

// settle finds the stationary density, checks the moments, and returns the mean time to escape.
func (e *escapePass) settle(o EscapeOptions) (mean float64) {
	s, rate, variance := stack{grids: e.grids}, 0.0, 0.0
	for _, g := range e.grids {
		b := newBlock(g)
		_ = b.solve(e.symbols, e.symbols) // the flow's own check has passed
		s.densities, rate = append(s.densities, b.density), rate+g.share*b.rate()
		// From the stationary density, the time that is left has the mean E[T²]/2E[T].
		left, ratio := g.geometry.(*interval).timeToEscape(b.density), 1/(b.rate()*o.Mean)
		variance += g.share * (2*left*b.rate() - 1) * ratio * ratio
	}
	if o.Mean > 0 && o.Mean < longestMean && e.populations[0].horizon == 0 {
		// These are the slopes of the survival of a normal law, which an exponential one does not exceed.
		const byMean, byVariance = 0.4, 0.12
		e.momentMiss = max(byMean*math.Abs(rate*o.Mean-1)/min(o.CV, 1), byVariance*math.Abs(variance/(o.CV*o.CV)-1))
	}
	e.X, e.Stationary = s.nodes(), s.picture(nil)
	for j := range e.Stationary {
		e.Stationary[j] /= 1 + rate*e.grids[0].geometry.(*interval).at.Refractory
	}
	return 1 / rate
}

// timeToEscape is the mean for units with some masses. Like the stationary density, it has only positive terms.
func (v *interval) timeToEscape(masses []float64) (time float64) {
	flux, density := floats.CumSum(make([]float64, v.held), masses[:v.held]), 0.0
	for j := v.held - 1; j >= 0; j-- {
		density = (density*v.frozen[downward][j] + flux[j]) / v.frozen[upward][j]
		time += density * v.volumes[j]
	}
	return time
}

func (e *escapePass) read(in stepper) moment {
	m := moment{t: in.T, density: e.observed()[e.populations[0].Rate()]}
	for i, g := range e.grids {
		m.survival += g.share * g.mass(e.density(in.Y, i))
	}
	return m
}

func (e *escapePass) judged(other *escapePass, multiple, tol float64) *Escapes {
	// Both solutions share part of the error of their steps, and of the cut at the bottom.
	unseen := max(tol/100, 1e-13)
	if e.momentMiss > tol {
		e.MomentError = min(e.momentMiss, 1)
		unseen = e.MomentError
	}
	for i := range e.Density {
		e.DensityError = append(e.DensityError, multiple*math.Abs(e.Density[i]-other.Density[i])+unseen*min(e.peak, 1000*e.Density[i])+1e-16*e.peak)
		e.SurvivalError = append(e.SurvivalError, multiple*math.Abs(e.Survival[i]-other.Survival[i])+unseen)
		e.Error = max(e.Error, e.DensityError[i]/e.peak, e.SurvivalError[i])
		if !(math.Abs(e.Hazard[i]-other.Hazard[i]) <= 0.01*e.Hazard[i]+tol*e.peak) {
			e.Hazard[i] = math.NaN()
		}
	}
	e.Converged = e.Error <= tol
	return &e.Escapes
}
