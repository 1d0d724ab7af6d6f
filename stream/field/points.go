package field

import (
	"bufio"
	"cmp"
	"fmt"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/internal/staged"
)

// pointSink writes tie points on a regular grid that includes the last line and sample.
type pointSink struct {
	*staged.Set
	info *Info
	out  *bufio.Writer // keeps its first error for Flush
	step int
}

func createPoints(path string, info *Info, options Options) (sink, error) {
	if options.Step < 0 {
		return nil, fmt.Errorf("%s: tie points cannot be %d pixels apart", path, options.Step)
	}
	files, err := staged.Create(options.Options, path)
	if err != nil {
		return nil, err
	}
	s := &pointSink{Set: files, info: info, out: bufio.NewWriter(files.Files[0]), step: cmp.Or(options.Step, 16)}
	columns := "fixed_sample,fixed_line,moving_sample,moving_line,dx,dy,standard_error,source"
	if info.Map != nil {
		columns += ",map_x,map_y"
	}
	_, _ = s.out.WriteString(columns + "\n")
	return s, nil
}

func (s *pointSink) write(row *calib.Row, y int) (err error) {
	if y%s.step != 0 && y != s.info.Lines-1 {
		return nil
	}
	for x, dx := range row.DX {
		if x%s.step != 0 && x != s.info.Samples-1 {
			continue
		}
		sample, line := s.info.position(row, x, y)
		point := fmt.Appendf(s.out.AvailableBuffer(), "%d,%d,%.4f,%.4f,%.4f,%.4f,%.4f,%s",
			x, y, sample, line, dx, row.DY[x], row.Sigma[x], row.Sources[x])
		if s.info.Map != nil {
			east, north := s.info.Map.At(float64(x), float64(y))
			point = fmt.Appendf(point, ",%.12g,%.12g", east, north)
		}
		_, err = s.out.Write(append(point, '\n'))
	}
	return err
}

func (s *pointSink) commit() error {
	if err := s.out.Flush(); err != nil {
		return err
	}
	return s.Commit()
}
