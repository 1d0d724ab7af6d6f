// Package web draws passes and calibrations: as the daemon's live page, and as reports in one file.
//
// Each view is a single HTML document with its pictures inside it. A report is that same document, and
// the live page is that document fetched again whenever it has changed.
package web

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
)

// Memory is the most that drawing the page takes, however many people look.
const Memory = 32 << 20

// maxAnswers is how many documents of each lane are in the making, or on their way, at once.
const maxAnswers = 3

// PicturePath returns the path of the PNG picture of a pass's field.
func PicturePath(id store.PassID) string { return api.PassPath(id) + "/field.png" }

// ReportPath returns the path of a pass's report.
func ReportPath(id store.PassID) string { return api.PassPath(id) + "/report.html" }

func calibrationPath(instrument, geometry string) string {
	return api.CalibrationPath(instrument) + "?" + url.Values{"geometry": {geometry}}.Encode()
}

type server struct {
	*api.Server
	// light and heavy hold a token for each answer in progress. Heavy ones are also paced.
	light, heavy chan struct{}
	// latest is the pass view that was drawn last, for all who watch the same thing.
	latest atomic.Pointer[answer]
	// choices remembers which bands of a pass are compared. Only paced work uses it.
	choices map[uint64]bandPair
}

// answer is a whole response. One with a tag stays the same for as long as its tag does.
type answer struct {
	media, tag, download string
	body                 []byte
	status               int
}

// New returns the handler of the page, and of the API under /api/. It does not check who calls.
func New(o api.Options) http.Handler {
	s, mux := newServer(o), http.NewServeMux()
	mux.Handle("/api/", s.Server)
	mux.Handle("/{$}", s.lane(s.light, s.overview))
	mux.Handle("/passes/{instrument}/{pass}", s.lane(s.heavy, s.ofPass((*scene).page)))
	mux.Handle("/passes/{instrument}/{pass}/point", s.lane(s.light, s.ofPass((*scene).point)))
	mux.Handle("/passes/{instrument}/{pass}/report.html", s.lane(s.heavy, s.ofPass((*scene).report)))
	mux.Handle("/passes/{instrument}/{pass}/field.png", s.lane(s.heavy, s.ofPass((*scene).picture)))
	mux.Handle("/calibrations/{instrument}", s.lane(s.heavy, s.calibration))
	mux.Handle("/", s.lane(s.light, func(r *http.Request) (*answer, error) {
		return nil, api.Failf(http.StatusNotFound, "There is no page %.200q.", r.URL.Path)
	}))
	return mux
}

func newServer(o api.Options) *server {
	return &server{Server: api.New(o), light: make(chan struct{}, maxAnswers), heavy: make(chan struct{}, maxAnswers), choices: map[uint64]bandPair{}}
}

func (s *server) lane(slots chan struct{}, view func(*http.Request) (*answer, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", http.MethodGet)
			http.Error(w, "the page can only be read", http.StatusMethodNotAllowed)
			return
		}
		_ = api.WithSlot(r.Context(), slots, func() error { // it fails only if the caller has gone
			a, err := view(r)
			if err != nil {
				a = failure(r, err)
			}
			return a.send(w)
		})
	})
}

// failure explains an error: on a page to a browser, and as the API does to anything else.
func failure(r *http.Request, cause error) *answer {
	status := api.StatusOf(cause)
	if strings.Contains(r.Header.Get("Accept"), "text/html") {
		if a, err := render("failure", page[string]{Title: http.StatusText(status), View: cause.Error()}); err == nil {
			a.status = status
			return a
		}
	}
	body, _ := json.Marshal(api.Error{Message: cause.Error()}) // a string can always be encoded
	return &answer{media: "application/json", body: body, status: status}
}

func (a *answer) send(w http.ResponseWriter) error {
	h := w.Header()
	h.Set("Content-Security-Policy", assets().policy+"; connect-src 'self'; form-action 'self'; frame-ancestors 'none'")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
	if a.tag != "" {
		h.Set("ETag", a.tag)
	}
	if a.status == http.StatusNotModified {
		w.WriteHeader(a.status)
		return nil
	}
	if a.download != "" {
		h.Set("Content-Disposition", `attachment; filename="`+a.download+`"`)
	}
	h.Set("Content-Type", a.media)
	h.Set("Content-Length", strconv.Itoa(len(a.body)))
	w.WriteHeader(cmp.Or(a.status, http.StatusOK))
	_, err := w.Write(a.body)
	return err
}

// paced draws an answer when the feeds can spare the time. If it has a tag, it is not drawn again for a
// caller who has it, nor if it was the last one drawn.
func (s *server) paced(r *http.Request, state string, draw func() (*answer, error)) (a *answer, err error) {
	tag := fmt.Sprintf(`"%x"`, sha256.Sum224([]byte(assets().policy+r.URL.RequestURI()+" "+state)))
	if state != "" && r.Header.Get("If-None-Match") == tag {
		return &answer{tag: tag, status: http.StatusNotModified}, nil
	}
	drawn := func() bool {
		a = s.latest.Load()
		return a != nil && a.tag == tag
	}
	if drawn() {
		return a, nil
	}
	err = s.Pacer.Do(r.Context(), func() (err error) {
		if drawn() {
			return nil
		}
		if a, err = draw(); err == nil && state != "" {
			a.tag = tag
			s.latest.Store(a)
		}
		return err
	})
	return a, err
}

// number reads a whole number from a request's query. It is -1 if it is absent, empty or no such number.
func number(query url.Values, name string) int {
	n, err := strconv.ParseInt(query.Get(name), 10, 32)
	if err != nil || n < 0 {
		return -1
	}
	return int(n)
}
