package vec

import (
	"fmt"
	"os"
	"strings"
)

// Level is an instruction set for the kernels.
type Level int

// The levels, each of which needs all that the one before needs.
const (
	None Level = iota
	AVX2
	AVX512
)

const capVariable = "SPIKEFLUX_SIMD"

var active, errCap = capped(supported(), os.Getenv(capVariable))

func (l Level) String() string { return [...]string{"none", "avx2", "avx512"}[l] }

// Active returns the level in use. The error says that SPIKEFLUX_SIMD names no level, and so caps nothing.
func Active() (Level, error) { return active, errCap }

// EachLevel calls f once for each level that this processor has, with that level in use.
// It is for tests and benchmarks: nothing else may be running kernels.
func EachLevel(f func(Level)) {
	defer func(saved Level) { active = saved }(active)
	for level := None; level <= supported(); level++ {
		active = level
		f(level)
	}
}

func capped(best Level, setting string) (Level, error) {
	name := strings.ToLower(strings.TrimSpace(setting))
	if name == "" {
		return best, nil
	}
	for level := None; level <= AVX512; level++ {
		if name == level.String() {
			return min(level, best), nil
		}
	}
	return best, fmt.Errorf("%s=%q is not an instruction set: use avx512, avx2 or none", capVariable, setting)
}
