package fokkerplanck

import "fmt"

// A stepBudget ends a run as soon as its pace shows that it cannot finish. It looks each time that the steps double.
type stepBudget struct {
	end   float64
	size  int // of the state
	steps int
	last  float64 // the time at the last look
}

const (
	// firstLook leaves room for the short steps that follow an abrupt start.
	firstLook = 1 << 12
	// hopelessWork counts steps times unknowns, and would take hours. A run is judged by it once it has done
	// tellingWork, and by proportionately more before that.
	hopelessWork, tellingWork = 1e11, 1e7
	// stepOverhead is the cost of a step apart from its unknowns, as a number of those.
	stepOverhead = 200
	// quickening is the growth of the time, as the steps double, that shows them to be still lengthening.
	quickening = 4
)

func (b *stepBudget) spend(t float64, _ []float64) error {
	if b.steps++; b.steps < firstLook/2 || b.steps&(b.steps-1) != 0 {
		return nil
	}
	step := (t - b.last) / float64(b.steps/2)
	size := float64(b.size + stepOverhead)
	allowed := hopelessWork * max(1, tellingWork/(size*float64(b.steps)))
	if b.steps >= firstLook && t < quickening*b.last && (b.end-t)/step*size > allowed {
		return fmt.Errorf("the model is too fast for this time span, with steps of %.2g at t = %.3g: shorten the time",
			step, t)
	}
	b.last = t
	return nil
}
