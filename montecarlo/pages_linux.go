package montecarlo

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// useHugePages spares a large network the translation of an address for every 512 values. The system may decline.
func useHugePages(values []float64) {
	start := unsafe.Pointer(unsafe.SliceData(values))
	toPage := -uintptr(start) % uintptr(os.Getpagesize())
	_ = unix.Madvise(unsafe.Slice((*byte)(start), 8*len(values))[toPage:], unix.MADV_HUGEPAGE)
}
