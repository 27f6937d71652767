package modelfile

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// typeset undoes what word processors and papers do to formulas.
var typeset = strings.NewReplacer(
	"−", "-", "–", "-", "‐", "-", "‑", "-", "×", "*", "·", "*", "⋅", "*", "∗", "*", "÷", "/", "²", "^2", "³", "^3",
	"\u200b", "", "\ufeff", "", "\u00ad", "",
)

var straightQuotes = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "‘", "'", "’", "'")

// plain also folds look-alikes, such as the micro sign and mu, and wide spaces.
func plain(text string) string { return norm.NFKC.String(typeset.Replace(text)) }

// token matches a comment, a string, or a run of other text.
var token = regexp.MustCompile(`(?s)#[^\n]*|""".*?"""|'''.*?'''|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[“„”][^"“”\n]*["“”]|"[^"“”\n]*”|‘[^’\n]*’|[^#"'“„”‘]+|.`)

var word = regexp.MustCompile(`[\pL\pN_]+`)

// asTOML mends, line for line, what TOML would refuse in a file that a person would call right:
// pasted signs and quotation marks, and Greek names without quotes.
func asTOML(text string) string {
	return token.ReplaceAllStringFunc(text, func(part string) string {
		switch first := []rune(part)[0]; {
		case first == '#':
			return ""
		case first == '\'', first == '"' && !strings.HasSuffix(part, "”"):
			return part
		case strings.ContainsRune(`"“„”‘`, first):
			return straightQuotes.Replace(part)
		}
		return word.ReplaceAllStringFunc(plain(part), func(name string) string {
			if strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII }) {
				return `"` + name + `"`
			}
			return name
		})
	})
}
