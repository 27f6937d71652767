package spiketrain

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

const (
	// resultsFile is where the simulations of this program put their spikes.
	resultsFile = "spikes.csv"
	// maxSpikes holds several files to what one may have.
	maxSpikes = 150_000_000
)

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Files lists the files that Load reads for a path. It is empty for a folder in which Load finds nothing.
func Files(path string) []string {
	if results := filepath.Join(path, resultsFile); isFile(results) {
		return []string{results}
	}
	if s, ok := findSorting(path); ok {
		return s.files()
	}
	if isFolder(path) {
		return nestFiles(path)
	}
	return []string{path}
}

// A part is what gives trains of its own: a file, a sorting, or the files of one of NEST's recorders.
type part struct {
	name    string
	paths   []string
	sorting *sorting
	isNEST  bool
}

// Load reads files and folders. A folder is Kilosort's or Phy's, NEST's, or one of results with a spikes.csv.
// Each file gives trains of its own, whose labels start with its name; only the files that NEST writes for the
// threads of one recorder are joined.
func Load(ctx context.Context, paths []string, o ReadOptions) (*Recording, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	all := &Recording{}
	parts, err := findParts(paths, all)
	if err != nil {
		return nil, err
	}
	var read []*Recording
	var spikes, trains int
	var unmatched error
	for _, p := range parts {
		one, err := p.read(ctx, o, all, len(parts) > 1)
		switch {
		case errors.Is(err, errNoneSelected):
			one, unmatched = &Recording{}, err
		case err != nil:
			return nil, err
		case len(one.Trains) == 0 && len(parts) > 1 && !p.isNEST && p.sorting == nil:
			one.Trains, one.Labels = [][]float64{nil}, []string{"1"}
			all.warn("%s holds no spikes, and was taken as one silent train", p.name)
		}
		read, spikes, trains = append(read, one), spikes+Count(one.Trains), trains+len(one.Trains)
		if spikes > maxSpikes || trains > mostTrains {
			return nil, invalid.Errorf("the files have more than the limit of %d spikes or %d trains",
				maxSpikes, mostTrains)
		}
	}
	if trains == 0 && unmatched != nil {
		return nil, unmatched
	}
	all.gatherUnits(parts, read)
	all.gatherTrains(parts, read, o)
	return all, all.addSilentTrains(o.Trains)
}

func findParts(paths []string, all *Recording) (parts []*part, _ error) {
	files, err := expand(paths)
	if err != nil {
		return nil, err
	}
	named, seen := map[string]*part{}, map[string]bool{}
	for _, path := range files {
		p := &part{name: path, paths: []string{path}}
		s, isSorting := findSorting(path)
		nest := describeNEST(path)
		absolute, _ := filepath.Abs(path)
		switch {
		case seen[absolute]:
			all.warn("%s was named twice, and read once", path)
			continue
		case isSorting:
			p.name, p.sorting = filepath.Dir(s.times), &s
		case nest.isMeter && len(files) > 1:
			all.warn("%s has more than senders and times, as a multimeter's samples have, and was left out", path)
			continue
		case nest.isMeter:
			all.warn("%s has more than senders and times, as a multimeter's samples have: check that it holds spikes",
				path)
		case nest.recorder != "":
			p.name, p.isNEST = nest.recorder, true
		}
		if seen[absolute] = true; named[p.name] != nil {
			named[p.name].paths = append(named[p.name].paths, path)
		} else {
			parts, named[p.name] = append(parts, p), p
		}
	}
	// A shell's phy/* names the rest of a sorting's folder too.
	return slices.DeleteFunc(parts, func(p *part) bool {
		owner := named[filepath.Dir(p.name)]
		if p.sorting != nil || owner == nil || owner.sorting == nil {
			return false
		}
		if !slices.Contains(owner.sorting.files(), filepath.Clean(p.name)) {
			all.warn("%s lies in a sorting's folder, and was not read as spikes", p.name)
		}
		return true
	}), nil
}

// expand puts files in the place of folders. A sorting is named by its spike_times.npy, unless that stands alone.
func expand(paths []string) (files []string, _ error) {
	for _, path := range paths {
		inside := Files(path)
		_, isSorting := findSorting(path)
		switch {
		case !isFolder(path) || isSorting && filepath.Base(inside[0]) == phyTimes:
			files = append(files, path)
		case len(inside) == 0:
			return nil, invalid.Errorf("the folder %q has no %s, no %s of Kilosort, "+
				"and no files of NEST's spike recorders: "+
				"name its files of spikes, as in %s", path, resultsFile, phyTimes, filepath.Join(path, "*.txt"))
		default:
			files = append(files, inside...)
		}
	}
	return files, nil
}

