package spiketrain

import (
	"context"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
)

// A Layout is how a file arranges its spikes.
type Layout string

// The layouts.
const (
	Rows    Layout = "rows"    // a train on each line
	Columns Layout = "columns" // a train in each column
	List    Layout = "list"    // a spike on each line, perhaps with labels that name its train
	Blocks  Layout = "blocks"  // trains parted by blank lines
)

// ReadOptions settle what Read otherwise finds from the file. Messages call each by its flag in the spikes command.
type ReadOptions struct {
	Layout Layout
	// Delimiter is comma, semicolon, tab, space or bar. Decimal is point or comma.
	Delimiter, Decimal string
	// Unit is s, ms or us. The default is the header's, or else ms.
	Unit string
	// SampleRate, in Hz, says that the times count samples or steps. It takes the place of Unit.
	SampleRate float64
	// Sheet is that of a workbook, by name or by number from 1. The default is the first with numbers.
	Sheet string
	// TimeColumn and LabelColumns are those of a list, by name or by number from 1.
	// The one label column "none" makes all lines one train.
	TimeColumn   string
	LabelColumns []string
	// Select keeps the lines of a list that have, in each column named, one of the texts given.
	Select map[string][]string
	// Intervals says that the numbers are times between spikes. Each train then starts with a spike at 0.
	Intervals bool
	// KeepBlank takes a blank line among rows as a train with no spikes.
	KeepBlank bool
	// Trains is the number of trains, for a list that cannot show the silent ones.
	Trains int
}

// A Recording is the trains of a file, with times in ms.
type Recording struct {
	Trains [][]float64
	// Labels name the trains. Those of a list are in order, whatever the order of its lines.
	Labels []string
	Layout Layout
	// Unit is the length in ms of the unit in which the times were stored.
	// It is 0 if nothing said, and ms were assumed.
	Unit float64
	// Warnings tell of each guess that was made, and of what was left out.
	Warnings []string
}

const (
	mostTrains = 10_000_000
	// maxWarnings is how many of a kind are worth reading.
	maxWarnings = 10
	// A sample rate in Hz lies between these, which keep times finite.
	minRate, maxRate = 1e-6, 1e12
)

var errNoneSelected = invalid.Errorf("no line matches --select")

// An origin is what is known of a file from its path.
type origin struct {
	name string
	// isThread says that the file is one of those of NEST's recorder, and headless that NEST 2 wrote it.
	isThread, headless bool
}

type reader struct {
	*numfile.Table
	origin  origin
	options ReadOptions
	out     *Recording
	// The data start at firstRow and firstColumn. Row labels, if any, are in the column before.
	firstRow, firstColumn int
	// timeName is the part of the header that may give the unit, unless trainNames has one for each train.
	timeName   string
	trainNames []string
	// converted is the file's clock if the times had to be turned into ms as they were read.
	converted clock
	// warned has the formats that warnOnce has used.
	warned map[string]bool
}

// Read reads spike times from text, JSON, a workbook, or NumPy's .npy or .npz, any of them perhaps gzipped.
// A file that can be read in two ways gets a warning or an error, which says what option decides.
func Read(ctx context.Context, file io.Reader, o ReadOptions) (*Recording, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	out, err := readFile(ctx, file, o, origin{})
	if err == nil {
		err = out.addSilentTrains(o.Trains)
	}
	if err != nil {
		return nil, err
	}
	return out, nil
}

func readFile(ctx context.Context, file io.Reader, o ReadOptions, from origin) (*Recording, error) {
	isLabel := func(name string) bool {
		return slices.Contains(o.LabelColumns, name) || namesTrain(name) && !namesTimes(name) && !isNumbered(name)
	}
	format := numfile.Format{Delimiter: o.Delimiter, Decimal: o.Decimal, Sheet: o.Sheet, Labels: isLabel}
	table, err := numfile.Read(ctx, file, format)
	if err != nil {
		return nil, err
	}
	r := &reader{Table: table, origin: from, options: o, out: &Recording{Layout: o.Layout}, warned: map[string]bool{}}
	if err := r.unnestRecord(); err != nil {
		return nil, err
	}
	r.out.Warnings = r.Warnings
	if err := invalid.First(r.readTrains(), ctx.Err()); err != nil {
		return nil, err
	}
	return r.out, r.convert(ctx)
}

