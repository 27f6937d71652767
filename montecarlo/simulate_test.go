package montecarlo_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/internal/vec"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/montecarlo"
)

func simulate(t testing.TB, m *model.Model, o montecarlo.Options) *montecarlo.Network {
	t.Helper()
	n, err := montecarlo.Simulate(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func ring(drift, noise, mean string) *model.Model {
	return &model.Model{Populations: []model.Population{{
		Name: "P", Domain: model.Circle, Drift: drift, Noise: noise, Spike: "1", Rate: "J",
		Means: []model.Definition{{Name: "M", Formula: mean}},
	}}}
}

func asynchronous() *model.Model {
	m := model.Rotators()
	m.Parameters[1].Value = 0.2
	return m
}

func TestTheSeedAloneFixesEveryBit(t *testing.T) {
	general := ring("1 + M*cos(x - M) + x/10 + s", "0.3 + 0.1*sin(x)", "exp(cos(x))/3")
	general.Variables = []model.Variable{{Name: "s", Derivative: "J - s"}}
	for _, m := range []*model.Model{model.Rotators(), general} {
		run := func(seed uint64, threads int) string {
			var text strings.Builder
			n := simulate(t, m, montecarlo.Options{
				Size: 30001 / len(m.Populations), Time: 0.5, Seed: seed, Threads: threads, Start: model.Start{Centre: 4, Kappa: 1},
				OnSpike: func(s montecarlo.Spike) error { _, err := fmt.Fprint(&text, s); return err },
			})
			return fmt.Sprint(text.String(), *n)
		}
		want := run(5, 1)
		vec.EachLevel(func(level vec.Level) {
			for _, threads := range []int{1, 2, 7} {
				if run(5, threads) != want {
					t.Errorf("%v on %d threads differs", level, threads)
				}
			}
		})
		if run(6, 1) == want {
			t.Error("another seed gives the same run")
		}
	}
}

func TestRatesAgreeWithTheFlux(t *testing.T) {
	t.Parallel()
	// A finite network is truly shifted by a term in 1/size. A large one over a short time keeps that below the error.
	settled, err := fokkerplanck.Evolve(t.Context(), asynchronous(), fokkerplanck.Options{Time: 500})
	if err != nil {
		t.Fatal(err)
	}
	n := simulate(t, asynchronous(), montecarlo.Options{Size: 6000, Time: 300, Start: model.Start{State: settled.Final}, Seed: 1, Threads: 1})
	for i, want := range []float64{0.56012146125, 0.0856618982, 0.18002280064, 0.0092554477924} { // by Fourier modes
		reference.Near(t, n.Series[i].Name, n.Series[i].Mean, want, 4*n.Series[i].MeanSE)
	}
}

// With a constant drift v and noise s, intervals are inverse Gaussian: rate v/2π and CV² = s²/(2πv).
// The noise recrosses the spike angle many times, and the time holds only twelve intervals.
func TestEachTurnCountsOnceAndErrorsMatchTheSpread(t *testing.T) {
	t.Parallel()
	const seeds = 40
	var rates, rateErrors, cvs, cvErrors []float64
	for seed := range uint64(seeds) {
		p := simulate(t, ring("1", "2", "cos(x)"), montecarlo.Options{Size: 250, Time: 150, Transient: 30, Step: 0.02, Seed: seed}).Populations[0]
		rates, rateErrors, cvs, cvErrors = append(rates, p.Rate), append(rateErrors, p.RateSE), append(cvs, p.CV), append(cvErrors, p.CVSE)
	}
	for name, c := range map[string]struct {
		values, errors []float64
		want           float64
	}{"rate": {rates, rateErrors, 1 / (2 * math.Pi)}, "CV": {cvs, cvErrors, 2 / math.Sqrt(2*math.Pi)}} {
		mean, spread := stat.MeanStdDev(c.values, nil)
		reference.Near(t, name, mean, c.want, 4*spread/math.Sqrt(seeds))
		reference.Near(t, "the log of the spread over the error of the "+name, math.Log(spread/stat.Mean(c.errors, nil)), 0, 4/math.Sqrt(2*seeds))
	}
}

func TestTheStepIsOfSecondOrder(t *testing.T) {
	t.Parallel()
	// From x = 0, dx/dt = 1 + cos x gives tan(x/2) = t. The start is narrow, and each step draws the same one.
	at := func(dt float64) float64 {
		values := simulate(t, ring("1 + cos(x)", "0", "sin(x)"), montecarlo.Options{Size: 1, Time: 2, Step: dt, Start: model.Start{Kappa: 1e6}}).Series[0].Values
		return values[len(values)-1]
	}
	reference.Near(t, "sin x", at(0.01), 0.8, 1e-3)
	reference.Near(t, "the order", math.Log2((at(0.02)-at(0.01))/(at(0.01)-at(0.005))), 2, 0.1)
}

func TestAGeneralModelFollowsItsDensity(t *testing.T) {
	t.Parallel()
	const size = 20000
	m := ring("1 + sin(t) - cos(x - M) + s + 0.5*J", "0.5 + 0.2*cos(x)", "sin(x)")
	m.Variables = []model.Variable{{Name: "s", Derivative: "M - s", Initial: 0.3}}
	start := model.Start{Centre: 2, Kappa: 3}
	e, err := fokkerplanck.Evolve(t.Context(), m, fokkerplanck.Options{Time: 6, Start: start, Sample: 1})
	if err != nil {
		t.Fatal(err)
	}
	n := simulate(t, m, montecarlo.Options{Size: size, Time: 6, Start: start, Sample: 1, Threads: 1})
	for k := range e.Times {
		reference.Near(t, "M", n.Series[0].Values[k], e.Series[0].Values[k], 4/math.Sqrt(size)) // a sine's variance is below one
	}
}

func TestBackwardTurnsAreNoSpikes(t *testing.T) {
	t.Parallel()
	n := simulate(t, ring("-1", "0", "cos(x)"), montecarlo.Options{Size: 10, Time: 20 * math.Pi})
	reference.Near(t, "the flux", n.Populations[0].Flux, -1/(2*math.Pi), 1e-12)
	if p := n.Populations[0]; p.Spikes != 0 || !math.IsNaN(p.CV) || !strings.Contains(strings.Join(n.Warnings, ""), "backward") {
		t.Errorf("got %+v and %q", p, n.Warnings)
	}
}

func TestFailuresAreReported(t *testing.T) {
	t.Parallel()
	if _, err := montecarlo.Simulate(t.Context(), model.Rotators(), montecarlo.Options{Size: 10, Time: 10, Step: 1}); !errors.Is(err, model.ErrInvalid) {
		t.Errorf("an unstable step gives %v", err)
	}
	if _, err := montecarlo.Simulate(t.Context(), ring("sqrt(1 - t)", "1", "cos(x)"), montecarlo.Options{Size: 10, Time: 2}); err == nil || !strings.Contains(err.Error(), "t = 1.01") {
		t.Errorf("a NaN drift gives %v", err)
	}
	full := errors.New("disk full")
	if _, err := montecarlo.Simulate(t.Context(), model.Rotators(), montecarlo.Options{Size: 10, Time: 50, OnSpike: func(montecarlo.Spike) error { return full }}); !errors.Is(err, full) {
		t.Errorf("a failing sink gives %v", err)
	}
}

func BenchmarkNetwork(b *testing.B) {
	for _, size := range []int{1000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				simulate(b, model.Rotators(), montecarlo.Options{Size: size, Time: 1e6 / float64(size), Threads: 1})
			}
		})
	}
}
