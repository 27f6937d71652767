package dynamics

import (
	"math"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
)

func TestACourseAtUnevenTimes(t *testing.T) {
	c := Course{Closed: true}
	add := func(at float64) { c.Add(at, []float64{math.Cos(at - 0.01), math.Cos(2*at) + math.Cos(at)/10}) }
	add(0)
	for at, step := 1e-12, 1e-12; at < 2*math.Pi; at, step = at+step, min(3*step, 0.05) {
		add(at)
	}
	add(2*math.Pi - 1e-10)
	add(2 * math.Pi)
	reference.Near(t, "a value in the next period", c.Value(0, 7), math.Cos(6.99), 1e-8)
	mean, deviation := c.Moments(0)
	reference.Near(t, "the mean", mean, 0, 1e-8)
	reference.Near(t, "the deviation", deviation, math.Sqrt(0.5), 1e-8)
	least, greatest := c.Range(0)
	reference.Near(t, "the range", greatest-least, 2, 1e-8)
	if peaks := c.Peaks(1); len(peaks) != 2 || math.Abs(peaks[0]*peaks[1]-1.1*0.9) > 1e-6 {
		t.Errorf("the peaks are %v", peaks)
	}
}

func TestACourseKeepsAFastPartBetweenLongSteps(t *testing.T) {
	c := Course{Abrupt: true}
	add := func(at float64) { c.Add(at, []float64{math.Exp(-1e8 * (at - 5) * (at - 5))}) }
	for k := range 5 {
		add(float64(k))
	}
	for k := -100; k <= 100; k++ {
		add(5 + 1e-5*float64(k))
	}
	for at := 5.01; at < 1e4; at = 5 + 7*(at-5) {
		add(at)
	}
	least, greatest := c.Range(0)
	mean, _ := c.Moments(0)
	reference.Near(t, "the range", greatest-least, 1, 1e-6)
	reference.Near(t, "the area", mean*c.Span(), 1e-4*math.Sqrt(math.Pi), 1e-9)
}
