package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/montecarlo/compare"
)

type compareResult struct {
	header
	Seed       uint64                          `json:"seed"`
	Time       number                          `json:"time"`
	Transient  number                          `json:"transient"`
	Infinite   output.Named[densityPopulation] `json:"infinite"`
	Limit      output.Named[limitResult]       `json:"limit"`
	Sizes      []sizeResult                    `json:"sizes"`
	Exponent   number                          `json:"exponent"`
	ExponentSE number                          `json:"exponent_se"`
}

type limitResult struct {
	Rate   number `json:"rate"`
	RateSE number `json:"rate_se"`
}

type sizeResult struct {
	Size        int                             `json:"size"`
	Distance    number                          `json:"distance"`
	DistanceSE  number                          `json:"distance_se"`
	Populations output.Named[networkPopulation] `json:"populations"`
}

func (a *app) compareCommand() *cobra.Command {
	var sizes []int
	cmd := a.newAnalysis(analysis{
		name: "compare", summary: "Show how finite networks approach the infinite one",
		example: "--set gext=0.2 --size 100,1000,10000 --out out", defaultModel: "rotators",
		uses: timeFlags("1000", "300", gridFlags),
		run: func(ctx context.Context, r *request) error {
			c, err := compare.Run(ctx, r.model, compare.Options{
				Sizes: sizes, Time: r.time, Transient: r.transient, Start: r.start, Tol: r.tol, Grid: r.grid,
				Step: r.dt, Threads: r.threads, Seed: r.seed, Progress: r.progress.report,
			})
			if err != nil {
				return err
			}
			r.warn(c.Warnings...)
			return deliver(r, compareReport(r, c))
		},
	})
	cmd.Flags().Var(newValue(&sizes, "N,...", "100,1000,10000", parseCounts), "size", "units in each population")
	return cmd
}

func compareReport(r *request, c *compare.Comparison) report[compareResult] {
	result := compareResult{
		header: r.header(), Seed: r.seed, Time: number(r.time), Transient: number(r.transient),
		Exponent: number(c.Exponent), ExponentSE: number(c.ExponentSE),
	}
	heading, limit, infinite := []string{"size", "distance"}, []string{"limit in 1/size", ""}, []string{"infinite", "0"}
	for i, p := range c.Infinite.Populations {
		result.Infinite.Add(p.Name, r.describeDensity(c.Rates[i].Value, c.Rates[i].Error, len(p.X)))
		result.Limit.Add(p.Name, limitResult{number(c.Limits[i].Value), number(c.Limits[i].Error)})
		limit = append(limit, withError(c.Limits[i].Value, c.Limits[i].Error))
		heading, infinite = append(heading, "rate of "+p.Name), append(infinite, withError(c.Rates[i].Value, c.Rates[i].Error))
	}
	for _, f := range c.Finite {
		result.Sizes = append(result.Sizes, sizeResult{f.Size, number(f.Distance), number(f.DistanceSE), r.networkPopulations(f.Network)})
	}
	return report[compareResult]{
		result: result,
		text: func(t *textTable) {
			t.line("%s\ntime %g after %g, seed %d\n", result.title(), r.time, r.transient, r.seed)
			t.row(heading...)
			for _, f := range c.Finite {
				cells := []string{strconv.Itoa(f.Size), withError(f.Distance, f.DistanceSE)}
				for _, p := range f.Network.Populations {
					cells = append(cells, withError(p.Rate, p.RateSE))
				}
				t.row(cells...)
			}
			if len(c.Finite) > 1 {
				t.row(limit...)
			}
			if t.row(infinite...); !math.IsNaN(c.Exponent) {
				t.line("\nThe distance goes as size^(%s).", withError(c.Exponent, c.ExponentSE))
			}
		},
		tables: compareTables(c),
		figure: func() *figure.Figure { return compareFigure(r, result.title(), c) },
	}
}

