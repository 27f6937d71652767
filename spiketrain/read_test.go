package spiketrain

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

const two = "[[10.5 20 31] [12 25.5]]"

type fileCase struct {
	text    string
	options ReadOptions
	// want is the trains, or empty for a refusal; says is part of the first warning or of the error.
	want, says string
}

var files = []fileCase{
	{text: "10.5 20 31\n12 25.5\n", want: two},
	{text: "# a\n10.5,20,31\n12,25.5,NaN\n", want: two},
	{text: "Spike times of two trials\n10.5 20 31\n12 25.5\n", want: two},
	{text: "Spike times, first cell, second day\n10.5,20,31\n12,25.5\n", want: two, says: "--layout"},
	{text: "0,1,2\n10.5,20,31\n12,25.5,\n", want: two, says: "number the columns"},
	{text: "Smith's\n1\n2\n", want: "[[1 2]]"},
	{text: "Spike times in s\n1\n2\n", want: "[[1000 2000]]"},
	{text: "0 1 0 1 0\n10.5 12 20 25.5 31\n", want: two, says: "two columns"},
	{text: "cell A,cell B\n10.5,12\n20,25.5\n31,\n", want: two},
	{text: "trial_1_time,trial_2_time\n10.5,12\n20,25.5\n31,\n", want: two},
	{text: "spike_train\n1.5\n2.5\n", want: "[[1.5 2.5]]"},
	{text: "10,5;20;31\r\n12;25,5;\r\n", want: two},
	{text: "first 10.5 20 31\nsecond 12 25.5\n", want: two},
	{text: "trial,t1,t2,t3\n1,10.5,20,31\n2,12,25.5,\n", want: two},
	{text: ",0,1,2\n0,10.5,20,31\n1,12,25.5,\n", want: two},
	{text: "Unit 1 (s),Unit 2 (s)\n0.0105,0.012\n0.02,0.0255\n0.031,\n", want: two},
	{text: "unit,time\n10,12\n9,10.5\n9,20\n10,25.5\n9,31\n", want: two},
	{text: "# NEST\nsender\ttime_ms\n1\t10.5\n2\t12\n1\t20\n2\t25.5\n1\t31\n", want: two},
	{text: "# t_us i\n10500 0\n12000 1\n20000 0\n25500 1\n31000 0\n", want: two},
	{text: "time,population,unit\n10.5,E,0\n12,I,0\n20,E,0\n25.5,I,0\n31,E,0\n", want: two},
	{text: ",cluster,spikes\n0,1.1,10.5\n1,1.10,12\n2,1.1,20\n3,1.10,25.5\n4,1.1,31\n", want: two},
	{text: "1 10.5\n2 12\n1 20\n2 25.5\n1 31\n", want: two, says: "--time-column 2"},
	{text: "1 10.5\n2 12\n1 20\n2 25.5\n1 31\n", options: ReadOptions{TimeColumn: "2"}, want: two},
	{text: "20 10.5 31\n12 25.5\n", want: two, says: "sorted"},
	{text: "10.5,12\n20,25.5\n31,\n", options: ReadOptions{Layout: Columns}, want: two},
	{text: "10.5\n20\n31\n\n\n12\n25.5\n", options: ReadOptions{Layout: Blocks}, want: two},
	{text: "10.5 20 31\n\n12 25.5\n", want: two, says: "--keep-blank"},
	{text: "1 2 3\n\n4\n\n", options: ReadOptions{KeepBlank: true}, want: "[[1 2 3] [] [4] []]"},
	{text: "1 2 3\nNaN NaN NaN\n", want: "[[1 2 3] []]"},
	{text: "1\n2\n\n4\n", want: "[[1 2 4]]", says: "--layout blocks"},
	{text: "5 2\n7 9\n12 10\n14 NaN\n", want: "[[5 7 12 14] [2 9 10]]", says: "--layout columns"},
	{text: "1.5 2\n1 4.5\n", want: "[[1.5 2] [1 4.5]]", says: "--layout list"},
	{text: "1 5 6\n2 4\n3 7 8\n", want: "[[5 6] [4] [7 8]]", says: "--layout rows"},
	{text: "time (s)\n1\n2\n", options: ReadOptions{Unit: "us"}, want: "[[0.001 0.002]]", says: "header says"},
	{text: "ISI\n3\n1\n", want: "[[1 3]]", says: "--intervals"},
	{text: "3\n1\n", options: ReadOptions{Intervals: true}, want: "[[0 3 4]]"},
	{text: "time,amplitude\n1,0.5\n2,0.7\n", want: "[[1 2]]", says: "not used"},
	{text: "trial,t\n0,1\n2,1\n", want: "[[1] [1]]", says: "--trains 3"},
	{text: "trial,t\n0,1\n2,1\n", options: ReadOptions{Trains: 3}, want: "[[1] [1] []]"},
	{text: "trial,t\n0,1\n1,\n", want: "[[1] []]"},
	{text: "trial,t\n0,1\n0,\n", want: "[[1]]", says: "no time"},
	{text: "```\nunit,t\na\u00a0b,1\na b,2\nTotal,3\n```\n", want: "[[1 2]]", says: "summary"},
	{text: "unit,t\nb,about 1\nb,2\nc,3\n", says: "line 2"},
	{text: "1 2 3\n#DIV/0! 4 5\n", says: "line 2"},
	{text: "t,population,unit\n1,E,0\n2,I,0\n", options: ReadOptions{Select: map[string][]string{"population": {"I"}}}, want: "[[2]]"},
	{text: "", want: "[]"},
	{text: "time,population,unit\n", want: "[]"},
	{text: "7", want: "[[7]]"},
	{text: "no spikes here\n", says: "no numbers"},
	{text: "1 2 3\n4 x 6\n", says: `line 2: "x"`},
	{text: "1\n1e999\n", says: "line 2"},
	{text: "unit,time\n1,2\n,3\n", says: "line 3"},
	{text: "10,5\n20,25\n", says: "--decimal"},
	{text: "0 1 0 0\n0 0 1 0\n", says: "bins"},
	{text: "start time,stop time\n1.5,2.5\n", says: "--time-column"},
	{text: "3\n-1\n", options: ReadOptions{Intervals: true}, says: "negative"},
	{text: "1\n", options: ReadOptions{Unit: "min"}, says: "s, ms or us"},
	{text: "1\n", options: ReadOptions{TimeColumn: "when"}, says: "no column"},
}

