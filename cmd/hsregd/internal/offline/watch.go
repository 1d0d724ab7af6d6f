package offline

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// watcher is the calib.Observer that writes a method's iterations and its flow's frames.
type watcher struct {
	sink  *sink
	table *bufio.Writer
	// first and lines are those of the tile, and attempt counts the method's runs on it.
	first, lines, attempt int

	cube cube.Writer
	info *cube.Info
	// held has the frames of the tile's last attempt, as lines of the cube. written counts the lines before them.
	held    []float32
	pixels  []byte
	written int
	err     error
}

func (w *watcher) newTrace(path string) (output, error) {
	file, err := formats.CreateFile(path, w.sink.options)
	w.table, w.sink.r.Config.Options.Observer = bufio.NewWriter(file), w
	fmt.Fprintln(w.table, "first_line,attempt,stage,level,iteration,energy,distance,penalty,mi_bits")
	flush := func(io.Writer) error { return w.table.Flush() }
	return output{Closer: file, finish: func() error { return fill(file, flush) }}, err
}

func (w *watcher) newFrames(path string) (_ output, err error) {
	r := w.sink.r
	fixed, count, g := r.Fixed.Info(), r.Config.Options.Method.Frames(), r.Config.Geometry()
	w.info = &cube.Info{
		Format: stream.Format{Samples: fixed.Samples, Bands: count, Type: stream.Float32}, Lines: fixed.Lines, Map: fixed.Map,
		Description: "hsregd register: the reduced moving image along the flow", Tags: r.Provenance,
	}
	for index := range count {
		w.info.BandNames = append(w.info.BandNames, fmt.Sprintf("frame %d of %d", index+1, count))
	}
	w.held = make([]float32, min(calib.NewTiling(&g, r.Config.Options).Lines, fixed.Lines)*count*fixed.Samples)
	r.Config.Options.Observer = w
	w.cube, err = formats.Create(path, w.info, w.sink.options)
	return output{Closer: w.cube, finish: func() error {
		if w.writeUpTo(w.info.Lines); w.err != nil {
			return w.err
		}
		return w.cube.Commit()
	}}, err
}

// Attempt implements calib.Observer.
func (w *watcher) Attempt(first, lines int) {
	if first != w.first {
		w.writeUpTo(first)
		w.attempt = 0
	}
	w.first, w.lines, w.attempt = first, lines, w.attempt+1
}

// Iterate implements calib.Observer.
func (w *watcher) Iterate(it method.Iterate) {
	if w.table != nil {
		fmt.Fprintf(w.table, "%d,%d,%s,%d,%d,%.8g,%.8g,%.8g,%.5f\n",
			w.first, w.attempt, it.Stage, it.Level, it.Iteration, it.Energy, it.Distance, it.Penalty, it.MI)
	}
}

// Frame implements calib.Observer.
func (w *watcher) Frame(index, count int, image kernel.Plane) {
	for y := 0; y < image.H && w.cube != nil; y++ {
		copy(w.held[(y*count+index)*image.W:], image.Row(y))
	}
}

// writeUpTo writes the frames' lines before end: the held tile's, and no-data where no tile had an attempt.
func (w *watcher) writeUpTo(end int) {
	if w.cube == nil {
		return
	}
	line := make([]float32, w.info.Samples*w.info.Bands)
	for ; w.written < end && w.err == nil; w.written++ {
		if vec.Fill(line, float32(math.NaN())); w.written >= w.first && w.written < w.first+w.lines {
			copy(line, w.held[(w.written-w.first)*len(line):])
		}
		if w.pixels, w.err = binary.Append(w.pixels[:0], binary.LittleEndian, line); w.err == nil {
			w.err = w.cube.WriteLines(w.pixels)
		}
	}
}

// CheckWatched reports whether the method has what the outputs ask to see of it.
func (o *Outputs) CheckWatched(s *method.Settings) error {
	name := cmp.Or(s.Method, method.LDDMMEdge)
	switch {
	case o.Trace != "" && s.Default():
		return fmt.Errorf("--trace needs another method than %s", name)
	case o.Frames != "" && s.Frames() == 0:
		return fmt.Errorf("--frames needs %s, %s or %s, not %s", method.LDDMM, method.LDDMMCanny, method.Shooting, name)
	}
	return nil
}
