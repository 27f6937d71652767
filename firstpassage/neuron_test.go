package firstpassage_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

type settings map[string]float64

var noWall = math.Inf(-1)

func neuron(t testing.TB, m *model.Model, values settings) *firstpassage.Neuron {
	t.Helper()
	n, err := firstpassage.New(m)
	for name, value := range values {
		err = errors.Join(err, n.Set(name, value))
	}
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func moments(t testing.TB, m *model.Model, values settings) firstpassage.Moments {
	t.Helper()
	got, err := neuron(t, m, values).Moments()
	if err != nil {
		t.Fatal(values, err)
	}
	return got
}

func rowSettings(row reference.Row) settings {
	values := settings{"barrier": noWall}
	for _, name := range []string{"mu", "sigma", "tau", "threshold", "barrier"} {
		if row[name] != "" {
			values[name] = row.Number(name)
		}
	}
	return values
}

func custom(drift, noise, lower string) *model.Model {
	return &model.Model{Populations: []model.Population{{
		Name: "P", Domain: model.Interval, Drift: drift, Noise: noise, Lower: lower, Reset: "0", Threshold: "1",
	}}}
}

func relative(t testing.TB, what string, got, want, tol float64) {
	t.Helper()
	reference.Near(t, what+", over the true value,", got/want, 1, tol)
}

func ExampleNeuron_Moments() {
	n, err := firstpassage.New(model.OU())
	if err != nil {
		panic(err)
	}
	m, err := n.Moments()
	fmt.Printf("mean %.6f ms, CV %.6f, %v\n", m.Mean, m.CV, err)
	// Output: mean 14.619578 ms, CV 0.843651, <nil>
}

func TestMomentsMatchKummerFunctions(t *testing.T) {
	for _, row := range reference.Table(t, "ou_moments.csv") {
		m := moments(t, model.OU(), rowSettings(row))
		for name, got := range map[string]float64{"mean": m.Mean, "cv": m.CV, "skewness": m.Skewness} {
			relative(t, fmt.Sprint(name, " of ", row), got, row.Number(name), min(1e-10, m.Error+5e-12))
		}
	}
}

func TestPublishedValues(t *testing.T) {
	oeis := moments(t, model.OU(), settings{"tau": 1, "mu": 0, "sigma": math.Sqrt2, "threshold": 1, "barrier": noWall})
	relative(t, "OEIS A249417", oeis.Mean, 2.0934066496783218, 1e-12)
	relative(t, "OEIS A249445", oeis.CV*oeis.CV*oeis.Mean*oeis.Mean, 5.8420278024190414, 1e-12)
	nest := settings{"tau": 10, "mu": 1.5, "sigma": math.Sqrt(0.15), "threshold": 15, "refractory": 2, "barrier": noWall}
	relative(t, "NEST's rate", 1000*moments(t, model.OU(), nest).Rate, 27.1095934, 1e-8)
	feller := moments(t, model.Feller(), nil)
	relative(t, "Feller's mean", feller.Mean, 11.8913041469, 1e-10)
	relative(t, "Feller's CV", feller.CV, 0.9036965390, 1e-10)
}

func TestWeakNoiseAboveThreshold(t *testing.T) {
	for _, sigma := range []float64{1e-4, 1e-8, 1e-30, 0} {
		for _, barrier := range []float64{noWall, -10, 0} {
			m := moments(t, model.OU(), settings{"tau": 10, "mu": 2.25, "threshold": 15, "refractory": 2, "barrier": barrier, "sigma": sigma})
			mean := 2 + 10*math.Log(3)
			relative(t, "the mean", m.Mean, mean, 1e-8)
			// The variance is the integral of sigma²/drift³.
			cv := sigma * math.Sqrt(5*(1/(0.75*0.75)-1/(2.25*2.25))) / mean
			reference.Near(t, "the CV", m.CV, cv, 1e-6*cv)
		}
	}
}

// Kramers' formula has a relative error of sigma²·tau/gap².
func TestMeansPastOverflow(t *testing.T) {
	for _, sigma := range []float64{0.1, 1e-2, 1e-4, 1e-6, 1e-9, 1e-30} {
		for _, mu := range []float64{0.5, -3} {
			m := moments(t, model.OU(), settings{"tau": 5.8, "mu": mu, "sigma": sigma, "barrier": noWall})
			z := (10 - 5.8*mu) / (sigma * math.Sqrt(5.8))
			want := (z*z + math.Log(5.8*math.SqrtPi/z)) / math.Ln10
			reference.Near(t, fmt.Sprint("log10 of the mean at sigma ", sigma), m.Log10Mean, want, 1/(z*z)+1e-12*want)
			if !math.IsInf(m.Mean, 1) || m.Rate != 0 || !(math.Abs(m.CV-1)+math.Abs(m.Skewness-2) <= 4*m.Error) || m.Error > 1e-2 {
				t.Errorf("sigma %g, mu %g: %+v", sigma, mu, m)
			}
		}
	}
}

func TestOtherDriftsAndNoises(t *testing.T) {
	wiener := moments(t, custom("2", "0.5", ""), nil)
	relative(t, "the inverse Gaussian's CV", wiener.CV, math.Sqrt(0.125), 1e-11)
	relative(t, "its skewness", wiener.Skewness, 3*math.Sqrt(0.125), 1e-11)
	// log(x + 1) is Brownian motion with a drift of 1.5.
	relative(t, "geometric Brownian motion", moments(t, custom("2*(x + 1)", "x + 1", "-1 + 1e-9"), nil).Mean, math.Ln2/1.5, 1e-10)
	relative(t, "a step in the drift", moments(t, custom("1 + heaviside(x - 0.3)", "1e-7", ""), nil).Mean, 0.65, 1e-10)
	// Units start past a barrier of 5e7 e-folds, and a few fall back over it: Kramers' rate times that chance.
	behind := moments(t, custom("(x + 2)*(x + 0.5)", "sqrt(2e-8)", "-3"), nil)
	potential := func(x float64) float64 { return (x*x*x/3 + 1.25*x*x + x) / 1e-8 }
	relative(t, "a reset beyond a barrier", behind.Log10Mean, (potential(-2)-potential(0))/math.Ln10, 1e-6)
	turning := &model.Model{Populations: []model.Population{{Name: "P", Domain: model.Circle, Drift: "1.25 - sin(x)", Noise: "1e-6", Spike: "1"}}}
	relative(t, "a turn on a circle", moments(t, turning, nil).Mean, 2*math.Pi/0.75, 1e-10)
}

func TestSilenceAndRefusals(t *testing.T) {
	for name, m := range map[string]firstpassage.Moments{
		"no noise":          moments(t, model.OU(), settings{"sigma": 0}),
		"just at threshold": moments(t, model.OU(), settings{"sigma": 0, "tau": 10}),
		"trapped":           moments(t, model.Feller(), settings{"mu": -5}),
		"lost below":        moments(t, custom("-1", "1", ""), nil),
		"no drift":          moments(t, custom("0", "1", ""), nil),
	} {
		if m.Silence == "" || m.Rate != 0 || !math.IsNaN(m.CV) {
			t.Errorf("%s gives %+v", name, m)
		}
	}
	for _, values := range []settings{{"reset": 10}, {"barrier": 1}} {
		if _, err := neuron(t, model.OU(), values).Moments(); !errors.Is(err, model.ErrInvalid) {
			t.Errorf("%v gives %v", values, err)
		}
	}
}

func randomOU(r *rand.Rand) settings {
	decades := func(lo, hi float64) float64 { return math.Pow(10, lo+r.Float64()*(hi-lo)) }
	span, tau, reset := decades(-2, 3), decades(-2, 3), r.NormFloat64()*decades(-2, 2)
	return settings{
		"tau": tau, "reset": reset, "threshold": reset + span, "barrier": reset - span*decades(-4, 3),
		"mu": (reset + r.NormFloat64()*span*decades(-1, 3)) / tau, "sigma": span / math.Sqrt(tau) * decades(-4, 3),
		"refractory": float64(r.IntN(2)) * tau * decades(-3, 1),
	}
}

func TestNoInputPassesTheSupremum(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(7, 8))
	for range 2000 {
		values := randomOU(r)
		m := moments(t, model.OU(), values)
		alpha, _ := firstpassage.Alpha(values["threshold"], values["reset"], values["barrier"])
		bound, _ := firstpassage.CVBoundAt(alpha)
		if values["mu"]*values["tau"] >= values["threshold"] {
			bound.Supremum = bound.Published
		}
		if !(m.CV > 0 && m.CV <= bound.Supremum*(1+m.Error) && m.Skewness > 0 && m.Error < 1e-4) || math.IsNaN(m.Log10Mean) || math.IsInf(m.Log10Mean, 0) {
			t.Fatalf("%v gives %+v against %+v", values, m, bound)
		}
	}
}

