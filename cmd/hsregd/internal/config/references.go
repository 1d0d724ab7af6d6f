package config

import (
	"errors"
	"fmt"
	"math"

	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/reference"
)

// Spectra are the settings of a Processing that correct the values of its spectra.
type Spectra struct {
	MatchPSF  bool    `toml:"match_psf" json:"match_psf,omitempty"`
	LevelJoin float64 `toml:"level_join" json:"level_join,omitempty"`

	SWIRDark       string  `toml:"swir_dark" json:"swir_dark,omitempty"`
	SWIRWhite      string  `toml:"swir_white" json:"swir_white,omitempty"`
	SWIRFlat       string  `toml:"swir_flat" json:"swir_flat,omitempty"`
	SWIRFaulty     string  `toml:"swir_faulty" json:"swir_faulty,omitempty"`
	SWIRSaturation float64 `toml:"swir_saturation" json:"swir_saturation,omitempty"`
	SWIRPanel      string  `toml:"swir_panel" json:"swir_panel,omitempty"`
	VNIRDark       string  `toml:"vnir_dark" json:"vnir_dark,omitempty"`
	VNIRWhite      string  `toml:"vnir_white" json:"vnir_white,omitempty"`
	VNIRFlat       string  `toml:"vnir_flat" json:"vnir_flat,omitempty"`
	VNIRFaulty     string  `toml:"vnir_faulty" json:"vnir_faulty,omitempty"`
	VNIRSaturation float64 `toml:"vnir_saturation" json:"vnir_saturation,omitempty"`
	VNIRPanel      string  `toml:"vnir_panel" json:"vnir_panel,omitempty"`
}

// referenceKeys points at one detector's settings.
type referenceKeys struct {
	dark, white, flat, faulty, panel *string
	saturation                       *float64
}

func (s *Spectra) of(d stream.Detector) referenceKeys {
	if d == stream.SWIR {
		return referenceKeys{&s.SWIRDark, &s.SWIRWhite, &s.SWIRFlat, &s.SWIRFaulty, &s.SWIRPanel, &s.SWIRSaturation}
	}
	return referenceKeys{&s.VNIRDark, &s.VNIRWhite, &s.VNIRFlat, &s.VNIRFaulty, &s.VNIRPanel, &s.VNIRSaturation}
}

// References returns one detector's.
func (s *Spectra) References(d stream.Detector) reference.Files {
	k := s.of(d)
	return reference.Files{Dark: *k.dark, White: *k.white, Flat: *k.flat, Faulty: *k.faulty, Panel: *k.panel, Saturation: *k.saturation}
}

func (s *Spectra) addFlags(f *pflag.FlagSet) {
	f.BoolVar(&s.MatchPSF, "match-psf", s.MatchPSF, "blur the sharper detector to the other's footprint, in the same resampling")
	f.Float64Var(&s.LevelJoin, "level-join", s.LevelJoin, "multiply VNIR by `FACTOR`; the ratio that is reported for the join levels it")
	for d := range stream.VNIR + 1 {
		k, name := s.of(d), d.String()
		f.StringVar(k.dark, name+"-dark", *k.dark, "take the dark reference in `FILE` off this detector's raw counts")
		f.StringVar(k.white, name+"-white", *k.white, "divide them by the white reference in `FILE`, which gives reflectance")
		f.StringVar(k.panel, name+"-panel", *k.panel, "take the white panel's reflectance from the table in `FILE`")
		f.StringVar(k.flat, name+"-flat", *k.flat, "or even out the elements by the flat field in `FILE`")
		f.StringVar(k.faulty, name+"-faulty", *k.faulty, "leave out the elements that are not zero in `FILE`")
		f.Float64Var(k.saturation, name+"-saturation", *k.saturation, "leave out counts from this `count` on (default: from the white reference)")
	}
}

// resolve takes the names of references from a folder.
func (s *Spectra) resolve(folder string) {
	for d := range stream.VNIR + 1 {
		k := s.of(d)
		takeFrom(folder, k.dark, k.white, k.flat, k.faulty, k.panel)
	}
}

func (p *Processing) checkSpectra() error {
	problems := []error{within("level_join", p.LevelJoin, 1e-12, 1e12)}
	if p.MatchPSF && p.Resampling == resample.Nearest {
		problems = append(problems, errors.New("match_psf needs another resampling than nearest"))
	}
	for d := range stream.VNIR + 1 {
		files := p.References(d)
		problems = append(problems, within(d.String()+"_saturation", files.Saturation, 0, math.MaxFloat32))
		if files.Panel != "" && files.White == "" {
			problems = append(problems, fmt.Errorf("%s_panel needs %s_white", d, d))
		}
		if files.White != "" && files.Flat != "" {
			problems = append(problems, fmt.Errorf("give %s_white or %s_flat, not both", d, d))
		}
	}
	return errors.Join(problems...)
}
