package main

import (
	"encoding/json"
	"path/filepath"
	"strings"

	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model/modelfile"
	"github.com/spikeflux/spikeflux/spiketrain"
)

// simulatedInSeconds reports whether a path is the spikes.csv, or the folder, of a run whose model has its time in
// seconds. That table names no unit, but the record beside it holds the model.
func simulatedInSeconds(path string) bool {
	const second = 1000 // ms
	files := spiketrain.Files(path)
	if len(files) != 1 || filepath.Base(files[0]) != "spikes.csv" {
		return false
	}
	record, err := output.ReadStored[runRecord[json.RawMessage]](filepath.Join(filepath.Dir(files[0]), recordFile), recordStamp)
	if err != nil || !strings.Contains(resultFiles[record.Command], "spikes.csv") {
		return false
	}
	m, err := modelfile.Read(strings.NewReader(record.ModelText), record.Model)
	return err == nil && numfile.UnitOf(m.TimeUnit) == second
}
