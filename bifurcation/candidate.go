package bifurcation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/root"
)

// A candidate is an equilibrium to the accuracy of a search.
type candidate struct {
	u, z []float64
	// index is the sign of the characteristic determinant at zero, and is zero where the Jacobian is singular.
	index int
	// radius bounds the error of a regular one, in coordinates, on its own discretisation.
	radius float64
	// anchor is not nil for the one sample of a continuum. That is symmetric if all its points are alike.
	anchor    *anchor
	symmetric bool
}

// keep polishes a guess, and adds it to those found if it is new. It reports whether it led to an equilibrium.
func (s *search) keep(guess []float64) bool {
	if s.discretize(guess, 0) != nil {
		return false
	}
	z, err := s.equilibriumPath().solve(guess, nil, nil)
	if err != nil {
		return s.keepSingular(guess)
	}
	if !s.traits.Exact && s.knows(candidate{z: z}) {
		return true
	}
	if s.traits.Exact {
		z = s.equilibriumPath().solveAgain(z)
	}
	if s.outside(z) || s.atPole(z) {
		return false
	}
	c := s.classify(z)
	if c.index == 0 && s.keepSingular(z) {
		return true
	}
	if c.index == 0 && (s.traits.Exact || !s.isSmall(z)) {
		return false
	}
	s.add(c)
	return true
}

// atPole reports whether a residual is large, and smaller on both sides. Newton's steps are short there too.
func (s *search) atPole(z []float64) bool {
	p := s.equilibriumPath()
	here, err := p.residual(z)
	for i, r := range here {
		if math.Abs(r) < negligibleResidual*s.scales[i] {
			continue
		}
		above, _ := p.residual(nearby(z, neighbourhood))
		below, _ := p.residual(nearby(z, -neighbourhood))
		if above != nil && below != nil && math.Abs(r) > max(math.Abs(above[i]), math.Abs(below[i])) {
			return true
		}
	}
	return err != nil
}

// classify takes a root to be singular if the determinant changes much within the root's own error.
func (s *search) classify(z []float64) candidate {
	const safety, leastRadius, leastGridRadius = 30, 1e-10, 1e-6
	p, radius := s.equilibriumPath(), leastGridRadius
	if s.traits.Exact {
		radius = leastRadius
	}
	if s.moveTo(z) != nil {
		return candidate{z: z}
	}
	here := real(s.determinant(0))
	// Newton's steps from beside the root land as far from it as rounding lets them, so long as all is linear there.
	for _, side := range []float64{0, leastRadius / safety, roundingProbe, -roundingProbe} {
		at := nearby(z, side)
		residual, err := p.residual(at)
		if err != nil || side != 0 && !(math.Abs(real(s.determinant(0))/here-1) < linearShare) {
			continue
		}
		if floats.Norm(residual, 2) > 0 {
			floats.Add(at, newtonStep(s.stateJacobian(at, len(z), len(z)), nil, residual))
		}
		radius = max(radius, safety*floats.Distance(at, z, 2))
	}
	_ = s.moveTo(z) // it has just worked
	singular := !(radius < neighbourhood) || !(math.Abs(here) > 0)
	switches := slices.Clone(s.switches())
	for _, side := range []float64{radius, -radius} {
		if singular || s.moveTo(nearby(z, side)) != nil {
			continue
		}
		// Across a corner the determinant jumps, and need only keep its sign.
		ratio := real(s.determinant(0)) / here
		singular = !(ratio > 0) || math.Abs(ratio-1) > 0.5 && slices.EqualFunc(switches, s.switches(), sameSide)
	}
	if singular {
		return candidate{z: z}
	}
	return candidate{z: z, index: int(math.Copysign(1, here)), radius: radius}
}

func sameSide(a, b float64) bool { return !root.Crosses(a, b) }

// knows reports whether a root is among those found.
func (s *search) knows(c candidate) bool {
	const otherGrid = 1e-2 // how far another discretisation may have put it
	return slices.ContainsFunc(s.found, func(known candidate) bool {
		gap := floats.Distance(known.z, c.z, 2)
		switch {
		case known.anchor != nil:
			return gap < sameRoot
		case known.index == 0:
			return gap < degenerateRadius
		case s.traits.Exact && c.index != 0:
			return gap < known.radius+c.radius
		case gap < sameRoot:
			return true
		case gap > otherGrid || s.traits.Exact:
			return false
		}
		again, err := s.equilibriumPath().solve(known.z, nil, nil)
		return err == nil && floats.Distance(again, c.z, 2) < sameRoot
	})
}

func (s *search) add(c candidate) {
	if len(s.found) < maxEquilibria && !s.knows(c) {
		s.found = append(s.found, c)
	}
}

// isSmall reports whether the residual is, beside its usual size. Where a formula is very steep, a residual can be
// far from zero and yet too small for a move to cancel.
func (s *search) isSmall(z []float64) bool {
	residual, err := s.equilibriumPath().residual(z)
	for i, r := range residual {
		if math.Abs(r) > negligibleResidual*s.scales[i]*s.bounds[i].slope(z[i]) {
			return false
		}
	}
	return err == nil
}

// keepSingular is keep for a guess near which the Jacobian may be singular.
func (s *search) keepSingular(guess []float64) bool {
	f := s.project(guess)
	if f == nil || s.outside(f.z) || s.atPole(f.z) {
		return false
	}
	polished := f.z
	if s.traits.Exact {
		polished = s.equilibriumPath().solveAgain(f.z)
	}
	if c := s.classify(polished); c.index != 0 && floats.Distance(polished, f.z, 2) < neighbourhood {
		s.add(c)
		return true
	}
	// Far out, rounding and underflow make formulas look flat that are not.
	const farOut, flatFarOut = 0.6, 0.3
	if far := s.remoteness(f.z); far > farOut || far > flatFarOut && slices.Contains(f.sizes, math.SmallestNonzeroFloat32) {
		return true
	}
	if !s.isSmall(f.z) {
		return false
	}
	next := s.neighbour(f)
	if next == nil {
		s.add(candidate{z: f.z})
		return true
	}
	if len(next.right) < len(f.right) { // two continua cross at f
		f, next = next, f
	}
	continua := slices.DeleteFunc(slices.Clone(s.found), func(c candidate) bool { return c.anchor == nil })
	if len(continua) < maxContinua && !slices.ContainsFunc(continua, func(c candidate) bool {
		return c.symmetric && s.alike(c.z, f.z) || s.connects(f, c.z)
	}) {
		s.found = append(s.found, candidate{z: f.z, anchor: s.anchorAt(f), symmetric: s.isSymmetric(f, next)})
	}
	return true
}
