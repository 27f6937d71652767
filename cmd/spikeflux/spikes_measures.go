package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/response"
	"github.com/spikeflux/spikeflux/spiketrain"
)

type spikesResult struct {
	header
	Trains        int              `json:"trains"`
	Spikes        int              `json:"spikes"`
	Start         number           `json:"start"`
	Time          number           `json:"time"`
	Rate          number           `json:"rate"`
	RateSE        number           `json:"rate_se"`
	RateHz        number           `json:"rate_hz"`
	RateHzSE      number           `json:"rate_hz_se"`
	ISI           number           `json:"isi"`
	ISISE         number           `json:"isi_se"`
	CV            number           `json:"cv"`
	CVSE          number           `json:"cv_se"`
	CV2           number           `json:"cv2"`
	CV2SE         number           `json:"cv2_se"`
	LV            number           `json:"lv"`
	LVSE          number           `json:"lv_se"`
	Fano          number           `json:"fano"`
	FanoSE        number           `json:"fano_se"`
	WindowFano    number           `json:"window_fano"`
	WindowFanoSE  number           `json:"window_fano_se"`
	Correlation   number           `json:"correlation"`
	CorrelationSE number           `json:"correlation_se"`
	Events        int              `json:"events"`
	R             number           `json:"R"`
	RSE           number           `json:"R_se"`
	P             number           `json:"P"`
	PSE           number           `json:"P_se"`
	Ro            number           `json:"Ro"`
	RoSE          number           `json:"Ro_se"`
	Distances     *distancesResult `json:"distances,omitempty"`
	Locking       *lockingResult   `json:"locking,omitempty"`
	Bound         *boundCheck      `json:"bound,omitempty"`
	STA           *averageResult   `json:"sta,omitempty"`
	Inverse       *inverseResult   `json:"inverse,omitempty"`
}

type distancesResult struct {
	ISI         number `json:"isi"`
	ISISE       number `json:"isi_se"`
	Spike       number `json:"spike"`
	SpikeSE     number `json:"spike_se"`
	SpikeSync   number `json:"spike_sync"`
	SpikeSyncSE number `json:"spike_sync_se"`
}

type lockingResult struct {
	Strength   number `json:"vector_strength"`
	StrengthSE number `json:"vector_strength_se"`
	Phase      number `json:"phase"`
}

// A boundCheck has null for its verdicts if the CV is undefined.
type boundCheck struct {
	Alpha           number `json:"alpha"`
	Published       number `json:"published"`
	Supremum        number `json:"supremum"`
	Within          *bool  `json:"within"`
	WithinPublished *bool  `json:"within_published"`
}

type averageResult struct {
	Lag     []number `json:"lag"`
	Value   []number `json:"value"`
	ValueSE []number `json:"value_se"`
	Used    int      `json:"used"`
	PeakLag number   `json:"peak_lag"`
	Peak    number   `json:"peak"`
	Unit    string   `json:"unit,omitempty"`
}

func valueAndError(e spiketrain.Estimate) (value, standardError number) {
	return number(e.Value), number(e.SE)
}

func (s *spikesRun) measure(ctx context.Context) (err error) {
	r, trains := &s.result, s.Trains
	r.Trains, r.Spikes, r.Start, r.Time = len(trains), spiketrain.Count(trains), number(s.span.From), number(cmp.Or(s.time, s.span.Duration()))
	r.Rate, r.RateSE = valueAndError(spiketrain.Rate(trains, s.span))
	r.RateHz, r.RateHzSE = 1000*r.Rate, 1000*r.RateSE
	r.ISI, r.ISISE = valueAndError(spiketrain.MeanInterval(trains))
	r.CV, r.CVSE = valueAndError(spiketrain.CV(trains))
	r.CV2, r.CV2SE = valueAndError(spiketrain.CV2(trains))
	r.LV, r.LVSE = valueAndError(spiketrain.LV(trains))
	r.Fano, r.FanoSE = valueAndError(spiketrain.Fano(spiketrain.Counts(trains)))
	if err := invalid.First(s.measureEvents(), s.measureDistances(ctx)); err != nil {
		return err
	}
	if s.period > 0 {
		strength, phase := spiketrain.VectorStrength(trains, s.period)
		r.Locking = &lockingResult{number(strength.Value), number(strength.SE), number(phase)}
	}
	if err := invalid.First(s.measureInBins(), s.checkBound(), s.averageStimulus(ctx)); err != nil {
		return err
	}
	r.header = s.header()
	return nil
}

func (s *spikesRun) measureEvents() (err error) {
	r := &s.result
	if s.reliability, err = spiketrain.FindEventsNearest(s.Trains, float64(r.Time), s.nearest); err != nil {
		return err
	}
	found := s.reliability
	r.Events, r.R, r.P, r.Ro = len(found.Events), number(found.R), number(found.P), number(found.Ro)
	r.RSE, r.PSE, r.RoSE = number(found.RSE), number(found.PSE), number(found.RoSE)
	s.warn(found.Warnings...)
	return nil
}

