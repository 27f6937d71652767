package spiketrain

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
)

func hasWord(name, list string) bool {
	return slices.ContainsFunc(numfile.Words(name), func(word string) bool {
		return slices.Contains(strings.Fields(list), strings.TrimSuffix(word, "s"))
	})
}

// namesTrain says whether a column's name is that of something which tells trains apart.
func namesTrain(name string) bool {
	return hasWord(name, "unit neuron neurone sender trial gid cell cluster channel electrode tetrode population layer "+
		"train repeat repetition rep sweep run seed session node spkid "+
		"unitid neuronid trialid cellid clusterid 試行 細胞")
}

// namesTimes also takes a count of samples or steps.
func namesTimes(name string) bool { return numfile.NamesTime(name) || numfile.NamesTicks(name) }

func isFamiliar(name string) bool { return namesTimes(name) || namesTrain(name) }

func isNumbered(name string) bool { return strings.ContainsFunc(name, unicode.IsDigit) }

func isWhole(cell float64) bool { return cell == math.Trunc(cell) }

// columnsWhere looks at the names of the columns that hold data.
func (r *reader) columnsWhere(holds func(name string) bool) (columns []int) {
	for j := r.firstColumn; j < max(r.Width, len(r.Header)); j++ {
		if holds(r.name(j)) {
			columns = append(columns, j)
		}
	}
	return columns
}

func (r *reader) dataColumns() []int { return r.columnsWhere(func(string) bool { return true }) }

// among keeps the columns whose names pass a test.
func (r *reader) among(columns []int, holds func(name string) bool) []int {
	return slices.DeleteFunc(slices.Clone(columns), func(j int) bool { return !holds(r.name(j)) })
}

func (r *reader) everyRow(holds func(row int) bool) bool {
	for i := r.firstRow; i < r.Rows(); i++ {
		if !holds(i) {
			return false
		}
	}
	return true
}

// findMargins sets aside the header, and a first column that labels the rows.
func (r *reader) findMargins() {
	if r.Header == nil && slices.ContainsFunc(r.Remark, namesTimes) &&
		(r.Width == 1 || slices.ContainsFunc(r.Remark, isLabelName) && r.Rectangular()) {
		r.Header = r.Remark
	}
	if r.Rows() == 0 || r.Structure == numfile.Nested {
		return
	}
	// Unless told otherwise, pandas numbers the columns and the rows from 0.
	switch {
	case r.Header == nil && r.Text(r.Cell(0, 0)) == "" && r.numbersColumns(1):
		r.firstRow, r.firstColumn = 1, 1
	case r.Header == nil && r.Width > 2 && r.numbersColumns(0) && slices.ContainsFunc(r.Row(1), func(cell float64) bool { return cell > math.Floor(cell) }):
		r.firstRow = 1
		r.warn("%s was taken to number the columns: write a header above it if it holds spike times", r.Place(0))
	case r.Width > 1 && len(r.Header) > 1 && r.Header[0] == "":
		r.firstColumn = 1
	}
}

// numbersColumns says whether the first of several rows counts up from 0, from a column on.
func (r *reader) numbersColumns(from int) bool {
	for j := from; j < r.Width; j++ {
		if r.Cell(0, j) != float64(j-from) {
			return false
		}
	}
	return r.Rows() > 1 && r.Width > 1
}

// turnLyingList stands up a line of units and a line of their times, as Brian's monitors hold them.
func (r *reader) turnLyingList() {
	if r.Rows() != 2 || r.Width < 4 || r.Header != nil || !r.Rectangular() || r.options.Intervals || r.out.Layout != "" && r.out.Layout != List {
		return
	}
	for i := range 2 {
		units, times := r.Row(i), r.Row(1-i)
		if !slices.ContainsFunc(units, func(cell float64) bool { return !isWhole(cell) }) && slices.IsSorted(times) && times[0] < times[len(times)-1] &&
			2*len(slices.Compact(slices.Sorted(slices.Values(units)))) <= len(units) {
			r.Table = r.Transposed()
			r.warn("the two lines were read as two columns: give --layout rows if each is a train")
			return
		}
	}
}

func (r *reader) chooseLayout() (err error) {
	r.turnLyingList()
	r.findMargins()
	width := max(r.Width, len(r.Header)) - r.firstColumn
	hasRowLabels := r.hasRowLabels()
	switch layout := &r.out.Layout; {
	case r.Rows() == 0 && r.Header != nil && !slices.ContainsFunc(r.Header, isFamiliar):
		return invalid.Errorf("the file holds text but no numbers")
	case *layout != "":
	case r.listsAreTrains():
		*layout = Rows
	case width > 1 && !r.options.picksColumns() && r.headsTrains(width):
		*layout = Columns
	case r.options.picksColumns() || width == 1 && !r.options.KeepBlank || width > 1 && r.headsList():
		*layout = List
	case width == 2 && r.holdsLabelledPairs():
		*layout = List
	case hasRowLabels || width <= 1:
		*layout = Rows
	default:
		*layout, err = r.orientation()
	}
	if r.out.Layout == Rows && hasRowLabels && r.Width > 1 {
		r.firstColumn = 1
	}
	return err
}

func (r *reader) holdsLabelledPairs() bool {
	return r.Rectangular() && r.Rows() > 1 && r.guessLabels() >= 0
}

// listsAreTrains says whether the rows were nested lists, and could hardly be the lines of a table.
func (r *reader) listsAreTrains() bool {
	if r.Structure != numfile.Nested || r.options.picksColumns() {
		return false
	}
	if r.Rows() < 2 || r.Width < 2 || !r.Rectangular() || r.options.Intervals {
		return true
	}
	along, _, binary := r.survey()
	if !along || binary || r.Width > 2 || r.Rows() == 2 {
		return along && !binary
	}
	if r.guessLabels() >= 0 && !r.everyRow(func(i int) bool { return slices.Equal(r.Row(i), r.Row(0)) }) {
		return false
	}
	r.warn("each list was read as a train of two spikes: give --layout rows to confirm, or --time-column")
	return true
}

