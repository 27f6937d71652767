package spiketrain

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
)

// A clock turns a file's numbers into ms. They count samples at a rate in Hz, or else are in a unit of so many ms.
// The zero clock stands for no statement, and takes them as ms.
type clock struct{ unit, rate float64 }

func (c clock) milliseconds(t float64) float64 {
	if c.rate > 0 {
		return t * 1000 / c.rate
	}
	return numfile.InMilliseconds(t, cmp.Or(c.unit, 1))
}

// length is that of the unit in ms, or 0 if none was stated.
func (c clock) length() float64 {
	if c.rate > 0 {
		return 1000 / c.rate
	}
	return c.unit
}

func (o ReadOptions) clock() clock { return clock{numfile.Milliseconds(o.Unit), o.SampleRate} }

func (o ReadOptions) clockFlag() string {
	if o.SampleRate > 0 {
		return "--sample-rate"
	}
	return "--unit " + o.Unit
}

func hasUnit(name string) bool { return numfile.UnitOf(name) > 0 }

func statesUnit(name string) bool { return numfile.UnitOf(name) > 0 || numfile.CountsTicks(name) }

// clockOf takes the unit from the flags, a name, the titles and comments, or a sample rate in the file, in that order.
func (r *reader) clockOf(name string) (clock, error) {
	source := "the header"
	if note, isProse := r.UnitNote(); !statesUnit(name) && note != "" {
		if name = note; isProse {
			source = "a title or comment"
		}
	}
	given, stated, ticks := r.options.clock(), clock{unit: numfile.UnitOf(name)}, numfile.CountsTicks(name)
	switch {
	case given != clock{}:
		if stated.unit > 0 && stated != given || ticks && given.rate == 0 {
			r.warnOnce("%s was used, though %s says %.40q", r.options.clockFlag(), source, name)
		}
		return given, nil
	case stated.unit > 0:
		if source != "the header" && stated.unit != 1 {
			r.warnOnce("the unit of the times was taken from %.60q: give --unit to confirm it", name)
		}
		return stated, nil
	case r.SampleRate > 0 && (ticks || r.allWhole()):
		if !ticks {
			r.warnOnce("the times were read as samples at the file's rate of %g Hz: "+
				"give --sample-rate to confirm, or --unit", r.SampleRate)
		}
		return clock{rate: r.SampleRate}, invalid.UnlessBetween("the file's sample rate",
			r.SampleRate, minRate, maxRate)
	case ticks && hasWord(name, "step timestep"):
		return clock{}, invalid.Errorf("%.40q counts steps, and the file does not say their resolution: "+
			"give the steps in a second as --sample-rate, which is 10000 for a resolution of 0.1 ms", name)
	case ticks:
		return clock{}, invalid.Errorf("%.40q counts samples, and the file does not say how many make a second: "+
			"give --sample-rate HZ", name)
	}
	if unknown := numfile.UnknownUnit(name); unknown != "" {
		r.warnOnce("%.40q is not a known unit, so the times were read as ms: give --unit or --sample-rate", unknown)
	} else if r.SampleRate > 0 {
		r.warnOnce("the file has a sample rate, but its times are not whole and were read as ms: " +
			"give --unit or --sample-rate")
	}
	return clock{}, nil
}

func (r *reader) allWhole() bool {
	return !slices.ContainsFunc(r.out.Trains, func(train []float64) bool {
		return slices.ContainsFunc(train, func(t float64) bool { return !isWhole(t) })
	})
}

// clocks has one for all trains, or one for each if their names give units. Those without take the first that is given.
func (r *reader) clocks() ([]clock, error) {
	states := func(name string) bool { return numfile.UnitOf(name) > 0 || numfile.NamesTicks(name) }
	names := slices.Compact(slices.Clone(r.trainNames))
	first := slices.IndexFunc(names, states)
	if first < 0 {
		c, err := r.clockOf(r.timeName)
		return []clock{c}, err
	}
	clocks, known := make([]clock, len(r.trainNames)), map[string]clock{}
	for i, name := range r.trainNames {
		if _, ok := known[name]; !ok {
			source := name
			if !states(name) {
				source = names[first]
			}
			if source != name && r.options.clock() == (clock{}) {
				r.warnOnce("%.40q names no unit, and took that of %.40q: name its own, or give --unit", name, source)
			}
			var err error
			if known[name], err = r.clockOf(source); err != nil {
				return nil, err
			}
		}
		clocks[i] = known[name]
	}
	return clocks, nil
}

// sharedName stands for a header whose columns all hold times of the same trains, or which is a title cut into cells.
func (r *reader) sharedName() (string, error) {
	joined := strings.Join(r.Header, " ")
	if r.out.Layout == Columns {
		return joined, nil
	}
	names := r.Header[min(r.firstColumn, len(r.Header)):]
	stating := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return numfile.UnitOf(name) == 0 })
	if len(stating) == 0 || len(stating) < len(names) && numfile.UnitOf(joined) > 0 {
		return joined, nil
	}
	for _, name := range stating {
		if numfile.UnitOf(name) != numfile.UnitOf(stating[0]) && r.options.clock() == (clock{}) {
			return "", invalid.Errorf("%.40q and %.40q have different units, in lines that were read as trains: "+
				"give --layout columns, or --time-column", stating[0], name)
		}
	}
	return stating[0], nil
}

// unitColumn finds a column such as "unit" that holds the same unit of time on every line. It may return -1.
func (r *reader) unitColumn() int {
	for _, j := range r.columnsWhere(func(name string) bool { return name == "" || hasWord(name, "unit") }) {
		first := r.Text(r.Cell(r.firstRow, j))
		if numfile.Milliseconds(first) > 0 && first != "S" &&
			r.everyRow(func(i int) bool { return r.Text(r.Cell(i, j)) == first }) {
			return j
		}
	}
	return -1
}
