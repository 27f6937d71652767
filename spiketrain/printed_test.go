package spiketrain

import (
	"fmt"
	"testing"
)

func TestWhatAConsolePrinted(t *testing.T) {
	const one, matrix = "[[10.5 20 31]]", "[[10.5 20 31] [12 25.5 40]]"
	checkFiles(t, []fileCase{
		{text: " [1] 10.5 20.0\n [3] 31.0\n", want: one},
		{text: "[1] \"10.5\" \"20\"\n[3] \"31\"\n", want: one},
		{text: "> t\n[1] 10.5\n[2] 20.0\n[3] 31.0\n> \n", want: one},
		{text: "[[1]]\n[1] 10.5 20.0\n[3] 31.0\n\n[[2]]\n[1] 12.0 25.5\n", want: two},
		{text: "$`1`\n[1] 10.5 20.0 31.0\n\n$`2`\n[1] 12.0 25.5 NA\n", want: two},
		{text: "$unit\n[1] 1 2 1 2 1\n\n$time\n[1] 10.5 12.0 20.0\n[4] 25.5 31.0\n", want: two},
		{text: "[[1]]\nnumeric(0)\n\n[[2]]\n[1] 5\n", want: "[[] [5]]"},
		{text: "[1] 10.5 20 31\n[2] 12 25.5\n", want: two},
		{text: "[1] 10.5 20.0\n[9] 31.0\n", says: "some are lost"},
		{text: "     [,1] [,2]\n[1,] 10.5 12\n[2,] 20 25.5\n", says: "write.csv"},
		{text: "[1] 10.5 2o.0\n", says: "not a number"},
		{text: "[1] 10.5 20.0\n [ reached getOption(\"max.print\") -- omitted 5 entries ]\n", says: "write.csv"},
		{text: "1 2 3 4\n5 6 7 8\n9\n", want: "[[1 2 3 4] [5 6 7 8] [9]]", says: "--layout blocks"},

		{text: "t =\n\n   1.0e+03 *\n\n    0.0105\n    0.0200\n    0.0310\n\n", want: one, says: "rounded to 0.1:"},
		{text: ">> t\nt =\n\n  Columns 1 through 2\n\n  10.5  20\n\n  Column 3\n\n  31\n", want: one},
		{text: "t =\n 1.0e-01 *\n Columns 1 and 2:\n 105 200\n 120 255\n Column 3:\n 310\n 400\n",
			want: matrix, says: "factor"},
		{text: "Columns 1 through 2\n1 2\nColumns 5 through 6\n5 6\n", says: "follows 2 columns"},
		{text: "Columns 1 through 2\n1 2\n3 4\nColumn 3\n5\n", says: "2 and 1 rows"},
		{text: "a =\n1.0e+03 *\n0.1\nb =\n5\n", says: "one matrix"},
	})
}

func TestLabelsBesideListsAreNoSpikes(t *testing.T) {
	checkFiles(t, []fileCase{
		{text: "[[1, [10.5, 20, 31]], [2, [12, 25.5]]]", want: two},
		{text: "[('a', [10.5, 20, 31]), ('b', [12, 25.5])]", want: two},
		{text: "[[1, 100.5, [10.5, 20, 31]], [2, 220, [12, 25.5]]]", want: two, says: "item 2"},
		{text: "[[[10.5, 20, 31], 1], [[12, 25.5], 2]]", want: two, says: "item 2"},
		{text: `{"units": [[1, [10.5, 20, 31]], [2, [12, 25.5]]]}`, want: two, says: "its label"},
		{text: "[1, [10.5, 20, 31]]\n[2, [12, 25.5]]\n", says: "not a number"},
		{text: `{"net": {"cells": [{"gid": 0}]}, "simData": {"t": [0, 1, 2, 3, 4], ` +
			`"spkid": [0.0, 1.0, 0.0, 1.0, 0.0], "spkt": [10.5, 12, 20, 25.5, 31]}}`, want: two},
		{text: "spkid,spkt\n0,10.5\n1,12\n0,20\n1,25.5\n0,31\n", want: two},
	})
}

func TestBinsBesideEvenTimes(t *testing.T) {
	bins := func(header string, count int) string {
		first, second := map[int]int{3: count, 20: 1}, map[int]int{7: 1}
		for i := range 25 {
			header += fmt.Sprintf("\n%d,%d,%d", 2*i, first[i], second[i])
		}
		return header
	}
	checkFiles(t, []fileCase{
		{text: bins(`"Time","1 u1","2 u2"`, 1), want: "[[6 40] [14]]", says: "bins"},
		{text: bins("time (s),unit 1,unit 2", 1), want: "[[6000 40000] [14000]]", says: "bins"},
		{text: bins("time,a,b", 2), says: "counts 2 spikes"},
	})
}
