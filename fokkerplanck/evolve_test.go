package fokkerplanck_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

func evolve(t testing.TB, m *model.Model, o fokkerplanck.Options) *fokkerplanck.Evolution {
	t.Helper()
	e, err := fokkerplanck.Evolve(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func final(e *fokkerplanck.Evolution, name string) float64 {
	for _, s := range e.Series {
		if s.Name == name {
			return s.Values[len(s.Values)-1]
		}
	}
	return math.NaN()
}

func rotators(noise, gext float64) *model.Model {
	m := model.Rotators()
	m.Parameters[0].Value, m.Parameters[1].Value = noise, gext
	return m
}

// ring is one population on the circle, with the rate J and the mean M.
func ring(drift, noise, mean string) *model.Model {
	return &model.Model{Populations: []model.Population{{
		Name: "P", Domain: model.Circle, Drift: drift, Noise: noise, Spike: "1", Rate: "J",
		Means: []model.Definition{{Name: "M", Formula: mean}},
	}}}
}

// fourierRotators is a second method: Fourier modes and classical Runge-Kutta, from a uniform start.
// It returns SE, SI, JE and JI.
func fourierRotators(noise, gext, end float64) [4]float64 {
	const modes, a, h = 80, 1.05, 0.002
	taus := [2]float64{1, 2}
	fields := func(c []complex128) (s, drive [2]float64) {
		s = [2]float64{1/a - imag(c[1]), 1/a - imag(c[modes+1])}
		return s, [2]float64{1 + s[0] - gext*s[1], 1 + gext*s[0] - s[1]}
	}
	slope := func(c []complex128) []complex128 {
		d := make([]complex128, len(c))
		_, drive := fields(c)
		for p, tau := range taus {
			for k := 1; k < modes-1; k++ {
				i, w := p*modes+k, float64(k)/tau
				d[i] = complex(-noise/2*w*w, w*drive[p])*c[i] - complex(a*w/2, 0)*(c[i+1]-c[i-1])
			}
		}
		return d
	}
	c := make([]complex128, 2*modes)
	c[0], c[modes] = 1, 1
	for range int(math.Round(end / h)) {
		from, sum := c, append([]complex128(nil), c...)
		for stage, weight := range []complex128{h / 6, h / 3, h / 3, h / 6} {
			k := slope(c)
			cmplxs.AddScaled(sum, weight, k)
			c = cmplxs.AddScaledTo(k, from, []complex128{h / 2, h / 2, h, 0}[stage], k)
		}
		c = sum
	}
	s, drive := fields(c)
	out := [4]float64{s[0], s[1]}
	for p, tau := range taus {
		density, gradient := 0.5, 0.0
		for k := 1; k < modes; k++ {
			term := c[p*modes+k] * cmplx.Rect(1, -1.5*math.Pi*float64(k))
			density, gradient = density+real(term), gradient+float64(k)*imag(term)
		}
		out[2+p] = ((drive[p]+a)/tau*density - noise/(2*tau*tau)*gradient) / math.Pi
	}
	return out
}

func TestTheLongRunEndsWhereFourierModesDo(t *testing.T) {
	t.Parallel()
	e := evolve(t, model.Rotators(), fokkerplanck.Options{Time: 1000})
	reference.Near(t, "SE", final(e, "SE"), 0.0555051, 1e-6)
	reference.Near(t, "SI", final(e, "SI"), 0.0507968, 1e-6)
	if e.MassError > 1e-13 || !e.Converged || e.MinDensity <= 0 {
		t.Errorf("mass error %g, least density %g, warnings %q", e.MassError, e.MinDensity, e.Warnings)
	}
}

func TestTheReportedErrorCoversTheTrueOne(t *testing.T) {
	t.Parallel()
	for _, c := range [][3]float64{{0.05, 1, 40}, {0.2, 0.3, 7.3}, {0.04, 2, 15}} {
		want := fourierRotators(c[0], c[1], c[2])
		for _, o := range []fokkerplanck.Options{
			{Tol: 1e-2}, {Tol: 1e-4}, {}, {Tol: 1e-9}, {Grid: 40}, {Grid: 57}, {Grid: 96}, {Step: 0.02}, {Step: 0.4, Grid: 128}, {Grid: 500, Sample: 5},
		} {
			o.Time = c[2]
			e := evolve(t, rotators(c[0], c[1]), o)
			for i, s := range e.Series {
				reference.Near(t, fmt.Sprintf("%s of %v with %+v", s.Name, c, o), final(e, s.Name), want[i], s.FinalError+1e-10)
			}
			if chosen := o.Grid == 0 && o.Step == 0; chosen && !e.Converged || e.Converged != (e.Warnings == nil) || e.MassError > 1e-13 {
				t.Errorf("%v with %+v: error %g, mass error %g, warnings %q", c, o, e.Error, e.MassError, e.Warnings)
			}
		}
	}
}

// A wave of eight periods drifts and decays at known rates.
func TestSteppingIsOfOrderSixteen(t *testing.T) {
	t.Parallel()
	start := &model.State{Densities: []model.Density{{Population: "P", Domain: model.Circle}}}
	for j := range 32 {
		start.Densities[0].Values = append(start.Densities[0].Values, 1+math.Cos(math.Pi*float64(j)/2))
	}
	miss := func(grid int) float64 {
		e := evolve(t, ring("1", "0.1", "sin(8*x)"), fokkerplanck.Options{Time: 2, Grid: grid, Tol: 1e-12, Start: model.Start{State: start}})
		return math.Abs(final(e, "M") - math.Exp(-0.64)*math.Sin(16)/2)
	}
	reference.Near(t, "the order", math.Log(miss(80)/miss(112))/math.Log(112./80), 16, 0.6)
}

func TestGeneralModelsMatchClosedForms(t *testing.T) {
	t.Parallel()
	bessel := 0.6977746579640082 // I₁(2)/I₀(2)
	filtered := ring("s", "1", "cos(x)")
	filtered.Variables = []model.Variable{{Name: "s", Derivative: "(3 + 2*J - s) / 1e-5"}}
	chain := ring("-sin(x)", "1", "cos(x)")
	for i, drift := range []string{"-sin(x) * M/b", "-sin(x - pi/2) * M0/b"} {
		chain.Populations = append(chain.Populations, model.Population{
			Name: fmt.Sprint("Q", i), Domain: model.Circle, Drift: drift, Noise: "1",
			Means: []model.Definition{{Name: fmt.Sprint("M", i), Formula: []string{"cos(x)", "sin(x)"}[i]}},
		})
	}
	chain.Parameters = []model.Parameter{{Name: "b", Value: bessel}}
	follower := ring("-sin(x - s)", "1", "cos(x)")
	follower.Variables = []model.Variable{{Name: "s", Derivative: "1 - s"}}
	spread := ring("-sin(x)", "1", "cos(x)")
	spread.Populations[0].Means = append(spread.Populations[0].Means, model.Definition{Name: "V", Formula: "(cos(x) - M)^2"})
	for name, c := range map[string]struct {
		model *model.Model
		start model.Start
		time  float64
		key   string
		want  float64
	}{
		"an input in time":          {ring("sin(t)", "0.5", "cos(x)"), model.Start{Kappa: 2}, 3, "M", bessel * math.Exp(-3./8) * math.Cos(1-math.Cos(3))},
		"a step of input":           {ring("heaviside(t - 1.234)", "0.5", "cos(x)"), model.Start{Kappa: 2}, 3, "M", bessel * math.Exp(-3./8) * math.Cos(3-1.234)},
		"noise that depends on x":   {ring("0", "sqrt(2 + cos(x))", "cos(x)"), model.Start{}, 30, "M", math.Sqrt(3) - 2},
		"a rate in a drift":         {ring("3 + 2*J", "1", "cos(x)"), model.Start{Kappa: 1}, 80, "J", 3 / (2*math.Pi - 2)},
		"a stiff variable":          {filtered, model.Start{}, 1, "J", 3 / (2*math.Pi - 2)},
		"three populations":         {chain, model.Start{}, 60, "M1", bessel},
		"a mean that uses another":  {spread, model.Start{}, 40, "V", 1 - bessel/2 - bessel*bessel},
		"a field inside a function": {follower, model.Start{}, 60, "M", bessel * math.Cos(1)},
	} {
		e := evolve(t, c.model, fokkerplanck.Options{Time: c.time, Start: c.start})
		reference.Near(t, name, final(e, c.key), c.want, 1e-6)
	}
}

func TestTheMeanRateIsTheIntegralOfTheFlux(t *testing.T) {
	t.Parallel()
	const period, rate = 31.703198207, 0.035810767262 // of the cycle at the defaults, by Fourier modes
	e := evolve(t, model.Rotators(), fokkerplanck.Options{Time: period, Transient: 200})
	reference.Near(t, "the rate of E", e.Populations[0].Rate, rate, 1e-8)
}

func TestASavedStateContinuesTheRun(t *testing.T) {
	t.Parallel()
	var file bytes.Buffer
	if err := evolve(t, model.Rotators(), fokkerplanck.Options{Time: 25, Tol: 1e-8}).Final.Write(&file); err != nil {
		t.Fatal(err)
	}
	state, err := model.ReadState(&file)
	if err != nil {
		t.Fatal(err)
	}
	e := evolve(t, model.Rotators(), fokkerplanck.Options{Time: 15, Start: model.Start{State: state}})
	reference.Near(t, "SE", final(e, "SE"), fourierRotators(0.05, 1, 40)[0], 1e-6)
}

func TestWhatCannotBeSolvedIsRefused(t *testing.T) {
	t.Parallel()
	for want, m := range map[string]*model.Model{
		"no noise with D = 0": rotators(0, 1),
		"too sharp":           ring("-sin(x)", "1e-5", "cos(x)"),
		"not finite":          ring("log(x - 1)", "1", "cos(x)"),
		"did you mean M?":     ring("m", "1", "cos(x)"),
	} {
		if _, err := fokkerplanck.Evolve(t.Context(), m, fokkerplanck.Options{Time: 20}); !errors.Is(err, model.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := fokkerplanck.Evolve(ctx, model.Rotators(), fokkerplanck.Options{Time: 1e6}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run gives %v", err)
	}
}

func TestKeepingOnlyTheLastFrameChangesNothingElse(t *testing.T) {
	all := evolve(t, model.Rotators(), fokkerplanck.Options{Time: 5})
	one := evolve(t, model.Rotators(), fokkerplanck.Options{Time: 5, LastFrameOnly: true})
	last := len(all.FrameTimes) - 1
	if reflect.DeepEqual(all.Populations[0].Frames[0], all.Populations[0].Frames[last]) {
		t.Error("the frames are all alike")
	}
	all.FrameTimes = all.FrameTimes[last:]
	for i, p := range all.Populations {
		all.Populations[i].Frames = p.Frames[last:]
	}
	if !reflect.DeepEqual(all, one) {
		t.Error("the evolutions differ")
	}
}

func BenchmarkEvolve(b *testing.B) {
	for b.Loop() {
		evolve(b, model.Rotators(), fokkerplanck.Options{Time: 1000})
	}
}
