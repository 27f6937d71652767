package response

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/model"
)

const mostVariables = 32

// A cycle is a conductance model's orbit from spike to spike, with its responses.
type cycle struct {
	orbit
	tracer        *tracer
	kernel, phase *curve
	// multiplier is the factor by which a kick's effect on all but the phase shrinks in a period.
	multiplier float64
	// drift is the most by which the product of an adjoint and the flow strays from 1.
	drift float64
	work  int // for one period, at the tolerance of the kicks
}

// onCycle computes everything at two tolerances, whose difference bounds the error of the finer.
func onCycle(ctx context.Context, m *model.Model) (*Neuron, error) {
	quiet := *m
	quiet.Variables = slices.Clone(m.Variables)
	for i := range quiet.Variables {
		quiet.Variables[i].Noise = ""
	}
	neuron, err := membrane.New(&quiet)
	switch {
	case err != nil:
		return nil, err
	case neuron.Forced:
		return nil, invalid.Errorf("the equations of %s depend on t, so it has no cycle of its own: make its input constant", m.Name)
	case len(neuron.Names) > mostVariables:
		return nil, invalid.Errorf("%s has %d variables, more than the limit of %d for a phase response", m.Name, len(neuron.Names), mostVariables)
	}
	start, err := findCycle(ctx, neuron, m.Name)
	if err == nil {
		neuron, err = scaledToOrbit(ctx, neuron, start)
	}
	var rough, fine *cycle
	if err == nil {
		rough, err = newCycle(ctx, &tracer{neuron: neuron, tol: roughTol}, start)
	}
	if err == nil {
		// A stiff model's implicit steps pay too dearly for the last digits.
		tol := roughTol / 100
		if rough.work > 10_000 {
			tol = roughTol / 5
		}
		if fine, err = newCycle(ctx, &tracer{neuron: neuron, tol: tol}, rough.end()); err == nil {
			fine.work = rough.work
		}
	}
	if errors.Is(err, errSilent) {
		return nil, invalid.Errorf("%s is on the edge of firing, and stops when it is followed closely: change its current", m.Name)
	} else if err != nil {
		return nil, err
	}
	n := &Neuron{
		Period: fine.period(), Slope: fine.tracer.slopes(fine.end())[neuron.Voltage], Gain: neuron.Gain, Warnings: slices.Clone(neuron.Warnings),
		PeriodError: math.Abs(fine.period() - rough.period()), kernel: fine.kernel.at, phase: fine.phase.at, knots: fine.times, cycle: fine,
	}
	for i, t := range fine.times {
		n.PhaseError = max(n.PhaseError, math.Abs(fine.phase.y[i]-rough.phase.value(t/fine.period()*rough.period())))
	}
	if fine.drift > 1e-3 {
		n.PhaseError = max(n.PhaseError, fine.drift*n.Shape().Peak())
		n.Warnings = append(n.Warnings, fmt.Sprintf("the kernel and the phase response may be off by %.2g of their peak, "+
			"as happens when the equations have a jump: smooth it", fine.drift))
	}
	if !slices.Equal(quiet.Variables, m.Variables) {
		n.Warnings = append(n.Warnings, "the model's own noise is left out")
	}
	return n, nil
}

func newCycle(ctx context.Context, tr *tracer, start []float64) (*cycle, error) {
	start, _, err := tr.settle(ctx, start)
	if err != nil {
		return nil, err
	}
	c := &cycle{tracer: tr, kernel: &curve{}, phase: &curve{}}
	before := tr.work
	if c.orbit, err = tr.toSpike(ctx, start, math.Inf(1)); err == nil {
		c.work = tr.work - before
		c.orbit, err = tr.toSpike(ctx, start, c.period()/1000)
	}
	if err != nil {
		return nil, err
	}
	steps, monodromy, err := tr.propagators(ctx, c.orbit)
	if err != nil {
		return nil, err
	}
	size, at, slopes := len(start), tr.neuron.Voltage, tr.slopes(c.end())
	c.multiplier = multipliers(monodromy)[1]

	// The kernel is the adjoint that ends as the advance of this spike.
	last := mat.NewVecDense(size, nil)
	last.SetVec(at, 1/slopes[at])
	for before := range 2 {
		last = c.backward(steps, last, func(t, z, slope float64) {
			if lag := float64(before+1)*c.period() - t; before == 0 || t < c.period() {
				c.kernel.add(lag, z, -slope)
			}
		})
	}
	// The phase response is what that becomes after very many periods.
	for range 24 {
		monodromy.Mul(monodromy, monodromy)
		monodromy.Scale(slopes[at]/floats.Dot(monodromy.RawRowView(at), slopes), monodromy)
	}
	last.ScaleVec(1/slopes[at], monodromy.RowView(at))
	c.backward(steps, last, c.phase.add)
	for _, values := range [][]float64{c.phase.x, c.phase.y, c.phase.slope} {
		slices.Reverse(values)
	}
	if math.IsNaN(0 * floats.Sum(c.phase.y)) {
		return nil, errors.New("the adjoint equation has no finite solution on the cycle")
	}
	return c, nil
}

