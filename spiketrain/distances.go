package spiketrain

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/parallel"
)

// maxPairedSpikes bounds the spikes visited over all pairs of trains, which then take a few minutes of one core.
const maxPairedSpikes = 1e10

// Distances are the measures of synchrony of Kreuz and co-workers, which have no time scale to choose.
// Each lies from 0 to 1. Their errors come from leaving out one train at a time, and need three trains.
type Distances struct {
	// ISI and Spike are the ISI-distance and the SPIKE-distance, averaged over pairs: 0 for identical trains.
	ISI, Spike Estimate
	// SpikeSync is the share of spikes that coincide with one of another train: 1 for identical or silent trains.
	SpikeSync Estimate
}

// MeasureDistances compares every pair of trains within a span, with the conventions of PySpike at its ends.
// Spikes of a train at one time count once. It needs two trains, and uses all cores if threads is 0.
func MeasureDistances(ctx context.Context, trains [][]float64, span Span, threads int) (Distances, error) {
	none := Distances{undefined(), undefined(), undefined()}
	threads, err := parallel.Threads(threads)
	if err != nil || len(trains) < 2 || invalid.UnlessPositive("duration", span.Duration()) != nil {
		return none, err
	}
	trains = Within(trains, span)
	m := len(trains)
	if work := float64(m-1) * float64(Count(trains)+2*m); work > maxPairedSpikes {
		return none, invalid.Errorf("trains times spikes come to %.3g, more than the limit of %g for distances: "+
			"take fewer trains, or a shorter time", work, maxPairedSpikes)
	}
	padded := make([]paddedTrain, m)
	for i, train := range trains {
		padded[i] = newPaddedTrain(train, span)
	}
	// Each of these has, for a train, the sum over the pairs that it is in.
	isi, spike, coincident := make([]float64, m), make([]float64, m), make([]float64, m)
	pairs, compared := make([]float64, m), make([]float64, m)
	for i, a := range padded {
		row, err := parallel.Map(ctx, threads, i, func(j int) (pairDistances, error) {
			isi, spike := meanProfiles(a, padded[j], span)
			return pairDistances{isi, spike, coincidences(a.spikes, padded[j].spikes, span)}, nil
		})
		if err != nil {
			return none, err
		}
		for j, d := range row {
			for _, k := range [2]int{i, j} {
				isi[k] += d.isi
				spike[k] += d.spike
				pairs[k]++
				coincident[k] += float64(2 * d.coincidences)
				compared[k] += float64(len(a.spikes) + len(padded[j].spikes))
			}
		}
	}
	d := Distances{ratioOverPairs(isi, pairs), ratioOverPairs(spike, pairs), ratioOverPairs(coincident, compared)}
	if Count(trains) == 0 {
		d.SpikeSync.Value = 1
	}
	return d, nil
}

type pairDistances struct {
	isi, spike   float64
	coincidences int
}

// ratioOverPairs divides two sums over pairs, given each train's part in them. The error is the jackknife's.
func ratioOverPairs(above, below []float64) Estimate {
	m, allAbove, allBelow := float64(len(above)), floats.Sum(above)/2, floats.Sum(below)/2
	ratio := allAbove / allBelow
	var sum, squares float64
	for i := range above {
		change := (allAbove-above[i])/(allBelow-below[i]) - ratio
		sum, squares = sum+change, squares+change*change
	}
	return Estimate{ratio, math.Sqrt(max(squares-sum*sum/m, 0) * (m - 1) / m)}
}

// A paddedTrain has an auxiliary spike before its first and after its last, so that every time is in an interval.
// That spike lies at the end of the span, or beyond it if the neighbouring interval is longer.
type paddedTrain struct{ spikes, times []float64 }

func newPaddedTrain(train []float64, span Span) paddedTrain {
	times := make([]float64, 1, len(train)+4)
	times = append(times, train...)
	spikes := slices.Compact(times[1:])
	times = times[:1+len(spikes)]
	if len(spikes) == 0 || len(spikes) == 1 && spikes[0] == span.From {
		times = append(times[:1], span.From, span.To)
	}
	before, after := span.From, span.To
	if last := len(times) - 1; last > 1 {
		before = min(before, times[1]-(times[2]-times[1]))
		after = max(after, times[last]+(times[last]-times[last-1]))
	}
	times[0] = before
	return paddedTrain{spikes, append(times, after)}
}

// A profileCursor walks along the intervals of a padded train, beside another.
type profileCursor struct {
	times, other []float64
	at, near     int
	// fromGap and toGap are the distances from the ends of the present interval to the other's nearest spikes.
	fromGap, toGap float64
}

func newProfileCursor(train, other paddedTrain) profileCursor {
	c := profileCursor{times: train.times, other: other.times}
	c.toGap = c.gap(c.times[1])
	c.fromGap = c.toGap // an auxiliary spike takes the gap of the real one beside it
	return c
}

// gap must be asked for rising times.
func (c *profileCursor) gap(t float64) float64 {
	for c.near+2 < len(c.other) && c.other[c.near+1] <= t {
		c.near++
	}
	return min(t-c.other[c.near], c.other[c.near+1]-t)
}

// advance moves to the interval that holds a time before the end of the span.
func (c *profileCursor) advance(t float64) {
	for c.end() <= t {
		c.at++
		c.fromGap = c.toGap
		if c.at+2 < len(c.times) {
			c.toGap = c.gap(c.end())
		}
	}
}

func (c *profileCursor) end() float64 { return c.times[c.at+1] }

// local returns the present interval, and the gap interpolated at a time in it.
func (c *profileCursor) local(t float64) (interval, gap float64) {
	interval = c.end() - c.times[c.at]
	return interval, c.fromGap + (c.toGap-c.fromGap)*((t-c.times[c.at])/interval)
}

// meanProfiles averages over the span the ISI profile |x-y|/max(x,y) of the two present intervals x and y, and the
// SPIKE profile 2(g y + h x)/(x+y)² of their gaps g and h. Both are linear between spikes, so midpoints are exact.
func meanProfiles(first, second paddedTrain, span Span) (isi, spike float64) {
	a, b := newProfileCursor(first, second), newProfileCursor(second, first)
	for from := span.From; from < span.To; {
		a.advance(from)
		b.advance(from)
		to := min(a.end(), b.end(), span.To)
		x, g := a.local((from + to) / 2)
		y, h := b.local((from + to) / 2)
		isi += (to - from) * (math.Abs(x-y) / max(x, y))
		weight := y / (x + y)
		spike += (to - from) * (2 * (g*weight + h*(1-weight)) / (x + y))
		from = to
	}
	return isi / span.Duration(), spike / span.Duration()
}

// coincidences counts the pairs of spikes that are closer than half of each of the four intervals around them.
// No spike is in two such pairs.
func coincidences(a, b []float64, span Span) (count int) {
	shortestInterval := func(train []float64, i int) float64 {
		shortest := span.Duration()
		if i > 0 {
			shortest = train[i] - train[i-1]
		}
		if i+1 < len(train) {
			shortest = min(shortest, train[i+1]-train[i])
		}
		return shortest
	}
	for i, j := 0, 0; i < len(a) && j < len(b); {
		if 2*math.Abs(a[i]-b[j]) < min(shortestInterval(a, i), shortestInterval(b, j)) {
			count++
		}
		if a[i] < b[j] {
			i++
		} else {
			j++
		}
	}
	return count
}
