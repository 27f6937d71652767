// Package ode integrates ordinary differential equations, stiff or not.
package ode

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A System is y' = f(t, y), with an approximation J of the stiff part of its Jacobian.
type System interface {
	// Derivative sets dst = f(t, y).
	Derivative(dst []float64, t float64, y []float64)
	// Norm is the size of a change to y, in the units of the tolerance.
	Norm(change, y []float64) float64
	// StableStep is the longest explicit step that is stable near the last call of Derivative.
	StableStep() float64
	// Linearize fixes J at the last call of Derivative.
	Linearize()
	// Factor returns a function that replaces x by (I - h·J)⁻¹ x. It may take over the space of the last
	// one with the same slot, a small number.
	Factor(slot int, h float64) (solve func(x []float64))
}

// ErrNotFinite says that no step, however short, gives finite values. T and Y are then the last that were.
var ErrNotFinite = errors.New("the solution is not finite")

// ErrStiff says that the rest of the run should be left to a Multistep, from T and Y.
var ErrStiff = errors.New("the solution is stiff")

const (
	// reviewEvery is how many steps pass between looks at stability and pace.
	reviewEvery = 16
	// mostRefused is more tries in a row than it takes to shrink any step to nothing.
	mostRefused = 1000
	// mostWork bounds explicit steps times unknowns, at about an hour's worth. A run is given up as soon
	// as its pace shows that it would take more.
	mostWork = 1e11
)

// Options set an Integrator's accuracy.
type Options struct {
	Tol  float64 // the error allowed in one step
	Step float64 // if not zero, a fixed step that takes the place of Tol
	// ImplicitCost is about how many explicit steps cost as much as one implicit step.
	ImplicitCost float64
	End          float64 // the time at which the whole run will stop; zero if that is not known
	// Brief says that the run is one of many short ones, which a failed trial of the implicit method would slow down.
	Brief bool
	// Dense keeps implicit steps to an order at which a polynomial through six of them is as accurate as they are.
	Dense bool
	// Wary has an implicit step look at the slope where it ends, as an explicit one does. It may otherwise run
	// some way past a kink, or into an outbreak, since all its slopes are taken before its end.
	Wary bool
	// Yield has Advance return ErrStiff where a Multistep would do far better.
	Yield bool
	// OnStep, if it is not nil, is called after each step, which may lie past the end. An error from it ends the run.
	OnStep func(t float64, y []float64) error
}

// A Solution is where an integration stands.
type Solution struct {
	T     float64
	Y     []float64
	Steps int
	work  float64
}

func (s *Solution) checkPace(reached, end float64) error {
	if s.work > mostWork/500 && s.work*end > mostWork*reached {
		return fmt.Errorf("the model is too fast for this time span, with %d steps to reach t = %.3g: shorten the time", s.Steps, reached)
	}
	return nil
}

// An Integrator advances one solution by single steps. They are explicit while that is cheap,
// and linearly implicit where stability, not accuracy, would bound them.
type Integrator struct {
	Solution
	system    System
	options   Options
	h         float64
	stable    float64
	implicit  bool
	refused   int // the tries since the last step
	tries     int
	retryAt   int       // the try at which the implicit method next gets a chance
	slope     []float64 // f(T, Y)
	next      []float64
	change    []float64
	stages    [6][]float64
	terms     [vec.MostTerms][]float64 // the stages that are being added up
	table     [mostColumns][]float64
	endSlopes [mostColumns][]float64 // the like for the slope at the end, if Wary
	strained  int                    // the reviews that found it so, less those that did not
	columns   int
	// solvers are kept while the step stays the same, as it does when samples bound it.
	solvers    [mostColumns]func([]float64)
	solversFor float64
}

// New starts at time zero from y, which it keeps.
func New(system System, y []float64, options Options) *Integrator {
	block := func() []float64 { return make([]float64, len(y)) }
	in := &Integrator{Solution: Solution{Y: y}, system: system, options: options, slope: block(), next: block(), change: block(), columns: 4}
	for i := range in.stages {
		in.stages[i] = block()
	}
	system.Derivative(in.slope, 0, y)
	in.stable = system.StableStep()
	in.h = in.stable
	if options.Brief {
		in.retryAt = 16 * int(options.ImplicitCost)
	}
	if options.End > 0 {
		in.h = min(in.h, 1e-3*options.End)
	}
	return in
}

