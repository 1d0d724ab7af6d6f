package stream

import (
	"cmp"
	"fmt"
	"math"
	"runtime"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/stream/internal/ring"
)

// The limits of a Config and of a pass.
const (
	MaxSamples   = 32768     // in a line
	MaxBands     = 4096      // of a detector
	maxLineBytes = 128 << 20 // of a detector
	MaxLines     = 1 << 30   // of a detector in one pass
	MaxScale     = 32        // moving pixels for each fixed one, or the reverse
	MaxSearch    = 4096      // for the largest lag and shift, a tile's length and Reorder
	MaxGap       = 16384     // lines that both detectors may lose in a row
	maxOffset    = 1 << 20
	maxWorkers   = 256
)

// Config describes an instrument and what is to be made of its lines. Only Formats is required.
type Config struct {
	// Formats is indexed by Detector.
	Formats [2]Format
	// References, indexed by Detector, correct raw counts. Either may be nil.
	References [2]*References
	// Fixed is the detector on whose grid the field and the cube lie.
	Fixed Detector
	// ScaleX and ScaleY are moving pixels for each fixed pixel. A zero ScaleX means the ratio of the
	// widths, and a zero ScaleY means ScaleX.
	ScaleX, ScaleY float64
	// OffsetX and OffsetY are the displacement expected, in fixed pixels.
	OffsetX, OffsetY float64
	// Projected says that the lines are rows of a map. One of nothing but no-data is then a margin, and no lost line.
	Projected bool
	Options   calib.Options
	Product   Product
	// NoCube asks for the field alone: nothing is resampled, and the Sink gets only Commit.
	NoCube bool
	// Defects asks for Checkpoint.Defects.
	Defects bool
	// Reorder is how many lines of its own detector may overtake a line before it counts as a gap. Zero
	// means 16.
	Reorder int
	// Skew is how many fixed lines one detector may run ahead of the other, once OffsetY is allowed for.
	// Zero means 96. Lines that come in step by their numbers need |OffsetY| more.
	Skew int
	// Workers is the number of goroutines that share a stage's work. Zero means one for each core. The
	// output does not depend on it.
	Workers int
}

// Other returns the instrument's other detector.
func (d Detector) Other() Detector { return d ^ 1 }

// Check reports whether the configuration is consistent and within the limits. The other methods may be
// called only on one that is.
func (c *Config) Check() error {
	if c.Fixed > VNIR {
		return fmt.Errorf("unknown fixed detector %d", c.Fixed)
	}
	for d := range c.Formats {
		if err := cmp.Or(c.Formats[d].Check(), c.References[d].check(&c.Formats[d])); err != nil {
			return fmt.Errorf("%s: %w", Detector(d), err)
		}
	}
	g := c.Geometry()
	for _, setting := range []struct {
		name             string
		value, low, high float64
	}{
		{"scale across track", g.ScaleX, 1.0 / MaxScale, MaxScale},
		{"scale along track", g.ScaleY, 1.0 / MaxScale, MaxScale},
		{"offset across track", g.OffsetX, -maxOffset, maxOffset},
		{"offset along track", g.OffsetY, -maxOffset, maxOffset},
		{"largest lag", float64(c.Options.MaxLag), 0, MaxSearch},
		{"largest shift", float64(c.Options.MaxShift), 0, MaxSearch},
		{"tile length", float64(c.Options.TileLines), 0, MaxSearch},
		{"reorder bound", float64(c.Reorder), 0, MaxSearch},
		{"skew bound", float64(c.Skew), 0, MaxSearch + maxOffset},
		{"number of workers", float64(c.Workers), 0, maxWorkers},
	} {
		if math.IsNaN(setting.value) || setting.value < setting.low || setting.value > setting.high {
			return fmt.Errorf("the %s is %.7g; %.7g to %.7g is supported", setting.name, setting.value, setting.low, setting.high)
		}
	}
	if _, err := c.options(); err != nil {
		return err
	}
	if err := c.Product.check(&c.Formats); err != nil {
		return err
	}
	if need := c.Memory(); need > math.MaxInt {
		return fmt.Errorf("the geometry needs %d MiB, more than this machine can address", need>>20)
	}
	return nil
}

// options returns the options, checked, with any bands that the reduction names by wavelength found.
func (c *Config) options() (o calib.Options, err error) {
	o, g := c.Options, c.Geometry()
	o.Reduce, err = o.Reduce.Resolve(reduce.Detector(g.Fixed), reduce.Detector(g.Moving))
	return o, cmp.Or(o.Method.Check(), err)
}

// Geometry returns the relation between the detectors, with the scales filled in.
func (c *Config) Geometry() calib.Geometry {
	fixed, moving := &c.Formats[c.Fixed], &c.Formats[c.Fixed.Other()]
	scale := cmp.Or(c.ScaleX, float64(moving.Samples)/float64(fixed.Samples))
	return calib.Geometry{
		Fixed:  calib.Detector{Samples: fixed.Samples, Bands: fixed.Bands, Bad: fixed.Bad, Wavelengths: fixed.Wavelengths},
		Moving: calib.Detector{Samples: moving.Samples, Bands: moving.Bands, Bad: moving.Bad, Wavelengths: moving.Wavelengths},
		ScaleX: scale, ScaleY: cmp.Or(c.ScaleY, scale), OffsetX: c.OffsetX, OffsetY: c.OffsetY,
	}
}

// Memory returns how many bytes NewPipeline would take, without taking them. No pass takes more.
func (c *Config) Memory() int64 {
	s := c.schedule()
	total := calib.Memory(&s.geometry, c.Options, c.workers())
	for d := range c.Formats {
		total += int64(s.capacity(Detector(d))) * int64(c.Formats[d].LineBytes()+ring.LineOverhead)
	}
	// A tile's field takes far less than a byte for each pixel and each of its four quantities.
	total += jobsInFlight * 4 * int64(s.Lines) * int64(s.geometry.Fixed.Samples)
	total += c.correctionMemory()
	if c.Defects {
		total += inspectorMemory(&s)
	}
	if !c.NoCube {
		total += mergerMemory(c)
	}
	return total
}

func (c *Config) workers() int { return cmp.Or(c.Workers, min(runtime.GOMAXPROCS(0), maxWorkers)) }
