package orbit

import (
	"math"
	"strings"
	"testing"
)

func TestUnknownErrorsAreCalledSo(t *testing.T) {
	t.Parallel()
	if text := errorsAbove(math.NaN(), 1e-6); !strings.Contains(text, "unknown") || strings.Contains(text, "NaN") {
		t.Error(text)
	}
}
