package chart

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

func (s *Series) points() int { return min(len(s.X), len(s.Y)) }

func (s *Series) err(i int) float64 {
	if i >= len(s.Err) || math.IsNaN(s.Err[i]) {
		return 0
	}
	return s.Err[i]
}

// series draws each run of points between gaps.
func (c *canvas) series(s *Series, colour string) {
	var line, dots, bars, band strings.Builder
	dotted := s.Style == Points || s.Style == Joined
	for first := 0; first < s.points(); first++ {
		var upper, lower []string
		end := first
		for ; end < s.points() && c.x.holds(s.X[end]) && c.y.holds(s.Y[end]); end++ {
			x, y, high, low := c.x.at(s.X[end]), c.y.at(s.Y[end]), c.y.at(s.Y[end]+s.err(end)), c.y.at(s.Y[end]-s.err(end))
			if end == first {
				fmt.Fprintf(&line, "M%.1f %.1fh0", x, y) // so that a point alone shows
			} else {
				fmt.Fprintf(&line, "L%.1f %.1f", x, y)
			}
			if fmt.Fprintf(&dots, "M%.1f %.1fh0", x, y); high < low {
				fmt.Fprintf(&bars, "M%.1f %.1fh4m-2 0V%.1fm-2 0h4", x-2, high, low)
			}
			upper, lower = append(upper, fmt.Sprintf("%.1f %.1f", x, high)), append(lower, fmt.Sprintf("%.1f %.1f", x, low))
		}
		if slices.Reverse(lower); end > first {
			fmt.Fprintf(&band, "M%sz", strings.Join(append(upper, lower...), "L"))
		}
		first = end
	}
	if bars.Len() > 0 && dotted {
		c.printf(`<path d="%s" fill="none" stroke="%s" stroke-opacity="0.6"/>`, bars.String(), colour)
	} else if bars.Len() > 0 {
		c.printf(`<path d="%s" fill="%s" fill-opacity="0.2"/>`, band.String(), colour)
	}
	if s.Style != Points {
		c.stroke(line.String(), colour, s.Style)
	}
	if dotted {
		c.dots(dots.String(), colour, s.points())
	}
}

func (c *canvas) stroke(path, colour string, style Style) {
	dashes := ""
	if style == Dashed {
		dashes = ` stroke-dasharray="5 4"`
	}
	c.printf(`<path d="%s" fill="none" stroke="%s" stroke-width="1.5" stroke-linejoin="round" stroke-linecap="round"%s/>`, path, colour, dashes)
}

// dots draws the round ends of strokes of no length, smaller where there are many.
func (c *canvas) dots(path, colour string, count int) {
	size := 7
	if count > 30 {
		size = 4
	}
	c.printf(`<path d="%s" fill="none" stroke="%s" stroke-width="%d" stroke-linecap="round"/>`, path, colour, size)
}
