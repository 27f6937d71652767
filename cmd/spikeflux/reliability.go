package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/montecarlo/reliability"
	"github.com/spikeflux/spikeflux/spiketrain"
)

type reliabilityResult struct {
	header
	Seed      uint64           `json:"seed"`
	Trials    int              `json:"trials"`
	Repeat    int              `json:"repeat"`
	Time      number           `json:"time"`
	Transient number           `json:"transient"`
	Step      number           `json:"dt"`
	R         number           `json:"R"`
	RSE       number           `json:"R_se"`
	P         number           `json:"P"`
	PSE       number           `json:"P_se"`
	Ro        number           `json:"Ro"`
	RoSE      number           `json:"Ro_se"`
	FirstSD   number           `json:"first_spike_sd"`
	FirstSDSE number           `json:"first_spike_sd_se"`
	LastSD    number           `json:"last_spike_sd"`
	LastSDSE  number           `json:"last_spike_sd_se"`
	Rate      number           `json:"rate"`
	RateSE    number           `json:"rate_se"`
	RateHz    *number          `json:"rate_hz,omitempty"`
	RateHzSE  *number          `json:"rate_hz_se,omitempty"`
	Spikes    int              `json:"spikes"`
	Events    int              `json:"events"`
	Distances *distancesResult `json:"distances,omitempty"`
	Drift     []driftResult    `json:"drift"`
	Curve     *variedCurve     `json:"curve,omitempty"`
}

type driftResult struct {
	Spike    int    `json:"spike"`
	Gap      number `json:"gap"`
	GapError number `json:"gap_error"`
	Estimate number `json:"estimate"`
}

// A reliabilityRun is one run of the command.
type reliabilityRun struct {
	*request
	options reliability.Options
	current currentFile
	vary    variation

	found  *reliability.Result
	result reliabilityResult
}

func (a *app) reliabilityCommand() *cobra.Command {
	c := &reliabilityRun{}
	cmd := a.newAnalysis(analysis{
		name: "reliability", summary: "Repeat one current on a neuron, and measure how well its spike times agree",
		example: "--set tau=1 --vary sigma=0:9:10 --out out", defaultModel: "hh",
		uses:   map[string]string{"time": "900", "transient": "0", "dt": ""},
		extend: func(r *request) error { return r.takeOver(reliability.Setup(r.model)) },
		run: func(ctx context.Context, r *request) error {
			c.request = r
			if err := c.compute(ctx); err != nil {
				return err
			}
			return deliver(r, report[reliabilityResult]{result: c.result, text: c.list, tables: c.tables(), figure: c.figure})
		},
	})
	cmd.Long += "\nThe current has a mean mu, an SD sigma and a time constant tau, and each trial's leak an offset of SD leak_sd: --set takes them."
	flags := cmd.Flags()
	flags.Var(countValue(&c.options.Trials, "25"), "trials", "trials of one current")
	flags.Var(countValue(&c.options.Nearest, strconv.Itoa(spiketrain.DefaultNearest)), "nearest",
		"spikes over which the rate of an event is taken; fewer than ten trials need fewer")
	flags.BoolVar(&c.options.Distances, "distances", false,
		"add the ISI-distance, SPIKE-distance and SPIKE-synchronisation")
	flags.BoolVar(&c.options.Constant, "constant", false, "make the current a step to mu")
	c.current.addFlags(cmd)
	c.vary.addFlags(cmd, "")
	flags.Var(countValue(&c.options.Repeat, ""), "repeat", "experiments to average, each with its own seed (default 1, and 10 at each value of --vary)")
	return cmd
}

