package main

import (
	"context"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/figure"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/parallel"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

// A request is the model and the common flags of one command.
type request struct {
	*app
	command *cobra.Command
	model   *model.Model
	// arguments are those of a command that takes files in place of a model, and file is the first.
	arguments []string
	file      string
	// changed lists the parameters that --set named.
	changed  []string
	warnings []string
	// aside are warnings about the files alone, which stay out of the JSON.
	aside []string

	settings           []string
	json               bool
	out, plot          string
	seed               uint64
	threads, grid      int
	tol                float64
	time, transient    float64
	dt                 float64
	start              model.Start
	progress           *progress
	record, mainFigure io.Writer

	spec    analysis
	build   func(*app) *cobra.Command // set by newRequest
	invoked invocation
	saved   *invocation // that is being repeated, if any
	isPoint bool        // of a sweep, which takes the result and delivers nothing
	// result is what was delivered, in the command's own type, for a sweep or a rerun to take the JSON of.
	result any
	// table, if it is not nil, gets a copy of a sweep's results.csv, for a rerun to compare.
	table io.Writer
}

// An analysis is a command that takes a model or a file. Give its other input files flags of the kind FILE,
// as pathValue(&path, "FILE") does: no result then replaces them, and a rerun notices a change. See inputFile.
type analysis struct {
	name, summary, example string
	defaultModel           string
	// uses has the default of each solver flag that the command uses. It takes the others, and says that they do nothing.
	uses map[string]string
	run  func(ctx context.Context, r *request) error

	// takesFile makes the argument a file, which run finds in r.file. The model is then defaultModel, or an empty one.
	takesFile bool
	// manyFiles lets such a command take one or more, which run finds in r.arguments.
	manyFiles bool
	// reads, if it is not nil, lists the paths of all the files that run reads for an argument: some of a folder's,
	// or a file and those beside it that belong to it. It is called before run, and should list only files that
	// exist. If it lists none, a file stands for itself, and a folder for its spikes.csv.
	reads func(argument string) []string
	// supply, if it is not nil, is asked for the model first, unless a record holds its text. It may return nil for
	// a name that is not its own.
	supply func(r *request, name string) (*model.Model, error)
	// extend, if it is not nil, may change r.model, as by adding an experiment's parameters, before --set is applied.
	extend func(r *request) error
	// reusable says that run may be called again with other values of the parameters and flags, and will give what
	// a new command would. That saves a sweep about 0.1 ms a point, so it matters only to the quickest commands.
	reusable bool
}

func (a *app) newAnalysis(spec analysis) *cobra.Command {
	r := &request{app: a, spec: spec}
	a.latest = r
	r.command = &cobra.Command{
		Use:     spec.name + " [MODEL]",
		Short:   spec.summary,
		Long:    spec.summary + ".\nMODEL is " + spec.defaultModel + " unless another built-in or a .toml file is named.",
		Example: "  spikeflux " + spec.name + " " + spec.example,
		Args:    atMostOneModel,
		RunE: func(cmd *cobra.Command, args []string) error {
			a.started = true
			if err := r.prepare(args); err != nil {
				return err
			}
			if !r.isPoint {
				if err := r.guardInputs(r); err != nil {
					return err
				}
				if err := r.prepareDelivery(); err != nil {
					return err
				}
				if r.noteInvocation(); r.out != "" {
					r.noteInputs(cmd.Context(), r.out)
				}
			}
			defer r.progress.clear()
			return spec.run(cmd.Context(), r)
		},
		ValidArgsFunction: completeModel,
	}
	if spec.takesFile {
		r.command.Use, r.command.Long, r.command.Args, r.command.ValidArgsFunction = spec.name+" FILE", spec.summary+".", oneFile, nil
	}
	if spec.manyFiles {
		r.command.Use, r.command.Args = spec.name+" FILE...", someFiles
	}
	r.addFlags(spec.uses)
	r.command.Flags().Lookup("set").Hidden = spec.defaultModel == "" && spec.supply == nil && spec.extend == nil
	return r.command
}

func oneFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return invalid.Errorf("%s takes one file, and has %d arguments: write spikeflux %[1]s FILE", cmd.Name(), len(args))
	}
	return nil
}

