package main

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/internal/suggest"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/response"
)

// A responder is what sta and prc share: a regularly firing neuron, from a model or from a table.
type responder struct {
	*request
	*response.Neuron
	kernelFile        string
	tableStep, period float64
	format            numfile.Format
}

func (p *responder) addTableFlags(flags *pflag.FlagSet) {
	flags.Var(numbersFileValue(&p.kernelFile), "kernel",
		"a table of times and values: the kernel of a spike response model")
	flags.Var(positiveValue(&p.tableStep, ""), "kernel-dt", "time between the values of a table that has no times")
	flags.Var(positiveValue(&p.period, ""), "period", "with a table, the period without noise; it sets the threshold")
	addFormatFlags(flags, &p.format.Delimiter, &p.format.Decimal, &p.format.Sheet)
}

// numbersFileValue refuses a file of a kind or size that cannot be read, before it is read whole for its checksum.
func numbersFileValue(path *string) *flagValue[string] {
	value := pathValue(path, "FILE")
	parsePath := value.parse
	value.parse = func(text string) (string, error) {
		path, err := parsePath(text)
		return path, invalid.First(err, numfile.Check(path))
	}
	return value
}

func addFormatFlags(flags *pflag.FlagSet, delimiter, decimal, sheet *string) {
	flags.StringVar(delimiter, "delimiter", "", "what parts the file's cells: `WORD` is comma, semicolon, tab, space or bar (default found from it)")
	flags.StringVar(decimal, "decimal", "", "the file's decimal mark: `WORD` is point or comma (default found from it)")
	flags.StringVar(sheet, "sheet", "", "`NAME` or number of a workbook's sheet (default the first with numbers)")
}

