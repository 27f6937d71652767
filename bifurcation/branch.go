package bifurcation

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/internal/root"
	"github.com/spikeflux/spikeflux/internal/traits"
	"github.com/spikeflux/spikeflux/model"
)

// TraceBranches returns every branch of equilibria that it finds in a range of one parameter,
// with their Hopf, fold and branch points.
func TraceBranches(ctx context.Context, system System, vary model.Range, options Options) (*Diagram, error) {
	options.Slices = cmp.Or(options.Slices, 13)
	j, err := newJob(ctx, system, options, vary)
	if err != nil {
		return nil, err
	}
	w := j.newWorker(ctx)
	seeds, err := w.searchAll(ctx, j.Slices, func(i int) *job { return j.fixing(0, j.slice(i)) })
	if err != nil {
		return nil, err
	}
	j.report(0.3)
	branches, err := w.traceBranches(seeds)
	if err != nil {
		return nil, err
	}
	if len(slices.Concat(seeds...)) == 0 {
		w.warnings.add(j.noneFound())
	}
	return w.diagram(branches), nil
}

// searchAll returns the equilibria of each of n jobs.
func (w *worker) searchAll(ctx context.Context, n int, at func(i int) *job) ([][]candidate, error) {
	notes, failures := make([]warnings, n), make([]error, n)
	roots, err := parallel.Map(ctx, w.Threads, n, func(i int) (found []candidate, _ error) {
		found, notes[i], failures[i] = at(i).findEquilibria(ctx)
		return found, ctx.Err()
	})
	if err == nil && !slices.Contains(failures, nil) {
		err = failures[0]
	}
	if failure := cmp.Or(failures...); failure != nil {
		w.warnings.addf("in part of the window, %v", failure)
	}
	w.warnings.add(slices.Concat(notes...)...)
	w.reachPast(roots)
	return roots, err
}

// The tests on a branch.
const (
	determinantTest = iota
	hopfTest        // the real part of the complex eigenvalue nearest to the axis
)

func testNumber(i int) func(*node) float64 { return func(n *node) float64 { return n.tests[i] } }

// A track is a traced curve.
type track struct {
	kind   Type
	nodes  []*node
	closed bool
}

// The budget of one curve, in evaluations on a modest grid, and that of all the curves of one type together.
// An ordinary curve takes a hundredth of it, and one of stiff densities a third.
const curveWork, curvesWork = 1_500_000, 3 * curveWork

// failureWeight is how much more a failed start counts, since the next is likely to fail as slowly.
const failureWeight = 10

// allowCurve grants the work for one more curve, given when the first was begun. It reports false if none is left.
func (w *worker) allowCurve(begun float64) bool {
	scale := max(1, float64(len(w.bounds))/4)
	w.allow(min(curveWork*scale, begun+curvesWork*scale-w.work()))
	if errors.Is(w.halted(), errBudget) {
		w.warnings.add("some curves are left out, since the budget of work is spent: narrow the window")
	}
	return w.halted() == nil
}

func (w *worker) newBranchTracer() *tracer {
	t := &tracer{path: w.equilibriumPath(), name: "branch", longest: 0.02, turn: 0.1, careful: true, inspect: w.inspectEquilibrium}
	if w.rough {
		t.longest, t.turn = 0.025, 0.15
	}
	return t
}

// traceBranches takes the equilibria on each slice.
func (w *worker) traceBranches(seeds [][]candidate) ([]track, error) {
	t, begun := w.newBranchTracer(), w.work()
	var tracks []track
	add := func(start *node) {
		if !t.onAny(tracks, start.z) {
			nodes, closed := t.trace(start)
			tracks = append(tracks, track{Equilibria, nodes, closed})
		}
	}
	for i, found := range seeds {
		for _, c := range found {
			z := w.encode(c.u, w.slice(i))
			if c.index == 0 && c.anchor == nil && i > 0 && i < len(seeds)-1 {
				w.warnings.add("some equilibria are degenerate, with a zero eigenvalue, and their branch is not followed: " +
					"look at single values of the parameter")
			}
			if c.index == 0 || !w.allowCurve(begun) || t.onAny(tracks, z) {
				continue
			}
			before := w.work()
			start, err := t.begin(z, axisVector(len(z), len(c.u)))
			if err == nil {
				add(start)
				continue
			}
			w.warnings.addf("a branch at %s could not be started: %v", w.where(z), err)
			begun -= failureWeight * (w.work() - before)
		}
	}
	for i := 0; i < len(tracks); i++ {
		w.allow(curveWork)
		tracks[i].nodes = t.markBranch(tracks[i].nodes)
		for _, n := range tracks[i].nodes {
			if n.special == nil || n.special.Type != BranchPoint || n.multiple || len(tracks) >= maxEquilibria {
				continue
			}
			if start := t.switchBranch(n); start != nil && w.allowCurve(begun) {
				add(start)
			}
		}
	}
	tracks = append(tracks, w.traceRings(seeds)...)
	tidyBranchPoints(tracks)
	return tracks, w.cancelled()
}

