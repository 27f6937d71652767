package bifurcation

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"sync/atomic"

	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/model"
)

// TraceCurves returns the curves of Hopf, fold and branch points in a window of two parameters, and the special
// points on them. It starts from the bifurcations on a lattice of slices through the window.
func TraceCurves(ctx context.Context, system System, x, y model.Range, options Options) (*Diagram, error) {
	j, err := newJob(ctx, system, options, x, y)
	if err != nil {
		return nil, err
	}
	w := j.newWorker(ctx)
	roots, err := w.searchAll(ctx, j.Slices*j.Slices, j.crossing)
	if err != nil {
		return nil, err
	}
	grid := lattice{j, roots}
	rate, err := grid.typicalRate(ctx)
	if err != nil {
		return nil, err
	}
	j.report(0.2)
	newFamily := func(kind Type) *family { return j.newWorker(ctx).newFamily(kind, rate) }
	hopfs, folds, crossings := newFamily(Hopf), newFamily(Fold), newFamily(BranchPoint)
	var done atomic.Int64
	// One thread traces a long curve while the others go on with the slices.
	surveys, err := parallel.Pipeline(ctx, j.Threads, 2*j.Slices, func(slice int) (survey, error) {
		defer func() { j.report(0.2 + 0.7*float64(done.Add(1))/float64(2*j.Slices)) }()
		return grid.survey(ctx, slice)
	}, hopfs.addSurvey, folds.addSurvey, crossings.addSurvey)
	if err != nil {
		return nil, err
	}
	others := map[int]*family{}
	for _, s := range surveys {
		w.warnings.add(s.warnings...)
		for which, seeds := range s.corners {
			if others[which] == nil {
				others[which] = j.newWorker(ctx).newCornerFamily(which)
			}
			others[which].addAll(seeds)
		}
		if len(s.multiples) > 0 {
			w.warnings.add("curves on which several eigenvalues cross together are not traced")
		}
		for _, f := range []*family{hopfs, folds, crossings} {
			f.addAll(s.vague)
		}
	}
	if len(slices.Concat(roots...)) == 0 {
		w.warnings.add(j.noneFound())
	}
	// A Hopf curve starts at each Bogdanov-Takens point, and a fold curve runs through it, whether or not they cross a slice.
	hopfs.addFromDoubleZeros(folds)
	folds.addFromDoubleZeros(hopfs)
	families := []*family{hopfs, folds, crossings}
	for _, which := range slices.Sorted(maps.Keys(others)) {
		families = append(families, others[which])
	}
	var tracks []track
	for _, f := range families {
		tracks = append(tracks, f.tracks...)
		w.warnings.add(f.warnings...)
	}
	return w.diagram(tracks), ctx.Err()
}

// A family is all the curves of one type.
type family struct {
	*tracer
	kind   Type
	rate   float64
	tracks []track
}

// The tests on a fold curve, and on a Hopf curve.
const (
	cuspTest, doubleZeroTest   = 0, 1
	lyapunovTest, zeroHopfTest = 0, 1
)

func (w *worker) newFamily(kind Type, rate float64) *family {
	f := &family{tracer: &tracer{name: string(kind) + " curve", longest: 0.02, turn: 0.08}, kind: kind, rate: rate}
	switch kind {
	case Fold:
		f.path, f.inspect = w.foldPath(), f.inspectFold
		f.ends = func(n *node) bool { return n.flat }
		f.beyond = f.followUpright
	case Hopf:
		f.path, f.inspect = w.hopfPath(rate), f.inspectHopf
		f.ends = func(n *node) bool { return n.vertex.Omega == 0 }
	default:
		f.path = w.equilibriumPath() // each seed brings its own
		f.ends = func(n *node) bool { return math.Abs(n.z[len(n.z)-1]) > mostPush }
	}
	return f
}

func (f *family) inspectFold(n, near *node) error {
	_, n.curvature = f.branchShape(n, near)
	n.flat = f.hasFlattened(n, near)
	n.tests[doubleZeroTest] = f.zeroSlope(f.rate)
	return nil
}

func (f *family) inspectHopf(n, _ *node) error {
	n.tests = [2]float64{math.NaN(), math.NaN()}
	if n.vertex.Omega > 1e-4*f.rate {
		lyapunov, determinant := f.lyapunov(n.vertex.Omega), real(f.determinant(0))
		// The coefficient has a pole where the determinant vanishes; their product has none.
		n.tests = [2]float64{lyapunovTest: lyapunov * determinant, zeroHopfTest: determinant}
		n.vertex.Criticality = criticality(lyapunov)
	}
	return nil
}

func (f *family) addSurvey(s survey) { f.addAll(s.seeds) }

func (f *family) addAll(seeds []seed) {
	for _, s := range seeds {
		if s.kind == f.kind {
			f.add(s)
		}
	}
}

// add traces the curve through a seed, unless it is known already.
func (f *family) add(s seed) {
	z := s.z
	switch {
	case !f.allowCurve(0), f.kind == Fold && f.overlies(z):
		return
	case f.kind == Hopf:
		z = append(slices.Clone(z), f.omegaCoordinate(s.omega))
	case f.kind == BranchPoint && f.visit(&node{z: z}) == nil:
		f.path, z = f.crossingPath(2*len(f.bounds)+1-s.fixed), append(slices.Clone(z), 0)
	}
	var nodes []*node
	var closed bool
	start, err := f.begin(z, axisVector(len(z), s.fixed))
	switch {
	case errors.Is(err, errOutside), err == nil && f.onAny(f.tracks, start.z):
		return
	case err == nil:
		nodes, closed = f.trace(start)
	case f.kind == Fold && !f.cornered:
		nodes = f.uprightThrough(z, s.fixed)
	}
	if len(nodes) == 0 {
		f.warnings.addf("a %s at %s could not be started: %v", f.name, f.where(z), err)
		return
	}
	f.allow(curveWork)
	switch {
	case f.cornered:
		nodes = f.trimCornerCurve(nodes)
	case f.kind == Fold:
		nodes = f.markFoldCurve(nodes)
	case f.kind == Hopf:
		nodes = f.markHopfCurve(nodes)
	default:
		nodes = slices.DeleteFunc(nodes, f.ends)
	}
	if len(nodes) > 1 {
		if f.countUnstable(nodes); f.kind == Hopf {
			nodes = f.markDoubleHopfs(nodes)
		}
		f.tracks = append(f.tracks, track{f.kind, nodes, closed})
	}
}

func (f *family) addFromDoubleZeros(other *family) {
	n := len(f.bounds) + len(f.axes)
	for _, t := range other.tracks {
		for _, point := range t.nodes {
			if point.special == nil || point.special.Type != BogdanovTakens || f.hasPoint(point, n) {
				continue
			}
			switch {
			case f.kind == Hopf:
				f.add(seed{Hopf, point.z[:n], f.rate / 30, n})
			case math.Abs(point.tangent[n-1]) > math.Abs(point.tangent[n-2]): // the two curves are tangent there
				f.add(seed{Fold, point.z[:n], 0, n - 1})
			default:
				f.add(seed{Fold, point.z[:n], 0, n - 2})
			}
		}
	}
}

// hasPoint reports whether one of the family's curves has a special point already.
func (f *family) hasPoint(point *node, coordinates int) bool {
	return slices.ContainsFunc(f.tracks, func(t track) bool {
		return slices.ContainsFunc(t.nodes, func(n *node) bool { return n.special != nil && samePoint(n, point, coordinates) })
	})
}
