package findings

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/kernel/offset"
	"github.com/hsregd/hsregd/stream/survey"
)

// offsetCells returns dx, dy and the slope, each with its error.
func offsetCells(o *offset.Offset) []string {
	if o == nil {
		return make([]string, 3)
	}
	cell := func(v, err float64) string { return fmt.Sprintf("%+.3f ±%.3f", v, err) }
	return []string{cell(o.DX, o.DXError), cell(o.DY, o.DYError), cell(o.Slope, o.SlopeError)}
}

func groupTable(groups []survey.Group) table {
	t := table{{"lines", "dx", "dy", "slope"}}
	for _, g := range groups {
		t.add(append([]string{fmt.Sprintf("%d-%d", g.First, g.First+g.Lines-1)}, offsetCells(g.Offset)...)...)
	}
	return t
}

func bandsTitle(s *survey.Survey, side int) string {
	return fmt.Sprintf("%s: each band from band %s", detector(side, len(s.Detectors)), s.Detectors[side].Reference)
}

func groupsTitle(s *survey.Survey, side int) string {
	d := &s.Detectors[side]
	return fmt.Sprintf("%s: band %s from band %s", detector(side, len(s.Detectors)), d.Probe, d.Reference)
}

func betweenTitle(s *survey.Survey) string {
	return fmt.Sprintf("Moving band %s from fixed band %s", s.Between.Moving, s.Between.Fixed)
}

// PrintSurvey writes a survey for a person.
func PrintSurvey(w io.Writer, s *survey.Survey) {
	for side, d := range s.Detectors {
		t, title := table{{"band", "nm", "state", "dx", "dy", "slope"}}, bandsTitle(s, side)
		if side == 1 {
			t[0], title = append(t[0], "dx across", "dy across"), title+fmt.Sprintf(", and across from fixed band %s", s.Detectors[0].Reference)
		}
		for _, b := range d.Bands {
			t.add(slices.Concat([]string{strconv.Itoa(b.Number), known(b.Wavelength, 6), string(b.State)}, offsetCells(b.Within), offsetCells(b.Across)[:2*side])...)
		}
		if t.print(w, title); d.Probe != d.Reference {
			groupTable(d.Groups).print(w, groupsTitle(s, side)+", by group of lines")
		}
	}
	if b := s.Between; b != nil {
		t := groupTable(b.Groups)
		t.add(append([]string{"all"}, offsetCells(b.Offset)...)...)
		t.print(w, betweenTitle(s)+", by group of lines"+mirrored(b.Mirrored))
	}
	fmt.Fprintln(w, "Offsets are in pixels, ± one standard error, and a dash could not be measured.\nslope is how much larger dx is at the last sample than in the middle of the swath.")
}

// SurveyCSV has a row for each offset.
func SurveyCSV(s *survey.Survey) string {
	t := table{{"kind", "detector", "band", "wavelength_nm", "reference_detector", "reference_band", "first_line", "lines", "dx", "dx_error", "dy", "dy_error", "slope", "slope_error"}}
	add := func(kind string, side int, b survey.Band, from int, reference survey.Band, g survey.Group) {
		row := []string{
			kind, survey.Role(side), strconv.Itoa(b.Number), known(b.Wavelength, 6), survey.Role(from),
			strconv.Itoa(reference.Number), strconv.Itoa(g.First), strconv.Itoa(g.Lines), 13: "",
		}
		if o := g.Offset; o != nil {
			for i, v := range [...]float64{o.DX, o.DXError, o.DY, o.DYError, o.Slope, o.SlopeError} {
				row[8+i] = fmt.Sprintf("%.5f", v)
			}
		}
		t.add(row...)
	}
	whole := func(side int, o *offset.Offset) survey.Group {
		last := s.Detectors[side].Groups[len(s.Detectors[side].Groups)-1]
		return survey.Group{Lines: last.First + last.Lines, Offset: o}
	}
	for side, d := range s.Detectors {
		for _, b := range d.Bands {
			add("band", side, b.Band, side, d.Reference, whole(side, b.Within))
		}
		for _, g := range d.Groups {
			add("group", side, d.Probe, side, d.Reference, g)
		}
	}
	if s.Between != nil {
		for _, b := range s.Detectors[1].Bands {
			add("band", 1, b.Band, 0, s.Detectors[0].Reference, whole(0, b.Across))
		}
		for _, g := range s.Between.Groups {
			add("group", 1, s.Between.Moving, 0, s.Between.Fixed, g)
		}
	}
	return t.csv()
}

// offsets gathers the two series of a chart.
type offsets struct {
	axis   chart.Axis
	dx, dy chart.Series
}

func (c *offsets) add(x float64, o *offset.Offset) {
	if o == nil {
		x, o = math.NaN(), &offset.Offset{}
	}
	c.dx.X, c.dx.Y, c.dx.Err = append(c.dx.X, x), append(c.dx.Y, o.DX), append(c.dx.Err, o.DXError)
	c.dy.X, c.dy.Y, c.dy.Err = append(c.dy.X, x), append(c.dy.Y, o.DY), append(c.dy.Err, o.DYError)
}

// charts draws dx and dy together, or else apart, as a lag would hide their variation.
func (c *offsets) charts(title string, together bool) []chart.Chart {
	c.dx.Style, c.dy.Style, c.dy.Colour = chart.Points, chart.Points, 2
	if together {
		c.dx.Name, c.dy.Name = "dx ± standard error", "dy ± standard error"
		return []chart.Chart{{Title: title, X: c.axis, Y: chart.Axis{Label: "offset (pixels)", Zero: true}, Series: []chart.Series{c.dx, c.dy}}}
	}
	return []chart.Chart{
		{Title: title + ": dx", X: c.axis, Y: chart.Axis{Label: "dx (fixed pixels)"}, Series: []chart.Series{c.dx}, Height: 200},
		{Title: title + ": dy", X: c.axis, Y: chart.Axis{Label: "dy (fixed pixels)"}, Series: []chart.Series{c.dy}, Height: 200},
	}
}

func byBand(bands []survey.BandOffset, across bool) *offsets {
	c := &offsets{}
	for _, b := range bands {
		x, label := spectral(b.Band, bands[0].Wavelength > 0)
		c.axis = chart.Axis{Label: label, Whole: true}
		c.add(x, map[bool]*offset.Offset{false: b.Within, true: b.Across}[across])
	}
	return c
}

func byGroup(groups []survey.Group) *offsets {
	c := &offsets{axis: chart.Axis{Label: "middle line of the group", Whole: true, Zero: true}}
	for _, g := range groups {
		c.add(float64(g.First)+float64(g.Lines-1)/2, g.Offset)
	}
	return c
}

// SurveyPlot draws a survey as SVG.
func SurveyPlot(s *survey.Survey) string {
	var charts []chart.Chart
	for side, d := range s.Detectors {
		if charts = append(charts, byBand(d.Bands, false).charts(bandsTitle(s, side), true)...); d.Probe != d.Reference {
			charts = append(charts, byGroup(d.Groups).charts(groupsTitle(s, side), true)...)
		}
	}
	if s.Between != nil {
		across := byBand(s.Detectors[1].Bands, true).charts(fmt.Sprintf("Each moving band from fixed band %s", s.Detectors[0].Reference), false)
		charts = slices.Concat(charts, across, byGroup(s.Between.Groups).charts(betweenTitle(s), false))
	}
	return chart.SVG(charts...)
}
