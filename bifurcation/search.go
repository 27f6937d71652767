package bifurcation

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/random"
	"github.com/spikeflux/spikeflux/internal/root"
	"github.com/spikeflux/spikeflux/model"
)

// A search finds all equilibria at fixed parameters.
//
// Newton's method from a spread of starts finds some. Through each of those run the curves on which all
// equations but one hold, and every equilibrium on them is found by tracing them. That reaches pairs
// that are too close, and basins that are too small, for any spread of starts. The sum of the indices is then checked.
type search struct {
	*worker
	found   []candidate
	scales  []float64 // of each residual
	traced  [][]track // by the equation that is free
	checked int       // how many of those found have had their curves traced
	failure error     // the first refusal of a point by the system
	// unfinished says that a curve was left at the limit of its steps.
	unfinished bool
	// lost says that one broke off among ordinary values of the mean fields, as where they respond very steeply.
	lost bool
	// deflated Newton steps are kept away from the equilibria that are known.
	deflated bool
}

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

const (
	maxEquilibria = 200
	maxContinua   = 8
	// sameRoot is how near, in coordinates, two equilibria on one discretisation must be to count as one.
	sameRoot           = 1e-6
	negligibleResidual = 1e-6 // of its usual size
	// The budget of a search, for each unknown. Ordinary ones take a twentieth of it.
	searchWork, exactSearchWork = 30_000, 60_000
)

// findEquilibria returns all those of a job with no axes, with one sample of each continuum.
func (j *job) findEquilibria(ctx context.Context) ([]candidate, warnings, error) {
	s := &search{worker: j.local().newWorker(ctx)}
	m, first := len(s.bounds), 4+4*len(s.bounds)
	s.traced = make([][]track, m)
	if s.allow(searchWork * float64(m)); s.traits.Exact {
		s.allow(exactSearchWork * float64(m+2))
	}
	starts, err := s.spread(0, first)
	if starts == nil {
		return nil, nil, cmp.Or(ctx.Err(), invalid.Errorf("the model fails wherever equilibria were looked for: %w", err))
	}
	s.measureResiduals(starts)
	if s.traits.Exact {
		s.relax()
	}
	for k, start := range starts {
		s.descend(start, k)
	}
	if s.traceNullclines(); !s.indicesAddUp() || s.traits.Exact {
		more, _ := s.spread(first, 4*first)
		s.persist(append(starts, more...), len(starts))
	}
	s.conclude()
	for i, c := range s.found {
		s.found[i].u, _ = s.decode(c.z)
	}
	slices.SortFunc(s.found, func(a, b candidate) int { return slices.Compare(a.u, b.u) })
	return s.found, s.warnings, ctx.Err()
}

// persist tries the Newton homotopy from the first few starts, and Newton's method from those not yet used. It does
// so until the indices add up, or to the end where that costs little. No curve leads across a pole, so the first start
// between each set of them gets a homotopy too.
func (s *search) persist(starts [][]float64, used int) {
	const homotopies, maxCells = 4, 12
	s.deflated = true
	cells := []string{""}
	for k := 0; k < len(starts) && (s.traits.Exact || !s.indicesAddUp()); k++ {
		if s.discretize(starts[k], 0) != nil || s.moveTo(starts[k]) != nil {
			continue
		}
		cell := s.cell()
		isNew := len(cells) <= maxCells && !slices.Contains(cells, cell)
		if (isNew || k < homotopies && !s.indicesAddUp()) && s.traceHomotopy(starts[k]) {
			cells = append(cells, cell)
		}
		if k >= used {
			s.descend(starts[k], k)
		}
		s.traceNullclines()
	}
}

