// Package cubeinfo holds what the commands and the daemon share about a merged cube's values: what is to be said of its
// spectra, and raw counts as their references make them.
package cubeinfo

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// What is worth a warning.
const (
	// A relative blur of notableBlur pixels harms spectra as a shift of about 0.15 pixels does. It must stand
	// three standard errors clear of that.
	notableBlur = 0.35
	// notableOffset is the distance, in their own pixels, between bands of one detector.
	notableOffset = 0.6
	// unsureOffset is the standard error, in pixels, of a band's offset that could not be measured.
	unsureOffset = 0.25
	// lostOffset is that of a band that has never been found.
	lostOffset = 2
	// notableJump is the share by which overlapping detectors may differ. Across a gap the spectrum may go on as
	// steeply as beside it. One wider than narrowGap nanometres may hide the flank of an absorption band, as
	// that of water near 940 nm, where the logarithm of radiance changes by bandSlope for each nanometre.
	notableJump = 0.05
	narrowGap   = 30
	bandSlope   = 0.05
	// Beside that water band the air is clear, and spectra are tame. From 865 to 1030 nm the reflectance of soil and dry
	// plants rises by up to a quarter, and the radiance of water, under a dimmer sun and sky, falls to a third.
	mostWindowRatio, leastWindowRatio = 1.25, 1.0 / 3
)

// Spectra says how well the bands of a merged spectrum belong together.
type Spectra struct {
	// Blur is nil unless it has been measured, and Join unless the detectors' wavelengths meet.
	Blur *Blur        `json:"relative_blur,omitempty"`
	Join *stream.Join `json:"join,omitempty"`
	// FixedOffsets and MovingOffsets are how far apart each detector's bands lie, in its own pixels.
	FixedOffsets  float64 `json:"fixed_band_offsets"`
	MovingOffsets float64 `json:"moving_band_offsets"`
}

// Blur is the Gaussian, in fixed pixels, that makes the moving detector's footprint like the fixed one's. It
// is negative where the fixed one is the sharper.
type Blur struct {
	Across float64 `json:"across_px"`
	Along  float64 `json:"along_px"`
}

// Assess sums up a pass, and returns what the user should be warned of.
func Assess(c *stream.Config, calibration *calib.Calibration, join stream.Join) (s Spectra, warnings []string) {
	if calibration.Blur.Tiles > 0 {
		pixels := calibration.Blur.Pixels()
		s.Blur = &Blur{Across: pixels[0], Along: pixels[1]}
	}
	if join.Pixels > 0 {
		s.Join = &join
	}
	s.FixedOffsets = apart(calibration.FixedKeystone, &c.Formats[c.Fixed])
	s.MovingOffsets = apart(calibration.MovingKeystone, &c.Formats[c.Fixed.Other()])
	warnings = []string{
		blurWarning(c, &calibration.Blur), joinWarning(c, s.Join),
		offsetWarning(c, "fixed", c.Fixed, s.FixedOffsets, calibration.FixedKeystone),
		offsetWarning(c, "moving", c.Fixed.Other(), s.MovingOffsets, calibration.MovingKeystone),
	}
	return s, slices.DeleteFunc(warnings, func(w string) bool { return w == "" })
}

func blurWarning(c *stream.Config, b *calib.Blur) string {
	if b.Tiles == 0 && c.Product.MatchPSF {
		return "the footprints were not matched: their difference could not be measured, and no calibration gave it"
	}
	left, matched := c.Mismatch(b)
	if c.Product.MatchPSF {
		left = matched
	}
	notable := func(axis int) bool {
		return left[axis]*left[axis]-3*float64(b.Sigma[axis]) > notableBlur*notableBlur
	}
	if !notable(0) && !notable(1) {
		return ""
	}
	found := fmt.Sprintf("differ by a blur of %.2f px across track and %.2f px along it", math.Abs(left[0]), math.Abs(left[1]))
	if c.Product.MatchPSF {
		return "the detectors' footprints still " + found + ", which is more than can be matched"
	}
	return "the detectors' footprints " + found + ", which mixes spectra at edges; --match-psf blurs the sharper to match"
}

