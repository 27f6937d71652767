// Package numfile reads tables of numbers as people, spreadsheets and programs save them: text in any common
// encoding and dialect, JSON, workbooks, or NumPy's .npy and .npz, any of them perhaps gzipped.
//
// Its messages name the flags --delimiter, --decimal and --sheet, so a command that reads files should offer them.
package numfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

const (
	mostBytes = 1 << 30
	mostCells = 150_000_000
)

// A Format settles what is otherwise found from the file.
type Format struct {
	Delimiter string // comma, semicolon, tab, space or bar
	Decimal   string // point or comma
	Sheet     string // of a workbook, by name or by number from 1
	// Step is the ms between samples, for a series whose times count them. StepAdvice says what gives it.
	Step       float64
	StepAdvice string
	// Labels says which columns hold names, so that 1.1 and 1.10 stay apart. It may be nil.
	Labels func(column string) bool
}

// A Structure is what the file itself says of how its cells belong together.
type Structure int

// The structures.
const (
	Grid   Structure = iota // rows and columns, either of which may be what belongs together
	Nested                  // each row was a list
	Record                  // one row of named lists and numbers, as in a JSON object or a .npz file
)

// A Table is rows of cells. Rows may differ in length; empty cells at their ends are dropped.
type Table struct {
	// Header is the last line of text above the rows, unless it is too short to name their columns.
	Header []string
	// Remark is the last comment above the rows, cut into cells. NumPy writes a header so.
	Remark []string
	// Notes are the other titles and comments above the rows, and the named texts of a Record.
	Notes     []string
	Structure Structure
	// SampleRate is in Hz, and 0 unless the file has a number that is named so.
	SampleRate float64
	// Blanks has, for each blank line below the first row or the header, the number of rows above it.
	Blanks []int
	// Width is the length of the longest row.
	Width    int
	Warnings []string

	cells       []float64
	ends, lines []int32 // of each row; an array has no lines
	texts       []string
	lists       [][]float64
	decimalMark byte
	typed       bool // the file named its values, and had no prose
}

// A cell of text is a NaN that carries the index of the text.
const textBits = 0x7ffc << 48

// Rows is the number of rows.
func (t *Table) Rows() int { return len(t.ends) }

// Row has NaN for each cell that is empty, or holds text or a list. It shares the table's memory.
func (t *Table) Row(i int) []float64 {
	if i == 0 {
		return t.cells[:t.ends[0]:t.ends[0]]
	}
	return t.cells[t.ends[i-1]:t.ends[i]:t.ends[i]]
}

// Cell is NaN beyond the end of a row.
func (t *Table) Cell(row, column int) float64 {
	if cells := t.Row(row); column < len(cells) {
		return cells[column]
	}
	return math.NaN()
}

// IsText tells text from numbers and empty cells. Cells with the same text have the same bits.
func IsText(cell float64) bool { return math.Float64bits(cell)>>48 == textBits>>48 }

// Text spells a cell out.
func (t *Table) Text(cell float64) string {
	switch {
	case IsText(cell):
		return t.texts[math.Float64bits(cell)-textBits]
	case IsList(cell):
		return "[…]"
	case math.IsNaN(cell):
		return ""
	case math.Abs(cell) < 1e16 && math.Abs(cell) > 1e-5:
		return strconv.FormatFloat(cell, 'f', -1, 64)
	}
	return strconv.FormatFloat(cell+0, 'g', -1, 64)
}

// Place names a row for a message.
func (t *Table) Place(row int) string {
	if t.lines == nil {
		return fmt.Sprintf("row %d", row+1)
	}
	return fmt.Sprintf("line %d", t.lines[row])
}

// Number returns a finite number, NaN for an empty cell, or an error that says what stands there instead.
func (t *Table) Number(row, column int) (float64, error) {
	return t.NumberIn(row, t.Cell(row, column))
}

// NumberIn is Number for a cell of a row, or of a list in it.
func (t *Table) NumberIn(row int, cell float64) (float64, error) {
	if IsText(cell) || IsList(cell) {
		var ok bool
		text := t.Text(cell)
		if slices.Contains(missing, strings.ToLower(text)) && text != "" {
			return math.NaN(), nil
		}
		// A number is kept as text if its column was taken for labels.
		if cell, ok = plainNumber([]byte(text), t.decimalMark); !ok || text == "" {
			return 0, invalid.Errorf("%s: %.40q is not a number: correct it, start the line with #, or give --delimiter or --decimal", t.Place(row), text)
		}
	}
	if math.Abs(cell) > 1e100 {
		return 0, invalid.Errorf("%s: a number is infinite or beyond the limit of 1e100: correct it", t.Place(row))
	}
	return cell, nil
}

// Rectangular says whether all rows have the same length.
func (t *Table) Rectangular() bool { return len(t.cells) == t.Width*t.Rows() }

// endRow closes the row of the cells added since the last.
func (t *Table) endRow() {
	t.ends = append(t.ends, int32(len(t.cells)))
	t.Width = max(t.Width, len(t.Row(t.Rows()-1)))
}
