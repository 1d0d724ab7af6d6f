package calib

import (
	"fmt"

	"github.com/hsregd/hsregd/calib/internal/record"
)

// Verdict says where a tile's or a pixel's field comes from. Its numbers are those of an exported field.
type Verdict uint8

// The verdicts, from least to most trusted.
const (
	Unknown    Verdict = record.Unknown    // nothing could be measured, and there is no calibration
	Calibrated Verdict = record.Calibrated // taken from the calibration alone
	Measured   Verdict = record.Measured   // measured from the lines themselves
)

var verdictNames = [...]string{"unknown", "calibration", "measured"}

func (v Verdict) String() string {
	if int(v) >= len(verdictNames) {
		return "invalid"
	}
	return verdictNames[v]
}

// MarshalText gives the verdict's name.
func (v Verdict) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText reads a verdict's name.
func (v *Verdict) UnmarshalText(text []byte) error {
	for i, name := range verdictNames {
		if name == string(text) {
			*v = Verdict(i)
			return nil
		}
	}
	return fmt.Errorf("unknown verdict %q", text)
}

// Quality is what a tile records about its own registration.
type Quality struct {
	Verdict Verdict `json:"verdict" msg:"verdict"`
	// Reason says why the tile was not measured. It is empty for a measured one.
	Reason string `json:"reason,omitempty" msg:"reason"`
	// Stop names why the solver stopped.
	Stop       string `json:"stop,omitempty" msg:"stop"`
	Iterations int    `json:"iterations" msg:"iterations"`
	TimeSteps  int    `json:"time_steps" msg:"time_steps"`
	// Correlation is the first canonical correlation between the detectors, once registered.
	Correlation float32 `json:"correlation" msg:"correlation"`
	// MIBefore and MIAfter are the mutual information, in bits, without and with the field.
	MIBefore    float32 `json:"mi_before" msg:"mi_before"`
	MIAfter     float32 `json:"mi_after" msg:"mi_after"`
	MinJacobian float32 `json:"min_jacobian" msg:"min_jacobian"`
	// MeanDX and MeanDY are the field's mean and Sigma its mean standard error, in pixels.
	MeanDX float32 `json:"mean_dx" msg:"mean_dx"`
	MeanDY float32 `json:"mean_dy" msg:"mean_dy"`
	Sigma  float32 `json:"sigma" msg:"sigma"`
	// TextureSigma is Sigma with flat ground counted as zero, since an error there changes no spectrum.
	// It is zero in a tile that was not measured, or was stored before it was.
	TextureSigma float32 `json:"texture_sigma,omitempty" msg:"texture_sigma,omitempty"`
	// Residual is the RMS distance, in pixels, between the field and the calibration that it started from.
	Residual float32 `json:"residual" msg:"residual"`

	// Fault says what is wrong with the tile, if anything. Having nothing to see is no fault.
	Fault Fault `json:"fault,omitempty" msg:"fault,omitempty"`
	// Agreement is the share of the tile where the images were found to agree, Mismatch that where both have texture
	// and do not, and Cloud that under cloud. All are zero in a tile that was stored before they were measured.
	Agreement float32 `json:"agreement" msg:"agreement,omitempty"`
	Mismatch  float32 `json:"mismatch" msg:"mismatch,omitempty"`
	Cloud     float32 `json:"cloud" msg:"cloud,omitempty"`
	// Misfit is the RMS distance, in pixels, by which small windows that were matched afresh lie off the field.
	// Predicted is what the standard errors of the field and of those windows lead one to expect. Both are zero if
	// nothing was checked.
	Misfit    float32 `json:"misfit" msg:"misfit,omitempty"`
	Predicted float32 `json:"predicted" msg:"predicted,omitempty"`
}

// Fault names what is wrong with a tile.
type Fault string

// The faults.
const (
	// Disagreement is texture in both detectors that does not match, in all of a tile or in much of it.
	Disagreement Fault = "disagreement"
	// Ambiguity is a match that has a rival as good, as on a grating.
	Ambiguity Fault = "ambiguity"
	// OutOfReach is a match at or beyond the bounds of the search.
	OutOfReach Fault = "out of reach"
	// Doubled is the same image from both detectors, noise included.
	Doubled Fault = "doubled"
	// Swapped is a field that is the calibration's with its sign reversed.
	Swapped Fault = "swapped"
	// Staggered is a moving detector whose odd and even elements, or lines, lie apart. Only the fixed one's can be followed.
	Staggered Fault = "staggered"
)

// Flags are what is known of a node or a pixel beside its Verdict.
type Flags uint8

// The flags.
const (
	Mismatched Flags = record.Mismatched // both detectors have texture here, and it does not agree under the field
	Clouded    Flags = record.Clouded    // cloud hides the ground
)

// Window is one small window of a tile, matched afresh after the field was found.
type Window struct {
	// Sample and Line are its middle. Line counts from the start of the pass.
	Sample int `json:"sample" msg:"x"`
	Line   int `json:"line" msg:"y"`
	// DX and DY are how far it lies off the field, and Sigma the standard error expected of each, in pixels.
	DX    float32 `json:"dx" msg:"dx"`
	DY    float32 `json:"dy" msg:"dy"`
	Sigma float32 `json:"sigma" msg:"s"`
}
