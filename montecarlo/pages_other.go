//go:build !linux

package montecarlo

func useHugePages[T float64 | spikeTime]([]T) {}
