package figure

import (
	"math"
	"strings"
	"testing"
)

func TestTextStaysTextInSVG(t *testing.T) {
	var svg strings.Builder
	f := Figure{Title: "<script>&", PanelWidth: 3, PanelHeight: 2, Panels: []Panel{{
		X: Axis{Max: 1}, Y: Axis{Max: 1}, Heat: &Heat{Rows: []float64{0, 1}, Columns: [][]float64{{0, 1}}},
	}}}
	if err := f.Write(&svg, "svg"); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"&lt;script&gt;&amp;", `preserveAspectRatio="none" xlink:href="data:image/png`, "Arial"} {
		if !strings.Contains(svg.String(), want) {
			t.Errorf("the SVG lacks %s", want)
		}
	}
}

func TestAnyDataGiveAnAxisWithTicks(t *testing.T) {
	for _, values := range [][]float64{nil, {0}, {5, 5}, {math.NaN(), math.Inf(1)}, {1, 1 + 1e-8}, {1e-250, 1e250}, {-3, 2}} {
		for _, log := range []bool{false, true} {
			a := Axis{Log: log}.fit(values)
			if ticks := a.ticks(); !(a.Min < a.Max) || len(ticks) < 2 || ticks[0].Value < a.Min || ticks[len(ticks)-1].Value > a.Max {
				t.Errorf("%v gives %+v with %v", values, a, ticks)
			}
		}
	}
}
