package field

import (
	"errors"
	"fmt"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

// Reader reads a field row by row. It serves one goroutine at a time.
type Reader struct {
	info   *Info
	path   string
	raster cube.Reader
	pixels []byte
}

// Open opens an ENVI or GeoTIFF field.
func Open(path string) (*Reader, error) {
	if _, export := exports[raw.Ext(path)]; export {
		return nil, fmt.Errorf("%s: tie points and ITK fields are only written; use the field as .hdr or .tif", path)
	}
	raster, err := formats.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := infoOf(raster.Info())
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), raster.Close())
	}
	return &Reader{info: info, path: path, raster: raster, pixels: make([]byte, raster.Info().LineBytes())}, nil
}

// Info describes the field.
func (r *Reader) Info() *Info { return r.info }

// ReadRow fills dst, which has the field's width, with one line.
func (r *Reader) ReadRow(dst *calib.Row, line int) error {
	if err := r.raster.ReadLine(r.pixels, line); err != nil {
		return err
	}
	decodeRow(dst, r.pixels, r.raster.Info().Type)
	dst.Mirrored = r.info.mirroredAt(line)
	return checkRow(dst, r.path, line)
}

// Close closes the field's files.
func (r *Reader) Close() error { return r.raster.Close() }

// decodeRow reads a line of the field's raster. One with only dx and dy counts as measured.
func decodeRow(dst *calib.Row, pixels []byte, t stream.SampleType) {
	n := len(dst.DX)
	whole := len(pixels) >= len(bandNames)*n*t.Size()
	for x := range n {
		dst.DX[x], dst.DY[x] = float32(t.Value(pixels, x)), float32(t.Value(pixels, n+x))
		dst.Sigma[x], dst.Sources[x] = 0, calib.Measured
		if whole {
			dst.Sigma[x], dst.Sources[x] = float32(t.Value(pixels, 2*n+x)), calib.Unknown
			if source := t.Value(pixels, 3*n+x); source > 0 && source <= float64(calib.Measured) {
				dst.Sources[x] = calib.Verdict(source)
			}
		}
	}
}

func checkRow(row *calib.Row, path string, line int) error {
	const limit = cube.MaxLines
	for x, dx := range row.DX {
		dy, sigma := row.DY[x], row.Sigma[x]
		if !(dx >= -limit && dx <= limit && dy >= -limit && dy <= limit && sigma >= -math.MaxFloat32 && sigma <= math.MaxFloat32) {
			return fmt.Errorf("%s: the field is not finite at line %d, sample %d", path, line, x)
		}
	}
	return nil
}
