package model

import "github.com/spikeflux/spikeflux/internal/suggest"

// Builtins returns a fresh copy of each built-in model.
func Builtins() []*Model { return []*Model{Rotators(), OU()} }

// Builtin returns a fresh copy of the built-in model with a name.
func Builtin(name string) (*Model, error) {
	models := Builtins()
	names := make([]string, len(models))
	for i, m := range models {
		names[i] = m.Name
	}
	i, err := suggest.Find("model", name, names)
	if err != nil {
		return nil, err
	}
	return models[i], nil
}

// Rotators returns the network of excitatory and inhibitory active rotators of
// IEICE Technical Report NC2002-145 (2003).
func Rotators() *Model {
	population := func(name, input string) Population {
		return Population{
			Name:   name,
			Domain: Circle,
			Drift:  "(1 - a*sin(x) + " + input + ") / tau" + name,
			Noise:  "sqrt(D) / tau" + name,
			Spike:  "3*pi/2",
			Rate:   "J" + name,
			Means:  []Definition{{Name: "S" + name, Formula: "1/a - sin(x)"}},
		}
	}
	return &Model{
		Name:        "rotators",
		Description: "excitatory and inhibitory populations of noisy active rotators",
		Parameters: []Parameter{
			{Name: "D", Value: 0.05, Description: "noise intensity", Allowed: NonNegative},
			{Name: "gext", Value: 1, Description: "coupling between populations"},
			{Name: "gint", Value: 1, Description: "coupling within a population"},
			{Name: "a", Value: 1.05, Description: "depth of the resting state", Allowed: Positive},
			{Name: "tauE", Value: 1, Description: "time constant of E", Allowed: Positive},
			{Name: "tauI", Value: 2, Description: "time constant of I", Allowed: Positive},
		},
		Populations: []Population{population("E", "gint*SE - gext*SI"), population("I", "gext*SE - gint*SI")},
		Window:      []Range{{Name: "D", From: 0.005, To: 0.5, Log: true}, {Name: "gext", From: 0, To: 2.5}},
	}
}

// OU returns the leaky integrate-and-fire neuron under white noise, an Ornstein-Uhlenbeck process
// with a reflecting barrier below it.
func OU() *Model {
	return &Model{
		Name:        "ou",
		Description: "leaky integrate-and-fire neuron under white noise, above a reflecting barrier",
		TimeUnit:    "ms",
		Parameters: []Parameter{
			{Name: "mu", Value: 1, Unit: "mV/ms", Description: "mean input"},
			{Name: "sigma", Value: 3, Unit: "mV/√ms", Description: "noise amplitude", Allowed: NonNegative},
			{Name: "tau", Value: 5.8, Unit: "ms", Description: "membrane time constant", Allowed: Positive},
			{Name: "threshold", Value: 10, Unit: "mV", Description: "firing threshold"},
			{Name: "reset", Value: 0, Unit: "mV", Description: "voltage after a spike"},
			{Name: "barrier", Value: -10, Unit: "mV", Description: "lowest voltage; -inf for none", Allowed: FiniteOrMinusInfinity},
			{Name: "refractory", Value: 0, Unit: "ms", Description: "dead time after a spike", Allowed: NonNegative},
		},
		Populations: []Population{{
			Name: "neuron", Domain: Interval, Drift: "mu - x/tau", Noise: "sigma",
			Lower: "barrier", Threshold: "threshold", Reset: "reset", Refractory: "refractory",
			Rate: "rate", Means: []Definition{{Name: "V", Formula: "x"}},
		}},
	}
}
