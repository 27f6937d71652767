package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/reference"
)

func putFile(tb testing.TB, dir, name string, contents []byte) {
	tb.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), contents, 0o600); err != nil {
		tb.Fatal(err)
	}
}

// writePhyFolder is sampled at 30 kHz. Cluster 0 is noise, and cluster 1 is good.
func writePhyFolder(tb testing.TB, spikes int, next func(i int) (sample uint64, cluster uint32)) string {
	tb.Helper()
	start := func(code string) []byte {
		header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d,), }\n", code, spikes)
		return append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...)
	}
	dir, times, clusters := tb.TempDir(), start("<u8"), start("<i4")
	for i := range spikes {
		sample, cluster := next(i)
		times, clusters = binary.LittleEndian.AppendUint64(times, sample), binary.LittleEndian.AppendUint32(clusters, cluster)
	}
	putFile(tb, dir, "spike_times.npy", times)
	putFile(tb, dir, "spike_clusters.npy", clusters)
	putFile(tb, dir, "params.py", []byte("sample_rate = 30000.\n"))
	putFile(tb, dir, "cluster_group.tsv", []byte("cluster_id\tgroup\n0\tnoise\n1\tgood\n"))
	return dir
}

// The neuron fires once in each period of 0.25 s.
func TestSpikesOfAModelInSecondsAreConverted(t *testing.T) {
	t.Parallel()
	file, out := writeFile(t, "sine.toml", "time_unit = 's'\n[variables.v]\nderivative = '8*pi*cos(8*pi*t)'\nspike = 0.5\n"), t.TempDir()
	succeed(t, "neuron --time 2 --out", out, file)
	reference.Near(t, "the interval", numberAt(t, succeed(t, "spikes --json", out), "isi"), 250, 1e-3)
}

func TestFoldersAndSeveralFilesAreRerunAndSwept(t *testing.T) {
	t.Parallel()
	phy := writePhyFolder(t, 6, func(i int) (uint64, uint32) { return uint64(3000 + 1500*i), uint32(i % 2) })
	nest := filepath.Dir(writeFile(t, "spikes-3-0.dat", "sender\ttime_ms\n2\t100\n2\t200\n"))
	putFile(t, nest, "spikes-3-1.dat", []byte("sender\ttime_ms\n1\t150\n1\t250\n"))
	first, second := writeFile(t, "a.txt", "100\n200\n"), writeFile(t, "b.json", "[150, 250]")
	for changed, inputs := range map[string][]string{
		filepath.Join(phy, "cluster_group.tsv"): {phy},
		filepath.Join(phy, "params.py"):         {filepath.Join(phy, "spike_times.npy")},
		filepath.Join(nest, "spikes-3-1.dat"):   {nest},
		second:                                  {first, second},
	} {
		out, swept := t.TempDir(), t.TempDir()
		result := succeed(t, "spikes --json --out", append([]string{out}, inputs...)...)
		reference.Near(t, "trains", numberAt(t, result, "trains"), 2, 0)
		reference.Near(t, "interval", numberAt(t, result, "isi"), 100, 0)
		succeed(t, "sweep --over nearest=2,3 --out", append([]string{swept, "--", "spikes"}, inputs...)...)
		for _, record := range []string{out, swept} {
			if text := succeed(t, "rerun", record); !strings.Contains(text, "the same as in the record") {
				t.Errorf("the rerun of %q says %q", inputs, text)
			}
		}
		putFile(t, changed, "", []byte(readFile(t, changed)+"\n"))
		refuses(t, "has changed", "rerun", out)
	}
	reference.Near(t, "good clusters", numberAt(t, succeed(t, "spikes --json --select group=good", phy), "trains"), 1, 0)
	refuses(t, "standard input", "spikes -", first)
}

func TestNWBAndMATLABFilesAreRefusedWithAWayToExportThem(t *testing.T) {
	t.Parallel()
	for _, line := range []string{"spikes", "neuron --current", "prc --measured", "sta --kernel"} {
		refuses(t, "pynwb", line, writeFile(t, "a.nwb", "\x89HDF\r\n\x1a\n"))
		refuses(t, "writematrix", line, writeFile(t, "a.mat", "MATLAB 5.0 MAT-file"))
	}
}

func TestTimesWithNoUnitAreDoubted(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"2.1\n5.3\n9.2\n14.8\n": "--unit s", "3000\n6000\n9000\n": "--sample-rate",
		"time_ms\n2.1\n5.3\n": "", "10\n35\n70\n": "",
	} {
		o := invoke(t, "spikes", writeFile(t, "a.txt", text))
		if o.code != 0 || (want == "") != (o.stderr == "") || !strings.Contains(o.stderr, want) {
			t.Errorf("%q: want %q, got %+v", text, want, o)
		}
	}
}

