package cube

import (
	"math"
	"sync"

	"github.com/hsregd/hsregd/kernel/vec"
)

// A Cache holds as many lines as fit in cacheBytes, within these bounds.
const (
	cacheBytes              = 128 << 20
	leastCached, mostCached = 4, 2048
)

// Cache gives the bands of a cube's lines as numbers, in any order and to several goroutines, as
// [calib.Lines] asks. It keeps the latest lines that it has read.
type Cache struct {
	reader Reader
	decode func(dst []float32, pixels []byte, band int)

	mu    sync.Mutex
	slots []slot
	err   error
}

type slot struct {
	line   int
	there  bool
	pixels []byte // nil until the slot is first used
}

// NewCache returns a cache of a reader, which nothing else may use at the same time.
func NewCache(r Reader) *Cache {
	return NewCacheOf(r, min(max(cacheBytes/r.Info().LineBytes(), leastCached), mostCached))
}

// NewCacheOf is [NewCache] with room for a given number of lines. One is enough for a caller that goes line by line.
func NewCacheOf(r Reader, lines int) *Cache {
	return &Cache{reader: r, decode: r.Info().Decoder(), slots: make([]slot, lines)}
}

// Info describes the cube.
func (c *Cache) Info() *Info { return c.reader.Info() }

// Capacity returns how many consecutive lines can be gone over again without being read again.
func (c *Cache) Capacity() int { return len(c.slots) }

// Err returns the first error of reading. From then on no further line is there.
func (c *Cache) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// Has reports whether a line is there.
func (c *Cache) Has(line int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.pixels(line) != nil
}

// Band fills dst with one band of a line, with NaN for no-data and saturation, or if the line is not there.
func (c *Cache) Band(dst []float32, line, band int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if pixels := c.pixels(line); pixels != nil {
		c.decode(dst, pixels, band)
	} else {
		vec.Fill(dst, float32(math.NaN()))
	}
}

func (c *Cache) pixels(line int) []byte {
	info := c.reader.Info()
	if line < 0 || line >= info.Lines || c.err != nil {
		return nil
	}
	s := &c.slots[line%len(c.slots)]
	if s.pixels == nil {
		s.pixels, s.line = make([]byte, info.LineBytes()), -1
	}
	if s.line != line {
		s.line = line
		s.there, c.err = ReadIfThere(c.reader, s.pixels, line)
	}
	if !s.there {
		return nil
	}
	return s.pixels
}
