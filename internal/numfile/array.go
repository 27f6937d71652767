package numfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// maxArrayHeader holds the names of thousands of fields.
const maxArrayHeader = 1 << 20

var elementType = regexp.MustCompile(`^[<>|=]?(?:(f[48]|[iub][1248]|[SUV]\d{1,6})|(m8)\[(s|ms|us|ns)\])$`)

// An element is a field of an array's records, or its only type. Its kind is NumPy's letter.
type element struct {
	name         string
	kind         byte
	offset, size int
	bigEndian    bool
}

func (e element) isText() bool { return e.kind == 'S' || e.kind == 'U' }

func (e element) bits(data []byte, size int) uint64 {
	var word [8]byte
	if e.bigEndian {
		copy(word[8-size:], data)
		return binary.BigEndian.Uint64(word[:])
	}
	copy(word[:size], data)
	return binary.LittleEndian.Uint64(word[:])
}

func (e element) number(data []byte) float64 {
	bits := e.bits(data, e.size)
	value := math.Float64frombits(bits)
	switch spare := 64 - 8*e.size; {
	case e.kind == 'm' && bits == 1<<63: // not a time
		return math.NaN()
	case e.kind == 'i' || e.kind == 'm':
		return float64(int64(bits<<spare) >> spare)
	case e.kind != 'f':
		return float64(bits)
	case e.size == 4:
		value = float64(math.Float32frombits(uint32(bits)))
	}
	if math.IsNaN(value) {
		return math.NaN() // its own bits might pass for text
	}
	return value
}

func (e element) text(data []byte) string {
	if e.kind == 'S' {
		return textfile.Label(data[:e.size])
	}
	var text []rune
	for at := 0; at < e.size; at += 4 {
		text = append(text, rune(e.bits(data[at:], 4)))
	}
	return textfile.Label([]byte(string(text)))
}

// An Array is the contents of a .npy file, kept as compactly as the file keeps them.
type Array struct {
	Warnings []string

	fields                    []element
	dimensions, rows, columns int
	size                      int // of a record
	fortran                   bool
	data                      []byte
}

// ReadVector reads a .npy file with one row or column of plain numbers.
func ReadVector(ctx context.Context, r io.Reader) (*Array, error) {
	s, err := newSource(r, 0)
	if err != nil {
		return nil, err
	}
	a, err := readArray(ctx, s)
	if err == nil && (len(a.fields) != 1 || a.fields[0].isText() || min(a.rows, a.columns) > 1) {
		return nil, invalid.Errorf("the array is not one column of numbers")
	}
	return a, err
}

// Len is the number of a vector's values.
func (a *Array) Len() int { return a.rows * a.columns }

// At is one of a vector's values.
func (a *Array) At(i int) float64 { return a.fields[0].number(a.data[i*a.size+a.fields[0].offset:]) }

func damagedArray() error {
	return invalid.Errorf("the .npy file is damaged or cut short: save it again")
}

// readArray checks the header against the limits before it reads the data, and allocates only for data that are there.
func readArray(ctx context.Context, s *source) (*Array, error) {
	a, err := readArrayHeader(s)
	if err != nil {
		return nil, err
	}
	length := int64(a.Len()) * int64(a.size)
	if a.data, err = readUpTo(ctx, io.LimitReader(s, length), min(length, s.size), length); err != nil {
		return nil, err
	}
	if int64(len(a.data)) < length {
		return nil, damagedArray()
	}
	rest, err := s.Peek(len(arrayMark))
	switch {
	case string(rest) == arrayMark:
		a.Warnings = []string{"the file holds more arrays after its first, which alone was read: " +
			"save them together with numpy.savez"}
	case len(rest) > 0:
		a.Warnings = []string{"the file goes on after the end of its array, and the rest was not read: save it again"}
	case err != io.EOF: //nolint:errorlint // a reader returns it bare
		return nil, cutShort(err)
	}
	return a, nil
}

