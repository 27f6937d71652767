package numfile

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// This file reads what was copied from the console of R, MATLAB or Octave.

// startsWithLine says whether one of the first lines has a pattern. A console's marks come with its first numbers.
func startsWithLine(text []byte, pattern *regexp.Regexp) bool {
	const lines, length = 200, 80
	number := 0
	for line := range bytes.Lines(text) {
		if pattern.Match(bytes.TrimSpace(line[:min(len(line), length)])) {
			return true
		}
		if number++; number == lines {
			break
		}
	}
	return false
}

var (
	rValues  = regexp.MustCompile(`^\[(\d+)\][ \t]+(?:[-+]?\.?\d|NA|NaN|"[-+.\d]+"(?:\s|$))`)
	rIndex   = regexp.MustCompile(`^\[(\d+)\][ \t]`)
	rHeading = regexp.MustCompile(`^(?:\[\[\d+\]\]|\$\S)`)
	rMatrix  = regexp.MustCompile(`^\[(?:,\d+|\d+,)\](?:\s+[^\[\s,]|\s+\[,\d|$)`)
	rEmpty   = regexp.MustCompile(`^(?:(?:numeric|integer|logical)\(0\)|NULL)$`)
)

// An rPrint gathers the vectors that R printed, each under the heading that a list gives it.
type rPrint struct {
	vectors      []literal
	names, notes []string
	heading      string
	parser       literalParser // which counts the values
}

// readPrintedByR returns nil unless lines start with the place of their first value, as [1] and [9].
func readPrintedByR(text []byte) (*Table, error) {
	if startsWithLine(text, rMatrix) {
		return nil, invalid.Errorf("the file is a matrix as R prints it, with marks such as [1,]: save it with write.csv")
	}
	if !startsWithLine(text, rValues) || numbersItsLines(text) {
		return nil, nil
	}
	var p rPrint
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if err := p.addLine(bytes.TrimSpace(line)); err != nil {
			return nil, invalid.Errorf("line %d: %w", number, err)
		}
	}
	b := newBuilder()
	b.Notes, b.typed = p.notes, false
	if slices.Contains(p.names, "") {
		return b.Table, b.addList(literal{kind: listLiteral, items: p.vectors})
	}
	return b.Table, b.addObject(literal{kind: objectLiteral, keys: p.names, items: p.vectors})
}

// numbersItsLines says whether [1] and [2] are labels of rows, since the first has more values than one.
func numbersItsLines(text []byte) bool {
	first, values := 0, 0
	for line := range bytes.Lines(text) {
		match := rIndex.FindSubmatch(bytes.TrimSpace(line))
		if match == nil {
			continue
		}
		index, _ := strconv.Atoi(string(match[1])) // one that is too large fits nothing
		if values > 0 {
			return index == first+1 && values > 1
		}
		first, values = index, len(bytes.Fields(line))-1
	}
	return false
}

func (p *rPrint) startVector() {
	name, isNamed := strings.CutPrefix(p.heading, "$")
	if !isNamed {
		name = ""
	}
	p.names = append(p.names, strings.NewReplacer("`", "", "$", " ").Replace(name))
	p.vectors, p.heading = append(p.vectors, literal{kind: listLiteral}), ""
	p.parser.cells += cellsPerLiteral
}

func (p *rPrint) addLine(line []byte) error {
	switch match := rIndex.FindSubmatch(line); {
	case p.parser.cells > mostCells:
		return tooManyCells()
	case match != nil:
		return p.addValues(string(match[1]), line[len(match[0]):])
	case len(line) == 0 || line[0] == '>':
	case rHeading.Match(line):
		p.heading = textfile.Label(line)
	case rEmpty.Match(line):
		p.startVector()
	case bytes.Contains(line, []byte("max.print")):
		return invalid.Errorf("R left out the rest when it printed this: save the numbers with write.csv")
	case p.vectors != nil && line[0] != '#':
		return invalid.Errorf("%.40q is no part of a vector as R prints it: take it out, or start the line with #", line)
	case p.vectors == nil && len(p.notes) < maxNotes && len(line) <= longestNote:
		if isWordless(line) && line[0] != '#' {
			return invalid.Errorf("%.40q stands above a vector that R printed, and has no [1]: take it out", line)
		}
		p.notes = append(p.notes, textfile.Label(bytes.TrimLeft(line, "# ")))
	}
	return nil
}

func (p *rPrint) addValues(index string, values []byte) error {
	if index == "1" {
		p.startVector()
	} else if p.vectors == nil || p.heading != "" || index != strconv.Itoa(p.vectors[len(p.vectors)-1].length()+1) {
		return invalid.Errorf("R's [%.20s] does not follow from the values above it, so some are lost: "+
			"copy them all, or save them with write.csv", index)
	}
	for cell := range bytes.FieldsSeq(values) {
		item := literal{}
		var isNumber bool
		if item.number, isNumber = (dialect{decimal: '.'}).number(cell); !isNumber {
			item = literal{kind: textLiteral, text: textfile.Label(bytes.Trim(cell, `"`))}
		}
		if p.parser.add(&p.vectors[len(p.vectors)-1], item); p.parser.cells > mostCells {
			return tooManyCells()
		}
	}
	return nil
}

