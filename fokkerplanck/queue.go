package fokkerplanck

import (
	"math/cmplx"
	"sync"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/radau"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A queue carries refractory units from age 0 to age 1 as a polynomial, held by the masses at Radau nodes
// (upwind discontinuous Galerkin). It conserves mass, and its delay is a Padé approximant of the true one,
// so a refractory time needs no history and has eigenvalues like anything else.
type queue struct {
	radau.Rule
	entry  []float64   // how arriving mass is shared
	matrix [][]float64 // the time derivative, for a wait of one
}

var queues sync.Map // by number of ages

func newQueue(ages int) queue {
	if known, ok := queues.Load(ages); ok {
		return known.(queue)
	}
	if ages == 0 {
		return queue{}
	}
	q := queue{Rule: radau.New(ages), matrix: make([][]float64, ages)}
	q.entry = radau.Lagrange(q.Nodes, 0)
	slopes := radau.Derivatives(q.Nodes)
	for i := range q.matrix {
		for j := range ages {
			q.matrix[i] = append(q.matrix[i], slopes[j][i])
		}
	}
	q.matrix[ages-1][ages-1] -= q.exitRate(1)
	queues.Store(ages, q)
	return q
}

// exitRate times the last mass is the flow out.
func (q queue) exitRate(wait float64) float64 { return 1 / (q.Weights[len(q.Weights)-1] * wait) }

// advance adds the change by ageing to dst, and returns the flow out.
func (q queue) advance(dst, masses []float64, wait float64) float64 {
	for i, row := range q.matrix {
		dst[i] += vec.Dot(row, masses) / wait
	}
	return masses[len(masses)-1] * q.exitRate(wait)
}

func factorQueue[T linalg.Scalar](q queue, lambda T, wait float64) *linalg.Band[T] {
	n := len(q.matrix)
	rows := make([]T, n*n)
	for i, row := range q.matrix {
		for j, entry := range row {
			rows[i*n+j] = linalg.From[T](-entry / wait)
		}
		rows[i*n+i] += lambda
	}
	return linalg.FactorDense(n, rows)
}

// delay is the exact solution for an arrival that goes as exp(lambda·t). It sets the masses, and returns the flow out.
func (q queue) delay(masses []complex128, lambda complex128, wait float64) complex128 {
	const series = 0.5 // under it the rule integrates the exponential to rounding, and the closed form would cancel
	exponent := -lambda * complex(wait, 0)
	for i, age := range q.Nodes {
		masses[i] = complex(q.Weights[i]*wait, 0) * cmplx.Exp(exponent*complex(age, 0))
	}
	out := cmplx.Exp(exponent)
	if cmplx.Abs(exponent) > series {
		masses[0] += (1-out)/lambda - cmplxs.Sum(masses)
	}
	return out
}

// at is the density of refractory units at an age.
func (q queue) at(masses []float64, age float64) (density float64) {
	for i, weight := range radau.Lagrange(q.Nodes, age) {
		density += weight * masses[i] / q.Weights[i]
	}
	return density
}
