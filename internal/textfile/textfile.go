// Package textfile reads text as editors and shells save it.
package textfile

import (
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// Read returns at most limit bytes of r as UTF-8 with \n line ends and no byte-order mark.
// It takes UTF-8, and UTF-16 or UTF-32 with a mark or starting with an ASCII character.
func Read(r io.Reader, limit int64) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	if int64(len(raw)) > limit {
		return nil, invalid.Errorf("the file is larger than the limit of %d MiB", limit>>20)
	}
	text, err := Decode(raw)
	return bytes.ToValidUTF8(text, []byte("\uFFFD")), err
}

// Decode is Read for bytes in memory, which it may overwrite. It leaves the bytes of a legacy code page as they are.
func Decode(raw []byte) (text []byte, err error) {
	if text = raw; wideEncoding(raw) != nil {
		if text, err = wideEncoding(raw).NewDecoder().Bytes(raw); err != nil {
			return nil, invalid.Errorf("the file is not text: %w", err)
		}
	}
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	kept := text[:0]
	for {
		line, rest, found := bytes.Cut(text, []byte("\r"))
		if kept, text = append(kept, line...), rest; !found {
			return kept, nil
		}
		// Python on Windows ends lines with \r\r\n.
		if !bytes.HasPrefix(rest, []byte("\n")) && !bytes.HasPrefix(rest, []byte("\r\n")) {
			kept = append(kept, '\n')
		}
	}
}

func wideEncoding(raw []byte) encoding.Encoding {
	switch start := string(raw[:min(len(raw), 4)]); {
	case len(start) < 2:
	case len(start) == 4 && start[2:] == "\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case len(start) == 4 && start[:2] == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case start[:2] == "\xff\xfe" || start[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case start[:2] == "\xfe\xff" || start[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// Label makes a short text fit to show. What is not UTF-8 is taken as Shift-JIS if it can be, and else as Latin-1.
// Accents are composed, so that texts which look the same are the same.
func Label(raw []byte) string {
	text := string(raw)
	if !utf8.Valid(raw) {
		// One accent before a letter is valid Shift-JIS too, but Japanese has runs of high bytes.
		run := false
		for i := 1; i < len(raw); i++ {
			run = run || raw[i-1] >= 0x80 && raw[i] >= 0x80
		}
		text, _ = japanese.ShiftJIS.NewDecoder().String(text) // both decoders mark what they cannot read
		if !run || strings.ContainsRune(text, utf8.RuneError) {
			text, _ = charmap.Windows1252.NewDecoder().String(string(raw))
		}
	}
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f || r == '\u00a0' || r == '\uFEFF' || r == '\uFFFE' || r == '\uFFFF' {
			return ' '
		}
		if r == '\u200b' || r == '\u200e' || r == '\u200f' || r == '\u2060' || r == '\u00ad' { // which cannot be seen
			return -1
		}
		return r
	}, norm.NFC.String(text)))
}
