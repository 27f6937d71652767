package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
)

// scale shows how spikeflux's own cost varies.
func (b *bench) scale(ctx context.Context, chosen []workload) error {
	for _, part := range []func(context.Context) error{b.scaleSizes, b.scaleThreads} {
		if err := part(ctx); err != nil {
			return err
		}
		fmt.Println()
	}
	table := newTable("workload\tbest, s\tAVX2, s\tno vector code, s")
	for _, w := range slices.DeleteFunc(chosen, func(w workload) bool { return w.arguments == "" }) {
		var seconds [3]float64
		for i, level := range []string{"", "avx2", "none"} {
			var err error
			if _, seconds[i], err = b.runOurs(ctx, w, "SPIKEFLUX_SIMD="+level); err != nil {
				return err
			}
		}
		row(table, "%s\t%.3g\t%.3g\t%.3g", w.name, seconds[0], seconds[1], seconds[2])
	}
	return table.Flush()
}

// sizes are commands with a time, and the units or nodes times steps in it.
var sizes = []struct {
	arguments  string
	time, work float64
}{
	{"network --dt 0.01 --size 100", 10000, 2e8},
	{"network --dt 0.01 --size 1000", 500, 1e8},
	{"network --dt 0.01 --size 1000", 5000, 1e9},
	{"network --dt 0.01 --size 10000", 500, 1e9},
	{"network --dt 0.01 --size 100000", 50, 1e9},
	{"network --dt 0.01 --size 1000000", 10, 2e9},
	{"network --dt 0.01 --size 10000000", 2, 4e9},
	{"resonance --set Ggap=0.001 --size 100", 10000, 1e8},
	{"resonance --set Ggap=0.001 --size 1000", 1000, 1e8},
	{"resonance --set Ggap=0.001 --size 10000", 100, 1e8},
	// The steps are short enough to be explicit on every grid. The check on a finer grid is counted in the cost.
	{"density --dt 2e-7 --sample 2e-5 --grid 80", 0.02, 1.6e7},
	{"density --dt 2e-7 --sample 2e-5 --grid 800", 0.002, 1.6e7},
	{"density --dt 2e-7 --sample 2e-5 --grid 8000", 0.0002, 1.6e7},
}

// scaleSizes leaves out the start, by taking off a run a tenth as long.
func (b *bench) scaleSizes(ctx context.Context) error {
	costs := make([][]float64, len(sizes))
	for range b.rounds { // outermost, so that a slow minute does not fall on one size
		for i, size := range sizes {
			var spent [2]cost
			for k, time := range []float64{size.time, size.time / 10} {
				var err error
				if _, spent[k], err = b.spikeflux(ctx, fmt.Sprint(size.arguments, " --time ", time), 1); err != nil {
					return err
				}
			}
			costs[i] = append(costs[i], 1e9*(spent[0].cpu-spent[1].cpu)/(0.9*size.work))
		}
	}
	table := newTable("command\tns for a unit or node, and a step")
	for i, size := range sizes {
		row(table, "%s --time %g\t%s", size.arguments, size.time, spread(costs[i]))
	}
	return table.Flush()
}

func (b *bench) scaleThreads(ctx context.Context) error {
	table := newTable("command\tone thread, s by the clock\tspeed on two\twith one core free\twith none free")
	for _, work := range []struct {
		arguments string
		repeats   int // short runs vary more
	}{
		{"network --size 50000 --time 50 --dt 0.01", 2},
		{"resonance --size 1 --trials 10000 --time 200", 2},
		{"diagram", 2},
		{"network --size 4000 --time 200 --dt 0.01", 5},
		{"network --size 4000 --time 20 --dt 0.01", 15},
		{"resonance --size 1 --trials 64 --time 200", 15},
	} {
		var seconds, gains [3]float64
		for i, busy := range []int{0, runtime.NumCPU() - 1, runtime.NumCPU()} {
			var err error
			if seconds[i], gains[i], err = b.gainOnTwo(ctx, work.arguments, work.repeats*b.rounds, busy); err != nil {
				return err
			}
		}
		row(table, "%s\t%.3g\t%.2f\t%.2f\t%.2f", work.arguments, seconds[0], gains[0], gains[1], gains[2])
	}
	return table.Flush()
}

// gainOnTwo keeps some cores busy meanwhile. It returns the medians of the time on one thread, and of the speed on two.
func (b *bench) gainOnTwo(ctx context.Context, arguments string, pairs, busy int) (seconds, gain float64, err error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(busy + 1)) // so that the clock is read without a wait
	var done atomic.Bool
	defer done.Store(true)
	for range busy {
		go func() {
			for !done.Load() { //nolint:revive // spinning is the load
			}
		}()
	}
	var single, gains []float64
	for range pairs {
		var spent [2]cost
		for i := range spent {
			if _, spent[i], err = b.spikeflux(ctx, arguments, i+1); err != nil {
				return 0, 0, err
			}
		}
		single, gains = append(single, spent[0].wall), append(gains, spent[0].wall/spent[1].wall)
	}
	return median(single), median(gains), nil
}
