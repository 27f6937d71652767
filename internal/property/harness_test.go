package property

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

var modelCount = flag.Int("models", 0, "the number of random models in each test; 0 is a quick sample")

// hangLimit only tells a run without end from a slow one on a busy machine.
const hangLimit = 3 * time.Minute

// An outcome is how the program met a model without being silently wrong, which fails the test.
type outcome int

const (
	right   outcome = iota // the answer is right within its stated error
	warned                 // it says that the answer may be wrong
	refused                // it gives an error
)

// forModels runs a check once for each seed, in a subtest that is named by the seed, and logs the counts.
func forModels(t *testing.T, quick int, check func(ctx context.Context, t *testing.T, rng *rand.Rand) outcome) {
	count := quick
	if *modelCount > 0 {
		count = *modelCount
	}
	var counts [refused + 1]int
	wrong := 0
	for seed := range count {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), hangLimit)
			defer cancel()
			defer func() {
				if t.Failed() {
					wrong++
				}
			}()
			got := check(ctx, t, rand.New(rand.NewPCG(uint64(seed), 1)))
			if ctx.Err() != nil {
				t.Fatal("the run did not end")
			}
			if !t.Failed() {
				counts[got]++
			}
		})
	}
	t.Logf("%d right, %d warned, %d refused, %d wrong", counts[right], counts[warned], counts[refused], wrong)
	// A program that warns of everything is never silently wrong, and is of no use.
	if unanswered := counts[warned] + counts[refused]; unanswered > max(1, count/20) {
		t.Errorf("%d of %d models got no plain answer", unanswered, count)
	}
}

// parse reads the text of a model file, and shows it if the test fails.
func parse(t *testing.T, text string) *model.Model {
	t.Helper()
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(text)
		}
	})
	m, err := modelfile.Read(strings.NewReader(text), "random.toml")
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func uniform(rng *rand.Rand, lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }

func logUniform(rng *rand.Rand, lo, hi float64) float64 {
	return math.Exp(uniform(rng, math.Log(lo), math.Log(hi)))
}
