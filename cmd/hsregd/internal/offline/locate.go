package offline

import (
	"cmp"
	"context"
	"math"
	"runtime"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// stopInDoubt ends a run whose first tile is not certain, or which loses the match later.
func stopInDoubt(c *stream.Checkpoint) error {
	q := &c.Result.Tile.Quality
	if c.First == 0 && !c.Result.Certain || q.Fault != "" && q.Verdict != calib.Measured {
		return errAgain
	}
	return nil
}

// locate searches the whole pair, and sets the configuration by what it finds. Scales that are known are kept.
func (r *Registration) locate(ctx context.Context) error {
	c := &r.Config
	team := kernel.NewTeam(cmp.Or(c.Workers, runtime.GOMAXPROCS(0)))
	defer team.Close()
	g, fixed, moving := c.Geometry(), newLineReader(r.Fixed), newLineReader(r.Moving)
	p := calib.Locate(ctx, &g, c.Options, fixed.cube(), moving.cube(), c.ScaleX != 0, team)
	if err := cmp.Or(fixed.err, moving.err, context.Cause(ctx)); err != nil || p == nil {
		return err
	}
	c.Options.Placement = p
	c.ScaleX, c.ScaleY = p.ScaleX, p.ScaleY
	if p.Reversed {
		r.Moving = backwards{r.Moving}
	}
	if err := c.Check(); err != nil {
		return err
	}
	return r.checkMemory()
}

// reversed reports whether the moving cube was found to be scanned backwards.
func (r *Registration) reversed() bool {
	p := r.Config.Options.Placement
	return p != nil && p.Reversed
}

// backwards reads a cube from its last line to its first.
type backwards struct{ cube.Reader }

func (b backwards) ReadLine(dst []byte, line int) error {
	return b.Reader.ReadLine(dst, b.Info().Lines-1-line)
}

// lineReader gives the bands of one line after another to one goroutine. Unlike a cube.Cache it holds one line only.
type lineReader struct {
	cube.Reader
	decode func(dst []float32, pixels []byte, band int)
	pixels []byte
	line   int
	there  bool
	err    error
}

func newLineReader(r cube.Reader) *lineReader {
	return &lineReader{Reader: r, decode: r.Info().Decoder(), pixels: make([]byte, r.Info().LineBytes()), line: -1}
}

func (l *lineReader) cube() calib.Cube { return calib.Cube{Lines: l, Count: l.Info().Lines} }

func (l *lineReader) Has(line int) bool {
	if line != l.line && l.err == nil {
		l.line = line
		l.there, l.err = readLine(l.Reader, l.pixels, line)
	}
	return l.there
}

func (l *lineReader) Band(dst []float32, line, band int) {
	if l.Has(line) {
		l.decode(dst, l.pixels, band)
	} else {
		vec.Fill(dst, float32(math.NaN()))
	}
}
