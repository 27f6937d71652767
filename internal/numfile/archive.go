package numfile

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// readArchive reads a workbook, NumPy's .npz, or one file in a zip archive.
func readArchive(ctx context.Context, s *source, format Format) (*Table, error) {
	archive, err := openArchive(ctx, s)
	if err != nil {
		return nil, err
	}
	files := slices.DeleteFunc(slices.Clone(archive.File), func(f *zip.File) bool {
		return strings.HasSuffix(f.Name, "/") || strings.HasPrefix(f.Name, "__MACOSX/")
	})
	switch {
	case fileNamed(archive, "xl/workbook.xml") != nil:
		return readWorkbook(ctx, archive, format)
	case !slices.ContainsFunc(files, func(f *zip.File) bool { return path.Ext(f.Name) != ".npy" }):
		return readArrays(ctx, files)
	case len(files) == 1:
		return readMember(files[0], func(s *source) (*Table, error) { return readUnpacked(ctx, s, format) })
	}
	return nil, invalid.Errorf("the file is a zip archive of several files, and not .xlsx or .npz: unpack it, or %s",
		exportTable)
}

// openArchive checks the sizes that the archive states, beyond which package zip will not read.
func openArchive(ctx context.Context, s *source) (*zip.Reader, error) {
	var whole io.ReaderAt = s.file
	size := s.size
	if s.file == nil {
		raw, err := readUpTo(ctx, s, s.size, mostBytes)
		if err != nil {
			return nil, err
		}
		whole, size = bytes.NewReader(raw), int64(len(raw))
	}
	archive, err := zip.NewReader(whole, size)
	if err != nil {
		return nil, invalid.Errorf("the zip archive is damaged or cut short: save it again")
	}
	var unpacked int64
	for _, f := range archive.File {
		unpacked += int64(min(f.UncompressedSize64, mostBytes+1))
	}
	return archive, unlessWithinLimit(unpacked)
}

func fileNamed(archive *zip.Reader, name string) *zip.File {
	if at := slices.IndexFunc(archive.File, func(f *zip.File) bool { return f.Name == name }); at >= 0 {
		return archive.File[at]
	}
	return nil
}

func readMember[T any](f *zip.File, read func(*source) (T, error)) (result T, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%.60s: %w", textfile.Label([]byte(f.Name)), err)
		}
	}()
	r, err := f.Open()
	if err != nil {
		return result, cutShort(err)
	}
	defer func() { _ = r.Close() }() // it was only read
	// A damaged archive may state any size, so memory is set aside only for what deflate could give.
	const greatestRatio = 1032
	s, err := newSource(r, int64(min(f.UncompressedSize64, greatestRatio*f.CompressedSize64, trustedBytes)))
	if err != nil {
		return result, err
	}
	return read(s)
}

// readArrays makes a Record of the arrays of a .npz file, unless there is just one.
func readArrays(ctx context.Context, files []*zip.File) (*Table, error) {
	if err := checkCells(files); err != nil {
		return nil, err
	}
	b := newBuilder()
	for _, f := range files {
		a, err := readMember(f, func(s *source) (*Array, error) { return readArray(ctx, s) })
		if err != nil {
			return nil, err
		}
		name := textfile.Label([]byte(strings.TrimSuffix(path.Base(f.Name), ".npy")))
		if len(files) == 1 && (a.columns > 1 || len(a.fields) > 1) {
			t := a.table()
			t.Notes = append(t.Notes, name)
			return t, nil
		}
		b.Warnings = append(b.Warnings, a.Warnings...)
		b.addArray(name, a)
	}
	b.endRecord()
	return b.Table, nil
}

// checkCells reads only the headers.
func checkCells(files []*zip.File) error {
	var cells int
	for _, f := range files {
		a, err := readMember(f, readArrayHeader)
		if err != nil {
			return err
		}
		if cells += a.Len() * len(a.fields); a.columns != 1 {
			cells += a.rows * cellsPerLiteral
		}
		if cells > mostCells {
			return tooManyCells()
		}
	}
	return nil
}

// addArray makes a matrix a list of its rows, and each field of records a list of its own.
func (b *builder) addArray(name string, a *Array) {
	for _, field := range a.fields {
		fullName := strings.TrimSpace(name + " " + field.name)
		if len(a.fields) > 1 {
			fullName = field.name
		}
		if a.dimensions == 0 || a.Len() == 1 && (namesSampleRate(name) || field.isText()) {
			b.addScalar(fullName, b.cell(a, 0, 0, field))
			continue
		}
		cells := make([]float64, 0, a.Len())
		for i := range a.rows {
			for j := range a.columns {
				cells = append(cells, b.cell(a, i, j, field))
			}
		}
		if a.rows > 1 && a.columns != 1 {
			rows := make([]float64, a.rows)
			for i := range rows {
				rows[i] = b.listCell(cells[i*a.columns : (i+1)*a.columns])
			}
			cells = rows
		}
		b.addMember(fullName, b.listCell(cells))
	}
}
