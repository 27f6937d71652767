package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestSmallSamplesRaiseNoFalseAlarm(t *testing.T) {
	t.Parallel()
	for _, seed := range []int{114, 217} { // whose own standard errors are far too small
		if warnings := field(t, succeed(t, fmt.Sprint("passage --trials 200 --json --seed ", seed)), "warnings"); warnings != "[]" {
			t.Errorf("seed %d gives %s", seed, warnings)
		}
	}
}

func TestAStepThatBiasesTheTrialsIsNamed(t *testing.T) {
	t.Parallel()
	if text := succeed(t, "passage --trials 200000 --dt 2 --json"); !strings.Contains(text, "with a quarter of the step, so their step biases them") {
		t.Error(text)
	}
}

func TestPassageSaysThatItLeavesOutTheNoiseOfAVariable(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "noisy-input.toml", `
[populations.P]
domain = "interval"
drift = "s - x"
noise = 1
threshold = 1
reset = 0
[variables.s]
derivative = "0.5 - s"
noise = 0.3
`)
	if text := succeed(t, "passage --json", file); !strings.Contains(text, "the noise of s is left out") {
		t.Error(text)
	}
}
