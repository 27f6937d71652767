package spiketrain

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// An Event is a stretch in which trials fire together.
type Event struct {
	Span
	Spikes int
	// Mean and SD (n-1) are those of its spike times. SD is NaN for a single spike.
	Mean, SD float64
}

// Reliability says how well repeated trials agree in their timing.
type Reliability struct {
	Events []Event
	// R is the share of spikes that lie in events. It is 0 if there are no events.
	R float64
	// P, the precision, is the mean SD of the events that have two spikes or more.
	P float64
	// Ro is the mean number of spikes that a trial gives to an event.
	Ro float64
	// RSE, PSE and RoSE are standard errors: the scatter that new trials of the same stimulus would give.
	// They need an event and two trials.
	RSE, PSE, RoSE float64
	// Warnings say if the trials are too few for the definition.
	Warnings []string
}

const (
	// DefaultNearest is the number of spikes over which Mainen and Sejnowski (1995) take the rate, for 25 trials.
	DefaultNearest = 10
	// eventFactor is the least rate in an event, over the mean rate.
	eventFactor = 3
	// maxNearest is far more than the trials of any experiment.
	maxNearest = 1_000_000_000
)

// FindEvents finds the times at which the rate over the ten nearest spikes of all trials is at least three
// times their mean rate. Each trial lasted for the duration; when it began does not matter.
func FindEvents(trials [][]float64, duration float64) Reliability {
	return findEvents(trials, duration, DefaultNearest)
}

// FindEventsNearest is FindEvents with the rate taken over another number of spikes, which must be at least 2.
// Fewer than ten trials need that, since an event takes that many spikes, and a trial seldom gives it two.
func FindEventsNearest(trials [][]float64, duration float64, nearest int) (Reliability, error) {
	if err := CheckNearest(nearest); err != nil {
		return Reliability{}, err
	}
	return findEvents(trials, duration, nearest), nil
}

// CheckNearest refuses what FindEventsNearest would, for a caller that has yet to make its trials.
func CheckNearest(nearest int) error {
	return invalid.UnlessBetween("--nearest", nearest, 2, maxNearest)
}

// nearestWarnings suggests two thirds of the trials: an event may then lack a few, and chance makes few events.
func nearestWarnings(trials, nearest int) []string {
	if trials < 2 || trials >= nearest {
		return nil
	}
	return []string{fmt.Sprintf("an event needs %d spikes close together, which %d trials give only in bursts, "+
		"so R, P and Ro miss their agreement: give --nearest %d", nearest, trials, max((2*trials+1)/3, 2))}
}

func findEvents(trials [][]float64, duration float64, nearest int) Reliability {
	nan := math.NaN()
	r := Reliability{P: nan, Ro: nan, RSE: nan, PSE: nan, RoSE: nan, Warnings: nearestWarnings(len(trials), nearest)}
	s := Pool(trials)
	if len(trials) == 0 || len(s) >= nearest && invalid.UnlessPositive("duration", duration) != nil {
		r.R = math.NaN()
		return r
	} else if len(s) < nearest {
		return r
	}
	// The slack covers the rounding of the times, so that ties fall the same way wherever the clock started.
	slack := 0x1p-51 * max(math.Abs(s[0]), math.Abs(s[len(s)-1]), duration)
	reach := float64(nearest)*duration/(2*eventFactor*float64(len(s))) + slack
	var spans []Span
	for i := 0; i+nearest <= len(s); i++ {
		switch dense := (Span{s[i+nearest-1] - reach, s[i] + reach}); {
		case dense.From > dense.To:
		case len(spans) > 0 && dense.From <= spans[len(spans)-1].To:
			spans[len(spans)-1].To = dense.To
		default:
			spans = append(spans, dense)
		}
	}
	var inside, spread, spreads float64
	for _, span := range spans {
		times := Within([][]float64{s}, span)[0]
		if len(times) == 0 {
			continue
		}
		event := Event{span, len(times), times[0], math.NaN()}
		if len(times) > 1 {
			event.Mean, event.SD = stat.MeanStdDev(times, nil)
			spread, spreads = spread+event.SD, spreads+1
		}
		r.Events, inside = append(r.Events, event), inside+float64(len(times))
	}
	r.R, r.P, r.Ro = inside/float64(len(s)), spread/spreads, inside/(float64(len(trials))*float64(len(r.Events)))
	r.addErrors(trials, nearest)
	return r
}

// Pool merges trains into one.
func Pool(trains [][]float64) []float64 {
	pooled := slices.Concat(trains...)
	ends := []int{0}
	for _, train := range trains {
		if len(train) > 0 {
			ends = append(ends, ends[len(ends)-1]+len(train))
		}
	}
	var spare []float64
	if len(ends) > 2 {
		spare = make([]float64, len(pooled))
	}
	for ; len(ends) > 2; pooled, spare = spare, pooled {
		joined := []int{0}
		for i := 1; i < len(ends); i += 2 {
			from, middle, to := ends[i-1], ends[i], ends[min(i+1, len(ends)-1)]
			merge(spare[from:to], pooled[from:middle], pooled[middle:to])
			joined = append(joined, to)
		}
		ends = joined
	}
	return pooled
}

func merge(dst, a, b []float64) {
	i, j := 0, 0
	for i < len(a) && j < len(b) {
		fromB := 0 // a count, not a branch, which could not be predicted
		if b[j] < a[i] {
			fromB = 1
		}
		dst[i+j] = min(a[i], b[j])
		i, j = i+1-fromB, j+fromB
	}
	copy(dst[i+j:], a[i:])
	copy(dst[len(a)+j:], b[j:])
}
