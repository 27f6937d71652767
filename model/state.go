package model

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"slices"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// A Start says how the units of every population are spread at time zero. The zero value is uniform;
// on an interval with no lower barrier, it reaches as far down as units are likely to.
type Start struct {
	// Centre and Kappa give a von Mises density, proportional to exp(Kappa·cos(x - Centre)).
	// On an interval it is the normal density with that centre and a variance of 1/Kappa.
	Centre, Kappa float64
	// State, if it is not nil, takes their place.
	State *State
}

// A State is a model's densities and variables at one moment.
type State struct {
	Model     string             `json:"model"`
	Densities []Density          `json:"densities,omitempty"`
	Variables map[string]float64 `json:"variables,omitempty"`
}

// A Density is one population's probability density. On a circle, value i of n is at 2π·i/n.
type Density struct {
	Population string `json:"population"`
	Domain     Domain `json:"domain"`
	// X has, on an interval, the place of each value.
	X      []float64 `json:"x,omitempty"`
	Values []float64 `json:"values"`
	// Waiting is the density of refractory units, at equal steps from 0 to 1 of the refractory time.
	Waiting []float64 `json:"waiting,omitempty"`
}

const (
	stateFormat   = "spikeflux-state"
	stateVersion  = 1
	mostStateSize = 16 << 20
)

type stateFile struct {
	Format  string  `json:"format"`
	Version float64 `json:"format_version"`
	State
}

// Write saves the state as JSON, without loss.
func (s *State) Write(w io.Writer) error {
	return json.NewEncoder(w).Encode(stateFile{stateFormat, stateVersion, *s})
}

// ReadState reads what Write saved.
func ReadState(r io.Reader) (*State, error) {
	text, err := textfile.Read(r, mostStateSize)
	if err != nil {
		return nil, err
	}
	var file stateFile
	err = json.Unmarshal(text, &file)
	switch {
	case file.Format == stateFormat && file.Version > stateVersion:
		return nil, invalid.Errorf("the state has format version %g and this program reads up to %d: use a newer spikeflux",
			file.Version, stateVersion)
	case err != nil && (file.Format == "" || file.Format == stateFormat):
		return nil, invalid.Errorf("not a saved state (%w): give the state.json that density --out writes", err)
	case file.Format != stateFormat || file.Version < 1:
		return nil, invalid.Errorf("not a saved state: give the state.json that density --out writes")
	}
	// JSON would read a null as zero.
	for tokens := json.NewDecoder(bytes.NewReader(text)); ; {
		if token, err := tokens.Token(); err != nil {
			break
		} else if token == nil {
			return nil, invalid.Errorf("the state has a null at byte %d: give a value there, or save the state again", tokens.InputOffset())
		}
	}
	for _, d := range file.Densities {
		if err := d.Check(); err != nil {
			return nil, err
		}
	}
	return &file.State, nil
}

// Check returns an error unless the values can be scaled to a density.
// It allows the slight negative values that a coarse grid leaves.
func (d Density) Check() error {
	var positive, negative float64
	for _, v := range d.Values {
		positive, negative = positive+max(v, 0), negative-min(v, 0)
	}
	if !(positive > 1e-100) || math.IsInf(positive, 0) || !(negative < 0.01*positive) {
		return invalid.Errorf("the saved density of %.60q is empty, negative or not finite: save it again from a finer grid", d.Population)
	}
	rising := slices.IsSorted(d.X) && len(slices.Compact(slices.Clone(d.X))) == len(d.X)
	if d.Domain == Interval && (len(d.X) != len(d.Values) || len(d.X) < 3 || !rising || len(d.Waiting) == 1 || len(d.Waiting) == 2) {
		return invalid.Errorf("the saved density of %.60q is malformed: give at least three values, each with its own x, rising", d.Population)
	}
	return nil
}
