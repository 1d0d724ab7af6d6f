package wire

import (
	"maps"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
)

// maxHeaderBytes bounds the entries of one detector's header in a hello. Those beyond it are not sent.
const maxHeaderBytes = 256 << 10

// keys codes a header's entries as a list of texts, each "key = value".
func (c *coder) keys(name string, keys *cube.Keys) {
	var entries []string
	if !c.decoding {
		entries = headerEntries(*keys)
	}
	c.texts(name, &entries)
	for _, entry := range entries {
		if key, value, ok := strings.Cut(entry, "="); ok && c.decoding {
			keys.Set(key, value)
		}
	}
}

func headerEntries(keys cube.Keys) (entries []string) {
	size := 0
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		entry := key + " = " + keys[key]
		if size+len(entry) <= maxHeaderBytes {
			entries = append(entries, entry)
			size += len(entry)
		}
	}
	return entries
}
