package main

import (
	"math"
	"slices"
	"strconv"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/bifurcation/orbit"
	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
)

// What --cycles adds to the report of branch.

// A cycleBranch has one entry in each list for each vertex.
type cycleBranch struct {
	Ends       [2]orbit.End           `json:"ends"`
	Error      number                 `json:"error"`
	Parameter  []number               `json:"parameter"`
	Period     []number               `json:"period"`
	Amplitude  []number               `json:"amplitude"`
	Mean       output.Named[[]number] `json:"mean"`
	Min        output.Named[[]number] `json:"min"`
	Max        output.Named[[]number] `json:"max"`
	Unstable   []int                  `json:"unstable"`
	Multiplier [][2]number            `json:"multiplier"`
}

// A cycleView is how cycles are shown.
type cycleView struct {
	*request
	*orbit.Cycles
	vary  model.Range
	names []string
	shown int // the observable
}

func (v cycleView) addTo(rep report[branchResult], d *bifurcation.Diagram) report[branchResult] {
	result := &rep.result
	result.Observable, result.Cycles = v.names[v.shown], &[]cycleBranch{}
	for _, b := range v.Branches {
		*result.Cycles = append(*result.Cycles, v.describe(b))
	}
	for _, p := range v.Points {
		result.Points = append(result.Points, v.describePoint(p))
	}
	equilibria := rep.text
	rep.text = func(t *textTable) {
		equilibria(t)
		v.list(t)
	}
	rep.tables = append(rep.tables, v.tables()...)
	rep.figure = func() *figure.Figure { return v.figure(result.title(), d) }
	return rep
}

func (v cycleView) describe(b orbit.Branch) cycleBranch {
	one := cycleBranch{Ends: b.Ends, Error: number(b.Error)}
	for i, name := range v.names {
		var mean, least, greatest []number
		for _, vertex := range b.Vertices {
			e := vertex.Extents[i]
			mean, least, greatest = append(mean, number(e.Mean)), append(least, number(e.Min)), append(greatest, number(e.Max))
		}
		one.Mean.Add(name, mean)
		one.Min.Add(name, least)
		one.Max.Add(name, greatest)
	}
	for _, vertex := range b.Vertices {
		one.Parameter, one.Period = append(one.Parameter, number(vertex.Parameter)), append(one.Period, number(vertex.Period))
		one.Amplitude = append(one.Amplitude, number(vertex.Extents[v.shown].Max-vertex.Extents[v.shown].Min))
		one.Unstable = append(one.Unstable, vertex.Unstable)
		one.Multiplier = append(one.Multiplier, [2]number{number(real(vertex.Leading)), number(imag(vertex.Leading))})
	}
	return one
}

func (v cycleView) describePoint(p orbit.Point) point {
	one := point{
		Type: p.Type, Parameters: v.header().Parameters, Omega: number(math.NaN()), OmegaError: number(math.NaN()),
		Period: new(number(p.Period)), PeriodError: new(number(p.PeriodError)), Population: p.Population,
		SecondOmega: number(p.Omega), Unstable: p.Unstable, Converged: p.Converged,
	}
	if !math.IsInf(p.Period, 1) {
		one.Omega, one.OmegaError = number(2*math.Pi/p.Period), number(2*math.Pi*p.PeriodError/(p.Period*p.Period))
	}
	one.place(v.vary.Name, p.Parameter, p.ParameterError)
	for i, e := range p.Extents {
		one.State.Add(v.names[i], number(e.Mean))
	}
	return one
}

func (v cycleView) list(t *textTable) {
	if t.line(""); len(v.Branches) == 0 {
		t.line("No cycles were found.")
		return
	}
	t.row("cycles", "from "+v.vary.Name, "period", "end", "to", "period", "end")
	for i, b := range v.Branches {
		cells := []string{strconv.Itoa(i + 1)}
		for side, vertex := range []orbit.Vertex{b.Vertices[0], b.Vertices[len(b.Vertices)-1]} {
			value, period := vertex.Parameter, digits(vertex.Period, 1e-3*vertex.Period)
			if limit, ok := v.limit(b.Ends[side], vertex); ok {
				value, period = limit, "infinite"
			}
			cells = append(cells, digits(value, 1e-4*value), period, string(b.Ends[side]))
		}
		t.row(cells...)
	}
	if len(v.Points) > 0 {
		t.row("\npoint", v.vary.Name, "period")
	}
	for _, p := range v.Points {
		name, period := string(p.Type), "infinite"
		if p.Population != "" {
			name += " of " + p.Population
		} else if p.Unstable > 0 && !math.IsInf(p.Period, 1) {
			name += " (unstable)"
		}
		if !math.IsInf(p.Period, 1) {
			period = withError(p.Period, p.PeriodError)
		}
		t.row(name, withError(p.Parameter, p.ParameterError), period)
	}
}

// limit is the parameter at which the period is infinite, if a branch's last vertex tends to such a point.
func (v cycleView) limit(end orbit.End, last orbit.Vertex) (value float64, ok bool) {
	for _, p := range v.Points {
		nearer := !ok || math.Abs(p.Parameter-last.Parameter) < math.Abs(value-last.Parameter)
		if string(p.Type) == string(end) && math.IsInf(p.Period, 1) && nearer {
			value, ok = p.Parameter, true
		}
	}
	return value, ok
}

