package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/hsregd/hsregd/store"
)

// Prefix starts the path of every call.
const Prefix = "/api/v1"

const (
	// maxCalls is how many calls are answered at once. With the bounds on an answer, it bounds memory.
	maxCalls = 4
	// maxStreams is how many streams of events or lines are open at once.
	maxStreams = 32
)

// Options says what the API serves.
type Options struct {
	Store *store.Store
	// State is the directory that holds the passes' cubes.
	State string
	// Live and Control are nil if no daemon is running.
	Live    Live
	Control Control
	// Files, if not nil, is held while a pass's files are opened, and keeps them from being replaced or deleted.
	Files sync.Locker
	// Stopping, once closed, ends the streams.
	Stopping <-chan struct{}
	// Changed, if not nil, is told of each calibration that a call has changed.
	Changed func(*store.Revision)
}

// Server answers every path under /api/. It does not check who calls.
type Server struct {
	Options
	// Pacer is shared by all work that is long enough to matter to a feed.
	Pacer *Pacer

	mux *http.ServeMux
	// calls, downloads and streams hold a token for each in progress.
	calls, downloads, streams chan struct{}
}

// New returns the API over a store.
func New(o Options) *Server {
	if o.Files == nil {
		o.Files = new(sync.Mutex)
	}
	s := &Server{Options: o, mux: http.NewServeMux(), calls: make(chan struct{}, maxCalls), downloads: make(chan struct{}, 1)}
	s.Pacer = newPacer(func() bool { return len(s.OpenPasses()) > 0 })
	s.streams = make(chan struct{}, maxStreams)
	methods := map[string][]string{}
	for _, route := range routes() {
		methods[route.path] = append(methods[route.path], route.method)
		s.mux.HandleFunc(route.method+" "+Prefix+route.path, func(w http.ResponseWriter, r *http.Request) { s.serve(&route, w, r) })
	}
	// The mux would refuse other methods by itself, but not in JSON.
	for path, allowed := range methods {
		s.mux.HandleFunc(Prefix+path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Allow", strings.Join(allowed, ", "))
			Refuse(w, Failf(http.StatusMethodNotAllowed, "this call takes %s", strings.Join(allowed, " or ")))
		})
	}
	s.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		Refuse(w, Failf(http.StatusNotFound, "there is no call %.200q; %s/openapi.json lists them", r.URL.Path, Prefix))
	})
	return s
}

// OpenPasses returns those that are being received.
func (s *Server) OpenPasses() []Open {
	if s.Live == nil {
		return nil
	}
	return s.Live.Status().Open
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	s.mux.ServeHTTP(w, r)
}

// admit answers a call once there is room for it among its kind. A stream is refused if there is none now.
func (s *Server) admit(route *route, c *call) error {
	handle := func() error { return route.handle(s, c) }
	if route.long {
		return WithSlot(c.Context(), s.downloads, handle)
	}
	if !route.stream {
		return WithSlot(c.Context(), s.calls, handle)
	}
	select {
	case s.streams <- struct{}{}:
		defer func() { <-s.streams }()
		return handle()
	default:
		return Failf(http.StatusServiceUnavailable, "%d streams of events or lines are open already: try again later", maxStreams)
	}
}

func (s *Server) serve(route *route, w http.ResponseWriter, r *http.Request) {
	c, err := newCall(route, w, r)
	if err == nil {
		err = s.admit(route, c)
	}
	if err != nil && c != nil && c.started {
		// The status has gone out. Only a broken connection can now tell the caller that the rest has not.
		panic(http.ErrAbortHandler)
	} else if err != nil {
		Refuse(w, err)
	}
}

// WithSlot does some work once there is room for it in a channel.
func WithSlot(ctx context.Context, slots chan struct{}, work func() error) error {
	select {
	case slots <- struct{}{}:
		defer func() { <-slots }()
		return work()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Error is a call's failure, and the body of its answer.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }

// Failf returns an [Error].
func Failf(status int, format string, args ...any) error {
	return &Error{status, fmt.Sprintf(format, args...)}
}

// StatusOf returns the HTTP status that suits an error.
func StatusOf(err error) int {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Status
	}
	switch {
	case errors.Is(err, store.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, store.ErrInvalid):
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}

// Refuse answers a call with its failure.
func Refuse(w http.ResponseWriter, err error) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Del("Content-Disposition")
	w.Header().Del("Content-Length")
	w.WriteHeader(StatusOf(err))
	_ = json.NewEncoder(w).Encode(Error{Message: err.Error()}) // the caller may have gone
}
