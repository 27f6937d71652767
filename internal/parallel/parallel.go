// Package parallel runs independent jobs on several threads, with results that do not depend on how many.
package parallel

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// mostThreads is the limit on threads.
const mostThreads = 1024

// Threads checks a number of threads. Zero means all cores.
func Threads(asked int) (int, error) {
	if asked == 0 {
		return min(runtime.GOMAXPROCS(0), mostThreads), nil
	}
	return asked, invalid.UnlessBetween("threads", asked, 1, mostThreads)
}

// Map returns job(i) for each i below n, or the error of the first job in order that fails.
func Map[T any](ctx context.Context, threads, n int, job func(i int) (T, error)) ([]T, error) {
	results, errs := make([]T, n), make([]error, n)
	group, stopped := errgroup.WithContext(ctx)
	group.SetLimit(threads)
	for i := 0; i < n && stopped.Err() == nil; i++ {
		group.Go(func() error {
			results[i], errs[i] = job(i)
			return errs[i]
		})
	}
	if group.Wait() != nil || ctx.Err() != nil {
		return nil, invalid.First(ctx.Err(), invalid.First(errs...))
	}
	return results, nil
}
