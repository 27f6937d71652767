// Package random gives random numbers that depend only on a seed and on what they are for,
// never on the order in which they are asked for.
package random

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/spikeflux/spikeflux/internal/vec"
)

// A Stream is one of the independent sources that a seed gives.
type Stream struct {
	Seed uint64
	ID   uint32
}

// Normals fills dst with the unit normals of one step, for the units from first on.
// Both first and the length are multiples of vec.Page. Ahead, which may be nil, is what the caller will work on next.
func (s Stream) Normals(dst []float64, first int, step uint64, ahead []float64) {
	counter := [4]uint32{uint32(first / 4), uint32(step), uint32(step >> 32)}
	vec.Normals(dst, counter, [4]uint32{uint32(s.Seed), uint32(s.Seed >> 32), s.ID}, ahead)
}

// QuickNormals fills whole pages with the unit normals of one draw, for a loop in which they are much of the work.
// They are independent of those of Normals.
func (s Stream) QuickNormals(dst []float64, draw uint64) {
	vec.QuickNormals(dst, [4]uint32{0, uint32(draw), uint32(draw >> 32)}, [4]uint32{uint32(s.Seed), uint32(s.Seed >> 32), s.ID, 1})
}

// Sequence returns a generator for one part of the work, to be drawn from in order.
func (s Stream) Sequence(part uint64) *rand.Rand {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[0:], s.Seed)
	binary.LittleEndian.PutUint64(key[8:], part)
	binary.LittleEndian.PutUint32(key[16:], s.ID)
	return rand.New(rand.NewChaCha8(key))
}

// Quick is like Sequence, and independent of it, but small and fast enough for an inner loop.
func (s Stream) Quick(part uint64) *rand.Rand {
	seeds := s.Sequence(^part)
	return rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64()))
}
