package field

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/staged"
)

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
	if err := errors.Join(
		files.Append(0, fmt.Appendf(nil, transformixParameters, absolute, info.Samples, info.Lines)),
		files.Append(len(paths)-1, fmt.Appendf(nil, metaImageHeader, info.Samples, info.Lines, data)),
	); err != nil {
		return nil, errors.Join(err, files.Close())
	}
	return &itkSink{Set: files, info: info}, nil
}

func (s *itkSink) write(row *calib.Row, y int) error {
	s.pixels = s.pixels[:0]
	for x := range row.DX {
		sample, line := s.info.position(row, x, y)
		s.pixels = appendFloat(appendFloat(s.pixels, float32(sample-float64(x))), float32(line-float64(y)))
	}
	return s.Append(1, s.pixels)
}

func (s *itkSink) commit() error { return s.Commit() }
