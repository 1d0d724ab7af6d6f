package offline

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/cubeinfo"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/describe"
	"github.com/hsregd/hsregd/stream/reference"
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
	// Measured counts the tiles that were, and Coverage is the share of the pixels.
	Measured int     `json:"measured_tiles"`
	Coverage float64 `json:"measured_share"`
	verdict.Means
	// These are taken over the measured tiles.
	MIBefore    float64 `json:"mi_before"`
	MIAfter     float64 `json:"mi_after"`
	MinJacobian float32 `json:"min_jacobian"`
	// MapError is how far the measured pixels of georeferenced images lie from where their maps put them, as dx and dy.
	MapError *[2]float64 `json:"map_error,omitempty"`
	// Gaps lists the lines that the files lack.
	Gaps verdict.Gaps `json:"gap_list,omitempty"`

	cubeinfo.Spectra
	FixedReferences  *reference.Used `json:"fixed_references,omitempty"`
	MovingReferences *reference.Used `json:"moving_references,omitempty"`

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

	fixedLabel    string
	whyUnmeasured string
	byMaps        *[2]float64
	join          stream.Join
	// Some lines of the field are read into row. They have that many pixels, and the measured ones sum to measuredSum.
	row                                   *calib.Row
	measuredLines, pixels, measuredPixels float64
	measuredSum                           [2]float64
}

// newReport returns what is known when an attempt begins.
func newReport(r *Registration) *Report {
	fixed, f, g := r.Fixed.Info(), r.FieldInfo(), r.Config.Geometry()
	return &Report{
		Fixed: name(fixed), Moving: name(r.Moving.Info()), FixedDetector: r.Config.Fixed.String(), fixedLabel: describe.Label(fixed, r.Config.Fixed),
		Samples: f.Samples, Lines: f.Lines, ScaleX: g.ScaleX, ScaleY: g.ScaleY, OffsetX: g.OffsetX, OffsetY: g.OffsetY, Reversed: f.Reversed,
		FixedReferences: r.used[0], MovingReferences: r.used[1], Georeferenced: r.byMaps != nil, byMaps: r.byMaps,
		Geometry: api.Geometry(&r.Config), Outputs: r.Outputs.paths(), row: calib.NewRow(f.Samples),
	}
}

func (r *Report) warn(warning string) { r.Warnings = append(r.Warnings, warning) }

// add takes in a tile.
func (r *Report) add(c *stream.Checkpoint) {
	r.join.Add(c.Join)
	const step = 5 // between the lines whose pixels are counted
	for line := (c.First + step - 1) / step * step; line < c.Lines; line += step {
		c.Field(r.row, line)
		r.addRow(r.row)
	}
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

func (r *Report) addRow(row *calib.Row) {
	r.pixels += float64(len(row.DX))
	for x, source := range row.Sources {
		if source == calib.Measured {
			r.measuredPixels++
			r.measuredSum[0] += float64(row.DX[x])
			r.measuredSum[1] += float64(row.DY[x])
		}
	}
}

// conclude completes the report from the outcome of its attempt.
func (r *Report) conclude(o *register.Outcome, c *stream.Config) {
	r.Summary, r.Means, r.Gaps = o.Summary, o.Means, o.Gaps
	r.Tiles, r.whyUnmeasured = o.Tiles, o.WhyUnmeasured()
	r.Calibration, r.Mirrored = o.Calibration, o.Mirrored
	r.Coverage = r.measuredPixels / r.pixels
	if n := r.measuredPixels; r.Georeferenced && n > 0 {
		r.MapError = &[2]float64{r.measuredSum[0]/n - r.byMaps[0], r.measuredSum[1]/n - r.byMaps[1]}
	}
	spectra, warnings := cubeinfo.Assess(c, &r.Calibration, r.join)
	r.Spectra, r.Warnings = spectra, append(r.Warnings, warnings...)
	r.FixedReferences.Warn(r.Fixed, r.warn)
	r.MovingReferences.Warn(r.Moving, r.warn)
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
	measured := fmt.Sprintf("%s of the pixels, in %d of %d tiles", words.Percent(r.Coverage), r.Measured, len(r.Tiles))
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
	for _, found := range r.Spectra.Rows() {
		row(found[0], "%s", found[1])
	}
	if r.FixedReferences != nil {
		row("references", "fixed: %s", r.FixedReferences)
	}
	if r.MovingReferences != nil {
		row("references", "moving: %s", r.MovingReferences)
	}
	if len(r.Gaps) > 0 {
		row("gaps", "%s", r.Gaps)
	}
	for _, found := range r.Summary.Rows() {
		row(found[0], "%s", found[1])
	}
	row("wrote", "%s", cmp.Or(strings.Join(r.Outputs, ", "), "nothing: ask for --field or --out"))
}
