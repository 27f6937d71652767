package parallel

import (
	"fmt"
	"slices"
	"testing"
)

func TestATeamDoesEachPieceOnceARound(t *testing.T) {
	for _, size := range []int{1, 2, 7} {
		counts := make([]int, 5)
		team := NewTeam(size, len(counts), func(_, piece int) { counts[piece]++ })
		for round := 1; round <= 3000; round++ {
			if team.Round(); slices.Min(counts) != round || slices.Max(counts) != round {
				t.Fatalf("%d members: counts %v after round %d", size, counts, round)
			}
		}
		team.Stop()
	}
}

func TestMapKeepsOrderAndReturnsTheFirstError(t *testing.T) {
	squares, err := Map(t.Context(), 3, 4, func(i int) (int, error) { return i * i, nil })
	if err != nil || !slices.Equal(squares, []int{0, 1, 4, 9}) {
		t.Errorf("got %v, %v", squares, err)
	}
	if _, err := Map(t.Context(), 3, 50, func(i int) (int, error) { return 0, fmt.Errorf("job %d", i) }); err == nil || err.Error() != "job 0" {
		t.Errorf("got %v, want the error of job 0", err)
	}
}
