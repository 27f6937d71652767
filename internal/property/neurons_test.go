package property

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/neuron"
	"github.com/spikeflux/spikeflux/response"
)

// A cell is a neuron in its own units. Its first variable is the voltage.
type cell struct {
	names, derivatives []string
	initial            []float64
	level, time        float64
}

// cellUnits write a cell's variable y as scale·(y + shift), and its time t as timeScale·t.
type cellUnits struct {
	timeScale      float64
	scales, shifts []float64
	order          []int
}

func (c cell) ownUnits() cellUnits {
	u := cellUnits{timeScale: 1}
	for i := range c.names {
		u.scales, u.shifts, u.order = append(u.scales, 1), append(u.shifts, 0), append(u.order, i)
	}
	return u
}

func (c cell) randomUnits(rng *rand.Rand) cellUnits {
	u := cellUnits{timeScale: logUniform(rng, 1e-6, 1e6), order: rng.Perm(len(c.names))}
	for range c.names {
		u.scales = append(u.scales, logUniform(rng, 1e-6, 1e6))
		u.shifts = append(u.shifts, float64(rng.IntN(2))*uniform(rng, -100, 100))
	}
	return u
}

var nameInFormula = regexp.MustCompile(`\b[a-z]\b`)

func (c cell) text(u cellUnits) string {
	meanings := map[string]string{"t": fmt.Sprintf("(t/%v)", u.timeScale)}
	for i, name := range c.names {
		meanings[name] = fmt.Sprintf("(%s/%v - (%v))", name, u.scales[i], u.shifts[i])
	}
	var text strings.Builder
	for _, i := range u.order {
		derivative := nameInFormula.ReplaceAllStringFunc(c.derivatives[i],
			func(name string) string { return meanings[name] })
		fmt.Fprintf(&text, "[variables.%s]\nderivative = '%v*(%s)'\ninitial = %.17e\n",
			c.names[i], u.scales[i]/u.timeScale, derivative, u.scales[i]*(c.initial[i]+u.shifts[i]))
		if i == 0 {
			fmt.Fprintf(&text, "spike = %.17e\n", u.scales[0]*(c.level+u.shifts[0]))
		}
	}
	return text.String()
}

// follow returns the spikes and their error in the cell's own unit of time.
func (c cell) follow(
	ctx context.Context, t *testing.T, u cellUnits,
) (spikes []float64, spikesError float64, got outcome) {
	t.Helper()
	time := c.time * u.timeScale
	run, err := neuron.Simulate(ctx, parse(t, c.text(u)), neuron.Options{Time: time, Sample: time})
	if err != nil {
		t.Log(err)
		return nil, 0, refused
	}
	if !run.Converged {
		t.Log(run.Warnings)
		return nil, 0, warned
	}
	for _, spike := range run.Spikes {
		spikes = append(spikes, spike/u.timeScale)
	}
	return spikes, run.SpikesError / u.timeScale, right
}

func wantSpikeTimes(t *testing.T, got, want []float64, within float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("spikes at %v, want %v", got, want)
	}
	for i := range got {
		reference.Near(t, fmt.Sprint("spike ", i+1), got[i], want[i], within)
	}
}

func fitzHughCell(input string, slow float64, rng *rand.Rand) cell {
	derivatives := []string{"v - v^3/3 - w + " + input, fmt.Sprintf("%v*(v + 0.7 - 0.8*w)", slow)}
	return cell{[]string{"v", "w"}, derivatives, []float64{uniform(rng, -2, 0), 0}, uniform(rng, 0, 1), 8 / slow}
}

func morrisLecarCell(current float64) cell {
	return cell{[]string{"v", "w"}, []string{
		fmt.Sprintf("(%v - 2*(v + 60) - 8*w*(v + 84) - 2.2*(1 + tanh((v + 1.2)/18))*(v - 120))/20", current),
		"0.04*((1 + tanh((v - 2)/30))/2 - w)*cosh((v - 2)/60)",
	}, []float64{-60, 0}, 0, 300}
}

// randomCell draws from FitzHugh-Nagumo, stiff or pulsed, Morris-Lecar, and Hindmarsh-Rose.
func randomCell(rng *rand.Rand) cell {
	switch rng.IntN(4) {
	case 0:
		return fitzHughCell(fmt.Sprint(uniform(rng, 0, 1.2)), logUniform(rng, 1e-5, 0.1), rng)
	case 1:
		return fitzHughCell(fmt.Sprintf("%v*heaviside(sin(%v*t) - %v)", uniform(rng, 0.5, 5), uniform(rng, 0.05, 0.3),
			uniform(rng, 0.5, 0.999)), 0.08, rng)
	case 2:
		return morrisLecarCell(uniform(rng, 60, 200))
	}
	return cell{[]string{"v", "y", "z"}, []string{
		fmt.Sprintf("y - v^3 + 3*v^2 - z + %v", uniform(rng, 1, 4)), "1 - 5*v^2 - y", "0.005*(4*(v + 1.6) - z)",
	}, []float64{-1.6, -12, 0}, 1, 60}
}

