package reference

import (
	"math"
	"slices"

	"github.com/hsregd/hsregd/stream/cube"
)

// frame sums up a reference's lines, with an entry for each element. mean is NaN for one without values.
type frame struct {
	mean, deviation, most []float32
	// whole says that every value was a whole number.
	whole bool
	// info describes the reference.
	info *cube.Info
}

// readFrame takes the mean and the standard deviation over the lines, by Welford's (1962) recurrence.
func readFrame(r cube.Reader) (*frame, error) {
	info := r.Info()
	n := info.Samples * info.Bands
	f := &frame{mean: make([]float32, n), deviation: make([]float32, n), most: make([]float32, n), whole: true, info: info}
	counts, means, squares := make([]float64, n), make([]float64, n), make([]float64, n)
	pixels := make([]byte, info.LineBytes())
	for line := range info.Lines {
		if there, err := cube.ReadIfThere(r, pixels, line); err != nil {
			return nil, err
		} else if !there {
			continue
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

// bin brings a frame to a scene whose elements each gather several of its own. Each gets their mean.
func (f *frame) bin(scene *cube.Info) {
	across, spectral := f.info.Samples/scene.Samples, f.info.Bands/scene.Bands
	n, share := scene.Samples*scene.Bands, 1/float32(across*spectral)
	mean, deviation, most := make([]float32, n), make([]float32, n), make([]float32, n)
	for i := range f.mean {
		band, x := i/f.info.Samples, i%f.info.Samples
		to := band/spectral*scene.Samples + x/across
		mean[to] += share * f.mean[i]
		deviation[to] += share * f.deviation[i]
		most[to] = max(most[to], f.most[i])
	}
	f.mean, f.deviation, f.most = mean, deviation, most
}

// less returns each element's mean above that of a dark frame, which may be nil.
func (f *frame) less(dark *frame) []float32 {
	response := slices.Clone(f.mean)
	for i := 0; dark != nil && i < len(response); i++ {
		response[i] -= dark.mean[i]
	}
	return response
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
