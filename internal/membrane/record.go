package membrane

import (
	"sync"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/spiketrain"
)

// mostSpikes is the limit on the spikes that one experiment keeps.
const mostSpikes = 50_000_000

// Recorded checks a time and the transient before it, and returns the span that is recorded.
func (n *Neuron) Recorded(time, transient float64) (spiketrain.Span, error) {
	// Any unit of time will do, since it is the number of steps that is limited.
	const shortest, longest = 1e-30, 1e30
	err := invalid.First(
		invalid.UnlessBetween("time", time, shortest, longest),
		invalid.UnlessBetween("the transient", transient, 0, longest))
	if err == nil && time < 1e-13*transient {
		err = invalid.Errorf("time %g is lost in rounding after a transient of %g: lengthen it", time, transient)
	}
	return spiketrain.Span{From: transient, To: transient + time}, err
}

// Trains keeps the spikes that fall within a span. Goroutines may add to different trains at once.
type Trains struct {
	Times [][]float64
	Span  spiketrain.Span
}

// Add refuses a spike once its train has more than its share of the limit.
func (t *Trains) Add(train int, time float64) error {
	if time < t.Span.From || time > t.Span.To {
		return nil
	}
	if t.Times[train] = append(t.Times[train], time); len(t.Times[train])*len(t.Times) > mostSpikes {
		return invalid.Errorf("by t = %.3g the spikes pass the limit of %d in all: shorten the time, or take fewer trials", time, mostSpikes)
	}
	return nil
}

// A Meter adds up the steps of blocks, and reports the fraction that is done, from one goroutine at a time.
type Meter struct {
	mutex       sync.Mutex
	done, total float64
	report      func(fraction float64)
}

// NewMeter returns nil if report is.
func NewMeter(blocks, steps int, report func(fraction float64)) *Meter {
	if report == nil {
		return nil
	}
	return &Meter{total: float64(blocks) * float64(steps), report: report}
}

func (m *Meter) add(steps float64) {
	if m != nil {
		m.mutex.Lock()
		defer m.mutex.Unlock()
		m.done += steps
		m.report(min(m.done/m.total, 1))
	}
}
