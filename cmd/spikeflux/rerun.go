package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
)

// A rerun is one run of the command.
type rerun struct {
	*app
	json, anyway bool
	out, plot    string
	threads      int

	folder string
	record runRecord[json.RawMessage]
	table  bytes.Buffer // of a sweep, as it has come out
}

func (a *app) rerunCommand() *cobra.Command {
	again := &rerun{app: a}
	cmd := &cobra.Command{
		Use: "rerun RECORD", Short: "Repeat a saved run, and compare the results with its record",
		Long:    "Repeat a saved run, and compare the results with its record.\nRECORD is a run.json, or the folder that --out wrote.",
		Example: "  spikeflux rerun out/run.json --plot again.pdf", Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			a.started = true
			if err := again.read(args[0]); err != nil {
				return err
			}
			return again.repeat(cmd.Context())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&again.json, "json", false, "print one JSON object")
	flags.Var(pathValue(&again.out, "DIR"), "out", "write tables, figures and run.json to a folder")
	flags.Var(pathValue(&again.plot, "FILE"), "plot", "write the main figure, as .png, .svg or .pdf")
	flags.Var(countValue(&again.threads, ""), "threads", "most threads to use (default all cores)")
	flags.BoolVar(&again.anyway, "changed-inputs", false, "go on although an input file has changed")
	return cmd
}

func (again *rerun) read(path string) (err error) {
	path = fileIn(path, recordFile)
	again.protect("the record that is repeated", path)
	again.folder = filepath.Dir(path)
	if again.record, err = output.ReadStored[runRecord[json.RawMessage]](path, recordStamp); err != nil {
		return err
	}
	if record := again.record; record.Command == "" || (record.Command == sweepName) != (record.Swept != nil) {
		return invalid.Errorf("%q lacks its command: give a run.json as --out wrote it", path)
	}
	if again.record.Swept != nil {
		again.protect("the table of the record", filepath.Join(again.folder, resultsFile))
	}
	return nil
}

// subject is the invocation that read files, and computed.
func (again *rerun) subject() *invocation {
	if again.record.Swept != nil {
		return again.record.Swept
	}
	return &again.record.invocation
}

func (again *rerun) repeat(ctx context.Context) error {
	if err := invalid.First(again.findInputs(ctx), checkStart(again.subject().Start)); err != nil {
		return err
	}
	r, err := again.newRequest(again.record.Command)
	if err != nil {
		return err
	}
	args, err := r.restore(&again.record.invocation)
	if err != nil {
		return err
	}
	r.json, r.out, r.plot, r.threads = again.json, again.out, again.plot, again.threads
	r.table = &again.table
	if err = r.execute(ctx, args); r.result == nil {
		return err
	}
	return invalid.First(err, again.judge(ctx, r.result))
}

// checkStart holds a record's state to the rules of a state file.
func checkStart(state *model.State) error {
	for i := 0; state != nil && i < len(state.Densities); i++ {
		if err := state.Densities[i].Check(); err != nil {
			return err
		}
	}
	return nil
}

// findInputs points the record at where its files are now.
func (again *rerun) findInputs(ctx context.Context) error {
	v := again.subject()
	reader, err := quietApp().newRequest(v.Command)
	if err != nil {
		return err
	}
	var arguments []string
	for _, f := range v.Inputs {
		path, unchanged := reader.findInput(ctx, f, again.folder)
		trouble := fmt.Sprintf("%s, %q, has changed since the run", f.role(), path)
		switch {
		case f.SHA256 == "":
			path, trouble = f.Path, fmt.Sprintf("%s, %q, was not an ordinary file, so the record cannot tell whether it is the same", f.role(), f.Path)
		case path == "":
			return invalid.Errorf("%s, %q, is gone: put it back, or beside the record", f.role(), f.Path)
		}
		if !unchanged && !again.anyway {
			return invalid.Errorf("%s: add --changed-inputs to use it as it is now", trouble)
		} else if !unchanged {
			again.complain("warning: " + trouble)
		}
		if f.Flag == "" {
			arguments = append(arguments, path)
		} else if at := slices.IndexFunc(v.Flags, func(flag output.Entry[string]) bool { return flag.Name == f.Flag }); at >= 0 {
			v.Flags[at].Value = path
		}
	}
	if arguments != nil {
		v.setArguments(arguments)
	}
	return nil
}

// judge says how the results compare with the record's. Only a real difference gets a warning.
func (again *rerun) judge(ctx context.Context, result any) error {
	was := again.record.Architecture
	c := comparison{otherProcessor: was != "" && was != runtime.GOARCH}
	difference, err := again.difference(ctx, &c, result)
	verdict := "The results are the same as in the record."
	switch {
	case err != nil:
		return err
	case difference != "":
		if c.otherProcessor {
			difference += fmt.Sprintf("; the record is from %.20s and this is %s, which rounds otherwise",
				was, runtime.GOARCH)
		}
		again.complain(fmt.Sprintf("warning: the results differ from the record, which %.60s wrote (this is %s): %s",
			again.record.Version, programVersion(), difference))
		return nil
	case again.json:
		return nil
	case c.otherVertices:
		verdict = "The results are the same as in the record, but for rounding and for the vertices of curves, " +
			"which this processor puts elsewhere."
	case c.rounded > 0:
		verdict = fmt.Sprintf("The results are the same as in the record, but for rounding in %d of them.", c.rounded)
	}
	_, err = fmt.Fprintln(again.stdout, "\n"+verdict)
	return err
}

// difference describes the first result of the record that has not come out the same.
func (again *rerun) difference(ctx context.Context, c *comparison, result any) (string, error) {
	if len(again.record.Results) == 0 {
		return "the record has no results", nil
	}
	if tally, isSweep := result.(sweepResult); isSweep {
		return again.tableDifference(ctx, c, tally.SHA256)
	}
	for _, f := range again.subject().Inputs {
		c.paths = append(c.paths, f.Path)
	}
	text, err := json.Marshal(result)
	if err != nil {
		return "", err
	}
	return c.compareJSON(again.record.Results, text)
}

// tableDifference needs the sweep's own table only if the checksums differ.
func (again *rerun) tableDifference(ctx context.Context, c *comparison, sum string) (string, error) {
	var recorded sweepResult
	if json.Unmarshal(again.record.Results, &recorded) == nil && recorded.SHA256 == sum {
		return "", nil
	}
	path := filepath.Join(again.folder, resultsFile)
	if found, err := fileChecksum(ctx, path); err != nil || found != recorded.SHA256 {
		return "the table has another checksum, and without the record's own " + resultsFile +
			" beside it, that cannot be told from rounding", nil
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }() // it was only read
	return c.compareTables(file, &again.table)
}
