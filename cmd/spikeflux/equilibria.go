package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/fokkerplanck"
	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
)

type equilibriaResult struct {
	header
	Equilibria []equilibrium `json:"equilibria"`
}

type equilibrium struct {
	State       numbers      `json:"state"`
	Unstable    int          `json:"unstable"`
	Leading     eigenvalue   `json:"leading"`
	Eigenvalues []eigenvalue `json:"eigenvalues"`
	Converged   bool         `json:"converged"`
}

type eigenvalue struct {
	Re      number `json:"re"`
	ReError number `json:"re_error"`
	Im      number `json:"im"`
	ImError number `json:"im_error"`
}

func (r *request) system() (bifurcation.System, error) {
	return fokkerplanck.NewSystem(r.model, fokkerplanck.SystemOptions{Grid: r.grid})
}

func (r *request) tracerOptions(slices int) bifurcation.Options {
	return bifurcation.Options{Tol: r.tol, Slices: slices, Threads: r.threads, Progress: r.progress.report}
}

func (a *app) equilibriaCommand() *cobra.Command {
	return a.newAnalysis(analysis{
		name: "equilibria", summary: "Find all equilibria and their leading eigenvalues",
		example: "--set D=0.01,gext=0.2", defaultModel: "rotators", uses: gridFlags,
		run: func(ctx context.Context, r *request) error {
			system, err := r.system()
			if err != nil {
				return err
			}
			census, err := bifurcation.FindEquilibria(ctx, system, r.tracerOptions(0))
			if err != nil {
				return err
			}
			r.warn(census.Warnings...)
			return deliver(r, equilibriaReport(r, system.Observables(), census.Equilibria))
		},
	})
}

// errorColumns are the names, each followed by that of its error.
func errorColumns(names ...string) (columns []string) {
	for _, name := range names {
		columns = append(columns, name, name+"_error")
	}
	return columns
}

func addWithErrors(c *output.CSV, values, errs []float64) {
	for i, value := range values {
		c.Number(value, errs[i])
	}
}

func equilibriaReport(r *request, names []string, all []bifurcation.Equilibrium) report[equilibriaResult] {
	result := equilibriaResult{header: r.header(), Equilibria: []equilibrium{}}
	for _, e := range all {
		one := equilibrium{State: withErrors(names, e.State, e.StateError), Unstable: e.Unstable, Converged: e.Converged}
		for k, lambda := range e.Eigenvalues {
			err := number(e.EigenvalueErrors[k])
			one.Eigenvalues = append(one.Eigenvalues, eigenvalue{number(real(lambda)), err, number(imag(lambda)), err})
		}
		one.Leading = one.Eigenvalues[0]
		result.Equilibria = append(result.Equilibria, one)
	}
	return report[equilibriaResult]{
		result: result,
		text: func(t *textTable) {
			t.line("%s\n", result.title())
			t.row(slices.Concat([]string{""}, names, []string{"unstable", "leading eigenvalue", "error"})...)
			for i, e := range all {
				cells := []string{strconv.Itoa(i + 1)}
				for _, value := range e.State {
					cells = append(cells, digits(value, value*r.tol))
				}
				lambda, err := e.Eigenvalues[0], e.EigenvalueErrors[0]
				leading := digits(real(lambda), real(lambda)*r.tol*10)
				if imag(lambda) != 0 {
					leading += " ± " + digits(imag(lambda), imag(lambda)*r.tol*10) + "i"
				}
				t.row(append(cells, strconv.Itoa(e.Unstable), leading, fmt.Sprintf("%.1g", max(err, slices.Max(e.StateError))))...)
			}
		},
		tables: []table{
			{"equilibria", slices.Concat([]string{"equilibrium"}, errorColumns(names...), []string{"unstable", "leading_re", "leading_im"}), func(c *output.CSV) {
				for i, e := range all {
					addWithErrors(c.Int(i+1), e.State, e.StateError)
					c.Int(e.Unstable).Number(real(e.Eigenvalues[0]), imag(e.Eigenvalues[0])).End()
				}
			}},
			{"eigenvalues", []string{"equilibrium", "re", "im", "error"}, func(c *output.CSV) {
				for i, e := range all {
					for k, lambda := range e.Eigenvalues {
						c.Int(i+1).Number(real(lambda), imag(lambda), e.EigenvalueErrors[k]).End()
					}
				}
			}},
		},
		figure: func() *figure.Figure { return equilibriaFigure(r, result.title(), names, all) },
	}
}

func equilibriaFigure(r *request, title string, names []string, all []bifurcation.Equilibrium) *figure.Figure {
	second := min(1, len(names)-1)
	states := figure.Panel{X: figure.Axis{Label: names[0]}, Y: figure.Axis{Label: names[second]}}
	spectra := figure.Panel{X: figure.Axis{Label: r.rateLabel("real part of eigenvalue")}, Y: figure.Axis{Label: "imaginary part"}}
	tallest := 1e-3
	for i, e := range all {
		s := figure.Series{Name: fmt.Sprintf("%d stable", i+1), Colour: figure.Colour(i), Stroke: figure.Unjoined, Marker: figure.Disc}
		if e.Unstable > 0 {
			s.Name, s.Marker = fmt.Sprintf("%d unstable", i+1), figure.Ring
		}
		spectrum := s
		s.X, s.Y, spectrum.Name = e.State[:1], e.State[second:second+1], ""
		for _, lambda := range e.Eigenvalues {
			spectrum.X, spectrum.Y, tallest = append(spectrum.X, real(lambda)), append(spectrum.Y, imag(lambda)), max(tallest, imag(lambda))
		}
		states.Series, spectra.Series = append(states.Series, s), append(spectra.Series, spectrum)
	}
	spectra.Y.Min, spectra.Y.Max = -1.1*tallest, 1.1*tallest
	axis := figure.Series{X: []float64{0, 0}, Y: []float64{spectra.Y.Min, spectra.Y.Max}, Colour: figure.Grey, Width: 0.6}
	spectra.Series = append([]figure.Series{axis}, spectra.Series...)
	return &figure.Figure{Title: title, Columns: 2, PanelWidth: 3.8, PanelHeight: 3.2, Panels: []figure.Panel{states, spectra}}
}
