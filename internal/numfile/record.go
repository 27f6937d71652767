package numfile

import (
	"fmt"
	"math"
	"strings"
)

// maxWarnings is how many of a kind are worth reading.
const maxWarnings = 5

// A builder fills a table from a file whose values have types, so that nothing need be guessed from text.
type builder struct {
	*Table
	known map[string]float64
}

func newBuilder() *builder {
	return &builder{&Table{decimalMark: '.', typed: true}, map[string]float64{}}
}

func (t *Table) warn(format string, args ...any) {
	t.Warnings = append(t.Warnings, fmt.Sprintf(format, args...))
}

func (b *builder) textCell(text string) float64 {
	if text == "" {
		return math.NaN()
	}
	cell, ok := b.known[text]
	if !ok {
		cell = math.Float64frombits(textBits + uint64(len(b.texts)))
		b.texts, b.known[text] = append(b.texts, text), cell
	}
	return cell
}

func namesSampleRate(name string) bool {
	joined := strings.TrimSuffix(strings.Join(Words(name), ""), "hz")
	return isOneOf(joined, "fs sr sfreq samplerate samplingrate samplingfrequency samplefrequency")
}

// addScalar takes a single named value of a record. A number may be a list of one, as MATLAB writes it.
func (b *builder) addScalar(name string, cell float64) {
	switch {
	case namesSampleRate(name) && cell > 0:
		b.SampleRate = cell
	case IsText(cell):
		b.Notes = append(b.Notes, name+": "+b.Text(cell))
	default:
		b.addMember(name, cell)
	}
}

func (b *builder) addMember(name string, cell float64) {
	b.Header, b.cells = append(b.Header, name), append(b.cells, cell)
}

func (b *builder) endRecord() {
	if b.Header != nil {
		b.Structure = Record
		b.endRow()
	}
}

// Unnested turns a Record into a Grid, whose columns are the lists that are as long as one of them.
// It warns of the other lists.
func (t *Table) Unnested(like int) *Table {
	grid := &Table{Warnings: t.Warnings, Notes: t.Notes, SampleRate: t.SampleRate, texts: t.texts, decimalMark: '.'}
	grid.lists, grid.typed = t.lists, t.typed
	rows := len(t.List(t.Cell(0, like)))
	var columns [][]float64
	for j, cell := range t.Row(0) {
		switch list := t.List(cell); {
		case len(list) == rows && (IsList(cell) || j == like):
			columns, grid.Header = append(columns, list), append(grid.Header, t.Header[j])
		case len(list) > 1 && len(grid.Warnings) < maxWarnings:
			grid.warn("%.40q has %d values and %.40q has %d, so it was not used",
				t.Header[j], len(list), t.Header[like], rows)
		}
	}
	grid.cells, grid.ends = make([]float64, 0, rows*len(columns)), make([]int32, 0, rows)
	for i := range rows {
		for _, column := range columns {
			grid.cells = append(grid.cells, column[i])
		}
		grid.endRow()
	}
	return grid
}
