package model

import (
	"slices"

	"github.com/spikeflux/spikeflux/internal/suggest"
)

// Isolate returns a model of one population alone, in which some means, rates or variables have become
// parameters with fixed values, such as those of an equilibrium.
func (m *Model) Isolate(population string, names []string, values []float64) (*Model, error) {
	var known []string
	for _, p := range m.Populations {
		known = append(known, p.Name)
	}
	at, err := suggest.Find("population", population, known)
	if err != nil {
		return nil, err
	}
	lone, p := *m, m.Populations[at]
	p.Means, p.Rate = nil, ""
	if p.Spike+p.Threshold != "" {
		p.Rate = "own_rate_of_" + p.Name
	}
	lone.Populations, lone.Variables, lone.Parameters = []Population{p}, nil, slices.Clone(m.Parameters)
	for i, name := range names {
		lone.Parameters = append(lone.Parameters, Parameter{Name: name, Value: values[i]})
	}
	return &lone, nil
}
