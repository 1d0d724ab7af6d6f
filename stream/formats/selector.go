package formats

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
)

// cutSelectors splits a name into the longest start that leads to files, and the selectors after it, each
// behind a "#". If no start does, the name is returned whole.
func cutSelectors(name string) (path string, selectors []string) {
	// The commas in a selector would make a list of the name, so files are looked for before lists.
	for _, leadsToFiles := range [...]func(string) bool{exists, isList} {
		for end := len(name); end > 0; end = strings.LastIndexByte(name[:end], '#') {
			if leadsToFiles(name[:end]) {
				return name[:end], strings.Split(name[end:], "#")[1:]
			}
		}
	}
	return name, nil
}

// selectBands returns the bands, counted from 0, that a selector names.
func selectBands(info *cube.Info, selector string) (bands []int, err error) {
	kind, list, ranged := strings.Cut(strings.ToLower(strings.ReplaceAll(selector, " ", "")), "=")
	switch {
	case !ranged:
		return byDetector(info, kind)
	case kind == "bands" || kind == "band":
		return byNumber(info, list)
	case kind == "nm":
		return byWavelength(info, list)
	}
	return nil, errors.New("unknown selector: use #bands=1-70, #nm=400-1000, #vnir or #swir, or for a file of arrays #variable=NAME or #interleave=bsq")
}

// parseRanges reads a list such as "3,8-57,77-". An end that is left out is the given one.
func parseRanges(list string, low, high float64) (ranges [][2]float64, err error) {
	for item := range strings.SplitSeq(list, ",") {
		from, to, dashed := strings.Cut(item, "-")
		if !dashed {
			to = from
		}
		r := [2]float64{low, high}
		for i, end := range [2]string{from, to} {
			if end != "" && err == nil {
				r[i], err = strconv.ParseFloat(end, 64)
			}
		}
		if err != nil || item == "" || to != "" && !(r[0] <= r[1]) || math.IsNaN(r[0]) {
			return nil, fmt.Errorf("%.40q is not a number, or a rising range such as 8-57", item)
		}
		ranges = append(ranges, r)
	}
	return ranges, nil
}

func byNumber(info *cube.Info, list string) ([]int, error) {
	ranges, err := parseRanges(list, 1, float64(info.Bands))
	if err != nil {
		return nil, err
	}
	for _, r := range ranges {
		if r[0] < 1 || max(r[0], r[1]) > float64(info.Bands) || r[0] != math.Floor(r[0]) || r[1] != math.Floor(r[1]) {
			return nil, fmt.Errorf("the cube's bands are numbered 1 to %d", info.Bands)
		}
	}
	return info.BandsWhere(func(band int) bool { return within(ranges, float64(band+1)) }), nil
}

func byWavelength(info *cube.Info, list string) ([]int, error) {
	if info.Wavelengths == nil {
		return nil, errors.New("the file gives no wavelengths: choose by number, as in #bands=1-70")
	}
	ranges, err := parseRanges(list, 0, math.Inf(1))
	if err != nil {
		return nil, err
	}
	bands := info.BandsWhere(func(band int) bool { return within(ranges, info.Wavelengths[band]) })
	if bands == nil {
		return nil, fmt.Errorf("no band lies there: the cube has %.6g to %.6g nm", slices.Min(info.Wavelengths), slices.Max(info.Wavelengths))
	}
	return bands, nil
}

// byDetector takes a detector's own name, or "swir" for both of "swir-c" and "swir-l".
func byDetector(info *cube.Info, name string) ([]int, error) {
	detectors := lists.Or(info.Detectors, splitAtOverlap(info.Wavelengths))
	if detectors == nil {
		return nil, errors.New("the file does not say which detector each band is from: use a selector such as #bands=1-70 or #nm=400-1000")
	}
	bands := info.BandsWhere(func(band int) bool { return strings.HasPrefix(strings.ToLower(detectors[band])+"-", name+"-") })
	if bands == nil {
		return nil, fmt.Errorf("no such detector: the file has %.40q", slices.Compact(slices.Sorted(slices.Values(detectors))))
	}
	return bands, nil
}

// splitAtOverlap names the detectors of a cube whose wavelengths rise but for one step back near 1000 nm,
// where silicon stops seeing, as Hyperion's do. For any other cube it returns nil.
func splitAtOverlap(nm []float64) []string {
	back := lists.Where(len(nm), func(band int) bool { return band > 0 && nm[band] < nm[band-1] })
	if len(back) != 1 || nm[back[0]] < 800 || nm[back[0]-1] > 1150 {
		return nil
	}
	return append(slices.Repeat([]string{"vnir"}, back[0]), slices.Repeat([]string{"swir"}, len(nm)-back[0])...)
}

func within(ranges [][2]float64, v float64) bool {
	return slices.ContainsFunc(ranges, func(r [2]float64) bool { return r[0] <= v && v <= r[1] })
}
