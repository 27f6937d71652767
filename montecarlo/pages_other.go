//go:build !linux

package montecarlo

func useHugePages([]float64) {}