func (r *reader) hasRowLabels() bool {
	return r.Rows() > 0 && r.firstColumn == 0 && (r.everyRow(func(i int) bool { return numfile.IsText(r.Cell(i, 0)) }) ||
		isLabelName(r.name(0)) && !slices.ContainsFunc(r.Header[1:], namesTrain))
}

// numbersRows says whether the first column counts up from 0 or 1.
func (r *reader) numbersRows() bool {
	return r.firstRow+r.firstColumn == 0 && r.Rows() > 2 && (r.Cell(0, 0) == 0 || r.Cell(0, 0) == 1) &&
		r.everyRow(func(i int) bool { return r.Cell(i, 0) == r.Cell(0, 0)+float64(i) })
}

// headsTrains says whether the names are such as "unit 1, unit 2" or "cell A, cell B".
func (r *reader) headsTrains(width int) bool {
	return width == len(r.columnsWhere(func(name string) bool {
		first := numfile.Words(r.name(r.firstColumn))
		return namesTrain(name) && (isNumbered(name) || len(first) > 1 && numfile.Words(name)[0] == first[0])
	}))
}

// headsList says whether the header names one time, or labels and one other column.
func (r *reader) headsList() bool {
	times := r.columnsWhere(namesTimes)
	if len(times) > 0 && r.Width > 2 && (r.columnsWhere(isLabelName) == nil || !r.Rectangular() && len(times) == 1 && times[0] == 0) {
		if along, _, _ := r.survey(); along { // a title with commas, above trains
			return false
		}
	}
	if len(times) > 0 {
		return len(times) == 1 || slices.ContainsFunc(times, func(j int) bool { return !isNumbered(r.name(j)) })
	}
	others := r.columnsWhere(func(name string) bool { return !isLabelName(name) })
	isOneTime := len(r.columnsWhere(hasUnit)) == 1 && r.columnsWhere(isLabelName) != nil
	return (len(others) == 1 || isOneTime) && len(r.Header)-r.firstColumn > 1
}

// guessLabels returns the one of two columns that holds text, or whole numbers that recur more, or else -1.
func (r *reader) guessLabels() int {
	best, fewest := -1, r.Rows()-r.firstRow
	for j := r.firstColumn; j < r.firstColumn+2; j++ {
		if r.everyRow(func(i int) bool { return numfile.IsText(r.Cell(i, j)) }) {
			return j
		}
		seen := map[float64]bool{}
		isLabel := func(i int) bool {
			seen[r.Cell(i, j)] = true
			return isWhole(r.Cell(i, j)) && len(seen) < min(fewest, 1e6)
		}
		if r.everyRow(isLabel) {
			best, fewest = j, len(seen)
		}
	}
	return best
}

// orientation tells rows from columns by the way in which the times rise.
func (r *reader) orientation() (Layout, error) {
	along, down, binary := r.survey()
	rows, width := r.Rows()-r.firstRow, r.Width-r.firstColumn
	switch {
	case binary && width > 2:
		return "", invalid.Errorf("the file holds only 0 and 1, as bins do: save the times of the spikes, or give --layout rows if these are times")
	case rows <= 1:
	case r.numbersRows():
		r.firstColumn = 1
		r.warn("the first column was taken to number the trains: give --layout rows if it holds spike times")
	case down && !along && rows > 2 && !r.options.Intervals:
		r.warn("each column was read as a train, since times rise down them: give --layout columns to confirm, or --layout rows")
		return Columns, nil
	case width == 2 && r.Rectangular():
		r.warn("each line was read as a train of two spikes: give --layout rows to confirm, --layout list if it has a unit and a time, or --layout columns")
	case !along && !r.options.Intervals && r.Rectangular() && rows > width:
		return "", invalid.Errorf("times rise neither along the lines nor down the columns: give --layout rows or --layout columns, or --time-column for a list")
	case along && r.linesRunOn():
		r.warn("each line was read as a train, though it starts where the one above ends: " +
			"give --layout blocks if they are one train, or --layout rows to confirm")
	case (down || r.options.Intervals) && (rows > width || r.Header != nil):
		r.warn("each line was read as a train: give --layout rows to confirm, or --layout columns")
	}
	return Rows, nil
}

// linesRunOn says whether the lines could be one train that was cut to a width, as R's write cuts it.
func (r *reader) linesRunOn() bool {
	const minWidth = 4 // fewer spikes than this in a line may follow one another by chance
	return r.Width >= minWidth && !r.options.Intervals && r.everyRow(func(i int) bool {
		return i == r.firstRow || r.Cell(i, r.firstColumn) > r.Cell(i-1, r.Width-1)
	})
}

// survey says whether the numbers never fall along a row, whether they could be trains that run down the
// columns and are padded below, and whether all are 0 or 1.
func (r *reader) survey() (along, down, binary bool) {
	along, down, binary = true, true, true
	for i := r.firstRow; i < r.Rows(); i++ {
		last := math.Inf(-1)
		for j, cell := range r.Row(i) {
			if j < r.firstColumn || math.IsNaN(cell) {
				continue
			}
			along, binary, last = along && cell >= last, binary && (cell == 0 || cell == 1), cell
			down = down && (i == r.firstRow || cell > r.Cell(i-1, j))
		}
	}
	return along, down, binary && r.Rows() > r.firstRow && r.Rectangular() &&
		r.Text(r.Cell(r.firstRow, r.Width-1)) != ""
}
