package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Config describes an instrument and one pass of it. Start from a [Preset]. Distances are in SWIR
// pixels unless a comment says otherwise, and zero turns an effect off.
//
// Passes that differ only in the fields after Instrument share one true calibration.
type Config struct {
	Instrument Instrument `json:"instrument"`

	// Seed draws the ground, the noise, the jitter, the relief and the lost lines.
	Seed uint64 `json:"seed"`
	// Lines is the number of SWIR lines. A longer pass begins with the same lines as a shorter one.
	Lines int   `json:"lines"`
	Scene Scene `json:"scene"`
	// Jitter is the RMS, on each axis, of a wobble between the detectors that is the same all along a line.
	Jitter float64 `json:"jitter"`
	// Relief is the RMS of the terrain's parallax along track. Across track it is half of that.
	Relief float64 `json:"relief"`
	// Clouds is the share of the ground that clouds hide.
	Clouds float64 `json:"clouds"`
	// CloudParallax is how much further along track VNIR sees clouds than the truth, which is the ground's.
	CloudParallax float64 `json:"cloud_parallax"`
	// LostLines is the share of each detector's lines that are lost, in runs of one to four.
	LostLines float64 `json:"lost_lines"`

	// EmptyLines is how many SWIR lines at the start show only open water, or the bare belt.
	EmptyLines int `json:"empty_lines,omitempty"`
	// Roll is the amplitude of a slow swing of dx, the same all along a line.
	Roll float64 `json:"roll,omitempty"`
	// Twist is the amplitude, at the ends of the slit, of a slow swing of VNIR's magnification and rotation.
	Twist float64 `json:"twist,omitempty"`
	// ReliefWidth is the distance between the nodes of the relief. Zero means 32, or more for high relief.
	ReliefWidth float64 `json:"relief_width,omitempty"`
	// Blocks is the parallax along track of the highest of the flat-roofed blocks that stand on the ground.
	Blocks float64 `json:"blocks,omitempty"`
	// CloudTransmission is the share of the ground's light that passes through the thickest cloud.
	CloudTransmission float64 `json:"cloud_transmission,omitempty"`
	// DroppedLines is how many VNIR lines in a row are left out of every 256, with nothing in their place.
	DroppedLines int `json:"dropped_lines,omitempty"`
	// Reversed makes VNIR deliver its lines last first, as a backwards scan does. The truth holds once they are flipped.
	Reversed bool `json:"reversed,omitempty"`
	// Slip is how far aside SWIR looks in a run of 32 lines out of every 256.
	Slip float64 `json:"slip,omitempty"`
	// WildValues is the share of each detector's values that are hot for one line, in one band.
	WildValues float64 `json:"wild_values,omitempty"`
}

// Instrument is what stays the same from pass to pass.
type Instrument struct {
	// Seed draws each band's keystone and striping, and the errors within Tolerance.
	Seed uint64   `json:"seed"`
	SWIR Detector `json:"swir"`
	VNIR Detector `json:"vnir"`
	// LineRate is in SWIR lines a second. It is for whoever sends the lines, and changes no pixel.
	LineRate float64 `json:"line_rate"`
	// LineRatio is VNIR lines for each SWIR line. Zero means the ratio of their samples.
	LineRatio float64 `json:"line_ratio"`
	// Shift is the mean dx. Lag is how many lines later SWIR sees the ground, so the mean dy is -Lag.
	Shift float64 `json:"shift"`
	Lag   float64 `json:"lag"`
	// ScaleError is VNIR's excess magnification across track: 0.01 is one percent.
	ScaleError float64 `json:"scale_error"`
	// Zoom and ZoomAlong are VNIR's true scale over its nominal one, across and along track. Zero means 1. Unlike
	// ScaleError they shrink its footprint too. ZoomAlong is a line rate that the cubes do not declare: dy grows without end.
	Zoom      float64 `json:"zoom,omitempty"`
	ZoomAlong float64 `json:"zoom_along,omitempty"`
	// Rotation is the angle between the slits, in degrees.
	Rotation float64 `json:"rotation"`
	// Curvature is dy at the ends of the slit less dy in its middle.
	Curvature float64 `json:"curvature"`
	// Tolerance bounds a random error that is added to each Legendre term of dx and dy across the slit.
	Tolerance float64 `json:"tolerance"`
	// Modules is the number of butted modules of SWIR. They lie in two rows: neighbours are 0.6 to 1 times ModuleStep
	// lines apart, and each is up to half a sample aside.
	Modules    int     `json:"modules,omitempty"`
	ModuleStep float64 `json:"module_step,omitempty"`
	// Alternation is how far aside SWIR's odd lines look from its even ones.
	Alternation float64 `json:"alternation,omitempty"`
	// Mirrored makes VNIR deliver its samples in reverse order.
	Mirrored bool `json:"mirrored"`
	// Raw leaves in the counts what references would take out: vignetting, dust, each element's own gain and
	// dark count, and dead and hot elements.
	Raw bool `json:"raw,omitempty"`
	// Gains declares the gain and offset that bring each detector's counts to one unit of radiance. It changes no
	// pixel. Without it the counts jump at the join, since each detector is exposed for its own brightest band.
	Gains bool `json:"gains,omitempty"`
}

