package stream

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/kernel/resample"
)

// Product says how the merged cube is made. The zero value keeps every band, VNIR's first, and resamples
// the moving ones by cubic convolution.
type Product struct {
	Resampling resample.Method
	Overlap    Overlap
	Order      Order
	// FixedKeystone corrects the fixed detector's keystone too. Otherwise its values are untouched.
	FixedKeystone bool
	// MatchPSF blurs the sharper detector to the other's footprint, as the calibration has measured them. If
	// that is the fixed one, its bands are resampled.
	MatchPSF bool
	// LevelJoin multiplies VNIR's values, which then become float32. A Join's Ratio removes its jump. Zero
	// means 1.
	LevelJoin float64
}

// maxLevel bounds Product.LevelJoin. It is beyond the ratio of any two units, and far within float32.
const maxLevel = 1e12

// Overlap says what becomes of the wavelengths that both detectors see.
type Overlap uint8

// The choices of Overlap.
const (
	KeepBoth Overlap = iota
	KeepVNIR
	KeepSWIR
	// Average keeps SWIR's bands, each averaged with VNIR's spectrum at its wavelength.
	Average
)

// Order is the order of the cube's bands.
type Order uint8

// The orders.
const (
	NativeOrder Order = iota // VNIR's bands as they come, then SWIR's
	WavelengthOrder
)

var (
	overlapNames = []string{"both", "vnir", "swir", "average"}
	orderNames   = []string{"native", "wavelength"}
)

func (o Overlap) String() string { return choiceName(overlapNames, o) }

// MarshalText gives the choice's name.
func (o Overlap) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// UnmarshalText reads both, vnir, swir or average.
func (o *Overlap) UnmarshalText(text []byte) error { return parseChoice(o, overlapNames, text) }

func (o Order) String() string { return choiceName(orderNames, o) }

// MarshalText gives the order's name.
func (o Order) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// UnmarshalText reads native or wavelength.
func (o *Order) UnmarshalText(text []byte) error { return parseChoice(o, orderNames, text) }

func choiceName[T ~uint8](names []string, choice T) string {
	if int(choice) >= len(names) {
		return "invalid"
	}
	return names[choice]
}

func parseChoice[T ~uint8](choice *T, names []string, text []byte) error {
	i := slices.Index(names, string(text))
	if i < 0 {
		return fmt.Errorf("%.40q is none of %s", text, strings.Join(names, ", "))
	}
	*choice = T(i)
	return nil
}

func (p *Product) check(formats *[2]Format) error {
	if p.Resampling > resample.Lanczos || p.Overlap > Average || p.Order > WavelengthOrder {
		return errors.New("unknown resampling, overlap or band order")
	}
	if p.MatchPSF && p.Resampling == resample.Nearest {
		return errors.New("footprints cannot be matched with nearest resampling, which gives only measured spectra")
	}
	if level := cmp.Or(p.LevelJoin, 1); !(level >= 1/maxLevel && level <= maxLevel) {
		return fmt.Errorf("the factor that levels the join is %g; %g to %g is supported", level, 1/maxLevel, maxLevel)
	}
	for d := range formats {
		if len(formats[d].Wavelengths) == 0 && (p.Overlap != KeepBoth || p.Order != NativeOrder) {
			return fmt.Errorf("%s has no wavelengths, so the overlap must be both and the order native", Detector(d))
		}
	}
	return nil
}
