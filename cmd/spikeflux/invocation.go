package main

import (
	"context"
	"encoding/csv"
	"math"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/internal/suggest"
	"github.com/spikeflux/spikeflux/model"
)

const recordFile = "run.json"

var recordStamp = output.Stamp{Format: "spikeflux-run", FormatVersion: 1}

// A runRecord is the contents of run.json.
type runRecord[R any] struct {
	output.Stamp
	Version      string `json:"version"`
	Architecture string `json:"architecture,omitempty"`
	invocation
	Results R `json:"results"`
}

// An invocation is all that a command's results depend on.
type invocation struct {
	Command    string               `json:"command"`
	Argument   string               `json:"argument,omitempty"`
	Arguments  []string             `json:"arguments,omitempty"` // in the place of Argument, if there are several
	Model      string               `json:"model"`
	ModelText  string               `json:"model_text,omitempty"`
	Parameters numbers              `json:"parameters"`
	Seed       uint64               `json:"seed"`
	Flags      output.Named[string] `json:"flags"`
	// Given names the flags that were typed, since some commands tell those from defaults.
	Given  []string     `json:"given"`
	Start  *model.State `json:"start,omitempty"`
	Inputs []inputFile  `json:"inputs,omitempty"`
	Swept  *invocation  `json:"swept,omitempty"`
}

func (v *invocation) setArguments(args []string) {
	v.Argument, v.Arguments = "", nil
	if len(args) == 1 {
		v.Argument = args[0]
	} else if len(args) > 1 {
		v.Arguments = args
	}
}

// deliveryFlags say where results go and how fast they come, and not what they are.
var deliveryFlags = []string{"json", "out", "plot", "threads", "help"}

// noteInvocation has every flag that can affect the results, with its default if it was not given.
func (r *request) noteInvocation(leftOut ...string) {
	v := &r.invoked
	v.Command, v.Model, v.Parameters, v.Seed, v.Start = r.command.Name(), r.model.Name, r.header().Parameters, r.seed, r.start.State
	v.Flags, v.Given = nil, []string{}
	r.command.Flags().VisitAll(func(f *pflag.Flag) {
		text := f.Value.String()
		if f.Name == "set" {
			text = strings.Join(r.settings, ",")
		}
		if slices.Contains(deliveryFlags, f.Name) || slices.Contains(leftOut, f.Name) || !f.Changed && (text == "" || f.Hidden) {
			return
		}
		if v.Flags.Add(f.Name, text); f.Changed {
			v.Given = append(v.Given, f.Name)
		}
	})
}

// newRequest builds the command with a name, and returns its request.
func (a *app) newRequest(name string) (*request, error) {
	var names []string
	for _, build := range allCommands() {
		a.latest = nil
		if cmd := build(a); a.latest != nil && a.latest.command == cmd {
			if a.latest.build = build; cmd.Name() == name {
				return a.latest, nil
			}
			names = append(names, cmd.Name())
		} else if cmd.Name() == name {
			return nil, invalid.Errorf("%s has no results to repeat or to sweep: name a command such as passage", name)
		}
	}
	return nil, suggest.Unknown("command", name, names)
}

// restore sets the flags of a new request as they were, and returns its arguments.
func (r *request) restore(saved *invocation) (args []string, err error) {
	r.saved = saved
	for _, entry := range saved.Flags {
		flag := r.command.Flags().Lookup(entry.Name)
		switch {
		case flag == nil || slices.Contains(deliveryFlags, entry.Name):
			return nil, invalid.Errorf("the record has the flag --%.60s, which this program cannot repeat: use the version that wrote it", entry.Name)
		case entry.Name == "init" && saved.Start != nil:
			value := flag.Value.(*flagValue[model.Start])
			value.text, r.start, flag.Changed = entry.Value, model.Start{State: saved.Start}, true
		case entry.Name == "set":
			r.settings, flag.Changed = []string{entry.Value}, true
		case entry.Value != flag.DefValue || slices.Contains(saved.Given, entry.Name):
			if err := setFlag(flag, entry.Value); err != nil {
				return nil, err
			}
		}
	}
	r.seed = saved.Seed
	switch {
	case len(saved.Arguments) > 0:
		args = saved.Arguments
	case saved.Argument != "":
		args = []string{saved.Argument}
	case saved.Given == nil && saved.Model != "": // as the first records were written
		args = []string{saved.Model}
	}
	// A command may also ask its flags whether it has an argument.
	return args, r.command.Flags().Parse(append([]string{"--"}, args...))
}

// setFlag takes the text that the flag's value gives of itself, which for a repeatable flag is a row of CSV in brackets.
func setFlag(flag *pflag.Flag, text string) (err error) {
	if list, isList := flag.Value.(pflag.SliceValue); isList {
		var texts []string
		if row := strings.TrimSuffix(strings.TrimPrefix(text, "["), "]"); row != "" {
			texts, err = csv.NewReader(strings.NewReader(row)).Read()
		}
		err = invalid.First(err, list.Replace(texts))
	} else {
		err = flag.Value.Set(text)
	}
	if flag.Changed = true; err != nil {
		return invalid.Errorf("--%s: %w", flag.Name, err)
	}
	return nil
}

// restoreParameters keeps a run the same when a built-in's defaults change. An infinite value is null in a
// record, and comes from the model or from --set.
func (r *request) restoreParameters() error {
	for _, p := range r.saved.Parameters {
		if value := float64(p.Value); !math.IsNaN(value) {
			if err := r.model.Set(p.Name, value); err != nil {
				return err
			}
		}
	}
	return nil
}

// check refuses what cobra would, for a command whose flags were set by other means.
func (r *request) check(args []string) error {
	if err := invalid.First(r.command.ValidateArgs(args), r.command.ValidateRequiredFlags(), r.command.ValidateFlagGroups()); err != nil {
		return invalid.Errorf("%w", err)
	}
	return nil
}

func (r *request) execute(ctx context.Context, args []string) error {
	r.command.SetContext(ctx)
	err := r.check(args)
	if err == nil && r.command.PreRunE != nil {
		err = r.command.PreRunE(r.command, args)
	}
	if err != nil {
		return err
	}
	return r.command.RunE(r.command, args)
}
