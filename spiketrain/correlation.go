package spiketrain

import (
	"context"
	"math"
	"slices"
)

// Lags returns bins with centres at 0, ±width, ±2 width and so on, out to the longest lag.
// In these bins a lag on an edge, as the ticks of a clock give, counts half to each side: the correlogram of b with a
// then mirrors that of a with b, and no bin holds more ticks than another.
func Lags(width, longest float64) (Bins, error) {
	side, err := Span{0, longest}.Bins(width)
	return Bins{-(float64(side.N) + 0.5) * width, width, 2*side.N + 1}, err
}

// Autocorrelogram counts the lags from each spike to the others of its own train.
// Its Density is the rate at a lag from a spike, which for a Poisson train is the mean rate
// times 1 - |lag|/duration.
func Autocorrelogram(ctx context.Context, trains [][]float64, lags Bins) (Histogram, error) {
	h, err := newHistogram(lags, Count(trains))
	for i := 0; err == nil && i < len(trains); i++ {
		err = h.addLags(ctx, trains[i], trains[i])
	}
	if zero := h.index(0); err == nil && zero >= 0 && zero < h.N {
		h.Counts[zero] -= float64(h.Per)
	}
	return h, err
}

// Crosscorrelogram counts the lags from each spike of a to those of b, which are positive if b fires later.
// Its Density is the rate of b at a lag from a spike of a.
func Crosscorrelogram(ctx context.Context, a, b []float64, lags Bins) (Histogram, error) {
	h, err := newHistogram(lags, len(a))
	if err != nil {
		return h, err
	}
	return h, h.addLags(ctx, a, b)
}

// lagSlots numbers the edges of bins and their insides in turn: edge i is slot 2i, and bin i is slot 2i+1.
type lagSlots struct {
	Bins
	// edgeWidth is the part of a bin that counts as its edge. It is 0 unless the bins are those of Lags.
	edgeWidth float64
}

func newLagSlots(bins Bins) lagSlots {
	if bins.N%2 == 1 && bins.From == -(float64(bins.N/2)+0.5)*bins.Width {
		return lagSlots{bins, 2 * edgeSlack}
	}
	return lagSlots{Bins: bins}
}

// slot is negative before the first edge, and above 2N after the last.
func (s lagSlots) slot(lag float64) int {
	at := min((lag-s.From)/s.Width+edgeSlack, float64(s.N)+0.5)
	if at < 0 {
		return -1
	}
	bin := int(at)
	if at-float64(bin) < s.edgeWidth {
		return 2 * bin
	}
	return 2*bin + 1
}

func (h Histogram) addToSlot(slot int, count float64) {
	bin := slot / 2
	if slot%2 == 1 {
		h.Counts[bin] += count
		return
	}
	if bin > 0 {
		h.Counts[bin-1] += count / 2
	}
	if bin < h.N {
		h.Counts[bin] += count / 2
	}
}

func (h Histogram) addLags(ctx context.Context, a, b []float64) error {
	const crowd = 16 // so many lags in one bin are counted by a search, which bounds the work on bursts
	slots := newLagSlots(h.Bins)
	for i, t := range a {
		if i%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		for len(b) > 0 && slots.slot(b[0]-t) < 0 {
			b = b[1:]
		}
		for j, before := 0, -1; j < len(b); {
			at, count := slots.slot(b[j]-t), 1
			if at > 2*h.N {
				break
			}
			if at == before && j+crowd < len(b) && slots.slot(b[j+crowd]-t) == at {
				count = firstWhere(b[j:], func(other float64) bool { return slots.slot(other-t) > at })
			}
			h.addToSlot(at, float64(count))
			j, before = j+count, at
		}
	}
	return nil
}

// PairCorrelation is Pearson's correlation of two trains cut into bins that hold 1 if they have a spike
// and 0 if not, averaged over all pairs. It leaves out trains that are the same in every bin.
// The work grows with the number of spikes, not of pairs. The error comes from the course in time.
func PairCorrelation(trains [][]float64, span Span, width float64) (Estimate, error) {
	bins, err := span.Bins(width)
	if err != nil {
		return undefined(), err
	}
	// With each train standardised to z, the sum over pairs in one bin is (Σz)² - Σz².
	var varying []binaryTrain
	var silent moments
	for _, train := range trains {
		if b, ok := newBinaryTrain(train, bins); ok {
			varying = append(varying, b)
			silent = silent.plus(b.silent)
		}
	}
	if len(varying) < 2 {
		return undefined(), nil
	}
	m := float64(len(varying))
	products, squares := newSeries(bins.N), newSeries(bins.N)
	parts := len(products.sums)
	changes := make([]moments, bins.N/parts+1)
	var touched []int
	for part := range parts {
		from, to := part*bins.N/parts, (part+1)*bins.N/parts
		touched = touched[:0]
		for i := range varying {
			b := &varying[i]
			for ; len(b.fired) > 0 && int(b.fired[0]) < to; b.fired = b.fired[1:] {
				at := int(b.fired[0]) - from
				if changes[at].sum == 0 {
					touched = append(touched, at)
				}
				changes[at] = changes[at].plus(b.change)
			}
		}
		take := func(z moments, times int) {
			products.sums[part] += float64(times) * (z.sum*z.sum - z.squares) / (m * (m - 1))
			squares.sums[part] += float64(times) * z.squares / m
		}
		take(silent, to-from-len(touched))
		for _, at := range touched {
			take(silent.plus(changes[at]), 1)
			changes[at] = moments{}
		}
		products.sizes[part] = float64(to - from)
	}
	correlation := products.mean().Value
	for part, square := range squares.sums {
		products.sums[part] -= correlation * square // the variances are estimates too
	}
	return Estimate{min(max(correlation, -1), 1), products.mean().SE}, nil
}

type moments struct{ sum, squares float64 }

func (m moments) plus(other moments) moments {
	return moments{m.sum + other.sum, m.squares + other.squares}
}

// A binaryTrain has its standardised value in a silent bin, and what a spike adds to that.
type binaryTrain struct {
	fired          []int32
	silent, change moments
}

func newBinaryTrain(train []float64, bins Bins) (b binaryTrain, varies bool) {
	b.fired = make([]int32, 0, len(train))
	for _, t := range train {
		if at := bins.index(t); at >= 0 && at < bins.N {
			b.fired = append(b.fired, int32(at))
		}
	}
	b.fired = slices.Compact(b.fired)
	p := float64(len(b.fired)) / float64(bins.N)
	spread := math.Sqrt(p * (1 - p))
	b.silent, b.change = moments{-p / spread, p / (1 - p)}, moments{1 / spread, (1 - 2*p) / (p * (1 - p))}
	return b, spread > 0
}
