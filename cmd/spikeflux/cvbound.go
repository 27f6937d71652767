package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
)

type cvboundResult struct {
	header
	Alpha            number                   `json:"alpha"`
	Published        number                   `json:"published"`
	Supremum         number                   `json:"supremum"`
	Barrier          number                   `json:"barrier"`
	CV               *number                  `json:"cv,omitempty"`
	AlphaPublished   *number                  `json:"alpha_published,omitempty"`
	BarrierPublished *number                  `json:"barrier_published,omitempty"`
	Scan             output.Named[scanResult] `json:"scan,omitempty"`
}

func (a *app) cvboundCommand() *cobra.Command {
	var alpha, cv float64
	var withScan bool
	cmd := a.newAnalysis(analysis{
		name: "cvbound", summary: "Bound the CV of a leaky integrate-and-fire neuron's intervals",
		example: "--set barrier=-5 --scan --plot bound.png", defaultModel: "ou",
		run: func(ctx context.Context, r *request) error {
			if r.model.Name != model.OU().Name || r.model.Source != "" {
				return invalid.Errorf("the bounds hold for the model ou, not for %s: leave the model out", r.model.Name)
			}
			bound, published, err := r.chooseBound(alpha, cv)
			if err != nil {
				return err
			}
			rep := cvboundReport(r, bound)
			if cv > 0 {
				addBarriers(r, &rep, cv, published)
			}
			if withScan {
				scans, err := r.scanModels(ctx, bound)
				if err != nil {
					return err
				}
				addScans(r, &rep, bound, scans)
			}
			return deliver(r, rep)
		},
	})
	cmd.Flags().Var(positiveValue(&alpha, ""), "alpha", "(threshold - reset) / (threshold - barrier) (default from the parameters)")
	cmd.Flags().Var(positiveValue(&cv, ""), "cv", "find how low the barrier must be to allow this CV")
	cmd.Flags().BoolVar(&withScan, "scan", false, "add the published scan of CV against mean interval, for ou and feller")
	return cmd
}

// chooseBound also returns, if a CV is given, the alpha at which the published bound allows it.
func (r *request) chooseBound(alpha, cv float64) (bound firstpassage.CVBound, published float64, err error) {
	barrier := r.value("barrier")
	if alpha > 0 || cv > 0 {
		barrier = r.value("reset") // it is not used
	}
	own, err := firstpassage.Alpha(r.value("threshold"), r.value("reset"), barrier)
	switch {
	case err != nil:
	case alpha > 0 && cv > 0:
		err = invalid.Errorf("--cv solves for alpha, so --alpha cannot be given too: leave one out")
	case cv > 0:
		published, alpha, err = firstpassage.AlphaFor(cv)
	case alpha == 0:
		alpha = own
	}
	if err == nil {
		bound, err = firstpassage.CVBoundAt(alpha)
	}
	return bound, published, err
}

func (r *request) barrierAt(alpha float64) float64 {
	return min(r.value("threshold")-(r.value("threshold")-r.value("reset"))/alpha, r.value("reset"))
}

func addBarriers(r *request, rep *report[cvboundResult], cv, published float64) {
	result := &rep.result
	result.CV, result.AlphaPublished, result.BarrierPublished = new(number(cv)), new(number(published)), new(number(r.barrierAt(published)))
	bounds := rep.text
	rep.text = func(t *textTable) {
		t.line("A CV of %g needs a barrier at or below", cv)
		t.row(fmt.Sprintf("  %.8g mV", result.Barrier), "for any input")
		t.row(fmt.Sprintf("  %.8g mV", *result.BarrierPublished), "by the published bound, for mu·tau ≥ threshold")
		t.line("\nAt the first of these:")
		bounds(t)
	}
}

// value is that of a parameter which the model is known to have.
func (r *request) value(name string) float64 {
	p, _ := r.model.Parameter(name)
	return p.Value
}

// boundCurve runs from a small alpha, or from the one asked for if that is smaller, to one.
func boundCurve(through float64) (curve []firstpassage.CVBound) {
	const points = 150
	span := model.Range{From: min(0.05, through), To: 1, Log: true}
	for i := range points + 1 {
		bound, _ := firstpassage.CVBoundAt(min(span.At(float64(i)/points), 1))
		curve = append(curve, bound)
	}
	return curve
}

func cvboundReport(r *request, bound firstpassage.CVBound) report[cvboundResult] {
	return report[cvboundResult]{
		result: cvboundResult{
			header: r.header(), Alpha: number(bound.Alpha), Published: number(bound.Published), Supremum: number(bound.Supremum),
			Barrier: number(r.barrierAt(bound.Alpha)),
		},
		text: func(t *textTable) {
			t.row("alpha", fmt.Sprintf("%.10g", bound.Alpha), "(threshold - reset) / (threshold - barrier)")
			t.row("published", fmt.Sprintf("%.10g", bound.Published), "holds when mu·tau ≥ threshold; weaker inputs can pass it")
			t.row("supremum", fmt.Sprintf("%.10g", bound.Supremum), "holds for every mu and sigma")
			t.line("\nBoth are numerical findings, not proofs. Neither holds if the noise depends on the voltage.")
		},
		tables: []table{{"bounds", []string{"alpha", "published", "supremum"}, func(c *output.CSV) {
			for _, b := range boundCurve(bound.Alpha) {
				c.Number(b.Alpha, b.Published, b.Supremum).End()
			}
		}}},
		figure: func() *figure.Figure {
			supremum := figure.Series{Name: "supremum: every input", Colour: figure.Blue, Width: 1.7}
			published := figure.Series{Name: "published: mu·tau ≥ threshold", Colour: figure.Vermilion, Stroke: figure.Dashed}
			for _, b := range boundCurve(bound.Alpha) {
				supremum.X, supremum.Y, published.Y = append(supremum.X, b.Alpha), append(supremum.Y, b.Supremum), append(published.Y, b.Published)
			}
			published.X = supremum.X
			here := figure.Series{
				Name: fmt.Sprintf("alpha = %.4g", bound.Alpha), Stroke: figure.Unjoined, Marker: figure.Disc,
				X: []float64{bound.Alpha, bound.Alpha}, Y: []float64{bound.Published, bound.Supremum},
			}
			far := bound.Alpha < 0.01
			return &figure.Figure{
				Title: "Upper bounds on the CV of a leaky integrate-and-fire neuron", PanelWidth: 5.5, PanelHeight: 3.8,
				Panels: []figure.Panel{{
					X: figure.Axis{Label: "alpha = (threshold − reset) / (threshold − barrier)", Log: far},
					Y: figure.Axis{Label: "CV of the intervals", Log: far}, Series: []figure.Series{supremum, published, here},
				}},
			}
		},
	}
}
