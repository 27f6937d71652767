package parallel

import (
	"cmp"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A Team runs the same pieces of work over and over, in rounds too short to start goroutines for.
//
// Each member starts on its own share, which keeps that share in its cache, and then takes what the others
// have not reached. On cores that other jobs use, a helper that is stopped in the middle of a piece holds up
// the round. So helpers give way between rounds, and are sent to sleep for a while whenever they have not paid their way.
type Team struct {
	work    func(member, piece int)
	size    int
	claims  []claim
	round   atomic.Int64
	pending atomic.Int64
	stopped atomic.Bool
	resting atomic.Bool
	rest    sync.Mutex // held by member zero while the helpers sleep
	account account
}

// A claim holds twice the last round in which a piece was taken, plus one if its owner took it. It has a cache line to itself.
type claim struct {
	round atomic.Int64
	_     [56]byte
}

// An account is what member zero has seen of the helpers' worth.
type account struct {
	_ [64]byte // keeps it off the line that the helpers watch
	// usual is what a round would take alone. Alone and spent add up that and the true time, over the recent rounds.
	usual, alone, spent time.Duration
	sleep               time.Duration // the length of the last
	wake                time.Time
}

// pays takes the length of a round, and an estimate of its length without helpers. If they are not worth having it
// sets their sleep, which is long enough to make what they have lost a small part of the whole.
func (a *account) pays(spent, alone time.Duration) bool {
	// A helper takes some milliseconds to wake, and to be moved to a core of its own.
	const enough, mostLoss, memory, longestSleep = 40 * time.Millisecond, 6 * time.Millisecond, 200 * time.Millisecond, time.Second
	// A round in which member zero was itself stopped says little.
	a.usual = min(cmp.Or(a.usual, alone), 4*alone)
	a.usual += (min(alone, 2*a.usual) - a.usual) / 8
	a.alone, a.spent = a.alone+min(alone, 2*a.usual), a.spent+spent
	if loss := a.spent - a.alone; loss > mostLoss || a.spent >= enough && 5*a.alone < 6*a.spent {
		a.sleep = min(max(2*a.sleep, 25*loss, enough), longestSleep)
		a.alone, a.spent = 0, 0
		return false
	}
	if a.spent > memory {
		a.alone, a.spent, a.sleep = a.alone/2, a.spent/2, 0
	}
	return true
}

// NewTeam starts size-1 helpers; the caller of Round is member zero. Stop ends them.
func NewTeam(size, pieces int, work func(member, piece int)) *Team {
	t := &Team{work: work, size: size, claims: make([]claim, pieces)}
	for member := 1; member < size; member++ {
		go t.help(member)
	}
	return t
}

// Round does every piece once.
func (t *Team) Round() {
	a := &t.account
	if t.size == 1 || t.resting.Load() {
		for piece := range t.claims {
			t.work(0, piece)
		}
		if t.size > 1 && time.Until(a.wake) < 0 {
			t.rouse()
		}
		return
	}
	start := time.Now()
	t.pending.Store(int64(len(t.claims)))
	own := t.take(0, t.round.Add(1))
	working := time.Since(start)
	for spins := 0; t.pending.Load() > 0; spins++ {
		pause(spins)
	}
	// The first round is slowed by touching new memory.
	if t.round.Load() > 1 && !a.pays(time.Since(start), working*time.Duration(len(t.claims))/time.Duration(max(own, 1))) {
		a.wake = time.Now().Add(a.sleep)
		t.rest.Lock()
		t.resting.Store(true)
	}
}

func (t *Team) rouse() {
	if t.resting.Swap(false) {
		t.rest.Unlock()
	}
}

// Stop tells the helpers to end. They do no more work.
func (t *Team) Stop() {
	t.stopped.Store(true)
	t.rouse()
}

func (t *Team) help(member int) {
	for seen, spins := int64(0), 0; !t.stopped.Load(); spins++ {
		if t.resting.Load() {
			t.rest.Lock()
			spins = 0
			t.rest.Unlock()
		}
		if round := t.round.Load(); round != seen {
			t.take(member, round)
			seen, spins = round, 0
			yieldCore() // another job had better take the core now than in the middle of a piece
		}
		pause(spins)
	}
}

// take returns the number of pieces that the member did.
func (t *Team) take(member int, round int64) (done int) {
	try := func(piece int, own int64) (before int64) {
		c := &t.claims[piece].round
		if before = c.Load(); before/2 == round-1 && c.CompareAndSwap(before, 2*round+own) {
			t.work(member, piece)
			done++
		}
		return before
	}
	first := func(owner int) int { return owner * len(t.claims) / t.size }
	for piece := first(member); piece < first(member+1); piece++ {
		try(piece, 1)
	}
	for back := 1; back < t.size; back++ {
		owner := (member - back + t.size) % t.size
		for piece := first(owner+1) - 1; piece >= first(owner); piece-- {
			// The owner has been through all that come before, and a look at them would take them from its cache.
			if try(piece, 0) > 2*round {
				break
			}
		}
	}
	t.pending.Add(-int64(done))
	return done
}

// pause spins for a few milliseconds before it sleeps. Rounds follow one another within microseconds,
// and the system tends to leave a thread that naps on the same core as the one that wakes it.
func pause(spins int) {
	switch {
	case spins > 4_000_000:
		time.Sleep(50 * time.Microsecond)
	case spins > 0 && spins%20_000 == 0:
		runtime.Gosched()
		yieldCore()
	}
}
