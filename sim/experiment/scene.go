package experiment

import (
	"cmp"
	"fmt"

	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// The side of a scene, in pixels.
const (
	LeastSize   = 48
	DefaultSize = 256
	MostSize    = 512
)

// mostBands is how many bands of a detector a scene keeps.
const mostBands = 192

// Scene is a window of two sets of bands that are taken to be aligned. It is held in memory.
type Scene struct {
	Name         string
	infrared     bands // stands for the fixed detector
	visible      bands
	width, lines int
}

// Load reads the usable bands of the middle of two cubes of one size, at most size pixels each way.
func Load(name string, swir, vnir cube.Reader, size int) (*Scene, error) {
	info := swir.Info()
	s := &Scene{Name: name, width: min(size, info.Samples), lines: min(size, info.Lines)}
	if other := vnir.Info(); other.Samples != info.Samples || other.Lines != info.Lines {
		return nil, fmt.Errorf("%s: the two sets of bands must lie on one grid", name)
	}
	if min(s.width, s.lines) < LeastSize*2/3 || s.width*s.lines < LeastSize*LeastSize {
		return nil, fmt.Errorf("%s: %d samples x %d lines is too small: the experiments need about %d x %[4]d", name, s.width, s.lines, LeastSize)
	}
	var err error
	if s.infrared, err = s.read(swir); err == nil {
		s.visible, err = s.read(vnir)
	}
	return s, err
}

func (s *Scene) read(r cube.Reader) (bands, error) {
	info, lines := r.Info(), cube.NewCache(r)
	var chosen []int
	var all, usable bands
	for k := range min(info.Bands, mostBands) {
		if band := k * info.Bands / min(info.Bands, mostBands); info.Bad == nil || !info.Bad[band] {
			chosen, all = append(chosen, band), append(all, kernel.NewPlane(s.width, s.lines))
		}
	}
	if len(all) > 0 {
		rows, line := kernel.NewPlane(s.width, len(chosen)), make([]float32, info.Samples)
		for y := range s.lines {
			for i, band := range chosen {
				lines.Band(line, (info.Lines-s.lines)/2+y, band)
				kernel.BridgeSamples(line)
				copy(rows.Row(i), line[(info.Samples-s.width)/2:])
			}
			kernel.MaskFill(rows.Pix, s.width, s.width)
			for i := range all {
				copy(all[i].Row(y), rows.Row(i))
			}
		}
		if sample := all.sample(); sample != nil {
			for i, b := range sample.Bands {
				if b.State == reduce.Usable {
					usable = append(usable, all[i])
				}
			}
		}
	}
	if len(usable) == 0 {
		return nil, cmp.Or(lines.Err(), fmt.Errorf("%s: no band has texture in the middle %d x %d pixels", cmp.Or(info.Name, s.Name), s.width, s.lines))
	}
	return usable, lines.Err()
}

// Simulated returns a scene of the simulator's ground, as a perfectly aligned instrument sees it.
func Simulated(ground sim.Scene, size int, seed uint64) (*Scene, error) {
	preset := "enmap"
	if ground == sim.Mars {
		preset = "omega"
	}
	c, err := sim.Preset(preset)
	if err != nil {
		return nil, err
	}
	in := sim.Instrument{SWIR: c.Instrument.SWIR, VNIR: c.Instrument.VNIR}
	in.SWIR.Samples, in.VNIR.Samples, in.SWIR.Keystone, in.VNIR.Keystone = size, size, 0, 0
	pass, err := sim.New(sim.Config{Instrument: in, Seed: seed, Lines: size, Scene: ground})
	if err != nil {
		return nil, err
	}
	return Load("simulated "+string(ground), pass.Open(stream.SWIR), pass.Open(stream.VNIR), size)
}
