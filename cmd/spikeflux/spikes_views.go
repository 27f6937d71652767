package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/internal/textfile"
	"github.com/spikeflux/spikeflux/spiketrain"
)

// spikeViews are what only the tables and the figure show.
type spikeViews struct {
	*spikesRun
	intervals, psth, auto, cross spiketrain.Histogram
	crossed                      []int
}

// roundWidth is the next of 1, 2, 5, 10 and so on, or 1 if there is nothing to go by.
func roundWidth(least float64) float64 {
	if !(least > 1e-200) {
		return 1
	}
	power := math.Pow10(int(math.Floor(math.Log10(least))))
	for _, digit := range []float64{1, 2, 5} {
		if digit*power >= least {
			return digit * power
		}
	}
	return 10 * power
}

func (s *spikesRun) views(ctx context.Context) (*spikeViews, error) {
	const mostBins = 100_000
	v := &spikeViews{spikesRun: s}
	if err := v.choosePair(); err != nil {
		return nil, err
	}
	// Intervals are shown to 5 standard deviations above their mean, and lags to 5 intervals.
	mean, spread := cmp.Or(zeroIfNaN(float64(s.result.ISI)), s.span.Duration(), 1), zeroIfNaN(float64(s.result.CV))
	longest, farthest := mean*(1.2+5*spread), min(5*mean, s.span.Duration())
	bars := min(max(2*math.Sqrt(float64(s.result.Spikes)), 20), 150)
	if s.bin > 0 && longest > mostBins*s.bin || s.bin > 0 && farthest > mostBins*s.bin {
		return nil, invalid.Errorf("--bin %g gives more than the limit of %d bins: widen it", s.bin, mostBins)
	}
	width := cmp.Or(s.bin, roundWidth(longest/bars))
	var errs [5]error
	v.intervals, errs[0] = spiketrain.IntervalHistogram(s.Trains, spiketrain.Bins{Width: width, N: int(longest/width) + 1})
	if width = roundWidth(s.span.Duration() / (3 * bars)); s.bin > 0 && s.span.Duration() <= mostBins*s.bin {
		width = s.bin
	} else if s.bin > 0 {
		s.aside = append(s.aside, fmt.Sprintf("the PSTH has bins of %g ms, since --bin would give more than %d", width, mostBins))
	}
	var bins, lags spiketrain.Bins
	if bins, errs[1] = s.span.Bins(width); errs[1] == nil {
		v.psth, errs[1] = spiketrain.PSTH(s.Trains, bins)
	}
	if lags, errs[2] = spiketrain.Lags(cmp.Or(s.bin, roundWidth(farthest/min(bars, 80))), farthest); errs[2] == nil {
		v.auto, errs[3] = spiketrain.Autocorrelogram(ctx, s.Trains, lags)
		if v.crossed != nil {
			v.cross, errs[4] = spiketrain.Crosscorrelogram(ctx, s.Trains[v.crossed[0]], s.Trains[v.crossed[1]], lags)
		}
	}
	return v, invalid.First(errs[:]...)
}

func zeroIfNaN(value float64) float64 {
	if math.IsNaN(value) {
		return 0
	}
	return value
}

func (v *spikeViews) choosePair() error {
	for _, label := range v.pair {
		at := slices.Index(v.Labels, label)
		if at < 0 || len(v.pair) != 2 {
			return invalid.Errorf("--pair: give two of the trains' labels, which begin with %.40q", v.Labels[:min(len(v.Labels), 5)])
		}
		v.crossed = append(v.crossed, at)
	}
	for i := 0; i < len(v.Trains) && len(v.crossed) < 2; i++ {
		if len(v.Trains[i]) > 0 {
			v.crossed = append(v.crossed, i)
		}
	}
	if len(v.crossed) < 2 {
		v.crossed = nil
	}
	return nil
}

// scaledDensity is in Hz for a scale of 1000.
func scaledDensity(h spiketrain.Histogram, scale float64) []float64 {
	density := h.Density()
	for i := range density {
		density[i] *= scale
	}
	return density
}

func (v *spikeViews) tables() []table {
	binned := func(name, place, height string, h spiketrain.Histogram, scale float64) table {
		return table{name, []string{place, "count", height}, func(c *output.CSV) {
			heights := scaledDensity(h, scale)
			for i, centre := range h.Centres() {
				if count := h.Counts[i]; count == math.Trunc(count) {
					c.Number(centre).Int(int(count)).Number(heights[i]).End()
				} else { // a lag on an edge counts half
					c.Number(centre, count, heights[i]).End()
				}
			}
		}}
	}
	tables := []table{
		{"trains", []string{"train", "spikes", "rate_hz", "isi", "cv", "cv2", "lv"}, func(c *output.CSV) {
			for i, label := range v.Labels {
				one := v.Trains[i : i+1]
				rate := math.NaN()
				if v.result.Time > 0 {
					rate = 1000 * float64(len(one[0])) / float64(v.result.Time)
				}
				c.Text(label).Int(len(one[0])).Number(rate, spiketrain.MeanInterval(one).Value)
				c.Number(spiketrain.CV(one).Value, spiketrain.CV2(one).Value, spiketrain.LV(one).Value).End()
			}
		}},
		{"events", []string{"from", "to", "spikes", "mean", "sd"}, func(c *output.CSV) {
			for _, e := range v.reliability.Events {
				c.Number(e.From, e.To).Int(e.Spikes).Number(e.Mean, e.SD).End()
			}
		}},
		binned("intervals", "interval", "density", v.intervals, 1),
		binned("psth", "time", "rate_hz", v.psth, 1000),
		binned("autocorrelogram", "lag", "rate_hz", v.auto, 1000),
	}
	if v.crossed != nil {
		tables = append(tables, binned("crosscorrelogram", "lag", "rate_hz", v.cross, 1000))
	}
	if a := v.average; a != nil {
		tables = append(tables, columnTable("sta", []string{"lag", "sta", "sta_se"}, a.Lags, a.Values, a.SE))
	}
	if i := v.inverse; i != nil {
		tables = append(tables, columnTable("inverse", []string{"lag", "phase", "kernel", "kernel_se"}, i.Lags, i.Phases, i.Kernel, i.KernelSE))
	}
	return tables
}

