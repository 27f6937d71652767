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
	roots [][][]float64
}

func (j *job) crossing(i int) *job {
	return j.fixing(1, j.slice(i/j.Slices)).fixing(0, j.slice(i%j.Slices))
}

// typicalRate is the median size of the leading eigenvalues.
func (l lattice) typicalRate(ctx context.Context) (float64, error) {
	sizes, err := parallel.Map(ctx, l.Threads, len(l.roots), func(i int) (sizes []float64, _ error) {
		w := l.crossing(i).newWorker(ctx)
		w.rough = true
		for _, u := range l.roots[i] {
			if spectrum := w.spectrumAt(&node{z: w.encode(u)}); len(spectrum) > 0 && spectrum[0] != 0 {
				sizes = append(sizes, cmplx.Abs(spectrum[0]))
			}
		}
		return sizes, nil
	})
	all := slices.Sorted(slices.Values(slices.Concat(sizes...)))
	if len(all) == 0 {
		return 1, err
	}
	return all[len(all)/2], err
}

// A survey is what the branches along one slice show.
type survey struct {
	branches     int
	seeds, vague []seed // vague ones are flat folds
	warnings     warnings
}

// survey takes the slices that hold the first axis fixed, and then those that hold the second.
func (l lattice) survey(ctx context.Context, slice int) (survey, error) {
	n, fixed, at := l.Slices, slice/l.Slices, slice%l.Slices
	line := l.fixing(fixed, l.slice(at)).newWorker(ctx)
	line.rough = true
	roots := make([][][]float64, n)
	for k := range roots {
		roots[k] = l.roots[[2]int{k*n + at, at*n + k}[fixed]]
	}
	tracks, err := line.traceBranches(roots)
	found, axis, coordinate := survey{branches: len(tracks)}, l.axes[fixed], len(l.bounds)+fixed
	for _, note := range line.warnings {
		found.warnings.addf("on the slice %s = %.6g, %s", axis.Name, axis.At(l.slice(at)), note)
	}
	for _, t := range tracks {
		for _, point := range t.nodes {
			if point.special == nil {
				continue
			}
			z := slices.Insert(slices.Clone(point.z), coordinate, l.slice(at)*axis.Extent)
			if s := (seed{point.special.Type, z, point.vertex.Omega, coordinate}); point.flat {
				found.vague = append(found.vague, s)
			} else {
				found.seeds = append(found.seeds, s)
			}
		}
	}
	return found, err
}
