package numfile

import (
	"bytes"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/textfile"
)

// A parser fills a table from text.
type parser struct {
	*Table
	dialect
	headerLine []byte
	// listBreaks has the number of line ends within each list that was lifted out, and hiddenLines their sum so far.
	listBreaks  []int
	hiddenLines int
	isLabel     []bool
	// isBareList marks columns of lists without brackets, and listed counts their cells.
	isBareList []bool
	listed     int
	// commasInLists says that lists have decimal commas.
	commasInLists bool
	// known has the cells that are slow to read. Most of them are labels, which recur.
	known map[string]float64
}

func readText(ctx context.Context, raw []byte, format Format) (*Table, error) {
	text, err := textfile.Decode(raw)
	if text = bytes.TrimRight(text, "\x00\x1a"); err != nil || bytes.IndexByte(text, 0) >= 0 {
		return nil, notText()
	}
	if t, err := readPrintedByR(text); t != nil || err != nil {
		return t, err
	}
	if t, err := readJSON(text); t != nil || err != nil {
		return t, err
	}
	text, warnings, err := unwrapMATLAB(text)
	if err != nil {
		return nil, err
	}
	t, err := readDelimited(ctx, text, format)
	if err == nil {
		t.Warnings = append(t.Warnings, warnings...)
	}
	return t, err
}

func readDelimited(ctx context.Context, text []byte, format Format) (*Table, error) {
	p := parser{Table: &Table{}, known: map[string]float64{}}
	text, err := p.liftLists(text)
	if err != nil {
		return nil, err
	}
	s := takeSample(text)
	if p.dialect, p.Warnings, err = s.dialect(format); err != nil {
		return nil, err
	}
	p.decimalMark = p.decimal
	start := 0
	if header := s.header(p.delimiter); header >= 0 {
		start = p.readHeader(text, s, header)
	}
	p.findBareLists(s)
	for _, name := range p.Header {
		p.isLabel = append(p.isLabel, format.Labels != nil && format.Labels(name))
	}
	if !slices.Contains(p.isLabel, false) { // labels need something to label
		p.isLabel = nil
	}
	lines := bytes.Count(text, []byte("\n")) + 1
	if lines > mostCells {
		return nil, tooManyCells()
	}
	p.ends, p.lines = make([]int32, 0, lines), make([]int32, 0, lines)
	p.cells = make([]float64, 0, min(lines+bytes.Count(text, []byte{p.delimiter}), len(text)/2+1, mostCells))
	number := bytes.Count(text[:start], []byte("\n"))
	for line := range bytes.Lines(text[start:]) {
		if number++; number%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if p.readLine(bytes.TrimSuffix(line, []byte("\n")), number); len(p.cells)+p.listed > mostCells {
			return nil, tooManyCells()
		}
	}
	p.dropTotals()
	p.fitHeader()
	p.takeNotes(text)
	return p.Table, nil
}

// Notes beyond these limits are a program's settings, not a word to the reader.
const maxNotes, longestNote = 100, 300

// takeNotes keeps the lines above the rows, but for a header.
func (p *parser) takeNotes(text []byte) {
	number := 0
	for line := range bytes.Lines(text) {
		if number++; p.Rows() == 0 || number >= int(p.lines[0]) || number > maxNotes {
			return
		}
		line, _ = content(bytes.TrimSuffix(line, []byte("\n")))
		if len(line) > 0 && len(line) <= longestNote && (p.Header == nil || !bytes.Equal(line, p.headerLine)) {
			p.Notes = append(p.Notes, textfile.Label(bytes.Trim(line, candidates+`"`)))
		}
	}
}

// readHeader returns where the rows start. A line of units or dashes belongs to the header above it.
func (p *parser) readHeader(text []byte, s sample, at int) (start int) {
	whole := func(i int) []byte {
		line, _, _ := bytes.Cut(text[s.lines[i].offset:], []byte("\n"))
		return line
	}
	start = min(s.lines[at].offset+len(whole(at))+1, len(text))
	p.headerLine, _ = content(whole(at))
	p.Header = p.names(p.headerLine)
	units := p.split(p.headerLine)
	isWord := func(cell []byte) bool {
		word := strings.Trim(textfile.Label(cell), "()[]-=#")
		return word != "" && !isUnit(word)
	}
	isBracketed := func(cell []byte) bool { return len(cell) == 0 || cell[0] == '(' || cell[0] == '[' }
	allBracketed := !slices.ContainsFunc(units, func(cell []byte) bool { return !isBracketed(cell) })
	// Names such as "s,V" below a shorter title are the header itself.
	if at > 0 && (allBracketed || !slices.ContainsFunc(units, isWord)) &&
		len(p.split(s.lines[at-1].text)) >= len(units) {
		p.headerLine, _ = content(whole(at - 1))
		p.Header = p.names(p.headerLine)
		for i, unit := range units[:min(len(units), len(p.Header))] {
			if word := strings.Trim(textfile.Label(unit), "()[]-=#"); word != "" {
				p.Header[i] += " (" + word + ")"
			}
		}
	}
	return start
}

// isUnit says whether a word can be a cell of a line of units.
func isUnit(word string) bool {
	return rareMilliseconds(word) > 0 || len(word) > 1 && ParseQuantity(word).Base != "" ||
		isOneOf(word, "samples steps ticks frames rad deg cycles % A V a.u. ms/mV s/mV")
}

