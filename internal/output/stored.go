package output

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"os"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// A Stamp starts every stored JSON file.
type Stamp struct {
	Format        string  `json:"format"`
	FormatVersion float64 `json:"format_version"`
}

const mostStoredBytes = 512 << 20

// mayBeObject looks at the start alone, so that a large file of another kind is not read whole.
func mayBeObject(source *bufio.Reader) bool {
	start, err := source.Peek(source.Size())
	if err != nil { // it is small, or its reader will report the failure
		return true
	}
	text, err := textfile.Decode(bytes.Clone(start))
	text = bytes.TrimSpace(text)
	return err == nil && (len(text) == 0 || text[0] == '{')
}

// ReadStored reads a file of the stamp's format, up to its version. The version is looked at first, since a
// newer file may have any shape.
func ReadStored[T any](path string, newest Stamp) (stored T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return stored, invalid.Errorf("cannot read %q (%w): check the path", path, errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }() // it was only read
	if info, err := file.Stat(); err == nil && info.Size() > mostStoredBytes {
		return stored, invalid.Errorf("%s: the file is larger than the limit of %d MiB", path, mostStoredBytes>>20)
	}
	source := bufio.NewReader(file)
	if !mayBeObject(source) {
		return stored, invalid.Errorf("%q is damaged, or is not a %s file (it does not start with {)",
			path, newest.Format)
	}
	text, err := textfile.Read(source, mostStoredBytes)
	if err != nil {
		return stored, invalid.Errorf("%s: %w", path, err)
	}
	var stamp Stamp
	err = json.Unmarshal(text, &stamp)
	switch {
	case err != nil:
	case stamp.Format != newest.Format || stamp.FormatVersion < 1:
		return stored, invalid.Errorf("%q is not a %s file: its format is %.60q, version %g", path, newest.Format, stamp.Format, stamp.FormatVersion)
	case stamp.FormatVersion > newest.FormatVersion:
		return stored, invalid.Errorf("%q has format version %g and this program reads up to %g: use a newer spikeflux", path, stamp.FormatVersion, newest.FormatVersion)
	default:
		err = json.Unmarshal(text, &stored)
	}
	if err != nil {
		return stored, invalid.Errorf("%q is damaged, or is not a %s file (%w)", path, newest.Format, err)
	}
	return stored, nil
}
