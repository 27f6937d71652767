package firstpassage

import "math"

// A scaled is the number fraction·2^power, which neither overflows nor underflows. The power is whole, so that
// ratios of huge numbers keep their digits, as differences of logarithms would not.
type scaled struct{ fraction, power float64 }

func scale(value, power float64) scaled {
	if value == 0 {
		return scaled{}
	}
	fraction, exponent := math.Frexp(value)
	return scaled{fraction, power + float64(exponent)}
}

func exponential(x float64) scaled {
	whole := math.Floor(x * math.Log2E)
	return scale(math.Exp2(x*math.Log2E-whole), whole)
}

// over returns s / 2^power.
func (s scaled) over(power float64) float64 {
	shift := s.power - power
	if math.Abs(shift) < 1000 { // the usual case, for which Ldexp is slow
		return s.fraction * math.Float64frombits(uint64(1023+int(shift))<<52)
	}
	return math.Ldexp(s.fraction, int(min(max(shift, -3000), 3000)))
}

func (s scaled) plus(t scaled) scaled {
	if s.fraction == 0 || t.fraction != 0 && t.power > s.power {
		s, t = t, s
	}
	return scale(s.fraction+t.over(s.power), s.power)
}

func (s scaled) times(t scaled) scaled { return scale(s.fraction*t.fraction, s.power+t.power) }
func (s scaled) per(t scaled) scaled   { return scale(s.fraction/t.fraction, s.power-t.power) }
func (s scaled) log() float64          { return math.Log(s.fraction) + s.power*math.Ln2 }

func (s scaled) sqrt() scaled {
	half := math.Floor(s.power / 2)
	return scale(math.Sqrt(s.over(2*half)), half)
}