// Advance integrates to exactly time end. The system's last Derivative is then at (T, Y).
func (in *Integrator) Advance(ctx context.Context, end float64) error {
	span, size := end-in.T, float64(len(in.Y)+50) // a step has a cost of its own too
	for in.T < end {
		if err := ctx.Err(); err != nil {
			return err
		}
		if in.tries++; in.tries%reviewEvery == 0 {
			if err := in.review(); err != nil {
				return err
			}
		}
		h := in.chooseStep(span)
		count := math.Ceil((end - in.T) / h * (1 - 1e-9))
		h = (end - in.T) / count
		var miss float64
		if in.implicit {
			miss = in.extrapolate(h, span)
			in.work += in.options.ImplicitCost * size
		} else {
			miss = in.dormandPrince(h)
			in.work += size
		}
		if miss <= 1 || in.options.Step > 0 && miss < math.Inf(1) {
			if in.T += h; count == 1 {
				in.T = end
			}
			if in.accept(); in.options.OnStep != nil {
				if err := in.options.OnStep(in.T, in.Y); err != nil {
					return err
				}
			}
		} else if in.refused++; in.options.Step > 0 || in.h <= 1e-15*in.T || in.h < 1e-100 || in.refused > mostRefused {
			return fmt.Errorf("%w or too abrupt at t = %.6g", ErrNotFinite, in.T)
		}
		// An implicit step can fail at a high order while a lower one calls for the same length, again and again.
		const longRow = 30
		if in.refused > longRow {
			in.h = min(in.h, h/2)
		}
	}
	return nil
}

func (in *Integrator) review() error {
	in.solversFor = 0 // StableStep may move J
	if stable := in.system.StableStep(); stable > 0 {
		in.stable = stable
	}
	if in.options.Yield && in.strains() {
		return ErrStiff
	}
	return in.checkPace(in.T, in.options.End)
}

// strains reports whether the solution has long moved little in steps that are near the time scale of its fastest mode.
// There both methods lose order (Prothero and Robinson, 1974), and at a fine tolerance cannot lengthen their steps.
func (in *Integrator) strains() bool {
	const near, little, reviews = 30, 2e-3, 12
	if near*in.h > in.stable && in.h < near*in.stable && in.h*in.system.Norm(in.slope, in.Y) < little {
		in.strained++
	} else {
		in.strained = max(in.strained-1, 0)
	}
	return in.strained >= reviews
}

// chooseStep also chooses the method. After each failure the implicit one waits longer for its next chance.
func (in *Integrator) chooseStep(span float64) float64 {
	switch {
	case in.options.Step > 0:
		in.implicit = in.options.Step > in.stable
		return in.options.Step
	case in.implicit && min(in.h, span) < in.options.ImplicitCost*in.stable/2:
		in.implicit, in.retryAt = false, in.tries+4*int(in.options.ImplicitCost)+in.tries/4
	case !in.implicit && in.h >= in.stable && span > in.options.ImplicitCost*in.stable && in.tries >= in.retryAt:
		in.implicit, in.h = true, in.options.ImplicitCost*in.stable
	}
	if in.implicit {
		return in.h
	}
	return min(in.h, in.stable)
}

func (in *Integrator) accept() {
	in.Steps, in.refused = in.Steps+1, 0
	in.Y, in.next = in.next, in.Y
	if in.implicit {
		in.system.Derivative(in.slope, in.T, in.Y)
	} else {
		in.slope, in.stages[5] = in.stages[5], in.slope
	}
}

// growth is the factor by which to change a step of a given order, whose error was miss times that allowed.
func growth(miss float64, order int) float64 {
	if math.IsNaN(miss) {
		return 0.2
	}
	return min(max(0.9*math.Exp(-math.Log(miss)/float64(order)), 0.2), 5)
}
