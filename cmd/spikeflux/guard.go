package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// resultFiles has what each command may write with --out, beside run.json and its figure, so that a run which would
// replace an input is refused before any work. FLAG:NAME is written only with that flag, and !FLAG:NAME only without.
// A file that is missing here is still refused, but only when it is about to be written.
var resultFiles = map[string]string{
	"attractor":   "attractors.csv orbit.csv multipliers.csv section.csv !all:state.json all:state-*.json",
	"branch":      "points.csv branches.csv cycles:cycles.csv cycles:cycle_points.csv cycles:peaks.csv",
	"compare":     "distance.csv rates.csv series.csv density.csv",
	"counting":    "trace.csv intervals.csv response.csv pool.csv spikes.csv",
	"cvbound":     "bounds.csv scan.csv",
	"density":     "series.csv density.csv state.json",
	"diagram":     "points.csv curves.csv global_curves.csv regimes.csv",
	"equilibria":  "equilibria.csv eigenvalues.csv",
	"firing":      "intervals.csv autocorrelograms.csv vary:curve.csv",
	"network":     "spikes.csv series.csv populations.csv",
	"neuron":      "series.csv spikes.csv state.json vary:curve.csv",
	"passage":     "moments.csv intervals.csv stationary.csv trials.csv",
	"prc":         "prc.csv kernel.csv kicks.csv",
	"reliability": "spikes.csv series.csv events.csv trials.csv drift.csv vary:curve.csv",
	"reproduce":   pageFile + " claims.csv", // it reads no file
	"resonance":   "spikes.csv inputs.csv series.csv intervals.csv vary:curve.csv",
	"spikes": "trains.csv events.csv intervals.csv psth.csv autocorrelogram.csv crosscorrelogram.csv " +
		"stimulus:sta.csv stimulus:inverse.csv",
	"sta":     "sta.csv inverse.csv",
	sweepName: resultsFile + " slurm:" + scriptFile,
}

func (r *request) resultPatterns() []string {
	command := r.command.Name()
	patterns := []string{recordFile, command + ".png", command + ".svg"}
	for entry := range strings.FieldsSeq(resultFiles[command]) {
		condition, name, conditional := strings.Cut(entry, ":")
		flag, negated := strings.CutPrefix(condition, "!")
		if !conditional {
			patterns = append(patterns, entry)
		} else if r.isOn(flag) != negated {
			patterns = append(patterns, name)
		}
	}
	return patterns
}

func (r *request) isOn(flag string) bool {
	f := r.command.Flags().Lookup(flag)
	return f != nil && f.Changed && f.Value.String() != "false"
}

// resultPaths lists the files that the run may replace.
func (r *request) resultPaths() (paths []string) {
	if r.plot != "" {
		paths = append(paths, r.plot)
	}
	if r.out == "" {
		return paths
	}
	for _, pattern := range r.resultPatterns() {
		if !strings.Contains(pattern, "*") {
			paths = append(paths, filepath.Join(r.out, pattern))
			continue
		}
		entries, _ := os.ReadDir(r.out) // a folder that is not there holds no input
		for _, entry := range entries {
			// The file system decides whether the name in lower case is the same file.
			name := strings.ToLower(entry.Name())
			if matches, _ := filepath.Match(pattern, name); matches {
				paths = append(paths, filepath.Join(r.out, name))
			}
		}
	}
	return paths
}

// protect keeps every result from replacing a file, by whatever path. A file that cannot be found is left for
// its reader to report.
func (a *app) protect(role, path string) {
	info, err := os.Stat(path)
	if path == "-" {
		info, err = os.Stdin.Stat()
	}
	if err == nil && info.Mode().IsRegular() {
		a.files.Protect(fmt.Sprintf("%s, %q", role, path), info)
	}
}

// guardInputs refuses a run whose results would replace a file that a command reads: itself, or the one it sweeps.
func (r *request) guardInputs(reader *request) error {
	if r.out == "" && r.plot == "" {
		return nil
	}
	for _, f := range reader.dataInputs() {
		for _, path := range reader.filesOf(f) {
			r.protect(f.role(), path)
			if recordBeside(path) != nil {
				r.protect("the record of the run that made "+f.role(), filepath.Join(filepath.Dir(path), recordFile))
			}
		}
	}
	if reader.saved == nil { // a record holds its model and its state
		if reader.model.Source != "" {
			r.protect("the model file", reader.invoked.Argument)
		}
		if reader.start.State != nil {
			r.protect("the state of --init", fileIn(reader.command.Flags().Lookup("init").Value.String(), stateFile))
		}
	}
	for _, path := range r.resultPaths() {
		if err := r.files.Check(path); err != nil && path == r.plot {
			return err
		} else if err != nil {
			return fmt.Errorf("%w, such as --out %s", err, filepath.Join(r.out, r.command.Name()))
		}
	}
	return nil
}
