package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

func newInfo() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "info FILE|PRODUCT",
		Short: "Describe a cube: its size, bands and map position",
		Long: `Describe a file or a product as every other command reads it. ENVI, PDS3, TIFF, PNG, JPEG and
NumPy files are read directly, and other formats through GDAL if it is installed. A product is
the folder, archive or metadata file of EnMAP, PRISMA, Hyperion, Landsat or Sentinel-2, or a
camera's capture folder. A quoted pattern, or a list with commas, names a file for each band.

Wherever a command takes a cube, the name may end in a selector of bands:
FILE#bands=1-70 (counted from 1), FILE#nm=400-1000, or FILE#vnir and FILE#swir
where the file says which detector each band is from. In HDF, netCDF and NumPy
files, FILE#variable=NAME chooses an array, and FILE#interleave=bsq|bil|bip orders its axes.`,
		Example: `  hsregd info scene.hdr
  hsregd info 'scene.tif#nm=400-1000' --json --sums
  hsregd info ENMAP01-____L1B-DT0000326721.ZIP
  hsregd info 'scene_B*.tif'`,
		Args: cobra.ExactArgs(1),
	}
	sums := cmd.Flags().Bool("sums", false, "read the whole cube, and add up each band's stored values")
	return runAndPrint(cmd, printCube, func(args []string) (*cubeReport, error) { return inspect(cmd.Context(), args[0], *sums) })
}

// inspect describes what a name stands for.
func inspect(ctx context.Context, name string, sums bool) (*cubeReport, error) {
	r, err := formats.OpenContext(ctx, name)
	if errors.Is(err, formats.ErrTwoGrids) {
		return inspectDetectors(ctx, name, sums)
	}
	if err != nil {
		return nil, err
	}
	closeAtEnd(r)
	return inspectCube(ctx, r, sums)
}

// inspectCube describes an open cube.
func inspectCube(ctx context.Context, reader cube.Reader, sums bool) (r *cubeReport, err error) {
	c := reader.Info()
	place := c.Keys.Place(0, 1)
	r = &cubeReport{
		Files: c.Files, Format: c.Kind, Storage: c.Storage, Samples: c.Samples, Lines: c.Lines, Bands: c.Bands,
		Type: c.Type.String(), Wavelengths: append([]float64{}, c.Wavelengths...), FWHM: c.FWHM, BandNames: c.BandNames,
		Detectors: c.Detectors, Gains: c.Gains, Offsets: c.Offsets, ReflectanceScale: c.ReflectanceScale,
		Special: c.Special, Description: c.Description, Tags: c.Tags, Warnings: c.Warnings, info: c,
		Time: c.Start, LineRate: c.LineRate, Dark: c.Dark, White: c.White,
		Polynomials: place["rpc info"] != "", ControlPoints: len(strings.Split(place["geo points"], ",")) / 4,
		Camera: c.Keys["camera exif"]+c.Keys["camera xmp"] != "",
	}
	for band, bad := range c.Bad {
		if bad {
			r.BadBands = append(r.BadBands, band+1)
		}
	}
	if c.HasNoData {
		r.NoData = new(storedValue(c.NoData))
	}
	if m := c.Map; m != nil {
		r.Map = &mapReport{System: m.System.String(), EPSG: m.System.EPSG, Transform: m.Transform}
	}
	if sums {
		r.Sums, err = bandSums(ctx, reader)
	}
	return r, err
}

// storedValue is a number that may be infinite or NaN, which JSON can only hold as a string.
type storedValue float64

func (v storedValue) MarshalJSON() ([]byte, error) {
	digits := strconv.FormatFloat(float64(v), 'g', -1, 64)
	if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
		return []byte(`"` + digits + `"`), nil
	}
	if !strings.ContainsAny(digits, ".e") {
		digits += ".0"
	}
	return []byte(digits), nil
}

type cubeReport struct {
	Files            []string     `json:"files"`
	Format           string       `json:"format"`
	Storage          string       `json:"storage"`
	Samples          int          `json:"samples"`
	Lines            int          `json:"lines"`
	Bands            int          `json:"bands"`
	Type             string       `json:"type"`
	Wavelengths      []float64    `json:"wavelengths_nm"`
	FWHM             []float64    `json:"fwhm_nm,omitempty"`
	BandNames        []string     `json:"band_names,omitempty"`
	Detectors        []string     `json:"detectors,omitempty"`
	BadBands         []int        `json:"bad_bands,omitempty"`
	Gains            []float64    `json:"gains,omitempty"`
	Offsets          []float64    `json:"offsets,omitempty"`
	ReflectanceScale float64      `json:"reflectance_scale,omitempty"`
	NoData           *storedValue `json:"no_data,omitempty"`
	Special          []float64    `json:"special_values,omitempty"`
	Map              *mapReport   `json:"map,omitempty"`
	// Polynomials says that it has rational polynomials, ControlPoints counts those, and Camera says that it has EXIF or XMP.
	Polynomials   bool              `json:"rpc,omitempty"`
	ControlPoints int               `json:"control_points,omitempty"`
	Camera        bool              `json:"camera_tags,omitempty"`
	Description   string            `json:"description,omitempty"`
	Tags          map[string]string `json:"tags,omitempty"`
	Time          time.Time         `json:"time,omitzero"`
	LineRate      float64           `json:"line_rate,omitempty"`
	Dark          string            `json:"dark,omitempty"`
	White         string            `json:"white,omitempty"`
	Warnings      []string          `json:"warnings,omitempty"`
	Sums          []storedValue     `json:"sums,omitempty"`
	// VNIR and SWIR describe the detectors of a product in which they differ in size.
	VNIR *cubeReport `json:"vnir,omitempty"`
	SWIR *cubeReport `json:"swir,omitempty"`

	info *cube.Info
}

