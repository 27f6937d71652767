package bifurcation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/internal/traits"
)

// FindEquilibria returns all equilibria at the system's present parameters, with their leading eigenvalues.
func FindEquilibria(ctx context.Context, system System, options Options) (*Census, error) {
	j, err := newJob(ctx, system, options)
	if err != nil {
		return nil, err
	}
	found, notes, err := j.findEquilibria(ctx)
	if err != nil {
		return nil, err
	}
	type outcome struct {
		refined
		err error
	}
	outcomes, err := parallel.Map(ctx, j.Threads, len(found), func(i int) (outcome, error) {
		e, err := j.about(found[i].u).newWorker(ctx).refineEquilibrium(found[i])
		return outcome{e, err}, nil
	})
	if err != nil {
		return nil, err
	}
	census := &Census{}
	var kept []refined
	for i, o := range outcomes {
		switch {
		case o.err != nil && len(found) == 1:
			return nil, fmt.Errorf("the equilibrium could not be refined: %w", o.err)
		case o.err != nil:
			notes.addf("an equilibrium near %s is left out, since it could not be refined: %v", j.describe(found[i].u), o.err)
		case !slices.ContainsFunc(kept, func(other refined) bool { return j.same(o.refined, other) }):
			kept, census.Equilibria = append(kept, o.refined), append(census.Equilibria, o.Equilibrium)
			notes.add(j.remarks(found[i], o.refined)...)
		}
	}
	if len(found) == 0 {
		notes.add(j.noneFound())
	}
	slices.SortFunc(census.Equilibria, func(a, b Equilibrium) int { return slices.Compare(a.State, b.State) })
	census.Warnings = slices.Concat(j.notes, notes)
	return census, nil
}

type refined struct {
	Equilibrium
	u []float64
	// undecided says that the real part of an eigenvalue is zero within its error.
	undecided bool
	// unsettled says that the last two grids give different numbers of unstable eigenvalues.
	unsettled bool
	// uncounted says that the argument principle could not check that number.
	uncounted bool
	// disputed names an observable on which the grid and a method with none disagree.
	disputed string
}

// same reports whether two starts have been refined to one equilibrium.
func (j *job) same(a, b refined) bool {
	return !j.traits.Exact && a.Unstable == b.Unstable && floats.Distance(j.encode(a.u), j.encode(b.u), 2) < sameRoot
}

func (j *job) noneFound() string {
	for i, b := range j.system.Bounds(j.parameters) {
		if !b.Open && j.traits.Unknowns[i].Variable {
			return "no equilibrium was found within the ranges of the variables"
		}
	}
	return "no equilibrium was found"
}

// describe names the first few unknowns, for a message.
func (j *job) describe(u []float64) string {
	var parts []string
	for i, value := range u[:min(len(u), 4)] {
		parts = append(parts, fmt.Sprintf("%s = %.6g", j.traits.Unknowns[i].Name, value))
	}
	return strings.Join(parts, ", ")
}

// remarks says what a reader should know of an equilibrium.
func (j *job) remarks(c candidate, e refined) (notes warnings) {
	where := j.describe(e.u)
	switch {
	case c.anchor != nil:
		notes.addf("the equilibrium at %s is one sample of a continuum, along which an eigenvalue is zero", where)
	case c.index == 0:
		notes.addf("the equilibrium at %s is degenerate, as at a fold: it may be several that are too close to tell apart, "+
			"and its eigenvalues do not decide its stability", where)
		return notes
	case e.undecided:
		notes.addf("at the equilibrium %s the real part of an eigenvalue is zero within its error, "+
			"so its stability is not decided", where)
	}
	switch {
	case cmplx.IsInf(e.Eigenvalues[0]):
		notes.addf("the equilibrium at %s has an unstable mode that is too fast for the grid: "+
			"it is counted, but its eigenvalue is not known", where)
	case e.uncounted:
		notes.addf("at the equilibrium %s the unstable eigenvalues could not be counted, and there may be more", where)
	case e.unsettled:
		notes.addf("at the equilibrium %s the number of unstable eigenvalues still changes with the grid", where)
	case e.disputed != "":
		notes.addf("at the equilibrium %s the grid does not give the value of %s that quadrature does: see its errors",
			where, e.disputed)
	case !e.Converged:
		notes.addf("an equilibrium or its leading eigenvalue misses the tolerance of %g: see its errors", j.Tol)
	}
	return notes
}

