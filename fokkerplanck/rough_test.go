package fokkerplanck_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

func hardModel(t testing.TB, name string, settings map[string]float64) *model.Model {
	t.Helper()
	m, err := modelfile.Load(reference.Path(t, "models/"+name+".toml"))
	for name, value := range settings {
		err = errors.Join(err, m.Set(name, value))
	}
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestNoiseThatJumps(t *testing.T) {
	t.Parallel()
	const rate = 0.0193290446 // by quadrature
	for _, noise := range []string{"s1 + (s2 - s1)*heaviside(x - 10)", "1.5 - tanh((x - 10)*1e9)/2", "1.5 - erf((x - 10)*1e30)/2"} {
		m := hardModel(t, "noise-step-lif", nil)
		m.Populations[0].Noise = noise
		reference.Near(t, "the stationary rate with "+noise, equilibrium(t, m, 0).State[1], rate, 1e-10)
		reference.Near(t, "the final rate with "+noise, final(evolve(t, m, fokkerplanck.Options{Time: 200}), "r"), rate, 1e-9)
	}
}

// With no drift between two walls, the density is inversely as the diffusion.
func TestAJumpFollowsItsParameterAndItsMeanField(t *testing.T) {
	t.Parallel()
	for _, edge := range []float64{0.123, 0.5, 0.9} {
		m := interval(model.Population{Drift: "0", Noise: "sqrt(1 + (1 + M)*heaviside(x - edge))", Lower: "0", Upper: "1"})
		m.Populations[0].Means[0].Formula = "heaviside(x - edge)"
		m.Parameters = []model.Parameter{{Name: "edge", Value: edge}}
		// M = (1 - edge)/(edge·(2 + M) + 1 - edge)
		want := (math.Sqrt((1+edge)*(1+edge)+4*edge*(1-edge)) - 1 - edge) / (2 * edge)
		reference.Near(t, "the mass above the jump", final(evolve(t, m, fokkerplanck.Options{Time: 1, Transient: 5}), "M"), want, 1e-8)
	}
}

// The drift pulls toward s from both sides, so the density is a double exponential about it.
func TestAJumpThatMovesIsFelt(t *testing.T) {
	t.Parallel()
	m := interval(model.Population{Drift: "1 - 2*heaviside(x - s)", Noise: "1", Upper: "12"})
	m.Variables = []model.Variable{{Name: "s", Derivative: "0.7 - s"}}
	e := evolve(t, m, fokkerplanck.Options{Time: 10, Transient: 50, Tol: 1e-3, Start: model.Start{Kappa: 1}})
	reference.Near(t, "the mean", final(e, "M"), 0.7, 1e-3)
}

func TestRoughFormulasOnACircle(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		model      *model.Model
		mean, rate float64
	}{
		"a jump in the noise": {ring("0", "1 + heaviside(x - pi)", "heaviside(x - pi)"), 0.2, 0},
		"a steep step":        {ring("0", "1.5 + tanh(1e8*sin(x))/2", "heaviside(x - pi)"), 0.8, 0},
		"a kink":              {ring("1 - 2*heaviside(x - pi)", "1", "abs(x - pi)"), 0.5 - math.Pi/math.Expm1(2*math.Pi), 0},
		"a mean that is open": {ring("2", "1", "x"), math.Pi, 1 / math.Pi},
	} {
		e := evolve(t, c.model, fokkerplanck.Options{Time: 10, Transient: 90, Start: model.Start{Centre: 1, Kappa: 2}})
		reference.Near(t, name+": the mean", final(e, "M"), c.mean, 1e-7)
		reference.Near(t, name+": the rate", final(e, "J"), c.rate, 1e-7)
		again := evolve(t, c.model, fokkerplanck.Options{Time: 0.1, Tol: 1e-3, Start: model.Start{State: e.Final}})
		reference.Near(t, name+": the mean from a saved state", final(again, "M"), c.mean, 5e-3)
		if !e.Converged || e.Final.Densities[0].Domain != model.Circle {
			t.Errorf("%s: warnings %q, domain %s", name, e.Warnings, e.Final.Densities[0].Domain)
		}
	}
}

func TestARatchetThatFiresOnItsJump(t *testing.T) {
	t.Parallel()
	m := ring("0.3 - 1/5 + (1/5 + 1/(2*pi - 5))*heaviside(x - 5)", "sqrt(0.4)", "cos(x)")
	m.Populations[0].Spike = "0"
	reference.Near(t, "the flux", equilibrium(t, m, 0).State[1], 0.02770966109, 1e-9) // by SciPy
}

// The Wright-Fisher diffusion has a beta density, which is infinite at both walls.
func TestNoiseThatVanishesAtBothWalls(t *testing.T) {
	t.Parallel()
	m := interval(model.Population{Drift: "(0.3*(1 - x) - 0.2*x)/2", Noise: "sqrt(x*(1 - x))", Lower: "0", Upper: "1"})
	e := evolve(t, m, fokkerplanck.Options{Time: 1, Transient: 3})
	reference.Near(t, "the mean on its way", final(e, "M"), 0.6-0.1*math.Exp(-1), 1e-7)
	reference.Near(t, "the stationary mean", equilibrium(t, m, 0).State[0], 0.6, 1e-7)
}

