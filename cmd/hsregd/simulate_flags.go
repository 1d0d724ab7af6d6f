package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/sim"
)

// simFlags returns flags that set the fields of c.
func simFlags(c *sim.Config) *pflag.FlagSet {
	f, in := pflag.NewFlagSet("sim", pflag.ContinueOnError), &c.Instrument
	f.SortFlags = false
	number := func(v *float64, name, usage string) { f.Float64Var(v, name, *v, usage) }
	f.IntVar(&c.Lines, "lines", c.Lines, "length of the pass, in SWIR lines")
	f.Uint64Var(&c.Seed, "seed", c.Seed, "seed of the pass: ground, noise, jitter, relief and lost lines")
	f.StringVar((*string)(&c.Scene), "scene", string(c.Scene), "land, mars, snow, crops, belt, ocean or night")
	f.IntVar(&c.EmptyLines, "empty-lines", c.EmptyLines, "lines at the start that show only water, or the bare belt")
	number(&c.Jitter, "jitter", "RMS wobble from line to line")
	number(&c.Roll, "roll", "amplitude of a slow swing across track")
	number(&c.Twist, "twist", "amplitude of a slow swing of magnification and rotation, at the ends of the slit")
	number(&c.Relief, "relief", "RMS parallax of the terrain")
	number(&c.ReliefWidth, "relief-width", "width of the relief's bumps, if not 32 or more")
	number(&c.Blocks, "blocks", "parallax of the highest of the flat-roofed blocks on the ground")
	number(&c.Clouds, "clouds", "share of the ground under cloud, 0 to 1")
	number(&c.CloudParallax, "cloud-parallax", "displacement of clouds from the ground, along track")
	number(&c.CloudTransmission, "cloud-transmission", "share of the ground's light that passes through cloud, 0 to 1")
	number(&c.LostLines, "lost-lines", "share of each detector's lines that are lost, 0 to 0.5")
	f.IntVar(&c.DroppedLines, "dropped-lines", c.DroppedLines, "VNIR lines in a row that are left out of every 256, without a mark")
	f.BoolVar(&c.Reversed, "reversed", c.Reversed, "VNIR delivers its lines last first")
	number(&c.Slip, "slip", "how far aside SWIR looks in 32 lines out of every 256")
	number(&c.WildValues, "wild-values", "share of the values that are hot for one line, 0 to 0.1")
	f.Uint64Var(&in.Seed, "instrument-seed", in.Seed, "seed of the instrument: keystone, striping and tolerances")
	number(&in.Shift, "shift", "mean dx")
	number(&in.Lag, "lag", "lines by which SWIR is behind VNIR: the mean dy, negated")
	number(&in.ScaleError, "scale-error", "excess magnification of VNIR; 0.01 is one percent")
	number(&in.Zoom, "zoom", "VNIR's true scale across track over its nominal one")
	number(&in.ZoomAlong, "zoom-along", "the same along track: its true line rate over the nominal one")
	number(&in.Rotation, "rotation", "angle between the slits, in degrees")
	number(&in.Curvature, "curvature", "dy at the ends of the slit less dy in its middle")
	number(&in.Tolerance, "tolerance", "largest random error in each term of the slit's shape")
	f.IntVar(&in.Modules, "modules", in.Modules, "number of butted modules of SWIR, each up to half a sample aside")
	number(&in.ModuleStep, "module-step", "most lines between neighbouring modules")
	number(&in.Alternation, "alternation", "how far aside SWIR's odd lines look from its even ones")
	number(&in.LineRatio, "line-ratio", "VNIR lines for each SWIR line, if not the ratio of their samples")
	f.BoolVar(&in.Mirrored, "mirrored", in.Mirrored, "VNIR delivers its samples in reverse order")
	f.BoolVar(&in.Raw, "raw", in.Raw, "give raw counts, with vignetting, dust, gain and dark patterns, and dead and hot elements")
	f.BoolVar(&in.Gains, "gains", true, "declare the gains that bring both detectors' counts to one unit")
	for i, d := range [2]*sim.Detector{&in.SWIR, &in.VNIR} {
		name := [2]string{"swir-", "vnir-"}[i]
		f.IntVar(&d.Samples, name+"samples", d.Samples, "samples in a line")
		f.IntVar(&d.Bands, name+"bands", d.Bands, "number of bands")
		number(&d.From, name+"from", "wavelength of the first band, in nm")
		number(&d.To, name+"to", "wavelength of the last band, in nm")
		f.IntVar(&d.Bits, name+"bits", d.Bits, "depth of the converter, 8 to 16")
		number(&d.Blur, name+"blur", "standard deviation of the blur, in the detector's pixels")
		number(&d.BlurAlong, name+"blur-along", "that along track, if it differs")
		number(&d.Keystone, name+"keystone", "largest offset of a band, in the detector's pixels")
		number(&d.Stagger, name+"stagger", "lines by which odd elements look further on than even ones")
		number(&d.SNR, name+"snr", "signal to noise at reflectance 0.3; 0 for no noise")
		number(&d.Striping, name+"striping", "RMS gain error of each element; 0.01 is one percent")
		f.BoolVar(&d.WaterAbsorption, name+"water-absorption", d.WaterAbsorption, "look through the Earth's air")
		f.IntSliceVar(&d.Dead, name+"dead", nil, "bands that hold only noise, counted from 1")
		f.IntSliceVar(&d.Saturated, name+"saturated", nil, "bands stuck at the largest value")
		f.IntSliceVar(&d.Constant, name+"constant", nil, "bands stuck at the dark level")
	}
	return f
}

// simulatedPass returns the pass of a preset, changed by those flags of simFlags that the user gave.
func simulatedPass(preset string, given *pflag.FlagSet) (*sim.Pass, error) {
	c, err := sim.Preset(preset)
	if err != nil {
		return nil, err
	}
	settings := simFlags(&c)
	given.Visit(func(f *pflag.Flag) {
		if settings.Lookup(f.Name) != nil {
			err = errors.Join(err, settings.Set(f.Name, strings.Trim(f.Value.String(), "[]")))
		}
	})
	for _, d := range [2]*sim.Detector{&c.Instrument.SWIR, &c.Instrument.VNIR} {
		for _, bands := range [][]int{d.Dead, d.Saturated, d.Constant} {
			for i, band := range bands {
				if band < 1 || band > d.Bands {
					return nil, fmt.Errorf("there is no band %d: that detector has bands 1 to %d", band, d.Bands)
				}
				bands[i]--
			}
		}
	}
	if err != nil {
		return nil, err
	}
	return sim.New(c)
}