func TestNoDensityIsNegativeOrNaN(t *testing.T) {
	t.Parallel()
	r := rand.New(rand.NewPCG(9, 10))
	for range 40 {
		values := randomOU(r)
		times := append(moments(t, model.OU(), values).Times(12), values["tau"], 1e300)
		d, err := neuron(t, model.OU(), values).Density(t.Context(), firstpassage.DensityOptions{Times: times, Tol: 1e-3})
		if err != nil {
			t.Fatal(values, err)
		}
		for _, s := range d.Samples {
			if !(s.Density >= 0 && s.Density < math.Inf(1) && s.Survival >= 0 && s.Survival <= 1) {
				t.Fatalf("%v gives %+v", values, s)
			}
		}
		for _, density := range d.Stationary {
			if !(density >= 0) {
				t.Fatalf("%v gives a stationary density of %g", values, density)
			}
		}
	}
}

func TestDensityMatchesLaplaceInversion(t *testing.T) {
	t.Parallel()
	rows := reference.Table(t, "ou_density.csv")
	for ; len(rows) > 0; rows = rows[7:] {
		var times []float64
		peak := 0.0
		for _, row := range rows[:7] {
			times, peak = append(times, row.Number("t")), max(peak, row.Number("density"))
		}
		d, err := neuron(t, model.OU(), rowSettings(rows[0])).Density(t.Context(), firstpassage.DensityOptions{Times: times})
		if err != nil || !d.Converged {
			t.Fatal(d, err)
		}
		for i, s := range d.Samples {
			reference.Near(t, fmt.Sprint(rows[i]), s.Density, rows[i].Number("density"), min(1e-6*peak, 2*s.DensityError+1e-9*peak))
		}
	}
}

