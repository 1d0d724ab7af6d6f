package pds3

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

var interleaves = map[string]string{"BAND_SEQUENTIAL": "bsq", "LINE_INTERLEAVED": "bil", "SAMPLE_INTERLEAVED": "bip"}

// imageLayout sets the shape of an IMAGE, and returns where its values are, from the object's start.
func (o *object) imageLayout(info *cube.Info) (l raw.Layout, err error) {
	if encoding := o.word("ENCODING_TYPE"); encoding != "" && encoding != "N/A" && encoding != "NONE" && !strings.Contains(encoding, "DECOMPRESSED") {
		return l, fmt.Errorf("the image is compressed as %.40q, which cannot be read", encoding)
	}
	c := counts{object: o}
	samples, lines, bands := c.get("LINE_SAMPLES", required), c.get("LINES", required), c.get("BANDS", 1)
	bits, prefix, suffix := c.get("SAMPLE_BITS", required), c.get("LINE_PREFIX_BYTES", 0), c.get("LINE_SUFFIX_BYTES", 0)
	if c.err != nil {
		return l, c.err
	}
	t, err := sampleType(&l, o.word("SAMPLE_TYPE"), bits)
	if err != nil {
		return l, err
	}
	storage := strings.ReplaceAll(o.word("BAND_STORAGE_TYPE"), " ", "_")
	if info.Storage = interleaves[storage]; bands == 1 {
		info.Storage = "bsq"
	} else if info.Storage == "" {
		return l, fmt.Errorf("BAND_STORAGE_TYPE = %.40q is not BAND_SEQUENTIAL, LINE_INTERLEAVED or SAMPLE_INTERLEAVED", storage)
	}
	// A prefix or suffix goes with a line of one band where bands lie apart, and otherwise with a line of all.
	l.Order, l.Offset, l.Padding = raw.Orders[info.Storage], prefix, [2]int64{0, prefix + suffix}
	if info.Storage == "bsq" {
		l.Padding = [2]int64{prefix + suffix, 0}
	}
	return l, info.SetShape(samples, lines, bands, t)
}

// qubeLayout sets the shape of a QUBE's core, and returns where its values are among the suffix planes.
func (o *object) qubeLayout(info *cube.Info) (l raw.Layout, err error) {
	c := counts{object: o}
	core, bytes, suffixBytes := c.triple("CORE_ITEMS"), c.get("CORE_ITEM_BYTES", required), c.get("SUFFIX_BYTES", 4)
	var suffix [3]int64
	if _, ok := o.entries["SUFFIX_ITEMS"]; ok {
		suffix = c.triple("SUFFIX_ITEMS")
	}
	if c.err != nil {
		return l, c.err
	}
	t, err := sampleType(&l, o.word("CORE_ITEM_TYPE"), 8*bytes)
	if err != nil {
		return l, err
	}
	axes := strings.ToUpper(strings.Join(o.entries["AXIS_NAME"].items, ","))
	info.Storage = map[string]string{"SAMPLE,LINE,BAND": "bsq", "SAMPLE,BAND,LINE": "bil", "BAND,SAMPLE,LINE": "bip"}[axes]
	if info.Storage == "" {
		return l, fmt.Errorf("AXIS_NAME = %.40q is not one of the three standard orders of SAMPLE, LINE and BAND", axes)
	}
	l.Order = raw.Orders[info.Storage]
	var size [3]int64
	for i, axis := range l.Order {
		size[axis] = core[i]
	}
	if err := info.SetShape(size[raw.Sample], size[raw.Line], size[raw.Band], t); err != nil {
		return l, err
	}
	if suffixBytes > 8 || max(suffix[0], suffix[1]) > cube.MaxSamples {
		return l, fmt.Errorf("%d suffix items of %d bytes are absurd", suffix, suffixBytes)
	}
	// The standard fills the corner where two suffixes meet. OMEGA leaves it out.
	corner := suffix[0]
	if o.instrument() == "OMEGA" {
		corner = 0
	}
	l.Padding = [2]int64{suffix[0] * suffixBytes, suffix[1] * (core[0] + corner) * suffixBytes}
	return l, nil
}

// sampleType reads a name such as MSB_UNSIGNED_INTEGER, and sets the layout's byte order.
func sampleType(l *raw.Layout, name string, bits int64) (stream.SampleType, error) {
	var kind, machine string
	unsigned := ""
	for word := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '_' || r == ' ' }) {
		switch word {
		case "INTEGER":
			kind = "int"
		case "REAL", "FLOAT":
			kind = "float"
		case "UNSIGNED":
			unsigned = "u"
		case "SIGNED":
		default:
			machine += word
		}
	}
	t, err := stream.ParseSampleType(fmt.Sprint(unsigned, kind, bits))
	switch cmp.Or(machine, "MSB") {
	case "MSB", "SUN", "MAC", "IEEE":
		l.BigEndian = bits > 8
	case "LSB", "PC":
	case "VAX":
		l.VAX = kind == "float"
	default:
		kind = ""
	}
	if err != nil || kind == "" || l.VAX && bits != 32 {
		return 0, fmt.Errorf("samples of type %.40q with %d bits cannot be read", name, bits)
	}
	return t, nil
}