func (s *spikesRun) measureDistances(ctx context.Context) error {
	if !s.distances {
		return nil
	}
	found, err := spiketrain.MeasureDistances(ctx, s.Trains, s.span, s.threads)
	if err != nil {
		return err
	}
	if len(s.Trains) < 2 {
		s.warn("--distances compares trains, and needs two")
	}
	d := &distancesResult{}
	d.ISI, d.ISISE = valueAndError(found.ISI)
	d.Spike, d.SpikeSE = valueAndError(found.Spike)
	d.SpikeSync, d.SpikeSyncSE = valueAndError(found.SpikeSync)
	s.result.Distances = d
	return nil
}

// measureInBins lets a measure go if the default width gives too many bins, since the others still stand.
func (s *spikesRun) measureInBins() error {
	excuse := func(flag string, err error) error {
		if err == nil {
			return nil
		} else if s.given(flag) {
			return invalid.Errorf("--%s: %w", flag, err)
		}
		s.warn("the recording is too long for the default --" + flag + ": widen it, or check --unit")
		return nil
	}
	fano, fanoErr := spiketrain.WindowFano(s.Trains, s.span, s.fanoWindow)
	s.result.WindowFano, s.result.WindowFanoSE = valueAndError(fano)
	correlation, err := spiketrain.PairCorrelation(s.Trains, s.span, s.pairBin)
	if len(s.Trains) < 2 {
		err = nil
	}
	s.result.Correlation, s.result.CorrelationSE = valueAndError(correlation)
	return invalid.First(excuse("fano-window", fanoErr), excuse("correlation-bin", err))
}

func (s *spikesRun) checkBound() error {
	if len(s.changed) == 0 {
		s.model.Parameters = nil
		return nil
	}
	for _, name := range []string{"threshold", "reset", "barrier"} {
		if !slices.Contains(s.changed, name) {
			s.warn(fmt.Sprintf("%s was not set, so the bound on the CV takes it as %g mV", name, s.value(name)))
		}
	}
	alpha, err := firstpassage.Alpha(s.value("threshold"), s.value("reset"), s.value("barrier"))
	if err != nil {
		return err
	}
	bound, err := firstpassage.CVBoundAt(alpha)
	if err != nil {
		return err
	}
	// A dead time lengthens the mean interval, and leaves the spread as it is.
	live, mean := 1.0, float64(s.result.ISI)
	if dead := s.value("refractory"); dead > 0 && dead >= mean {
		return invalid.Errorf("refractory is %g, but the mean interval is only %g ms", dead, mean)
	} else if mean > 0 {
		live = 1 - dead/mean
	}
	b := &boundCheck{Alpha: number(alpha), Published: number(live * bound.Published), Supremum: number(live * bound.Supremum)}
	if cv := s.result.CV; cv >= 0 {
		b.Within, b.WithinPublished = new(cv <= b.Supremum), new(cv <= b.Published)
	}
	s.result.Bound = b
	return nil
}

func (s *spikesRun) averageStimulus(ctx context.Context) error {
	if s.stimulusFile == "" {
		if s.given("stimulus-dt") || s.given("window") {
			return invalid.Errorf("--stimulus-dt and --window describe a stimulus: give --stimulus FILE too")
		}
		return nil
	}
	stimulus, err := s.readStimulus(ctx)
	if err != nil {
		return err
	}
	if !s.given("window") {
		s.window = min(s.window, stimulus.Step*float64(len(stimulus.Values))/2)
	}
	a, err := spiketrain.TriggeredAverage(ctx, s.Trains, stimulus, s.window)
	if err != nil {
		return err
	}
	if 2*a.Used < s.result.Spikes {
		s.warn(fmt.Sprintf("only %d of %d spikes have a whole window within the stimulus, which runs from %g to %g ms: check --unit and --stimulus-dt",
			a.Used, s.result.Spikes, stimulus.Start, stimulus.Start+stimulus.Step*float64(len(stimulus.Values))))
	}
	r := &averageResult{
		output.Numbers(a.Lags), output.Numbers(a.Values), output.Numbers(a.SE),
		a.Used, number(math.NaN()), number(slices.Max(a.Values)), s.stimulusUnit,
	}
	if a.Used > 0 {
		r.PeakLag = r.Lag[slices.Index(r.Value, r.Peak)]
	}
	s.average, s.result.STA = &a, r
	if s.inverse, err = response.Infer(ctx, s.Trains, stimulus); errors.Is(err, invalid.Err) {
		s.noInverse = err.Error() // the average still stands
		return nil
	} else if err == nil {
		s.result.Inverse = describeInverse(s.inverse)
	}
	return err
}

