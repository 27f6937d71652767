package equations

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

const mostKappa = 1e6

// Angles returns n equally spaced angles from zero.
func Angles(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 2 * math.Pi * float64(i) / float64(n)
	}
	return x
}

// CheckStart returns an error unless the start suits the model.
func (s *Set) CheckStart(start model.Start) error {
	if start.State == nil {
		return invalid.First(
			invalid.UnlessBetween("the von Mises centre", start.Centre, -1e6, 1e6),
			invalid.UnlessBetween("the von Mises kappa", start.Kappa, 0, mostKappa))
	}
	for _, p := range s.Populations {
		d, ok := savedDensity(start.State, p.Name)
		if !ok || d.Domain != p.Domain && !p.Joined {
			return invalid.Errorf("the saved state has no population %s on the domain %s: start from a state of this model", p.Name, p.Domain)
		}
		if err := d.Check(); err != nil {
			return err
		}
	}
	for _, v := range s.Model.Variables {
		if value, ok := start.State.Variables[v.Name]; !ok || math.IsNaN(value) || math.IsInf(value, 0) {
			return invalid.Errorf("the saved state has no value of %s: start from a state of this model", v.Name)
		}
	}
	return nil
}

func savedDensity(state *model.State, population string) (model.Density, bool) {
	at := slices.IndexFunc(state.Densities, func(d model.Density) bool { return d.Population == population })
	if at < 0 {
		return model.Density{}, false
	}
	return state.Densities[at], true
}

// StartSymbols is Symbols with the variables at the start's values.
func (s *Set) StartSymbols(start model.Start) []float64 {
	symbols := s.Symbols()
	if start.State != nil {
		for i, v := range s.Model.Variables {
			symbols[s.Slot(s.FirstVariable+i)] = start.State.Variables[v.Name]
		}
	}
	return symbols
}

// StartOnCircle returns a population's starting density at Angles(n), with mass one.
func (p *Population) StartOnCircle(start model.Start, n int) []float64 {
	var density []float64
	if start.State != nil {
		saved, _ := savedDensity(start.State, p.Name)
		density = ResampleCircle(saved.Values, n)
	} else {
		density = Angles(n)
		for i, x := range density {
			density[i] = start.Kappa * math.Cos(x-start.Centre)
		}
		peak := floats.Max(density)
		for i, exponent := range density {
			density[i] = math.Exp(exponent - peak)
		}
	}
	floats.Scale(float64(n)/(2*math.Pi*floats.Sum(density)), density)
	return density
}

// ResampleCircle returns the trigonometric interpolant of equally spaced values at n equally spaced angles.
func ResampleCircle(values []float64, n int) []float64 {
	if len(values) == n {
		return slices.Clone(values)
	}
	if len(values) == 1 {
		return slices.Repeat(values, n)
	}
	modes := make([]complex128, n/2+1)
	copy(modes[:(min(n, len(values))+1)/2], fourier.NewFFT(len(values)).Coefficients(nil, values))
	resampled := fourier.NewFFT(n).Sequence(nil, modes)
	floats.Scale(1/float64(len(values)), resampled)
	return resampled
}
