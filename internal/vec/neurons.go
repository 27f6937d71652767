package vec

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/portable"
)

// Group is the number of neurons that move together.
const Group = 16

// Crossed sets bit i of flags where sign[i]·x[i] + offset[i] is above zero or is NaN. X is whole groups.
func Crossed(flags []uint8, x, sign, offset []float64) {
	n := len(x)
	if n%Group != 0 {
		panic("vec: neurons are watched in whole groups")
	}
	crossedKernel(n, flags[:n/8], x, sign[:n], offset[:n])
}

// Combine sets dst = a·x + b·y + c. Its length is a multiple of eight.
func Combine(dst []float64, a float64, x []float64, b float64, y []float64, c float64) {
	n := len(dst)
	if n%8 != 0 {
		panic("vec: combinations are made in eights")
	}
	combineKernel(n, dst, a, x[:n], b, y[:n], c)
}

// SquidParameters are those of Hodgkin and Huxley's equations, with V relative to rest. Phi scales the gates' rates.
type SquidParameters struct {
	I, C, GNa, GK, GL, ENa, EK, EL, Phi float64
}

// A Squid is Euler's step of Hodgkin and Huxley's equations. Its rates have a relative error below 1e-8
// from -300 to 300 mV, and are finite everywhere. The three that grow
// exponentially as V falls are capped at one per step, which keeps any hyperpolarisation stable.
type Squid struct{ c [26]float64 }

// slowDecay has the coefficients of a weighted minimax fit to exp(-V/720). Its relative error is below 6e-15 from -16 to 112 mV,
// where a neuron spends its time, and below 5e-11 from -305 to 305 mV.
var slowDecay = [9]float64{
	1.0000000000000042, -0.0013888888888893844, 9.645061728126273e-07, -4.465306335241694e-10, 1.5504532377512945e-13,
	-4.30679926607355e-17, 9.970368152110215e-21, -1.9848626633065527e-24, 3.386682643918364e-28,
}

// NewSquid returns the step of a length.
func NewSquid(p SquidParameters, dt float64) *Squid {
	gain, pace := dt/p.C, min(max(p.Phi*dt, 1e-50), 1e50)
	c := []float64{-p.GNa * gain, -p.GK * gain, gain, 1 - float64(p.GL*gain), (p.I + float64(p.GL*p.EL)) * gain, p.ENa, p.EK}
	// The polynomial is scaled so that its 36th power is the step times the rate at which h opens.
	scale := portable.Root(0.07*pace, 36)
	for _, coefficient := range slowDecay {
		c = append(c, scale*coefficient)
	}
	// Each opening rate's denominator must vanish just where the polynomial puts its middle.
	gate := func(middle, opening, closing, power float64) []float64 {
		var u float64
		for _, coefficient := range slices.Backward(c[7:]) {
			u = math.FMA(u, middle, coefficient)
		}
		closing *= pace / math.Pow(scale, power)
		return []float64{-0.5 / math.Pow(u, 72), -opening * pace / 20, 1 / closing, -closing}
	}
	midway := math.Pow(scale, 72) * portable.Exp(-3)
	return &Squid{[26]float64(slices.Concat(c, gate(25, 1, 4, 40), gate(10, 0.1, 0.125, 9), []float64{-pace * midway, midway}))}
}

// SquidLanes are whole groups of neurons.
type SquidLanes struct {
	rows  [8][]float64
	flags []uint8
}

// NewSquidLanes keeps its slices. A step leaves the old voltage in before, and sets the flags as Crossed does.
// Strain keeps minus the largest product so far of the step with the rate of m's opening, or with (gNa m³h + gK n⁴)/C.
func NewSquidLanes(v, m, h, n, before, strain, sign, offset []float64, flags []uint8) *SquidLanes {
	if len(v)%Group != 0 {
		panic("vec: neurons move in whole groups")
	}
	l := &SquidLanes{[8][]float64{v, m, h, n, before, strain, sign, offset}, flags[:len(v)/8]}
	for i, row := range l.rows {
		l.rows[i] = row[:len(v)]
	}
	return l
}

// Step moves each neuron under its own current on top of I.
func (s *Squid) Step(l *SquidLanes, current []float64) {
	size := len(l.rows[0])
	squidKernel(size, &l.rows, l.flags, current[:size], &s.c)
}
