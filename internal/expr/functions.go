package expr

import "math"

var functions = map[string]op{
	"sin": opSin, "cos": opCos, "tan": opTan, "exp": opExp, "log": opLog, "sqrt": opSqrt, "abs": opAbs,
	"tanh": opTanh, "sinh": opSinh, "cosh": opCosh, "atan": opAtan, "erf": opErf,
	"min": opMin, "max": opMax, "heaviside": opHeaviside, "exprel": opExprel,
}

var libraryFunctions = [...]func(float64) float64{
	opSin: math.Sin, opCos: math.Cos, opTan: math.Tan, opExp: math.Exp, opLog: math.Log, opSqrt: math.Sqrt,
	opAbs: math.Abs, opTanh: math.Tanh, opSinh: math.Sinh, opCosh: math.Cosh, opAtan: math.Atan, opErf: math.Erf,
	opHeaviside: heaviside,
}

func evaluate(o op, index int, a, b float64) float64 {
	switch o {
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return a * b
	case opDiv:
		return a / b
	case opPow:
		return math.Pow(a, b)
	case opMin:
		return min(a, b)
	case opMax:
		return max(a, b)
	case opExprel:
		return exprel(index, a)
	default:
		return libraryFunctions[o](a)
	}
}

func heaviside(x float64) float64 {
	switch {
	case x >= 0:
		return 1
	case x < 0:
		return 0
	}
	return x // NaN stays NaN
}

// exprel is the k-th derivative of (eˣ - 1)/x, which is the integral of tᵏ·exp(x·t) from 0 to 1.
func exprel(k int, x float64) float64 {
	if x == 0 || k > 0 && math.Abs(x) < 2 {
		sum, term := 0.0, 1.0
		for n := range 26 {
			sum += term / float64(n+k+1)
			term *= x / float64(n+1)
		}
		return sum
	}
	value := math.Expm1(x) / x
	for j := 1; j <= k && !math.IsInf(value, 0); j++ {
		value = (math.Exp(x) - float64(j)*value) / x
	}
	return value
}
