package spiketrain

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

func npy[T any](code, shape string, values ...T) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }\n", code, shape)
	data, _ := binary.Append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), binary.LittleEndian, []byte(header))
	data, _ = binary.Append(data, binary.LittleEndian, values)
	return string(data)
}

func vector(values ...float64) string { return npy("<f8", fmt.Sprint(len(values), ","), values...) }

// npz takes names and arrays in turn.
func npz(members ...string) string {
	var buffer bytes.Buffer
	w := zip.NewWriter(&buffer)
	for i := 0; i < len(members); i += 2 {
		member, _ := w.Create(members[i] + ".npy")
		_, _ = io.WriteString(member, members[i+1])
	}
	_ = w.Close()
	return buffer.String()
}

func selecting(column string, texts ...string) ReadOptions {
	return ReadOptions{Select: map[string][]string{column: texts}}
}

var noLabels = ReadOptions{LabelColumns: []string{"none"}}

const nestSteps = "# NEST version: 3.8.0\nsender\ttime_step\ttime_offset\n1\t100\t0.020\n1\t300\t0.050\n2\t450\t0.000\n"

var recordings = []fileCase{
	// Units.
	{text: "unit,timeSec\n1,2\n1,5\n", want: "[[2000 5000]]"},
	{text: "time (min)\n0.5\n", want: "[[30000]]"},
	{text: "cell_1_s,cell_2_ms\n0.0105,12\n0.02,25.5\n0.031,\n", want: two},
	{text: "cell 1 (s),cell 2\n0.0105,0.012\n0.02,0.0255\n0.031,\n", want: two, says: "names no unit"},
	{text: "trial,t1_s,t2_s,t3_s\n1,0.0105,0.02,0.031\n2,0.012,0.0255,\n", want: two},
	{text: "# spike times in seconds\n0.0105 0.02 0.031\n0.012 0.0255\n", want: two, says: "--unit"},
	{text: "# stimulus time (s): 2\n# duration of the times (s)\n10.5 20 31\n12 25.5\n", want: two},
	{text: "time,unit\n0.5,s\n1,s\n", want: "[[500 1000]]"},
	{text: "0.5 s\n1 s\n", want: "[[500 1000]]"},
	{text: "time (a.u.)\n1\n", want: "[[1]]", says: "not a known unit"},
	{text: "cluster,time (samples)\n0,3000\n", says: "--sample-rate"},
	{text: "# spike times in samples\n3000 6000 9000\n", says: "--sample-rate"},
	{text: "sample_index,unit_index,segment_index\n30,0,0\n60,0,0\n", says: "--sample-rate"},
	{text: "cluster,time (samples)\n0,3000\n", options: ReadOptions{SampleRate: 30000}, want: "[[100]]"},
	{text: "cluster,time_samples,time_s\n0,3000,0.1\n", want: "[[100]]", says: "not used"},
	{text: "time (samples)\n3\n", options: ReadOptions{Unit: "s"}, want: "[[3000]]", says: "header says"},
	{text: "3\n", options: ReadOptions{Unit: "s", SampleRate: 1}, says: "give one"},
	{text: nestSteps, says: "resolution"},
	{text: nestSteps, options: ReadOptions{TimeColumn: "time_step"}, says: "resolution"},
	{text: nestSteps, options: ReadOptions{SampleRate: 10000}, want: "[[9.98 29.95] [45]]"},
	{text: nestSteps, options: ReadOptions{SampleRate: 100000}, says: "longer than a step"},
	{text: "trial,onset_sec,size\n1,0.5,3\n1,1,4\n", want: "[[500 1000]]", says: "not used"},
	// Labels.
	{text: "10 1\n20 0\n35 1\n", options: ReadOptions{TimeColumn: "1"}, want: "[[20] [10 35]]", says: "--label-column none"},
	{text: "code,time\n1,10\n0,20\n", want: "[[20] [10]]", says: "--label-column none"},
	{text: "unit,time\n1,20\n0,10\n", options: noLabels, want: "[[10 20]]"},
	{text: "unit,t\nNoé,1\nNoe\u0301,2\nb,3\n", options: selecting("unit", "Noe\u0301"), want: "[[1 2]]"},
	{text: "unit\n1\n2\n", want: "[[1 2]]", says: "named as labels"},
	{text: "1A\nsender i", want: "[]"},
	// Lists in cells.
	{text: "id,spike_times\n0,\"[10.5, 20, 31]\"\n0,\"[12, 25.5]\"\n", want: two},
	{text: "id,spike_times_s,waveform\n0,[0.0105 0.02 0.031],[1 2]\n1,[0.012 0.0255],[1 2]\n", want: two},
	{text: "id,quality,times\n0,good,[1 2]\n1,mua,[3]\n2,good,[]\n", options: selecting("quality", "good"), want: "[[1 2] []]"},
	{text: "id,times\n0,[1 4]\n1,[3]\n", options: noLabels, want: "[[1 3 4]]"},
	{text: "unit,trial 1,trial 2\na,[10.5 20 31],[12 25.5]\n", want: two},
	{text: "id,onsets,offsets\n0,[1 2],[3 4]\n", says: "--time-column"},
	{text: "id,times\n0,[1 2]\n1,[3 x]\n", says: `line 3: "x"`},
	{text: "id,times\n0,\n1,\n2,[1 2]\n", want: "[[] [] [1 2]]"},
	{text: "unit,time\n\"(1, 2)\",1\n\"(1, 2)\",4\n\"(2, 2)\",5\n", want: "[[1 4] [5]]"},
	{text: "unit,time,waveform\n1,1,[1 2]\n1,4,[3 4]\n", want: "[[1 4]]", says: "not used"},
	// JSON and .npz.
	{text: `{"times": [1, 4], "time_unit": "beats"}`, want: "[[1 4]]", says: "not a known unit"},
	{text: "[[10.5, 20, 31], [12, 25.5]]", want: two},
	{text: "[[0, 1, 2], [], [0.5]]", want: "[[0 1 2] [] [0.5]]"},
	{text: "[[[10.5, 20, 31]], [[12, 25.5]]]", want: two},
	{text: "[[1, 3], [1, 3], [1, 3]]", want: "[[1 3] [1 3] [1 3]]", says: "two spikes"},
	{text: "# intervals in seconds\n1 2\n", options: ReadOptions{Intervals: true}, want: "[[0 1000 3000]]", says: "--unit"},
	{text: "[1, 2.5]", want: "[[1 2.5]]"},
	{text: "[[1, 10.5], [2, 12], [1, 20], [2, 25.5], [1, 31]]", want: two, says: "--layout rows"},
	{text: `{"unit": "s", "trains": [[0.0105, 0.02, 0.031], [0.012, 0.0255]]}`, want: two},
	{text: `{"spike_times_s": {"7": [0.0105, 0.02, 0.031], "9": [0.012, 0.0255]}}`, want: two},
	{text: `{"senders": [1, 2, 1, 2, 1], "times": [10.5, 12, 20, 25.5, 31]}`, want: two},
	{text: `{"a": {"times": [10.5, 20, 31], "depth": 1}, "b": {"times": [12, 25.5], "depth": 2}}`, want: two},
	{text: `{"cell_1": [1, 2], "cell_2": 3, "duration": 10}`, want: "[[1 2] [3]]", says: "not a list"},
	{text: `{"spike_times": [1, 2], "stimulus_times": [5]}`, want: "[[1 2]]"},
	{text: `{"spikes": [1, 2], "onsets": [5]}`, want: "[[1 2] [5]]", says: "--time-column"},
	{text: `{"duration": 5}`, says: "no list"},
	{text: npz("arr_0", vector(10.5, 20, 31), "arr_1", vector(12, 25.5)), want: two},
	{text: npz("i", vector(0, 1, 0, 1, 0), "t_us", vector(10500, 12000, 20000, 25500, 31000)), want: two},
	{text: npz("times_s", npy("<f8", "2, 3", 0.0105, 0.02, 0.031, 0.012, 0.0255, math.NaN())), want: two},
	{text: npz("spike_samples", vector(30, 60), "fs", npy("<f8", "", 3e4)), want: "[[1 2]]"},
	{text: npz("spike_times", vector(30, 60), "sample_rate", vector(3e4)), want: "[[1 2]]", says: "read as samples"},
}

