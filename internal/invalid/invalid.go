// Package invalid marks errors that are the fault of the input, not of the numerics.
package invalid

import (
	"errors"
	"fmt"
	"math"
)

// Err matches every error of this package under errors.Is.
var Err = errors.New("invalid input")

type inputError struct{ error }

func (inputError) Is(target error) bool { return target == Err }
func (e inputError) Unwrap() error      { return e.error }

// Errorf is fmt.Errorf for bad input. The message names the cause and the fix, in one line.
func Errorf(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// UnlessPositive refuses all but a finite number above zero.
func UnlessPositive(name string, value float64) error {
	if value > 0 && !math.IsInf(value, 0) {
		return nil
	}
	return Errorf("%s is %g: give a finite number above 0", name, value)
}

// UnlessNonNegative refuses all but a finite number that is zero or more.
func UnlessNonNegative(name string, value float64) error {
	if value >= 0 && !math.IsInf(value, 0) {
		return nil
	}
	return Errorf("%s is %g: give a finite number, 0 or above", name, value)
}

// UnlessBetween refuses a value outside [lo, hi].
func UnlessBetween[T int | float64](name string, value, lo, hi T) error {
	if value >= lo && value <= hi {
		return nil
	}
	return Errorf("%s is %v: give a number from %v to %v", name, value, lo, hi)
}

// First returns the first error that is not nil, which keeps a refusal to one line.
func First(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
