package numfile

import (
	"math"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A Quantity is the unit of a current or a stimulus.
type Quantity struct {
	// Text is as it was written, and empty if no unit was named.
	Text string
	// Base is A, A/m², A/F, V or S, and empty if the unit is not known. The unit is 10^Power of it.
	Base  string
	Power int
}

// To is the factor that converts to another unit, or 0 if they do not measure the same thing.
func (q Quantity) To(other Quantity) float64 {
	switch {
	case norm.NFKC.String(q.Text) == norm.NFKC.String(other.Text):
		return 1
	case q.Base == "" || q.Base != other.Base:
		return 0
	}
	return math.Pow10(q.Power - other.Power)
}

const prefixes = `(femto|pico|nano|micro|milli|[fpnuμm])?`

var (
	electrical = regexp.MustCompile(`(?i)^` + prefixes + ` ?(amperes?|amps?|a|volts?|v|siemens|s)` +
		`(?:[ _·*.]*(?:/|per)?[ _]*(?:([cmuμ]?)m(?:\^|\*\*)?[-−]?2|` + prefixes + `(f)))?$`)
	powers = map[string]int{
		"femto": -15, "pico": -12, "nano": -9, "micro": -6, "milli": -3,
		"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2,
	}
)

// ParseQuantity reads a unit such as pA, μA/cm² or uA_per_cm2.
func ParseQuantity(text string) Quantity {
	q := Quantity{Text: strings.TrimSpace(text)}
	text = norm.NFKC.String(q.Text)
	match := electrical.FindStringSubmatch(text)
	if match == nil {
		return q
	}
	power := func(prefix string) int { return powers[strings.ToLower(prefix)] }
	q.Base, q.Power = strings.ToUpper(match[2][:1]), power(match[1])
	switch {
	case match[2] == "s": // a second
		return Quantity{Text: q.Text}
	case match[5] != "":
		q.Base, q.Power = q.Base+"/F", q.Power-power(match[4])
	case strings.HasSuffix(text, "2"):
		q.Base, q.Power = q.Base+"/m²", q.Power-2*power(match[3])
	}
	return q
}

// QuantityOf finds the unit in the name of a column of values: anything in brackets, or a known unit at its end,
// as in I_pA, "I in pA" or currentPA.
func QuantityOf(name string) Quantity {
	if inside := Bracketed(name); strings.Trim(inside, "0123456789 t") != "" { // I(t) has none
		return ParseQuantity(inside)
	}
	name = norm.NFKC.String(name)
	const longestUnit = 40
	isCurrent := strings.HasPrefix(strings.ToLower(name), "current")
	for start, previous := 0, ' '; start < len(name); {
		first, size := utf8.DecodeRuneInString(name[start:])
		startsWord := !unicode.IsLetter(previous) || unicode.IsLower(previous) && unicode.IsUpper(first) ||
			name[:start] == "I" || isCurrent && start == len("current")
		// A lone letter is a unit only after "current": I_A is a potassium current, and I_Na a sodium current.
		rest := name[start:]
		if startsWord && len(rest) < longestUnit && (isCurrent || len(rest) > 1 && !isOneOf(rest, "Na amp Amp")) {
			if q := ParseQuantity(rest); q.Base != "" {
				return q
			}
		}
		start, previous = start+size, first
	}
	return Quantity{}
}
