package api

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

// kind is the type of a parameter, by its name in OpenAPI.
type kind string

const (
	text    kind = "string"
	count   kind = "integer" // from 0 to parameter.most
	boolean kind = "boolean"
	instant kind = "date-time"
)

// parameter is one that a call's query may have.
type parameter struct {
	name  string
	kind  kind
	about string
	// least and most bound a count. A zero most means the largest 32-bit integer.
	least, most int
	choices     []string
	required    bool
}

func (p *parameter) limit() int { return cmp.Or(p.most, math.MaxInt32) }

// check says what a value should have been, or nothing if it is right.
func (p *parameter) check(value string) (want string) {
	switch p.kind {
	case count:
		if n, err := strconv.Atoi(value); err != nil || n < p.least || n > p.limit() {
			return "a whole number from " + strconv.Itoa(p.least) + " to " + strconv.Itoa(p.limit())
		}
	case boolean:
		if value != "true" && value != "false" {
			return "true or false"
		}
	case instant:
		if _, err := ParseTime(value); err != nil {
			return "a time such as 2026-03-01T12:00:00Z"
		}
	case text:
		if p.choices != nil && !slices.Contains(p.choices, value) {
			return "one of " + strings.Join(p.choices, ", ")
		}
	}
	return ""
}

// call is a request whose query has been checked against its route, and the answer to it.
type call struct {
	*http.Request
	w     http.ResponseWriter
	query url.Values
	// started is set once a part of the answer has been written.
	started bool
}

func newCall(route *route, w http.ResponseWriter, r *http.Request) (*call, error) {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, Failf(http.StatusBadRequest, "the query cannot be read: %.200v", err)
	}
	for _, p := range route.parameters {
		switch values := query[p.name]; {
		case len(values) > 1:
			return nil, Failf(http.StatusBadRequest, "%s is given more than once", p.name)
		case len(values) == 0 && p.required:
			return nil, Failf(http.StatusBadRequest, "%s is required", p.name)
		case len(values) == 1 && p.check(values[0]) != "":
			return nil, Failf(http.StatusBadRequest, "%s is %.80q, not %s", p.name, values[0], p.check(values[0]))
		}
	}
	names := lists.Map(route.parameters, func(p parameter) string { return p.name })
	for name := range query {
		if !slices.Contains(names, name) {
			return nil, Failf(http.StatusBadRequest, "there is no parameter %.80q; this call takes [%s]", name, strings.Join(names, " "))
		}
	}
	return &call{Request: r, w: w, query: query}, nil
}

func (c *call) pass() store.PassID {
	return store.PassID{Instrument: c.PathValue("instrument"), Name: c.PathValue("pass")}
}

func (c *call) count(name string, otherwise int) int {
	if n, err := strconv.Atoi(c.query.Get(name)); err == nil {
		return n
	}
	return otherwise
}

func (c *call) flag(name string) bool { return c.query.Get(name) == "true" }

// time returns a parameter in the store's form, in which zero means that it was not given.
func (c *call) time(name string) int64 {
	t, err := ParseTime(c.query.Get(name))
	if err != nil {
		return 0
	}
	return nanoseconds(t)
}

// reply sends an answer as JSON, unless there was a failure in making it.
func reply[T any](c *call, answer T, failure error) error {
	body, err := json.Marshal(answer)
	if failure != nil || err != nil {
		return cmp.Or(failure, err)
	}
	c.w.Header().Set("Content-Type", "application/json")
	_, err = c.Write(append(body, '\n'))
	return err
}

// attach announces a download.
func (c *call) attach(name, mediaType string) {
	c.w.Header().Set("Content-Type", mediaType)
	c.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
}

// Write sends a part of the answer. The daemon's socket bounds the time of each write, and nothing that of the whole.
func (c *call) Write(part []byte) (int, error) {
	c.started = true
	return c.w.Write(part)
}

// ParseTime reads a time of RFC 3339. The seconds, or the whole time of day, may be left out, and a time
// without a zone is in UTC.
func ParseTime(text string) (time.Time, error) {
	normal := strings.ToUpper(strings.TrimSpace(text))
	if len(normal) > len(time.DateOnly) && normal[len(time.DateOnly)] == ' ' {
		normal = strings.Replace(normal, " ", "T", 1)
	}
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, normal); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.80q is not a time such as 2026-03-01 or 2026-03-01T12:00:00Z", text)
}

// moment turns one of the store's times into a Time.
func moment(nanoseconds int64) time.Time {
	if nanoseconds == 0 {
		return time.Time{}
	}
	return time.Unix(0, nanoseconds).UTC()
}

// nanoseconds returns the nearest of the store's times that is not zero.
func nanoseconds(t time.Time) int64 {
	switch {
	case t.After(time.Unix(0, math.MaxInt64)):
		return math.MaxInt64
	case t.Before(time.Unix(0, 1)):
		return 1
	}
	return t.UnixNano()
}
