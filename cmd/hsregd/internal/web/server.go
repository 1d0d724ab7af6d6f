// Package web draws passes and calibrations: as the daemon's live page, and as reports in one file.
package web

import (
	"net/http"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
)

// Memory is the most that drawing the page takes, however many people look.
const Memory = 32 << 20

// New returns the handler of the page, and of the API under /api/. It does not check who calls.
func New(o api.Options) http.Handler { return api.New(o) }
