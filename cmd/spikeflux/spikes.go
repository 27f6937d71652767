package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/textfile"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/response"
	"github.com/spikeflux/spikeflux/spiketrain"
)

// A spikesRun is one run of the command.
type spikesRun struct {
	*request
	reading                        spiketrain.ReadOptions
	from, bin, pairBin, fanoWindow float64
	period, stimulusStep, window   float64
	stimulusFile                   string
	pair                           []string
	nearest                        int
	distances                      bool

	*spiketrain.Recording
	span         spiketrain.Span
	reliability  spiketrain.Reliability
	average      *spiketrain.Average
	inverse      *response.Inverse
	stimulusUnit string
	noInverse    string // why there is none
	result       spikesResult
}

func (a *app) spikesCommand() *cobra.Command {
	s := &spikesRun{}
	cmd := a.newAnalysis(analysis{
		name: "spikes", summary: "Measure recorded or simulated spike trains",
		example:   "trials.csv --unit s --time 2000 --out out",
		takesFile: true, manyFiles: true, reads: spiketrain.Files, uses: map[string]string{"time": ""},
		supply: func(r *request, _ string) (*model.Model, error) { return recordedNeuron(), checkArguments(r) },
		run: func(ctx context.Context, r *request) error {
			s.request = r
			if err := spiketrain.CheckNearest(s.nearest); err != nil {
				return err
			}
			if err := s.read(ctx); err != nil {
				return err
			}
			if err := s.measure(ctx); err != nil {
				return err
			}
			rep := report[spikesResult]{result: s.result, text: s.list}
			if r.draws() {
				views, err := s.views(ctx)
				if err != nil {
					return err
				}
				rep.tables, rep.figure = views.tables(), views.figure
			}
			return deliver(r, rep)
		},
	})
	cmd.Long += "\nFILE is text, JSON, .xlsx, .npy or .npz; a folder of Kilosort, Phy, NEST or results; " +
		"or - for standard input."
	flags := cmd.Flags()
	flags.Lookup("set").Usage = "the neuron's threshold, reset, barrier and refractory as `NAME=X,...`, to check its CV against their bound"
	flags.Lookup("time").Usage = "length of the recording in ms (default from the first spike to the last)"
	flags.Var(newValue(&s.from, "MS", "", parseTime), "start", "analyse from this time on")
	flags.StringVar(&s.reading.Unit, "unit", "", "unit of the file's times: `s|ms|us` (default the header's, or ms)")
	flags.Var(positiveValue(&s.reading.SampleRate, ""), "sample-rate",
		"the times count samples or steps, so many in a second (default that of Phy's params.py)")
	flags.BoolVar(&s.reading.Intervals, "intervals", false, "the file holds the times between spikes")
	flags.StringVar((*string)(&s.reading.Layout), "layout", "", "`WORD` is rows or columns for a train in each, list for a spike a line, or blocks for trains parted by blank lines")
	flags.BoolVar(&s.reading.KeepBlank, "keep-blank", false, "take blank lines as trials with no spikes")
	flags.StringVar(&s.reading.TimeColumn, "time-column", "", "`NAME` or number of a list's column of times")
	flags.Var(newValue(&s.reading.LabelColumns, "NAME,...", "", parseNames), "label-column",
		"the columns that tell a list's trains apart, or none")
	flags.Var(newValue(&s.reading.Select, "NAME=LABEL", "", parseSelection), "select",
		"keep only these lines of a list, or clusters, as in group=good")
	flags.Var(countValue(&s.reading.Trains, ""), "trains", "number of trains, with the silent ones that a list cannot show")
	addFormatFlags(flags, &s.reading.Delimiter, &s.reading.Decimal, &s.reading.Sheet)
	flags.Var(positiveValue(&s.bin, ""), "bin", "width in ms of the bins of histograms (default chosen for each)")
	flags.Var(positiveValue(&s.pairBin, "5"), "correlation-bin", "width in ms of the bins of the pair correlation")
	flags.Var(positiveValue(&s.fanoWindow, "100"), "fano-window", "width in ms of the windows of window_fano")
	flags.Var(newValue(&s.pair, "LABEL,LABEL", "", parseNames), "pair", "the trains of the cross-correlogram (default the first two that fire)")
	flags.Var(countValue(&s.nearest, strconv.Itoa(spiketrain.DefaultNearest)), "nearest",
		"spikes over which the rate of an event is taken; fewer than ten trials need fewer")
	flags.BoolVar(&s.distances, "distances", false, "add the ISI-distance, SPIKE-distance and SPIKE-synchronisation")
	flags.Var(positiveValue(&s.period, ""), "period", "period in ms of a rhythm, for the vector strength")
	flags.Var(numbersFileValue(&s.stimulusFile), "stimulus", "samples of the stimulus, for the spike-triggered average")
	flags.Var(positiveValue(&s.stimulusStep, ""), "stimulus-dt", "ms between those samples (default from the file's times)")
	flags.Var(positiveValue(&s.window, "50"), "window", "longest lag of the average, in ms")
	return cmd
}

// checkArguments does for each file of the arguments what numbersFileValue does for that of a flag.
func checkArguments(r *request) (err error) {
	for _, argument := range r.arguments {
		for _, path := range spiketrain.Files(argument) {
			if err == nil && path != "-" {
				err = numfile.Check(path)
			}
		}
	}
	return err
}

// recordedNeuron has what the bound on the CV needs to know of a neuron.
func recordedNeuron() *model.Model {
	return &model.Model{Name: "recording", TimeUnit: "ms", Parameters: slices.DeleteFunc(model.OU().Parameters, func(p model.Parameter) bool {
		return !slices.Contains([]string{"threshold", "reset", "barrier", "refractory"}, p.Name)
	})}
}

