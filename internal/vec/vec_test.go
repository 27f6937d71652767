package vec

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func sample(n int, seed uint64, scale float64) []float64 {
	r := rand.New(rand.NewPCG(seed, 0))
	x := make([]float64, n)
	for i := range x {
		x[i] = scale * r.NormFloat64()
	}
	return x
}

// outputs runs every kernel on n elements and joins the results.
func outputs(n int) []float64 {
	x, y := sample(n+16, 1, 30), sample(n+16, 2, 1)
	out := []float64{Sum(x[:n]), Dot(x[:n], y), WeighedSum(x[:n], 0.3, y, 1.1), drain(make([]float64, n), x, y)}
	for _, kernel := range []func(dst []float64){
		func(dst []float64) { Affine(dst, 0.3, x, -1.7) },
		func(dst []float64) { AddScaled(dst, y, 0.3, x) },
		func(dst []float64) { drain(dst, x, y) },
		func(dst []float64) { Mul(dst, x, y) },
		func(dst []float64) { Clamp(dst, x, -3, 10) },
		func(dst []float64) { Div(dst, x, y) },
		func(dst []float64) { Exp(dst, x) },
		func(dst []float64) { Exprel(dst, x) },
		func(dst []float64) { Exp(dst, y); Sqrt(dst, dst) },
		func(dst []float64) { Sin(dst, x) },
		func(dst []float64) { Cos(dst, x) },
		func(dst []float64) { flux(dst, x, y, NewStencil(sample(8, 3, 1))) },
		func(dst []float64) { flux(dst, x, y, NewStencil(sample(16, 3, 1))) },
		func(dst []float64) {
			for terms := range MostTerms {
				Blend(dst, dst, 0.3, sample(terms+1, 3, 1), [][]float64{x, y, x[1:], y[1:], x[2:], y[2:]})
			}
		},
	} {
		dst := make([]float64, n+1) // the last element shows a write past the end
		kernel(dst[:n])
		out = append(out, dst...)
	}
	pages := n &^ (Page - 1)
	noise, flags := make([]float64, pages), slices.Repeat([]uint8{0xff}, pages/8)
	Normals(noise, [4]uint32{math.MaxUint32 - 40, 2, 3, 4}, [4]uint32{5, 6, 7, 8}, nil)
	Advance(x[:pages], y, sample(pages, 4, 1), noise, flags, &Step{1.1, 0.2, 0.015, -0.005, 0.1, 3}, x)
	below := make([]uint8, pages/8)
	Above(below, -1, y[:pages], 0.5)
	for _, f := range append(flags, below...) {
		out = append(out, float64(f))
	}
	return slices.Concat(out, noise, x, y)
}

func TestEveryLevelGivesTheSameBits(t *testing.T) {
	for _, n := range []int{0, 1, 7, 8, 9, 16, 31, 128, 1001, 1 << 16} {
		var want []float64
		EachLevel(func(level Level) {
			got := outputs(n)
			if level == None {
				want = got
			}
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
				t.Errorf("%v differs from plain Go on %d elements", level, n)
			}
		})
	}
}

func TestKernelsMatchTheirDefinitions(t *testing.T) {
	const n = 1003
	x, y, w := sample(n+16, 1, 1), sample(n+16, 2, 1), sample(16, 3, 1)
	check := func(name string, kernel func([]float64), want func(i int) float64) {
		dst := make([]float64, n)
		kernel(dst)
		for i, got := range dst {
			if !(math.Abs(got-want(i)) < 1e-14) {
				t.Fatalf("%s[%d] = %v, want %v", name, i, got, want(i))
			}
		}
	}
	check("Affine", func(d []float64) { Affine(d, 2, x, 3) }, func(i int) float64 { return 2*x[i] + 3 })
	check("AddScaled", func(d []float64) { AddScaled(d, y, 2, x) }, func(i int) float64 { return y[i] + 2*x[i] })
	check("Clamp", func(d []float64) { Clamp(d, x, -1, 0.5) }, func(i int) float64 { return min(max(x[i], -1), 0.5) })
	check("Fill", func(d []float64) { Fill(d, 7) }, func(int) float64 { return 7 })
	check("drain", func(d []float64) { drain(d, x, y) }, func(i int) float64 { return x[i] - x[i+1] })
	check("Mul", func(d []float64) { Mul(d, x, y) }, func(i int) float64 { return x[i] * y[i] })
	for terms := 1; terms <= MostTerms; terms++ {
		rows := [][]float64{x, x[1:], x[2:], x[3:], x[4:], x[5:]}
		check("Blend", func(d []float64) { Blend(d, y, 0.3, w[:terms], rows) }, func(i int) (sum float64) {
			for k := range terms {
				sum += w[k] * x[i+k]
			}
			return y[i] + 0.3*sum
		})
	}
	for _, k := range []int{4, 8} {
		check("flux", func(d []float64) { flux(d, x, y, NewStencil(w[:2*k])) }, func(i int) (sum float64) {
			for r := range k {
				sum += w[r]*(x[i+k+r]+x[i+k-1-r]) + w[k+r]*(y[i+k+r]-y[i+k-1-r])
			}
			return sum
		})
	}
	var sum, dot float64
	for i := range n {
		sum, dot = sum+x[i], dot+x[i]*y[i]
	}
	if got := WeighedSum(x[:n], 2, y, 3); math.Abs(got-2*dot-3*sum) > 1e-12 || drain(make([]float64, n), x, y) != Dot(x[:n], y) {
		t.Errorf("WeighedSum is %v, want %v; or drain differs from Dot", got, 2*dot+3*sum)
	}
	if math.Abs(Sum(x[:n])-sum) > 1e-12 || math.Abs(Dot(x[:n], y)-dot) > 1e-12 {
		t.Errorf("Sum and Dot are %v and %v, want %v and %v", Sum(x[:n]), Dot(x[:n], y), sum, dot)
	}
}

