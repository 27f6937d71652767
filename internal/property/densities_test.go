package property

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/montecarlo"
)

// A firingUnit is a random integrate-and-fire neuron. Its state v and its time have natural units here,
// and its model has x = offset + gain·v and a unit of time of tau.
type firingUnit struct {
	driftText, noiseText string // in v
	drift, noise         func(v float64) float64
	// breaks run from a place under all its mass, through its steps, to the threshold.
	breaks            []float64
	reset, refractory float64
	tau, gain, offset float64
}

func randomFiringUnit(rng *rand.Rand) *firingUnit {
	u := &firingUnit{tau: logUniform(rng, 1e-6, 1e6), gain: logUniform(rng, 1e-6, 1e6)}
	u.offset = u.gain * uniform(rng, -100, 100)
	if rng.IntN(2) == 0 {
		u.refractory = logUniform(rng, 0.01, 0.5)
	}
	sigma, mu, top := logUniform(rng, 0.2, 1), uniform(rng, 0, 1.5), 1.0
	if rng.IntN(5) == 0 {
		mu = logUniform(rng, 1.5, 8)
		sigma = max(sigma, mu/10) // more regular firing takes thousands of intervals to settle
	}
	switch rng.IntN(3) {
	case 0:
		u.driftText, u.drift = fmt.Sprintf("%v - v", mu), func(v float64) float64 { return mu - v }
	case 1:
		sharpness := logUniform(rng, 0.03, 0.3)
		top += sharpness * logUniform(rng, 3, 60)
		u.driftText = fmt.Sprintf("%v - v + %v*exp((v - 1)/%[2]v)", mu, sharpness)
		u.drift = func(v float64) float64 { return mu - v + sharpness*math.Exp((v-1)/sharpness) }
	default:
		top, mu, sigma = logUniform(rng, 3, 300), mu-0.8, 2*sigma
		u.reset = -top * float64(rng.IntN(2))
		u.driftText, u.drift = fmt.Sprintf("v^2 + %v", mu), func(v float64) float64 { return v*v + mu }
	}
	u.noiseText, u.noise = fmt.Sprint(sigma), func(float64) float64 { return sigma }
	u.breaks = []float64{u.reset, top}
	u.addStep(rng)
	bottom := u.reset
	for fallen := 0.0; fallen < 40; {
		step := 0.02 / max(1, u.slope(bottom))
		bottom -= step
		fallen = max(fallen+step*u.slope(bottom), 0)
	}
	u.breaks = slices.DeleteFunc(append(u.breaks, bottom), func(v float64) bool { return v < bottom })
	slices.Sort(u.breaks)
	return u
}

// addStep puts a jump or a steep step in the drift or the noise of two units in three.
func (u *firingUnit) addStep(rng *rand.Rand) {
	place, size, width := uniform(rng, -0.3, 0.95), uniform(rng, -0.4, 0.8), logUniform(rng, 1e-7, 1e-2)
	text, step := fmt.Sprintf("%v*heaviside(v - %v)", size, place), func(v float64) float64 {
		return size * (1 + math.Copysign(1, v-place)) / 2
	}
	if u.breaks = append(u.breaks, place); rng.IntN(2) == 0 {
		text = fmt.Sprintf("%v*(1 + tanh((v - %v)/%v))/2", size, place, width)
		step = func(v float64) float64 { return size * (1 + math.Tanh((v-place)/width)) / 2 }
		for _, widths := range []float64{-20, -5, -2, 2, 5, 20} {
			u.breaks = append(u.breaks, min(place+widths*width, 1))
		}
	}
	switch drift, noise := u.drift, u.noise; rng.IntN(3) {
	case 0:
		u.driftText, u.drift = u.driftText+" + "+text, func(v float64) float64 { return drift(v) + step(v) }
	case 1:
		u.noiseText, u.noise = u.noiseText+"*(1 + "+text+")", func(v float64) float64 { return noise(v) * (1 + step(v)) }
	}
}

func (u *firingUnit) threshold() float64          { return u.breaks[len(u.breaks)-1] }
func (u *firingUnit) diffusion(v float64) float64 { return u.noise(v) * u.noise(v) / 2 }
func (u *firingUnit) slope(v float64) float64     { return u.drift(v) / u.diffusion(v) }
func (u *firingUnit) x(v float64) float64         { return u.offset + u.gain*v }

