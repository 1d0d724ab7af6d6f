package gdal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Choice is the user's word on a file of named arrays. What is empty is found from the file.
type Choice struct {
	// Variable is an array's name, with as many of its groups as tell it from the others.
	Variable string
	// Interleave is bsq, bil or bip.
	Interleave string
}

// ErrNoArrays refuses a choice for a file that leaves none.
var ErrNoArrays = errors.New("#variable and #interleave are for HDF, netCDF and NumPy files")

// OpenArrays opens the cube in a file of named arrays: the largest array of three axes, or else the largest
// images, as bands.
func OpenArrays(ctx context.Context, file string, choice Choice) (cube.Reader, error) {
	a, err := ListArrays(ctx, file)
	if err != nil {
		return nil, err
	}
	chosen, doubt, err := a.choose(choice.Variable)
	if err != nil {
		return nil, err
	}
	var parts []cube.Reader
	for _, v := range chosen {
		part, err := a.openDescribed(v, choice.Interleave)
		if err != nil {
			return nil, err // nothing is open before the first read
		}
		if parts == nil && part.info.Map == nil {
			a.locateSwath(part) // a stack takes its place from its first part
		}
		parts = append(parts, part)
	}
	if doubt != "" {
		parts[0].Info().Warnf("%s", doubt)
	}
	if len(parts) == 1 {
		return parts[0], nil
	}
	return compose.Stack(parts...)
}

// maxImages bounds the images that are stacked, since each takes a run of GDAL.
const maxImages = 1024

var geolocation = text.Pattern(`(?i)^(lat|lon|latitude|longitude)$`)

// choose returns the arrays that make the cube, and a warning if others might have been meant.
func (a *Arrays) choose(variable string) (chosen []*array, doubt string, err error) {
	rasters := slices.DeleteFunc(slices.Clone(a.arrays), func(v *array) bool {
		return len(v.cubeAxes()) != 3 || v.Datatype.members() != nil || v.Datatype.Text() == "String"
	})
	if variable != "" {
		chosen = matching(rasters, variable)
		if len(chosen) != 1 {
			return nil, "", fmt.Errorf("%d of its images and cubes are named %.80q; it has %s", len(chosen), variable, list(rasters))
		}
		return chosen, "", nil
	}
	rasters = slices.DeleteFunc(rasters, func(v *array) bool { return geolocation().MatchString(path.Base(v.name)) })
	if len(rasters) == 0 {
		return nil, "", errors.New("it holds no array of numbers with two or three axes")
	}
	best := slices.MaxFunc(rasters, func(v, w *array) int {
		return cmp.Or(cmp.Compare(min(len(v.axes), 3), min(len(w.axes), 3)), cmp.Compare(v.count(), w.count()))
	})
	if len(best.axes) == 2 {
		chosen = slices.DeleteFunc(rasters, func(v *array) bool {
			return path.Dir(v.name) != path.Dir(best.name) || sizesOf(v.cubeAxes()) != sizesOf(best.cubeAxes())
		})
		if len(chosen) > maxImages {
			return nil, "", fmt.Errorf("it holds %d images, and at most %d are read as bands: choose one with #variable=NAME", len(chosen), maxImages)
		}
		return chosen, "", nil
	}
	others := slices.DeleteFunc(rasters, func(v *array) bool { return v == best || len(v.axes) == 2 })
	if len(others) > 0 {
		doubt = fmt.Sprintf("%.80q is read; end the name in #variable=NAME to confirm that, or for %s", best.name, list(others))
	}
	return []*array{best}, doubt, nil
}

// matching returns the array of a full name, or else those whose names end in it.
func matching(arrays []*array, variable string) []*array {
	ending := "/" + strings.TrimLeft(variable, "/")
	if exact := lists.First(arrays, func(v *array) bool { return v.name == ending }); exact != nil {
		return []*array{exact}
	}
	return slices.DeleteFunc(slices.Clone(arrays), func(v *array) bool { return !strings.HasSuffix(v.name, ending) })
}

func (v *array) count() float64 {
	sizes := sizesOf(v.cubeAxes())
	return float64(sizes[0]) * float64(sizes[1]) * float64(sizes[2])
}

func list(arrays []*array) string {
	const most = 12
	names := lists.Map(arrays[:min(len(arrays), most)], func(v *array) string { return fmt.Sprintf("%.100q", v.name) })
	if len(arrays) > most {
		names = append(names, "and more")
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}

// The usual names of axes.
var (
	bandAxis   = text.Pattern(`(?i)band|wave|spectr|channel|lambda|^wv?l$`)
	sampleAxis = text.Pattern(`(?i)^(x|xdim.*|lon|longitude|easting|cols?|columns?)$|sample|a?cross.?track`)
	lineAxis   = text.Pattern(`(?i)^(y|ydim.*|lat|latitude|northing|rows?)$|line|(down|along).?track`)
)

// orderOf returns an array's axes, the fastest first, and a warning if they had to be guessed.
func (a *Arrays) orderOf(v *array, interleave string) (order [3]raw.Axis, doubt string) {
	axes := v.cubeAxes()
	if interleave != "" && len(v.axes) > 2 {
		return raw.Orders[interleave], ""
	}
	named := func(matches func(string) bool) int {
		return slices.IndexFunc(axes, func(d dimension) bool { return matches(d.Name) })
	}
	band, sample, line := named(bandAxis().MatchString), named(sampleAxis().MatchString), named(lineAxis().MatchString)
	if band < 0 && sample >= 0 && line >= 0 && sample != line {
		band = 3 - sample - line
	}
	if fitting := a.axesOfWavelengths(v); band < 0 && len(fitting) == 1 {
		band = fitting[0]
	}
	if band < 0 {
		interleave, doubt = raw.GuessInterleave(sizesOf(axes))
		return raw.Orders[interleave], doubt
	}
	order = raw.Orders[[...]string{"bsq", "bil", "bip"}[band]]
	if sample >= 0 && line > sample && sample != band && line != band {
		order[2-sample], order[2-line] = raw.Sample, raw.Line
	}
	return order, ""
}

// axesOfWavelengths returns the axes that are as long as a list of wavelengths in the file.
func (a *Arrays) axesOfWavelengths(v *array) []int {
	axes, listed := v.cubeAxes(), int64(len(a.attribute(v, wavelengthNames).Numbers()))
	return lists.Where(len(axes), func(i int) bool { return axes[i].Size == listed || a.bandList(v, axes[i].Size, wavelengthNames) != nil })
}
