package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/pflag"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/sweep"
)

// A sweptCommand runs any command at the points of a plan, as if each had been typed.
type sweptCommand struct {
	// first is the command as it was typed. It is never run.
	first  *request
	plan   sweep.Plan
	isFlag []bool // for each grid
	lists  []string

	each   invocation // what every point starts from
	inputs []watchedFile
	idle   sync.Pool // of reusable requests
}

// A watchedFile is a file that every point reads, as it was when its checksum was taken.
type watchedFile struct {
	role, path string
	before     os.FileInfo
}

func (f watchedFile) changed() bool {
	now, err := os.Stat(f.path)
	return err != nil || now.Size() != f.before.Size() || !now.ModTime().Equal(f.before.ModTime())
}

func quietApp() *app { return &app{stdout: io.Discard, stderr: io.Discard} }

// parseCommand reads a command's words, or else restores it from a record.
func parseCommand(words []string, saved *invocation) (*request, error) {
	if saved != nil {
		words = []string{saved.Command}
	}
	r, err := quietApp().newRequest(words[0])
	if err != nil {
		return nil, err
	} else if words[0] == sweepName {
		return nil, invalid.Errorf("a sweep cannot run a sweep: give --over once for each grid")
	}
	var args []string
	if saved != nil {
		args, err = r.restore(saved)
	} else if err = r.command.ParseFlags(words[1:]); errors.Is(err, pflag.ErrHelp) {
		err = fmt.Errorf("for its help, run spikeflux %s --help", words[0])
	} else if args = r.command.Flags().Args(); err != nil {
		err = flagError(r.command, err)
	}
	switch {
	case err != nil:
		return nil, invalid.Errorf("%w", err)
	case r.out != "" || r.plot != "":
		return nil, invalid.Errorf("the points of a sweep write no files of their own: put --out and --plot before the --")
	}
	if err := r.check(args); err != nil {
		return nil, err
	}
	return r, r.prepare(args)
}

// addGrid refuses a grid only if none of its values will do. Any other bad value is a point that fails.
func (c *sweptCommand) addGrid(text string) error {
	g, err := parseNamedGrid(text)
	if err != nil {
		return invalid.Errorf("--over: %w", err)
	}
	grid, isFlag, err := c.first.resolveGrid(g, c.first.numericFlags())
	if err != nil && strings.EqualFold(g.Name, "seed") {
		return invalid.Errorf("each point's seed comes from --seed and the point: for N seeds at each, give --repeat N")
	} else if err != nil {
		return err
	}
	if !slices.ContainsFunc(grid.Values, func(x float64) bool { return c.first.checkValue(grid.Name, isFlag, x) == nil }) {
		return c.first.checkValue(grid.Name, isFlag, grid.Values[0])
	}
	if _, err := c.first.model.Parameter(grid.Name); isFlag && err == nil && strings.HasPrefix(g.Name, "--") {
		grid.Name = g.Name // the parameter keeps the plain name
	}
	c.plan.Grids, c.isFlag = append(c.plan.Grids, grid), append(c.isFlag, isFlag)
	return nil
}

func (c *sweptCommand) sweeps(name string, asFlag bool) bool {
	for i, g := range c.plan.Grids {
		if c.isFlag[i] == asFlag && strings.TrimPrefix(g.Name, "--") == name {
			return true
		}
	}
	return false
}

// settle fixes what the points start from, and returns the swept names that the command also gave a value.
func (c *sweptCommand) settle(ctx context.Context, folder string) (overridden []string, err error) {
	r := c.first
	r.seed = c.plan.Seed
	r.noteInvocation("seed")
	r.noteInputs(ctx, folder)
	for _, f := range r.invoked.Inputs {
		for _, path := range r.filesOf(f) {
			info, err := os.Stat(path)
			if f.SHA256 == "" || err != nil {
				_, cause := r.checksum(ctx, f)
				return nil, invalid.Errorf("every point must read %s, %q, and cannot (%w): give the path of a file",
					f.role(), f.Path, invalid.First(cause, err))
			}
			c.inputs = append(c.inputs, watchedFile{f.role(), path, info})
		}
	}
	if c.each = r.invoked; r.saved == nil {
		c.each.Parameters = nil // their defaults may depend on a swept flag
	}
	for i, g := range c.plan.Grids {
		if c.isFlag[i] && slices.Contains(r.invoked.Given, strings.TrimPrefix(g.Name, "--")) || !c.isFlag[i] && slices.Contains(r.changed, g.Name) {
			overridden = append(overridden, g.Name)
		}
	}
	return overridden, nil
}

