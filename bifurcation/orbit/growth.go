package orbit

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/dynamics"
)

// A growth watches for an observable that leaves its start ever further behind.
type growth struct {
	first  []float64
	scales dynamics.Scales // at the start
	// furthest is the greatest distance of any observable from its first value, over its scale.
	furthest   float64
	observable int
	value      float64
	records    int     // the strides in a row that went further than ever
	steps      int     // in those
	vast       float64 // the distance that counts as infinite
	before     float64
	// mark is the last doubling of the time. Slowing says that the distance grew by a smaller factor than that did.
	mark    struct{ t, furthest float64 }
	slowing bool
}

func newGrowth(observed []float64, scales dynamics.Scales) growth {
	return growth{first: slices.Clone(observed), scales: scales, vast: 1e30}
}

func (g *growth) visit(observed []float64) {
	g.steps++
	for i, value := range observed {
		if away := math.Abs(value-g.first[i]) / (g.scales.Unit(i) + g.scales.Magnitude(i, g.first[i])); away > g.furthest {
			g.furthest, g.observable, g.value = away, i, value
		}
	}
}

func (g *growth) endStride(t float64) {
	if g.records++; g.furthest <= g.before {
		g.records, g.steps = 0, 0
	}
	if g.before = g.furthest; t >= 2*g.mark.t {
		g.slowing = g.furthest*g.mark.t < 0.9*g.mark.furthest*t
		g.mark.t, g.mark.furthest = t, g.furthest
	}
}

// steady reports whether the growth has gone on to the end, and has left the start far behind.
func (g *growth) steady() bool { return g.records > 8 && g.furthest > 100 }

// runsAway reports whether it is so long or so great that the trajectory is not worth following further.
func (g *growth) runsAway() bool {
	long := g.steps > 300_000 && !g.slowing // a slow variable takes many steps to settle
	if g.scales == nil {                    // those of densities are dear
		long = g.steps > 20_000
	}
	return g.steady() && long || g.furthest > g.vast
}

// deepestTrough is the e-folds below its range from which a variable may come back. Cycles with deeper troughs are
// not looked for, since a trajectory that nears a heteroclinic cycle has ever deeper ones.
const deepestTrough = 3000

// runsAway reports whether the trajectory is heading for infinity, or ever nearer to zero and back.
func (w *walker) runsAway() bool {
	_, depth := w.flow.Deepest()
	return w.growth.runsAway() || depth > deepestTrough
}

// escape says what was seen of a trajectory that runs away, and is nil if it does not.
func (w *walker) escape() error {
	names := w.system.Observables()
	if observable, depth := w.flow.Deepest(); depth > deepestTrough {
		return fmt.Errorf("%s keeps falling nearer to zero and coming back, from below 1e-%d by t = %.6g, "+
			"as on the way to a heteroclinic cycle", names[observable], int(math.Floor(deepestTrough/math.Ln10/1000))*1000, w.t)
	}
	if g := &w.growth; g.steady() || g.runsAway() {
		return fmt.Errorf("%s seems to grow without limit: it has gone from %.6g to %.6g by t = %.6g",
			names[g.observable], g.first[g.observable], g.value, w.t)
	}
	return nil
}

// A crawl measures how far a trajectory gets while its work doubles.
type crawl struct {
	from        []float64
	work, reach float64 // at that state, and since
	gained      float64 // over the last doubling, for each unit of work; zero before the first
}

func (c *crawl) visit(w *walker) {
	if c.from != nil {
		c.reach = max(c.reach, distance(w.x, c.from))
	}
	if work := w.work(); c.from == nil {
		*c = crawl{from: w.x, work: work}
	} else if work >= 2*c.work {
		*c = crawl{from: w.x, work: work, gained: max(c.reach, math.SmallestNonzeroFloat64*work) / (work - c.work)}
	}
}

// crawls reports whether the trajectory has had a fair trial, and is so slow that it would get nowhere within some
// work.
func (w *walker) crawls(limit float64) bool {
	const trial, somewhere = 1.5e9, 0.3
	work := w.work()
	if work < trial || w.crawl.gained == 0 || !(w.crawl.gained*limit < somewhere) {
		return false
	}
	return w.nearby == nil || math.Abs(real(w.nearby.leading))*w.t*limit/work < 1
}

// A stall counts the steps since the time last moved on.
type stall struct {
	t     float64
	steps int
}

// add returns an error once there are more than a fast jump takes, as at a pole or while sliding along a step.
func (s *stall) add(t float64, steps int) error {
	const moved, mostSteps = 1e-6, 30_000
	if s.steps += steps; t > s.t*(1+moved) {
		*s = stall{t: t}
	}
	if s.steps > mostSteps {
		return dynamics.ErrAbrupt
	}
	return nil
}
