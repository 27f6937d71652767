package equations

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/model"
)

// Formulas lists the population's drift, noise and means.
func (p *Population) Formulas() []*expr.Node {
	return slices.Concat([]*expr.Node{p.Drift, p.Noise}, p.Means)
}

// isPeriodic tries formulas a turn apart, with arbitrary values for all but the parameters.
func (s *Set) isPeriodic(formulas ...*expr.Node) bool {
	table := s.Graph.Tabulate(formulas...)
	if table.Periodic {
		return true
	}
	symbols := s.Symbols()
	for slot := s.TimeSlot(); slot < len(symbols); slot++ {
		symbols[slot] += 0.3 + 0.1/float64(1+slot)
	}
	x := []float64{0.1, 1.3, 2.9, 4.4, 6.1}
	n := len(x)
	for _, angle := range x {
		x = append(x, angle-2*math.Pi)
	}
	sampler, values := table.Sampler(x), make([]float64, len(x))
	sampler.Bind(symbols)
	for row := range formulas {
		sampler.Values(values, row)
		size := max(slices.Max(values[:n]), -slices.Min(values[:n]))
		for i, value := range values[:n] {
			if !(math.Abs(value-values[n+i]) <= 1e-12*size) {
				return false
			}
		}
	}
	return true
}

// IsRoughCircle reports whether a population lies on a circle, and has a formula that an even grid would resolve
// only slowly: one with a jump, a kink or a steep step, or one that does not join up at 2π.
func (s *Set) IsRoughCircle(p *Population) bool {
	const steep = 0.02 // radians; a step so wide takes about a thousand even nodes
	if p.Domain != model.Circle {
		return false
	}
	formulas := p.Formulas()
	if slices.ContainsFunc(s.Graph.Switches(formulas...), func(sw expr.Switch) bool { return sw.Kind <= expr.Kink }) {
		return true
	}
	landmarks := s.LandmarkTable(formulas...).Find(s.Symbols(), -1, 2*math.Pi, 2*math.Pi)
	return slices.ContainsFunc(landmarks, func(l Landmark) bool { return l.Width < steep }) || !s.isPeriodic(formulas...)
}

// CutOpen turns a circle into the interval from 0 to 2π, with its ends joined.
func (s *Set) CutOpen(p *Population) {
	zero := s.Graph.Number(0)
	p.Domain, p.Joined, p.Lower, p.Reset, p.Upper = model.Interval, true, zero, zero, s.Graph.Number(2*math.Pi)
}

// Repeat makes a circle's drift and noise hold for all x, and not only from 0 to 2π.
func (s *Set) Repeat(p *Population) {
	if p.Domain != model.Circle || s.isPeriodic(p.Drift, p.Noise) {
		return
	}
	g := s.Graph
	// This is x modulo 2π. Its last term is zero, and makes a landmark of each jump.
	half := g.Scale(0.5, g.X())
	turn := g.Add(g.Number(math.Pi), g.Scale(2, g.Call("atan", g.Call("tan", g.Sub(half, g.Number(math.Pi/2))))))
	side := g.Call("heaviside", g.Call("sin", half))
	turn = g.Add(turn, g.Sub(side, side))
	p.Drift, p.Noise = g.At(p.Drift, turn), g.At(p.Noise, turn)
}

// Unroll turns a circle that fires into the line that leads up to a spike.
func (s *Set) Unroll(p *Population) {
	s.Repeat(p)
	p.Domain, p.Threshold, p.Reset = model.Interval, p.Spike, s.Graph.Sub(p.Spike, s.Graph.Number(2*math.Pi))
	p.Spike = nil
}

// joinedProfile is a start on a circle that has been cut open.
func (p *Population) joinedProfile(start model.Start) Profile {
	const leastValues = 2048 // from which a cubic interpolant is as good as a trigonometric one
	profile := Profile{To: 2 * math.Pi}
	if start.State == nil {
		profile.At = func(x float64) float64 { return math.Exp(start.Kappa * (math.Cos(x-start.Centre) - 1)) }
		return profile
	}
	saved, _ := savedDensity(start.State, p.Name)
	values := ResampleCircle(saved.Values, max(len(saved.Values), leastValues))
	profile.At = interpolant(append(Angles(len(values)), 2*math.Pi), append(values, values[0]))
	return profile
}
