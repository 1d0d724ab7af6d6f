package gauge

import (
	"math"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/footprint"
	"github.com/hsregd/hsregd/kernel/raster"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/kernel/vec"
)

const (
	// A channel is the sum of at most channelBands bands from one part of the spectrum, which averages out noise.
	channelBands = 4
	// stripSlack is how many lines of the grid a strip's field may vary by. Blocks beyond that are left out.
	stripSlack = 16
	// stripWidth bounds the columns of a strip, which lie in the middle of the slit.
	stripWidth = 400
	// stripBlocks bounds a strip's blocks, so that several parts of a tile are looked at.
	stripBlocks = footprint.MaxBlocks / 3
	// blockStep is the least distance between blocks: half of one, as their windows taper.
	blockStep = footprint.Side / 2
)

// blurGauge measures the detectors' relative blur. It brings strips of both onto one grid, which has the
// pixels of the coarser, and hands blocks of them to a footprint.Meter.
type blurGauge struct {
	geometry *record.Plan
	// pitch is the size of the grid's pixels in fixed pixels, and it has width columns from left.
	pitch       [2]float64
	left, width int
	strips      [2]strip   // fixed and moving
	rows        []fieldRow // of the field, for each worker
	meter       *footprint.Meter
	block       []kernel.Plane

	// The rest describes the strips in hand.
	lines       [2]record.Lines
	used        [2][]int
	counts      [2]int // of channels
	tile        record.Field
	top, height int // in the grid's lines
}

// fieldRow is one line of a field.
type fieldRow struct{ DX, DY []float32 }

// set fills it for a line of the pass.
func (r fieldRow) set(f *record.Field, line int) {
	clear(r.DX)
	clear(r.DY)
	f.AddRow(r.DX, r.DY, line-f.First, 1)
}

// blurGrid returns the grid's pitch and width, and each detector's scale.
func blurGrid(g *record.Plan) (pitch [2]float64, width int, scales [2][2]float64) {
	pitch = [2]float64{max(1/g.ScaleX, 1), max(1/g.ScaleY, 1)}
	width = min(int(float64(g.Fixed.Samples)/pitch[0]), stripWidth)
	return pitch, width, [2][2]float64{pitch, {max(g.ScaleX, 1), max(g.ScaleY, 1)}}
}

// newBlurGauge returns nil for a slit that is too short.
func newBlurGauge(g *record.Plan, workers int) *blurGauge {
	pitch, width, scales := blurGrid(g)
	if width < footprint.LeastSide {
		return nil
	}
	b := &blurGauge{
		geometry: g, pitch: pitch, width: width, left: (int(float64(g.Fixed.Samples)/pitch[0]) - width) / 2,
		meter: footprint.NewMeter(), block: make([]kernel.Plane, 0, 2*footprint.MaxChannels),
	}
	for range workers {
		b.rows = append(b.rows, fieldRow{DX: make([]float32, g.Fixed.Samples), DY: make([]float32, g.Fixed.Samples)})
	}
	for i, d := range [2]*record.Detector{&g.Fixed, &g.Moving} {
		b.strips[i] = newStrip(d, width, scales[i], workers)
	}
	return b
}

// blurGaugeValues returns about how many float32 values newBlurGauge takes, and at most how many measure borrows.
func blurGaugeValues(g *record.Plan, workers int) (own, borrowed int64) {
	_, width, scales := blurGrid(g)
	own, borrowed = footprint.Values(min(g.Fixed.Bands, footprint.MaxChannels) + min(g.Moving.Bands, footprint.MaxChannels))
	own += 2 * int64(workers) * int64(g.Fixed.Samples)
	for i, d := range [2]*record.Detector{&g.Fixed, &g.Moving} {
		taps := int64(scales[i][1]) + 2*resample.SincReach + vec.Lanes + 2
		samples, lines := stripSource(d, width, scales[i])
		source, result := int64(vec.Pad(samples)), int64(vec.Pad(width))
		own += 4*vec.Phases*taps + int64(workers)*(source*(4*taps+7)+6*result+int64(d.Samples))
		borrowed += int64(min(d.Bands, footprint.MaxChannels)) * (source*int64(lines) + result*footprint.Side)
	}
	return own, borrowed
}

// measure looks at a registered tile, in the bands of each detector that have texture.
func (b *blurGauge) measure(tile *record.Field, lines [2]record.Lines, used [2][]int, arena *raster.Arena, team *kernel.Team) (variance, sigma [2]float32, ok bool) {
	first, end := b.shared(tile, lines[1])
	height := min(end-first, footprint.Side)
	counts := [2]int{min(len(used[0]), footprint.MaxChannels), min(len(used[1]), footprint.MaxChannels)}
	if height < footprint.LeastSide || min(counts[0], counts[1]) == 0 {
		return variance, sigma, false
	}
	b.lines, b.used, b.counts = lines, used, counts
	b.tile, b.height = *tile, height
	b.meter.Begin(arena, counts[0], counts[1])
	b.strips[0].borrow(arena, b.width, counts[0])
	b.strips[1].borrow(arena, b.width, counts[1])
	across := blockCount(b.width)
	strips := min(max(footprint.MaxBlocks/across, 1), blockCount(end-first))
	for n := range strips {
		b.top = first + spread(n, strips, end-first-height)
		b.aim()
		team.Run((*stripLoading)(b), counts[0]+counts[1])
		team.Run((*stripResampling)(b), height)
		b.addBlocks()
	}
	found, errors, ok := b.meter.Solve()
	for axis := 0; axis < 2 && ok; axis++ {
		// What the strips' own averaging added is no part of the footprints.
		found[axis] += resample.AreaVariance(b.strips[1].scale[axis]) - resample.AreaVariance(b.strips[0].scale[axis])
		area := b.pitch[axis] * b.pitch[axis]
		variance[axis], sigma[axis] = float32(found[axis]*area), float32(errors[axis]*area)
	}
	return variance, sigma, ok
}

