package main

import (
	"context"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/neuron"
)

type neuronResult struct {
	header
	Method      neuron.Method `json:"method"`
	Step        number        `json:"dt,omitempty"`
	Time        number        `json:"time"`
	Transient   number        `json:"transient"`
	Spikes      []number      `json:"spikes"`
	SpikesError number        `json:"spikes_error"`
	Period      number        `json:"period"`
	PeriodError number        `json:"period_error"`
	Rate        number        `json:"rate"`
	RateError   number        `json:"rate_error"`
	RateHz      *number       `json:"rate_hz,omitempty"`
	RateHzError *number       `json:"rate_hz_error,omitempty"`
	Final       numbers       `json:"final"`
	Converged   *bool         `json:"converged,omitempty"`
	Curve       *variedCurve  `json:"curve,omitempty"`
}

// A neuronRun is one run of the command.
type neuronRun struct {
	*request
	options neuron.Options
	current currentFile
	vary    variation

	course *neuron.Result
	result neuronResult
}

func (a *app) neuronCommand() *cobra.Command {
	c := &neuronRun{}
	cmd := a.newAnalysis(analysis{
		name: "neuron", summary: "Follow one neuron under a current: voltage, gates, spike times and the f-I curve",
		example: "--set I=7 --vary I=0:20:41 --out out", defaultModel: "hh",
		uses: map[string]string{"time": "500", "transient": "0", "dt": "", "tol": "1e-6", "init": ""},
		extend: func(r *request) error {
			if c.current.path == "" {
				return nil
			}
			quiet, _ := membrane.Quiet(r.model)
			return r.takeOver(quiet, nil, nil)
		},
		run: func(ctx context.Context, r *request) error {
			c.request = r
			if err := c.chooseOptions(ctx); err != nil {
				return err
			}
			if err := c.compute(ctx); err != nil {
				return err
			}
			return deliver(r, report[neuronResult]{result: c.result, text: c.list, tables: c.tables(), figure: c.figure})
		},
	})
	flags := cmd.Flags()
	flags.Lookup("tol").Usage = "target error of the adaptive method's spike times"
	flags.Lookup("dt").Usage = "step of the euler method (default 0.01 ms, or shorter if that is unstable)"
	flags.Lookup("init").Usage = "a saved state (default rest, or a file's initial values)"
	flags.Var(newValue(&c.options.Method, "NAME", "", func(text string) (neuron.Method, error) { return neuron.Method(strings.ToLower(text)), nil }),
		"method", "adaptive or euler (default adaptive, or euler for a model with noise)")
	flags.Var(newValue(&c.options.Start, "NAME=X,...", "", parseValues), "start", "values of variables at time zero")
	flags.Var(positiveValue(&c.options.Sample, ""), "sample", "time between recorded values (default 0.02 ms)")
	c.current.addFlags(cmd)
	c.vary.addFlags(cmd, "")
	return cmd
}

func parseValues(text string) (map[string]float64, error) {
	values := map[string]float64{}
	for part := range strings.SplitSeq(text, ",") {
		name, digits, _ := strings.Cut(part, "=")
		value, err := parseNumber(digits)
		if err != nil {
			return nil, invalid.Errorf("%.60q is not a value: write NAME=X, with a point for decimals", part)
		}
		values[strings.TrimSpace(name)] = value
	}
	return values, nil
}

func (c *neuronRun) chooseOptions(ctx context.Context) error {
	n, err := c.compileNeuron()
	if err != nil {
		return err
	}
	o := &c.options
	if o.Current, err = c.current.load(ctx, c.request, n); err != nil {
		return err
	}
	o.Time, o.Transient, o.Step, o.Tol, o.Seed, o.FromRest = c.time, c.transient, c.dt, c.tol, c.seed, c.model.Source == ""
	if c.start.State == nil {
		c.warnOfIdleFlags("on one neuron, unless it names a saved state", "init")
		return nil
	}
	saved := map[string]float64{}
	for _, name := range n.Names {
		value, ok := c.start.State.Variables[name]
		if !ok {
			return invalid.Errorf("the saved state has no value of %s: start from a state of this model", name)
		}
		saved[name] = value
	}
	maps.Copy(saved, o.Start)
	o.Start = saved
	return nil
}

func (c *neuronRun) compute(ctx context.Context) (err error) {
	o := c.options
	if o.Progress = c.progress.report; c.out == "" && c.plot == "" {
		o.Sample = o.Time
	}
	if c.course, err = neuron.Simulate(ctx, c.model, o); err != nil {
		return err
	}
	s := c.course
	c.warn(s.Warnings...)
	c.warnOfIdleFlags("on the "+string(s.Method)+" method: see --method", map[neuron.Method]string{neuron.Adaptive: "dt", neuron.Euler: "tol"}[s.Method])
	curve, err := c.traceCurve(ctx, c.vary, c.measure)
	if err != nil {
		return err
	}
	c.result = neuronResult{
		c.header(), s.Method, number(s.Step), number(c.time), number(c.transient), output.Numbers(s.Spikes), number(s.SpikesError),
		number(s.Period), number(s.PeriodError), number(s.Rate), number(s.RateError), c.hertz(s.Rate), c.hertz(s.RateError),
		withErrors(s.Names, s.Final, s.FinalError), nil, curve,
	}
	if s.Method == neuron.Adaptive {
		c.result.Converged = &s.Converged
	}
	if c.out == "" {
		return nil
	}
	final := model.State{Model: c.model.Name, Variables: map[string]float64{}}
	for i, name := range s.Names {
		final.Variables[name] = s.Final[i]
	}
	file, err := c.createInOut(stateFile)
	if err != nil {
		return err
	}
	return final.Write(file)
}

