package offline

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/register"
)

// Report is the outcome of a registration.
type Report struct {
	verdict.Summary
	Fixed         string  `json:"fixed"`
	Moving        string  `json:"moving"`
	FixedDetector string  `json:"fixed_detector"`
	Samples       int     `json:"samples"`
	Lines         int     `json:"lines"`
	ScaleX        float64 `json:"scale_x"`
	ScaleY        float64 `json:"scale_y"`
	OffsetX       float64 `json:"offset_x"`
	OffsetY       float64 `json:"offset_y"`
	Georeferenced bool    `json:"georeferenced"`
	Mirrored      bool    `json:"mirrored"`
	Reversed      bool    `json:"reversed"`
	// Measured counts the tiles that were, and Coverage is the share of the pixels. The figures after them
	// are means over what was measured.
	Measured    int     `json:"measured_tiles"`
	Coverage    float64 `json:"measured_share"`
	MeanDX      float64 `json:"mean_dx"`
	MeanDY      float64 `json:"mean_dy"`
	Sigma       float64 `json:"sigma"`
	MIBefore    float64 `json:"mi_before"`
	MIAfter     float64 `json:"mi_after"`
	MinJacobian float32 `json:"min_jacobian"`
	// MapError is how far georeferenced images lie from where their maps put them, as dx and dy.
	MapError *[2]float64 `json:"map_error,omitempty"`
	// Gaps lists the lines that the files lack.
	Gaps verdict.Gaps `json:"gap_list,omitempty"`

	cubeinfo.Spectra
	FixedReferences  *cubeinfo.Used `json:"fixed_references,omitempty"`
	MovingReferences *cubeinfo.Used `json:"moving_references,omitempty"`

	Outputs  []string `json:"outputs"`
	Warnings []string `json:"warnings,omitempty"`
	Seconds  float64  `json:"seconds"`
	// Stages has the seconds spent in each stage. They overlap.
	Stages map[string]float64 `json:"stage_seconds"`
	Tiles  []register.Tile    `json:"tiles"`
	// Calibration is what the pair has taught, and Geometry what it holds for, so a saved report can start
	// another registration, or be imported into a daemon.
	Geometry    store.Geometry    `json:"geometry"`
	Calibration calib.Calibration `json:"calibration"`

	fixedLabel                            string
	whyUnmeasured                         string
	byMaps                                *[2]float64
	measuredLines, pixels, measuredPixels float64
}

func (r *Report) warn(warning string) { r.Warnings = append(r.Warnings, warning) }

func (r *Report) add(c *stream.Checkpoint) {
	q := &c.Result.Tile.Quality
	if q.Verdict != calib.Measured {
		return
	}
	if r.Measured++; r.Measured == 1 || q.MinJacobian < r.MinJacobian {
		r.MinJacobian = q.MinJacobian
	}
	lines := float64(c.Lines - c.First)
	r.measuredLines += lines
	mix := func(mean *float64, v float32) { *mean += (float64(v) - *mean) * lines / r.measuredLines }
	mix(&r.MIBefore, q.MIBefore)
	mix(&r.MIAfter, q.MIAfter)
}

// addRow adds a line of the field to the sums that conclude turns into means.
func (r *Report) addRow(row *calib.Row) {
	r.pixels += float64(len(row.DX))
	for x, source := range row.Sources {
		if source == calib.Measured {
			r.measuredPixels++
			r.MeanDX, r.MeanDY, r.Sigma = r.MeanDX+float64(row.DX[x]), r.MeanDY+float64(row.DY[x]), r.Sigma+float64(row.Sigma[x])
		}
	}
}

func (r *Report) conclude(o *register.Outcome) {
	r.Summary, r.Gaps = o.Summary, o.Gaps
	r.Tiles, r.whyUnmeasured = o.Tiles, o.WhyUnmeasured()
	r.Calibration, r.Mirrored = o.Calibration, o.Mirrored
	if n := r.measuredPixels; n > 0 {
		r.Coverage, r.MeanDX, r.MeanDY, r.Sigma = n/r.pixels, r.MeanDX/n, r.MeanDY/n, r.Sigma/n
	}
	if r.Georeferenced && r.Coverage > 0 {
		r.MapError = &[2]float64{r.MeanDX - r.byMaps[0], r.MeanDY - r.byMaps[1]}
	}
	s := &o.Stages
	r.Stages = map[string]float64{
		"receive": s.Receive.Seconds(), "reduce": s.Reduce.Seconds(), "solve": s.Solve.Seconds(),
		"resample": s.Resample.Seconds(), "write": (s.Write + s.Commit).Seconds(),
	}
}

// Print writes the report for a person.
func (r *Report) Print(w io.Writer) {
	row := func(name, format string, args ...any) {
		_, _ = fmt.Fprintf(w, "%-13s%s\n", name, words.Printable(fmt.Sprintf(format, args...)))
	}
	row("fixed", "%s (%s), %d samples x %d lines", r.Fixed, r.fixedLabel, r.Samples, r.Lines)
	moving := fmt.Sprintf("%s, %.6g x %.6g pixels for each fixed one", r.Moving, r.ScaleX, r.ScaleY)
	if r.Mirrored {
		moving += ", mirrored"
	}
	if r.Reversed {
		moving += ", scanned backwards"
	}
	if r.Georeferenced {
		moving += ", placed by its map position"
	}
	row("moving", "%s", moving)
	measured := fmt.Sprintf("%.0f%% of the pixels, in %d of %d tiles", 100*r.Coverage, r.Measured, len(r.Tiles))
	if r.Measured < len(r.Tiles) {
		measured += " (" + r.whyUnmeasured + ")"
	}
	row("measured", "%s", measured)
	if r.Coverage > 0 {
		row("field", "mean dx %+.3f, dy %+.3f px; standard error %.3f px; smallest Jacobian %.2f", r.MeanDX, r.MeanDY, r.Sigma, r.MinJacobian)
		if r.MapError != nil {
			row("map error", "the images lie dx %+.3f, dy %+.3f px from where their maps put them", r.MapError[0], r.MapError[1])
		}
		row("information", "%.2f bits shared before, %.2f after", r.MIBefore, r.MIAfter)
	}
	for _, found := range r.spectraRows() {
		row(found[0], "%s", found[1])
	}
	if len(r.Gaps) > 0 {
		row("gaps", "%s", r.Gaps)
	}
	for _, found := range r.Summary.Rows() {
		row(found[0], "%s", found[1])
	}
	row("wrote", "%s", cmp.Or(strings.Join(r.Outputs, ", "), "nothing: ask for --field or --out"))
}
