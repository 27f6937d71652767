package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
)

func timeOf(s firstpassage.Sample) float64     { return s.Time }
func densityOf(s firstpassage.Sample) float64  { return s.Density }
func survivalOf(s firstpassage.Sample) float64 { return s.Survival }
func hazardOf(s firstpassage.Sample) float64   { return s.Hazard }

func sampled[T any](samples []T, value func(T) float64) (values []float64) {
	for _, s := range samples {
		values = append(values, value(s))
	}
	return values
}

func (p *passage) list(t *textTable, title string) {
	m := p.moments
	if t.line("%s\n", title); m.Silence != "" {
		t.line("The neuron never fires, or may not: %s.", m.Silence)
		return
	}
	exact := func(value float64) string { return digits(value, value*max(m.Error, 1e-9)) }
	rows := [][]string{{withUnit("mean interval", p.model.TimeUnit), exact(m.Mean)}, {"CV", exact(m.CV)}, {"skewness", exact(m.Skewness)}, {"rate", exact(m.Rate)}}
	if math.IsInf(m.Mean, 1) {
		rows[0][1], rows[3][1] = "10^"+exact(m.Log10Mean), "10^"+exact(-m.Log10Mean)
	} else if hz := p.hertz(m.Rate); hz != nil {
		rows[3] = []string{"rate (Hz)", exact(float64(*hz))}
	}
	if s := p.simulated; s != nil {
		t.row("", "exact", fmt.Sprintf("%d trials in steps of %g", p.trials, s.Step))
		rows[0], rows[1] = append(rows[0], withError(s.Mean, s.MeanSE)), append(rows[1], withError(s.CV, s.CVSE))
	}
	for _, row := range rows {
		t.row(row...)
	}
	if p.samples != nil {
		t.line("")
		t.row("time", "density", "survival", "hazard")
	}
	for _, s := range p.samples {
		t.row(fmt.Sprintf("%.7g", s.Time), withError(s.Density, s.DensityError), withError(s.Survival, s.SurvivalError), digits(s.Hazard, s.Hazard*1e-4))
	}
}

func pairTable(name, xName string, x, density []float64) table {
	return table{name, []string{xName, "density"}, func(c *output.CSV) {
		for i := range x {
			c.Number(x[i], density[i]).End()
		}
	}}
}

func (p *passage) tables() []table {
	m := p.moments
	tables := []table{{"moments", []string{"mean", "log10_mean", "cv", "skewness", "rate", "relative_error"}, func(c *output.CSV) {
		c.Number(m.Mean, m.Log10Mean, m.CV, m.Skewness, m.Rate, m.Error).End()
	}}}
	if p.curve != nil {
		columns := append(append([]string{"time"}, errorColumns("density", "survival")...), "hazard")
		tables = append(tables, table{"intervals", columns, func(c *output.CSV) {
			for _, s := range p.curve.Samples {
				c.Number(s.Time, s.Density, s.DensityError, s.Survival, s.SurvivalError, s.Hazard).End()
			}
		}})
		if p.curve.X != nil {
			tables = append(tables, pairTable("stationary", "x", p.curve.X, p.curve.Stationary))
		}
	}
	if s := p.simulated; s != nil {
		tables = append(tables, pairTable("trials", "time", s.Times, s.Density))
	}
	return tables
}

func (p *passage) figure(title string) *figure.Figure {
	f := &figure.Figure{Title: title, Columns: 2, PanelWidth: 3.9, PanelHeight: 2.5}
	x := figure.Axis{Label: withUnit("interval", p.model.TimeUnit)}
	panel := func(label string, value func(firstpassage.Sample) float64) figure.Panel {
		line := figure.Series{X: sampled(p.curve.Samples, timeOf), Y: sampled(p.curve.Samples, value), Colour: figure.Blue}
		return figure.Panel{X: x, Y: figure.Axis{Label: label}, Series: []figure.Series{line}}
	}
	switch {
	case p.moments.Silence != "":
		f.Title += ". The neuron never fires."
	case p.curve == nil:
		f.Title += ". The density could not be resolved."
	case len(p.curve.Samples) == 1:
		f.Title += fmt.Sprintf(". Intervals are exponential, with a mean of 10^%.6g.", p.moments.Log10Mean)
	default:
		density := panel(p.rateLabel("density"), densityOf)
		if density.Series[0].Name = "forward equation"; p.curve.Approximate {
			density.Series[0].Name = "from three moments"
		}
		if s := p.simulated; s != nil {
			density.Series = append(density.Series, histogram(fmt.Sprintf("%d trials", p.trials), s.Times, s.Density))
		}
		f.Panels = []figure.Panel{density, panel("survival", survivalOf), panel(p.rateLabel("hazard"), hazardOf)}
	}
	if p.curve != nil && p.curve.X != nil {
		f.Panels = append(f.Panels, figure.Panel{
			X:      figure.Axis{Label: withUnit("x", p.model.StateUnit)},
			Y:      figure.Axis{Label: "stationary density (per " + cmp.Or(p.model.StateUnit, "unit") + ")"},
			Series: []figure.Series{{X: p.curve.X, Y: p.curve.Stationary, Colour: figure.Blue}},
		})
	}
	if f.Columns = min(len(f.Panels), 2); f.Panels == nil {
		f.Panels, f.PanelWidth = []figure.Panel{{X: x, Y: figure.Axis{Label: "density"}}}, 6
	}
	return f
}

// histogram draws the outline of equal bins, given their middles.
func histogram(name string, middles, heights []float64) figure.Series {
	s := figure.Series{Name: name, Colour: figure.Vermilion, Width: 0.7}
	for i, x := range middles {
		half := (middles[1] - middles[0]) / 2
		s.X, s.Y = append(s.X, x-half, x+half), append(s.Y, heights[i], heights[i])
	}
	return s
}
