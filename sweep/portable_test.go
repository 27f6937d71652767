package sweep

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/spikeflux/spikeflux/model"
)

// The digest is of the grid in a sweep.json that the first release wrote on amd64. .ci/arm64 runs this on arm64.
func TestALogarithmicSpanIsTheSameOnEveryProcessor(t *testing.T) {
	g, err := Span(model.Range{From: 0.1, To: 10, Log: true}, 500)
	stored := newManifest(Plan{Grids: []Grid{g}}, Description{}).Grids[0].Values
	if digest := fmt.Sprintf("%.8x", sha256.Sum256([]byte(stored))); err != nil || digest != "618cf59678ed2016" {
		t.Errorf("the digest is %s (%v)", digest, err)
	}
}

func TestASweepGoesOnWithASpanThatWasRoundedOtherwise(t *testing.T) {
	plan := func(values ...float64) Plan { return Plan{Grids: []Grid{{Name: "x", Values: values, Log: true}}} }
	dir, begun := t.TempDir(), plan(1, 3.162277660169, 10)
	if _, err := Open(dir, begun, Description{}); err != nil {
		t.Fatal(err)
	}
	here := plan(1, 3.162277660168, 10)
	f, err := Open(dir, here, Description{})
	if err != nil {
		t.Fatal(err)
	}
	got, want := f.plan.Point(1), begun.Point(1)
	if got.Seed != want.Seed || !slices.Equal(got.Values, want.Values) || here.Grids[0].Values[1] != 3.162277660168 {
		t.Errorf("the point is %+v, and the caller's plan %v", got, here)
	}
	for _, other := range []Plan{
		plan(1, 3.162277660167, 10), plan(1, 3.1622776601685, 10), plan(1, 3.162277660169, 10.00000000001), plan(1, 10),
	} {
		if _, err := Open(dir, other, Description{}); !errors.Is(err, model.ErrInvalid) {
			t.Errorf("%v gives %v", other, err)
		}
	}
}
