package orbit

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/vec"
)

func amplitude(s *stop) float64 { return s.size }
func asymmetry(s *stop) float64 { return s.doubled }

// remaining is the length of branch in which a falling measure would reach zero, or infinity.
func (t *trail) remaining(measure func(*stop) float64) float64 {
	if n := len(t.stops); n > 1 {
		a, b := t.stops[n-2], t.stops[n-1]
		if measure(b) < measure(a) {
			return a.z.norm(b.arrival.plus(-1, a.z)) * measure(b) / (measure(a) - measure(b))
		}
	}
	return math.Inf(1)
}

// room keeps a step from passing through a Hopf point or a doubling, beyond which a branch would retrace itself.
func (t *trail) room() float64 {
	return 0.6 * min(t.remaining(amplitude), t.remaining(asymmetry))
}

// vanishesAt returns the coordinate at which a measure reaches zero, if it is small beside what it has been and is falling.
// The parameter goes as its square.
func (t *trail) vanishesAt(measure func(*stop) float64, fraction float64) (float64, bool) {
	s, greatest := t.last(), 0.0
	for _, earlier := range t.stops {
		greatest = max(greatest, measure(earlier))
	}
	left := t.remaining(measure)
	return s.z.q + s.tangent.q*left/2, measure(s) < fraction*greatest && left < longestStep/2
}

// finished reports whether a trail is at an end, and if so says which.
func (t *tracer) finished(trail *trail, doubled bool) bool {
	s := trail.last()
	switch {
	case s.z.q <= 0 && s.tangent.q < 0 || s.z.q >= t.axis.Extent && s.tangent.q > 0:
		trail.end = AtEdge
	case doubled && cmplx.Abs(s.leading()) > wildlyDoubled:
		trail.end = TooUnstable
	case t.reachesHopf(trail), t.reachesDoubling(trail), t.slowsDown(trail):
	case len(trail.stops) > 8 && t.holds(trail.stops[len(trail.stops)-2:], trail.stops[0].cycle):
		trail.end, trail.limit = Closed, new(t.vertex(trail.stops[0].cycle))
	}
	return trail.end != ""
}

func (t *tracer) reachesHopf(trail *trail) bool {
	q, small := trail.vanishesAt(amplitude, 0.25)
	if !small {
		return false
	}
	s := trail.last()
	for _, p := range t.equilibria {
		surrounds := p.Type == bifurcation.Hopf
		for i, e := range extents(&s.Course) {
			surrounds = surrounds && math.Abs(p.State[i]-e.Mean) <= e.Max-e.Min+10*roughTol*max(1, math.Abs(e.Mean))
		}
		if surrounds && math.Abs(p.Omega*s.period()/(2*math.Pi)-1) < 0.03 && math.Abs(t.axis.Coordinate(p.Parameters[0])-q) < math.Abs(s.z.q-q)/2+10*s.tol {
			trail.end, trail.limit = AtHopf, new(hopfVertex(p))
			return true
		}
	}
	if _, tiny := trail.vanishesAt(amplitude, 1e-3); tiny {
		trail.end, trail.why = Lost, fmt.Errorf("it shrinks to an equilibrium at which no Hopf point was found")
	}
	return trail.end != ""
}

func hopfVertex(p bifurcation.Point) Vertex {
	v := Vertex{Parameter: p.Parameters[0], Period: 2 * math.Pi / p.Omega, Unstable: p.Unstable, Leading: 1}
	for _, value := range p.State {
		v.Extents = append(v.Extents, Extent{Min: value, Max: value, Mean: value})
	}
	return v
}

func (t *tracer) reachesDoubling(trail *trail) bool {
	q, small := trail.vanishesAt(asymmetry, 0.3)
	if s := trail.last(); small && s.doubled < 0.01 && s.halvesAgree() && t.halfDoubles(s.cycle) {
		trail.end, trail.limit = AtDoubling, new(t.vertex(s.cycle))
		trail.limit.Parameter = t.axis.Value(q)
	}
	return trail.end != ""
}

// halfDoubles reports whether half of a cycle closes, with a multiplier next to -1. In a plane there is none.
func (t *tracer) halfDoubles(c *cycle) bool {
	const near = 0.25
	if c.flow.Freedom() <= 2 {
		return false
	}
	half, err := c.apart(t.within(pointWork).ctx).divided(2).along(nil).close()
	return err == nil && half.period() < 0.6*c.period() && cmplx.Abs(half.nearest(-1).value+1) < near
}

