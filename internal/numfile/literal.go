package numfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/textfile"
)

// A literal is a value as JSON or Python writes it. The header of a .npy file is Python's, and Python's JSON has NaN.
type literal struct {
	kind   literalKind
	number float64 // NaN for null
	text   string
	// A list of numbers and nulls has numbers, and any other list has items. An object has keys and items.
	numbers []float64
	items   []literal
	keys    []string
}

type literalKind byte

const (
	numberLiteral literalKind = iota
	textLiteral
	listLiteral
	objectLiteral
)

const (
	// maxDepth is far beyond any table's, and keeps the stack small.
	maxDepth = 32
	// cellsPerLiteral is the memory of a literal in that of cells, so that the limit on cells bounds both.
	cellsPerLiteral = 15
)

var (
	errUnfinished = errors.New("it ends before its last bracket or quote")
	errSyntax     = errors.New("a value, a comma or a bracket is wrong or missing")
	errTooDeep    = errors.New("its lists are nested too deeply")
	errTooMany    = errors.New("it has too many values")
)

// member is nil if an object has no such key.
func (l literal) member(key string) *literal {
	if at := slices.Index(l.keys, key); at >= 0 {
		return &l.items[at]
	}
	return nil
}

func (l literal) length() int { return len(l.numbers) + len(l.items) }

// item is one of a list's values, however they are kept.
func (l literal) item(i int) literal {
	if l.items == nil {
		return literal{number: l.numbers[i]}
	}
	return l.items[i]
}

// A literalParser reads data, and runs nothing.
type literalParser struct {
	text      []byte
	at, cells int
}

func (p *literalParser) line() int { return bytes.Count(p.text[:p.at], []byte("\n")) + 1 }

// peek passes over blanks and comments, and is 0 at the end.
func (p *literalParser) peek() byte {
	for p.at < len(p.text) {
		switch c := p.text[p.at]; {
		case isBlank(c) || c == '\n':
			p.at++
		case c == '#' || c == '%' || c == '`' || c == '/' && bytes.HasPrefix(p.text[p.at:], []byte("//")):
			comment, _, _ := bytes.Cut(p.text[p.at:], []byte("\n"))
			p.at += len(comment)
		default:
			return c
		}
	}
	return 0
}

func (p *literalParser) value(depth int) (literal, error) {
	switch c := p.peek(); {
	case c == 0:
		return literal{}, errUnfinished
	case depth > maxDepth:
		return literal{}, errTooDeep
	case c == '[':
		return p.sequence(listLiteral, ']', depth)
	case c == '(':
		return p.sequence(listLiteral, ')', depth)
	case c == '{':
		return p.sequence(objectLiteral, '}', depth)
	case c == '"' || c == '\'':
		return p.quoted(c)
	}
	return p.word()
}

func (p *literalParser) sequence(kind literalKind, closing byte, depth int) (literal, error) {
	l := literal{kind: kind}
	for p.at++; p.peek() != closing; {
		if kind == objectLiteral {
			key, err := p.key(depth)
			if err != nil {
				return literal{}, err
			}
			l.keys = append(l.keys, key)
		}
		item, err := p.value(depth + 1)
		if err != nil {
			return literal{}, err
		}
		if p.add(&l, item); p.cells > mostCells {
			return literal{}, errTooMany
		}
		switch p.peek() {
		case ',':
			p.at++
		case closing:
		case 0:
			return literal{}, errUnfinished
		default:
			return literal{}, errSyntax
		}
	}
	p.at++
	return l, nil
}

func (p *literalParser) add(l *literal, item literal) {
	if l.kind == listLiteral && l.items == nil && item.kind == numberLiteral {
		l.numbers = append(l.numbers, item.number)
		p.cells++
		return
	}
	if p.cells += cellsPerLiteral * (len(l.numbers) + 1); p.cells > mostCells {
		return
	}
	for _, number := range l.numbers {
		l.items = append(l.items, literal{number: number})
	}
	l.items, l.numbers = append(l.items, item), nil
}

func (p *literalParser) key(depth int) (string, error) {
	key, err := p.value(depth + 1)
	switch {
	case err != nil:
		return "", err
	case p.peek() == 0:
		return "", errUnfinished
	case p.peek() != ':' || key.kind > textLiteral:
		return "", errSyntax
	}
	if p.at++; key.kind == numberLiteral {
		return strconv.FormatFloat(key.number, 'f', -1, 64), nil
	}
	return key.text, nil
}

func (p *literalParser) quoted(quote byte) (literal, error) {
	start := p.at + 1
	for end := start; end < len(p.text); end++ {
		switch p.text[end] {
		case '\\':
			end++
		case quote:
			p.at = end + 1
			return literal{kind: textLiteral, text: textfile.Label(unescaped(p.text[start:end]))}, nil
		}
	}
	return literal{}, errUnfinished
}

func unescaped(raw []byte) []byte {
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw
	}
	var text string
	if json.Unmarshal(slices.Concat([]byte(`"`), raw, []byte(`"`)), &text) == nil {
		return []byte(text)
	}
	return []byte(strings.NewReplacer(`\'`, `'`, `\"`, `"`, `\\`, `\`).Replace(string(raw)))
}

func (p *literalParser) word() (literal, error) {
	start := p.at
	for p.at < len(p.text) && strings.IndexByte(" \t\n,:]})", p.text[p.at]) < 0 {
		p.at++
	}
	word := p.text[start:p.at]
	if number, ok := plainNumber(bytes.TrimSuffix(word, []byte("L")), '.'); ok && !math.IsNaN(number) { // Python 2's L
		return literal{number: number}, nil
	}
	switch strings.ToLower(string(word[:min(len(word), 10)])) {
	case "null", "none", "nan":
		return literal{number: math.NaN()}, nil
	case "infinity", "-infinity", "inf", "-inf":
		return literal{number: math.Inf(1)}, nil
	case "true", "false":
		return literal{kind: textLiteral, text: string(word)}, nil
	}
	return literal{}, errSyntax
}
