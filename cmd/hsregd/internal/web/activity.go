package web

import (
	"fmt"
	"html/template"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/internal/lists"
)

// LoadCharts draws the recent rate and backlog, with a curve for each instrument.
func (v overviewView) LoadCharts() []template.HTML {
	const width, height = 620, 220
	minutes := chart.Axis{Label: "minutes from now", Zero: true}
	rate := chart.Chart{Title: "Line rate", X: minutes, Y: chart.Axis{Label: "durable lines/s", Zero: true}, Width: width, Height: height}
	backlog := chart.Chart{Title: "Backlog", X: minutes, Y: chart.Axis{Label: "lines not yet durable", Zero: true, Whole: true}, Width: width, Height: height}
	for _, h := range v.History {
		times := lists.Map(h.Samples, func(s api.Sample) float64 { return s.Time.Sub(v.Time).Minutes() })
		rates := lists.Map(h.Samples, func(s api.Sample) float64 { return s.LinesPerSecond })
		backlogs := lists.Map(h.Samples, func(s api.Sample) float64 { return float64(s.Backlog) })
		rate.Series = append(rate.Series, chart.Series{Name: h.Instrument, X: times, Y: rates})
		backlog.Series = append(backlog.Series, chart.Series{Name: h.Instrument, X: times, Y: backlogs})
	}
	return []template.HTML{template.HTML(chart.SVG(rate)), template.HTML(chart.SVG(backlog))}
}

// eventRow is an event in words. Path leads to the page of its subject, if that has one.
type eventRow struct{ Kind, Class, Instrument, Subject, Path, Detail string }

// Row words an event.
func (overviewView) Row(e api.Event) eventRow {
	row := eventRow{Kind: e.Kind}
	switch {
	case e.Kind == api.DeletedEvent:
		row.Instrument, row.Subject = e.Pass.Instrument, e.Pass.Name
	case e.Pass != nil:
		p := e.Pass
		row.Instrument, row.Subject = p.Instrument, p.Name
		row.Path = api.PassPath(p.ID())
		row.Detail = fmt.Sprintf("Finished with %s, %s measured", words.Count(p.Lines, "line", "lines"), words.Share(p.Measured, p.Lines))
	case e.Calibration != nil:
		c := e.Calibration
		row.Instrument, row.Subject = c.Instrument, fmt.Sprint("version ", c.Version)
		row.Path = calibrationPath(c.Instrument, c.GeometryName)
		row.Detail = fmt.Sprintf("Changed by %s %s", c.Cause, c.Pass)
	case e.Alarm != nil:
		row.Instrument, row.Subject = e.Alarm.Instrument, e.Alarm.Name
		row.Detail = e.Alarm.Detail
	}
	if e.Kind == api.AlarmEvent {
		row.Class = "bad"
	}
	return row
}
