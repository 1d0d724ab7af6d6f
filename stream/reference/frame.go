package reference

import (
	"errors"
	"math"

	"github.com/hsregd/hsregd/stream/cube"
)

// frame sums up a reference's lines, with an entry for each element. mean is NaN for one without values.
type frame struct {
	mean, deviation, most []float32
	// whole says that every value was a whole number.
	whole bool
}

// readFrame takes the mean and the standard deviation over the lines, by Welford's (1962) recurrence.
func readFrame(r cube.Reader) (*frame, error) {
	info := r.Info()
	n := info.Samples * info.Bands
	f := &frame{mean: make([]float32, n), deviation: make([]float32, n), most: make([]float32, n), whole: true}
	counts, means, squares := make([]float64, n), make([]float64, n), make([]float64, n)
	pixels := make([]byte, info.LineBytes())
	for line := range info.Lines {
		err := r.ReadLine(pixels, line)
		if errors.Is(err, cube.ErrGap) {
			continue
		} else if err != nil {
			return nil, err
		}
		for i := range n {
			v := info.Type.Value(pixels, i)
			if !(math.Abs(v) <= math.MaxFloat32) || info.HasNoData && v == info.NoData {
				continue
			}
			counts[i]++
			step := v - means[i]
			means[i] += step / counts[i]
			squares[i] += step * (v - means[i])
			f.most[i] = max(f.most[i], float32(v))
			f.whole = f.whole && v == math.Trunc(v)
		}
	}
	for i, count := range counts {
		f.mean[i] = float32(means[i])
		f.deviation[i] = float32(math.Sqrt(squares[i] / max(count-1, 1)))
		if count == 0 {
			f.mean[i] = float32(math.NaN())
		}
	}
	return f, nil
}

// readPlane reads a picture of the detector itself, which has a line for each of its bands.
func readPlane(r cube.Reader) (*frame, error) {
	info, f := r.Info(), &frame{}
	pixels := make([]byte, info.LineBytes())
	for line := range info.Lines {
		if err := r.ReadLine(pixels, line); err != nil {
			return nil, err
		}
		for x := range info.Samples {
			f.mean = append(f.mean, float32(info.Type.Value(pixels, x)))
		}
	}
	return f, nil
}
