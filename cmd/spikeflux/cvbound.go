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
	Alpha     number `json:"alpha"`
	Published number `json:"published"`
	Supremum  number `json:"supremum"`
}

func (a *app) cvboundCommand() *cobra.Command {
	var alpha float64
	cmd := a.newAnalysis(analysis{
		name: "cvbound", summary: "Bound the CV of a leaky integrate-and-fire neuron's intervals",
		example: "--set barrier=-5 --plot bound.png", defaultModel: "ou",
		run: func(_ context.Context, r *request) (err error) {
			if r.model.Name != model.OU().Name {
				return invalid.Errorf("the bounds hold for the model ou, not for %s: leave the model out", r.model.Name)
			}
			if alpha == 0 {
				if alpha, err = firstpassage.Alpha(r.value("threshold"), r.value("reset"), r.value("barrier")); err != nil {
					return err
				}
			}
			bound, err := firstpassage.CVBoundAt(alpha)
			if err != nil {
				return err
			}
			return deliver(r, cvboundReport(r, bound))
		},
	})
	cmd.Flags().Var(positiveValue(&alpha, ""), "alpha", "(threshold - reset) / (threshold - barrier) (default from the parameters)")
	return cmd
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
		result: cvboundResult{r.header(), number(bound.Alpha), number(bound.Published), number(bound.Supremum)},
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
