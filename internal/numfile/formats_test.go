package numfile

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// archive takes names and contents in turn.
func archive(members ...string) string {
	var buffer bytes.Buffer
	w := zip.NewWriter(&buffer)
	for i := 0; i < len(members); i += 2 {
		member, _ := w.CreateHeader(&zip.FileHeader{Name: members[i]})
		_, _ = io.WriteString(member, members[i+1])
	}
	_ = w.Close()
	return buffer.String()
}

func vector(values ...float64) string {
	return array("'<f8'", "False", fmt.Sprint(len(values), ","), packed(binary.LittleEndian, values...))
}

const sharedStrings = `<sst count="2"><si><t>unit</t></si><si><r><t>time </t></r><r><t>(s)</t></r></si></sst>`

// workbook has the sheets a, b and so on, with the rows given. Its style 1 shows minutes and seconds.
func workbook(shared string, sheets ...string) string {
	const relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	var names, targets string
	members := []string{"xl/sharedStrings.xml", shared,
		"xl/styles.xml", `<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="47"/></cellXfs></styleSheet>`}
	for i, rows := range sheets {
		names += fmt.Sprintf(`<sheet name="%c" r:id="r%d"/>`, 'a'+i, i)
		targets += fmt.Sprintf(`<Relationship Id="r%d" Target="%[1]d.xml"/>`, i)
		members = append(members, fmt.Sprintf("xl/%d.xml", i), "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
	}
	return archive(append(members,
		"xl/workbook.xml", `<workbook xmlns:r="`+relations+`"><sheets>`+names+"</sheets></workbook>",
		"xl/_rels/workbook.xml.rels", "<Relationships>"+targets+"</Relationships>")...)
}

const sheet = `<row r="3"><c r="B3" t="s"><v>0</v></c><c r="C3" t="s"><v>1</v></c></row>` +
	`<row r="4"><c r="B4" t="inlineStr"><is><t>a "b"</t></is></c><c r="C4"><v>1.125</v></c></row>` +
	`<row r="5"><c r="B5"><v>2</v></c><c r="C5"><f>C4*2</f><v>2.25</v></c></row>`

const sheetTable = `unit|time (s) / a "b"|1.125 / 2|2.25`

// spelledDeep shows lists too.
func spelledDeep(t *Table) string {
	var spell func(cells []float64) string
	spell = func(cells []float64) string {
		var texts []string
		for _, cell := range cells {
			if IsList(cell) {
				texts = append(texts, "["+spell(t.List(cell))+"]")
			} else {
				texts = append(texts, t.Text(cell))
			}
		}
		return strings.Join(texts, "|")
	}
	rows := []string{strings.Join(t.Header, "|")}
	for i := range t.Rows() {
		rows = append(rows, spell(t.Row(i)))
	}
	return strings.Join(rows, " / ")
}

const listsTable = "id|times / 0|[1.5|2|30] / 1|[120|255.5]"

// structured has a table, and after " ! " part of its warning.
var structured = map[string]string{
	"id,times\n0,\"[1.5, 2, 30]\"\n1,\"[120, 255.5]\"\n":                          listsTable,
	"id,times\n0,\"[ 1.5  2.\n 30. ]\"\n1,[120.  255.5]\n":                        listsTable,
	"id\ttimes\n0\t[1.5, 2, 30]\n1\t(120, 255.5)\n":                               listsTable,
	"id,times\n0,\"c(1.5, 2, 30)\"\n1,\"[np.int64(120), np.float64(255.5)]\"\n":   listsTable,
	"id;times\n0;[1,5 2 30]\n1;[120 255,5]\n":                                     listsTable,
	"id,times\n0,1.5 2 30\n1,120 255.5\n":                                         listsTable,
	"id,times\n0,\"1.5,2,30\"\n1,\"120,255.5\"\n":                                 listsTable,
	`[{"id": 0, "times": [1.5, 2, 30]}, {"times": [120, 255.5], "id": 1}]`:        listsTable,
	"{\"id\":0,\"times\":[1.5,2,30]}\n{\"id\":1,\"times\":[120,255.5]}\n":         listsTable,
	`{"columns": ["id", "times"], "data": [[0, [1.5, 2, 30]], [1, [120,255.5]]]}`: listsTable,

	"id,times\n0,[]\n1,[2]\n":                           "id|times / 0|[] / 1|[2]",
	"Window [0, 100]\n1\n2\n3\n":                        " / 1 / 2 / 3",
	"```\n[[1, NaN, \"2.5\"],\n // b\n [], 3]\n```":     " / 1||2.5 /  / 3",
	`{"u": {"0": 1, "1": 2}, "t": {"0": 3, "1": null}}`: "u|t / [1|2]|[3|]",
	`{"caf\u00e9": [1], "fs": 10, "note": "x"}`:         "café / [1]",
	"unit,t\nNoe\u0301,1\nNo\u200bé,2\n":                "unit|t / Noé|1 / Noé|2",

	array("[('u', '|i1'), ('', '|V7'), ('t', '<f8')]", "False", "1,", "\x01garbage"+packed(binary.LittleEndian, 2.5)): "u|t / 1|2.5",
	array(`[("cell's id", '|i1'), (('title', 't'), '|i1')]`, "False", "1,", "\x01\x02"):                               "cell's id|t / 1|2",
	array("[('u', '<U2'), ('t', '<m8[us]')]", "False", "1L,", packed(binary.LittleEndian, 'é', 0, 7, 0)):              "u|t (us) / é|7",

	vector(1, 2) + vector(3):                                         " / 1 / 2 ! more arrays",
	vector(1, 2) + "\x00":                                            " / 1 / 2 ! goes on",
	archive("a.npy", vector(1, 2), "b.npy", vector(3)):               "a|b / [1|2]|[3]",
	archive("dir/", "", "dir/a.csv", clean):                          cleanTable,
	zipped(archive("a.csv", clean)):                                  cleanTable,
	workbook(sharedStrings, sheet):                                   sheetTable,
	workbook(sharedStrings, "", sheet, "<row><c><v>1</v></c></row>"): sheetTable + ` ! only the sheet "b"`,
	workbook("<sst/>", "<row><c><v>1</v></c><c><v>2</v></c></row>"):  " / 1|2",
}

func TestStructuredFiles(t *testing.T) {
	for text, want := range structured {
		want, warning, _ := strings.Cut(want, " ! ")
		table, err := Read(t.Context(), strings.NewReader(text), Format{})
		if err != nil {
			t.Errorf("%.200q: %v", text, err)
		} else if got := spelledDeep(table); got != want || (warning == "") != (table.Warnings == nil) ||
			!strings.Contains(fmt.Sprint(table.Warnings), warning) {
			t.Errorf("%.200q gives %q, want %q; warnings %q", text, got, want, table.Warnings)
		}
	}
	table, err := Read(t.Context(), strings.NewReader(workbook(sharedStrings, sheet, "<row><c><v>1</v></c></row>")), Format{Sheet: "b"})
	if err != nil || spelled(table) != " / 1" || table.Warnings != nil {
		t.Errorf("the second sheet is %+v (%v)", table, err)
	}
}

func cellAlone(cell string) string { return workbook(sharedStrings, `<row r="1">`+cell+"</row>") }

var unreadable = map[string]string{
	"[\n 1,\n 2,\n":                        "ends before",
	`{"a": [1 2]}`:                         "line 1: the JSON is damaged",
	"Spikes\n{\n\"a\": [1, 2]\n}":          "above its JSON",
	strings.Repeat("[", 100):               "too deeply",
	"id,t\n0,[1. 2. ... 9.]\n":             "line 2: a list was shortened",
	"id,t\n0,\"[1 2\n 3]\"\n1,[1 ... 2]\n": "line 4",

	archive("a.csv", clean, "b.csv", clean):                               "several files",
	archive("a.npy", array("'|O'", "False", "2,", "")):                    "a.npy: the array holds",
	archive("a.gz", zipped(clean)):                                        "packed twice",
	strings.Replace(archive("a.npy", vector(1, 2)), "\xf0?", "\xf1?", 1):  "checksum",
	array("'<f8'", "False", "x", ""):                                      "damaged",
	array("[('t', '<f8', (3,))]", "False", "1,", ""):                      "holds arrays",
	cellAlone(`<c r="A1"><f>1+1</f><v></v></c>`):                          "A1 has a formula",
	cellAlone(`<c r="A1" s="1"><v>0.001</v></c>`):                         "time of the clock",
	cellAlone(`<c r="A1" t="s"><v>-1</v></c>`):                            "damaged",
	cellAlone(`<c r="ZZZZZZZZZ1"><v>1</v></c>`):                           "out of place",
	workbook(sharedStrings, sheet+"<"):                                    "damaged",
	workbook(sharedStrings, `<row r="99999999999"><c><v>1</v></c></row>`): "damaged",
	workbook(`<sst count="99999999999"/>`, sheet):                         "damaged",
}

func TestUnreadableFilesAreRefused(t *testing.T) {
	for text, want := range unreadable {
		_, err := Read(t.Context(), strings.NewReader(text), Format{})
		if !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200q: want %q, got %v", text, want, err)
		}
	}
}

