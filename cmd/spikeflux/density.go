package main

import (
	"context"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
)

type densityResult struct {
	header
	Time        number                          `json:"time"`
	Transient   number                          `json:"transient"`
	Final       numbers                         `json:"final"`
	Populations output.Named[densityPopulation] `json:"populations"`
	MassError   number                          `json:"mass_error"`
	MinDensity  number                          `json:"min_density"`
	Error       number                          `json:"error"`
	Converged   bool                            `json:"converged"`
	Steps       int                             `json:"steps"`
}

type densityPopulation struct {
	Rate        number  `json:"rate"`
	RateError   number  `json:"rate_error"`
	RateHz      *number `json:"rate_hz,omitempty"`
	RateHzError *number `json:"rate_hz_error,omitempty"`
	Grid        int     `json:"grid"`
}

func (r *request) describeDensity(rate, err float64, nodes int) densityPopulation {
	return densityPopulation{number(rate), number(err), r.hertz(rate), r.hertz(err), nodes}
}

func addSampleFlag(cmd *cobra.Command, sample *float64) {
	cmd.Flags().Var(positiveValue(sample, ""), "sample", "time between recorded values (default at most 0.5)")
}

func (a *app) densityCommand() *cobra.Command {
	var sample float64
	cmd := a.newAnalysis(analysis{
		name: "density", summary: "Follow the densities of the infinite network in time",
		example: "--set D=0.03,gext=0.52 --init vonmises:1.5:2 --out out", defaultModel: "rotators",
		uses: timeFlags("200", "0", gridFlags),
		run: func(ctx context.Context, r *request) error {
			e, err := fokkerplanck.Evolve(ctx, r.model, fokkerplanck.Options{
				Time: r.time, Transient: r.transient, Start: r.start, Sample: sample,
				Tol: r.tol, Grid: r.grid, Step: r.dt, LastFrameOnly: !r.draws(), Progress: r.progress.report,
			})
			if err != nil {
				return err
			}
			if err := r.saveState(stateFile, e.Final); err != nil {
				return err
			}
			r.warn(e.Warnings...)
			return deliver(r, densityReport(r, e))
		},
	})
	addSampleFlag(cmd, &sample)
	return cmd
}

func densityReport(r *request, e *fokkerplanck.Evolution) report[densityResult] {
	result := densityResult{
		header: r.header(), Time: number(r.time), Transient: number(r.transient), MassError: number(e.MassError),
		MinDensity: number(e.MinDensity), Error: number(e.Error), Converged: e.Converged, Steps: e.Steps,
	}
	last := len(e.Times) - 1
	var courses []course
	for _, s := range e.Series {
		result.Final = append(result.Final, withErrors([]string{s.Name}, s.Values[last:], []float64{s.FinalError})...)
		isRate := slices.ContainsFunc(e.Populations, func(p fokkerplanck.Population) bool { return p.RateName == s.Name })
		courses = append(courses, course{s.Name, s.Values, isRate})
	}
	for _, p := range e.Populations {
		result.Populations.Add(p.Name, r.describeDensity(p.Rate, p.RateError, len(p.X)))
	}
	return report[densityResult]{
		result: result,
		text: func(t *textTable) {
			t.line("%s\n\nat t = %g", result.title(), e.Times[last])
			for _, s := range e.Series {
				t.row("  "+s.Name, withError(s.Values[last], s.FinalError))
			}
			if len(e.Populations) == 0 {
				return
			}
			t.row("\npopulation", "mean rate", "nodes")
			for _, p := range e.Populations {
				t.row(p.Name, withError(p.Rate, p.RateError), strconv.Itoa(len(p.X)))
			}
			t.line("\nmass error %.2g, least density %.2g", e.MassError, e.MinDensity)
		},
		tables: []table{courseTable(e.Times, courses), frameTable(e)},
		figure: func() *figure.Figure {
			f := &figure.Figure{Title: result.title(), PanelWidth: 7, PanelHeight: 1.7}
			for i, p := range e.Populations {
				x, part := r.drawn(i, p.X, p.Average)
				heat := &figure.Heat{Label: r.densityLabel(i, "density"), Rows: x}
				for _, frame := range p.Frames {
					heat.Columns = append(heat.Columns, part(frame))
				}
				f.Panels = append(f.Panels, figure.Panel{X: r.timeAxis(e.FrameTimes[0], e.Times[last]), Y: r.stateAxis(i, x), Heat: heat})
			}
			f.Panels = append(f.Panels, r.coursePanels(r.timeAxis(e.Times[0], e.Times[last]), e.Times, courses)...)
			return f
		},
	}
}

// frameTable keeps about a hundred frames, the last among them.
func frameTable(e *fokkerplanck.Evolution) table {
	return table{"density", []string{"time", "population", "x", "density"}, func(c *output.CSV) {
		last := len(e.FrameTimes) - 1
		stride := max(1, last/100)
		for k := last % stride; k <= last; k += stride {
			for _, p := range e.Populations {
				for j, x := range p.X {
					c.Number(e.FrameTimes[k]).Text(p.Name).Number(x, p.Frames[k][j]).End()
				}
			}
		}
	}}
}
