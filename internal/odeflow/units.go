package odeflow

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// Before a trajectory has shown its ranges, a variable's unit is how far it moves before the equations cease to be
// linear.

// leastUnit, times a variable's value, is the least unit in which rounding does not pass for motion.
const leastUnit = 1e-7

// unitsAtStart measures along the way that y moves.
func (f *field) unitsAtStart(y []float64) []float64 {
	jacobian := f.jacobian(make([]float64, f.n*f.n), y)
	probe := f.newProbe(y, jacobian, cmp.Or(fastestRate(f.n, jacobian), 1))
	way := probe.response(probe.slope)
	if !slices.ContainsFunc(way, func(z complex128) bool { return cmplx.Abs(z) > 0 }) {
		return f.unitsAtRest(y)
	}
	return probe.units(way)
}

func onAxis(eigenvalue complex128) bool { return math.Abs(real(eigenvalue)) < 1e-3*imag(eigenvalue) }

func (f *field) isHopf(y []float64) bool {
	var eigen mat.Eigen
	jacobian := mat.NewDense(f.n, f.n, f.jacobian(make([]float64, f.n*f.n), y))
	return eigen.Factorize(jacobian, mat.EigenNone) && slices.ContainsFunc(eigen.Values(nil), onAxis)
}

// unitsAtRest measures along the leading mode of an equilibrium: a pair on the imaginary axis, if there is one.
func (f *field) unitsAtRest(y []float64) []float64 {
	const zero, rounding = 1e-12, 1e-14
	jacobian, way := f.jacobian(make([]float64, f.n*f.n), y), make([]complex128, f.n)
	var eigen mat.Eigen
	if !eigen.Factorize(mat.NewDense(f.n, f.n, jacobian), mat.EigenRight) {
		return f.newProbe(y, jacobian, 1).units(way)
	}
	values, fastest := eigen.Values(nil), fastestRate(f.n, jacobian)
	for k, value := range values {
		if cmplx.Abs(value) <= zero*fastest { // as of a conserved sum, which has no time scale: it counts as the last
			values[k] = complex(-2*cmp.Or(fastest, 1), 0)
		}
	}
	leading := slices.IndexFunc(values, onAxis)
	if leading < 0 {
		leading = slices.Index(values, slices.MaxFunc(values, func(a, b complex128) int {
			return cmp.Compare(real(a), real(b))
		}))
	}
	// The rate is the mode's own, unless that nearly vanishes, as by a fold: then it is the next.
	rate, next := cmplx.Abs(values[leading]), cmp.Or(fastest, 1)
	for _, value := range values {
		if size := cmplx.Abs(value); size > rate {
			next = min(next, size)
		}
	}
	if imag(values[leading]) == 0 {
		rate = max(rate, next/10)
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	for i := range way {
		if z := vectors.At(i, leading); cmplx.Abs(z) > rounding {
			way[i] = z
		}
	}
	return f.newProbe(y, jacobian, rate).units(way)
}

// A probe compares the equations near a point with their linear part, on one time scale.
type probe struct {
	*field
	y, slope []float64
	shift    complex128
	linear   *linalg.Band[complex128] // shift - J
	size     float64                  // of its determinant, as a logarithm
}

func (f *field) newProbe(y, jacobian []float64, rate float64) *probe {
	// The shift lies just off the imaginary axis, where it feels the modes that last, and where eigenvalues seldom do.
	p := &probe{field: f, y: y, slope: slices.Clone(f.at(y)[:f.n]), shift: complex(0.28*rate, 0.96*rate)}
	p.linear, p.size = linalg.FactorDense(f.n, shifted(f.n, jacobian, p.shift)), p.logDeterminant(jacobian)
	return p
}

// shifted returns shift - matrix.
func shifted(n int, matrix []float64, shift complex128) []complex128 {
	rows := make([]complex128, len(matrix))
	for k, entry := range matrix {
		if rows[k] = complex(-entry, 0); k%(n+1) == 0 {
			rows[k] += shift
		}
	}
	return rows
}

// logDeterminant is log |det(shift - J)|, from the real matrix (shift - J)(conj shift - J). Units do not change it.
func (p *probe) logDeterminant(jacobian []float64) float64 {
	j := mat.NewDense(p.n, p.n, jacobian)
	var product mat.Dense
	product.Mul(j, j)
	rows := product.RawMatrix().Data
	vec.AddScaled(rows, rows, -2*real(p.shift), jacobian)
	for i := range p.n {
		rows[i*(p.n+1)] += real(p.shift * cmplx.Conj(p.shift))
	}
	size, _ := mat.LogDet(&product)
	return size / 2
}

// response is how far a push moves the state within the time scale.
func (p *probe) response(push []float64) []complex128 {
	moved := make([]complex128, p.n)
	for i, value := range push {
		moved[i] = complex(value, 0)
	}
	p.linear.Solve(moved)
	return moved
}

// beside returns the four points a quarter of a turn apart, at some amplitude along a way.
func (p *probe) beside(way []complex128, amplitude float64) (points [4][]float64) {
	for k, turn := range [4]complex128{1, 1i, -1, -1i} {
		for i, z := range way {
			points[k] = append(points[k], p.y[i]+amplitude*real(turn*z))
		}
	}
	return points
}

// fairChange is that in the logarithm of the determinant at which the equations count as nonlinear.
const fairChange = 0.3

// change is how far the eigenvalues have moved at an amplitude along a way, as a logarithm.
func (p *probe) change(way []complex128, amplitude float64) (change float64) {
	jacobian := make([]float64, p.n*p.n)
	for _, point := range p.beside(way, amplitude) {
		if !vec.Finite(p.at(point)[:p.n]) {
			return math.NaN()
		}
		change = max(change, math.Abs(p.logDeterminant(p.jacobian(jacobian, point))-p.size))
	}
	return change
}

// reach is about the amplitude along a way at which the eigenvalues have changed by a fair part, or by a fair part
// of all that they ever do. It is zero if they never do, or do so at once, as at a kink.
func (p *probe) reach(way []complex128) float64 {
	const none, decades, stride = 1e-6, 36, 4
	var changes []float64
	enough := 0.0
	for exponent := -decades; exponent <= decades && enough < fairChange; exponent += stride {
		change := p.change(way, math.Pow10(exponent))
		if changes = append(changes, change); math.IsNaN(change) {
			enough = fairChange
		} else {
			enough = min(max(enough, change/3), fairChange)
		}
	}
	first := slices.IndexFunc(changes, func(change float64) bool { return !(change < enough) })
	if first < 1 || enough < none {
		return 0
	}
	low, high := float64(stride*(first-1)-decades), float64(stride*first-decades)
	for high-low > 0.1 {
		if middle := (low + high) / 2; p.change(way, math.Pow(10, middle)) < enough {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Pow(10, low)
}

// units are the moves along a way, and those that they bring about. A variable that takes no part is measured alone.
func (p *probe) units(way []complex128) []float64 {
	const nothing = 1e-4
	const margin = 4 // an orbit of any size goes well beyond where the equations begin to bend
	units, amplitude := make([]float64, p.n), cmp.Or(p.reach(way), 1)
	for _, point := range p.beside(way, amplitude) {
		push := make([]float64, p.n)
		vec.AddScaled(push, p.at(point)[:p.n], -1, p.slope)
		for i, moved := range p.response(push) {
			if size := max(cmplx.Abs(moved), amplitude*cmplx.Abs(way[i])); size < math.Inf(1) {
				units[i] = max(units[i], size)
			}
		}
	}
	aside := p.aside(units)
	for i, value := range p.y {
		own := p.alone(i, units[i], nothing)
		if units[i] > 0 && own > units[i] && aside != nil {
			own = min(own, aside.alone(i, units[i], nothing))
		}
		units[i] = own
		if !(units[i] > leastUnit*math.Abs(value)) {
			units[i] = cmp.Or(math.Abs(value), 1)
		}
	}
	floats.Scale(margin, units)
	return units
}

// aside returns the probe at an unremarkable point within some units, or nil if the equations fail there.
// At a round start a term may vanish by chance, and a variable then seems to bend nothing.
func (p *probe) aside(units []float64) *probe {
	const part = 0.0137
	y := slices.Clone(p.y)
	vec.AddScaled(y, y, part, units)
	if !vec.Finite(p.at(y)[:p.n]) {
		return nil
	}
	return p.newProbe(y, p.jacobian(make([]float64, p.n*p.n), y), cmplx.Abs(p.shift))
}

// alone returns a variable's unit, or its own reach if the unit is below some fraction of that.
func (p *probe) alone(i int, unit, fraction float64) float64 {
	const mostVariables = 24 // each reach costs a hundred determinants
	way := make([]complex128, p.n)
	if way[i] = 1; p.n > mostVariables || !(p.change(way, unit/fraction) < fairChange) {
		return unit
	}
	if reach := p.reach(way); fraction*reach > unit {
		return reach
	}
	return unit
}
