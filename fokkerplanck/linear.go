package fokkerplanck

import (
	"math"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A coupling is the low-rank part of a population's Jacobian: what a change of each unknown does at once.
type coupling struct {
	// inputs are an orthonormal basis of the pushes on the density. Unknowns that enter only through
	// their sum, as input currents do, share one.
	inputs [][]float64
	mix    [][]float64 // [input][unknown]
	direct [][]float64 // [unknown][output]
}

func (e *steady) couple(b *block) *coupling {
	if b.coupling != nil {
		return b.coupling
	}
	c, direction := &b.lastCoupling, e.direction(0)
	c.inputs, c.mix, c.direct = c.inputs[:0], c.mix[:0], c.direct[:0]
	for j := range direction {
		clear(direction)
		direction[j] = 1
		push, direct := b.spare[0], linalg.Reused(c.direct, len(b.Outputs))
		b.apply(push, direct, 1, e.symbols, b.density)
		c.direct = append(c.direct, direct)
		whole := math.Sqrt(vec.Dot(push, push))
		for r, input := range c.inputs {
			c.mix[r][j] = vec.Dot(push, input)
			vec.AddScaled(push, push, -c.mix[r][j], input)
		}
		if rest := math.Sqrt(vec.Dot(push, push)); rest > 1e-11*whole {
			c.inputs, c.mix = append(c.inputs, linalg.Reused(c.inputs, b.n)), append(c.mix, linalg.Reused(c.mix, len(direction)))
			vec.Affine(c.inputs[len(c.inputs)-1], 1/rest, push, 0)
			c.mix[len(c.mix)-1][j] = rest
		}
	}
	b.coupling = c
	return c
}

// feedback gives the outputs of a change of density, but spares the flux if the rate does not act back on the model.
func (e *steady) feedback(outputs []float64, b *block, change []float64) {
	if b.Fires && e.row(b.Rate()) >= 0 {
		b.apply(nil, outputs, 0, e.symbols, change)
	} else {
		b.measure(outputs, 0, e.symbols, change)
	}
}

// slopesBy gives the derivatives of the variables' equations by the j-th unknown.
func (e *steady) slopesBy(j int) []float64 {
	n := len(e.Derivatives)
	for k := len(e.jacobian) / max(n, 1); n > 0 && k <= j; k++ {
		clear(e.direction(0))
		e.direction(0)[k] = 1
		e.jacobian = append(e.jacobian, e.slopes[1].Scalars(e.symbols)...)
	}
	return e.jacobian[j*n:][:n]
}

func (e *steady) Characteristic(dst []complex128, lambda complex128) {
	if lambda != 0 {
		e.spend(1)
	}
	e.characteristic(dst, lambda, e.blocks, true)
}

// characteristic is that of the whole population if the blocks are all its layers, with the refractory time exact.
// Otherwise it is that of one layer, just as it is discretised.
func (e *steady) characteristic(dst []complex128, lambda complex128, blocks []*block, allLayers bool) {
	m, firstVariable := len(e.unknowns), e.firstVariableRow()
	clear(dst)
	for j := range m {
		if dst[j*m+j] = 1; j >= firstVariable {
			dst[j*m+j] = lambda
		}
		for i, slope := range e.slopesBy(j) {
			dst[(firstVariable+i)*m+j] -= complex(slope, 0)
		}
	}
	for _, b := range blocks {
		c, weight, resolve := e.couple(b), complex(1, 0), b.resolve
		if allLayers {
			weight = complex(b.share, 0)
		}
		if allLayers && b.Refractory != nil && lambda != 0 {
			resolve = b.resolveComplex
		}
		responses := [2][]float64{make([]float64, len(b.Outputs)), make([]float64, len(b.Outputs))}
		for k, output := range b.Outputs {
			for i, j := e.row(output), 0; i >= 0 && j < m; j++ {
				dst[i*m+j] -= weight * complex(c.direct[j][k], 0)
			}
		}
		for r, input := range c.inputs {
			copy(b.spare[0], input)
			clear(b.spare[1])
			resolve(b.spare, lambda)
			if e.feedback(responses[0], b, b.spare[0]); imag(lambda) != 0 {
				e.feedback(responses[1], b, b.spare[1])
			}
			for k, output := range b.Outputs {
				for i, j := e.row(output), 0; i >= 0 && j < m; j++ {
					dst[i*m+j] -= weight * complex(c.mix[r][j]*responses[0][k], c.mix[r][j]*responses[1][k])
				}
			}
		}
	}
}