// supply gives a kernel from a file the other parameters of a spike response model.
func (p *responder) supply(r *request, name string) (m *model.Model, err error) {
	if p.kernelFile != "" && r.command.Flags().NArg() == 0 {
		name = model.SRMType1().Name
	}
	if m = kernelModel(name); m == nil {
		if m, err = loadModel(name); err != nil && strings.HasPrefix(name, "srm") && !strings.ContainsAny(name, `./\`) {
			return nil, suggest.Unknown("model", name, []string{model.SRMType1().Name, model.SRMType2().Name})
		} else if err != nil {
			return nil, err
		}
	}
	if p.kernelFile == "" {
		return m, nil
	} else if !response.IsSpikeResponseModel(m) {
		return nil, invalid.Errorf("--kernel is for a spike response model, and %s has a kernel of its own: leave one out", m.Name)
	}
	m.Parameters = slices.DeleteFunc(m.Parameters, func(p model.Parameter) bool { return !slices.Contains([]string{"I", "sigma", "threshold"}, p.Name) })
	return m, nil
}

func (p *responder) readTable(ctx context.Context, path string, names ...string) (*numfile.Series, error) {
	p.format.Step, p.format.StepAdvice = p.tableStep, "the ms between them as --kernel-dt"
	s, err := numfile.LoadSeries(ctx, path, p.format, names...)
	switch {
	case err != nil:
		return nil, err
	case s.Times == nil && p.tableStep == 0:
		return nil, invalid.Errorf("%s has no column of times: give --kernel-dt, the time between its values", path)
	case s.Times != nil && !s.Counted && p.tableStep != 0 && math.Abs(s.Step/p.tableStep-1) > 1e-3:
		return nil, invalid.Errorf("%s has times of its own, which --kernel-dt does not match: leave it out", path)
	case s.Times == nil:
		for i := range s.Values {
			s.Times = append(s.Times, float64(i)*p.tableStep)
		}
	}
	p.aside = append(p.aside, s.Warnings...)
	return s, nil
}

func (p *responder) load(ctx context.Context) (err error) {
	switch {
	case p.kernelFile != "":
		err = p.loadKernel(ctx)
	case p.period+p.tableStep > 0:
		err = invalid.Errorf("--period and --kernel-dt describe a table: give --kernel FILE too")
	default:
		p.Neuron, err = response.New(ctx, p.model)
	}
	if err == nil {
		p.warn(p.Warnings...)
	}
	return err
}

func (p *responder) loadKernel(ctx context.Context) error {
	s, err := p.readTable(ctx, p.kernelFile, "kernel", "kappa")
	if err != nil {
		return err
	}
	kernel, err := response.Tabulated(s.Times, s.Values)
	if err != nil {
		return err
	}
	if p.period > 0 {
		if slices.Contains(p.changed, "threshold") {
			return invalid.Errorf("--period sets the threshold, so that cannot be given too: leave one out")
		}
		if err := p.model.Set("threshold", p.value("I")*kernel.Area(p.period)); err != nil {
			return invalid.Errorf("--period %g cannot be had, since %w", p.period, err)
		}
	}
	if p.Neuron, err = response.FromKernel(kernel, p.value("I"), p.value("threshold")); err == nil && p.Period < p.period*(1-1e-6) {
		return invalid.Errorf("--period %g cannot be had: the voltage is already as high at %.6g", p.period, p.Period)
	}
	return err
}

// curveOf samples a function at even places from 0 to an end.
func curveOf(end float64, points int, f func(float64) float64) (x, y []float64) {
	for i := range points + 1 {
		at := end * (float64(i) / float64(points))
		x, y = append(x, at), append(y, f(at))
	}
	return x, y
}

func valuesAt(places []float64, f func(float64) float64) []float64 {
	values := make([]float64, len(places))
	for i, x := range places {
		values[i] = f(x)
	}
	return values
}

func (p *responder) atPhase(phase float64) float64 { return p.PhaseResponse(phase * p.Period) }

// theory draws a function of the lag or the phase, over a line at zero.
func theory(name string, end float64, f func(float64) float64) []figure.Series {
	x, y := curveOf(end, 1000, f)
	return []figure.Series{{X: []float64{0, end}, Y: []float64{0, 0}, Colour: figure.Grey, Width: 0.4}, {Name: name, X: x, Y: y, Colour: figure.Blue}}
}

func (r *request) lagAxis(end float64) figure.Axis {
	return figure.Axis{Label: withUnit("time before the spike", r.model.TimeUnit), Max: end}
}

// responsePanels are those of the kernel and of the phase response, with the estimate from an average if there is one.
func (r *request) responsePanels(period float64, kick string, v *response.Inverse) (kernel, phase figure.Panel) {
	unit := strings.TrimSpace(r.model.TimeUnit + " per unit " + kick)
	kernel = figure.Panel{X: r.lagAxis(period), Y: figure.Axis{Label: withUnit("kernel", unit)}}
	phase = figure.Panel{X: figure.Axis{Label: "phase", Max: 1}, Y: figure.Axis{Label: withUnit("advance", unit)}}
	if v != nil {
		kernel.Series = bandedCurve("kernel from the average", v.Lags, v.Kernel, v.KernelSE)
		phase.Series = bandedCurve("phase response from the average", v.Phases, v.Kernel, v.KernelSE)
	}
	return kernel, phase
}

type inverseResult struct {
	Period      number   `json:"period"`
	Sigma       number   `json:"sigma"`
	Lag         []number `json:"lag"`
	Phase       []number `json:"phase"`
	Kernel      []number `json:"kernel"`
	KernelSE    []number `json:"kernel_se"`
	KernelError number   `json:"kernel_error"`
	Theory      []number `json:"theory,omitempty"`
	Caveats     []string `json:"caveats,omitempty"`
}

func describeInverse(v *response.Inverse) *inverseResult {
	return &inverseResult{
		Period: number(v.Period), Sigma: number(math.Sqrt(v.Power)), Lag: output.Numbers(v.Lags), Phase: output.Numbers(v.Phases),
		Kernel: output.Numbers(v.Kernel), KernelSE: output.Numbers(v.KernelSE), KernelError: number(v.Error), Caveats: v.Caveats,
	}
}

// title names the table, whose kernel is not the model's.
func (p *responder) title(h header) string {
	if p.kernelFile != "" {
		h.Model = "kernel " + fileLabel(p.kernelFile)
	}
	return h.title()
}
