package reliability

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/spikeflux/spikeflux/spiketrain"
)

// summarize takes the trains of all experiments, one after another.
func (e *experiment) summarize(ctx context.Context, result *Result, trains [][]float64) error {
	samples := map[*spiketrain.Estimate][]spiketrain.Estimate{}
	add := func(measure *spiketrain.Estimate, value, se float64) {
		samples[measure] = append(samples[measure], spiketrain.Estimate{Value: value, SE: se})
	}
	if e.Distances {
		result.Distances = &spiketrain.Distances{}
	}
	for one := range slices.Chunk(trains, e.Trials) {
		found, err := spiketrain.FindEventsNearest(one, e.Time, e.Nearest)
		if err != nil {
			return err
		}
		if result.Trains == nil {
			result.Trains, result.Events, result.Warnings = one, found.Events,
				append(result.Warnings, found.Warnings...)
		}
		first, last := endSpikes(one)
		rate := spiketrain.Rate(one, e.span)
		add(&result.R, found.R, found.RSE)
		add(&result.P, found.P, found.PSE)
		add(&result.Ro, found.Ro, found.RoSE)
		add(&result.FirstSD, spread(first), math.NaN())
		add(&result.LastSD, spread(last), math.NaN())
		add(&result.Rate, rate.Value, rate.SE)
		if !e.Distances {
			continue
		}
		d, err := spiketrain.MeasureDistances(ctx, one, e.span, e.Threads)
		if err != nil {
			return err
		}
		add(&result.Distances.ISI, d.ISI.Value, d.ISI.SE)
		add(&result.Distances.Spike, d.Spike.Value, d.Spike.SE)
		add(&result.Distances.SpikeSync, d.SpikeSync.Value, d.SpikeSync.SE)
	}
	for measure, all := range samples {
		*measure = average(all, e.Repeat)
	}
	if result.Rate.Value == 0 {
		result.Warnings = append(result.Warnings, "no trial fires: strengthen the current, or check the spike level")
	}
	if e.Distances && e.Trials < 2 {
		result.Warnings = append(result.Warnings, "distances compare trials, and need two")
	}
	return nil
}

// endSpikes has the first and the last spike of each trial that fires.
func endSpikes(trains [][]float64) (first, last []float64) {
	for _, train := range trains {
		if len(train) > 0 {
			first, last = append(first, train[0]), append(last, train[len(train)-1])
		}
	}
	return first, last
}

// average takes the mean of the first few experiments, and its error from the scatter of all.
func average(all []spiketrain.Estimate, averaged int) spiketrain.Estimate {
	if len(all) == 1 {
		return all[0]
	}
	used := defined(all[:averaged])
	return spiketrain.Estimate{Value: stat.Mean(used, nil), SE: spread(defined(all)) / math.Sqrt(float64(len(used)))}
}

func defined(estimates []spiketrain.Estimate) (values []float64) {
	for _, e := range estimates {
		if !math.IsNaN(e.Value) {
			values = append(values, e.Value)
		}
	}
	return values
}

func spread(values []float64) float64 {
	if len(values) < 2 {
		return math.NaN()
	}
	return stat.StdDev(values, nil)
}
