package main

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// contents has the text of every file in a folder.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	all := map[string]string{}
	for _, name := range filesIn(t, dir) {
		text, _ := os.ReadFile(filepath.Join(dir, name)) // a folder has none
		all[name] = string(text)
	}
	return all
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestNoCommandReplacesItsInput(t *testing.T) {
	t.Parallel()
	w := newWorker(t, userFolder(t))
	in := func(path string) string { return filepath.Join(w.dir, path) }
	w.prepare("density --time 1 --grid 32 --out saved")
	w.prepare("sweep --over mu=1,2 --out swept -- passage")
	w.prepare("spikes cell.txt --unit ms --out measured")
	must(t, os.Mkdir(in("soft"), 0o777), os.Mkdir(in("hard"), 0o777), os.Mkdir(in("all"), 0o777))
	if os.Symlink(".", in("here")) != nil {
		t.Skip("this user cannot make links")
	}
	must(t,
		os.WriteFile(in("intervals.csv"), []byte("5\n6\n7\n"), 0o600), os.WriteFile(in("cell.svg"),
			[]byte("5\n6\n7\n"), 0o600),
		os.Link(in("recorded.csv"), in("series.csv")), os.Link(in("noise.csv"), in("sta.csv")),
		os.Link(in("cell.txt"), in("hard/trains.csv")), os.Link(in("saved/state.json"), in("all/state-2.json")),
		os.Symlink("../cell.txt", in("soft/psth.csv")), os.Symlink("intervals.csv", in("alias.txt")),
		os.Symlink(fitzHugh, in("model.png")), os.Symlink("saved/run.json", in("record.pdf")))
	before := contents(t, w.dir)
	// The long runs would take hours if they were refused only at the end.
	for line, want := range map[string]string{
		"spikes intervals.csv --intervals --out .":                              "the input file",
		"spikes intervals.csv --intervals --out here/here":                      "the input file",
		"spikes intervals.csv --intervals --out new/..":                         "the input file",
		"spikes alias.txt --intervals --out " + w.dir:                           "the input file",
		"spikes cell.txt --out soft":                                            "the input file",
		"spikes cell.txt --out hard":                                            "the input file",
		"spikes cell.svg --plot ./cell.svg":                                     "the input file",
		"spikes cell.txt --stimulus sta.csv --out .":                            "--stimulus",
		"prc --measured prc.csv --out .":                                        "--measured",
		"prc --kernel kernel.csv --period 10 --out .":                           "--kernel",
		"neuron --current series.csv --time 1e7 --out .":                        "--current",
		"reliability --current recorded.csv --time 1e6 --out .":                 "--current",
		"density --time 1e6 --init saved --out saved":                           "--init",
		"attractor --init saved/state.json --out saved":                         "--init",
		"attractor --all --init all/state-2.json --out all":                     "--init",
		"equilibria " + fitzHugh + " --plot model.png":                          "the model file",
		"rerun saved --out saved":                                               "the record",
		"rerun saved --plot record.pdf":                                         "the record",
		"rerun swept/run.json --out swept":                                      "the record",
		"rerun measured --out soft":                                             "the input file",
		"sweep --repeat 2 --out swept -- spikes swept/results.csv":              "the input file",
		"sweep --repeat 2 --out new --plot cell.svg spikes cell.svg":            "the input file",
		"sweep --repeat 2 --out new --plot model.png -- equilibria " + fitzHugh: "the model file",
	} {
		a, err := w.run(0, strings.Fields(line)...)
		if err != nil || a.Code != exitBadInput || !strings.Contains(a.Stderr, "would replace") ||
			!strings.Contains(a.Stderr, want) {
			t.Errorf("%s: %v %+v", line, err, a)
		}
		if !maps.Equal(before, contents(t, w.dir)) {
			t.Fatalf("%s has changed the folder", line)
		}
	}
	// Results may stand beside an input that they leave alone.
	w.prepare("network --size 20 --time 50 --init saved --out saved")
	w.prepare("spikes saved --out saved/spikes")
	w.prepare("attractor --set D=0.4 --tol 1e-2 --init all/state-2.json --out all")
}