const (
	scalePattern   = `1(?:\.0+)?[eE]([-+]?\d{1,3})\s*\*$`
	columnsPattern = `Columns? (\d+)(?: (?:through|to|and) \d+)?:?$`
)

var (
	scaleLine   = regexp.MustCompile(`^` + scalePattern)
	columnsLine = regexp.MustCompile(`^` + columnsPattern)
	matlabLine  = regexp.MustCompile(`^(?:` + scalePattern + `|` + columnsPattern + `)`)
)

// A matlabPrint puts together a matrix that was shown with a common factor, or in blocks of columns.
type matlabPrint struct {
	lines [][]byte
	// rows has the place in lines of each row of the first block. row counts those of a later one.
	rows       []int
	row, width int
	isLater    bool
	// power is that of the factor, and decimals the most that a number under it has.
	power, decimals int
}

// unwrapMATLAB keeps the number of lines, so that messages name the right one. Other text is returned as it is.
func unwrapMATLAB(text []byte) (_ []byte, warnings []string, _ error) {
	if !startsWithLine(text, matlabLine) {
		return text, nil, nil
	}
	var p matlabPrint
	for line := range bytes.Lines(text) {
		if len(p.lines) > mostCells/cellsPerLiteral {
			return nil, nil, tooManyCells()
		}
		kept, err := p.addLine(bytes.TrimSpace(line))
		if err != nil {
			return nil, nil, invalid.Errorf("line %d: %w", len(p.lines)+1, err)
		}
		p.lines = append(p.lines, kept)
	}
	if p.power != 0 {
		warnings = []string{fmt.Sprintf("the numbers were multiplied by MATLAB's factor %g, and are rounded to %g: "+
			"save them with writematrix to keep all digits", math.Pow10(p.power), math.Pow10(p.power-p.decimals))}
	}
	return bytes.Join(p.lines, []byte("\n")), warnings, p.checkBlock()
}

func (p *matlabPrint) checkBlock() error {
	if p.isLater && p.row != len(p.rows) {
		return invalid.Errorf("MATLAB's blocks of columns have %d and %d rows: copy them all, "+
			"or save them with writematrix", len(p.rows), p.row)
	}
	return nil
}

// addLine returns what stays in the line's place, which is an empty comment if nothing does.
func (p *matlabPrint) addLine(line []byte) ([]byte, error) {
	nothing := []byte("#")
	if match := columnsLine.FindSubmatch(line); match != nil {
		if string(match[1]) != strconv.Itoa(p.width+1) {
			return nil, invalid.Errorf("%.40q follows %d columns: copy one whole matrix, or save it with writematrix",
				line, p.width)
		}
		err := p.checkBlock()
		p.isLater, p.row = p.rows != nil, 0
		return nothing, err
	}
	if match := scaleLine.FindSubmatch(line); match != nil && p.rows == nil {
		p.power, _ = strconv.Atoi(string(match[1])) // the pattern has made sure of it
		return nothing, nil
	}
	if _, isComment := content(line); isComment {
		return line, nil
	} else if len(line) == 0 || bytes.HasPrefix(line, []byte(">>")) {
		return nothing, nil
	}
	cells, areNumbers := p.scaled(line)
	switch {
	case !areNumbers && p.rows == nil && p.power == 0:
		return line, nil
	case !areNumbers:
		return nil, invalid.Errorf("%.40q is no row of the matrix that MATLAB printed: "+
			"keep one matrix in a file, or save it with writematrix", line)
	}
	row := bytes.Join(cells, []byte(" "))
	if p.row++; p.row == 1 {
		p.width += len(cells)
	}
	if !p.isLater {
		p.rows = append(p.rows, len(p.lines))
		return row, nil
	}
	if p.row > len(p.rows) {
		return nil, p.checkBlock()
	}
	first := &p.lines[p.rows[p.row-1]]
	*first = append(append(*first, ' '), row...)
	return nothing, nil
}

// scaled writes the factor as an exponent, so that 0.1032 gives the very number that 103.2 is.
func (p *matlabPrint) scaled(line []byte) (cells [][]byte, areNumbers bool) {
	for cell := range bytes.FieldsSeq(line) {
		value, ok := dialect{decimal: '.'}.number(cell)
		if !ok {
			return nil, false
		}
		if p.power != 0 && !math.IsNaN(value) && !math.IsInf(value, 0) {
			_, decimals, _ := bytes.Cut(cell, []byte("."))
			p.decimals = max(p.decimals, len(decimals))
			cell = fmt.Appendf(nil, "%se%d", strconv.FormatFloat(value, 'f', -1, 64), p.power)
		}
		cells = append(cells, cell)
	}
	return cells, true
}