func (c *reliabilityRun) compute(ctx context.Context) error {
	n, err := c.compileNeuron()
	if err != nil {
		return err
	}
	o := &c.options
	if o.Current, err = c.current.load(ctx, c.request, n); err != nil {
		return err
	}
	o.Time, o.Transient, o.Step = c.time, c.transient, c.dt
	c.vary.repeat, o.Repeat = cmp.Or(o.Repeat, 10), max(o.Repeat, 1)

	whole := *o
	whole.Details, whole.Seed, whole.Threads, whole.Progress = true, c.seed, c.threads, c.progress.report
	// The standard errors need the scatter between experiments, which is measured wherever that is quick.
	const scatterRepeats, quickWork = 10, 1e6
	if o.Repeat < scatterRepeats && float64(o.Trials)*max((c.time+c.transient)/n.Millisecond, 500) <= quickWork {
		whole.Extra = scatterRepeats - o.Repeat
	} else if o.Repeat == 1 {
		c.warn("the standard errors of one experiment of this size hold for its current alone: --repeat N draws others")
	}
	if c.found, err = reliability.Run(ctx, c.model, whole); err != nil {
		return err
	}
	curve, err := c.traceCurve(ctx, c.vary, c.measure)
	if err != nil {
		return err
	}
	s := c.found
	c.warn(s.Warnings...)
	c.result = reliabilityResult{
		c.header(), c.seed, o.Trials, o.Repeat, number(c.time), number(c.transient), number(s.Step),
		number(s.R.Value), number(s.R.SE), number(s.P.Value), number(s.P.SE), number(s.Ro.Value), number(s.Ro.SE),
		number(s.FirstSD.Value), number(s.FirstSD.SE), number(s.LastSD.Value), number(s.LastSD.SE),
		number(s.Rate.Value), number(s.Rate.SE), c.hertz(s.Rate.Value), c.hertz(s.Rate.SE),
		spiketrain.Count(s.Trains), len(s.Events), nil, []driftResult{}, curve,
	}
	if d := s.Distances; d != nil {
		c.result.Distances = &distancesResult{
			number(d.ISI.Value), number(d.ISI.SE), number(d.Spike.Value), number(d.Spike.SE),
			number(d.SpikeSync.Value), number(d.SpikeSync.SE),
		}
	}
	for _, d := range s.Drift {
		c.result.Drift = append(c.result.Drift, driftResult{d.Spike, number(d.Gap), number(d.GapError), number(d.Estimate)})
	}
	return nil
}

func (c *reliabilityRun) measure(ctx context.Context, p varyPoint) ([]measurement, error) {
	o := c.options
	o.Repeat, o.Seed, o.Threads = 1, p.seed, p.threads
	s, err := reliability.Run(ctx, p.model, o)
	if err != nil {
		return nil, err
	}
	found := []measurement{
		sampledValue("R", "reliability", s.R.Value, s.R.SE),
		sampledValue("P", withUnit("precision, P", c.model.TimeUnit), s.P.Value, s.P.SE),
		sampledValue("Ro", "reliability", s.Ro.Value, s.Ro.SE),
		sampledValue("rate", c.rateLabel("rate"), s.Rate.Value, s.Rate.SE),
	}
	if d := s.Distances; d != nil {
		const label = "distance, synchrony"
		found = append(found, sampledValue("isi", label, d.ISI.Value, d.ISI.SE),
			sampledValue("spike", label, d.Spike.Value, d.Spike.SE),
			sampledValue("spike_sync", label, d.SpikeSync.Value, d.SpikeSync.SE))
	}
	return found, nil
}

func (c *reliabilityRun) list(t *textTable) {
	s, unit := c.found, c.model.TimeUnit
	t.line("%s\n%d trials of time %g in steps of %g, seed %d: %d spikes, %d events",
		c.result.title(), c.options.Trials, c.time, s.Step, c.seed, c.result.Spikes, c.result.Events)
	if c.options.Repeat > 1 {
		t.line("means over %d such experiments", c.options.Repeat)
	}
	t.line("")
	t.row("R, share of spikes in events", withError(s.R.Value, s.R.SE))
	t.row(withUnit("P, spread of an event", unit), withError(s.P.Value, s.P.SE))
	t.row("Ro, spikes of a trial in an event", withError(s.Ro.Value, s.Ro.SE))
	if d := s.Distances; d != nil {
		t.row("ISI-distance", withError(d.ISI.Value, d.ISI.SE))
		t.row("SPIKE-distance", withError(d.Spike.Value, d.Spike.SE))
		t.row("SPIKE-synchronisation", withError(d.SpikeSync.Value, d.SpikeSync.SE))
	}
	t.row(withUnit("SD of the first spike", unit), withError(s.FirstSD.Value, s.FirstSD.SE))
	t.row(withUnit("SD of the last spike", unit), withError(s.LastSD.Value, s.LastSD.SE))
	if len(s.Drift) > 1 {
		d := s.Drift[min(len(s.Drift), 10)-1]
		t.row(withUnit(fmt.Sprintf("drift by spike %d under a constant current", d.Spike), unit),
			withError(d.Gap, d.GapError)+", estimated as "+digits(d.Estimate, d.GapError))
	}
	if c.result.Curve != nil {
		t.line("")
		c.result.Curve.list(t)
	}
}

