// Package field writes displacement fields to files, and reads them back.
//
// ENVI and GeoTIFF fields hold all that is needed to apply them. CSV tie points and ITK displacement
// fields are for other tools.
//
// It is for users: programs read and write fields with it.
package field

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Info describes a field.
type Info struct {
	// Samples and Lines are the size of the fixed grid, on which the field lives.
	Samples, Lines int
	// MovingSamples and MovingLines are the size of the moving grid, or zero where that is not known.
	MovingSamples, MovingLines int
	// ScaleX and ScaleY are moving pixels for each fixed pixel. They are zero in a field from another
	// tool, which does not give them.
	ScaleX, ScaleY float64
	// Reversed says that the moving image was scanned backwards: its lines are flipped before the field applies.
	Reversed bool
	// Map and MovingMap place the two grids, or are nil. MovingMap is read back only if it is in Map's system.
	Map, MovingMap *cube.Map
	// Keys and MovingKeys are the two cubes' entries, of which the field keeps those that [cube.Keys.Place] its grid.
	// MovingKeys serves an inverse field, and is not read back.
	Keys, MovingKeys cube.Keys
	// Description says how the field was made.
	Description string
	// Tags are further entries for the header of an ENVI or GeoTIFF field. Open does not return them.
	Tags map[string]string

	// The rest is set by Open. A Writer learns it from the rows and from Commit.

	// Mirrored says that the moving detector is mirrored at the last line.
	Mirrored bool
	// FixedKeystone and MovingKeystone have an entry for each band, or are empty.
	FixedKeystone, MovingKeystone []calib.Keystone
	// Files lists the files that the field is read from.
	Files []string

	// flips lists the lines whose Mirrored differs from the line before, as it can when a pass starts
	// with tiles that show nothing.
	flips []int
}

const convention = "fixed pixel (x y) shows the same ground as moving sample (x + dx + 0.5) * scale x - 0.5 " +
	"and line (y + dy + 0.5) * scale y - 0.5; whole numbers are pixel centres counted from 0; " +
	"a mirrored or reversed moving image is flipped first"

const keystoneConvention = "a band sees at (x + dx + slope * u; y + dy) what its detector's typical band sees at (x; y); " +
	"in that detector's own pixels; u runs from -1 to 1 across the slit"

var bandNames = []string{"dx", "dy", "standard error", "source"}

// position returns the place in the moving image, as its file has it, that shows pixel x of a row of the field.
func (f *Info) position(row *calib.Row, x, y int) (sample, line float64) {
	g := calib.Geometry{Moving: calib.Detector{Samples: f.MovingSamples}, ScaleX: f.ScaleX, ScaleY: f.ScaleY}
	sample, line = g.Position(float64(x), float64(y), float64(row.DX[x]), float64(row.DY[x]), row.Mirrored)
	return sample, flip(line, f.MovingLines, f.Reversed)
}

// flip returns a place on an axis of n pixels, counted from the other end if flipped is set.
func flip(place float64, n int, flipped bool) float64 {
	if flipped {
		return float64(n-1) - place
	}
	return place
}

// mirroredAt returns a line's Mirrored.
func (f *Info) mirroredAt(line int) bool {
	passed, _ := slices.BinarySearch(f.flips, line+1)
	return f.Mirrored != ((len(f.flips)-passed)%2 == 1)
}

// raster describes the cube that holds the field.
func (f *Info) raster() cube.Info {
	tags := map[string]string{
		"convention": convention,
		"sources":    "0 unknown, 1 calibration, 2 measured",
		"scale x":    text.Number(f.ScaleX), "scale y": text.Number(f.ScaleY),
		"moving samples": strconv.Itoa(f.MovingSamples), "moving lines": strconv.Itoa(f.MovingLines),
		"mirrored": strconv.FormatBool(f.Mirrored),
	}
	maps.Copy(tags, f.Tags)
	if f.Reversed {
		tags["reversed"] = "true"
	}
	if len(f.flips) > 0 {
		tags["mirrored changes at"] = strings.ReplaceAll(strings.Trim(fmt.Sprint(f.flips), "[]"), " ", ", ")
	}
	if f.Map != nil && f.MovingMap != nil && f.Map.System.Same(&f.MovingMap.System) {
		tags["moving transform"] = strings.Join(text.Numbers(f.MovingMap.Transform[:]), ", ")
	}
	putKeystone(tags, "fixed", f.FixedKeystone)
	putKeystone(tags, "moving", f.MovingKeystone)
	return cube.Info{
		Format: stream.Format{Samples: f.Samples, Bands: len(bandNames), Type: stream.Float32, BandNames: bandNames},
		Lines:  f.Lines, Map: f.Map, Keys: f.Keys.Place(0, 1), Description: f.Description, Tags: tags,
	}
}

