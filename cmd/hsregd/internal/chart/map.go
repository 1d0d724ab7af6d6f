package chart

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/png"
	"math"
	"sync"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/kernel"
)

// Map is a drawing on a grid of samples and lines, with the lines running down.
type Map struct {
	Title string
	// Area is the pixels that the axes span, and Width and Height the size that it is drawn at.
	Area          image.Rectangle
	Width, Height int
	Layers        []Layer
	// Bar, unless nil, is the key to layers that picture.Heat has drawn.
	Bar *Bar
	// Arrows are drawn to one scale, whose key stands beside them.
	Arrows []Arrow
	// Runs colour the lines in a column on the right.
	Runs []Run
	// Frame outlines a part, and Cursor marks a pixel. A script may move the cursor: see [Map.SVG].
	Frame  image.Rectangle
	Cursor image.Point
}

// Layer is an image that is stretched over some pixels of a map. Class lets a style sheet hide it.
type Layer struct {
	Image image.Image
	Area  image.Rectangle
	Class string
}

// Bar is a colour bar.
type Bar struct {
	Low, High float32
	Label     string
}

// Arrow is a displacement, in pixels, at a sample and line.
type Arrow struct{ X, Y, DX, DY float64 }

// Run is the lines [From, To). Class gives it its colour, and Title is its tooltip.
type Run struct {
	From, To     int
	Class, Title string
}

// SVG draws the map. The element of class "area" covers Area, and has it in its attribute data-area.
func (m *Map) SVG() string {
	var c canvas
	edges := func(from, to int) extent { return extent{float64(from) - 0.5, float64(max(to, from+1)) - 0.5} }
	axes := &Chart{X: Axis{Label: "sample", Whole: true}, Y: Axis{Label: "line", Whole: true}, Heat: new(Heat)}
	c.x = scale{&axes.X, edges(m.Area.Min.X, m.Area.Max.X), left, float64(left + m.Width)}
	c.y = scale{&axes.Y, edges(m.Area.Min.Y, m.Area.Max.Y), top, float64(top + m.Height)}
	c.text(left, 20, `font-size="14" font-weight="bold"`, m.Title)
	c.printf(`<rect %s fill="#f1f2f4"/>`, c.box(m.Area))
	for _, l := range m.Layers {
		c.printf(`<image class="%s" %s preserveAspectRatio="none" href="%s"/>`, escape(l.Class), c.box(l.Area), dataURL(l.Image))
	}
	for _, r := range m.Runs {
		from, to := c.y.at(float64(r.From)-0.5), c.y.at(float64(r.To)-0.5)
		if to-from > 4 {
			to-- // a gap, so that runs of one colour can be counted
		}
		c.printf(`<rect class="%s" x="%.1f" y="%.1f" width="12" height="%.1f"><title>%s</title></rect>`, escape(r.Class), c.x.to+4, from, to-from, escape(r.Title))
	}
	c.arrows(m.Arrows)
	if !m.Frame.Empty() {
		c.printf(`<rect %[1]s fill="none" stroke="#000" stroke-width="3"/><rect %[1]s fill="none" stroke="#ffd84d" stroke-width="1.5"/>`, c.box(m.Frame))
	}
	visibility := map[bool]string{true: "visible", false: "hidden"}[m.Cursor.In(m.Area)]
	c.printf(`<g class="cursor" visibility="%s" transform="translate(%.1f %.1f)" fill="none"><circle r="6" stroke="#000" stroke-width="3.5"/>`+
		`<circle r="6" stroke="#ffd84d" stroke-width="1.5"/></g>`, visibility, c.x.at(float64(m.Cursor.X)), c.y.at(float64(m.Cursor.Y)))
	c.printf(`<rect class="area" %s fill="none" pointer-events="all" data-area="%d %d %d %d"/>`, c.box(m.Area), m.Area.Min.X, m.Area.Min.Y, m.Area.Dx(), m.Area.Dy())

	// The axes are those of a chart, whose y runs up.
	c.y.from, c.y.to, axes.Y.Down = c.y.to, c.y.from, true
	c.axes(axes)
	width := left + m.Width + right
	if m.Bar != nil {
		c.bar(&Bar{Low: m.Bar.Low, High: m.Bar.High})
		c.text(c.x.to+14, top-10, "", m.Bar.Label)
	}
	if m.Bar != nil || m.Arrows != nil {
		width += colourBar
	}
	return c.document(width, top+m.Height+bottom, m.Title)
}

