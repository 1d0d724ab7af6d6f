package web

import (
	"net/http"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

const listedPasses, listedEvents = 25, 15

type overviewView struct {
	*api.Overview
	Page *api.PassPage
	// Only is the instrument to which the list of passes is kept, and Older is set past its first page.
	Only  string
	Older bool
	// Verdicts, unless empty, are those to which the list is kept.
	Verdicts string
	Events   []api.Event
	History  []api.History
}

func (s *server) overview(r *http.Request) (*answer, error) {
	query := r.URL.Query()
	v := overviewView{Overview: s.Overview(), Only: query.Get("instrument"), Older: number(query, "cursor") > 0}
	v.Verdicts = query.Get("verdict")
	grades, err := api.ParseGrades(v.Verdicts)
	if err != nil {
		return nil, err
	}
	v.Page, err = s.Passes(store.PassQuery{Instrument: v.Only, Before: uint64(max(number(query, "cursor"), 0)), Limit: listedPasses}, grades...)
	if err != nil && len(v.Alarms) == 0 {
		return nil, err // otherwise the alarms say more
	}
	v.History = s.Load()
	v.Events, _ = s.LatestEvents(listedEvents) // a database that fails has its alarm
	return render("overview", page[overviewView]{Title: "Overview", Live: true, View: v})
}

// Link returns the link that brought an instrument's latest line, or nil.
func (v overviewView) Link(instrument string) (latest *api.Link) {
	for i, l := range v.Links {
		if l.Instrument == instrument && (latest == nil || l.LastLine.After(latest.LastLine)) {
			latest = &v.Links[i]
		}
	}
	return latest
}

// Alarmed counts an instrument's alarms.
func (v overviewView) Alarmed(instrument string) int {
	return len(lists.Where(len(v.Alarms), func(i int) bool { return v.Alarms[i].Instrument == instrument }))
}
