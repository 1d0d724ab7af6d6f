package register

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
func (p *Pair) locate(ctx context.Context) error {
	c := &p.Config
	team := kernel.NewTeam(cmp.Or(c.Workers, runtime.GOMAXPROCS(0)))
	defer team.Close()
	g := c.Geometry()
	fixed, moving := newLineReader(p.Fixed), newLineReader(p.Moving)
	found := calib.Locate(ctx, &g, c.Options, fixed.cube(), moving.cube(), c.ScaleX != 0, team)
	err := cmp.Or(fixed.err, moving.err, context.Cause(ctx))
	if err != nil || found == nil {
		return err
	}
	c.Options.Placement = found
	c.ScaleX, c.ScaleY = found.ScaleX, found.ScaleY
	if found.Reversed {
		p.Moving = cube.Backwards(p.Moving)
	}
	return p.check()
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
		l.there, l.err = cube.ReadIfThere(l.Reader, l.pixels, line)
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
