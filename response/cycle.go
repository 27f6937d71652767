package response

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/internal/ode"
)

const (
	searchTol, roughTol = 1e-9, 1e-10
	// A search gives up after so many ms (or stable steps, if longer) or so much work without a spike,
	// or so many spikes or so much work in all. Work counts evaluations of the equations.
	longestSilence, mostQuietWork = 1e6, 3_000_000
	mostSpikes, mostSearchWork    = 2000, 6_000_000
)

var (
	errSilent   = errors.New("no spike came")
	errTooStiff = invalid.Errorf("the model is too stiff, or its cycle too long, to be followed in %d evaluations "+
		"of its equations", mostQuietWork)
)

// An orbit is the path from a state to the next spike, at about every step of the integrator.
type orbit struct {
	times  []float64
	states [][]float64
}

func (o orbit) period() float64 { return o.times[len(o.times)-1] }
func (o orbit) end() []float64  { return o.states[len(o.states)-1] }

// A tracer follows one neuron without noise.
type tracer struct {
	neuron         *membrane.Neuron
	tol            float64
	work           int // in all so far
	factorisations int
}

type counted struct {
	ode.System
	calls, factorisations *int
}

func (c counted) Derivative(dst []float64, t float64, y []float64) {
	*c.calls++
	c.System.Derivative(dst, t, y)
}

func (c counted) Factor(slot int, h float64) func(x []float64) {
	*c.factorisations++
	return c.System.Factor(slot, h)
}

// spent is what the limits count: the work, and a factorisation with its solves as so much more.
func (tr *tracer) spent() int {
	const perFactorisation = 8
	return tr.work + perFactorisation*tr.factorisations
}

func (tr *tracer) integrator(system ode.System, y []float64) *ode.Integrator {
	limit := tr.spent() + mostSearchWork // for a single call of Advance, which nothing else would end
	return ode.New(counted{system, &tr.work, &tr.factorisations}, slices.Clone(y), ode.Options{
		Tol: tr.tol, ImplicitCost: 10, OnStep: func(float64, []float64) error {
			if tr.spent() > limit {
				return errTooStiff
			}
			return nil
		},
	})
}

func (tr *tracer) slopes(y []float64) []float64 {
	slopes := make([]float64, len(y))
	tr.neuron.Flow().Derivative(slopes, 0, y)
	return slopes
}

// A watched flow keeps the range of the voltages at which it is evaluated.
type watched struct {
	*membrane.Flow
	voltage         int
	lowest, highest float64
}

func (w *watched) Derivative(dst []float64, t float64, y []float64) {
	w.lowest, w.highest = min(w.lowest, y[w.voltage]), max(w.highest, y[w.voltage])
	w.Flow.Derivative(dst, t, y)
}

// toSpike advances by spans that hold few steps or little change, so that no spike can pass unseen.
func (tr *tracer) toSpike(ctx context.Context, from []float64, longestSpan float64) (orbit, error) {
	n, at := tr.neuron, tr.neuron.Voltage
	flow, change, limit := &watched{Flow: n.Flow(), voltage: at}, make([]float64, len(from)), tr.spent()+mostQuietWork
	o, in := orbit{[]float64{0}, [][]float64{from}}, tr.integrator(flow, from)
	silence := longestSilence * max(n.Millisecond, flow.StableStep())
	for span := 1e-4 * n.Millisecond; o.period() < silence && tr.spent() < limit; {
		before, start, steps := o.end(), o.period(), in.Steps
		span = max(min(span, longestSpan), 1e-13*start)
		flow.lowest, flow.highest = before[at], before[at]
		if err := in.Advance(ctx, in.T+span); err != nil {
			return o, err
		}
		taken := float64(in.Steps - steps)
		eventful := flow.lowest < n.Level && flow.highest > n.Level ||
			!(flow.highest-flow.lowest < 0.03*max(math.Abs(before[at]), n.Scale(at)))
		if taken > 8 && eventful && span > 1e-12*start {
			in, span = tr.integrator(flow, before), span/4
			continue
		}
		if before[at] < n.Level && in.Y[at] >= n.Level {
			t, y, err := tr.crossing(ctx, before, span, in.Y[at])
			return orbit{append(o.times, start+t), append(o.states, y)}, err
		}
		o.times, o.states = append(o.times, start+span), append(o.states, slices.Clone(in.Y))
		growth := 2.2 / taken
		// Where stability bounds the steps, they turn implicit only if a span has room for many.
		if taken > 1 && span/taken > flow.StableStep()/4 {
			growth = max(growth, 0.003/flow.Norm(floats.SubTo(change, in.Y, before), before))
		}
		span *= min(growth, 1.5)
	}
	if tr.spent() >= limit && tr.tol < searchTol {
		return o, errTooStiff
	}
	return o, errSilent
}

// crossing is Newton's method on the time within a span, kept inside a bracket.
func (tr *tracer) crossing(ctx context.Context, from []float64, span, reached float64) (t float64, y []float64, err error) {
	at, level := tr.neuron.Voltage, tr.neuron.Level
	lo, hi := 0.0, span
	t = span * (level - from[at]) / (reached - from[at])
	for range 60 {
		in := tr.integrator(tr.neuron.Flow(), from)
		if err := in.Advance(ctx, t); err != nil {
			return 0, nil, err
		}
		slopes := tr.slopes(in.Y)
		move := (level - in.Y[at]) / slopes[at]
		if y = in.Y; math.Abs(move) < 1e-7*span {
			floats.AddScaled(y, move, slopes)
			t += move
			break
		} else if y[at] < level {
			lo = t
		} else {
			hi = t
		}
		if t += move; !(lo < t && t < hi) {
			t = (lo + hi) / 2
		}
	}
	y[at] = level
	return t, y, nil
}

