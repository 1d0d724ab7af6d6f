package reduce

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// Kind is a way to reduce bands.
type Kind uint8

// The kinds.
const (
	Canonical Kind = iota // the default, which package canon carries out
	MIPair                // the pair of bands with the most mutual information (Liao 2019, Algorithm 1)
	CRLB                  // the mix with the least Cramér-Rao bound (Xu, Chen and Varshney 2013)
	Mean                  // the mean of the bands
	Contrast              // the band with the largest standard deviation
	Entropy               // the band with the largest entropy
	Factor                // the score of a one-factor model
	PCA                   // the first principal component
	MNF                   // the first noise-adjusted principal component
	SNR                   // the band with the best ratio of signal to noise (Dai and Tian)
	Named                 // the bands that the user names
)

var kindNames = []string{"canonical", "mi-pair", "crlb", "mean", "contrast", "entropy", "factor", "pca", "mnf", "snr", "bands"}

func (k Kind) String() string { return kindNames[k] }

// Help lists what Parse takes.
const Help = "canonical, mi-pair[:PERCENT], crlb[:translation|rotation|rigid|skew|affine][:sensor], mean, contrast, entropy, " +
	"factor, pca, mnf, snr, or bands:FIXED,MOVING by number or wavelength (bands:12,860nm)"

const sensorSuffix = ":sensor"

// Spec names a reduction. The zero value is the canonical one.
type Spec struct {
	Kind Kind
	// Model is the misalignment that CRLB is to measure best.
	Model Model
	// Noise is what CRLB counts as noise.
	Noise NoiseModel
	// Percent is the share of each detector's bands that MIPair keeps, by entropy. Zero means 50.
	Percent float64
	// Bands are the fixed and the moving band of Named.
	Bands [2]BandName
}

// Canonical reports whether s is the default reduction, which a Reducer does not carry out.
func (s Spec) Canonical() bool { return s.Kind == Canonical }

// Separate lists the reductions that treat each detector on its own, with CRLB for a model.
func Separate(m Model) []Spec {
	specs := []Spec{{Kind: CRLB, Model: m}, {Kind: CRLB, Model: m, Noise: Sensor}}
	for kind := Mean; kind <= SNR; kind++ {
		specs = append(specs, Spec{Kind: kind})
	}
	return specs
}

// Parse reads one of the forms that Help lists. "bands:" may be left out.
func Parse(text string) (s Spec, err error) {
	name, detail, detailed := strings.Cut(strings.ToLower(strings.TrimSpace(text)), ":")
	if !detailed && name != "" && name[0] >= '0' && name[0] <= '9' {
		name, detail = Named.String(), name
	}
	kind := slices.Index(kindNames, name)
	if kind < 0 {
		return Spec{}, fmt.Errorf("unknown reduction %.40q: use %s", text, Help)
	}
	switch s.Kind = Kind(kind); {
	case s.Kind == Named:
		fixed, moving, both := strings.Cut(detail, ",")
		if !both {
			return Spec{}, fmt.Errorf("reduction %.40q needs a fixed and a moving band, as in bands:12,860nm", text)
		}
		err = cmp.Or(s.Bands[0].UnmarshalText([]byte(fixed)), s.Bands[1].UnmarshalText([]byte(moving)))
	case !detailed:
	case s.Kind == CRLB:
		model, sensor := strings.CutSuffix(":"+detail, sensorSuffix)
		if sensor {
			s.Noise = Sensor
		}
		if model != "" {
			err = s.Model.UnmarshalText([]byte(model[1:]))
		}
	case s.Kind == MIPair:
		s.Percent, err = strconv.ParseFloat(strings.TrimSuffix(detail, "%"), 64)
		if err != nil || !(s.Percent >= 1 && s.Percent <= 100) {
			err = fmt.Errorf("mi-pair keeps from 1%% to 100%% of the bands, not %.40q", detail)
		}
	default:
		err = fmt.Errorf("reduction %s takes nothing after its name", s.Kind)
	}
	return s, err
}

func (s Spec) String() string {
	switch {
	case s.Kind == Named:
		return fmt.Sprintf("%s:%s,%s", s.Kind, s.Bands[0], s.Bands[1])
	case s.Kind == CRLB && s.Noise == Sensor:
		return Spec{Kind: CRLB, Model: s.Model}.String() + sensorSuffix
	case s.Kind == CRLB && s.Model != Translation:
		return fmt.Sprintf("%s:%s", s.Kind, s.Model)
	case s.Kind == MIPair && s.Percent != 0:
		return fmt.Sprintf("%s:%g%%", s.Kind, s.Percent)
	}
	return s.Kind.String()
}

// MarshalText gives the form that Parse reads.
func (s Spec) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText is Parse.
func (s *Spec) UnmarshalText(text []byte) (err error) {
	*s, err = Parse(string(text))
	return err
}

// Resolve checks named bands against the detectors, and turns their wavelengths into numbers.
func (s Spec) Resolve(fixed, moving Detector) (Spec, error) {
	if s.Kind != Named {
		return s, nil
	}
	for side, d := range [2]Detector{fixed, moving} {
		index, err := s.Bands[side].Index(d)
		if err != nil {
			return s, fmt.Errorf("the %s detector %w", [2]string{"fixed", "moving"}[side], err)
		}
		s.Bands[side] = BandName{Number: index + 1}
	}
	return s, nil
}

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
	nearest := floats.NearestIdx(d.Wavelengths, b.Nanometres)
	if !(math.Abs(d.Wavelengths[nearest]-b.Nanometres) <= b.Nanometres/10) {
		return 0, fmt.Errorf("has no band near %s: the nearest is at %g nm", b, d.Wavelengths[nearest])
	}
	return nearest, nil
}
