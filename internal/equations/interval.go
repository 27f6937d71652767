package equations

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/radau"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
)

// Ends are the places and times of a population on an interval.
type Ends struct {
	Lower      float64 // minus infinity if there is no wall
	Reset      float64 // the Top, if the population never fires
	Top        float64
	Refractory float64
}

// EndsProgram computes the Ends. A circle is unrolled into the turn that leads up to a spike.
func (s *Set) EndsProgram(p *Population) *expr.Program {
	g := s.Graph
	or := func(n, otherwise *expr.Node) *expr.Node {
		if n == nil {
			return otherwise
		}
		return n
	}
	top := or(p.Threshold, or(p.Upper, or(p.Spike, g.Number(2*math.Pi))))
	reset := or(p.Reset, top)
	if p.Domain == model.Circle {
		reset = g.Sub(top, g.Number(2*math.Pi))
	}
	return expr.Compile(or(p.Lower, g.Number(math.Inf(-1))), reset, top, or(p.Refractory, g.Number(0)))
}

// EndsAt evaluates the Ends once. Whoever follows them as symbols change keeps an EndsProgram.
func (s *Set) EndsAt(p *Population, symbols []float64) (Ends, error) {
	return p.ReadEnds(s.EndsProgram(p).Machine(0).Scalars(symbols))
}

// ReadEnds checks the outputs of an EndsProgram.
func (p *Population) ReadEnds(values []float64) (Ends, error) {
	const largest = 1e100
	e := Ends{values[0], values[1], values[2], values[3]}
	switch {
	case !(math.Abs(e.Top) < largest && math.Abs(e.Reset) < largest && e.Lower < largest):
		return e, invalid.Errorf("the ends of %s are %g and %g, and its reset %g: keep them within ±%g", p.Name, e.Lower, e.Top, e.Reset, largest)
	case p.Fires && !(e.Top-e.Reset > 1e-9*math.Abs(e.Top)+1/largest):
		return e, invalid.Errorf("the reset of %s is %g and its threshold %g: put the reset clearly below the threshold", p.Name, e.Reset, e.Top)
	case p.Fires && e.Lower > e.Reset:
		return e, invalid.Errorf("the lower barrier of %s is %g, above its reset of %g: put it at or below the reset", p.Name, e.Lower, e.Reset)
	case !(e.Refractory >= 0 && e.Refractory < largest):
		return e, invalid.Errorf("the refractory time of %s is %g: give one from 0 to %g", p.Name, e.Refractory, largest)
	case !(e.Lower < e.Top):
		return e, invalid.Errorf("the lower end of %s is %g and its upper end %g: put the lower below the upper", p.Name, e.Lower, e.Top)
	}
	return e, nil
}

// Span is a length that is typical of the interval.
func (e Ends) Span() float64 {
	switch {
	case e.Reset < e.Top:
		return e.Top - e.Reset
	case !math.IsInf(e.Lower, 0):
		return e.Top - e.Lower
	}
	return 1
}

// A Probe evaluates a population's drift A and diffusion B = noise²/2 across one panel at a time.
type Probe struct {
	Rule             radau.Rule
	X                []float64
	Drift, Diffusion []float64
	sampler          *expr.Sampler
}

// ProbeTable is the table for a population's probes.
func (s *Set) ProbeTable(p *Population) *expr.Table { return s.Graph.Tabulate(p.Drift, s.Diffusion(p)) }

// Diffusion is half the square of a population's noise.
func (s *Set) Diffusion(p *Population) *expr.Node { return s.Graph.Scale(0.5, s.Graph.Square(p.Noise)) }

// ProbeRule has the nodes of a probe, as many as a linalg.Square can solve for.
var ProbeRule = radau.New(vec.ColumnHeight)

// NewProbe takes a ProbeTable.
func NewProbe(table *expr.Table) *Probe {
	n := len(ProbeRule.Nodes)
	p := &Probe{Rule: ProbeRule, X: make([]float64, n), Drift: make([]float64, n), Diffusion: make([]float64, n)}
	p.sampler = table.Sampler(p.X)
	return p
}

// Across evaluates at the rule's nodes from one place to another, and returns the integral of A/B.
func (p *Probe) Across(symbols []float64, from, to float64) (integral float64) {
	for i, node := range p.Rule.Nodes {
		p.X[i] = from + node*(to-from)
	}
	p.X[len(p.X)-1] = to
	p.sampler.Move(nil)
	p.sampler.Bind(symbols)
	p.sampler.Values(p.Drift, 0)
	p.sampler.Values(p.Diffusion, 1)
	for i, weight := range p.Rule.Weights {
		integral += weight * p.Drift[i] / p.Diffusion[i]
	}
	return integral * (to - from)
}

