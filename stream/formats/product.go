package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/product"
)

// IsProduct reports whether a path is the folder, archive or metadata file of a product of EnMAP, PRISMA,
// Hyperion, Landsat or Sentinel-2, or a camera's capture folder. It is quick: any zip or tar file counts, and
// whether the product is whole shows only when it is opened.
func IsProduct(path string) bool { return product.Is(path) }

// OpenProduct opens both detectors of a product, or of any folder with one ENVI cube of each. The caller
// closes both, which removes whatever was unpacked. The context is used as [OpenContext] uses it.
func OpenProduct(ctx context.Context, path string) (swir, vnir cube.Reader, err error) {
	cubes, err := opener{ctx: ctx}.product(path)
	if err != nil {
		return nil, nil, err
	}
	for d, r := range cubes {
		if r == nil {
			return nil, nil, errors.Join(lacks(path, stream.Detector(d)), cubes.Close())
		}
	}
	return cubes[stream.SWIR], cubes[stream.VNIR], nil
}

func lacks(path string, d stream.Detector) error {
	return fmt.Errorf("%s holds no %s scene: name that camera's folder or cube too", path, strings.ToUpper(d.String()))
}

func (o opener) product(path string) (product.Cubes, error) {
	return (&product.Opener{Context: o.ctx, File: o.file}).Open(path)
}

// productCube opens a product as one cube: the detector that a selector names, or else all that it has.
func (o opener) productCube(path, selector string) (cube.Reader, error) {
	cubes, err := o.product(path)
	if err != nil {
		return nil, err
	}
	for _, d := range [...]stream.Detector{stream.VNIR, stream.SWIR} {
		wanted := strings.EqualFold(selector, d.String())
		switch {
		case wanted && cubes[d] == nil:
			return nil, errors.Join(lacks(path, d), cubes.Close())
		case wanted:
			_ = compose.CloseAll(cubes[d.Other()]) // it was not read
			return cubes[d], nil
		}
	}
	vnir, swir := cubes[stream.VNIR], cubes[stream.SWIR]
	switch {
	case vnir == nil || swir == nil:
		return cmp.Or(vnir, swir), nil
	case vnir.Info().Samples != swir.Info().Samples || vnir.Info().Lines != swir.Info().Lines:
		return nil, errors.Join(fmt.Errorf("%s: %w", path, ErrTwoGrids), cubes.Close())
	}
	return compose.Stack(vnir, swir)
}

// ErrTwoGrids is the answer of [Open] to a product that is no one cube.
var ErrTwoGrids = errors.New("its detectors differ in size: end the name in #vnir or #swir")