// windings is about how often a cycle goes to and fro across its range.
func (v *view) windings() float64 {
	var path, ranges float64
	for i := range v.Values[0] {
		least, greatest := v.Range(i)
		ranges += (greatest - least) / v.scales.Unit(i)
		for k := 1; k < len(v.Values); k++ {
			path += math.Abs(v.Values[k][i]-v.Values[k-1][i]) / v.scales.Unit(i)
		}
	}
	return path / (2 * ranges)
}

// gainsTurn reports whether a step has landed on a cycle gone round more than once. Where a cycle lingers, its start
// and its period hardly show that.
func (c *cycle) gainsTurn(from *cycle) bool {
	const lingers, jump = 0.01, 1.6
	return from.slowness < lingers && c.windings() > jump*from.windings()
}

// halvesAgree compares the halves of a cycle at every step. Echo's few phases miss the one spike of a long period.
func (v *view) halvesAgree() bool {
	const fraction = 0.3
	var worst, widest float64
	for i := range v.Values[0] {
		least, greatest := v.Range(i)
		widest = max(widest, (greatest-least)/v.scales.Unit(i))
		for k, t := range v.Times {
			worst = max(worst, math.Abs(v.Value(i, t+v.Span()/2)-v.Values[k][i])/v.scales.Unit(i))
		}
	}
	return worst < fraction*widest
}

// drift is the change in the coordinate for each e-fold of the period, or NaN unless the period is growing.
func (s *stop) drift() float64 {
	if growth := vec.Sum(s.tangent.t); growth > 0 {
		return s.tangent.q * s.period() / growth
	}
	return math.NaN()
}

// slowsDown reports whether the period is growing without limit, and why.
func (t *tracer) slowsDown(trail *trail) bool {
	s, shortest := trail.last(), math.Inf(1)
	for _, earlier := range trail.stops {
		shortest = min(shortest, earlier.period())
	}
	switch {
	case len(trail.stops) < 3 || math.IsNaN(s.drift()):
	case t.rough && s.period() > 3*shortest && s.slowness < 0.02:
		trail.end = Lost
	case t.comesToRest(trail, shortest):
	case s.slowness > 0.1 || t.rough:
	case t.reachesFold(trail, false), t.reachesSaddle(trail, max(t.Tol, 1e-8)/2):
	case s.period() > 1000*shortest && !(math.Abs(s.drift()) > math.Abs(trail.stops[len(trail.stops)-2].drift())):
		trail.end, trail.why = Lost, fmt.Errorf("its period has grown to %.4g, with no homoclinic orbit or fold in sight", s.period())
	}
	return trail.end != ""
}

// passesBy reports whether a cycle is at its slowest within some fraction of its size from an equilibrium.
func (c *cycle) passesBy(rest dynamics.Rest, fraction float64) bool {
	return distance(c.flow.Linear(rest.State()), c.flow.Linear(c.slowest)) <= fraction*c.size
}

// reachesFold looks for a fold of equilibria at which the period would be infinite if it goes as the inverse square root
// of the distance, and asks whether that fold lies on a cycle. Unless the trail is stuck, it goes on by its own steps
// until the fold is near, and for as long as no cycles can be found next to the fold.
func (t *tracer) reachesFold(trail *trail, stuck bool) bool {
	s := trail.last()
	for _, p := range t.equilibria {
		ahead := t.axis.Coordinate(p.Parameters[0]) - s.z.q
		if p.Type != bifurcation.Fold || !(math.Abs(ahead-s.drift()/2) < 0.15*math.Abs(s.drift())) ||
			!stuck && math.Abs(ahead) > s.lastStretch()*t.axis.Extent {
			continue
		}
		s.flow.Set(s.parameters())
		if ghost, err := s.flow.Rest(p.State, false); err != nil || !s.passesBy(ghost, 0.1) {
			continue
		}
		on, _ := t.foldOnCycle(t.withValues(p.Parameters), p.State, nil)
		if !on && s.scales != nil { // the variables' usual ranges may suit the loop less than the cycle's own
			on, _ = t.foldOnCycle(t.withValues(p.Parameters), p.State, new(s.flow.Clone()))
		}
		if !on {
			continue
		}
		if t.closeIn(trail, p.Parameters[0]); t.adjoins(trail.nearestEnd(), p.Parameters[0]) {
			trail.why = nil
		} else if !stuck {
			trail.tail = nil
			return false
		}
		point := Point{Type: bifurcation.FoldOnCycle, Vertex: t.vertex(trail.nearestEnd()), Converged: p.Converged}
		t.endWith(trail, AtFoldOnCycle, point)
		trail.point.Parameter, trail.point.ParameterError = p.Parameters[0], p.ParametersError[0]
		return true
	}
	return false
}

