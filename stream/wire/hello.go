package wire

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/tinylib/msgp/msgp"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// maxCorrected bounds each of [Hello.Corrected].
const maxCorrected = 2048

// Hello opens a connection. It names the pass and describes its instrument.
type Hello struct {
	Instrument, Pass string
	Token            string
	// Only names the one detector that the connection carries. Empty means both.
	Only string
	// Keys, indexed by [stream.Detector], are entries for the cube's header. The pass's first hello gives them.
	Keys [2]cube.Keys
	// Corrected names the references that the sender has applied to a detector, if any. The daemon then applies none.
	Corrected [2]string
	// NoLearn keeps the pass from changing its instrument's calibration. The pass's first hello gives it.
	NoLearn bool
	Description
}

// Carries reports whether a detector's lines travel on the connection.
func (h *Hello) Carries(d stream.Detector) bool { return h.Only == "" || h.Only == d.String() }

func (h *Hello) entries(c *coder) {
	c.text("instrument", &h.Instrument)
	c.text("pass", &h.Pass)
	c.text("token", &h.Token)
	c.text("only", &h.Only)
	c.keys("swir_header", &h.Keys[stream.SWIR])
	c.keys("vnir_header", &h.Keys[stream.VNIR])
	c.text("swir_corrected", &h.Corrected[stream.SWIR])
	c.text("vnir_corrected", &h.Corrected[stream.VNIR])
	if h.NoLearn || c.decoding { // an older daemon warns of a key that it does not know
		c.bool("no_learn", &h.NoLearn)
	}
	h.Description.entries(c)
}

// Description is what all connections of a pass must agree on.
type Description struct {
	// Formats and Maps are indexed by [stream.Detector]. A map is nil for lines without georeferencing.
	Formats [2]stream.Format
	Maps    [2]*cube.Map
	// ScaleX and ScaleY are VNIR pixels for each SWIR pixel, or zero as in [stream.Config].
	ScaleX, ScaleY float64
	// OffsetX and OffsetY are the displacement expected with SWIR fixed, in its pixels.
	OffsetX, OffsetY float64
}

// Config returns the geometry of a pipeline that has the given detector fixed.
func (d *Description) Config(fixed stream.Detector) stream.Config {
	c := stream.Config{Formats: d.Formats, ScaleX: d.ScaleX, ScaleY: d.ScaleY, OffsetX: d.OffsetX, OffsetY: d.OffsetY}
	c.Projected = d.Maps != [2]*cube.Map{}
	if fixed == stream.VNIR {
		g := c.Geometry()
		c.Fixed, c.ScaleX, c.ScaleY = fixed, 1/g.ScaleX, 1/g.ScaleY
		c.OffsetX, c.OffsetY = 0-g.OffsetX*g.ScaleX, 0-g.OffsetY*g.ScaleY
	}
	return c
}

// Bytes encodes the description. Equal descriptions give equal bytes.
func (d *Description) Bytes() []byte {
	var c coder
	c.encode(d)
	return c.bytes
}

func (d *Description) entries(c *coder) {
	for i := range d.Formats {
		if c.has(stream.Detector(i).String(), true) {
			c.nested(detector{&d.Formats[i], &d.Maps[i]})
		}
	}
	c.number("scale_x", &d.ScaleX)
	c.number("scale_y", &d.ScaleY)
	c.number("offset_x", &d.OffsetX)
	c.number("offset_y", &d.OffsetY)
}

// Check reports whether the hello is complete, consistent and within the limits. Names are for the
// daemon to judge.
func (h *Hello) Check() error {
	if !h.Carries(stream.SWIR) && !h.Carries(stream.VNIR) {
		return fmt.Errorf(`"only" is swir or vnir, not %.40q`, h.Only)
	}
	for d, f := range h.Formats {
		if f.Type == 0 {
			return fmt.Errorf("%s has no type: a hello describes both detectors, each with samples, bands and type", stream.Detector(d))
		}
		if len(h.Corrected[d]) > maxCorrected {
			return fmt.Errorf("%s_corrected has more than %d bytes", stream.Detector(d), maxCorrected)
		}
		if m := h.Maps[d]; m != nil && !m.Valid() {
			return fmt.Errorf("%s: the map's transform must be finite and invertible", stream.Detector(d))
		}
	}
	c := h.Config(stream.SWIR)
	return c.Check()
}

// detector is one detector's part of a description.
type detector struct {
	*stream.Format
	place **cube.Map
}

func (d detector) entries(c *coder) {
	c.int("samples", &d.Samples)
	c.int("bands", &d.Bands)
	name := d.Type.String()
	if value(c, "type", d.Type != 0, &name, msgp.AppendString, msgp.ReadStringBytes) && c.decoding && c.err == nil {
		d.Type, c.err = stream.ParseSampleType(name)
	}
	c.numbers("wavelengths", &d.Wavelengths)
	c.numbers("fwhm", &d.FWHM)
	c.texts("band_names", &d.BandNames)
	list(c, "bad", &d.Bad, msgp.AppendBool, msgp.ReadBoolBytes)
	c.numbers("gains", &d.Gains)
	c.numbers("offsets", &d.Offsets)
	c.number("reflectance_scale", &d.ReflectanceScale)
	if value(c, "no_data", d.HasNoData, &d.NoData, msgp.AppendFloat64, readNumber) && c.decoding {
		d.HasNoData = true
	}
	c.numbers("special", &d.Special)
	if c.has("map", *d.place != nil) {
		if c.decoding {
			*d.place = cmp.Or(*d.place, new(cube.Map))
		}
		c.nested(place{*d.place})
	}
}

// place is a detector's georeferencing.
type place struct{ *cube.Map }

func (p place) entries(c *coder) {
	transform, searching := p.Transform[:], c.decoding && !c.found
	if c.numbers("transform", &transform); searching && c.found && c.err == nil {
		if copy(p.Transform[:], transform); len(transform) != len(p.Transform) {
			c.err = errors.New("six numbers are needed")
		}
	}
	c.int("epsg", &p.System.EPSG)
	c.bool("geographic", &p.System.Geographic)
	c.text("wkt", &p.System.WKT)
	c.texts("envi_name", &p.System.ENVIName)
	c.text("envi_projection", &p.System.ENVIProjection)
}
