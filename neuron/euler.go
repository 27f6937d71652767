package neuron

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// euler measures its error, which is of first order, by a second run with half the step. With noise it cannot.
func (r *run) euler(ctx context.Context) (*Result, error) {
	var result, finer *Result
	step, warnings, err := r.neuron.Stabilize(r.Step, func(pace membrane.Pace) (err error) {
		if result, err = r.march(ctx, pace, 1); err == nil && !r.neuron.Noisy {
			finer, err = r.march(ctx, pace, 2)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	result.Step, result.Warnings = step, warnings
	r.compare(result, finer, 2)
	if finer != nil && math.Abs(float64(len(finer.Spikes)-len(result.Spikes))) > 1+0.01*float64(len(result.Spikes)) {
		result.Warnings = append(result.Warnings,
			fmt.Sprintf("half the step gives %d spikes in place of %d: shorten it, or use the adaptive method", len(finer.Spikes), len(result.Spikes)))
	}
	if finer != nil && r.neuron.Forced {
		r.checkAgainstAdaptive(ctx, result)
	}
	return result, ctx.Err()
}

// checkAgainstAdaptive catches what falls between the steps of both of Euler's runs, as a brief pulse may,
// and what rounding decides in both.
func (r *run) checkAgainstAdaptive(ctx context.Context, result *Result) {
	const tol = 1e-7
	_, rough, err := r.survey(ctx, accuracy{tol: tol, perturbation: tol / 1000, caution: 1})
	if err != nil {
		return
	}
	exact, err := r.attempt(ctx, rough.tighter(tighterWork*rough.work()+spareWork), rough, r.Time)
	if err != nil {
		return
	}
	if r.haveParted(exact, rough) {
		result.knownUntil = r.lastAgreement(exact, rough)
		result.SpikesError = max(result.SpikesError, r.span.To-result.knownUntil)
		result.warn("the spikes after t = %.6g are not known, since even adaptive runs at two tolerances part there",
			result.knownUntil)
		return
	}
	shift := r.largestShift(result.Spikes, exact.Spikes)
	if len(exact.Spikes) != len(result.Spikes) && shift > result.SpikesError {
		result.warn("the adaptive method gives %d spikes in place of %d: shorten the step, or use that",
			len(exact.Spikes), len(result.Spikes))
	}
	result.SpikesError = max(result.SpikesError, shift)
	for i, value := range exact.Final {
		result.FinalError[i] = max(result.FinalError[i], math.Abs(value-result.Final[i]))
	}
}

// march cuts each step of the pace into so many parts.
func (r *run) march(ctx context.Context, pace membrane.Pace, parts float64) (*Result, error) {
	n := r.neuron
	pace.Step /= parts
	steps, err := n.Steps(pace, r.span.To, 1)
	if err != nil {
		return nil, err
	}
	b := n.NewBlock(r.start, membrane.BlockOptions{
		Lanes: 1, Pace: pace, Level: n.Level, Rearm: n.Rearm(), Stream: random.Stream{Seed: r.Seed}, Meter: membrane.NewMeter(1, steps, r.Progress),
	})
	result, trains := r.newResult(), membrane.Trains{Times: make([][]float64, 1), Span: r.span}
	stimulus, y := make([]float64, b.Width), slices.Clone(r.start)
	next, stride := int(math.Ceil(r.span.From/pace.Step-1e-6)), int(min(max(math.Round(r.Sample/pace.Step), 1), float64(steps)))
	for b.Steps < steps {
		vec.Fill(stimulus, r.Current.At(b.Time()))
		if b.Lane(y, 0); b.Steps == next {
			result.record(b.Time(), y, stimulus[0])
			next += stride
		}
		spikes, err := b.Step(ctx, stimulus)
		if err == nil && len(spikes) > 0 {
			err = trains.Add(0, spikes[0].Time)
		}
		if err != nil {
			return nil, err
		}
	}
	// The last step may pass the end, so only its part up to there counts.
	part := min(1-(b.Time()-r.span.To)/pace.Step, 1)
	for i, x := range b.State {
		y[i] += part * (x[0] - y[i])
	}
	result.record(r.span.To, y, r.Current.At(r.span.To))
	result.Spikes, result.Final = trains.Times[0], y
	return result, b.Check()
}