func (o ReadOptions) check() error {
	switch {
	case !slices.Contains([]Layout{"", Rows, Columns, List, Blocks}, o.Layout):
		return invalid.Errorf("%.20q is not a layout: give rows, columns, list or blocks", o.Layout)
	case o.Unit != "" && numfile.Milliseconds(o.Unit) == 0:
		return invalid.Errorf("%.20q is not a unit of time: give s, ms or us", o.Unit)
	case o.SampleRate != 0 && o.Unit != "":
		return invalid.Errorf("--sample-rate says that the times count samples, and --unit that they do not: give one")
	case o.SampleRate != 0 && !(o.SampleRate >= minRate && o.SampleRate <= maxRate):
		return invalid.UnlessBetween("--sample-rate", o.SampleRate, minRate, maxRate)
	case o.picksColumns() && o.Layout != "" && o.Layout != List:
		return invalid.Errorf("--time-column, --label-column and --select are for a list, not for --layout %s", o.Layout)
	}
	return invalid.UnlessBetween("the number of trains", o.Trains, 0, mostTrains)
}

func (o ReadOptions) picksColumns() bool {
	return o.TimeColumn != "" || len(o.LabelColumns)+len(o.Select) > 0
}

func (o ReadOptions) ignoresLabels() bool {
	return len(o.LabelColumns) == 1 && strings.EqualFold(o.LabelColumns[0], "none")
}

func (r *reader) warn(format string, args ...any) { r.out.warn(format, args...) }

// warnOnce is for what many trains may have in common.
func (r *reader) warnOnce(format string, args ...any) {
	if !r.warned[format] {
		r.warned[format] = true
		r.warn(format, args...)
	}
}

func (r *reader) readTrains() (err error) {
	r.findLabelledLists()
	if lists := r.ListColumns(); lists != nil && r.timesAreBeside(lists) {
		r.SpellLists()
	} else if lists != nil {
		return r.readCells(lists)
	}
	if r.Structure == numfile.Record {
		return invalid.Errorf("the file holds no list of numbers")
	}
	if r.origin.headless {
		err = r.nameNESTColumns()
	}
	if err := invalid.First(err, r.chooseLayout()); err != nil {
		return err
	}
	if r.out.Layout == List {
		return r.readList()
	}
	read := r.readRows
	if r.out.Layout == Columns {
		read = r.readColumns
	}
	r.timeName, err = r.sharedName()
	return invalid.First(err, read())
}

func (r *reader) addTrain(label string, train []float64) {
	if label == "" {
		label = strconv.Itoa(len(r.out.Labels) + 1)
	}
	r.out.Trains, r.out.Labels = append(r.out.Trains, train), append(r.out.Labels, label)
}

// appendCell passes over an empty one.
func (r *reader) appendCell(train []float64, row, column int) ([]float64, error) {
	return r.appendValues(train, row, r.Cell(row, column))
}

func (r *reader) readRows() (err error) {
	blocks, blanks := r.out.Layout == Blocks, r.Blanks
	if !blocks && r.Rows()+len(blanks) > mostTrains {
		return tooManyTrains()
	}
	for i := r.firstRow; i <= r.Rows(); i++ {
		parted := i == r.firstRow
		for ; len(blanks) > 0 && blanks[0] <= i; blanks = blanks[1:] {
			if r.options.KeepBlank && (!blocks || parted) {
				r.addTrain("", nil)
			}
			parted = true
		}
		if i == r.Rows() {
			break
		}
		if !blocks || parted {
			r.addTrain(r.rowLabel(i), make([]float64, 0, len(r.Row(i))))
		}
		train := &r.out.Trains[len(r.out.Labels)-1]
		for j := r.firstColumn; j < len(r.Row(i)); j++ {
			if *train, err = r.appendCell(*train, i, j); err != nil {
				return err
			}
		}
	}
	if !blocks && !r.options.KeepBlank && len(r.Blanks) > 0 {
		r.warn("%s skipped: give --keep-blank if each is a trial with no spikes", counted(len(r.Blanks), "blank line was", "blank lines were"))
	}
	return nil
}

