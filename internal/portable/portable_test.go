package portable

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"golang.org/x/sys/cpu"
)

func TestTheFunctionsAreThoseOfMath(t *testing.T) {
	tolerance := 1e-15
	if runtime.GOARCH == "amd64" && cpu.X86.HasFMA {
		tolerance = 0
	}
	check := func(name string, x, got, want float64) {
		if got != want && !(math.Abs(got/want-1) <= tolerance) {
			t.Fatalf("%s(%v) is %v, and not %v", name, x, got, want)
		}
	}
	for _, x := range []float64{0, 1, 2, 0.5, math.Sqrt2, math.Sqrt2 / 2, 708, 709.5, 1e300, math.Inf(1)} {
		check("Exp", x, Exp(x), math.Exp(x))
		check("Exp", -x, Exp(-x), math.Exp(-x))
		check("Log", x, Log(x), math.Log(x))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 100_000 {
		x := (2*random.Float64() - 1) * []float64{1e-3, 1, 20, 700}[i%4]
		y := Exp(x)
		check("Exp", x, y, math.Exp(x))
		check("Log", y, Log(y), math.Log(y))
		if n := 2 + i%37; math.Abs(x) < 1 {
			check("Root", y, Root(y, n), math.Pow(y, 1/float64(n)))
		}
	}
}
