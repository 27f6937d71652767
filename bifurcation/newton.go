package bifurcation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikeflux/spikeflux/internal/linalg"
)

// These lead from a start to an equilibrium. None steps across a pole: a saturating rate such as u/(K + u) has one
// just outside the amounts that make sense, and beyond it lie roots that make none.

const (
	longestDescent = 0.25
	// arrived is the move below which a root is near enough to be polished.
	arrived = 1e-3
)

// descend takes bounded Newton steps from the k-th start, and keeps the equilibrium if they reach one.
// Odd starts step in the coordinates, which suits power laws, and even ones in the unknowns, which suits sums.
func (s *search) descend(start []float64, k int) {
	iterations := 16
	if s.traits.Exact {
		iterations = 60
	}
	z := slices.Clone(start)
	var move []float64
	var cell string
	for range iterations {
		residual, err := s.residualAt(z)
		if move == nil && err != nil {
			return
		}
		if move != nil && (err != nil || s.cell() != cell) {
			floats.Scale(0.5, move)
			floats.Sub(z, move)
			continue
		}
		cell, move = s.cell(), newtonStep(s.stateJacobian(z, len(z), len(z)), nil, residual)
		if floats.Norm(residual, 2) == 0 {
			clear(move)
		}
		if floats.Norm(move, 2) < arrived && (s.keep(floats.AddTo(slices.Clone(z), z, move)) || cell == "") {
			return
		}
		if s.deflated {
			floats.Scale(s.deflation(z, move), move)
		}
		if k%2 == 0 {
			s.straighten(move, z)
		}
		floats.Scale(min(1, longestDescent/floats.Norm(move, 2)), move)
		for i, b := range s.bounds {
			move[i] = min(max(z[i]+move[i], b.lo), b.hi) - z[i]
		}
		floats.Add(z, move)
	}
	if s.traits.Exact { // on a continuum the steps wander along it
		s.keepSingular(z)
	}
}

// straighten turns a small move of the coordinates into the one that is its straight continuation in the unknowns.
func (j *job) straighten(move, z []float64) {
	for i, b := range j.bounds {
		if b.stretch > 0 {
			move[i] = b.reach(b.widths(z[i])+b.slope(z[i])*move[i]) - z[i]
		}
	}
}

// deflation is the factor that makes a Newton move that of the residual times the product of 1 + 1/distance from
// each equilibrium found, which does not vanish at those.
func (s *search) deflation(z, move []float64) float64 {
	slope := 0.0 // of the product's logarithm, along the move
	for _, c := range s.found {
		offset := difference(z, c.z)
		gap := floats.Norm(offset, 2)
		slope -= floats.Dot(offset, move) / (gap * gap * (1 + gap))
	}
	if factor := 1 / (1 - slope); !math.IsNaN(factor) && !math.IsInf(factor, 0) {
		return factor
	}
	return 1
}

// relax is pseudo-transient continuation from the initial values: implicit Euler steps that lengthen into Newton's.
// It finds the equilibrium that a course in time would come to, however small its basin is for Newton's method.
func (s *search) relax() {
	const maxSteps, longest, firstStep, endless = 500, 0.1, 1e-3, 1e15 // the last two in typical times
	var initial []float64
	for _, u := range s.traits.Unknowns {
		initial = append(initial, u.Initial)
	}
	z, m := s.encode(initial), len(initial)
	for steps, step := 0, firstStep; steps < maxSteps && step < endless && !s.outside(z); steps++ {
		residual, err := s.residualAt(z)
		if err != nil {
			return
		}
		rows, cell := make([]float64, m*m), s.cell()
		for k, entry := range s.characteristic(complex(s.traits.Rate/step, 0)) {
			rows[k] = real(entry) * s.bounds[k%m].slope(z[k%m])
		}
		linalg.FactorEquilibrated(m, rows).Solve(residual)
		s.straighten(residual, z)
		next := floats.AddTo(make([]float64, m), z, residual)
		if !(floats.Norm(residual, 2) < longest) || s.moveTo(next) != nil || s.cell() != cell {
			step /= 4
			continue
		}
		z, step = next, 2*step
	}
	s.descend(z, 0)
}