func (c *canvas) box(r image.Rectangle) string {
	x, y := c.x.at(float64(r.Min.X)-0.5), c.y.at(float64(r.Min.Y)-0.5)
	return fmt.Sprintf(`x="%.1f" y="%.1f" width="%.1f" height="%.1f"`, x, y, c.x.at(float64(r.Max.X)-0.5)-x, c.y.at(float64(r.Max.Y)-0.5)-y)
}

// ArrowSpacing is how far apart, on the drawing, arrows should be.
const ArrowSpacing = 22

func (c *canvas) arrows(arrows []Arrow) {
	longest := 0.05 // pixels; rounding errors are not drawn as long arrows
	for _, a := range arrows {
		longest = max(longest, math.Hypot(a.DX, a.DY))
	}
	if len(arrows) == 0 || !c.x.holds(longest) {
		return
	}
	gain := 1.2 * ArrowSpacing / longest
	draw := func(x, y, dx, dy float64) {
		head := min(4/math.Hypot(dx, dy), 0.5)
		hx, hy := head*dx, head*dy
		fmt.Fprintf(c, "M%.1f %.1fl%.1f %.1fm%.1f %.1fl%.1f %.1fl%.1f %.1f", x-dx/2, y-dy/2, dx, dy, -hx-hy/2, -hy+hx/2, hx+hy/2, hy-hx/2, -hx+hy/2, -hy-hx/2)
	}
	c.WriteString(`<path class="arrows" fill="none" stroke="#003f66" stroke-width="1.3" stroke-linecap="round" stroke-linejoin="round" d="`)
	for _, a := range arrows {
		draw(c.x.at(a.X), c.y.at(a.Y), gain*a.DX, gain*a.DY)
	}
	key := roundStep(0.7 * longest)
	draw(c.x.to+42, c.y.from+10, gain*key, 0)
	c.printf(`"/>`)
	c.text(c.x.to+42, c.y.from+30, `text-anchor="middle"`, fmt.Sprintf("%.4g px", key))
}

// buffers keeps a PNG encoder's memory, which is larger than most of the images.
type buffers struct{ sync.Pool }

func (b *buffers) Get() *png.EncoderBuffer {
	buffer, _ := b.Pool.Get().(*png.EncoderBuffer)
	return buffer
}

func (b *buffers) Put(buffer *png.EncoderBuffer) { b.Pool.Put(buffer) }

var encoder = png.Encoder{CompressionLevel: png.BestSpeed, BufferPool: new(buffers)}

// dataURL returns an image as the address of a PNG file. That of an empty image holds nothing.
func dataURL(img image.Image) string {
	var file bytes.Buffer
	_ = encoder.Encode(&file, img) // only an empty image cannot be encoded
	return "data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes())
}

// Heat is a table of values drawn as colours. The value at (0, 0) lies at x = 1, y = 1, and NaN is grey.
type Heat struct {
	Values kernel.Plane
	// Label names the colour bar.
	Label string
}

// colourBar is the width that a colour bar takes, with its labels.
const colourBar = 70

func (c *canvas) heat(ch *Chart) {
	c.x.extent, c.y.extent = ch.extents()
	low, high := picture.Range(ch.Heat.Values, 0)
	if high <= low {
		high = low + max(low, -low, 1)
	}
	c.raster(ch.Heat.Values, low, high, c.x.from, c.x.to)
	c.bar(&Bar{low, high, ch.Heat.Label})
}

func (c *canvas) bar(b *Bar) {
	ramp := kernel.NewPlane(1, 128)
	for i := range ramp.Pix {
		ramp.Pix[i] = float32(i)
	}
	c.raster(ramp, 0, float32(ramp.H-1), c.x.to+14, c.x.to+28)
	bar := scale{&Axis{}, extent{float64(b.Low), float64(b.High)}, c.y.from, c.y.to}
	for _, t := range bar.ticks(40) {
		c.text(c.x.to+33, bar.at(t.value)+4, "", t.label)
	}
	c.text(-bar.middle(), c.x.to+colourBar+8, `text-anchor="middle" transform="rotate(-90)"`, b.Label)
}

// raster draws values between two pixel columns, with the first row at the bottom.
func (c *canvas) raster(values kernel.Plane, low, high float32, from, to float64) {
	c.printf(`<image x="%.1f" y="%.1f" width="%.1f" height="%.1f" transform="scale(1 -1)" preserveAspectRatio="none" image-rendering="pixelated" href="%s"/>`,
		from, -c.y.from, to-from, c.y.from-c.y.to, dataURL(picture.Heat(values, low, high)))
}
