package fokkerplanck

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/ode"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// A motion is a flow as a dynamics.Flow. Its state leaves out the counts of spikes, and is scaled.
type motion struct {
	*flow
	mesh
	system         *system
	scale, inverse []float64
	y, x, slope    []float64 // working space
	demands        demands
	steady         *steady // nil until it is needed
	calls          int     // of Derivative
}

func (s *system) newMotion(m mesh, p []float64) *motion {
	problem := s.moving()
	symbols := problem.Symbols()
	copy(symbols, p)
	o := &motion{flow: problem.newFlow(m.layouts, symbols), mesh: m, system: s}
	for _, g := range o.grids {
		weight := math.Sqrt(g.unit)
		if g.Domain == model.Interval {
			weight = math.Sqrt(float64(g.n)) / 4
		}
		o.scale = append(o.scale, slices.Repeat([]float64{weight}, g.n)...)
	}
	for _, unit := range m.units {
		o.scale = append(o.scale, 1/unit)
	}
	for _, weight := range o.scale {
		o.inverse = append(o.inverse, 1/weight)
	}
	size := len(o.scale) + len(o.grids)
	o.y, o.slope, o.x = make([]float64, size), make([]float64, size), make([]float64, len(o.scale))
	return o
}

func (o *motion) parameters() []float64 { return o.symbols[:o.TimeSlot()] }
func (o *motion) Clone() dynamics.Flow  { return o.system.newMotion(o.mesh, o.parameters()) }

func (o *motion) Set(p []float64) {
	if !slices.Equal(o.parameters(), p) {
		copy(o.symbols, p)
		o.holdParameters()
		o.Linearize() // which moves an interval's nodes with its ends
	}
}

func (o *motion) Work() float64 {
	perValue := 4.0
	if len(o.grids) > len(o.populations) {
		perValue = 20 // intervals take implicit steps
	}
	return float64(o.calls) * (250 + perValue*float64(len(o.y)))
}

func (o *motion) Derivative(dst []float64, t float64, y []float64) {
	o.calls++
	o.flow.Derivative(dst, t, y)
}

// Factor counts the work of a circle's wide band. That of an interval is part of the cost of each value.
func (o *motion) Factor(slot int, h float64) func([]float64) {
	const factorCalls, solveCalls = 60, 6
	solve := o.flow.Factor(slot, h)
	if !o.hasCircle() {
		return solve
	}
	o.calls += factorCalls
	return func(x []float64) {
		o.calls += solveCalls
		solve(x)
	}
}

func (o *motion) scaled(y []float64) []float64 {
	x := make([]float64, len(o.scale))
	vec.Mul(x, y, o.scale)
	return x
}

// enter puts the flow at a state, which it returns unscaled, in working space.
func (o *motion) enter(x []float64) []float64 {
	vec.Mul(o.y[:len(x)], x, o.inverse)
	o.Derivative(o.slope, 0, o.y)
	return o.y
}

func (o *motion) Slope(x []float64) (slope, observed []float64) {
	o.enter(x)
	return o.scaled(o.slope), slices.Clone(o.observed())
}

func (o *motion) Pace(x []float64) float64 {
	o.enter(x)
	if step := o.StableStep(); step > 0 && step < math.Inf(1) {
		return step
	}
	return 1
}

func (o *motion) Advance(ctx context.Context, x []float64, leg dynamics.Leg) ([]float64, error) {
	y := slices.Clone(o.enter(x))
	o.Linearize()
	var visited float64
	visit := func(t float64, y []float64) error {
		if t > leg.Time || t <= visited {
			return nil
		}
		if visited = t; !o.hasCircle() && len(o.grids) > 0 {
			o.Derivative(o.slope, t, y) // a multistep formula last took it just short of y
		}
		if leg.Watch && o.watch(y) != nil {
			return errUnresolved
		}
		if vec.Mul(o.x, y, o.scale); leg.Visit == nil {
			return nil
		}
		return leg.Visit(t, o.x, o.observed())
	}
	options := ode.Options{Tol: max(o.stepTol()*cmp.Or(leg.Scale, 1), 1e-14), End: leg.Time, Brief: true}
	budget, charged, visits := dynamics.BudgetOf(ctx), o.Work(), leg.Watch || leg.Visit != nil
	options.OnStep = func(t float64, y []float64) error {
		err := budget.Charge(o.Work() - charged)
		if charged = o.Work(); err != nil || !visits {
			return err
		}
		return visit(t, y)
	}
	in, stops := o.newStepper(leg.Steer(o), y, options), max(leg.Stops, 1)
	var err error
	for k := 1; k <= stops && err == nil; k++ {
		err = in.Advance(ctx, leg.Time*(float64(k)/float64(stops)))
	}
	if err == nil && visits {
		err = visit(leg.Time, in.Y)
	}
	switch {
	case errors.Is(err, dynamics.ErrStop) || errors.Is(err, errUnresolved):
		return slices.Clone(o.x), nil
	case errors.Is(err, ode.ErrNotFinite) && !leg.Replay:
		return nil, o.explain(in.Solution, err)
	case err == nil && !vec.Finite(in.Y):
		return nil, ode.ErrNotFinite
	}
	return o.scaled(in.Y), err
}

func (o *motion) Save(x []float64) *model.State { return o.saved(o.enter(x)) }

// The densities set the scale of a motion's states, which are linear in them.
func (*motion) Narrow() dynamics.Flow            { return nil }
func (*motion) NarrowAt([]float64) dynamics.Flow { return nil }
func (*motion) Scales() dynamics.Scales          { return nil }
func (*motion) Linear(x []float64) []float64     { return x }
func (*motion) Deepest() (int, float64)          { return 0, 0 }
func (*motion) Dormant([]float64) bool           { return false }
func (*motion) Smooth() bool                     { return true }
func (o *motion) Freedom() int                   { return len(o.scale) }

func (o *motion) Nudge(x []float64, k int) []float64 {
	var direction []float64
	source := newRipples(k)
	for i, g := range o.grids {
		if g.layer == 0 {
			source.next()
		}
		direction = append(direction, source.on(o.density(x, i))...)
	}
	for range o.units {
		direction = append(direction, source.NormFloat64())
	}
	o.Conserve(direction)
	vec.Affine(direction, 1/math.Sqrt(vec.Dot(direction, direction)), direction, 0)
	return direction
}

func (o *motion) Conserve(direction []float64) {
	for i, g := range o.grids {
		part := o.density(direction, i)
		vec.Affine(part, 1, part, -vec.Sum(part)/float64(g.n))
	}
}

// Genuine is false where an interval's layers disagree. Such a change cancels in the means, and only dies away.
func (o *motion) Genuine(direction []float64) bool {
	var gap, size float64
	for i, g := range o.grids {
		v, ok := g.geometry.(*interval)
		if !ok || g.layer != 0 {
			continue
		}
		// The mass below each node of the coarsest layer, on each layer.
		var below [len(layerShares)]float64
		for j := range v.held - 1 {
			for layer := range below {
				part, weight := o.density(direction, i+layer), o.inverse[o.starts[i+layer]]
				for k := j << layer; k < (j+1)<<layer; k++ {
					below[layer] += weight * (part[k] + part[k+1]) / 2
				}
			}
			gap += math.Abs(below[0]-below[2]) + math.Abs(below[1]-below[2])
			size += math.Abs(below[2])
		}
	}
	return gap <= size/2
}
