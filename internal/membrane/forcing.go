package membrane

import (
	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
)

// Forcing follows the inputs that the neuron's formulas give as functions of time, from a start until an end.
// A variable with a constant derivative counts as time too, unless it is the voltage, which a stimulus moves.
func (n *Neuron) Forcing(start []float64, end float64) *expr.Forcing {
	symbols, clocks := n.set.Symbols(), map[int]float64{n.set.TimeSlot(): 1}
	copy(n.set.Observed(symbols), start)
	for i, derivative := range n.set.Derivatives {
		if i != n.Voltage && n.isFixed(derivative) {
			clocks[n.set.Slot(i)] = equations.Value(derivative, symbols)
		}
	}
	return expr.NewForcing(symbols, clocks, end, n.set.Derivatives...)
}
