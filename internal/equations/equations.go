// Package equations turns a model's text into expressions, for all solvers alike.
//
// Symbols are numbered in this order: the parameters, t, the observables (all means, all rates, all
// variables), and then any that a solver adds.
package equations

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/model"
)

// A Set is a model's equations.
type Set struct {
	Model       *model.Model
	Graph       *expr.Graph
	Populations []Population
	Derivatives []*expr.Node // of the variables
	Noises      []*expr.Node // of the variables
	Voltages    []Voltage    // of the variables
	Observables []string
	// The places of the first rate and the first variable among the observables.
	FirstRate, FirstVariable int
	slots                    int
}

// A Voltage is how a variable fires and takes a stimulus. Both depend on parameters only.
// Level is nil for a variable that does not fire.
type Voltage struct{ Level, Capacitance *expr.Node }

// A Population is one population's equations.
type Population struct {
	Name         string
	Domain       model.Domain
	Drift, Noise *expr.Node
	Means        []*expr.Node
	// Outputs are the places among the observables of the means and then, if it fires, of the rate.
	Outputs []int
	Fires   bool
	// Joined says that the interval is a circle that has been cut open.
	Joined bool
	// These depend on parameters only, and are nil where the model leaves them out.
	Spike, Lower, Upper, Threshold, Reset, Refractory *expr.Node
}

// Rate is the place of the firing rate among the observables, for a population that fires.
func (p *Population) Rate() int { return p.Outputs[len(p.Means)] }

// TimeSlot is the slot of t.
func (s *Set) TimeSlot() int { return len(s.Model.Parameters) }

// Slot is the slot of an observable.
func (s *Set) Slot(observable int) int { return s.TimeSlot() + 1 + observable }

// NewSlots adds n symbols and returns the slot of the first.
func (s *Set) NewSlots(n int) int {
	s.slots += n
	return s.slots - n
}

// Symbols returns a value for every slot: the parameters, the variables' initial values, and zeros.
func (s *Set) Symbols() []float64 {
	symbols := make([]float64, s.slots)
	for i, p := range s.Model.Parameters {
		symbols[i] = p.Value
	}
	for i, v := range s.Model.Variables {
		symbols[s.Slot(s.FirstVariable+i)] = v.Initial
	}
	return symbols
}

// Observed is the part of symbols that holds the observables.
func (s *Set) Observed(symbols []float64) []float64 {
	return symbols[s.Slot(0):s.Slot(len(s.Observables))]
}

// Value evaluates an expression that does not depend on x. It is too slow for an inner loop.
func Value(n *expr.Node, symbols []float64) float64 {
	return expr.Compile(n).Machine(0).Scalars(symbols)[0]
}

// Uses lists the observables that the expressions depend on.
func (s *Set) Uses(nodes ...*expr.Node) []int {
	var used []int
	for _, slot := range expr.Slots(nodes...) {
		if slot >= s.Slot(0) && slot < s.Slot(len(s.Observables)) {
			used = append(used, slot-s.Slot(0))
		}
	}
	return used
}

// Formulas lists every drift, noise, mean and derivative.
func (s *Set) Formulas() []*expr.Node {
	nodes := slices.Clone(s.Derivatives)
	for _, p := range s.Populations {
		nodes = append(append(nodes, p.Drift, p.Noise), p.Means...)
	}
	return nodes
}

// UsesTime reports whether any formula depends on t.
func (s *Set) UsesTime() bool { return slices.Contains(expr.Slots(s.Formulas()...), s.TimeSlot()) }

// Describe gives the values of the parameters in some expressions, as " with D = 0, tau = 2", for a message.
func (s *Set) Describe(symbols []float64, nodes ...*expr.Node) string {
	var parts []string
	for _, slot := range expr.Slots(nodes...) {
		if slot < s.TimeSlot() {
			parts = append(parts, fmt.Sprintf("%s = %.6g", s.Model.Parameters[slot].Name, symbols[slot]))
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return " with " + strings.Join(parts, ", ")
}
