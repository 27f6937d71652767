package figure

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const colourBarRoom = 58

// shades run from white to black with steadily falling luminance, so they also read in grey.
func shades() []color.Color {
	scale := moreland.ExtendedBlackBody()
	scale.SetMax(1)
	colours := scale.Palette(256).Colors()
	slices.Reverse(colours)
	return colours
}

func (h *Heat) top() float64 {
	top := 1e-300
	for _, column := range h.Columns {
		top = max(top, slices.Max(column))
	}
	return top
}

// shade is the square root of the value, which keeps broad low densities visible beside sharp peaks.
func shade(value, top float64) float64 { return math.Sqrt(min(max(value/top, 0), 1)) }

func (h *Heat) image() image.Image {
	const rows = 256
	colours, top := shades(), h.top()
	picture := image.NewRGBA(image.Rect(0, 0, len(h.Columns), rows))
	for y := range rows {
		at := h.Rows[0] + (float64(y)+0.5)/rows*(h.Rows[len(h.Rows)-1]-h.Rows[0])
		i, _ := slices.BinarySearch(h.Rows, at)
		i = min(max(i, 1), len(h.Rows)-1)
		fraction := (at - h.Rows[i-1]) / (h.Rows[i] - h.Rows[i-1])
		for x, column := range h.Columns {
			value := column[i-1]*(1-fraction) + column[i]*fraction
			picture.Set(x, rows-1-y, colours[int(shade(value, top)*255)])
		}
	}
	return picture
}

// drawColourBar draws to the right of the data.
func (h *Heat) drawColourBar(data draw.Canvas) {
	bar := vg.Rectangle{Min: vg.Point{X: data.Max.X + 8, Y: data.Min.Y}, Max: vg.Point{X: data.Max.X + 16, Y: data.Max.Y}}
	picture := image.NewRGBA(image.Rect(0, 0, 1, 256))
	for i, colour := range shades() {
		picture.Set(0, 255-i, colour)
	}
	data.DrawImage(bar, picture)
	data.SetLineStyle(draw.LineStyle{Color: color.Black, Width: 0.6})
	data.Stroke(bar.Path())
	style, top, last := lettering(9), h.top(), vg.Length(math.Inf(-1))
	style.YAlign = draw.YCenter
	for _, tick := range (Axis{Max: top}).ticks() {
		if y := bar.Min.Y + vg.Length(shade(tick.Value, top))*bar.Size().Y; y > last+11 {
			data.StrokeLine2(draw.LineStyle{Color: color.Black, Width: 0.6}, bar.Max.X, y, bar.Max.X+2, y)
			data.FillText(style, vg.Point{X: bar.Max.X + 4, Y: y + 1}, tick.Label)
			last = y
		}
	}
	style.Rotation, style.XAlign = math.Pi/2, draw.XCenter
	data.FillText(style, vg.Point{X: data.Max.X + colourBarRoom - 8, Y: data.Center().Y}, h.Label)
}
