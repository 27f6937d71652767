package dynamics

import (
	"errors"
	"testing"
)

func TestAPartOfABudgetIsChargedToTheWhole(t *testing.T) {
	whole := Limit(t.Context(), 10)
	part, apart := BudgetOf(Limit(whole, 100)), BudgetOf(Allow(whole, 100))
	if part.Charge(6) != nil || apart.Charge(50) != nil || part.Left() != 4 {
		t.Fatalf("%g is left", part.Left())
	}
	if !errors.Is(part.Charge(6), ErrBudget) || BudgetOf(t.Context()).Charge(1e30) != nil {
		t.Error("the limit is not that of the whole")
	}
}