// conclude says what the search may have left.
func (s *search) conclude() {
	advice := ""
	if slices.ContainsFunc(s.traits.Unknowns, isVariable) {
		advice = ": give the variables a range, or a narrower one"
	}
	switch {
	case len(s.found) >= maxEquilibria:
		s.warnings.addf("the search stopped at the limit of %d equilibria%s", maxEquilibria, advice)
	case s.unfinished || errors.Is(s.halted(), errBudget):
		s.warnings.add("equilibria may have been missed, since the search came to the end of its budget" + advice)
	case s.lost:
		s.warnings.add("equilibria may have been missed, since the search could not follow one of its curves")
	case !s.indicesAddUp() && !s.traits.Jumps && s.pointsInward():
		s.warnings.add("an equilibrium seems to have been missed: the flow points inward all round, " +
			"so the indices of the equilibria should add up to 1, and do not")
	}
	if s.failure != nil {
		s.warnings.addf("equilibria may have been missed, since %v", s.failure)
	}
}

// indicesAddUp reports whether the sum is that of a flow which points inward, by the Poincaré-Hopf theorem.
// A singular equilibrium could make up any difference.
func (s *search) indicesAddUp() bool {
	sum := 0
	for _, c := range s.found {
		if c.index == 0 {
			return true
		}
		sum += c.index
	}
	return sum == 1
}

// pointsInward tries the residual on the faces and at the corners of the box that was searched.
func (s *search) pointsInward() bool {
	m := len(s.bounds)
	for k := range 16 * m {
		z, face := random.Even(k+1, m), k/2%m
		for i, b := range s.bounds {
			if k%2 == 0 {
				z[i] = math.Round(z[i])
			}
			if i == face {
				z[i] = float64(k / (2 * m) % 2)
			}
			z[i] = b.lo + z[i]*(b.hi-b.lo)
		}
		residual, err := s.residualAt(z)
		if err != nil || (residual[face] > 0) != (k/(2*m)%2 == 0) {
			return false
		}
	}
	return true
}

func (j *job) outside(z []float64) bool {
	for i, b := range j.bounds {
		if z[i] < b.lo || z[i] > b.hi {
			return true
		}
	}
	return false
}

func (s *search) residualAt(z []float64) ([]float64, error) {
	if err := s.discretize(z, 0); err != nil {
		return nil, err
	}
	return s.equilibriumPath().residual(z)
}

// spread returns those of some scattered starts at which the equations hold good, and the first error of the rest.
func (s *search) spread(from, to int) (starts [][]float64, first error) {
	for k := from; k < to; k++ {
		z := s.scattered(k)
		_, err := s.residualAt(z)
		if first = cmp.Or(first, err); err == nil {
			starts = append(starts, z)
		}
		if errors.Is(err, model.ErrInvalid) {
			s.failure = cmp.Or(s.failure, err)
		}
	}
	return starts, first
}

// measureResiduals takes the median of each at the starts, as a rate of change of its coordinate.
func (s *search) measureResiduals(starts [][]float64) {
	sizes := make([][]float64, len(s.bounds))
	for _, z := range starts {
		residual, _ := s.residualAt(z)
		for i, r := range residual {
			sizes[i] = append(sizes[i], math.Abs(r)/s.bounds[i].slope(z[i]))
		}
	}
	for _, size := range sizes {
		if slices.Sort(size); size == nil {
			size = []float64{1}
		}
		s.scales = append(s.scales, cmp.Or(stat.Quantile(0.5, stat.Empirical, size, nil), 1))
	}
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

// scattered returns the k-th of an endless list of evenly spread coordinates of the unknowns. In every fourth,
// each unknown keeps the sign of its initial value, since a formula may hold only for positive amounts.
func (j *job) scattered(k int) []float64 {
	z := random.Even(k, len(j.bounds))
	for i, b := range j.bounds {
		u := j.traits.Unknowns[i]
		z[i] = b.from + z[i]*(b.to-b.from)
		if b.stretch == 0 || b.from != -0.5 || b.to != 0.5 {
			continue
		}
		if z[i] *= float64(1 + k%3); k%4 == 3 && u.Variable {
			z[i] = b.of(math.Copysign(b.width*math.Exp(b.stretch*z[i])/2, u.Initial))
		}
	}
	return z
}
