// Package modelfile reads and writes models as TOML. A file holds formulas only: it cannot run code or name other files.
package modelfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/suggest"
	"github.com/spikeflux/spikeflux/internal/textfile"
	"github.com/spikeflux/spikeflux/model"
)

const (
	formatVersion = 1
	mostBytes     = 1 << 20
	mostEntries   = 5000
	mostDepth     = 8
)

// Load reads the file at a path. The model is named after the file.
func Load(path string) (*model.Model, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, invalid.Errorf("cannot read %q (%w): check the path", path, errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }() // it was only read
	return Read(file, path)
}

// Read checks the whole model. An error gives the path, which is only a label here, and the line and key of the mistake.
func Read(source io.Reader, path string) (*model.Model, error) {
	text, err := textfile.Read(source, mostBytes)
	if err != nil {
		return nil, invalid.Errorf("%s: %w", path, err)
	}
	r := &reader{path: path, model: &model.Model{Name: filepath.Base(path), Source: string(text)}}
	r.names = map[string]bool{}
	root := r.parse(string(text))
	if r.err == nil {
		r.readModel(root)
	}
	if r.err != nil {
		return nil, r.err
	}
	if _, err := equations.Compile(r.model); err != nil {
		if mistake, ok := errors.AsType[*equations.Mistake](err); ok {
			r.fail(&entry{path: mistake.Key, line: root.nearest(mistake.Key).line}, "%w", mistake.Err)
		} else {
			r.fail(root, "%w", err)
		}
		return nil, r.err
	}
	return r.model, nil
}

// A reader keeps the first mistake that it meets.
type reader struct {
	path       string
	model      *model.Model
	lineStarts []int
	entries    int
	names      map[string]bool // of all keys and rates
	err        error
}

func (r *reader) fail(at *entry, format string, args ...any) {
	key := ""
	if name := strings.Join(at.path, "."); name != "" {
		key = fmt.Sprintf(" %.100s:", name)
	}
	mistake := fmt.Errorf(format, args...)
	if r.err == nil && r.hasUnreadBytes(at.line) {
		mistake = fmt.Errorf("%w; the line has bytes that are not UTF-8, so save the file as UTF-8", mistake)
	}
	r.err = invalid.First(r.err, invalid.Errorf("%s:%d:%s %w", r.path, at.line, key, mistake))
}

func (r *reader) hasUnreadBytes(line int) bool {
	lines := strings.Split(r.model.Source, "\n")
	return line >= 1 && line <= len(lines) && strings.ContainsRune(lines[line-1], utf8.RuneError)
}

// A field is a key that a table may have, and what to do with it.
type field struct {
	name string
	read func(e *entry)
}

func (r *reader) table(e *entry) []*entry {
	if e.kind != unstable.Table {
		r.fail(e, "this should be a table: write [%s] with its keys below", strings.Join(e.path, "."))
		return nil
	}
	return e.children
}

func (r *reader) readFields(e *entry, required []string, fields ...field) {
	var names []string
	for _, f := range fields {
		names = append(names, f.name)
	}
	for _, child := range r.table(e) {
		if at := slices.Index(names, child.name()); at >= 0 {
			fields[at].read(child)
		} else {
			r.fail(child, "%w", suggest.Unknown("key", child.name(), names))
		}
	}
	for _, name := range required {
		if e.child(name) == nil {
			r.fail(e, "the key %s is missing: add it", name)
		}
	}
}

func (r *reader) each(read func(*entry)) func(*entry) {
	return func(e *entry) {
		for _, child := range r.table(e) {
			read(child)
		}
	}
}

func (r *reader) text(into *string) func(*entry) {
	return func(e *entry) {
		if *into = e.text; e.kind != unstable.String {
			r.fail(e, "this should be text in quotes")
		}
	}
}

// value reads a number, or a formula of numbers alone.
func (r *reader) value(e *entry) float64 {
	text := strings.ReplaceAll(e.text, "_", "")
	switch e.kind {
	case unstable.Integer, unstable.Float:
		if whole, err := strconv.ParseInt(text, 0, 64); err == nil {
			return float64(whole)
		}
		value, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(value) {
			r.fail(e, "%.60s is not a usable number", e.text)
		}
		return value
	case unstable.String:
		g := expr.NewGraph(0)
		n, err := g.Parse(r.formulaText(e), func(name string) (*expr.Node, error) {
			if name != "pi" && name != "π" {
				return nil, fmt.Errorf("this must be a plain number, and cannot use %.60s: put such a formula under [definitions]", name)
			}
			return g.Number(math.Pi), nil
		})
		if err == nil {
			return equations.Value(n, nil)
		}
		r.fail(e, "%w", err)
	default:
		r.fail(e, "this should be a number")
	}
	return 0
}

func (r *reader) formulaText(e *entry) string {
	text, err := plainFormula(e.text, r.isName)
	if err != nil {
		r.fail(e, "%w", err)
	}
	return text
}

func (r *reader) number(into *float64) func(*entry) { return func(e *entry) { *into = r.value(e) } }

