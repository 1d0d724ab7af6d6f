package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/reference"
	"github.com/hsregd/hsregd/stream/register"
)

// Group is a fixed cube and several moving ones, which become one cube. Each moving cube is registered with
// the fixed one; then all are resampled, once, along their fields.
type Group struct {
	// Registration serves every pair. Its Moving and References are not used. Of its Outputs, each pair
	// writes all but the cube, with its number added to their names.
	Registration Registration
	Moving       []cube.Reader
	// References has those of the fixed cube, and then of each moving one.
	References []reference.Files
}

// GroupReport is the outcome of a Group.
type GroupReport struct {
	// Verdict is the worst of the pairs'.
	Verdict  verdict.Grade `json:"verdict"`
	Pairs    []*Report     `json:"pairs"`
	Outputs  []string      `json:"outputs"`
	Warnings []string      `json:"warnings,omitempty"`
}

// Print writes the report for a person.
func (r *GroupReport) Print(w io.Writer) {
	for _, pair := range r.Pairs {
		pair.Print(w)
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "%-13s%s\n", "in all", cmp.Or(strings.Join(r.Outputs, ", "), "nothing was written: ask for --field or --out"))
}

func (r *GroupReport) warn(warning string) { r.Warnings = append(r.Warnings, warning) }

// member is one pair of a group, and its report once it has been registered.
type member struct {
	Registration
	report *Report
}

// Run registers every pair, and then writes the cube. If any of that fails, no output is replaced.
func (g *Group) Run(ctx context.Context) (*GroupReport, error) {
	return commitTogether(ctx, g.stage)
}

func (g *Group) stage(ctx context.Context, together *cube.Group) (report *GroupReport, err error) {
	scratch, err := os.MkdirTemp("", "hsregd-fields-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	report = &GroupReport{Verdict: verdict.Good, Outputs: []string{}}
	members := g.members(scratch)
	var stacked *groupCube
	if g.Registration.Outputs.Cube != "" {
		stacked, err = g.plan(members, report, together)
		if err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, stacked.writer.Close()) }()
	}
	for _, m := range members {
		m.report, err = m.stage(ctx, together)
		if err != nil {
			return nil, err
		}
		report.Pairs, report.Outputs = append(report.Pairs, m.report), append(report.Outputs, m.report.Outputs...)
		report.Verdict = verdict.Worse(report.Verdict, m.report.Verdict)
		for _, warning := range m.report.Warnings {
			report.warn(m.report.Moving + ": " + warning)
		}
	}
	if stacked == nil {
		return report, nil
	}
	report.Outputs = append(report.Outputs, g.Registration.Outputs.Cube)
	worst := slices.IndexFunc(report.Pairs, func(pair *Report) bool { return pair.Verdict == report.Verdict })
	return report, stacked.write(ctx, &report.Pairs[worst].Summary, report.warn)
}

func (g *Group) members(scratch string) (members []*member) {
	inputs := slices.Clone(g.Registration.Outputs.Protected)
	for _, r := range g.Moving {
		inputs = append(inputs, r.Info().Files...)
	}
	for i, moving := range g.Moving {
		m := &member{Registration: g.Registration}
		m.Moving, m.References = moving, [2]reference.Files{g.References[0], g.References[1+i]}
		m.Config.Fixed = register.FixedDetector(m.Fixed.Info(), moving.Info())
		m.Outputs = m.Outputs.numbered(i + 1)
		m.Outputs.Protected = inputs
		if g.Registration.Outputs.Cube != "" {
			m.Outputs.scratchField = filepath.Join(scratch, fmt.Sprintf("%d.hdr", i+1))
		}
		members = append(members, m)
	}
	return members
}

// numbered returns the outputs of one pair of several: field.hdr becomes field-2.hdr, and there is no cube.
func (o Outputs) numbered(n int) Outputs {
	one := func(path string) string {
		if path == "" {
			return ""
		}
		extension := filepath.Ext(path)
		return fmt.Sprintf("%s-%d%s", strings.TrimSuffix(path, extension), n, extension)
	}
	o.Cube, o.Page, o.Preview = "", one(o.Page), one(o.Preview)
	o.Quality = one(o.Quality)
	o.Trace, o.Frames = one(o.Trace), one(o.Frames)
	o.Fields, o.Inverses = lists.Map(o.Fields, one), lists.Map(o.Inverses, one)
	o.Pictures = lists.Map(o.Pictures, one)
	return o
}