func joinWarning(c *stream.Config, j *stream.Join) string {
	if j == nil {
		return ""
	}
	allowed := math.Log1p(notableJump) + j.Interpolation
	if gap := j.To - j.From; !j.Overlap && gap > narrowGap {
		allowed += max(j.Slope, bandSlope) * gap
	} else if !j.Overlap {
		allowed += j.Slope * gap
	}
	// A jump that the water band could hide still shows beside it.
	rises := j.Windows > mostWindowRatio && j.Ratio > 1+notableJump
	falls := j.Windows > 0 && j.Windows < leastWindowRatio && j.Ratio < 1-notableJump
	if math.Abs(math.Log(j.Ratio)) <= allowed && !rises && !falls {
		return ""
	}
	return fmt.Sprintf("the spectrum jumps at the join: from %.0f to %.0f nm SWIR is %.4g times VNIR; --level-join %.4g levels it",
		j.From, j.To, j.Ratio, j.Ratio*cmp.Or(c.Product.LevelJoin, 1))
}

// apart returns how far apart the good bands lie at worst, along track or at either end of the slit. Of many
// bands it leaves out the outer twentieths, which may be bands of noise.
func apart(keystone []calib.Keystone, f *stream.Format) (distance float64) {
	var terms [3][]float32
	for band, k := range keystone {
		if len(f.Bad) == 0 || !f.Bad[band] {
			for i, offset := range [...]float32{k.DX - k.Slope, k.DX + k.Slope, k.DY} {
				terms[i] = append(terms[i], offset)
			}
		}
	}
	for _, offsets := range terms {
		if n := len(offsets); n > 0 {
			slices.Sort(offsets)
			distance = max(distance, float64(offsets[n-1-n/20]-offsets[n/20]))
		}
	}
	return distance
}

func offsetWarning(c *stream.Config, role string, d stream.Detector, distance float64, keystone []calib.Keystone) string {
	if distance < notableOffset {
		return lostWarning(role, keystone)
	}
	found := fmt.Sprintf("the %s detector's bands lie up to %.1f px apart", role, distance)
	switch {
	case c.Product.Resampling == resample.Nearest:
		return found + ", and remain so with nearest resampling; another --resampling corrects them, with --fixed-keystone for the fixed detector"
	case d == c.Fixed && !c.Product.FixedKeystone:
		return found + ", and remain so; --fixed-keystone corrects them"
	}
	left := lists.Where(len(keystone), func(band int) bool {
		k, bad := keystone[band], len(c.Formats[d].Bad) > 0 && c.Formats[d].Bad[band]
		return !bad && (k.Sigma > unsureOffset || math.Abs(float64(k.DY)) > stream.MaxKeystone)
	})
	if left == nil {
		return ""
	}
	return fmt.Sprintf("%s, and bands %s may remain off: no one shift was found that places them; register can take each as a moving cube of its own",
		found, cube.ListBands(left))
}

// lostWarning names the bands that show ground, and were found nowhere near their detector's others.
func lostWarning(role string, keystone []calib.Keystone) string {
	lost := lists.Where(len(keystone), func(band int) bool { return keystone[band].Sigma >= lostOffset })
	if lost == nil {
		return ""
	}
	return fmt.Sprintf("bands %s of the %s detector could not be found beside its others, and may lie far off; register can take each as a moving cube of its own",
		cube.ListBands(lost), role)
}

// MatchFootprints blurs each of some warps to the footprint of the softest. The first is the fixed cube's, and blurs has
// the mismatch of each of the others with it.
func MatchFootprints(warps []*stream.Warp, blurs ...[2]float64) {
	for axis := range 2 {
		sharper := []float64{0} // by how much each footprint's variance is less than the fixed one's
		for _, blur := range blurs {
			sharper = append(sharper, blur[axis]*math.Abs(blur[axis]))
		}
		for i, variance := range sharper {
			warps[i].Blur[axis] = min(math.Sqrt(variance-slices.Min(sharper)), stream.MaxBlur)
		}
	}
}

// Rows returns the findings for a person, each as a name and a text.
func (s *Spectra) Rows() (rows [][2]string) {
	if b := s.Blur; b != nil {
		rows = append(rows, [2]string{"blur", fmt.Sprintf("%+.2f px across track, %+.2f px along it; positive where the fixed detector is the softer", b.Across, b.Along)})
	}
	if j := s.Join; j != nil {
		rows = append(rows, [2]string{"join", fmt.Sprintf("SWIR is %.4g times VNIR from %.0f to %.0f nm", j.Ratio, j.From, j.To)})
	}
	if max(s.FixedOffsets, s.MovingOffsets) >= notableOffset {
		rows = append(rows, [2]string{"band offsets", fmt.Sprintf("up to %.1f px in the fixed detector, %.1f px in the moving one", s.FixedOffsets, s.MovingOffsets)})
	}
	return rows
}
