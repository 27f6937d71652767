package response

import (
	"context"
	"math"

	"github.com/spikeflux/spikeflux/internal/membrane"
)

// cycleLanes take several of Euler's steps under each value of the noise.
type cycleLanes struct {
	*membrane.Block
	start  []float64
	repeat int
	spikes []membrane.Spike
}

func (c *cycle) block(pace membrane.Pace, lanes int) *membrane.Block {
	n := c.tracer.neuron
	return n.NewBlock(c.start(), membrane.BlockOptions{Lanes: lanes, Pace: pace, Level: n.Level, Rearm: n.Level - c.depth()/4})
}

// start is just after a spike.
func (c *cycle) start() []float64 { return c.states[1] }

func (c *cycle) lanes(p *plan) lanes {
	return &cycleLanes{Block: c.block(p.pace, width), start: c.start(), repeat: p.repeat}
}

func (l *cycleLanes) step(ctx context.Context, noise []float64) ([]membrane.Spike, error) {
	l.spikes = l.spikes[:0]
	for range l.repeat {
		spikes, err := l.Step(ctx, noise)
		if err != nil {
			return nil, err
		}
		l.spikes = append(l.spikes, spikes...)
	}
	return l.spikes, nil
}

func (l *cycleLanes) restart(lane int) {
	for i, row := range l.State {
		row[lane] = l.start[i]
	}
}

func (l *cycleLanes) check() error { return l.Check() }

// eulerPeriod is the third interval without noise, or infinity if there is none.
func (c *cycle) eulerPeriod(ctx context.Context, pace membrane.Pace) (float64, error) {
	b := c.block(pace, 1)
	none := make([]float64, b.Width)
	var times []float64
	for len(times) < 3 && b.Time() < 6*c.period() {
		spikes, err := b.Step(ctx, none)
		if err != nil {
			return 0, err
		}
		if len(spikes) > 0 {
			times = append(times, spikes[0].Time)
		}
	}
	if len(times) < 3 {
		return math.Inf(1), b.Check()
	}
	return times[2] - times[1], b.Check()
}

// periodSlack is the share by which Euler's steps may change the period.
const periodSlack = 0.02

// chooseStep returns the longest round step that is stable, and with which Euler's period is within the slack.
func (c *cycle) chooseStep(ctx context.Context, longest float64) (step float64, err error) {
	const mostSteps = 2e5 // in a period
	longest = min(longest, c.period()/1000)
	// The usual step means nothing if time is in some far smaller unit.
	if usual := 10 * c.tracer.neuron.UsualStep(); usual > c.period()/mostSteps {
		longest = min(longest, usual)
	}
	for step = roundDown(longest, 1, 2, 5); step > c.period()/mostSteps; step = roundDown(0.9*step, 1, 2, 5) {
		// Noise needs a margin of stability.
		if _, err := c.eulerPeriod(ctx, membrane.Pace{Step: 2 * step}); err != nil {
			continue
		}
		if period, err := c.eulerPeriod(ctx, membrane.Pace{Step: step}); err == nil && math.Abs(period/c.period()-1) < periodSlack {
			break
		}
	}
	return step, ctx.Err()
}
