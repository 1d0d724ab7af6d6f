// Package chart draws charts with axes as SVG, for files and for the web page. It uses no scripts, style
// sheets or fonts of its own, and escapes all text. It stands in for gonum/plot, whose initialisation
// would add some milliseconds to every command.
package chart

import (
	"cmp"
	"fmt"
	"html"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
)

// Chart is one pair of axes and what is drawn on them.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	// Heat, unless nil, is drawn beneath the series.
	Heat *Heat
	// Width and Height are in pixels. Zero means 720 and 280.
	Width, Height int
}

// Series is a run of points. One whose X or Y is not finite is a gap.
type Series struct {
	// Name goes into the legend, unless it is empty.
	Name string
	X, Y []float64
	// Err is nil, or the half-length of each point's error bar.
	Err   []float64
	Style Style
	// Colour picks from the palette, counted from 1. Zero takes the series' own place in the chart.
	Colour int
}

// Style says how a series is drawn.
type Style uint8

// The styles.
const (
	Line   Style = iota // joined; errors are a shaded band
	Points              // dots; errors are bars
	Joined              // dots with a line between them; errors are bars
	Dashed              // as Line
)

// palette is that of Okabe and Ito, which the common kinds of colour blindness can tell apart.
var palette = [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#888888"}

const (
	left, right, top, bottom = 66, 20, 32, 44
	// letter is the width of a letter, on the generous side.
	letter = 6.8
)

// canvas is a chart being drawn.
type canvas struct {
	strings.Builder
	x, y scale
}

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(x, y float64, attributes, s string) {
	c.printf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, escape(s))
}

// escape also drops the characters that XML cannot hold.
func escape(s string) string { return html.EscapeString(words.Printable(s)) }

func (ch *Chart) size() (w, h int) { return cmp.Or(ch.Width, 720), cmp.Or(ch.Height, 280) }

// SVG returns the charts, one below the other, as an svg element that is also a whole file.
func SVG(charts ...Chart) string {
	var c canvas
	var width, height int
	var titles []string
	for i := range charts {
		w, h := charts[i].size()
		c.printf(`<g transform="translate(0 %d)">`, height)
		c.chart(&charts[i])
		c.printf(`</g>`)
		width, height, titles = max(width, w), height+h, append(titles, charts[i].Title)
	}
	return c.document(width, height, strings.Join(titles, "; "))
}

func (c *canvas) document(width, height int, title string) string {
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" aria-label="%s" `+
		`font-family="sans-serif" font-size="12" fill="#222">`+"\n"+`<rect width="%[1]d" height="%[2]d" fill="#fff"/>`+"\n%[4]s</svg>\n",
		width, height, escape(title), c.String())
}

func (c *canvas) chart(ch *Chart) {
	w, h := ch.size()
	c.text(left, 20, `font-size="14" font-weight="bold"`, ch.Title)
	from, to := float64(top+c.legend(ch, float64(w-right))), float64(h-bottom)
	xs, ys := ch.extents()
	if ch.Heat != nil {
		w -= colourBar
	}
	c.x, c.y = ch.X.scale(xs, left, float64(w-right), false), ch.Y.scale(ys, to, from, true)
	if ch.Heat != nil {
		c.heat(ch)
	}
	c.axes(ch)
	if xs.empty() {
		c.text(c.x.middle(), c.y.middle(), `text-anchor="middle" fill="#666"`, "no data")
	}
	for i := range ch.Series {
		c.series(&ch.Series[i], ch.colour(i))
	}
}

func (ch *Chart) colour(i int) string {
	return palette[(cmp.Or(max(ch.Series[i].Colour, 0), i+1)-1)%len(palette)]
}

// legend names the series in rows below the title, and returns the height that it took.
func (c *canvas) legend(ch *Chart, end float64) (height int) {
	x := end
	for i := range ch.Series {
		s := &ch.Series[i]
		if s.Name == "" {
			continue
		}
		width := 26 + letter*float64(utf8.RuneCountInString(s.Name))
		if x+width > end {
			x, height = left, height+17
		}
		y := float64(top + height - 12)
		if s.Style != Points {
			c.stroke(fmt.Sprintf("M%.1f %.1fh20", x, y), ch.colour(i), s.Style)
		}
		if s.Style == Points || s.Style == Joined {
			c.dots(fmt.Sprintf("M%.1f %.1fh0", x+10, y), ch.colour(i), 1)
		}
		c.text(x+25, y+4, "", s.Name)
		x += width + 12
	}
	return height
}

func (ch *Chart) extents() (xs, ys extent) {
	xs, ys = extent{math.Inf(1), math.Inf(-1)}, extent{math.Inf(1), math.Inf(-1)}
	if ch.Heat != nil {
		return extent{0.5, float64(ch.Heat.Values.W) + 0.5}, extent{0.5, float64(ch.Heat.Values.H) + 0.5}
	}
	for _, s := range ch.Series {
		for i := range s.points() {
			if ch.X.holds(s.X[i]) && ch.Y.holds(s.Y[i]) {
				xs.add(s.X[i])
				for _, y := range [3]float64{s.Y[i], s.Y[i] - s.err(i), s.Y[i] + s.err(i)} {
					if ch.Y.holds(y) {
						ys.add(y)
					}
				}
			}
		}
	}
	return xs, ys
}
