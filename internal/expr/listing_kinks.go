package expr

import "slices"

// Kinks reports whether abs, min or max is taken of anything but parameters.
func (l *Listing) Kinks() bool {
	return slices.ContainsFunc(l.steps, func(s listed) bool {
		return (s.op == opAbs || s.op == opMin || s.op == opMax) && s.varies
	})
}
