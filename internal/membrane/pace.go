package membrane

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"sync/atomic"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// A Pace is a step for blocks. Its strain is the step times the fastest rate at which a variable relaxes;
// Euler's method is unstable beyond a strain of two.
type Pace struct {
	Step float64
	// cautious halves the strain that is allowed, and until, if it is not zero, ends a run early.
	cautious bool
	until    float64
	// failure is the first that any block of a run has met, which ends the others too.
	failure *atomic.Pointer[unstableError]
}

// An unstableError says that a step was too long at some time.
type unstableError struct{ step, time float64 }

func (e unstableError) Error() string {
	return fmt.Sprintf("Euler's method with a step of %g is unstable by t = %.4g", e.step, e.time)
}

var errLongEnough = errors.New("the trial of a step is over")

// UsualStep is 0.01 ms.
func (n *Neuron) UsualStep() float64 { return 0.01 * n.Millisecond }

// Stabilize calls run, which must start afresh each time and return its blocks' errors, until it finds a stable step.
// If none is asked for, it goes down from the usual step and returns the first that does, with a warning unless that
// is the usual one. A step that was asked for and is unstable is refused, with one that would do.
func (n *Neuron) Stabilize(asked float64, run func(Pace) error) (step float64, warnings []string, err error) {
	if err := invalid.UnlessNonNegative("the step", asked); err != nil {
		return 0, nil, err
	}
	usual := n.UsualStep()
	pace := Pace{Step: asked}
	if asked == 0 {
		pace = Pace{Step: usual, cautious: true}
	}
	try := func() error {
		pace.failure = new(atomic.Pointer[unstableError])
		return run(pace)
	}
	err = try()
	first, unstable := errors.AsType[unstableError](err)
	if !unstable {
		return pace.Step, n.unitWarnings(asked, pace.Step), err
	}
	for last := first; unstable; last, unstable = errors.AsType[unstableError](err) {
		if pace.Step <= usual/100 {
			advice := "weaken the input, or check the equations"
			if n.set.Model.TimeUnit == "" {
				advice += `; if its time is in seconds, give it time_unit = "s"`
			}
			return 0, nil, invalid.Errorf("%w, so the model is too stiff for it or runs away: %s", last, advice)
		}
		pace = Pace{Step: roundBelow(min(pace.Step, 100*usual)), cautious: true}
		if asked > 0 {
			pace.until = min(2*last.time, 1e7*usual) + 5e4*usual
		}
		err = try()
	}
	switch {
	case asked > 0 && (err == nil || errors.Is(err, errLongEnough)):
		return 0, nil, invalid.Errorf("%w: a step of %g would do", first, pace.Step)
	case err != nil:
		return 0, nil, err
	}
	return pace.Step, append(n.unitWarnings(asked, pace.Step), fmt.Sprintf(
		"the usual step of %g is too long for this model and input, so it was shortened to %g", usual, pace.Step)), nil
}

// unitWarnings is for a model with no unit of time, for which the usual step is a guess that may be stable yet coarse.
func (n *Neuron) unitWarnings(asked, step float64) []string {
	const coarseStrain, fineStrain = 0.3, 0.05
	if asked > 0 || n.set.Model.TimeUnit != "" {
		return nil
	}
	flow := n.Flow()
	flow.Derivative(make([]float64, len(n.Initial)), 0, n.Initial)
	if rate := flow.FastestRate(); step*rate > coarseStrain {
		return []string{fmt.Sprintf("the step of %g is coarse beside the model's fastest time scale of %.2g: "+
			"give it a time_unit, or a step of %g", step, 1/rate, roundBelow(fineStrain/rate))}
	}
	return nil
}

// roundBelow is the greatest of 1, 2 and 5 times a power of ten that is below x.
func roundBelow(x float64) (below float64) {
	for _, digit := range []int{1, 2, 5} {
		power := math.Floor(math.Log10(0.999 * x / float64(digit)))
		value, _ := strconv.ParseFloat(fmt.Sprintf("%de%.0f", digit, power), 64)
		below = max(below, value)
	}
	return below
}

// Steps is the number of steps that cover a time. It refuses work, for so many neurons, of more than about an hour.
func (n *Neuron) Steps(p Pace, time float64, neurons int) (int, error) {
	limit := 1e11
	if n.Fused() {
		limit = 1e12
	}
	// A few lanes cost as much as a few dozen.
	steps := max(math.Ceil(time/p.Step*(1-1e-12)), 1)
	if limit /= float64(max(neurons, 64)); !(steps <= limit) {
		return 0, invalid.Errorf("a time of %g in steps of %g is over the limit of %.3g steps at this size: shorten the time, or lengthen the step",
			time, p.Step, limit)
	}
	return int(steps), nil
}

// Split cuts trials of so many lanes each into blocks, and returns the first trial of each and then their number.
// The cuts depend on nothing else, so a block may have a random stream of its own.
func Split(trials, lanes int) []int {
	const usual = 128
	each := max(usual/lanes, 1)
	blocks := (trials + each - 1) / each
	if blocks%2 == 1 && blocks < min(trials, 8) && trials*lanes >= usual/2 { // two threads then end together
		blocks++
	}
	cuts := make([]int, blocks+1)
	for i := range cuts {
		cuts[i] = i * trials / blocks
	}
	return cuts
}
