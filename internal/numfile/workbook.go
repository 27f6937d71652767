package numfile

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/thedatashed/xlsxreader"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// The limits of Excel's own sheets.
const maxSheetRows, maxSheetColumns = 1 << 20, 1 << 14

func damagedWorkbook(err error) error {
	return invalid.Errorf("the workbook is damaged (%.200s): save it again", err.Error())
}

// readWorkbook spells a sheet as text, so that titles, headers and totals are found as in any other table.
func readWorkbook(ctx context.Context, archive *zip.Reader, format Format) (*Table, error) {
	clockStyles, err := checkSharedParts(ctx, archive)
	if err != nil {
		return nil, err
	}
	book, err := xlsxreader.NewReaderZip(archive)
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	name, others, err := chooseSheet(ctx, book, format.Sheet, clockStyles)
	if err != nil {
		return nil, err
	}
	format.Delimiter, format.Decimal = "tab", cmp.Or(format.Decimal, "point")
	text, err := spellSheet(ctx, book, name, decimals[strings.ToLower(format.Decimal)])
	if err != nil {
		return nil, err
	}
	t, err := readDelimited(ctx, text, format)
	if err != nil {
		return nil, err
	}
	if t.Notes = append(t.Notes, name); others != nil {
		t.warn("only the sheet %.40q was read: give --sheet to confirm it, or to read one of %.40q",
			name, others[:min(len(others), 10)])
	}
	return t, nil
}

// chooseSheet takes the one that is asked for, or else the first with numbers. It also lists the others with numbers.
func chooseSheet(ctx context.Context, book *xlsxreader.XlsxFile, asked string, clockStyles map[string]bool) (
	name string, others []string, _ error,
) {
	names := book.Sheets
	if asked != "" {
		at := (&Table{Header: slices.Clone(names), Width: len(names)}).Column(asked)
		if at < 0 {
			return "", nil, invalid.Errorf("there is no sheet %.40q: give one of %.40q",
				asked, names[:min(len(names), 20)])
		}
		names = names[at : at+1]
	}
	var chosen sheetSurvey
	surveyed := map[*zip.File]bool{}
	for _, next := range names {
		file := (&xlsxreader.XlsxFileCloser{XlsxFile: *book}).GetSheetFileForSheetName(next)
		if surveyed[file] {
			continue
		}
		surveyed[file] = true
		survey, err := surveySheet(ctx, file, clockStyles)
		switch {
		case err != nil:
			return "", nil, err
		case len(surveyed) == 1 || survey.rank() > chosen.rank():
			name, chosen = next, survey
		case survey.numbers > 0 || survey.texts > 0 && chosen.numbers == 0:
			others = append(others, next)
		}
	}
	if len(surveyed) == 0 {
		return "", nil, invalid.Errorf("the workbook has no sheets")
	}
	return name, others, chosen.refusal
}

// eachToken reads a part of the archive to its end, which also tests its checksum.
func eachToken(ctx context.Context, f *zip.File, visit func(xml.Token)) error {
	r, err := f.Open()
	if err != nil {
		return damagedWorkbook(err)
	}
	defer func() { _ = r.Close() }() // it was only read
	decoder := xml.NewDecoder(r)
	for depth := 0; ctx.Err() == nil; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return damagedWorkbook(err)
		}
		switch token.(type) {
		case xml.StartElement:
			depth++
		case xml.EndElement:
			depth--
		}
		if visit(token); depth > maxDepth {
			return damagedWorkbook(errTooDeep)
		}
	}
	return ctx.Err()
}

func attribute(element xml.StartElement, name string) (value string) {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			value = a.Value
		}
	}
	return value
}

// checkSharedParts refuses a count of strings for which the library would run out of memory.
// It returns the styles that show a number as minutes and seconds, which the library takes for plain numbers.
func checkSharedParts(ctx context.Context, archive *zip.Reader) (clockStyles map[string]bool, err error) {
	clockStyles = map[string]bool{}
	var styles int
	var inCellStyles, miscounted bool
	visit := func(token xml.Token) {
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "cellXfs" {
			inCellStyles = false
		}
		element, _ := token.(xml.StartElement)
		count, _ := strconv.Atoi(attribute(element, "count"))
		miscounted = miscounted || count < 0 || count > mostCells/cellsPerLiteral*4
		if inCellStyles && element.Name.Local == "xf" {
			clockStyles[strconv.Itoa(styles)] = isOneOf(attribute(element, "numFmtId"), "45 46 47")
			styles++
		}
		inCellStyles = inCellStyles || element.Name.Local == "cellXfs"
	}
	for _, f := range archive.File {
		if strings.EqualFold(f.Name, "xl/sharedStrings.xml") || f.Name == "xl/styles.xml" {
			err = invalid.First(err, eachToken(ctx, f, visit))
		}
	}
	if miscounted {
		return nil, damagedWorkbook(errTooMany)
	}
	return clockStyles, err
}