// Floor returns the lower barrier, or else a place above it at which the stationary density has fallen by
// some number of e-folds from its peak below the reset. It reports false if the drift never turns units back.
func (p *Probe) Floor(symbols []float64, e Ends, efolds float64) (float64, bool) {
	x, step, fallen := e.Reset, e.Span(), 0.0
	for tries := 0; tries < 5000 && x > -1e100; tries++ {
		if x <= e.Lower || fallen >= efolds {
			return x, true
		}
		next := max(x-step, e.Lower)
		fall := p.Across(symbols, next, x)
		tooLong := !(fallen+fall <= 1.3*efolds) || fall < -efolds && floats.Max(p.Drift) > 0 ||
			slices.Min(p.Drift) < 0 && slices.Max(p.Drift)*(x-next) > 10*efolds*slices.Max(p.Diffusion)
		if tooLong && x-next > 1e-14*math.Abs(x) {
			step = (x - next) / 2
			continue
		}
		if math.IsNaN(fall) {
			return x, false
		}
		x, step, fallen = next, 1.5*step, max(fallen+fall, 0)
	}
	return x, false
}

// GridFloor is the Floor at which a grid for some tolerance may end.
func (p *Probe) GridFloor(symbols []float64, e Ends, tol float64) (float64, bool) {
	return p.Floor(symbols, e, GridEfolds(tol))
}

// GridEfolds is how far the density must have fallen there.
func GridEfolds(tol float64) float64 { return 8 - math.Log(tol) }

// Lone returns the model's population if it is a single neuron under a fixed input.
func (s *Set) Lone() (*Population, error) {
	if len(s.Populations) != 1 || !s.Populations[0].Fires {
		return nil, invalid.Errorf("passage times need one population that fires: give the model one, with a threshold or a spike angle")
	}
	p := &s.Populations[0]
	if slices.ContainsFunc(expr.Slots(p.Drift, p.Noise), func(slot int) bool { return slot >= s.TimeSlot() }) {
		return nil, invalid.Errorf("the input of %s depends on t or on mean fields, so its intervals are not alike: make those parameters", p.Name)
	}
	return p, nil
}

// A Profile is a starting density on an interval, not yet scaled to mass one.
type Profile struct {
	From, To float64 // outside these it is zero
	At       func(x float64) float64
	// Waiting is the density of refractory units at a fraction of the refractory time; nil if there are none.
	Waiting func(age float64) float64
}

// Extent returns the lowest place that units on an interval are likely to reach.
func (s *Set) Extent(p *Population, symbols []float64, e Ends) float64 {
	from, confined := NewProbe(s.ProbeTable(p)).Floor(symbols, e, 10)
	if !confined || from >= e.Top {
		return max(e.Lower, e.Reset-e.Span())
	}
	return from
}

// StartOnInterval makes a von Mises start a normal one with variance 1/kappa. With no lower barrier,
// a uniform start reaches down to the Extent of units that get no input from means or rates.
func (s *Set) StartOnInterval(p *Population, start model.Start, e Ends) (Profile, error) {
	if p.Joined && !startsOnInterval(start, p.Name) {
		return p.joinedProfile(start), nil
	}
	profile := Profile{From: e.Lower, To: e.Top, At: func(float64) float64 { return 1 }}
	switch {
	case start.State != nil:
		saved, _ := savedDensity(start.State, p.Name)
		profile.From, profile.To = max(e.Lower, saved.X[0]), min(e.Top, saved.X[len(saved.X)-1])
		profile.At = interpolant(saved.X, saved.Values)
		if n := len(saved.Waiting); n > 0 {
			profile.Waiting = interpolant(floats.Span(make([]float64, n), 0, 1), saved.Waiting)
		}
	case start.Kappa > 0:
		reach := 8 / math.Sqrt(start.Kappa)
		profile.From, profile.To = max(e.Lower, start.Centre-reach), min(e.Top, start.Centre+reach)
		profile.At = func(x float64) float64 { return math.Exp(-start.Kappa * (x - start.Centre) * (x - start.Centre) / 2) }
	case math.IsInf(e.Lower, 0):
		profile.From = s.Extent(p, s.Symbols(), e)
	}
	if !(profile.From < profile.To) {
		return profile, invalid.Errorf("the start of %s lies outside its interval, from %g to %g: move it inside", p.Name, e.Lower, e.Top)
	}
	return profile, nil
}

func startsOnInterval(start model.Start, population string) bool {
	if start.State == nil {
		return false
	}
	saved, _ := savedDensity(start.State, population)
	return saved.Domain == model.Interval
}

// interpolant makes no new extremes, so it stays positive.
func interpolant(x, y []float64) func(float64) float64 {
	var cubic interp.FritschButland
	_ = cubic.Fit(x, y) // it has no errors; the state's check rules out what would make it panic
	return func(at float64) float64 { return max(cubic.Predict(at), 0) }
}

// Mass integrates the profile between two places.
func (p Profile) Mass(from, to float64) (mass float64) {
	from, to = max(from, p.From), min(to, p.To)
	if from >= to {
		return 0
	}
	for _, node := range [3][2]float64{{-0.7745966692414834, 5. / 18}, {0, 8. / 18}, {0.7745966692414834, 5. / 18}} {
		mass += node[1] * p.At((from+to+node[0]*(to-from))/2)
	}
	return mass * (to - from)
}