func (c *neuronRun) measure(ctx context.Context, p varyPoint) ([]measurement, error) {
	o := c.options
	o.Sample, o.Seed = o.Time, p.seed
	s, err := neuron.Simulate(ctx, p.model, o)
	if err != nil {
		return nil, err
	}
	if s.Method == neuron.Adaptive && !s.Converged {
		p.warn(s.Warnings...)
	}
	found := []measurement{
		{"rate", c.rateLabel("rate"), s.Rate, s.RateError, "_error"},
		{"period", withUnit("period", c.model.TimeUnit), s.Period, s.PeriodError, "_error"},
		{name: "spikes", value: float64(len(s.Spikes))},
	}
	if c.hertz(0) != nil {
		found = slices.Insert(found, 1, measurement{"rate_hz", "rate (Hz)", 1000 * s.Rate, 1000 * s.RateError, "_error"})
	}
	return found, nil
}

func (c *neuronRun) list(t *textTable) {
	s := c.course
	method := string(s.Method) + " steps"
	if s.Step > 0 {
		method += " of " + strconv.FormatFloat(s.Step, 'g', -1, 64)
	}
	t.line("%s\n%d spikes in a time of %g, by %s\n", c.result.title(), len(s.Spikes), c.time, method)
	t.row(withUnit("period", c.model.TimeUnit), withError(s.Period, s.PeriodError))
	if c.result.RateHz != nil {
		t.row("rate (Hz)", withError(1000*s.Rate, 1000*s.RateError))
	} else {
		t.row("rate", withError(s.Rate, s.RateError))
	}
	if n := len(s.Spikes); n > 0 {
		times := make([]string, min(n, 5))
		for i := range times {
			times[i] = digits(s.Spikes[i], max(min(s.SpikesError/s.Spikes[n-1], 1e-3), 1e-6)*s.Spikes[i])
		}
		t.row("first spikes", strings.Join(times, ", "))
		t.row("last spike", withError(s.Spikes[n-1], s.SpikesError))
	}
	if c.result.Curve != nil {
		t.line("")
		c.result.Curve.list(t)
	}
}

func (c *neuronRun) tables() []table {
	s := c.course
	names, columns := append([]string{"time"}, s.Names...), append([][]float64{s.Times}, s.Values...)
	if c.options.Current != nil {
		names, columns = append(names, "stimulus"), append(columns, s.Current)
	}
	tables := []table{columnTable("series", names, columns...), columnTable("spikes", []string{"time"}, s.Spikes)}
	if c.result.Curve != nil {
		tables = append(tables, c.result.Curve.table())
	}
	return tables
}

func (c *neuronRun) figure() *figure.Figure {
	s := c.course
	x := c.timeAxis(c.transient, c.transient+c.time)
	panels := []figure.Panel{{X: x, Y: figure.Axis{Label: c.voltageLabel(s.Names[s.Voltage])}, Series: []figure.Series{
		{X: s.Times, Y: s.Values[s.Voltage], Width: 0.7},
		{Name: "spike", X: s.Spikes, Y: slices.Repeat([]float64{s.Level}, len(s.Spikes)), Colour: figure.Vermilion, Stroke: figure.Unjoined, Marker: figure.Dot},
	}}}
	others := figure.Panel{X: x, Y: figure.Axis{Label: "gate"}}
	for i, name := range s.Names {
		if i == s.Voltage {
			continue
		}
		others.Series = append(others.Series, figure.Series{Name: name, X: s.Times, Y: s.Values[i], Colour: figure.Colour(len(others.Series)), Width: 0.7})
		if math.Max(slices.Max(s.Values[i])-1, -slices.Min(s.Values[i])) > 0.01 {
			others.Y.Label = "variable"
		}
	}
	if others.Series != nil {
		panels = append(panels, others)
	}
	if c.options.Current != nil {
		panels = append(panels, figure.Panel{X: x, Y: figure.Axis{Label: c.currentLabel("current")}, Series: []figure.Series{{X: s.Times, Y: s.Current, Width: 0.7}}})
	}
	if c.result.Curve != nil {
		panels = append(panels, c.result.Curve.panels(map[bool]string{false: "rate", true: "rate_hz"}[c.result.RateHz != nil])...)
	}
	return &figure.Figure{Title: c.result.title(), PanelWidth: 7, PanelHeight: 1.9, Panels: panels}
}