// backward solves z' = -Jᵀz from the end of the cycle to its start, and visits the voltage's part at each point.
func (c *cycle) backward(steps []*mat.Dense, z *mat.VecDense, visit func(t, z, slope float64)) *mat.VecDense {
	flow, size, at := c.tracer.neuron.Flow(), z.Len(), c.tracer.neuron.Voltage
	slopes := make([]float64, size)
	for i := len(steps); ; i-- {
		flow.Derivative(slopes, 0, c.states[i])
		visit(c.times[i], z.AtVec(at), -mat.Dot(mat.NewDense(size, size, flow.Jacobian()).ColView(at), z))
		c.drift = max(c.drift, math.Abs(floats.Dot(slopes, z.RawVector().Data)-1))
		if i == 0 {
			return z
		}
		earlier := mat.NewVecDense(size, nil)
		earlier.MulVec(steps[i-1].T(), z)
		z = earlier
	}
}

// propagators carry a small change from each point of an orbit to the next. Their product is the monodromy matrix.
func (tr *tracer) propagators(ctx context.Context, o orbit) (steps []*mat.Dense, monodromy *mat.Dense, err error) {
	size := len(o.end())
	system, monodromy := variational{tr.neuron.Flow(), size, tr.neuron.Scale}, identity(size)
	for i, y := range o.states[:len(o.states)-1] {
		in := tr.integrator(system, slices.Concat(y, identity(size).RawMatrix().Data))
		if err := in.Advance(ctx, o.times[i+1]-o.times[i]); err != nil {
			return nil, nil, err
		}
		steps = append(steps, mat.DenseCopyOf(mat.NewDense(size, size, in.Y[size:]).T()))
		monodromy.Mul(steps[i], monodromy)
	}
	return steps, monodromy, nil
}

// variational is the flow, followed by one small change for each variable.
type variational struct {
	*membrane.Flow
	size  int
	scale func(variable int) float64
}

func (v variational) Derivative(dst []float64, t float64, y []float64) {
	n := v.size
	v.Flow.Derivative(dst[:n], t, y[:n])
	jacobian := v.Jacobian()
	for at := n; at < len(y); at += n {
		for i := range n {
			dst[at+i] = floats.Dot(jacobian[i*n:(i+1)*n], y[at:at+n])
		}
	}
}

// Norm is lenient with the changes, whose equations have a jump wherever the flow has a kink.
func (v variational) Norm(change, y []float64) float64 {
	var size float64
	for k, c := range change[v.size:] {
		unit := v.scale(k%v.size) / v.scale(k/v.size)
		size = max(size, math.Abs(c)/max(unit, math.Abs(y[v.size+k])))
	}
	return max(v.Flow.Norm(change[:v.size], y), size/1000)
}

func (v variational) Factor(slot int, h float64) func(x []float64) {
	solve := v.Flow.Factor(slot, h)
	return func(x []float64) {
		for part := range slices.Chunk(x, v.size) {
			solve(part)
		}
	}
}

// depth is how far the voltage falls below the level of a spike.
func (c *cycle) depth() (depth float64) {
	for _, y := range c.states {
		depth = max(depth, c.tracer.neuron.Level-y[c.tracer.neuron.Voltage])
	}
	return depth
}

// affordableKicks says for how many periods a kick is followed, until only its shift of phase is left,
// and how many kicks then take a few seconds.
func (c *cycle) affordableKicks() (periods, kicks int) {
	const mostWork = 3_000_000
	pairs := mostWork / (2 * c.work)
	for periods = 2; 2*periods < pairs && math.Pow(c.multiplier, float64(periods-1)) > 1e-5; {
		periods++
	}
	return periods, max(pairs/periods, 2)
}

// kick follows a pair of kicks, and reads their shift of phase at a spike.
func (c *cycle) kick(ctx context.Context, t, peak float64, periods int) (float64, error) {
	tr := &tracer{neuron: c.tracer.neuron, tol: roughTol}
	size := min(1e-4*c.period()/peak, 1e-3*c.depth())
	i := c.phase.piece(t)
	start := tr.integrator(tr.neuron.Flow(), c.states[i])
	if err := start.Advance(ctx, t-c.times[i]); err != nil {
		return 0, err
	}
	var difference float64
	for _, sign := range []float64{1, -1} {
		y := slices.Clone(start.Y)
		y[tr.neuron.Voltage] += sign * size
		in := tr.integrator(tr.neuron.Flow(), y)
		if err := in.Advance(ctx, (float64(periods)-0.5)*c.period()-t); err != nil {
			return 0, err
		}
		rest, err := tr.toSpike(ctx, in.Y, math.Inf(1))
		if errors.Is(err, errSilent) {
			return math.NaN(), nil
		} else if err != nil {
			return 0, err
		}
		difference -= sign * rest.period()
	}
	return difference / (2 * size), nil
}
