// Package quality makes the raster that says, for each pixel of a merged cube, what is wrong with its spectrum and
// how well it is registered.
//
// It is for users who read that raster, and need its flags by name.
package quality

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// Flags is a value of the raster's first band. It is zero where the whole spectrum is good.
type Flags uint16

// The flags.
const (
	Missing     Flags = 1 << iota // the moving detector does not see this ground
	Gap                           // a line of either detector was lost
	Saturated                     // a band is saturated
	Calibrated                    // the field is the calibration's, and was not measured here
	Unknown                       // the field is a placeholder
	Mismatch                      // both detectors have texture, and it does not agree
	Cloud                         // cloud hides the ground
	NoData                        // a band holds no measurement
	Faulty                        // a band's element is dead or hot
	Uninspected                   // the line was rebuilt from its field, so nothing is known of its spectra
)

const legend = "1 a detector is missing; 2 gap; 4 saturated; 8 calibration only; 16 unknown; 32 mismatch; 64 cloud; " +
	"128 no data; 256 faulty element; 512 spectrum not inspected"

// Info describes the raster of a cube that has so many samples and lines. place may be nil.
func Info(samples, lines int, place *cube.Map) *cube.Info {
	info := &cube.Info{
		Format: stream.Format{Samples: samples, Bands: 2, Type: stream.Float32, BandNames: []string{"flags", "standard error"}},
		Lines:  lines, Map: place,
		Description: "hsregd quality: bit flags that are 0 where the whole spectrum is good, and the standard error of the field in pixels",
	}
	info.SetTag("flags", legend)
	return info
}

// pixelBytes is the size of a pixel's two values.
const pixelBytes = 8

// Encoder makes the raster's lines. What it returns is valid until its next call.
type Encoder struct {
	row    *calib.Row
	pixels []byte
	// ofDefect has the flags for each set of defects, as a table is quicker than a test of each bit.
	ofDefect [1 << 8]Flags
}

// NewEncoder returns an encoder for lines of the given width.
func NewEncoder(samples int) *Encoder {
	e := &Encoder{row: calib.NewRow(samples)}
	e.row.DX, e.row.DY = nil, nil // so that they are not worked out
	for defect, flag := range map[stream.Defect]Flags{
		stream.DefectOutside: Missing, stream.DefectGap: Gap, stream.DefectSaturated: Saturated,
		stream.DefectNoData: NoData, stream.DefectFaulty: Faulty,
	} {
		for set := range e.ofDefect {
			if stream.Defect(set)&defect != 0 {
				e.ofDefect[set] |= flag
			}
		}
	}
	return e
}

// Tile returns the lines that a checkpoint makes durable, as BIL. Its pipeline must have [stream.Config.Defects] set.
func (e *Encoder) Tile(c *stream.Checkpoint) []byte {
	e.pixels = slices.Grow(e.pixels[:0], (c.Lines-c.First)*pixelBytes*len(e.row.Sigma))
	for line := c.First; line < c.Lines; line++ {
		c.Field(e.row, line)
		e.add(e.row, c.Defects(line))
	}
	return e.pixels
}

// Rebuilt returns a line of which only the field is known.
func (e *Encoder) Rebuilt(row *calib.Row) []byte {
	e.pixels = e.pixels[:0]
	e.add(row, nil)
	return e.pixels
}

var (
	ofSource = [1 << 8]Flags{calib.Unknown: Unknown, calib.Calibrated: Calibrated}
	ofField  = [...]Flags{calib.Mismatched: Mismatch, calib.Clouded: Cloud, calib.Mismatched | calib.Clouded: Mismatch | Cloud}
)

func (e *Encoder) add(row *calib.Row, defects []stream.Defect) {
	const size = pixelBytes / 2
	n, before := size*len(row.Sources), len(e.pixels)
	e.pixels = slices.Grow(e.pixels, 2*n)[:before+2*n]
	ofFlags, ofSigma := e.pixels[before:][:n], e.pixels[before+n:]
	for x, source := range row.Sources {
		flags := Uninspected
		if defects != nil {
			flags = e.ofDefect[defects[x]]
		}
		flags |= ofSource[source] | ofField[row.Flags[x]&(calib.Mismatched|calib.Clouded)]
		binary.LittleEndian.PutUint32(ofFlags[size*x:], math.Float32bits(float32(flags)))
		binary.LittleEndian.PutUint32(ofSigma[size*x:], math.Float32bits(row.Sigma[x]))
	}
}