func TestStandardInputIsAnInputToo(t *testing.T) {
	t.Parallel()
	path := writeFile(t, "intervals.csv", "5\n6\n7\n")
	file, err := os.Open(path)
	must(t, err)
	cmd := process(t, "spikes", "-", "--intervals", "--out", filepath.Dir(path))
	cmd.Stdin = file
	out, _ := cmd.CombinedOutput()
	must(t, file.Close())
	if cmd.ProcessState.ExitCode() != exitBadInput || readFile(t, path) != "5\n6\n7\n" {
		t.Errorf("it gives %s", out)
	}
}

// gatherCommand takes several arguments, and of a folder it reads the files that end in .dat.
func gatherCommand(a *app) *cobra.Command {
	return a.newAnalysis(analysis{
		name: "gather", takesFile: true, manyFiles: true,
		reads: func(argument string) []string {
			files, _ := filepath.Glob(filepath.Join(argument, "*.dat"))
			return files
		},
		run: func(_ context.Context, r *request) error {
			return deliver(r, report[[]string]{result: r.arguments, text: func(*textTable) {}})
		},
	})
}

func TestSeveralArgumentsAndTheFilesOfAFolderAreInputs(t *testing.T) {
	t.Parallel()
	single, member := writeFile(t, "single.txt", "1"), writeFile(t, "a.dat", "2")
	folder, out := filepath.Dir(member), t.TempDir()
	save := func(name, text string) { must(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600)) }
	save("b.dat", "3")
	gather := func(out string) (*request, error) {
		a := quietApp()
		defer a.files.Discard()
		cmd := gatherCommand(a)
		cmd.SetArgs([]string{single, folder, "--out", out})
		cmd.SilenceErrors, cmd.SilenceUsage = true, true
		return a.latest, cmd.ExecuteContext(t.Context())
	}
	r, err := gather(out)
	must(t, err)
	// sha256sum a.dat b.dat | sort | sha256sum
	const sum = "edfa250410f220541176f6d391f18b5d8c30de6221a346628fa4783b3ca30592"
	if got := field(t, readFile(t, out, recordFile), "inputs.1.sha256"); got != `"`+sum+`"` {
		t.Errorf("the folder's checksum is %s", got)
	}
	a := quietApp()
	gatherCommand(a)
	if args, err := a.latest.restore(&r.invoked); err != nil || !slices.Equal(args, []string{single, folder}) {
		t.Errorf("the record gives the arguments %q (%v)", args, err)
	}
	save("unread.npy", "4")
	if _, unchanged := r.findInput(t.Context(), r.invoked.Inputs[1], out); !unchanged {
		t.Error("a file that is not read counts as a change")
	}
	save("b.dat", "5")
	if path, unchanged := r.findInput(t.Context(), r.invoked.Inputs[1], out); unchanged || path != folder {
		t.Errorf("a change to a file of the folder is missed: %q", path)
	}
	linked := t.TempDir()
	must(t, os.Link(member, filepath.Join(linked, recordFile)))
	if _, err := gather(linked); err == nil || !strings.Contains(err.Error(), "a.dat") {
		t.Errorf("replacing a file of the folder gives %v", err)
	}
}

func TestEveryResultFileIsKnownBeforeTheWork(t *testing.T) {
	t.Parallel()
	w, tried := newWorker(t, userFolder(t)), map[string]bool{"rerun": true, sweepName: true, "reproduce": true}
	for _, s := range smallRuns {
		args := strings.Fields(s.line)
		if tried[args[0]] && !strings.Contains(s.line, "--cycles") && !strings.Contains(s.line, "--all") {
			continue
		}
		tried[args[0]] = true
		r, err := quietApp().newRequest(args[0])
		must(t, err, r.command.ParseFlags(args[1:]))
		r.out = t.TempDir()
		if a, err := w.run(0, append(args, "--out", r.out)...); err != nil || a.Code != 0 {
			t.Fatalf("%s: %v %+v", s.line, err, a)
		}
		for _, name := range filesIn(t, r.out) {
			if !slices.Contains(r.resultPaths(), filepath.Join(r.out, name)) {
				t.Errorf("%s writes %s: add it to resultFiles", args[0], name)
			}
		}
	}
}
