package property

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
)

// A lifNetwork is one population with τ dx = (mu + gain·s - x) dt + sqrt(τ·(variance + noiseGain·s)) dW, in ms and mV.
// The input s is the rate, through a synapse unless its time is zero.
type lifNetwork struct {
	mu, gain, variance, noiseGain float64
	tau, refractory, synapse      float64
}

const lifReset, lifThreshold = 10.0, 20.0

// randomNetwork is Brunel's balanced network in every other draw, and has fixed noise in the rest.
func randomNetwork(rng *rand.Rand) lifNetwork {
	n := lifNetwork{tau: uniform(rng, 5, 30), refractory: uniform(rng, 0.5, 4)}
	if rng.IntN(2) == 0 {
		n.synapse = logUniform(rng, 0.3, 20)
	}
	if rng.IntN(2) == 0 {
		g, eta, weight, inputs := uniform(rng, 3, 7), logUniform(rng, 0.4, 4), logUniform(rng, 0.05, 0.8), logUniform(rng, 200, 4000)
		n.mu, n.variance = eta*lifThreshold, eta*lifThreshold*weight
		n.gain, n.noiseGain = inputs*weight*n.tau*(1-g/4), inputs*weight*weight*n.tau*(1+g*g/4)
		return n
	}
	n.mu, n.variance = uniform(rng, 5, 40), logUniform(rng, 1, 50)
	if n.gain = logUniform(rng, 30, 700); rng.IntN(2) == 0 {
		n.gain = -logUniform(rng, 30, 1e4)
	}
	return n
}

// text is the model in units of time and voltage, of which a ms and a mV hold so many.
func (n lifNetwork) text(second, volt float64) string {
	input, synapse := "r", ""
	if n.synapse > 0 {
		input, synapse = "s", fmt.Sprintf("[variables.s]\nderivative = \"(r - s)/%g\"\n", n.synapse*second)
	}
	return fmt.Sprintf(`[populations.P]
domain = "interval"
drift = "(%[1]g + (%[2]g)*%[3]s - x)/%[4]g"
noise = "sqrt((%[5]g + %[6]g*%[3]s)/%[4]g)"
threshold = %.17[7]e
reset = %.17[8]e
refractory = %.17[9]e
rate = "r"
%[10]s`, n.mu*volt, n.gain*volt*second, input, n.tau*second, n.variance*volt*volt, n.noiseGain*volt*volt*second,
		lifThreshold*volt, lifReset*volt, n.refractory*second, synapse)
}

// erfcx is exp(x²)·erfc(x).
func erfcx(x float64) float64 {
	if x < 12 {
		return math.Exp(x*x) * math.Erfc(x)
	}
	sum, term := 0.0, 1.0
	for k := range 14 {
		sum, term = sum+term, -term*float64(2*k+1)/(2*x*x)
	}
	return sum / (x * math.SqrtPi)
}

// siegert is the rate that an input rate brings about.
func (n lifNetwork) siegert(input float64) float64 {
	mu, sigma := n.mu+n.gain*input, math.Sqrt(n.variance+n.noiseGain*input)
	from, to := (lifReset-mu)/sigma, (lifThreshold-mu)/sigma
	if to > 26 {
		return 0
	}
	integral := 0.0
	for to > from {
		width := 2 / max(to, 1)
		if to < -4 {
			width = -to / 2
		}
		next := max(from, to-width)
		part := quad.Fixed(func(u float64) float64 { return erfcx(-u) }, next, to, 16, quad.Legendre{}, 0)
		if integral, to = integral+part, next; part < 1e-18*integral {
			break
		}
	}
	return 1 / (n.refractory + n.tau*math.SqrtPi*integral)
}

// rates scans the logarithm of the rate for the roots of Siegert's equation.
func (n lifNetwork) rates() (roots []float64) {
	above := func(r float64) bool { return n.siegert(r) >= r }
	lo := 0.0
	for hi := 1e-9; lo < 1/n.refractory; lo, hi = hi, hi*1.01 {
		if above(lo) == above(hi) {
			continue
		}
		a, b := lo, hi
		for range 60 {
			if middle := (a + b) / 2; above(middle) == above(lo) {
				a = middle
			} else {
				b = middle
			}
		}
		if lo == 0 {
			a = n.siegert(a)
		}
		roots = append(roots, a)
	}
	return roots
}

// chebyshev returns the Gauss-Lobatto nodes of an interval, rising, and the matrix that differentiates on them.
func chebyshev(n int, from, to float64) (x []float64, d *mat.Dense) {
	x, d = make([]float64, n), mat.NewDense(n, n, nil)
	for i := range x {
		x[i] = from + (to-from)*(1-math.Cos(math.Pi*float64(i)/float64(n-1)))/2
	}
	weight := func(i int) float64 {
		if i == 0 || i == n-1 {
			return float64(1-2*(i%2)) / 2
		}
		return float64(1 - 2*(i%2))
	}
	for i := range n {
		for j := range n {
			if j != i {
				d.Set(i, j, weight(j)/weight(i)/(x[i]-x[j]))
				d.Set(i, i, d.At(i, i)-d.At(i, j))
			}
		}
	}
	return x, d
}

