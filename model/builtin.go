package model

import "github.com/spikeflux/spikeflux/internal/suggest"

// Builtins returns a fresh copy of each built-in model.
func Builtins() []*Model {
	return []*Model{Rotators(), OU(), Feller(), Counting(), HodgkinHuxley(), WangBuzsaki(), MorrisLecar()}
}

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
		StateUnit:   "mV",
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
		Window: []Range{{Name: "mu", From: -2, To: 4}, {Name: "sigma", From: 1, To: 10}},
	}
}

// Feller returns OU with a noise that vanishes at the barrier, which is then a reversal potential.
func Feller() *Model {
	m := OU()
	m.Name, m.Description = "feller", "leaky integrate-and-fire neuron whose noise vanishes at a reversal potential"
	m.Populations[0].Noise = "sigma*sqrt(x - barrier)"
	m.Parameters[1].Value, m.Parameters[1].Unit = 1, "√(mV/ms)"
	m.Parameters[5].Description, m.Parameters[5].Allowed = "reversal potential", Finite
	return m
}

// Counting returns the neuron of Shadlen and Newsome (1994, 1998), which counts Poisson inputs. Its population
// is the diffusion approximation; package counting simulates the inputs one by one.
func Counting() *Model {
	return &Model{
		Name:        "counting",
		Description: "neuron that counts Poisson inputs; other commands than counting take its diffusion approximation",
		TimeUnit:    "ms",
		StateUnit:   "steps",
		Parameters: []Parameter{
			{Name: "ne", Value: 300, Description: "excitatory inputs", Allowed: NonNegative},
			{Name: "ni", Value: 300, Description: "inhibitory inputs", Allowed: NonNegative},
			{Name: "rate", Value: 50, Unit: "Hz", Description: "rate of each input", Allowed: NonNegative},
			{Name: "tau", Value: 20, Unit: "ms", Description: "decay time", Allowed: Positive},
			{Name: "threshold", Value: 15, Unit: "steps", Description: "firing threshold", Allowed: Positive},
			{Name: "floor", Value: 0, Unit: "steps", Description: "lowest voltage; -inf for none", Allowed: FiniteOrMinusInfinity},
		},
		Populations: []Population{{
			Name: "neuron", Domain: Interval, Drift: "(ne - ni)*rate/1000 - x/tau", Noise: "sqrt((ne + ni)*rate/1000)",
			Lower: "floor", Threshold: "threshold", Reset: "0", Rate: "output", Means: []Definition{{Name: "V", Formula: "x"}},
		}},
	}
}
