package warp

import "github.com/hsregd/hsregd/calib"

// PartLines is how many lines a worker makes at a time, band after band, so that each source row is decoded
// little more than once while the weights stay in the cache.
const PartLines = 8

// batchBytes is about the least that is worth one write.
const batchBytes = 4 << 20

// Part is some lines of the cube in the making: a batch, or one worker's share of it.
type Part struct {
	First, Lines int
	Pixels       []byte
	// Extra holds the bands beyond the cube's own, which are made only to be averaged.
	Extra           []byte
	Bands, RowBytes int
}

// Row returns one band of the part's line i.
func (p *Part) Row(i, band int) []byte {
	if band >= p.Bands {
		return p.Extra[((band-p.Bands)*PartLines+i)*p.RowBytes:][:p.RowBytes]
	}
	return p.Pixels[(i*p.Bands+band)*p.RowBytes:][:p.RowBytes]
}

// Parts returns the number of shares in a batch.
func (p *Part) Parts() int { return (p.Lines + PartLines - 1) / PartLines }

// Share returns one worker's share of a batch.
func (p *Part) Share(index int) Part {
	own, skip := *p, index*PartLines
	own.First += skip
	own.Lines = min(PartLines, p.Lines-skip)
	own.Pixels = p.Pixels[skip*p.Bands*p.RowBytes:]
	return own
}

// BatchLines returns a whole number of parts: enough for a write and for some workers, up to most lines. Half of the
// workers are left to the other stages.
func BatchLines(lineBytes, workers, most int) int {
	return PartLines * max(min(max(batchBytes/PartLines/lineBytes, min(workers/2, 4)), most/PartLines), 1)
}

// NewDisplacements returns room for a line of a field without its errors and sources, which are then not worked out.
func NewDisplacements(samples int) *calib.Row {
	return &calib.Row{DX: make([]float32, samples), DY: make([]float32, samples)}
}
