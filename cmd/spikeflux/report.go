package main

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
)

const stateFile = "state.json"

type (
	number  = output.Number
	numbers = output.Named[number]
)

// A header starts the JSON of every analysis.
type header struct {
	Model      string   `json:"model"`
	Parameters numbers  `json:"parameters"`
	Warnings   []string `json:"warnings"`
}

// header leaves out the parameters that are varied.
func (r *request) header(varied ...model.Range) header {
	h := header{Model: r.model.Name, Warnings: append([]string{}, r.warnings...)}
	for _, p := range r.model.Parameters {
		if !slices.ContainsFunc(varied, func(v model.Range) bool { return v.Name == p.Name }) {
			h.Parameters.Add(p.Name, number(p.Value))
		}
	}
	return h
}

func (h header) title() string {
	var parts []string
	for _, p := range h.Parameters {
		parts = append(parts, fmt.Sprintf("%s = %g", p.Name, p.Value))
	}
	return strings.TrimSuffix(h.Model+": "+strings.Join(parts, ", "), ": ")
}

// A report is all the ways in which a command's result can be shown. Only those asked for are made.
type report[R any] struct {
	result R
	text   func(t *textTable)
	tables []table
	figure func() *figure.Figure
}

type table struct {
	name    string
	columns []string
	rows    func(c *output.CSV)
}

// deliver writes the files first, so that they are safe even if standard output is closed.
func deliver[R any](r *request, rep report[R]) error {
	if r.isPoint {
		r.result = rep.result
		return nil
	}
	if r.out != "" {
		record := runRecord[R]{recordStamp, programVersion(), runtime.GOARCH, r.invoked, rep.result}
		if err := invalid.First(output.WriteJSON(r.record, record), r.writeTables(rep.tables)); err != nil {
			return err
		}
	}
	if rep.figure != nil && r.draws() {
		if err := r.writeFigure(rep.figure()); err != nil {
			return err
		}
	}
	if err := r.command.Context().Err(); err != nil {
		return err
	}
	if err := r.files.Commit(); err != nil {
		return err
	}
	r.progress.clear()
	r.result = rep.result
	r.showWarnings()
	return show(r.stdout, r.json, rep.result, func(t *textTable) {
		if rep.text(t); r.out != "" {
			t.line("\nTables, figures and %s are in %s", recordFile, r.out)
		}
	})
}

// draws reports whether a figure will be written.
func (r *request) draws() bool { return r.out != "" || r.plot != "" }

func (r *request) showWarnings() {
	for _, warning := range slices.Compact(slices.Concat(r.warnings, r.aside)) {
		r.complain("warning: " + warning)
	}
}

func show[R any](w io.Writer, asJSON bool, result R, text func(*textTable)) error {
	if asJSON {
		return output.WriteJSON(w, result)
	}
	var t textTable
	text(&t)
	aligned := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	_, err := t.WriteTo(aligned)
	return invalid.First(err, aligned.Flush())
}

func (r *request) createInOut(name string) (io.Writer, error) {
	return r.files.Create(filepath.Join(r.out, name))
}

func (r *request) writeTables(tables []table) error {
	for _, t := range tables {
		file, err := r.createInOut(t.name + ".csv")
		if err != nil {
			return err
		}
		c := output.NewCSV(file, t.columns...)
		if t.rows(c); c.Flush() != nil {
			return fmt.Errorf("writing %s.csv: %w", t.name, c.Flush())
		}
	}
	return nil
}

// writeFigure puts a picture to look at and a vector drawing to print in the folder.
func (r *request) writeFigure(f *figure.Figure) error {
	if r.plot != "" {
		format, _ := figure.FormatOf(r.plot)
		if err := f.Write(r.mainFigure, format); err != nil {
			return err
		}
	}
	if r.out == "" {
		return nil
	}
	for _, format := range []string{"png", "svg"} {
		file, err := r.createInOut(r.command.Name() + "." + format)
		if err != nil {
			return err
		}
		if err := f.Write(file, format); err != nil {
			return err
		}
	}
	return nil
}

// A textTable is the short human form of a result. Tabs in it become aligned columns.
type textTable struct{ bytes.Buffer }

func (t *textTable) line(format string, args ...any) { fmt.Fprintf(&t.Buffer, format+"\n", args...) }

func (t *textTable) row(cells ...string) { t.line("%s", strings.Join(cells, "\t")) }

// digits shows a value down to about the size of its error.
func digits(value, err float64) string {
	if math.IsNaN(value) {
		return "undefined"
	}
	count := 7.0
	if ratio := math.Abs(value / err); ratio > 0 {
		count = min(max(math.Floor(math.Log10(ratio))+2, 2), 12)
	}
	return fmt.Sprintf("%.*g", int(count), value+0)
}

// withError shows a value and its error.
func withError(value, err float64) string {
	if math.IsNaN(value) || math.IsNaN(err) {
		return digits(value, err)
	}
	return fmt.Sprintf("%s ± %.2g", digits(value, err), err)
}

// hertz converts a rate, or returns nil unless the model's time is in ms.
func (r *request) hertz(rate float64) *number {
	if r.model.TimeUnit != "ms" {
		return nil
	}
	return new(number(1000 * rate))
}

// withErrors names each value, and puts its error beside it.
func withErrors(names []string, values, errs []float64) (all numbers) {
	for i, name := range names {
		all.Add(name, number(values[i]))
		all.Add(name+"_error", number(errs[i]))
	}
	return all
}