// An endless file has zeros after its start, and counts them.
type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	clear(p)
	e.read += len(p)
	return len(p), nil
}

func TestLargeFilesAreRefusedFromTheirFirstBytes(t *testing.T) {
	for start, want := range map[string]string{
		"\x89HDF\r\n": "pynwb", strings.Repeat(" ", 512) + "\x89HDF": "h5py", "MATLAB 7.3 MAT-file": "writematrix",
		"MATLAB 5.0 MAT-file": "loadmat", "\x80\x04": "pickle", "\x01\x02\x03\x04\x00\x05": "neither text", "": "neither text",
		zipped("\x89HDF" + strings.Repeat("x", 1e5)): "NWB",
		array("'<f8'", "False", "140000000,", ""):    "limit of 1024 MiB",
		array("'|u1'", "False", "200000000,", ""):    "limit of 150000000 cells",
		array("'|O'", "False", "2,", ""):             "savez",
	} {
		rest := &endless{}
		_, err := Read(t.Context(), io.MultiReader(strings.NewReader(start), rest), Format{})
		if !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), want) || rest.read > 4*headBytes {
			t.Errorf("%.40q: want %q, got %v after %d bytes", start, want, err, rest.read)
		}
	}
}

func TestLimitsHoldAfterUnpacking(t *testing.T) {
	var stated bytes.Buffer
	w := zip.NewWriter(&stated)
	for _, name := range []string{"a.npy", "b.npy"} {
		_, _ = w.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: 600 << 20})
	}
	_ = w.Close()
	header := array("'|u1'", "False", "80000000,", "")
	files := []string{stated.String(), archive("a.npy", header, "b.npy", header)}
	if !testing.Short() {
		files = append(files, strings.Repeat(zipped(strings.Repeat("1\n", 1<<19)), 1025))
	}
	for _, text := range files {
		if _, err := Read(t.Context(), strings.NewReader(text), Format{}); err == nil || !strings.Contains(err.Error(), "the limit") {
			t.Errorf("%.40q gives %v", text, err)
		}
	}
}