func readArrayHeader(s *source) (*Array, error) {
	const version, shortStart, longStart = 6, 10, 12
	if !s.startsWith(arrayMark) {
		return nil, invalid.Errorf("the file is not a .npy array")
	}
	if len(s.head) < longStart {
		return nil, damagedArray()
	}
	start, length := shortStart, int64(binary.LittleEndian.Uint16(s.head[version+2:]))
	if s.head[version] > 1 {
		start, length = longStart, int64(binary.LittleEndian.Uint32(s.head[version+2:]))
	}
	raw := make([]byte, start+int(min(length, maxArrayHeader)))
	if _, err := io.ReadFull(s, raw); err != nil || length > maxArrayHeader {
		return nil, damagedArray()
	}
	header, err := (&literalParser{text: bytes.TrimSpace(raw[start:])}).value(0)
	types, shape, order := header.member("descr"), header.member("shape"), header.member("fortran_order")
	if err != nil || types == nil || shape == nil || shape.kind != listLiteral || shape.items != nil {
		return nil, damagedArray()
	}
	a := &Array{fortran: order != nil && order.text == "True"}
	if err := a.setFields(*types); err != nil {
		return nil, err
	}
	return a, a.setShape(shape.numbers)
}

func (a *Array) setFields(types literal) error {
	if types.kind == textLiteral {
		types.items = []literal{{items: []literal{{}, types}}}
	}
	for _, field := range types.items {
		if field.length() != 2 || field.item(1).kind != textLiteral {
			return invalid.Errorf("a field of the array holds arrays or records, not plain numbers: " +
				"save each as an array of its own")
		}
		name, code := field.item(0), field.item(1).text
		if len(name.items) == 2 { // a title, and then the name
			name = name.items[1]
		}
		match := elementType.FindStringSubmatch(code)
		if match == nil {
			return invalid.Errorf("the array holds %.20q, not plain numbers: "+
				"save float64, with NaN to pad short rows, "+
				"or trains of different lengths with numpy.savez(path, *trains)", code)
		}
		letters := match[1] + match[2]
		size, _ := strconv.Atoi(letters[1:])
		e := element{name.text, letters[0], a.size, size, code[0] == '>'}
		switch e.kind {
		case 'U':
			e.size *= 4
		case 'm':
			e.name = strings.TrimSpace(fmt.Sprintf("%s (%s)", e.name, match[3]))
		}
		if a.size += e.size; e.kind != 'V' { // which pads aligned records
			a.fields = append(a.fields, e)
		}
	}
	if a.fields == nil || a.size == 0 {
		return damagedArray()
	}
	return nil
}

func (a *Array) setShape(shape []float64) error {
	if slices.ContainsFunc(shape, func(side float64) bool { return side < 0 || side != math.Trunc(side) }) {
		return damagedArray()
	}
	if a.dimensions = len(shape); len(shape) > 2 || len(shape) == 2 && len(a.fields) > 1 {
		return invalid.Errorf("the array has the shape %v: save one with one or two dimensions", shape)
	}
	sides := slices.Concat(shape, []float64{1, 1})
	rows, columns := sides[0], sides[1]
	switch cells := max(rows, 1) * max(columns, 1) * float64(len(a.fields)); {
	case cells > mostCells || columns == 0 && rows > 1e6:
		return invalid.Errorf("%w, or is damaged or cut short", tooManyCells())
	case rows*columns*float64(a.size) > mostBytes:
		return tooLarge()
	}
	a.rows, a.columns = int(rows), int(columns)
	return nil
}

// cell is a field of a record.
func (b *builder) cell(a *Array, row, column int, field element) float64 {
	at := row*a.columns + column
	if a.fortran {
		at = column*a.rows + row
	}
	data := a.data[at*a.size+field.offset:]
	if field.isText() {
		return b.textCell(field.text(data))
	}
	return field.number(data)
}

func (a *Array) table() *Table {
	b := newBuilder()
	b.Warnings = a.Warnings
	for _, field := range a.fields {
		if a.columns > 1 {
			b.Notes = append(b.Notes, "time "+field.name)
		} else if field.name != "" {
			b.Header = append(b.Header, field.name)
		}
	}
	b.cells, b.ends = make([]float64, 0, a.Len()*len(a.fields)), make([]int32, 0, a.rows)
	for i := range a.rows {
		for j := range a.columns {
			for _, field := range a.fields {
				b.cells = append(b.cells, b.cell(a, i, j, field))
			}
		}
		b.endRow()
	}
	return b.Table
}

func tooManyCells() error {
	return invalid.Errorf("the file has more than the limit of %d cells", mostCells)
}
