package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/ccsds"
)

// TimeCode is [ccsds.TimeCode] as the file has it.
type TimeCode struct {
	Offset         int   `toml:"offset"`
	Coarse         int   `toml:"coarse"`
	Fine           int   `toml:"fine"`
	Day            int   `toml:"day"`
	Submillisecond int   `toml:"submillisecond"`
	Epoch          Epoch `toml:"epoch"`
}

// Epoch is a moment that is written as a day, or as in RFC 3339. It is UTC unless it says otherwise.
type Epoch struct{ at time.Time }

// UnmarshalText reads a day, or a day and a time.
func (e *Epoch) UnmarshalText(text []byte) (err error) {
	for _, form := range []string{time.DateOnly, time.RFC3339, "2006-01-02T15:04:05"} {
		if e.at, err = time.Parse(form, string(text)); err == nil {
			return nil
		}
	}
	return fmt.Errorf(`%q is no epoch: write "1958-01-01" or "2000-01-01T12:00:00Z"`, text)
}

func (t *TimeCode) layout() ccsds.TimeCode {
	standard := time.Date(1958, 1, 1, 0, 0, 0, 0, time.UTC)
	return ccsds.TimeCode{Offset: t.Offset, Coarse: t.Coarse, Fine: t.Fine, Day: t.Day, Submillisecond: t.Submillisecond, Epoch: cmp.Or(t.Epoch.at, standard)}
}

// PacketDetector is [ccsds.Detector] as the file has it, with what packets do not say about its bands.
type PacketDetector struct {
	// APID is nil if it was left out, since 0 is one like any other.
	APID         *int    `toml:"apid"`
	Samples      int     `toml:"samples"`
	Bands        int     `toml:"bands"`
	Bits         int     `toml:"bits"`
	LittleEndian bool    `toml:"little_endian"`
	Interleave   string  `toml:"interleave"`
	LineRate     float64 `toml:"line_rate"`
	// Wavelengths and FWHM have a value for each band, or those of the first and the last.
	Wavelengths []float64 `toml:"wavelengths"`
	FWHM        []float64 `toml:"fwhm"`
	// BadBands counts from 1.
	BadBands []int `toml:"bad_bands"`
}

func (d *PacketDetector) check(name stream.Detector) error {
	if d.APID == nil || d.Samples == 0 || d.Bands == 0 {
		return fmt.Errorf("[ccsds.%s] needs apid, samples and bands", name)
	}
	key := func(key string) string { return name.String() + "." + key }
	err := errors.Join(
		within(key("samples"), d.Samples, 1, stream.MaxSamples), within(key("bands"), d.Bands, 1, stream.MaxBands),
		within(key("line_rate"), d.LineRate, 0, 1e6), among(key("interleave"), cmp.Or(d.Interleave, "bil"), "bil", "bip"),
	)
	for _, band := range d.BadBands {
		err = cmp.Or(err, within("one of "+key("bad_bands"), band, 1, d.Bands))
	}
	for i, list := range [][]float64{d.Wavelengths, d.FWHM} {
		what := key([]string{"wavelengths", "fwhm"}[i])
		if n := len(list); n != 0 && n != 2 && n != d.Bands {
			err = errors.Join(err, fmt.Errorf("%s has %d values; give all %d, or the first and the last", what, n, d.Bands))
		}
		for _, nm := range list {
			err = cmp.Or(err, within("one of "+what, nm, 0.001, 1e6))
		}
	}
	return err
}

func (d *PacketDetector) layout() ccsds.Detector {
	return ccsds.Detector{
		APID: *d.APID, Samples: d.Samples, Bands: d.Bands, Bits: cmp.Or(d.Bits, 16),
		LittleEndian: d.LittleEndian, BIP: d.Interleave == "bip", LineRate: d.LineRate,
	}
}

func (d *PacketDetector) format() stream.Format {
	layout := d.layout()
	f := layout.Format()
	f.Wavelengths, f.FWHM = spread(d.Wavelengths, d.Bands), spread(d.FWHM, d.Bands)
	if len(d.BadBands) > 0 {
		f.Bad = lists.Make(d.Bands, func(band int) bool { return slices.Contains(d.BadBands, band+1) })
	}
	return f
}

// spread makes of two values one for each band, evenly spaced and rounded to a thousandth.
func spread(values []float64, bands int) []float64 {
	switch len(values) {
	case 0:
		return nil
	case bands:
		return values
	}
	return lists.Make(bands, func(i int) float64 {
		return math.Round(1000*(values[0]+(values[1]-values[0])*float64(i)/float64(max(bands-1, 1)))) / 1000
	})
}