func parseTime(text string) (float64, error) {
	return checkedNumber(func(name string, value float64) error { return invalid.UnlessBetween(name, value, -1e100, 1e100) })(text)
}

func parseNames(text string) (names []string, _ error) {
	for name := range strings.SplitSeq(text, ",") {
		names = append(names, textfile.Label([]byte(name)))
	}
	return names, nil
}

// parseSelection takes a label with no column as one more of the column before: unit=1,2,trial=3.
func parseSelection(text string) (map[string][]string, error) {
	selection, column := map[string][]string{}, ""
	for part := range strings.SplitSeq(text, ",") {
		if name, label, ok := strings.Cut(part, "="); ok {
			column, part = strings.TrimSpace(name), label
		}
		if column == "" {
			return nil, invalid.Errorf("%.60q is not a selection: write one such as population=E", text)
		}
		selection[column] = append(selection[column], strings.TrimSpace(part))
	}
	return selection, nil
}

func (s *spikesRun) given(flag string) bool { return s.command.Flags().Changed(flag) }

// read keeps its warnings out of the JSON, which is then the same however the file was saved.
func (s *spikesRun) read(ctx context.Context) (err error) {
	inSeconds := slices.DeleteFunc(slices.Clone(s.arguments), func(path string) bool { return !simulatedInSeconds(path) })
	if len(inSeconds) > 0 && s.reading.Unit == "" && s.reading.SampleRate == 0 {
		if len(inSeconds) < len(s.arguments) {
			return invalid.Errorf("%q is from a model in seconds, and the others may not be: give --unit, or read them apart", inSeconds[0])
		}
		s.reading.Unit = "s"
	}
	switch {
	case !slices.Contains(s.arguments, "-"):
		s.Recording, err = spiketrain.Load(ctx, s.arguments, s.reading)
	case len(s.arguments) == 1:
		s.Recording, err = spiketrain.Read(ctx, s.command.InOrStdin(), s.reading)
	default:
		err = invalid.Errorf("standard input, -, cannot be read beside other files: save it in one")
	}
	if err != nil {
		return err
	}
	if err := s.addSilentUnits(); err != nil {
		return err
	}
	if s.aside = s.Warnings; spiketrain.Count(s.Trains) == 0 {
		s.aside = append(s.aside, "the file holds no spikes")
	}
	s.doubtUnit()
	return s.chooseSpan()
}

// doubtUnit warns if times with no stated unit give a rate that few neurons keep up, or the file's name has one.
func (s *spikesRun) doubtUnit() {
	// In ms: 150 Hz on average, and a second between spikes whose times are all whole numbers.
	const shortInterval, longInterval = 1000.0 / 150, 1000
	if s.Unit > 0 {
		return
	}
	hasFraction := func(train []float64) bool {
		return slices.ContainsFunc(train, func(t float64) bool { return t != math.Trunc(t) })
	}
	stem, _, _ := strings.Cut(fileLabel(s.file), ".")
	switch mean := spiketrain.MeanInterval(s.Trains).Value; {
	case mean < shortInterval:
		s.aside = append(s.aside, fmt.Sprintf("no unit is named, and in ms the mean interval is only %.3g, "+
			"a rate of %.4g Hz: give --unit s if the times are in seconds, or --unit ms", mean, 1000/mean))
	case mean > longInterval && !slices.ContainsFunc(s.Trains, hasFraction):
		s.aside = append(s.aside, fmt.Sprintf("no unit is named, and the times are whole numbers %.4g apart "+
			"on average: give --sample-rate if they count samples, or --unit us or ms", mean))
	case len(numfile.Words(stem)) > 1 && numfile.UnitOf(stem) > 0 && numfile.UnitOf(stem) != 1:
		s.aside = append(s.aside, "the times were read as ms, though the file's name has another unit: give --unit")
	}
}

func (s *spikesRun) chooseSpan() error {
	extent := spiketrain.Extent(s.Trains)
	from := func(start float64) spiketrain.Span { return spiketrain.Span{From: start, To: start + s.time} }
	holds := func(span spiketrain.Span) bool { return span.From <= extent.From && extent.To <= span.To }
	switch {
	case s.given("start"):
		if s.span = from(s.from); s.time == 0 {
			s.span.To = max(extent.To, s.from)
		}
		all := spiketrain.Count(s.Trains)
		if s.Trains = spiketrain.Within(s.Trains, s.span); spiketrain.Count(s.Trains) < all {
			s.aside = append(s.aside, fmt.Sprintf("%d of %d spikes lie outside %g to %g ms, and were left out", all-spiketrain.Count(s.Trains), all, s.span.From, s.span.To))
		}
	case s.time == 0:
		s.span = extent
	case holds(from(0)):
		s.span = from(0)
	case extent.Duration() > s.time+1e-15*math.Abs(extent.To):
		return invalid.Errorf("the spikes run from %g to %g ms, longer than --time %g, which is in ms: lengthen it, check --unit, or give --start to analyse a part",
			extent.From, extent.To, s.time)
	default:
		if s.span = from(math.Floor(extent.From/s.time) * s.time); !holds(s.span) {
			s.span = spiketrain.Span{From: extent.From, To: max(extent.From+s.time, extent.To)}
		}
		s.aside = append(s.aside, fmt.Sprintf("spikes lie outside 0 to %g ms, so the recording was taken to start at %.12g ms: give --start if it did not", s.time, s.span.From))
	}
	return nil
}
