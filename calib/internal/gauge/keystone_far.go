package gauge

import (
	"image"
	"slices"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/scene"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/keystone"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Bands that lie a pixel or more apart, as behind a lens each, cannot be mixed into channels or gauged.
// They are first located roughly and moved together; the gauge then measures what is left.
const (
	// FarApart is the distance, in pixels, from which bands are moved together.
	FarApart = 1
	// leastFarSide is the least width and height of a patch that they are located in.
	leastFarSide = 20
	// probeBands, spread over the spectrum, tell whether all need be located.
	probeBands = 12
	// mostLost of those may be lost, and be taken to lie far off.
	mostLost = 2
	// UnlocatedSigma is the error, in pixels, of a band that is only given its neighbour's offset.
	UnlocatedSigma = 2
	// unsureSigma is the least error that a calibration gives such a band.
	unsureSigma = 0.25
	// roughSigma is that of an offset which the gauge could not refine.
	roughSigma = 0.2
)

// unlocated is the offset of a band that a patch does not show.
var unlocated = record.Keystone{Sigma: UnlocatedSigma}

// farFinder locates the bands of one detector.
type farFinder struct {
	*record.Detector
	locator *keystone.Locator
	row     []float32
	bands   []int
	// locations has, for each of two patches, an entry for each of bands.
	locations [2][]record.Keystone
	sorted    []float32
	// lost lists the bands that show ground, and that the last probe could not place beside the others.
	lost []int

	// The rest describes the tile in hand.
	lines record.Lines
	patch kernel.Plane
	top   int // the patch's first line
}

// smallPatch and largePatch fill quick transforms.
var smallPatch, largePatch = image.Pt(112, 80), image.Pt(240, 176)

// farPatch returns the size in which bands are located. Few bands lie far apart in the spectrum and have
// little in common, as red and near infrared, so they need more ground and can afford it.
func farPatch(d *record.Detector) (w, h int) {
	if d.Bands <= probeBands {
		return min(d.Samples, largePatch.X), largePatch.Y
	}
	return min(d.Samples, smallPatch.X), smallPatch.Y
}

// newFarFinder returns nil for a detector that has one band, or is too narrow.
func newFarFinder(d *record.Detector) *farFinder {
	w, h := farPatch(d)
	if d.Bands < 2 || w < leastFarSide {
		return nil
	}
	return &farFinder{
		Detector: d, locator: keystone.NewLocator(w, h), row: make([]float32, d.Samples),
		bands: make([]int, 0, d.Bands), lost: make([]int, 0, probeBands), sorted: make([]float32, d.Bands),
		locations: [2][]record.Keystone{make([]record.Keystone, d.Bands), make([]record.Keystone, d.Bands)},
	}
}

// farValues returns the float32 values that one detector's farFinder and gathered lines take, and those that it borrows.
func farValues(d *record.Detector, workers int) (own, borrowed int64) {
	own = 16*int64(d.Bands) + 32*vec.Phases + int64(vec.Pad(d.Samples)+32)*int64(24+3*workers)
	if w, h := farPatch(d); d.Bands >= 2 && w >= leastFarSide {
		borrowed = keystone.LocatorValues(w, h)
	}
	return own, borrowed
}

// aim takes the memory for patches of at most w by h pixels, in the middle of the lines [from, to).
func (f *farFinder) aim(arena *raster.Arena, lines record.Lines, from, to, w, h int) {
	from, to = trim(from, to, lines.Has)
	f.lines, f.patch = lines, f.locator.Begin(arena, min(w, f.Samples), min(h, to-from))
	f.top = (from + to - f.patch.H) / 2
}

// together reports whether the patch shows every band of the probe, and none far from the others.
func (f *farFinder) together() bool {
	f.choose(probeBands)
	probes := f.locations[0][:len(f.bands)]
	return len(probes) >= 2 && f.patch.H >= leastFarSide &&
		f.walk(probes, (f.Samples-f.patch.W)/2, len(probes)/4) == len(probes) && !keystonesApart(probes)
}

// find appends each band's offset to dst if they are far apart, or are known to have been.
func (f *farFinder) find(dst, known []record.Keystone) []record.Keystone {
	wasApart := keystonesApart(known)
	seed, apart := f.probe()
	if seed < 0 || !apart && !wasApart {
		return dst
	}
	dst = f.locateAll(dst, seed)
	if wasApart {
		anchor(dst, known, f.sorted)
	} else if !keystonesApart(dst) {
		return dst[:0]
	}
	return dst
}

// probe returns a band from which most others can be located, or -1, and whether those are far apart.
func (f *farFinder) probe() (seed int, apart bool) {
	f.choose(probeBands)
	if len(f.bands) < 2 || f.patch.H < leastFarSide {
		return -1, false
	}
	probes := f.locations[0][:len(f.bands)]
	for _, quarter := range [...]int{1, 3, 2} { // the first may be a band of noise
		i := quarter * len(f.bands) / 4
		if found := f.walk(probes, (f.Samples-f.patch.W)/2, i); found >= 2 && 2*found >= len(probes) {
			for k, band := range f.bands {
				if probes[k] == unlocated && f.showsGround(band) {
					f.lost = append(f.lost, band)
				}
			}
			return f.bands[i], keystonesApart(probes)
		}
	}
	return -1, false
}

// showsGround reports whether a band has texture, and not noise alone, in the middle of the slit.
func (f *farFinder) showsGround(band int) bool {
	f.load((f.Samples-f.patch.W)/2, band)
	return scene.HasTexture(f.patch)
}

// trim narrows a range to that from the first index that is wanted to the last.
func trim(from, to int, wanted func(int) bool) (int, int) {
	for from < to && !wanted(from) {
		from++
	}
	for from < to && !wanted(to-1) {
		to--
	}
	return from, to
}

// choose sets f.bands to at most so many of the good bands, spread evenly.
func (f *farFinder) choose(most int) {
	f.bands = f.bands[:0]
	for band := range f.Bands {
		if f.Good(band) {
			f.bands = append(f.bands, band)
		}
	}
	if good := len(f.bands); good > most {
		for i := range most {
			f.bands[i] = f.bands[i*(good-1)/(most-1)]
		}
		f.bands = f.bands[:most]
	}
}

// walk locates f.bands in one patch, from a seed among them up the spectrum and then down. It returns how
// many it found, the seed included.
func (f *farFinder) walk(dst []record.Keystone, left, seed int) (found int) {
	dst[seed], found = record.Keystone{}, 1
	for _, step := range [...]int{1, -1} {
		f.load(left, f.bands[seed])
		f.locator.Seed()
		for i := seed + step; i >= 0 && i < len(f.bands); i += step {
			f.load(left, f.bands[i])
			dst[i] = unlocated
			if dx, dy, ok := f.locator.Locate(); ok {
				dst[i] = record.Keystone{DX: dx, DY: dy}
				found++
			}
		}
	}
	return found
}

func (f *farFinder) load(left, band int) {
	patch := f.patch
	for y := range patch.H {
		if !f.lines.Has(f.top + y) {
			vec.Fill(patch.Row(y), stat.NaN)
			continue
		}
		f.lines.Band(f.row, f.top+y, band)
		copy(patch.Row(y), f.row[left:])
		kernel.BridgeSamples(patch.Row(y))
	}
}

// locateAll appends every band's offset from the typical band, from a patch in each half of the slit.
func (f *farFinder) locateAll(dst []record.Keystone, seed int) []record.Keystone {
	f.choose(f.Bands)
	start := slices.Index(f.bands, seed)
	left, right := f.locations[0][:len(f.bands)], f.locations[1][:len(f.bands)]
	var lever float32 // the right patch's place on the slit
	if 2*f.Samples < 3*f.patch.W {
		f.walk(left, (f.Samples-f.patch.W)/2, start)
		copy(right, left)
	} else {
		margin := max(f.Samples/2-f.patch.W, 0) / 2
		f.walk(left, margin, start)
		f.walk(right, f.Samples-f.patch.W-margin, start)
		lever = float32(-kernel.Across(float64(margin)+float64(f.patch.W-1)/2, f.Samples))
	}
	dst = dst[:f.Bands]
	for band := range dst {
		dst[band] = unlocated
	}
	for i, band := range f.bands {
		dst[band] = between(left[i], right[i], lever)
	}
	for _, step := range [...]int{1, -1} {
		for band := seed + step; band >= 0 && band < len(dst); band += step {
			if dst[band].Sigma == UnlocatedSigma {
				dst[band] = dst[band-step]
				dst[band].Sigma = UnlocatedSigma
			}
		}
	}
	for term := range record.KeystoneTerms {
		centre(dst, term, f.sorted)
	}
	return dst
}
