// Package reference turns a detector's dark and white references into the [stream.References] that correct
// its raw counts, and finds its dead, hot and saturated elements from them.
//
// It is for users: a program that feeds raw counts to a pipeline starts with [Files.Read].
package reference

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// Files names one detector's references, as [formats.Open] takes them. Any may be left out. Each is a cube
// with the detector's samples and bands, or a whole multiple of either if the scene was binned, and any number of lines.
type Files struct {
	// Dark was taken with the shutter closed. White shows a panel, and Flat any even
	// light; at most one of those two is given.
	Dark, White, Flat string
	// Faulty is not zero at the elements that are known to be bad. It may also be one band with a line for
	// each of the detector's bands.
	Faulty string
	// Saturation is the least count that is saturated, or zero to find it.
	Saturation float64
	// Panel is a table of the white panel's reflectance, with a wavelength and a reflectance on each line. Without it the
	// reflectance is taken to be 1.
	Panel string
}

// Summary says what the references showed.
type Summary struct {
	// Given counts the elements that Files.Faulty names. The others count those found besides: without
	// response to light, with a high or unsteady dark count, and saturated in the white reference.
	Given     int `json:"given_elements"`
	Dead      int `json:"dead_elements"`
	Hot       int `json:"hot_elements"`
	Saturated int `json:"saturated_elements"`
	// Saturation is the count that is taken for saturated, or zero for the type's maximum.
	Saturation float64 `json:"saturation"`
	// Exposure is the scene's over the white reference's, which has been allowed for. It is zero if they are alike.
	Exposure float64 `json:"exposure_ratio,omitempty"`
	// Warnings tell the user what was doubtful, and what was made of it.
	Warnings []string `json:"warnings,omitempty"`
	// Read lists the files that were read.
	Read []string `json:"-"`
}

// Read reads the references of the detector that gives a scene. Of references that hold all the bands of the
// scene's file, it takes those that the scene has. It returns nil if there is nothing to correct.
func (f Files) Read(scene *cube.Info) (*stream.References, Summary, error) {
	if f == (Files{}) {
		return nil, Summary{}, nil
	}
	if f.White != "" && f.Flat != "" {
		return nil, Summary{}, errors.New("give a detector a white or a flat reference, not both")
	}
	if f.Panel != "" && f.White == "" {
		return nil, Summary{}, errors.New("a panel's reflectance needs a white reference")
	}
	r := &reader{scene: scene}
	dark := r.frame("dark", f.Dark)
	white := cmp.Or(r.frame("white", f.White), r.frame("flat", f.Flat))
	given := r.frame(faultyRole, f.Faulty)
	whiteDark := dark
	if white != nil && dark != nil {
		whiteDark = cmp.Or(r.frame("white reference's dark", white.info.Dark), dark)
	}
	panel := r.panel(f.Panel)
	if r.err != nil {
		return nil, Summary{}, r.err
	}
	refs := &stream.References{Flat: f.Flat != "", Saturation: f.Saturation}
	var response []float32
	if dark != nil {
		refs.Dark = dark.mean
		if ratio := unlike(exposureRatios(scene, dark.info)); ratio != 0 {
			r.warnf("the scene has %.4g times the exposure of its dark reference, which cannot be allowed for: some dark current is left in, or too much is taken off", ratio)
		}
	}
	if white != nil {
		response = white.less(whiteDark)
		if f.Saturation == 0 {
			refs.FullScale = fullScale(white, refs.Flat)
		}
	}
	summary := findFaults(refs, scene.Samples, scene.Bands, dark, white, given, response)
	if white != nil {
		exposure := exposureRatios(scene, white.info)
		summary.Exposure = unlike(exposure)
		refs.White = idealWhite(white, whiteDark, dark, exposure, panel)
		r.leaveOutUnlit(refs, response)
	}
	summary.Saturation, summary.Read, summary.Warnings = cmp.Or(f.Saturation, refs.FullScale), r.files, r.warnings
	if faulty := summary.Dead + summary.Hot + summary.Saturated; faulty > len(refs.Faulty)/2 {
		return nil, summary, fmt.Errorf("the references leave %d of %d elements dead, %d hot and %d saturated: are dark and white swapped, or is white overexposed?",
			summary.Dead, len(refs.Faulty), summary.Hot, summary.Saturated)
	}
	return refs, summary, nil
}

// idealWhite returns the counts that a panel of reflectance 1 would have given with the scene's exposure:
//
//	dark + (white - white's dark) * the scene's exposure / white's exposure / the panel's reflectance
//
// exposure and panel have an entry for each band. The dark frames may be nil.
func idealWhite(white, whiteDark, dark *frame, exposure, panel []float64) []float32 {
	ideal, samples := slices.Clone(white.mean), len(white.mean)/len(exposure)
	for i, response := range white.less(whiteDark) {
		factor := float32(exposure[i/samples] / panel[i/samples])
		if factor == 1 && whiteDark == dark {
			continue // as it is, without rounding
		}
		ideal[i] = response * factor
		if dark != nil {
			ideal[i] += dark.mean[i]
		}
	}
	return ideal
}

