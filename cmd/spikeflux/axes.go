package main

import (
	"cmp"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
)

func withUnit(label, unit string) string {
	if unit == "" {
		return label
	}
	return label + " (" + unit + ")"
}

func (r *request) timeAxis(from, to float64) figure.Axis {
	return figure.Axis{Label: withUnit("time", r.model.TimeUnit), Min: from, Max: to}
}

func (r *request) rateLabel(name string) string {
	return withUnit(name, "per "+cmp.Or(r.model.TimeUnit, "unit time"))
}

func (r *request) parameterAxis(a model.Range) figure.Axis {
	axis := figure.Axis{Label: a.Name, Min: a.From, Max: a.To, Log: a.Log}
	if p, err := r.model.Parameter(a.Name); err == nil {
		if p.Description != "" {
			axis.Label = p.Description + ", " + p.Name
		}
		axis.Label = withUnit(axis.Label, p.Unit)
	}
	return axis
}

// stateAxis is that of the i-th population, whose density is given at x.
func (r *request) stateAxis(i int, x []float64) figure.Axis {
	p := r.model.Populations[i]
	if p.Domain == model.Interval {
		return figure.Axis{Label: withUnit("x of "+p.Name, r.model.StateUnit), Min: x[0], Max: x[len(x)-1]}
	}
	axis := figure.Axis{Label: "phase of " + p.Name + " (rad)", Max: 2 * math.Pi}
	for i, text := range []string{"0", "π/2", "π", "3π/2", "2π"} {
		axis.Ticks = append(axis.Ticks, figure.Tick{Value: float64(i) * math.Pi / 2, Text: text})
	}
	return axis
}

func (r *request) densityLabel(i int, name string) string {
	if r.model.Populations[i].Domain == model.Circle {
		return name + " (per rad)"
	}
	return name + " (per " + cmp.Or(r.model.StateUnit, "unit") + ")"
}

// drawn repeats the first value of a density on the circle at 2π, and leaves out an interval's empty depths.
func (r *request) drawn(i int, x, average []float64) (places []float64, part func(density []float64) []float64) {
	if r.model.Populations[i].Domain == model.Circle {
		return append(slices.Clone(x), 2*math.Pi), func(density []float64) []float64 { return append(slices.Clone(density), density[0]) }
	}
	least := 1e-4 * slices.Max(average)
	first := min(max(slices.IndexFunc(average, func(density float64) bool { return density > least }), 0), len(x)-2)
	return x[first:], func(density []float64) []float64 { return density[first:] }
}

// A course is one observable in time.
type course struct {
	name   string
	values []float64
	isRate bool
}

func courseTable(times []float64, courses []course) table {
	columns := []string{"time"}
	for _, c := range courses {
		columns = append(columns, c.name)
	}
	return table{"series", columns, func(c *output.CSV) {
		for k, t := range times {
			c.Number(t)
			for _, one := range courses {
				c.Number(one.values[k])
			}
			c.End()
		}
	}}
}

// coursePanels draws the means, the rates and the variables, each in a panel.
func (r *request) coursePanels(x figure.Axis, times []float64, courses []course) []figure.Panel {
	fields := figure.Panel{X: x, Y: figure.Axis{Label: "mean field"}}
	rates := figure.Panel{X: x, Y: figure.Axis{Label: r.rateLabel("rate")}}
	variables := figure.Panel{X: x, Y: figure.Axis{Label: "variable"}}
	for i, c := range courses {
		p := &fields
		if c.isRate {
			p = &rates
		} else if i >= len(courses)-len(r.model.Variables) {
			p = &variables
		}
		p.Series = append(p.Series, figure.Series{Name: c.name, X: times, Y: c.values, Colour: figure.Colour(len(p.Series)), Width: 0.8})
	}
	return slices.DeleteFunc([]figure.Panel{fields, rates, variables}, func(p figure.Panel) bool { return p.Series == nil })
}
