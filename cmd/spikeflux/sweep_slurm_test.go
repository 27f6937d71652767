package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

const awkwardName = `it's "100%a" $HOME $(touch made) ` + "`touch made` #;*"

// pretendCluster puts an scontrol and an sbatch first on the PATH of a command. The sbatch runs the even tasks only,
// or all if they are given as a list.
func pretendCluster(t *testing.T, config string) func(args ...string) outcome {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the test needs a shell")
	}
	bin, home := t.TempDir(), filepath.Join(t.TempDir(), awkwardName+"\\\n")
	for name, script := range map[string]string{
		"scontrol": "printf '" + config + "'",
		"sbatch": `script=$(cat)
for option; do case $option in
  --array=0-3) tasks="0 2" ;;
  --array=*) tasks=$(echo "${option#*=}" | tr , ' ') ;;
  --partition=silent) exit 0 ;;
  --partition=none) echo "sbatch: error: invalid partition" >&2; exit 1 ;;
esac; done
echo "42;cluster"
for task in $tasks; do (cd / && SLURM_ARRAY_TASK_ID=$task SLURM_CPUS_ON_NODE=2 sh -c "$script" >/dev/null); done`,
	} {
		// A child writes them, since a file that this process had open while another test forked could not be run.
		write := exec.CommandContext(t.Context(), "sh", "-c", `mkdir -p "$1" && cat >"$0" && chmod +x "$0"`, filepath.Join(bin, name), home)
		if write.Stdin = strings.NewReader("#!/bin/sh\n" + script + "\n"); write.Run() != nil {
			t.Fatal("cannot write " + name)
		}
	}
	program, _ := os.Executable()
	return func(args ...string) outcome {
		var stdout, stderr bytes.Buffer
		cmd := process(t, args...)
		cmd.Path, cmd.Dir, cmd.Stdout, cmd.Stderr = program, home, &stdout, &stderr
		cmd.Env = append(cmd.Env, "PATH="+bin+":"+os.Getenv("PATH"))
		if _ = cmd.Run(); len(filesIn(t, home)) > 0 {
			t.Errorf("text was run as a command, leaving %q", filesIn(t, home))
		}
		return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
	}
}

func TestAnArrayKeepsToItsLimitAndSubmitsOnlyWhatIsMissing(t *testing.T) {
	t.Parallel()
	const line = "--over mu=1:2:10 --set sigma=0.5 --show cv -- passage"
	run := pretendCluster(t, `MaxArraySize            = 9\nSchedulerParameters     = bf_continue,max_array_tasks=4\n`)
	file, dir, here := writeFile(t, awkwardName+".toml", wienerModel), filepath.Join(t.TempDir(), awkwardName), t.TempDir()
	args := func(more ...string) []string { return append(sweepArgs(line, dir, append(more, "--slurm")...), file) }

	o := run(args("--dry-run", "--json=false", "--tasks=50%2", "--threads=3", "--sbatch=-p short", "--sbatch", "comment=a 'b' #c")...)
	for _, want := range []string{"#SBATCH --array=0-3%2\n", "#SBATCH --cpus-per-task=3\n", "#SBATCH -pshort\n", `#SBATCH "--comment=a 'b' #c"`, "the most that the cluster allows"} {
		if _, err := os.Stat(dir); err == nil || o.code != 0 || !strings.Contains(o.stdout+o.stderr, want) {
			t.Errorf("a dry run wrote its folder, or lacks %q: %+v", want, o)
		}
	}
	if o = run(args("--sbatch=--partition=none")...); o.code != exitFailed || !strings.Contains(o.stderr, "invalid partition") {
		t.Errorf("a refused job gives %+v", o)
	}
	if o = run(args("--sbatch=--partition=silent")...); o.code != exitFailed || !strings.Contains(o.stderr, "with squeue") {
		t.Errorf("a job with no number gives %+v", o)
	}
	for _, option := range []string{"--quiet", "--arr=0-0"} {
		if o = run(args("--sbatch=" + option)...); o.code != exitBadInput || !strings.Contains(o.stderr, "cannot be passed on") {
			t.Errorf("%s gives %+v", option, o)
		}
	}
	if o = run(args("--wait")...); o.code != exitFailed || numberAt(t, o.stdout, "missing") != 5 || field(t, o.stdout, "job") != `"42"` {
		t.Errorf("lost tasks give %+v", o)
	}
	if o = run(args("--wait")...); o.code != 0 || numberAt(t, o.stdout, "computed") != 5 || numberAt(t, o.stdout, "tasks") != 2 {
		t.Fatalf("the second array gives %+v", o)
	}
	succeed(t, "", append(sweepArgs(line, here), file)...)
	if readFile(t, here, resultsFile) != readFile(t, dir, resultsFile) || !strings.Contains(readFile(t, dir, "logs", "task-3.txt"), "Shard 3/4") {
		t.Error("the array's table differs, or a task's output is lost")
	}
	if o = pretendCluster(t, `MaxArraySize = 0\n`)(args("--dry-run")...); o.code != exitBadInput || !strings.Contains(o.stderr, "no job arrays") {
		t.Errorf("a cluster with no arrays gives %+v", o)
	}
}

