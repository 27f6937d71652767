package modelfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// These are the insides of character classes.
const (
	raisedDigits  = `⁰¹²³⁴-⁹`
	raisedLetters = `ⁱⁿʰ-ʸˡ-ˣᴬ-ᵡᶛ-ᶿⱽ`
	raised        = raisedDigits + raisedLetters + `⁺⁻⁽⁾¯ˉ`
	fractions     = `¼-¾⅐-⅞`
)

var (
	invisible = strings.NewReplacer(
		"\u00ad", "", "\u200b", "", "\u200e", "", "\u200f", "", "\u2060", "", "\u2061", "", "\ufeff", "")
	signs = strings.NewReplacer(
		"−", "-", "–", "-", "—", "-", "‒", "-", "‐", "-", "‑", "-",
		"×", "*", "✕", "*", "⨯", "*", "·", "*", "⋅", "*", "∙", "*", "∗", "*", "\u2062", "*",
		"÷", "/", "⁄", "/", "∕", "/", "ˆ", "^", "√(", " sqrt(", "∞", "(1/0)")
	raisedMinus = strings.NewReplacer("¯", "⁻", "ˉ", "⁻")
	// A name has no powers. These stay in it as such, so that it is refused and σ² is never taken for σ2.
	squares = strings.NewReplacer("²", "^2", "³", "^3")

	onTheLine = regexp.MustCompile(`[^` + raised + fractions + `˙]+`)
	fraction  = regexp.MustCompile(`[` + fractions + `]`)
	// A point or a stroke between superscripts belongs to them, since Unicode has no raised ones.
	superscript = regexp.MustCompile(`[` + raised + `]+(?:[.·˙/⁄ᐟ][` + raised + `]+)*`)
	inExponent  = strings.NewReplacer("·", ".", "˙", ".", "ᐟ", "/")
	word        = regexp.MustCompile(`[\pL\pN\pM_]+`)
	digitsAlone = regexp.MustCompile(`^\d+$`)

	// Such a start would run into the digits of an exponent.
	startsOperand = regexp.MustCompile(`^[\pL\pN_.]`)
	scientific    = regexp.MustCompile(`^\s*([-+]?)(?:(\d+\.?\d*)\s*\*\s*)?10([⁺⁻]?[` + raisedDigits + `]+)\s*$`)

	// Older British journals print 0·5 for a half. 2·10³ is a product everywhere.
	raisedPoint = regexp.MustCompile(`(?:^|[^\pL\pN_.^])(\d+)·(\d+)($|[^\d.^` + raised + `])`)
	// Text that is copied from a PDF loses its superscripts, so that 5×10⁻³ arrives as 5×10−3, and 2×10⁴ as 2×104.
	loweredPower = regexp.MustCompile(`([\d.]+)\s*[×·⋅]\s*10([-−–]\d+|[1-9]\d?)(?:$|[^\d.^` + raised + `])`)
	powerOfPower = regexp.MustCompile(`[` + raised + `]\s*(\^|\*\*)`)
)

// plainName folds look-alikes, such as the micro sign and mu, and brings subscripts and superscripts to the line.
func plainName(text string) string {
	return signs.Replace(norm.NFKC.String(squares.Replace(invisible.Replace(text))))
}

// foldLookAlikes keeps superscripts and fractions, whose digits would join those before them.
func foldLookAlikes(text string) string {
	text = overSubscript.ReplaceAllString(invisible.Replace(text), "⁄$1")
	text = strings.ReplaceAll(text, "⅟", "¹⁄")
	return onTheLine.ReplaceAllStringFunc(text, norm.NFKC.String)
}

// plainFormula undoes what word processors and papers do to formulas, and refuses what can be read in two ways.
// A word for which isName is true keeps its superscripts as part of a name.
func plainFormula(text string, isName func(word string) bool) (string, error) {
	text = word.ReplaceAllStringFunc(foldLookAlikes(text), func(w string) string {
		if name := strings.TrimRight(w, "²³"); superscript.MatchString(name) && isName(name) {
			return plainName(name) + w[len(name):]
		}
		return w
	})
	if err := checkUnambiguous(text); err != nil {
		return "", err
	}
	text, err := bracketFractions(text)
	if err != nil {
		return "", err
	}
	text = fraction.ReplaceAllStringFunc(text, func(f string) string { return "(" + norm.NFKC.String(f) + ")" })
	text = superscript.ReplaceAllStringFunc(text, func(s string) string { return strings.ReplaceAll(s, "·", ".") })
	text = signs.Replace(raisedMinus.Replace(text))
	if m := scientific.FindStringSubmatch(text); m != nil { // as a product, it could be a rounding away from the number
		return m[1] + cmp.Or(m[2], "1") + "e" + lower(m[3]), nil
	}
	return lowerPowers(text), nil
}

func checkUnambiguous(text string) error {
	if m := raisedPoint.FindStringSubmatch(text); m != nil {
		return fmt.Errorf("%s·%s can be read in two ways: write %[1]s.%[2]s or %[1]s*%[2]s", m[1], m[2])
	}
	if m := loweredPower.FindStringSubmatch(text); m != nil {
		return fmt.Errorf("%s×10%s may have lost its superscript: write %[1]se%[2]s, or use * for a product",
			m[1], signs.Replace(m[2]))
	}
	if powerOfPower.MatchString(text) {
		return errors.New("a power of a superscript can be read in two ways: add brackets, as in (x²)^3")
	}
	return nil
}

// lower brings an exponent to the line.
func lower(exponent string) string {
	return signs.Replace(norm.NFKC.String(inExponent.Replace(exponent)))
}

// lowerPowers writes x² as x^2 and x⁻¹ as x^(-1).
func lowerPowers(text string) string {
	var plain strings.Builder
	done := 0
	for _, span := range superscript.FindAllStringIndex(text, -1) {
		exponent := lower(text[span[0]:span[1]])
		if !digitsAlone.MatchString(exponent) || startsOperand.MatchString(text[span[1]:]) {
			exponent = "(" + exponent + ")"
		}
		plain.WriteString(text[done:span[0]] + "^" + exponent)
		done = span[1]
	}
	return plain.String() + text[done:]
}
