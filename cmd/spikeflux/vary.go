package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/sweep"
)

// A variation asks for a curve against one name. A command binds one to --vary with addFlags, or fills one in.
type variation struct {
	grid   namedGrid
	repeat int
	// flags are those of the command's numeric flags that may be varied, beside the model's parameters.
	flags []string
}

// addFlags adds --vary, and --repeat with a default unless that is empty.
func (v *variation) addFlags(cmd *cobra.Command, repeat string) {
	cmd.Flags().Var(newValue(&v.grid, "GRID", "", parseNamedGrid), "vary", "add curves against NAME=X,X,... or NAME=FROM:TO:N[:log]")
	if repeat != "" {
		cmd.Flags().Var(countValue(&v.repeat, repeat), "repeat", "seeds at each value of --vary")
	}
}

func (v *variation) given() bool { return v.grid.Name != "" }

// A varyPoint is what one point of a curve is computed from.
type varyPoint struct {
	model   *model.Model // a copy, with the parameter set
	seed    uint64
	threads int
	// flag is the varied flag, or empty if a parameter is varied.
	flag  string
	value float64
	// warnings are the point's own.
	warnings *[]string
}

func (p varyPoint) warn(warnings ...string) { *p.warnings = append(*p.warnings, warnings...) }

// A measurement is one number at one point. Every point gives the same names in the same order.
type measurement struct {
	name  string // its JSON key and its column
	label string // of its axis; the name, if empty. Measurements with the same label share a panel.
	// value is NaN if it is undefined. With repeats, the scatter between them takes the place of err.
	value, err float64
	// suffix is "_se" if the value is sampled, "_error" if it is discretised, and empty if it is exact.
	suffix string
}

func sampledValue(name, label string, value, se float64) measurement {
	return measurement{name, label, value, se, "_se"}
}

// A variedCurve is measurements against one name. It is its own section of a command's JSON.
type variedCurve struct {
	Name   string    `json:"name"`
	Repeat int       `json:"repeat"`
	Points []numbers `json:"points"`

	x      figure.Axis
	values []float64
	means  [][]measurement // at each value
}

// traceCurve measures at every value and repeat, on all threads, and averages the repeats that are defined.
// It returns nil if nothing is varied. Measure runs concurrently, so it warns through its point.
func (r *request) traceCurve(ctx context.Context, v variation, measure func(context.Context, varyPoint) ([]measurement, error)) (*variedCurve, error) {
	if !v.given() {
		return nil, nil
	}
	grid, isFlag, err := r.resolveGrid(v.grid, v.flags)
	for i := 0; err == nil && i < len(grid.Values); i++ {
		err = r.checkValue(grid.Name, isFlag, grid.Values[i])
	}
	if err != nil {
		return nil, err
	}
	plan := sweep.Plan{Grids: []sweep.Grid{grid}, Repeat: max(v.repeat, 1), Seed: r.seed}
	atPoint := func(ctx context.Context, p sweep.Point, threads int) (found measuredPoint, err error) {
		point := varyPoint{model: copyModel(r.model), seed: p.Seed, threads: threads, value: p.Values[0]}
		point.warnings = &found.warnings
		if isFlag {
			point.flag = grid.Name
		} else {
			err = point.model.Set(grid.Name, point.value)
		}
		if err == nil {
			found.measurements, err = measure(ctx, point)
		}
		if err != nil {
			err = fmt.Errorf("at %s = %g: %w", grid.Name, point.value, err)
		}
		return found, err
	}
	all, err := sweep.Map(ctx, plan, r.sweepOptions(), atPoint)
	if err != nil {
		return nil, err
	}
	c := &variedCurve{Name: grid.Name, Repeat: plan.Repeat, x: r.gridAxis(grid), values: grid.Values}
	for repeats := range slices.Chunk(all, plan.Repeat) {
		var measured [][]measurement
		for _, one := range repeats {
			measured = append(measured, one.measurements)
		}
		c.add(averageRepeats(measured))
	}
	r.warnOfPoints(c, all)
	return c, nil
}

// A measuredPoint is one repeat at one value.
type measuredPoint struct {
	measurements []measurement
	warnings     []string
}

// warnOfPoints gives the first few warnings that the run has not given already, and counts the other values.
func (r *request) warnOfPoints(c *variedCurve, all []measuredPoint) {
	const shown = 3
	said, others := slices.Clone(r.warnings), map[int]bool{}
	most := len(said) + shown
	for i, point := range all {
		for _, warning := range point.warnings {
			switch {
			case slices.Contains(said, warning):
			case len(said) < most:
				said = append(said, warning)
				r.warn(fmt.Sprintf("at %s = %g, %s", c.Name, c.values[i/c.Repeat], warning))
			default:
				others[i/c.Repeat] = true
			}
		}
	}
	if len(others) > 0 {
		r.warn(fmt.Sprintf("there are further warnings at %d values of %s: run one alone to see its own", len(others),
			c.Name))
	}
}

