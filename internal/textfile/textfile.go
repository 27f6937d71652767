// Package textfile reads text as editors and shells save it.
package textfile

import (
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// Read returns at most limit bytes of r as UTF-8 with \n line ends and no byte-order mark.
// It takes UTF-8, and UTF-16 with a mark or starting with an ASCII character.
func Read(r io.Reader, limit int64) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	if int64(len(raw)) > limit {
		return nil, invalid.Errorf("the file is larger than the limit of %d MiB", limit>>20)
	}
	unmarked := unicode.UTF8
	if len(raw) >= 2 && raw[1] == 0 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	} else if len(raw) >= 2 && raw[0] == 0 {
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), raw)
	if err != nil {
		return nil, invalid.Errorf("the file is not text: %w", err)
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
}
