package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/pflag"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// An inputFile is data that a run read: a file, or a folder or file that stands for several.
// Unlike a model file, it may be too large to keep in the record.
//
// A command registers its data by declaring it, so that a sweep and a rerun know of it without running the command:
// as arguments, with analysis.takesFile, manyFiles and reads, or as flags made with pathValue(&path, "FILE").
// No result then replaces it, the record has its checksum, and a rerun or a sweep notices a change.
type inputFile struct {
	Flag string `json:"flag"` // empty for an argument
	Path string `json:"path"` // as it was typed
	// FromRecord is the way to it from the record's folder, which holds when a whole project is moved.
	FromRecord string `json:"from_record,omitempty"`
	// SHA256 is empty for what can be read only once, such as standard input.
	SHA256 string `json:"sha256,omitempty"`
}

func (f inputFile) role() string {
	if f.Flag == "" {
		return "the input file"
	}
	return "the file of --" + f.Flag
}

// dataInputs lists the arguments in order, and then the flags.
func (r *request) dataInputs() (inputs []inputFile) {
	for _, path := range r.arguments {
		inputs = append(inputs, inputFile{Path: path})
	}
	r.command.Flags().VisitAll(func(f *pflag.Flag) {
		kind, _ := pflag.UnquoteUsage(f)
		if kind == "FILE" && f.Value.String() != "" && !slices.Contains(deliveryFlags, f.Name) {
			inputs = append(inputs, inputFile{Flag: f.Name, Path: f.Value.String()})
		}
	})
	return inputs
}

// filesOf lists the files that the command reads for an input. There is at least one, though it may not exist.
func (r *request) filesOf(f inputFile) []string {
	if f.Flag == "" && f.Path != "-" && r.spec.reads != nil {
		if files := r.spec.reads(f.Path); len(files) > 0 {
			return files
		}
	}
	return []string{fileIn(f.Path, "spikes.csv")}
}

// fileIn takes a folder of results to stand for one of its files.
func fileIn(path, name string) string {
	if info, err := os.Stat(path); err == nil && info.IsDir() && path != "-" {
		return filepath.Join(path, name)
	}
	return path
}

// noteInputs leaves files that cannot be read for the command itself to report.
func (r *request) noteInputs(ctx context.Context, recordFolder string) {
	inputs := r.dataInputs()
	for i := range inputs {
		f := &inputs[i]
		if f.SHA256, _ = r.checksum(ctx, *f); f.SHA256 != "" {
			way, _ := filepath.Rel(realPath(recordFolder), realPath(f.Path))
			f.FromRecord = filepath.ToSlash(way)
		}
	}
	r.invoked.Inputs = inputs
}

// realPath is absolute and has no links, so that .. means the same in it as on the disk.
func realPath(path string) string {
	absolute, _ := filepath.Abs(path)
	resolved, _ := filepath.EvalSymlinks(absolute)
	return cmp.Or(resolved, absolute)
}

// checksum is that of an input's file. Of several, it is that of the lines which sha256sum prints, sorted.
func (r *request) checksum(ctx context.Context, f inputFile) (string, error) {
	files := r.filesOf(f)
	if len(files) == 1 {
		return fileChecksum(ctx, files[0])
	}
	var lines []string
	for _, path := range files {
		sum, err := fileChecksum(ctx, path)
		if err != nil {
			return "", err
		}
		lines = append(lines, sum+"  "+filepath.Base(path))
	}
	all := sha256.New()
	for _, line := range slices.Sorted(slices.Values(lines)) {
		_, _ = fmt.Fprintln(all, line) // a hash cannot fail
	}
	return hex.EncodeToString(all.Sum(nil)), nil
}

var errNotRegular = errors.New("it is not an ordinary file")

func fileChecksum(ctx context.Context, path string) (string, error) {
	if info, err := os.Stat(path); path == "-" || path == "/dev/stdin" || err == nil && !info.Mode().IsRegular() {
		return "", errNotRegular
	}
	file, err := os.Open(path)
	if err != nil {
		return "", errors.Unwrap(err)
	}
	defer func() { _ = file.Close() }() // it was only read
	sum := sha256.New()
	for err == nil {
		_, err = io.CopyN(sum, file, 16<<20)
		err = invalid.First(ctx.Err(), err)
	}
	if !errors.Is(err, io.EOF) {
		return "", err
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// findInput looks for a recorded input where it was, from here and from the record, and then beside the record.
// It returns the first that is unchanged, or else the first that is there.
func (r *request) findInput(ctx context.Context, f inputFile, recordFolder string) (path string, unchanged bool) {
	for _, place := range []string{
		f.Path,
		filepath.Join(realPath(recordFolder), filepath.FromSlash(f.FromRecord)),
		filepath.Join(recordFolder, filepath.Base(f.Path)),
	} {
		sum, err := r.checksum(ctx, inputFile{Flag: f.Flag, Path: place})
		if err == nil && sum != f.SHA256 && len(r.filesOf(inputFile{Flag: f.Flag, Path: place})) > 1 {
			sum, _ = fileChecksum(ctx, place) // the record may be of a version that read none of the files beside it
		}
		if err == nil && sum == f.SHA256 {
			return place, true
		} else if err == nil && path == "" {
			path = place
		}
	}
	return path, false
}