func TestALargeGzippedFileIsReadWhole(t *testing.T) {
	const values = trustedBytes/8 + 1<<17
	text := zipped(array("'<f8'", "False", fmt.Sprint(values, ","), "")) +
		strings.Repeat(zipped(packed(binary.LittleEndian, slices.Repeat([]float64{2.5}, 1<<17)...)), values>>17)
	path := filepath.Join(t.TempDir(), "a.npy.gz")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	read := func(r io.Reader) (*Table, error) { return Read(t.Context(), r, Format{}) }
	fromFile, fileErr := Open(path, read)
	fromStream, err := read(strings.NewReader(text))
	if fileErr != nil || err != nil || fromFile.Rows() != values || fromStream.Cell(values-1, 0) != 2.5 {
		t.Errorf("got %v and %v", fileErr, err)
	}
}

func TestUnitsInNames(t *testing.T) {
	const ticks, unknown = -1, -2
	for want, names := range map[float64][]string{
		1000: {"timeSec", "timeS", "TIME_S", "timesec", "t [s]", "time/s", "Time, sec.", "spike_sec", "seconds from onset",
			"time_s_aligned", "time (s, aligned)", "cell 1 s", "cell's time (s)", "spikeTimesSeconds", "timeInSeconds"},
		1:     {"time_mS", "timeMs", "TimeMS", "tms", "ms_since_start", "time (msec)"},
		0.001: {"t_us", "time (µs)", "timestampMicroseconds"},
		1e-6:  {"timestamp_ns", "time (ns)"},
		60e3:  {"time (min)", "time in minutes"},
		ticks: {"time (samples)", "timeSamples", "time_in_samples", "sample", "sample_index", "spike_frame", "time_step",
			"timestep", "t [ticks]", "spike_indexes_seg0", "time (bins)"},
		unknown: {"time (a.u.)", "time (0.1 ms)", "time (days)", "t (1/30000 s)"},
		0:       {"time", "times", "ts", "Smith's", "cell_S", "time_from_US_onset", "sample_time", "sample 1", "time (2)"},
	} {
		for _, name := range names {
			got := UnitOf(name)
			if CountsTicks(name) {
				got = ticks
			} else if UnknownUnit(name) != "" {
				got = unknown
			}
			if got != want {
				t.Errorf("%q has the unit %g, want %g", name, got, want)
			}
		}
	}
}