var keystoneTerms = [...]string{" keystone dx", " keystone slope", " keystone dy", " keystone sigma"}

func termsOf(k *calib.Keystone) [len(keystoneTerms)]*float32 {
	return [...]*float32{&k.DX, &k.Slope, &k.DY, &k.Sigma}
}

func putKeystone(tags map[string]string, role string, bands []calib.Keystone) {
	if len(bands) == 0 {
		return
	}
	tags["keystone convention"] = keystoneConvention
	for term, name := range keystoneTerms {
		items := lists.Map(bands, func(k calib.Keystone) string { return strconv.FormatFloat(float64(*termsOf(&k)[term]), 'g', -1, 32) })
		tags[role+name] = strings.Join(items, ", ")
	}
}

func keystoneOf(tags map[string]string, role string) ([]calib.Keystone, error) {
	var bands []calib.Keystone
	for term, name := range keystoneTerms {
		items := text.Split(tags[role+name])
		if term == 0 && len(items) > 0 {
			bands = make([]calib.Keystone, len(items))
		}
		values := text.Floats(items)
		if len(values) != len(bands) || slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > cube.MaxSamples }) {
			return nil, fmt.Errorf("%q does not give a usable number for each of %d bands", role+name, len(bands))
		}
		for b, v := range values {
			*termsOf(&bands[b])[term] = float32(v)
		}
	}
	return bands, nil
}

// infoOf is the inverse of raster. It also takes two bands of floats from another tool as dx and dy.
func infoOf(c *cube.Info) (f *Info, err error) {
	f = &Info{Samples: c.Samples, Lines: c.Lines, Map: c.Map, Keys: c.Keys.Place(0, 1), Description: c.Description, Files: c.Files}
	_, ours := c.Tags["convention"]
	if !ours && c.Wavelengths != nil {
		return nil, errors.New("not a field: its bands have wavelengths, as an image's do")
	} else if c.Type < stream.Float32 || c.Bands < 2 || !ours && c.Bands != 2 {
		return nil, fmt.Errorf("not a field: it has %d bands of %s, where a field has two of floats, dx and dy", c.Bands, c.Type)
	}
	if !ours {
		return f, nil
	}
	n := text.Floats([]string{c.Tags["scale x"], c.Tags["scale y"], c.Tags["moving samples"], c.Tags["moving lines"]})
	if n == nil || min(n[0], n[1]) <= 0 || min(n[2], n[3]) < 0 || slices.Max(n) > cube.MaxLines {
		return nil, errors.New("the field's scales or moving size are missing or out of range")
	}
	f.ScaleX, f.ScaleY, f.MovingSamples, f.MovingLines = n[0], n[1], int(n[2]), int(n[3])
	if f.Mirrored, err = strconv.ParseBool(c.Tags["mirrored"]); err != nil {
		return nil, fmt.Errorf(`the field's "mirrored" is %.40q, not true or false`, c.Tags["mirrored"])
	}
	f.Reversed, err = strconv.ParseBool(cmp.Or(c.Tags["reversed"], "false"))
	if err != nil || f.Reversed && f.MovingLines == 0 {
		return nil, fmt.Errorf(`the field's "reversed" is %.40q: it is true or false, and needs "moving lines"`, c.Tags["reversed"])
	}
	for _, item := range text.Split(c.Tags["mirrored changes at"]) {
		line, err := strconv.Atoi(item)
		if err != nil {
			return nil, fmt.Errorf(`the field's "mirrored changes at" holds %.40q, which is no line`, item)
		}
		f.flips = append(f.flips, line)
	}
	slices.Sort(f.flips)
	if m := sidecar.MapOf(text.Floats(text.Split(c.Tags["moving transform"]))); m != nil && f.Map != nil {
		m.System, f.MovingMap = f.Map.System, m
	}
	if f.FixedKeystone, err = keystoneOf(c.Tags, "fixed"); err != nil {
		return nil, err
	}
	f.MovingKeystone, err = keystoneOf(c.Tags, "moving")
	return f, err
}