func TestSinAndCosAreAccurate(t *testing.T) {
	for _, scale := range []float64{1e-9, 1, 10, 1e4, 2e8} {
		x := sample(20000, 5, scale)
		sin, cos := make([]float64, len(x)), make([]float64, len(x))
		Sin(sin, x)
		Cos(cos, x)
		for i := range x {
			if miss := max(math.Abs(sin[i]-math.Sin(x[i])), math.Abs(cos[i]-math.Cos(x[i]))); !(miss < 1e-15) {
				t.Fatalf("error %g at x = %v", miss, x[i])
			}
		}
	}
}

func TestExponentialsAreAccurate(t *testing.T) {
	edges := []float64{0, 1e-300, -1e-20, 708, -708, -745, -1e9, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	for _, x := range [][]float64{edges, sample(9999, 6, 1e-6), sample(9999, 7, 1), sample(9999, 8, 100)} {
		exp, exprel := make([]float64, len(x)), make([]float64, len(x))
		Exp(exp, x)
		Exprel(exprel, x)
		for i, v := range x {
			want := math.Expm1(v) / v
			if v == 0 {
				want = 1
			}
			if !(math.Abs(exp[i]-math.Exp(v)) <= 1e-15*math.Exp(v)+1e-323 && math.Abs(exprel[i]/want-1) < 1e-15) {
				t.Fatalf("at %v, exp is %v and exprel %v", v, exp[i], exprel[i])
			}
		}
	}
	EachLevel(func(level Level) {
		x := slices.Repeat([]float64{math.NaN(), 710, math.Inf(1), math.Inf(-1)}, 4)
		if Exp(x, x); !math.IsNaN(x[0]) || !math.IsInf(x[1], 1) || !math.IsInf(x[2], 1) || x[3] != 0 {
			t.Errorf("%v gives %v", level, x[:4])
		}
	})
}

// The words are the known answers that Random123 publishes for Threefry-4x32-20.
func TestNormalsAreBoxMullerOnThreefry(t *testing.T) {
	const ones = math.MaxUint32
	for _, known := range [][3][4]uint32{
		{{}, {}, {0x9c6ca96a, 0xe17eae66, 0xfc10ecd4, 0x5256a7d8}},
		{{ones, ones, ones, ones}, {ones, ones, ones, ones}, {0x2a881696, 0x57012287, 0xf6c7446e, 0xa16a6732}},
		{
			{0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
			{0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89},
			{0x59cd1dbb, 0xb8879579, 0x86b5d00c, 0xac8b6d84},
		},
	} {
		page, words := make([]float64, Page), known[2]
		Normals(page, known[0], known[1], nil)
		checkBoxMuller(t, page, words)
	}
}

func checkBoxMuller(t *testing.T, page []float64, words [4]uint32) {
	t.Helper()
	for pair := range 2 {
		radius := math.Sqrt(-2 * math.Log((float64(words[2*pair]>>1)+0.5)/(1<<31)))
		angle := math.Pi * (float64(int32(words[2*pair+1]))/(1<<32) + float64(words[2*pair+1]&1))
		a, b := page[64*pair], page[64*pair+32]
		if math.Abs(a-radius*math.Sin(angle)) > 1e-6 || math.Abs(b-radius*math.Cos(angle)) > 1e-6 {
			t.Errorf("words %x give %v and %v, want radius %v at angle %v", words, a, b, radius, angle)
		}
	}
}

func TestAdvanceFlagsCrossingsAndNaN(t *testing.T) {
	EachLevel(func(level Level) {
		x, last, zero := make([]float64, Page), make([]float64, Page), make([]float64, Page)
		x[3], x[77], x[100] = 0.9, math.NaN(), 0.75
		flags, want := make([]uint8, Page/8), make([]uint8, Page/8)
		want[0], want[9] = 1<<3, 1<<5
		Advance(x, last, zero, zero, flags, &Step{Offset: 1, Now: 0.25, Level: 1}, x)
		if !slices.Equal(flags, want) || x[0] != 0.25 || last[0] != 1 {
			t.Errorf("%v: flags %v, x %v, drift %v", level, flags, x[0], last[0])
		}
	})
}

func TestTheSettingOnlyLowersTheLevel(t *testing.T) {
	for setting, want := range map[string]Level{"": AVX2, "avx512": AVX2, "AVX2": AVX2, "none": None} {
		if got, err := capped(AVX2, setting); got != want || err != nil {
			t.Errorf("%q gives %v, %v; want %v", setting, got, err, want)
		}
	}
	if _, err := capped(AVX2, "sse"); err == nil {
		t.Error("an unknown setting was accepted")
	}
}

func BenchmarkKernels(b *testing.B) {
	x, dst := sample(1024, 1, 3), make([]float64, 1024)
	EachLevel(func(level Level) {
		b.Run("normals/"+level.String(), func(b *testing.B) {
			for b.Loop() {
				Normals(dst, [4]uint32{}, [4]uint32{}, nil)
			}
		})
		b.Run("flux/"+level.String(), func(b *testing.B) {
			for b.Loop() {
				flux(dst[:96], x, x[128:], Stencil{x[256:272]})
			}
		})
		b.Run("sin/"+level.String(), func(b *testing.B) {
			for b.Loop() {
				Sin(dst, x)
			}
		})
	})
}

func TestColumnsWeighTheirPatterns(t *testing.T) {
	x, y, a, b := sample(16, 1, 1), sample(16, 2, 1), sample(3, 3, 1), sample(3, 4, 1)
	var columns Columns
	columns.Add(34, x, y)
	columns.Add(0, nil, nil)
	columns.Add(17, y, x)
	want := make([]float64, 51)
	for i := range x {
		want[35+i], want[1+i], want[18+i] = math.FMA(x[i], a[0], y[i]*b[0]), math.FMA(x[i], a[1], y[i]*b[1]), math.FMA(y[i], a[2], x[i]*b[2])
	}
	EachLevel(func(level Level) {
		got := sample(len(want), 5, 1)
		if columns.Fill(got, a, b); !slices.Equal(got, want) {
			t.Errorf("%v gives %v, want %v", level, got, want)
		}
	})
}

func TestSweepAddsMultiplesOfAColumn(t *testing.T) {
	by, before := Column(sample(ColumnHeight, 1, 1)), sample(3*ColumnHeight, 2, 1)
	want := slices.Clone(before)
	for at := range 2 * ColumnHeight {
		want[at] = math.FMA(before[at-at%ColumnHeight+13], 0.3*by[at%ColumnHeight], before[at])
	}
	EachLevel(func(level Level) {
		got := slices.Clone(before)
		if Sweep(got[:2*ColumnHeight], &by, 13, 0.3); !slices.Equal(got, want) {
			t.Errorf("%v gives %v, want %v", level, got, want)
		}
	})
}

func TestSubtractComplexTakesOneStepOfElimination(t *testing.T) {
	parts := sample(2*(3*24+8), 1, 1)
	var numbers []complex128
	for pair := range slices.Chunk(parts, 2) {
		numbers = append(numbers, complex(pair[0], pair[1]))
	}
	multipliers, before := (*[8]complex128)(numbers), numbers[8:]
	want := slices.Clone(before)
	for i := range 2 * 8 {
		want[24*(i/8)+1+i%8] -= before[24*(i/8)] * multipliers[i%8]
	}
	var plain []complex128
	EachLevel(func(level Level) {
		got := slices.Clone(before)
		if SubtractComplex(got, 2, multipliers); level == None {
			plain = got
		}
		if !slices.Equal(got, plain) || !slices.EqualFunc(got, want, func(a, b complex128) bool { return cmplx.Abs(a-b) < 1e-14 }) {
			t.Errorf("%v gives %v, want %v", level, got, want)
		}
	})
}
