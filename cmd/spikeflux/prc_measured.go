package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/response"
)

// printedRounding is the share of a cycle by which its printed end, such as 6.2832 or 6.3, may be off.
const printedRounding = 0.003

func (p *prcRun) loadMeasured(ctx context.Context) error {
	s, err := p.readTable(ctx, p.measuredFile, "z")
	if err != nil {
		return err
	}
	if err := p.phasesToTimes(s); err != nil {
		return err
	}
	if last := s.Times[len(s.Times)-1]; p.period > 0 && last > p.period*(1+1e-6) {
		return invalid.Errorf("the table runs to %g, past --period %g", last, p.period)
	} else if last < p.period*(1-1e-6) {
		s.Times, s.Values = append(s.Times, p.period), append(s.Values, s.Values[0])
	}
	p.advancesToMilliseconds(s)
	p.Neuron, err = response.FromPhaseResponse(s.Times, s.Values)
	return err
}

func headingHas(name string, words ...string) bool {
	return slices.ContainsFunc(numfile.Words(name), func(word string) bool { return slices.Contains(words, word) })
}

// cycleIn is the length of a whole cycle in the unit of phase that a name has, or 0 if it has none.
func cycleIn(name string) float64 {
	has := func(words ...string) bool { return headingHas(name, words...) }
	switch {
	case has("rad", "rads", "radian", "radians"):
		return 2 * math.Pi
	case has("deg", "degs", "degree", "degrees") || strings.Contains(name, "°"):
		return 360
	case has("percent", "pct") || strings.Contains(name, "%"):
		return 100
	case has("cycle", "cycles", "periods", "fraction"):
		return 1
	}
	return 0
}

// phasesToTimes takes a first column with no unit for phases if it ends by 1, and there is a period.
func (p *prcRun) phasesToTimes(s *numfile.Series) error {
	cycle, last := cycleIn(s.TimeName), s.Times[len(s.Times)-1]
	switch {
	case s.Unit > 0:
		return nil
	case cycle > 0 && p.period == 0:
		return invalid.Errorf("%.40q holds phases: give the length of a cycle in ms as --period", s.TimeName)
	case cycle > 0 && last > cycle*(1+printedRounding):
		return invalid.Errorf("%.40q runs to %g, past a whole cycle: check its unit", s.TimeName, last)
	case cycle > 0:
		cycle = max(cycle, last)
	case numfile.NamesPhase(s.TimeName) && last > 1+1e-6:
		return invalid.Errorf(`%.40q runs to %g, past 1: `+
			`name its unit, as in "phase (rad)", "phase (deg)" or "phase (ms)"`,
			s.TimeName, last)
	case last > 1+1e-6:
		return nil
	case p.period == 0:
		p.warn(`the table ends at or before 1 ms: give --period if it has phases in place of times, ` +
			`or head them "time (s)" if they are seconds`)
		return nil
	default:
		cycle = 1
		if numfile.NamesTime(s.TimeName) {
			p.aside = append(p.aside, fmt.Sprintf("%.40q ends by 1, and was read as phases: "+
				"name its unit if it holds times", s.TimeName))
		}
	}
	s.Times = valuesAt(s.Times, func(phase float64) float64 { return phase / cycle * p.period })
	return nil
}

// advancesToMilliseconds converts values such as "z (s/mV)" or advance_rad to ms for each mV, or each unit of the kick.
func (p *prcRun) advancesToMilliseconds(s *numfile.Series) {
	unit := numfile.Bracketed(s.Name)
	if unit == "" || unit == "t" || numfile.NamesPhase(unit) {
		unit = s.Name
	}
	advance, kick, _ := strings.Cut(strings.NewReplacer("_per_", "/", " per ", "/", "Per", "/").Replace(unit), "/")
	if unit == s.Name && numfile.UnitOf(kick) > 0 { // as in advance/s
		advance, kick = kick, ""
	}
	factor := numfile.UnitOf(strings.TrimSpace(advance))
	if cycle := cycleIn(advance); factor == 0 && cycle > 0 {
		factor = s.Times[len(s.Times)-1] / cycle
	}
	if factor == 0 && unit != s.Name {
		p.warn(fmt.Sprintf("%.40q is not a known unit of time or phase, so the advances were read as ms", unit))
		factor = 1
	} else if factor == 0 {
		factor = p.unnamedUnit(s)
	}
	if headingHas(s.Name, "delay", "delays", "retardation", "lengthening") && !headingHas(s.Name, "advance", "advances") {
		p.warn(fmt.Sprintf(`%.40q holds delays, so its sign was changed: head it "advance" if a positive value `+
			"is an earlier spike", s.Name))
		factor = -factor
	}
	if perVolt := numfile.ParseQuantity(kick).To(numfile.ParseQuantity("mV")); perVolt > 0 {
		factor /= perVolt
	} else if kick != "" {
		p.warn(fmt.Sprintf("the advances are for each %.20s of a kick, which is not a voltage, and so are the results",
			strings.TrimSpace(kick)))
	}
	floats.Scale(factor, s.Values)
}

// unnamedUnit is the ms in a unit of values whose heading names none. A change of phase is in that of the phases.
func (p *prcRun) unnamedUnit(s *numfile.Series) float64 {
	const advice = `name the unit, as in "advance (ms)", "advance (cycles)" or "delay (rad)"`
	switch {
	case headingHas(s.Name, "phase", "phi", "dphi", "dphase", "theta", "dtheta", "φ", "δφ", "dφ", "θ", "δθ", "dθ") &&
		!headingHas(s.Name, "z", "time"):
		cycle, period := 1.0, s.Times[len(s.Times)-1]
		if ofPhases := cycleIn(s.TimeName); ofPhases > 0 {
			cycle = ofPhases
		}
		p.warn(fmt.Sprintf("%.40q names no unit, and was read as a phase, of which %.4g is a cycle of %g ms: %s",
			s.Name, cycle, period, advice))
		return period / cycle
	case s.Name != "" && numfile.NamesPhase(s.TimeName) && !headingHas(s.Name, "z", "time"):
		p.warn(fmt.Sprintf("%.40q names no unit, and was read as ms: %s", s.Name, advice))
	}
	return 1
}
