package batch

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/web"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/register"
)

// Failed is the verdict of a pass that has no result.
const Failed verdict.Grade = "failed"

// Row is the outcome of one pass.
type Row struct {
	Pass string `json:"pass"`
	// Source is the name of its folder or first file, which need not be a safe one.
	Source string `json:"source"`
	verdict.Summary
	Instrument string `json:"instrument,omitempty"`
	// Taught says that the instrument's calibration was learned from this pass, among others.
	Taught bool `json:"taught"`
	Lines  int  `json:"lines"`
	// Measured is the share of its pixels that were.
	Measured float64 `json:"measured_share"`
	// Field is nil for a pass without one.
	Field    *verdict.Means `json:"field,omitempty"`
	Warnings []string       `json:"warnings,omitempty"`
}

// newRow returns what a row takes from a registration.
func newRow(report *offline.Report) Row {
	row := Row{Summary: report.Summary, Lines: report.Lines, Measured: report.Coverage, Warnings: report.Warnings}
	if slices.ContainsFunc(report.Tiles, func(t register.Tile) bool { return t.Verdict != calib.Unknown }) {
		row.Field = &report.Means
	}
	return row
}

// describe completes a pass's row with what only the whole batch knows.
func (p *pass) describe() Row {
	row := p.row
	if p.err != nil {
		row = Row{Summary: verdict.Summary{Verdict: Failed, Reasons: []string{p.err.Error()}}}
	}
	row.Pass, row.Source = p.Name, filepath.Base(p.Paths[0])
	row.Taught = p.taught
	if p.instrument != nil {
		row.Instrument = p.instrument.name
	}
	if p.err == nil && p.isApart() {
		row.Warnings = append(slices.Clip(row.Warnings), "it disagrees with the instrument's calibration, so it was left out of that and registered on its own")
	}
	return row
}

// Table is the outcome of a batch.
type Table struct {
	Passes []Row `json:"passes"`
	// Counts has the number of passes with each verdict.
	Counts      map[verdict.Grade]int `json:"counts"`
	Instruments []Instrument          `json:"instruments"`
	// LeftOut names the files that lie beside the passes, and are none.
	LeftOut []string `json:"left_out,omitempty"`
}

// Instrument is the passes of one geometry.
type Instrument struct {
	Name   string `json:"name"`
	Passes int    `json:"passes"`
	// Teachers counts the passes that its calibration was learned from. Calibration names that file, if there is one.
	Teachers    int    `json:"teachers"`
	Calibration string `json:"calibration,omitempty"`
}

func newTable(passes []*pass, instruments []*instrument, out folder) *Table {
	t := &Table{Counts: map[verdict.Grade]int{}, Instruments: []Instrument{}}
	for _, grade := range t.Verdicts() {
		t.Counts[grade] = 0
	}
	for _, p := range passes {
		row := p.describe()
		t.Passes = append(t.Passes, row)
		t.Counts[row.Verdict]++
	}
	for _, in := range instruments {
		entry := Instrument{Name: in.name, Passes: len(in.passes), Teachers: len(in.teachers)}
		if in.calibrated() {
			entry.Calibration = filepath.Base(out.calibration(in.name))
		}
		t.Instruments = append(t.Instruments, entry)
	}
	return t
}

// Means returns the field's mean dx, dy and standard error as text, which is empty for a pass without a field.
func (r *Row) Means() (means [3]string) {
	if r.Field != nil {
		for i, value := range []float64{r.Field.MeanDX, r.Field.MeanDY, r.Field.Sigma} {
			means[i] = strconv.FormatFloat(value, 'f', 3, 64)
		}
	}
	return means
}

// removeTable removes that of an earlier batch, which would soon be wrong.
func removeTable(out folder) error {
	for _, extension := range []string{"csv", "html", "json"} {
		err := os.Remove(out.path(tablePrefix + extension))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (t *Table) save(out folder) error {
	var page bytes.Buffer
	err := web.WriteBatch(&page, t)
	if err != nil {
		return err
	}
	text, err := json.MarshalIndent(t, "", "  ")
	var together cube.Group
	err = errors.Join(err,
		save(out.path(tablePrefix+"csv"), t.csv(), &together),
		save(out.path(tablePrefix+"html"), page.Bytes(), &together),
		save(out.path(tablePrefix+"json"), append(text, '\n'), &together))
	if err != nil {
		return errors.Join(err, together.Close())
	}
	return together.Commit()
}

func (t *Table) csv() []byte {
	records := [][]string{{"pass", "verdict", "source", "instrument", "taught", "lines", "measured_share", "mean_dx", "mean_dy", "sigma", "reasons", "advice", "warnings"}}
	for _, r := range t.Passes {
		means := r.Means()
		records = append(records, []string{
			r.Pass, string(r.Verdict), textCell(r.Source), r.Instrument, strconv.FormatBool(r.Taught), strconv.Itoa(r.Lines),
			strconv.FormatFloat(r.Measured, 'f', 3, 64), means[0], means[1], means[2],
			textCell(r.Reasons...), textCell(r.Advice...), textCell(r.Warnings...),
		})
	}
	var content bytes.Buffer
	_ = csv.NewWriter(&content).WriteAll(records) // a Buffer cannot fail
	return content.Bytes()
}

// textCell joins texts into one cell.
func textCell(texts ...string) string { return words.Cell(strings.Join(texts, "; ")) }

// Verdicts lists those of a batch, from best to worst.
func (*Table) Verdicts() []verdict.Grade {
	return []verdict.Grade{verdict.Good, verdict.Doubtful, verdict.Bad, Failed}
}

// WorstFirst returns the passes as the page lists them, since that is for finding the worst.
func (t *Table) WorstFirst() []Row {
	rank := func(r Row) int { return slices.Index(t.Verdicts(), r.Verdict) }
	return slices.SortedStableFunc(slices.Values(t.Passes), func(a, b Row) int { return rank(b) - rank(a) })
}

// Written reports whether the pass has a folder.
func (r *Row) Written() bool { return r.Verdict != Failed }

// Outcome is the verdict in words, or that the pass has failed.
func (r *Row) Outcome() string {
	if !r.Written() {
		return string(Failed)
	}
	return words.Verdict(r.Summary)
}