// read puts its warnings in all, with the file's name if there are several.
func (p *part) read(ctx context.Context, o ReadOptions, all *Recording, several bool) (*Recording, error) {
	note := func(path string, warnings []string) {
		for _, warning := range warnings {
			if several || len(p.paths) > 1 && p.sorting == nil {
				warning = path + ": " + warning
			}
			all.warn("%s", warning)
		}
	}
	if p.sorting != nil {
		one, err := p.sorting.read(ctx, o)
		if err == nil {
			note(p.name, one.Warnings)
		}
		return one, err
	}
	var threads []*Recording
	var unmatched error
	for _, path := range p.paths {
		origin := origin{isThread: p.isNEST, headless: describeNEST(path).headless, name: filepath.Base(path)}
		one, err := numfile.Open(path, func(file io.Reader) (*Recording, error) {
			return readFile(ctx, file, o, origin)
		})
		if errors.Is(err, errNoneSelected) {
			unmatched = err
			continue
		} else if err != nil {
			return nil, err
		}
		note(path, one.Warnings)
		threads = append(threads, one)
	}
	if threads == nil {
		return nil, unmatched
	} else if !p.isNEST {
		return threads[0], nil
	}
	joined := joinThreads(threads)
	if len(joined.Trains) == 0 && unmatched != nil {
		return nil, unmatched
	}
	return joined, nil
}

// gatherUnits leaves the unit 0 if any part's is unknown.
func (r *Recording) gatherUnits(parts []*part, read []*Recording) {
	var stated, unstated string
	for i, one := range read {
		if Count(one.Trains) > 0 && one.Unit == 0 {
			unstated = parts[i].name
		} else if one.Unit > 0 && (r.Unit == 0 || r.Unit == 1) {
			r.Unit, stated = one.Unit, parts[i].name
		}
	}
	if unstated == "" {
		return
	}
	if r.Unit > 0 && r.Unit != 1 {
		r.warn("%s names no unit and was read as ms, though the unit of %s is another: name it", unstated, stated)
	}
	r.Unit = 0
}

// sharedLabel is one that names a unit in several parts, or else empty.
func sharedLabel(parts []*part, read []*Recording) string {
	owners := map[string]int{}
	for i, one := range read {
		namesUnits := parts[i].isNEST || len(one.Labels) > 1 && one.Layout == List
		for k := 0; len(read) > 1 && namesUnits && k < len(one.Labels); k++ {
			if owner, ok := owners[one.Labels[k]]; ok && owner != i {
				return one.Labels[k]
			}
			owners[one.Labels[k]] = i
		}
	}
	return ""
}

// gatherTrains puts those of all parts in one recording. NEST's senders need no other name while they differ.
func (r *Recording) gatherTrains(parts []*part, read []*Recording, o ReadOptions) {
	shared := sharedLabel(parts, read)
	onlyNEST := !slices.ContainsFunc(parts, func(p *part) bool { return !p.isNEST })
	if shared != "" {
		r.warn("labels such as %.40q are in several files, and are a train in each: "+
			"join the files if they continue one another", shared)
	}
	names := shortNames(parts)
	for i, one := range read {
		for _, label := range one.Labels {
			switch {
			case len(read) == 1 || onlyNEST && shared == "":
			case len(one.Labels) == 1 && label == "1" && !parts[i].isNEST:
				label = names[i]
			default:
				label = names[i] + " " + label
			}
			r.Labels = append(r.Labels, label)
		}
		r.Trains, r.Layout = append(r.Trains, one.Trains...), one.Layout
	}
	if onlyNEST && shared == "" {
		r.sortByLabel()
		if o.Trains == 0 && len(o.Select) == 0 {
			r.warnOfSilentSenders()
		}
	}
}

func (r *Recording) sortByLabel() {
	trains := make(map[string][]float64, len(r.Labels))
	for i, label := range r.Labels {
		trains[label] = r.Trains[i]
	}
	slices.SortFunc(r.Labels, compareNumbered)
	for i, label := range r.Labels {
		r.Trains[i] = trains[label]
	}
}

// shortNames are the last elements of the paths, as many as tell them apart.
func shortNames(parts []*part) []string {
	names := make([]string, len(parts))
	for elements, whole := 1, false; !whole; elements++ {
		whole = true
		for i, p := range parts {
			absolute, _ := filepath.Abs(p.name)
			path := strings.Split(filepath.ToSlash(absolute), "/")
			names[i] = textfile.Label([]byte(strings.Join(path[max(len(path)-elements, 0):], "/")))
			whole = whole && elements >= len(path)
		}
		if len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names) {
			break
		}
	}
	return names
}

// warn keeps a few warnings of many files from hiding the results.
func (r *Recording) warn(format string, args ...any) {
	const maxShown = 30
	if len(r.Warnings) < maxShown {
		r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
	} else if len(r.Warnings) == maxShown {
		r.Warnings = append(r.Warnings, "further warnings about the files were left out")
	}
}
