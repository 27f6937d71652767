package ode

import "context"

// Retreating returns a context for Advance that halves the step after each of a long row of rejections.
// An implicit step can fail at a high order while a lower one calls for the same length, again and again.
func (in *Integrator) Retreating(ctx context.Context) context.Context {
	return &retreat{Context: ctx, in: in, steps: -1}
}

type retreat struct {
	context.Context
	in                *Integrator
	steps, rejections int
	h                 float64 // before the last try
}

// Err is called before each try.
func (r *retreat) Err() error {
	const longRow = 30
	r.rejections++
	if r.in.Steps != r.steps {
		r.steps, r.rejections = r.in.Steps, 0
	} else if r.rejections > longRow {
		r.in.h = min(r.in.h, r.h/2)
	}
	r.h = r.in.h
	return r.Context.Err()
}