// compareTables give the infinite system the size "inf", which reads as a number.
func compareTables(c *compare.Comparison) []table {
	names := []string{"size", "time"}
	for _, s := range c.Infinite.Series {
		names = append(names, s.Name)
	}
	return []table{
		{"distance", []string{"size", "distance", "distance_se"}, func(t *output.CSV) {
			for _, f := range c.Finite {
				t.Int(f.Size).Number(f.Distance, f.DistanceSE).End()
			}
		}},
		{"rates", []string{"size", "population", "rate", "rate_se", "infinite_rate"}, func(t *output.CSV) {
			for _, f := range c.Finite {
				for i, p := range f.Network.Populations {
					t.Int(f.Size).Text(p.Name).Number(p.Rate, p.RateSE, c.Rates[i].Value).End()
				}
			}
		}},
		{"density", []string{"size", "population", "x", "density"}, func(t *output.CSV) {
			add := func(size, population string, xs, density []float64) {
				for j, x := range xs {
					t.Text(size, population).Number(x, density[j]).End()
				}
			}
			for i, p := range c.Infinite.Populations {
				for _, f := range c.Finite {
					add(strconv.Itoa(f.Size), p.Name, f.Network.Populations[i].X, f.Network.Populations[i].Density)
				}
				add("inf", p.Name, p.X, p.Average)
			}
		}},
		{"series", names, func(t *output.CSV) {
			add := func(size string, times []float64, values func(series int) []float64) {
				for k, time := range times {
					t.Text(size).Number(time)
					for i := range c.Infinite.Series {
						t.Number(values(i)[k])
					}
					t.End()
				}
			}
			for _, f := range c.Finite {
				add(strconv.Itoa(f.Size), f.Network.Times, func(i int) []float64 { return f.Network.Series[i].Values })
			}
			add("inf", c.Infinite.Times, func(i int) []float64 { return c.Infinite.Series[i].Values })
		}},
	}
}

func compareFigure(r *request, title string, c *compare.Comparison) *figure.Figure {
	f := &figure.Figure{Title: title, Columns: 2, PanelWidth: 4.2, PanelHeight: 2.1}
	finite := func(k int, x, y []float64) figure.Series {
		return figure.Series{Name: fmt.Sprintf("N = %d", c.Finite[k].Size), X: x, Y: y, Colour: figure.Colour(k), Width: 0.9}
	}
	infinite := func(x, y []float64) figure.Series { return figure.Series{Name: "infinite", X: x, Y: y, Width: 0.9} }
	for i, p := range c.Infinite.Populations {
		x, part := r.drawn(i, p.X, p.Average)
		panel := figure.Panel{X: r.stateAxis(i, x), Y: figure.Axis{Label: r.densityLabel(i, "mean density")}}
		for k, one := range c.Finite {
			panel.Series = append(panel.Series, finite(k, one.Network.Populations[i].X, one.Network.Populations[i].Density))
		}
		panel.Series = append(panel.Series, infinite(x, part(p.Average)))
		f.Panels = append(f.Panels, panel)
	}
	for i, s := range c.Infinite.Series {
		if slices.Contains(c.Fields, s.Name) {
			panel := figure.Panel{X: r.timeAxis(r.transient, r.transient+min(r.time, 200)), Y: figure.Axis{Label: s.Name}}
			for k, one := range c.Finite {
				panel.Series = append(panel.Series, finite(k, one.Network.Times, one.Network.Series[i].Values))
			}
			panel.Series = append(panel.Series, infinite(c.Infinite.Times, s.Values))
			f.Panels = append(f.Panels, panel)
		}
	}
	f.Panels = append(f.Panels, sizePanels(r, c)...)
	return f
}

// sizePanels draw each rate, and the distance, against the size.
func sizePanels(r *request, c *compare.Comparison) (panels []figure.Panel) {
	x := figure.Axis{Label: "units a population, N", Log: true}
	measured := func(value func(compare.Finite) (y, se float64)) figure.Series {
		s := figure.Series{Name: "finite, with standard error", Colour: figure.Blue, Stroke: figure.Unjoined, Marker: figure.Disc}
		for _, one := range c.Finite {
			y, se := value(one)
			s.X, s.Y, s.Error = append(s.X, float64(one.Size)), append(s.Y, y), append(s.Error, se)
		}
		return s
	}
	distances := measured(func(one compare.Finite) (float64, float64) { return one.Distance, one.DistanceSE })
	ends := []float64{distances.X[0] / 1.3, distances.X[len(c.Finite)-1] * 1.3}
	for i, p := range c.Infinite.Populations {
		if p.RateName == "" {
			continue
		}
		panels = append(panels, figure.Panel{X: x, Y: figure.Axis{Label: r.rateLabel("rate of " + p.Name)}, Series: []figure.Series{
			measured(func(one compare.Finite) (float64, float64) {
				return one.Network.Populations[i].Rate, one.Network.Populations[i].RateSE
			}),
			{Name: "infinite", X: ends, Y: []float64{c.Rates[i].Value, c.Rates[i].Value}, Width: 0.9},
		}})
	}
	gap := figure.Panel{X: x, Y: figure.Axis{Label: "distance of mean fields", Log: true}, Series: []figure.Series{distances}}
	if !math.IsNaN(c.Exponent) {
		gap.Series = append(gap.Series, figure.Series{
			Name: fmt.Sprintf("slope %.2f ± %.2f", c.Exponent, c.ExponentSE), Width: 0.9,
			X: ends, Y: []float64{c.Prefactor * math.Pow(ends[0], c.Exponent), c.Prefactor * math.Pow(ends[1], c.Exponent)},
		})
	}
	return append(panels, gap)
}