// listedEigenvalues is how many stable eigenvalues an Equilibrium lists, at least.
const listedEigenvalues = 4

// refineEquilibrium is for a worker whose coordinates are centred on the candidate.
func (w *worker) refineEquilibrium(c candidate) (refined, error) {
	z, free := make([]float64, len(c.u)), w.equations
	if c.anchor != nil {
		w.anchorOn(*c.anchor)
	}
	p, degenerate := w.equilibriumPath(), c.index == 0 && c.anchor == nil
	e, err := refine(w.job, 0, func(level int) (e refined, err error) {
		if err = w.discretize(z, level); err != nil {
			return e, err
		}
		if !degenerate {
			solved, err := p.polish(z, level)
			if err != nil {
				return e, err
			}
			z = solved
		}
		at := z
		if degenerate { // any point within the radius may be the true one
			at = nearby(z, degenerateRadius*float64(level%2-level/2%2))
		}
		if err = w.moveTo(at); err != nil {
			return e, err
		}
		e.u, _ = w.decode(z)
		e.State = p.read(at).State
		e.Eigenvalues, err = free.Eigenvalues(listedEigenvalues, min(w.Tol, 1e-6)/1000)
		if errors.Is(err, traits.ErrUncounted) && len(e.Eigenvalues) > 0 {
			e.uncounted, err = true, nil
		}
		if err == nil && level > 0 && w.traits.Exact {
			e.Eigenvalues, err = w.eigenvaluesAgain(free, at, level)
		}
		return e, err
	}, w.judgeEquilibrium)
	if err != nil {
		return e, err
	}
	e.Converged = e.Converged && !degenerate && !e.uncounted
	w.count(&e, c)
	return e, nil
}

// judgeEquilibrium gives an equilibrium its errors. The equations are at the later of the two solutions.
func (w *worker) judgeEquilibrium(e, other refined, multiple float64) (refined, float64) {
	point, miss := w.compare(Vertex{State: e.State}, Vertex{State: other.State}, multiple)
	earlier := e.Equilibrium
	e.StateError, e.EigenvalueErrors, e.disputed = point.StateError, nil, ""
	if disputed := w.crossCheck(e.State, e.StateError); disputed > w.Tol {
		miss = max(miss, disputed)
		e.disputed = w.system.Observables()[w.worstObservable(e.State, e.StateError)]
	}
	for _, lambda := range e.Eigenvalues {
		err := max(multiple, eigenvalueMargin)*cmplx.Abs(lambda-linalg.Nearest(other.Eigenvalues, lambda)) + 1e-14*cmplx.Abs(lambda)
		if math.IsNaN(err) {
			err = math.Inf(1)
		}
		e.EigenvalueErrors = append(e.EigenvalueErrors, err)
	}
	e.EigenvalueErrors[0] = max(e.EigenvalueErrors[0], errorMargin*w.gapFromZero(e.Eigenvalues[0]))
	leading := e.EigenvalueErrors[0] / max(absoluteBelow(w.traits.Rate), cmplx.Abs(e.Eigenvalues[0]))
	if miss = max(miss, leading); math.IsNaN(miss) {
		miss = math.Inf(1)
	}
	widen(e.StateError, earlier.StateError)
	widen(e.EigenvalueErrors, earlier.EigenvalueErrors)
	e.Converged = miss <= w.Tol && (earlier.Converged || earlier.StateError == nil)
	e.uncounted = e.uncounted || other.uncounted
	e.unsettled = !w.traits.Exact && !e.uncounted && w.plainlyUnstable(e.Eigenvalues) != w.plainlyUnstable(other.Eigenvalues)
	if e.uncounted {
		return e, 0 // a finer grid would only cost more
	}
	if e.unsettled {
		miss, e.Converged = max(miss, 2*w.Tol), false
	}
	return e, miss
}

// eigenvalueMargin allows for eigenvalues, which reach their order of convergence later than the state does.
const eigenvalueMargin = 2.5

