package odeflow

import "math"

// An axis maps a variable to its coordinate in a state. That is the value over the unit, unless the variable keeps
// coming back from many decades below that. Then it is asinh(value/knee)/span: a logarithm down to the deepest trough,
// and linear beneath, so that a variable that dies out still comes to rest.
type axis struct {
	unit          float64
	logKnee, span float64 // span is zero if there is no knee
}

const (
	// underflow is the least logarithm of a coordinate. It keeps a variable from being lost at zero.
	underflow = -690
	// straight is the argument past which asinh is a logarithm to rounding.
	straight = 20
)

// fromLog is the magnitude of the coordinate for the logarithm of a magnitude.
func (a axis) fromLog(log float64) float64 {
	if a.span == 0 {
		return math.Exp(max(log-math.Log(a.unit), underflow))
	}
	if log -= a.logKnee; log > straight {
		return (log + math.Ln2) / a.span
	}
	return math.Asinh(math.Exp(max(log, underflow))) / a.span
}

// toLog undoes fromLog.
func (a axis) toLog(x float64) float64 {
	if x = math.Abs(x); a.span == 0 {
		return math.Log(x) + math.Log(a.unit)
	}
	if x *= a.span; x > straight {
		return x - math.Ln2 + a.logKnee
	}
	return math.Log(math.Sinh(x)) + a.logKnee
}

// byLog is the derivative of a coordinate with respect to the logarithm.
func (a axis) byLog(x float64) float64 {
	if a.span == 0 {
		return x
	}
	return math.Tanh(x*a.span) / a.span
}

// byValue is the derivative of a coordinate with respect to the value.
func (a axis) byValue(value float64) float64 {
	if a.span == 0 {
		return 1 / a.unit
	}
	return 1 / (a.span * math.Hypot(value, max(math.Exp(a.logKnee), tiny*a.unit)))
}

func (a axis) value(x float64) float64 {
	if a.span == 0 || x == 0 {
		return x * a.unit
	}
	return math.Copysign(math.Exp(a.toLog(x)), x)
}

func (a axis) coordinate(value float64) float64 {
	if a.span == 0 || value == 0 {
		return value / a.unit
	}
	return math.Copysign(a.fromLog(math.Log(math.Abs(value))), value)
}
