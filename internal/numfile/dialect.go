package numfile

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// candidates are the delimiters, the one that wins a tie first.
const candidates = "\t;|, "

// A sampled line has content, and is cut short if it is long.
type sampled struct {
	text   []byte
	offset int
}

// A sample is the first lines of a file, and after them the first with each mark that bears on the dialect.
type sample struct {
	lines []sampled
	// core is where lines start that are surely rows, and not titles.
	core int
}

func takeSample(text []byte) (s sample) {
	const lines, length = 400, 4096
	take := func(offset int) (next int) {
		whole, _, _ := bytes.Cut(text[offset:], []byte("\n"))
		line, isComment := content(whole)
		if len(line) > length {
			line = bytes.TrimRightFunc(line[:length], func(r rune) bool { return r < '0' || r > '9' })
		}
		if !isComment && len(bytes.Trim(line, " \t,;|\"")) > 0 {
			s.lines = append(s.lines, sampled{line, offset})
		}
		return min(offset+len(whole)+1, len(text))
	}
	offset := 0
	for offset < len(text) && len(s.lines) < lines {
		offset = take(offset)
	}
	s.core = findCore(s.lines)
	for _, mark := range []byte(",.;\t ") {
		if at := bytes.IndexByte(text[offset:], mark); at >= 0 {
			take(offset + bytes.LastIndexByte(text[offset:offset+at], '\n') + 1)
		}
	}
	return s
}

// findCore uses that rows mostly have no words. If all lines have, the later ones are rows with labels.
func findCore(lines []sampled) int {
	for i, line := range lines {
		if !isWordless(line.text) {
			continue
		}
		// A date above the header has no words either.
		isClean := slices.ContainsFunc([]byte(candidates), func(delimiter byte) bool { return classify(line.text, delimiter).texts == 0 })
		if isClean || i+1 == len(lines) || !bytes.ContainsFunc(lines[i+1].text, isWordy) {
			return i
		}
	}
	core := len(lines) / 2
	for core+1 < len(lines) && !bytes.ContainsAny(lines[core].text, "0123456789") {
		core++
	}
	return core
}

func isWordless(line []byte) bool {
	return !bytes.ContainsFunc(line, isWordy) && bytes.ContainsAny(line, "0123456789")
}

// kinds counts the cells of a line. A garbled one is text that looks like numbers wrongly parted.
type kinds struct{ cells, numbers, texts, garbled int }

func classify(line []byte, delimiter byte) (k kinds) {
	for _, cell := range (dialect{delimiter: delimiter}).split(line) {
		value, ok := dialect{delimiter, '.'}.number(cell)
		if !ok {
			value, ok = dialect{delimiter, ','}.number(cell)
		}
		_, isList := liftedList(cell)
		switch k.cells++; {
		case isList || ok && !math.IsNaN(value):
			k.numbers++
		case !ok:
			if k.texts++; isWordless(cell) && cell[0] != '[' && bytes.ContainsAny(cell, ",;|\t ") {
				k.garbled++
			}
		}
	}
	return k
}

// delimiter is the one under which most rows are clean.
func (s sample) delimiter() byte {
	if at := slices.IndexFunc([]byte(candidates[:len(candidates)-1]), s.partsBareLists); at >= 0 {
		return candidates[at]
	}
	best, most := byte(' '), 0
	for _, delimiter := range []byte(candidates) {
		score, parts := 0, delimiter == ' '
		for _, line := range s.lines[s.core:] {
			if k := classify(line.text, delimiter); k.numbers > 0 {
				score += 2 - min(k.garbled, 1)
				parts = parts || bytes.IndexByte(line.text, delimiter) >= 0
			}
		}
		if parts && score > most {
			best, most = delimiter, score
		}
	}
	return best
}

// partsBareLists says whether a header with a time and all the rows have as many cells, one with numbers in a row.
func (s sample) partsBareLists(delimiter byte) bool {
	if s.core == 0 {
		return false
	}
	d, header, lists := dialect{delimiter: delimiter}, s.header(delimiter), 0
	for _, line := range s.lines[s.core:] {
		cells := d.split(line.text)
		if header < 0 || len(cells) > 1 && !s.namesTime(header, delimiter, len(cells)) {
			return false
		}
		if len(cells) > 1 && classify(line.text, delimiter).garbled == 1 && slices.ContainsFunc(cells, bareList.Match) {
			lists++
		}
	}
	others := strings.Replace("\t;|,", string(delimiter), "", 1)
	return 2*lists >= len(s.lines)-s.core && !bytes.ContainsAny(s.lines[header].text, others)
}