// holdsUnits says whether a line has a unit and no number, though digits may stand in it, as in uA/cm2.
func holdsUnits(cells [][]byte) bool {
	isUnitCell := func(cell []byte) bool { return isUnit(strings.Trim(textfile.Label(cell), "()[]")) }
	return slices.ContainsFunc(cells, isUnitCell) &&
		!slices.ContainsFunc(cells, func(cell []byte) bool { return len(cell) > 0 && isDigit(cell[0]) })
}

func (p *parser) readLine(line []byte, number int) {
	line, isComment := content(line)
	if isComment {
		if p.Rows() == 0 && len(line) > 0 {
			p.Remark = p.remark(line)
		}
		return
	}
	// Files that were joined repeat the header, and some have a rule under it.
	if len(line) > 0 && (bytes.Equal(line, p.headerLine) || p.Rows() == 0 && line[0] == '-' && p.Header != nil && len(bytes.Trim(line, "- "+candidates)) == 0) {
		return
	}
	begin, end := len(p.cells), len(p.cells)
	number += p.hiddenLines
	for column := 0; line != nil && len(p.cells) <= mostCells; column++ {
		var cell []byte
		cell, line = p.cut(line)
		if p.cells = append(p.cells, p.value(cell, column)); len(cell) > 0 {
			end = len(p.cells)
		}
	}
	if p.cells = p.cells[:end]; end == begin {
		p.Blanks = append(p.Blanks, p.Rows())
		return
	}
	p.endRow()
	p.lines = append(p.lines, int32(number))
}

// remark allows for a comment whose words are parted otherwise than the rows.
func (p *parser) remark(line []byte) []string {
	for _, delimiter := range []byte{p.delimiter, '\t', ','} {
		if delimiter != ' ' && bytes.IndexByte(line, delimiter) >= 0 {
			return dialect{delimiter: delimiter}.names(line)
		}
	}
	return dialect{delimiter: ' '}.names(line)
}

func (p *parser) value(cell []byte, column int) float64 {
	if column < len(p.isBareList) && p.isBareList[column] && len(cell) > 0 && cell[0] != listMark {
		list := p.splitList(cell)
		p.listed += len(list) + cellsPerLiteral
		return p.listCell(list)
	}
	value, ok := plainNumber(cell, p.decimal)
	isName := ok && len(cell) > 0 && column < len(p.isLabel) && p.isLabel[column] && (value != math.Trunc(value) || math.Abs(value) >= 1<<53)
	if ok && !isName {
		return value
	}
	if index, ok := liftedList(cell); ok && index >= 0 && index < len(p.listBreaks) {
		p.hiddenLines += p.listBreaks[index]
		return math.Float64frombits(listBits + uint64(index))
	}
	if value, ok = p.known[string(cell)]; ok && (!isName || IsText(value)) {
		return value
	}
	if value, ok = p.number(cell); ok && !isName {
		if math.IsNaN(value) {
			p.known[string(cell)] = value
		}
		return value
	}
	return p.labelCell(cell)
}

func (p *parser) labelCell(cell []byte) float64 {
	label := textfile.Label(cell)
	value, ok := p.known[label]
	if !ok {
		value = math.Float64frombits(textBits + uint64(len(p.texts)))
		p.texts = append(p.texts, label)
	}
	p.known[label], p.known[string(cell)] = value, value
	return value
}

// dropTotals takes off the rows that a spreadsheet adds at the end.
func (p *parser) dropTotals() {
	isTotal := func(cell float64) bool {
		return IsText(cell) && slices.Contains([]string{"total", "grand total", "sum", "mean", "average", "count"}, strings.ToLower(strings.TrimRight(p.Text(cell), ":")))
	}
	for last := p.Rows() - 1; last > 0 && isTotal(p.Cell(last, 0)) && !isTotal(p.Cell(0, 0)); last-- {
		p.Warnings = append(p.Warnings[:min(len(p.Warnings), 5)], p.Place(last)+" was taken as a summary, not as data")
		p.cells, p.ends = p.cells[:p.ends[last-1]], p.ends[:last]
	}
}

// fitHeader drops a header that is only a title.
func (p *parser) fitHeader() {
	switch n := len(p.Header); {
	case n == 0:
	case p.Width == 1 && p.delimiter == ' ' && !bytes.ContainsAny(p.headerLine, ",;\t"):
		p.Header = []string{strings.Join(p.Header, " ")}
	case p.Width == n+1 && p.Rectangular() && p.headerLine[0] == '"' && p.Cell(0, 0) == 1 && p.Cell(p.Rows()-1, 0) == float64(p.Rows()):
		p.Header = slices.Insert(p.Header, 0, "") // R gives its row numbers no name
	case p.Width == n+1 && n > 1 && p.Rectangular() && p.Cell(0, n) == 0 &&
		p.Cell(p.Rows()-1, n) == float64(p.Rows()-1):
		p.Header = append(p.Header, "") // nor does pandas, whose numbers may have been moved to the end
	case p.Width > n, p.delimiter == ' ' && p.Rows() > 0 && (p.Width < n || n > 2 && !p.Rectangular()):
		p.Header = nil
	}
	if len(p.Remark) != p.Width {
		p.Remark = nil
	}
}
