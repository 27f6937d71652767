package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/sweep"
)

const (
	sweepName   = "sweep"
	resultsFile = "results.csv"
	scriptFile  = "slurm.sh"
)

type sweepResult struct {
	Points int `json:"points"`
	// The other counts are of the shard, if there is one.
	Computed int      `json:"computed"`
	Kept     int      `json:"kept"`
	Failed   int      `json:"failed"`
	Missing  int      `json:"missing"`
	Shard    string   `json:"shard,omitempty"`
	Job      string   `json:"job,omitempty"`
	Tasks    int      `json:"tasks,omitempty"`
	Script   string   `json:"script,omitempty"`
	SHA256   string   `json:"sha256,omitempty"`
	Warnings []string `json:"warnings"`
}

// A sweepRun is one run of the command.
type sweepRun struct {
	*request
	over, shown []string
	repeat      int
	shard       sweep.Shard
	retry       bool
	cluster     clusterFlags

	words   []string // of the swept command
	swept   sweptCommand
	folder  *sweep.Folder
	scratch bool // the folder is temporary
	tally   sweepResult
}

func (a *app) sweepCommand() *cobra.Command {
	s := &sweepRun{request: &request{app: a}}
	a.latest = s.request
	s.command = &cobra.Command{
		Use:   sweepName + " --over GRID [--over GRID ...] --out DIR -- COMMAND [MODEL] [flags]",
		Short: "Run a command at every point of a grid, here or on a Slurm cluster",
		Long: "Run a command at every point of a grid, here or on a Slurm cluster.\n" +
			"The outcome is DIR/results.csv and a figure. Finished points are kept: the same command again computes only the rest.",
		Example: "  spikeflux sweep --over mu=0:3:40 --over sigma=0.5:8:30:log --out map -- passage\n" +
			"  spikeflux sweep --over size=100:10000:5:log --repeat 8 --out sizes --slurm --sbatch=--time=30 -- network --time 200",
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, words []string) error {
			a.started = true
			return s.run(cmd.Context(), words)
		},
	}
	flags := s.command.Flags()
	flags.SetInterspersed(false)
	flags.StringArrayVar(&s.over, "over", nil, "a `GRID` of a parameter or a numeric flag: NAME=X,X,... or NAME=FROM:TO:N[:log]; repeatable")
	flags.Var(countValue(&s.repeat, "1"), "repeat", "seeds at each point")
	s.addFlags(nil)
	flags.Lookup("out").Usage = "the folder that keeps the points, the table and the figure"
	flags.StringSliceVar(&s.shown, "show", nil, "the `KEYS` to draw, joined by commas (default the first few that vary)")
	flags.StringSliceVar(&s.swept.lists, "lists", nil, "the `KEYS` of lists to keep, with a column for each entry")
	flags.BoolVar(&s.retry, "retry", false, "compute again the points that failed")
	flags.Var(newValue(&s.shard, "I/N", "", parseShard), "shard", "compute only part I of N, counted from 0")
	s.cluster.add(flags)
	return s.command
}

func parseShard(text string) (sweep.Shard, error) {
	part, whole, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(strings.TrimSpace(part))
	count, countErr := strconv.Atoi(strings.TrimSpace(whole))
	if indexErr != nil || countErr != nil || index < 0 || index >= count {
		return sweep.Shard{}, invalid.Errorf("%.60q is not a shard: write I/N with I from 0 to N - 1, such as 0/3", text)
	}
	return sweep.Shard{Index: index, Count: count}, nil
}

func (s *sweepRun) run(ctx context.Context, words []string) (err error) {
	if s.scratch = s.saved != nil && s.out == ""; s.scratch {
		if s.out, err = os.MkdirTemp("", "spikeflux-"); err != nil {
			return err
		}
		defer func(folder string) { _ = os.RemoveAll(folder) }(s.out) // the system clears what stays
	}
	if err := s.readCommand(ctx, words); err != nil {
		return err
	}
	if s.cluster.dryRun {
		return s.printScript(ctx)
	}
	if s.plot != "" { // before any work, but with no file left over by a crash
		var trial output.Staging
		_, err := trial.Create(s.plot)
		if trial.Discard(); err != nil {
			return err
		}
	}
	if s.folder, err = sweep.Open(s.out, s.swept.plan, s.swept.describe()); err != nil {
		return err
	}
	if !s.scratch {
		s.onInterrupt = "the finished points are kept, so the same command goes on from there"
	}
	if s.folder.Version() != programVersion() {
		s.warn(fmt.Sprintf("spikeflux %.60s began this sweep, and this is %s: the points that are kept may be from either", s.folder.Version(), programVersion()))
	}
	s.progress = newProgress(s.stderr, sweepName)
	defer s.progress.clear()
	return s.finish(ctx)
}

