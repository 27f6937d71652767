package modelfile

import (
	"fmt"
	"testing"

	"github.com/pelletier/go-toml/v2"
)

func FuzzMendingKeepsValidTOML(f *testing.F) {
	f.Add("a = \"\"\"b \\\"\"\" # c\"\"\"\" # d\n['e'.f]\ng = [1, { h = '''i'''' }, 1979-05-27 07:32:00]\n[[j]]\nk.l = \"”\"")
	f.Fuzz(func(t *testing.T, text string) {
		var want, got map[string]any
		if toml.Unmarshal([]byte(text), &want) != nil {
			t.Skip()
		}
		mended, _ := asTOML(text)
		if err := toml.Unmarshal([]byte(mended), &got); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%q becomes %q (%v)", text, mended, err)
		}
	})
}
