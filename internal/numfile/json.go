package numfile

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// readJSON returns nil for text that is not JSON, though it may start with a bracket.
// It takes lists, lists of lists, objects of lists, records, a record on each line, and all that pandas writes.
func readJSON(text []byte) (*Table, error) {
	p := literalParser{text: text}
	first := p.peek()
	if first != '[' && first != '{' {
		return nil, refuseJSONUnderText(text)
	}
	comments := text[:p.at]
	whole, err := p.value(0)
	if err == nil && first == '{' && p.peek() == '{' {
		whole = literal{kind: listLiteral, items: []literal{whole}}
		for err == nil && p.peek() == '{' {
			var record literal
			record, err = p.value(0)
			whole.items = append(whole.items, record)
		}
	}
	if err == nil && p.peek() != 0 {
		err = errSyntax
	}
	switch {
	case errors.Is(err, errTooMany):
		return nil, invalid.Errorf("the JSON has more than the limit of %d numbers in lists, or of %d other values: "+
			"save it as CSV or .npy", mostCells, mostCells/cellsPerLiteral)
	case errors.Is(err, errSyntax) && first == '[' && !bytes.ContainsAny(text[:p.at], "{"):
		return nil, nil
	case err != nil:
		return nil, invalid.Errorf("line %d: the JSON is damaged: %w", p.line(), err)
	}
	t := newBuilder()
	for line := range bytes.Lines(comments) {
		note := textfile.Label(bytes.TrimLeft(line, "#%/ "))
		if note != "" && len(t.Notes) < maxNotes && len(note) <= longestNote {
			t.Notes, t.typed = append(t.Notes, note), false
		}
	}
	if whole.kind == objectLiteral {
		err = t.addObject(whole)
	} else {
		err = t.addList(whole)
	}
	return t.Table, err
}

var opensJSON = regexp.MustCompile(`(?m)^[ \t]*(?:[\[{][ \t]*$|\[?\{\s*")`)

// refuseJSONUnderText keeps the lines of JSON from being read as those of a table.
func refuseJSONUnderText(text []byte) error {
	if opensJSON.Match(text[:min(len(text), headBytes)]) {
		return invalid.Errorf("the file has other text above its JSON: take it out, or start its lines with #")
	}
	return nil
}

func isObject(l literal) bool { return l.kind == objectLiteral }

func isRecords(l literal) bool {
	return len(l.items) > 0 && !slices.ContainsFunc(l.items, func(item literal) bool { return !isObject(item) })
}

// isIndexed says whether an object's keys are numbers of rows, as pandas writes a column.
func isIndexed(l literal) bool {
	return isObject(l) && !slices.ContainsFunc(l.keys, func(key string) bool {
		return strings.Trim(key, "0123456789") != ""
	})
}

// cellOf keeps an object's values as a list.
func (b *builder) cellOf(l literal) float64 {
	switch l.kind {
	case numberLiteral:
		return l.number
	case textLiteral:
		return b.textCell(l.text)
	default:
		return b.listCell(b.cellsOf(l))
	}
}

func (b *builder) cellsOf(l literal) []float64 {
	if l.kind < listLiteral {
		return []float64{b.cellOf(l)}
	}
	cells := l.numbers
	for _, item := range l.items {
		cells = append(cells, b.cellOf(item))
	}
	return cells
}

func (b *builder) addList(list literal) error {
	if isRecords(list) {
		return b.addRecords(list.items)
	}
	b.Structure = Nested
	rows := list.items
	if !slices.ContainsFunc(rows, func(item literal) bool { return item.kind == listLiteral }) && list.length() > 0 {
		rows = []literal{list}
	}
	for _, row := range rows { // MATLAB writes a list of one number as that number
		for _, cell := range b.cellsOf(row) {
			if IsText(cell) {
				if number, ok := (dialect{decimal: '.'}).number([]byte(b.Text(cell))); ok {
					cell = number
				}
			}
			b.cells = append(b.cells, cell)
		}
		b.endRow()
	}
	return nil
}

