package product

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
)

// recording is one detector's bands in one of a folder's cubes.
type recording struct {
	header string
	role   role
	// bands is nil where all of the cube's are that detector's.
	bands []int
	info  *cube.Info
}

func (r *recording) bandCount() int { return cmp.Or(len(r.bands), r.info.Bands) }

// alike reports whether a recording has a scene's samples and bands.
func (r *recording) alike(scene *cube.Info) bool {
	return r.info.Samples == scene.Samples && r.bandCount() == scene.Bands
}

// openCapture opens the scene of each detector in a folder of ENVI cubes, and notes its references.
func (o *Opener) openCapture(folder string, headers []string) (cubes Cubes, err error) {
	recordings, unplaced, err := o.survey(folder, headers)
	if err != nil {
		return cubes, err
	}
	for d, all := range recordings {
		scenes := slices.DeleteFunc(slices.Clone(all), func(r recording) bool { return r.role != scene })
		if len(scenes) == 0 {
			continue
		}
		r, err := o.openScenes(folder, scenes)
		if err != nil {
			return Cubes{}, errors.Join(err, cubes.Close())
		}
		cubes[d] = r
		references := slices.DeleteFunc(slices.Concat(all, unplaced), func(r recording) bool { return r.role == scene })
		describeCapture(r.Info(), &scenes[0], references)
	}
	if cubes == (Cubes{}) {
		return cubes, errors.New("it holds no scene of a camera: no cube, other than a reference, with wavelengths or with vnir or swir in its name")
	}
	return cubes, nil
}

// survey sorts a folder's cubes by detector. It also returns those whose detector nothing tells.
func (o *Opener) survey(folder string, headers []string) (recordings [2][]recording, unplaced []recording, err error) {
	for _, header := range recorded(headers) {
		r, err := o.File(header)
		if err != nil {
			return recordings, nil, err
		}
		found := recording{header: header, role: roleOf(header), info: r.Info()}
		if err := r.Close(); err != nil {
			return recordings, nil, err
		}
		if isResult(found.info) {
			continue
		}
		below, _ := filepath.Rel(folder, header) // it was found there
		detectors := detectorsOf(found.info, below)
		if detectors == nil {
			unplaced = append(unplaced, found)
			continue
		}
		for d := range recordings {
			found.bands = found.info.BandsWhere(func(b int) bool { return detectors[b] == stream.Detector(d) })
			switch len(found.bands) {
			case 0:
				continue
			case found.info.Bands:
				found.bands = nil
			}
			recordings[d] = append(recordings[d], found)
		}
	}
	return recordings, unplaced, nil
}

// isResult reports whether a cube is one that hsregd made from others, such as from this capture.
func isResult(info *cube.Info) bool {
	return strings.HasPrefix(info.Description, "hsregd ") && !strings.HasPrefix(info.Description, "hsregd simulate")
}

// detectorsOf returns each band's detector: as the header names them, or else by the middle wavelength, or
// else by the path. It returns nil if none of them tells.
func detectorsOf(info *cube.Info, path string) []stream.Detector {
	all := func(d stream.Detector) []stream.Detector { return slices.Repeat([]stream.Detector{d}, info.Bands) }
	vnir, swir := strings.Contains(strings.ToLower(path), "vnir"), strings.Contains(strings.ToLower(path), "swir")
	switch {
	case info.Detectors != nil:
		detectors := all(stream.SWIR)
		for b, name := range info.Detectors {
			if name == stream.VNIR.String() {
				detectors[b] = stream.VNIR
			}
		}
		return detectors
	case info.Wavelengths != nil:
		return all(detectorAt((slices.Min(info.Wavelengths) + slices.Max(info.Wavelengths)) / 2))
	case vnir && !swir:
		return all(stream.VNIR)
	case swir && !vnir:
		return all(stream.SWIR)
	}
	return nil
}

// openScenes opens a detector's one scene, or the pieces of one.
func (o *Opener) openScenes(folder string, scenes []recording) (cube.Reader, error) {
	if err := checkPieces(folder, scenes); err != nil {
		return nil, err
	}
	var pieces []cube.Reader
	for _, s := range scenes {
		r, err := o.File(s.header)
		if err != nil {
			return nil, errors.Join(err, compose.CloseAll(pieces...))
		}
		if s.bands != nil {
			r = cube.Select(r, s.bands)
		}
		pieces = append(pieces, r)
	}
	return compose.Sequence(pieces...)
}

// checkPieces refuses several scenes, unless each starts at the frame after the one before.
func checkPieces(folder string, scenes []recording) error {
	if len(scenes) == 1 {
		return nil
	}
	next := 0
	for i, s := range scenes {
		match := pieceName().FindStringSubmatch(cubeName(s.header))
		if match == nil || filepath.Dir(s.header) != filepath.Dir(scenes[0].header) {
			headers := lists.Map(scenes, func(s recording) string { return s.header })
			return several("scenes of one detector", folder, headers)
		}
		first, _ := strconv.Atoi(match[1]) // at most nine digits
		if i > 0 && first != next {
			return fmt.Errorf("the capture lacks raw_%d, which should come before %s", next, filepath.Base(s.header))
		}
		next = first + s.info.Lines
	}
	return nil
}
