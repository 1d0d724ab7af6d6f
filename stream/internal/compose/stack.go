package compose

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// CloseAll closes the readers that are not nil.
func CloseAll(readers ...cube.Reader) (err error) {
	for _, r := range readers {
		if r != nil {
			err = errors.Join(err, r.Close())
		}
	}
	return err
}

type stack struct {
	view
	// mixed says that the parts differ in type or no-data value, so that missing values become NaN.
	mixed  bool
	stored []byte
}

// Stack returns the bands of several cubes as one, on the finest of their grids. A grid that is coarser by a
// whole factor has its pixels repeated. Closing the result closes the cubes, and so does a failure.
func Stack(cubes ...cube.Reader) (cube.Reader, error) {
	infos := lists.Map(cubes, cube.Reader.Info)
	finest := slices.MaxFunc(infos, func(a, b *cube.Info) int { return a.Samples - b.Samples })
	s := &stack{view: view{parts: cubes, info: describe(finest, infos...)}}
	s.read = s.readParts
	for _, part := range infos {
		if err := checkGrid(part, finest); err != nil {
			return nil, errors.Join(err, s.Close())
		}
		s.mixed = s.mixed || part.Type != finest.Type || part.HasNoData != finest.HasNoData || part.NoData != finest.NoData
	}
	if s.mixed {
		s.info.Type, s.info.HasNoData = floatFor(infos), false
	}
	if err := s.info.Check(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// floatFor returns the smaller floating-point type that holds the values of all the cubes.
func floatFor(infos []*cube.Info) stream.SampleType {
	if slices.ContainsFunc(infos, func(c *cube.Info) bool { return c.Type.Size() > 2 && c.Type != stream.Float32 }) {
		return stream.Float64
	}
	return stream.Float32
}

// checkGrid refuses a part that does not cover the ground of the finest. Only maps can show that of a
// coarser one.
func checkGrid(part, finest *cube.Info) error {
	factor := finest.Samples / part.Samples
	mapped := part.Map != nil && finest.Map != nil
	if part.Samples*factor != finest.Samples || int64(part.Lines)*int64(factor) != int64(finest.Lines) || factor > 1 && !mapped {
		return fmt.Errorf("%s is %d x %d pixels and %s is %d x %d, so they are not the bands of one cube",
			part.Name, part.Samples, part.Lines, finest.Name, finest.Samples, finest.Lines)
	}
	if !mapped {
		return nil
	}
	tolerance := math.Hypot(finest.Map.Transform[1], finest.Map.Transform[4]) / 100 // a hundredth of a pixel
	same := part.Map.System.Same(&finest.Map.System)
	for _, corner := range [...][2]int{{0, 0}, {part.Samples, 0}, {0, part.Lines}} {
		x, y := part.Map.At(float64(corner[0])-0.5, float64(corner[1])-0.5)
		fineX, fineY := finest.Map.At(float64(corner[0]*factor)-0.5, float64(corner[1]*factor)-0.5)
		same = same && math.Hypot(x-fineX, y-fineY) <= tolerance
	}
	if !same {
		return fmt.Errorf("by their maps %s and %s cover different ground, so they are not the bands of one cube", part.Name, finest.Name)
	}
	return nil
}

// describe returns the description of the bands of several cubes, on the grid of one of them. A list is
// kept if it can be had for every band.
func describe(grid *cube.Info, infos ...*cube.Info) *cube.Info {
	out := *grid
	out.Bands, out.Special = 0, nil
	out.Files, out.Warnings = nil, nil
	out.Selection, out.Keys = cube.Selection{}, joinedKeys(grid, infos)
	for _, c := range infos {
		out.Bands += c.Bands
		out.Special = Union(out.Special, c.Special)
		out.Files = Union(out.Files, c.Files)
		out.Warnings = Union(out.Warnings, c.Warnings)
		if c.ReflectanceScale != out.ReflectanceScale && out.ReflectanceScale != 0 {
			out.ReflectanceScale = 0
			out.Warnf("the parts' reflectance scale factors differ, and are ignored")
		}
	}
	// References serve only parts that together are the bands of one file.
	if grid.Selection.Of != out.Bands {
		out.Dark, out.White = "", ""
	}
	out.Wavelengths = whole(infos, func(c *cube.Info) []float64 { return c.Wavelengths })
	out.FWHM = whole(infos, func(c *cube.Info) []float64 { return c.FWHM })
	out.Detectors = whole(infos, func(c *cube.Info) []string { return c.Detectors })
	out.BandNames = padded(infos, func(c *cube.Info) []string { return c.BandNames }, "")
	out.Bad = padded(infos, func(c *cube.Info) []bool { return c.Bad }, false)
	out.Gains = padded(infos, func(c *cube.Info) []float64 { return c.Gains }, 1)
	out.Offsets = padded(infos, func(c *cube.Info) []float64 { return c.Offsets }, 0)
	if out.Wavelengths == nil && slices.ContainsFunc(infos, func(c *cube.Info) bool { return c.Wavelengths != nil }) {
		out.Warnf("only some of the parts have wavelengths, so those are ignored")
	}
	return &out
}

// whole returns one list of the cubes, or nil unless each has it.
func whole[T float64 | string | bool](infos []*cube.Info, list func(*cube.Info) []T) []T {
	if slices.ContainsFunc(infos, func(c *cube.Info) bool { return list(c) == nil }) {
		return nil
	}
	return slices.Concat(lists.Map(infos, list)...)
}

// padded returns one list of the cubes, with a filler for those that lack it, or nil if all do.
func padded[T float64 | string | bool](infos []*cube.Info, list func(*cube.Info) []T, filler T) []T {
	if !slices.ContainsFunc(infos, func(c *cube.Info) bool { return list(c) != nil }) {
		return nil
	}
	return whole(infos, func(c *cube.Info) []T { return lists.Or(list(c), slices.Repeat([]T{filler}, c.Bands)) })
}

// joinedKeys returns the entries of one cube. A list with an item for each band is kept if every cube has it.
func joinedKeys(grid *cube.Info, infos []*cube.Info) (keys cube.Keys) {
	for key, value := range grid.Keys {
		if grid.Keys.BandItems(key, grid.Bands) != nil {
			items := whole(infos, func(c *cube.Info) []string { return c.Keys.BandItems(key, c.Bands) })
			value = strings.Join(items, ", ")
		}
		keys.Set(key, value)
	}
	return keys
}

// Union returns a list, and then the items of another that are not in it.
func Union[T float64 | string](list, more []T) []T {
	for _, item := range more {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func (s *stack) readParts(dst []byte, line int) error {
	for _, r := range s.parts {
		size := r.Info().Bands * s.info.Samples * s.info.Type.Size()
		if err := s.readPart(dst[:size], r, line); err != nil {
			return err
		}
		dst = dst[size:]
	}
	return nil
}

func (s *stack) readPart(dst []byte, r cube.Reader, line int) error {
	part := r.Info()
	factor := s.info.Samples / part.Samples
	if factor == 1 && !s.mixed {
		return r.ReadLine(dst, line)
	}
	s.stored = slices.Grow(s.stored[:0], part.LineBytes())[:part.LineBytes()]
	if err := r.ReadLine(s.stored, line/factor); err != nil {
		return err
	}
	dst = dst[:0]
	for i := range part.Bands * part.Samples {
		v := part.Type.Value(s.stored, i)
		if s.mixed && !s.unmasked && part.HasNoData && v == part.NoData {
			v = math.NaN()
		}
		for range factor {
			dst = s.info.Type.Append(dst, v)
		}
	}
	return nil
}
