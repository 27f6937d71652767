// Package slurm writes job-array scripts and submits them with sbatch.
package slurm

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// An Array runs one program once for each of some shards.
type Array struct {
	// Shards are the tasks to run, rising, out of Count. AtOnce, unless it is zero, limits how many run together.
	Shards        []int
	Count, AtOnce int
	// Options are those of sbatch, as ParseOption gives them.
	Options []string
	// Folder is where tasks start, and Logs where their output goes. Both are absolute.
	Folder, Logs string
	// The command line is Before, --shard and --threads, and After.
	Before, After []string
}

var (
	optionShape   = regexp.MustCompile(`^(--[a-z][a-z0-9-]*|-[A-Za-z])(=| *)(.*)$`)
	anotherOption = regexp.MustCompile(`\s(--[a-z]|-[A-Za-z]\b)`)
	plainWord     = regexp.MustCompile(`^[A-Za-z0-9_./:,=+@-]+$`)
)

// A reservedOption changes which tasks run, whether any do, or what sbatch says of them.
type reservedOption struct{ long, short, advice string }

const submitsNothing = "it submits nothing, so run it with sbatch itself"

var reservedOptions = []reservedOption{
	{"--array", "a", "use the sweep's own --tasks"},
	{"--wait", "W", "use the sweep's own --wait"},
	{"--wrap", "", "use the sweep's own --dry-run"},
	{"--test-only", "", "use the sweep's own --dry-run"},
	{"--quiet", "Q", "it hides the number of the job, so leave it out"},
	{"--help", "h", submitsNothing},
	{"--usage", "", submitsNothing},
	{"--version", "V", submitsNothing},
	{"--autocomplete", "", submitsNothing},
}

// plainSwitches are the other short options that take no value, so that another option may follow them in one word.
const plainSwitches = "HOsv"

// checkFree reads an option as getopt_long does, which takes any start of a long name, and groups such as -HQ.
func checkFree(name, value string) error {
	isShort := len(name) == 2
	letters := strings.TrimLeft(name[1:]+value, plainSwitches)
	for _, o := range reservedOptions {
		switch {
		case name == o.long:
			return invalid.Errorf("sbatch's %s cannot be passed on: %s", o.long, o.advice)
		case isShort && o.short != "" && strings.HasPrefix(letters, o.short):
			return invalid.Errorf("-%s is sbatch's %s, which cannot be passed on: %s", o.short, o.long, o.advice)
		case !isShort && strings.HasPrefix(o.long, name):
			return invalid.Errorf("%s is short for sbatch's %s, which cannot be passed on: %s; "+
				"write any other option in full", name, o.long, o.advice)
		}
	}
	return nil
}

// ParseOption makes one word of an option such as "--time=10", "--time 10", "time=10" or "-p short".
func ParseOption(text string) (string, error) {
	option := strings.TrimSpace(text)
	if !strings.HasPrefix(option, "-") {
		option = "--" + option
	}
	parts := optionShape.FindStringSubmatch(option)
	switch {
	case parts == nil || strings.ContainsAny(option, "\r\x00"):
		return "", invalid.Errorf("%.60q is not an option of sbatch: write one such as --sbatch=--time=1:00:00", text)
	case anotherOption.MatchString(option):
		return "", invalid.Errorf("%.60q holds more than one option: give each its own --sbatch", text)
	}
	name, separator, value := parts[1], parts[2], parts[3]
	if err := checkFree(name, value); err != nil {
		return "", err
	}
	if len(name) == 2 || separator == "" {
		return name + value, nil
	}
	return name + "=" + value, nil
}

// options are given in the script, for whoever submits it by hand, and also as arguments, since variables such as
// SBATCH_ARRAY_INX take precedence over a script.
func (a Array) options() []string {
	var spans []string
	for i := 0; i < len(a.Shards); i++ {
		first := i
		for i+1 < len(a.Shards) && a.Shards[i+1] == a.Shards[i]+1 {
			i++
		}
		span := strconv.Itoa(a.Shards[first])
		if i > first {
			span += "-" + strconv.Itoa(a.Shards[i])
		}
		spans = append(spans, span)
	}
	tasks := "--array=" + strings.Join(spans, ",")
	if a.AtOnce > 0 {
		tasks += "%" + strconv.Itoa(a.AtOnce)
	}
	return slices.Concat([]string{tasks}, a.Options)
}

// logOptions also catch what Slurm itself says, as at a time limit. It needs the folder to exist, and cannot name
// a file with a backslash; the script then sends its output there by itself.
func (a Array) logOptions() []string {
	if strings.Contains(a.Logs, `\`) {
		return nil
	}
	return []string{"--output=" + filepath.Join(strings.ReplaceAll(a.Logs, "%", "%%"), "task-%a.txt"), "--open-mode=append"}
}

// Script is a POSIX shell script in which every path and argument stays text.
func (a Array) Script() string {
	var script strings.Builder
	script.WriteString("#!/bin/sh\n")
	for _, option := range slices.Concat([]string{"--job-name=spikeflux", "--nodes=1", "--ntasks=1", "--output=/dev/null"}, a.options()) {
		fmt.Fprintf(&script, "#SBATCH %s\n", quoteDirective(option))
	}
	fmt.Fprintf(&script, `set -eu
logs=%s
if [ /dev/stdout -ef /dev/null ]; then
  mkdir -p "$logs"
  exec >>"$logs/task-$SLURM_ARRAY_TASK_ID.txt" 2>&1
fi
cd %s
exec %s \
  --shard "$SLURM_ARRAY_TASK_ID/%d" --threads "${SLURM_CPUS_ON_NODE:-${SLURM_CPUS_PER_TASK:-1}}" \
  %s
`, quote(a.Logs), quote(a.Folder), quote(a.Before...), a.Count, quote(a.After...))
	return script.String()
}

func quote(words ...string) string {
	quoted := slices.Clone(words)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// quoteDirective is for sbatch's own reader, which expands nothing, and takes a backslash as an escape in any quotes.
func quoteDirective(option string) string {
	if !strings.ContainsAny(option, " \t\v\f#'\"\\") {
		return option
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(option) + `"`
}
