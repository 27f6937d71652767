package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

const (
	// roundingShare is about the root of a double's precision, which a difference quotient or an extremum keeps.
	roundingShare = 1e-8
	// Rounding can change a step that a solver chooses, and so a result by a small share of its stated error.
	errorShare = 0.1
	// An error estimate is a difference of nearly equal numbers, so only its size has a meaning.
	errorFactor = 10
	// A whole number below maxCount is taken for a count, which has no rounding.
	maxCount = 1e12
)

// A comparison tells rounding, such as that between two kinds of processor, from a real difference of results.
// It works on decoded JSON, and passes over keys that are new.
type comparison struct {
	// paths are those of input files, which may have moved.
	paths []string
	// otherProcessor says that the record is known to come from one that rounds otherwise.
	otherProcessor bool

	// rounded counts the values that differ by no more than rounding.
	rounded int
	// otherVertices says that a curve was traced in other steps, so that its vertices could not be compared.
	otherVertices bool
}

// A slot is the place of a value in the results, and what is known there of its precision.
type slot struct {
	path string
	// statedError is the recorded error of the value, or a list or object of them in the value's own shape.
	statedError any
	// scale is the largest size in the list that holds the value, or for an error, in what it is the error of.
	scale                       float64
	isError, isWarning, isCurve bool
}

// compareJSON describes the first real difference, or returns an empty text.
func (c *comparison) compareJSON(old, now []byte) (string, error) {
	var values [2]any
	for i, text := range [][]byte{old, now} {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		if err := decoder.Decode(&values[i]); err != nil {
			return "", err
		}
	}
	return c.compare(slot{path: "results"}, values[0], values[1]), nil
}

func (c *comparison) compare(at slot, old, now any) string {
	switch old := old.(type) {
	case map[string]any:
		if now, ok := now.(map[string]any); ok {
			return c.compareObjects(at, old, now)
		}
	case []any:
		if now, ok := now.([]any); ok {
			return c.compareLists(at, old, now)
		}
	case json.Number:
		if now, ok := now.(json.Number); ok && c.numbersAgree(at, toFloat(old), toFloat(now)) {
			return ""
		}
	case string:
		if now, ok := now.(string); ok && c.textsAgree(at, old, now) {
			return ""
		}
	default:
		if old == now {
			return ""
		}
	}
	oldText, _ := json.Marshal(old) // both were read from JSON
	text, _ := json.Marshal(now)
	return fmt.Sprintf("%.200s was %.100s and is %.100s", at.path, oldText, text)
}

// curveKeys hold curves, whose vertices lie wherever continuation has stepped. Rounding moves those steps.
var curveKeys = []string{"results.branches", "results.cycles", "results.curves"}

var errorKey = regexp.MustCompile(`(^|[_.])(error|gap)($|\.)`)

func (c *comparison) compareObjects(at slot, old, now map[string]any) string {
	errorsByName, _ := at.statedError.(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(old)) {
		inner := slot{
			path: at.path + "." + name, statedError: old[name+"_error"],
			isError: at.isError || errorKey.MatchString(name), isWarning: name == "warnings",
			isCurve: at.isCurve || slices.Contains(curveKeys, at.path+"."+name),
		}
		if inner.statedError == nil {
			inner.statedError = errorsByName[name]
		}
		if described, isError := strings.CutSuffix(name, "_error"); isError {
			inner.scale = largest(old[described])
		} else if at.isError {
			inner.scale = at.scale
		}
		value, present := now[name]
		if !present {
			return fmt.Sprintf("%.200s is absent", inner.path)
		}
		difference := c.compare(inner, old[name], value)
		if difference != "" && c.otherProcessor && at.isCurve && isOfVertices(name, value) {
			c.otherVertices = true
		} else if difference != "" {
			return difference
		}
	}
	return ""
}

// isOfVertices reports whether a key of a curve has a value for each vertex, or the largest error among them.
func isOfVertices(name string, value any) bool {
	_, isList := value.([]any)
	return isList && name != "ends" || name == "error"
}