// The forward equation must give the mean of the backward one: as the integral of the survival, and through the stationary mass.
func TestForwardAndBackwardAgree(t *testing.T) {
	t.Parallel()
	for name, n := range map[string]*firstpassage.Neuron{
		"refractory, with no wall":  neuron(t, model.OU(), settings{"refractory": 2, "barrier": noWall}),
		"regular":                   neuron(t, model.OU(), settings{"mu": 3, "sigma": 0.5}),
		"rare":                      neuron(t, model.OU(), settings{"mu": -3, "sigma": 1}),
		"too regular for a grid":    neuron(t, model.OU(), settings{"mu": 3, "sigma": 1e-3}),
		"too rare for a grid":       neuron(t, model.OU(), settings{"mu": 1.71, "sigma": 0.003}),
		"feller":                    neuron(t, model.Feller(), nil),
		"feller, often on its wall": neuron(t, model.Feller(), settings{"sigma": 3, "mu": -1}),
	} {
		m, _ := n.Moments()
		times := m.Times(200)
		for i := 1.0; i <= 80; i++ {
			times = append(times, times[199]+i*m.CV*m.Mean/4)
		}
		d, err := n.Density(t.Context(), firstpassage.DensityOptions{Times: times, Tol: 1e-5})
		if err != nil {
			t.Fatal(name, err)
		}
		var survival []float64
		for _, s := range d.Samples {
			survival = append(survival, s.Survival)
		}
		relative(t, name+": the integral of the survival", times[0]+integrate.Simpsons(times, survival), m.Mean, 2e-5)
		if name == "refractory, with no wall" {
			reference.Near(t, "the stationary mass", integrate.Trapezoidal(d.X, d.Stationary), 1-2*m.Rate, 1e-4)
		}
		if name == "rare" {
			relative(t, "the hazard", d.Samples[100].Hazard, m.Rate, 1e-5)
		}
	}
}

func TestTheInverseBoundAllowsExactlyTheCV(t *testing.T) {
	published, supremum, err := firstpassage.AlphaFor(1.077850587241)
	if bound, _ := firstpassage.CVBoundAt(published); err != nil || math.Abs(bound.Published-1.077850587241) > 1e-12 {
		t.Errorf("got %+v, %v", bound, err)
	}
	reference.Near(t, "alpha", supremum, 0.5, 1e-10)
	if published, supremum, _ = firstpassage.AlphaFor(0.9); published >= 1 || supremum != 1 {
		t.Errorf("a CV of 0.9 gives %v and %v", published, supremum)
	}
}

// BenchmarkMoments covers 21 values of mu from -10 to 10, and 10 of sigma from 3 to 30.
func BenchmarkMoments(b *testing.B) {
	for b.Loop() {
		n, total := neuron(b, model.OU(), nil), 0.0
		for i := range 210 {
			if err := errors.Join(n.Set("mu", float64(i/10-10)), n.Set("sigma", float64(3+3*(i%10)))); err != nil {
				b.Fatal(err)
			}
			m, _ := n.Moments()
			total += m.CV
		}
		reference.Near(b, "the mean CV", total/210, 0.996697933, 1e-9)
	}
}
