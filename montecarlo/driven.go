package montecarlo

import (
	"cmp"
	"context"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/model"
)

// A Drive sets every mean, rate and variable, in the order of Network.Series, to its value at a time.
type Drive func(observed []float64, t float64)

// DrivenStep returns the step that suits SimulateDriven, or the one in the options if that is stable.
// With no feedback to resolve, it is longer than a network's where the bias is of second order in it.
func DrivenStep(m *model.Model, o Options) (float64, error) {
	const longer = 4
	o.Time = cmp.Or(o.Step, 1)
	set, plan, err := prepare(m, o)
	if err != nil || o.Step > 0 || slices.ContainsFunc(set.Populations, func(p equations.Population) bool {
		return p.Domain == model.Interval || p.Noise.HasX()
	}) {
		return plan.dt, err
	}
	return longer * plan.dt, nil
}

// SimulateDriven runs units that feel given mean fields in the place of their own, and so are independent.
func SimulateDriven(ctx context.Context, m *model.Model, drive Drive, o Options) (*Network, error) {
	return simulate(ctx, m, drive, o)
}