// readCommand takes the flags that all commands share from either side of the --.
func (s *sweepRun) readCommand(ctx context.Context, words []string) (err error) {
	var saved *invocation
	switch {
	case s.saved != nil:
		saved = s.saved.Swept
	case len(words) == 0:
		return invalid.Errorf("there is no command to sweep: write one after --, as in sweep --over mu=1:2:10 --out DIR -- passage")
	case s.out == "" || len(s.over) == 0 && !s.command.Flags().Changed("repeat"):
		return invalid.Errorf("a sweep needs --over GRID (or --repeat N) and --out DIR, both before the command")
	default:
		s.words = slices.Insert(slices.Clone(words), 1, s.sharedFlags()...)
	}
	first, err := parseCommand(s.words, saved)
	if err != nil {
		return err
	}
	if first.command.Flags().Changed("seed") {
		if s.command.Flags().Changed("seed") && s.seed != first.seed {
			return invalid.Errorf("--seed is given on both sides of the --: give it once")
		}
		s.seed = first.seed
	}
	s.json, s.threads, s.model = s.json || first.json, cmp.Or(s.threads, first.threads), first.model
	s.swept.first, s.swept.plan = first, sweep.Plan{Repeat: s.repeat, Seed: s.seed}
	for _, text := range s.over {
		if err := s.swept.addGrid(text); err != nil {
			return err
		}
	}
	if _, err = parallel.Threads(s.threads); err == nil && s.plot != "" {
		_, err = figure.FormatOf(s.plot)
	}
	if err := invalid.First(err, s.swept.plan.Check(), s.cluster.check(s.command.Flags())); err != nil {
		return err
	}
	if err := s.guardInputs(first); err != nil {
		return err
	}
	overridden, err := s.swept.settle(ctx, s.out)
	for _, name := range overridden {
		s.warn(name + " is swept, so the value that the command gives it is not used")
	}
	return err
}

func (s *sweepRun) sharedFlags() (words []string) {
	for _, setting := range s.settings {
		words = append(words, "--set="+setting)
	}
	s.command.Flags().Visit(func(f *pflag.Flag) {
		if slices.Contains(solverFlags, f.Name) {
			words = append(words, "--"+f.Name+"="+f.Value.String())
		}
	})
	return words
}

// finish computes what the folder lacks, or has a cluster do so, and merges the points once they are all there.
func (s *sweepRun) finish(ctx context.Context) error {
	pending, failures, err := s.folder.Pending(s.shard)
	if err != nil {
		return err
	}
	if s.retry {
		pending, failures = slices.Sorted(slices.Values(append(pending, failures...))), nil
	}
	points := s.swept.plan.Len()
	s.tally = sweepResult{Points: points, Kept: points - len(pending), Failed: len(failures)}
	if s.cluster.use && len(pending) > 0 {
		return s.submit(ctx, pending)
	}
	// Small points leave a small heap, which the collector would go over hundreds of times a second.
	// This is never touched, so it takes no memory, but the collector counts it.
	ballast := make([]byte, 32<<20)
	failures, err = s.folder.Compute(ctx, pending, s.sweepOptions(), s.swept.compute)
	if runtime.KeepAlive(ballast); err != nil {
		return err
	}
	s.tally.Computed, s.tally.Failed = len(pending), s.tally.Failed+len(failures)
	if s.shard.Count == 0 {
		return s.merge()
	}
	s.tally.Shard = fmt.Sprintf("%d/%d", s.shard.Index, s.shard.Count)
	if s.tally.Kept = -len(pending); s.shard.Index < points {
		s.tally.Kept += (points-1-s.shard.Index)/s.shard.Count + 1
	}
	if err := s.showTally("When all shards are done, run the command without --shard to merge them."); err != nil || s.tally.Failed == 0 {
		return err
	}
	return fmt.Errorf("%d of the points of shard %s failed: %s will have the reasons", s.tally.Failed, s.tally.Shard, resultsFile)
}

