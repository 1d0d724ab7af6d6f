package picture

import (
	"image"
	"image/color"

	"golang.org/x/image/draw"
	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
)

// Figure is a page of labelled panels.
type Figure struct {
	Title, Subtitle string
	Rows            [][]Panel
}

// Panel is an image with a heading above it and a key below.
type Panel struct {
	// Title stands on the left and Note on the right.
	Title, Note string
	Image       image.Image
	// Below the image come the swatches, then the colour bar of [Heat] between Low and High if those are
	// given, and on the right the caption.
	Swatches  []Swatch
	Low, High string
	Caption   string
}

// Swatch names a colour.
type Swatch struct {
	Colour color.Color
	Label  string
}

// PanelWidth is the width of every panel, in the figure's pixels. Images are scaled to fit it.
const PanelWidth = 720

const (
	margin     = 32
	pageHeader = 104
	heading    = 36
	key        = 52
	tallest    = PanelWidth
)

var (
	ink   = color.Gray{Y: 25}
	faint = color.Gray{Y: 90}
)

// canvas is a figure being drawn.
type canvas struct {
	*image.RGBA
	title, bold, plain font.Face
}

// Draw renders the figure.
func (f *Figure) Draw() (*image.RGBA, error) {
	columns, height := 1, pageHeader
	for _, row := range f.Rows {
		columns, height = max(columns, len(row)), height+rowHeight(row)
	}
	c := canvas{RGBA: image.NewRGBA(image.Rect(0, 0, columns*(PanelWidth+margin)+margin, height))}
	for _, face := range []struct {
		dst  *font.Face
		ttf  []byte
		size float64
	}{{&c.title, gobold.TTF, 28}, {&c.bold, gobold.TTF, 20}, {&c.plain, goregular.TTF, 16}} {
		parsed, err := opentype.Parse(face.ttf)
		if err == nil {
			*face.dst, err = opentype.NewFace(parsed, &opentype.FaceOptions{Size: face.size, DPI: 72})
		}
		if err != nil {
			return nil, err
		}
	}
	c.fill(c.Rect, color.White)
	c.text(c.title, ink, margin, 52, f.Title)
	c.text(c.plain, faint, margin, 80, f.Subtitle)
	top := pageHeader
	for _, row := range f.Rows {
		for i := range row {
			c.panel(&row[i], margin+i*(PanelWidth+margin), top)
		}
		top += rowHeight(row)
	}
	return c.RGBA, nil
}

func rowHeight(row []Panel) (height int) {
	for i := range row {
		height = max(height, heading+row[i].size().Y+key)
	}
	return height
}

// size returns that of the image on the page.
func (p *Panel) size() image.Point {
	s := p.Image.Bounds().Size()
	return image.Pt(PanelWidth, min(max(s.Y*PanelWidth/max(s.X, 1), 1), tallest))
}

func (c *canvas) panel(p *Panel, left, top int) {
	area := image.Rectangle{Max: p.size()}.Add(image.Pt(left, top+heading))
	c.text(c.bold, ink, left, area.Min.Y-11, p.Title)
	c.text(c.bold, ink, area.Max.X-font.MeasureString(c.bold, p.Note).Ceil(), area.Min.Y-11, p.Note)
	// Enlarged pixels stay sharp, so that nothing looks better aligned than it is.
	scaler := draw.Scaler(draw.NearestNeighbor)
	if p.Image.Bounds().Dx() > PanelWidth {
		scaler = draw.BiLinear
	}
	scaler.Scale(c.RGBA, area, p.Image, p.Image.Bounds(), draw.Src, nil)

	x, base := left, area.Max.Y+24
	for _, s := range p.Swatches {
		c.fill(image.Rect(x, base-13, x+14, base+1), s.Colour)
		x = c.text(c.plain, ink, x+20, base, s.Label) + 18
	}
	if p.Low != "" || p.High != "" {
		const bar = 180
		x = c.text(c.plain, ink, x, base, p.Low) + 8
		for i := range bar {
			c.fill(image.Rect(x+i, base-13, x+i+1, base+1), heat(float32(i)/(bar-1)))
		}
		c.text(c.plain, ink, x+bar+8, base, p.High)
	}
	c.text(c.plain, faint, area.Max.X-font.MeasureString(c.plain, p.Caption).Ceil(), base, p.Caption)
}

func (c *canvas) fill(area image.Rectangle, colour color.Color) {
	draw.Draw(c.RGBA, area, image.NewUniform(colour), image.Point{}, draw.Src)
}

// text writes on a baseline, and returns where the text ends.
func (c *canvas) text(face font.Face, colour color.Color, x, base int, s string) int {
	d := font.Drawer{Dst: c.RGBA, Src: image.NewUniform(colour), Face: face, Dot: fixed.P(x, base)}
	d.DrawString(s)
	return d.Dot.X.Ceil()
}
