package parallel

import (
	"errors"
	"runtime"
	"slices"
	"testing"
)

func TestEveryConsumerGetsEveryResultInOrder(t *testing.T) {
	for round := range 300 {
		var seen [3][]int
		consumer := func(c int) func(int) {
			return func(result int) {
				runtime.Gosched()
				seen[c] = append(seen[c], result)
			}
		}
		results, err := Pipeline(t.Context(), 1+round%7, 5, func(i int) (int, error) {
			for range (round + i) % 3 {
				runtime.Gosched()
			}
			return i * i, nil
		}, consumer(0), consumer(1), consumer(2))
		for _, got := range append(seen[:], results) {
			if want := []int{0, 1, 4, 9, 16}; err != nil || !slices.Equal(got, want) {
				t.Fatalf("got %v and %v, want %v", got, err, want)
			}
		}
	}
}

func TestAConsumerWorksBesideLaterJobs(t *testing.T) {
	consumed := make(chan int, 2)
	results, err := Pipeline(t.Context(), 2, 2, func(i int) (int, error) {
		if i == 1 {
			return 1 + <-consumed, nil // this would hang if consumers waited for all the jobs
		}
		return 7, nil
	}, func(result int) { consumed <- result })
	if err != nil || !slices.Equal(results, []int{7, 8}) {
		t.Errorf("got %v and %v", results, err)
	}
}

func TestAFailedJobEndsThePipeline(t *testing.T) {
	broken := errors.New("broken")
	for round := range 300 {
		last := -1
		_, err := Pipeline(t.Context(), 1+round%7, 4, func(i int) (int, error) {
			if runtime.Gosched(); i == 2 {
				return i, broken
			}
			return i, nil
		}, func(result int) { last = result })
		if !errors.Is(err, broken) || last >= 2 {
			t.Fatalf("got %v after result %d", err, last)
		}
	}
}
