package field

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/internal/raw"
)

const (
	// cachedRows is how many rows of the forward field are held in memory.
	cachedRows = 128
	// tolerance is how closely, in fixed pixels, an inverse must undo the field.
	tolerance = 1e-4
	maxSteps  = 40
)

// inverseSink spools the forward field to disk, and at commit solves for each moving pixel which fixed
// position maps to it. The result is a field like any other, with the two images' roles swapped.
type inverseSink struct {
	info   *Info
	out    *Writer
	spool  *os.File
	pixels []byte
	rows   [cachedRows]*calib.Row
	lines  [cachedRows]int
	err    error // the first failure to read the spool
	// torn counts the pixels that fall where the field jumps. warn, unless nil, hears of them.
	torn int
	warn func(string)
}

func createInverse(path string, info *Info, options Options) (sink, error) {
	if info.MovingSamples < 1 || info.MovingLines < 1 {
		return nil, fmt.Errorf("%s: an inverse field needs the size of the moving image", path)
	}
	options.Inverse = false
	out, err := Create(path, &Info{
		Samples: info.MovingSamples, Lines: info.MovingLines, MovingSamples: info.Samples, MovingLines: info.Lines,
		Reversed: info.Reversed, ScaleX: 1 / info.ScaleX, ScaleY: 1 / info.ScaleY, Map: info.MovingMap, MovingMap: info.Map,
		Keys: info.MovingKeys, Description: "Inverse field, with fixed and moving swapped. " + info.Description, Tags: info.Tags,
	}, options)
	if err != nil {
		return nil, err
	}
	spool, err := raw.NewSpool(filepath.Dir(path))
	if err != nil {
		return nil, errors.Join(err, out.Close())
	}
	return &inverseSink{info: info, out: out, spool: spool, warn: options.Warn}, nil
}

func (s *inverseSink) write(row *calib.Row, _ int) error {
	s.pixels = appendRow(s.pixels[:0], row)
	_, err := s.spool.Write(s.pixels)
	return err
}

func (s *inverseSink) Close() error { return errors.Join(s.spool.Close(), s.out.Close()) }

func (s *inverseSink) Commit() error {
	f := s.info
	row := calib.NewRow(f.MovingSamples)
	row.Mirrored = f.Mirrored
	var startX, startY float64 // the displacement at the first sample of the line before
	for line := range f.MovingLines {
		dx, dy := startX, startY
		for sample := range f.MovingSamples {
			u := (flip(float64(sample), f.MovingSamples, f.Mirrored)+0.5)/f.ScaleX - 0.5
			v := (flip(float64(line), f.MovingLines, f.Reversed)+0.5)/f.ScaleY - 0.5
			x, y, solved := s.solve(u, v, u-dx, v-dy)
			if dx, dy = u-x, v-y; sample == 0 {
				startX, startY = dx, dy
			}
			row.Sigma[sample], row.Sources[sample] = s.trust(x, y, solved)
			x, y = flip(x, f.Samples, f.Mirrored), flip(y, f.Lines, f.Reversed)
			row.DX[sample] = float32((x+0.5)*f.ScaleX - 0.5 - float64(sample))
			row.DY[sample] = float32((y+0.5)*f.ScaleY - 0.5 - float64(line))
		}
		if err := errors.Join(s.err, s.out.WriteRow(row)); err != nil {
			return err
		}
	}
	if percent := 100 * float64(s.torn) / float64(f.MovingSamples) / float64(f.MovingLines); percent >= 1 && s.warn != nil {
		s.warn(fmt.Sprintf("%.0f%% of the inverse field is unknown: the field jumps between neighbouring pixels there, and no field undoes that", percent))
	}
	return s.out.Commit(f.MovingKeystone, f.FixedKeystone)
}

