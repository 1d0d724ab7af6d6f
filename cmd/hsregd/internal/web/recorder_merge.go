package web

import (
	"context"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// merge resamples one pixel of the moving cube and then of the fixed one, as the pipeline does for the merged
// cube. The registration may not have written that, or not in a form that can be read back quickly.
func (r *Recorder) merge(ctx context.Context, s *scene, p *api.Point, cubes [2]cube.Reader) (spectrum []api.Reading, err error) {
	c, calibration, g := r.config, &s.pass.Calibration, &s.pass.Geometry
	detectors := [2]stream.Detector{c.Fixed.Other(), c.Fixed}
	warps := [2]*stream.Warp{r.oneLine(cubes[0], p.Line, s.field.ReadRow), r.oneLine(cubes[1], p.Line, nil)}
	warps[0].ScaleX, warps[0].ScaleY = g.ScaleX, g.ScaleY
	warps[0].Keystone = calibration.MovingKeystone
	if c.Product.FixedKeystone {
		warps[1].Keystone = calibration.FixedKeystone
	}
	if c.Product.MatchPSF {
		blur, _ := c.Mismatch(&calibration.Blur)
		cubeinfo.MatchFootprints([]*stream.Warp{warps[1], warps[0]}, blur)
	}
	for i, w := range warps {
		format, bands := w.Cube(), [2]*detector{&s.imagery.moving, &s.imagery.fixed}[i].bands
		err = w.Run(ctx, func(pixels []byte) error {
			for band := range bands {
				value := format.Type.Value(pixels, band*format.Samples+p.Sample)
				if value == format.NoData {
					value = math.NaN()
				}
				described := bands[band]
				if level := c.Product.LevelJoin; level != 0 && detectors[i] == stream.VNIR {
					described.Gain, described.Offset = described.Gain*level, described.Offset*level
				}
				spectrum = append(spectrum, api.NewReading(&described, float32(value)))
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return spectrum, nil
}

// oneLine returns a Warp whose only line is one of the fixed grid. Without a field, the cube lies on that grid.
func (r *Recorder) oneLine(source cube.Reader, line int, field func(*calib.Row, int) error) *stream.Warp {
	return &stream.Warp{
		Source: source.Info().Format, SourceLines: source.Info().Lines, Resampling: r.config.Product.Resampling,
		Samples: r.config.Formats[r.config.Fixed].Samples, Lines: 1, ScaleX: 1, ScaleY: 1,
		ReadField: func(dst *calib.Row, _ int) (err error) {
			if field != nil {
				err = field(dst, line)
			}
			vec.Affine(dst.DY, 1, dst.DY, float32(line))
			return err
		},
		ReadSource: func(dst []byte, line int) (bool, error) { return cube.ReadIfThere(source, dst, line) },
	}
}
