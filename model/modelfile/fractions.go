package modelfile

import (
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// The fraction slash, U+2044, makes one number of the digits on its two sides, as in 3⁄4 and ¹⁄₂.
var (
	// Any stroke before a subscript is meant as one.
	overSubscript = regexp.MustCompile(`[/∕]([₀-₉])`)
	builtFraction = regexp.MustCompile(`(?:\d+|[` + raisedDigits + `]+)⁄\d+`)
	mixedNumber   = regexp.MustCompile(
		`(?:^|[^\pL\pN_.])(\d+)(\s*[` + fractions + `]|\s*[` + raisedDigits + `]+⁄\d+|\s+\d+⁄\d+)`)
	// After these, digits are the end of a name, a number or a power. Before those, they are the start of one.
	endsOperand  = regexp.MustCompile(`(?:[\pL\pN_.)⁄` + raised + `]|[\d.][eE][-+−])$`)
	bindsTighter = regexp.MustCompile(`^(?:[.eE⁄` + raised + `]|\s*(?:\^|\*\*))`)
	// Between other things the slash divides, unless it could also bind them before what stands to their left.
	looseFraction = regexp.MustCompile(`(?:[/∕÷^ˆ]|\*\*)\s*[-+−]?[\pL\pN_.]*(?:\([^()]*\))?\s*⁄`)
)

// bracketFractions writes a/3⁄4 as a/(3/4), and refuses a fraction slash whose reach is in doubt.
func bracketFractions(text string) (string, error) {
	if m := mixedNumber.FindStringSubmatch(text); m != nil {
		return "", fmt.Errorf("%s%s can be read in several ways: write (%[1]s + %[3]s) for a mixed number, "+
			"or put * between them, or ^ for a power", m[1], m[2], lower(strings.TrimSpace(m[2])))
	}
	var plain strings.Builder
	done := 0
	for _, span := range builtFraction.FindAllStringIndex(text, -1) {
		const longestEnd = 8 // bytes that endsOperand may need
		written := text[span[0]:span[1]]
		before, after := text[max(span[0]-longestEnd, 0):span[0]], text[span[1]:]
		switch isPart := endsOperand.MatchString(before); {
		case isPart && !superscript.MatchString(written) && !strings.HasSuffix(before, "⁄"): // as in V0⁄2
			continue
		case isPart || bindsTighter.MatchString(after):
			return "", doubtfulFraction(written)
		}
		plain.WriteString(text[done:span[0]] + "(" + signs.Replace(norm.NFKC.String(written)) + ")")
		done = span[1]
	}
	text = plain.String() + text[done:]
	if doubtful := looseFraction.FindString(superscript.ReplaceAllString(text, "")); doubtful != "" {
		return "", doubtfulFraction(doubtful)
	}
	return text, nil
}

func doubtfulFraction(written string) error {
	return fmt.Errorf("the fraction slash in %.40q can be read in two ways: write / and add brackets", written)
}
