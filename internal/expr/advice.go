package expr

import (
	"regexp"
	"strings"

	"github.com/expr-lang/expr/file"
)

// A slip is notation from papers or other languages that the parser stops at.
// Before matches the text up to that place, and from matches the rest.
type slip struct {
	before, from *regexp.Regexp
	advice       string
}

func newSlip(before, from, advice string) slip {
	return slip{regexp.MustCompile(`(?:` + before + `)$`), regexp.MustCompile(`^(?:` + from + `)`), advice}
}

const missingTimes = "put * between factors, as in 2*x, and give numbers no units"

var slips = []slip{
	newSlip(`\d`, `,\d`, "write a point for decimals, and nothing between thousands"),
	newSlip(`\d\s+`, `\d{3}`, "write a point for decimals, and nothing between thousands"),
	newSlip(``, `√`, "write sqrt(...)"),
	newSlip(`\.[*/^]`, ``, "leave out the point before the operator"),
	newSlip(`\{[^}]*`, ``, "use round brackets"),
	newSlip(`(sin|cos|tan)h?\^(\d+|\([^)]*\))\s*`, `\(`, "write the power last, as in sin(x)^2"),
	newSlip(`[\pL\d_).]\s*`, `[\pL\d(]|\.\d`, missingTimes),
}

// syntaxAdvice is empty unless the place of a mistake shows its cause.
func syntaxAdvice(text string, mistake *file.Error) string {
	if strings.HasPrefix(mistake.Message, "bad number syntax") { // a letter follows the digits
		return ": " + missingTimes + "; a power of ten is written as 2e4"
	}
	letters := []rune(text)
	at := min(max(mistake.From, 0), len(letters))
	for _, s := range slips {
		if s.before.MatchString(string(letters[:at])) && s.from.MatchString(string(letters[at:])) {
			return ": " + s.advice
		}
	}
	return ""
}
