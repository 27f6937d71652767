package firstpassage_test

import (
	"errors"
	"math"
	"testing"

	"github.com/spikeflux/spikeflux/firstpassage"
	"github.com/spikeflux/spikeflux/internal/reference"
	"github.com/spikeflux/spikeflux/model"
)

func TestBoundsMatchTheTable(t *testing.T) {
	for _, row := range reference.Table(t, "cv_bound.csv") {
		bound, err := firstpassage.CVBoundAt(row.Number("alpha"))
		if err != nil {
			t.Fatal(err)
		}
		reference.Near(t, "published at "+row["alpha"], bound.Published, row.Number("published"), 1e-10)
		reference.Near(t, "supremum at "+row["alpha"], bound.Supremum, row.Number("supremum"), 1e-10)
	}
}

func TestAFarBarrierLosesNoDigits(t *testing.T) {
	for _, alpha := range []float64{1e-13, 1e-100} {
		bound, _ := firstpassage.CVBoundAt(alpha)
		reference.Near(t, "published over its limit", bound.Published*math.Sqrt(1.5*alpha), 1, 1e-12)
		reference.Near(t, "supremum over its limit", bound.Supremum*math.Sqrt(1.5*alpha), 1, 1e-12)
	}
}

func TestImpossibleAlphasAreRefused(t *testing.T) {
	for _, alpha := range []float64{0, -1, 1.01, math.NaN(), math.Inf(1)} {
		if _, err := firstpassage.CVBoundAt(alpha); !errors.Is(err, model.ErrInvalid) {
			t.Errorf("alpha %g gives %v", alpha, err)
		}
	}
	for _, levels := range [][3]float64{{10, 10, 0}, {10, 0, 1}} {
		if _, err := firstpassage.Alpha(levels[0], levels[1], levels[2]); !errors.Is(err, model.ErrInvalid) {
			t.Errorf("threshold, reset and barrier %v give %v", levels, err)
		}
	}
}
