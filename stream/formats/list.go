package formats

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// maxListed bounds the files of one cube, which are all open at once.
const maxListed = 4096

// companion matches the files that a wide pattern catches beside a raster.
var companion = text.Pattern(`(?i)\.(aux\.xml|ovr|msk|prj|wld|tfw|tifw|pgw|jgw|sta)$`)

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func isList(name string) bool {
	paths, _, _ := expand(name) // without paths it is no list, whatever the reason
	return paths != nil
}

// expand returns the files of a list with commas, in which each item is a file or a pattern. The matches of a
// pattern are in the order in which people count. It reports whether the name is such a list at all: one
// that has a pattern, or starts with a file.
func expand(name string) (paths []string, listed bool, err error) {
	items := strings.Split(name, ",")
	if !strings.ContainsAny(name, "*?[") && (len(items) == 1 || !exists(items[0])) {
		return nil, false, nil
	}
	for _, item := range items {
		if exists(item) {
			paths = append(paths, item)
			continue
		}
		matches, _ := filepath.Glob(item) // a malformed pattern matches nothing
		matches = slices.DeleteFunc(matches, companion().MatchString)
		if len(matches) == 0 {
			return nil, true, fmt.Errorf("cannot open %s: no such file, and no file matches it", item)
		}
		slices.SortFunc(matches, text.CompareNatural)
		paths = append(paths, matches...)
	}
	if len(paths) > maxListed {
		return nil, true, fmt.Errorf("%s names %d files; the limit is %d", name, len(paths), maxListed)
	}
	return paths, true, nil
}

// list opens files as the bands of one cube.
func (o opener) list(paths []string) (cube.Reader, error) {
	var parts []cube.Reader
	previous := map[string]string{}
	for _, path := range paths {
		r, err := o.file(path)
		if err != nil {
			return nil, errors.Join(err, compose.CloseAll(parts...))
		}
		info := r.Info()
		pixels := filepath.Clean(info.Files[len(info.Files)-1])
		// A pattern may match both a header and its data.
		if by, seen := previous[pixels]; seen && by != path {
			if err := r.Close(); err != nil {
				return nil, errors.Join(err, compose.CloseAll(parts...))
			}
			continue
		}
		previous[pixels] = path
		if info.Bands == 1 && (info.BandNames == nil || info.BandNames[0] == "Band 1" || info.BandNames[0] == "grey") {
			info.BandNames = []string{raw.Stem(info.Name)}
		}
		parts = append(parts, r)
	}
	return compose.Stack(parts...)
}
