package spiketrain

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"io"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// NEST names a file by its recorder's label and number, and by the thread that wrote it.
var nestName = regexp.MustCompile(`^(.*-\d+)-\d+\.(dat|txt|csv|tsv|gdf|spikes)(?:\.gz)?$`)

// A nestFile is what a name and a header say of a file that NEST may have written.
type nestFile struct {
	// recorder is the same for the files of all its threads, and empty if the file is not NEST's.
	recorder string
	// NEST 2 wrote no header. A multimeter's file has senders and times too, but they are not spikes.
	headless, isMeter bool
}

func describeNEST(path string) nestFile {
	match := nestName.FindStringSubmatch(filepath.Base(path))
	if match == nil || !isFile(path) {
		return nestFile{}
	}
	recorder := filepath.Join(filepath.Dir(path), match[1])
	columns, _ := numfile.Open(path, firstCells) // any error comes again when it is read
	switch {
	case len(columns) > 0 && columns[0] == "sender":
		isSampled := func(name string) bool { return !numfile.NamesTime(name) }
		return nestFile{recorder: recorder, isMeter: slices.ContainsFunc(columns[1:], isSampled)}
	case match[2] == "gdf" || match[2] == "spikes":
		return nestFile{recorder: recorder, headless: true}
	}
	return nestFile{}
}

// firstCells are those of the first line that is no comment.
func firstCells(file io.Reader) ([]string, error) {
	const headerBytes = 4096
	head := bufio.NewReader(file)
	var text io.Reader = head
	if mark, _ := head.Peek(2); string(mark) == "\x1f\x8b" {
		unpacked, err := gzip.NewReader(head)
		if err != nil {
			return nil, err
		}
		text = unpacked
	}
	start, err := textfile.Read(io.LimitReader(text, headerBytes), headerBytes)
	for line := range strings.Lines(string(start)) {
		if cells := strings.Fields(line); len(cells) > 0 && !strings.HasPrefix(cells[0], "#") {
			return cells, nil
		}
	}
	return nil, err
}

// nestFiles lists those of a folder's spike recorders.
func nestFiles(folder string) []string {
	return slices.DeleteFunc(namesIn(folder, nestName), func(path string) bool {
		file := describeNEST(path)
		return file.recorder == "" || file.isMeter
	})
}

// nameNESTColumns gives a file of NEST 2 the header of NEST 3.
func (r *reader) nameNESTColumns() error {
	if r.Header != nil || r.Rows() == 0 || r.options.TimeColumn != "" || r.options.Layout != "" {
		return nil
	}
	if r.Width != 2 {
		return invalid.Errorf("NEST's file has %d columns, not a sender and a time: "+
			"give --time-column and --label-column", r.Width)
	}
	r.Header = []string{"sender", "time_ms"}
	return nil
}

// offsetColumn finds NEST's time_offset, the ms by which a spike came before the end of its step. It may return -1.
func (r *reader) offsetColumn(times int) int {
	if !slices.Equal(numfile.Words(r.name(times)), []string{"time", "step"}) {
		return -1
	}
	return slices.IndexFunc(r.Header, func(name string) bool { return hasWord(name, "offset") })
}

// takeOffOffsets leaves times in steps, with fractions.
func (r *reader) takeOffOffsets(times, offsets int) error {
	c, err := r.clockOf(r.name(times))
	if err != nil {
		return err
	}
	if r.converted = c; c.rate == 0 {
		return invalid.Errorf("time_step counts steps, which --unit does not fit: " +
			"give the steps in a second as --sample-rate")
	}
	for i := r.firstRow; i < r.Rows(); i++ {
		steps, stepsErr := r.Number(i, times)
		offset, err := r.Number(i, offsets)
		if err := invalid.First(stepsErr, err); err != nil {
			return err
		}
		if step := c.length(); offset > step*(1+1e-6)+nestRounding {
			return invalid.Errorf("%s: the offset of %g ms is longer than a step of %g ms: check --sample-rate",
				r.Place(i), offset, step)
		}
		if times < len(r.Row(i)) {
			r.Row(i)[times] = c.milliseconds(steps) - offset
		}
	}
	return nil
}

// nestRounding is how far NEST's three decimals may move an offset.
const nestRounding = 5e-4

// joinThreads makes one train of each sender's spikes in the files of one recorder.
func joinThreads(threads []*Recording) *Recording {
	joined, parts := &Recording{Layout: List}, map[string][][]float64{}
	for _, thread := range threads {
		for i, label := range thread.Labels {
			parts[label] = append(parts[label], thread.Trains[i])
		}
		joined.Unit = cmp.Or(joined.Unit, thread.Unit)
	}
	joined.Labels = slices.SortedFunc(maps.Keys(parts), compareNumbered)
	for _, label := range joined.Labels {
		joined.Trains = append(joined.Trains, Pool(parts[label]))
	}
	return joined
}

// compareNumbered puts 9 before 10.
func compareNumbered(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) }

// warnOfSilentSenders looks for gaps once all threads are in, since each has only some of the senders.
func (r *Recording) warnOfSilentSenders() {
	if len(r.Labels) == 0 {
		return
	}
	first, firstErr := strconv.ParseFloat(r.Labels[0], 64)
	last, err := strconv.ParseFloat(r.Labels[len(r.Labels)-1], 64)
	if firstErr == nil && err == nil {
		r.warnOfGaps(first, last)
	}
}
