package numfile

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// A Series is a quantity sampled in time, such as a current, a stimulus or a kernel.
type Series struct {
	Values []float64
	// Times rise strictly, and are in ms if their column names a unit. They are nil if the file has values only.
	Times []float64
	// Step is the time between samples, or 0 if there are no times or they are uneven.
	Step float64
	// Name is that of the column of values, and TimeName that of the times, if they have one.
	Name, TimeName string
	// Unit is the length in ms of the unit that the file gives its times, or 0 if it gives none.
	// Counted says that they count samples, and that Unit is the Step of the Format.
	Unit     float64
	Counted  bool
	Warnings []string
}

// LoadSeries is ReadSeries for a file, whose name it puts before errors and warnings.
func LoadSeries(ctx context.Context, path string, format Format, names ...string) (*Series, error) {
	s, err := Open(path, func(r io.Reader) (*Series, error) { return ReadSeries(ctx, r, format, names...) })
	if err != nil {
		return nil, err
	}
	for i, warning := range s.Warnings {
		s.Warnings[i] = path + ": " + warning
	}
	return s, nil
}

// ReadSeries reads values alone, in one column or row, or a column of times and one of values.
// Among more columns it takes the first that has one of the names.
func ReadSeries(ctx context.Context, r io.Reader, format Format, names ...string) (*Series, error) {
	t, err := Read(ctx, r, format)
	if err != nil {
		return nil, err
	}
	if t.Structure == Record {
		t = t.Unnested(t.longestMember(names))
	}
	if t.Rows() == 0 || t.Width == 0 {
		return nil, invalid.Errorf("the file holds no numbers")
	}
	if t.Header == nil && slices.ContainsFunc(t.Remark, isSeriesName) {
		t.Header = t.Remark
	}
	if len(t.Header) < 2 && t.Rectangular() && (t.Rows() == 1 || t.Rows() == 2 && t.Width > 2) {
		header := t.Header
		if t = t.Transposed(); t.Width == 1 {
			t.Header = header
		}
	}
	timeAt, valueAt, err := t.seriesColumns(names)
	if err != nil {
		return nil, err
	}
	s := &Series{Warnings: t.Warnings}
	if s.Name = t.name(valueAt); QuantityOf(s.Name).Text == "" {
		s.Name = cmp.Or(t.valueNote(names), s.Name)
	}
	if s.Values, err = t.samples(valueAt); err != nil {
		return nil, err
	}
	if timeAt >= 0 {
		return s, s.readTimes(t, timeAt, format)
	}
	if at := slices.IndexFunc(t.Blanks, func(above int) bool { return above > 0 && above < len(s.Values) }); at >= 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("blank lines were skipped, the first above %s: if samples are missing there, later ones come too early", t.Place(t.Blanks[at])))
	}
	return s, nil
}

func isSeriesName(name string) bool {
	return NamesTime(name) || NamesTicks(name) || NamesPhase(name) || QuantityOf(name).Base != ""
}

// NamesPhase says whether a column's name is that of a phase, and not of a change in one.
func NamesPhase(name string) bool {
	words := Words(name)
	return len(words) > 0 && isOneOf(words[0], "phase phases phi theta φ θ") &&
		!slices.ContainsFunc(words, func(word string) bool {
			return isOneOf(word, "shift advance delay response change reset")
		})
}

// hasName allows for a unit or other words after the name.
func hasName(column, name string) bool {
	words := Words(column)
	return len(words) > 0 && strings.EqualFold(words[0], name)
}

// valueNote is a title or comment that gives a known unit to values with one of the names, or else empty.
func (t *Table) valueNote(names []string) string {
	subjects := append([]string{"unit", "units"}, names...)
	for _, note := range t.Notes {
		for part := range strings.FieldsFuncSeq(note, func(r rune) bool { return r == ',' || r == ';' }) {
			words := Words(part)
			isAbout := slices.ContainsFunc(subjects, func(name string) bool {
				return slices.Contains(words, strings.ToLower(name))
			})
			if isAbout && QuantityOf(part).Base != "" &&
				!strings.ContainsAny(strings.TrimRight(part, "2)] "), "0123456789") {
				return strings.TrimSpace(part)
			}
		}
	}
	return ""
}

// longestMember prefers one of a Record that has one of the names.
func (t *Table) longestMember(names []string) (longest int) {
	for j, cell := range t.Row(0) {
		if IsList(cell) && slices.ContainsFunc(names, func(name string) bool { return hasName(t.Header[j], name) }) {
			return j
		}
		if len(t.List(cell)) > len(t.List(t.Cell(0, longest))) {
			longest = j
		}
	}
	return longest
}

// Transposed turns rows into columns, and drops the header.
func (t *Table) Transposed() *Table {
	turned := &Table{
		typed: t.typed, Warnings: t.Warnings, Notes: t.Notes, texts: t.texts, lists: t.lists,
		decimalMark: t.decimalMark,
	}
	for j := range t.Width {
		for i := range t.Rows() {
			turned.cells = append(turned.cells, t.Cell(i, j))
		}
		turned.endRow()
	}
	return turned
}

