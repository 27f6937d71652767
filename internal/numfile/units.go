package numfile

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Milliseconds is the length of a unit of time, or 0 if the word is not one.
func Milliseconds(unit string) float64 {
	switch strings.ToLower(norm.NFKC.String(unit)) {
	case "s", "sec", "secs", "second", "seconds", "sek", "sekunden", "secondes", "segundos", "秒":
		return 1000
	case "ms", "msec", "msecs", "millis", "millisec", "millisecs", "millisecond", "milliseconds", "millisekunden",
		"ミリ秒":
		return 1
	case "us", "μs", "usec", "usecs", "μsec", "micros", "microsec", "microsecs", "microsecond", "microseconds", "マイクロ秒":
		return 0.001
	}
	return 0
}

// rareMilliseconds also knows units whose names are common in other senses, and which count only beside a time.
func rareMilliseconds(unit string) float64 {
	switch strings.ToLower(unit) {
	case "ns", "nsec", "nanosecond", "nanoseconds":
		return 1e-6
	case "min", "mins", "minute", "minutes", "分":
		return 60e3
	case "h", "hr", "hrs", "hour", "hours":
		return 3600e3
	}
	return Milliseconds(unit)
}

// InMilliseconds converts a time. It divides where it can, so that 6700 μs is the number that 6.7 is.
func InMilliseconds(time, unit float64) float64 {
	switch unit {
	case 0.001:
		return time / 1000
	case 1e-6:
		return time / 1e6
	}
	return time * unit
}

var (
	bracketed = regexp.MustCompile(`[(\[{<]\s*(?:in\s+)?([^()\[\]{}<>]*?)\s*[)\]}>]`)
	gluedUnit = regexp.MustCompile(`^(?:spike)?(?:timestamps?|times?|t)` +
		`(?:in)?(ms|us|μs|[mu]?secs?|(?:milli|micro)?seconds)$`)
	possessive = regexp.MustCompile(`['’]s\b`)
)

// Bracketed is the last text in brackets in a name, which is where a unit stands, or else empty.
func Bracketed(name string) string {
	matches := bracketed.FindAllStringSubmatch(norm.NFKC.String(name), -1)
	if matches == nil {
		return ""
	}
	return matches[len(matches)-1][1]
}

// UnitOf is the length in ms of the unit of time in a column's name, or 0 if it has none. The unit stands in
// brackets, or is a word of a name such as t_ms, timeSec or "seconds from onset"; that of "Smith's" or
// "times over 10 s" is none.
func UnitOf(name string) float64 {
	const longestName = 300 // beyond which it is a whole header, whose start is enough
	name = name[:min(len(name), longestName)]
	name = possessive.ReplaceAllString(norm.NFKC.String(name), "")
	for _, match := range bracketed.FindAllStringSubmatch(name, -1) {
		if length := rareMilliseconds(strings.TrimSuffix(match[1], ".")); length > 0 {
			return length
		}
	}
	words := Words(name)
	for i, word := range slices.Backward(words) {
		if glued := gluedUnit.FindStringSubmatch(word); glued != nil {
			return Milliseconds(glued[1])
		}
		if rareMilliseconds(word) > 0 && isUnitWord(name, words, i) {
			return rareMilliseconds(word)
		}
	}
	return 0
}

// isUnitWord says whether a word of a name that could be a unit of time stands where one does.
func isUnitWord(name string, words []string, i int) bool {
	word, before, isLast := words[i], "", i == len(words)-1
	if i > 0 {
		before = words[i-1]
	}
	switch isCommon := Milliseconds(word) > 0; {
	case before == "per" || before == "from":
		return false
	case i > 1 && isDigit(before[0]) && isOneOf(words[i-2], numberedThings):
		return isCommon && isLast
	case i > 0 && isDigit(before[0]) && (strings.Contains(name, " ") || strings.Contains(name, before+word)):
		return false
	case NamesTime(name) && (before == "in" || isTimeWord(before)):
		return true
	default:
		return isCommon && isLooseUnit(name, word, i, isLast)
	}
}

