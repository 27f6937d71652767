package numfile

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Words cuts the name of a column into words in lower case: "spikeTime (ms)" has spike, time and ms.
func Words(name string) []string {
	var spaced strings.Builder
	previous, letters := ' ', 0
	for _, r := range norm.NFKC.String(name) {
		isPrefixedS := r == 'S' && letters == 1 && strings.ContainsRune("muμn", previous) // as in mS
		if unicode.IsLower(previous) && unicode.IsUpper(r) && !isPrefixedS ||
			unicode.IsLetter(previous) && unicode.IsDigit(r) {
			spaced.WriteByte(' ')
			letters = 0
		}
		spaced.WriteRune(unicode.ToLower(r))
		if previous, letters = r, letters+1; !unicode.IsLetter(r) {
			letters = 0
		}
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func isTimeWord(word string) bool {
	return slices.Contains([]string{"t", "ts", "tms", "tsec", "spkt", "lag", "zeit", "temps", "tiempo"}, word) ||
		strings.HasPrefix(word, "time") || strings.HasPrefix(word, "spiketime") ||
		strings.HasSuffix(word, "time") || strings.HasSuffix(word, "times") ||
		strings.Contains(word, "時刻") || strings.Contains(word, "時間")
}

// NamesTime says whether a column's name is that of a time.
func NamesTime(name string) bool {
	words := Words(name)
	return len(words) == 1 && Milliseconds(words[0]) > 0 || slices.ContainsFunc(words, isTimeWord)
}

// Column finds a column by its name, or by its number from 1. It returns -1 if there is none.
func (t *Table) Column(name string) int {
	name = norm.NFC.String(name)
	if at := slices.Index(t.Header, name); at >= 0 {
		return at
	}
	if at := slices.IndexFunc(t.Header, func(h string) bool { return strings.EqualFold(h, name) }); at >= 0 {
		return at
	}
	if number, ok := plainNumber([]byte(name), '.'); ok && number >= 1 && number <= float64(t.Width) && number == float64(int(number)) {
		return int(number) - 1
	}
	return -1
}