func TestRecordings(t *testing.T) { checkFiles(t, recordings) }

// A folder has the contents of each path.
type folder map[string]string

func (f folder) write(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range f {
		path := filepath.Join(dir, name)
		if err := invalid.First(os.MkdirAll(filepath.Dir(path), 0o750), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// phy takes changes as names and contents in turn. An empty one takes the file away.
func phy(changes ...string) folder {
	f := folder{
		"spike_times.npy":     npy[uint64]("<u8", "5, 1", 3000, 4500, 6000, 7500, 30),
		"spike_clusters.npy":  npy[int32]("<i4", "5,", 10, 9, 10, 9, 4),
		"spike_templates.npy": npy[uint32]("<u4", "5, 1", 0, 0, 0, 0, 1),
		"params.py":           "dat_path = 'a.bin'\n# sample_rate = 1\nsample_rate = 30_000.  # Hz\nraise SystemExit\n",
		"cluster_group.tsv":   "cluster_id\tgroup\r\n10\tgood\r\n9\tmua\r\n",
		"cluster_KSLabel.tsv": "cluster_id\tKSLabel\n4\tgood\n9\tgood\n10\tmua\n",
	}
	for i := 0; i < len(changes); i += 2 {
		if f[changes[i]] = changes[i+1]; changes[i+1] == "" {
			delete(f, changes[i])
		}
	}
	return f
}

func TestFoldersAndSeveralFiles(t *testing.T) {
	const clusters, header = "[4 9 10] [[1] [150 250] [100 200]]", "# NEST version: 3.8.0\nsender\ttime_ms\n"
	nest := folder{
		"ex-3-0.dat": header + "2\t10\n2\t30\n", "ex-3-1.dat": header + "1\t15\n1\t45\n", "ex-3-2.dat": header,
		"in-4-0.dat": header + "3\t5\n", "voltmeter-5-0.dat": "sender\ttime_ms\tV_m\n1\t1\t-70\n",
	}
	const senders = "[1 2 3] [[15 45] [10 30] [5]]"
	for _, c := range []struct {
		files folder
		// paths is a pattern within the folder.
		paths      string
		options    ReadOptions
		want, says string
	}{
		{files: phy(), want: clusters},
		{files: phy(), paths: "spike_times.npy", want: clusters},
		{files: phy(), paths: "params.py", want: clusters},
		{files: phy("spike_templates.npy", ""), paths: "*", want: clusters},
		{files: phy("spike_clusters.npy", ""), want: "[0 1] [[100 150 200 250] [1]]"},
		{files: phy(), options: noLabels, want: "[1] [[1 100 150 200 250]]"},
		{files: phy(), options: selecting("group", "good"), want: "[10] [[100 200]]"},
		{files: phy(), options: selecting("group", "mua", "unsorted"), want: "[4 9] [[1] [150 250]]"},
		{files: phy(), options: selecting("KSLabel", "mua"), want: "[10] [[100 200]]"},
		{files: phy(), options: selecting("cluster", "4", "5"), want: "[4] [[1]]", says: "no cluster has cluster=5"},
		{files: phy(), options: selecting("group", "god"), says: `"good" "mua" "unsorted"`},
		{files: phy(), options: selecting("depth", "1"), says: "kslabel"},
		{files: phy("cluster_group.tsv", ""), options: selecting("group", "mua"), want: "[10] [[100 200]]"},
		{files: phy("cluster_group.tsv", "cluster_id\tKSLabel\n4\tmua\n"), options: selecting("group", "mua"), want: "[4] [[1]]"},
		{files: phy("cluster_info.tsv", "id\tgroup\n9\tgood\n"), options: selecting("group", "good"), want: "[10] [[100 200]]"},
		{files: phy("cluster_group.tsv", "cluster_id\tgroup\n4\tnoise\n"), want: clusters, says: "--select group=good"},
		{files: phy("params.py", ""), says: "--sample-rate"},
		{files: phy("params.py", ""), options: ReadOptions{SampleRate: 3e4}, want: clusters},
		{files: phy("params.py", "sample_rate = 25e3"), options: ReadOptions{SampleRate: 3e4}, want: clusters, says: "25000"},
		{files: phy("params.py", "sample_rate = 30*1000"), says: "never run"},
		{files: phy("params.py", "sample_rate = 6e4\nsample_rate /= 2"), says: "never run"},
		{files: phy("spike_clusters.npy", vector(1, 2)), says: "same sorting"},
		{files: phy("spike_clusters.npy", vector(1, 2, 3, 4, 0.5)), says: "whole number"},
		{files: folder{"spike_times.npy": vector(30, 60)}, paths: "*", want: "[1] [[30 60]]", says: "--sample-rate"},

		{files: nest, want: senders},
		{files: nest, paths: "*", want: senders, says: "multimeter"},
		{files: nest, options: selecting("sender", "1"), want: "[1] [[15 45]]"},
		{files: folder{"a-1-0.gdf": "2\t10\t\n", "a-1-1.gdf": "2\t5\t\n1\t7\t\n", "a-1-2.gdf": ""}, want: "[1 2] [[7] [5 10]]"},
		{files: folder{"a-1-0.dat": header + "1\t1\n", "b-1-0.dat": header + "1\t2\n"}, want: "[a-1 1 b-1 1] [[1] [2]]", says: "several"},

		{files: folder{"a": "1\n2\n", "b": "3 4 5\n6\n"}, paths: "*", want: "[a b 1 b 2] [[1 2] [3 4 5] [6]]"},
		{files: folder{"x/a": "1\n", "y/a": ""}, paths: "*/a", want: "[x/a y/a] [[1] []]", says: "silent"},
		{files: folder{"a": "t_s\n1\n", "b": "t\n1\n"}, paths: "*", want: "[a b] [[1000] [1]]", says: "names no unit"},
		{files: folder{"a": "1\n", "b": "2\n"}, paths: "*", options: ReadOptions{Trains: 3}, want: "[a b silent] [[1] [2] []]"},
		{files: folder{"a": "1\n", "b": "1\nx\n2\n"}, paths: "*", says: "b: line 2"},
		{files: folder{"a": "1\n"}, says: "name its files"},
	} {
		paths, _ := filepath.Glob(filepath.Join(c.files.write(t), c.paths))
		r, err := Load(t.Context(), paths, c.options)
		switch {
		case c.want == "":
			if !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), c.says) {
				t.Errorf("want a refusal with %q, got %+v (%v)", c.says, r, err)
			}
		case err != nil || fmt.Sprint(r.Labels, r.Trains) != c.want || (c.says == "") != (r.Warnings == nil) ||
			!strings.Contains(fmt.Sprint(r.Warnings), c.says):
			t.Errorf("want %s and %q, got %+v (%v)", c.want, c.says, r, err)
		}
	}
}

func FuzzSorting(f *testing.F) {
	seed := phy()
	f.Add(seed[phyTimes], seed["spike_clusters.npy"], seed[phyParams], seed["cluster_group.tsv"], true)
	f.Fuzz(func(t *testing.T, times, clusters, params, groups string, selects bool) {
		dir := folder{phyTimes: times, "spike_clusters.npy": clusters, phyParams: params, "cluster_group.tsv": groups}.write(t)
		var o ReadOptions
		if selects {
			o = selecting("group", "good")
		}
		r, err := Load(t.Context(), []string{dir}, o)
		checkFuzzed(t, r, err)
	})
}

func FuzzThreads(f *testing.F) {
	f.Add(nestSteps, "1\t2.5\t\n")
	f.Fuzz(func(t *testing.T, first, second string) {
		dir := folder{"a-1-0.dat": first, "a-1-1.gdf": second}.write(t)
		r, err := Load(t.Context(), []string{dir}, ReadOptions{SampleRate: 1e4})
		checkFuzzed(t, r, err)
	})
}

func checkFuzzed(t *testing.T, r *Recording, err error) {
	t.Helper()
	if err != nil {
		if !errors.Is(err, invalid.Err) {
			t.Fatal(err)
		}
		return
	}
	for _, train := range r.Trains {
		isInfinite := func(t float64) bool { return math.IsNaN(t) || math.IsInf(t, 0) }
		if !slices.IsSorted(train) || slices.ContainsFunc(train, isInfinite) || len(r.Labels) != len(r.Trains) {
			t.Fatalf("got %+v", r)
		}
	}
	e := FindEvents(r.Trains, Extent(r.Trains).Duration())
	if e.R < 0 || e.R > 1 || CV(r.Trains).Value < 0 || LV(r.Trains).Value > 3+1e-9 {
		t.Fatalf("the measures of %v are out of range", r.Trains)
	}
}
