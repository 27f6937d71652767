package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/internal/slurm"
	"github.com/spikeflux/spikeflux/sweep"
)

type clusterFlags struct {
	use, wait, dryRun bool
	tasks             taskCounts
	options           []string
}

type taskCounts struct{ all, atOnce int }

var clusterFlagNames = []string{"slurm", "tasks", "sbatch", "wait", "dry-run"}

func (c *clusterFlags) add(flags *pflag.FlagSet) {
	flags.BoolVar(&c.use, "slurm", false, "submit the missing points as a Slurm job array")
	flags.Var(newValue(&c.tasks, "N[%M]", "100", parseTasks), "tasks", "most tasks in the array, and most that run at once")
	flags.StringArrayVar(&c.options, "sbatch", nil, "an `OPTION` for sbatch, as in --sbatch=--time=1:00:00; repeatable")
	flags.BoolVar(&c.wait, "wait", false, "wait for the array, and merge its points")
	flags.BoolVar(&c.dryRun, "dry-run", false, "print the job script, and neither submit nor write anything")
}

func parseTasks(text string) (counts taskCounts, err error) {
	all, atOnce, limited := strings.Cut(text, "%")
	if counts.all, err = parseCount(all); err == nil && limited {
		counts.atOnce, err = parseCount(atOnce)
	}
	return counts, err
}

func (c *clusterFlags) check(flags *pflag.FlagSet) (err error) {
	for _, name := range clusterFlagNames[1:] {
		if !c.use && flags.Changed(name) {
			return invalid.Errorf("--%s is for a Slurm array: add --slurm, or leave it out", name)
		}
	}
	if c.use && flags.Changed("shard") {
		return invalid.Errorf("--slurm makes its own shards: leave out --shard, and give their number as --tasks")
	}
	for i, text := range c.options {
		if c.options[i], err = slurm.ParseOption(text); err != nil {
			return err
		}
	}
	if c.use && !c.dryRun {
		return slurm.Check()
	}
	return nil
}

// array has a task for each shard that has a pending point.
func (s *sweepRun) array(ctx context.Context, pending []int) (a slurm.Array, err error) {
	most, err := slurm.MostTasks(ctx)
	switch {
	case ctx.Err() != nil:
		return a, ctx.Err()
	case err != nil:
		most = slurm.UsualMostTasks
		s.warn(fmt.Sprintf("the cluster's MaxArraySize is taken to be %d, since it cannot be asked (%v)", most, err))
	case most == 0:
		return a, invalid.Errorf("this cluster allows no job arrays (MaxArraySize is 0): submit jobs of your own with --shard")
	}
	a.Count = min(s.cluster.tasks.all, s.swept.plan.Len())
	if a.Count > most && s.command.Flags().Changed("tasks") {
		s.warn(fmt.Sprintf("the array has %d tasks, which is the most that the cluster allows", most))
	}
	a.Count = min(a.Count, most)
	for _, index := range pending {
		a.Shards = append(a.Shards, index%a.Count)
	}
	a.Shards, a.AtOnce = slices.Compact(slices.Sorted(slices.Values(a.Shards))), min(s.cluster.tasks.atOnce, a.Count)
	if s.threads > 0 {
		a.Options = []string{"--cpus-per-task=" + strconv.Itoa(s.threads)}
	}
	a.Options = append(a.Options, s.cluster.options...)

	program, programErr := os.Executable()
	if a.Folder, err = os.Getwd(); err != nil || programErr != nil {
		return a, invalid.First(err, programErr)
	}
	a.Logs = filepath.Join(realPath(s.out), "logs")
	a.Before = []string{program, sweepName, "--out=" + s.out, fmt.Sprint("--seed=", s.seed), fmt.Sprint("--repeat=", s.repeat)}
	for _, grid := range s.over {
		a.Before = append(a.Before, "--over="+grid)
	}
	if s.swept.lists != nil {
		a.Before = append(a.Before, "--lists="+strings.Join(s.swept.lists, ","))
	}
	if s.retry {
		a.Before = append(a.Before, "--retry")
	}
	a.After = append([]string{"--"}, s.words...)
	return a, nil
}

// printScript leaves the folder alone, so its script has every shard.
func (s *sweepRun) printScript(ctx context.Context) error {
	all := make([]int, s.swept.plan.Len())
	for i := range all {
		all[i] = i
	}
	array, err := s.array(ctx, all)
	if err != nil {
		return err
	}
	if s.showWarnings(); !s.json {
		_, err = fmt.Fprint(s.stdout, array.Script())
		return err
	}
	return output.WriteJSON(s.stdout, sweepResult{Points: len(all), Tasks: array.Count, Script: array.Script(), Warnings: append([]string{}, s.warnings...)})
}

func (s *sweepRun) submit(ctx context.Context, pending []int) error {
	array, err := s.array(ctx, pending)
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(s.out, scriptFile), []byte(array.Script()), 0o666); err != nil {
		return err
	}
	watching, stop := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	if s.cluster.wait && s.progress != nil {
		watcher.Go(func() { s.watch(watching, len(pending)) })
	}
	err = array.Submit(ctx, s.cluster.wait, func(job string) {
		s.tally.Job, s.tally.Tasks = job, len(array.Shards)
		if s.onInterrupt = "job " + job + " goes on unless you run scancel " + job; s.cluster.wait {
			s.complain(fmt.Sprintf("waiting for job %s (tasks: %d)", job, len(array.Shards)))
		}
	})
	stop()
	if watcher.Wait(); err != nil {
		return err
	}
	if s.tally.Missing = len(pending); !s.cluster.wait {
		return s.showTally(fmt.Sprintf("Submitted job %s (tasks: %d). When it has ended, run the same command to merge its points.", s.tally.Job, s.tally.Tasks))
	}
	lacking, failures, err := s.folder.Pending(sweep.Shard{})
	if err != nil {
		return err
	}
	if s.tally.Computed, s.tally.Failed, s.tally.Missing = len(pending)-len(lacking), len(failures), len(lacking); lacking == nil {
		return s.merge()
	}
	return invalid.First(s.showTally("The same command submits only what is missing."),
		fmt.Errorf("job %s ended without %d of the points: the output of its tasks is in %s", s.tally.Job, len(lacking), array.Logs))
}

// watch follows the tasks by their points, and spends at most a twentieth of its time on the shared file system.
func (s *sweepRun) watch(ctx context.Context, pending int) {
	for pause := 2 * time.Second; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		began := time.Now()
		if lacking, _, err := s.folder.Pending(sweep.Shard{}); err == nil {
			s.progress.report(1 - float64(len(lacking))/float64(pending))
		}
		pause = max(pause, 20*time.Since(began))
	}
}