func (b *builder) addRecords(records []literal) error {
	columns := map[string]int{}
	for _, record := range records {
		start := len(b.cells)
		for i, key := range record.keys {
			if _, known := columns[key]; !known {
				columns[key], b.Header = len(columns), append(b.Header, key)
			}
			for len(b.cells) <= start+columns[key] {
				b.cells = append(b.cells, math.NaN())
			}
			if isObject(record.items[i]) {
				b.cells[start+columns[key]] = b.textCell("{…}")
			} else {
				b.cells[start+columns[key]] = b.cellOf(record.items[i])
			}
		}
		if b.endRow(); len(b.cells) > mostCells {
			return tooManyCells()
		}
	}
	return nil
}

// netPyNESpikes picks the times and cells of the spikes from all else that NetPyNE saves. It may return nil.
func netPyNESpikes(object literal) *literal {
	if data := object.member("simData"); data != nil {
		object = *data
	}
	times, cells := object.member("spkt"), object.member("spkid")
	if times == nil || cells == nil {
		return nil
	}
	return &literal{kind: objectLiteral, keys: []string{"spkt", "spkid"}, items: []literal{*times, *cells}}
}

func (b *builder) addObject(object literal) error {
	if spikes := netPyNESpikes(object); spikes != nil {
		object = *spikes
	}
	if names, rows := object.member("columns"), object.member("data"); names != nil && rows != nil {
		for _, cell := range b.cellsOf(*names) {
			b.Header = append(b.Header, b.Text(cell))
		}
		err := b.addList(*rows)
		b.Structure = Grid
		return err
	}
	if rows := object.member("data"); rows != nil && object.member("schema") != nil {
		err := b.addList(*rows)
		if len(b.Header) > 1 && b.Header[0] == "index" { // pandas' numbers of the rows
			b.Header[0] = ""
		}
		return err
	}
	if records := keyedRecords(object); records != nil {
		return b.addRecords(records)
	}
	var members []namedLiteral
	b.flatten("", object, &members)
	if at := slices.IndexFunc(members, func(m namedLiteral) bool { return isRecords(m.literal) }); at >= 0 {
		for i, other := range members {
			if i != at && other.length() > 0 && len(b.Warnings) < maxWarnings {
				b.warn("%.40q was read, and %.40q was not", members[at].name, other.name)
			}
		}
		return b.addRecords(members[at].items)
	}
	for _, m := range members {
		b.addMember(m.name, b.cellOf(m.literal))
	}
	b.endRecord()
	return nil
}

// keyedRecords takes an object of like objects as records, each with its key as a first member. It may return nil.
func keyedRecords(object literal) (records []literal) {
	if !isRecords(object) || len(object.items) < 2 {
		return nil
	}
	for i, item := range object.items {
		if isIndexed(item) || !slices.Equal(item.keys, object.items[0].keys) {
			return nil
		}
		key := literal{kind: textLiteral, text: object.keys[i]}
		// The key has no name, as the first column that pandas writes has none.
		records = append(records, literal{
			kind: objectLiteral, keys: append([]string{""}, item.keys...), items: append([]literal{key}, item.items...),
		})
	}
	return records
}

type namedLiteral struct {
	name string
	literal
}

// flatten lists an object's lists, and those of the objects in it. Texts go to the notes.
func (b *builder) flatten(prefix string, object literal, members *[]namedLiteral) {
	areColumns := len(object.items) > 1 && !slices.ContainsFunc(object.items, func(item literal) bool {
		return !isIndexed(item) || !slices.Equal(item.keys, object.items[0].keys)
	})
	for i, item := range object.items {
		name := strings.TrimSpace(prefix + " " + object.keys[i])
		holdsLists := slices.ContainsFunc(item.items, func(inner literal) bool { return inner.kind >= listLiteral })
		switch {
		case item.kind == textLiteral || item.kind == numberLiteral && namesSampleRate(object.keys[i]) &&
			item.number > 0:
			b.addScalar(object.keys[i], b.cellOf(item))
		case isObject(item) && keyedRecords(item) != nil:
			*members = append(*members, namedLiteral{name, literal{kind: listLiteral, items: keyedRecords(item)}})
		case isObject(item) && !areColumns && (holdsLists || !isIndexed(item)):
			b.flatten(name, item, members)
		default:
			*members = append(*members, namedLiteral{name, item})
		}
	}
}
