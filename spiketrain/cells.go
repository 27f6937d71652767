package spiketrain

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
)

// unnestRecord tells the named lists of a JSON object or a .npz file that are the columns of one table, such as
// times and units, from those that are each a train.
func (r *reader) unnestRecord() error {
	if r.Structure != numfile.Record {
		return nil
	}
	times, err := r.recordTimes()
	if times >= 0 {
		name := r.Header[times]
		r.Table = r.Unnested(times)
		if r.options.TimeColumn != "" || r.options.Layout == "" && r.Width > 1 {
			r.options.TimeColumn = name
		}
	}
	return err
}

// recordTimes is -1 if each list is a train.
func (r *reader) recordTimes() (int, error) {
	if r.options.TimeColumn != "" {
		return r.findColumn(r.options.TimeColumn)
	}
	if r.options.Layout != "" && r.options.Layout != List {
		return -1, nil
	}
	lists := r.ListColumns()
	among := func(holds func(name string) bool) []int { return r.among(lists, holds) }
	isSpikeTime := func(name string) bool { return namesTimes(name) && hasWord(name, "spike") && !namesTrain(name) }
	isData := func(name string) bool { return !isLabelName(name) && !slices.Contains(r.options.LabelColumns, name) }
	times, data := among(namesTimes), among(isData)
	indexes := among(func(name string) bool { return strings.HasPrefix(name, "spike_indexes_seg") }) // SpikeInterface's
	switch {
	case len(indexes) == 1:
		if r.options.LabelColumns == nil {
			r.options.LabelColumns = []string{strings.Replace(r.name(indexes[0]), "indexes", "labels", 1)}
		}
		return indexes[0], nil
	case len(lists) == 1 && r.Width == 1 || len(times) == 1 && !isNumbered(r.name(times[0])):
		return append(times, lists...)[0], nil
	case len(among(isSpikeTime)) == 1 && len(times) > 1:
		return among(isSpikeTime)[0], nil
	case len(data) == 1 && len(lists) > 1 && r.labelsAnother(lists, data[0]):
		return data[0], nil
	case len(indexes) > 1 || r.options.picksColumns() || len(times) > 1 && slices.ContainsFunc(lists, r.isLabelList):
		return -1, r.askForTimes(lists)
	}
	return -1, nil
}

// isLabelList says whether a record's list is named as labels are, and holds texts or whole numbers.
func (r *reader) isLabelList(column int) bool {
	cells := r.List(r.Cell(0, column))
	isNoLabel := func(cell float64) bool { return !isLabelCell(cell) }
	if !isLabelName(r.name(column)) || slices.ContainsFunc(cells, isNoLabel) {
		return false
	}
	return len(numfile.Words(r.name(column))) == 1 || hasWord(r.name(column), "id index label spike")
}

func (r *reader) labelsAnother(lists []int, data int) bool {
	return slices.ContainsFunc(lists, func(j int) bool {
		isLabel := r.isLabelList(j) || slices.Contains(r.options.LabelColumns, r.name(j))
		return j != data && isLabel && len(r.List(r.Cell(0, j))) == len(r.List(r.Cell(0, data)))
	})
}

// findLabelledLists takes nested rows such as [id, [times]] for the lines of a table.
func (r *reader) findLabelledLists() {
	lists := r.ListColumns()
	if r.Structure != numfile.Nested || lists == nil {
		return
	}
	for j := range r.Width {
		isEmpty := func(i int) bool { return r.Text(r.Cell(i, j)) == "" }
		if slices.Contains(lists, j) || r.everyRow(isEmpty) || !r.everyRow(func(i int) bool { return j < len(r.Row(i)) }) {
			continue
		}
		r.Structure = numfile.Grid
		isLabel := j == 0 && r.everyRow(func(i int) bool { return isLabelCell(r.Cell(i, j)) })
		if !isLabel && !r.options.picksColumns() && len(r.out.Warnings) < maxWarnings {
			r.warn("item %d of each row is not a list, and was not read as spikes: "+
				"put a train of one spike in brackets, or give --time-column %d to confirm", j+1, lists[0]+1)
		}
	}
}

func isLabelCell(cell float64) bool { return isWhole(cell) || numfile.IsText(cell) }

// timesAreBeside says whether a table has a spike on each line, and lists only of other things, such as waveforms.
func (r *reader) timesAreBeside(lists []int) bool {
	if r.Structure != numfile.Grid {
		return false
	}
	if r.options.TimeColumn != "" {
		return !slices.Contains(lists, r.Column(r.options.TimeColumn))
	}
	mayBeTrains := func(name string) bool {
		return namesTimes(name) || hasWord(name, "spike train") || isNumbered(name)
	}
	return len(r.among(lists, mayBeTrains)) == 0 && r.columnsWhere(namesTimes) != nil
}

// readCells reads a table in which a cell holds a whole train.
func (r *reader) readCells(lists []int) error {
	if layout := r.options.Layout; r.Structure != numfile.Record && (layout == Columns || layout == Blocks) {
		return invalid.Errorf("the file has a list in each cell, which --layout %s does not fit: leave it out", layout)
	}
	r.out.Layout = Rows
	columns, err := r.trainColumns(lists)
	if err != nil {
		return err
	}
	wanted, err := r.selection()
	if err != nil {
		return err
	}
	if r.options.LabelColumns != nil && len(columns) == 1 {
		return r.readListOf(columns[0]) // which joins the cells that have the same labels
	}
	labels := r.cellLabels(columns)
	for i := range r.Rows() {
		if wanted(i) {
			if err := r.addRowOfCells(i, labels, columns); err != nil {
				return err
			}
		}
	}
	if len(r.out.Trains) == 0 && len(r.options.Select) > 0 {
		return errNoneSelected
	}
	return nil
}

