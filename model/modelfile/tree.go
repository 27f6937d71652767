package modelfile

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// An entry is a key of a TOML document and what it holds. Decoding into structs would lose the order of the keys,
// which is that of the results, and their lines.
type entry struct {
	path     []string
	line     int
	kind     unstable.Kind // Table for a table of either style
	text     string        // of a single value
	children []*entry      // of a table or array
}

func (e *entry) name() string { return e.path[len(e.path)-1] }

func (e *entry) child(name string) *entry {
	if at := slices.IndexFunc(e.children, func(c *entry) bool { return c.name() == name }); at >= 0 {
		return e.children[at]
	}
	return nil
}

// nearest returns the entry at a path, or the last that exists on the way there.
func (e *entry) nearest(path []string) *entry {
	for _, name := range path {
		next := e.child(name)
		if next == nil {
			break
		}
		e = next
	}
	return e
}

func (r *reader) parse(source string) *entry {
	text, advice := asTOML(source)
	root := &entry{kind: unstable.Table, line: 1}
	r.lineStarts = []int{0}
	for at, letter := range text {
		if letter == '\n' {
			r.lineStarts = append(r.lineStarts, at+1)
		}
	}
	var parser unstable.Parser
	parser.Reset([]byte(text))
	for table := root; r.err == nil && parser.NextExpression(); {
		switch node := parser.Expression(); node.Kind {
		case unstable.KeyValue:
			r.addValue(table, node)
		case unstable.Table:
			table = r.descend(root, node.Key())
		default:
			r.fail(r.descend(root, node.Key()), "a model has no lists of tables: write single brackets, with a name, as in [populations.E]")
		}
	}
	// The decoder checks the rest of TOML's rules, and knows the line of a mistake.
	if err := toml.Unmarshal([]byte(text), &struct{}{}); r.err == nil && err != nil {
		at := root
		if located, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := located.Position()
			key, _, _ := strings.Cut(strings.Split(text, "\n")[min(line, len(r.lineStarts))-1], "=")
			at = &entry{line: line, path: []string{strings.Trim(key, " \t[]")}}
		}
		r.fail(at, "this is not TOML (%s): %s", strings.TrimPrefix(err.Error(), "toml: "),
			cmp.Or(advice[at.line], "look for a missing bracket or quotation mark, and put formulas in quotes"))
	}
	return root
}

// descend follows a dotted key, and makes the tables that are missing.
func (r *reader) descend(from *entry, key unstable.Iterator) *entry {
	for key.Next() && r.err == nil {
		name := r.declare(string(key.Node().Data))
		line, _ := slices.BinarySearch(r.lineStarts, int(key.Node().Raw.Offset)+1)
		next := from.child(name)
		if next == nil {
			next = r.add(from, name, line)
		} else if next.kind != unstable.Table {
			r.fail(&entry{path: next.path, line: line}, "the name is used twice, here and on line %d: remove or rename one", next.line)
		}
		from = next
	}
	return from
}

// declare notes a name in both its spellings, and returns the plain one.
func (r *reader) declare(written string) string {
	name := plainName(written)
	r.names[foldLookAlikes(written)], r.names[name] = true, true
	return name
}

// isName tells a word such as gᴱ or V⁰ from a power: the file has declared it so, or has nothing to raise.
func (r *reader) isName(word string) bool {
	base := word[:superscript.FindStringIndex(word)[0]]
	canRaise := r.names[base] || base == "x" || base == "t" || base == "pi" || base == "π"
	return r.names[word] || r.names[plainName(word)] && !canRaise && strings.ContainsFunc(base, unicode.IsLetter)
}

func (r *reader) add(parent *entry, name string, line int) *entry {
	e := &entry{path: append(slices.Clone(parent.path), name), line: line, kind: unstable.Table}
	parent.children = append(parent.children, e)
	if r.entries++; len(e.path) > mostDepth {
		r.fail(e, "tables and lists are nested past the limit of %d", mostDepth)
	} else if r.entries > mostEntries {
		r.fail(e, "the file has more than the limit of %d keys", mostEntries)
	}
	return e
}

func (r *reader) addValue(table *entry, pair *unstable.Node) {
	r.fill(r.descend(table, pair.Key()), pair.Value())
}

func (r *reader) fill(e *entry, value *unstable.Node) {
	if value.Kind != unstable.InlineTable {
		e.kind, e.text = value.Kind, string(value.Data)
	}
	if r.err == nil && e.name() == "rate" && e.path[0] == "populations" { // the one name that is no key
		r.declare(e.text)
	}
	for children := value.Children(); r.err == nil && children.Next(); {
		if value.Kind == unstable.InlineTable {
			r.addValue(e, children.Node())
		} else {
			r.fill(r.add(e, "item", e.line), children.Node())
		}
	}
}