// fullScale guesses the greatest count of a converter that has fewer bits than its values are stored with:
// that of the fewest bits that hold the white reference. A flat field may be dim, so it must reach that count.
// fullScale returns zero if there is no such count.
func fullScale(white *frame, flat bool) float64 {
	most := float64(slices.Max(white.most))
	for _, bits := range [...]int{10, 12, 14} {
		full := math.Ldexp(1, bits) - 1
		if white.whole && (most == full || !flat && most > full/4 && most < full) {
			return full
		}
	}
	return 0
}

const faultyRole = "faulty elements'"

// reader opens one reference after another, and keeps the first error.
type reader struct {
	scene           *cube.Info
	files, warnings []string
	err             error
}

func (r *reader) warnf(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.warnings, warning) {
		r.warnings = append(r.warnings, warning)
	}
}

// panel returns the white panel's reflectance in each band.
func (r *reader) panel(name string) []float64 {
	if name == "" || r.err != nil {
		return slices.Repeat([]float64{1}, r.scene.Bands)
	}
	r.files = append(r.files, name)
	reflectances, err := readPanel(name, r.scene.Wavelengths)
	if err != nil {
		r.err = fmt.Errorf("the panel's reflectance %s: %w", name, err)
	}
	return reflectances
}

// leaveOutUnlit marks as faulty the samples that saw something else than the white panel. A flat field's light is
// even, so a step in it is the detector's own.
func (r *reader) leaveOutUnlit(refs *stream.References, response []float32) {
	samples := r.scene.Samples
	from, to := litSamples(response, samples)
	if to-from == samples || refs.Flat {
		return
	}
	r.warnf("the white panel fills only samples %d to %d of %d, so the others are left out; take a reference that fills the slit", from+1, to, samples)
	for i := range refs.Faulty {
		refs.Faulty[i] = refs.Faulty[i] || i%samples < from || i%samples >= to
	}
}

func (r *reader) frame(role, name string) *frame {
	if name == "" || r.err != nil {
		return nil
	}
	f, err := r.open(role, name)
	if err != nil {
		r.err = fmt.Errorf("the %s reference %s: %w", role, name, err)
	}
	return f
}

func (r *reader) open(role, name string) (f *frame, err error) {
	c, err := formats.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.Close()) }()
	scene, info := r.scene, c.Info()
	r.files = append(r.files, info.Files...)
	if of := scene.Selection.Of; of > 0 && info.Bands%of == 0 {
		c = cube.Select(c, unbinned(scene.Selection.Bands, info.Bands/of))
		info = c.Info()
	}
	switch {
	case role == faultyRole && info.Samples == scene.Samples && info.Bands == 1 && info.Lines == scene.Bands:
		return readPlane(c)
	// Only wavelengths can show that more bands are not those of another detector.
	case info.Samples%scene.Samples != 0 || info.Bands%scene.Bands != 0 || info.Bands != scene.Bands && (info.Wavelengths == nil || scene.Wavelengths == nil):
		return nil, fmt.Errorf("it has %d samples of %d bands, but its detector has %d of %d", info.Samples, info.Bands, scene.Samples, scene.Bands)
	}
	if err := sameBands(info, scene); err != nil {
		return nil, err
	}
	f, err = readFrame(c)
	if binned := info.Samples * info.Bands / (scene.Samples * scene.Bands); err == nil && binned > 1 {
		f.bin(scene)
		if role != faultyRole {
			r.warnf("each element of the scene is taken as the mean of %d in its references; if the camera adds them up, take references with the scene's binning", binned)
		}
	}
	return f, err
}

// unbinned returns the bands that were gathered, so many at a time, into some others.
func unbinned(bands []int, each int) []int {
	return lists.Make(len(bands)*each, func(i int) int { return bands[i/each]*each + i%each })
}

// sameBands refuses a reference whose wavelengths show that it is another detector's.
func sameBands(reference, scene *cube.Info) error {
	const tolerance = 0.02 // of a wavelength: far more than a new spectral calibration moves it
	each := reference.Bands / scene.Bands
	for band := range min(len(reference.Wavelengths), len(scene.Wavelengths)) {
		gathered := reference.Wavelengths[band*each:][:each]
		if has, want := (gathered[0]+gathered[each-1])/2, scene.Wavelengths[band]; math.Abs(has-want) > tolerance*want {
			return fmt.Errorf("its band %d is at %.6g nm, but its detector's is at %.6g nm", band+1, has, want)
		}
	}
	return nil
}
