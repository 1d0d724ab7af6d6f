package product

import (
	"bytes"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/hsregd/hsregd/stream/internal/archive"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// mission opens a kind of product, given the file that stands for it.
type mission func(o *Opener, path string) (Cubes, error)

var (
	enmapName    = text.Pattern(`(?i)(^|[-_])METADATA\.XML$`)
	mtlName      = text.Pattern(`(?i)_MTL(_L1\w*)?\.(TXT|L1\w*)$`)
	sentinelName = text.Pattern(`(?i)^MTD_MSIL(1C|2A)\.xml$`)
)

// missionOf returns the mission whose product a file stands for, or nil.
func missionOf(path string) mission {
	switch {
	case isEnMAP(path):
		return described((*Opener).openEnMAP)
	case isPRISMA(path):
		return (*Opener).openPRISMA
	case mtlName().MatchString(path):
		return described((*Opener).openMTL)
	case sentinelName().MatchString(filepath.Base(path)):
		return described((*Opener).openSentinel)
	}
	return nil
}

// described is a mission whose file is a document of metadata.
func described(open func(o *Opener, path string, document []byte) (Cubes, error)) mission {
	return func(o *Opener, path string) (Cubes, error) {
		document, err := readMetadata(path)
		if err != nil {
			return Cubes{}, err
		}
		return open(o, path, document)
	}
}

// mainMetadata returns the file that stands for a product, given another form of its metadata beside that
// one. Any other path it returns as it is.
func mainMetadata(path string) string {
	var found []string
	switch name := strings.ToLower(filepath.Base(path)); {
	case strings.HasSuffix(name, "_mtl.xml") || strings.HasSuffix(name, "_mtl.json"):
		found = raw.Beside(path, ".txt")
	case name == "manifest.safe":
		found = raw.Find(filepath.Dir(path), "MTD_MSIL1C.xml", "MTD_MSIL2A.xml")
	}
	return append(found, path)[0]
}

// Products are known by their names, or by a mark near their start if they were renamed.
func isEnMAP(path string) bool {
	named := enmapName().MatchString(path) && strings.HasPrefix(strings.ToUpper(filepath.Base(path)), "ENMAP")
	return named || raw.Ext(path) == ".xml" && holds(path, raw.StartBytes, "<level_X")
}

func isPRISMA(path string) bool {
	const groupsBytes = 1 << 20 // the names of groups are written before the pixels
	return raw.Ext(path) == ".he5" && (strings.HasPrefix(filepath.Base(path), "PRS_L1") || holds(path, groupsBytes, "PRS_L1_H"))
}

func holds(path string, within int64, mark string) bool {
	start, err := raw.Head(path, within)
	return err == nil && bytes.Contains(start, []byte(mark))
}

// contents are the files in a folder that could be, or lead to, a product.
type contents struct {
	metadata, archives, headers []string
	// orphan names the metadata that is missing, if the folder holds a mission's images.
	orphan string
}

// The bounds of a search. A camera's files may lie in CAMERA/NAME/capture, in an archive's own folder.
const (
	maxDepth   = 5
	maxEntries = 20000
)

var orphans = []struct {
	image    func() *regexp.Regexp
	metadata string
}{
	{text.Pattern(`(?i)SPECTRAL_IMAGE_(VNIR|SWIR)(_COG)?\.`), "its METADATA.XML"},
	{text.Pattern(`(?i)^(L[CETO]\d|EO1H)\w+_B\d+\w*\.TIF$`), "its MTL file"},
	{text.Pattern(`(?i)^manifest\.safe$|^T\d\d\w+_B\d\w+\.jp2$`), "its MTD_MSIL1C.xml or MTD_MSIL2A.xml"},
}

// search goes through a folder level by level, down to the first that has a mission's metadata.
func search(folder string) (found contents) {
	level, entries := []string{folder}, 0
	for depth := 0; depth < maxDepth && found.metadata == nil; depth++ {
		var next []string
		for _, folder := range level {
			for _, path := range raw.List(folder) {
				entries++
				if entries > maxEntries {
					return found
				}
				next = found.add(path, next)
			}
		}
		level = next
	}
	return found
}

// add sorts a file into the contents, or appends a folder to those that are still to be searched.
func (c *contents) add(path string, folders []string) []string {
	name := filepath.Base(path)
	switch {
	case strings.HasPrefix(name, ".") || name == "__MACOSX":
	case isFolder(path):
		return append(folders, path)
	case missionOf(path) != nil:
		c.metadata = append(c.metadata, path)
	case archive.Is(path):
		c.archives = append(c.archives, path)
	case raw.Ext(path) == ".hdr":
		c.headers = append(c.headers, path)
	}
	for _, o := range orphans {
		if o.image().MatchString(name) {
			c.orphan = o.metadata
		}
	}
	return folders
}
