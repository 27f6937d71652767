package montecarlo

const (
	// mostKeptShapes bounds the memory that a network spends on not computing shapes twice a step.
	mostKeptShapes = 20_000_000
	// leastHugeSlab is two huge pages, so that it holds a whole one.
	leastHugeSlab = 1 << 19
)

// A slab is the memory of a group's chunks, in the order in which a step goes through it.
type slab []float64

func newSlab(length int) slab {
	s := make(slab, length)
	if length >= leastHugeSlab {
		useHugePages(s)
	}
	return s
}

func (s *slab) cut(length int) []float64 {
	part := (*s)[:length:length]
	*s = (*s)[length:]
	return part
}