func TestSpikesDoNotDependOnUnitsOrOrder(t *testing.T) {
	t.Parallel()
	forModels(t, 16, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		t.Helper()
		c := randomCell(rng)
		want, wantError, own := c.follow(ctx, t, c.ownUnits())
		got, gotError, other := c.follow(ctx, t, c.randomUnits(rng))
		if own == right && other == right {
			wantSpikeTimes(t, got, want, wantError+gotError)
		}
		return max(own, other)
	})
}

// solvedCell has a voltage that is known in closed form, and returns its spikes.
func solvedCell(rng *rand.Rand) (c cell, spikes []float64) {
	// The voltage is sin(t + phase), and its peaks pass the level by little or much.
	phase, level := uniform(rng, -3, -2), 1-logUniform(rng, 1e-6, 1)
	c = cell{level: level, time: uniform(rng, 10, 60), initial: []float64{math.Sin(phase), math.Cos(phase)}}
	for spike := math.Asin(level) - phase; spike < c.time; spike += 2 * math.Pi {
		spikes = append(spikes, spike)
	}
	stiffness := logUniform(rng, 0.1, 1e6)
	switch rng.IntN(4) {
	case 0: // Prothero and Robinson's equation
		c.names, c.derivatives = []string{"v"},
			[]string{fmt.Sprintf("%v*(sin(t + %v) - v) + cos(t + %[2]v)", stiffness, phase)}
	case 1: // a limit cycle
		pull := fmt.Sprintf("%v*(1 - v^2 - w^2)", math.Sqrt(stiffness))
		c.names, c.derivatives = []string{"v", "w"}, []string{"w + v*" + pull, "-v + w*" + pull}
	case 2: // no damping, so errors add up
		c.names, c.derivatives = []string{"v", "w"}, []string{"w", "-v"}
	default: // a leaky integrator under one brief pulse
		onset, width, charge := uniform(rng, 1, 9), logUniform(rng, 1e-5, 0.1), uniform(rng, 1.2, 5)
		c.names, c.initial, c.level = []string{"v"}, []float64{0}, 1
		c.derivatives = []string{fmt.Sprintf("%v*heaviside(t - %v)*heaviside(%v - t) - v", charge/width, onset,
			onset+width)}
		spikes = []float64{onset - math.Log1p(-width/charge)}
	}
	return c, spikes
}

func TestTheErrorOfSpikesCoversTheTrueOne(t *testing.T) {
	t.Parallel()
	forModels(t, 16, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		t.Helper()
		c, want := solvedCell(rng)
		spikes, spikesError, got := c.follow(ctx, t, c.randomUnits(rng))
		if got == right {
			wantSpikeTimes(t, spikes, want, spikesError)
		}
		return got
	})
}

func TestAPhaseResponseDoesNotDependOnUnitsOrOrder(t *testing.T) {
	t.Parallel()
	forModels(t, 6, func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome {
		t.Helper()
		c := morrisLecarCell(uniform(rng, 100, 150))
		if rng.IntN(2) == 0 {
			c = fitzHughCell(fmt.Sprint(uniform(rng, 0.5, 1.2)), logUniform(rng, 0.003, 0.08), rng)
		}
		u := c.randomUnits(rng)
		want, err := response.New(ctx, parse(t, c.text(c.ownUnits())))
		if err != nil {
			t.Fatal(err)
		}
		got, err := response.New(ctx, parse(t, c.text(u)))
		if err != nil {
			t.Log(err)
			return refused
		} else if got.Warnings != nil {
			t.Log(got.Warnings)
			return warned
		}
		// The errors are gaps between two runs, which may be small by chance.
		const floor = 1e-9
		reference.Near(t, "the period", got.Period/u.timeScale, want.Period,
			got.PeriodError/u.timeScale+want.PeriodError+floor*want.Period)
		unit := u.timeScale / u.scales[0]
		for _, phase := range []float64{0.1, 0.5, 0.9} {
			reference.Near(t, fmt.Sprint("the response at ", phase), got.PhaseResponse(phase*got.Period)/unit,
				want.PhaseResponse(phase*want.Period),
				got.PhaseError/unit+want.PhaseError+floor*want.Shape().Peak())
		}
		return right
	})
}
