// Command spikeflux analyses populations of noisy neurons: their densities in time, finite networks,
// bifurcations and interval statistics. Run it with --help for its commands.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/internal/suggest"
	"github.com/spikeflux/spikeflux/internal/vec"
)

const (
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
	exitClosedPipe  = 141 // what a shell reports of a program that SIGPIPE ended
)

// An app is one run of the program.
type app struct {
	stdout, stderr io.Writer
	files          output.Staging
	// started tells errors of the command line itself from those of a command's work.
	started bool
	// latest is the request of the command that was built last.
	latest *request
	// onInterrupt says what an interruption leaves behind, if it leaves anything.
	onInterrupt string
}

// stopSignals leaves out a hang-up under nohup, since asking for a signal ends its being ignored.
func stopSignals() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}

func main() {
	// A write to a closed pipe then fails, and does not end the program before its files are safe.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	// The handler stays to the end: removing it would look like a signal to the goroutine below.
	ctx, _ := signal.NotifyContext(context.Background(), stopSignals()...)
	a := &app{stdout: os.Stdout, stderr: os.Stderr}
	go func() {
		// Solvers stop by themselves; this covers drawing and other calls that cannot be cancelled.
		<-ctx.Done()
		time.Sleep(300 * time.Millisecond)
		a.files.Discard()
		os.Exit(exitInterrupted)
	}()
	// Most runs hold a few megabytes, and would collect garbage every few more. Untouched, this takes no memory.
	heapFloor := make([]byte, 8<<20)
	code := a.run(ctx, os.Args[1:])
	runtime.KeepAlive(heapFloor)
	os.Exit(code)
}

func (a *app) run(ctx context.Context, args []string) int {
	defer a.files.Discard()
	root := a.rootCommand()
	root.SetArgs(args)
	_, err := vec.Active()
	if err == nil {
		err = root.ExecuteContext(ctx)
	}
	switch {
	case err == nil:
		return 0
	case errors.Is(err, syscall.EPIPE): // the reader has had enough, as head does
		return exitClosedPipe
	case ctx.Err() != nil && a.files.Committed():
		a.complain("interrupted; the files were written")
		return exitInterrupted
	case ctx.Err() != nil:
		a.complain("interrupted; " + cmp.Or(a.onInterrupt, "nothing was written"))
		return exitInterrupted
	}
	a.complain(err.Error())
	if !a.started || errors.Is(err, invalid.Err) {
		return exitBadInput
	}
	return exitFailed
}

// complain writes one line to standard error, which is the last place left to report a failure to.
func (a *app) complain(message string) {
	_, _ = fmt.Fprintln(a.stderr, "spikeflux: "+strings.NewReplacer("\n", " ", "\r", " ").Replace(message))
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "spikeflux",
		Short:         "Densities, finite networks and bifurcations of populations of noisy neurons",
		Example:       "  spikeflux diagram --out out\n  spikeflux compare --set gext=0.2 --plot compare.png",
		SilenceErrors: true,
		SilenceUsage:  true,
		Args:          cobra.ArbitraryArgs,
		// Without this, a mistyped command with flags would be reported as an unknown flag.
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		Version:            programVersion(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			var names []string
			for _, command := range cmd.Commands() {
				names = append(names, command.Name())
			}
			return suggest.Unknown("command", args[0], names)
		},
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(flagError)
	for _, group := range commandGroups() {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title + ":"})
		for _, command := range group.commands {
			made := command(a)
			made.GroupID = group.title
			root.AddCommand(made)
		}
	}
	return root
}

type commandMaker = func(*app) *cobra.Command

// A commandGroup is a heading of the help.
type commandGroup struct {
	title    string
	commands []commandMaker
}

func commandGroups() []commandGroup {
	return []commandGroup{
		{"Populations in time", []commandMaker{(*app).densityCommand, (*app).networkCommand, (*app).compareCommand, (*app).firingCommand}},
		{"Attractors and bifurcations", []commandMaker{(*app).equilibriaCommand, (*app).attractorCommand, (*app).branchCommand, (*app).diagramCommand}},
		{"Intervals of one neuron", []commandMaker{(*app).passageCommand, (*app).cvboundCommand, (*app).countingCommand}},
		{"Spiking neurons and recordings", []commandMaker{
			(*app).neuronCommand, (*app).reliabilityCommand, (*app).resonanceCommand, (*app).staCommand, (*app).prcCommand, (*app).spikesCommand,
		}},
		{"Many runs", []commandMaker{(*app).sweepCommand, (*app).rerunCommand, (*app).reproduceCommand}},
		{"The program", []commandMaker{(*app).modelsCommand, (*app).versionCommand}},
	}
}

func allCommands() (all []commandMaker) {
	for _, group := range commandGroups() {
		all = append(all, group.commands...)
	}
	return all
}

func flagError(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
		if unknown.GetSpecifiedShortnames() != "" {
			return suggest.Unknown("flag", "-"+unknown.GetSpecifiedShortnames(), names)
		}
		return suggest.Unknown("flag", "--"+unknown.GetSpecifiedName(), names)
	}
	if bad, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Errorf("--%s: %w", bad.GetFlag().Name, bad.Unwrap())
	}
	return err
}
