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

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// Files names one detector's references, as [formats.Open] takes them. Any may be left out. Each is a cube
// with the detector's samples and bands, and any number of lines, taken with the scene's exposure.
type Files struct {
	// Dark was taken with the shutter closed. White shows a target of reflectance 1, and Flat any even
	// light; at most one of those two is given.
	Dark, White, Flat string
	// Faulty is not zero at the elements that are known to be bad. It may also be one band with a line for
	// each of the detector's bands.
	Faulty string
	// Saturation is the least count that is saturated, or zero to find it.
	Saturation float64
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
	r := &reader{scene: scene}
	dark := r.frame("dark", f.Dark)
	white := cmp.Or(r.frame("white", f.White), r.frame("flat", f.Flat))
	given := r.frame(faultyRole, f.Faulty)
	if r.err != nil {
		return nil, Summary{}, r.err
	}
	refs := &stream.References{Flat: f.Flat != "", Saturation: f.Saturation}
	if dark != nil {
		refs.Dark = dark.mean
	}
	if white != nil {
		refs.White = white.mean
		if f.Saturation == 0 {
			refs.FullScale = fullScale(white, refs.Flat)
		}
	}
	summary := findFaults(refs, scene.Samples, scene.Bands, dark, white, given)
	summary.Saturation, summary.Read = cmp.Or(f.Saturation, refs.FullScale), r.files
	if faulty := summary.Dead + summary.Hot + summary.Saturated; faulty > len(refs.Faulty)/2 {
		return nil, summary, fmt.Errorf("the references leave %d of %d elements dead, %d hot and %d saturated: are dark and white swapped, or is white overexposed?",
			summary.Dead, len(refs.Faulty), summary.Hot, summary.Saturated)
	}
	return refs, summary, nil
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
	scene *cube.Info
	files []string
	err   error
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
	if info.Bands == scene.Selection.Of {
		c = cube.Select(c, scene.Selection.Bands)
		info = c.Info()
	}
	switch {
	case role == faultyRole && info.Samples == scene.Samples && info.Bands == 1 && info.Lines == scene.Bands:
		return readPlane(c)
	case info.Samples != scene.Samples || info.Bands != scene.Bands:
		return nil, fmt.Errorf("it has %d samples of %d bands, but its detector has %d of %d", info.Samples, info.Bands, scene.Samples, scene.Bands)
	}
	if err := sameBands(info, scene); err != nil {
		return nil, err
	}
	return readFrame(c)
}

// sameBands refuses a reference whose wavelengths show that it is another detector's.
func sameBands(reference, scene *cube.Info) error {
	const tolerance = 0.02 // of a wavelength: far more than a new spectral calibration moves it
	for band := range min(len(reference.Wavelengths), len(scene.Wavelengths)) {
		if has, want := reference.Wavelengths[band], scene.Wavelengths[band]; math.Abs(has-want) > tolerance*want {
			return fmt.Errorf("its band %d is at %.6g nm, but its detector's is at %.6g nm", band+1, has, want)
		}
	}
	return nil
}