func (s *spikesRun) readStimulus(ctx context.Context) (stimulus spiketrain.Stimulus, err error) {
	// The two files need not share a dialect, so the flags are for this one only if it is unclear without them.
	format := numfile.Format{Step: s.stimulusStep, StepAdvice: "the ms between them as --stimulus-dt"}
	series, err := numfile.LoadSeries(ctx, s.stimulusFile, format, "stimulus", "current", "I")
	format.Delimiter, format.Decimal = s.reading.Delimiter, s.reading.Decimal
	if (err != nil || series.Warnings != nil) && format.Delimiter+format.Decimal != "" {
		series, err = numfile.LoadSeries(ctx, s.stimulusFile, format, "stimulus", "current", "I")
	}
	if err != nil {
		return stimulus, err
	}
	s.aside = append(s.aside, series.Warnings...)
	s.stimulusUnit = numfile.QuantityOf(series.Name).Text
	stimulus = spiketrain.Stimulus{Step: cmp.Or(s.stimulusStep, series.Step), Values: series.Values}
	if series.Counted { // perhaps every second one
		stimulus.Step = series.Step
	}
	switch {
	case series.Times == nil && s.stimulusStep == 0:
		return stimulus, invalid.Errorf("%s has no column of times: give --stimulus-dt, the ms between its samples", s.stimulusFile)
	case series.Times == nil:
		return stimulus, nil
	case series.Step == 0:
		return stimulus, invalid.Errorf("the times of %s are not evenly spaced: resample it", s.stimulusFile)
	case math.Abs(stimulus.Step/series.Step-1) > 1e-3:
		s.aside = append(s.aside, fmt.Sprintf("the times of %s rise by %g, and were scaled to --stimulus-dt %g", s.stimulusFile, series.Step, stimulus.Step))
	case s.stimulusStep == 0 && series.Unit == 0 && (s.Unit > 0 && s.Unit != 1 || series.Step < shortestSample):
		s.aside = append(s.aside, fmt.Sprintf("the samples of %s were taken as %g ms apart: give --stimulus-dt if they are not", s.stimulusFile, stimulus.Step))
	}
	stimulus.Start = series.Times[0] * (stimulus.Step / series.Step)
	return stimulus, nil
}

func (s *spikesRun) list(t *textTable) {
	r := s.result
	row := func(name string, value, standardError number) {
		t.row(name, withError(float64(value), float64(standardError)))
	}
	t.line("%s", s.summary())
	if !s.given("time") && r.Spikes > 1 {
		t.line("The rate, events and distances depend on the length of the recording, which --time sets.")
	}
	t.line("")
	row("rate (Hz)", r.RateHz, r.RateHzSE)
	row("mean interval (ms)", r.ISI, r.ISISE)
	row("CV", r.CV, r.CVSE)
	row("CV2", r.CV2, r.CV2SE)
	row("LV", r.LV, r.LVSE)
	row("Fano factor over trains", r.Fano, r.FanoSE)
	row(fmt.Sprintf("Fano factor in %g ms", s.fanoWindow), r.WindowFano, r.WindowFanoSE)
	row(fmt.Sprintf("pair correlation in %g ms", s.pairBin), r.Correlation, r.CorrelationSE)
	t.row("events", fmt.Sprint(r.Events))
	row("reliability R", r.R, r.RSE)
	row("precision P (ms)", r.P, r.PSE)
	row("spikes a trial and event, Ro", r.Ro, r.RoSE)
	if d := r.Distances; d != nil {
		row("ISI-distance", d.ISI, d.ISISE)
		row("SPIKE-distance", d.Spike, d.SpikeSE)
		row("SPIKE-synchronisation", d.SpikeSync, d.SpikeSyncSE)
	}
	if l := r.Locking; l != nil {
		row(fmt.Sprintf("vector strength at %g ms", s.period), l.Strength, l.StrengthSE)
	}
	if a := r.STA; a != nil && a.Used > 0 {
		t.line("\nThe average of the stimulus before %d spikes peaks at %s, at a lag of %.7g ms.",
			a.Used, strings.TrimSpace(fmt.Sprintf("%.7g %s", a.Peak, a.Unit)), a.PeakLag)
	}
	switch v := s.inverse; {
	case s.noInverse != "":
		t.line("It gives no more, since %s.", s.noInverse)
	case v != nil && v.Caveats != nil:
		t.line("The kernel and phase response that it gives are only a sketch: %s.", strings.Join(v.Caveats, "; "))
	case v != nil:
		t.line("The kernel and phase response that it gives are in the JSON, the tables and the figure.")
	}
	if b := r.Bound; b != nil {
		t.line("\nAn integrate-and-fire neuron with alpha = %.4g has a CV of at most %.4f, or %.4f if its mean input reaches threshold.", b.Alpha, b.Supremum, b.Published)
		switch {
		case b.Within == nil:
			t.line("There are too few intervals to compare.")
		case *b.WithinPublished:
			t.line("The measured CV is within both bounds.")
		case *b.Within:
			t.line("The measured CV is within the first bound only.")
		default:
			t.line("The measured CV is above the bound, by %.2g standard errors.", (r.CV-b.Supremum)/r.CVSE)
		}
	}
}

func (s *spikesRun) summary() string {
	trains := "trains"
	if len(s.Trains) == 1 {
		trains = "train"
	}
	return fmt.Sprintf("%d spikes in %d %s, from %.10g to %.10g ms", s.result.Spikes, len(s.Trains), trains, s.span.From, s.span.To)
}
