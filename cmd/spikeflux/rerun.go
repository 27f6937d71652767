package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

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
	if err = r.execute(ctx, args); r.result == nil {
		return err
	}
	difference, compareErr := again.difference(r)
	switch {
	case compareErr != nil || difference == "" && again.json:
	case difference == "":
		_, compareErr = fmt.Fprintln(again.stdout, "\nThe results are the same as in the record.")
	default:
		again.complain(fmt.Sprintf("warning: the results differ from the record, which %.60s wrote (this is %s): %s", again.record.Version, programVersion(), difference))
	}
	return invalid.First(err, compareErr)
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

// difference describes the first result of the record that has not come out the same.
func (again *rerun) difference(r *request) (string, error) {
	text, err := json.Marshal(r.result)
	if err != nil {
		return "", err
	}
	return again.compare("results", again.record.Results, text), nil
}

// compare passes over keys that are new, paths of files, which may have moved, and a sweep's counts of its work.
func (again *rerun) compare(path string, old, now json.RawMessage) string {
	var oldObject, object output.Named[json.RawMessage]
	var oldList, list []json.RawMessage
	switch {
	case bytes.Equal(old, now):
	case len(old) > 0 && old[0] == '{' && invalid.First(json.Unmarshal(old, &oldObject), json.Unmarshal(now, &object)) == nil:
		for _, member := range oldObject {
			at := slices.IndexFunc(object, func(e output.Entry[json.RawMessage]) bool { return e.Name == member.Name })
			if again.record.Swept != nil && member.Name != "sha256" {
				continue
			} else if at < 0 {
				return fmt.Sprintf("%s.%.60s is absent", path, member.Name)
			} else if difference := again.compare(path+"."+member.Name, member.Value, object[at].Value); difference != "" {
				return difference
			}
		}
	case len(old) > 0 && old[0] == '[' && invalid.First(json.Unmarshal(old, &oldList), json.Unmarshal(now, &list)) == nil:
		if len(oldList) != len(list) {
			return fmt.Sprintf("%s had %d entries and has %d", path, len(oldList), len(list))
		}
		for i := range list {
			if difference := again.compare(path+"."+strconv.Itoa(i), oldList[i], list[i]); difference != "" {
				return difference
			}
		}
	case !again.sameScalar(string(old), string(now)):
		return fmt.Sprintf("%s was %.100s and is %.100s", path, old, now)
	}
	return ""
}

// sameScalar allows for a record that another program has saved again, with its own way to write numbers.
func (again *rerun) sameScalar(old, now string) bool {
	x, oldErr := strconv.ParseFloat(old, 64)
	y, err := strconv.ParseFloat(now, 64)
	return oldErr == nil && err == nil && x == y || output.Unquote(old) == output.Unquote(now) ||
		slices.ContainsFunc(again.subject().Inputs, func(f inputFile) bool { return f.Path == output.Unquote(old) })
}