// Detector describes one detector. Its distances are in its own pixels.
type Detector struct {
	Samples int `json:"samples"`
	Bands   int `json:"bands"`
	// From and To are the wavelengths of the first and last band, in nanometres.
	From float64 `json:"from_nm"`
	To   float64 `json:"to_nm"`
	// Bits is the depth of the converter. Values are stored as uint16 whatever it is.
	Bits int `json:"bits"`
	// Blur is the standard deviation of the point spread function, the pixel's own area included.
	Blur float64 `json:"blur"`
	// BlurAlong is that along track, where it differs. Zero means Blur.
	BlurAlong float64 `json:"blur_along,omitempty"`
	// Keystone is the largest offset of any band across track. Along track it is a third of that.
	Keystone float64 `json:"keystone"`
	// Stagger is how many lines further on the odd elements look than the even ones.
	Stagger float64 `json:"stagger,omitempty"`
	// SNR is the ratio of signal to noise at reflectance 0.3 in the brightest band.
	SNR float64 `json:"snr"`
	// Striping is the RMS error of each element's gain: 0.01 is one percent.
	Striping float64 `json:"striping"`
	// WaterAbsorption puts the Earth's air in the way, which leaves only noise near 1380 and 1880 nm.
	WaterAbsorption bool `json:"water_absorption"`
	// Dead bands hold only noise, Saturated ones the largest value, and Constant ones the dark level.
	// Bands count from 0, and the cube's description does not give them away.
	Dead      []int `json:"dead,omitempty"`
	Saturated []int `json:"saturated,omitempty"`
	Constant  []int `json:"constant,omitempty"`
}

// Scene is the kind of ground under a pass.
type Scene string

// The scenes. Ocean and Night have nothing to register. Snow is land with snow and concrete, Crops is a field of
// rows, and Belt has small objects on a plain conveyor belt.
const (
	Land  Scene = "land"
	Mars  Scene = "mars"
	Ocean Scene = "ocean"
	Night Scene = "night"
	Snow  Scene = "snow"
	Crops Scene = "crops"
	Belt  Scene = "belt"
)

// Presets lists the names that [Preset] knows.
func Presets() []string { return []string{"omega", "enmap", "hyspex"} }

// Preset returns an instrument with the sizes of a real one, and a typical pass with seed 1.
func Preset(name string) (Config, error) {
	switch name {
	case "omega":
		return Config{
			Instrument: Instrument{
				SWIR:     Detector{Samples: 32, Bands: 113, From: 1000, To: 2600, Bits: 12, Blur: 0.55, Keystone: 0.15, SNR: 150},
				VNIR:     Detector{Samples: 32, Bands: 103, From: 360, To: 1070, Bits: 12, Blur: 0.55, Keystone: 0.15, SNR: 120},
				LineRate: 10, Shift: 0.8, Lag: 3.4, ScaleError: 0.012, Rotation: 0.5, Curvature: 0.15, Tolerance: 0.03,
			},
			Seed: 1, Lines: 2288, Scene: Mars, Jitter: 0.25, Relief: 0.15,
		}, nil
	case "enmap":
		return Config{
			Instrument: Instrument{
				SWIR:     Detector{Samples: 1000, Bands: 133, From: 900, To: 2450, Bits: 14, Blur: 0.52, Keystone: 0.1, SNR: 250, WaterAbsorption: true},
				VNIR:     Detector{Samples: 1000, Bands: 91, From: 420, To: 1000, Bits: 14, Blur: 0.5, Keystone: 0.1, SNR: 400, WaterAbsorption: true},
				LineRate: 230, Shift: 1.3, Lag: 20.4, ScaleError: 0.0012, Rotation: 0.04, Curvature: 0.5, Tolerance: 0.05,
			},
			Seed: 1, Lines: 1024, Scene: Land, Jitter: 0.15, Relief: 0.25, CloudParallax: 2,
		}, nil
	case "hyspex":
		return Config{
			Instrument: Instrument{
				SWIR:     Detector{Samples: 384, Bands: 288, From: 950, To: 2500, Bits: 16, Blur: 0.5, Keystone: 0.1, SNR: 300, WaterAbsorption: true},
				VNIR:     Detector{Samples: 1800, Bands: 186, From: 405, To: 995, Bits: 16, Blur: 0.55, Keystone: 0.15, SNR: 150, WaterAbsorption: true},
				LineRate: 80, Shift: -2.6, Lag: 5.7, ScaleError: 0.01, Rotation: 0.25, Curvature: 0.4, Tolerance: 0.05,
			},
			Seed: 1, Lines: 512, Scene: Land, Jitter: 0.2, Relief: 0.3, CloudParallax: 2,
		}, nil
	}
	return Config{}, fmt.Errorf("unknown simulated instrument %.40q: use %s", name, strings.Join(Presets(), ", "))
}

