package fokkerplanck

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// A resolution is how finely one pass works.
type resolution struct {
	layouts        []layout
	tol, step      float64
	variableFloors []float64 // as in a flow
}

const firstNodes = 32

// firstPlan starts a circle coarse, and an interval as its coefficients at the start suggest.
func (p *problem) firstPlan(o Options, symbols []float64) (resolution, error) {
	plan := resolution{tol: o.Tol / 100, step: o.Step}
	for _, pop := range p.populations {
		l := layout{nodes: cmp.Or(o.Grid, firstNodes)}
		if pop.Domain == model.Interval {
			ends, err := pop.endsAt(symbols)
			profile := equations.Profile{From: ends.Reset}
			if err == nil && !p.absorbing {
				profile, err = p.StartOnInterval(pop.Population, o.Start, ends)
			}
			if err != nil {
				return plan, err
			}
			if l, err = p.firstLayout(pop, symbols, ends, profile.From, o); err != nil {
				return plan, err
			}
			if ends.Refractory == 0 || p.absorbing {
				l.ages = 0
			}
		}
		plan.layouts = append(plan.layouts, l)
	}
	return plan, nil
}

func (p *problem) firstLayout(
	pop *population, symbols []float64, e equations.Ends, lowest float64, o Options,
) (layout, error) {
	// An interval that is too deep for its span has cells so unequal that rounding spoils the steps.
	const mostShortfall, mostStretch, fewCells = 4, 1e5, 256
	l, shortfall := pop.intervalLayout(symbols, e, lowest, o.Tol, o.Grid)
	stretch := l.deepest(e) / l.length
	switch {
	case o.Grid > 0:
	case stretch > mostStretch || shortfall > mostShortfall && stretch > 100 && l.below > 4*l.nodes:
		return l, invalid.Errorf("%w", tooDeep{pop.Name, stretch, p.Describe(symbols, pop.Drift, pop.Noise)})
	case shortfall > mostShortfall:
		return l, p.tooSharp(pop, symbols)
	}
	if p.absorbing && (o.Grid > 0 || l.nodes+l.below < fewCells) {
		l = l.scaled(1.5) // the first units to arrive are a far tail
	}
	return l, nil
}

// A tooDeep error says that no grid can follow units as far as they sink. It matches ErrTooSharp.
type tooDeep struct {
	population string
	spans      float64
	parameters string
}

func (tooDeep) Is(target error) bool { return target == ErrTooSharp }

func (e tooDeep) Error() string {
	return fmt.Sprintf("the units of %s fall back by %.2g times the way from one spike to the next%s, "+
		"too far for the limit of %d nodes: strengthen the forward drift, or use a finite network",
		e.population, e.spans, e.parameters, mostNodes)
}

// refined divides the errors of the grids and of a chosen step by about gain.
func (p *problem) refined(r resolution, gain float64) resolution {
	r.layouts = slices.Clone(r.layouts)
	for i, pop := range p.populations {
		r.layouts[i] = p.finer(pop, r.layouts[i], gain)
	}
	least := 1e-15
	if slices.ContainsFunc(r.layouts, func(l layout) bool { return l.spacing != nil }) {
		least = min(r.tol, 1e-13) // rounding in an interval's stiff solves would hold the steps down
	}
	r.tol = max(r.tol/gain, least)
	return r
}

func (p *problem) atLimit(r resolution) bool {
	return slices.ContainsFunc(p.populations, func(pop *population) bool { return pop.size(r.layouts[pop.index]) >= mostNodes })
}

// A tooRough error ends a pass whose grid does not resolve a density on a circle.
type tooRough struct {
	population int
	nodes      float64 // that would
	resolved   bool
}

func (tooRough) Error() string { return "the grid is too coarse" }

// A tooShallow error ends a pass in which a density reaches the place where its interval is cut off.
type tooShallow struct {
	population int
	ends       equations.Ends
}

func (tooShallow) Error() string { return "the interval is cut off too high" }

// movingSlack says how much more accurate means are than the density itself. It was measured on rotators,
// and only decides where refinement starts.
const movingSlack = 90

// firstPass starts again whenever a density grows too rough for Tol, or sinks too low for its interval.
func (p *problem) firstPass(ctx context.Context, o Options, plan *resolution) (*Evolution, error) {
	const mostDeepenings = 24
	allowed := math.MaxFloat64
	if o.Grid == 0 {
		allowed = p.scheme.roughnessFor(movingSlack * o.Tol)
	}
	for deepenings := 0; ; {
		result, err := p.integrate(ctx, o, *plan, allowed)
		if shallow, ok := errors.AsType[tooShallow](err); ok {
			pop, l := p.populations[shallow.population], &plan.layouts[shallow.population]
			if deepenings++; deepenings > mostDeepenings {
				return nil, fmt.Errorf("the units of %s sink without limit: give it a lower barrier", pop.Name)
			}
			*l = l.cutAt(2*l.depth, shallow.ends, pop.Fires)
			continue
		}
		rough, ok := errors.AsType[tooRough](err)
		if !ok {
			return result, err
		}
		switch nodes := &plan.layouts[rough.population].nodes; {
		case *nodes < mostNodes:
			*nodes = min(nodesAtLeast(1.05*rough.nodes), mostNodes)
		case rough.resolved:
			allowed *= 10
		default:
			return nil, p.tooSharp(p.populations[rough.population], p.Symbols())
		}
	}
}
