package ring

import (
	"github.com/hsregd/hsregd/stream/internal/sample"
)

// Window is a tile's view of one detector's lines. It needs no lock, since those lines no longer change.
// It implements calib.Lines.
type Window struct {
	Codec *sample.Codec
	First int
	Lines [][]byte // nil for a gap
	// Plain is that of each line.
	Plain []bool
	// End is where the detector's lines end, if that is within the window. Those from there on are no gaps.
	End int
}

// Reset makes the window cover [from, to), with no line there yet.
func (w *Window) Reset(from, to int) {
	w.First, w.Lines = from, append(w.Lines[:0], make([][]byte, to-from)...)
	w.Plain = append(w.Plain[:0], make([]bool, to-from)...)
}

// Line returns a line's pixels, or nil when it is not there.
func (w *Window) Line(number int) []byte {
	if i := number - w.First; i >= 0 && i < len(w.Lines) {
		return w.Lines[i]
	}
	return nil
}

// Row returns one band of a line, or nil when the line is not there.
func (w *Window) Row(line, band int) []byte {
	pixels := w.Line(line)
	if pixels == nil {
		return nil
	}
	return pixels[band*w.Codec.RowBytes:][:w.Codec.RowBytes]
}

// Has reports whether a line is there.
func (w *Window) Has(line int) bool { return w.Line(line) != nil }

// Band fills dst with one band of a line, with NaN for whatever is no measurement.
func (w *Window) Band(dst []float32, line, band int) {
	w.Codec.Band(dst[:min(len(dst), w.Codec.Samples)], w.Row(line, band), band, true)
}

// Integers returns a line as it is stored if it is plain, or else nil.
func (w *Window) Integers(line int) (pixels []byte, signed bool) {
	if i := line - w.First; i >= 0 && i < len(w.Plain) && w.Plain[i] {
		pixels = w.Lines[i]
	}
	return pixels, w.Codec.Type == sample.Int16
}