func (r *reader) addRowOfCells(row int, labels, columns []int) error {
	var parts []string
	for _, j := range labels {
		parts = append(parts, r.Text(r.Cell(row, j)))
	}
	if parts == nil && (r.Rows() > 1 || r.Header == nil && r.Width > 1) {
		parts = []string{strconv.Itoa(row + 1)}
	}
	for _, j := range columns {
		if r.Structure == numfile.Nested && j >= len(r.Row(row)) {
			break
		}
		label := slices.Clone(parts)
		if len(columns) > 1 || r.Structure == numfile.Record {
			label = append(label, cmp.Or(r.name(j), strconv.Itoa(j+1)))
		}
		if err := r.addCell(strings.Join(label, " "), row, j, r.Cell(row, j)); err != nil {
			return err
		}
	}
	return nil
}

// trainColumns picks, among the columns with lists, those of spike times.
func (r *reader) trainColumns(lists []int) ([]int, error) {
	switch {
	case r.options.TimeColumn != "":
		at, err := r.findColumn(r.options.TimeColumn)
		return []int{at}, err
	case r.Structure == numfile.Record:
		return r.recordTrains(lists), nil
	case r.Structure == numfile.Nested:
		return r.dataColumns(), nil
	}
	among := func(holds func(name string) bool) []int { return r.among(lists, holds) }
	times := among(namesTimes)
	spikes := among(func(name string) bool {
		return hasWord(name, "spike") && (numfile.NamesTime(name) || len(numfile.Words(name)) == 1)
	})
	switch trains := among(func(name string) bool { return name == "" || isNumbered(name) || namesTrain(name) }); {
	case len(spikes) == 1:
		return spikes, nil
	case len(times) == 1:
		return times, nil
	case len(lists) == 1:
		return lists, nil
	case len(trains) == len(lists):
		if r.options.Layout == "" && len(r.among(lists, namesTrain)) < len(lists) {
			r.warn("each cell was read as a train: give --layout rows to confirm, " +
				"or --time-column if one column has the times")
		}
		return lists, nil
	}
	return nil, r.askForTimes(lists)
}

func (r *reader) askForTimes(columns []int) error {
	var names []string
	for _, j := range columns {
		names = append(names, r.name(j))
	}
	return invalid.Errorf("any of several columns may hold the times of the spikes: "+
		"give --time-column with one of %.200q",
		strings.Join(names, ", "))
}

// recordTrains takes a lone number for a train of one spike only if it is named like a list, as in cell_1 and cell_2.
func (r *reader) recordTrains(lists []int) (columns []int) {
	stem := func(j int) string { return strings.TrimRight(r.name(j), "0123456789") }
	stems := map[string]bool{}
	for _, j := range lists {
		stems[stem(j)] = true
	}
	for j, cell := range r.Row(0) {
		if numfile.IsList(cell) || stems[stem(j)] {
			columns = append(columns, j)
		} else if len(r.out.Warnings) < maxWarnings {
			r.warn("%.40q is not a list, and was not used", r.name(j))
		}
	}
	isUnfamiliar := func(name string) bool { return len(name) > 1 && !namesTrain(name) }
	if len(stems) > 1 && len(r.among(lists, isUnfamiliar)) > 0 && r.options.Layout == "" {
		r.warn("each list was read as a train: give --layout rows to confirm, or --time-column if one has the times")
	}
	return columns
}

// cellLabels are the columns that name a row's trains.
func (r *reader) cellLabels(trains []int) []int {
	if r.Structure != numfile.Grid {
		return nil
	}
	lists := r.ListColumns()
	others := slices.DeleteFunc(r.dataColumns(), func(j int) bool {
		return slices.Contains(lists, j) || slices.Contains(trains, j)
	})
	if labels := r.among(others, isLabelName); len(labels) > 0 {
		return labels
	}
	if len(others) > 0 && others[0] == 0 {
		return others[:1]
	}
	return nil
}

// addCell adds a train, or one for each list in a list of lists.
func (r *reader) addCell(label string, row, column int, cell float64) error {
	cells := r.List(cell)
	if slices.ContainsFunc(cells, numfile.IsList) {
		if len(cells) == 2 && isLabelCell(cells[0]) {
			if isWhole(cells[0]) && r.options.Layout == "" {
				r.warnOnce("a whole number before a list was read as its label: " +
					"put it in brackets if it is a spike, or give --layout rows to confirm")
			}
			return r.addCell(strings.TrimSpace(label+" "+r.Text(cells[0])), row, column, cells[1])
		}
		if isWhole(cells[0]) && r.options.Layout == "" {
			r.warnOnce("a whole number before lists was read as a train of one spike: " +
				"take it out if it is a label, or give --layout rows to confirm")
		}
		for k, inner := range cells {
			if err := r.addCell(strings.TrimSpace(label+" "+strconv.Itoa(k+1)), row, column, inner); err != nil {
				return err
			}
		}
		return nil
	}
	if len(r.out.Trains) == mostTrains {
		return tooManyTrains()
	}
	train, err := r.appendValues(make([]float64, 0, len(cells)), row, cell)
	r.addTrain(label, train)
	r.trainNames, r.timeName = append(r.trainNames, r.name(column)), r.name(column)
	return err
}

// appendValues takes a number or a list of them, and passes over what is empty.
func (r *reader) appendValues(train []float64, row int, cell float64) ([]float64, error) {
	cells := []float64{cell}
	if numfile.IsList(cell) {
		cells = r.List(cell)
	}
	for _, cell := range cells {
		value, err := r.NumberIn(row, cell)
		if err != nil {
			return train, err
		}
		if !math.IsNaN(value) {
			train = append(train, value)
		}
	}
	return train, nil
}