// seriesColumns gives -1 for the times if there are none.
func (t *Table) seriesColumns(names []string) (timeAt, valueAt int, err error) {
	var columns []int
	for j := range t.Width {
		// A first column with no name holds the row numbers of pandas or R.
		if j > 0 || t.Width == 1 || t.Header == nil || t.Header[0] != "" {
			columns = append(columns, j)
		}
	}
	if len(columns) == 1 {
		return -1, columns[0], nil
	}
	timeAt = t.timeColumn(columns, names)
	if columns = slices.DeleteFunc(columns, func(j int) bool { return j == timeAt }); len(columns) == 1 {
		return timeAt, columns[0], nil
	}
	for _, name := range names {
		if valueAt = t.Column(name); valueAt >= 0 && valueAt != timeAt {
			return timeAt, valueAt, nil
		}
	}
	for _, name := range names {
		if valueAt = slices.IndexFunc(columns, func(j int) bool { return hasName(t.name(j), name) }); valueAt >= 0 &&
			!slices.ContainsFunc(columns[valueAt+1:], func(j int) bool { return hasName(t.name(j), name) }) {
			return timeAt, columns[valueAt], nil
		}
	}
	advice := "keep one of values, or one of times and one of values"
	if len(names) > 0 {
		advice += ", or name the values " + strings.Join(names, " or ")
	}
	return 0, 0, invalid.Errorf("the file has %d columns: %s", t.Width, advice)
}

func (t *Table) name(column int) string {
	if column < len(t.Header) {
		return t.Header[column]
	}
	return ""
}

// namesSignal says whether a column is named as the values are, or as a voltage, a current or a conductance.
func namesSignal(column string, names []string) bool {
	signals := strings.Fields("v vm vmem voltage potential membrane i im iinj iapp iext current command conductance")
	return QuantityOf(column).Base != "" ||
		slices.ContainsFunc(append(signals, names...), func(name string) bool { return hasName(column, name) })
}

// timeColumn is -1 if there is none.
func (t *Table) timeColumn(columns []int, names []string) int {
	if len(columns) == 2 && NamesPhase(t.name(columns[0])) && len(Words(t.name(columns[1]))) > 1 {
		return columns[0] // the other is such as "time shift"
	}
	for _, fits := range []func(name string) bool{
		func(name string) bool { return NamesTime(name) && !CountsTicks(name) }, NamesTime, NamesPhase,
		func(name string) bool { return len(columns) > 2 && NamesTicks(name) },
	} {
		if at := slices.IndexFunc(columns, func(j int) bool { return fits(t.name(j)) }); at >= 0 {
			return columns[at]
		}
	}
	// A lone i may as well count the samples.
	if first := t.name(columns[0]); len(columns) == 2 && (first == "i" || !namesSignal(first, names)) {
		return columns[0]
	}
	return -1
}

// samples allows empty cells only at the end of a column.
func (t *Table) samples(column int) ([]float64, error) {
	values := make([]float64, t.Rows())
	for i := range values {
		var err error
		if values[i], err = t.Number(i, column); err != nil {
			return nil, err
		}
	}
	for len(values) > 1 && math.IsNaN(values[len(values)-1]) {
		values = values[:len(values)-1]
	}
	if at := slices.IndexFunc(values, math.IsNaN); at >= 0 {
		return nil, invalid.Errorf("%s: a sample is missing: fill it in", t.Place(at))
	}
	return values, nil
}

func (s *Series) findUnit(t *Table, column int, format Format) error {
	s.TimeName = t.name(column)
	name := s.TimeName
	if note, isProse := t.UnitNote(); UnitOf(name) == 0 && !CountsTicks(name) && !NamesPhase(name) && note != "" {
		if name = note; isProse && UnitOf(note) > 0 && UnitOf(note) != 1 {
			s.Warnings = append(s.Warnings, fmt.Sprintf("the unit of the times was taken from %.60q: "+
				"name it in their header", note))
		}
	}
	if s.Unit, s.Counted = UnitOf(name), CountsTicks(name); s.Counted {
		if s.Unit = format.Step; s.Unit == 0 && t.SampleRate > 0 {
			s.Unit = 1000 / t.SampleRate
		}
		if s.Unit == 0 {
			return invalid.Errorf("%.40q counts samples or steps: give %s", name,
				cmp.Or(format.StepAdvice, "times in their place"))
		}
	}
	if unknown := UnknownUnit(name); unknown != "" {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%.40q is not a known unit, so the times were read as ms: "+
			"convert them, and name s, ms or us in the header", unknown))
	}
	return nil
}

func (s *Series) readTimes(t *Table, column int, format Format) (err error) {
	if s.Times, err = t.samples(column); err != nil {
		return err
	}
	n := len(s.Values)
	if len(s.Times) < n {
		return invalid.Errorf("%s: a time is missing: fill it in", t.Place(len(s.Times)))
	}
	s.Times = s.Times[:n]
	if err := s.findUnit(t, column, format); err != nil {
		return err
	}
	unit := cmp.Or(s.Unit, 1)
	for i, time := range s.Times {
		if s.Times[i] = InMilliseconds(time, unit); i > 0 && s.Times[i] <= s.Times[i-1] {
			return invalid.Errorf("%s: the time %g is not later than the one above: put rising times in the first column, or name their column time", t.Place(i), time)
		}
	}
	if n > 1 {
		s.Step = (s.Times[n-1] - s.Times[0]) / float64(n-1)
	}
	for i, time := range s.Times {
		if math.Abs(time-s.Times[0]-float64(i)*s.Step) > 0.02*s.Step { // more than the rounding of printed times
			s.Step = 0
			break
		}
	}
	return nil
}
