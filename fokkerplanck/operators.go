package fokkerplanck

import (
	"math"
	"sync"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// operators are the difference operators on a circle of n nodes. Face j lies just below node j.
type operators struct {
	*scheme
	x []float64
	h float64
	// stencil gives the flux over h.
	stencil vec.Stencil
	weights []float64 // of that
	// folded gives each node's place in the order 0, n-1, 1, n-2, ..., in which the operator is banded.
	folded []int
	// columns are minus the operator's parts, as such a band holds them. Explicit steps never ask for them.
	columns func() *vec.Columns
}

func (p *problem) operatorsFor(n int) *operators {
	if known, ok := p.operators.Load(n); ok {
		return known.(*operators)
	}
	ops := newOperators(p.scheme, n)
	p.operators.Store(n, ops)
	return ops
}

func newOperators(s *scheme, n int) *operators {
	ops := &operators{scheme: s, x: equations.Angles(n), h: 2 * math.Pi / float64(n), folded: foldedOrder(n, 0)}
	reach := s.reach
	stencil := make([]float64, 2*reach)
	for r := range reach {
		stencil[r], stencil[reach+r] = s.faceValue[r]/ops.h, -s.faceSlope[r]/(ops.h*ops.h)
	}
	ops.stencil, ops.weights, ops.columns = vec.NewStencil(stencil), stencil, sync.OnceValue(ops.band)
	return ops
}

// parts, of advection and diffusion, add up to the time derivative when applied to coefficient·density.
func (ops *operators) parts() (parts [2]*sparse.CSR) {
	n, reach := len(ops.x), ops.reach
	for part, mirror := range [2]float64{advection: 1, diffusion: -1} {
		weights := make([]float64, 2*reach)
		for r, w := range ops.weights[part*reach : (part+1)*reach] {
			weights[reach+r], weights[reach-1-r] = w, mirror*w
		}
		parts[part] = &sparse.CSR{}
		parts[part].Mul(circulant(n, 0, []float64{1, -1}), circulant(n, -reach, weights))
	}
	return parts
}

func (ops *operators) band() *vec.Columns {
	n, reach, parts, columns := len(ops.x), ops.reach, ops.parts(), &vec.Columns{}
	for j := range n {
		var column [2][]float64 // away from the folds, it is that of the node before
		if from := j % (n / 2); from <= reach+1 || from >= n/2-reach-1 {
			column = ops.bandColumn(parts, j)
		}
		columns.Add(linalg.Index(2*reach, ops.folded[j]-4*reach, ops.folded[j]), column[advection], column[diffusion])
	}
	return columns
}

// bandColumn leaves out the first entry, which is zero.
func (ops *operators) bandColumn(parts [2]*sparse.CSR, j int) (column [2][]float64) {
	n, half := len(ops.x), 2*ops.reach
	column = [2][]float64{make([]float64, 3*half), make([]float64, 3*half)}
	for part, operator := range parts {
		for r := -ops.reach; r <= ops.reach; r++ {
			i := (j + r + n) % n
			column[part][linalg.Index(half, ops.folded[i]-ops.folded[j], 0)-1] = -operator.At(i, j)
		}
	}
	return column
}

// circulant is the matrix whose row i has the weights in the columns from i + first on.
func circulant(n, first int, weights []float64) *sparse.CSR {
	starts, columns, values := make([]int, n+1), make([]int, 0, n*len(weights)), make([]float64, 0, n*len(weights))
	for i := range n {
		for k := range weights {
			columns = append(columns, (i+first+k+n)%n)
		}
		values = append(values, weights...)
		starts[i+1] = len(values)
	}
	return sparse.NewCSR(n, n, starts, columns, values)
}

// weightsAt returns weights on the faces that give the flux at an angle. The scheme's fluxes sample a function
// whose mean over a cell is the true flux at the cell's middle, so this is the mean of their interpolant.
func (ops *operators) weightsAt(angle float64) []float64 {
	n, faces := len(ops.x), 2*ops.reach+2
	offsets, shares := make([]float64, faces/2), make([]float64, faces/2)
	quad.Legendre{}.FixedLocations(offsets, shares, -0.5, 0.5)
	place := (angle/(2*math.Pi)-math.Floor(angle/(2*math.Pi)))*float64(n) + 0.5
	first := int(place) - faces/2 + 1
	weights := make([]float64, n)
	if math.IsNaN(place) {
		weights[0] = place
		return weights
	}
	for q, offset := range offsets {
		at := place - float64(first) + offset
		for k := range faces {
			lagrange := shares[q] * ops.h
			for other := range faces {
				if other != k {
					lagrange *= (at - float64(other)) / float64(k-other)
				}
			}
			weights[(first+k+n)%n] += lagrange
		}
	}
	return weights
}
