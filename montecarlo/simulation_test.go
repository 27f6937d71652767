package montecarlo

import (
	"slices"
	"testing"

	"github.com/spikeflux/spikeflux/model"
)

func TestAStepOfANetworkAllocatesNothing(t *testing.T) {
	for _, m := range []*model.Model{model.Rotators(), model.Feller()} {
		o := Options{Size: 1500, Time: 100, Threads: 1}
		set, plan, err := prepare(m, o)
		if err != nil {
			t.Fatal(err)
		}
		s, err := newSimulation(t.Context(), set, o, plan.stepping)
		if err != nil {
			t.Fatal(err)
		}
		if count := testing.AllocsPerRun(500, func() { err = s.advance(s.step + 1) }); count != 0 || err != nil {
			t.Errorf("%s: %g allocations a step (%v)", m.Name, count, err)
		}
	}
}

func TestKeepingShapesChangesNoBit(t *testing.T) {
	final := func(keep bool) (x []float64) {
		o := Options{Size: 2500, Time: 100, Seed: 3, Threads: 1}
		set, plan, err := prepare(model.Rotators(), o)
		if err != nil {
			t.Fatal(err)
		}
		s, err := newSimulation(t.Context(), set, o, plan.stepping)
		if err != nil {
			t.Fatal(err)
		}
		for i := 0; !keep && i < len(s.chunks); i++ {
			s.chunks[i].shapes = nil
		}
		for step := range 20 {
			if err := s.advance(step); err != nil {
				t.Fatal(err)
			}
		}
		for _, c := range s.chunks {
			x = append(x, c.x...)
		}
		return x
	}
	if !slices.Equal(final(true), final(false)) {
		t.Error("computing the shapes anew changes the units")
	}
}
