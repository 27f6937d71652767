package orbit

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/internal/linalg"
	"github.com/spikeflux/spikeflux/internal/vec"
)

// A legModel is what is known of the derivative of a leg's end with respect to its start: its effect on a few
// directions. Diffusion wipes out all but a few, so that is enough however many unknowns there are.
type legModel struct {
	basis  [][]float64 // orthonormal; the first lies along the orbit
	images [][]float64 // what each becomes
	speed  float64     // at the start
	// byTime and byParameter are the derivatives of the end.
	byTime, byParameter []float64
}

// mostDirections bounds a basis.
const mostDirections = 150

func (m *legModel) clone() *legModel {
	twin := *m
	twin.basis, twin.images = slices.Clip(m.basis), slices.Clip(m.images)
	return &twin
}

// gain is about the most that the leg magnifies a change.
func (m *legModel) gain() (gain float64) {
	for _, image := range m.images {
		gain = max(gain, length(image))
	}
	return gain
}

// outside returns the part of x that the basis does not span.
func (m *legModel) outside(x []float64) []float64 {
	rest := slices.Clone(x)
	for _, v := range m.basis {
		vec.AddScaled(rest, rest, -vec.Dot(rest, v), v)
	}
	return rest
}

// differenceStep balances the bias of a difference against the rounding of a state, which an offset makes larger.
func differenceStep(flow dynamics.Flow, x []float64) float64 {
	if flow.Scales() == nil {
		return 1e-7
	}
	return 2e-8 * math.Sqrt(max(1, floats.Norm(x, math.Inf(1))))
}

// shifted follows a leg from a nearby start or parameter, and returns the change per unit. It keeps to the steps of the
// shot if it can, but not across a kink if the derivative is to be accurate.
func (l *loop) shifted(i int, direction []float64, byParameter float64) ([]float64, error) {
	smooth := l.flow.Smooth() && !(l.central && byParameter == 0 && dynamics.Kinked(l.flow))
	change, err := l.difference(i, direction, byParameter, smooth)
	if errors.Is(err, dynamics.ErrDerailed) {
		return l.difference(i, direction, byParameter, false)
	}
	return change, err
}

func (l *loop) difference(i int, direction []float64, byParameter float64, smooth bool) ([]float64, error) {
	moved := func(step float64) ([]float64, error) {
		leg, x := l.leg(i), l.z.x[i]
		if leg.Replay = smooth; !smooth {
			leg.Tape, leg.Scale = nil, 0.01
		}
		if !smooth && l.central && dynamics.Kinked(l.flow) { // a step across a kink is far worse than its estimate
			leg.Scale = 1e-4
		}
		if direction != nil {
			x = plus(x, step, direction)
		}
		l.flow.Set(l.parametersAt(l.z.q + step*byParameter))
		return l.flow.Advance(l.ctx, x, leg)
	}
	// The step changes from level to level, so that their difference shows the bias of the derivative.
	step, base := differenceStep(l.flow, l.z.x[i])*float64(1-2*(l.level%2)), l.shots[i].end
	if !smooth { // each trajectory must find the jumps for itself, so a step must stand out from their errors
		step *= 50
	}
	if byParameter > 0 {
		step *= l.free.narrowing(l.z.q)
	}
	width, err := step, error(nil)
	if byParameter > 0 && (l.z.q+step < 0 || l.z.q+step > l.free.Extent) {
		step, width = -step, -step
	}
	if !smooth && byParameter > 0 {
		base, err = moved(0)
	} else if (l.central || !smooth) && byParameter == 0 {
		step *= float64(10 + 5*(l.level%2))
		base, err = moved(-step)
		width = 2 * step
	}
	if err != nil {
		return nil, err
	}
	end, err := moved(step)
	if err != nil {
		return nil, err
	}
	return scaled(1/width, plus(end, -1, base)), nil
}

// linearize starts a model at the shots. The direction along the orbit comes free.
func (l *loop) linearize() (err error) {
	l.model = nil
	model := make([]*legModel, len(l.shots))
	for i, s := range l.shots {
		l.flow.Set(l.parameters())
		slope, _ := l.flow.Slope(l.z.x[i])
		m := &legModel{speed: length(slope), byParameter: make([]float64, len(slope))}
		if !(m.speed > 0) {
			return errDiverged
		}
		m.byTime, _ = l.flow.Slope(s.end)
		m.basis, m.images = [][]float64{scaled(1/m.speed, slope)}, [][]float64{scaled(1/m.speed, m.byTime)}
		if model[i] = m; l.free != nil {
			if m.byParameter, err = l.shifted(i, nil, 1); err != nil {
				return err
			}
		}
	}
	l.model = model
	return nil
}

