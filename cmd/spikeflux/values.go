package main

import (
	"errors"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// parseNumber also takes the minus sign that is pasted from papers.
func parseNumber(text string) (float64, error) {
	value, err := strconv.ParseFloat(strings.ReplaceAll(strings.TrimSpace(text), "−", "-"), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, invalid.Errorf("%.60q is not a number: write one such as 0.05 or 1e-3", text)
	}
	return value, nil
}

func parseNumbers(texts []string) ([]float64, error) {
	values := make([]float64, len(texts))
	for i, text := range texts {
		var err error
		if values[i], err = parseNumber(text); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// parseCount takes 1e6 as well as 1000000.
func parseCount(text string) (int, error) {
	value, err := parseNumber(text)
	if err != nil || value < 1 || value != math.Trunc(value) {
		return 0, invalid.Errorf("%.60q is not a count: give a whole number above 0", text)
	}
	if value > 1e18 {
		return 0, invalid.Errorf("%.60q is too large, above the limit of any count: give a smaller whole number", text)
	}
	return int(value), nil
}

// A flagValue is a pflag.Value that checks its text as it is read.
type flagValue[T any] struct {
	target     *T
	kind, text string
	parse      func(string) (T, error)
}

func (f *flagValue[T]) String() string { return f.text }
func (f *flagValue[T]) Type() string   { return f.kind }

func (f *flagValue[T]) Set(text string) error {
	value, err := f.parse(text)
	if err == nil {
		*f.target, f.text = value, text
	}
	return err
}

func (f *flagValue[T]) check(text string) error {
	_, err := f.parse(text)
	return err
}

// newValue sets the target to the initial text, unless that is empty.
func newValue[T any](target *T, kind, initial string, parse func(string) (T, error)) *flagValue[T] {
	f := &flagValue[T]{target: target, kind: kind, parse: parse}
	if initial != "" {
		if err := f.Set(initial); err != nil {
			panic(err)
		}
	}
	return f
}

func checkedNumber(check func(name string, value float64) error) func(string) (float64, error) {
	return func(text string) (float64, error) {
		value, err := parseNumber(text)
		return value, invalid.First(err, check("the value", value))
	}
}

func positiveValue(target *float64, initial string) *flagValue[float64] {
	return newValue(target, "X", initial, checkedNumber(invalid.UnlessPositive))
}

func nonNegativeValue(target *float64, initial string) *flagValue[float64] {
	return newValue(target, "X", initial, checkedNumber(invalid.UnlessNonNegative))
}

func countValue(target *int, initial string) *flagValue[int] {
	return newValue(target, "N", initial, parseCount)
}

func pathValue(target *string, kind string) *flagValue[string] {
	return newValue(target, kind, "", func(text string) (string, error) {
		if text == "" {
			return "", invalid.Errorf("the path is empty: give one, or leave the flag out")
		}
		return text, nil
	})
}

func parseCounts(text string) (counts []int, err error) {
	for part := range strings.SplitSeq(text, ",") {
		count, err := parseCount(part)
		if err != nil {
			return nil, err
		}
		counts = append(counts, count)
	}
	return counts, nil
}

func parseSeed(text string) (uint64, error) {
	seed, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return 0, invalid.Errorf("%.60q is not a seed: give a whole number from 0 to 2^64 - 1", text)
	}
	return seed, nil
}

// parseRange reads NAME=FROM:TO[:log]. A name alone leaves the ends at zero, for the model to supply.
func parseRange(text string) (model.Range, error) {
	name, ends, hasEnds := strings.Cut(text, "=")
	r, parts := model.Range{Name: strings.TrimSpace(name)}, strings.Split(ends, ":")
	if r.Log = len(parts) == 3 && strings.EqualFold(strings.TrimSpace(parts[2]), "log"); r.Log {
		parts = parts[:2]
	}
	if r.Name == "" || hasEnds && len(parts) != 2 || strings.Contains(name, ":") {
		return r, invalid.Errorf("%.60q is not a range: write NAME=FROM:TO or NAME=FROM:TO:log", text)
	}
	if !hasEnds {
		return r, nil
	}
	values, err := parseNumbers(parts)
	if err != nil {
		return r, err
	}
	r.From, r.To = values[0], values[1]
	return r, r.Check()
}

// parseGrid reads X,X,... or FROM:TO:N[:log], with or without NAME= in front.
func parseGrid(text string) ([]float64, error) {
	const mostPoints = 100_000
	text = text[strings.Index(text, "=")+1:]
	parts := strings.Split(text, ":")
	if len(parts) == 1 {
		return parseNumbers(strings.Split(text, ","))
	}
	if len(parts) == 2 {
		return nil, invalid.Errorf("%.60q is not a grid: write X,X,... or FROM:TO:N or FROM:TO:N:log", text)
	}
	r, count, err := parseSpaced("the grid", parts, mostPoints)
	if err != nil {
		return nil, err
	}
	values := make([]float64, count)
	for i := range values {
		values[i] = r.At(float64(i) / float64(count-1))
	}
	return values, nil
}

// parseSpaced reads the three or four parts of FROM:TO:N[:log].
func parseSpaced(name string, parts []string, mostPoints int) (model.Range, int, error) {
	r, err := parseRange(name + "=" + strings.Join(slices.Delete(slices.Clone(parts), 2, 3), ":"))
	if r.From > r.To { // the advice for a range would leave out N
		err = invalid.Errorf("%.60q is reversed: put the smaller end first", strings.Join(parts, ":"))
	}
	count, countErr := parseCount(parts[2])
	return r, count, invalid.First(err, countErr, invalid.UnlessBetween("the number of points", count, 2, mostPoints))
}

func parseStart(text string) (model.Start, error) {
	switch parts := strings.Split(strings.ToLower(text), ":"); {
	case len(parts) == 1 && parts[0] == "uniform":
		return model.Start{}, nil
	case parts[0] == "vonmises" && len(parts) != 3:
		return model.Start{}, invalid.Errorf("%.60q is not complete: write vonmises:CENTRE:KAPPA", text)
	case parts[0] == "vonmises":
		values, err := parseNumbers(parts[1:])
		if err != nil {
			return model.Start{}, err
		}
		if sum := values[0] + values[1]; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return model.Start{}, invalid.Errorf("%.60q is not a start: give a finite centre and kappa", text)
		}
		return model.Start{Centre: values[0], Kappa: values[1]}, nil
	}
	text = fileIn(text, stateFile)
	file, err := os.Open(text)
	if err != nil {
		return model.Start{}, invalid.Errorf("cannot read %q (%w): give uniform, vonmises:CENTRE:KAPPA or a saved state", text, errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }() // it was only read
	state, err := model.ReadState(file)
	if err != nil {
		return model.Start{}, invalid.Errorf("%s: %w", text, err)
	}
	return model.Start{State: state}, nil
}