func someFiles(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return invalid.Errorf("%s takes one file or more, and has none: write spikeflux %[1]s FILE", cmd.Name())
	}
	return nil
}

func (r *request) chooseModel(args []string) (err error) {
	spec, name := r.spec, r.spec.defaultModel
	r.invoked.setArguments(args)
	if spec.takesFile {
		r.arguments, r.file = args, args[0]
	} else if len(args) > 0 {
		name = args[0]
	}
	recorded := r.saved != nil && r.saved.ModelText != ""
	if spec.supply != nil && !recorded {
		if r.model, err = spec.supply(r, name); err != nil {
			return err
		}
	}
	switch {
	case r.model != nil:
	case spec.takesFile && name == "":
		r.model = &model.Model{}
	case recorded:
		r.model, err = modelfile.Read(strings.NewReader(r.saved.ModelText), name)
	case r.saved != nil:
		r.model, err = model.Builtin(name)
	default:
		r.model, err = loadModel(name)
	}
	if err != nil {
		return err
	}
	if r.invoked.ModelText = r.model.Source; spec.extend != nil {
		err = spec.extend(r)
	}
	if err == nil && r.saved != nil {
		err = r.restoreParameters()
	}
	return err
}

func atMostOneModel(cmd *cobra.Command, args []string) error {
	for i, arg := range args {
		if strings.Contains(arg, "=") && !strings.HasSuffix(arg, ".toml") {
			return invalid.Errorf("%.60q is not a model: set parameters with --set, joined by commas", arg)
		} else if i > 0 {
			return invalid.Errorf("%s takes one model, and %.60q is a second argument: leave it out", cmd.Name(), arg)
		}
	}
	return nil
}