// commaInNumbers settles whether lines such as 10,5 hold one number or two.
func (s sample) commaInNumbers(decimal byte) (bool, error) {
	var example []byte
	for _, line := range s.lines[s.core:] {
		k := classify(line.text, ' ')
		if k.numbers == 0 || k.garbled > 0 || line.text[0] == '"' {
			return false, nil
		}
		if example == nil && bytes.IndexByte(line.text, ',') >= 0 {
			example = line.text
		}
	}
	if header := s.header(','); header >= 0 {
		return classify(s.lines[header].text, ',').cells == 1, nil
	}
	if decimal == 0 || decimal == '.' && bytes.IndexByte(example, '.') >= 0 {
		return false, invalid.Errorf("%.40q can be read in two ways: give --delimiter comma if its comma parts two numbers, "+
			"or --decimal comma if it is a decimal mark (--delimiter space if it marks thousands)", example)
	}
	return decimal == ',', nil
}

// decimal finds the mark from the cells that only one can explain.
func (s sample) decimal(delimiter byte) (mark byte, warnings []string) {
	var points, commas int
	var doubtful []byte
	for _, line := range s.lines[s.core:] {
		for _, cell := range (dialect{delimiter: delimiter}).split(line.text) {
			a, point := dialect{delimiter, '.'}.number(cell)
			b, comma := dialect{delimiter, ','}.number(cell)
			switch {
			case point && !comma:
				points++
			case comma && !point:
				commas++
			case point && math.Abs(a-b) > 0 && !bytes.ContainsRune(doubtful, ','):
				doubtful = cell
			}
		}
	}
	mark, other := byte('.'), "comma"
	if commas > points || points == 0 && bytes.ContainsRune(doubtful, ',') {
		mark, other = ',', "point"
	}
	// Semicolons go with decimal commas, and other delimiters with points.
	if points+commas == 0 && doubtful != nil && (mark == ',') != (delimiter == ';') {
		warnings = []string{fmt.Sprintf("%q was read with a decimal mark: if that marks thousands, give --decimal %s", doubtful, other)}
	}
	return mark, warnings
}

// header returns the place of the header among the sampled lines, or -1.
func (s sample) header(delimiter byte) int {
	if len(s.lines) == 0 {
		return -1
	}
	core := classify(s.lines[s.core].text, delimiter)
	if core.numbers == 0 && core.texts > 0 && !bytes.ContainsAny(s.lines[s.core].text, "0123456789") {
		return s.core
	}
	for at := s.core - 1; at >= 0; at-- {
		line := s.lines[at].text
		k := classify(line, delimiter)
		switch {
		case k.texts == 0:
		case k.numbers > 0 && (k.texts <= core.texts || k.numbers > k.texts+1 || isDigit(line[0]) && k.texts == 1):
		case k.numbers > 0 && at > 0 && k.cells == core.cells && classify(s.lines[at-1].text, delimiter).cells == k.cells:
			// A row with a label above rows without is still a row, if the header is further up.
		case at > 0 && k.cells == core.cells && bytes.ContainsAny(line, "0123456789") &&
			s.namesTime(at-1, delimiter, k.cells) && !holdsUnits(dialect{delimiter: delimiter}.split(line)):
			// So is one whose number is spoilt.
		default: // files that were joined repeat the header
			return slices.IndexFunc(s.lines, func(l sampled) bool { return bytes.Equal(l.text, line) })
		}
	}
	return -1
}

func (s sample) namesTime(line int, delimiter byte, columns int) bool {
	names := dialect{delimiter: delimiter}.names(s.lines[line].text)
	return len(names) == columns && columns > 1 && slices.ContainsFunc(names, NamesTime)
}

// doubts names a line that is passed over, but may be a row with a slip in it.
func (s sample) doubts(delimiter byte) []string {
	header := s.header(delimiter)
	for i, line := range s.lines[:header+1] {
		k, core := classify(line.text, delimiter), classify(s.lines[s.core].text, delimiter)
		if i == header && (isDigit(line.text[0]) || k.numbers > 0) || k.numbers > 0 && k == core {
			return []string{fmt.Sprintf("%.40q was taken as a title or header, not as data", textfile.Label(line.text))}
		}
	}
	return nil
}

var (
	delimiters = map[string]byte{"": 0, "comma": ',', ",": ',', "semicolon": ';', ";": ';', "tab": '\t', "\t": '\t', `\t`: '\t', "space": ' ', " ": ' ', "bar": '|', "|": '|'}
	decimals   = map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}
)

func (s sample) dialect(format Format) (d dialect, warnings []string, err error) {
	var known bool
	if d.delimiter, known = delimiters[strings.ToLower(format.Delimiter)]; !known {
		return d, nil, invalid.Errorf("%.20q is not a delimiter: give comma, semicolon, tab, space or bar", format.Delimiter)
	}
	if d.decimal, known = decimals[strings.ToLower(format.Decimal)]; !known {
		return d, nil, invalid.Errorf("%.20q is not a decimal mark: give point or comma", format.Decimal)
	}
	if d.delimiter == 0 {
		if d.delimiter = s.delimiter(); d.delimiter == ',' {
			inNumbers, err := s.commaInNumbers(d.decimal)
			if err != nil {
				return d, nil, err
			}
			if inNumbers {
				d.delimiter = ' '
			}
		}
	}
	if d.decimal == 0 {
		d.decimal, warnings = s.decimal(d.delimiter)
	}
	return d, append(warnings, s.doubts(d.delimiter)...), nil
}