func TestTheThetaNeuron(t *testing.T) {
	t.Parallel()
	// By mpmath, from the closed form 1/r = sqrt(pi) ∫ exp(-eta·z - z³/12) / sqrt(z) dz.
	const quiet, active = 4.41664258939e-06, 0.076773468557
	m := hardModel(t, "theta", map[string]float64{"eta": -4.3, "J": 0})
	reference.Near(t, "the rate over the true one", equilibrium(t, m, 0).State[0]/quiet, 1, 1e-9)
	m = hardModel(t, "theta", map[string]float64{"eta": -1, "J": 1})
	reference.Near(t, "the final rate", final(evolve(t, m, fokkerplanck.Options{Time: 30}), "r"), active, 1e-7)
}

func TestAnyCutOffWorks(t *testing.T) {
	t.Parallel()
	for top, rate := range map[float64]float64{-30: 0.017798147925, 0: 0.017797559383, 1e3: 0.017797559277, 1e30: 0.017797559277} {
		m := hardModel(t, "exponential", map[string]float64{"top": top})
		reference.Near(t, fmt.Sprint("the stationary rate at ", top), equilibrium(t, m, 0).State[1], rate, 1e-10)
		e := evolve(t, m, fokkerplanck.Options{Time: 200, Tol: 1e-5, Start: model.Start{Centre: -68, Kappa: 0.2}})
		reference.Near(t, fmt.Sprint("the final rate at ", top), final(e, "r"), rate, e.Series[1].FinalError+1e-11)
		if !e.Converged {
			t.Errorf("at %g: %q", top, e.Warnings)
		}
	}
	m := hardModel(t, "qif", map[string]float64{"eta": -1, "J": 1, "Vp": 1000})
	e := evolve(t, m, fokkerplanck.Options{Time: 30, Tol: 1e-3, Start: model.Start{Centre: -1, Kappa: 4}})
	reference.Near(t, "the rate of a quadratic neuron", final(e, "r"), 0.076773468557, 1e-6)
}

func TestARateInTheNoise(t *testing.T) {
	t.Parallel()
	m := hardModel(t, "balanced", nil)
	e := evolve(t, m, fokkerplanck.Options{Time: 200, Tol: 1e-4, Start: model.Start{Centre: 10, Kappa: 0.2}})
	reference.Near(t, "the rate", final(e, "r"), 0.037949697, 1e-9)
	_, err := fokkerplanck.Evolve(t.Context(), m, fokkerplanck.Options{Time: 200})
	if !errors.Is(err, model.ErrInvalid) || !strings.Contains(err.Error(), "r and the noise of P have no joint solution at the start") {
		t.Errorf("units on the threshold give %v", err)
	}
	m = hardModel(t, "excitatory", map[string]float64{"muext": 25})
	_, err = fokkerplanck.Evolve(t.Context(), m, fokkerplanck.Options{Time: 200, Tol: 1e-3, Start: model.Start{Centre: 10, Kappa: 1}})
	if err == nil || !strings.Contains(err.Error(), "r and the drift of P have no joint solution after t = ") {
		t.Errorf("a cascade of spikes gives %v", err)
	}
}

func TestHugeValuesGetAnAnswer(t *testing.T) {
	t.Parallel()
	e := evolve(t, rotators(1e9, 1), fokkerplanck.Options{Time: 20})
	reference.Near(t, "the mean under huge noise", final(e, "SE"), 1/1.05, 1e-8)
	e = evolve(t, rotators(0.05, 1e9), fokkerplanck.Options{Time: 200})
	reference.Near(t, "the mean under a huge drift", final(e, "SE"), 1/1.05, 1e-8)
	m := interval(model.Population{Drift: "1 - x", Noise: "1e9", Lower: "-10", Reset: "0", Threshold: "10", Rate: "r"})
	reference.Near(t, "the rate of pure diffusion", final(evolve(t, m, fokkerplanck.Options{Time: 200}), "r")*300/1e18, 1, 1e-8)
	_, err := fokkerplanck.Evolve(t.Context(), rotators(0.05, 1e15), fokkerplanck.Options{Time: 200})
	if !errors.Is(err, model.ErrInvalid) || !strings.Contains(err.Error(), "rounding") {
		t.Errorf("a drift of 1e15 gives %v", err)
	}
	_, err = fokkerplanck.Evolve(t.Context(), ring("1e9", "1", "cos(x)"), fokkerplanck.Options{Time: 200, Start: model.Start{Kappa: 1}})
	if err == nil || !strings.Contains(err.Error(), "too fast") {
		t.Errorf("a billion turns give %v", err)
	}
}

// A synapse in tiny units must be solved as well as one in natural units.
func TestTheUnitOfAVariableDoesNotMatter(t *testing.T) {
	t.Parallel()
	for _, unit := range []float64{1e-9, 1e9} {
		m := &model.Model{Variables: []model.Variable{{Name: "a", Derivative: "b", Initial: unit}, {Name: "b", Derivative: "-a"}}}
		e := evolve(t, m, fokkerplanck.Options{Time: 20, Sample: 5})
		reference.Near(t, "the cosine", final(e, "a")/unit, math.Cos(20), min(e.Series[0].FinalError/unit, 1e-4))
		if !e.Converged {
			t.Error(unit, e.Warnings)
		}
	}
}

func BenchmarkEvolveWithARateInTheNoise(b *testing.B) {
	m := hardModel(b, "balanced", nil)
	for b.Loop() {
		evolve(b, m, fokkerplanck.Options{Time: 200, Start: model.Start{Centre: 10, Kappa: 0.2}})
	}
}
