package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/describe"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/formats"
)

// groupCube is the cube of a Group in the making. Its lists have the fixed cube first, and then the members'.
type groupCube struct {
	members []*member
	// layers are also in stack, where they have the order of the cube's bands.
	layers []*stream.Warp
	stack  stream.Stack
	writer cube.Writer
	header *cube.Info
}

// plan starts the cube, so that one which cannot be written is known before the work begins.
func (g *Group) plan(members []*member, report *GroupReport, together *cube.Group) (*groupCube, error) {
	r, c := &g.Registration, &groupCube{members: members}
	info := &cube.Info{Lines: r.Fixed.Info().Lines, Map: r.Fixed.Info().Map, Tags: maps.Clone(r.Provenance)}
	options := cube.Options{Force: r.Outputs.Force, Compression: r.Outputs.Compression, Inputs: r.Outputs.Protected, Warn: report.warn, Group: together}
	var sources []describe.Source
	var names []string
	for i, reader := range slices.Concat([]cube.Reader{r.Fixed}, g.Moving) {
		source := reader.Info()
		refs, used, err := g.References[i].Use(source)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name(source), err)
		}
		options.Inputs = slices.Concat(options.Inputs, source.Files)
		if used != nil {
			used.Tag(info, fmt.Sprintf("cube %d", i+1))
			options.Inputs = append(options.Inputs, used.Read...)
		}
		sources, names = append(sources, describe.Source{Info: source, Role: "cube", Corrected: refs != nil}), append(names, name(source))
		c.layers = append(c.layers, &stream.Warp{
			Source: source.Format, SourceLines: source.Lines, References: refs, Resampling: r.Config.Product.Resampling,
			Samples: r.Fixed.Info().Samples, Lines: info.Lines, ScaleX: 1, ScaleY: 1,
			ReadSource: func(dst []byte, line int) (bool, error) { return cube.ReadIfThere(reader, dst, line) },
		})
	}
	if r.Config.Product.Order != stream.NativeOrder && slices.ContainsFunc(sources, lacksWavelengths) {
		return nil, errors.New("a cube has no wavelengths, so the order must be native")
	}
	order := cubeOrder(sources)
	c.stack.Order = r.Config.Product.Order
	c.stack.Layers = lists.Map(order, func(i int) *stream.Warp { return c.layers[i] })
	var bands []stream.SourceBand
	info.Format, bands = c.stack.Cube()
	for i := range bands {
		bands[i].Source = order[bands[i].Source]
	}
	describe.Inherit(info, sources, 0, bands, report.warn)
	info.Description = fmt.Sprintf("hsregd register: %s onto %s by %s, %s",
		strings.Join(names[1:], " and "), names[0], cmp.Or(r.Config.Options.Method.Method, method.LDDMMEdge), describe.Recipe(&r.Config.Product))
	c.header = info
	var err error
	c.writer, err = formats.Create(r.Outputs.Cube, info, options)
	return c, err
}

func lacksWavelengths(s describe.Source) bool { return len(s.Wavelengths) == 0 }

// cubeOrder lists the sources by wavelength, or as they were named if one has none.
func cubeOrder(sources []describe.Source) []int {
	order := lists.Indices(len(sources))
	if !slices.ContainsFunc(sources, lacksWavelengths) {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sources[a].MedianWavelength(), sources[b].MedianWavelength()) })
	}
	return order
}

// write resamples every cube, once the members have been registered. Its header gets the verdict of the worst.
func (c *groupCube) write(ctx context.Context, worst *verdict.Summary, warn func(string)) error {
	first, blurs := c.members[0], make([][2]float64, len(c.members))
	for i, m := range c.members {
		f, err := field.Open(m.Outputs.scratchField)
		if err != nil {
			return err
		}
		defer f.Close() //nolint:errcheck // it was only read
		a := Application{Field: f, Moving: m.Moving, Resampling: m.Config.Product.Resampling, IgnoreMaps: true}
		w, err := a.warp(warn)
		if err != nil {
			return err
		}
		w.References = c.layers[1+i].References
		*c.layers[1+i] = *w
		blurs[i], _ = m.Config.Mismatch(&m.report.Calibration.Blur)
	}
	if first.Config.Product.FixedKeystone {
		c.layers[0].Keystone = first.report.Calibration.FixedKeystone
	}
	if first.Config.Product.MatchPSF {
		cubeinfo.MatchFootprints(c.layers, blurs...)
	}
	if err := c.stack.Run(ctx, c.writer.WriteLines); err != nil {
		return err
	}
	worst.Tags(c.header.SetTag)
	return c.writer.Commit()
}
