package fokkerplanck

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A rest is a stationary state on the grids of a motion.
type rest struct {
	*steady
	motion *motion
}

func (o *motion) Rest(observed []float64, exact bool) (dynamics.Rest, error) {
	if o.steady == nil {
		o.steady = newSteady(o.problem, 0)
		for i, pop := range o.populations {
			o.steady.blocks = append(o.steady.blocks, o.steady.layers(pop, o.layouts[i])...)
		}
	}
	r, u := rest{o.steady, o}, make([]float64, len(o.unknowns))
	for i, unknown := range o.unknowns {
		u[i] = observed[unknown]
	}
	move, last := make([]float64, len(u)), math.Inf(1)
	for iteration := 0; ; iteration++ {
		o.calls += 5 + 200*len(o.grids)/len(layerShares) // about what a solve costs
		if err := r.MoveTo(u, o.parameters()); err != nil || !exact {
			return r, err
		}
		r.Residual(move)
		rows := make([]float64, len(u)*len(u))
		for k, entry := range r.matrix(0) {
			rows[k] = real(entry)
		}
		linalg.FactorDense(len(u), rows).Solve(move)
		size := floats.Norm(move, 2) / (1 + floats.Norm(u, 2))
		if size < 1e-14 || size < 1e-9 && size > last/2 {
			return r, nil
		}
		if iteration == 40 || iteration > 2 && !(size < 2*last) {
			return nil, errors.New("no equilibrium lies nearby")
		}
		floats.Add(u, move)
		last = size
	}
}

func (r rest) matrix(lambda complex128) []complex128 {
	rows := make([]complex128, len(r.unknowns)*len(r.unknowns))
	r.Characteristic(rows, lambda)
	return rows
}

func (r rest) State() []float64 {
	var y []float64
	for _, b := range r.blocks {
		y = append(y, b.density...)
	}
	return r.motion.scaled(append(y, r.steady.Observed(r.symbols)[r.FirstVariable:]...))
}

func (r rest) Observed() []float64 {
	observed := make([]float64, len(r.Observables))
	r.Observe(observed)
	return observed
}

// Balanced is true, since the error of a grid would hide a drift.
func (rest) Balanced() bool { return true }

func (r rest) Eigenvalues() ([]complex128, error) {
	const failureCalls = 500_000 // it comes only after the largest Krylov spaces have been tried
	values, err := r.steady.Eigenvalues(2, 1e-6)
	if err != nil {
		r.motion.calls += failureCalls
	}
	return values, err
}

func (r rest) Mode(lambda complex128) (re, im []float64) {
	_, fields := linalg.NullVectors(len(r.unknowns), r.matrix(lambda))
	var whole wave
	for _, b := range r.blocks {
		c, w := r.couple(b), b.newWave()
		for i, input := range c.inputs {
			for j, z := range fields {
				vec.AddScaled(w[0], w[0], c.mix[i][j]*real(z), input)
				vec.AddScaled(w[1], w[1], c.mix[i][j]*imag(z), input)
			}
		}
		b.resolve(w, lambda)
		whole = wave{append(whole[0], w[0]...), append(whole[1], w[1]...)}
	}
	for _, z := range fields[r.firstVariableRow():] {
		whole = wave{append(whole[0], real(z)), append(whole[1], imag(z))}
	}
	return dynamics.Orient(r.motion.scaled(whole[0]), r.motion.scaled(whole[1]))
}

// Coordinate is the residue of the resolvent at the eigenvalue: the left null vector of the characteristic matrix,
// applied to what the change does to the unknowns when they do not act back.
func (r rest) Coordinate(lambda float64) func([]float64) float64 {
	left, _ := linalg.NullVectors(len(r.unknowns), r.matrix(complex(lambda, 0)))
	o, y, outputs := r.motion, make([]float64, len(r.motion.scale)), make([]float64, len(r.Observables))
	overlap := func(change []float64) (sum float64) {
		vec.Mul(y, change, o.inverse)
		for i, b := range r.blocks {
			part := o.density(y, i)
			b.removeMass(part)
			b.resolveReal(part, lambda)
			b.apply(nil, outputs, 0, r.symbols, part)
			for k, output := range b.Outputs {
				if row := r.row(output); row >= 0 {
					sum += real(left[row]) * b.share * outputs[k]
				}
			}
		}
		for i, value := range y[o.starts[len(o.grids)]:] {
			sum += real(left[r.firstVariableRow()+i]) * value
		}
		return sum
	}
	mode, _ := r.Mode(complex(lambda, 0))
	whole := overlap(mode)
	return func(change []float64) float64 { return overlap(change) / whole }
}
