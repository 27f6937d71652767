package linalg

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spikeflux/spikeflux/internal/vec"
)

func TestRealBandAgreesWithDenseLU(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		n := 1 + r.IntN(40)
		half := r.IntN(min(n, 10))
		band, dense, x := NewBand[float64](n, half), mat.NewDense(n, n, nil), make([]float64, n)
		for i := range n {
			x[i] = r.NormFloat64()
			for j := max(0, i-half); j <= min(n-1, i+half); j++ {
				dense.Set(i, j, r.NormFloat64())
				band.Set(i, j, dense.At(i, j))
			}
		}
		right := mat.NewVecDense(n, slices.Clone(x))
		band.Factor(1e-100)
		band.Solve(x)
		var residual mat.VecDense
		residual.MulVec(dense, mat.NewVecDense(n, x))
		residual.SubVec(&residual, right)
		if size := mat.Norm(mat.NewVecDense(n, x), 2); !(mat.Norm(&residual, 2) < 1e-12*size) {
			t.Fatalf("n = %d, half = %d: residual %g", n, half, mat.Norm(&residual, 2))
		}
		if want := mat.Det(dense); !(math.Abs(band.Det()/want-1) < 1e-8) {
			t.Fatalf("determinant %g, want %g", band.Det(), want)
		}
	}
}

func TestComplexSolveWithAZeroDiagonal(t *testing.T) {
	lu := FactorDense(2, []complex128{0, 2i, 1 + 1i, 3})
	x := []complex128{-2, 1 + 4i}
	lu.Solve(x)
	if cmplx.Abs(x[0]-1)+cmplx.Abs(x[1]-1i) > 1e-15 || cmplx.Abs(lu.Det()-(2-2i)) > 1e-15 {
		t.Errorf("solution %v and determinant %v, want [1 i] and 2-2i", x, lu.Det())
	}
}

func TestArnoldiFindsTheOutermostPair(t *testing.T) {
	const n = 200
	apply := func(dst, x []float64) {
		for i := range x {
			dst[i] = x[i] / float64(i+1)
		}
		dst[0], dst[1] = x[0]-x[1], x[0]+x[1]
	}
	a := NewArnoldi(apply, slices.Repeat([]float64{1}, n))
	a.Extend(20)
	values, err := a.Values()
	if err != nil {
		t.Fatal(err)
	}
	bySize := func(a, b complex128) int { return int(math.Copysign(1, cmplx.Abs(a)-cmplx.Abs(b))) }
	outer, inner := slices.MaxFunc(values, bySize), slices.MinFunc(values, bySize)
	residuals := a.Residuals([]complex128{outer, inner})
	if math.Abs(real(outer)-1)+math.Abs(math.Abs(imag(outer))-1) > 1e-12 || residuals[0] > 1e-12 {
		t.Errorf("outermost value %v with residual %g, want 1±i", outer, residuals[0])
	}
	if residuals[1] < 1e-6 {
		t.Errorf("the innermost value, %v, claims to have converged", inner)
	}
}

// sameAtEveryLevel returns what a computation gives with the best vector code.
func sameAtEveryLevel[T Scalar](t *testing.T, compute func() []T) (last []T) {
	t.Helper()
	vec.EachLevel(func(level vec.Level) {
		got := compute()
		if last != nil && !slices.Equal(got, last) {
			t.Fatalf("%v differs from the level before", level)
		}
		last = got
	})
	return last
}

// A heavier diagonal makes the runs between row exchanges longer.
func TestTheBandOfEightSolvesAtAnyRateOfExchanges(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 300 {
		n, heavy := 9+r.IntN(70), 5*r.Float64()
		want, right, entries := make([]float64, n), make([]float64, n), NewBand[float64](n, eight)
		for j := range n {
			want[j] = r.NormFloat64()
			for i := max(0, j-eight); i <= min(n-1, j+eight); i++ {
				entry := r.NormFloat64()
				if i == j {
					entry += heavy
				}
				entries.Set(i, j, entry)
				right[i] += entry * want[j]
			}
		}
		got := sameAtEveryLevel(t, func() []float64 {
			band, x := NewBand[float64](n, eight), slices.Clone(right)
			copy(band.Data, entries.Data)
			band.Factor(1e-100)
			band.Solve(x)
			return append(x, band.Data...)
		})
		for i := range want {
			if !(math.Abs(got[i]-want[i]) < 1e-8) {
				t.Fatalf("n = %d: x[%d] = %v, want %v", n, i, got[i], want[i])
			}
		}
	}
}

