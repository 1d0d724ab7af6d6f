package batch

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/register"
)

// lessonTiles is the most tiles that one pass teaches. A long pass is then not measured twice from end to end, and
// does not outweigh all the others.
const lessonTiles = 12

// lesson is what one pass, measured on its own, says of its instrument.
type lesson struct {
	// Geometry is the nominal one. Scale and Reversed are as the tiles were measured.
	Geometry store.Geometry
	Scale    [2]float64
	Reversed bool
	// Time is when the pass was recorded, or zero.
	Time time.Time `json:",omitzero"`
	// Tiles is empty for a pass without texture.
	Tiles []calib.Evidence
}

var errEnough = errors.New("the lesson is complete")

func (j *job) lessonPath() string {
	return filepath.Join(j.Out.lessons(), j.Pass.Name+"."+j.Key+".json")
}

// learn measures the pass without a calibration, and saves its lesson.
func (j *job) learn(ctx context.Context, r *offline.Registration) error {
	geometry, err := r.Nominal()
	if err != nil {
		return err
	}
	l := lesson{Geometry: geometry}
	fixed, moving := r.Fixed.Info().Keys, r.Moving.Info().Keys
	l.Time, _ = time.Parse(time.RFC3339, cmp.Or(fixed["acquisition time"], moving["acquisition time"])) // zero if there is none
	r.Observe = l.add
	_, err = r.Run(ctx)
	if err != nil && !errors.Is(err, errEnough) && !errors.Is(err, register.ErrUnmeasured) {
		return err
	}
	found := r.FieldInfo()
	l.Scale, l.Reversed = [2]float64{found.ScaleX, found.ScaleY}, found.Reversed
	err = j.checkCurrent()
	if err != nil {
		return err
	}
	return saveJSON(j.lessonPath(), &l)
}

// add keeps a tile's evidence, if it has any.
func (l *lesson) add(c *stream.Checkpoint) error {
	if c.First == 0 {
		l.Tiles = nil
	}
	e := c.Result.Evidence
	if e.Valid {
		e.FixedKeystone, e.MovingKeystone = slices.Clone(e.FixedKeystone), slices.Clone(e.MovingKeystone)
		e.Columns = calib.Columns{DX: slices.Clone(e.Columns.DX), DY: slices.Clone(e.Columns.DY), Sigma: slices.Clone(e.Columns.Sigma)}
		l.Tiles = append(l.Tiles, e)
	}
	if len(l.Tiles) == lessonTiles {
		return errEnough
	}
	return nil
}

// outline drops the keystone and the columns, which are most of a lesson's size, so that those of a whole archive fit in memory.
func (l *lesson) outline() {
	for i := range l.Tiles {
		l.Tiles[i].FixedKeystone, l.Tiles[i].MovingKeystone = nil, nil
		l.Tiles[i].Columns = calib.Columns{}
	}
}

// measuredIn returns the geometry that the lesson's tiles hold for.
func (l *lesson) measuredIn() store.Geometry {
	g := l.Geometry
	g.ScaleX, g.ScaleY = l.Scale[0], l.Scale[1]
	return g
}

// teach fuses the lesson's tiles into a calibration. What they would change waits for no other pass to confirm it: which
// passes belong together has been settled before.
func (l *lesson) teach(c *calib.Calibration) {
	for i := range l.Tiles {
		c.Fuse(&l.Tiles[i])
	}
	c.Candidate = calib.Candidate{}
}

// fits reports whether most of the lesson's tiles could be of a calibration's instrument, whatever their lag.
func (l *lesson) fits(c *calib.Calibration) bool {
	var trial calib.Calibration
	agreeing := 0
	for i := range l.Tiles {
		trial.CopyFrom(c)
		outcome := trial.Fuse(&l.Tiles[i])
		if outcome == calib.Fused || trial.Candidate.LagOnly {
			agreeing++
		}
	}
	return 2*agreeing >= len(l.Tiles)
}

// lag returns how far along track the pass lies from where it was expected.
func (l *lesson) lag() float64 {
	var own calib.Calibration
	l.teach(&own)
	return own.Slit.Terms[1][0] - own.Passes.Offset[1]
}
