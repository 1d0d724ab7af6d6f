package register

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/stream/cube"
)

// A cube that is split in the wrong place gives some of one detector's bands to the other. Such a band matches the
// other part best where it lies, while a band of the right detector matches it best once it is moved by the field.
const (
	// Up to comparedBands on each side of the split are compared with each other.
	comparedBands = 20
	// leastSplitShift is the displacement, in pixels, under which a stray band neither shows nor does harm.
	leastSplitShift = 0.3
	// A stray's gradients have a correlation of at least strayCorrelation in place, and strayMargin more than moved.
	strayCorrelation, strayMargin = 0.5, 0.05
	// splitPatch is the side of the patch that is compared.
	splitPatch = 64
)

// part is one side of a split, with its bands from the split outwards.
type part struct {
	cube  *cube.Cache
	bands []int
	// inPlace has each band's patch, and moved the patch that shows the ground of the other part's.
	inPlace, moved []kernel.Plane
}

// checkSplit makes the verdict doubtful if both cubes are parts of one file, and some bands are in the wrong part.
func (p *Pair) checkSplit(outcome *Outcome) error {
	fixed, moving := p.Fixed.Info(), p.Moving.Info()
	oneFile := len(fixed.Files) > 0 && slices.Equal(fixed.Files, moving.Files) && fixed.Samples == moving.Samples
	g := p.Config.Geometry()
	if !oneFile || !outcome.has(calib.Measured) || g.ScaleX != 1 || g.ScaleY != 1 || outcome.Mirrored || outcome.Reversed {
		return nil
	}
	tile := slices.MaxFunc(outcome.Tiles, func(a, b Tile) int { return cmp.Compare(a.Agreement, b.Agreement) })
	dx, dy := float64(tile.MeanDX), float64(tile.MeanDY)
	if tile.Verdict != calib.Measured || math.Hypot(dx, dy) < leastSplitShift {
		return nil
	}
	middle := image.Pt(fixed.Samples/2, tile.First+tile.Lines/2)
	patch := image.Rectangle{middle, middle}.Inset(-splitPatch / 2)
	a := readPart(p.Fixed, fromSplit(fixed, moving, false), patch, -dx, -dy)
	b := readPart(p.Moving, fromSplit(moving, fixed, true), patch, dx, dy)
	strays := slices.Concat(a.strays(b), b.strays(a))
	if len(strays) > 0 {
		outcome.Doubt(
			"the split gives some bands to the wrong detector, so they are not registered: "+strings.Join(strays, ", "),
			"split at another band, or name each detector's bands, as in 'FILE#bands=1-60,62,64'",
		)
	}
	return cmp.Or(a.cube.Err(), b.cube.Err())
}

// fromSplit returns the bands of a part that are nearest to the other part, the nearest first. Without wavelengths,
// first says whether its bands come first in the file.
func fromSplit(own, other *cube.Info, first bool) []int {
	bands := own.BandsWhere(func(band int) bool { return len(own.Bad) == 0 || !own.Bad[band] })
	if len(own.Wavelengths) > 0 && len(other.Wavelengths) > 0 {
		slices.SortStableFunc(bands, func(a, b int) int { return cmp.Compare(own.Wavelengths[a], own.Wavelengths[b]) })
		first = slices.Min(own.Wavelengths) < slices.Min(other.Wavelengths)
	}
	if first {
		slices.Reverse(bands)
	}
	return bands[:min(len(bands), comparedBands)]
}

// readPart reads a patch of some bands, in place and displaced. The part's cube keeps any error.
func readPart(r cube.Reader, bands []int, patch image.Rectangle, dx, dy float64) *part {
	p := &part{cube: cube.NewCacheOf(r, 1), bands: bands}
	p.inPlace, p.moved = p.read(patch, 0, 0), p.read(patch, dx, dy)
	return p
}

// read returns each band's patch, displaced by bilinear interpolation, with NaN where the cube has nothing.
func (p *part) read(patch image.Rectangle, dx, dy float64) []kernel.Plane {
	planes := lists.Make(len(p.bands), func(int) kernel.Plane { return kernel.NewPlane(patch.Dx(), patch.Dy()) })
	row := make([]float32, p.cube.Info().Samples)
	left, top := patch.Min.X+int(math.Floor(dx)), patch.Min.Y+int(math.Floor(dy))
	across, down := float32(dx-math.Floor(dx)), float32(dy-math.Floor(dy))
	for y := range patch.Dy() + 1 {
		for i, plane := range planes {
			p.cube.Band(row, top+y, p.bands[i])
			for x := range plane.W {
				value := float32(math.NaN())
				if at := left + x; at >= 0 && at+1 < len(row) {
					value = (1-across)*row[at] + across*row[at+1]
				}
				if y < plane.H {
					plane.Row(y)[x] = (1 - down) * value
				}
				if y > 0 {
					plane.Row(y - 1)[x] += down * value
				}
			}
		}
	}
	return planes
}

// strays names the part's bands that belong to the other.
func (p *part) strays(other *part) (names []string) {
	for i, band := range p.bands {
		if !belongs(other.inPlace, p.inPlace[i], p.moved[i]) {
			continue
		}
		if info := p.cube.Info(); len(info.Wavelengths) > 0 {
			names = append(names, fmt.Sprintf("%.0f nm", info.Wavelengths[band]))
		} else {
			names = append(names, fmt.Sprintf("band %d of %s", band+1, name(info)))
		}
	}
	return names
}

// belongs reports whether a band is from the same detector as most of some others: it must match one of them clearly
// better in place than moved, and all of them better on the whole, since a few of them may be strays themselves.
func belongs(others []kernel.Plane, inPlace, moved kernel.Plane) bool {
	var clearly bool
	var gain float64
	for _, other := range others {
		here, there := gradientCorrelation(other, inPlace), gradientCorrelation(other, moved)
		clearly = clearly || here >= max(strayCorrelation, there+strayMargin)
		gain += here - there
	}
	return clearly && gain > 0
}

// gradientCorrelation returns |Σ ∇a·∇b| / √(Σ |∇a|² Σ |∇b|²), or zero if the patches have too few pixels in common.
func gradientCorrelation(a, b kernel.Plane) float64 {
	const leastPixels = 256
	var ab, aa, bb, pixels float64
	for y := range a.H - 1 {
		for x := range a.W - 1 {
			ax, ay := float64(a.At(x+1, y)-a.At(x, y)), float64(a.At(x, y+1)-a.At(x, y))
			bx, by := float64(b.At(x+1, y)-b.At(x, y)), float64(b.At(x, y+1)-b.At(x, y))
			if math.IsNaN(ax + ay + bx + by) {
				continue
			}
			ab += ax*bx + ay*by
			aa += ax*ax + ay*ay
			bb += bx*bx + by*by
			pixels++
		}
	}
	if pixels < leastPixels || aa*bb == 0 {
		return 0
	}
	return math.Abs(ab) / math.Sqrt(aa*bb)
}
