package fokkerplanck

import (
	"github.com/spikeflux/spikeflux/internal/odeflow"
	"github.com/spikeflux/spikeflux/model"
)

// A model with no populations needs no grid, and is followed in time by package odeflow.

func (p *problem) onlyVariables() bool { return len(p.populations) == 0 }

func (p *problem) variableEquations() odeflow.Equations {
	return odeflow.Equations{Set: p.Set, Slopes: p.variables[0], Directional: p.variables[1], Direction: p.directions[0]}
}

func (p *problem) beginVariables(parameters []float64, start model.Start, tol float64) (*odeflow.Flow, []float64) {
	return odeflow.Begin(p.variableEquations(), parameters, p.Observed(p.StartSymbols(start)), tol)
}

func (s *system) nearVariables(parameters, observed []float64, tol float64) *odeflow.Flow {
	var widths []float64
	for _, b := range s.Bounds(parameters) {
		widths = append(widths, b.Max-b.Min)
	}
	return odeflow.Near(s.problem.variableEquations(), parameters, observed, widths, tol)
}

// admit moves a start to where a trajectory from the initial values could be.
func (p *problem) admit(parameters []float64, state *model.State) {
	flow, _ := p.beginVariables(parameters, model.Start{}, 1)
	for i, value := range flow.Admit(p.Observed(p.StartSymbols(model.Start{State: state}))) {
		state.Variables[p.Model.Variables[i].Name] = value
	}
}
