package model_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/equations"
	"github.com/spikeflux/spikeflux/model"
)

func ExampleModel_Set() {
	m := model.Rotators()
	fmt.Println(m.Set("d", 0.01), m.Parameters[0].Value)
	fmt.Println(m.Set("tauI", 0))
	// Output:
	// <nil> 0.01
	// tauI is 0: give a finite number above 0
}

func TestLetterCaseIsForgivenOnlyWhenItIsClear(t *testing.T) {
	m := &model.Model{Parameters: []model.Parameter{{Name: "gK"}, {Name: "Gk"}}}
	if err := m.Set("Gk", 2); err != nil || m.Parameters[1].Value != 2 {
		t.Errorf("an exact name gives %v", err)
	}
	if err := m.Set("gk", 1); !errors.Is(err, model.ErrInvalid) {
		t.Errorf("an ambiguous name gives %v", err)
	}
}

func TestBuiltinsCompile(t *testing.T) {
	for _, m := range model.Builtins() {
		if _, err := equations.Compile(m); err != nil {
			t.Errorf("%s: %v", m.Name, err)
		}
	}
}

func TestMistakesInAModelAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(m *model.Model){
		"did you mean gext": func(m *model.Model) { m.Populations[0].Drift = "gxt*SI" },
		"used twice":        func(m *model.Model) { m.Populations[0].Rate = "SE" },
		"p → q → p": func(m *model.Model) {
			m.Definitions = []model.Definition{{Name: "p", Formula: "q"}, {Name: "q", Formula: "1 + p"}}
		},
		"must be fixed":    func(m *model.Model) { m.Populations[0].Spike = "SE" },
		"circle or":        func(m *model.Model) { m.Populations[0].Domain = "ring" },
		"uses x":           func(m *model.Model) { m.Variables = []model.Variable{{Name: "s", Derivative: "x"}} },
		"cannot be a name": func(m *model.Model) { m.Parameters[0].Name = "=cmd()" },
		"D is NaN":         func(m *model.Model) { m.Parameters[0].Value = math.NaN() },
	} {
		m := model.Rotators()
		spoil(m)
		if _, err := equations.Compile(m); !errors.Is(err, model.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
