package output

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
)

// A Number is null in JSON if it is not finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n) + 0) // the sum turns minus zero into zero
}

// Numbers converts a slice. The result is never nil, so it is a list in JSON.
func Numbers(values []float64) []Number {
	numbers := make([]Number, len(values))
	for i, v := range values {
		numbers[i] = Number(v)
	}
	return numbers
}

// Named is a JSON object that keeps the order of its keys.
type Named[T any] []Entry[T]

// An Entry is one key of a Named and its value.
type Entry[T any] struct {
	Name  string
	Value T
}

// Add appends an entry.
func (n *Named[T]) Add(name string, value T) { *n = append(*n, Entry[T]{name, value}) }

// MarshalJSON implements json.Marshaler.
func (n Named[T]) MarshalJSON() ([]byte, error) {
	members := make([][]byte, len(n))
	for i, entry := range n {
		member, err := json.Marshal(map[string]T{entry.Name: entry.Value})
		if err != nil {
			return nil, err
		}
		members[i] = member[1 : len(member)-1]
	}
	return append(append([]byte("{"), bytes.Join(members, []byte(","))...), '}'), nil
}

// WriteJSON writes one indented object.
func WriteJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
