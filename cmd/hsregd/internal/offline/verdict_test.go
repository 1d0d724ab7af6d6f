package offline

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/quality"
)

func TestQualityIsZeroOnlyWhereTheSpectrumIsWhole(t *testing.T) {
	t.Chdir(t.TempDir())
	r, _ := simulated(t, func(*sim.Instrument) {})
	r.Outputs = Outputs{Cube: "cube.hdr", Quality: "quality.tif"}
	report, err := r.Run(t.Context())
	must(t, err)
	merged, flags := open(t, "cube.hdr"), open(t, "quality.tif")
	info := merged.Info()
	if report.Verdict != verdict.Good || info.Tags["verdict"] != "good" || flags.Info().Tags["verdict"] != "good" {
		t.Errorf("the verdict is %+v, and the cube's tags are %v", report.Summary, info.Tags)
	}
	spectra, marks := make([]byte, info.LineBytes()), make([]byte, flags.Info().LineBytes())
	var good, missing int
	for y := range info.Lines {
		must(t, merged.ReadLine(spectra, y))
		must(t, flags.ReadLine(marks, y))
		for x := range info.Samples {
			mark := quality.Flags(stream.Float32.Value(marks, x))
			if mark == 0 {
				good++
			}
			if info.Type.Value(spectra, x) != info.NoData {
				continue
			}
			missing++
			if mark&quality.Missing == 0 {
				t.Fatalf("pixel (%d, %d) has no VNIR, and the flags %b", x, y, mark)
			}
		}
	}
	if missing == 0 || good < info.Lines*info.Samples*8/10 {
		t.Errorf("%d pixels are good, and %d lack VNIR", good, missing)
	}
}

func TestASplitInTheWrongPlaceIsNoticed(t *testing.T) {
	t.Chdir(t.TempDir())
	_, pass := simulated(t, func(in *sim.Instrument) { in.SWIR.Bands, in.VNIR.Bands = 12, 12 })
	vnir, swir := pass.Open(stream.VNIR), pass.Open(stream.SWIR)
	both := &cube.Info{Format: stream.Format{Samples: swir.Info().Samples, Bands: 24, Type: stream.Uint16}, Lines: swir.Info().Lines}
	both.Wavelengths = slices.Concat(vnir.Info().Wavelengths, swir.Info().Wavelengths)
	w, err := formats.Create("both.hdr", both, cube.Options{})
	must(t, err)
	line := make([]byte, both.LineBytes())
	for y := range both.Lines {
		must(t, vnir.ReadLine(line[:len(line)/2], y))
		must(t, swir.ReadLine(line[len(line)/2:], y))
		must(t, w.WriteLines(line))
	}
	must(t, w.Commit())
	must(t, w.Close())
	for split, wrong := range map[string]bool{"12": false, "11": true, "13": true} {
		var at formats.Split
		must(t, at.UnmarshalText([]byte(split)))
		r := new(Registration)
		r.Fixed, r.Moving, err = formats.OpenSplit("both.hdr", at)
		must(t, err)
		report, err := r.Run(t.Context())
		must(t, err)
		if strings.Contains(report.Warning(), "wrong detector") != wrong {
			t.Errorf("split after band %s: %+v", split, report.Summary)
		}
		must(t, r.Fixed.Close())
		must(t, r.Moving.Close())
	}
}

func TestTheMapErrorDoesNotDependOnTheOffsetGiven(t *testing.T) {
	_, pass := simulated(t, func(*sim.Instrument) {})
	for _, offset := range []float64{0, -8} {
		moving := newCrop(pass.Open(stream.SWIR), 10, 0, 100, 120)
		moving.info.Map.Transform[0] = 0
		r := new(Registration)
		r.Fixed, r.Moving = newCrop(pass.Open(stream.SWIR), 0, 0, 100, 120), moving
		r.Config.OffsetX = offset
		report, err := r.Run(t.Context())
		must(t, err)
		if got := report.MapError; math.Hypot(got[0]+10, got[1]) > 0.1 {
			t.Errorf("with an offset of %g, the map error is %v", offset, *got)
		}
	}
}
