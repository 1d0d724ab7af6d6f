package product

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// maxMetadata is the size of the largest metadata file, in bytes.
const maxMetadata = text.MaxXML

// siliconLimit is the wavelength, in nanometres, beyond which a band is no VNIR detector's.
const siliconLimit = 1100

func readMetadata(path string) ([]byte, error) {
	if raw.Size(path) > maxMetadata {
		return nil, fmt.Errorf("the metadata is larger than %d bytes", maxMetadata)
	}
	return raw.Head(path, maxMetadata)
}

// acquisition is what a product says of itself as a whole. What it does not say is empty.
type acquisition struct {
	// kind names the product, sensor the instrument, and metadata the file that describes it.
	kind, sensor, metadata string
	start                  time.Time
	// lineRate is in lines a second.
	lineRate float64
	// sunElevation and sunAzimuth are in degrees.
	sunElevation, sunAzimuth string
}

func (a *acquisition) describe(info *cube.Info) {
	info.Kind, info.Storage = a.kind, info.Kind+": "+info.Storage
	info.Start, info.LineRate = a.start, a.lineRate
	info.Keys.Set("sensor type", a.sensor)
	info.Keys.Set("sun elevation", a.sunElevation)
	info.Keys.Set("sun azimuth", a.sunAzimuth)
	if !a.start.IsZero() {
		info.Keys.Set("acquisition time", a.start.Format(time.RFC3339Nano))
	}
	if a.metadata != "" && !slices.Contains(info.Files, a.metadata) {
		info.Files = slices.Insert(info.Files, 0, a.metadata)
	}
}

// parseTime reads a time in UTC, in one of the forms that products have. It returns the zero time for any other.
func parseTime(word string) time.Time {
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02 15:04:05", "2006 002 15:04:05", "2006-01-02"} {
		t, err := time.Parse(layout, strings.TrimSpace(word))
		if err == nil && t.Year() > 1900 && t.Year() < 2200 {
			return t.UTC()
		}
	}
	return time.Time{}
}

// rateOf returns the lines a second of a number of line periods between two times, or zero.
func rateOf(periods int, from, to time.Time) float64 {
	if from.IsZero() || !to.After(from) {
		return 0
	}
	return float64(periods) / to.Sub(from).Seconds()
}

// band is one band of a product, with its wavelength and width in nanometres.
type band struct {
	// name and file are those of a band that has a file of its own.
	name, file                     string
	wavelength, fwhm, gain, offset float64
	bad                            bool
}

// setBands describes a cube's bands, of which there are as many.
func setBands(info *cube.Info, bands []band) {
	info.Wavelengths = lists.Map(bands, func(b band) float64 { return b.wavelength })
	info.FWHM = lists.Map(bands, func(b band) float64 { return b.fwhm })
	info.Gains = lists.Map(bands, func(b band) float64 { return b.gain })
	info.Offsets = lists.Map(bands, func(b band) float64 { return b.offset })
	info.Bad = lists.Map(bands, func(b band) bool { return b.bad })
	info.BandNames = nil
	if slices.ContainsFunc(bands, func(b band) bool { return b.fwhm == 0 && b.wavelength != 0 }) {
		info.FWHM = nil
	}
}

// stack opens the files of some bands as one cube.
func (o *Opener) stack(folder string, bands []band) (cube.Reader, error) {
	if len(bands) == 0 {
		return nil, errors.New("the metadata lists no bands of VNIR, or none of SWIR")
	}
	var parts []cube.Reader
	for _, b := range bands {
		r, err := o.part(folder, b.file, raw.Stem(b.file)+".tif")
		if err == nil && r.Info().Bands != 1 {
			err = errors.Join(fmt.Errorf("%s has %d bands, and should have one", b.file, r.Info().Bands), r.Close())
		}
		if err != nil {
			return nil, errors.Join(fmt.Errorf("band %s: %w", b.name, err), compose.CloseAll(parts...))
		}
		parts = append(parts, r)
	}
	r, err := compose.Stack(parts...)
	if err != nil {
		return nil, err
	}
	setBands(r.Info(), bands)
	r.Info().BandNames = lists.Map(bands, func(b band) string { return b.name })
	return r, nil
}

// stackBoth opens each detector's bands, whose files lie by the metadata and are filled with 0.
func (o *Opener) stackBoth(bands [2][]band, a *acquisition) (Cubes, error) {
	return both(func(d stream.Detector) (cube.Reader, error) {
		r, err := o.stack(filepath.Dir(a.metadata), bands[d])
		if err != nil {
			return nil, err
		}
		sidecar.AddFill(r.Info(), 0)
		a.describe(r.Info())
		return r, nil
	})
}
