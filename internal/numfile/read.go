package numfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

const (
	// headBytes is enough to tell the kind of a file: HDF5 may have its mark 2048 bytes in.
	headBytes = 4096
	// trustedBytes is how much of a gzipped file is kept before its whole size is known to be within the limit.
	trustedBytes = 64 << 20
)

// Open reads a file with a function, and puts its name before any error.
func Open[T any](path string, read func(io.Reader) (T, error)) (result T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return result, invalid.Errorf("cannot read %q: %w", path, errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }() // it was only read
	if result, err = read(file); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return result, err
}

// Check refuses a file whose first bytes or size show that Read would, for a caller that has work to do before.
// It passes what it cannot open, and what can be read only once.
func Check(path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || path == "/dev/stdin" {
		return nil //nolint:nilerr // reading it will say why
	}
	_, err := Open(path, func(r io.Reader) (*source, error) { return newSource(r, 0) })
	return err
}

// A source is a stream whose first bytes can be looked at before it is read.
type source struct {
	*bufio.Reader
	head []byte
	// size is 0 if it is not known. file is nil unless the stream is an ordinary file from its start.
	size int64
	file *os.File
}

// newSource refuses, from the first bytes alone, a file of a kind that cannot be read.
func newSource(r io.Reader, size int64) (*source, error) {
	s := &source{Reader: bufio.NewReaderSize(r, headBytes), size: size}
	if file, ok := r.(*os.File); ok {
		info, err := file.Stat()
		at, seekErr := file.Seek(0, io.SeekCurrent)
		if err == nil && seekErr == nil && info.Mode().IsRegular() && at == 0 {
			s.size, s.file = info.Size(), file
		}
	}
	head, err := s.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, cutShort(err)
	}
	if s.head = slices.Clone(head); s.size > mostBytes {
		return nil, invalid.First(refuseKind(s.head), tooLarge())
	}
	return s, refuseKind(s.head)
}

func (s *source) startsWith(mark string) bool { return bytes.HasPrefix(s.head, []byte(mark)) }

// Read reads a table of at most 1 GiB, packed or unpacked.
func Read(ctx context.Context, r io.Reader, format Format) (*Table, error) {
	s, err := newSource(r, 0)
	if err == nil && s.startsWith(gzipMark) {
		s, err = gunzip(ctx, s)
	}
	switch {
	case err != nil:
		return nil, err
	case s.startsWith(zipMark) || s.startsWith(emptyZipMark):
		return readArchive(ctx, s, format)
	}
	return readUnpacked(ctx, s, format)
}

func readUnpacked(ctx context.Context, s *source, format Format) (*Table, error) {
	switch {
	case s.startsWith(gzipMark) || s.startsWith(zipMark):
		return nil, invalid.Errorf("the file is packed twice: unpack it")
	case s.startsWith(arrayMark):
		a, err := readArray(ctx, s)
		if err != nil {
			return nil, err
		}
		return a.table(), nil
	}
	raw, err := readUpTo(ctx, s, s.size, mostBytes)
	if err != nil {
		return nil, err
	}
	return readText(ctx, raw, format)
}

// gunzip measures a large file before it keeps it, so that one which unpacks beyond the limit takes little memory.
func gunzip(ctx context.Context, packed *source) (*source, error) {
	var seen bytes.Buffer
	first := io.TeeReader(io.LimitReader(packed, mostBytes), &seen)
	if packed.file != nil {
		first = packed
	}
	unpacked, err := gzip.NewReader(first)
	if err != nil {
		return nil, invalid.Errorf("the file is damaged: %w", err)
	}
	s, err := newSource(unpacked, 0)
	if err != nil {
		return nil, err
	}
	start, err := readUpTo(ctx, io.LimitReader(s, trustedBytes), 0, trustedBytes)
	if err != nil {
		return nil, err
	}
	size := int64(len(start))
	if size < trustedBytes {
		return newSource(bytes.NewReader(start), size)
	}
	for err == nil && size <= mostBytes {
		var more int64
		more, err = io.CopyN(io.Discard, s, trustedBytes)
		size, err = size+more, invalid.First(ctx.Err(), err)
	}
	if size > mostBytes || !errors.Is(err, io.EOF) {
		return nil, invalid.First(ctx.Err(), unlessWithinLimit(size), cutShort(err))
	}
	var again io.Reader = &seen
	if packed.file != nil {
		again = io.NewSectionReader(packed.file, 0, packed.size)
	}
	if err := unpacked.Reset(again); err != nil {
		return nil, cutShort(err)
	}
	return newSource(unpacked, size)
}

func tooLarge() error {
	return invalid.Errorf("the file is larger than the limit of %d MiB, packed or unpacked", mostBytes>>20)
}

func unlessWithinLimit(size int64) error {
	if size > mostBytes {
		return tooLarge()
	}
	return nil
}

func cutShort(err error) error { return invalid.Errorf("cannot read it to its end: %w", err) }

// readUpTo takes the size that is expected, or 0, and refuses more than the limit.
func readUpTo(ctx context.Context, r io.Reader, expected, limit int64) ([]byte, error) {
	// Pieces are joined once, which takes less memory than a buffer that grows.
	var pieces [][]byte
	for total, size := int64(0), max(expected+1, headBytes); ctx.Err() == nil; size = min(2*size, 1<<24) {
		piece := make([]byte, size)
		n, err := 0, error(nil)
		for n < len(piece) && err == nil {
			var more int
			more, err = r.Read(piece[n:])
			n += more
		}
		switch pieces, total = append(pieces, piece[:n]), total+int64(n); {
		case total > limit:
			return nil, tooLarge()
		case err == nil:
		case !errors.Is(err, io.EOF):
			return nil, cutShort(err)
		case len(pieces) == 1:
			return pieces[0], nil
		default:
			return slices.Concat(pieces...), nil
		}
	}
	return nil, ctx.Err()
}