func (c *reliabilityRun) tables() []table {
	s, trace := c.found, c.found.Trace
	tables := []table{
		trialTable("spikes", "trial", s.Trains),
		columnTable("series", []string{"time", "current", "voltage", "target"}, trace.Times, trace.Current, trace.Voltages[0], trace.Target),
		{"events", []string{"from", "to", "spikes", "mean", "sd"}, func(t *output.CSV) {
			for _, e := range s.Events {
				t.Number(e.From, e.To).Int(e.Spikes).Number(e.Mean, e.SD).End()
			}
		}},
		{"trials", []string{"trial", "offset", "spikes"}, func(t *output.CSV) {
			for i, train := range s.Trains {
				t.Int(i).Number(s.Offsets[i]).Int(len(train)).End()
			}
		}},
		{"drift", []string{"spike", "gap", "gap_error", "estimate"}, func(t *output.CSV) {
			for _, d := range s.Drift {
				t.Int(d.Spike).Number(d.Gap, d.GapError, d.Estimate).End()
			}
		}},
	}
	if c.result.Curve != nil {
		tables = append(tables, c.result.Curve.table())
	}
	return tables
}

func (c *reliabilityRun) figure() *figure.Figure {
	s, trace := c.found, c.found.Trace
	x := c.timeAxis(s.Span.From, s.Span.To)
	if n := len(trace.Times); n > 1 && trace.Times[n-1] < s.Span.To-0.01*c.time {
		x.Max = trace.Times[n-1]
	}
	voltages := figure.Panel{X: x, Y: figure.Axis{Label: c.voltageLabel(trace.Name)}}
	for _, v := range trace.Voltages {
		voltages.Series = append(voltages.Series, figure.Series{X: trace.Times, Y: v, Width: 0.25})
	}
	panels := []figure.Panel{
		voltages,
		{X: x, Y: figure.Axis{Label: c.currentLabel("current")}, Series: []figure.Series{{X: trace.Times, Y: trace.Current, Colour: figure.Blue, Width: 0.7}}},
		c.eventPanel(x), c.targetPanel(x),
	}
	if len(s.Drift) > 1 {
		panels = append(panels, c.driftPanel())
	}
	if c.result.Curve != nil {
		panels = append(panels, c.result.Curve.panels("R", "P", "Ro", "isi", "spike", "spike_sync")...)
	}
	return &figure.Figure{Title: c.result.title(), PanelWidth: 7.5, PanelHeight: 1.7, Panels: panels}
}

func (c *reliabilityRun) eventPanel(x figure.Axis) figure.Panel {
	panel := trialRaster(x, "trial", c.found.Trains)
	bands := figure.Series{Colour: figure.Tint(figure.Vermilion, 0.3), Stroke: figure.Filled}
	marks := figure.Series{Name: "event", Colour: figure.Vermilion, Stroke: figure.Unjoined, Marker: figure.Dot}
	top := panel.Y.Max * 1.06
	panel.Y.Max *= 1.14
	for _, e := range c.found.Events {
		if e.From < x.Max {
			bands.X, bands.Y = append(bands.X, e.From, e.To, e.To, e.From, math.NaN()), append(bands.Y, -1, -1, top, top, math.NaN())
			marks.X, marks.Y = append(marks.X, e.Mean), append(marks.Y, top)
		}
	}
	panel.Series = slices.Insert(panel.Series, 0, bands, marks)
	return panel
}

// targetPanel shows the first few spikes, where V can be seen to chase V*.
func (c *reliabilityRun) targetPanel(x figure.Axis) figure.Panel {
	trace := c.found.Trace
	if first := c.found.Trains[0]; len(first) > 5 {
		x.Max = min(x.Max, (first[4]+first[5])/2)
	}
	y := figure.Axis{Label: c.voltageLabel(trace.Name + " of trial 0")}
	if v := trace.Voltages[0]; len(v) > 0 { // V* is unbounded where the conductances cancel
		lo, hi := slices.Min(v), slices.Max(v)
		y.Min, y.Max = lo-(hi-lo)/8, hi+(hi-lo)/8
	}
	return figure.Panel{X: x, Y: y, Series: []figure.Series{
		{Name: trace.Name, X: trace.Times, Y: trace.Voltages[0], Width: 0.8},
		{Name: trace.Name + "*", X: trace.Times, Y: trace.Target, Colour: figure.Vermilion, Width: 0.8},
	}}
}

func (c *reliabilityRun) driftPanel() figure.Panel {
	gap := figure.Series{Name: "offsets of ±leak_sd", Colour: figure.Vermilion, Stroke: figure.Unjoined, Marker: figure.Dot}
	estimate := figure.Series{Name: "first-order estimate", Colour: figure.Blue, Width: 0.8}
	for _, d := range c.found.Drift {
		gap.X, gap.Y, estimate.Y = append(gap.X, float64(d.Spike)), append(gap.Y, d.Gap), append(estimate.Y, d.Estimate)
	}
	estimate.X = gap.X
	return figure.Panel{
		X: figure.Axis{Label: "spike, under the constant current mu"}, Y: figure.Axis{Label: withUnit("drift", c.model.TimeUnit)},
		Series: []figure.Series{estimate, gap},
	}
}
