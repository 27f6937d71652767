package fokkerplanck

import (
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// place moves the nodes if a parameter has moved the ends or a landmark.
func (v *interval) place(symbols []float64) {
	if !v.placer.Bind(symbols) && v.placed {
		return
	}
	v.placed = true
	if v.at, v.misfit = v.ReadEnds(v.population.ends.Machine(0).Scalars(symbols)); v.misfit != nil {
		return
	}
	marks := v.placeCoarsest(symbols)
	stride := 1 << v.layer
	for j := range v.middles {
		first := j - j%stride
		v.x[j] = v.x[first] + (v.x[first+stride]-v.x[first])*float64(j%stride)/float64(stride)
	}
	clear(v.volumes)
	for j := range v.middles {
		v.middles[j], v.widths[j] = (v.x[j]+v.x[j+1])/2, v.x[j+1]-v.x[j]
		v.volumes[j] += v.widths[j] / 2
		v.volumes[j+1] += v.widths[j] / 2
	}
	if last := len(v.middles); v.Joined {
		v.volumes[0] += v.volumes[last]
		v.volumes[last] = v.volumes[0]
	}
	for j, volume := range v.volumes {
		v.inverse[j] = 1 / volume
	}
	vec.Fill(v.places[copy(v.places, v.x[:v.held]):], v.at.Reset)
	v.placeCompanions(marks)
	if v.Joined && v.Fires {
		v.gauge = v.nodeAt(v.spikeAngle(symbols)) % v.held
	}
	for _, samplers := range [][]*expr.Sampler{v.fluxAt, {v.probe}} {
		move(samplers, v.widths)
	}
	move(v.topAt, v.widths[len(v.widths)-1:])
	move(v.meansAt, v.placeWidths)
}

func move(samplers []*expr.Sampler, widths []float64) {
	for _, sampler := range samplers {
		if sampler != nil {
			sampler.Move(widths)
		}
	}
}

// placeCoarsest sets the nodes that all layers share, and returns the landmarks among them.
func (v *interval) placeCoarsest(symbols []float64) []equations.Landmark {
	s, e := v.spacing, v.at
	vanishes := v.vanishesAtWall(v.wall, symbols, e)
	now, then := reach{v.bottom(e, vanishes), e.Top}, reach{v.bottom(s.ends, vanishes), s.top}
	if s.top < s.ends.Top {
		now.to = v.belowCeiling(v.wall, symbols, e).Top
	}
	v.hasSliver = vanishes && v.depth == 0 && now.from == e.Lower+lowerSliver(e)
	marks := v.narrowLandmarks(symbols, now, s.length)
	x, swept := make([]float64, v.below+v.nodes+1), make([]bool, v.below+v.nodes)
	if v.below > 0 {
		s.equidistribute(x[:v.below+1], swept, reach{now.from, e.Reset}, reach{then.from, s.ends.Reset}, marks)
		now.from, then.from = e.Reset, s.ends.Reset
	}
	s.equidistribute(x[v.below:], swept[v.below:], now, then, marks)
	for j, node := range x {
		v.x[j<<v.layer] = node
	}
	for j := range v.middles {
		if v.companions[isSwept][j] = 0; swept[j>>v.layer] {
			v.companions[isSwept][j] = 1
		}
	}
	return marks
}

// nodeAt is the node that is nearest to a place.
func (v *interval) nodeAt(x float64) int {
	j, _ := slices.BinarySearch(v.middles, x)
	return j
}

// placeCompanions lets the formulas see both sides of each node that lies on a jump.
func (v *interval) placeCompanions(marks []equations.Landmark) {
	c, cells := &v.companions, len(v.middles)
	copy(c[lowerInside], v.x)
	copy(c[upperInside], v.x[1:])
	vec.Fill(c[coarseness], float64(int(1)<<v.layer))
	copy(v.sides[underJump], v.places)
	copy(v.placeWidths, v.volumes[:v.held])
	for _, values := range [][]float64{c[lowerBeyond], c[upperBeyond], v.sides[shareUnderJump], v.placeWidths[v.held:]} {
		clear(values)
	}
	var jumps []int
	if v.Joined {
		jumps = []int{0}
	}
	for _, l := range marks {
		if j := v.nodeAt(l.X); l.Jump && math.Abs(v.x[j]-l.X) < v.margin(j) {
			jumps = append(jumps, j)
		}
	}
	copy(c[lowerOutside], v.x)
	copy(c[upperOutside], v.x[1:])
	for _, j := range jumps {
		// The cells on the two sides, and the places just inside them.
		lower, upper := j-1, j
		if v.Joined {
			lower, upper = (lower+cells)%cells, upper%cells
		}
		under, over := v.x[lower+1]-v.margin(lower+1), v.x[upper]+v.margin(upper)
		switch {
		case lower < 0:
			c[lowerInside][0], v.places[0] = over, over
		case upper == cells:
			if c[upperInside][lower] = under; upper < v.held {
				v.places[upper] = under
			}
		default:
			share := v.widths[lower] / (v.widths[lower] + v.widths[upper])
			c[upperInside][lower], c[upperOutside][lower], c[upperBeyond][lower] = under, over, 1-share
			c[lowerInside][upper], c[lowerOutside][upper], c[lowerBeyond][upper] = over, under, share
			v.places[upper], v.sides[underJump][upper], v.sides[shareUnderJump][upper] = over, under, share
		}
	}
}

func (v *interval) margin(node int) float64 { return equations.Margin(v.x[node], v.length) }
