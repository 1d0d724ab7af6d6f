package web

import (
	"image"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
)

// Whatever a query says, the window and the probed pixel lie in the pass, and each page answers without
// failing and without taking the query for markup.
func FuzzQuery(f *testing.F) {
	for _, seed := range []string{
		"line=5&sample=7&width=32&mode=blink&fixed=2&moving=1",
		"x=2147483647&y=2147483647&line=2147483647&sample=-1&fixed=2147483647&width=33&cursor=99999999999",
		"mode=<injected>&instrument=<injected>&geometry=%22><injected>&version=%ff;",
	} {
		f.Add(seed, uint16(40), uint16(300), true)
	}
	station := apitest.New(f)
	id := station.Whole("p", 1).PassID
	pages := New(station.Options)
	f.Fuzz(func(t *testing.T, raw string, samples, lines uint16, growing bool) {
		query, _ := url.ParseQuery(raw) // as the server does, it keeps the pairs that are sound
		asked := parseFocus(query)
		pass := new(api.Pass)
		pass.Geometry.FixedSamples, pass.Lines = int(samples)+1, int(lines)+1
		window, cursor := asked.place(pass, growing)
		whole := image.Rect(0, 0, pass.Geometry.FixedSamples, pass.Lines)
		if window.Empty() || !window.In(whole) || !cursor.In(whole) || !slices.Contains(widths, asked.Width) || !slices.Contains(modes, asked.Mode) {
			t.Errorf("%+v gives the window %v and the pixel %v in %v", asked, window, cursor, whole)
		}
		for _, path := range []string{"/", api.PassPath(id), api.PassPath(id) + "/point", "/calibrations/" + id.Instrument} {
			request, answer := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
			request.URL.RawQuery = raw
			request.Header.Set("Accept", "text/html")
			pages.ServeHTTP(answer, request)
			if answer.Code >= http.StatusInternalServerError || strings.Contains(answer.Body.String(), "<injected") {
				t.Errorf("%s: status %d, or the query has become markup", path, answer.Code)
			}
		}
	})
}
