package slurm

import (
	"errors"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

func TestReservedOptionsAreRefusedInEverySpelling(t *testing.T) {
	for long, spellings := range map[string][]string{
		"--array":     {"--array=1", "--arr=0-0", "--ar 0", "arra=1", "-a0", "-a 0", "-Ha0", "-vvOa 1"},
		"--wait":      {"--wait", "wait", "--wai", "-W", "-sW"},
		"--wrap":      {"--wrap=true", "--wr=true"},
		"--test-only": {"--test-only", "--te", "--test"},
		"--quiet":     {"--quiet", "quiet", "--qu", "-Q", "-HQ", "-QH"},
		"--help":      {"--help", "--he", "-h", "-vh"},
		"--usage":     {"--usage", "--usa"},
		"--version":   {"--version", "--vers", "-V", "-vV"},
	} {
		for _, text := range spellings {
			if _, err := ParseOption(text); !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), long) {
				t.Errorf("%s gives %v", text, err)
			}
		}
	}
}

func TestOtherOptionsArePassedOn(t *testing.T) {
	for text, want := range map[string]string{
		"--wait-all-nodes=1": "--wait-all-nodes=1", "--verb": "--verb", "--acc lab": "--acc=lab",
		"time=10":  "--time=10",
		"-p short": "-pshort", "-Ja": "-Ja", "-HJ Qa": "-HJ Qa", "-qhigh": "-qhigh", "-A a": "-Aa",
		"-vv": "-vv", "--hold": "--hold",
	} {
		if got, err := ParseOption(text); got != want || err != nil {
			t.Errorf("%s gives %q (%v)", text, got, err)
		}
	}
}
