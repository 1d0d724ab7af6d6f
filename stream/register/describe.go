package register

import (
	"cmp"
	"fmt"

	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/describe"
	"github.com/hsregd/hsregd/stream/field"
	"github.com/hsregd/hsregd/stream/reference"
)

// ReadReferences completes Config with the references of each cube for which it has none: those that References names,
// or else those that came with the cube's file. It returns what it has used, in the order of References.
// Config.Fixed must say which detector the fixed cube is from.
func (p *Pair) ReadReferences() (_ [2]*reference.Used, err error) {
	c := &p.Config
	detectors := [2]stream.Detector{c.Fixed, c.Fixed.Other()}
	for i, scene := range [2]*cube.Info{p.Fixed.Info(), p.Moving.Info()} {
		if c.References[detectors[i]] == nil {
			c.References[detectors[i]], p.used[i], err = p.References[i].Use(scene)
		}
		if err != nil {
			return p.used, fmt.Errorf("%s: %w", name(scene), err)
		}
	}
	return p.used, nil
}

// CubeInfo returns the header of the merged cube, as far as it is known when [Pair.Stream] begins an attempt. warn is
// told what it cannot keep of the cubes' own.
func (p *Pair) CubeInfo(warn func(string)) *cube.Info {
	cubes := p.byDetector()
	info := describe.Cube(&p.Config, [2]*cube.Info{cubes[0].Info(), cubes[1].Info()}, p.made(), warn)
	info.Lines = p.Fixed.Info().Lines
	p.used[0].Tag(info, "fixed")
	p.used[1].Tag(info, "moving")
	return info
}

// FieldInfo likewise returns the header of the field.
func (p *Pair) FieldInfo() field.Info {
	fixed, moving, g := p.Fixed.Info(), p.Moving.Info(), p.Config.Geometry()
	return field.Info{
		Samples: fixed.Samples, Lines: fixed.Lines, Map: fixed.Map, Keys: fixed.Keys,
		MovingSamples: moving.Samples, MovingLines: moving.Lines, MovingMap: moving.Map, MovingKeys: moving.Keys,
		ScaleX: g.ScaleX, ScaleY: g.ScaleY, Reversed: p.reversed(), Description: p.made(),
	}
}

// made says in words how the results are made.
func (p *Pair) made() string {
	by := cmp.Or(p.Config.Options.Method.Method, method.LDDMMEdge)
	if p.Config.Options.ApplyOnly {
		by = "a calibration alone"
	}
	return fmt.Sprintf("hsregd register: %s onto %s by %s", name(p.Moving.Info()), name(p.Fixed.Info()), by)
}
