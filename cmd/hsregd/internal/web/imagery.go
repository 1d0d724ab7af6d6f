package web

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"math"
	"strings"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/store"
)

var nan = float32(math.NaN())

// detector is one detector's bands within some cube.
type detector struct {
	name           string
	samples, lines int
	// bands describes the whole cube, and own lists those of its bands that are this detector's alone.
	bands []store.Band
	own   []int
	// read fills dst with a part of a band's line that lies within the cube. No-data is NaN.
	read func(dst []float32, line, band, sample int) error
	// failure is the first in reading or resampling. The drawing goes on, and is thrown away.
	failure error
}

// fill is read, but keeps its failure.
func (d *detector) fill(dst []float32, line, band, sample int) {
	if d.failure == nil {
		d.failure = d.read(dst, line, band, sample)
	}
}

// imagery is the pixels of a pass. The daemon keeps only the corrected cube, in which both detectors lie
// on the fixed grid. register still has the moving detector as it was recorded.
type imagery struct {
	fixed, moving detector
	recorded      bool
	// spectrum returns all the bands at a point.
	spectrum func(p *api.Point) ([]api.Reading, error)
	// merged is spectrum with the very values of the merged cube. The moving detector's own bands number them.
	merged func(ctx context.Context, p *api.Point) ([]api.Reading, error)
}

func (im *imagery) failure() error { return cmp.Or(im.fixed.failure, im.moving.failure) }

func correctedImagery(c *api.Cube, p *api.Pass) *imagery {
	part := func(name string) detector {
		own := lists.Where(len(c.Bands), func(band int) bool { return c.Bands[band].Detector == name })
		return detector{name: strings.ToUpper(name), samples: p.Geometry.FixedSamples, lines: p.Lines, bands: c.Bands, own: own, read: c.Read}
	}
	_, moving := detectorNames(p.Geometry)
	return &imagery{
		fixed: part(p.Geometry.Fixed), moving: part(strings.ToLower(moving)),
		spectrum: func(p *api.Point) ([]api.Reading, error) { return c.Spectrum(p.Line, p.Sample) },
		merged:   func(_ context.Context, p *api.Point) ([]api.Reading, error) { return c.Spectrum(p.Line, p.Sample) },
	}
}

func detectorNames(g store.Geometry) (fixed, moving string) {
	if g.Fixed == "vnir" {
		return "VNIR", "SWIR"
	}
	return "SWIR", "VNIR"
}

// label names a band, counting from 1 as users do.
func (d *detector) label(band int) string {
	if nm := d.bands[band].Wavelength; nm != 0 {
		return fmt.Sprintf("%.0f nm (band %d)", nm, band+1)
	}
	return fmt.Sprintf("band %d", band+1)
}

// window reads a part of a band, which must lie within the cube.
func (d *detector) window(band int, area image.Rectangle) kernel.Plane {
	plane := kernel.NewPlane(area.Dx(), area.Dy())
	for y := range plane.H {
		d.fill(plane.Row(y), area.Min.Y+y, band, area.Min.X)
	}
	return plane
}

// quicklook shrinks a whole band to at most w by h pixels. It reads every step-th line, where step is a
// power of two, so that a growing pass is drawn from the same lines again.
func (d *detector) quicklook(band, w, h int) kernel.Plane {
	step := 1
	for (d.lines+step-1)/step > h {
		step *= 2
	}
	plane, row := kernel.NewPlane(min(w, d.samples), (d.lines+step-1)/step), make([]float32, d.samples)
	for y := range plane.H {
		d.fill(row, y*step, band, 0)
		for x := range plane.W {
			plane.Set(x, y, mean(row[x*d.samples/plane.W:(x+1)*d.samples/plane.W]))
		}
	}
	return plane
}

// mean leaves out NaN, and is NaN if nothing is left.
func mean(values []float32) float32 {
	var sum, n float64
	for _, v := range values {
		if !vec.IsNaN(v) {
			sum, n = sum+float64(v), n+1
		}
	}
	return float32(sum / n)
}
