package raw

// transposed reads a cube whose samples are its slowest axis, or whose lines are its fastest, so that each
// line is scattered through the whole file. The file is a row of runs, one for each step along the axes that
// are slower than the lines, and a block of lines is a part of each run. There is no padding.
type transposed struct {
	*reader
	// lineBytes is what one line takes of a run.
	lineBytes, runs int64
	// blockSteps are the steps along each axis in the block.
	blockSteps [3]int64
	scratch    []byte
}

const (
	// transposedBytes is the size of a block. The file is gone through once for each.
	transposedBytes = 64 << 20
	// shortRun is the length up to which reading runs whole is faster than a call for each.
	shortRun = 8 << 10
)

func (l *Layout) transposed() bool { return l.Order[2] == Sample || l.Order[0] == Line }

func newTransposed(r *reader, blockBytes int) *transposed {
	t := &transposed{reader: r, lineBytes: r.steps[Line], blockSteps: r.steps}
	t.runs = int64(r.info.LineBytes()) / t.lineBytes
	t.blockLines = min(max(blockBytes/r.info.LineBytes(), 1), r.info.Lines)
	slower := false
	for _, axis := range r.layout.Order {
		if slower {
			t.blockSteps[axis] = r.steps[axis] / int64(r.info.Lines) * int64(t.blockLines)
		}
		slower = slower || axis == Line
	}
	return t
}

func (t *transposed) fetch(dst []byte, line int) error {
	if t.block == nil {
		t.block = make([]byte, t.runs*t.lineBytes*int64(t.blockLines))
	}
	return t.fromBlock(dst, line, t.blockSteps, t.load)
}

func (t *transposed) load(block []byte, first, lines int) error {
	run := t.lineBytes * int64(t.info.Lines)
	part := t.lineBytes * int64(t.blockLines)
	used := t.lineBytes * int64(lines)
	together := int64(1)
	if run <= shortRun {
		together = pieceBytes / run
	}
	if t.scratch == nil {
		t.scratch = make([]byte, (together-1)*run+part)
	}
	for i := int64(0); i < t.runs; i += together {
		n := min(together, t.runs-i)
		if err := t.readAt(t.scratch[:(n-1)*run+used], t.layout.Offset+i*run+int64(first)*t.lineBytes); err != nil {
			return err
		}
		for j := range n {
			copy(block[(i+j)*part:], t.scratch[j*run:][:used])
		}
	}
	return nil
}
