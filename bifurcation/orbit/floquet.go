package orbit

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A multiplier is a Floquet multiplier, with the real part of its eigenvector at the start of the first leg.
type multiplier struct {
	value     complex128
	direction []float64
}

// fewUnknowns is the size of state up to which every direction is simply tried.
const fewUnknowns = 12

// floquet extends the model until the multipliers that could matter to stability, and at least count, are known to
// about tol. It is Arnoldi's method, taken round the legs.
func (l *loop) floquet(count int, tol float64) ([]multiplier, error) {
	if size := len(l.z.x[0]); size <= fewUnknowns {
		for i := range len(l.model) * size {
			unit := make([]float64, size)
			unit[i%size] = 1
			if _, err := l.extend(i/size, unit); err != nil {
				return nil, err
			}
		}
		return l.ritz()
	}
	var before []multiplier
	// A fresh direction brings in modes that the parameter does not excite.
	for x, calm := l.flow.Nudge(l.z.x[0], 0), 0; ; {
		grown := false
		for i, m := range l.model {
			if x != nil {
				image, err := l.extend(i, x)
				if err != nil {
					return nil, err
				}
				grown = grown || image != nil
			}
			x = l.model[l.next(i)].leastSpanned(m.images[1:])
		}
		found, err := l.ritz()
		if calm++; !settled(found, before, count, tol) {
			calm = 0
		}
		if before = found; err != nil || calm == 2 || !grown {
			return found, err
		}
	}
}

// leastSpanned returns the vector that sticks furthest out of the basis, or nil if all lie in it to rounding.
func (m *legModel) leastSpanned(vectors [][]float64) (worst []float64) {
	furthest := 1e-7
	for _, x := range vectors {
		if out := length(m.outside(x)); out > furthest {
			worst, furthest = x, out
		}
	}
	return worst
}

func settled(now, before []multiplier, count int, tol float64) bool {
	const matters = 0.6
	for i, m := range now {
		size := cmplx.Abs(m.value)
		if i >= count && size < matters {
			break
		}
		// Far from the unit circle a rough value will do, unless fine ones were asked for.
		allowed := tol * max(size, 1, min(30*math.Abs(size-1), 1e4*tol*30))
		if !slices.ContainsFunc(before, func(b multiplier) bool { return cmplx.Abs(b.value-m.value) <= allowed }) {
			return false
		}
	}
	return len(before) > 0
}

// ritz returns the eigenvalues of the product of the legs' models, with the direction along the orbit taken out.
func (l *loop) ritz() ([]multiplier, error) {
	var product *mat.Dense
	for i, m := range l.model {
		onto := l.model[l.next(i)].basis[1:]
		if len(onto) == 0 || len(m.images) == 1 {
			return nil, nil
		}
		factor := mat.NewDense(len(onto), len(m.images)-1, nil)
		factor.Apply(func(row, column int, _ float64) float64 { return vec.Dot(onto[row], m.images[column+1]) }, factor)
		if product != nil {
			var next mat.Dense
			next.Mul(factor, product)
			factor = &next
		}
		product = factor
	}
	var eigen mat.Eigen
	if !vec.Finite(product.RawMatrix().Data) || !eigen.Factorize(product, mat.EigenRight) {
		return nil, errors.New("the Floquet multipliers did not converge")
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	var found []multiplier
	for k, value := range eigen.Values(nil) {
		direction := make([]float64, len(l.z.x[0]))
		for row, v := range l.model[0].basis[1:] {
			vec.AddScaled(direction, direction, real(vectors.At(row, k)), v)
		}
		if l.flow.Genuine(direction) {
			found = append(found, multiplier{value, direction})
		}
	}
	slices.SortStableFunc(found, func(a, b multiplier) int {
		return cmp.Or(cmp.Compare(cmplx.Abs(b.value), cmplx.Abs(a.value)), cmp.Compare(imag(b.value), imag(a.value)))
	})
	found = found[:min(len(found), max(l.flow.Freedom()-1, 0))] // a change of a conserved sum is wiped out
	// Rounding in the product hides what is this much smaller than the largest.
	return slices.DeleteFunc(found, func(m multiplier) bool { return cmplx.Abs(m.value) < 1e-13*cmplx.Abs(found[0].value) }), nil
}

// leading is the multiplier of greatest modulus.
func (c *cycle) leading() complex128 {
	if len(c.multipliers) == 0 {
		return 0
	}
	return c.multipliers[0].value
}

func (c *cycle) unstable() (count int) {
	for _, m := range c.multipliers {
		if cmplx.Abs(m.value) > 1 {
			count++
		}
	}
	return count
}

// nearest returns the multiplier closest to a value.
func (c *cycle) nearest(to complex128) multiplier {
	best := multiplier{}
	for i, m := range c.multipliers {
		if i == 0 || cmplx.Abs(m.value-to) < cmplx.Abs(best.value-to) {
			best = m
		}
	}
	return best
}

// passing is a smooth number that changes sign as a real multiplier passes through 1 or -1.
func (c *cycle) passing(through float64) float64 {
	product := complex(1, 0)
	for _, m := range c.multipliers {
		product *= 1 - m.value*complex(through, 0)
	}
	return math.Asinh(real(product))
}

// spiralling is the logarithm of the modulus of the complex multiplier nearest to the unit circle, or NaN.
func (c *cycle) spiralling() float64 {
	nearest := math.NaN()
	for _, m := range c.multipliers {
		if growth := math.Log(cmplx.Abs(m.value)); imag(m.value) > 0 && !(math.Abs(growth) > math.Abs(nearest)) {
			nearest = growth
		}
	}
	return nearest
}

// spread returns a direction at the start of the first leg, as it is at the start of each.
func (l *loop) spread(direction []float64) [][]float64 {
	all := [][]float64{direction}
	for i, m := range l.model[:len(l.model)-1] {
		image := make([]float64, len(direction))
		for k, v := range m.basis {
			vec.AddScaled(image, image, vec.Dot(v, all[i]), m.images[k])
		}
		all = append(all, across(image, l.model[i+1].basis[0]))
	}
	return all
}
