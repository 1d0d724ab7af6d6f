package reduce

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// BandName names a band by its number, counted from 1, or else by its wavelength.
type BandName struct {
	Number     int
	Nanometres float64
}

func (b BandName) String() string {
	if b.Nanometres != 0 {
		return fmt.Sprintf("%gnm", b.Nanometres)
	}
	return strconv.Itoa(b.Number)
}

// UnmarshalText reads a number such as 12, or a wavelength such as 860nm or 1.65um.
func (b *BandName) UnmarshalText(text []byte) error {
	name := strings.ToLower(strings.TrimSpace(string(text)))
	if number, err := strconv.Atoi(name); err == nil && number > 0 {
		*b = BandName{Number: number}
		return nil
	}
	for unit, nanometres := range map[string]float64{"nm": 1, "um": 1e3, "µm": 1e3, "μm": 1e3} {
		digits, found := strings.CutSuffix(name, unit)
		if v, err := strconv.ParseFloat(strings.TrimSpace(digits), 64); found && err == nil && v > 0 && v*nanometres < 1e9 {
			*b = BandName{Nanometres: v * nanometres}
			return nil
		}
	}
	return fmt.Errorf("%.40q names no band: give its number, from 1, or a wavelength such as 860nm", text)
}

// Index returns the band's place in a detector, from 0. A wavelength takes the nearest band, which must
// lie within a tenth of it. An error reads on from the detector's name.
func (b BandName) Index(d Detector) (int, error) {
	if b.Nanometres == 0 {
		if b.Number < 1 || b.Number > d.Bands {
			return 0, fmt.Errorf("has no band %d: it has bands 1 to %d (for a wavelength, write %dnm)", b.Number, d.Bands, b.Number)
		}
		return b.Number - 1, nil
	}
	if len(d.Wavelengths) == 0 {
		return 0, fmt.Errorf("gives no wavelengths: name the band by number instead of %s", b)
	}
	nearest := 0
	for i, nm := range d.Wavelengths {
		if math.Abs(nm-b.Nanometres) < math.Abs(d.Wavelengths[nearest]-b.Nanometres) {
			nearest = i
		}
	}
	if !(math.Abs(d.Wavelengths[nearest]-b.Nanometres) <= b.Nanometres/10) {
		return 0, fmt.Errorf("has no band near %s: the nearest is at %g nm", b, d.Wavelengths[nearest])
	}
	return nearest, nil
}
