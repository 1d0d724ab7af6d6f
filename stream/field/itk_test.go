package field

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

// TestTransformixReproducesOurWarp uses an image that changes by up to 25 for each pixel, so an error of
// a fiftieth of a pixel in the convention shows. The two programs interpolate differently, and only ours
// averages a finer source over each pixel's area, so the sources are no finer than the field.
func TestTransformixReproducesOurWarp(t *testing.T) {
	cubetest.Need(t, "transformix", "--version")
	for name, info := range map[string]*Info{
		"f.mha": {Samples: 60, Lines: 50, MovingSamples: 60, MovingLines: 50, ScaleX: 1, ScaleY: 1},
		"f.mhd": {Samples: 80, Lines: 60, MovingSamples: 40, MovingLines: 45, ScaleX: 0.5, ScaleY: 0.75, Mirrored: true},
	} {
		path := writeWavy(t, name, info, Options{})
		folder, format := filepath.Dir(path), stream.Format{Samples: info.MovingSamples, Bands: 1, Type: stream.Float32}
		moving := []byte{}
		for i := range info.MovingSamples * info.MovingLines {
			moving = appendFloat(moving, float32(100*math.Sin(float64(i%info.MovingSamples)/4)+100*math.Cos(float64(i/info.MovingSamples)/4)))
		}
		image := fmt.Appendf(nil, "NDims = 2\nDimSize = %d %d\nElementType = MET_FLOAT\nElementDataFile = LOCAL\n%s", info.MovingSamples, info.MovingLines, moving)
		cubetest.Run(t, "transformix", "-in", cubetest.File(t, folder, "moving.mha", image), "-tp", raw.Stem(path)+".transformix.txt", "-out", folder)
		theirs, err := os.ReadFile(filepath.Join(folder, "result.raw"))
		cubetest.Must(t, err)

		var ours []byte
		warp := stream.Warp{
			Source: format, SourceLines: info.MovingLines, Samples: info.Samples, Lines: info.Lines, ScaleX: info.ScaleX, ScaleY: info.ScaleY,
			ReadField:  open(t, writeWavy(t, "f.hdr", info, Options{})).ReadRow,
			ReadSource: func(dst []byte, line int) (bool, error) { return copy(dst, moving[line*len(dst):]) > 0, nil },
		}
		cubetest.Must(t, warp.Run(t.Context(), func(pixels []byte) error { ours = append(ours, pixels...); return nil }))

		g, worst, compared := geometryOf(info), 0.0, 0
		for i := range info.Samples * info.Lines {
			x, y := float64(i%info.Samples), float64(i/info.Samples)
			dx, dy := wavy(x, y)
			if s, l := g.Position(x, y, dx, dy, info.Mirrored); min(s, l, float64(info.MovingSamples-1)-s, float64(info.MovingLines-1)-l) > 4 {
				worst, compared = max(worst, math.Abs(format.Type.Value(ours, i)-format.Type.Value(theirs, i))), compared+1
			}
		}
		t.Logf("%s: %d pixels differ by at most %.3f", name, compared, worst)
		if !(worst < 0.25) || compared < info.Samples*info.Lines/2 {
			t.Fail()
		}
	}
}