func (s *sweepRun) listTally(t *textTable) {
	if s.tally.Shard != "" {
		t.line("Shard %s", s.tally.Shard)
	}
	t.row("points", strconv.Itoa(s.tally.Points))
	t.row("computed now", strconv.Itoa(s.tally.Computed))
	t.row("kept from before", strconv.Itoa(s.tally.Kept))
	if t.row("failed", strconv.Itoa(s.tally.Failed)); s.tally.Missing > 0 {
		t.row("missing", strconv.Itoa(s.tally.Missing))
	}
}

// showTally ends a run that writes no table.
func (s *sweepRun) showTally(advice string) error {
	s.progress.clear()
	s.showWarnings()
	s.tally.Warnings = append([]string{}, s.warnings...)
	return show(s.stdout, s.json, s.tally, func(t *textTable) {
		s.listTally(t)
		t.line("\n%s", advice)
	})
}

func (s *sweepRun) merge() error {
	results, err := s.folder.Merge()
	if err != nil {
		return err
	}
	if err := s.prepareDelivery(); err != nil {
		return err
	}
	file, err := s.createInOut(resultsFile)
	if err != nil {
		return err
	}
	// For quick points the table and the figure would be a tenth of the time, so they are made side by side.
	sum, threads := sha256.New(), cmp.Or(s.threads, 2)
	jobs := []func() error{
		func() error { return s.writeFigure(s.sweepFigure(results)) },
		func() error { return results.WriteCSV(io.MultiWriter(file, sum, cmp.Or(s.table, io.Discard))) },
	}
	if _, err := parallel.Map(s.command.Context(), threads, len(jobs), func(i int) (struct{}, error) { return struct{}{}, jobs[i]() }); err != nil {
		return fmt.Errorf("the points are kept, but writing their table and figure failed: %w", err)
	}
	failure := s.review(results)
	s.tally.SHA256, s.tally.Warnings = hex.EncodeToString(sum.Sum(nil)), append([]string{}, s.warnings...)
	s.start = model.Start{}
	s.noteInvocation(slices.Concat(solverFlags, clusterFlagNames, []string{"set", "seed", "retry", "shard"})...)
	s.invoked.Swept = &s.swept.first.invoked
	if s.scratch {
		s.out = "" // so that no folder is named which is about to go
	}
	return invalid.First(deliver(s.request, report[sweepResult]{result: s.tally, text: s.listTally}), failure)
}

// review passes on what the points have to say, and returns an error if any failed.
func (s *sweepRun) review(results *sweep.Results) error {
	var failed, warned []int
	for i := range s.tally.Points {
		if results.Failure(i) != "" {
			failed = append(failed, i)
		} else if results.Warnings(i) != "" {
			warned = append(warned, i)
		}
	}
	for _, list := range s.swept.lists {
		if list != output.AllLists && !slices.ContainsFunc(results.Keys(), func(key string) bool { return strings.HasPrefix(key, list+".") }) {
			s.warn(fmt.Sprintf("no point has entries in a list named %.60q", list))
		}
	}
	if warned != nil {
		s.warn(fmt.Sprintf("%d of %d points have warnings in %s; %s: %s", len(warned), s.tally.Points, resultsFile, s.place(warned[0]), results.Warnings(warned[0])))
	}
	if s.tally.Failed = len(failed); failed == nil {
		return nil
	}
	return fmt.Errorf("%d of %d points failed, for the reasons in %s; %s: %s",
		len(failed), s.tally.Points, resultsFile, s.place(failed[0]), results.Failure(failed[0]))
}

func (s *sweepRun) place(index int) string {
	var parts []string
	for i, x := range s.swept.plan.Point(index).Values {
		parts = append(parts, fmt.Sprintf(" %s = %g", s.swept.plan.Grids[i].Name, x))
	}
	if parts == nil {
		return "the first"
	}
	return "the first, at" + strings.Join(parts, ",")
}