// lastStretch is the part of the range next to a fold that is left to closeIn. With densities long cycles are dear.
func (c *cycle) lastStretch() float64 {
	if c.scales == nil {
		return 2 * longestSweep
	}
	return longestSweep / 4
}

// adjoins reports whether a cycle is so near a fold that no stretch of the branch is missing between them.
func (t *tracer) adjoins(c *cycle, fold float64) bool {
	const near = 1e-3
	value := c.parameters()[t.axis.Index]
	gap := math.Abs(t.axis.Coordinate(value)-t.axis.Coordinate(fold)) / t.axis.Extent
	if c.scales == nil {
		return gap <= c.lastStretch()
	}
	return gap < near && t.axis.Miss(fold, math.Abs(value-fold)) < near
}

// salvage names the end of a trail that can go no further, if a fold on a cycle or a homoclinic orbit is just ahead.
func (t *tracer) salvage(trail *trail) {
	if s := trail.last(); t.rough || len(trail.stops) < 3 || math.IsNaN(s.drift()) || s.slowness > 0.1 {
		return
	}
	if !t.reachesFold(trail, true) && t.reachesSaddle(trail, max(t.Tol, roughTol)) {
		trail.why = nil
	}
}

// closeIn adds cycles ever nearer to the fold at which a trail is known to end, so that its last one does not depend on
// the step at which that came to light. They attract strongly, so trajectories find them.
// Each costs more than the last, so with densities they may take only a small part of the work so far.
func (t *tracer) closeIn(trail *trail, fold float64) {
	const near, stride, leastWork = 1e-5, 6, 1e9
	const longer = 1.8 // the period grows by between 1 and the root of the stride
	c := trail.last().cycle
	away, size := c.parameters()[t.axis.Index]-fold, math.Abs(fold)
	if size < math.Abs(away) { // the fold lies at about zero
		size = math.Abs(away)
	}
	ctx := dynamics.Allow(t.ctx, max(dynamics.BudgetOf(t.ctx).Spent()/10, leastWork/(t.effort*t.effort)))
	for math.Abs(away) > near*size {
		away /= stride
		l := c.apart(ctx).anew(vector{x: [][]float64{c.slowest}, t: []float64{longer * c.period()}})
		l.fixed, l.free = t.withValues([]float64{fold + away}), nil
		// The error of the period goes as that of the parameter over the distance.
		if c.scales != nil && math.Abs(away)*math.Pow(levelGain, float64(l.level)) < size/30 {
			l, _ = l.finer(nil)
		}
		l.flow.Set(l.parameters())
		// A section must be laid where the trajectory has reached the new cycle.
		x, err := l.flow.Advance(ctx, l.z.x[0], dynamics.Leg{Time: c.period() / 4})
		if l.z.x[0] = x; err == nil {
			l, err = l.relaxed()
		}
		if err == nil {
			err = l.correct(nil)
		}
		if err == nil {
			c, err = l.examine(nil, false)
		}
		if err != nil {
			return
		}
		trail.tail = append(trail.tail, c)
	}
}

// passesOver reports whether a cycle lies between the last stop of a trail and its end of infinite period.
func (t *tracer) passesOver(trail *trail, c *cycle) bool {
	if trail.end != AtFoldOnCycle && trail.end != AtStandstill {
		return false
	}
	s := trail.last()
	ahead := (t.axis.Coordinate(c.parameters()[t.axis.Index]) - s.z.q) / s.drift()
	if !(ahead >= 0 && ahead < 1.2 && c.period() > s.period()) {
		return false
	}
	for i := range c.Values[0] {
		least, greatest := c.Range(i)
		low, high := s.Range(i)
		if math.Abs(least-low)+math.Abs(greatest-high) > (high-low)/3+roughTol*c.scales.Unit(i) {
			return false
		}
	}
	return true
}

