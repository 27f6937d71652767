package modelfile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

const delimiters = `=,\[\]{}\n＝，［］｛｝`

// token matches a comment, a string of any of TOML's four kinds or in curly quotes, a delimiter, or bare text.
var token = regexp.MustCompile(`(?s)#[^\n]*` +
	`|"""(?:\\.|[^\\])*?"{3,5}|'''.*?'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'` +
	`|[“„”][^"“”\n]*["“”]|"[^"“”\n]*”|‘[^’\n]*’` +
	`|[^#"'“„”‘` + delimiters + `]+|.`)

var straightQuotes = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "‘", "'", "’", "'")

// A mender follows the brackets of a document, to tell keys from values.
type mender struct {
	text    strings.Builder
	line    int
	open    []byte // the brackets of values
	inValue bool
	advice  map[int]string
}

// asTOML mends, line for line, what TOML would refuse in a file that a person would call right: pasted signs,
// powers and quotation marks, and Greek names without quotes. Valid TOML keeps its meaning. The advice is for
// the lines whose values TOML will refuse.
func asTOML(source string) (text string, advice map[int]string) {
	m := mender{line: 1, advice: map[int]string{}}
	for _, span := range token.FindAllStringIndex(source, -1) {
		part := source[span[0]:span[1]]
		m.text.WriteString(m.mend(part, source[span[1]:]))
		m.line += strings.Count(part, "\n")
	}
	return m.text.String(), m.advice
}

func (m *mender) mend(part, rest string) string {
	switch first := []rune(part)[0]; {
	case first == '#':
		return ""
	case first == '\'', first == '"' && !strings.HasSuffix(part, "”"):
		return part
	case strings.ContainsRune(`"“„”‘`, first):
		return straightQuotes.Replace(part)
	case strings.ContainsRune("=,[]{}\n＝，［］｛｝", first):
		part = foldLookAlikes(part)
		m.pass(part[0])
		return part
	case m.inValue:
		return m.mendValue(part, rest)
	}
	return word.ReplaceAllStringFunc(signs.Replace(foldLookAlikes(part)), func(name string) string {
		if !isASCII(name) {
			return `"` + name + `"`
		}
		return name
	})
}

func (m *mender) pass(delimiter byte) {
	switch {
	case delimiter == '=':
		m.inValue = true
	case delimiter == '{', delimiter == '[' && m.inValue:
		m.open, m.inValue = append(m.open, delimiter), delimiter == '['
	case len(m.open) == 0:
		m.inValue = m.inValue && delimiter != '\n'
	case delimiter == '}', delimiter == ']':
		m.open, m.inValue = m.open[:len(m.open)-1], true
	case delimiter == ',':
		m.inValue = m.inList()
	}
}

func (m *mender) inList() bool { return len(m.open) > 0 && m.open[len(m.open)-1] == '[' }

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

var (
	tomlValue = regexp.MustCompile(
		`^(?:|true|false|[-+]?(?:inf|nan|(?:0|[1-9][\d_]*)(?:\.\d[\d_]*)?(?:[eE][-+]?\d[\d_]*)?)|0[xob][\da-fA-F_]+)$`)
	groupedDigits = regexp.MustCompile(`^[-+]?\d+(?: \d{3})+(?:\.\d*)?$`)
	afterComma    = regexp.MustCompile(`^,\d+\s*(?:$|[^\pL\d_=\s]|[eE][-+]?\d|\n)`)
	withUnit      = regexp.MustCompile(`^([-+]?[\d.]+(?:[eE][-+]?\d+)?) ?(\pL+(?:/\pL+)?(?:\^?[23²³])?|%)$`)
	fortranPower  = strings.NewReplacer("d", "e", "D", "e")
)

// mendValue puts pasted notation in quotes, where it is read as a formula.
func (m *mender) mendValue(part, rest string) string {
	written := strings.TrimSpace(foldLookAlikes(part))
	value := signs.Replace(written)
	advice := numberAdvice(value)
	switch {
	case !m.inList() && afterComma.MatchString(rest[:min(len(rest), 100)]), groupedDigits.MatchString(value):
		advice = "write a point for decimals, and nothing between thousands"
	case tomlValue.MatchString(value), advice != "":
	case !isASCII(written):
		return quoted(written)
	default:
		advice = fmt.Sprintf("put a formula or text in quotes, as in %.60q", value)
	}
	if m.advice[m.line] == "" {
		m.advice[m.line] = advice
	}
	if isASCII(part) {
		return part
	}
	return value
}

// numberAdvice is for values as other languages write them, such as .5, 5., 007, 1d-3 and Inf.
func numberAdvice(value string) string {
	if tomlValue.MatchString(value) {
		return ""
	}
	bare := strings.TrimSpace(strings.TrimSuffix(value, ";"))
	if number, err := strconv.ParseFloat(fortranPower.Replace(bare), 64); err == nil {
		return "write " + strings.TrimPrefix(numberText(number), "+")
	}
	if lower := strings.ToLower(bare); lower == "true" || lower == "false" {
		return "write " + lower
	}
	if m := withUnit.FindStringSubmatch(bare); m != nil && m[2] != "pi" && m[2] != "π" {
		return fmt.Sprintf("write the number without %.30s; a parameter may be { value = ..., unit = ... }, "+
			"and a product is a formula in quotes, with *", m[2])
	}
	return ""
}
