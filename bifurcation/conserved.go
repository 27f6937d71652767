package bifurcation

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/traits"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A conservation is the weighted sums of the unknowns that no course in time changes. Equilibria are looked for where
// those sums have their initial values.
type conservation struct {
	*job
	anchor
	// moving says that the weights depend on the parameters that are varied.
	moving  bool
	weights nullSpace
}

// A nullSpace has the weights of the conserved sums as its columns.
type nullSpace struct {
	dimension int
	basis     *mat.Dense
	accuracy  float64
	takesPart []bool
}

const (
	// A sum is conserved if it changes by less than this share of what its terms do.
	conservedShare = 1e-11
	// lawSamples are spread widely enough to meet each piece of a formula that is flat in places.
	lawSamples = 24
)

// findConservation returns nil if nothing is conserved throughout the window.
func (j *job) findConservation(ctx context.Context) *conservation {
	if !slices.ContainsFunc(j.traits.Unknowns, isVariable) {
		return nil
	}
	const unremarkable = 0.381966 // a fraction of each axis at which a rate is unlikely to vanish
	w, inside := j.newWorker(ctx), slices.Clone(j.parameters)
	for _, a := range j.axes {
		inside[a.Index] = a.At(unremarkable)
	}
	if w.leftNullSpace(w.changes(inside, 2), -1).dimension == 0 {
		return nil
	}
	changes := w.changes(inside, lawSamples)
	weights := w.leftNullSpace(changes, -1)
	if weights.dimension == 0 {
		return nil
	}
	for _, p := range j.corners() {
		changes = append(changes, w.changes(p, lawSamples)...)
	}
	moving := w.leftNullSpace(changes, -1).dimension < weights.dimension
	return &conservation{job: j, anchor: w.conservedAnchor(weights), moving: moving, weights: weights}
}

// changes returns residuals and columns of the Jacobian from scattered states. Each is at right angles to the weights
// of a conserved sum.
func (w *worker) changes(p []float64, samples int) (columns [][]float64) {
	m := len(w.bounds)
	for k, tries := 0, 0; k < samples && tries < 4*lawSamples; tries++ {
		u, _ := w.decode(append(w.scattered(tries+1), make([]float64, len(w.axes))...))
		if w.equations.Discretize(u, p, roughTol, 0) != nil || w.equations.MoveTo(u, p) != nil {
			continue
		}
		k++
		residual, matrix := make([]float64, m), w.characteristic(0)
		w.readResidual(residual)
		columns = append(columns, residual)
		for at := range m {
			column := make([]float64, m)
			for i := range column {
				column[i] = real(matrix[i*m+at])
			}
			columns = append(columns, column)
		}
	}
	return slices.DeleteFunc(columns, func(column []float64) bool { return !vec.Finite(column) })
}

// leftNullSpace returns the weights that cancel every change. It is told their dimension, unless that is negative.
// Rows and columns are equilibrated first, so that a slow change counts in full.
func (w *worker) leftNullSpace(changes [][]float64, dimension int) nullSpace {
	m := len(w.bounds)
	if len(changes) < m {
		return nullSpace{}
	}
	samples, sizes := mat.NewDense(len(changes), m, nil), make([]float64, m)
	for k, column := range changes {
		if size := floats.Norm(column, 2); size > 0 {
			samples.SetRow(k, floats.ScaleTo(make([]float64, m), 1/size, column))
		}
	}
	for i := range sizes {
		row := mat.Col(nil, i, samples)
		if sizes[i] = floats.Norm(row, 2); sizes[i] == 0 {
			sizes[i] = 1
		}
		floats.Scale(1/sizes[i], row)
		samples.SetCol(i, row)
	}
	var svd mat.SVD
	if !svd.Factorize(samples, mat.SVDThinV) {
		return nullSpace{}
	}
	values := svd.Values(nil)
	if dimension < 0 {
		dimension = len(slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v > conservedShare }))
	}
	if dimension == 0 {
		return nullSpace{}
	}
	var directions mat.Dense
	svd.VTo(&directions)
	const negligibleWeight = 1e-8
	space := nullSpace{dimension: dimension, basis: mat.NewDense(m, dimension, nil), takesPart: make([]bool, m)}
	for i := range m {
		for k := range dimension {
			weight := directions.At(i, m-1-k)
			space.basis.Set(i, k, weight/sizes[i])
			space.takesPart[i] = space.takesPart[i] || math.Abs(weight) > negligibleWeight
		}
	}
	if dimension < m {
		space.accuracy = 1e-15 / values[m-dimension-1]
	}
	return space
}

// conservedAnchor pulls each sum back to its initial value at the typical rate, which moves no other eigenvalue.
func (w *worker) conservedAnchor(weights nullSpace) anchor {
	m := len(w.bounds)
	a := anchor{gain: make([]float64, m*m), dimension: weights.dimension}
	for _, u := range w.traits.Unknowns {
		a.origin = append(a.origin, u.Initial)
	}
	var svd mat.SVD
	if weights.basis == nil || !svd.Factorize(weights.basis, mat.SVDThinU) {
		vec.Fill(a.gain, math.NaN())
		return a
	}
	var orthonormal, projector mat.Dense
	svd.UTo(&orthonormal)
	projector.Mul(&orthonormal, orthonormal.T())
	for k := range a.gain {
		a.gain[k] = projector.At(k/m, k%m) * w.unit(k/m) / w.bounds[k%m].width
	}
	return a
}

// hold returns equations whose equilibria have the initial sums.
func (c *conservation) hold(equations Equations) Equations {
	held := &anchored{Equations: equations, anchor: c.anchor}
	if c.moving {
		sampler := &worker{job: c.job, equations: c.system.Equations()}
		held.update = func(p []float64) anchor {
			return sampler.conservedAnchor(sampler.leftNullSpace(sampler.changes(p, lawSamples), c.dimension))
		}
	}
	return held
}

// errorAt bounds what the weights' own error does to the i-th unknown.
func (c *conservation) errorAt(u []float64, i int) float64 {
	const margin = 4
	b := c.bounds[i]
	return margin * c.weights.accuracy * (b.width + math.Abs(u[i]-c.origin[i]))
}

func (c *conservation) note() string {
	var names []string
	for i, u := range c.traits.Unknowns {
		if c.weights.takesPart[i] {
			names = append(names, u.Name)
		}
	}
	if c.dimension == 1 {
		return fmt.Sprintf("a weighted sum of %s is conserved: it is held at its initial value, "+
			"and its zero eigenvalue is left out", strings.Join(names, ", "))
	}
	return fmt.Sprintf("%d weighted sums of %s are conserved: they are held at their initial values, "+
		"and their zero eigenvalues are left out", c.dimension, strings.Join(names, ", "))
}

func isVariable(u traits.Unknown) bool { return u.Variable }
