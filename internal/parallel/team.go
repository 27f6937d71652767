package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A Team runs the same pieces of work over and over, in rounds too short to start goroutines for.
//
// Each member starts on its own share, which keeps that share in its cache, and then takes what the others
// have not reached. So a round never waits for a member that the system has not scheduled.
type Team struct {
	work    func(member, piece int)
	size    int
	claims  []claim
	round   atomic.Int64
	pending atomic.Int64
	stopped atomic.Bool
	helpers sync.WaitGroup
}

// A claim holds the last round in which a piece was taken. It has a cache line to itself.
type claim struct {
	round atomic.Int64
	_     [56]byte
}

// NewTeam starts size-1 helpers; the caller of Round is member zero. Stop ends them.
func NewTeam(size, pieces int, work func(member, piece int)) *Team {
	t := &Team{work: work, size: size, claims: make([]claim, pieces)}
	for member := 1; member < size; member++ {
		t.helpers.Go(func() { t.help(member) })
	}
	return t
}

// Round does every piece once.
func (t *Team) Round() {
	if t.size == 1 {
		for piece := range t.claims {
			t.work(0, piece)
		}
		return
	}
	t.pending.Store(int64(len(t.claims)))
	t.take(0, t.round.Add(1))
	for spins := 0; t.pending.Load() > 0; spins++ {
		pause(spins)
	}
}

// Stop waits for the helpers to end.
func (t *Team) Stop() {
	t.stopped.Store(true)
	t.helpers.Wait()
}

func (t *Team) help(member int) {
	for seen, spins := int64(0), 0; !t.stopped.Load(); spins++ {
		if round := t.round.Load(); round != seen {
			t.take(member, round)
			seen, spins = round, 0
		}
		pause(spins)
	}
}

func (t *Team) take(member int, round int64) {
	n, done := len(t.claims), int64(0)
	try := func(piece int) {
		if c := &t.claims[piece].round; c.Load() == round-1 && c.CompareAndSwap(round-1, round) {
			t.work(member, piece)
			done++
		}
	}
	first, end := member*n/t.size, (member+1)*n/t.size
	for piece := first; piece < end; piece++ {
		try(piece)
	}
	for back := 1; back <= n-(end-first); back++ {
		try((first - back + n) % n)
	}
	t.pending.Add(-done)
}

// pause spins for a few milliseconds before it sleeps. Rounds follow one another within microseconds,
// and the system tends to leave a thread that naps on the same core as the one that wakes it.
func pause(spins int) {
	switch {
	case spins > 4_000_000:
		time.Sleep(50 * time.Microsecond)
	case spins > 0 && spins%20_000 == 0:
		runtime.Gosched()
	}
}