// scales returns VNIR pixels for each SWIR pixel, across and along track.
func (in *Instrument) scales() (x, y float64) {
	x = float64(in.VNIR.Samples) / float64(in.SWIR.Samples)
	return x, cmp.Or(in.LineRatio, x)
}

// zooms returns VNIR's true scales over its nominal ones.
func (in *Instrument) zooms() (x, y float64) { return cmp.Or(in.Zoom, 1), cmp.Or(in.ZoomAlong, 1) }

// reliefWidth returns the distance between the relief's nodes. Higher relief is also wider, so that the field never folds.
func (c *Config) reliefWidth() float64 { return cmp.Or(c.ReliefWidth, max(32, 24*c.Relief)) }

// check reports the settings that are out of range.
func (c *Config) check() error {
	in := &c.Instrument
	if err := errors.Join(in.SWIR.check("SWIR"), in.VNIR.check("VNIR")); err != nil {
		return err
	}
	if !slices.Contains([]Scene{Land, Mars, Ocean, Night, Snow, Crops, Belt}, c.Scene) {
		return fmt.Errorf("unknown scene %.40q: use land, mars, ocean, night, snow, crops or belt", c.Scene)
	}
	x, y := in.scales()
	if err := within("the ratio of VNIR to SWIR samples", x, 1.0/16, 16); err != nil {
		return err
	}
	zoomX, zoomY := in.zooms()
	widestShift := float64(max(256, in.SWIR.Samples))
	return errors.Join(
		within("lines", float64(c.Lines), 1, 1e8),
		within("the line ratio", y, max(x/8, 1.0/16), min(x*4, 16)),
		within("the line rate", in.LineRate, 0, 1e6),
		within("shift", in.Shift, -widestShift, widestShift),
		within("lag", in.Lag, -4096, 4096),
		within("the scale error", in.ScaleError, -0.1, 0.1),
		within("rotation", in.Rotation, -15, 15),
		within("zoom", zoomX, 0.6, 1.6),
		within("zoom along track", zoomY, 0.6, 1.6),
		within("curvature", in.Curvature, -float64(in.SWIR.Samples)/32, float64(in.SWIR.Samples)/32),
		within("tolerance", in.Tolerance, 0, float64(in.SWIR.Samples)/256),
		within("jitter", c.Jitter, 0, 1),
		within("relief", c.Relief, 0, 8),
		within("clouds", c.Clouds, 0, 1),
		within("cloud parallax", c.CloudParallax, -64, 64),
		within("lost lines", c.LostLines, 0, 0.5),
		within("empty lines", float64(c.EmptyLines), 0, 1e8),
		within("roll", c.Roll, 0, 32),
		within("twist", c.Twist, 0, float64(in.SWIR.Samples)/16),
		within("the relief's width", c.reliefWidth(), max(3, 8*c.Relief), 1024),
		within("blocks", c.Blocks, 0, maxBlockParallax),
		within("cloud transmission", c.CloudTransmission, 0, 1),
		within("dropped lines", float64(c.DroppedLines), 0, 64),
		within("slip", c.Slip, -widestShift, widestShift),
		within("wild values", c.WildValues, 0, 0.1),
		within("modules", float64(in.Modules), 0, 16),
		within("the step between modules", in.ModuleStep, -16, 16),
		within("alternation", in.Alternation, -16, 16),
	)
}

func (d *Detector) check(name string) error {
	errs := []error{
		within(name+" samples", float64(d.Samples), 16, 8192),
		within(name+" bands", float64(d.Bands), 1, 2048),
		within(name+" first wavelength", d.From, 300, 3000),
		within(name+" last wavelength", d.To, d.From, 3000),
		within(name+" bits", float64(d.Bits), 8, 16),
		within(name+" blur", d.Blur, 0.45, 3),
		within(name+" blur along track", cmp.Or(d.BlurAlong, 1), 0.45, 3),
		within(name+" keystone", d.Keystone, 0, 1),
		within(name+" stagger", d.Stagger, -6, 6),
		within(name+" SNR", d.SNR, 0, 1e6),
		within(name+" striping", d.Striping, 0, 0.2),
	}
	for _, band := range slices.Concat(d.Dead, d.Saturated, d.Constant) {
		errs = append(errs, within("a faulty "+name+" band, counted from 0,", float64(band), 0, float64(d.Bands-1)))
	}
	return errors.Join(errs...)
}

func within(name string, v, low, high float64) error {
	if v < low || v > high || math.IsNaN(v) {
		return fmt.Errorf("%s is %g: it must be from %g to %g", name, v, low, high)
	}
	return nil
}