func (u *firingUnit) model(t *testing.T) *model.Model {
	t.Helper()
	return parse(t, fmt.Sprintf(`
[definitions]
v = "(x - %v)/%v"
[populations.P]
domain = "interval"
drift = "(%s) * %v"
noise = "%s * %v"
threshold = "%v"
reset = "%v"
refractory = "%v"
rate = "r"
means = { V = "x" }
`, u.offset, u.gain, u.driftText, u.gain/u.tau, u.noiseText, u.gain/math.Sqrt(u.tau), u.x(u.threshold()), u.x(u.reset), u.refractory*u.tau))
}

// quadratureError bounds the relative error of stationary.
const quadratureError = 2e-9

// stationary integrates the forward equation from the threshold down, by the three-stage Radau method in short steps.
// It returns the mean interval and the mean of v, in natural units.
func (u *firingUnit) stationary() (interval, mean float64) {
	root := math.Sqrt(6)
	nodes := [3]float64{(4 - root) / 10, (4 + root) / 10, 1 - 1e-7} // the last stays on its own side of a jump
	weights := [3][3]float64{
		{(88 - 7*root) / 360, (296 - 169*root) / 1800, (-2 + 3*root) / 225},
		{(296 + 169*root) / 1800, (88 + 7*root) / 360, (-2 - 3*root) / 225},
		{(16 - root) / 36, (16 + root) / 36, 1. / 9},
	}
	q := 0.0 // the diffusion times the density, for a flux of one
	for i := len(u.breaks) - 1; i > 0; i-- {
		from, to, flux := u.breaks[i], u.breaks[i-1], 0.0
		if to >= u.reset {
			flux = 1
		}
		for v := from; v > to; {
			// The steps lengthen away from the boundary layer under each break.
			layer := 0.005 * (from - v + max(1/max(1, math.Abs(u.slope(v))), 1e-10*math.Abs(v)))
			h := min(layer, 2e-4*max(1, math.Abs(v)), (from-to)/200, v-to)
			var matrix [3][4]float64
			for row := range matrix {
				matrix[row][row], matrix[row][3] = 1, q
				for k, node := range nodes {
					matrix[row][k] += h * weights[row][k] * u.slope(v-node*h)
					matrix[row][3] += h * weights[row][k] * flux
				}
			}
			stages := solveThree(matrix)
			for k, node := range nodes {
				mass := h * weights[2][k] * stages[k] / u.diffusion(v-node*h)
				interval, mean = interval+mass, mean+mass*(v-node*h)
			}
			q, v = stages[2], v-h
		}
	}
	return interval + u.refractory, (mean + u.refractory*u.reset) / (interval + u.refractory)
}

func solveThree(m [3][4]float64) (x [3]float64) {
	for pivot := range m {
		for row := range m {
			factor := m[row][pivot] / m[pivot][pivot]
			for k := 0; k < 4 && row != pivot; k++ {
				m[row][k] -= factor * m[pivot][k]
			}
		}
	}
	return [3]float64{m[0][3] / m[0][0], m[1][3] / m[1][1], m[2][3] / m[2][2]}
}

func (u *firingUnit) neuron(t *testing.T) (*firstpassage.Neuron, firstpassage.Moments) {
	t.Helper()
	n, err := firstpassage.New(u.model(t))
	if err != nil {
		t.Fatal(err)
	}
	m, err := n.Moments()
	if err != nil {
		t.Fatal(err)
	}
	return n, m
}

// settling is a time, in natural units, in which a density comes to rest.
func (u *firingUnit) settling(m firstpassage.Moments) float64 {
	return 60 + min(3*m.Mean/u.tau/(m.CV*m.CV), 60/(m.CV*m.CV*m.CV*m.CV))
}

func (u *firingUnit) start() model.Start {
	width := 0.1 * u.gain
	x := []float64{u.x(-0.2) - 2*width, u.x(-0.2) - width, u.x(-0.2), u.x(-0.2) + width, u.x(-0.2) + 2*width}
	return model.Start{State: &model.State{Densities: []model.Density{
		{Population: "P", Domain: model.Interval, X: x, Values: []float64{0, 0.5, 1, 0.5, 0}},
	}}}
}

