package random

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikeflux/spikeflux/internal/vec"
)

func within(t *testing.T, name string, got, want, standardError, sigmas float64) {
	t.Helper()
	if !(math.Abs(got-want) <= sigmas*standardError) {
		t.Errorf("%s is %g, want %g ± %g", name, got, want, standardError)
	}
}

func TestMomentsTailsAndShape(t *testing.T) {
	const units, steps, n, cells = 4096, 8192, 4096 * 8192, 110
	var moments [6]float64
	var counts [cells]float64 // tenths from -5.5 to 5.5; the end cells hold the tails
	z := make([]float64, units)
	for step := range uint64(steps) {
		Stream{Seed: 1}.Normals(z, 0, step, nil)
		for _, x := range z {
			power := x
			for k := range moments {
				moments[k] += power
				power *= x
			}
			counts[min(max(int((x+5.5)*10), 0), cells-1)]++
		}
	}
	exact := []float64{0, 1, 0, 3, 0, 15, 0, 105, 0, 945, 0, 10395}
	for k, sum := range moments {
		within(t, "a moment", sum/n, exact[k], math.Sqrt((exact[2*k+1]-exact[k]*exact[k])/n), 4)
	}
	for _, tenths := range []int{20, 30, 40, 45, 50} {
		want := n * distuv.UnitNormal.Survival(float64(tenths)/10)
		within(t, "the upper tail", vec.Sum(counts[55+tenths:]), want, math.Sqrt(want), 4)
		within(t, "the lower tail", vec.Sum(counts[:55-tenths]), want, math.Sqrt(want), 4)
	}
	chiSquare := 0.0
	for i := 10; i < cells-10; i++ {
		want := n * (distuv.UnitNormal.CDF(float64(i-54)/10) - distuv.UnitNormal.CDF(float64(i-55)/10))
		chiSquare += (counts[i] - want) * (counts[i] - want) / want
	}
	within(t, "chi-square", chiSquare, cells-20, math.Sqrt(2*(cells-20)), 4)
}

// Squares are tested too, because the two normals of a Box-Muller pair share a radius.
func TestUnitsStepsStreamsAndSeedsAreIndependent(t *testing.T) {
	const units, steps = 2 * vec.Page, 10000
	var series, squares [][]float64
	z := make([]float64, units)
	for _, source := range []struct {
		stream Stream
		lag    uint64
		keep   int
	}{{Stream{1, 0}, 0, units}, {Stream{1, 0}, 1, 40}, {Stream{1, 1}, 0, 40}, {Stream{2, 0}, 0, 40}, {Stream{1<<32 + 1, 0}, 0, 40}} {
		first := len(series)
		for range source.keep {
			series, squares = append(series, make([]float64, steps)), append(squares, make([]float64, steps))
		}
		for step := range uint64(steps) {
			source.stream.Normals(z, 0, step+source.lag, nil)
			for i, x := range z[:source.keep] {
				series[first+i][step], squares[first+i][step] = x, (x*x-1)/math.Sqrt2
			}
		}
	}
	for _, rows := range [][][]float64{series, squares} {
		var pairs, total float64
		for i := range rows {
			for j := range i {
				score := vec.Dot(rows[i], rows[j]) / math.Sqrt(steps)
				within(t, "a correlation's score", score, 0, 1, 5.7) // 1e-8 for each of 2e5 pairs
				pairs, total = pairs+1, total+score*score
			}
		}
		// Each row's own sample variance, of variance at most 14/steps, enters all of its pairs.
		spread := math.Sqrt(2/pairs + 4*14/float64(steps*len(rows)))
		within(t, "the mean square score", total/pairs, 1, spread, 4)
	}
}

func TestAUnitsNumbersDoNotDependOnHowWorkIsCut(t *testing.T) {
	all, part := make([]float64, 4*vec.Page), make([]float64, vec.Page)
	Stream{7, 3}.Normals(all, 0, 11, nil)
	Stream{7, 3}.Normals(part, 2*vec.Page, 11, nil)
	if !slices.Equal(part, all[2*vec.Page:3*vec.Page]) {
		t.Error("the third page differs when drawn alone")
	}
}
