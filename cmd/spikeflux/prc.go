package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
)

type prcResult struct {
	header
	Period      number       `json:"period"`
	PeriodError number       `json:"period_error"`
	Type        string       `json:"type"`
	AreaRatio   number       `json:"area_ratio"`
	Min         number       `json:"z_min"`
	MinPhase    number       `json:"phase_min"`
	Max         number       `json:"z_max"`
	MaxPhase    number       `json:"phase_max"`
	Error       number       `json:"z_error"`
	Slope       number       `json:"voltage_slope"`
	Phase       []number     `json:"phase"`
	Z           []number     `json:"z"`
	Next        []number     `json:"z_next_spike"`
	Kicks       *kicksResult `json:"kicks,omitempty"`
}

type kicksResult struct {
	Gap   number   `json:"gap"`
	Phase []number `json:"phase"`
	Z     []number `json:"z"`
}

// A prcRun is one run of the command.
type prcRun struct {
	responder
	points       int
	measuredFile string

	kicked figure.Series
	result prcResult
}

const measuredModel = "measured"

func (a *app) prcCommand() *cobra.Command {
	p := &prcRun{}
	cmd := a.newAnalysis(analysis{
		name: "prc", summary: "Find a neuron's phase response, check it by kicks, and show the kernel and average that it implies",
		example: "wang-buzsaki --set I=1 --plot prc.png", defaultModel: "hh",
		supply: func(r *request, name string) (*model.Model, error) {
			if p.measuredFile == "" {
				return p.supply(r, name)
			} else if p.kernelFile != "" || r.command.Flags().NArg() > 0 && name != measuredModel {
				return nil, invalid.Errorf("--measured takes the place of a model or a kernel: leave one out")
			}
			return &model.Model{Name: measuredModel, TimeUnit: "ms"}, nil
		},
		run: func(ctx context.Context, r *request) error {
			p.request = r
			if err := p.compute(ctx); err != nil {
				return err
			}
			return deliver(r, report[prcResult]{result: p.result, text: p.list, tables: p.tables(), figure: p.figure})
		},
	})
	cmd.Flags().Var(countValue(&p.points, "100"), "points", "phases at which the curve is given")
	cmd.Flags().Var(numbersFileValue(&p.measuredFile), "measured",
		"a measured phase response in place of a model: times from a spike to the next, or phases with --period")
	p.addTableFlags(cmd.Flags())
	return cmd
}

func (p *prcRun) nextSpike(phase float64) float64 { return p.Kernel((1 - phase) * p.Period) }

func (p *prcRun) compute(ctx context.Context) error {
	const kicks = 20
	load := p.load
	if p.measuredFile != "" {
		load = p.loadMeasured
	}
	if err := invalid.UnlessBetween("--points", p.points, 1, 1_000_000); err != nil {
		return err
	} else if err := load(ctx); err != nil {
		return err
	}
	shape := p.Shape()
	phases, z := curveOf(1, p.points, p.atPhase)
	phases, z = phases[:p.points], z[:p.points]
	p.result = prcResult{
		Period: number(p.Period), PeriodError: number(p.PeriodError), Type: strings.Repeat("I", shape.Type), AreaRatio: number(shape.Ratio),
		Min: number(shape.Min), MinPhase: number(shape.MinPhase), Max: number(shape.Max), MaxPhase: number(shape.MaxPhase),
		Error: number(p.PhaseError), Slope: number(p.Slope),
		Phase: output.Numbers(phases), Z: output.Numbers(z), Next: output.Numbers(valuesAt(phases, p.nextSpike)),
	}
	if p.measuredFile == "" {
		k, err := p.Kick(ctx, kicks)
		if err != nil {
			return err
		}
		p.warn(k.Warnings...)
		at := valuesAt(k.Times, func(t float64) float64 { return t / p.Period })
		p.result.Kicks = &kicksResult{number(k.Gap), output.Numbers(at), output.Numbers(k.Values)}
		p.kicked = figure.Series{Name: "direct kicks", X: at, Y: k.Values, Colour: figure.Vermilion, Stroke: figure.Unjoined, Marker: figure.Ring}
	}
	p.result.header = p.header()
	return nil
}

func (p *prcRun) list(t *textTable) {
	r := p.result
	t.line("%s\n", p.title(r.header))
	t.row(withUnit("period", p.model.TimeUnit), withError(p.Period, p.PeriodError))
	t.row("type", fmt.Sprintf("%s: the smaller of the areas above and below zero is %.2g of the larger", r.Type, r.AreaRatio))
	t.row("greatest advance", fmt.Sprintf("%.7g at phase %.4f", r.Max, r.MaxPhase))
	t.row("least advance", fmt.Sprintf("%.7g at phase %.4f", r.Min, r.MinPhase))
	if r.Kicks != nil {
		t.row("direct kicks", fmt.Sprintf("agree to %.1e of the peak", r.Kicks.Gap))
	}
	t.line("\nAn advance is in the model's time, for each unit of a kick to the voltage.")
}

// tables include the end of the period, so that they can be read back.
func (p *prcRun) tables() []table {
	phases, z := curveOf(1, p.points, p.atPhase)
	times, kernel := curveOf(p.Period, p.points, p.Kernel)
	return []table{
		columnTable("prc", []string{"phase", "time", "z", "z_next_spike"}, phases, times, z, valuesAt(phases, p.nextSpike)),
		columnTable("kernel", []string{"lag", "kernel", "sta_over_variance"}, times, kernel, valuesAt(times, p.Average)),
		columnTable("kicks", []string{"phase", "z"}, p.kicked.X, p.kicked.Y),
	}
}

func (p *prcRun) figure() *figure.Figure {
	kernel, phase := p.responsePanels(p.Period, "kick", nil)
	kernel.Series = theory("kernel", p.Period, p.Kernel)
	phase.Series = append(theory("phase response, type "+p.result.Type, 1, p.atPhase), p.kicked)
	name := "predicted average: this curve"
	first, last := p.Deltas()
	if first != 0 {
		name += fmt.Sprintf(" + %.3g δ(lag)", first)
	}
	if last != 0 {
		name += fmt.Sprintf(" + %.3g δ(lag − period)", last)
	}
	name = strings.ReplaceAll(name, "+ -", "− ")
	average := figure.Panel{X: kernel.X, Y: figure.Axis{Label: "mean noise / sigma²"}, Series: theory(name, p.Period, p.Average)}
	return &figure.Figure{Title: p.title(p.result.header), PanelWidth: 6.6, PanelHeight: 2.4, Panels: []figure.Panel{phase, kernel, average}}
}
