package main

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
	"github.com/spikeflux/spikeflux/model"
	"github.com/spikeflux/spikeflux/model/modelfile"
)

type modelList struct {
	Models []modelResult `json:"models"`
}

type modelResult struct {
	Name         string               `json:"name"`
	Description  string               `json:"description"`
	TimeUnit     string               `json:"time_unit"`
	Parameters   numbers              `json:"parameters"`
	Units        output.Named[string] `json:"units"`
	Descriptions output.Named[string] `json:"descriptions"`
	Equations    []string             `json:"equations"`
}

func (a *app) modelsCommand() *cobra.Command {
	var asJSON, asFile bool
	cmd := &cobra.Command{
		Use: "models [NAME]", Short: "List the built-in models, or print one with its parameters and units",
		Example: "  spikeflux models rotators --toml > mine.toml", Args: atMostOneModel, ValidArgsFunction: completeModel,
		RunE: func(_ *cobra.Command, args []string) error {
			a.started = true
			if asFile && (asJSON || len(args) == 0) {
				return invalid.Errorf("--toml prints one model as a file: name it, and leave out --json")
			}
			if len(args) == 0 {
				return a.listModels(asJSON)
			}
			m, err := loadModel(args[0])
			if kernel := kernelModel(args[0]); kernel != nil && !asFile {
				m = kernel
			} else if err != nil {
				return err
			}
			for _, warning := range encodingWarnings(m) {
				a.complain("warning: " + warning)
			}
			if asFile {
				return modelfile.Write(a.stdout, m)
			}
			return show(a.stdout, asJSON, describeModel(m), func(t *textTable) {
				t.line("%s: %s\n\n%s\n", m.Name, m.Description, strings.Join(equationLines(m), "\n"))
				t.row("parameter", "value", "unit", "meaning")
				for _, p := range m.Parameters {
					t.row(p.Name, fmt.Sprint(p.Value), p.Unit, p.Description)
				}
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	cmd.Flags().BoolVar(&asFile, "toml", false, "print the model as a file to start from")
	return cmd
}

// encodingWarnings is for a file in a legacy code page, which does not say which one it is.
func encodingWarnings(m *model.Model) []string {
	texts := m.Description + m.TimeUnit + m.StateUnit
	for _, p := range m.Parameters {
		texts += p.Description + p.Unit
	}
	if !strings.ContainsRune(texts, utf8.RuneError) {
		return nil
	}
	return []string{"a description or unit in " + m.Name + " has bytes that are not UTF-8: save it as UTF-8"}
}

// kernelModels are the built-ins that forget their past at each spike, which only sta and prc know of.
func kernelModels() []*model.Model { return []*model.Model{model.SRMType1(), model.SRMType2()} }

func kernelModel(name string) *model.Model {
	for _, m := range kernelModels() {
		if strings.EqualFold(m.Name, name) {
			return m
		}
	}
	return nil
}

func (a *app) listModels(asJSON bool) error {
	var list modelList
	for _, m := range append(model.Builtins(), kernelModels()...) {
		list.Models = append(list.Models, describeModel(m))
	}
	return show(a.stdout, asJSON, list, func(t *textTable) {
		for _, m := range list.Models {
			t.row(m.Name, m.Description)
		}
	})
}

func describeModel(m *model.Model) modelResult {
	result := modelResult{Name: m.Name, Description: m.Description, TimeUnit: m.TimeUnit, Equations: equationLines(m)}
	for _, p := range m.Parameters {
		result.Parameters.Add(p.Name, number(p.Value))
		result.Units.Add(p.Name, p.Unit)
		result.Descriptions.Add(p.Name, p.Description)
	}
	return result
}

func equationLines(m *model.Model) (lines []string) {
	for _, d := range m.Definitions {
		lines = append(lines, d.Name+" = "+d.Formula)
	}
	for _, p := range m.Populations {
		lines = append(lines, fmt.Sprintf("%s (%s): dx = [%s] dt + [%s] dW", p.Name, p.Domain, p.Drift, p.Noise))
		for _, part := range [][2]string{
			{"fires at x = ", p.Spike + p.Threshold}, {"restarts at x = ", p.Reset}, {"after a time of ", p.Refractory},
			{"is reflected at x = ", p.Lower}, {"is reflected at x = ", p.Upper}, {"has the firing rate ", p.Rate},
		} {
			if part[1] != "" {
				lines = append(lines, "  "+part[0]+part[1])
			}
		}
		for _, mean := range p.Means {
			lines = append(lines, "  "+mean.Name+" = mean of "+mean.Formula)
		}
	}
	for _, v := range m.Variables {
		lines = append(lines, "d"+v.Name+"/dt = "+v.Derivative)
	}
	return lines
}