// isLooseUnit judges a unit that follows no word for a time. The shortest count only at the end, or in brackets.
func isLooseUnit(name, word string, i int, isLast bool) bool {
	switch isTime := NamesTime(name); {
	case word == "s" && !isTime && i == 1 && strings.HasSuffix(name, "S"): // as in cell_R, cell_S
		return false
	case isLast && (isTime || !strings.Contains(name, " ")):
		return true
	case !isOneOf(word, "s us second") && (isTime || i == 0 || isLast):
		return true
	}
	return strings.HasPrefix(Bracketed(name), word+" ") || strings.HasPrefix(Bracketed(name), word+",")
}

func isOneOf(word, list string) bool { return slices.Contains(strings.Fields(list), word) }

// After one of numberedThings, a number is its name and not a length of time, as in "cell 1 s".
const numberedThings = "cell unit neuron trial train channel cluster sweep repeat"

const tickWords = "sample samples samp samps step steps timestep timesteps tick ticks frame frames"

// NamesTicks says whether a name is that of the ticks of a clock, such as sample, time_step or "time (frames)".
func NamesTicks(name string) bool { return UnitOf(name) == 0 && endsInCount(name, tickWords) }

// CountsTicks is NamesTicks for a column that is known to hold times, where vaguer words count too.
func CountsTicks(name string) bool {
	return UnitOf(name) == 0 && endsInCount(name, tickWords+" index indexes indices idx bin bins points pts dt")
}

func endsInCount(name, list string) bool {
	if inside := Words(Bracketed(name)); len(inside) > 0 && len(inside) != 2 && isOneOf(inside[0], list) {
		return true
	}
	words := Words(name)
	if n := len(words); n > 2 && words[n-2] == "seg" { // SpikeInterface numbers its segments so
		words = words[:n-2]
	}
	for i, word := range words {
		isLast := i == len(words)-1 || isOneOf(words[i+1],
			"number numbers num no nr index indexes indices idx count at")
		followsTime := i > 0 && (isTimeWord(words[i-1]) || words[i-1] == "in") && strings.HasSuffix(word, "s")
		if isOneOf(word, list) && (isLast || followsTime) {
			return true
		}
	}
	return false
}

// UnknownUnit is what stands in the place of a unit in the name of a time, and is not known. It may be empty.
func UnknownUnit(name string) string {
	if !NamesTime(name) || UnitOf(name) > 0 || CountsTicks(name) {
		return ""
	}
	words := Words(name)
	last := words[len(words)-1]
	if rareMilliseconds(last) > 0 && !possessive.MatchString(name) || isOneOf(last, "days cycles periods tau") {
		return name
	}
	if inside := Bracketed(name); strings.Trim(inside, "0123456789 ") != "" {
		return inside
	}
	return ""
}

var (
	// A setting is a note such as "duration (s): 10", whose unit is not that of the rows.
	setting = regexp.MustCompile(`[:=\t,;]\s*[-+]?\.?\d[\d.eE+-]*\s*$`)
	keyed   = regexp.MustCompile(`(?i)^(?:times?[ _]?)?units?\s*[:=\t,;]\s*"?(\pL+)[\s",;]*$`)
)

// UnitNote looks in the titles and comments for one that gives the unit of the times, and returns it as a name
// for UnitOf and CountsTicks. It is empty if there is none. One that is prose may have been misunderstood.
func (t *Table) UnitNote() (note string, isProse bool) {
	for _, note := range slices.Backward(t.Notes) {
		if match := keyed.FindStringSubmatch(note); match != nil {
			isOfTime := NamesTime(note) // a mere "unit: A" may name a neuron
			if note = "time (" + match[1] + ")"; isOfTime {
				return note, !t.typed
			}
		}
		words := Words(note)
		aboutTimes := len(words) <= 2 && slices.Contains(words, "in") ||
			slices.ContainsFunc(words, func(word string) bool {
				return isTimeWord(word) || isOneOf(word, "spikes intervals isi isis")
			})
		aboutOthers := !slices.Contains(words, "spike") && slices.ContainsFunc(words, func(word string) bool {
			return isOneOf(word, "duration resolution total constant window dt")
		})
		countsTicks := NamesTicks(note) && (Bracketed(note) != "" || slices.Contains(words, "in"))
		if aboutTimes && !aboutOthers && !setting.MatchString(note) && (UnitOf(note) > 0 || countsTicks) {
			return note, !t.typed
		}
	}
	return "", false
}
