package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/montecarlo"
)

type passageResult struct {
	header
	Population string `json:"population"`
	momentsResult
	At            []number      `json:"at"`
	Density       []number      `json:"density"`
	DensityError  []number      `json:"density_error"`
	Survival      []number      `json:"survival"`
	SurvivalError []number      `json:"survival_error"`
	Hazard        []number      `json:"hazard"`
	Trials        *trialsResult `json:"montecarlo,omitempty"`
}

type momentsResult struct {
	Fires          bool    `json:"fires"`
	Mean           number  `json:"mean"`
	MeanError      number  `json:"mean_error"`
	Log10Mean      number  `json:"log10_mean"`
	Log10MeanError number  `json:"log10_mean_error"`
	CV             number  `json:"cv"`
	CVError        number  `json:"cv_error"`
	Skewness       number  `json:"skewness"`
	SkewnessError  number  `json:"skewness_error"`
	Rate           number  `json:"rate"`
	RateError      number  `json:"rate_error"`
	RateHz         *number `json:"rate_hz,omitempty"`
	RateHzError    *number `json:"rate_hz_error,omitempty"`
}

func (r *request) describeMoments(m firstpassage.Moments) momentsResult {
	err := func(value float64) number { return number(math.Abs(value) * m.Error) }
	return momentsResult{
		m.Silence == "", number(m.Mean), err(m.Mean), number(m.Log10Mean), number(m.Log10MeanError), number(m.CV), err(m.CV),
		number(m.Skewness), err(m.Skewness), number(m.Rate), err(m.Rate), r.hertz(m.Rate), r.hertz(m.Rate * m.Error),
	}
}

type trialsResult struct {
	Trials int    `json:"trials"`
	Seed   uint64 `json:"seed"`
	Step   number `json:"dt"`
	Mean   number `json:"mean"`
	MeanSE number `json:"mean_se"`
	CV     number `json:"cv"`
	CVSE   number `json:"cv_se"`
}

// A passage is one run of the command.
type passage struct {
	*request
	population          string
	equilibrium, trials int
	at                  []float64

	// lone is compiled once for all the points of a sweep, if it needs no mean fields. It has loneValues.
	lone       *firstpassage.Neuron
	loneValues []model.Parameter

	moments   firstpassage.Moments
	samples   []firstpassage.Sample      // at the times asked for
	curve     *firstpassage.Distribution // for the files; nil if there is none
	simulated *montecarlo.Passages
}

func (a *app) passageCommand() *cobra.Command {
	p := &passage{}
	cmd := a.newAnalysis(analysis{
		name: "passage", summary: "Give the mean, CV and density of an integrate-and-fire neuron's intervals",
		example: "--set mu=2,sigma=1 --at 5,10,20 --trials 100000 --out out", defaultModel: "ou",
		uses: map[string]string{"tol": "1e-6", "grid": "", "dt": ""}, reusable: true,
		run: func(ctx context.Context, r *request) error {
			p.request, p.samples, p.curve, p.simulated = r, nil, nil, nil
			if err := p.compute(ctx); err != nil {
				return err
			}
			return deliver(r, p.report())
		},
	})
	flags := cmd.Flags()
	flags.Var(newValue(&p.at, "GRID", "", parseGrid), "at", "times at which to give the density: X,X,... or FROM:TO:N[:log]")
	flags.Var(countValue(&p.trials, ""), "trials", "add a Monte Carlo check with this many trials")
	flags.StringVar(&p.population, "population", "", "the population's `NAME` in a network (default the first that fires)")
	flags.Var(countValue(&p.equilibrium, ""), "equilibrium", "the network's equilibrium, as equilibria numbers it (default the stable one)")
	return cmd
}

// isolate takes a unit out of its network, under the mean fields of an equilibrium if it needs any.
func (p *passage) isolate(ctx context.Context) (*model.Model, error) {
	if p.population == "" {
		at := slices.IndexFunc(p.model.Populations, func(pop model.Population) bool { return pop.Spike+pop.Threshold != "" })
		if at < 0 {
			return nil, invalid.Errorf("no population of %s fires, so it has no passage times: give one a threshold or a spike angle", p.model.Name)
		}
		p.population = p.model.Populations[at].Name
	}
	lone, err := p.model.Isolate(p.population, nil, nil)
	if err != nil {
		return nil, err
	}
	p.population = lone.Populations[0].Name
	if p.lone != nil {
		return lone, nil
	} else if neuron, err := firstpassage.New(lone); err == nil {
		p.lone, p.loneValues = neuron, slices.Clone(p.model.Parameters)
		return lone, nil
	}
	system, err := p.system()
	if err != nil {
		return nil, err
	}
	census, err := bifurcation.FindEquilibria(ctx, system, bifurcation.Options{Tol: min(p.tol, 1e-8), Threads: p.threads})
	if err != nil {
		return nil, err
	}
	choices := slices.DeleteFunc(slices.Clone(census.Equilibria), func(e bifurcation.Equilibrium) bool { return e.Unstable > 0 })
	if p.equilibrium > 0 {
		choices = census.Equilibria[min(p.equilibrium-1, len(census.Equilibria)):min(p.equilibrium, len(census.Equilibria))]
	}
	if len(choices) != 1 {
		return nil, invalid.Errorf("the input of %s comes from its network, which has %d equilibria, not just one that is stable or chosen: pick one with --equilibrium",
			p.population, len(census.Equilibria))
	}
	for _, v := range p.model.Variables {
		if v.Noise != "" && v.Noise != "0" {
			p.warn("the noise of " + v.Name + " is left out, since the mean fields are held still")
		}
	}
	p.warn(fmt.Sprintf("the mean fields are held at an equilibrium, whose error of %.1g is not in those below", slices.Max(choices[0].StateError)))
	return p.model.Isolate(p.population, system.Observables(), choices[0].State)
}