// extend adds the part of x that a leg's model lacks. It returns what that part becomes, or nil if there is none.
func (l *loop) extend(i int, x []float64) ([]float64, error) {
	m := l.model[i]
	rest := m.outside(x)
	size := length(rest)
	if !(size > 1e-9*length(x)) || len(m.basis) >= min(len(x), mostDirections) {
		return nil, nil
	}
	l.flow.Conserve(rest)
	rest = m.outside(rest)
	rest = scaled(1/length(rest), rest)
	image, err := l.shifted(i, rest, 0)
	if err != nil {
		return nil, err
	}
	m.basis, m.images = append(m.basis, rest), append(m.images, image)
	return scaled(size, image), nil
}

// solve returns the change that closes the gaps at the ends of the legs, which may be nil, and has a given inner product
// with normal. It extends the models by what they lack of each answer, until that matters less than some fraction.
func (l *loop) solve(gaps [][]float64, normal *vector, product, fraction float64) (vector, error) {
	answer := l.solveModel(gaps, normal, product)
	for {
		grown, enough := false, fraction*l.z.norm(answer)/max(l.touchiness, 1)
		var carried []float64
		for i, x := range answer.x {
			if carried != nil {
				x = plus(x, 1, carried)
			}
			if carried = nil; length(l.model[i].outside(x)) > enough/4 {
				var err error
				if carried, err = l.extend(i, x); err != nil {
					return answer, err
				}
				grown = grown || carried != nil
			}
		}
		if !grown {
			return answer, nil
		}
		before := answer
		if answer = l.solveModel(gaps, normal, product); !(l.z.norm(answer.plus(-1, before)) > enough) {
			return answer, nil
		}
	}
}

// solveModel takes each leg to do nothing to the directions that its model lacks. The unknowns are each leg's
// coefficients and time, and then the parameter. Each start slides along the orbit as little as it can.
func (l *loop) solveModel(gaps [][]float64, normal *vector, product float64) vector {
	first, legs := []int{0}, float64(len(l.model))
	for i, m := range l.model {
		first = append(first, first[i]+len(m.basis)+1)
	}
	last := first[len(l.model)]
	n := last + 1
	rows, answer := make([]float64, n*n), make([]float64, n)
	// effects calls use with each unknown that moves the end of a leg, and how.
	effects := func(i int, use func(unknown int, effect []float64)) {
		for k, image := range l.model[i].images {
			use(first[i]+k, image)
		}
		use(first[i+1]-1, l.model[i].byTime)
		use(last, l.model[i].byParameter)
	}
	project := func(row, i int, weight float64, onto []float64) {
		effects(i, func(unknown int, effect []float64) { rows[row*n+unknown] += weight * vec.Dot(onto, effect) })
		if gaps != nil {
			answer[row] -= weight * vec.Dot(onto, gaps[i])
		}
	}
	if rows[last*n+last] = 1; normal != nil {
		rows[last*n+last], answer[last] = normal.q, product
	}
	for i := range l.model {
		j := l.next(i)
		for k, v := range l.model[j].basis {
			rows[(first[j]+k)*(n+1)]++
			project(first[j]+k, i, -1, v)
		}
		stretch := func(leg int) float64 { return stretchWeight / (l.z.t[leg] * l.period()) }
		phase := rows[(first[j+1]-1)*n:][:n]
		phase[first[j]] = l.model[j].speed / legs
		if i != j {
			phase[first[i+1]-1], phase[first[j+1]-1] = stretch(i), -stretch(j)
		}
		if normal != nil {
			project(last, i, 1/legs, normal.x[j])
			rows[last*n+first[i+1]-1] += stretch(i) * normal.t[i]
		}
	}
	for row := range n { // the rows of the phases can be tiny
		size := 1 / max(length(rows[row*n:][:n]), math.SmallestNonzeroFloat64)
		vec.Affine(rows[row*n:][:n], size, rows[row*n:], 0)
		answer[row] *= size
	}
	linalg.FactorDense(n, rows).Solve(answer)
	change := vector{x: make([][]float64, len(l.model)), t: make([]float64, len(l.model)), q: answer[last]}
	for i := range l.model {
		x := make([]float64, len(l.z.x[i]))
		if gaps != nil {
			copy(x, gaps[i])
		}
		effects(i, func(unknown int, effect []float64) { vec.AddScaled(x, x, answer[unknown], effect) })
		l.flow.Conserve(x)
		change.x[l.next(i)], change.t[i] = x, answer[first[i+1]-1]
	}
	return change
}

// unslid takes out of a change the part that only slides the starts along the orbit. Newton's method leaves
// such a part in a guess, so an extrapolation that kept it would feed on itself.
func (l *loop) unslid(change vector) vector {
	for i := range l.model {
		j, slide := l.next(i), change.times(0)
		slide.x[j] = scaled(l.model[j].speed, l.model[j].basis[0])
		slide.t[i]++
		slide.t[j]--
		change = change.plus(-l.z.dot(change, slide)/l.z.dot(slide, slide), slide)
	}
	return change
}
