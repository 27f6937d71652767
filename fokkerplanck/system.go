package fokkerplanck

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/traits"
	"github.com/spikeflux/spikeflux/model"
)

// SystemOptions set how NewSystem discretises.
type SystemOptions struct {
	// Grid fixes the number of nodes. If it is zero, each population gets as many as each point needs.
	Grid int
}

// NewSystem returns a model's stationary densities and variables as a system for packages bifurcation and orbit.
// Its unknowns are the variables and those means and rates that act back on the model. The zero
// eigenvalues that conservation of mass brings are left out.
func NewSystem(m *model.Model, options SystemOptions) (bifurcation.System, error) {
	p, err := newProblem(m, steadyScheme, options.Grid, 3)
	switch {
	case err != nil:
		return nil, err
	case p.UsesTime():
		return nil, invalid.Errorf("the model depends on t, so it has no equilibria: put a parameter in the place of t")
	case len(p.unknowns) == 0:
		return nil, invalid.Errorf("the model has nothing to solve for: give it a mean, a rate or a variable")
	}
	s := &system{problem: p, grid: options.Grid, switches: expr.Compile(p.Graph.PieceSwitches(p.Formulas()...)...)}
	s.divisors = expr.Compile(expr.Divisors(p.regular...)...)
	s.variableScales = sync.OnceValue(func() []float64 {
		// A density's vector has a length of about this, since it holds masses that add up to one.
		const densityLength = 0.1
		z, _ := s.newSizing(p.Symbols()[:p.TimeSlot()], -1)
		scales := z.scales[p.FirstVariable:]
		floats.Scale(1/densityLength, scales)
		return scales
	})
	own := *m
	own.Parameters = slices.Clone(m.Parameters)
	s.moving = sync.OnceValue(func() *problem {
		moving, _ := newProblem(&own, movingScheme, options.Grid, 1) // the same model has just passed
		return moving
	})
	return s, nil
}

var _ dynamics.System = (*system)(nil)

type system struct {
	problem            *problem
	moving             func() *problem  // the same, with the scheme for courses in time
	variableScales     func() []float64 // at the model's own parameters
	grid               int
	switches, divisors *expr.Program
}

func (s *system) Parameters() []model.Parameter { return slices.Clone(s.problem.Model.Parameters) }
func (s *system) Observables() []string         { return slices.Clone(s.problem.Observables) }
func (s *system) Refinable() bool               { return s.grid == 0 }

func (s *system) Omissions() []string { return s.problem.omissions() }

func (s *system) Equations() bifurcation.Equations {
	e := newSteady(s.problem, s.grid)
	e.variableScales = s.variableScales()
	return described{e, s, s.switches.Machine(0), s.divisors.Machine(0)}
}

// described is a system's equations, together with its traits.
type described struct {
	*steady
	system             *system
	switches, divisors *expr.Machine
}

var _ traits.Source = described{}

func (d described) Traits(p []float64) traits.Traits { return d.system.Traits(p) }
func (d described) Omissions() []string              { return d.system.Omissions() }
func (d described) Switches() []float64              { return d.switches.Scalars(d.symbols) }
func (d described) Divisors() []float64              { return d.divisors.Scalars(d.symbols) }
func (d described) Work() float64                    { return d.work }

func (d described) ParameterScale(p []float64, index int) float64 {
	return d.system.ParameterScale(p, index)
}

func (d described) Independent() (gaps, errs []float64) {
	gaps, errs = d.exactOutputs()
	floats.Sub(gaps, d.values)
	return gaps, errs
}
