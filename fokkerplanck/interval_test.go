package fokkerplanck_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

func interval(p model.Population) *model.Model {
	p.Name, p.Domain, p.Means = "P", model.Interval, []model.Definition{{Name: "M", Formula: "x"}}
	return &model.Model{Populations: []model.Population{p}}
}

func equilibrium(t *testing.T, m *model.Model, grid int) bifurcation.Equilibrium {
	t.Helper()
	system, err := fokkerplanck.NewSystem(m, fokkerplanck.SystemOptions{Grid: grid})
	if err != nil {
		t.Fatal(err)
	}
	census, err := bifurcation.FindEquilibria(t.Context(), system, bifurcation.Options{})
	if err != nil || len(census.Equilibria) != 1 {
		t.Fatal(census, err)
	}
	return census.Equilibria[0]
}

func TestAnIntervalIsOfOrderSix(t *testing.T) {
	t.Parallel()
	m := interval(model.Population{Drift: "1 - x/5.8", Noise: "3", Lower: "0", Reset: "0", Threshold: "10"})
	miss := func(grid int) float64 { return equilibrium(t, m, grid).State[1] - equilibrium(t, m, 2*grid).State[1] }
	reference.Near(t, "the order", math.Log2(miss(24)/miss(48)), 6, 0.3)
}

// A perfect integrator's eigenvalues are where the transform of its interval density, an inverse Gaussian's, is one.
func TestARefractoryTimeDelaysTheEigenvalues(t *testing.T) {
	t.Parallel()
	e := equilibrium(t, interval(model.Population{Drift: "1", Noise: "0.3", Reset: "0", Threshold: "1", Refractory: "0.5"}), 0)
	lambda := e.Eigenvalues[0]
	transform := cmplx.Exp(-0.5*lambda + (1-cmplx.Sqrt(1+0.18*lambda))/0.09)
	reference.Near(t, "the gap of the transform from one", cmplx.Abs(transform-1), 0, 1e-6)
	reference.Near(t, "the frequency", imag(lambda), 2*math.Pi/1.5, 0.1)
	reference.Near(t, "the rate", e.State[1], 1/1.5, 1e-8)
}

// The input drags the density far below where the interval is first cut off.
func TestAnOpenBottomMovesOutOfTheWay(t *testing.T) {
	t.Parallel()
	m := interval(model.Population{Drift: "-x - 3*t", Noise: "1", Upper: "6"})
	e := evolve(t, m, fokkerplanck.Options{Time: 4, Start: model.Start{Kappa: 2}})
	reference.Near(t, "the mean", final(e, "M"), -3*(3+math.Exp(-4)), e.Series[0].FinalError+1e-8)
	if !e.Converged || e.MassError > 1e-12 || e.MinDensity < -1e-9 {
		t.Errorf("error %g, mass error %g, least density %g", e.Error, e.MassError, e.MinDensity)
	}
}

func TestACircleAndAnIntervalCanBeCoupled(t *testing.T) {
	t.Parallel()
	m := interval(model.Population{Drift: "2*pi*J - x", Noise: "1", Upper: "12"})
	m.Populations = append(m.Populations, model.Population{Name: "Q", Domain: model.Circle, Drift: "2", Noise: "1", Spike: "0", Rate: "J"})
	e := evolve(t, m, fokkerplanck.Options{Time: 1, Tol: 1e-5, Start: model.Start{State: &model.State{Densities: []model.Density{
		{Population: "P", Domain: model.Interval, X: []float64{-1, 0, 1}, Values: []float64{0, 1, 0}},
		{Population: "Q", Domain: model.Circle, Values: []float64{1}},
	}}}})
	reference.Near(t, "the mean", final(e, "M"), 2*(1-math.Exp(-1)), e.Series[0].FinalError+1e-8)
	reference.Near(t, "the stationary mean", equilibrium(t, m, 0).State[0], 2, 1e-6)
}