// comesToRest reports whether a whole cycle is slowing down evenly, to a frequency of zero inside the range.
func (t *tracer) comesToRest(trail *trail, shortest float64) bool {
	const even, slower, agreement = 0.1, 4, 0.1
	s, before := trail.last(), trail.stops[len(trail.stops)-2]
	limit := s.z.q + s.drift()
	if s.slowness > even && s.slowness > 0.9*before.slowness && s.period() > slower*shortest && limit > 0 &&
		limit < t.axis.Extent &&
		math.Abs(before.z.q+before.drift()-limit) < agreement*math.Abs(s.z.q-before.z.q) {
		trail.end = AtStandstill
	}
	return trail.end != ""
}

// reachesSaddle waits until the parameter has ceased to move with the period, to within some miss. It does so
// exponentially while the cycle lingers at a saddle.
func (t *tracer) reachesSaddle(trail *trail, miss float64) bool {
	const mostEFolds = 100 // in a period, by which the drift can overstate what is left
	s, unsettled := trail.last(), 0.0
	value := s.parameters()[t.axis.Index]
	for _, recent := range trail.stops[len(trail.stops)-2:] {
		unsettled = max(unsettled, math.Abs(t.axis.Value(s.z.q+recent.drift())-value))
	}
	if !(t.axis.Miss(value, unsettled) < mostEFolds*miss) {
		return false
	}
	s.flow.Set(s.parameters())
	_, observed := s.flow.Slope(s.slowest)
	saddle, err := s.flow.Rest(observed, true)
	if err != nil || !s.passesBy(saddle, 1./30) {
		return false
	}
	eigenvalues, err := saddle.Eigenvalues()
	if err != nil || real(eigenvalues[0]) <= 0 || real(eigenvalues[len(eigenvalues)-1]) >= 0 {
		return false
	}
	if unsettled = min(unsettled, t.leftToSaddle(trail, eigenvalues)); !(t.axis.Miss(value, unsettled) < miss) {
		return false
	}
	point := t.refined(bifurcation.Homoclinic, s.cycle, 0, func(fine *cycle) (*cycle, error) { return fine, nil }).Point
	point.ParameterError += unsettled
	point.Converged = t.axis.Miss(value, point.ParameterError) <= t.Tol
	t.endWith(trail, AtHomoclinic, point)
	return true
}

// leftToSaddle bounds how far the parameter has yet to go, from how far it went in the last two e-folds of the saddle's
// slowest mode. It may settle more slowly than that mode, if the loop has another saddle. At a focus it swings about
// its limit, and the bound is infinite.
func (t *tracer) leftToSaddle(trail *trail, eigenvalues []complex128) float64 {
	const mostEFolds, margin = 3, 2
	slowest := slices.MinFunc(eigenvalues, func(a, b complex128) int {
		return cmp.Compare(math.Abs(real(a)), math.Abs(real(b)))
	})
	rate, from := math.Abs(real(slowest)), trail.last()
	var moves, spans []float64 // the latest first
	for _, s := range slices.Backward(trail.stops) {
		if span := from.period() - s.period(); rate*span > 1 && len(spans) < 2 {
			moves = append(moves, math.Abs(s.parameters()[t.axis.Index]-from.parameters()[t.axis.Index]))
			spans, from = append(spans, span), s
		}
	}
	if len(spans) < 2 || imag(slowest) != 0 {
		return math.Inf(1)
	}
	seen := 2 * math.Log(moves[1]/spans[1]/(moves[0]/spans[0])) / (spans[0] + spans[1])
	if !(seen > 0) {
		return math.Inf(1)
	}
	return margin * moves[0] / math.Expm1(min(min(rate, seen)*spans[0], mostEFolds))
}

// atLimit reports whether a stop is so near a trail's homoclinic end that nothing between them can be told from it.
func (t *tracer) atLimit(trail *trail, s *stop) bool {
	value := s.parameters()[t.axis.Index]
	return trail.end == AtHomoclinic && s.slowness < 0.1 && t.axis.Miss(value, math.Abs(value-trail.point.Parameter)) < 10*max(t.Tol, 1e-8)
}

func (t *tracer) endWith(trail *trail, end End, point Point) {
	point.Period, point.PeriodError = math.Inf(1), math.NaN()
	trail.end, trail.point = end, &point
}
