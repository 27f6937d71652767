package orbit

import (
	"errors"

	"github.com/spikeflux/spikeflux/internal/dynamics"
)

// The work that each task may take for a few variables, in about nanoseconds. A larger model is allowed job.effort
// times as much. Work is counted, not timed, so the results are the same on any machine.
const (
	decisionWork    = 3e9  // to decide what one start settles on
	descriptionWork = 3e9  // to bring a cycle to the tolerance
	startWork       = 3e8  // for each start of a search
	trailWork       = 6e9  // for a branch of cycles, in one direction
	pointWork       = 1e9  // to locate one bifurcation, or to start a branch
	tracingWork     = 12e9 // for all the branches in a window
	excursionWork   = 5e8  // for a trajectory that leaves a saddle or a fold
)

// effortFor is how many times the work for a few variables a flow is allowed.
func effortFor(flow dynamics.Flow) float64 {
	const few, densities = 6, 15
	if flow == nil || flow.Scales() == nil {
		return densities
	}
	return min(max(1, float64(flow.Freedom())/few), densities)
}

// within returns the job with a limit on the work of its trajectories.
func (j *job) within(work float64) *job {
	limited := *j
	limited.ctx = dynamics.Limit(j.ctx, j.effort*work)
	return &limited
}

// stopped is the reason, if any, why no more trajectories can be followed.
func (j *job) stopped() error {
	if err := j.ctx.Err(); err != nil {
		return err
	}
	return dynamics.BudgetOf(j.ctx).Charge(0)
}

// exhausted reports whether a trajectory was given up for want of work or of digits, and not for a fault in the model.
func exhausted(err error) bool {
	return errors.Is(err, dynamics.ErrBudget) || errors.Is(err, dynamics.ErrAbrupt)
}