func TestFiles(t *testing.T) { checkFiles(t, files) }

func checkFiles(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		r, err := Read(t.Context(), strings.NewReader(c.text), c.options)
		switch {
		case c.want == "":
			if !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), c.says) {
				t.Errorf("%q: want a refusal with %q, got %+v (%v)", c.text, c.says, r, err)
			}
		case err != nil || fmt.Sprint(r.Trains) != c.want || (c.says == "") != (r.Warnings == nil) || c.says != "" && !strings.Contains(r.Warnings[0], c.says):
			t.Errorf("%q: want %s and %q, got %+v (%v)", c.text, c.want, c.says, r, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for i, c := range slices.Concat(files, recordings) {
		f.Add(c.text, uint8(i))
	}
	f.Add("\x93NUMPY\x01\x00\x22\x00{'descr': '<u1', 'shape': (2, 2)}\n1234", uint8(0))
	f.Fuzz(func(t *testing.T, text string, choices uint8) {
		o := ReadOptions{Layout: []Layout{Rows, Columns, List, Blocks, 7: ""}[choices%8], Intervals: choices&8 != 0, KeepBlank: choices&16 != 0}
		if choices&32 != 0 {
			o.LabelColumns = []string{"1"}
		}
		r, err := Read(t.Context(), strings.NewReader(text), o)
		checkFuzzed(t, r, err)
	})
}