func (r *request) sweepOptions() sweep.Options {
	return sweep.Options{Threads: r.threads, Progress: r.progress.report}
}

// copyModel shares all but the parameters, since nothing else is changed in a run.
func copyModel(m *model.Model) *model.Model {
	twin := *m
	twin.Parameters = slices.Clone(m.Parameters)
	return &twin
}

func (r *request) gridAxis(g sweep.Grid) figure.Axis {
	return r.parameterAxis(model.Range{Name: g.Name, Log: g.Log})
}

func averageRepeats(repeats [][]measurement) []measurement {
	means := slices.Clone(repeats[0])
	if len(repeats) == 1 {
		return means
	}
	for i := range means {
		var defined []float64
		for _, one := range repeats {
			if !math.IsNaN(one[i].value) {
				defined, means[i].err = append(defined, one[i].value), one[i].err
			}
		}
		if len(defined) == 0 {
			continue
		}
		if means[i].value = defined[0]; means[i].suffix == "_se" && len(defined) > 1 {
			means[i].value, means[i].err = meanWithError(defined)
		} else if slices.Min(defined) < slices.Max(defined) {
			means[i].value = stat.Mean(defined, nil)
		}
	}
	return means
}

func meanWithError(samples []float64) (mean, se float64) {
	mean, sd := stat.MeanStdDev(samples, nil)
	return mean, stat.StdErr(sd, float64(len(samples)))
}

func (c *variedCurve) add(means []measurement) {
	var point numbers
	point.Add(c.Name, number(c.values[len(c.means)]))
	for _, m := range means {
		if point.Add(m.name, number(m.value)); m.suffix != "" {
			point.Add(m.name+m.suffix, number(m.err))
		}
	}
	c.Points, c.means = append(c.Points, point), append(c.means, means)
}

// table has a row for each value.
func (c *variedCurve) table() table {
	var columns []string
	for _, entry := range c.Points[0] {
		columns = append(columns, entry.Name)
	}
	return table{"curve", columns, func(t *output.CSV) {
		for _, point := range c.Points {
			for _, entry := range point {
				t.Number(float64(entry.Value))
			}
			t.End()
		}
	}}
}

func (c *variedCurve) list(t *textTable) {
	t.row(append([]string{c.Name}, cellsOf(c.means[0], func(m measurement) string { return m.name })...)...)
	for i, means := range c.means {
		t.row(append([]string{fmt.Sprintf("%.6g", c.values[i])}, cellsOf(means, func(m measurement) string {
			if m.suffix == "" {
				return digits(m.value, math.NaN())
			}
			return withError(m.value, m.err)
		})...)...)
	}
}

func cellsOf(means []measurement, text func(measurement) string) (cells []string) {
	for _, m := range means {
		cells = append(cells, text(m))
	}
	return cells
}

// panels draws the measurements that are named, or all of them.
func (c *variedCurve) panels(names ...string) (panels []figure.Panel) {
	for k, first := range c.means[0] {
		if names != nil && !slices.Contains(names, first.name) {
			continue
		}
		label := cmp.Or(first.label, first.name)
		at := slices.IndexFunc(panels, func(p figure.Panel) bool { return p.Y.Label == label })
		if at < 0 {
			at, panels = len(panels), append(panels, figure.Panel{X: c.x, Y: figure.Axis{Label: label}})
		}
		line := measuredLine(c.values, func(i int) measurement { return c.means[i][k] })
		line.Name, line.Colour = first.name, figure.Colour(len(panels[at].Series)+1)
		panels[at].Series = append(panels[at].Series, line)
	}
	for _, p := range panels {
		if len(p.Series) == 1 {
			p.Series[0].Name = ""
		}
	}
	return panels
}

// measuredLine runs from left to right, and marks its points if they are few.
func measuredLine(x []float64, at func(i int) measurement) (line figure.Series) {
	for _, i := range ascending(x) {
		m := at(i)
		if math.IsNaN(m.err) || math.IsInf(m.err, 0) {
			m.err = 0
		}
		line.X, line.Y, line.Error = append(line.X, x[i]), append(line.Y, m.value), append(line.Error, m.err)
	}
	if len(x) <= 60 {
		line.Marker = figure.Disc
	}
	if slices.Max(line.Error) == 0 {
		line.Error = nil
	}
	return line
}

// ascending returns the places of the values, from the least to the greatest.
func ascending(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	return order
}
