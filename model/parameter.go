package model

import (
	"math"

	"golang.org/x/text/unicode/norm"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/portable"
	"github.com/spikeflux/spikeflux/internal/suggest"
)

// A Parameter is a named number that can be set and varied.
type Parameter struct {
	Name        string
	Value       float64
	Unit        string
	Description string
	Allowed     Allowed
}

// Allowed says which values a parameter may take.
type Allowed int

// The sets of allowed values.
const (
	Finite Allowed = iota
	Positive
	NonNegative
	FiniteOrMinusInfinity
)

// Check returns an error if the parameter may not take the value.
func (p Parameter) Check(value float64) error {
	switch {
	case p.Allowed == Positive:
		return invalid.UnlessPositive(p.Name, value)
	case p.Allowed == NonNegative:
		return invalid.UnlessNonNegative(p.Name, value)
	case p.Allowed == FiniteOrMinusInfinity && math.IsInf(value, -1):
		return nil
	case math.IsNaN(value) || math.IsInf(value, 0):
		return invalid.Errorf("%s is %g: give a finite number", p.Name, value)
	}
	return nil
}

// Parameter returns the parameter with a name. Letter case is forgiven where that is unambiguous.
func (m *Model) Parameter(name string) (*Parameter, error) {
	names := make([]string, len(m.Parameters))
	for i, p := range m.Parameters {
		names[i] = p.Name
	}
	i, err := suggest.Find("parameter", norm.NFKC.String(name), names)
	if err != nil {
		return nil, err
	}
	return &m.Parameters[i], nil
}

// Set gives a parameter a value, if it may take it.
func (m *Model) Set(name string, value float64) error {
	p, err := m.Parameter(name)
	if err != nil {
		return err
	}
	if err := p.Check(value); err != nil {
		return err
	}
	p.Value = value
	return nil
}

// A Range is an interval of one parameter.
type Range struct {
	Name     string
	From, To float64
	Log      bool // explore and draw it on a logarithmic scale
}

// Check returns an error unless the range is finite, runs upward, and is positive if it is logarithmic.
func (r Range) Check() error {
	switch width := r.To - r.From; {
	case math.IsNaN(width) || math.IsInf(width, 0):
		return invalid.Errorf("the range of %s is %g to %g: give finite ends", r.Name, r.From, r.To)
	case width < 0:
		return invalid.Errorf("the range of %s is reversed: write %[1]s=%g:%g", r.Name, r.To, r.From)
	case width <= 1e-9*max(math.Abs(r.From), math.Abs(r.To)):
		return invalid.Errorf("the range of %s is empty at %g: give ends that differ by more than one part in 1e9", r.Name, r.From)
	case r.Log && r.From <= 0:
		return invalid.Errorf("the logarithmic range of %s starts at %g: start it above 0, or leave out :log", r.Name, r.From)
	}
	return nil
}

// At returns the value a fraction of the way along the range. The ends are exact, and every processor gives
// the same bits.
func (r Range) At(fraction float64) float64 {
	switch {
	case fraction == 1:
		return r.To
	case r.Log:
		return r.From * portable.Exp(fraction*(portable.Log(r.To)-portable.Log(r.From)))
	}
	return r.From + float64(fraction*(r.To-r.From))
}
