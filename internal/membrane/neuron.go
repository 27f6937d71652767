// Package membrane holds what all experiments on a single neuron share. A neuron is a model of variables,
// one of which has a spike level: its voltage.
//
// A Flow evaluates one copy of it, and a Block steps many across vector lanes, each under its own stimulus.
// A stimulus is in the model's units of current: it is divided by the capacitance, if the voltage has one,
// and added to the voltage's derivative.
package membrane

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// A Neuron is a compiled model. It never changes, so goroutines may share it.
type Neuron struct {
	Names   []string  // of the variables
	Initial []float64 // their values in the model
	Voltage int       // its place among them
	Level   float64   // at which it fires
	Gain    float64   // one over the capacitance
	// Millisecond is that time in the model's unit, or 1 if the unit is unknown. It scales default times.
	Millisecond float64
	// Noisy says that a variable has a noise of its own, and Forced that a derivative depends on time.
	Noisy, Forced bool
	Warnings      []string

	set     *equations.Set
	symbols []float64
	scales  []float64
	// The scalar programs. The Jacobian is by rows, and the conductance is the total one over the capacitance.
	derivatives, jacobian, conductance, timeSlopes *expr.Program
	// The spread programs. Slopes has the derivatives, and then the amplitudes for the variables in noisy.
	slopes, diagonal *expr.Program
	noisy            []int
	squid            *vec.SquidParameters // nil unless the equations are Hodgkin and Huxley's
}

// New compiles a model, or says why it is no neuron. Later changes to the model's parameters have no effect.
func New(m *model.Model) (*Neuron, error) {
	set, err := equations.Compile(m)
	if err != nil {
		return nil, err
	}
	voltage := slices.IndexFunc(set.Voltages, func(v equations.Voltage) bool { return v.Level != nil })
	switch {
	case len(m.Populations) > 0:
		return nil, invalid.Errorf("%s has populations, and this needs one neuron whose voltage is a variable with a spike level, such as hh: "+
			"use network or passage for a population's units", m.Name)
	case voltage < 0:
		return nil, invalid.Errorf("no variable of %s fires: mark its voltage with spike = LEVEL", m.Name)
	}
	n := &Neuron{Names: set.Observables, Voltage: voltage, Millisecond: 1, Forced: set.UsesTime(), set: set, symbols: set.Symbols()}
	n.Initial, n.squid = set.Observed(n.symbols), squidParameters(m)
	n.Level = equations.Value(set.Voltages[voltage].Level, n.symbols)
	n.Gain = 1 / equations.Value(set.Voltages[voltage].Capacitance, n.symbols)
	if err := invalid.First(
		invalid.UnlessBetween("the spike level", n.Level, -1e100, 1e100), invalid.UnlessPositive("one over the capacitance", n.Gain),
	); err != nil {
		return nil, err
	}
	if slices.Contains([]string{"s", "sec", "second", "seconds"}, m.TimeUnit) {
		n.Millisecond = 1e-3
	}
	if slices.ContainsFunc(set.Voltages[voltage+1:], func(v equations.Voltage) bool { return v.Level != nil }) {
		n.Warnings = append(n.Warnings, "several variables have a spike level: the first, "+n.Names[voltage]+", is taken as the voltage")
	}
	n.compile()
	n.scales = slices.Repeat([]float64{1}, len(n.Names))
	return n.WithSizes(n.guessSizes()), nil
}

func (n *Neuron) compile() {
	set, g := n.set, n.set.Graph
	var slots []int
	var jacobian, diagonal, timeSlopes []*expr.Node
	slopes := slices.Clone(set.Derivatives)
	for i, f := range set.Derivatives {
		for j := range set.Derivatives {
			jacobian = append(jacobian, g.Partial(f, g.Symbol(set.Slot(j))))
		}
		slots, diagonal = append(slots, set.Slot(i)), append(diagonal, jacobian[i*len(n.Names)+i])
		timeSlopes = append(timeSlopes, g.Partial(f, g.Symbol(set.TimeSlot())))
		if noise := set.Noises[i]; !n.isZero(noise) {
			n.noisy, slopes = append(n.noisy, i), append(slopes, noise)
		}
	}
	if n.Noisy = n.noisy != nil; n.Noisy {
		n.squid = nil
	}
	n.derivatives, n.jacobian = expr.Compile(set.Derivatives...), expr.Compile(jacobian...)
	n.conductance = expr.Compile(g.Scale(-1, g.Chord(set.Derivatives[n.Voltage], g.Symbol(set.Slot(n.Voltage)))))
	n.timeSlopes = expr.Compile(timeSlopes...)
	n.slopes, n.diagonal = g.Spread(slots, slopes...), g.Spread(slots, diagonal...)
}

// isFixed reports whether an expression depends on parameters alone.
func (n *Neuron) isFixed(f *expr.Node) bool {
	return !slices.ContainsFunc(expr.Slots(f), func(slot int) bool { return slot >= n.set.TimeSlot() })
}

func (n *Neuron) isZero(f *expr.Node) bool { return n.isFixed(f) && equations.Value(f, n.symbols) == 0 }

// Equivalent returns the constant stimulus that does the same as raising a parameter by one, if any does.
// It may not be called while other goroutines use the neuron.
func (n *Neuron) Equivalent(parameter string) (stimulus float64, ok bool) {
	slot := slices.IndexFunc(n.set.Model.Parameters, func(p model.Parameter) bool { return p.Name == parameter })
	others := slices.Delete(slices.Concat(n.set.Derivatives, n.set.Noises), n.Voltage, n.Voltage+1)
	if slot < 0 || slices.Contains(expr.Slots(others...), slot) {
		return 0, false
	}
	g := n.set.Graph
	slope := g.Partial(n.set.Derivatives[n.Voltage], g.Symbol(slot))
	if slope.IsZero() || !n.isFixed(slope) || slices.Contains(expr.Slots(slope), slot) {
		return 0, false
	}
	return equations.Value(slope, n.symbols) / n.Gain, true
}

// Fused reports whether blocks of this neuron run in the Hodgkin-Huxley kernel, which is some ten times as fast.
func (n *Neuron) Fused() bool { return n.squid != nil }

// squidParameters recognises the built-in's equations, wherever they were written and whatever their spike level.
func squidParameters(m *model.Model) *vec.SquidParameters {
	hh := model.HodgkinHuxley()
	same := func(a, b model.Variable) bool {
		return a.Name == b.Name && a.Derivative == b.Derivative && a.Capacitance == b.Capacitance && (a.Spike == "") == (b.Spike == "")
	}
	if !slices.EqualFunc(m.Variables, hh.Variables, same) ||
		slices.ContainsFunc(hh.Definitions, func(d model.Definition) bool { return !slices.Contains(m.Definitions, d) }) {
		return nil
	}
	var p vec.SquidParameters
	for name, field := range map[string]*float64{
		"I": &p.I, "C": &p.C, "gNa": &p.GNa, "gK": &p.GK, "gL": &p.GL, "ENa": &p.ENa, "EK": &p.EK, "EL": &p.EL, "temperature": &p.Phi,
	} {
		parameter := Find(m, name)
		if parameter == nil {
			return nil
		}
		*field = parameter.Value
	}
	p.Phi = math.Pow(3, (p.Phi-6.3)/10)
	return &p
}
