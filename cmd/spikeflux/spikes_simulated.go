package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model/modelfile"
	"github.com/spikeflux/spikeflux/spiketrain"
)

// recordBeside is that of the run which wrote a file, or nil.
func recordBeside(file string) *runRecord[json.RawMessage] {
	path := filepath.Join(filepath.Dir(file), recordFile)
	record, err := output.ReadStored[runRecord[json.RawMessage]](path, recordStamp)
	if err != nil {
		return nil
	}
	for entry := range strings.FieldsSeq(resultFiles[record.Command]) {
		if entry[strings.Index(entry, ":")+1:] == filepath.Base(file) {
			return &record
		}
	}
	return nil
}

// simulationOf is the record of the run whose spikes.csv, or folder, a path is. It is nil for any other path.
func simulationOf(path string) *runRecord[json.RawMessage] {
	files := spiketrain.Files(path)
	if len(files) != 1 || filepath.Base(files[0]) != "spikes.csv" {
		return nil
	}
	return recordBeside(files[0])
}

// simulatedInSeconds reports whether the spikes are from a model that has its time in seconds.
// Their table names no unit, but the record beside it holds the model.
func simulatedInSeconds(path string) bool {
	const second = 1000 // ms
	record := simulationOf(path)
	if record == nil {
		return false
	}
	m, err := modelfile.Read(strings.NewReader(record.ModelText), record.Model)
	return err == nil && numfile.UnitOf(m.TimeUnit) == second
}

// networkTrains is the number of trains that the options pick from a network's spikes.csv, with those that it cannot
// show because they are silent. It is 0 if the path is not a network's, or the options do not pick by its labels.
func networkTrains(path string, o spiketrain.ReadOptions) float64 {
	var network struct {
		Size        int                 `json:"size"`
		Populations map[string]struct{} `json:"populations"`
	}
	record := simulationOf(path)
	if record == nil || record.Command != "network" || json.Unmarshal(record.Results, &network) != nil {
		return 0
	}
	if m, err := modelfile.Read(strings.NewReader(record.ModelText), record.Model); err == nil {
		for _, p := range m.Populations {
			if p.Spike == "" && p.Threshold == "" { // its units cannot fire, so they have no trains
				delete(network.Populations, p.Name)
			}
		}
	}
	columns := map[string]string{"population": "population", "2": "population", "unit": "unit", "3": "unit"}
	counts := map[string]int{"population": len(network.Populations), "unit": network.Size}
	for name, labels := range o.Select {
		column := columns[strings.ToLower(name)]
		labels = slices.Compact(slices.Sorted(slices.Values(labels)))
		counts[column] = len(slices.DeleteFunc(labels, func(label string) bool {
			if column == "population" {
				_, known := network.Populations[label]
				return !known
			}
			unit, err := strconv.Atoi(label)
			return err != nil || unit < 0 || unit >= network.Size
		}))
	}
	if o.LabelColumns == nil {
		o.LabelColumns = []string{"population", "unit"}
	}
	trains := 1.0
	for _, name := range o.LabelColumns {
		trains *= float64(counts[columns[strings.ToLower(name)]])
	}
	return trains
}

// addSilentUnits does for networks what --trains does for any list.
func (s *spikesRun) addSilentUnits() error {
	const mostTrains = 10_000_000 // as for --trains
	if s.reading.Trains > 0 || s.Layout != spiketrain.List && len(s.arguments) == 1 {
		return nil
	}
	var total float64
	var known []string
	for _, path := range s.arguments {
		isSame := func(other string) bool {
			return realPath(fileIn(other, "spikes.csv")) == realPath(fileIn(path, "spikes.csv"))
		}
		if trains := networkTrains(path, s.reading); trains > 0 {
			if !slices.ContainsFunc(known, isSame) { // what is named twice is read once
				total += trains
			}
			known = append(known, path)
		}
	}
	switch shown := len(s.Trains); {
	case known == nil:
	case len(known) < len(s.arguments):
		s.Warnings = append(s.Warnings, fmt.Sprintf("a network's units that never fired are not counted beside other "+
			"files: give --trains, with %.0f for those of %s", total, strings.Join(known, " and ")))
	case total > mostTrains:
		return invalid.Errorf("the network has more than the limit of %d trains: give --select or --trains", mostTrains)
	case int(total) > shown:
		for range int(total) - shown {
			s.Trains, s.Labels = append(s.Trains, nil), append(s.Labels, "silent")
		}
		s.Warnings = append(s.Warnings, fmt.Sprintf("%d of the %.0f trains that %s gives are silent, and count "+
			"in the rate: give --trains %d to leave them out", int(total)-shown, total, recordFile, shown))
	}
	return nil
}