func (p *passage) compile(m *model.Model) (*firstpassage.Neuron, error) {
	if p.lone == nil {
		return firstpassage.New(m)
	}
	for i, parameter := range m.Parameters {
		if parameter.Value != p.loneValues[i].Value {
			if err := p.lone.Set(parameter.Name, parameter.Value); err != nil {
				return nil, err
			}
			p.loneValues[i] = parameter
		}
	}
	return p.lone, nil
}

func (p *passage) compute(ctx context.Context) error {
	m, err := p.isolate(ctx)
	if err != nil {
		return err
	}
	neuron, err := p.compile(m)
	if err != nil {
		return err
	}
	if p.moments, err = neuron.Moments(); err != nil {
		return err
	} else if p.moments.Silence != "" {
		p.warn("the neuron never fires, or may not: " + p.moments.Silence)
	} else if p.moments.Error > p.tol {
		p.warn(fmt.Sprintf("the moments have relative errors of up to %.2g, above the tolerance of %g", p.moments.Error, p.tol))
	}
	if err := p.solveDensities(ctx, neuron); err != nil || p.trials == 0 {
		return err
	}
	options := montecarlo.PassageOptions{
		Trials: p.trials, Seed: p.seed, Step: p.dt, Threads: p.threads, Progress: p.progress.report,
	}
	if p.simulated, err = montecarlo.SimulatePassages(ctx, m, options); err != nil {
		return err
	}
	return p.checkTrials(ctx, m, options)
}

// checkTrials warns if the trials miss the exact moments. It runs them again with a shorter step to see if that is why.
func (p *passage) checkTrials(ctx context.Context, m *model.Model, o montecarlo.PassageOptions) error {
	// Chance could give a gap between alarm and beyondChance, and any second run would then close it.
	const leastTrials, alarm, beyondChance, shortening = 100, 4.5, 6, 4
	deviation := func(s *montecarlo.Passages) float64 { return p.moments.Deviation(p.trials, s.Mean, s.CV, s.CVSE) }
	gap := deviation(p.simulated)
	if p.trials < leastTrials || !(gap > alarm) {
		return nil
	}
	found := fmt.Sprintf("the trials are %.2g standard errors from the exact values", gap)
	if gap < beyondChance {
		p.warn(found + ", which chance seldom gives: try another --seed")
		return nil
	}
	o.Step = p.simulated.Step / shortening
	finer, err := montecarlo.SimulatePassages(ctx, m, o)
	switch {
	case errors.Is(err, model.ErrInvalid): // it would take too long
		p.warn(found)
	case err != nil:
		return err
	case deviation(finer) < gap/2:
		p.warn(fmt.Sprintf("%s, and %.2g with a quarter of the step, so their step biases them: shorten --dt",
			found, deviation(finer)))
	default:
		p.warn(found + ", and a quarter of the step does not close the gap")
	}
	return nil
}

// solveDensities makes the curve apart from the times asked for, so that the JSON is the same with and without files.
func (p *passage) solveDensities(ctx context.Context, neuron *firstpassage.Neuron) error {
	if p.at != nil {
		d, err := neuron.Density(ctx, firstpassage.DensityOptions{Times: p.at, Tol: p.tol, Grid: p.grid})
		if err != nil {
			return err
		}
		p.samples = d.Samples
		p.warn(d.Warnings...)
	}
	if p.out == "" && p.plot == "" || p.moments.Silence != "" {
		return nil
	}
	times := p.moments.Times(300)
	if times == nil {
		times = []float64{0} // the mean overflows, but the stationary density is still of use
	}
	var err error
	if p.curve, err = neuron.Density(ctx, firstpassage.DensityOptions{Times: times, Tol: p.tol, Grid: p.grid}); err == nil {
		p.aside = append(p.aside, p.curve.Warnings...)
	} else if errors.Is(err, model.ErrInvalid) { // the moments are still worth saving
		p.aside, err = append(p.aside, "the files have no densities, since "+err.Error()), nil
	}
	return err
}

func (p *passage) report() report[passageResult] {
	column := func(value func(firstpassage.Sample) float64) []number {
		return output.Numbers(sampled(p.samples, value))
	}
	result := passageResult{
		header: p.header(), Population: p.population, momentsResult: p.describeMoments(p.moments), At: output.Numbers(p.at),
		Density: column(densityOf), Survival: column(survivalOf), Hazard: column(hazardOf),
		DensityError:  column(func(s firstpassage.Sample) float64 { return s.DensityError }),
		SurvivalError: column(func(s firstpassage.Sample) float64 { return s.SurvivalError }),
	}
	if s := p.simulated; s != nil {
		result.Trials = &trialsResult{p.trials, p.seed, number(s.Step), number(s.Mean), number(s.MeanSE), number(s.CV), number(s.CVSE)}
	}
	return report[passageResult]{
		result: result, tables: p.tables(),
		text:   func(t *textTable) { p.list(t, result.title()) },
		figure: func() *figure.Figure { return p.figure(result.title()) },
	}
}