func TestHessenbergEigenvaluesAgreeWithGonum(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for trial := range 300 {
		n, scale := 1+r.IntN(30), []float64{1, 1e-150, 1e150}[trial%3]
		dense := mat.NewDense(n, n, nil)
		for i := range n {
			for j := max(i-1, 0); j < n && trial%5 > 0; j++ {
				dense.Set(i, j, r.NormFloat64()*float64(min(r.IntN(20), 1)))
			}
			if trial%5 == 0 { // a cyclic shift stalls the usual shifts
				dense.Set(i, (i+n-1)%n, 1)
			}
		}
		got := sameAtEveryLevel(t, func() []complex128 {
			h := newHessenberg(n, new(Arnoldi).zeros)
			for i := range n {
				vec.Affine(h.data[i*h.stride:][:n], scale, dense.RawRowView(i), 0)
			}
			values, _ := h.eigenvalues()
			return values
		})
		var eigen mat.Eigen
		eigen.Factorize(dense, mat.EigenNone)
		for _, want := range eigen.Values(nil) {
			if nearest := Nearest(got, want*complex(scale, 0)) / complex(scale, 0); !(cmplx.Abs(nearest-want) < 1e-7) {
				t.Fatalf("trial %d: eigenvalue %v, want %v", trial, nearest, want)
			}
		}
	}
}

func TestResidualsMatchTheirDefinition(t *testing.T) {
	const n, size = 40, 15
	r := rand.New(rand.NewPCG(4, 4))
	matrix := mat.NewDense(n, n, nil)
	matrix.Apply(func(_, _ int, _ float64) float64 { return r.NormFloat64() }, matrix)
	var a Arnoldi
	for range 2 { // the second model takes over the space of the first
		a.Restart(func(dst, x []float64) { mat.NewVecDense(n, dst).MulVec(matrix, mat.NewVecDense(n, x)) }, slices.Repeat([]float64{1}, n))
		a.Extend(size)
	}
	model := mat.NewDense(size, size, nil)
	for j, column := range a.columns {
		model.SetCol(j, append(slices.Clone(column), make([]float64, size)...)[:size])
	}
	var eigen mat.Eigen
	var vectors mat.CDense
	eigen.Factorize(model, mat.EigenRight)
	eigen.VectorsTo(&vectors)
	for k, got := range a.Residuals(eigen.Values(nil)) {
		if want := a.columns[size-1][size] * cmplx.Abs(vectors.At(size-1, k)); !(math.Abs(got/want-1) < 1e-8) {
			t.Errorf("residual %v, want %v", got, want)
		}
	}
}

func TestSquareAgreesWithDenseLU(t *testing.T) {
	const n = vec.ColumnHeight
	r := rand.New(rand.NewPCG(2, 2))
	for range 50 {
		var square Square
		dense, x := mat.NewDense(n, n, nil), make([]float64, n)
		for i := range n {
			x[i] = r.NormFloat64()
			for j := range n {
				if i != j { // a zero diagonal forces a choice of pivots
					square.Entries[j*n+i] = r.NormFloat64()
				}
				dense.Set(i, j, square.Entries[j*n+i])
			}
		}
		var want mat.VecDense
		if err := want.SolveVec(dense, mat.NewVecDense(n, x)); err != nil {
			t.Fatal(err)
		}
		square.Factor(1e-300)
		if square.Solve(x); !mat.EqualApprox(mat.NewVecDense(n, x), &want, 1e-14*mat.Cond(dense, 2)*mat.Norm(&want, 2)) {
			t.Fatalf("got %v, want %v", x, want.RawVector().Data)
		}
	}
}
