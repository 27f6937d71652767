//go:build unix

package main

import (
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// startWriting returns once the command has begun a file in a folder that holds one other.
func startWriting(t *testing.T, cmd *exec.Cmd, dir string) {
	t.Helper()
	must(t, cmd.Start())
	for tries := 0; tries < 3000 && len(filesIn(t, dir)) < 2; tries++ {
		time.Sleep(10 * time.Millisecond)
	}
}

func TestAHangUpOrTerminationLeavesOlderResultsAndNothingElse(t *testing.T) {
	t.Parallel()
	for _, sent := range []os.Signal{syscall.SIGHUP, syscall.SIGTERM} {
		if signal.Ignored(sent) { // the tests themselves run under nohup, which the program inherits
			continue
		}
		dir := filepath.Dir(writeFile(t, recordFile, "older"))
		cmd := process(t, "network", "--time=1e6", "--threads=1", "--out", dir)
		startWriting(t, cmd, dir)
		must(t, cmd.Process.Signal(sent))
		err := cmd.Wait()
		if cmd.ProcessState.ExitCode() != exitInterrupted || len(filesIn(t, dir)) != 1 ||
			readFile(t, dir, recordFile) != "older" {
			t.Errorf("%v: %v, leaving %q", sent, err, filesIn(t, dir))
		}
	}
}

func TestARunUnderNohupOutlastsAHangUp(t *testing.T) {
	t.Parallel()
	dir := filepath.Dir(writeFile(t, recordFile, "older"))
	cmd := exec.CommandContext(t.Context(), "nohup", os.Args[0], "spikes", "-", "--out", dir)
	cmd.Env = append(os.Environ(), asProgram+"=1")
	in, err := cmd.StdinPipe()
	must(t, err)
	startWriting(t, cmd, dir)
	must(t, cmd.Process.Signal(syscall.SIGHUP))
	_, err = in.Write([]byte("10 30 70\n"))
	must(t, err, in.Close(), cmd.Wait())
	if command := field(t, readFile(t, dir, recordFile), "command"); command != `"spikes"` {
		t.Errorf("the record is of %s", command)
	}
}

func TestAClosedPipeLosesNoResult(t *testing.T) {
	t.Parallel()
	first, again := t.TempDir(), t.TempDir()
	data := writeFile(t, "cell.txt", "10 30 70\n")
	succeed(t, "spikes --out", first, data)
	must(t, os.WriteFile(data, []byte("10 30 70 90\n"), 0o600))
	reader, writer, err := os.Pipe()
	must(t, err, reader.Close())
	// This warns before its work, and prints after it.
	cmd := process(t, "rerun", first, "--changed-inputs", "--out", again)
	cmd.Stdout, cmd.Stderr = writer, writer
	err = cmd.Run()
	must(t, writer.Close())
	if left := strings.Join(filesIn(t, again), " "); cmd.ProcessState.ExitCode() != exitClosedPipe ||
		left != strings.Join(filesIn(t, first), " ") {
		t.Errorf("%v, leaving %s", err, left)
	}
}
