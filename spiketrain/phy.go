package spiketrain

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

const (
	phyTimes  = "spike_times.npy"
	phyParams = "params.py"
	// The limits of params.py and of a table of clusters are hundreds of times their usual sizes.
	maxParamsBytes, maxClusterTableBytes = 1 << 20, 64 << 20
)

// A sorting is the files of a folder that Kilosort or Phy wrote. All but times may be empty.
type sorting struct {
	times, clusters, params string
	tables                  []string
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// namesIn lists the files of a folder whose names match, in order.
func namesIn(folder string, pattern *regexp.Regexp) (paths []string) {
	entries, _ := os.ReadDir(folder) // a folder that cannot be listed has none
	for _, entry := range entries {
		if path := filepath.Join(folder, entry.Name()); pattern.MatchString(entry.Name()) && isFile(path) {
			paths = append(paths, path)
		}
	}
	return paths
}

var clusterTable = regexp.MustCompile(`^cluster_(.+\.tsv|groups?\.csv)$`)

// findSorting takes a folder, its spike_times.npy or its params.py.
func findSorting(path string) (s sorting, ok bool) {
	folder, name := path, filepath.Base(path)
	if isFile(path) {
		if folder = filepath.Dir(path); name != phyTimes && name != phyParams {
			return s, false
		}
	}
	first := func(names ...string) string {
		at := slices.IndexFunc(names, func(name string) bool { return isFile(filepath.Join(folder, name)) })
		if at >= 0 {
			return filepath.Join(folder, names[at])
		}
		return ""
	}
	// Phy keeps the merges and splits in spike_clusters.npy, which starts as a copy of the templates.
	s = sorting{
		times: first(phyTimes), clusters: first("spike_clusters.npy", "spike_templates.npy"), params: first(phyParams),
	}
	if s.times == "" || s.clusters+s.params == "" && folder != path {
		return s, false
	}
	s.tables = namesIn(folder, clusterTable)
	return s, true
}

func (s sorting) files() []string {
	return slices.DeleteFunc(append([]string{s.times, s.clusters, s.params}, s.tables...), func(path string) bool {
		return path == ""
	})
}

func (s sorting) read(ctx context.Context, o ReadOptions) (*Recording, error) {
	if o.Intervals || o.TimeColumn != "" || o.Layout != "" && o.Layout != List ||
		o.LabelColumns != nil && !o.ignoresLabels() {
		return nil, invalid.Errorf("%s is Kilosort's or Phy's, whose layout is fixed: "+
			"leave out --intervals, --layout, --time-column and any --label-column but none", s.times)
	}
	out := &Recording{Layout: List}
	c, err := s.clock(o, out)
	if err != nil {
		return nil, err
	}
	byCluster, err := s.readSpikes(ctx, c, out)
	if err != nil {
		return nil, err
	}
	ids := slices.Sorted(maps.Keys(byCluster))
	if ids, err = s.selectClusters(ids, o.Select, out); err != nil {
		return nil, err
	}
	var repeated int
	for _, id := range ids {
		train := *byCluster[id]
		if !slices.IsSorted(train) {
			slices.Sort(train)
		}
		for k := 1; k < len(train); k++ {
			if train[k] == train[k-1] {
				repeated++
			}
		}
		out.Trains, out.Labels = append(out.Trains, train), append(out.Labels, clusterLabel(id))
	}
	if repeated > 0 {
		out.warn("%s the time of another in the same cluster, and gave intervals of 0",
			counted(repeated, "spike has", "spikes have"))
	}
	if out.Unit = c.length(); o.ignoresLabels() {
		out.Trains, out.Labels = [][]float64{Pool(out.Trains)}, []string{"1"}
	}
	return out, ctx.Err()
}

func clusterLabel(id float64) string { return strconv.FormatFloat(id, 'f', -1, 64) }

func (s sorting) clock(o ReadOptions, out *Recording) (clock, error) {
	var stated float64
	var err error
	if s.params != "" {
		stated, err = numfile.Open(s.params, readSampleRate)
	}
	switch given := o.clock(); {
	case given != clock{}:
		if stated > 0 && given.rate != stated {
			out.warn("%s was used, though %s gives a sample rate of %.10g Hz", o.clockFlag(), phyParams, stated)
		}
		return given, nil
	case s.params == "":
		return clock{}, invalid.Errorf("%s counts samples, and has no %s beside it to say how many make a second: "+
			"give --sample-rate HZ, or --unit if it holds times", s.times, phyParams)
	}
	return clock{rate: stated}, err
}

var (
	pythonProse    = regexp.MustCompile(`(?s)""".*?"""|'''.*?'''`)
	rateAssignment = regexp.MustCompile(`(?m)(^[ \t]*|;[ \t]*)sample_rate[ \t]*(?::[ \t]*\w+[ \t]*)?` +
		`([-+*/]*=)([^#;\n]*)`)
	pythonCast    = regexp.MustCompile(`^(?:(?:np|numpy)\.)?float\d*\((.*)\)$`)
	pythonComment = regexp.MustCompile(`(?m)^[ \t]*#.*$`)
)

// readSampleRate reads params.py as data, and takes only a plain number. The last assignment counts, as in Python.
func readSampleRate(file io.Reader) (float64, error) {
	text, err := textfile.Read(file, maxParamsBytes)
	if err != nil {
		return 0, err
	}
	found := rateAssignment.FindAllSubmatch(pythonProse.ReplaceAll(pythonComment.ReplaceAll(text, nil), nil), -1)
	if found == nil {
		return 0, invalid.Errorf("it has no sample_rate: give --sample-rate HZ")
	}
	last := found[len(found)-1]
	written := strings.TrimSpace(string(last[3]))
	number := strings.Trim(pythonCast.ReplaceAllString(written, "$1"), `'" `)
	rate, err := strconv.ParseFloat(strings.ReplaceAll(number, "_", ""), 64)
	conditional := len(found) > 1 && len(last[1]) > 0 && last[1][0] != ';'
	if err != nil || string(last[2]) != "=" || conditional || !(rate >= minRate && rate <= maxRate) {
		return 0, invalid.Errorf("its sample_rate, %.40q, is not set plainly to a positive number, "+
			"and the file is never run: give --sample-rate HZ", written)
	}
	return rate, nil
}

// readSpikes counts each cluster's spikes first, so that it takes no more memory than they need.
func (s sorting) readSpikes(ctx context.Context, c clock, out *Recording) (map[float64]*[]float64, error) {
	open := func(path string) (*numfile.Array, error) {
		a, err := numfile.Open(path, func(r io.Reader) (*numfile.Array, error) { return numfile.ReadVector(ctx, r) })
		if err == nil && a.Warnings != nil {
			out.warn("%s: %s", path, a.Warnings[0])
		}
		return a, err
	}
	times, err := open(s.times)
	if err != nil {
		return nil, err
	}
	clusterOf := func(int) float64 { return 0 }
	if s.clusters == "" {
		out.warn("there is no spike_clusters.npy or spike_templates.npy, so all spikes are one train")
	} else {
		clusters, err := open(s.clusters)
		if err != nil {
			return nil, err
		}
		if clusterOf = clusters.At; clusters.Len() != times.Len() {
			return nil, invalid.Errorf("%s has %d spikes and %s has %d: take both from the same sorting",
				s.times, times.Len(), s.clusters, clusters.Len())
		}
	}
	trains, err := allocateClusters(ctx, times.Len(), clusterOf)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.clusters, err)
	}
	var fractional bool
	for i := range times.Len() {
		t := times.At(i)
		if !(math.Abs(t) <= 1e100) || i%(1<<20) == 0 && ctx.Err() != nil {
			return nil, invalid.First(ctx.Err(), invalid.Errorf("%s: spike %d has the time %g: correct it",
				s.times, i+1, t))
		}
		train := trains[clusterOf(i)]
		*train, fractional = append(*train, c.milliseconds(t)), fractional || !isWhole(t)
	}
	if fractional && c.rate > 0 {
		out.warn("%s was read as samples, though they are not whole: give --unit s if they are seconds", s.times)
	}
	return trains, nil
}

func allocateClusters(ctx context.Context, spikes int, clusterOf func(int) float64) (map[float64]*[]float64, error) {
	counts := map[float64]int{}
	for i := range spikes {
		id := clusterOf(i)
		if !isWhole(id) || i%(1<<20) == 0 && ctx.Err() != nil {
			return nil, invalid.First(ctx.Err(),
				invalid.Errorf("spike %d has the cluster %g, which is not a whole number", i+1, id))
		}
		if counts[id]++; len(counts) > mostTrains {
			return nil, tooManyTrains()
		}
	}
	trains := make(map[float64]*[]float64, len(counts))
	for id, count := range counts {
		trains[id] = new(make([]float64, 0, count))
	}
	return trains, nil
}
