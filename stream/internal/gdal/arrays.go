package gdal

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Arrays is a file of named arrays, such as HDF5 and netCDF are.
type Arrays struct {
	// Attributes are those of the root group.
	Attributes Attributes

	ctx                    context.Context
	path, absolute, driver string
	// arrays are in the order of their full names.
	arrays []*array
	// err is the first failure to read an array's values.
	err error
}

// group and array are as gdalmdiminfo prints them. They have only the keys that are needed, and a Value for each key
// whose form depends on the file or on the version of GDAL.
type group struct {
	Driver     string
	Attributes Attributes
	Dimensions []Value
	Arrays     map[string]*array
	Groups     map[string]*group
}

type array struct {
	Datatype, Scale, Offset Value
	NoData                  Value `json:"nodata_value"`
	Unit                    string
	SRS                     struct{ WKT string }
	Attributes              Attributes
	// Dimensions, here and in a group, are objects where they first appear, and full names after that.
	Dimensions []Value

	name string
	axes []dimension
}

type dimension struct {
	Name     string
	FullName string `json:"full_name"`
	Size     int64
	// Coordinates is the array with the position of each step: its full name, or in later versions of GDAL an object
	// that has its description under its own name.
	Coordinates Value `json:"indexing_variable"`
}

// coordinates returns the full name of the array with the position of each step.
func (d dimension) coordinates() string {
	for name := range d.Coordinates.members() {
		return path.Join(path.Dir(d.FullName), name)
	}
	return d.Coordinates.Text()
}

// ListArrays describes a file of named arrays.
func ListArrays(ctx context.Context, file string) (*Arrays, error) {
	absolute, err := filepath.Abs(file)
	if err != nil {
		return nil, err
	}
	out, err := ask(ctx, "gdalmdiminfo", absolute)
	if err != nil {
		return nil, err
	}
	a := &Arrays{ctx: ctx, path: file, absolute: absolute}
	return a, a.parse(out.result)
}

func (a *Arrays) parse(listing []byte) error {
	var root group
	if err := json.Unmarshal(listing, &root); err != nil {
		return fmt.Errorf("gdalmdiminfo's answer cannot be read: %w", err)
	}
	a.Attributes, a.driver = root.Attributes, root.Driver
	shared := map[string]dimension{}
	a.addGroup("", &root, shared)
	for _, v := range a.arrays {
		for _, given := range v.Dimensions {
			var axis dimension
			if json.Unmarshal(given, &axis) != nil {
				axis = shared[given.Text()]
			}
			v.axes = append(v.axes, axis)
		}
	}
	slices.SortFunc(a.arrays, func(v, w *array) int { return text.CompareNatural(v.name, w.name) })
	return nil
}

func (a *Arrays) addGroup(name string, g *group, shared map[string]dimension) {
	share := func(dimensions []Value) {
		for _, given := range dimensions {
			var d dimension
			if json.Unmarshal(given, &d) == nil {
				shared[d.FullName] = d
			}
		}
	}
	share(g.Dimensions)
	for own, v := range g.Arrays {
		if v != nil {
			share(v.Dimensions)
			v.name = name + "/" + own
			a.arrays = append(a.arrays, v)
		}
	}
	for _, own := range slices.Sorted(maps.Keys(g.Groups)) {
		if g.Groups[own] != nil {
			a.addGroup(name+"/"+own, g.Groups[own], shared)
		}
	}
}

func (a *Arrays) named(name string) *array {
	return lists.First(a.arrays, func(v *array) bool { return v.name == name })
}

// Has reports whether there is an array of this full name.
func (a *Arrays) Has(name string) bool { return a.named(name) != nil }

// Open opens the array of a full name as a cube with no more description than its size. The order lists its
// three axes, the fastest first.
func (a *Arrays) Open(name string, order [3]raw.Axis) (cube.Reader, error) {
	v := a.named(name)
	if v == nil || len(v.axes) != 3 {
		return nil, fmt.Errorf("it has no array %q of three axes", name)
	}
	c, err := a.open(v, order)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// cubeAxes returns an array's axes, less leading ones of size 1 beyond three, such as a single time. An image
// gets an axis of one band before its two.
func (v *array) cubeAxes() []dimension {
	axes := v.axes
	for len(axes) > 3 && axes[0].Size == 1 {
		axes = axes[1:]
	}
	if len(axes) == 2 {
		return append([]dimension{{Name: "band", Size: 1}}, axes...)
	}
	return axes
}

func sizesOf(axes []dimension) [3]int64 { return [3]int64{axes[0].Size, axes[1].Size, axes[2].Size} }

// open returns an array's values in their stored order, whatever GDAL would call its axes.
func (a *Arrays) open(v *array, order [3]raw.Axis) (*converted, error) {
	typeName, sampleType, err := typeOf(v.Datatype.Text())
	if err != nil {
		return nil, err
	}
	if strings.ContainsAny(v.name, ",[]") {
		return nil, fmt.Errorf("GDAL cannot copy the array %.80q, whose name has a comma or a bracket", v.name)
	}
	specification := "name=" + v.name
	if extra := len(v.axes) - 3; extra > 0 {
		specification += ",view=[" + strings.Repeat("0,", extra) + ":,:,:]"
	}
	c := &converted{ctx: a.ctx, path: a.path, order: order}
	copyArray := []string{"gdalmdimtranslate", "-q", "-array", specification, a.absolute}
	if typeName == v.Datatype.Text() {
		c.steps = [][]string{append(copyArray, "-of", "ENVI", "-co", "INTERLEAVE=BSQ")}
	} else {
		// That program cannot change a type.
		c.steps = [][]string{append(copyArray, "-of", "GTiff", "-co", "INTERLEAVE=BAND"), toPlain(typeName, "BSQ")}
	}
	c.info = &cube.Info{Name: path.Base(v.name), Kind: a.driver, Storage: text.OneLine(v.name) + ", through GDAL", Files: []string{a.path}}
	counts := raw.Counts(order, sizesOf(v.cubeAxes()))
	return c, c.info.SetShape(counts[raw.Sample], counts[raw.Line], counts[raw.Band], sampleType)
}

// values returns the numbers in an array of one axis, or nil if it holds anything else or a.err is set.
func (a *Arrays) values(v *array) []float64 {
	var out *output
	if a.err == nil {
		out, a.err = ask(a.ctx, "gdalmdiminfo", "-detailed", "-array", v.name, a.absolute)
	}
	if a.err != nil {
		return nil
	}
	return Value(out.result).members()["values"].Numbers()
}
