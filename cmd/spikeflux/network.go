package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/montecarlo"
)

type networkResult struct {
	header
	Size        int                             `json:"size"`
	Seed        uint64                          `json:"seed"`
	Time        number                          `json:"time"`
	Transient   number                          `json:"transient"`
	Step        number                          `json:"dt"`
	Populations output.Named[networkPopulation] `json:"populations"`
	Mean        numbers                         `json:"mean"`
	Final       numbers                         `json:"final"`
}

type networkPopulation struct {
	Rate     number  `json:"rate"`
	RateSE   number  `json:"rate_se"`
	RateHz   *number `json:"rate_hz,omitempty"`
	RateHzSE *number `json:"rate_hz_se,omitempty"`
	CV       number  `json:"cv"`
	CVSE     number  `json:"cv_se"`
	Spikes   int64   `json:"spikes"`
	Flux     number  `json:"flux"`
}

func (r *request) networkPopulations(n *montecarlo.Network) (all output.Named[networkPopulation]) {
	for _, p := range n.Populations {
		all.Add(p.Name, networkPopulation{
			number(p.Rate), number(p.RateSE), r.hertz(p.Rate), r.hertz(p.RateSE), number(p.CV), number(p.CVSE), p.Spikes, number(p.Flux),
		})
	}
	return all
}

func (a *app) networkCommand() *cobra.Command {
	var o montecarlo.Options
	cmd := a.newAnalysis(analysis{
		name: "network", summary: "Simulate a finite network: raster, field potential, rates and CV",
		example: "--size 2000 --transient 100 --out out", defaultModel: "rotators",
		uses: timeFlags("1000", "0", nil),
		run: func(ctx context.Context, r *request) error {
			o.Time, o.Transient, o.Start, o.Step = r.time, r.transient, r.start, r.dt
			o.Seed, o.Threads, o.Progress = r.seed, r.threads, r.progress.report
			spikes, err := newSpikeSink(r, o.Size)
			if err != nil {
				return err
			}
			if r.draws() {
				o.OnSpike = spikes.add
			}
			n, err := montecarlo.Simulate(ctx, r.model, o)
			if err != nil {
				return err
			}
			if spikes.table != nil && spikes.table.Flush() != nil {
				return spikes.failure()
			}
			r.warn(n.Warnings...)
			return deliver(r, networkReport(r, n, o.Size, spikes))
		},
	})
	cmd.Flags().Var(countValue(&o.Size, "1000"), "size", "units in each population")
	addSampleFlag(cmd, &o.Sample)
	return cmd
}

// The figure shows the last part of the time and the first units, which is as much as can be seen.
const (
	shownTime   = 500
	shownUnits  = 100
	shownSpikes = 100_000
)

// A spikeSink streams every spike to disk, and keeps only those that the raster shows.
type spikeSink struct {
	table  *output.CSV
	raster []figure.Series
	from   float64
	units  int
}

func newSpikeSink(r *request, size int) (*spikeSink, error) {
	s := &spikeSink{from: r.transient + max(0, r.time-shownTime), units: min(size, shownUnits)}
	for i, p := range r.model.Populations {
		s.raster = append(s.raster, figure.Series{Name: p.Name, Colour: figure.Colour(i), Stroke: figure.Unjoined, Marker: figure.Speck})
	}
	if r.out != "" {
		file, err := r.createInOut("spikes.csv")
		if err != nil {
			return nil, err
		}
		s.table = output.NewCSV(file, "time", "population", "unit")
	}
	return s, nil
}

func (s *spikeSink) add(spike montecarlo.Spike) error {
	dots := &s.raster[spike.Population]
	if spike.Unit < s.units && spike.Time >= s.from && len(dots.X) < shownSpikes {
		dots.X, dots.Y = append(dots.X, spike.Time), append(dots.Y, float64(spike.Population*s.units+spike.Unit))
	}
	if s.table != nil {
		if s.table.Number(spike.Time).Text(dots.Name).Int(spike.Unit).End(); s.table.Err() != nil {
			return s.failure()
		}
	}
	return nil
}

func (s *spikeSink) failure() error { return fmt.Errorf("writing spikes.csv: %w", s.table.Flush()) }

func networkReport(r *request, n *montecarlo.Network, size int, spikes *spikeSink) report[networkResult] {
	result := networkResult{
		header: r.header(), Size: size, Seed: r.seed, Time: number(r.time), Transient: number(r.transient),
		Step: number(n.Step), Populations: r.networkPopulations(n),
	}
	last := len(n.Times) - 1
	var courses []course
	for _, s := range n.Series {
		result.Mean.Add(s.Name, number(s.Mean))
		result.Mean.Add(s.Name+"_se", number(s.MeanSE))
		result.Final.Add(s.Name, number(s.Values[last]))
		isRate := slices.ContainsFunc(n.Populations, func(p montecarlo.Population) bool { return p.RateName == s.Name })
		courses = append(courses, course{s.Name, s.Values, isRate})
	}
	title := fmt.Sprintf("%s; %d units a population", result.title(), size)
	return report[networkResult]{
		result: result,
		text: func(t *textTable) {
			t.line("%s\ntime %g in steps of %g, seed %d\n", title, r.time, n.Step, r.seed)
			t.row("population", "rate", "CV", "spikes")
			for _, p := range n.Populations {
				t.row(p.Name, withError(p.Rate, p.RateSE), withError(p.CV, p.CVSE), strconv.FormatInt(p.Spikes, 10))
			}
			t.line("")
			for i, s := range n.Series {
				if !courses[i].isRate {
					t.row("mean of "+s.Name, withError(s.Mean, s.MeanSE))
				}
			}
		},
		tables: []table{courseTable(n.Times, courses), {
			"populations", []string{"population", "rate", "rate_se", "cv", "cv_se", "spikes"},
			func(c *output.CSV) {
				for _, p := range n.Populations {
					c.Text(p.Name).Number(p.Rate, p.RateSE, p.CV, p.CVSE).Int(int(p.Spikes)).End()
				}
			},
		}},
		figure: func() *figure.Figure {
			x := r.timeAxis(spikes.from, n.Times[last])
			y := figure.Axis{Label: fmt.Sprintf("unit (%d of each)", spikes.units), Min: -1, Max: float64(spikes.units * len(n.Populations))}
			panels := append([]figure.Panel{{X: x, Y: y, Series: spikes.raster}}, r.coursePanels(x, n.Times, courses)...)
			return &figure.Figure{Title: title, PanelWidth: 7, PanelHeight: 2, Panels: panels}
		},
	}
}
