package start

import (
	"context"

	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/calib/internal/stat"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// overviewBands is how many bands of a detector its overview keeps.
const overviewBands = 12

// overview is a whole cube at a low resolution, with a few of its bands. It implements Lines.
type overview struct {
	record.Detector
	lines int
	// values holds each line's bands, one after the other.
	values []float32
}

func (o *overview) Has(line int) bool { return line >= 0 && line < o.lines }

func (o *overview) Band(dst []float32, line, band int) { copy(dst, o.row(line, band)) }

func (o *overview) row(line, band int) []float32 {
	return o.values[(line*o.Bands+band)*o.Samples:][:o.Samples]
}

// chooseBands returns up to overviewBands of those that are not marked bad, spread evenly.
func chooseBands(d *record.Detector) (chosen []int) {
	good := d.GoodBands()
	n := min(len(good), overviewBands)
	for k := range n {
		chosen = append(chosen, good[(2*k+1)*len(good)/(2*n)])
	}
	return chosen
}

// newOverview reads a cube once, in order. Each pixel of the overview is the mean over an area of binX by binY of the
// cube's, so its pixel i lies on the cube's (i + 0.5)*bin - 0.5.
func newOverview(ctx context.Context, d *record.Detector, c Cube, binX, binY float64) *overview {
	bands := chooseBands(d)
	o := &overview{Detector: record.Detector{Samples: int(float64(d.Samples)/binX + 1e-6), Bands: len(bands)}, lines: int(float64(c.Count)/binY + 1e-6)}
	o.values = make([]float32, o.lines*o.Bands*o.Samples)
	n := len(bands) * d.Samples
	line, valid := make([]float32, n), make([]float32, n)
	sums, weights := make([]float32, n), make([]float32, n)
	loaded := -1
	for y := 0; y < o.lines && n > 0 && ctx.Err() == nil; y++ {
		clear(sums)
		clear(weights)
		from, to := float64(y)*binY, float64(y+1)*binY
		for source := int(from); float64(source) < to && source < c.Count; source++ {
			if source != loaded {
				loaded = source
				readBands(line, valid, c, source, bands)
			}
			share := float32(min(to, float64(source+1)) - max(from, float64(source))) // of the line, within the bin
			vec.AddScaled(sums, share, line)
			vec.AddScaled(weights, share, valid)
		}
		for band := range bands {
			binRow(o.row(y, band), sums[band*d.Samples:][:d.Samples], weights[band*d.Samples:], binX)
		}
	}
	return o
}

// readBands fills values with some bands of a line, and valid with 1. Both are zero where a pixel is missing.
func readBands(values, valid []float32, lines record.Lines, line int, bands []int) {
	samples := len(values) / len(bands)
	vec.Fill(values, stat.NaN)
	for i := 0; i < len(bands) && lines.Has(line); i++ {
		lines.Band(values[i*samples:][:samples], line, bands[i])
	}
	kernel.MaskFill(values, samples, samples)
	vec.Fill(valid, 1)
	vec.Mask(values, valid)
}

// binRow sets dst to the weighted means along a row. A bin with no weight is NaN.
func binRow(dst, sums, weights []float32, bin float64) {
	if bin == 1 {
		vec.Div(dst, sums, weights)
		return
	}
	var sum, weight float32
	i, end := 0, bin
	for x := 0; x < len(sums) && i < len(dst); x++ {
		inside := float32(min(end-float64(x), 1))
		sum += inside * sums[x]
		weight += inside * weights[x]
		if end <= float64(x+1)+1e-6 {
			dst[i] = sum / weight
			sum, weight = (1-inside)*sums[x], (1-inside)*weights[x]
			i++
			end = float64(i+1) * bin
		}
	}
}