func (r *reader) formula(into *string) func(*entry) {
	return func(e *entry) {
		switch e.kind {
		case unstable.String:
			if *into = r.formulaText(e); strings.TrimSpace(*into) == "" {
				r.fail(e, "the formula is empty: give one, or leave the key out")
			}
		case unstable.Integer, unstable.Float:
			*into = strings.NewReplacer("+Inf", "1/0", "Inf", "1/0").Replace(strconv.FormatFloat(r.value(e), 'g', -1, 64))
		default:
			r.fail(e, "this should be a number, or a formula in quotes")
		}
	}
}

func (r *reader) definition(into *[]model.Definition) func(*entry) {
	return r.each(func(e *entry) {
		d := model.Definition{Name: e.name()}
		r.formula(&d.Formula)(e)
		*into = append(*into, d)
	})
}

func (r *reader) span(from, to *float64) func(*entry) {
	return func(e *entry) {
		if e.kind != unstable.Array || len(e.children) != 2 {
			r.fail(e, "this should be two numbers: write [LOW, HIGH]")
		} else if *from, *to = r.value(e.children[0]), r.value(e.children[1]); !(*from < *to) {
			r.fail(e, "the range is empty or reversed: put the lower number first")
		}
	}
}

func (r *reader) choice(what string, names []string, take func(at int)) func(*entry) {
	return func(e *entry) {
		at, err := suggest.Find(what, e.text, names)
		if take(at); err != nil {
			r.fail(e, "%w", err)
		}
	}
}

func (r *reader) readModel(root *entry) {
	m := r.model
	if version := root.child("format_version"); version != nil && r.value(version) > formatVersion {
		r.fail(version, "this program reads up to version %d: use a newer spikeflux", formatVersion)
	}
	r.readFields(root, nil,
		field{"parameters", r.each(r.readParameter)}, field{"definitions", r.definition(&m.Definitions)},
		field{"populations", r.each(r.readPopulation)}, field{"variables", r.each(r.readVariable)},
		field{"description", r.text(&m.Description)}, field{"time_unit", r.text(&m.TimeUnit)},
		field{"state_unit", r.text(&m.StateUnit)}, field{"format_version", func(*entry) {}})
	m.TimeUnit = plainTimeUnit(m.TimeUnit)
}

// plainTimeUnit spells the units that commands act on as they know them. Any other unit is only a label.
func plainTimeUnit(written string) string {
	switch unit := strings.ToLower(strings.Trim(plainName(written), " \t.")); unit {
	case "ms", "msec", "msecs", "millisecond", "milliseconds":
		return "ms"
	case "s", "sec", "second", "seconds":
		return unit
	case "secs":
		return "s"
	}
	return written
}

// allowedNames are in the order of model.Allowed.
var allowedNames = []string{"finite", "positive", "non-negative", "finite or -inf"}

func (r *reader) readParameter(e *entry) {
	p, usual := model.Parameter{Name: e.name()}, model.Range{Name: e.name()}
	if e.kind != unstable.Table {
		if p.Value = r.value(e); math.IsInf(p.Value, -1) {
			p.Allowed = model.FiniteOrMinusInfinity
		}
	} else {
		r.readFields(e, []string{"value"},
			field{"value", r.number(&p.Value)}, field{"unit", r.text(&p.Unit)}, field{"description", r.text(&p.Description)},
			field{"allowed", r.choice("set of values", allowedNames, func(at int) { p.Allowed = model.Allowed(at) })},
			field{"range", r.span(&usual.From, &usual.To)},
			field{"log", r.choice("truth value", []string{"false", "true"}, func(at int) { usual.Log = at == 1 })})
	}
	if r.model.Parameters = append(r.model.Parameters, p); usual.From < usual.To {
		if r.model.Window = append(r.model.Window, usual); usual.Check() != nil {
			r.fail(e, "%w", usual.Check())
		}
	}
}

func (r *reader) readPopulation(e *entry) {
	p, domains := model.Population{Name: e.name()}, []string{string(model.Circle), string(model.Interval)}
	r.readFields(e, []string{"domain", "drift", "noise"},
		field{"domain", r.choice("domain", domains, func(at int) { p.Domain = model.Domain(domains[at]) })},
		field{"drift", r.formula(&p.Drift)}, field{"noise", r.formula(&p.Noise)}, field{"spike", r.formula(&p.Spike)},
		field{"lower", r.formula(&p.Lower)}, field{"upper", r.formula(&p.Upper)}, field{"threshold", r.formula(&p.Threshold)},
		field{"reset", r.formula(&p.Reset)}, field{"refractory", r.formula(&p.Refractory)},
		field{"rate", r.text(&p.Rate)}, field{"means", r.definition(&p.Means)})
	p.Rate = plainName(p.Rate)
	r.model.Populations = append(r.model.Populations, p)
}

func (r *reader) readVariable(e *entry) {
	v := model.Variable{Name: e.name()}
	r.readFields(e, []string{"derivative"},
		field{"derivative", r.formula(&v.Derivative)}, field{"initial", r.number(&v.Initial)}, field{"range", r.span(&v.Min, &v.Max)},
		field{"noise", r.formula(&v.Noise)}, field{"spike", r.formula(&v.Spike)}, field{"capacitance", r.formula(&v.Capacitance)})
	r.model.Variables = append(r.model.Variables, v)
}
