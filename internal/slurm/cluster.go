package slurm

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// UsualMostTasks is Slurm's default MaxArraySize.
const UsualMostTasks = 1001

var (
	arrayLimit = regexp.MustCompile(`(?im)(?:^MaxArraySize\s*=\s*|^SchedulerParameters\s*=.*\bmax_array_tasks=)(\d+)`)
	jobLine    = regexp.MustCompile(`^(?:Submitted batch job )?(\d+)(?:;.*| on cluster .*)?$`)
)

// MostTasks asks the cluster how large an array may be: the lesser of MaxArraySize and max_array_tasks.
func MostTasks(ctx context.Context) (int, error) {
	ctx, stop := context.WithTimeout(ctx, 30*time.Second)
	defer stop()
	config, err := exec.CommandContext(ctx, "scontrol", "show", "config").Output()
	if err != nil {
		return 0, fmt.Errorf("scontrol show config: %w", err)
	}
	var limits []int
	for _, match := range arrayLimit.FindAllSubmatch(config, -1) {
		limit, _ := strconv.Atoi(string(match[1])) // too many digits give the largest int
		limits = append(limits, limit)
	}
	if limits == nil {
		return 0, errors.New("scontrol show config gives no MaxArraySize")
	}
	return slices.Min(limits), nil
}

// Check returns an error if there is no sbatch to run.
func Check() error {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return invalid.Errorf("sbatch is not on the PATH: run this on a Slurm cluster's login node, or add --dry-run to see the script")
	}
	return nil
}

// Submit tells queued the job's number. With wait it returns when every task has ended, well or not: only their
// work can show what is done. The end of the context ends the wait, and leaves the job to go on.
func (a Array) Submit(ctx context.Context, wait bool, queued func(job string)) error {
	if err := os.MkdirAll(a.Logs, 0o777); err != nil {
		return err
	}
	// The user's options come last, where one that lacks its value cannot take one of these for it.
	args := []string{"--parsable"}
	if wait {
		args = append(args, "--wait")
	}
	args = slices.Concat(args, a.logOptions(), a.options())
	var complaints bytes.Buffer
	sbatch := exec.CommandContext(ctx, "sbatch", args...)
	sbatch.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SBATCH_WAIT=") })
	sbatch.Stdin, sbatch.Stderr = strings.NewReader(a.Script()), &complaints
	out, err := sbatch.StdoutPipe()
	if err = invalid.First(err, sbatch.Start()); err != nil {
		return fmt.Errorf("sbatch: %w", err)
	}
	job := ""
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if match := jobLine.FindStringSubmatch(strings.TrimSpace(lines.Text())); match != nil && job == "" {
			job = match[1]
			queued(job)
		}
	}
	err = sbatch.Wait()
	complaint := strings.TrimSpace(complaints.String())
	switch {
	case job != "" || ctx.Err() != nil:
		return ctx.Err()
	case err == nil: // as when a site's wrapper or defaults silence it
		return fmt.Errorf("sbatch gave no error and no job number: look with squeue before you submit again%s",
			strings.TrimSuffix("; "+complaint, "; "))
	}
	return fmt.Errorf("sbatch queued no job: %s", cmp.Or(complaint, err.Error()))
}