// settle goes from spike to spike until they repeat, and returns the state at one.
func (tr *tracer) settle(ctx context.Context, y []float64) (_ []float64, spikes int, _ error) {
	norm, change := tr.neuron.Flow().Norm, make([]float64, len(y))
	for last := 1.0; spikes < mostSpikes && tr.spent() < mostSearchWork; spikes++ {
		o, err := tr.toSpike(ctx, y, math.Inf(1))
		if err != nil {
			return nil, spikes, err
		}
		size := norm(floats.SubTo(change, o.end(), y), y)
		if size < 10*tr.tol {
			return o.end(), spikes, nil
		} else if tr.tol < searchTol && size < 1e3*tr.tol && size > last { // the integrator's own error is all that is left
			return o.end(), spikes, nil
		}
		last = size
		if y = o.end(); spikes%16 == 15 && size < 0.01 {
			if fixed := tr.newton(ctx, y); fixed != nil {
				return fixed, spikes, nil
			}
		}
	}
	return nil, spikes, invalid.Errorf("the model fires, but its spikes still differ from one another after %d, as in bursts or chaos: "+
		"a phase response needs regular firing", spikes)
}

// newton hastens a slow approach. It returns nil unless it ends on a stable cycle.
func (tr *tracer) newton(ctx context.Context, y []float64) []float64 {
	size, at := len(y), tr.neuron.Voltage
	y = slices.Clone(y)
	for last := 0.2; ; {
		o, err := tr.toSpike(ctx, y, math.Inf(1))
		if err != nil {
			return nil
		}
		_, monodromy, err := tr.propagators(ctx, o)
		if err != nil {
			return nil
		}
		// The map from spike to spike also slides along the flow, back to the level.
		var returns mat.Dense
		slopes := tr.slopes(o.end())
		returns.RankOne(monodromy, -1/slopes[at], mat.NewVecDense(size, slopes), monodromy.RowView(at))
		system := identity(size)
		system.Sub(system, &returns)
		step := tr.solve(system, floats.SubTo(make([]float64, size), o.end(), y))
		if step == nil {
			return nil
		}
		floats.Add(y, step)
		y[at] = tr.neuron.Level
		moved := tr.neuron.Flow().Norm(step, y)
		if moved < 1e4*tr.tol && multipliers(&returns)[0] < 1 {
			return y
		} else if !(moved < last/2) {
			return nil
		}
		last = moved
	}
}

// solve works in the variables' scales, so that their units do not make the matrix seem singular. It changes both
// arguments, and returns nil if the matrix is singular.
func (tr *tracer) solve(matrix *mat.Dense, right []float64) []float64 {
	scale := tr.neuron.Scale
	matrix.Apply(func(i, j int, entry float64) float64 { return entry * scale(j) / scale(i) }, matrix)
	for i := range right {
		right[i] /= scale(i)
	}
	var solution mat.VecDense
	if solution.SolveVec(matrix, mat.NewVecDense(len(right), right)) != nil {
		return nil
	}
	for i := range right {
		right[i] = solution.AtVec(i) * scale(i)
	}
	return right
}

// scaledToOrbit returns the neuron with scales that suit the way from one spike to the next.
func scaledToOrbit(ctx context.Context, n *membrane.Neuron, start []float64) (*membrane.Neuron, error) {
	const tol = 1e-6
	o, err := (&tracer{neuron: n, tol: tol}).toSpike(ctx, start, math.Inf(1))
	if err != nil { // the guesses then stand
		return n, ctx.Err()
	}
	sizes := make([]float64, len(start))
	for _, y := range o.states {
		for i, value := range y {
			sizes[i] = max(sizes[i], math.Abs(value))
		}
	}
	// A variable that dies away on the cycle has no size there, and its changes are what count.
	const vanishing = 1e-9
	for i, size := range sizes {
		if size < vanishing*n.Scale(i) {
			sizes[i] = 0
		}
	}
	return n.WithSizes(sizes), nil
}

// multipliers are the sizes of the eigenvalues, the largest first. They are 1 if they cannot be found.
func multipliers(m *mat.Dense) (sizes []float64) {
	var eigen mat.Eigen
	if math.IsNaN(0*mat.Sum(m)) || !eigen.Factorize(m, mat.EigenNone) {
		return []float64{1, 1}
	}
	for _, value := range eigen.Values(nil) {
		sizes = append(sizes, cmplx.Abs(value))
	}
	slices.Sort(sizes)
	slices.Reverse(sizes)
	return append(sizes, 0)
}

func identity(size int) *mat.Dense {
	m := mat.NewDense(size, size, nil)
	for i := range size {
		m.Set(i, i, 1)
	}
	return m
}

// findCycle starts from the model's initial state and then, as rest and firing may coexist, from a spike.
func findCycle(ctx context.Context, n *membrane.Neuron, name string) ([]float64, error) {
	excited := slices.Clone(n.Initial)
	excited[n.Voltage] = n.Level
	var fired int
	for i, start := range [][]float64{n.Initial, excited} {
		y, spikes, err := (&tracer{neuron: n, tol: searchTol}).settle(ctx, start)
		switch {
		case errors.Is(err, ode.ErrNotFinite):
			return nil, invalid.Errorf("%s does not fire regularly: %w", name, err)
		case !errors.Is(err, errSilent):
			return y, err
		case i == 0:
			fired = spikes
		}
	}
	if fired > 0 {
		return nil, invalid.Errorf("%s stops firing after spike %d, so it does not fire regularly with these parameters: change its current", name, fired)
	}
	return nil, invalid.Errorf("%s does not fire with these parameters, since %s never rises through %g: change its current", name, n.Names[n.Voltage], n.Level)
}