func TestAUnitInAFilesNameIsAskedAbout(t *testing.T) {
	t.Parallel()
	if o := invoke(t, "spikes", writeFile(t, "spike_times_sec.txt", "10.5\n35\n70\n")); !strings.Contains(o.stderr, "--unit") {
		t.Errorf("got %+v", o)
	}
}

func TestUnitsOfCurrentsAreConvertedOrAskedAbout(t *testing.T) {
	t.Parallel()
	pulse := func(header string, time, size float64) string {
		return writeFile(t, "pulse.csv", fmt.Sprintf("%s\n0,0\n%g,%g\n%g,0\n%g,0\n", header, 10*time, 15*size, 60*time, 100*time))
	}
	want := succeed(t, "neuron --current", pulse("time,current", 1, 1))
	for flags, file := range map[string]string{
		"":                    pulse("timeSec,I (nA/cm^2)", 1e-3, 1e3),
		"--current-scale 0.1": pulse("time (ms),current (pA)", 1, 10),
		"--current-dt 0.5":    pulse("sample,I_uA_per_cm2", 2, 1),
	} {
		if o := invoke(t, "neuron "+flags+" --current", file); o.stdout != want || o.stderr != "" {
			t.Errorf("%q gives %+v, want %s", readFile(t, file), o, want)
		}
	}
	for header, says := range map[string]string{
		"time,current (pA)": "pA, which is not the model's unit", "t,I_nA": "it is 100 for", "time (a.u.),I": "not a known unit",
		"time,current\nms,pA": "pA",
	} {
		if o := invoke(t, "neuron --current", pulse(header, 1, 1)); !strings.Contains(o.stderr, says) {
			t.Errorf("%q gives %q", header, o.stderr)
		}
	}
	if o := invoke(t, "neuron --current-dt 1 --current", writeFile(t, "a", "# current (pA)\n1\n2\n")); !strings.Contains(o.stderr, "pA") {
		t.Errorf("a unit in a comment gives %q", o.stderr)
	}
	refuses(t, "--current-dt", "neuron --current", pulse("time (samples),I", 1, 1))
}

func TestUnitsOfStimuliAreConvertedOrAskedAbout(t *testing.T) {
	t.Parallel()
	spikes := writeFile(t, "a.txt", "t_s\n0.02\n0.03\n")
	ramp := func(header string, step float64) string {
		for i := range 5 {
			header += fmt.Sprintf("\n%g,%d", float64(i)*step, i)
		}
		return writeFile(t, "ramp.csv", header)
	}
	for flags, file := range map[string]string{"": ramp("timeSec,I_pA", 0.01), "--stimulus-dt 10": ramp("frame,I (pA)", 1)} {
		out := succeed(t, "spikes --json --window 10 "+flags+" --stimulus", file, spikes)
		reference.Near(t, "average", numberAt(t, out, "sta.value.1"), 1.5, 1e-12)
		if unit := field(t, out, "sta.unit"); unit != `"pA"` {
			t.Errorf("the unit is %s", unit)
		}
	}
	refuses(t, "--stimulus-dt", "spikes --stimulus", ramp("time (samples),I", 1), spikes)
	if o := invoke(t, "spikes --stimulus", ramp("time,I", 10), spikes); !strings.Contains(o.stderr, "--stimulus-dt") {
		t.Errorf("spikes in seconds beside a stimulus with no unit give %q", o.stderr)
	}
}

func TestUnitsOfMeasuredPhaseResponses(t *testing.T) {
	t.Parallel()
	// The response is 1 - cos(2π phase), in ms for each mV, with a period of 20 ms.
	table := func(header string, cycle, advance float64) string {
		for i := range 41 {
			phase := float64(i) / 40
			header += fmt.Sprintf("\n%g,%g", cycle*phase, advance*(1-math.Cos(2*math.Pi*phase)))
		}
		return writeFile(t, "prc.csv", header)
	}
	for _, file := range []string{
		table("phase,z", 1, 1), table("time (s),z (s/mV)", 0.02, 1e-3), table("timeSec,advanceSec", 0.02, 1e-3),
		table("phase (rad),z (rad/mV)", 2*math.Pi, math.Pi/10), table("phase_deg,phase shift (cycles)", 360, 0.05),
		table("phase (%),time advance (ms/V)", 100, 1e3),
	} {
		o := invoke(t, "prc --period 20 --json --measured", file)
		if o.code != 0 || o.stderr != "" {
			t.Fatalf("%.40q gives %+v", readFile(t, file), o)
		}
		reference.Near(t, "peak", numberAt(t, o.stdout, "z_max"), 2, 1e-9)
		reference.Near(t, "its phase", numberAt(t, o.stdout, "phase_max"), 0.5, 1e-6)
	}
	for file, says := range map[string]string{
		table("phase,delay (ms)", 1, -1): "sign", table("phase,phase shift", 1, 0.05): "read as a phase",
		table("phase (deg),phase delay", 360, -18): "sign", table("t,Δφ", 20, 0.05): "read as a phase",
		table("phase,shift", 1, 1): "read as ms",
	} {
		o := invoke(t, "prc --period 20 --json --measured", file)
		if reference.Near(t, "peak", numberAt(t, o.stdout, "z_max"), 2, 1e-9); !strings.Contains(o.stderr, says) {
			t.Errorf("%.40q gives %q", readFile(t, file), o.stderr)
		}
	}
	refuses(t, "--period", "prc --measured", table("phase (rad),z", 2*math.Pi, 1))
	refuses(t, "name its unit", "prc --period 20 --measured", table("phase,z", 2*math.Pi, 1))
	refuses(t, "--kernel-dt", "prc --measured", table("sample,z", 40, 1))
}