// loadModel takes a built-in's name before a file's.
func loadModel(name string) (*model.Model, error) {
	if m := kernelModel(name); m != nil {
		return nil, invalid.Errorf("%s is a spike response model, which this command cannot follow: use it with sta or prc", m.Name)
	}
	m, err := model.Builtin(name)
	if info, missing := os.Stat(name); err != nil && (strings.ContainsAny(name, `./\`) || missing == nil && !info.IsDir()) {
		return modelfile.Load(name)
	}
	return m, err
}

func completeModel(*cobra.Command, []string, string) (names []string, _ cobra.ShellCompDirective) {
	for _, m := range model.Builtins() {
		names = append(names, m.Name)
	}
	return names, cobra.ShellCompDirectiveDefault
}

func (r *request) addFlags(uses map[string]string) {
	flags := r.command.Flags()
	flags.SortFlags = false
	flags.StringArrayVar(&r.settings, "set", nil, "model parameters, as `NAME=X,...`; repeatable")
	flags.BoolVar(&r.json, "json", false, "print one JSON object")
	flags.Var(pathValue(&r.out, "DIR"), "out", "write tables, figures and run.json to a folder")
	flags.Var(pathValue(&r.plot, "FILE"), "plot", "write the main figure, as .png, .svg or .pdf")
	flags.Var(newValue(&r.seed, "N", "1", parseSeed), "seed", "seed of any random numbers")
	flags.Var(countValue(&r.threads, ""), "threads", "most threads to use (default all cores)")

	flags.Var(positiveValue(&r.tol, uses["tol"]), "tol", "target error")
	flags.Var(countValue(&r.grid, uses["grid"]), "grid", "fixed number of nodes (default chosen for --tol)")
	flags.Var(positiveValue(&r.time, uses["time"]), "time", "recorded time")
	flags.Var(nonNegativeValue(&r.transient, uses["transient"]), "transient", "time discarded before it")
	flags.Var(positiveValue(&r.dt, uses["dt"]), "dt", "time step (default chosen for the model)")
	flags.Var(newValue(&r.start, "START", uses["init"], parseStart), "init", "uniform, vonmises:CENTRE:KAPPA or a saved state")
	for _, name := range solverFlags {
		_, used := uses[name]
		flags.Lookup(name).Hidden = !used
	}
}

var solverFlags = []string{"tol", "grid", "time", "transient", "dt", "init"}

// The solver flags of commands that choose a grid, and of those that run in time.
var gridFlags = map[string]string{"tol": "1e-6", "grid": ""}

func timeFlags(time, transient string, others map[string]string) map[string]string {
	uses := map[string]string{"time": time, "transient": transient, "dt": "", "init": "uniform"}
	maps.Copy(uses, others)
	return uses
}

// prepare and prepareDelivery refuse all that they can before any work starts, unwritable places included.
func (r *request) prepare(args []string) (err error) {
	if err := r.chooseModel(args); err != nil {
		return err
	}
	r.warn(encodingWarnings(r.model)...)
	if r.changed, err = applySettings(r.model, r.settings); err != nil {
		return err
	}
	for _, name := range solverFlags {
		if flag := r.command.Flags().Lookup(name); flag.Hidden && flag.Changed {
			r.warn("--" + name + " has no effect on " + r.command.Name())
		}
	}
	return nil
}

func (r *request) prepareDelivery() (err error) {
	if _, err := parallel.Threads(r.threads); err != nil {
		return err
	}
	if r.out != "" {
		if r.record, err = r.files.Create(filepath.Join(r.out, recordFile)); err != nil {
			return err
		}
	}
	if r.plot != "" {
		if _, err := figure.FormatOf(r.plot); err != nil {
			return err
		}
		if r.mainFigure, err = r.files.Create(r.plot); err != nil {
			return err
		}
	}
	r.progress = newProgress(r.stderr, r.command.Name())
	return nil
}

func (r *request) warn(messages ...string) { r.warnings = append(r.warnings, messages...) }

// applySettings returns the names that were set.
func applySettings(m *model.Model, settings []string) (changed []string, err error) {
	for setting := range strings.SplitSeq(strings.Join(settings, ","), ",") {
		if strings.TrimSpace(setting) == "" {
			continue
		}
		name, text, ok := strings.Cut(setting, "=")
		if !ok {
			return nil, invalid.Errorf("--set: %.60q is not a setting: write NAME=X, with a point for decimals", setting)
		}
		p, err := m.Parameter(strings.TrimSpace(name))
		if err != nil {
			return nil, err
		}
		value, err := parseNumber(text)
		if err != nil {
			return nil, invalid.Errorf("--set %s: %w", p.Name, err)
		}
		if err := m.Set(p.Name, value); err != nil {
			return nil, err
		}
		changed = append(changed, p.Name)
	}
	return changed, nil
}

// chooseRanges completes the ranges that flags gave. One left out becomes a range of the model's window
// that is not otherwise in use, by preference one whose parameter was not set.
func (r *request) chooseRanges(flags []string, ranges ...*model.Range) error {
	spare := slices.Clone(r.model.Window)
	take := func(match func(model.Range) bool) (found model.Range, ok bool) {
		at := slices.IndexFunc(spare, match)
		if at >= 0 {
			found = spare[at]
			spare = slices.Delete(spare, at, at+1)
		}
		return found, at >= 0
	}
	for i, given := range ranges {
		if given.Name == "" {
			continue
		}
		p, err := r.model.Parameter(given.Name)
		if err != nil {
			return err
		}
		given.Name = p.Name
		if usual, ok := take(func(w model.Range) bool { return w.Name == p.Name }); given.From == given.To {
			if *given = usual; !ok {
				return invalid.Errorf("%s has no usual range: write --%s %[1]s=FROM:TO", p.Name, flags[i])
			}
		}
	}
	for i, given := range ranges {
		if ok := given.Name != ""; !ok {
			if len(ranges) == 1 || ranges[1-i].Name != "" {
				*given, ok = take(func(w model.Range) bool { return !slices.Contains(r.changed, w.Name) })
			}
			if !ok {
				*given, ok = take(func(model.Range) bool { return true })
			}
			if !ok {
				return invalid.Errorf("the model has no usual range to explore: give --%s NAME=FROM:TO", flags[i])
			}
		}
		if slices.Contains(r.changed, given.Name) {
			r.warn(given.Name + " is varied, so the value from --set is not used")
		}
	}
	return nil
}
