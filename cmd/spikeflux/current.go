package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/membrane"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/neuron"
)

// shortestSample is the ms between samples at 500 kHz. Times that are closer, and name no unit, may well be seconds.
const shortestSample = 0.002

// A currentFile is the flags that give a neuron a recorded current.
type currentFile struct {
	path        string
	step, scale float64
	linear      bool
	format      numfile.Format
}

func (c *currentFile) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(numbersFileValue(&c.path), "current",
		"the current, in place of I: columns of time in ms and value, or values alone")
	flags.Var(positiveValue(&c.step, ""), "current-dt", "ms between the values of a file that has no times")
	flags.BoolVar(&c.linear, "interpolate", false, "join the file's samples by straight lines (default each holds until the next)")
	flags.Var(newValue(&c.scale, "X", "", parseTime), "current-scale",
		"multiply the file's values, to bring them to the model's unit")
	addFormatFlags(flags, &c.format.Delimiter, &c.format.Decimal, &c.format.Sheet)
}

// load returns nil if no file is named. Unless --time was given, it sets the time so that the run ends with the file.
func (c *currentFile) load(ctx context.Context, r *request, n *membrane.Neuron) (*neuron.Current, error) {
	if c.path == "" {
		r.warnOfIdleFlags("without --current", "current-dt", "current-scale", "interpolate", "delimiter", "decimal",
			"sheet")
		return nil, nil
	}
	c.format.Step, c.format.StepAdvice = c.step, "the ms between them as --current-dt"
	s, err := numfile.LoadSeries(ctx, c.path, c.format, "current", "stimulus", "I")
	if err != nil {
		return nil, err
	}
	r.warn(s.Warnings...)
	c.convert(r, s)
	switch {
	case s.Counted:
	case s.Times != nil:
		if s.Unit == 0 && s.Step > 0 && s.Step < shortestSample {
			r.warn(fmt.Sprintf("the times of %s name no unit, and were read as ms, only %.3g apart: "+
				"head them \"time (s)\" if they are seconds", c.path, s.Step))
		}
		r.warnOfIdleFlags("on a file with times", "current-dt")
	case numfile.NamesTime(s.Name):
		return nil, invalid.Errorf("%s has times but no values: add a column of the current", c.path)
	case c.step == 0:
		return nil, invalid.Errorf("%s has values but no times: give the time between them with --current-dt MS", c.path)
	default:
		for i := range s.Values {
			s.Times = append(s.Times, float64(i)*c.step)
		}
	}
	if n.Millisecond != 1 && s.Unit == 0 {
		r.warn("the times of the current are read as ms unless their column names a unit, though the model's are in " + r.model.TimeUnit)
	}
	floats.Scale(n.Millisecond, s.Times)
	last := len(s.Times) - 1
	end := s.Times[last]
	if !c.linear {
		end += cmp.Or(s.Times[last]-s.Times[max(last-1, 0)], c.step*n.Millisecond)
	}
	if s.Times[0] > 0 {
		r.warn(fmt.Sprintf("the current is zero until its first sample, at %g", s.Times[0]))
	}
	if !r.command.Flags().Changed("time") && end > r.transient {
		r.time, _ = strconv.ParseFloat(fmt.Sprintf("%.12g", end-r.transient), 64) // 35, and not 35.00000000000001
	} else if r.transient+r.time > end*(1+1e-9) {
		r.warn(fmt.Sprintf("the current's samples end at %.6g, and it keeps its last value from there on", end))
	}
	return &neuron.Current{Times: s.Times, Values: s.Values, Linear: c.linear}, nil
}

// convert brings the values to the unit of the model's current, or says that it cannot.
func (c *currentFile) convert(r *request, s *numfile.Series) {
	if r.command.Flags().Changed("current-scale") {
		floats.Scale(c.scale, s.Values)
		return
	}
	var ours numfile.Quantity
	if p := membrane.Find(r.model, membrane.Applied); p != nil {
		ours = numfile.ParseQuantity(p.Unit)
	}
	const advice = "give --current-scale, the factor that converts them"
	switch theirs := numfile.QuantityOf(s.Name); {
	case theirs.Text == "":
	case theirs.To(ours) > 0:
		floats.Scale(theirs.To(ours), s.Values)
	case ours.Text == "":
		r.warn(fmt.Sprintf("the current is in %.40s, but the model names no unit for I, "+
			"so its numbers were used as they are: %s, or 1",
			theirs.Text, advice))
	case theirs.Base == "A" && ours.Base == "A/m²":
		const areaPower = -9 // 1000 μm² in m²
		r.warn(fmt.Sprintf("the current is in %s, which is not the model's unit, %s, "+
			"and its numbers were used as they are: %s; it is %g for a membrane of 1000 μm²",
			theirs.Text, ours.Text, advice, math.Pow10(theirs.Power-areaPower-ours.Power)))
	default:
		r.warn(fmt.Sprintf("the current is in %.40s, which is not the model's unit, %.40s, "+
			"and its numbers were used as they are: %s",
			theirs.Text, ours.Text, advice))
	}
}
