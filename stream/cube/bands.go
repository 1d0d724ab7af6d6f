package cube

import (
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Fits reports whether a file's list has an item for each band. One of another length gets a warning.
func (c *Info) Fits(key string, items []string) bool {
	if len(items) != 0 && len(items) != c.Bands {
		c.Warnf("%q lists %d values for %d bands, and is ignored", key, len(items), c.Bands)
	}
	return len(items) == c.Bands
}

// BandNumbers reads a file's list of a number for each band. Any other list gives nil and a warning.
func (c *Info) BandNumbers(key string, items []string) []float64 {
	if !c.Fits(key, items) {
		return nil
	}
	values := text.Floats(items)
	if values == nil {
		c.Warnf("%q holds something that is not a number, and is ignored", key)
	}
	return values
}

// SetGoodBands sets Bad from a list in which 0 marks a bad band, as files have it.
func (c *Info) SetGoodBands(good []float64) {
	c.Bad = nil
	for _, v := range good {
		c.Bad = append(c.Bad, v == 0)
	}
}

// GoodBands is the inverse of SetGoodBands.
func (c *Info) GoodBands() []float64 {
	good := make([]float64, len(c.Bad))
	for band, bad := range c.Bad {
		if !bad {
			good[band] = 1
		}
	}
	return good
}

// BandsWhere returns the bands, counted from 0, that meet a condition.
func (c *Info) BandsWhere(chosen func(band int) bool) (bands []int) {
	return lists.Where(c.Bands, chosen)
}

// ListBands writes rising bands, counted from 0, as users count them and as a selector takes them: "1-7,58".
func ListBands(bands []int) string {
	var runs []string
	for len(bands) > 0 {
		run, n := strconv.Itoa(bands[0]+1), 1
		for n < len(bands) && bands[n] == bands[0]+n {
			n++
		}
		if n > 1 {
			run += "-" + strconv.Itoa(bands[0]+n)
		}
		runs, bands = append(runs, run), bands[n:]
	}
	return strings.Join(runs, ",")
}

// Select returns a reader of some of a cube's bands, counted from 0. Closing it closes r.
func Select(r Reader, bands []int) Reader {
	info := *r.Info()
	info.Keys = info.Keys.selected(bands, info.Bands)
	info.Selection = info.Selection.then(bands, info.Bands)
	info.Bands = len(bands)
	info.Wavelengths, info.FWHM = pick(info.Wavelengths, bands), pick(info.FWHM, bands)
	info.Gains, info.Offsets = pick(info.Gains, bands), pick(info.Offsets, bands)
	info.BandNames, info.Detectors = pick(info.BandNames, bands), pick(info.Detectors, bands)
	info.Bad = pick(info.Bad, bands)
	return &selection{Reader: r, info: &info, bands: bands}
}

func pick[T int | float64 | string | bool](list []T, bands []int) []T {
	if len(list) == 0 {
		return nil
	}
	return lists.Map(bands, func(band int) T { return list[band] })
}

type selection struct {
	Reader
	info  *Info
	bands []int
	whole []byte
}

func (s *selection) Info() *Info { return s.info }

// Unmask serves [Unmask].
func (s *selection) Unmask() { Unmask(s.Reader) }

func (s *selection) ReadLine(dst []byte, line int) error {
	if err := s.info.CheckRead(dst, line); err != nil {
		return err
	}
	if s.whole == nil {
		s.whole = make([]byte, s.Reader.Info().LineBytes())
	}
	if err := s.Reader.ReadLine(s.whole, line); err != nil {
		return err
	}
	row := len(dst) / len(s.bands)
	for i, band := range s.bands {
		copy(dst[i*row:], s.whole[band*row:][:row])
	}
	return nil
}
