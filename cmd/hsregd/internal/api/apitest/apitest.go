// Package apitest fills a state directory with passes whose field and pixels are known in closed form,
// for the tests of the API and the page.
package apitest

import (
	"encoding/binary"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
)

// The shape of every pass.
const (
	Samples, TileLines, Step = 160, 64, 48
	Sigma                    = 0.05
	NoData                   = -1
	// Period is the time from one line to the next.
	Period = 10 * time.Millisecond
)

// Start is the time of line 0.
var Start = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// Field is the displacement of every pass.
func Field(x, y float64) (dx, dy float64) { return 1 + 0.01*x, -6 + 0.005*y }

// Pixel is a value of the corrected cube, which has three VNIR bands and then two of SWIR. Only bands 1
// and 4 are alike, and their contrast is opposite. Band 0 has no data in sample 7.
func Pixel(band int, x, y float64) float64 {
	if band == 0 && x == 7 {
		return NoData
	}
	k := [...]float64{0.5, 0.2, 0.7, 0.9, 0.2}[band]
	return 1000 + [...]float64{100, 100, 100, 100, -200}[band]*math.Sin(k*x)*math.Cos(0.8*k*y)
}

// Station stands in for a daemon.
type Station struct {
	api.Options
	t      testing.TB
	status atomic.Pointer[api.Status]
}

// New returns a station with an empty store, which is closed when the test ends.
func New(t testing.TB) *Station {
	s := &Station{t: t, Options: api.Options{State: t.TempDir()}}
	var err error
	s.Store, err = store.Open(s.State, store.Options{NoSync: true})
	s.check(err)
	t.Cleanup(func() { s.check(s.Store.Close()) })
	s.Live = s
	s.SetStatus(api.Status{Version: "test", Started: Start, Ready: true, Feeds: []string{"127.0.0.1:7470"}})
	return s
}

func (s *Station) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Status implements [api.Live].
func (s *Station) Status() api.Status { return *s.status.Load() }

// SetStatus sets what Status returns.
func (s *Station) SetStatus(status api.Status) { s.status.Store(&status) }

// Pass is a pass that a test adds to.
type Pass struct {
	store.PassID
	// Tiles are those that have been committed.
	Tiles []calib.Tile
	s     *Station
	carry calib.Carry
}

// Begin opens a pass of the instrument "sat".
func (s *Station) Begin(name string) *Pass {
	var c stream.Config
	c.Formats[stream.VNIR] = stream.Format{Samples: Samples, Bands: 3, Type: stream.Float32, Wavelengths: []float64{500, 700, 900}}
	c.Formats[stream.SWIR] = stream.Format{Samples: Samples, Bands: 2, Type: stream.Float32, Wavelengths: []float64{1000, 2000}}
	setup, p := api.Setup(&c), &Pass{PassID: store.PassID{Instrument: "sat", Name: name}, s: s}
	setup.Cube.Missing, setup.Cube.Bands[3].Gain, setup.Cube.Bands[3].Offset = []float64{NoData}, 0.5, 10
	_, err := s.Store.Begin(p.PassID, setup)
	s.check(errors.Join(err, os.MkdirAll(api.PassDir(s.State, p.PassID), 0o700)))
	return p
}

// Whole adds a complete pass of measured tiles.
func (s *Station) Whole(name string, tiles int) *Pass {
	p := s.Begin(name)
	for i := range tiles {
		p.Add(calib.Quality{Verdict: calib.Measured}, i == tiles-1)
	}
	return p
}

// Add commits the next tile.
func (p *Pass) Add(q calib.Quality, last bool) {
	first, lines := len(p.Tiles)*Step, Step
	if last {
		lines = TileLines
	}
	r := result(first, q)
	p.carry.Calibration.Fuse(&r.Evidence)
	p.carry.Calibration.MovingKeystone = []calib.Keystone{{DX: 0.25, Sigma: 0.01}, {}, {DY: -0.125, Sigma: 0.01}}
	r.Carry, p.Tiles = p.carry, append(p.Tiles, r.Tile)

	var pixels []byte
	var times []int64
	for line := first; line < first+lines; line++ {
		times = append(times, Start.Add(time.Duration(line)*Period).UnixNano())
		for i := range 5 * Samples {
			pixels = binary.LittleEndian.AppendUint32(pixels, math.Float32bits(float32(Pixel(i/Samples, float64(i%Samples), float64(line)))))
		}
	}
	file, err := os.OpenFile(filepath.Join(api.PassDir(p.s.State, p.PassID), "cube.img"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	p.s.check(err)
	_, err = file.Write(pixels)
	p.s.check(errors.Join(err, file.Close()))
	_, err = p.s.Store.Commit(p.PassID, store.Progress{Lines: first + lines, Done: last, Start: Start.UnixNano(), End: times[lines-1]}, r, times)
	p.s.check(err)
}

// result returns a tile of Field. A B-spline whose nodes lie on a plane is that plane.
func result(first int, q calib.Quality) *calib.Result {
	const spacing = 8
	columns := kernel.SplineNodes(Samples, spacing)
	nodes := columns * kernel.SplineNodes(TileLines, spacing)
	meanX, meanY := Field((Samples-1)/2.0, float64(first+Step/2))
	q.MeanDX, q.MeanDY, q.Sigma = float32(meanX), float32(meanY), Sigma
	if q.Verdict == calib.Measured {
		q.Agreement, q.Misfit, q.Predicted = 1, 0.04, 0.05
	}
	r := &calib.Result{Tile: calib.Tile{
		First: first, Lines: TileLines, Samples: Samples, Spacing: spacing, Quality: q,
		Jitter: [2][]float32{make([]float32, TileLines), make([]float32, TileLines)},
		Sigma:  slices.Repeat([]float32{Sigma}, nodes), Sources: slices.Repeat([]byte{byte(q.Verdict)}, nodes),
	}}
	for i := range nodes {
		dx, dy := Field(float64((i%columns-1)*spacing), float64(first+(i/columns-1)*spacing))
		r.Tile.Nodes[0], r.Tile.Nodes[1] = append(r.Tile.Nodes[0], float32(dx)), append(r.Tile.Nodes[1], float32(dy))
	}
	if q.Verdict == calib.Measured {
		r.Tile.Windows = []calib.Window{{Sample: 8, Line: first, DX: 0.04, Sigma: 0.035}}
	}
	e := &r.Evidence
	e.Valid, e.Slit.Terms = q.Verdict == calib.Measured, [2][calib.SlitTerms]float64{{meanX, meanX - 1}, {-6}}
	for i := range 2 * calib.SlitTerms {
		e.Slit.Covariance[i%2][i/2*(calib.SlitTerms+1)] = Sigma * Sigma
	}
	return r
}
