package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/web"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/field"
)

// exported is what a command that writes a pass to files prints.
type exported struct {
	*api.PassDetail
	Outputs []string `json:"outputs"`
}

func printExported(w io.Writer, e *exported) {
	fmt.Fprintf(w, "wrote %s: pass %s, %d samples x %d lines\n", strings.Join(e.Outputs, ", "), e.ID(), e.Geometry.FixedSamples, e.Lines)
}

// outputFlags adds --force, and returns what a command's files may replace.
func outputFlags(cmd *cobra.Command) func() cube.Options {
	force := cmd.Flags().Bool("force", false, "replace outputs that exist")
	return func() cube.Options {
		options := cube.Options{Force: *force, Warn: func(warning string) { printWarnings(cmd, "output", []string{warning}) }}
		if state := cmd.Flag("state").Value.String(); state != "" {
			options.Inputs = []string{database(state)}
		}
		return options
	}
}

// passToExport finds a pass, and warns if it is still incomplete.
func passToExport(cmd *cobra.Command, c *api.Client, find func(*api.Client) (store.PassID, error)) (*api.PassDetail, error) {
	id, err := find(c)
	if err != nil {
		return nil, err
	}
	pass, err := c.Pass(cmd.Context(), id)
	if err == nil && !pass.Complete {
		printWarnings(cmd, id.String(), []string{fmt.Sprintf("the pass is incomplete: it has %d lines so far", pass.Lines)})
	}
	return pass, err
}

// splitPictures parts the files named for a field into those for its values and those for a picture of it.
func splitPictures(fields, inverses []string) (values, pictures []string, err error) {
	isPicture := func(path string) bool { return strings.EqualFold(filepath.Ext(path), ".png") }
	if slices.ContainsFunc(inverses, isPicture) {
		return nil, nil, usagef("an inverse field cannot be written as a picture")
	}
	pictures, values = lists.Partition(fields, isPicture)
	return values, pictures, nil
}

func newFieldsExport() *cobra.Command {
	cmd := &cobra.Command{
		Use: "export", Short: "Write a pass's field to files", Args: cobra.NoArgs,
		Long: `Write the field of a pass's durable lines, in the format that each file's name asks for:
ENVI (.hdr), GeoTIFF (.tif), tie points (.csv), an ITK displacement field (.mha), or a
picture of dx, dy and the standard error (.png). 'hsregd apply' takes the first two.`,
		Example: `  hsregd fields export --instrument enmap --pass p1 --field field.hdr
  hsregd fields export --state /var/lib/hsregd --field field.png --inverse-field inverse.tif`,
	}
	find, f := passFlags(cmd), cmd.Flags()
	fields := f.StringArray("field", nil, "write the field to `FILE`; may be repeated")
	inverses := f.StringArray("inverse-field", nil, "write the inverse field, on the moving grid, to `FILE`")
	step := f.Int("tie-step", 16, "`pixels` between tie points")
	needFlag(cmd, "field", "inverse-field")
	options := outputFlags(cmd)
	return ask(cmd, toRead, printExported, func(c *api.Client, _ []string) (*exported, error) {
		paths := slices.Concat(*fields, *inverses)
		values, pictures, err := splitPictures(*fields, *inverses)
		switch {
		case err != nil:
			return nil, err
		case *step < 1:
			return nil, usagef("--tie-step must be positive")
		case len(slices.Compact(slices.Sorted(slices.Values(paths)))) < len(paths):
			return nil, usagef("a file is named twice")
		}
		pass, err := passToExport(cmd, c, find)
		if err != nil {
			return nil, err
		}
		var exports []*field.Writer
		for i, path := range slices.Concat(values, *inverses) {
			e, err := api.NewExport(path, pass, map[string]string{"version": thisBuild().Version},
				field.Options{Options: options(), Inverse: i >= len(values), Step: *step})
			if err != nil {
				return nil, err
			}
			closeAtEnd(e)
			exports = append(exports, e)
		}
		for _, path := range pictures {
			if err := offline.WriteFile(path, options(), func(w io.Writer) error { return c.Download(cmd.Context(), web.PicturePath(pass.ID()), w) }); err != nil {
				return nil, err
			}
		}
		progress := lineProgress("exporting", pass.Lines)
		return &exported{pass, paths}, c.Field(cmd.Context(), pass).Export(pass, exports, func(end int, work func() error) error {
			defer progress(end)
			return cmp.Or(context.Cause(cmd.Context()), work())
		})
	})
}

func newFieldsReport() *cobra.Command {
	cmd := &cobra.Command{
		Use: "report", Short: "Write a pass's report as one HTML file", Args: cobra.NoArgs,
		Long: `Write the views of a pass's page as one HTML file that needs nothing else: RMSE and CE90,
before and after, the field and its standard error, jitter, tiles and the calibration.`,
		Example: `  hsregd fields report --instrument enmap --pass p1 --out p1.html`,
	}
	find := passFlags(cmd)
	out := cmd.Flags().String("out", "", "write the report to `FILE` (default: INSTRUMENT-PASS.html)")
	countFlag(cmd.Flags(), "line", 0, "compare the detectors around this `LINE` (default: the middle)")
	countFlag(cmd.Flags(), "sample", 0, "and around this `SAMPLE`")
	options := outputFlags(cmd)
	return ask(cmd, toRead, printExported, func(c *api.Client, _ []string) (*exported, error) {
		pass, err := passToExport(cmd, c, find)
		if err != nil {
			return nil, err
		}
		path, page := cmp.Or(*out, pass.Instrument+"-"+pass.Name+".html"), web.ReportPath(pass.ID())+"?"+queryOf(cmd, "line", "sample").Encode()
		return &exported{pass, []string{path}}, offline.WriteFile(path, options(), func(w io.Writer) error { return c.Download(cmd.Context(), page, w) })
	})
}
