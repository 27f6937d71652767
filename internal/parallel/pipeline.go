package parallel

import (
	"context"
	"sync"
)

// Pipeline is Map with consumers, each of which is given every result, in order and one at a time. They start as
// soon as the first results are there, and different ones may run at once.
func Pipeline[T any](ctx context.Context, threads, n int, job func(i int) (T, error), consumers ...func(T)) ([]T, error) {
	running, stop := context.WithCancel(ctx)
	defer stop()
	results, ready := make([]T, n), make([]chan struct{}, n)
	for i := range ready {
		ready[i] = make(chan struct{})
	}
	queues := make([]queue, len(consumers))
	feed := func(c int) { queues[c].drain(running, ready, func(i int) { consumers[c](results[i]) }) }
	_, err := Map(ctx, threads, n+len(consumers), func(i int) (_ struct{}, err error) {
		if i >= n { // every job has begun, so this thread is free to wait on one consumer
			for _, done := range ready {
				select {
				case <-done:
					feed(i - n)
				case <-running.Done():
				}
			}
			return
		}
		if results[i], err = job(i); err != nil {
			stop()
			return
		}
		close(ready[i])
		for c := range consumers {
			feed(c)
		}
		return
	})
	if err != nil {
		return nil, err
	}
	for c := range consumers { // a result may have come just as its consumer was leaving
		feed(c)
	}
	return results, ctx.Err()
}

// A queue is one consumer's place among the results.
type queue struct {
	busy sync.Mutex
	next int
}

// drain consumes the results that are ready, unless another thread is doing so.
func (q *queue) drain(ctx context.Context, ready []chan struct{}, consume func(i int)) {
	if !q.busy.TryLock() {
		return
	}
	defer q.busy.Unlock()
	for ; q.next < len(ready) && ctx.Err() == nil; q.next++ {
		select {
		case <-ready[q.next]:
			consume(q.next)
		default:
			return
		}
	}
}
