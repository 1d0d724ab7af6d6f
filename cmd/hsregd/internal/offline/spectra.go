package offline

import (
	"fmt"
	"maps"
	"slices"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// roles names the two cubes of a registration, in the order of its References.
var roles = [2]string{"fixed", "moving"}

// readReferences completes the configuration with both cubes' references, which no output may then replace.
func (r *Registration) readReferences() (err error) {
	c := &r.Config
	detectors := [2]stream.Detector{c.Fixed, c.Fixed.Other()}
	for i, scene := range [2]*cube.Info{r.Fixed.Info(), r.Moving.Info()} {
		c.References[detectors[i]], r.used[i], err = cubeinfo.ReadReferences(r.References[i], scene)
		if err != nil {
			return fmt.Errorf("%s: %w", name(scene), err)
		}
		if r.used[i] != nil {
			r.Outputs.Protected = slices.Concat(r.Outputs.Protected, r.used[i].Read)
		}
	}
	return nil
}

// cubeHeader describes the merged cube.
func (r *Registration) cubeHeader(made string, warn func(string)) *cube.Info {
	var inputs [2]*cube.Info
	inputs[r.Config.Fixed], inputs[r.Config.Fixed.Other()] = r.Fixed.Info(), r.Moving.Info()
	info := cubeinfo.Header(&r.Config, inputs, made, warn)
	info.Lines, info.Tags = r.Fixed.Info().Lines, maps.Clone(r.Provenance)
	for i, used := range r.used {
		used.Tag(info, roles[i])
	}
	return info
}

// assess adds what is to be said of the spectra to the report, and to the cube's header.
func (s *sink) assess() {
	var warnings []string
	s.report.Spectra, warnings = cubeinfo.Assess(s.config, &s.report.Calibration, s.join)
	s.report.Warnings = append(s.report.Warnings, warnings...)
	s.report.FixedReferences.Warn(s.report.Fixed, s.report.warn)
	s.report.MovingReferences.Warn(s.report.Moving, s.report.warn)
	if s.header != nil {
		cubeinfo.TagBlur(s.header, &s.report.Calibration.Blur)
	}
}

// spectraRows returns the report's rows on the spectra, each as a name and a text.
func (r *Report) spectraRows() [][2]string {
	rows := r.Spectra.Rows()
	for i, used := range [2]*cubeinfo.Used{r.FixedReferences, r.MovingReferences} {
		if used != nil {
			rows = append(rows, [2]string{"references", roles[i] + ": " + used.String()})
		}
	}
	return rows
}