func TestUnitsOfCurrents(t *testing.T) {
	for _, c := range []struct {
		name, to string
		want     float64
	}{
		{"current (pA)", "nA", 1e-3}, {"I_nA", "pA", 1e3}, {"currentPA", "pA", 1}, {"IpA", "pA", 1}, {"I/pA", "A", 1e-12},
		{"current in nanoamps", "nA", 1}, {"current_A", "pA", 1e12}, {"I [µA/cm^2]", "μA/cm²", 1}, {"I_mA_per_cm2", "μA/cm²", 1e3},
		{"I (nA/mm²)", "μA/cm²", 0.1}, {"I (pA/pF)", "uA/uF", 1}, {"I (V)", "mV", 1e3}, {"I (a.u.)", "a.u.", 1},
		{"I (pA)", "μA/cm²", 0}, {"I (mV)", "pA", 0}, {"I (Hz)", "pA", 0},
	} {
		q := QuantityOf(c.name)
		if got := q.To(ParseQuantity(c.to)); q.Text == "" || !(math.Abs(got-c.want) <= 1e-15*c.want) {
			t.Errorf("%q is %+v, and %g of %s", c.name, q, got, c.to)
		}
	}
	for _, name := range []string{"current", "I", "I_A", "I_Na", "I(t)", "stimulus", "amp", "sigma", "values", "data"} {
		if q := QuantityOf(name); q.Text != "" {
			t.Errorf("%q has the unit %+v", name, q)
		}
	}
}

func checkFuzzed(t *testing.T, text string) {
	t.Helper()
	table, err := Read(t.Context(), strings.NewReader(text), Format{})
	if err != nil {
		if !errors.Is(err, invalid.Err) {
			t.Fatal(err)
		}
		return
	}
	spelledDeep(table) // every text and list that a cell points to is there
	for i := range table.Rows() {
		if len(table.Row(i)) > table.Width {
			t.Fatalf("row %d is wider than the table", i)
		}
	}
	if _, err := ReadSeries(t.Context(), strings.NewReader(text), Format{}, "I"); err != nil && !errors.Is(err, invalid.Err) {
		t.Fatal(err)
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range slices.Concat(slices.Sorted(maps.Keys(structured)), slices.Sorted(maps.Keys(unreadable))) {
		f.Add(text)
	}
	f.Fuzz(checkFuzzed)
}

// A changed archive fails its checksum, so these change the members before they are packed.
func FuzzWorkbook(f *testing.F) {
	f.Add(sharedStrings, sheet)
	f.Fuzz(func(t *testing.T, shared, rows string) { checkFuzzed(t, workbook(shared, rows)) })
}

func FuzzArrays(f *testing.F) {
	f.Add("'<f8'", "2,", "I", packed(binary.LittleEndian, 1.0, 2.0))
	f.Add("[('u', '<U1'), ('', '|V1'), ('t', '>i2')]", "1, 1", "fs", "a\x00\x00\x00-\x00\x01")
	f.Fuzz(func(t *testing.T, types, shape, name, data string) {
		checkFuzzed(t, archive("t.npy", vector(1, 2), name+".npy", array(types, "True", shape, data)))
	})
}
