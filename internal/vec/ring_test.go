package vec

import (
	"math"
	"slices"
	"testing"
)

func sampleRing(n int, weights []float64) *Ring {
	r := NewRing(n, NewStencil(weights))
	r.C, r.X, r.Y, r.Gauge = [4]float64{0.3, 1.1, -0.7, 2}, sample(n, 2, 1), sample(n, 3, 1), sample(n, 4, 1)
	return r
}

// plainFace is the flux below node i, as Ring defines it.
func plainFace(r *Ring, weights, f []float64, i int) (sum float64) {
	n, reach := len(f), len(weights)/2
	p := func(j int) float64 { return (r.C[0]*r.X[j%n] + r.C[1]) * f[j%n] }
	q := func(j int) float64 { return (r.C[2]*r.Y[j%n] + r.C[3]) * f[j%n] }
	for k := range reach {
		sum += weights[k]*(p(i+k)+p(n+i-1-k)) + weights[reach+k]*(q(i+k)-q(n+i-1-k))
	}
	return sum
}

func TestRingsMatchTheirDefinitionWithTheSameBitsOnEveryLevel(t *testing.T) {
	for _, weights := range [][]float64{sample(8, 5, 1), sample(16, 5, 1)} {
		for _, n := range []int{8, 16, 21, 24, 32, 40, 104} {
			r, f := sampleRing(n, weights), sample(n, 1, 1)
			want := make([]float64, n+2) // then a place that shows a write past the end, and the reading
			for i := range n {
				want[i] = plainFace(r, weights, f, i) - plainFace(r, weights, f, i+1)
				want[n+1] += r.Gauge[i] * plainFace(r, weights, f, i)
			}
			var plain []float64
			EachLevel(func(level Level) {
				got := make([]float64, n+2)
				if got[n+1] = r.Transport(got[:n], f); level == None {
					plain = got
				}
				if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
					t.Errorf("%v, %d weights: got %v, want %v", level, len(weights), got, want)
				}
				if !slices.Equal(got, plain) || r.Transport(nil, f) != plain[n+1] {
					t.Errorf("%v differs from plain Go on %d nodes and %d weights", level, n, len(weights))
				}
			})
		}
	}
}

func BenchmarkRing(b *testing.B) {
	const n = 96
	r, f, dst := sampleRing(n, sample(16, 5, 1)), sample(n, 1, 1), make([]float64, n)
	EachLevel(func(level Level) {
		b.Run(level.String(), func(b *testing.B) {
			for b.Loop() {
				r.Transport(dst, f)
			}
		})
	})
}
