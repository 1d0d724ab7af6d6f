// Package delivery finds the passes that lie in a folder as cubes or products, and opens them.
package delivery

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/inbox"
)

// Delivery is the files of one pass.
type Delivery struct {
	// Name is the pass's, and is safe as one.
	Name string
	// Paths has one folder, or else files.
	Paths  []string
	Folder bool
}

// State tells whether the delivery is still changing.
func (d *Delivery) State() inbox.State { return inbox.StateOf(d.Paths...) }

var (
	// extensions matches those of cubes, products and the files beside them, and of files that are being copied.
	extensions = pattern(`(?i)(\.(hdr|img|dat|raw|bil|bip|bsq|bin|cube|envi|hyspex|lbl|qub|tiff?|tfw|prj|npy|he5|nc|h5|hdf|cub|vrt|jp2|wld|[jp]gw|j2w|aux|xml|ovr|msk|sta|zip|tar|tgz|gz|zst|part|tmp))+$`)
	// detectorName matches the end of a stem such as swir or orbit7_VNIR.
	detectorName = pattern(`(?i)(^|[-_. ]| - )(swir|vnir)$`)
	// notes matches the extensions of files that are never cubes, whatever they are called.
	notes = pattern(`(?i)\.(txt|md|log|csv|json|pdf|html|sha\d+|md5)$`)
	// litter matches the names that desktops, file servers and file systems leave in any folder.
	litter     = pattern(`(?i)^(__MACOSX|Icon\r|(eh)?Thumbs\.db|desktop\.ini|\$RECYCLE\.BIN|System Volume Information|lost\+found|@eaDir|\.DS_Store|\._.*|\.directory)$`)
	unsafeName = pattern(`^[^A-Za-z0-9]+|[^A-Za-z0-9._-]`)
)

func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// IsLitter reports whether a name is one that a desktop or a file system leaves in folders, and no user misses.
func IsLitter(name string) bool { return litter().MatchString(name) }

// stem returns a file's name without its extensions. After a detector's name, any extension counts as one, since GDAL reads
// more formats than can be listed.
func stem(path string) string {
	name := extensions().ReplaceAllString(filepath.Base(path), "")
	if shorter := strings.TrimSuffix(name, filepath.Ext(name)); detectorName().MatchString(shorter) && !detectorName().MatchString(name) && !notes().MatchString(name) {
		return shorter
	}
	return name
}

// List returns what lies in a folder, in the order of the names. Each subfolder is a delivery, and so are the
// files whose names differ only in their extensions and in a last word swir or vnir. Hidden names and litter are left out.
func List(folder string) ([]Delivery, error) {
	entries, err := os.ReadDir(folder)
	var all []Delivery
	loose := map[string][]string{}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		switch {
		case err != nil || entry.Name()[0] == '.' || IsLitter(entry.Name()):
		case info.IsDir():
			all = append(all, Delivery{Name: passName(entry.Name()), Paths: []string{path}, Folder: true})
		case info.Mode().IsRegular():
			name := cmp.Or(detectorName().ReplaceAllString(stem(path), ""), "pass")
			loose[name] = append(loose[name], path)
		}
	}
	for name, paths := range loose {
		all = append(all, Delivery{Name: passName(name), Paths: paths})
	}
	slices.SortFunc(all, func(a, b Delivery) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Paths[0], b.Paths[0]))
	})
	return all, err
}

// passName returns a name as it is if that is safe. Otherwise it keeps what it can, and adds a checksum of the whole.
func passName(name string) string {
	if store.CheckName("pass", name) == nil {
		return name
	}
	sum := fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(name)))
	safe := strings.TrimLeft(unsafeName().ReplaceAllString(name, "_"), "_")
	if safe == "" {
		return sum
	}
	return safe[:min(len(safe), store.MaxName-len(sum)-1)] + "-" + sum
}