// markBranch inserts the special points.
func (t *tracer) markBranch(nodes []*node) []*node {
	t.steadyUprightRuns(nodes)
	nodes = t.revealCrossings(t.revealCrossings(nodes, testNumber(determinantTest)), testNumber(hopfTest))
	nodes = insertAll(nodes, t.findZeroEigenvalue)
	nodes = insertAll(nodes, func(a, b *node) []*node { return t.findHopfs(a, b, 0) })
	if errors.Is(t.halted(), errBudget) {
		t.warnings.add("points of a branch may be missing, since the budget of work is spent: narrow the window")
	}
	return nodes
}

// spectrum is good enough for a vertex.
func (w *worker) spectrum() ([]complex128, error) {
	values, err := w.equations.Eigenvalues(2, 1e-3)
	if errors.Is(err, traits.ErrUncounted) && len(values) > 0 {
		w.warnings.add("on part of a curve the unstable eigenvalues could not be counted: Hopf points there may be missing")
		return values, nil
	}
	return values, err
}

func (w *worker) inspectEquilibrium(n, near *node) (err error) {
	if n.spectrum, err = w.spectrum(); err != nil {
		return err
	}
	n.neutral = w.traits.Exact && clearRounding(n.spectrum)
	if n.neutral && near != nil && near.neutral && distance(n, near) > neighbourhood/10 {
		w.warnings.add("along a branch a pair of eigenvalues stays on the imaginary axis, as at a centre: " +
			"its stability is not decided there")
	}
	n.tests = [2]float64{determinantTest: real(w.determinant(0)), hopfTest: math.NaN()}
	if lambda, ok := nearestToAxis(n.spectrum); ok {
		n.tests[hopfTest] = real(lambda)
	}
	count := countUnstable(n.spectrum)
	const nearFold = 1e-2 // of the typical rate
	if count != withParity(count, n) && cmplx.Abs(linalg.Nearest(n.spectrum, 0)) > nearFold*w.traits.Rate {
		if checked, err := w.equations.Eigenvalues(2, 1e-6); err == nil {
			n.spectrum, count = checked, countUnstable(checked)
		}
	}
	// Next to a fold, the determinant knows the sign of the smallest eigenvalue best.
	if count != withParity(count, n) {
		count = withParity(countOthers(n.spectrum, 0), n)
	}
	n.setUnstable(count)
	n.vertex.Leading = n.spectrum[0]
	return nil
}

// clearRounding puts on the axis each pair whose real part is only rounding, and reports whether there is one.
func clearRounding(spectrum []complex128) (neutral bool) {
	const rounding = 1e-10
	for i, lambda := range spectrum {
		if math.Abs(real(lambda)) < rounding*math.Abs(imag(lambda)) {
			spectrum[i], neutral = complex(0, imag(lambda)), true
		}
	}
	return neutral
}

// withParity returns count or one more, whichever agrees with the sign of a node's determinant.
func withParity(count int, n *node) int {
	if (count%2 == 1) == (n.tests[determinantTest] < 0) {
		return count
	}
	return count + 1
}

func nearestToAxis(spectrum []complex128) (complex128, bool) {
	upper := slices.DeleteFunc(slices.Clone(spectrum), func(lambda complex128) bool { return imag(lambda) <= 0 })
	if len(upper) == 0 {
		return 0, false
	}
	return slices.MinFunc(upper, func(a, b complex128) int { return cmp.Compare(math.Abs(real(a)), math.Abs(real(b))) }), true
}

// findZeroEigenvalue returns the fold or branch point in a step, if there is one.
//
// It counts the other unstable eigenvalues at that very point. Near a Bogdanov-Takens point a Hopf point
// lies next to the fold, and the two together would change the count by one, as a fold alone does.
func (t *tracer) findZeroEigenvalue(a, b *node) []*node {
	var n *node
	switch {
	case b.corner != nil:
		return t.findAtCorner(a, b)
	case root.Crosses(a.orientation, b.orientation):
		n = t.pinBranchPoint(a, b)
	case !root.Crosses(a.tests[determinantTest], b.tests[determinantTest]):
	case t.ring() != nil && a.tangent[len(t.bounds)]*b.tangent[len(t.bounds)] > 0:
		n = t.pinCrossing(BranchPoint, a, b, testNumber(determinantTest), t.foldPath()) // the ring starts to drift
	default:
		n = t.pinCrossing(Fold, a, b, testNumber(determinantTest), t.foldPath())
	}
	if n == nil {
		return nil
	}
	others := min(a.unstable[1], b.unstable[0])
	if n.spectrum = t.spectrumAt(n); n.spectrum != nil {
		others, n.vertex.Leading = countOthers(n.spectrum, 0), n.spectrum[0]
	}
	n.unstable, n.vertex.Unstable = [2]int{withParity(others, a), withParity(others, b)}, others
	n.special.Vertex = n.vertex
	return []*node{n}
}

