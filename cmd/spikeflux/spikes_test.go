package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
)

func TestSpikesOfTheReferenceRaster(t *testing.T) {
	t.Parallel()
	want, shifted := reference.Table(t, "raster_expected.csv")[0], "time (s);trial\n"
	for _, row := range reference.Table(t, "raster.csv") {
		shifted += strings.Replace(fmt.Sprintf("%.5f;%s\n", 1000+row.Number("t_ms")/1000, row["trial"]), ".", ",", 1)
	}
	piped := process(t, "spikes", "-", "--time", "100", "--json")
	piped.Stdin = strings.NewReader(shifted)
	late, err := piped.Output()
	if err != nil {
		t.Fatal(err)
	}
	for _, out := range []string{succeed(t, "spikes --time 100 --json", reference.Path(t, "raster.csv")), string(late)} {
		for key, column := range map[string]string{"trains": "trials", "spikes": "spikes", "events": "events", "R": "R", "P": "P_ms", "Ro": "Ro"} {
			reference.Near(t, key, numberAt(t, out, key), want.Number(column), 1e-10)
		}
		reference.Near(t, "rate", numberAt(t, out, "rate_hz"), 670./12, 1e-9)
	}
}

func TestSpikesReadsTheProgramsOwnTables(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	made := succeed(t, "network --size 20 --time 200 --json --out", dir)
	read := succeed(t, "spikes --time 200 --select population=I --trains 20 --json", dir)
	reference.Near(t, "rate of I", numberAt(t, read, "rate"), numberAt(t, made, "populations.I.spikes")/4000, 1e-12)

	made = succeed(t, "counting --time 5000 --json --out", dir)
	read = succeed(t, "spikes --time 5000 --json", filepath.Join(dir, "spikes.csv"))
	reference.Near(t, "rate", numberAt(t, read, "rate_hz"), numberAt(t, made, "rate_hz"), 1e-9)
	reference.Near(t, "Fano factor", numberAt(t, read, "window_fano"), numberAt(t, made, "fano"), 1e-12)
}

func TestFewSpikesGiveNulls(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"", "5\n", "unit,time\n1,5\n2,5\n"} {
		out := succeed(t, "spikes --json --set barrier=-5 --plot", filepath.Join(t.TempDir(), "a.svg"), writeFile(t, "few.txt", text))
		for _, key := range []string{"cv", "cv2", "lv", "P", "Ro", "bound.within"} {
			if got := field(t, out, key); got != "null" {
				t.Errorf("%s of %q is %s", key, text, got)
			}
		}
	}
}

func TestSpikesAveragesAStimulusAndChecksTheBound(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "a.txt", "0.5\n1\n1.5\n2\n2.5\n3\n30\n")
	stimulus := writeFile(t, "ramp.txt", "0\n1\n2\n3\n4\n5\n6\n")
	out := succeed(t, "spikes --json --stimulus-dt 0.5 --window 1 --set threshold=10,reset=0,barrier=-10 --stimulus", stimulus, file)
	for key, want := range map[string]float64{"sta.used": 5, "sta.lag.2": 1, "sta.value.0": 4, "sta.value.2": 2, "bound.supremum": 1.07785} {
		reference.Near(t, key, numberAt(t, out, key), want, 1e-5)
	}
	if got := field(t, out, "bound.within"); got != "false" {
		t.Errorf("a CV of 2 is within the bound: %s", got)
	}
	for line, want := range map[string]string{
		"spikes --time 3": "--start", "spikes --unit min": "s, ms or us", "spikes --bin 1e-9": "limit", "spikes --pair 1,7": "labels",
		"spikes --fano-window 1e-300": "--fano-window", "spikes --window 3": "--stimulus", "spikes --set reset=20": "below the threshold",
	} {
		refuses(t, want, line, file)
	}
	refuses(t, "--stimulus-dt", "spikes --stimulus", stimulus, file)
}

func TestLabelsStayText(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	succeed(t, "spikes --out", dir, writeFile(t, "a.csv", "unit,time\n=1+1,1\n<b>\x01&,2\n=1+1,3\n"))
	if table, drawing := readFile(t, dir, "trains.csv"), readFile(t, dir, "spikes.svg"); !strings.Contains(table, "\n'=1+1,2,") ||
		!strings.Contains(drawing, "&lt;b&gt; &amp;") || strings.Contains(drawing, "<b>") {
		t.Errorf("a label is not text in the drawing or in %q", table)
	}
}

// The time and the bytes for each spike should be about the same at both sizes.
func BenchmarkSpikes(b *testing.B) {
	for _, spikes := range []int{1_000_000, 10_000_000} {
		b.Run(fmt.Sprint(spikes), func(b *testing.B) {
			text, source, time := []byte("unit,time\n"), rand.New(rand.NewPCG(1, 2)), 0.0
			for range spikes {
				time += source.ExpFloat64() / 10
				text = fmt.Appendf(text, "%d,%.4f\n", source.IntN(1000), time)
			}
			path := filepath.Join(b.TempDir(), "spikes.csv")
			if err := os.WriteFile(path, text, 0o600); err != nil {
				b.Fatal(err)
			}
			b.ReportAllocs()
			for b.Loop() {
				if code := (&app{stdout: io.Discard, stderr: io.Discard}).run(b.Context(), []string{"spikes", path}); code != 0 {
					b.Fatal(code)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*spikes), "ns/spike")
		})
	}
}

func TestReliabilityOfNineTrials(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "same9.txt", strings.Repeat("100 300 500 700 900\n", 9))
	if o := invoke(t, "spikes --time 1000 --json", file); !strings.Contains(o.stderr, "--nearest 6") {
		t.Errorf("the default cannot work, and the warning is %q", o.stderr)
	}
	out := succeed(t, "spikes --time 1000 --nearest 6 --distances --json", file)
	for key, want := range map[string]float64{
		"events": 5, "R": 1, "P": 0, "Ro": 1, "R_se": 0, "P_se": 0, "Ro_se": 0,
		"distances.isi": 0, "distances.spike": 0, "distances.spike_sync": 1,
	} {
		reference.Near(t, key, numberAt(t, out, key), want, 0)
	}
	refuses(t, "--nearest", "spikes --nearest 1", file)
	if got := field(t, succeed(t, "spikes --distances --json", writeFile(t, "one.txt", "5\n")), "distances.isi"); got != "null" {
		t.Errorf("one spike has the distance %s", got)
	}
}
