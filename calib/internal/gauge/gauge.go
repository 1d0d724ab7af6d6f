// Package gauge measures what a registered tile says of the bands: their keystone, and the detectors' relative blur.
//
// A patch of ground has few materials, so its spectra vary in few ways, and a band that is offset adds one more.
// Keystone is the offsets o of the bands that make the determinant of their covariance least (Box and Draper 1965):
//
//	o = argmin det Cov(b₁(p + o₁), ..., b_n(p + o_n))
//
// Two Gaussian footprints whose variances differ by v have the ratio exp(-v·k²/2) at the frequency k. Blur is that v.
// The numerics are in kernel/keystone and kernel/footprint.
package gauge

import (
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/keystone"
	"github.com/hsregd/hsregd/kernel/raster"
)

// Gauge measures one tile after another.
type Gauge struct {
	plan   *record.Plan
	arena  *raster.Arena
	team   *kernel.Team
	meters [2]*meter  // fixed and moving
	blur   *blurGauge // nil for a slit that is too short
}

// New prepares for a scene's images. Gather and Blur borrow from the arena.
func New(p *record.Plan, images [2]*scene.Image, arena *raster.Arena, team *kernel.Team) *Gauge {
	workers := team.Workers()
	return &Gauge{
		plan: p, arena: arena, team: team,
		meters: [2]*meter{newMeter(images[0], workers), newMeter(images[1], workers)}, blur: newBlurGauge(p, workers),
	}
}

// Values returns about how many float32 values New takes, and at most how many a Gauge borrows.
func Values(p *record.Plan, workers int) (own, borrowed int64) {
	for _, d := range [...]*record.Detector{&p.Fixed, &p.Moving} {
		far, farBorrowed := farValues(d, workers)
		w, h := patchSize(*d)
		own += far + 2*keystone.Values(w, h, d.Bands)
		borrowed += farBorrowed
	}
	blur, blurBorrowed := blurGaugeValues(p, workers)
	return own + blur, max(borrowed, blurBorrowed)
}

// Keystone returns that of each band of the fixed and of the moving detector, or none for a detector whose image tells
// nothing. It lasts until the next call.
func (g *Gauge) Keystone() [2][]record.Keystone {
	g.team.Run((*gauging)(g), 2)
	return [2][]record.Keystone{g.meters[0].measured, g.meters[1].measured}
}

// gauging is the job of measuring each detector's keystone.
type gauging Gauge

func (job *gauging) Do(_, side int) {
	m := job.meters[side]
	m.measured = m.measured[:0]
	m.measure(m.Paired[0], m.Paired[1])
	m.addGathered()
}

// Bias returns how far some keystone sets the mixes of bands that a solution compared off from the typical bands, in
// fixed pixels.
func (g *Gauge) Bias(s *record.Solution, bands [2][]record.Keystone) record.Keystone {
	for side, m := range g.meters {
		m.share(&s.Mixes, side)
	}
	fixed, moving := g.meters[0].mixed(bands[0]), g.meters[1].mixed(bands[1])
	if s.Field.Mirrored {
		moving.DX = -moving.DX
	}
	perX, perY := float32(1/g.plan.ScaleX), float32(1/g.plan.ScaleY)
	return record.Keystone{
		DX: fixed.DX - moving.DX*perX, Slope: fixed.Slope - moving.Slope*perX, DY: fixed.DY - moving.DY*perY,
		Sigma: stat.Sqrt(fixed.Sigma*fixed.Sigma + moving.Sigma*moving.Sigma*perX*perY),
	}
}

// Blur measures that of the images as a field aligns them. It is zero if they cannot tell.
func (g *Gauge) Blur(f *record.Field) Blur {
	if g.blur == nil {
		return Blur{}
	}
	defer g.arena.Release(g.arena.Mark())
	fixed, moving := g.meters[0], g.meters[1]
	variance, sigma, ok := g.blur.measure(f, [2]record.Lines{fixed.Lines(), moving.Lines()}, [2][]int{fixed.Used, moving.Used}, g.arena, g.team)
	if blur := (Blur{Variance: variance, Sigma: sigma, Tiles: 1}); ok && blur.Check() == nil {
		return blur
	}
	return Blur{}
}
