// Package radau gives polynomial interpolation and quadrature on the Radau points of (0, 1], which include 1 but not 0.
package radau

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
)

// A Rule integrates polynomials of degree 2n-2 exactly.
type Rule struct{ Nodes, Weights []float64 }

// New returns the rule of n nodes, rising.
func New(n int) Rule {
	r := Rule{make([]float64, n), make([]float64, n)}
	gauss := make([]float64, n)
	quad.Legendre{}.FixedLocations(gauss, r.Weights, 0, 1)
	slices.Sort(gauss) // a Radau node lies between each two
	for i := range n - 1 {
		lo, hi := gauss[i], gauss[i+1]
		rising := Legendre(n, lo) < Legendre(n-1, lo)
		for range 60 {
			if middle := (lo + hi) / 2; (Legendre(n, middle) < Legendre(n-1, middle)) == rising {
				lo = middle
			} else {
				hi = middle
			}
		}
		r.Nodes[i] = lo
	}
	r.Nodes[n-1] = 1
	for i, x := range r.Nodes {
		r.Weights[i] = x / math.Pow(float64(n)*Legendre(n-1, x), 2)
	}
	return r
}

// Legendre is the polynomial of degree n, shifted to [0, 1].
func Legendre(n int, x float64) float64 {
	before, p := 0.0, 1.0
	for k := 0.0; k < float64(n); k++ {
		before, p = p, ((2*k+1)*(2*x-1)*p-k*before)/(k+1)
	}
	return p
}

// Lagrange returns the weights that interpolate from the nodes to x.
func Lagrange(nodes []float64, x float64) []float64 {
	weights := make([]float64, len(nodes))
	for i, node := range nodes {
		weights[i] = 1
		for j, other := range nodes {
			if j != i {
				weights[i] *= (x - other) / (node - other)
			}
		}
	}
	return weights
}

// Derivatives returns the matrix that takes values at the nodes to the slopes of their interpolant there.
func Derivatives(nodes []float64) [][]float64 {
	products := make([]float64, len(nodes))
	for i, node := range nodes {
		products[i] = 1
		for j, other := range nodes {
			if j != i {
				products[i] *= node - other
			}
		}
	}
	matrix := make([][]float64, len(nodes))
	for i, node := range nodes {
		matrix[i] = make([]float64, len(nodes))
		for j, other := range nodes {
			if j != i {
				matrix[i][j] = products[i] / (products[j] * (node - other))
				matrix[i][i] -= matrix[i][j]
			}
		}
	}
	return matrix
}