// A sheetSurvey has what the library passes over in silence: XML that breaks off, and cells that it would misread.
type sheetSurvey struct {
	numbers, texts int
	refusal        error
}

func (s sheetSurvey) rank() int { return max(2*min(s.numbers, 1), min(s.texts, 1)) }

func surveySheet(ctx context.Context, f *zip.File, clockStyles map[string]bool) (s sheetSurvey, err error) {
	var place, kind, style, inside string
	var formula, filled bool
	refuse := func(what string) {
		if s.refusal == nil {
			s.refusal = invalid.Errorf("the cell %.12s %s", place, what)
		}
	}
	err = eachToken(ctx, f, func(token xml.Token) {
		switch token := token.(type) {
		case xml.StartElement:
			if inside = token.Name.Local; inside == "c" {
				place, kind, style = attribute(token, "r"), attribute(token, "t"), attribute(token, "s")
				formula, filled = false, false
			}
			formula = formula || inside == "f"
		case xml.CharData:
			filled = filled || inside == "v" || inside == "t"
			if inside == "v" && kind == "s" && bytes.Contains(token, []byte("-")) {
				refuse("is damaged: save the workbook again")
			}
		case xml.EndElement:
			isNumber := kind == "" || kind == "n"
			switch inside = ""; {
			case token.Name.Local != "c":
			case formula && !filled && isNumber:
				s.numbers++
				refuse("has a formula that was never worked out: open the workbook in a spreadsheet, and save it")
			case filled && isNumber:
				if s.numbers++; clockStyles[style] {
					refuse("holds a time of the clock: make it a plain number, and name the unit in the header")
				}
			case filled:
				s.texts++
			}
		}
	})
	return s, err
}

// spellSheet has a line for each row, so that messages give the sheet's own numbers.
func spellSheet(ctx context.Context, book *xlsxreader.XlsxFile, name string, decimal byte) (text []byte, err error) {
	rows := book.ReadRows(name)
	defer func() {
		go func() {
			for range rows { // the library's goroutine ends only when all its rows are taken
			}
		}()
	}()
	var lines int
	for row := range rows {
		if row.Error != nil || row.Index > maxSheetRows {
			return nil, damagedWorkbook(invalid.First(row.Error, errTooMany))
		}
		if lines > 0 || row.Index > 1 {
			text = append(text, bytes.Repeat([]byte("\n"), max(row.Index-lines-1, 0))...)
		}
		if text, err = spellRow(text, row.Cells, decimal); err != nil {
			return nil, err
		}
		lines = max(lines+1, row.Index)
		if err := invalid.First(ctx.Err(), unlessWithinLimit(int64(len(text)))); err != nil {
			return nil, err
		}
	}
	return trimMargin(text), nil
}

func spellRow(text []byte, cells []xlsxreader.Cell, decimal byte) ([]byte, error) {
	column := 0
	for i, cell := range cells {
		at := cell.ColumnIndex()
		if cell.Column == "" { // a cell need not say where it is
			at = column + min(i, 1)
		}
		if at < column+min(i, 1) || at >= maxSheetColumns || len(text) > mostBytes {
			return nil, invalid.First(unlessWithinLimit(int64(len(text))),
				damagedWorkbook(errors.New("a cell is out of place")))
		}
		text, column = append(text, bytes.Repeat([]byte("\t"), at-column)...), at
		value := textfile.Label([]byte(cell.Value))
		switch {
		case cell.Type == xlsxreader.TypeBoolean:
			value = strconv.FormatBool(value == "1")
		case cell.Type == xlsxreader.TypeNumerical && decimal == ',':
			value = strings.Replace(value, ".", ",", 1)
		case strings.Contains(value, `"`):
			value = `"` + strings.ReplaceAll(value, `"`, `""`) + `"`
		}
		text = append(text, value...)
	}
	return append(text, '\n'), nil
}

// trimMargin takes off the empty columns to the left of a table.
func trimMargin(text []byte) []byte {
	margin := maxSheetColumns
	for line := range bytes.Lines(text) {
		// A lone text may be a title, which stands where it likes.
		cells := bytes.Trim(line, "\t\n")
		if len(cells) > 0 && (isWordless(cells) || bytes.Contains(cells, []byte("\t"))) {
			margin = min(margin, len(line)-len(bytes.TrimLeft(line, "\t")))
		}
	}
	kept := text[:0]
	for line := range bytes.Lines(text) {
		kept = append(kept, line[min(margin, len(line)-len(bytes.TrimLeft(line, "\t"))):]...)
	}
	return kept
}