func (r *reader) rowLabel(row int) string {
	if r.firstColumn == 0 {
		return ""
	}
	return r.Text(r.Cell(row, r.firstColumn-1))
}

func (r *reader) readColumns() (err error) {
	width := max(r.Width, len(r.Header))
	if width > mostTrains {
		return tooManyTrains()
	}
	for j := r.firstColumn; j < width; j++ {
		r.addTrain(r.name(j), nil)
		r.trainNames = append(r.trainNames, r.name(j))
	}
	for i := r.firstRow; i < r.Rows(); i++ {
		for j := r.firstColumn; j < len(r.Row(i)); j++ {
			train := &r.out.Trains[j-r.firstColumn]
			if *train, err = r.appendCell(*train, i, j); err != nil {
				return err
			}
		}
	}
	return nil
}

// name is empty if there is no header.
func (r *reader) name(column int) string {
	if column < len(r.Header) {
		return r.Header[column]
	}
	return ""
}

func (r *Recording) addSilentTrains(want int) error {
	if want > 0 && want < len(r.Labels) {
		return invalid.Errorf("the file has %d trains, more than --trains %d", len(r.Labels), want)
	}
	for len(r.Labels) < want {
		r.Trains, r.Labels = append(r.Trains, nil), append(r.Labels, "silent")
	}
	return nil
}

// convert turns the numbers into rising times in ms.
func (r *reader) convert(ctx context.Context) error {
	clocks, err := r.clocks()
	if err != nil {
		return err
	}
	if r.out.Unit = clocks[0].length(); r.converted != (clock{}) {
		clocks[0] = clock{}
	}
	if r.out.Unit == 0 && r.origin.name == phyTimes && Count(r.out.Trains) > 0 && r.allWhole() {
		r.warn("the whole numbers were read as ms, though Kilosort's %s counts samples: "+
			"give --sample-rate HZ, or --unit", phyTimes)
	}
	var unsorted, repeated int
	for i, train := range r.out.Trains {
		if r.options.Intervals && len(train) > 0 {
			if slices.Min(train) < 0 {
				return invalid.Errorf("train %.40s has an interval of %g: intervals cannot be negative", r.out.Labels[i], slices.Min(train))
			}
			train = runningSum(train)
		} else if !slices.IsSorted(train) {
			if unsorted++; ctx.Err() != nil {
				return ctx.Err()
			}
			slices.Sort(train)
		}
		for k, t := range train {
			if train[k] = clocks[min(i, len(clocks)-1)].milliseconds(t); k > 0 && train[k] == train[k-1] {
				repeated++
			}
		}
		r.out.Trains[i] = train
	}
	r.warnOfOrder(unsorted, repeated)
	return nil
}

// warnOfOrder takes the number of trains that had to be sorted, and of spikes at the time of another.
func (r *reader) warnOfOrder(unsorted, repeated int) {
	namesIntervals := slices.ContainsFunc(numfile.Words(r.timeName), func(w string) bool { return slices.Contains([]string{"isi", "isis", "interval", "intervals"}, w) })
	switch {
	case namesIntervals && !r.options.Intervals:
		r.warn("%.40q was read as times of spikes: give --intervals if it holds the times between them", r.timeName)
	case unsorted > 0 && !r.options.ignoresLabels() && !r.origin.isThread:
		r.warn("the times of %s sorted: give --intervals if they are times between spikes, or --layout if they belong to other trains",
			counted(unsorted, "train were", "trains were"))
	}
	if repeated > 0 && !r.options.ignoresLabels() {
		r.warn("%s the time of another in the same train, and gave intervals of 0: pad short trains with NaN, not 0, or check --layout",
			counted(repeated, "spike has", "spikes have"))
	}
}

func runningSum(intervals []float64) []float64 {
	times := make([]float64, len(intervals)+1)
	for i, interval := range intervals {
		times[i+1] = times[i] + interval
	}
	return times
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}

func tooManyTrains() error {
	return invalid.Errorf("the file has more than the limit of %d trains: check --layout", mostTrains)
}
