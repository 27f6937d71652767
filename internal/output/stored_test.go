package output

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

func TestALargeFileIsRefusedBeforeItIsRead(t *testing.T) {
	for _, c := range []struct {
		start, want string
		size        int64
	}{
		{`{"format": "run"`, "limit of 512 MiB", mostStoredBytes + 1},
		{"time,unit\n", "is not a run file", mostStoredBytes},
		{"\x89HDF\r\n", "is not a run file", mostStoredBytes},
	} {
		path := filepath.Join(t.TempDir(), "run.json")
		must(t, os.WriteFile(path, []byte(c.start), 0o600), os.Truncate(path, c.size))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := ReadStored[Stamp](path, Stamp{"run", 1})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, invalid.Err) ||
			!strings.Contains(err.Error(), c.want) || used > 1<<20 {
			t.Errorf("%q gives %v, after %d bytes", c.start, err, used)
		}
	}
}

func TestALongFileInUTF16IsRead(t *testing.T) {
	text := "\r\n" + `{"format": "run", "format_version": 1}` + strings.Repeat(" ", 5000)
	path := filepath.Join(t.TempDir(), "run.json")
	must(t, os.WriteFile(path, []byte("\xff\xfe"+strings.Join(strings.Split(text, ""), "\x00")+"\x00"), 0o600))
	if got, err := ReadStored[Stamp](path, Stamp{"run", 1}); err != nil || got != (Stamp{"run", 1}) {
		t.Errorf("%+v (%v)", got, err)
	}
}