// pieces are the stretches under and above the reset, and the refractory time. The density under the reset is the
// Gaussian about mu, which is cut where it has fallen by 30 e-folds.
func (n lifNetwork) pieces(input float64) [][2]float64 {
	mu, variance := n.mu+n.gain*input, n.variance+n.noiseGain*input
	bottom := mu - math.Sqrt(math.Pow(max(mu-lifReset, 0), 2)+30*variance)
	return [][2]float64{{bottom, lifReset}, {lifReset, lifThreshold}, {0, n.refractory}}
}

// collocation returns A and M of the linear equation M·y' = A·y at an equilibrium, with k nodes on each piece. Y holds the
// density under the reset and above it, the flux through the refractory time, the rate and the input.
// The input's column is left at zero unless a stationary y is given.
func (n lifNetwork) collocation(input float64, k int, stationary []float64) (a *mat.Dense, m []float64) {
	mu, variance := n.mu+n.gain*input, n.variance+n.noiseGain*input
	ages, rate, s := 2*k, 3*k, 3*k+1
	a, m = mat.NewDense(s+1, s+1, nil), slices.Repeat([]float64{1}, s+1)
	fluxes := mat.NewDense(2*k, s+1, nil)
	for piece, ends := range n.pieces(input)[:2] {
		x, d := chebyshev(k, ends[0], ends[1])
		flux := fluxes.Slice(piece*k, piece*k+k, 0, s+1).(*mat.Dense)
		for i := range k {
			for j := range k {
				flux.Set(i, piece*k+j, -variance/(2*n.tau)*d.At(i, j))
			}
			flux.Set(i, piece*k+i, flux.At(i, piece*k+i)+(mu-x[i])/n.tau)
			if stationary != nil {
				slope := mat.Dot(d.RowView(i), mat.NewVecDense(k, stationary[piece*k:][:k]))
				flux.Set(i, s, (n.gain*stationary[piece*k+i]-n.noiseGain/2*slope)/n.tau)
			}
		}
		d.Scale(-1, d)
		a.Slice(piece*k, piece*k+k, 0, s+1).(*mat.Dense).Mul(d, flux)
	}
	_, ageing := chebyshev(k, 0, n.refractory)
	a.Slice(ages, rate, ages, rate).(*mat.Dense).Scale(-1, ageing)
	constrain := func(row int, flux map[int]float64, values map[int]float64) {
		sum := mat.NewVecDense(s+1, nil)
		for node, weight := range flux {
			sum.AddScaledVec(sum, weight, fluxes.RowView(node))
		}
		for at, weight := range values {
			sum.SetVec(at, sum.AtVec(at)+weight)
		}
		a.SetRow(row, sum.RawVector().Data)
		m[row] = 0
	}
	constrain(0, map[int]float64{0: 1}, nil)
	constrain(k-1, nil, map[int]float64{k - 1: 1, k: -1})
	constrain(k, map[int]float64{k: 1, k - 1: -1}, map[int]float64{rate - 1: -1})
	constrain(ages-1, nil, map[int]float64{ages - 1: 1})
	constrain(ages, nil, map[int]float64{ages: 1, rate: -1})
	constrain(rate, map[int]float64{ages - 1: 1}, map[int]float64{rate: -1})
	constrain(s, nil, map[int]float64{rate: 1, s: -1})
	m[s] = n.synapse
	return a, m
}

// stationary solves the collocation for the y of mass one.
func (n lifNetwork) stationary(input float64, k int) []float64 {
	a, _ := n.collocation(input, k, nil)
	size, _ := a.Dims()
	masses := make([]float64, size)
	for piece, ends := range n.pieces(input) {
		_, d := chebyshev(k, ends[0], ends[1])
		var inverse mat.Dense
		_ = inverse.Inverse(d.Slice(1, k, 1, k)) // it is regular
		copy(masses[piece*k+1:], inverse.RawRowView(k-2))
	}
	a.SetRow(k, masses) // the jump of the flux at the reset follows from the rest
	unit, y := mat.NewVecDense(size, nil), mat.NewVecDense(size, nil)
	unit.SetVec(k, 1)
	_ = y.SolveVec(a, unit) // a poor condition shows as a gap between two sizes
	return y.RawVector().Data
}

// spectrum gives the eigenvalues by falling real part, without the zero of the mass.
func (n lifNetwork) spectrum(rate float64, k int) []complex128 {
	const shift, fastest = 3.7, 1e6
	a, m := n.collocation(rate, k, n.stationary(rate, k))
	for i, weight := range m {
		a.Set(i, i, a.At(i, i)-shift*weight)
	}
	var inverse mat.Dense
	_ = inverse.Solve(a, mat.NewDiagDense(len(m), m)) // as above
	var eigen mat.Eigen
	if !eigen.Factorize(&inverse, mat.EigenNone) {
		return []complex128{cmplx.NaN()}
	}
	var values []complex128
	for _, theta := range eigen.Values(nil) {
		if cmplx.Abs(theta) > 1/fastest {
			values = append(values, shift+1/theta)
		}
	}
	slices.SortFunc(values, func(x, y complex128) int { return cmp.Compare(cmplx.Abs(x), cmplx.Abs(y)) })
	values = values[1:]
	slices.SortFunc(values, func(x, y complex128) int { return cmp.Or(cmp.Compare(real(y), real(x)), cmp.Compare(imag(y), imag(x))) })
	return values
}
