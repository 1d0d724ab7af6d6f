package calib

import (
	"github.com/hsregd/hsregd/calib/internal/gauge"
	"github.com/hsregd/hsregd/calib/internal/record"
)

// bands decides when a tile gauges keystone, and corrects its field for what is known of that.
type bands struct {
	gauge *gauge.Gauge
	// off is set if keystone is left out.
	off bool
	// after is the calibration, were the tile's keystone fused into it.
	after Calibration
	// known is scratch for the keystone of the fixed and the moving detector.
	known [2][]record.Keystone
}

func newBands(g *Geometry, o *Options, meter *gauge.Gauge) bands {
	known := [2][]record.Keystone{make([]record.Keystone, 0, g.Fixed.Bands), make([]record.Keystone, 0, g.Moving.Bands)}
	return bands{gauge: meter, off: o.Without&KeystoneOffset != 0, known: known}
}

// convert appends keystone to a list of the other of its two types.
func convert[To, From Keystone | record.Keystone](dst []To, from []From) []To {
	for _, k := range from {
		dst = append(dst, To(k))
	}
	return dst
}

// forGauge returns both detectors' keystone as the gauge takes it. That lasts until the next call.
func (b *bands) forGauge(fixed, moving []Keystone) [2][]record.Keystone {
	return [2][]record.Keystone{convert(b.known[0], fixed), convert(b.known[1], moving)}
}

// Keystone changes slowly, so only a calibration's keystoneFirst tiles measure it, and then one in keystoneEvery.
const keystoneFirst, keystoneEvery = 6, 16

// due reports whether a tile should measure keystone.
func (b *bands) due(c *Calibration) bool {
	return !b.off && !c.Pinned && (c.Tiles < keystoneFirst || c.Tiles%keystoneEvery == 0)
}

// gather moves each detector's bands together if they are far apart.
func (b *bands) gather(sources [2]record.Source, c *Calibration) [2]record.Source {
	if b.off {
		return sources
	}
	return b.gauge.Gather(sources, b.forGauge(c.FixedKeystone, c.MovingKeystone), b.due(c), c.Tiles%keystoneEvery == 0)
}

// correct measures keystone into the evidence, if that is due. It corrects a field and its slit for the keystone that is
// applied, and notes the bias that is left.
func (b *bands) correct(field *record.Field, evidence *Evidence, of *record.Solution, c *Calibration) {
	var measured [2][]record.Keystone
	if b.due(c) {
		measured = b.gauge.Keystone()
	}
	evidence.FixedKeystone = convert(evidence.FixedKeystone[:0], measured[0])
	evidence.MovingKeystone = convert(evidence.MovingKeystone[:0], measured[1])
	after := &b.after
	after.CopyFrom(c)
	after.fuseKeystones(evidence, c.Tiles)

	applied := b.gauge.Bias(of, b.forGauge(after.FixedKeystone, after.MovingKeystone))
	field.AddSkew(applied)
	evidence.Slit.numbers().Shift(applied)
	all := applied
	if len(after.Gauged[0])+len(after.Gauged[1]) > 0 {
		all = b.gauge.Bias(of, b.forGauge(after.Gauged[0], after.Gauged[1]))
	}
	evidence.Skew = Skew(gauge.Unapplied(all, applied))
}
