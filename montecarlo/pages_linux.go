package montecarlo

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// useHugePages spares a large network the translation of an address every few hundred units. The system may decline.
func useHugePages[T float64 | spikeTime](values []T) {
	const least = 4 << 20 // bytes, which are sure to hold a whole huge page
	start, size := unsafe.Pointer(unsafe.SliceData(values)), len(values)*int(unsafe.Sizeof(values[0]))
	if size >= least {
		toPage := -uintptr(start) % uintptr(os.Getpagesize())
		_ = unix.Madvise(unsafe.Slice((*byte)(start), size)[toPage:], unix.MADV_HUGEPAGE)
	}
}
