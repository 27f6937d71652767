package numfile

import (
	"bytes"
	"slices"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// The first bytes of the binary files that are read.
const (
	gzipMark     = "\x1f\x8b"
	zipMark      = "PK\x03\x04"
	emptyZipMark = "PK\x05\x06"
	arrayMark    = "\x93NUMPY"
)

const (
	exportHDF5 = "export it in Python. From NWB, with pynwb: units = NWBHDF5IO(path).read().units; " +
		`json.dump({"spike_times_s": [t.tolist() for t in units["spike_times"][:]]}, open("spikes.json", "w")). ` +
		`From other HDF5, with h5py: numpy.save("data.npy", h5py.File(path)[name][:])`
	exportMATLAB = `export it as CSV or JSON. In MATLAB: ` +
		`writematrix(times, "data.csv"), or for a cell array of trains ` +
		`writelines(jsonencode(trains), "spikes.json"). In Python, scipy.io.loadmat reads it, ` +
		`or h5py if it is version 7.3`
	exportTable  = "save the numbers as CSV, JSON, .npy or .xlsx"
	exportPandas = "load it in pandas, and export it with to_csv"
	exportNeo    = "export the numbers as CSV or .npy, from its own program or with Python's neo"
	exportPacked = "unpack it, or pack it with gzip"
)

// otherKinds are known by a mark at one of some places.
var otherKinds = []struct {
	mark         string
	places       []int
	name, advice string
}{
	{"MATLAB 5.0 MAT", nil, "a MATLAB file", exportMATLAB},
	{"MATLAB 7.3 MAT", nil, "a MATLAB file", exportMATLAB},
	{"\x89HDF", []int{512, 1024, 2048}, "HDF5, such as NWB", exportHDF5},
	{"\xd0\xcf\x11\xe0", nil, "an old or locked Excel workbook", exportTable},
	{"PAR1\x15", nil, "a Parquet table", exportPandas},
	{"ARROW1\x00", nil, "a Feather table", exportPandas},
	{"\x80\x02", nil, "a Python pickle", exportTable},
	{"\x80\x03", nil, "a Python pickle", exportTable},
	{"\x80\x04", nil, "a Python pickle", exportTable},
	{"\x80\x05", nil, "a Python pickle", exportTable},
	{"ABF2\x00", nil, "an Axon file", exportNeo},
	{"NEURALEV", nil, "a Blackrock file", exportNeo},
	{"######## Neuralynx", nil, "a Neuralynx file", exportNeo},
	{"1AY&SY", []int{4}, "packed with bzip2", exportPacked},
	{"\xfd7zXZ", nil, "packed with xz", exportPacked},
	{"\x28\xb5\x2f\xfd", nil, "packed with zstd", exportPacked},
	{"7z\xbc\xaf", nil, "packed with 7-Zip", exportPacked},
	{"ustar", []int{257}, "a tar archive", "unpack it"},
	{"%PDF-", nil, "a PDF document", exportTable},
}

// refuseKind looks at the first bytes of a file.
func refuseKind(head []byte) error {
	for _, mark := range []string{gzipMark, zipMark, emptyZipMark, arrayMark} {
		if bytes.HasPrefix(head, []byte(mark)) {
			return nil
		}
	}
	for _, kind := range otherKinds {
		for _, at := range append([]int{0}, kind.places...) {
			if bytes.HasPrefix(head[min(at, len(head)):], []byte(kind.mark)) {
				return invalid.Errorf("the file is %s: %s", kind.name, kind.advice)
			}
		}
	}
	text, err := textfile.Decode(slices.Clone(head))
	text = bytes.TrimRight(text, "\x00\x1a")
	if err != nil || bytes.IndexByte(text, 0) >= 0 || len(head) == headBytes && len(text) == 0 {
		return notText()
	}
	return nil
}

func notText() error {
	return invalid.Errorf("the file is neither text nor .npy, .npz or .xlsx: %s", exportTable)
}
