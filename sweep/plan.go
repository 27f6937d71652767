// Package sweep runs one job at every point of a grid of named values. A point's seed comes from the
// sweep's seed and the point alone, so neither the threads, the order nor the other points change a result.
package sweep

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

const (
	mostPoints = 2_000_000
	// logDigits are kept of the values of a logarithmic span: enough to hide rounding, so that 100 stays 100.
	logDigits = 13
)

// A Grid is the values that one name takes.
type Grid struct {
	Name   string
	Values []float64
	Log    bool // draw it on a logarithmic scale
}

// Span returns a grid of n values from one end of a range to the other. They are the numbers that a person
// would type: 0.3 and not 0.30000000000000004.
func Span(r model.Range, n int) (Grid, error) {
	if err := invalid.First(r.Check(), invalid.UnlessBetween("the number of points", n, 2, mostPoints)); err != nil {
		return Grid{}, err
	}
	g := Grid{r.Name, make([]float64, n), r.Log}
	at, step := decimal(r.From), decimal(r.To)
	step.Quo(step.Sub(step, at), big.NewRat(int64(n-1), 1))
	for i := range g.Values {
		if r.Log {
			g.Values[i] = roundToLogDigits(r.At(float64(i) / float64(n-1)))
		} else {
			g.Values[i], _ = at.Float64()
			at.Add(at, step)
		}
	}
	g.Values[0], g.Values[n-1] = r.From, r.To
	return g, nil
}

func roundToLogDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', logDigits, 64), 64)
	return rounded
}

// isSameSpan reports whether stored values are those of a logarithmic span as another processor rounded them:
// the ends are the same, and the rest are at most one apart in their last digit.
func (g Grid) isSameSpan(stored []float64) bool {
	last := len(g.Values) - 1
	if !g.Log || len(stored) != len(g.Values) || stored[0] != g.Values[0] || stored[last] != g.Values[last] {
		return false
	}
	for i := 1; i < last; i++ {
		x, y := g.Values[i], stored[i]
		lastDigit := math.Pow10(int(math.Floor(math.Log10(max(x, y)))) + 1 - logDigits)
		if x != roundToLogDigits(x) || y != roundToLogDigits(y) || !(math.Abs(x-y) < 1.5*lastDigit) {
			return false
		}
	}
	return true
}

// decimal is the shortest decimal that reads back as x.
func decimal(x float64) *big.Rat {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(x, 'g', -1, 64))
	return exact
}

// A Plan is every combination of the values of its grids.
type Plan struct {
	Grids []Grid
	// Repeat is the number of points, each with a seed of its own, at each combination. Zero means one.
	Repeat int
	Seed   uint64
}

// A Point is one job of a plan.
type Point struct {
	Index  int
	Values []float64 // one for each grid
	Repeat int       // from zero
	// Seed is below 2^53, so it survives programs that read every number as a float.
	Seed uint64
}

// Check refuses a plan with a name or a value given twice, an empty grid, a NaN, or over two million points.
func (p Plan) Check() error {
	if p.Repeat < 0 {
		return invalid.Errorf("the number of repeats is %d: give 1 or more", p.Repeat)
	}
	points := float64(max(p.Repeat, 1))
	for i, g := range p.Grids {
		sorted := slices.Sorted(slices.Values(g.Values))
		switch {
		case slices.ContainsFunc(p.Grids[:i], func(other Grid) bool { return other.Name == g.Name }):
			return invalid.Errorf("%s has two grids: give it one", g.Name)
		case len(sorted) == 0 || math.IsNaN(sorted[0]):
			return invalid.Errorf("the grid of %s is empty or holds NaN: give it numbers", g.Name)
		}
		for k := 1; k < len(sorted); k++ {
			if sorted[k] == sorted[k-1] {
				return invalid.Errorf("the grid of %s holds %g twice: give each value once, and repeat points for more seeds", g.Name, sorted[k])
			}
		}
		points *= float64(len(sorted))
	}
	if points > mostPoints {
		return invalid.Errorf("the sweep has %.0f points, above the limit of %d: make a grid coarser", points, mostPoints)
	}
	return nil
}

// Len is the number of points of a plan that passes Check.
func (p Plan) Len() int {
	n := max(p.Repeat, 1)
	for _, g := range p.Grids {
		n *= len(g.Values)
	}
	return n
}

// Point returns the point with an index. The first grid changes most slowly, and the repeat fastest.
func (p Plan) Point(index int) Point {
	repeats := max(p.Repeat, 1)
	point := Point{Index: index, Values: make([]float64, len(p.Grids)), Repeat: index % repeats}
	rest := index / repeats
	// The digests of the coordinates are added, so the order of the grids does not matter.
	sum := digest(p.Seed, uint64(point.Repeat), "")
	for i, g := range slices.Backward(p.Grids) {
		point.Values[i], rest = g.Values[rest%len(g.Values)], rest/len(g.Values)
		if point.Values[i] == 0 {
			point.Values[i] = 0 // and not minus zero
		}
		sum += digest(p.Seed, math.Float64bits(point.Values[i]), g.Name+"=")
	}
	point.Seed = digest(p.Seed, sum, "seed") >> 11
	return point
}

func digest(seed, word uint64, label string) uint64 {
	text := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(make([]byte, 0, 64), seed), word)
	sum := sha256.Sum256(append(text, label...))
	return binary.LittleEndian.Uint64(sum[:])
}