type mapReport struct {
	System    string     `json:"system"`
	EPSG      int        `json:"epsg,omitempty"`
	Transform [6]float64 `json:"transform"`
}

func printCube(w io.Writer, r *cubeReport) {
	if r.VNIR != nil {
		printCube(w, r.VNIR)
		fmt.Fprintln(w)
		printCube(w, r.SWIR)
		return
	}
	row := func(present bool, name, format string, args ...any) {
		if present {
			_, _ = fmt.Fprintf(w, "%-13s%s\n", name, words.Printable(fmt.Sprintf(format, args...)))
		}
	}
	row(true, "files", "%s", listFiles(r.Files))
	row(true, "format", "%s (%s)", r.Format, r.Storage)
	row(true, "size", "%d samples x %d lines x %d bands of %s", r.Samples, r.Lines, r.Bands, r.Type)
	if len(r.Wavelengths) > 0 {
		order := ""
		if !slices.IsSorted(r.Wavelengths) {
			order = ", not in rising order"
		}
		row(true, "wavelengths", "%.6g to %.6g nm%s", slices.Min(r.Wavelengths), slices.Max(r.Wavelengths), order)
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(r.Detectors))) {
		row(true, "detector", "%s: bands %s", name, cube.ListBands(r.info.BandsWhere(func(b int) bool { return r.Detectors[b] == name })))
	}
	if r.BadBands != nil {
		row(true, "bad bands", "%s", cube.ListBands(r.info.BandsWhere(func(b int) bool { return r.info.Bad[b] })))
	}
	if r.NoData != nil {
		row(true, "no-data", "%.10g", *r.NoData)
	}
	row(r.Special != nil, "special", "%g", r.Special)
	row(r.ReflectanceScale != 0, "reflectance", "1 is stored as %g", r.ReflectanceScale)
	if m := r.Map; m != nil {
		t := m.Transform
		row(true, "map", "%s, corner at (%.10g, %.10g), pixels of %.6g x %.6g", m.System, t[0], t[3], math.Hypot(t[1], t[4]), math.Hypot(t[2], t[5]))
	}
	row(r.Polynomials, "place", "rational polynomials (RPC)")
	row(r.ControlPoints > 0, "place", "%d control points", r.ControlPoints)
	row(r.Camera, "camera", "EXIF or XMP")
	row(!r.Time.IsZero(), "time", "%s", r.Time.Format(time.RFC3339))
	row(r.LineRate != 0, "line rate", "%.5g a second", r.LineRate)
	row(r.Dark != "", "dark", "%s", r.Dark)
	row(r.White != "", "white", "%s", r.White)
	row(r.Description != "", "description", "%.300s", r.Description)
	for _, warning := range r.Warnings {
		row(true, "warning", "%s", warning)
	}
	for band, sum := range r.Sums {
		row(true, fmt.Sprint("sum ", band+1), "%.15g", sum)
	}
}

// listFiles shortens the list of a product with a file for each band.
func listFiles(files []string) string {
	const most = 4
	if len(files) <= most {
		return strings.Join(files, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(files[:most-1], ", "), len(files)-most+1)
}

// bandSums adds up each band's stored values, no-data, special and masked values included.
func bandSums(ctx context.Context, r cube.Reader) ([]storedValue, error) {
	cube.Unmask(r)
	info := r.Info()
	sums, pixels := make([]storedValue, info.Bands), make([]byte, info.LineBytes())
	progress := lineProgress("reading", info.Lines)
	for line := range info.Lines {
		if err := errors.Join(ctx.Err(), r.ReadLine(pixels, line)); err != nil {
			return nil, err
		}
		for band := range sums {
			sum := 0.0
			for i := band * info.Samples; i < (band+1)*info.Samples; i++ {
				sum += info.Type.Value(pixels, i)
			}
			sums[band] += storedValue(sum)
		}
		progress(line + 1)
	}
	return sums, nil
}