func (v cycleView) tables() []table {
	columns := []string{"branch", v.vary.Name, "period", "unstable", "multiplier_re", "multiplier_im"}
	for _, name := range v.names {
		columns = append(columns, name+"_mean", name+"_min", name+"_max")
	}
	return []table{
		{"cycles", columns, func(c *output.CSV) {
			for i, b := range v.Branches {
				for _, vertex := range b.Vertices {
					c.Int(i+1).Number(vertex.Parameter, vertex.Period).Int(vertex.Unstable).Number(real(vertex.Leading), imag(vertex.Leading))
					for _, e := range vertex.Extents {
						c.Number(e.Mean, e.Min, e.Max)
					}
					c.End()
				}
			}
		}},
		{"cycle_points", slices.Concat([]string{"type"}, errorColumns(v.vary.Name, "period"), []string{"population", "unstable"}), func(c *output.CSV) {
			for _, p := range v.Points {
				c.Text(string(p.Type)).Number(p.Parameter, p.ParameterError, p.Period, p.PeriodError).Text(p.Population).Int(p.Unstable).End()
			}
		}},
		{"peaks", []string{v.vary.Name, "peak_" + v.names[v.shown]}, func(c *output.CSV) {
			all := slices.Clone(v.Peaks)
			for _, b := range v.Branches {
				for _, vertex := range b.Vertices {
					if vertex.Unstable == 0 {
						all = append(all, orbit.Peaks{Parameter: vertex.Parameter, Values: vertex.Peaks})
					}
				}
			}
			for _, peaks := range all {
				for _, value := range peaks.Values {
					c.Number(peaks.Parameter, value).End()
				}
			}
		}},
	}
}

// lines draws each step of each branch, solid where it is stable. Heights gives a vertex's values, or none.
func (v cycleView) lines(heights func(orbit.Vertex) []float64) (lines []figure.Series) {
	for _, b := range v.Branches {
		var open []int // the lines that the last step drew
		for i, to := range b.Vertices[1:] {
			from := b.Vertices[i]
			style := figure.Series{Name: "stable cycle", Colour: figure.Blue, Width: 1.5}
			if from.Unstable+to.Unstable > 0 {
				style = figure.Series{Name: "unstable cycle", Colour: figure.Vermilion, Stroke: figure.Dashed, Width: 1}
			}
			ys, next := heights(from), heights(to)
			if len(ys) != len(next) {
				open = nil
				continue
			}
			if len(open) != len(ys) || len(open) > 0 && lines[open[0]].Name != style.Name {
				open = nil
				for _, y := range ys {
					style.X, style.Y = []float64{from.Parameter}, []float64{y}
					open, lines = append(open, len(lines)), append(lines, style)
				}
			}
			for k, at := range open {
				lines[at].X, lines[at].Y = append(lines[at].X, to.Parameter), append(lines[at].Y, next[k])
			}
		}
	}
	slices.SortStableFunc(lines, func(a, b figure.Series) int { return int(b.Stroke - a.Stroke) })
	return lines
}

func (v cycleView) figure(title string, d *bifurcation.Diagram) *figure.Figure {
	x, y := v.parameterAxis(v.vary), v.observableAxis(v.names, v.shown)
	place := func(vertex bifurcation.Vertex) (x, y float64) { return vertex.Parameters[0], vertex.State[v.shown] }
	extremes := figure.Panel{X: x, Y: y, Series: curveLines(d, place, branchStyle)}
	extremes.Series = append(extremes.Series, v.lines(func(c orbit.Vertex) []float64 { return []float64{c.Extents[v.shown].Min, c.Extents[v.shown].Max} })...)
	markPoints(&extremes, d, place)
	f := &figure.Figure{Title: title, PanelWidth: 6.5, PanelHeight: 2.8}
	if len(v.Branches) == 0 {
		f.Panels = []figure.Panel{extremes}
		return f
	}
	periods := figure.Panel{X: x, Y: figure.Axis{Label: withUnit("period", v.model.TimeUnit)}, Series: v.lines(func(c orbit.Vertex) []float64 { return []float64{c.Period} })}
	shortest, longest := math.Inf(1), 0.0
	for _, s := range periods.Series {
		shortest, longest = min(shortest, slices.Min(s.Y)), max(longest, slices.Max(s.Y))
	}
	periods.Y.Log = longest > 5*shortest
	for _, p := range v.Points {
		markPoint(&extremes, p.Type, "", p.Parameter, p.Extents[v.shown].Max)
		markPoint(&periods, p.Type, "", p.Parameter, min(p.Period, longest))
	}
	extremes.Labels = extremes.Labels[:len(d.Points)]
	f.Panels = []figure.Panel{extremes, unnamed(periods)}
	if len(v.Peaks) > 0 || slices.ContainsFunc(v.Points, func(p orbit.Point) bool { return p.Type == bifurcation.PeriodDoubling && p.Unstable == 0 }) {
		f.Panels = append(f.Panels, v.orbitDiagram(x, y))
	}
	return f
}

func (v cycleView) orbitDiagram(x, y figure.Axis) figure.Panel {
	y.Label = "peaks of " + y.Label
	dots := figure.Series{Stroke: figure.Unjoined, Marker: figure.Speck}
	for _, peaks := range v.Peaks {
		dots.X, dots.Y = append(dots.X, slices.Repeat([]float64{peaks.Parameter}, len(peaks.Values))...), append(dots.Y, peaks.Values...)
	}
	stable := slices.DeleteFunc(v.lines(func(c orbit.Vertex) []float64 { return slices.Sorted(slices.Values(c.Peaks)) }),
		func(s figure.Series) bool { return s.Stroke != figure.Solid })
	for i := range stable {
		stable[i].Width = 1
	}
	return unnamed(figure.Panel{X: x, Y: y, Series: append(stable, dots)})
}
