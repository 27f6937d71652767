package spiketrain

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

const mostLabelColumns = 6

var onlyLabels = strings.Fields("id unit unit_id cluster cluster_id sender gid trial")

// A key holds the bits of the labels of a train.
type key [mostLabelColumns]uint64

// isLabelName also takes names that are too vague to count beside clearer ones.
func isLabelName(name string) bool {
	return !namesTimes(name) && !isNumbered(name) &&
		(namesTrain(name) || hasWord(name, "i id idx index label name") && !hasWord(name, "spike"))
}

func (r *reader) findColumn(name string) (int, error) {
	if at := r.Column(name); at >= 0 {
		return at, nil
	}
	return 0, invalid.Errorf("there is no column %.40q: give a number from 1 to %d, or one of the names %.200q", name, r.Width, strings.Join(r.Header, ", "))
}

const guessedLabels = "column %d was read as units, each with a train of its own: " +
	"%s or --label-column none to ignore it"

func (r *reader) timeColumn() (int, error) {
	if r.options.TimeColumn != "" {
		return r.findColumn(r.options.TimeColumn)
	}
	all := r.dataColumns()
	for _, candidates := range [][]int{
		all, r.columnsWhere(numfile.NamesTime),
		r.columnsWhere(func(name string) bool { return numfile.NamesTime(name) && hasWord(name, "spike") }),
		slices.DeleteFunc(slices.Clone(all), func(j int) bool { return r.offsetColumn(j) < 0 }),
		r.columnsWhere(func(name string) bool {
			return numfile.NamesTime(name) && !numfile.CountsTicks(name) && !hasWord(name, "offset")
		}),
		r.columnsWhere(namesTimes), r.columnsWhere(hasUnit),
		r.columnsWhere(func(name string) bool { return !isLabelName(name) }),
	} {
		if len(candidates) == 1 {
			return candidates[0], nil
		}
	}
	if len(all) == 2 && len(r.options.LabelColumns) == 1 && !r.options.ignoresLabels() {
		labels, err := r.findColumn(r.options.LabelColumns[0])
		return all[0] + all[1] - labels, err
	}
	if len(all) != 2 || r.guessLabels() < 0 {
		return 0, invalid.Errorf("any of several columns may hold the times of the spikes: give --time-column, or --layout rows or columns")
	}
	labels := r.guessLabels()
	times := all[0] + all[1] - labels
	if r.options.ignoresLabels() {
		r.warn("column %d was read as times: give --time-column %[1]d to confirm", times+1)
	} else if !numfile.IsText(r.Cell(r.firstRow, labels)) {
		r.warnOnce(guessedLabels, labels+1, fmt.Sprintf("give --time-column %d --label-column %d to confirm, "+
			"--layout rows if each line is a train,", times+1, labels+1))
	}
	return times, nil
}

func (r *reader) labelColumns(times int) (labels []int, err error) {
	if r.options.ignoresLabels() {
		return nil, nil
	}
	for _, name := range r.options.LabelColumns {
		at, err := r.findColumn(name)
		if err != nil {
			return nil, err
		}
		labels = append(labels, at)
	}
	offsets, units := r.offsetColumn(times), r.unitColumn()
	others := slices.DeleteFunc(r.dataColumns(), func(j int) bool {
		return j == times || j == offsets || j == units
	})
	if labels != nil {
		return labels, nil
	}
	for _, isLabel := range []func(j int) bool{
		func(j int) bool { return isLabelName(r.name(j)) && namesTrain(r.name(j)) },
		func(j int) bool { return isLabelName(r.name(j)) },
		func(j int) bool {
			return len(others) == 1 && !hasWord(r.name(j), "spike") &&
				r.everyRow(func(i int) bool { return isWhole(r.Cell(i, j)) || numfile.IsText(r.Cell(i, j)) })
		},
	} {
		if labels = slices.DeleteFunc(slices.Clone(others), func(j int) bool { return !isLabel(j) }); len(labels) > 0 {
			break
		}
	}
	// A unit before its time is the custom of simulators. Any other column may as well hold a code or a marker.
	if len(labels) == 1 && !isLabelName(r.name(labels[0])) && (labels[0] > times || r.name(labels[0]) != "") {
		r.warnOnce(guessedLabels, labels[0]+1, fmt.Sprintf("give --label-column %d to confirm,", labels[0]+1))
	}
	for _, j := range others {
		_, selects := r.options.Select[r.name(j)]
		if !slices.Contains(labels, j) && !selects && len(r.out.Warnings) < maxWarnings {
			r.warn("column %d %.40q was not used: if it tells trains apart, list it with the others that do in --label-column", j+1, r.name(j))
		}
	}
	return labels, nil
}

