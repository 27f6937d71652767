package sweep

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
)

const (
	manifestFile = "sweep.json"
	pointsFolder = "points"
)

var manifestStamp = output.Stamp{Format: "spikeflux-sweep", FormatVersion: 1}

// A Description tells one job from another, by all that its results depend on beside the point.
type Description struct {
	// Version is that of the program. It is kept, but not compared.
	Version  string            `json:"version"`
	Settings map[string]string `json:"settings"`
	// Defaults are the settings that nobody chose. One that only one of two descriptions has is no
	// difference between them, so a later program with more options can finish a sweep.
	Defaults map[string]string `json:"defaults"`
}

type manifest struct {
	output.Stamp
	// ID enters the checksum of every record, so those of another sweep are never taken for this one's.
	ID     string       `json:"id"`
	Seed   uint64       `json:"seed"`
	Repeat int          `json:"repeat"`
	Grids  []storedGrid `json:"grids"`
	Description
}

// A storedGrid has its values as text, which can hold an infinity.
type storedGrid struct {
	Name   string `json:"name"`
	Values string `json:"values"`
}

// A Folder keeps the finished points of one sweep. Any number of processes on any number of machines may use it
// at once, with no locks: each writes only to a file of its own.
type Folder struct {
	path     string
	plan     Plan
	manifest manifest
}

// Open makes the folder of a sweep, or finds it again. It refuses a folder that holds a different sweep.
func Open(path string, plan Plan, d Description) (*Folder, error) {
	if err := plan.Check(); err != nil {
		return nil, err
	}
	wanted := newManifest(plan, d)
	if err := claim(path, wanted); err != nil {
		return nil, err
	}
	found, err := output.ReadStored[manifest](filepath.Join(path, manifestFile), manifestStamp)
	if err != nil {
		return nil, err
	}
	difference := found.differenceFrom(wanted)
	if difference != "" {
		plan = found.withStoredSpans(plan)
		difference = found.differenceFrom(newManifest(plan, d))
	}
	if difference != "" {
		return nil, invalid.Errorf("%q holds a different sweep (%s): choose another folder, or delete that one", path, difference)
	}
	return &Folder{path, plan, found}, nil
}

// Version is that of the program which began the sweep.
func (f *Folder) Version() string { return f.manifest.Version }

func newManifest(plan Plan, d Description) manifest {
	m := manifest{Stamp: manifestStamp, Seed: plan.Seed, Repeat: max(plan.Repeat, 1), Description: d}
	for _, g := range plan.Grids {
		values := make([]string, len(g.Values))
		for i, x := range g.Values {
			values[i] = strconv.FormatFloat(x, 'g', -1, 64)
		}
		m.Grids = append(m.Grids, storedGrid{g.Name, strings.Join(values, ",")})
	}
	text, _ := json.Marshal(m.facts()) // a map of strings cannot fail
	m.ID = fmt.Sprintf("%.8x", sha256.Sum256(text))
	return m
}

// withStoredSpans lets a sweep go on with the values that it began with, since the seeds come from them.
func (m manifest) withStoredSpans(plan Plan) Plan {
	plan.Grids = slices.Clone(plan.Grids)
	for i := range min(len(plan.Grids), len(m.Grids)) {
		var stored []float64
		for text := range strings.SplitSeq(m.Grids[i].Values, ",") {
			x, _ := strconv.ParseFloat(text, 64) // zero is in no logarithmic span
			stored = append(stored, x)
		}
		if plan.Grids[i].isSameSpan(stored) {
			plan.Grids[i].Values = stored
		}
	}
	return plan
}

func (m manifest) facts() map[string]string {
	facts := map[string]string{}
	maps.Copy(facts, m.Defaults)
	maps.Copy(facts, m.Settings)
	var names []string
	for _, g := range m.Grids {
		facts["the grid of "+g.Name], names = g.Values, append(names, g.Name)
	}
	facts["the list of swept names"] = strings.Join(names, ",")
	facts["the seed"], facts["the number of repeats"] = strconv.FormatUint(m.Seed, 10), strconv.Itoa(m.Repeat)
	return facts
}

func (m manifest) differenceFrom(wanted manifest) string {
	there, here := m.facts(), wanted.facts()
	names := slices.Concat([]string{"command", "the list of swept names"}, slices.Sorted(maps.Keys(there)), slices.Sorted(maps.Keys(here)))
	for _, name := range names {
		old, wasKnown := there[name]
		now, isKnown := here[name]
		_, wasDefault := m.Defaults[name]
		_, isDefault := wanted.Defaults[name]
		switch {
		case old == now, wasDefault && !isKnown, isDefault && !wasKnown:
		case max(len(old), len(now)) > 60:
			return name + " differs"
		default:
			return fmt.Sprintf("%s is %q there and %q here", name, old, now)
		}
	}
	return ""
}

// claim writes the manifest unless there is one. Of processes that race, the first wins, since a link cannot
// replace a file, on NFS either.
func claim(folder string, m manifest) error {
	path := filepath.Join(folder, manifestFile)
	others := slices.DeleteFunc([]string{"results.csv", "run.json", pointsFolder}, func(name string) bool { return !exists(filepath.Join(folder, name)) })
	if exists(path) {
		return nil
	} else if len(others) > 0 {
		return invalid.Errorf("%q holds %s from other work: choose another folder", folder, others[0])
	}
	temporary := filepath.Join(folder, ".spikeflux-"+rand.Text()[:12]+".tmp")
	defer func() { _ = os.Remove(temporary) }() // one that stays does no harm
	err := os.MkdirAll(folder, 0o777)
	if err == nil {
		err = writeDurably(temporary, func(file *os.File) error { return output.WriteJSON(file, m) })
	}
	if err == nil && os.Link(temporary, path) != nil && !exists(path) {
		err = os.Rename(temporary, path) // for file systems with no links
	}
	if err != nil {
		return invalid.Errorf("cannot write to %q (%w): choose a place that you can write to", folder, cause(err))
	}
	output.SyncFolder(folder)
	output.SyncFolder(filepath.Dir(folder))
	return nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func cause(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}

func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func writeDurably(path string, write func(*os.File) error) error {
	file, err := createNew(path)
	if err != nil {
		return err
	}
	return invalid.First(write(file), file.Sync(), file.Close())
}
