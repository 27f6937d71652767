// Package suggest matches a name that a user typed to the names that exist.
package suggest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

const longestList = 12

// Find returns the place of name among names, forgiving letter case where that is unambiguous.
// What says which kind of thing was looked for.
func Find(what, name string, names []string) (int, error) {
	if i := slices.Index(names, name); i >= 0 {
		return i, nil
	}
	alike := slices.DeleteFunc(slices.Clone(names), func(s string) bool { return !strings.EqualFold(s, name) })
	switch len(alike) {
	case 0:
		return 0, Unknown(what, name, names)
	case 1:
		return slices.Index(names, alike[0]), nil
	}
	return 0, invalid.Errorf("%s %q could be %s: match the letter case", what, name, strings.Join(alike, " or "))
}

// Unknown is the error for a name that is not among names. It offers the nearest one.
func Unknown(what, name string, names []string) error {
	if len(names) == 0 {
		return invalid.Errorf("unknown %s %.60q: there are none", what, name)
	}
	typed := strings.ToLower(fmt.Sprintf("%.60s", name))
	distance := func(s string) int { return levenshtein.ComputeDistance(typed, strings.ToLower(s)) }
	nearest := slices.MinFunc(names, func(a, b string) int { return distance(a) - distance(b) })
	all := ""
	if len(names) > 1 && len(names) <= longestList {
		all = " (known: " + strings.Join(names, ", ") + ")"
	}
	return invalid.Errorf("unknown %s %.60q: did you mean %s?%s", what, name, nearest, all)
}
