package bifurcation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/root"
)

// read describes the point z, which the equations were moved to.
func (p *path) read(z []float64) Vertex {
	_, parameters := p.decode(z)
	v := Vertex{State: make([]float64, len(p.system.Observables())), Omega: p.omega(z)}
	for _, a := range p.axes {
		v.Parameters = append(v.Parameters, parameters[a.Index])
	}
	p.equations.Observe(v.State)
	return v
}

// A solution is a special point and its coordinates.
type solution struct {
	Point
	z []float64
}

// settle refines a special point to the tolerance. Find gives it on the present discretisation, for a level.
func (p *path) settle(kind Type, z []float64, level int, find func(guess []float64, level int) ([]float64, error)) (solution, error) {
	return refine(p.job, level, func(level int) (solution, error) {
		err := p.discretize(z, level)
		if err != nil {
			return solution{}, err
		}
		found, err := find(z, level)
		if err == nil {
			z, err = found, p.moveTo(found)
		}
		if err != nil {
			return solution{}, err
		}
		v := p.read(z)
		switch kind {
		case BogdanovTakens:
			v.Omega = 0 // the square root would magnify rounding
		case Hopf:
			if !p.rough && v.Omega > 0 {
				v.Criticality = criticality(p.lyapunov(v.Omega))
			}
		default:
		}
		return solution{Point{Type: kind, Vertex: v}, z}, nil
	}, func(answer, other solution, multiple float64) (solution, float64) {
		earlier := answer.Point
		var miss float64
		answer.Point, miss = p.compare(answer.Vertex, other.Vertex, multiple)
		answer.Type = kind
		if disputed := p.crossCheck(answer.State, answer.StateError); disputed > p.Tol {
			// What the gap does to the parameters is not known, so it is taken to be of the same share.
			miss, answer.Converged = max(miss, disputed), false
			for k, a := range p.axes {
				answer.ParametersError[k] += disputed * max(a.size, math.Abs(answer.Parameters[k]))
			}
		}
		if kind == GeneralizedHopf || kind == BogdanovTakens || kind == BranchPoint {
			// Their conditions hold a finite difference, whose error no grid shows.
			for k, a := range p.axes {
				answer.ParametersError[k] += 1e-10 * max(min(a.To-a.From, 2*a.size), math.Abs(answer.Parameters[k]))
			}
		}
		widen(answer.ParametersError, earlier.ParametersError)
		widen(answer.StateError, earlier.StateError)
		answer.OmegaError = max(answer.OmegaError, earlier.OmegaError)
		answer.Converged = answer.Converged && (earlier.Converged || earlier.StateError == nil)
		return answer, miss
	})
}

// pin solves a path with as many equations as numbers for a special point in the step from a to b.
// It returns nil if Newton's method does not lead there, give or take slack, from the guess.
func (p *path) pin(kind Type, a, b *node, guess []float64, slack float64) *node {
	level := max(a.level, b.level)
	if p.discretize(guess, level) != nil {
		return nil
	}
	z, err := p.solve(guess, nil, nil)
	if err != nil {
		return nil
	}
	if _, near := beside(a, b, z, slack); !near {
		return nil
	}
	s, err := p.settle(kind, z, level, p.polish)
	if err != nil {
		// The point is real, but the finer discretisation gave no measure of its error.
		if p.discretize(z, level) != nil || p.moveTo(z) != nil {
			return nil
		}
		v := p.read(z)
		unknown := func(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
		s.Point = Point{Type: kind, Vertex: v, ParametersError: unknown(len(v.Parameters)), StateError: unknown(len(v.State)), OmegaError: math.NaN()}
	}
	if at, near := beside(a, b, z, p.jitter()); !near {
		z = along(a, b, min(max(at, 0.25), 0.75))
	}
	return specialNode(a, b, z[:len(a.z)], &s.Point)
}

// specialNode puts a special point in the step from a to b.
func specialNode(a, b *node, z []float64, point *Point) *node {
	s, _ := beside(a, b, z, 0)
	n := *a
	n.z, n.level, n.vertex, n.special, n.spectrum = z, max(a.level, b.level), point.Vertex, point, nil
	n.corner = nil
	n.tangent = unit(floats.AddScaledTo(make([]float64, len(z)), a.tangent, s, difference(b.tangent, a.tangent)))
	return &n
}

// pinCrossing finds the special point at which a test changes sign, and halves the step until Newton's method
// converges in it. If that never happens, what is left of the step is the error. It returns nil for a pole of the test.
func (t *tracer) pinCrossing(kind Type, a, b *node, test func(*node) float64, square *path) *node {
	first := max(math.Abs(test(a)), math.Abs(test(b)))
	for i := 0; i < 16 && first > math.SmallestNonzeroFloat64; i++ {
		if n := square.pin(kind, a, b, along(a, b, test(a)/(test(a)-test(b))), t.jitter()); n != nil {
			return n
		}
		middle, err := t.between(a, b, 0.5)
		if err != nil {
			break
		}
		if root.Crosses(test(a), test(middle)) {
			b = middle
		} else {
			a = middle
		}
	}
	if min(math.Abs(test(a)), math.Abs(test(b))) > first {
		return nil
	}
	return t.vaguePoint(kind, a, b)
}

// vaguePoint is a special point that is only known to lie in a step.
func (t *tracer) vaguePoint(kind Type, a, b *node) *node {
	point, _ := t.compare(a.vertex, b.vertex, 1)
	point.Type, point.Criticality, point.Converged = kind, "", false
	for k, value := range a.vertex.Parameters {
		point.ParametersError[k] += a.err * max(absoluteBelow(t.axes[k].size), math.Abs(value))
	}
	n := specialNode(a, b, along(a, b, 0.01), &point)
	n.flat = kind == Fold
	return n
}

// insertAll calls find on each step, and inserts the nodes that it returns.
func insertAll(nodes []*node, find func(a, b *node) []*node) []*node {
	all := nodes[:1:1]
	for i, b := range nodes[1:] {
		found := slices.DeleteFunc(find(nodes[i], b), func(n *node) bool { return n == nil })
		slices.SortStableFunc(found, func(x, y *node) int {
			return int(math.Copysign(1, distance(nodes[i], x)-distance(nodes[i], y)))
		})
		all = append(append(all, found...), b)
	}
	return all
}
