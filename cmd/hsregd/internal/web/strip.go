package web

import (
	"cmp"
	"fmt"
	"html/template"
	"image"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/picture"
	"github.com/hsregd/hsregd/kernel"
)

const (
	stripWidth, stripHeight = 150, 600
	// drawnTiles is the most runs that the strip has. In a longer pass each run is several tiles.
	drawnTiles = 300
	// The most tiles in the table of a page, and of a report.
	listedTiles, reportedTiles = 12, 200
)

// tileSummary is as much of a pass's tiles as can be shown.
type tileSummary struct {
	// runs has the worst tile of each run, with the run's lines.
	runs   []api.Tile
	listed []api.Tile
	// firstMeasured is the first line of the first tile that was, or -1.
	firstMeasured int
}

func (s *scene) tiles(window image.Rectangle, report bool) *tileSummary {
	p, t := s.pass, &tileSummary{firstMeasured: -1}
	together, most := max((p.Tiles+drawnTiles-1)/drawnTiles, 1), listedTiles
	if report {
		most = reportedTiles
	}
	for line, n, after := 0, 0, 0; line < p.Lines; {
		page, err := s.Tiles(p.ID(), line, p.Lines, 512)
		if err != nil || len(page) == 0 {
			s.failure = cmp.Or(s.failure, err)
			return t
		}
		for _, tile := range page {
			line = tile.First + tile.Lines
			if t.firstMeasured < 0 && tile.Verdict == calib.Measured {
				t.firstMeasured = tile.First
			}
			if n%together == 0 {
				t.runs = append(t.runs, tile)
			}
			run := &t.runs[len(t.runs)-1]
			if n, run.Lines = n+1, line-run.First; run.Fault == "" && (tile.Fault != "" || tile.Verdict < run.Verdict) {
				run.Quality = tile.Quality
			}
			if tile.First > window.Min.Y+window.Dy()/2 {
				after++
			}
			if len(t.listed) < most {
				t.listed = append(t.listed, tile)
			} else if after <= most/2 {
				t.listed = append(t.listed[1:], tile)
			}
		}
	}
	return t
}

// strip draws the whole pass, with each tile's verdict beside it.
func (s *scene) strip(quicklook kernel.Plane, tiles *tileSummary, window image.Rectangle, cursor image.Point) template.HTML {
	p := s.pass
	whole := image.Rect(0, 0, p.Geometry.FixedSamples, p.Lines)
	m := &chart.Map{Title: "Whole pass", Area: whole, Width: stripWidth, Frame: window, Cursor: cursor}
	m.Height = int(min(max(float64(stripWidth)*float64(p.Lines)/float64(whole.Dx()), stripWidth), stripHeight))
	if !p.Complete {
		// There is room for the strip to grow into, and its scale changes only when that is used up.
		room := 4 * float64(whole.Dx())
		m.Area.Max.Y, m.Height = int(min(room*math.Exp2(max(math.Ceil(math.Log2(float64(p.Lines)/room)), 0)), math.MaxInt32)), stripHeight
	}
	if quicklook.H > 0 {
		m.Layers = []chart.Layer{{Image: picture.Grey(quicklook), Area: whole}}
	}
	for _, t := range tiles.runs {
		title := fmt.Sprintf("lines %d to %d: %s", t.First, t.First+t.Lines-1, t.Verdict)
		if t.Reason != "" {
			title += " (" + t.Reason + ")"
		}
		class := t.Verdict.String()
		if t.Fault != "" {
			class, title = "fault", title+", with a fault: "+string(t.Fault)
		}
		m.Runs = append(m.Runs, chart.Run{From: t.First, To: t.First + t.Lines, Class: "verdict " + class, Title: title})
	}
	return drawMap(m)
}
