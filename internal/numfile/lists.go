package numfile

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// A cell that holds a list is a NaN that carries the index of the list.
const listBits = 0x7ffd << 48

// IsList tells a cell that holds a list from all others.
func IsList(cell float64) bool { return math.Float64bits(cell)>>48 == listBits>>48 }

// List has the cells of a list, which share the table's memory. Any other cell is a list of one.
func (t *Table) List(cell float64) []float64 {
	if IsList(cell) {
		return t.lists[math.Float64bits(cell)-listBits]
	}
	return []float64{cell}
}

// ListColumns are those in which some cell holds a list.
func (t *Table) ListColumns() (columns []int) {
	if t.lists == nil {
		return nil
	}
	holds := make([]bool, t.Width)
	for i := range t.Rows() {
		for j, cell := range t.Row(i) {
			holds[j] = holds[j] || IsList(cell)
		}
	}
	for j := range holds {
		if holds[j] {
			columns = append(columns, j)
		}
	}
	return columns
}

// SpellLists turns every list into text, for a table in which they are labels or of no use.
func (t *Table) SpellLists() {
	b := builder{t, map[string]float64{}}
	for i, cell := range t.cells {
		if IsList(cell) {
			var items []string
			for _, item := range t.List(cell) {
				items = append(items, t.Text(item))
			}
			t.cells[i] = b.textCell("(" + strings.Join(items, " ") + ")")
		}
	}
	t.lists = nil
}

func (t *Table) listCell(cells []float64) float64 {
	t.lists = append(t.lists, cells)
	return math.Float64frombits(listBits + uint64(len(t.lists)-1))
}

// listStart is as much of a list as shows its decimal mark.
const listStart = 40

// listMark, before an index, stands in the text for a list that was lifted out. No text holds it otherwise.
const listMark = 0

// A printedList is a list of numbers in the text, as Python, NumPy, MATLAB or R prints it.
type printedList struct {
	start, end int // with any quotes
	inside     []byte
}

var (
	listOpening = regexp.MustCompile(`^"?(?:(?:np\.|numpy\.)?array\(\[|c\(|[\[({])`)
	listClosing = regexp.MustCompile(`^[\])}](?:,\s*dtype=\w+\)|\))?"?`)
	typedNumber = regexp.MustCompile(`np\.\w+\(([^()]*)\)`)
)

// listAt tries the start of a cell.
func listAt(text []byte, start int) (list printedList, ok bool) {
	const longestOpening, longestClosing = 16, 32
	opening := listOpening.Find(text[start:min(start+longestOpening, len(text))])
	if opening == nil {
		return list, false
	}
	from := start + len(opening)
	to, typed := from, false
	for ; to < len(text); to++ {
		if c := text[to]; c == '(' && !typed && isDigit(text[to-1]) { // as in np.float64(1.5)
			typed = true
		} else if c == ')' && typed {
			typed = false
		} else if !isDigit(c) && bytes.IndexByte([]byte(`[](){}"`), c) >= 0 {
			break
		}
	}
	closing := listClosing.Find(text[to:min(to+longestClosing, len(text))])
	list = printedList{start, to + len(closing), text[from:to]}
	if closing == nil || list.end < len(text) && bytes.IndexByte([]byte(candidates+"\n"), text[list.end]) < 0 {
		return list, false
	}
	if bytes.Contains(list.inside, []byte("np.")) {
		list.inside = typedNumber.ReplaceAll(list.inside, []byte("$1"))
	}
	// Its first item decides, so that a slip further on is reported, and "[ms]" is no list.
	first := bytes.TrimLeft(list.inside, " \t\n'")
	return list, len(first) == 0 || bytes.IndexByte([]byte("0123456789+-."), first[0]) >= 0 ||
		bytes.EqualFold(first[:min(len(first), 3)], []byte("nan"))
}

// findLists returns nil unless the text is a table in which most rows have a list in a cell.
func findLists(text []byte) (lists []printedList) {
	const sampledRows = 1000 // without a list, after which the rest need not be searched
	var rows, rowsWithLists int
	for at := 0; at < len(text) && (rows < sampledRows || lists != nil); at++ {
		line, _, _ := bytes.Cut(text[at:], []byte("\n"))
		if _, isComment := content(line); isComment {
			at += len(line)
			continue
		}
		before, mayBeHeader := len(lists), rows == 0 && at < headBytes && bytes.ContainsFunc(line, isWordy)
		if lists, at = appendListsOfRow(lists, text, at); len(lists) > before {
			rows++
			rowsWithLists++
		} else if !mayBeHeader && isFullRow(line) {
			rows++
		}
	}
	if 2*rowsWithLists <= rows || !areCells(lists, text) {
		return nil
	}
	return lists
}

// isFullRow says whether a line has a number, and does not end in an empty cell, as that of a silent train does.
func isFullRow(line []byte) bool {
	line = bytes.TrimRight(line, ` "`)
	return bytes.ContainsAny(line, "0123456789") && strings.IndexByte(candidates, line[len(line)-1]) < 0 &&
		!bytes.EqualFold(line[max(len(line)-3, 0):], []byte("nan"))
}

