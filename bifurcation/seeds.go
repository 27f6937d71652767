package bifurcation

import (
	"context"
	"fmt"
	"math/cmplx"
	"slices"
)

// A seed is a rough point of a curve.
type seed struct {
	kind  Type
	z     []float64 // the unknowns and both axes
	omega float64
	fixed int // the coordinate to hold while it is corrected
}

// A lattice holds the equilibria at the places where the slices of a window cross.
type lattice struct {
	*job
	roots [][]candidate
}

func (j *job) crossing(i int) *job {
	return j.fixing(1, j.slice(i/j.Slices)).fixing(0, j.slice(i%j.Slices))
}

// typicalRate is the median size of the leading eigenvalues, along the diagonal. If those of the first few equilibria
// there cannot be had, it returns that error, since every slice would fail as slowly.
func (l lattice) typicalRate(ctx context.Context) (float64, error) {
	const maxFailures = 2
	var all []float64
	failures := 0
	for i := 0; i < len(l.roots); i += l.Slices + 1 {
		w := l.crossing(i).newWorker(ctx)
		w.rough = true
		for _, c := range l.roots[i] {
			if c.index == 0 || w.visit(&node{z: w.encode(c.u)}) != nil {
				continue
			}
			spectrum, err := w.spectrum()
			if err == nil && spectrum[0] != 0 && !cmplx.IsInf(spectrum[0]) {
				all = append(all, cmplx.Abs(spectrum[0]))
			}
			if err != nil {
				failures++
			}
			if failures > maxFailures && all == nil {
				return 0, fmt.Errorf("at the equilibria in this window, %w", err)
			}
		}
	}
	if slices.Sort(all); all == nil {
		return l.traits.Rate, ctx.Err()
	}
	return all[len(all)/2], ctx.Err()
}

// A survey is what the branches along one slice show.
type survey struct {
	seeds, vague []seed         // vague ones are flat folds
	corners      map[int][]seed // the folds at corners, by switch
	multiples    []seed         // where several eigenvalues cross together
	warnings     warnings
}

// survey takes the slices that hold the first axis fixed, and then those that hold the second.
func (l lattice) survey(ctx context.Context, slice int) (survey, error) {
	n, fixed, at := l.Slices, slice/l.Slices, slice%l.Slices
	line := l.fixing(fixed, l.slice(at)).newWorker(ctx)
	line.rough = true
	roots := make([][]candidate, n)
	for k := range roots {
		roots[k] = l.roots[[2]int{k*n + at, at*n + k}[fixed]]
	}
	tracks, err := line.traceBranches(roots)
	found, axis, coordinate := survey{corners: map[int][]seed{}}, l.axes[fixed], len(l.bounds)+fixed
	for _, note := range line.warnings {
		found.warnings.addf("on the slice %s = %.6g, %s", axis.Name, axis.At(l.slice(at)), note)
	}
	for _, t := range tracks {
		for _, point := range t.nodes {
			if point.special == nil {
				continue
			}
			z := slices.Insert(slices.Clone(point.z), coordinate, l.slice(at)*axis.Extent)
			s := seed{point.special.Type, z, point.vertex.Omega, coordinate}
			switch {
			case point.corner != nil && s.kind == Fold:
				found.corners[point.corner.which] = append(found.corners[point.corner.which], s)
			case point.multiple:
				found.multiples = append(found.multiples, s)
			case point.flat:
				found.vague = append(found.vague, s)
			default:
				found.seeds = append(found.seeds, s)
			}
		}
	}
	return found, err
}
