package linalg

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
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
	if math.Abs(real(outer)-1)+math.Abs(math.Abs(imag(outer))-1) > 1e-12 || a.Residual(outer) > 1e-12 {
		t.Errorf("outermost value %v with residual %g, want 1±i", outer, a.Residual(outer))
	}
	if a.Residual(inner) < 1e-6 {
		t.Errorf("the innermost value, %v, claims to have converged", inner)
	}
}
