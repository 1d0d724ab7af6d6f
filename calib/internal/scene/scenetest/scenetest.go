// Package scenetest makes scenes from formulas, so that a stage can be tested without the others.
package scenetest

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// Side is that of a scene, in pixels.
const Side = 96

// View gives a detector's value at a pixel, in one of two bands. It implements record.Lines.
type View func(x, y float64, band int) float64

// Has implements record.Lines.
func (v View) Has(int) bool { return true }

// Band implements record.Lines.
func (v View) Band(dst []float32, line, band int) {
	for x := range Side {
		dst[x] = float32(v(float64(x), float64(line), band))
	}
}

// Ground is a sum of waves that does not repeat.
func Ground(x, y float64, band int) float64 {
	sum := 100.0
	for i := band; i < 48; i += 2 {
		sin, cos := math.Sincos(2.4 * float64(i))
		sum += math.Sin((0.15+0.03*float64(i))*(x*cos+y*sin) + float64(i*i))
	}
	return sum
}

// New returns a loaded scene of one tile, with its plan and its arena.
func New(fixed, moving View) (*scene.Scene, *record.Plan, *raster.Arena) {
	d := record.Detector{Samples: Side, Bands: 2, Wavelengths: []float64{470, 1610}}
	p := &record.Plan{Fixed: d, Moving: d, ScaleX: 1, ScaleY: 1, TileLines: Side, MaxShift: 16, MaxLag: 16, ReachX: 40, ReachY: 40}
	arena := new(raster.Arena)
	s := scene.New(p, reduce.Spec{}, scene.NewEdges(p), arena, kernel.NewTeam(1))
	s.Begin(p.LargestTile(), [2]record.Source{{Lines: fixed, To: Side}, {Lines: moving, From: -p.ReachY, To: Side + p.ReachY}})
	s.Load(new(record.Start))
	s.LoadMoving(p.Window(s.Span, false), scene.MaxComponents)
	return s, p, arena
}
