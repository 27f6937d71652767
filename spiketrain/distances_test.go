package spiketrain

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/reference"
)

func distancesOf(t *testing.T, span Span, trains ...[]float64) Distances {
	t.Helper()
	d, err := MeasureDistances(t.Context(), trains, span, 1)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestDistancesInClosedForm(t *testing.T) {
	for name, c := range map[string]struct {
		a, b             []float64
		isi, spike, sync float64
	}{
		"identical":      {[]float64{1, 4, 9}, []float64{1, 4, 4, 9}, 0, 0, 1},
		"shifted":        {[]float64{1, 5, 9}, []float64{2, 6, 10}, 0, 0.25, 1},
		"in antiphase":   {[]float64{1, 5, 9}, []float64{3, 7, 11}, 0, 0.5, 0},
		"twice as fast":  {[]float64{0, 4, 8, 12}, []float64{0, 2, 4, 6, 8, 10, 12}, 0.5, 2.0 / 9, 8.0 / 11},
		"both silent":    {nil, nil, 0, 0, 1},
		"one and silent": {[]float64{6}, nil, 0.5, 4.0 / 9, 0},
		"one and one":    {[]float64{4}, []float64{8}, 1.0 / 3, (4.0/6*8 + 4.0/8*4) / 12, 1},
	} {
		d := distancesOf(t, Span{0, 12}, c.a, c.b)
		reference.Near(t, name+": ISI", d.ISI.Value, c.isi, 1e-15)
		reference.Near(t, name+": SPIKE", d.Spike.Value, c.spike, 1e-15)
		reference.Near(t, name+": synchronisation", d.SpikeSync.Value, c.sync, 1e-15)
	}
	for _, d := range []Distances{distancesOf(t, Span{0, 9}, []float64{1, 2}), distancesOf(t, Span{}, nil, nil)} {
		if !math.IsNaN(d.ISI.Value) || !math.IsNaN(d.Spike.Value) || !math.IsNaN(d.SpikeSync.Value) {
			t.Errorf("one train, or no time, gives %v", d)
		}
	}
}

// definedAt gives a train's interval and gap at a time straight from their definitions, for two spikes or more.
func definedAt(time float64, train, other []float64, span Span) (interval, gap float64) {
	nearest := func(t float64) float64 {
		n := len(other)
		best := min(t-min(span.From, 2*other[0]-other[1]), max(span.To, 2*other[n-1]-other[n-2])-t)
		for _, spike := range other {
			best = min(best, math.Abs(spike-t))
		}
		return best
	}
	switch next, _ := slices.BinarySearch(train, time); next {
	case 0:
		return max(train[0]-span.From, train[1]-train[0]), nearest(train[0])
	case len(train):
		return max(span.To-train[next-1], train[next-1]-train[next-2]), nearest(train[next-1])
	default:
		p, f := train[next-1], train[next]
		return f - p, (nearest(p)*(f-time) + nearest(f)*(time-p)) / (f - p)
	}
}

func definedCoincidences(a, b []float64) (count float64) {
	for i := range a {
		for j := range b {
			window := math.Inf(1)
			for _, around := range [][]float64{a[max(i-1, 0):min(i+2, len(a))], b[max(j-1, 0):min(j+2, len(b))]} {
				for interval := range Intervals([][]float64{around}) {
					window = min(window, interval/2)
				}
			}
			if math.Abs(a[i]-b[j]) < window {
				count++
			}
		}
	}
	return count
}

// Whole times give ties and spikes at the ends, and make a sum over unit steps exact.
func TestDistancesFollowTheirDefinitions(t *testing.T) {
	source, span := rand.New(rand.NewPCG(1, 2)), Span{-10, 30}
	for range 200 {
		trains := make([][]float64, 3)
		for i := range trains {
			for _, time := range slices.Sorted(slices.Values(source.Perm(41)[:2+source.IntN(12)])) {
				trains[i] = append(trains[i], float64(time)+span.From)
			}
		}
		var isi, spike, coincident float64
		for i, a := range trains {
			b := trains[(i+1)%3]
			for time := span.From + 0.5; time < span.To; time++ {
				x, g := definedAt(time, a, b, span)
				y, h := definedAt(time, b, a, span)
				isi += (1 - min(x, y)/max(x, y)) / 120
				spike += (g*y + h*x) / (2 * (x + y) / 2 * (x + y) / 2) / 120
			}
			coincident += definedCoincidences(a, b)
		}
		d := distancesOf(t, span, trains...)
		reference.Near(t, "ISI", d.ISI.Value, isi, 1e-13)
		reference.Near(t, "SPIKE", d.Spike.Value, spike, 1e-13)
		reference.Near(t, "synchronisation", d.SpikeSync.Value, coincident/float64(Count(trains)), 1e-13)
	}
}

// Poisson trains of equal rates have the expected values 1/2 and 1/4.
func TestDistancesOfPoissonTrains(t *testing.T) {
	d := distancesOf(t, Span{0, 5000}, gamma(1, 12, 1, 5000)...)
	reference.Near(t, "ISI", d.ISI.Value, 0.5, 4*d.ISI.SE)
	reference.Near(t, "synchronisation", d.SpikeSync.Value, 0.25, 4*d.SpikeSync.SE)
	if !(d.ISI.SE < 0.005 && d.SpikeSync.SE < 0.005) {
		t.Errorf("the errors are too large: %v", d)
	}
}

func TestDistancesOfTooManyTrainsAreRefused(t *testing.T) {
	if _, err := MeasureDistances(t.Context(), make([][]float64, 100_000), Span{0, 1}, 1); !errors.Is(err, invalid.Err) {
		t.Errorf("got %v", err)
	}
}

// An experiment has events 100 apart, on a Poisson background.
type experiment struct {
	trials, nearest, events int
	jitter                  float64
	// Each trial has its own chance to take part and its own delay, and each event its own chance and jitter.
	trialsDiffer, eventsDiffer float64
}

func (x experiment) run(seed uint64) [][]float64 {
	source := rand.New(rand.NewPCG(seed, 1))
	trials := gamma(seed, x.trials, 1, 0.2*float64(x.events))
	for i := range trials {
		chance, delay := 0.8+0.1*x.trialsDiffer*source.NormFloat64(), x.trialsDiffer*source.NormFloat64()
		for k := range trials[i] {
			trials[i][k] *= 500
		}
		for e := range x.events {
			own := x.eventsDiffer * math.Sin(float64(e))
			if source.Float64() < chance-0.3*own {
				trials[i] = append(trials[i], 100*float64(e)+50+delay+x.jitter*(1+0.9*own)*source.NormFloat64())
			}
		}
		slices.Sort(trials[i])
	}
	return trials
}

func TestErrorsOfReliabilityMatchItsScatter(t *testing.T) {
	const runs = 300
	for _, x := range []experiment{
		{4, 3, 30, 1, 0, 0}, {4, 4, 30, 1, 0, 0}, {6, 4, 30, 1, 0, 1}, {6, 4, 8, 1, 0, 0}, {8, 5, 30, 8, 0, 1},
		{9, 6, 30, 1, 0, 0}, {9, 4, 30, 1, 1, 0}, {25, 10, 30, 1, 1, 1}, {25, 10, 15, 8, 0, 1},
	} {
		values, stated, duration := map[string][]float64{}, map[string]float64{}, 100*float64(x.events)
		for seed := range uint64(runs) {
			trials := x.run(seed)
			r, _ := FindEventsNearest(trials, duration, x.nearest)
			d := distancesOf(t, Span{0, duration}, trials[:min(x.trials, 6)]...)
			for name, e := range map[string]Estimate{
				"R": {r.R, r.RSE}, "P": {r.P, r.PSE}, "Ro": {r.Ro, r.RoSE},
				"ISI": d.ISI, "SPIKE": d.Spike, "synchronisation": d.SpikeSync,
			} {
				values[name], stated[name] = append(values[name], e.Value), stated[name]+e.SE*e.SE/runs
			}
		}
		for name := range values {
			// The errors are of first order, and the manual promises them to a factor of 2.
			ratio := math.Sqrt(stated[name]) / stat.StdDev(values[name], nil)
			if !(ratio > 0.5 && ratio < 2) {
				t.Errorf("%+v: the stated error of %s is %.2f of its scatter", x, name, ratio)
			}
		}
	}
}

func TestFewTrialsNeedFewerNearestSpikes(t *testing.T) {
	for count := 2; count <= 10; count++ {
		trials := slices.Repeat([][]float64{{100, 300, 500, 700, 900}}, count)
		if r := FindEvents(trials, 1000); (r.R == 1) != (count == 10) || (r.Warnings == nil) != (count == 10) {
			t.Errorf("%d trials give %+v", count, r)
		}
		r, err := FindEventsNearest(trials, 1000, count)
		got := []float64{float64(len(r.Events)), r.R, r.P, r.Ro, r.RSE, r.PSE, r.RoSE}
		if err != nil || r.Warnings != nil || !slices.Equal(got, []float64{5, 1, 0, 1, 0, 0, 0}) {
			t.Errorf("%d trials give %+v (%v)", count, r, err)
		}
	}
	if _, err := FindEventsNearest(nil, 1, 1); !errors.Is(err, invalid.Err) {
		t.Errorf("one nearest spike gives %v", err)
	}
}

func TestCorrelogramsOfSampledTimesMirrorEachOther(t *testing.T) {
	trains := gamma(6, 2, 1, 3000)
	for _, train := range trains {
		for i := range train {
			train[i] = math.Round(train[i]*10) / 10
		}
	}
	lags, _ := Lags(0.2, 2)
	ab, _ := Crosscorrelogram(t.Context(), trains[0], trains[1], lags)
	ba, _ := Crosscorrelogram(t.Context(), trains[1], trains[0], lags)
	if slices.Reverse(ba.Counts); !slices.Equal(ab.Counts, ba.Counts) {
		t.Errorf("%v does not mirror %v", ab.Counts, ba.Counts)
	}
	for _, count := range ab.Counts {
		reference.Near(t, "pairs in a bin", count, 3000*0.2, 4.5*math.Sqrt(3000*0.2))
	}
}
