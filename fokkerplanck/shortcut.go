package fokkerplanck

import (
	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A shortcut takes the densities' derivative in the commonest flow: circles on which each mean, drift and diffusion
// has one fixed shape. On their few hundred nodes, looking up what the general way needs is an eighth of the work.
type shortcut struct {
	means   []plainMean
	circles []plainCircle
}

// A stretch is a density's place in the state.
type stretch struct{ from, to int }

type plainMean struct {
	stretch
	expr.Monomial
	unit  float64
	value *float64
}

type plainCircle struct {
	stretch
	flux  *expr.Sampler
	parts [2]expr.Monomial
	ring  *vec.Ring
	rate  *float64 // among the symbols, which no flux reads
}

// newShortcut follows a derivative by the general way. It returns nil unless the flow is of that kind.
func newShortcut(f *flow) *shortcut {
	if f.loop != nil {
		return nil
	}
	s, observed := &shortcut{}, f.observed()
	for i, g := range f.grids {
		c, ok := g.geometry.(*circle)
		if !ok || g.Fires && !c.spikeAngle.Still() {
			return nil
		}
		plain := plainCircle{stretch: stretch{f.starts[i], f.starts[i+1]}, flux: g.fluxAt[0], ring: c.ring, rate: new(float64)}
		if g.Fires {
			plain.rate = &observed[g.Rate()]
		}
		for part := range plain.parts {
			if plain.parts[part], ok = plain.flux.Monomial(part); !ok {
				return nil
			}
		}
		for k := range g.Means {
			mean := plainMean{stretch: plain.stretch, unit: g.unit, value: &observed[g.Outputs[k]]}
			if g.meansAt[0] == nil || !g.meansAt[0].Still() {
				return nil
			} else if mean.Monomial, ok = g.meansAt[0].Monomial(k); !ok {
				return nil
			}
			s.means = append(s.means, mean)
		}
		s.circles = append(s.circles, plain)
	}
	return s
}

func (s *shortcut) transport(dst, counts, symbols, y []float64) {
	for i := range s.means {
		m := &s.means[i]
		*m.value = m.unit * vec.WeighedSum(y[m.from:m.to], *m.Gain, m.Shape, *m.Offset)
	}
	for i := range s.circles {
		c := &s.circles[i]
		c.flux.Bind(symbols)
		c.ring.C[0], c.ring.C[1], c.ring.C[2], c.ring.C[3] = *c.parts[0].Gain, *c.parts[0].Offset, *c.parts[1].Gain, *c.parts[1].Offset
	}
	for i := range s.circles {
		c := &s.circles[i]
		c.ring.X, c.ring.Y = c.parts[advection].Shape, c.parts[diffusion].Shape
		counts[i] = c.ring.Transport(dst[c.from:c.to], y[c.from:c.to])
		*c.rate = counts[i]
	}
}
