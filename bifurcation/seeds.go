package bifurcation

import (
	"context"
	"math/cmplx"
	"slices"

	"github.com/spikeflux/spikeflux/internal/parallel"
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

// typicalRate is the median size of the leading eigenvalues, along the diagonal.
func (l lattice) typicalRate(ctx context.Context) (float64, error) {
	sizes, err := parallel.Map(ctx, l.Threads, l.Slices, func(k int) (sizes []float64, _ error) {
		i := k * (l.Slices + 1)
		w := l.crossing(i).newWorker(ctx)
		w.rough = true
		for _, c := range l.roots[i] {
			spectrum := w.spectrumAt(&node{z: w.encode(c.u)})
			if c.index != 0 && len(spectrum) > 0 && spectrum[0] != 0 && !cmplx.IsInf(spectrum[0]) {
				sizes = append(sizes, cmplx.Abs(spectrum[0]))
			}
		}
		return sizes, nil
	})
	all := slices.Sorted(slices.Values(slices.Concat(sizes...)))
	if len(all) == 0 {
		return l.traits.Rate, err
	}
	return all[len(all)/2], err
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
