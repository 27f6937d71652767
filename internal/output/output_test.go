package output

import (
	"math"
	"strings"
	"testing"
)

func TestTextStaysTextInATable(t *testing.T) {
	var text strings.Builder
	c := NewCSV(&text, "=SUM(A1)", `a "b", c`, "n")
	c.Number(math.NaN(), -0.1).Int(3).End()
	if want := "'=SUM(A1),\"a \"\"b\"\", c\",n\n,-0.1,3\n"; c.Flush() != nil || text.String() != want {
		t.Errorf("got %q, want %q", text.String(), want)
	}
}

func TestNamedKeepsItsOrder(t *testing.T) {
	got, err := Named[Number]{{"z", 1}, {`"a"`, Number(math.Inf(1))}}.MarshalJSON()
	if want := `{"z":1,"\"a\"":null}`; err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}