// solve finds the position that the field carries to (u, v), by Newton's method from (x, y). A step
// that does not help is halved.
func (s *inverseSink) solve(u, v, x, y float64) (_, _ float64, solved bool) {
	best, bestX, bestY := math.Inf(1), x, y
	for range maxSteps {
		d, slope := s.at(x, y)
		rx, ry := x+d[0]-u, y+d[1]-v
		miss := rx*rx + ry*ry
		if miss < tolerance*tolerance {
			return x, y, true
		}
		if miss >= best {
			x, y = (x+bestX)/2, (y+bestY)/2
			continue
		}
		best, bestX, bestY = miss, x, y
		a, b, c, e := 1+slope[0][0], slope[0][1], slope[1][0], 1+slope[1][1]
		if det := a*e - b*c; det > 1e-3 {
			rx, ry = (e*rx-b*ry)/det, (a*ry-c*rx)/det
		}
		x, y = x-rx, y-ry
	}
	return bestX, bestY, false
}

// at returns dx and dy, interpolated bilinearly, and the slope of each along x and y. Beyond the grid
// the field keeps the value of its edge.
func (s *inverseSink) at(x, y float64) (d [2]float64, slope [2][2]float64) {
	x0, x1, tx := cell(x, s.info.Samples)
	y0, y1, ty := cell(y, s.info.Lines)
	above, below := s.row(y0), s.row(y1)
	for axis, rows := range [2][2][]float32{{above.DX, below.DX}, {above.DY, below.DY}} {
		topSlope, bottomSlope := float64(rows[0][x1]-rows[0][x0]), float64(rows[1][x1]-rows[1][x0])
		top, bottom := float64(rows[0][x0])+tx*topSlope, float64(rows[1][x0])+tx*bottomSlope
		d[axis] = top + ty*(bottom-top)
		slope[axis] = [2]float64{topSlope + ty*(bottomSlope-topSlope), bottom - top}
	}
	return d, slope
}

// cell returns the two of n pixels that a position lies between, and how far along it is.
func cell(position float64, n int) (lo, hi int, t float64) {
	switch {
	case position < 0:
		return 0, 0, 0
	case position >= float64(n-1):
		return n - 1, n - 1, 0
	}
	lo = int(position)
	return lo, lo + 1, position - float64(lo)
}

// trust returns the standard error, in moving pixels, and the source of the inverse at a fixed position.
func (s *inverseSink) trust(x, y float64, solved bool) (float32, calib.Verdict) {
	f := s.info
	sample, _, _ := cell(x+0.5, f.Samples)
	line, _, _ := cell(y+0.5, f.Lines)
	row := s.row(line)
	sigma := row.Sigma[sample] * float32(math.Sqrt(f.ScaleX*f.ScaleY))
	if !solved || max(math.Abs(x-float64(sample)), math.Abs(y-float64(line))) > 0.5+tolerance || f.mirroredAt(line) != f.Mirrored {
		return sigma, calib.Unknown
	}
	source, left, top := row.Sources[sample], int(math.Floor(x)), int(math.Floor(y))
	if resample.Jumps(func(i int) (dx, dy float32) { return s.pixel(left+i, line) }) ||
		resample.Jumps(func(i int) (dx, dy float32) { return s.pixel(sample, top+i) }) {
		s.torn++
		source = calib.Unknown
	}
	return sigma, source
}

// pixel returns the forward field at the pixel of its grid that is nearest to the given one.
func (s *inverseSink) pixel(x, y int) (dx, dy float32) {
	row, sample := s.row(min(max(y, 0), s.info.Lines-1)), min(max(x, 0), s.info.Samples-1)
	return row.DX[sample], row.DY[sample]
}

// row returns a row of the forward field.
func (s *inverseSink) row(line int) *calib.Row {
	slot := line % cachedRows
	if s.rows[slot] == nil {
		s.rows[slot], s.lines[slot] = calib.NewRow(s.info.Samples), -1
	}
	if s.lines[slot] != line {
		if _, err := s.spool.ReadAt(s.pixels, int64(line)*int64(len(s.pixels))); err != nil && s.err == nil {
			s.err = err
		}
		decodeRow(s.rows[slot], s.pixels, stream.Float32)
		s.lines[slot] = line
	}
	return s.rows[slot]
}
