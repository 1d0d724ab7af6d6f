package offline

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/register"
)

func utm(east, north, pixel float64) *cube.Map {
	return &cube.Map{Transform: [6]float64{east, pixel, 0, north, 0, -pixel}, System: cube.System{EPSG: 32630}}
}

// crop is a window of a cube whose pixels are a metre wide.
type crop struct {
	cube.Reader
	info      cube.Info
	left, top int
}

func newCrop(r cube.Reader, left, top, samples, lines int) *crop {
	c := &crop{r, *r.Info(), left, top}
	c.info.Samples, c.info.Lines, c.info.Map = samples, lines, utm(float64(left), float64(-top), 1)
	return c
}

func (c *crop) Info() *cube.Info { return &c.info }

func (c *crop) ReadLine(dst []byte, line int) error {
	whole := c.Reader.Info()
	pixels, size := make([]byte, whole.LineBytes()), whole.Type.Size()
	err := c.Reader.ReadLine(pixels, c.top+line)
	for band := range whole.Bands {
		copy(dst[band*c.info.Samples*size:][:c.info.Samples*size], pixels[(band*whole.Samples+c.left)*size:])
	}
	return err
}

// The maps of these crops are wrong by (2, -1) pixels, and put them further apart than the search reaches.
func TestPartialOverlapIsMeasured(t *testing.T) {
	config, err := sim.Preset("omega")
	must(t, err)
	config.Lines, config.Instrument.SWIR.Samples, config.Instrument.VNIR.Samples = 240, 300, 300
	config.Instrument.SWIR.Bands, config.Instrument.VNIR.Bands = 6, 6
	pass, err := sim.New(config)
	must(t, err)
	for _, window := range [][4]int{{140, 110, 160, 130}, {0, 0, 80, 80}} {
		t.Chdir(t.TempDir())
		moving := newCrop(pass.Open(stream.SWIR), window[0], window[1], window[2], window[3])
		moving.info.Map.Transform[0] -= 2
		moving.info.Map.Transform[3]--
		r := &Registration{Pair: register.Pair{Fixed: newCrop(pass.Open(stream.SWIR), 0, 0, 260, 220), Moving: moving}, Outputs: Outputs{Fields: []string{"field.hdr"}}}
		_, err := r.Run(t.Context())
		must(t, err)
		row, x := calib.NewRow(260), window[0]+40
		must(t, openField(t).ReadRow(row, window[1]+40))
		if miss := math.Hypot(float64(row.DX[x])+float64(window[0]), float64(row.DY[x])+float64(window[1])); miss > 0.1 || row.Sources[x] != calib.Measured {
			t.Errorf("window %v: the field is %s, and %.2f px off", window, row.Sources[x], miss)
		}
	}
}

func openField(t *testing.T) *field.Reader {
	t.Helper()
	f, err := field.Open("field.hdr")
	must(t, err)
	t.Cleanup(func() { must(t, f.Close()) })
	return f
}

func TestApplyPlacesACubeByItsMap(t *testing.T) {
	r := shifted(t)
	r.Fixed, r.Moving = ramp(t, "a.hdr", 40, 50, utm(1000, 9000, 30)), ramp(t, "b.hdr", 80, 100, utm(1000, 9000, 15))
	_, err := r.Run(t.Context())
	must(t, err)
	// Fixed pixel (10, 20) shows moving (23, 33.5), which is 352.5 m east and 510 m south of the corner.
	a := Application{Field: openField(t), Moving: ramp(t, "c.hdr", 90, 70, utm(1105, 9050, 10)), Out: "out.tif"}
	applied, err := a.Run(t.Context())
	must(t, err)
	if got := source(t, "out.tif", 10, 20); got != [2]float64{24.25, 55.5} || applied.Warnings != nil {
		t.Errorf("the pixel comes from %v, with warnings %q", got, applied.Warnings)
	}
}