func (c *comparison) compareLists(at slot, old, now []any) string {
	if len(old) != len(now) {
		return fmt.Sprintf("%.200s had %d entries and has %d", at.path, len(old), len(now))
	}
	inner := at
	inner.scale = max(at.scale, largest(old))
	errorList, _ := at.statedError.([]any)
	for i := range old {
		inner.path = at.path + "." + strconv.Itoa(i)
		if i < len(errorList) {
			inner.statedError = errorList[i]
		}
		if difference := c.compare(inner, old[i], now[i]); difference != "" {
			return difference
		}
	}
	return ""
}

// largest is the size of a number, or the largest among the numbers that a list or an object itself holds.
func largest(value any) float64 {
	members, _ := value.([]any)
	if object, ok := value.(map[string]any); ok {
		members = slices.Collect(maps.Values(object))
	}
	size := math.Abs(toFloat(value))
	for _, member := range members {
		size = max(size, math.Abs(toFloat(member)))
	}
	return size
}

// toFloat is zero for what is no number.
func toFloat(value any) float64 {
	text, _ := value.(json.Number)
	x, _ := text.Float64()
	return x
}

func (c *comparison) numbersAgree(at slot, old, now float64) bool {
	if old == now {
		return true
	}
	size, statedError := max(math.Abs(old), math.Abs(now)), toFloat(at.statedError)
	allowed := max(roundingShare*max(size, at.scale), errorShare*statedError)
	switch {
	case old == math.Trunc(old) && now == math.Trunc(now) && size < maxCount, math.IsInf(size, 0):
		return false
	case at.isError:
		allowed = max(roundingShare*max(1, at.scale), size-size/errorFactor)
	case size <= statedError: // both are zero, as far as they are known
		allowed = 2 * statedError
	case c.otherProcessor:
		allowed = max(allowed, statedError)
	}
	if math.Abs(old-now) > allowed {
		return false
	}
	c.rounded++
	return true
}

var numberInText = regexp.MustCompile(`-?\d+(\.\d+)?(e[-+]\d+)?`)

// textsAgree leaves the numbers in a warning to be judged where the results have them.
func (c *comparison) textsAgree(at slot, old, now string) bool {
	if old == now || slices.Contains(c.paths, old) {
		return true
	}
	if !at.isWarning || numberInText.ReplaceAllString(old, "") != numberInText.ReplaceAllString(now, "") {
		return false
	}
	c.rounded++
	return true
}

// compareTables is compareJSON for the tables of two sweeps.
func (c *comparison) compareTables(old, now io.Reader) (string, error) {
	oldTable, table := csv.NewReader(old), csv.NewReader(now)
	oldColumns, oldErr := oldTable.Read()
	columns, err := table.Read()
	for row := 1; oldErr == nil && err == nil; row++ {
		var oldCells, cells []string
		oldCells, oldErr = oldTable.Read()
		cells, err = table.Read()
		if oldErr != nil || err != nil {
			break
		}
		at := slot{path: fmt.Sprintf("row %d of %s: results", row, resultsFile)}
		difference := c.compareObjects(at, rowObject(oldColumns, oldCells), rowObject(columns, cells))
		if difference != "" {
			return difference, nil
		}
	}
	if errors.Is(oldErr, io.EOF) != errors.Is(err, io.EOF) {
		return resultsFile + " has another number of rows", nil
	}
	if errors.Is(err, io.EOF) {
		return "", nil
	}
	return "", invalid.First(oldErr, err)
}

// rowObject gathers numbered columns into the lists that they came from.
func rowObject(columns, cells []string) map[string]any {
	object := map[string]any{}
	for i, name := range columns {
		var value any = cells[i]
		// A seed has too many digits to be taken for a count.
		if _, err := strconv.ParseFloat(cells[i], 64); err == nil && name != "seed" {
			value = json.Number(cells[i])
		}
		if list := strings.TrimRight(name, "0123456789"); list != name && strings.HasSuffix(list, ".") {
			name = strings.TrimSuffix(list, ".")
			entries, _ := object[name].([]any)
			entries = append(entries, value)
			value = entries
		}
		object[name] = value
	}
	return object
}