// aim centres both strips on the ground of their middle row.
func (b *blurGauge) aim() {
	field := b.rows[0]
	line := b.turnTo(field, b.height/2)
	for side := range b.strips {
		s := &b.strips[side]
		u, v := b.position(field, side, b.width/2, line)
		s.aim(b.lines[side], u, v)
	}
}

// stripLoading is the job of reading each channel: the fixed detector's, and then the moving one's.
type stripLoading blurGauge

func (b *stripLoading) Do(worker, channel int) {
	side := 0
	if channel >= b.counts[0] {
		side, channel = 1, channel-b.counts[0]
	}
	used, count := b.used[side], b.counts[side]
	b.strips[side].load(worker, channel, b.lines[side], used[channel*len(used)/count:(channel+1)*len(used)/count])
}

// stripResampling is the job of making each row of both strips.
type stripResampling blurGauge

func (job *stripResampling) Do(worker, y int) {
	b := (*blurGauge)(job)
	field := b.rows[worker]
	line := b.turnTo(field, y)
	for side := range b.strips {
		s := &b.strips[side]
		for x := range b.width {
			u, v := b.position(field, side, x, line)
			s.place(worker, x, u, v)
		}
		s.resample(worker, y, b.counts[side])
	}
}

// turnTo returns the fixed line of the strips' row y, and fills field with that line's.
func (b *blurGauge) turnTo(field fieldRow, y int) (line float64) {
	line = (float64(b.top+y)+0.5)*b.pitch[1] - 0.5
	field.set(&b.tile, int(math.Round(line)))
	return line
}

// position returns where a detector shows column x of the strips, on the line that turnTo gave.
func (b *blurGauge) position(field fieldRow, side, x int, line float64) (u, v float64) {
	sample := (float64(b.left+x)+0.5)*b.pitch[0] - 0.5
	if side == 0 {
		return sample, line
	}
	near := min(int(sample+0.5), len(field.DX)-1)
	u = (sample+float64(field.DX[near])+0.5)*b.geometry.ScaleX - 0.5
	if b.tile.Mirrored {
		u = float64(b.geometry.Moving.Samples-1) - u
	}
	return u, b.movingLine(line, field.DY[near])
}

// movingLine returns where a fixed line lies in the moving detector.
func (b *blurGauge) movingLine(line float64, dy float32) float64 {
	return (line+float64(dy)+0.5)*b.geometry.ScaleY - 0.5
}

// blockCount returns how many blocks fit along a length.
func blockCount(length int) int {
	return min(max(length-footprint.Side, 0)/blockStep+1, stripBlocks)
}

// spread returns the place of thing n of count, which lie evenly in some room.
func spread(n, count, room int) int {
	if count == 1 {
		return room / 2
	}
	return n * room / (count - 1)
}

// shared returns the grid's lines [first, end) of a tile that the moving detector has too, with room for
// the filter.
func (b *blurGauge) shared(tile *record.Field, moving record.Lines) (first, end int) {
	field := b.rows[0]
	has := func(line int) bool {
		y := min(int(float64(line)*b.pitch[1]), tile.First+tile.Lines-1)
		field.set(tile, y)
		shows := func(dy float32) bool { return moving.Has(int(math.Round(b.movingLine(float64(y), dy)))) }
		return shows(field.DY[0]) && shows(field.DY[len(field.DY)-1])
	}
	first, end = int(math.Ceil(float64(tile.First)/b.pitch[1])), int(float64(tile.First+tile.Lines)/b.pitch[1])
	first, end = trim(first, end, has)
	return first + resample.SincReach, end - resample.SincReach
}

// addBlocks hands the meter blocks from the columns that the moving detector covers on every line.
func (b *blurGauge) addBlocks() {
	moving, height := b.strips[1].channels[0], b.height
	covered := func(x int) bool {
		for y := range height {
			if vec.IsNaN(moving.At(x, y)) {
				return false
			}
		}
		return true
	}
	left, right := trim(0, moving.W, covered)
	width, count := min(right-left, footprint.Side), blockCount(right-left)
	for n := 0; n < count && width >= footprint.LeastSide; n++ {
		x := left + spread(n, count, right-left-width)
		b.block = b.block[:0]
		for i := range b.strips {
			for _, plane := range b.strips[i].channels[:b.counts[i]] {
				b.block = append(b.block, kernel.Plane{Pix: plane.Pix[x:], W: width, H: height, Stride: plane.Stride})
			}
		}
		b.meter.Add(b.block)
	}
}