// spectrumAt returns nil if the eigenvalues cannot be had.
func (w *worker) spectrumAt(n *node) []complex128 {
	if w.visit(n) != nil {
		return nil
	}
	spectrum, _ := w.spectrum()
	return spectrum
}

// findHopfs returns the Hopf points in a step that has no fold inside it. It halves the step until the
// change in the unstable count is explained by one pair that Newton's method places on the axis.
func (t *tracer) findHopfs(a, b *node, depth int) []*node {
	change := b.unstable[0] - a.unstable[1]
	if b.corner != nil || t.isCrowded(a, b) {
		return nil
	}
	if change*change < 4 && (depth > 4 || !exchanged(a, b) && !exchanged(b, a)) {
		return nil
	}
	if change*change == 4 {
		if n := t.pinHopf(a, b); n != nil {
			return []*node{n}
		}
	}
	if change*change >= 4 && distance(a, b) < 1e-3 {
		if n := t.pinMultiple(a, b); n != nil {
			return []*node{n}
		}
	}
	if depth < 24 && distance(a, b) > shortestStep {
		if middle, err := t.between(a, b, 0.5); err == nil {
			return append(t.findHopfs(a, middle, depth+1), t.findHopfs(middle, b, depth+1)...)
		}
	}
	if change*change >= 4 && t.halted() == nil {
		t.warnings.addf("the number of unstable eigenvalues changes by %d near %s, at a point that could not be located",
			max(change, -change), t.where(a.z))
	}
	return nil
}

// isCrowded reports whether so many modes of a density are unstable throughout a step that more are not worth their cost.
// Units that fire almost like clockwork have one for each of dozens of harmonics, which no ordinary grid resolves.
func (t *tracer) isCrowded(a, b *node) bool {
	if t.traits.Exact || min(a.unstable[1], b.unstable[0]) < traits.Crowd {
		return false
	}
	t.warnings.addf("where %d or more eigenvalues are unstable, their number is only a lower bound, "+
		"and further Hopf points are not located", traits.Crowd)
	return true
}

// exchanged reports whether a pair that is unstable at a seems to be stable at b. With the count unchanged,
// another pair has crossed the other way.
func exchanged(a, b *node) bool {
	return slices.ContainsFunc(a.spectrum, func(lambda complex128) bool {
		match := linalg.Nearest(b.spectrum, lambda)
		return real(lambda) > 0 && imag(lambda) > 0 && real(match) < 0 && imag(match) > 0
	})
}

func (t *tracer) pinHopf(a, b *node) *node {
	from, to := a, b
	if _, ok := nearestToAxis(a.spectrum); !ok || b.unstable[0] > a.unstable[1] && !math.IsNaN(b.tests[hopfTest]) {
		from, to = b, a
	}
	// The pair that crosses is unstable at one end; start from there if it is complex there.
	lambda, ok := nearestToAxis(slices.DeleteFunc(slices.Clone(from.spectrum), func(z complex128) bool { return real(z) <= 0 }))
	if !ok {
		if lambda, ok = nearestToAxis(from.spectrum); !ok {
			return nil
		}
	}
	match, s := linalg.Nearest(to.spectrum, lambda), 0.5
	if real(match)*real(lambda) < 0 {
		s = real(lambda) / real(lambda-match)
	}
	omega := imag(lambda) + s*(math.Abs(imag(match))-imag(lambda))
	// A grid lists only slow modes, but a stiff system's last may be a million times too fast.
	frequency := max(omega, cmplx.Abs(from.spectrum[len(from.spectrum)-1]))
	if t.traits.Exact {
		frequency = max(omega, cmplx.Abs(lambda))
	}
	p := t.hopfPath(frequency)
	if from == b {
		s = 1 - s
	}
	slack := t.jitter()
	if distance(a, b) < 1e-4 {
		slack = 0.05 // the count jumps where the discretisation changes, so the point lies a little to one side
	}
	n := p.pin(Hopf, a, b, append(along(a, b, s), p.omegaCoordinate(omega)), slack)
	// A frequency of zero stands for a neutral saddle, or for two real eigenvalues that cross together.
	if n == nil || n.vertex.Omega <= 1e-4*p.frequency {
		return nil
	}
	n.vertex.Unstable, n.vertex.Leading = min(a.unstable[1], b.unstable[0]), complex(0, n.vertex.Omega)
	if n.vertex.Unstable > 0 {
		n.vertex.Leading = a.vertex.Leading + complex(s, 0)*(b.vertex.Leading-a.vertex.Leading)
	}
	n.special.Vertex = n.vertex
	return n
}
