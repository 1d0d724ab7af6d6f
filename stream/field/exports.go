package field

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/staged"
)

// pointSink writes tie points on a regular grid that includes the last line and sample.
type pointSink struct {
	*staged.Set
	info *Info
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
	columns := "fixed_sample,fixed_line,moving_sample,moving_line,dx,dy,standard_error,source"
	if info.Map != nil {
		columns += ",map_x,map_y"
	}
	fmt.Fprintln(files.Files[0], columns)
	return &pointSink{Set: files, info: info, step: cmp.Or(options.Step, 16)}, nil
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
		point := fmt.Appendf(s.Files[0].AvailableBuffer(), "%d,%d,%.4f,%.4f,%.4f,%.4f,%.4f,%s",
			x, y, sample, line, dx, row.DY[x], row.Sigma[x], row.Sources[x])
		if s.info.Map != nil {
			east, north := s.info.Map.At(float64(x), float64(y))
			point = fmt.Appendf(point, ",%.12g,%.12g", east, north)
		}
		_, err = s.Files[0].Write(append(point, '\n'))
	}
	return err
}

const metaImageHeader = `ObjectType = Image
NDims = 2
BinaryData = True
BinaryDataByteOrderMSB = False
CompressedData = False
TransformMatrix = 1 0 0 1
Offset = 0 0
ElementSpacing = 1 1
DimSize = %d %d
ElementNumberOfChannels = 2
ElementType = MET_FLOAT
ElementDataFile = %s
`

const transformixParameters = `// For a moving image with spacing 1 and origin 0: transformix -in MOVING -tp THIS_FILE -out FOLDER
(Transform "DeformationFieldTransform")
(DeformationFieldFileName "%s")
(DeformationFieldInterpolationOrder 1)
(NumberOfParameters 0)
(InitialTransformParametersFileName "NoInitialTransform")
(HowToCombineTransforms "Compose")
(FixedImageDimension 2)
(MovingImageDimension 2)
(FixedInternalImagePixelType "float")
(MovingInternalImagePixelType "float")
(Size %d %d)
(Index 0 0)
(Spacing 1 1)
(Origin 0 0)
(Direction 1 0 0 1)
(UseDirectionCosines "true")
(ResampleInterpolator "FinalBSplineInterpolator")
(FinalBSplineInterpolationOrder 3)
(Resampler "DefaultResampler")
(DefaultPixelValue 0)
(ResultImageFormat "mhd")
(ResultImagePixelType "float")
`

// itkSink writes a MetaImage displacement field, and beside it the parameters that transformix needs.
// Both images are taken to have spacing 1 and origin 0, so a displacement is the moving position less
// the fixed one, with the scales and any mirroring in it.
type itkSink struct {
	*staged.Set
	info   *Info
	pixels []byte
}

func createITK(path string, info *Info, options Options) (sink, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if strings.ContainsFunc(absolute, func(r rune) bool { return r == '"' || r == '%' || unicode.IsControl(r) }) {
		return nil, fmt.Errorf("%q: ITK cannot name a file whose path has a quote, a percent sign or a control character", absolute)
	}
	// The parameters come first, then the file of pixels, and last the one with the header.
	paths, data := []string{raw.Stem(path) + ".transformix.txt", path}, "LOCAL"
	if raw.Ext(path) == ".mhd" {
		paths = []string{paths[0], raw.Stem(path) + ".raw", path}
		data = filepath.Base(paths[1])
	}
	files, err := staged.Create(options.Options, paths...)
	if err != nil {
		return nil, err
	}
	fmt.Fprintf(files.Files[0], transformixParameters, absolute, info.Samples, info.Lines)
	fmt.Fprintf(files.Files[len(paths)-1], metaImageHeader, info.Samples, info.Lines, data)
	return &itkSink{Set: files, info: info}, nil
}

func (s *itkSink) write(row *calib.Row, y int) error {
	s.pixels = s.pixels[:0]
	for x := range row.DX {
		sample, line := s.info.position(row, x, y)
		s.pixels = appendFloat(appendFloat(s.pixels, float32(sample-float64(x))), float32(line-float64(y)))
	}
	_, err := s.Files[1].Write(s.pixels)
	return err
}
