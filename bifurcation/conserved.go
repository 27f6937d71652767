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
	moving bool
	// accuracy is that of the weights.
	accuracy float64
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
	if dimension, _, _ := w.leftNullSpace(w.changes(inside, 2), -1); dimension == 0 {
		return nil
	}
	changes := w.changes(inside, lawSamples)
	dimension, _, _ := w.leftNullSpace(changes, -1)
	if dimension == 0 {
		return nil
	}
	for _, p := range j.corners() {
		changes = append(changes, w.changes(p, lawSamples)...)
	}
	shared, _, _ := w.leftNullSpace(changes, -1)
	c := &conservation{job: j, moving: shared < dimension}
	c.anchor, c.accuracy = w.conservedAnchor(inside, dimension)
	return c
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

// leftNullSpace returns the dimension and, as columns, a basis of the weights that cancel every change. It is told the
// dimension unless that is negative. Rows and columns are equilibrated first, so that a slow change counts in full.
func (w *worker) leftNullSpace(changes [][]float64, dimension int) (_ int, basis *mat.Dense, accuracy float64) {
	m := len(w.bounds)
	if len(changes) < m {
		return 0, nil, 0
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
		return 0, nil, 0
	}
	values := svd.Values(nil)
	if dimension < 0 {
		dimension = len(slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v > conservedShare }))
	}
	if dimension == 0 {
		return 0, nil, 0
	}
	var directions mat.Dense
	svd.VTo(&directions)
	basis = mat.NewDense(m, dimension, nil)
	basis.Apply(func(i, k int, _ float64) float64 { return directions.At(i, m-1-k) / sizes[i] }, basis)
	if dimension < m {
		accuracy = 1e-15 / values[m-dimension-1]
	}
	return dimension, basis, accuracy
}

// conservedAnchor pulls each sum back to its initial value at the typical rate, which moves no other eigenvalue.
func (w *worker) conservedAnchor(p []float64, dimension int) (anchor, float64) {
	m := len(w.bounds)
	a := anchor{gain: make([]float64, m*m), dimension: dimension}
	for _, u := range w.traits.Unknowns {
		a.origin = append(a.origin, u.Initial)
	}
	_, basis, accuracy := w.leftNullSpace(w.changes(p, lawSamples), dimension)
	var svd mat.SVD
	if basis == nil || !svd.Factorize(basis, mat.SVDThinU) {
		vec.Fill(a.gain, math.NaN())
		return a, 0
	}
	var orthonormal, projector mat.Dense
	svd.UTo(&orthonormal)
	projector.Mul(&orthonormal, orthonormal.T())
	for k := range a.gain {
		a.gain[k] = projector.At(k/m, k%m) * w.unit(k/m) / w.bounds[k%m].width
	}
	return a, accuracy
}

// hold returns equations whose equilibria have the initial sums.
func (c *conservation) hold(equations Equations) Equations {
	held := &anchored{Equations: equations, anchor: c.anchor}
	if c.moving {
		sampler := &worker{job: c.job, equations: c.system.Equations()}
		held.update = func(p []float64) anchor {
			a, _ := sampler.conservedAnchor(p, c.dimension)
			return a
		}
	}
	return held
}

// errorAt bounds what the weights' own error does to the i-th unknown.
func (c *conservation) errorAt(u []float64, i int) float64 {
	distance := 0.0
	for k, b := range c.bounds {
		distance = math.Hypot(distance, (u[k]-c.origin[k])/b.width)
	}
	return c.accuracy * distance * c.bounds[i].width
}

func (c *conservation) note() string {
	var names []string
	for i, u := range c.traits.Unknowns {
		if c.gain[i*len(c.bounds)+i] > conservedShare*c.traits.Rate {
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
