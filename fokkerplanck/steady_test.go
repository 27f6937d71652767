package fokkerplanck

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

func census(t *testing.T, m *model.Model, grid int) []bifurcation.Equilibrium {
	t.Helper()
	system, err := NewSystem(m, SystemOptions{Grid: grid})
	if err != nil {
		t.Fatal(err)
	}
	c, err := bifurcation.FindEquilibria(t.Context(), system, bifurcation.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return c.Equilibria
}

func TestStationaryStatesAreOfOrderEight(t *testing.T) {
	const exact = 0.178550529570 // SE at the defaults, by Fourier modes
	miss := func(grid int) float64 {
		e := census(t, model.Rotators(), grid)[0]
		reference.Near(t, "SE", e.State[0], exact, e.StateError[0])
		return math.Abs(e.State[0] - exact)
	}
	reference.Near(t, "the order", math.Log2(miss(60)/miss(120)), 8, 0.3)
}

func TestTheKernelAppliesTheSparseOperator(t *testing.T) {
	for _, s := range []*scheme{steadyScheme, movingScheme} {
		p, err := newProblem(model.Rotators(), s, 0, 1)
		if err != nil {
			t.Fatal(err)
		}
		g, symbols := p.newCircle(p.populations[1], 37), p.Symbols()
		density, got, want := g.StartOnCircle(model.Start{Centre: 1, Kappa: 3}, g.n), make([]float64, g.n), make([]float64, g.n)
		g.transport(got, 0, symbols, density)
		for part, operator := range g.parts() {
			product := make([]float64, g.n)
			g.fluxAt[0].Times(product, part, density)
			operator.MulVecTo(want, false, product)
		}
		for j := range got {
			reference.Near(t, "the time derivative", got[j], want[j], 1e-13)
		}
	}
}

// denseSpectrum differentiates the flow in time at an equilibrium, and finds all its eigenvalues.
func denseSpectrum(t *testing.T, m *model.Model, grid int, state []float64) []complex128 {
	t.Helper()
	p, err := newProblem(m, steadyScheme, grid, 1)
	if err != nil {
		t.Fatal(err)
	}
	f := p.newFlow(slices.Repeat([]layout{{nodes: grid}}, len(p.populations)), p.Symbols())
	y, err := f.begin(model.Start{})
	if err != nil {
		t.Fatal(err)
	}
	copy(f.observed(), state)
	copy(f.variableValues(y), state[p.FirstVariable:])
	for i, g := range f.grids {
		b := newBlock(g)
		if err := b.solve(f.symbols, f.symbols); err != nil {
			t.Fatal(err)
		}
		copy(f.density(y, i), b.density)
	}
	jacobian := mat.NewDense(len(y), len(y), nil)
	fd.Jacobian(jacobian, func(dst, y []float64) { f.Derivative(dst, 0, y) }, y, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-3})
	var eigen mat.Eigen
	if n := len(y) - len(f.grids); !eigen.Factorize(jacobian.Slice(0, n, 0, n), mat.EigenNone) {
		t.Fatal("no eigenvalues")
	}
	values := eigen.Values(nil)
	slices.SortFunc(values, func(a, b complex128) int { return int(math.Copysign(1, cmplx.Abs(a)-cmplx.Abs(b))) })
	values = values[len(f.grids):] // those of the masses
	slices.SortFunc(values, byFallingRealPart)
	return values
}

func TestLeadingEigenvaluesAgreeWithADenseSolver(t *testing.T) {
	const grid = 96
	general := model.Rotators()
	general.Populations[0].Drift = "1 - a*sin(x - 0.3*SI) + s + JI"
	general.Populations[1].Noise = "sqrt(0.05*(1.5 + cos(x)) + 0.1*SE^2)"
	general.Variables = []model.Variable{{Name: "s", Derivative: "2*JE - SI - s"}}
	models := []*model.Model{general}
	r := rand.New(rand.NewPCG(3, 4))
	for range 12 {
		m := model.Rotators()
		for i, span := range [][2]float64{{0.03, 0.2}, {0, 3}, {-1, 2}, {0.6, 1.3}, {0.7, 1.2}, {0.5, 2}} {
			m.Parameters[i].Value = span[0] + r.Float64()*(span[1]-span[0])
		}
		models = append(models, m)
	}
	for _, m := range models {
		for _, e := range census(t, m, grid) {
			dense := denseSpectrum(t, m, grid, e.State)
			for k, lambda := range e.Eigenvalues[:e.Unstable+1] {
				reference.Near(t, fmt.Sprintf("the gap from %v with %v", dense[k], m.Parameters), cmplx.Abs(lambda-dense[k]), 0, 1e-6)
			}
		}
	}
}