// selection says whether a row is wanted.
func (r *reader) selection() (func(row int) bool, error) {
	wanted := map[int][]string{}
	for _, name := range slices.Sorted(maps.Keys(r.options.Select)) {
		at, err := r.findColumn(name)
		if err != nil {
			return nil, err
		}
		for _, text := range r.options.Select[name] {
			wanted[at] = append(wanted[at], textfile.Label([]byte(text)))
		}
	}
	columns := slices.Collect(maps.Keys(wanted))
	return func(row int) bool {
		return !slices.ContainsFunc(columns, func(j int) bool { return !slices.Contains(wanted[j], r.Text(r.Cell(row, j))) })
	}, nil
}

func (r *reader) readList() error {
	if r.Rows() == 0 {
		return nil
	}
	times, err := r.timeColumn()
	if err != nil {
		return err
	}
	if offsets := r.offsetColumn(times); offsets >= 0 {
		if err := r.takeOffOffsets(times, offsets); err != nil {
			return err
		}
	}
	if bins := r.binColumns(times); bins != nil {
		return r.readBins(times, bins)
	}
	return r.readListOf(times)
}

func (r *reader) readListOf(times int) error {
	labels, err := r.labelColumns(times)
	wanted, selectErr := r.selection()
	if err := invalid.First(err, selectErr, invalid.UnlessBetween("the number of label columns", len(labels), 0, mostLabelColumns)); err != nil {
		return err
	}
	r.timeName = r.name(times)
	if r.options.TimeColumn == "" && slices.Contains(onlyLabels, strings.ToLower(r.timeName)) {
		r.warn("%.40q is named as labels are, but was read as times: give --time-column %d to confirm",
			r.timeName, times+1)
	}
	if units := r.unitColumn(); units >= 0 && !statesUnit(r.timeName) {
		r.timeName += " (" + r.Text(r.Cell(r.firstRow, units)) + ")"
	}
	trains := map[key]*[]float64{}
	var last key
	var lines int
	var train *[]float64
	for i := r.firstRow; i < r.Rows(); i++ {
		if !wanted(i) {
			continue
		}
		lines++
		k, err := r.keyOf(i, labels)
		if err != nil {
			return err
		}
		if k != last || train == nil {
			if last, train = k, trains[k]; train == nil {
				if train = new([]float64); len(trains) == mostTrains {
					return tooManyTrains()
				}
				trains[k] = train
			}
		}
		if *train, err = r.appendCell(*train, i, times); err != nil {
			return err
		}
	}
	if len(trains) == 0 {
		return errNoneSelected
	}
	r.addInOrder(trains, len(labels))
	// A silent train has one line with no time. Any others stand for spikes that are lost.
	silent := len(slices.DeleteFunc(Counts(r.out.Trains), func(count float64) bool { return count > 0 }))
	if lost := lines - Count(r.out.Trains) - silent; lost > 0 && r.ListColumns() == nil {
		r.warn("%s no time", counted(lost, "line has", "lines have"))
	}
	if len(labels) == 0 && len(r.Blanks) > 0 && r.Blanks[0] < r.Rows() && r.Blanks[len(r.Blanks)-1] > 0 {
		r.warn("blank lines were skipped: give --layout blocks if they part trials, or --keep-blank if each line is a trial")
	}
	return nil
}

func (r *reader) keyOf(row int, labels []int) (k key, err error) {
	for i, j := range labels {
		cell := r.Cell(row, j)
		if numfile.IsText(cell) {
			k[i] = math.Float64bits(cell)
		} else if k[i] = math.Float64bits(cell + 0); math.IsNaN(cell) {
			return k, invalid.Errorf("%s: column %d has no label: fill it in", r.Place(row), j+1)
		}
	}
	return k, nil
}

// addInOrder sorts by label, with numbers before texts.
func (r *reader) addInOrder(trains map[key]*[]float64, columns int) {
	keys := slices.SortedFunc(maps.Keys(trains), func(a, b key) int {
		return slices.CompareFunc(a[:columns], b[:columns], func(a, b uint64) int {
			x, y := math.Float64frombits(a), math.Float64frombits(b)
			if numfile.IsText(x) && numfile.IsText(y) {
				return cmp.Or(cmp.Compare(len(r.Text(x)), len(r.Text(y))), cmp.Compare(r.Text(x), r.Text(y)))
			}
			return cmp.Compare(-y, -x)
		})
	})
	for _, k := range keys {
		var parts []string
		for _, bits := range k[:columns] {
			parts = append(parts, r.Text(math.Float64frombits(bits)))
		}
		r.addTrain(strings.Join(parts, " "), *trains[k])
	}
	if columns == 1 && r.options.Trains == 0 && len(r.options.Select) == 0 && !r.origin.isThread {
		r.out.warnOfGaps(math.Float64frombits(keys[0][0]), math.Float64frombits(keys[len(keys)-1][0]))
	}
}

// warnOfGaps takes the first and last of labels that are numbers.
func (r *Recording) warnOfGaps(first, last float64) {
	trains := float64(len(r.Labels))
	if gaps := last - first + 1 - trains; gaps > 0 && gaps < trains {
		r.warn("the labels from %g to %g skip %g: give --trains %g if those trains were silent", first, last, gaps, last-first+1)
	}
}
