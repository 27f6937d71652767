// Package reference gives tests the tables in the repository's testdata folder.
package reference

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// A Row is a table's cells by column name.
type Row map[string]string

// Number is a cell's value, or NaN if it holds none.
func (r Row) Number(column string) float64 {
	value, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// Path is the place of a file in the testdata folder beside go.mod.
func Path(t testing.TB, name string) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, missing := os.Stat(filepath.Join(dir, "go.mod")); missing == nil {
			return filepath.Join(dir, "testdata", name)
		}
		dir = filepath.Dir(dir)
	}
	t.Fatalf("no go.mod above the working folder (%v)", err)
	return ""
}

// Table reads a reference table.
func Table(t testing.TB, name string) []Row {
	t.Helper()
	return ReadCSV(t, Path(t, name))
}

// ReadCSV reads any CSV file that has a header and at least one row.
func ReadCSV(t testing.TB, path string) []Row {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil || len(records) < 2 {
		t.Fatalf("%s has %d records (%v)", path, len(records), err)
	}
	rows := make([]Row, len(records)-1)
	for i, record := range records[1:] {
		rows[i] = Row{}
		for j, column := range records[0] {
			rows[i][column] = record[j]
		}
	}
	return rows
}

// Near fails the test unless got is within tol of want.
func Near(t testing.TB, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol) {
		t.Errorf("%s is %.12g, want %.12g within %.2g (off by %.2g)", what, got, want, tol, got-want)
	}
}
