package bifurcation

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A path is a set of equations in z: those of an equilibrium, and any further conditions.
// With one equation fewer than z has numbers they define a curve, and with as many, a point.
type path struct {
	*worker
	// conditions appends to, or alters, the residual of the equilibrium that the equations were moved to.
	conditions func(residual, z []float64) []float64
	// plain says that the conditions do not involve the unknowns, so that their derivatives are known.
	plain bool
	// diagonal, if it is not nil, is what plain conditions add to the derivative of the i-th residual by its own unknown.
	diagonal func(i int, z []float64) float64
	// central says to take differences on both sides.
	central bool
	// frequency is not zero on a path of Hopf points: it is the scale of the last coordinate.
	frequency float64
	// slack, if it is not nil, gives a distance from the curve that is harmless at z.
	slack func(z []float64) float64
}

func (w *worker) equilibriumPath() *path { return &path{worker: w, plain: true} }

func (w *worker) foldPath() *path {
	return &path{worker: w, conditions: func(residual, _ []float64) []float64 {
		return append(residual, real(w.determinant(0)))
	}}
}

// hopfPath has ω² as its last coordinate, and asks that the characteristic determinant vanish at ±iω.
// Its even and odd parts are smooth in ω², so the path runs through a Bogdanov-Takens point, where ω² changes sign.
func (w *worker) hopfPath(frequency float64) *path {
	p := &path{worker: w, frequency: frequency}
	// parts gives the even part, and the odd one over ω.
	parts := func(square float64) (even, odd float64) {
		size := math.Sqrt(math.Abs(square))
		if square > 0 {
			det := w.determinant(complex(0, size))
			return real(det), imag(det) / size
		}
		above, below := real(w.determinant(complex(size, 0))), real(w.determinant(complex(-size, 0)))
		return (above + below) / 2, (above - below) / (2 * size)
	}
	// Nearer to zero than this, the difference would be rounding. Both parts are then taken as linear in ω².
	least := 1e-10 * frequency * frequency
	p.conditions = func(residual, z []float64) []float64 {
		square := p.omegaSquared(z)
		if math.Abs(square) >= least || w.traits.Exact && square > 0 {
			even, odd := parts(square)
			return append(residual, even, odd)
		}
		even, odd := parts(least)
		if w.traits.Exact {
			step := w.complexStep(frequency)
			zeroEven, zeroOdd := parts(step * step)
			even, odd = zeroEven+(even-zeroEven)*square/least, zeroOdd+(odd-zeroOdd)*square/least
		}
		return append(residual, even, odd)
	}
	return p
}

// frequencyWeight keeps changes of frequency from ruling the length of steps.
const frequencyWeight = 0.05

func (p *path) omegaSquared(z []float64) float64 {
	return p.frequency * p.frequency * math.Sinh(z[len(z)-1]/frequencyWeight)
}

func (p *path) omega(z []float64) float64 {
	if p.frequency == 0 {
		return 0
	}
	return math.Sqrt(max(p.omegaSquared(z), 0))
}

func (p *path) omegaCoordinate(omega float64) float64 {
	return frequencyWeight * math.Asinh(omega*omega/(p.frequency*p.frequency))
}

// with returns the path with one more condition.
func (p *path) with(condition func(z []float64) float64) *path {
	return &path{worker: p.worker, frequency: p.frequency, conditions: func(residual, z []float64) []float64 {
		if p.conditions != nil {
			residual = p.conditions(residual, z)
		}
		return append(residual, condition(z))
	}}
}

var (
	errNotFinite = errors.New("the equations are not finite")
	errDiverged  = errors.New("the corrector does not converge")
)

func (p *path) residual(z []float64) ([]float64, error) {
	if err := p.moveTo(z); err != nil {
		return nil, err
	}
	residual := make([]float64, len(p.bounds), len(z))
	p.readResidual(residual)
	if p.conditions != nil {
		residual = p.conditions(residual, z)
	}
	if !vec.Finite(residual) {
		return nil, errNotFinite
	}
	return residual, nil
}

