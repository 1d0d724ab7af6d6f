package stream

import (
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Sink takes a pass's output. For each tile it gets the lines that have become final, then Sync, then
// Commit, one call at a time. An error ends the pass. Arguments are valid only during the call.
type Sink interface {
	// WriteLines gets whole lines of the cube, in order, starting at line first.
	WriteLines(first int, pixels []byte) error
	// Sync makes the lines written so far durable.
	Sync() error
	// Commit makes a checkpoint durable.
	Commit(c *Checkpoint) error
}

// sealer is a Sink that takes a tile's lines while the tile before it is synced and committed, so that the disk never
// waits. Seal follows a tile's last lines, when no other call runs. Sync and Commit then apply to the lines before it.
type sealer interface {
	Seal() error
}

// Progress is how far a pass has come. With the last tile and its Carry it is all that Resume needs.
type Progress struct {
	// Lines counts the durable lines of the cube and of the field.
	Lines int
	// Done marks the end of the pass.
	Done bool
	// Start and End are the earliest and the latest time of the durable fixed lines, or zero.
	Start, End int64
	// Detectors is indexed by Detector.
	Detectors [2]Tally
}

// Tally accounts for the lines of one detector that a pass is done with.
type Tally struct {
	// Next is the first line that a resumed pass needs. Once the pass is done, it is the number of lines.
	Next int
	// Gaps counts the lines before Next that never came, and Digest covers those that did.
	Gaps   int
	Digest Digest
	// Blank counts those that came with nothing but no-data, which is how a file holds a lost line.
	Blank int
}

// Checkpoint is the state of a pass after a tile.
type Checkpoint struct {
	Progress
	// First is the first line that this checkpoint makes durable.
	First int
	// Result is the tile, and Previous the one before it or nil. An empty pass has one checkpoint, with
	// neither.
	Result   *calib.Result
	Previous *calib.Tile
	// Times holds the time of each of the fixed lines [First, Lines), with zero for a gap.
	Times []int64
	// Cut is when the pass began to work on the tile.
	Cut time.Time
	// Join is that of the tile.
	Join Join
	// Gaps lists those among the lines that the tile could use, and that no later one needs.
	Gaps verdict.Gaps

	defects []Defect
}

// Field fills dst with the final field of one of the lines [First, Lines).
func (c *Checkpoint) Field(dst *calib.Row, line int) {
	calib.Blend(dst, c.Previous, &c.Result.Tile, line)
}

// Digest tells one set of a detector's lines from another, whatever the order in which they came. It
// guards against mistakes, not against forgery. The zero value covers no lines.
type Digest uint64

// Checksum returns the CRC-32 of a line's pixels, as zlib computes it. That of a lost line is zero.
func Checksum(pixels []byte) uint32 { return vec.CRC32(0, pixels) }

// Add takes in one line: it adds, modulo 2^64, the SplitMix64 finaliser of the 64 bits that have the
// line's number plus one as their upper half and its Checksum as their lower half.
func (d *Digest) Add(number int, checksum uint32) {
	z := uint64(number+1)<<32 | uint64(checksum)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	*d += Digest(z ^ z>>31)
}
