package neuron

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/root"
)

// mostHalvings of a step look for two turns of the voltage within it.
const mostHalvings = 4

// findSpikes looks between two points of one step. The voltage may cross the level and come back between them, so a
// step near the level is cut where the voltage turns.
func (tr *trajectory) findSpikes(ctx context.Context, a, b point, halvings int) error {
	h, first, last := b.t-a.t, tr.height(a), tr.height(b)
	// The cubic through both ends passes them by at most 4/27 of this.
	reach := h * (math.Abs(a.slope) + math.Abs(b.slope))
	if (first > 0) == (last > 0) && min(math.Abs(first), math.Abs(last)) >= reach {
		return nil
	}
	if root.Crosses(a.slope, b.slope) {
		turn, err := tr.locate(ctx, a, b, math.Sqrt(tr.tol)*h/100, func(p point) float64 { return p.slope })
		if err != nil {
			return err
		}
		tr.noteTurn(turn)
		return errors.Join(tr.findRise(ctx, a, turn), tr.findRise(ctx, turn, b))
	}
	// The cubic is monotone while its slopes at the ends are less than three times the mean.
	if rise := last - first; halvings == mostHalvings || rise*(a.slope+b.slope) >= 0 && reach <= 3*math.Abs(rise) {
		return tr.findRise(ctx, a, b)
	}
	middle, err := tr.pointAt(ctx, a, a.t+h/2)
	if err != nil {
		return err
	}
	return errors.Join(tr.findSpikes(ctx, a, middle, halvings+1), tr.findSpikes(ctx, middle, b, halvings+1))
}

// voltageSlope is that at a system's last evaluation. Where it is very stiff, the equations magnify the least error
// of the state into a slope, so that of a brief implicit step is taken.
func (tr *trajectory) voltageSlope(s *system, elapsed float64) float64 {
	brief := math.Sqrt(tr.tol) * max(s.step, elapsed)
	if brief < s.stable {
		return s.slopes[s.voltage]
	}
	probe, slopes := *s, make([]float64, len(s.y))
	probe.Flow, probe.drifts = tr.probe, nil
	probe.Derivative(slopes, s.t, s.y)
	probe.Linearize()
	probe.Factor(0, brief)(slopes)
	return slopes[s.voltage]
}

// height is how far the voltage is above the level.
func (tr *trajectory) height(p point) float64 { return p.y[tr.neuron.Voltage] - tr.neuron.Level }

func (tr *trajectory) voltageScale() float64 {
	return tr.system.scale(tr.neuron.Voltage, tr.neuron.Level)
}

func (tr *trajectory) noteTurn(p point) {
	t, distance := tr.system.origin+p.t, math.Abs(tr.height(p))/tr.voltageScale()
	if distance < tr.graze.distance && t > tr.span.From {
		tr.graze.t, tr.graze.distance = t, distance
	}
}

// findRise takes a stretch in which the voltage is monotone.
func (tr *trajectory) findRise(ctx context.Context, a, b point) error {
	if !(tr.height(a) <= 0 && tr.height(b) > 0) {
		return nil
	}
	tr.events++
	if tr.system.origin+b.t < tr.span.From {
		return nil
	}
	spike, h := a, b.t-a.t
	if tr.height(a) < 0 {
		var err error
		if spike, err = tr.locate(ctx, a, b, tr.tol*h, tr.height); err != nil {
			return err
		}
		tr.resolution = max(tr.resolution, min(tr.tol*tr.voltageScale()/math.Abs(spike.slope), tr.span.To))
	}
	return tr.trains.Add(0, tr.system.origin+spike.t)
}

// locate finds where a function of the state changes sign, to some time.
func (tr *trajectory) locate(ctx context.Context, a, b point, within float64, f func(point) float64) (point, error) {
	found := a
	if f(a) == 0 {
		return a, nil
	}
	ends := [2]root.Sample{{X: 0, Value: f(a)}, {X: b.t - a.t, Value: f(b)}}
	_, _, err := root.Between(ends[0], ends[1], within, func(elapsed float64) (_ float64, err error) {
		if found, err = tr.pointAt(ctx, a, a.t+elapsed); err != nil {
			return 0, err
		}
		return f(found), nil
	})
	return found, err
}

// pointAt integrates afresh from a point, which is more accurate than any interpolation of the step.
func (tr *trajectory) pointAt(ctx context.Context, from point, t float64) (point, error) {
	probe := *tr.system
	probe.Flow, probe.origin, probe.evaluations = tr.probe, probe.origin+from.t, 0
	probe.noise, probe.growing, probe.drifts = slices.Clone(probe.noise), slices.Clone(probe.growing), nil
	in := tr.newIntegrator(&probe, from.y, func(float64, []float64) error {
		tr.system.evaluations, probe.evaluations = tr.system.evaluations+probe.evaluations, 0
		return tr.review(from.t)
	})
	if err := in.Advance(ctx, t-from.t); err != nil {
		return point{}, err
	}
	return point{t, tr.voltageSlope(&probe, t-from.t), in.Y}, nil
}