// gapFromZero is how far an unstable eigenvalue of the grid lies from the zero of the characteristic determinant that
// stands for it, which is found by other means. A stable one may lie beside a pole, where that zero is the less exact.
func (w *worker) gapFromZero(lambda complex128) float64 {
	const furthest = 1e-4
	if w.traits.Exact || cmplx.IsInf(lambda) || real(lambda) < furthest*w.traits.Rate {
		return 0
	}
	if gap := cmplx.Abs(w.eigenvalueNear(lambda) - lambda); gap < furthest*cmplx.Abs(lambda) {
		return gap
	}
	return 0
}

// axisMargin is the real part under which a grid may well put an eigenvalue on either side of the axis.
func (j *job) axisMargin(lambda complex128) float64 {
	if cmplx.IsInf(lambda) {
		return 0
	}
	return 1e-5 * max(cmplx.Abs(lambda), j.traits.Rate)
}

func (j *job) plainlyUnstable(eigenvalues []complex128) int {
	return len(slices.DeleteFunc(slices.Clone(eigenvalues), func(lambda complex128) bool {
		return real(lambda) <= j.axisMargin(lambda)
	}))
}

// count sets the number of unstable eigenvalues. The zeros of a continuum are left out, and so is any whose sign
// is lost in its error.
func (j *job) count(e *refined, c candidate) {
	zeros := make([]bool, len(e.Eigenvalues))
	for k := 0; c.anchor != nil && k < min(c.anchor.dimension, len(zeros)); k++ {
		least := -1
		for i, lambda := range e.Eigenvalues {
			if !zeros[i] && (least < 0 || cmplx.Abs(lambda) < cmplx.Abs(e.Eigenvalues[least])) {
				least = i
			}
		}
		zeros[least] = true
		e.EigenvalueErrors[least] = max(e.EigenvalueErrors[least], cmplx.Abs(e.Eigenvalues[least]))
	}
	for i, lambda := range e.Eigenvalues {
		// A large error only says that the other grid listed another eigenvalue.
		err := e.EigenvalueErrors[i]
		switch {
		case zeros[i], c.index == 0 && c.anchor == nil && math.Abs(real(lambda)) <= err:
		case math.Abs(real(lambda)) <= err && err <= j.axisMargin(lambda):
			e.undecided = true
		case real(lambda) > 0:
			e.Unstable++
		}
	}
}

// eigenvaluesAgain is for a system with no grid. It moves the point and the matrix by their rounding, and transposes
// the matrix, so that the eigenvalues differ by what rounding does to them.
func (w *worker) eigenvaluesAgain(equations Equations, z []float64, sample int) ([]complex128, error) {
	const rounding = 1e-15
	m := len(z)
	moved := slices.Clone(z)
	for i, b := range w.bounds { // each two samples go opposite ways, so that one crosses any corner that lies here
		way := float64(1-2*(sample%2)) * math.Sin(float64(1+i*(1+(sample+1)/2)))
		moved[i] += way * 3 * rounding * (1 + math.Abs(b.centre)/b.width)
	}
	if w.moveTo(moved) != nil { // the equilibrium is on the edge of a formula's domain
		_ = w.moveTo(z)
	}
	rows := make([]float64, m*m)
	for k, entry := range w.characteristicOf(equations, 0) {
		rows[k%m*m+k/m] = -w.traits.Rate * real(entry) * (1 + rounding*math.Sin(float64(sample*(k+1))))
	}
	return linalg.Eigenvalues(m, rows)
}

func countUnstable(eigenvalues []complex128) int {
	count := 0
	for _, lambda := range eigenvalues {
		if real(lambda) > 0 {
			count++
		}
	}
	return count
}

// countOthers counts the unstable eigenvalues apart from the one nearest to each critical value.
func countOthers(eigenvalues []complex128, critical ...complex128) int {
	others := slices.Clone(eigenvalues)
	for _, value := range critical {
		if at := slices.Index(others, linalg.Nearest(others, value)); at >= 0 {
			others = slices.Delete(others, at, at+1)
		}
	}
	return countUnstable(others)
}
