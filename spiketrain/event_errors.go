package spiketrain

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// The scatter between events holds their own differences beside the noise, so it bounds the error from above,
// once there are minEventsForScatter of them to measure it by.
const minEventsForScatter = 10

// addErrors says by the delta method how far R, P and Ro would move with as many new trials of the same stimulus.
// Each spike is charged to the event that is nearest to it.
func (r *Reliability) addErrors(trials [][]float64, nearest int) {
	if len(r.Events) == 0 || len(trials) < 2 {
		return
	}
	m, events, spikes := float64(len(trials)), float64(len(r.Events)), float64(Count(trials))
	newTable := func() *twoWay { return newTwoWay(len(r.Events), len(trials)) }
	share, spread, yield := newTable(), newTable(), newTable()
	borders := make([]float64, len(r.Events)-1)
	for e := range borders {
		borders[e] = (r.Events[e].To + r.Events[e+1].From) / 2
	}
	for j, trial := range trials {
		for len(trial) > 0 {
			e := firstWhere(borders, func(border float64) bool { return border > trial[0] })
			event := r.Events[e]
			var near, inside, excess float64
			for ; len(trial) > 0 && (e == len(borders) || trial[0] < borders[e]); trial = trial[1:] {
				near++
				if t := trial[0]; t >= event.From && t <= event.To {
					inside++
					excess += event.effectOnSD(t)
				}
			}
			share.add(e, j, inside-r.R*near)
			spread.add(e, j, excess)
			yield.add(e, j, inside)
		}
	}
	var spreads []float64
	for e, event := range r.Events {
		// An event with few spikes to spare might not be found again. Horvitz and Thompson's variance allows for that.
		n := float64(event.Spikes)
		missed := distuv.UnitNormal.CDF((float64(nearest) - 0.5 - n) / math.Sqrt(yield.withinEvent(e)))
		share.unseen += missed * n * n
		yield.unseen += missed * (n - m*r.Ro) * (n - m*r.Ro)
		if event.Spikes > 1 {
			spread.unseen += missed * (event.SD - r.P) * (event.SD - r.P)
			// First order misses much of the scatter of the SD of a few spikes, which that of normal times restores.
			spread.unseen += max(event.SD*event.SD/(2*n-1)-spread.withinEvent(e), 0)
			spreads = append(spreads, event.SD)
		}
	}
	r.RSE = share.standardError(share.byEvent) / spikes
	r.RoSE = yield.standardError(yield.byEvent) / (m * events)
	if spreads != nil {
		r.PSE = spread.standardError(spreads) / float64(len(spreads))
	}
}

// effectOnSD is what one of the event's spikes adds to its SD, to first order. The effects sum to 0.
func (e Event) effectOnSD(t float64) float64 {
	if !(e.SD > 0) {
		return 0
	}
	n := float64(e.Spikes)
	return (t-e.Mean)*(t-e.Mean)/(2*e.SD*(n-1)) - e.SD/(2*n)
}

// A twoWay holds the sums of a table with a row for each event and a column for each trial, as in an analysis of
// variance.
type twoWay struct {
	byEvent, squares, byTrial []float64
	// unseen is the variance that the cells do not show, as from events that come and go.
	unseen float64
}

func newTwoWay(events, trials int) *twoWay {
	return &twoWay{byEvent: make([]float64, events), squares: make([]float64, events), byTrial: make([]float64, trials)}
}

// add takes each cell at most once. The others are 0.
func (w *twoWay) add(event, trial int, cell float64) {
	w.byEvent[event] += cell
	w.squares[event] += cell * cell
	w.byTrial[trial] += cell
}

// withinEvent is the variance of the sum of a row.
func (w *twoWay) withinEvent(e int) float64 {
	m := float64(len(w.byTrial))
	return max(m*w.squares[e]-w.byEvent[e]*w.byEvent[e], 0) / (m - 1)
}

// standardError is that of the sum of one term for each event.
func (w *twoWay) standardError(terms []float64) float64 {
	var within float64
	for e := range w.byEvent {
		within += w.withinEvent(e)
	}
	// What a trial does to all events alike shows as more scatter between trials than independent cells give.
	common, independent := max(varianceOfSum(w.byTrial)-within, 0), within+w.unseen
	if len(terms) >= minEventsForScatter {
		independent = min(independent, varianceOfSum(terms))
	}
	return math.Sqrt(independent + common)
}

// varianceOfSum takes the terms as independent samples of one law.
func varianceOfSum(terms []float64) float64 {
	return float64(len(terms)) * max(stat.Variance(terms, nil), 0)
}