// columnTable takes columns of the same length.
func columnTable(name string, names []string, columns ...[]float64) table {
	return table{name, names, func(c *output.CSV) {
		for i := range columns[0] {
			for _, column := range columns {
				c.Number(column[i])
			}
			c.End()
		}
	}}
}

func (v *spikeViews) figure() *figure.Figure {
	bars := func(x, y, name string, h spiketrain.Histogram, scale float64) figure.Panel {
		edges, heights := h.Edges(), scaledDensity(h, scale)
		top := zeroIfNaN(slices.Max(append(heights, 0)))
		return figure.Panel{
			X: figure.Axis{Label: x, Min: edges[0], Max: edges[h.N]}, Y: figure.Axis{Label: y, Max: cmp.Or(1.05*top, 1)},
			Series: []figure.Series{figure.Bars(name, edges, heights, figure.Blue)},
		}
	}
	panels := []figure.Panel{
		v.raster(),
		bars("interval (ms)", "density (per ms)", "intervals", v.intervals, 1),
		bars("time (ms)", "rate (Hz)", fmt.Sprintf("PSTH in bins of %g ms", v.psth.Width), v.psth, 1000),
		bars("lag (ms)", "rate (Hz)", "autocorrelogram", v.auto, 1000),
	}
	if v.crossed != nil {
		name := fmt.Sprintf("cross-correlogram: %.16s after %.16s", v.Labels[v.crossed[1]], v.Labels[v.crossed[0]])
		panels = append(panels, bars("lag (ms)", "rate (Hz)", name, v.cross, 1000))
	}
	if a := v.average; a != nil {
		panels = append(panels, figure.Panel{
			X: v.lagAxis(a.Lags[len(a.Lags)-1]), Y: figure.Axis{Label: withUnit("stimulus", v.stimulusUnit)},
			Series: bandedCurve("spike-triggered average", a.Lags, a.Values, a.SE),
		})
	}
	if v.inverse != nil {
		kernel, phase := v.responsePanels(v.inverse.Period, "input", v.inverse)
		panels = append(panels, kernel, phase)
	}
	name := fileLabel(v.file)
	if len(v.arguments) > 1 {
		name += fmt.Sprintf(" and %d more", len(v.arguments)-1)
	}
	return &figure.Figure{
		Title: name + ": " + v.summary(), Columns: 2, PanelWidth: 4.6, PanelHeight: 2.5, Panels: panels,
	}
}

func fileLabel(path string) string {
	return fmt.Sprintf("%.60s", textfile.Label([]byte(filepath.Base(path))))
}

// bandedCurve draws a measured curve over a band of two standard errors.
func bandedCurve(name string, x, y, standardError []float64) []figure.Series {
	low, high := make([]float64, len(y)), make([]float64, len(y))
	for i := range y {
		low[i], high[i] = y[i]-2*standardError[i], y[i]+2*standardError[i]
	}
	return []figure.Series{
		figure.Band("±2 standard errors", x, low, high, figure.Tint(figure.Vermilion, 0.25)),
		{Name: name, X: x, Y: y, Colour: figure.Vermilion, Width: 1},
	}
}

// raster shows the first trains, for as long as their spikes can be told apart.
func (v *spikeViews) raster() figure.Panel {
	const mostInATrain = 150
	trains, span := v.Trains[:min(len(v.Trains), shownUnits)], v.span
	if share := mostInATrain * float64(len(trains)) / float64(spiketrain.Count(trains)); share < 1 {
		span.From = spiketrain.Extent(trains).From
		span.To = span.From + share*(span.To-span.From)
	}
	p := figure.Panel{X: v.timeAxis(span.From, span.To), Y: figure.Axis{Label: "train", Min: 0.3, Max: float64(max(len(trains), 1)) + 0.7}}
	if len(trains) < len(v.Trains) {
		p.Y.Label = fmt.Sprintf("train (first %d)", len(trains))
	}
	events := figure.Series{Name: "events", Colour: figure.Tint(figure.Orange, 0.5), Stroke: figure.Filled}
	for _, e := range v.reliability.Events {
		if e.To >= span.From && e.From <= span.To && len(events.X) < shownSpikes {
			events.X = append(events.X, e.From, e.To, e.To, e.From, math.NaN())
			events.Y = append(events.Y, p.Y.Min, p.Y.Min, p.Y.Max, p.Y.Max, math.NaN())
		}
	}
	if events.X != nil {
		p.Series = append(p.Series, events)
	}
	strokes := figure.Series{Width: 0.5}
	for i, train := range spiketrain.Within(trains, span) {
		y := float64(i + 1)
		for _, t := range train[:min(len(train), 10*mostInATrain)] {
			strokes.X, strokes.Y = append(strokes.X, t, t, math.NaN()), append(strokes.Y, y-0.4, y+0.4, math.NaN())
		}
		if len(trains) <= 12 {
			p.Y.Ticks = append(p.Y.Ticks, figure.Tick{Value: y, Text: fmt.Sprintf("%.16s", v.Labels[i])})
		}
	}
	p.Series = append(p.Series, strokes)
	return p
}