// stateJacobian returns a matrix that starts with the exact derivatives of the residual by the unknowns' coordinates.
func (w *worker) stateJacobian(z []float64, height, width int) []float64 {
	m, rows, matrix := len(w.bounds), make([]float64, height*width), w.characteristic(0)
	for k, b := range w.bounds {
		slope := b.slope(z[k])
		for i := range m {
			rows[i*width+k] = -real(matrix[i*m+k]) * slope
		}
	}
	return rows
}

// jacobian returns the derivative by rows, given the residual, at the z that the equations were just moved to.
func (p *path) jacobian(z, residual []float64) ([]float64, error) {
	m, n, first := len(p.bounds), len(z), 0
	var rows []float64
	if p.plain {
		rows, first = p.stateJacobian(z, len(residual), n), m
	} else {
		rows = make([]float64, len(residual)*n)
	}
	for i := 0; p.diagonal != nil && i < m; i++ {
		rows[i*n+i] += p.diagonal(i, z)
	}
	// The last column goes first, because it often leaves the equations where they are.
	for j := n - 1; j >= first; j-- {
		step := 1e-7
		if k := j - m; k >= len(p.axes) {
			step = 1e-6
		} else if k >= 0 && z[j] > p.axes[k].Extent/2 {
			step = -step // stay in the window
		}
		moved := slices.Clone(z)
		moved[j] += step
		shifted, err := p.residual(moved)
		if err != nil {
			return nil, err
		}
		base := residual
		if p.central {
			moved[j], step = z[j]-step, 2*step
			if base, err = p.residual(moved); err != nil {
				return nil, err
			}
		}
		for i := range residual {
			rows[i*n+j] = (shifted[i] - base[i]) / step
		}
	}
	if !vec.Finite(rows) {
		return nil, errNotFinite
	}
	return rows, nil
}

// newtonStep solves for the move that cancels a residual, within the plane at right angles to normal, if there is one.
func newtonStep(jacobian, normal, residual []float64) []float64 {
	n := len(residual) + min(len(normal), 1)
	move := make([]float64, n)
	floats.ScaleTo(move[:len(residual)], -1, residual)
	linalg.FactorEquilibrated(n, slices.Concat(jacobian, normal)).Solve(move)
	return move
}

// precision is the size of the last correction that solve insists on.
func (w *worker) precision() float64 {
	if w.rough {
		return 1e-7
	}
	return min(1e-8, max(w.Tol/100, 1e-13))
}

// solve corrects a guess by Broyden's method, within the plane through it at right angles to normal.
// It starts from a nearby Jacobian if it is given one, and takes a true one whenever progress is slow.
func (p *path) solve(guess, normal, nearby []float64) ([]float64, error) {
	const (
		longestMove  = 0.3
		roundingMove = 1e-8 // below this, a move that fails to shrink is rounding
		// So is one below this after a true Newton step, if there is no grid: a stiff system magnifies rounding.
		stiffRoundingMove = 1e-5
	)
	z, jacobian := slices.Clone(guess), slices.Clone(nearby)
	var move []float64
	last, refreshes, fresh := math.Inf(1), 0, false
	for range 30 {
		residual, err := p.residual(z)
		if err != nil {
			return nil, err
		}
		if floats.Norm(residual, math.Inf(1)) == 0 { // the Jacobian may not even exist, as that of a root at zero
			return z, nil
		}
		if jacobian != nil {
			for i, r := range residual[:min(len(move), len(residual))] {
				floats.AddScaled(jacobian[i*len(z):][:len(z)], r/(last*last), move)
			}
			move = newtonStep(jacobian, normal, residual)
		}
		wasFresh := fresh
		if fresh = jacobian == nil || !(floats.Norm(move, 2) < min(last/2, longestMove)); fresh {
			if last < roundingMove || wasFresh && p.traits.Exact && last < stiffRoundingMove && refreshes > 1 {
				return z, nil
			}
			if refreshes++; refreshes > 2 && nearby != nil || refreshes > 8 {
				break
			}
			if jacobian, err = p.jacobian(z, residual); err != nil {
				return nil, err
			}
			move = newtonStep(jacobian, normal, residual)
		}
		if last = floats.Norm(move, 2); !(last < longestMove) {
			break
		}
		if p.slack != nil && last < p.slack(z) {
			return z, nil // the equations are still there, which saves the caller a solve
		}
		if floats.Add(z, move); last < p.precision() {
			return z, nil
		}
	}
	return nil, errDiverged
}
