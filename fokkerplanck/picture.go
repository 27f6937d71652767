package fokkerplanck

import (
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/model"
)

// A stack is one population's grids, with a density on each.
type stack struct {
	grids     []*grid
	densities [][]float64
}

// nodes are those of the finest layer.
func (s stack) nodes() []float64 {
	if v, ok := s.grids[len(s.grids)-1].geometry.(*interval); ok && v.Joined {
		return equations.Angles(v.held)
	} else if ok {
		return slices.Clone(v.x)
	}
	return slices.Clone(s.grids[0].geometry.(*circle).x)
}

// picture is the density at the nodes. It takes over the space given, which may be nil.
func (s stack) picture(space []float64) []float64 {
	v, ok := s.grids[len(s.grids)-1].geometry.(*interval)
	switch {
	case !ok:
		return append(space[:0], s.densities[0]...)
	case v.Joined:
		return v.onAngles(s.extrapolated(space), v.held)
	}
	return s.extrapolated(space)
}

// extrapolated is an interval's density. It is extrapolated where all layers have a node, and that
// correction is interpolated between them. A value that it takes below zero is zero to within its error.
func (s stack) extrapolated(space []float64) []float64 {
	at := func(layer, j int) float64 {
		if v := s.grids[layer].geometry.(*interval); j < v.held {
			return s.densities[layer][j] * v.inverse[j]
		} else if v.Joined {
			return s.densities[layer][0] * v.inverse[0]
		}
		return 0
	}
	finest := len(s.grids) - 1
	n, stride := len(s.grids[finest].geometry.(*interval).x), 1<<finest
	values := slices.Grow(space[:0], n)[:n]
	correction := func(coarse int) float64 {
		sum := -at(finest, coarse*stride)
		for layer, g := range s.grids {
			sum += g.share * at(layer, coarse<<layer)
		}
		return sum
	}
	for j := range values {
		fraction := float64(j%stride) / float64(stride)
		values[j] = max(at(finest, j)+(1-fraction)*correction(j/stride)+fraction*correction(j/stride+1), 0)
	}
	return values
}

func (s stack) saved() model.Density {
	const ages = 129
	d := model.Density{Population: s.grids[0].Name, Domain: s.grids[0].Domain, Values: s.picture(nil)}
	if v, ok := s.grids[len(s.grids)-1].geometry.(*interval); ok && v.Joined {
		d.Domain, d.Values = model.Circle, v.onAngles(s.extrapolated(nil), mostNodes)
		return d
	}
	for layer, g := range s.grids {
		v, ok := g.geometry.(*interval)
		if !ok {
			break
		}
		if d.X = s.nodes(); v.ages > 0 && d.Waiting == nil {
			d.Waiting = make([]float64, ages)
		}
		for i := range d.Waiting {
			d.Waiting[i] += g.share * v.queue.at(s.densities[layer][v.held:], float64(i)/(ages-1))
		}
	}
	return d
}
