package stream

// window is a tile's view of one detector's lines. It needs no lock, since those lines no longer change.
// It implements calib.Lines.
type window struct {
	codec *codec
	first int
	lines [][]byte // nil for a gap
}

// reset makes the window cover [from, to), with no line there yet.
func (w *window) reset(from, to int) {
	w.first, w.lines = from, append(w.lines[:0], make([][]byte, to-from)...)
}

// line returns a line's pixels, or nil when it is not there.
func (w *window) line(number int) []byte {
	if i := number - w.first; i >= 0 && i < len(w.lines) {
		return w.lines[i]
	}
	return nil
}

// row returns one band of a line, or nil when the line is not there.
func (w *window) row(line, band int) []byte {
	pixels := w.line(line)
	if pixels == nil {
		return nil
	}
	return pixels[band*w.codec.rowBytes:][:w.codec.rowBytes]
}

// Has reports whether a line is there.
func (w *window) Has(line int) bool { return w.line(line) != nil }

// Band fills dst with one band of a line, with NaN for whatever is no measurement.
func (w *window) Band(dst []float32, line, band int) {
	w.codec.decode(dst[:min(len(dst), w.codec.samples)], w.row(line, band), true)
}
