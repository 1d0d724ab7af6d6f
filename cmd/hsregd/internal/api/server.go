package api

import (
	"net/http"

	"github.com/hsregd/hsregd/store"
)

// Options says what the API serves.
type Options struct {
	Store *store.Store
	// State is the directory that holds the passes' cubes.
	State string
	// Live is nil if no daemon is running.
	Live Live
	// Changed, if not nil, is told of each calibration that a call has changed.
	Changed func(*store.Revision)
}

// New returns the handler of every path under /api/. It does not check who calls.
func New(o Options) http.Handler {
	return http.NewServeMux()
}
