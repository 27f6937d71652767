package spiketrain

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

const (
	// minBins is more even times than a list of spikes has by chance.
	minBins = 20
	// binRounding is the share of a bin by which its printed time may be off.
	binRounding = 0.2
)

// binColumns are those that count the spikes at each tick of an even clock, as Spike2's spreadsheets do.
// There are none if the lines are spikes.
func (r *reader) binColumns(times int) []int {
	rows := r.Rows() - r.firstRow
	if rows < minBins || r.options.LabelColumns != nil || len(r.options.Select) > 0 || r.options.Intervals {
		return nil
	}
	start := r.Cell(r.firstRow, times)
	step := (r.Cell(r.Rows()-1, times) - start) / float64(rows-1)
	if !r.everyRow(func(i int) bool {
		return math.Abs(r.Cell(i, times)-start-float64(i-r.firstRow)*step) < binRounding*step
	}) {
		return nil
	}
	var fires bool
	columns := slices.DeleteFunc(r.dataColumns(), func(j int) bool {
		filled := 0
		areCounts := j != times && !isLabelName(r.name(j)) && r.everyRow(func(i int) bool {
			if r.Cell(i, j) > 0 {
				filled++
			}
			return isWhole(r.Cell(i, j)) && r.Cell(i, j) >= 0
		})
		areCounts = areCounts && 2*filled < rows
		fires = fires || areCounts && filled > 0
		return !areCounts
	})
	if !fires {
		return nil
	}
	return columns
}

// readBins puts each spike at the time of its bin.
func (r *reader) readBins(times int, columns []int) (err error) {
	const otherwise = "give --label-column, with none or a column, if each line is a spike"
	for _, j := range columns {
		var train []float64
		for i := r.firstRow; i < r.Rows() && err == nil; i++ {
			if count := r.Cell(i, j); count > 1 {
				return invalid.Errorf("%s: the times are even, as those of bins are, and column %d counts %g spikes "+
					"in one: save the times of the spikes, or %s", r.Place(i), j+1, count, otherwise)
			} else if count == 1 {
				train, err = r.appendCell(train, i, times)
			}
		}
		r.addTrain(r.name(j), train)
	}
	r.timeName, r.out.Layout = r.name(times), Columns
	r.warn("the times are even, so each column of 0 and 1 was read as the bins of a train: %s", otherwise)
	for _, j := range r.dataColumns() {
		if j != times && !slices.Contains(columns, j) && len(r.out.Warnings) < maxWarnings {
			r.warn("column %d %.40q was not used", j+1, r.name(j))
		}
	}
	return err
}
