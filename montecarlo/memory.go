package montecarlo

// mostKeptShapes bounds the memory that a network spends on not computing shapes twice a step.
const mostKeptShapes = 20_000_000

// perUnit makes an array that grows with the network.
func perUnit[T float64 | spikeTime](length int) []T {
	values := make([]T, length)
	useHugePages(values)
	return values
}

// A slab is the memory of a group's chunks, in the order in which a step goes through it.
type slab []float64

func (s *slab) cut(length int) []float64 {
	part := (*s)[:length:length]
	*s = (*s)[length:]
	return part
}
