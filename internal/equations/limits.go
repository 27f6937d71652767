package equations

import (
	"math"
	"slices"
)

// DeepFloor is Floor, but also looks well below that for a second well. Units seldom fall into it, but may stay so
// long that they rule the stationary state. A place where the drift only slackens counts too: a slow mode lives there.
func (p *Probe) DeepFloor(symbols []float64, e Ends, efolds float64) (float64, bool) {
	const depths = 64 // that it looks down
	x, confined := p.Floor(symbols, e, efolds)
	if !confined {
		return x, false
	}
	length := e.Span()
	if e.Reset == e.Top {
		length = e.Top - x
	}
	deeper, step, far := e, length/2, x-depths*max(length, e.Reset-x)
	p.Across(symbols, x+Margin(x, length), x)
	slack := max(p.Drift[len(p.X)-1], 0) / 2
	for top := x; top > max(far, e.Lower); top, step = top-step, 2*step {
		p.Across(symbols, max(top-step, e.Lower), top)
		if at := slices.IndexFunc(p.Drift, func(a float64) bool { return a < slack }); at >= 0 {
			deeper.Reset = p.X[at]
		}
	}
	if deeper == e {
		return x, true
	}
	return p.Floor(symbols, deeper, efolds)
}

// negligibleTime is the share of a passage that may be left out at its end.
const negligibleTime = 1e-14

// Ceiling returns the threshold, or else a place below it from which a drift that runs away takes no time
// to reach it. That spares a solver the rest of a spike, whose drift may overflow.
func (p *Probe) Ceiling(symbols []float64, e Ends) float64 {
	const mostHalvings, bisections = 400, 30
	p.Across(symbols, e.Reset, e.Top)
	slowest := math.Inf(1)
	for i, a := range p.Drift {
		slowest = min(slowest, math.Abs(a)+p.Diffusion[i]/e.Span())
	}
	if !(e.Reset < e.Top && negligibleTime*p.Drift[len(p.X)-1] >= slowest) {
		return e.Top
	}
	// longest bounds the time from one place to another.
	longest := func(from, to float64) float64 {
		p.Across(symbols, to, from)
		return (to - from) / max(slices.Min(p.Drift), 0)
	}
	// The stretches halve toward the reset. Each bounds the whole time from below, and its own from above.
	var times []float64
	whole := 0.0
	for length := e.Span() / 2; len(times) < mostHalvings && length > Margin(e.Reset, 0); length /= 2 {
		times = append(times, longest(e.Reset+length, e.Reset+2*length))
		fastest := max(slices.Max(p.Drift), -slices.Min(p.Drift)) + slices.Max(p.Diffusion)/length
		if length/fastest < whole/2 {
			break
		}
		whole = max(whole, length/fastest)
	}
	allowed, length := negligibleTime*whole, e.Span()
	for _, time := range times {
		if !(time <= allowed) {
			break
		}
		allowed, length = allowed-time, length/2
	}
	top := min(e.Reset+length, e.Top)
	lo, hi := e.Reset+length/2, top
	for range bisections {
		if middle := (lo + hi) / 2; longest(middle, top) <= allowed {
			hi = middle
		} else {
			lo = middle
		}
	}
	return hi
}

// Extremes is quicker than slices.Min and Max, since it does not look for NaN.
func Extremes(values []float64) (least, most float64) {
	least, most = values[0], values[0]
	for _, v := range values {
		if v < least {
			least = v
		} else if v > most {
			most = v
		}
	}
	return least, most
}