// appendListsOfRow also returns where the row ends, which may be on a later line.
func appendListsOfRow(lists []printedList, text []byte, at int) (_ []printedList, end int) {
	for startsCell := true; at < len(text) && text[at] != '\n'; at++ {
		if list, ok := listIfCell(text, at, startsCell); ok && len(lists) < mostCells/cellsPerLiteral {
			lists, at = append(lists, list), list.end-1
		}
		startsCell = strings.IndexByte(candidates, text[at]) >= 0
	}
	return lists, at
}

// areCells is false for lists that are each a whole line, which are read as rows, and for the [1] with which R
// numbers the lines that it prints.
func areCells(lists []printedList, text []byte) bool {
	isCell := func(list printedList) bool {
		before, after := bytes.TrimRight(text[:list.start], " \t"), bytes.TrimLeft(text[list.end:], ", \t")
		return text[list.start] != '[' || bytes.Contains(list.inside, []byte("\n")) ||
			len(before) > 0 && before[len(before)-1] != '\n' || len(after) > 0 && after[0] != '\n'
	}
	isNoIndex := func(list printedList) bool {
		return len(list.inside) == 0 || bytes.ContainsAny(list.inside, "., ;") || list.end == len(text) ||
			text[list.end] != ' '
	}
	return slices.ContainsFunc(lists, isCell) && slices.ContainsFunc(lists, isNoIndex)
}

func listIfCell(text []byte, at int, startsCell bool) (printedList, bool) {
	if !startsCell || bytes.IndexByte([]byte(`"[({acn`), text[at]) < 0 {
		return printedList{}, false
	}
	return listAt(text, at)
}

// liftLists takes the lists out of the text, so that their commas and line ends do not part cells and rows.
func (p *parser) liftLists(text []byte) ([]byte, error) {
	lists := findLists(text)
	if lists == nil {
		return text, nil
	}
	p.commasInLists = slices.ContainsFunc(lists, func(list printedList) bool {
		return decimalCommas.Match(list.inside[:min(len(list.inside), listStart)])
	})
	var lifted []byte
	from, cells, line := 0, 0, 1
	for i, list := range lists {
		line += bytes.Count(text[from:list.start], []byte("\n"))
		if bytes.Contains(list.inside, []byte("...")) {
			return nil, invalid.Errorf("line %d: a list was shortened with ... when it was saved, "+
				"and its numbers are lost: turn each array into a list with tolist() before to_csv", line)
		}
		numbers := p.splitList(list.inside)
		if cells += len(numbers); cells > mostCells {
			return nil, tooManyCells()
		}
		p.listCell(numbers)
		breaks := bytes.Count(text[list.start:list.end], []byte("\n"))
		p.listBreaks, line = append(p.listBreaks, breaks), line+breaks
		lifted = strconv.AppendInt(append(append(lifted, text[from:list.start]...), listMark), int64(i), 10)
		from = list.end
	}
	return append(lifted, text[from:]...), nil
}

// splitList keeps what is not a number as text, for Number to report.
func (p *parser) splitList(inside []byte) (cells []float64) {
	d := dialect{decimal: '.'}
	if p.commasInLists {
		d.decimal = ','
	}
	parts := func(r rune) bool { return r <= ' ' || r == ';' || r == '|' || r == ',' && d.decimal == '.' }
	for item := range bytes.FieldsFuncSeq(inside, parts) {
		value, ok := d.number(bytes.TrimSuffix(item, []byte(",")))
		if !ok {
			value = p.labelCell(item)
		}
		if cells = append(cells, value); len(cells) > mostCells {
			break
		}
	}
	return cells
}

// liftedList returns the index of the list for which a cell stands.
func liftedList(cell []byte) (index int, ok bool) {
	if len(cell) < 2 || cell[0] != listMark {
		return 0, false
	}
	index, err := strconv.Atoi(string(cell[1:]))
	return index, err == nil
}

var (
	bareList = regexp.MustCompile(`^[-+.\deE]+([ ;|,]+[-+.\deE]+)+[ ;|,]*$`)
	// In 1,5; 2,5 the commas can only be decimal marks.
	decimalCommas   = regexp.MustCompile(`^[^.]*(\d,\d+[ ;|]+-?\d|\d[ ;|]+-?\d+,\d)[^.]*$`)
	spacedThousands = regexp.MustCompile(`^\d{1,3}( \d{3})+([.,]\d*)?$`)
)

// findBareLists marks the columns of times in which many cells are numbers in a row, with no brackets round them.
// It must be known before they are read, since a cell such as "120,255.5" could otherwise be one number.
func (p *parser) findBareLists(s sample) {
	p.isBareList = make([]bool, len(p.Header))
	counts, sure := make([]int, len(p.Header)), make([]bool, len(p.Header))
	rows := s.lines[min(s.header(p.delimiter)+1, len(s.lines)):]
	for _, line := range rows {
		cells := p.split(line.text)
		for j, cell := range cells[:min(len(cells), len(counts))] {
			if bareList.Match(cell) {
				counts[j]++
				sure[j] = sure[j] || classify(cell, 0).numbers == 0 && !spacedThousands.Match(cell)
				p.commasInLists = p.commasInLists || decimalCommas.Match(cell)
			}
		}
	}
	for j, name := range p.Header {
		p.isBareList[j] = sure[j] && 2*counts[j] >= len(rows) &&
			(NamesTime(name) || slices.Contains(Words(name), "spikes"))
	}
}
