package figure

import (
	"image"
	"image/color"
	"io"
	"strings"
	"unicode"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// svgCanvas mends gonum's SVG, whose pictures have the wrong media type and keep their own proportions,
// and whose font has no stand-in of the same widths.
type svgCanvas struct{ *vgsvg.Canvas }

func (c svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var text strings.Builder
	if _, err := c.Canvas.WriteTo(&text); err != nil {
		return 0, err
	}
	n, err := strings.NewReplacer(
		`xlink:href="data:image/jpg`, `preserveAspectRatio="none" xlink:href="data:image/png`,
		`"font-family:Liberation Sans;`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
	).WriteString(w, text.String())
	return int64(n), err
}

// pdfCanvas mends gonum's PDF, which draws pictures upside down and garbles letters outside ASCII.
type pdfCanvas struct{ *vgpdf.Canvas }

type upsideDown struct{ image.Image }

func (u upsideDown) At(x, y int) color.Color { return u.Image.At(x, u.Bounds().Max.Y-1-y) }

func (c pdfCanvas) DrawImage(r vg.Rectangle, picture image.Image) {
	c.Canvas.DrawImage(r, upsideDown{picture})
}

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		c.Canvas.FillString(face, at, text)
		return
	}
	for i, letter := range text {
		if path := outline(face, letter, at.Add(vg.Point{X: face.Width(text[:i])})); len(path) > 0 {
			c.Fill(path)
		}
	}
}

func outline(face font.Face, letter rune, origin vg.Point) (path vg.Path) {
	const em = 2048
	var buffer sfnt.Buffer
	index, _ := face.Face.GlyphIndex(&buffer, letter) // a missing letter gets the font's empty box
	segments, _ := face.Face.LoadGlyph(&buffer, index, fixed.I(em), nil)
	var pen vg.Point
	for _, s := range segments {
		var p [3]vg.Point
		for i, arg := range s.Args {
			p[i] = origin.Add(vg.Point{X: vg.Length(arg.X), Y: -vg.Length(arg.Y)}.Scale(face.Font.Size / (64 * em)))
		}
		switch s.Op {
		case sfnt.SegmentOpMoveTo:
			path.Move(p[0])
		case sfnt.SegmentOpLineTo:
			path.Line(p[0])
		case sfnt.SegmentOpQuadTo: // PDF has cubics only
			path.CubeTo(pen.Add(p[0].Sub(pen).Scale(2./3)), p[1].Add(p[0].Sub(p[1]).Scale(2./3)), p[1])
		case sfnt.SegmentOpCubeTo:
			path.CubeTo(p[0], p[1], p[2])
		}
		pen = path[len(path)-1].Pos
	}
	return path
}