// describe has the values that count, however they were spelled, and the contents of files in place of their paths.
func (c *sweptCommand) describe() sweep.Description {
	v := c.first.invoked
	d := sweep.Description{Version: programVersion(), Settings: map[string]string{"command": v.Command, "model": v.Model}, Defaults: map[string]string{}}
	add := func(name, value string, given bool) {
		if given {
			d.Settings[name] = value
		} else {
			d.Defaults[name] = value
		}
	}
	for _, p := range v.Parameters {
		if !c.sweeps(p.Name, false) {
			add("parameter "+p.Name, flagText(float64(p.Value)), slices.Contains(c.first.changed, p.Name))
		}
	}
	for _, flag := range v.Flags {
		if x, err := parseNumber(flag.Value); err == nil {
			flag.Value = flagText(x)
		}
		if flag.Name != "set" && !c.sweeps(flag.Name, true) {
			add("--"+flag.Name, flag.Value, slices.Contains(v.Given, flag.Name))
		}
	}
	for i, f := range v.Inputs {
		name := f.role()
		if f.Flag == "" && i > 0 {
			name = fmt.Sprint("input file ", i+1)
		}
		delete(d.Settings, "--"+f.Flag)
		add(name, "sha256:"+f.SHA256, true)
	}
	if v.ModelText != "" {
		add("the model's text", v.ModelText, true)
	}
	if v.Start != nil {
		text, _ := json.Marshal(v.Start) // it was read from JSON
		add("--init", fmt.Sprintf("sha256:%x", sha256.Sum256(text)), true)
	}
	if c.lists != nil {
		add("the choice of lists", strings.Join(slices.Sorted(slices.Values(c.lists)), ","), true)
	}
	return d
}

// compute is the sweep's job.
func (c *sweptCommand) compute(ctx context.Context, p sweep.Point, threads int) (sweep.Record, error) {
	r, err := c.run(ctx, p, threads)
	for _, f := range c.inputs {
		if f.changed() {
			return sweep.Record{}, fmt.Errorf(
				"%w, since %s, %q, has changed or gone: put it back and run the sweep again",
				sweep.ErrStop, f.role, f.path)
		}
	}
	if err != nil {
		return sweep.Record{}, err
	}
	record, err := sweep.NewRecord(r.result, append(c.lists[:len(c.lists):len(c.lists)], "warnings")...)
	if err == nil && c.lists == nil && !hasOwnResults(record) {
		record, err = sweep.NewRecord(r.result, output.AllLists)
	}
	if record = record.WithWarnings(r.aside...); r.spec.reusable {
		c.idle.Put(r)
	}
	return record, err
}

func (c *sweptCommand) run(ctx context.Context, p sweep.Point, threads int) (r *request, err error) {
	r, reused := c.idle.Get().(*request)
	var args []string
	if !reused {
		a := quietApp()
		c.first.build(a)
		r = a.latest
		if args, err = r.restore(&c.each); err != nil {
			return nil, err
		}
	}
	r.isPoint, r.seed, r.threads, r.result = true, p.Seed, threads, nil
	for i, g := range c.plan.Grids {
		if c.isFlag[i] {
			err = invalid.First(err, setFlag(r.command.Flags().Lookup(strings.TrimPrefix(g.Name, "--")), flagText(p.Values[i])))
		}
	}
	// A new request and a used one must fail in the same words, since the threads decide which a point gets.
	for i, g := range c.plan.Grids {
		if !c.isFlag[i] && reused {
			err = invalid.First(err, r.model.Set(g.Name, p.Values[i]))
		} else if !c.isFlag[i] {
			r.settings = append(r.settings, g.Name+"="+flagText(p.Values[i]))
		}
	}
	if err != nil {
		return nil, err
	} else if !reused {
		return r, r.execute(ctx, args)
	}
	r.warnings, r.aside = slices.Clone(c.first.warnings), nil
	return r, r.spec.run(ctx, r)
}

// inHeader tells the keys that every command has.
func inHeader(key string) bool {
	first, _, _ := strings.Cut(key, ".")
	return first == "model" || first == "parameters" || first == "warnings"
}

// hasOwnResults is false for a command whose results are all in lists, as those of equilibria and branch are.
func hasOwnResults(record sweep.Record) bool {
	for key := range record.All() {
		if !inHeader(key) && !strings.HasPrefix(key, "vary.") {
			return true
		}
	}
	return false
}
