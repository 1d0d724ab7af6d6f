// Package web draws passes and calibrations: as the daemon's live page, and as reports in one file.
package web

import (
	"net/http"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/store"
)

// Memory is the most that drawing the page takes, however many people look.
const Memory = 32 << 20

// New returns the handler of the page, and of the API under /api/. It does not check who calls.
func New(o api.Options) http.Handler { return api.New(o) }

// PicturePath returns the path of the PNG picture of a pass's field.
func PicturePath(id store.PassID) string { return api.PassPath(id) + "/field.png" }

// ReportPath returns the path of a pass's report.
func ReportPath(id store.PassID) string { return api.PassPath(id) + "/report.html" }
