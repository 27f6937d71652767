// Package firstpassage gives the statistics of the time that a noisy unit takes from its reset to its threshold:
// moments from the backward equation, the density from the forward one, and bounds on the CV.
package firstpassage

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// A Neuron is a model made ready for any number of questions. It is not safe for concurrent use.
type Neuron struct {
	set       *equations.Set
	pop       *equations.Population
	symbols   []float64
	ends      *expr.Machine
	probe     *equations.Probe
	panel     panel
	landmarks equations.LandmarkTable
}

// New takes a model of one population that fires, under an input that depends on no mean field and not on t.
// Model.Isolate makes one from a population of a network. On a circle, an interval is the time of one new turn.
func New(m *model.Model) (*Neuron, error) {
	set, err := equations.Compile(m)
	if err != nil {
		return nil, err
	}
	pop, err := set.Lone()
	if err != nil {
		return nil, err
	}
	set.Repeat(pop)
	return &Neuron{
		set: set, pop: pop, symbols: set.Symbols(), ends: set.EndsProgram(pop).Machine(0),
		probe: equations.NewProbe(set.ProbeTable(pop)), landmarks: set.LandmarkTable(pop.Drift, pop.Noise),
	}, nil
}

// Set changes a parameter of the neuron, and not of the model that it was made from.
func (n *Neuron) Set(name string, value float64) error {
	if err := n.set.Model.Set(name, value); err != nil {
		return err
	}
	n.symbols = n.set.Symbols()
	return nil
}

// Moments describe the interval between spikes, with the refractory time in it.
type Moments struct {
	// Mean is infinite if it overflows; Log10Mean is then still right. Both are infinite if the neuron may never fire.
	Mean, Log10Mean float64
	// Rate is one over the mean.
	Rate float64
	// CV and Skewness are NaN where they are undefined.
	CV, Skewness float64
	// Error bounds the relative errors of the mean, the CV and the skewness.
	Error, Log10MeanError float64
	// Silence, if it is not empty, says why the mean is infinite.
	Silence string
}

func silent(why string) Moments {
	return Moments{Mean: math.Inf(1), Log10Mean: math.Inf(1), CV: math.NaN(), Skewness: math.NaN(), Silence: why}
}

const neverReturns = "the drift does not bring it back from far below, so its mean interval is infinite"

// floorEfolds is how far the density must have fallen where the integrals start.
const floorEfolds = 48

// Moments solves the backward equation, to about ten digits in every regime.
func (n *Neuron) Moments() (Moments, error) {
	ends, err := n.pop.ReadEnds(n.ends.Scalars(n.symbols))
	if err != nil {
		return Moments{}, err
	}
	if n.pop.Domain == model.Interval {
		ends.Top = n.probe.Ceiling(n.symbols, ends)
	}
	n.probe.Across(n.symbols, ends.Reset, ends.Top)
	if err := n.checkProbe(); err != nil {
		return Moments{}, err
	}
	n.panel.setFloors(n.probe, ends.Span())
	m := &march{Neuron: n, Ends: ends, x: ends.Reset, noiseless: slices.Max(n.probe.Diffusion) == 0}
	if m.noiseless {
		return m.run()
	}
	if n.pop.Domain == model.Circle {
		if t := n.tilt(ends); t.fall < floorEfolds {
			return n.aroundCircle(ends, t)
		}
	}
	var confined bool
	if m.x, confined = n.floor(ends); !confined {
		if err := n.checkProbe(); err != nil {
			return Moments{}, err
		}
		return silent(neverReturns), nil
	}
	return m.run()
}

func (n *Neuron) floor(ends equations.Ends) (float64, bool) {
	if n.pop.Domain == model.Circle {
		return n.probe.Floor(n.symbols, ends, floorEfolds)
	}
	return n.probe.DeepFloor(n.symbols, ends, floorEfolds)
}

// stops are the places at which panels must end, from some place up to the threshold.
func (n *Neuron) stops(from float64, ends equations.Ends) []float64 {
	landmarks := n.landmarks.Find(n.symbols, from, ends.Top, ends.Span())
	return equations.Stops(landmarks, ends.Span(), from, ends.Top, ends.Reset)
}

func (n *Neuron) checkProbe() error {
	for i, x := range n.probe.X {
		a, b := n.probe.Drift[i], n.probe.Diffusion[i]
		if !(math.Abs(a) < 1e100) || !(b >= 0 && b < 1e100) || b > 0 && b < 1e-100 {
			return invalid.Errorf("at x = %.6g the drift is %.3g and the noise %.3g%s: both must be finite, and within 1e±50 unless the noise is 0",
				x, a, math.Sqrt(2*b), n.set.Describe(n.symbols, n.pop.Drift, n.pop.Noise))
		}
	}
	return nil
}