func slurmSays(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v: %s", name, err, out)
	}
	return string(out)
}

// The test takes only a cluster on loopback, such as that of .ci/with-slurm, and never one that people share.
func TestASweepOnARealCluster(t *testing.T) {
	config, _ := os.ReadFile(os.Getenv("SLURM_CONF"))
	if !bytes.Contains(config, []byte("(127.0.0.1)")) || !bytes.Contains(config, []byte("NodeAddr=127.0.0.1")) {
		if os.Getenv("SPIKEFLUX_NEED_SLURM") != "" {
			t.Fatal("there is no cluster")
		}
		t.Skip("there is no cluster: run the test under .ci/with-slurm")
	}
	t.Setenv(asProgram, "1")
	const line = "--over D=0.03:0.1:20 --over size=100,200 --repeat 6 --show mean.SE -- network --time 200"
	here, dir := t.TempDir(), filepath.Join(t.TempDir(), awkwardName)
	sweepInto(t, line, here)
	table := readFile(t, here, resultsFile)

	const comment = `a "b" 'c' \d #e $f %g`
	job := strings.Trim(field(t, sweepInto(t, line, dir, "--slurm", "--tasks=2", "--sbatch=--comment="+comment), "job"), `"`)
	for tries := 0; tries < 12_000 && keptLines(t, dir) == 0; tries++ {
		time.Sleep(5 * time.Millisecond)
	}
	slurmSays(t, "scancel", job+"_0")
	for tries := 0; tries < 120 && strings.Contains(slurmSays(t, "squeue", "--noheader", "--format=%F"), job); tries++ {
		time.Sleep(500 * time.Millisecond)
	}
	kept := keptLines(t, dir)
	if log := readFile(t, dir, "logs", "task-0.txt"); kept < 120 || kept == 240 || !strings.Contains(log, "CANCELLED") {
		t.Errorf("after task 0 was cancelled, %d points are kept, and it said %q", kept, log)
	}
	// Slurm's own reader must make the same of the script as of the arguments.
	byHand := strings.TrimSpace(slurmSays(t, "sbatch", "--parsable", "--hold", filepath.Join(dir, "slurm.sh")))
	if shown := slurmSays(t, "scontrol", "show", "job", byHand); !strings.Contains(shown, "Comment="+comment) {
		t.Errorf("the script gives %s", shown)
	}
	slurmSays(t, "scancel", byHand)

	finishes(t, line, dir, table, kept, "--slurm", "--wait", "--threads=2", "--tasks=7")
	finishes(t, line, dir, table, 240, "--slurm", "--wait")
	finishes(t, line, filepath.Join(t.TempDir(), `back\slash %j`), table, 0, "--slurm", "--wait", "--tasks=3%2")
}
