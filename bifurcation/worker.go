package bifurcation

import (
	"context"
	"errors"
	"math"

	"github.com/spikeflux/spikeflux/internal/traits"
)

// A worker is one goroutine's part of a job.
//
// It sees the equations without their units: each unknown in widths of its coordinate, and each variable's
// derivative in those for each typical time.
type worker struct {
	*job
	equations Equations
	source    traits.Source // nil if the system tells no traits
	cancelled func() error
	warnings  warnings
	// evaluations is the work of a system that does not count its own; budget is the work at which all stops.
	evaluations, budget float64
}

func (j *job) newWorker(ctx context.Context) *worker {
	w := &worker{job: j, equations: j.system.Equations(), cancelled: ctx.Err, budget: math.Inf(1)}
	w.source, _ = w.equations.(traits.Source)
	if j.conserved != nil {
		w.equations = j.conserved.hold(w.equations)
	}
	return w
}

var errBudget = errors.New("its budget of work is spent")

func (w *worker) work() float64 {
	if w.source == nil {
		return w.evaluations
	}
	return w.source.Work()
}

// allow grants some more work, in evaluations on a modest grid.
func (w *worker) allow(work float64) { w.budget = w.work() + work }

// halted returns an error if the worker is to evaluate no more.
func (w *worker) halted() error {
	if w.work() > w.budget {
		return errBudget
	}
	return w.cancelled()
}

func (w *worker) discretize(z []float64, level int) error {
	if err := w.halted(); err != nil || w.traits.Exact {
		return err
	}
	u, p := w.decode(z)
	if w.rough {
		return w.equations.Discretize(u, p, roughTol, level)
	}
	return w.equations.Discretize(u, p, min(w.Tol, roughTol), level)
}

func (w *worker) moveTo(z []float64) error {
	if err := w.halted(); err != nil {
		return err
	}
	w.evaluations++
	return w.equations.MoveTo(w.decode(z))
}

// unit is that of the i-th equation.
func (j *job) unit(i int) float64 {
	if j.traits.Unknowns[i].Variable {
		return j.bounds[i].width * j.traits.Rate
	}
	return j.bounds[i].width
}

// All below works at the point that the equations were last moved to.

func (w *worker) readResidual(dst []float64) {
	w.equations.Residual(dst)
	for i := range dst {
		dst[i] /= w.unit(i)
	}
}

func (w *worker) characteristic(lambda complex128) []complex128 {
	return w.characteristicOf(w.equations, lambda)
}

func (w *worker) characteristicOf(equations Equations, lambda complex128) []complex128 {
	m := len(w.bounds)
	matrix := make([]complex128, m*m)
	equations.Characteristic(matrix, lambda)
	for i := range m {
		unit := w.unit(i)
		for k, b := range w.bounds {
			matrix[i*m+k] *= complex(b.width/unit, 0)
		}
	}
	return matrix
}

func (w *worker) nonlinear(modes ...Mode) []complex128 {
	response, unscaled := make([]complex128, len(w.bounds)), make([]Mode, len(modes))
	for k, mode := range modes {
		unscaled[k] = Mode{mode.Lambda, make([]complex128, len(w.bounds))}
		for i, b := range w.bounds {
			unscaled[k].Vector[i] = mode.Vector[i] * complex(b.width, 0)
		}
	}
	w.equations.Nonlinear(response, unscaled...)
	for i := range response {
		response[i] *= complex(1/w.unit(i), 0)
	}
	return response
}

// switches gives the numbers whose signs choose between the smooth pieces of the formulas.
func (w *worker) switches() []float64 {
	if w.source == nil {
		return nil
	}
	return w.source.Switches()
}

// cell has the sign of each divisor in the formulas, and so names the region between their poles.
func (w *worker) cell() string {
	if w.source == nil {
		return ""
	}
	var signs []byte
	for _, divisor := range w.source.Divisors() {
		if signs = append(signs, '+'); divisor < 0 {
			signs[len(signs)-1] = '-'
		}
	}
	return string(signs)
}