// The time and the bytes for each spike should be about the same at both sizes. All the bytes that a run
// allocates bound its memory, so they must come to less than 2 GB.
func BenchmarkPhyFolder(b *testing.B) {
	const clusters, memoryLimit = 500, 2e9
	for _, spikes := range []int{2_000_000, 20_000_000} {
		b.Run(fmt.Sprint(spikes), func(b *testing.B) {
			source, sample := rand.New(rand.NewPCG(1, 2)), 0.0
			dir := writePhyFolder(b, spikes, func(int) (uint64, uint32) {
				sample += source.ExpFloat64() * 30000 / (10 * clusters) // 10 Hz each
				return uint64(sample), source.Uint32N(clusters)
			})
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			for b.Loop() {
				if code := (&app{stdout: io.Discard, stderr: io.Discard}).run(b.Context(), []string{"spikes", dir}); code != 0 {
					b.Fatal(code)
				}
			}
			runtime.ReadMemStats(&after)
			bytes := float64(after.TotalAlloc-before.TotalAlloc) / float64(b.N)
			if bytes > memoryLimit {
				b.Errorf("a run allocates %.3g bytes", bytes)
			}
			b.ReportMetric(bytes/float64(spikes), "B/spike")
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*spikes), "ns/spike")
		})
	}
}

func TestASimulationKeepsItsRecordAndItsSilentUnits(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	network := succeed(t, "network --json --size 30 --time 200 --out", out, "../../examples/lif-network.toml")
	record := readFile(t, out, recordFile)
	for _, input := range []string{out, filepath.Join(out, "spikes.csv")} {
		refuses(t, "--out "+filepath.Join(out, "spikes"), "spikes --out", out, input)
	}
	if readFile(t, out, recordFile) != record {
		t.Error("the record was replaced")
	}
	reference.Near(t, "the rate", numberAt(t, succeed(t, "spikes --json --time 200 --select population=I", out), "rate"),
		numberAt(t, network, "populations.I.rate"), 1e-12)
	for flags, want := range map[string]float64{
		"": 60, "--trains 70": 70, "--select population=I --label-column unit": 30, "--label-column none": 1,
		"--label-column population": 2, "--select unit=0,1,2,3,4,5,6,7,99": 16,
	} {
		reference.Near(t, "trains with "+flags, numberAt(t, succeed(t, "spikes --json "+flags, out), "trains"), want, 0)
	}
	if o := invoke(t, "spikes", out, writeFile(t, "a.txt", "1\n20\n")); !strings.Contains(o.stderr, "--trains, with 60") {
		t.Errorf("beside another file it gives %q", o.stderr)
	}
}

func TestACurrentBesideAVoltageOrUnderItsUnit(t *testing.T) {
	t.Parallel()
	want := succeed(t, "neuron --current-dt 10 --current", writeFile(t, "a.csv", "0\n15\n0\n"))
	for text, flags := range map[string]string{
		"Vm,I\n-65,0\n-64,15\n-63,0\n": "--current-dt 10", "I,V (mV)\n0,-65\n15,-64\n0,-63\n": "--current-dt 10",
		"time,I\ns,uA/cm2\n0,0\n0.01,15\n0.02,0\n": "", "time,I\n[s],[nA/cm^2]\n0,0\n0.01,15000\n0.02,0\n": "",
	} {
		if o := invoke(t, "neuron "+flags+" --current", writeFile(t, "a.csv", text)); o.stdout != want || o.stderr != "" {
			t.Errorf("%q gives %+v, want %s", text, o, want)
		}
	}
	refuses(t, "--current-dt", "neuron --current", writeFile(t, "a.csv", "Vm,I\n-65,0\n-64,15\n-63,0\n"))
}
