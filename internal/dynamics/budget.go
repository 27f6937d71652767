package dynamics

import (
	"context"
	"errors"
)

// ErrBudget says that a trajectory was cut short because the work allowed for it had been done.
var ErrBudget = errors.New("the limit on work was reached")

// A Budget is the work that trajectories may still take, in the units of Flow.Work. It belongs to one goroutine, so
// that where it runs out depends neither on the machine nor on the threads. A nil Budget has no limit.
type Budget struct {
	left, spent float64
	whole       *Budget // of which this is a part
}

type budgetKey struct{}

// BudgetOf returns the budget to which Flow.Advance charges its work under a context.
func BudgetOf(ctx context.Context) *Budget {
	b, _ := ctx.Value(budgetKey{}).(*Budget)
	return b
}

// Limit returns a context that allows some of the work that ctx allows.
func Limit(ctx context.Context, work float64) context.Context {
	return context.WithValue(ctx, budgetKey{}, &Budget{left: work, whole: BudgetOf(ctx)})
}

// Allow returns a context with a budget that owes nothing to that of ctx, as another goroutine needs.
func Allow(ctx context.Context, work float64) context.Context {
	return context.WithValue(ctx, budgetKey{}, &Budget{left: work})
}

// Charge takes in work that has been done. It returns ErrBudget if none is left.
func (b *Budget) Charge(work float64) (err error) {
	for ; b != nil; b = b.whole {
		b.left, b.spent = b.left-work, b.spent+work
		if b.left <= 0 {
			err = ErrBudget
		}
	}
	return err
}

// Left is the work that may still be done.
func (b *Budget) Left() float64 {
	const unlimited = 1e300
	if b == nil {
		return unlimited
	}
	return min(b.left, b.whole.Left())
}

// Spent is the work that has been charged.
func (b *Budget) Spent() float64 { return b.spent }