func TestPassagesMatchAQuadratureInAnyUnits(t *testing.T) {
	t.Parallel()
	forModels(t, 6, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		const points, tol = 160, 1e-4
		u := randomFiringUnit(rng)
		interval, _ := u.stationary()
		n, m := u.neuron(t)
		reference.Near(t, "the mean over the true one", m.Mean/(interval*u.tau), 1, m.Error+quadratureError)

		// The survival integrates to the mean. The times crowd toward the end of the refractory time, where it falls first.
		roots, weights := make([]float64, points), make([]float64, points)
		quad.Legendre{}.FixedLocations(roots, weights, 0, 1)
		wait, reach := u.refractory*u.tau, m.Mean*(1+25*m.CV)
		times := make([]float64, points)
		for i, root := range roots {
			times[i], weights[i] = wait+reach*root*root, 2*root*reach*weights[i]
		}
		d, err := n.Density(ctx, firstpassage.DensityOptions{Times: times, Tol: tol})
		if err != nil {
			t.Log(err)
			return refused
		}
		sum, doubt := wait, 1e-7*m.Mean
		for i, s := range d.Samples {
			sum, doubt = sum+weights[i]*s.Survival, doubt+weights[i]*s.SurvivalError
		}
		if !d.Approximate {
			reference.Near(t, "the integral of the survival", sum, interval*u.tau, doubt)
		}
		if !d.Converged {
			t.Log(d.Warnings)
			return warned
		}
		return right
	})
}

func TestDensitiesComeToRestAtAQuadratureInAnyUnits(t *testing.T) {
	t.Parallel()
	forModels(t, 5, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		const longest = 1e7 // that a run may be
		u := randomFiringUnit(rng)
		_, m := u.neuron(t)
		u.tau = min(u.tau, 0.99*longest/u.settling(m))
		_, m = u.neuron(t)
		interval, mean := u.stationary()
		settling := u.settling(m) * u.tau
		e, err := fokkerplanck.Evolve(ctx, u.model(t), fokkerplanck.Options{
			Transient: settling, Time: settling / 10, Sample: settling / 100, Start: u.start(), Tol: 1e-4, LastFrameOnly: true,
		})
		if err != nil {
			t.Log(err)
			return refused
		}
		x, rate := e.Series[0], e.Series[1]
		last, want := len(e.Times)-1, 1/(interval*u.tau)
		reference.Near(t, "the mean", x.Values[last], u.x(mean), x.FinalError+quadratureError*u.gain*(1+math.Log(u.threshold())))
		reference.Near(t, "the rate", rate.Values[last], want, rate.FinalError+quadratureError*want)
		reference.Near(t, "the mean rate", e.Populations[0].Rate, want, e.Populations[0].RateError+quadratureError*want)
		reference.Near(t, "the rate over the true one", rate.Values[last]/want, 1, 1e-4)
		mass := integrate.Trapezoidal(e.Populations[0].X, e.Populations[0].Frames[0])
		reference.Near(t, "the mass", mass, 1-u.refractory/interval, 5e-3)
		if !e.Converged {
			t.Log(e.Warnings)
			return warned
		}
		return right
	})
}

func TestNetworksFireAtTheRateOfAQuadratureInAnyUnits(t *testing.T) {
	t.Parallel()
	forModels(t, 4, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		const size, transient, time = 200, 15, 30
		u := randomFiringUnit(rng)
		u.tau = min(u.tau, 1e5)
		interval, _ := u.stationary()
		n, err := montecarlo.Simulate(ctx, u.model(t), montecarlo.Options{
			Size: size, Transient: transient * u.tau, Time: time * u.tau, Sample: u.tau / 10, Step: u.tau / 1000,
			Start: u.start(), Seed: rng.Uint64(), Threads: 1,
		})
		if err != nil {
			t.Log(err)
			return refused
		}
		// A count of spikes is at most as variable as a Poisson one, apart from a part interval for each unit.
		// The step leaves a bias of first order at a jump.
		want := size * time / interval
		reference.Near(t, "the spikes", float64(n.Populations[0].Spikes), want, 5*math.Sqrt(2*want+1)+0.03*want)
		return right
	})
}
