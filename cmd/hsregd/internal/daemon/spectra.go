package daemon

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/describe"
	"github.com/hsregd/hsregd/stream/formats"
	"github.com/hsregd/hsregd/stream/reference"
	"github.com/hsregd/hsregd/stream/wire"
)

// checkReferences reports the references of a configuration that cannot be opened. Whether they fit is known
// only once a sender describes its detectors.
func checkReferences(c *config.Config) (err error) {
	all := slices.AppendSeq([]config.Processing{c.Processing}, maps.Values(c.Instruments))
	opened := map[string]bool{"": true}
	for _, p := range all {
		for d := range stream.VNIR + 1 {
			f := p.References(d)
			for _, name := range []string{f.Dark, f.White, f.Flat, f.Faulty} {
				if !opened[name] {
					opened[name] = true
					err = errors.Join(err, tryOpen(name))
				}
			}
		}
	}
	return err
}

func tryOpen(name string) error {
	r, err := formats.Open(name)
	if err != nil {
		return err
	}
	return r.Close()
}

// readReferences gives a session's configuration its references. A new pass reads those that are configured.
// One that is resumed reads its own copy, since the files may have been taken anew meanwhile.
func (s *session) readReferences(resumed bool) (err error) {
	for d := range stream.VNIR + 1 {
		used := &s.terms.References[d]
		if s.terms.Corrected[d] != "" {
			s.log.Info().Stringer("detector", d).Msg("the sender has applied its own references, so none that are configured apply")
		} else if !resumed {
			s.config.References[d], *used, err = s.terms.Processing.References(d).Use(&cube.Info{Format: s.config.Formats[d], Keys: s.terms.Keys[d]})
			(*used).Warn(d.String(), func(warning string) { s.log.Warn().Msg(warning) })
		} else if *used != nil {
			s.config.References[d], err = (*used).Load(results.ReferencePaths(s.dir, d)[0])
		}
		if err != nil {
			return wire.Refusef(wire.Invalid, "%s: %v", d, err)
		}
	}
	if err := s.config.Check(); err != nil {
		return wire.Refusef(wire.Invalid, "%v", err)
	}
	return nil
}

// keepReferences makes a new pass's copy of its references durable.
func (s *session) keepReferences() error {
	for d, refs := range s.config.References {
		if refs == nil {
			continue
		}
		if err := results.MakeFolder(s.dir); err != nil {
			return err
		}
		if err := reference.Save(results.ReferencePaths(s.dir, stream.Detector(d))[0], refs, &s.config.Formats[d]); err != nil {
			return ofStorage(err)
		}
	}
	return nil
}

// cubeHeader describes a session's cube, and how it is made.
func (s *session) cubeHeader() *cube.Info {
	c := &s.config
	var inputs [2]*cube.Info
	for d := range inputs {
		inputs[d] = &cube.Info{Format: c.Formats[d], Map: s.maps[d], Keys: s.terms.Keys[d]}
	}
	info := describe.Cube(c, inputs, "hsregd serve: pass "+s.id.Original().String(), func(warning string) { s.log.Warn().Msg(warning) })
	info.SetTag("version", s.d.settings.Load().Version)
	info.SetTag("method", cmp.Or(c.Options.Method.Method, method.LDDMMEdge))
	if c.Options.ApplyOnly {
		info.SetTag("method", "calibration alone")
	}
	for d, used := range s.terms.References {
		used.Tag(info, stream.Detector(d).String())
		if text := s.terms.Corrected[d]; text != "" {
			info.SetTag(stream.Detector(d).String()+" references", "by the sender: "+text)
		}
	}
	return info
}

// noteCalibration records in the header the calibration that the latest lines were made with.
func (o *output) noteCalibration(c *calib.Calibration) {
	o.info.SetTag("calibration version", strconv.Itoa(c.Version))
	describe.Blur(&o.info, &c.Blur)
}

// assess takes in a committed tile. At the end of the pass it logs what is to be said of the spectra, and
// keeps that for the senders.
func (s *session) assess(c *stream.Checkpoint) {
	s.joined.Add(c.Join)
	if !c.Done || c.Result == nil {
		return
	}
	spectra, warnings := cubeinfo.Assess(&s.config, &c.Result.Carry.Calibration, s.joined)
	for _, row := range spectra.Rows() {
		s.log.Info().Msg(row[0] + ": " + row[1])
	}
	for _, warning := range warnings {
		s.log.Warn().Msg(warning)
	}
	const mostBytes = 2048 // half of a message
	advice := strings.Join(warnings, ". Also, ")
	s.d.mu.Lock()
	defer s.d.mu.Unlock()
	s.advice = advice[:min(len(advice), mostBytes)]
}
