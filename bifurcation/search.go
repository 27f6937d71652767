package bifurcation

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/random"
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
