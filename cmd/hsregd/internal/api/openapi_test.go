package api_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers/legacy"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
)

func request(line, body string) *http.Request {
	method, path, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, api.Prefix+path, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json")
	return r
}

func answer(h http.Handler, line, body string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, request(line, body))
	return w
}

// Another implementation of OpenAPI checks the description, and each call and answer against it. Every
// operation and parameter must be used, and an answer may have nothing that is not described.
func TestTheDescriptionMatchesTheHandlers(t *testing.T) {
	s := apitest.New(t)
	s.Control = willing{}
	h := api.New(s.Options)
	doc := must(openapi3.NewLoader().LoadFromData(answer(h, "GET /openapi.json", "").Body.Bytes()))
	for _, schema := range doc.Components.Schemas {
		schema.Value.AdditionalProperties.Has = new(false)
	}
	router := must(legacy.NewRouter(doc)) // this validates the description
	unused := map[string]bool{}
	for _, item := range doc.Paths.Map() {
		for _, op := range item.Operations() {
			unused[op.OperationID] = true
			for _, p := range op.Parameters {
				unused[op.OperationID+" "+p.Value.Name] = p.Value.In == "query"
			}
		}
	}
	call := func(status int, line, body string) {
		t.Helper()
		r, w := request(line, body), answer(h, line, body)
		route, parameters, err := router.FindRoute(r)
		if err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		options := &openapi3filter.Options{
			IncludeResponseStatus: true, ExcludeResponseBody: w.Header().Get("Content-Type") != "application/json",
			AuthenticationFunc: openapi3filter.NoopAuthenticationFunc,
		}
		in := &openapi3filter.RequestValidationInput{Request: r, PathParams: parameters, Route: route, Options: options}
		if err := openapi3filter.ValidateRequest(t.Context(), in); (err != nil) != (status == http.StatusBadRequest) {
			t.Errorf("%s: the description's verdict is %v", line, err)
		}
		err = openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: in, Status: w.Code, Header: w.Header(), Body: io.NopCloser(bytes.NewReader(w.Body.Bytes())), Options: options,
		})
		if described := route.Operation.Responses.Status(w.Code); described != nil && described.Value.Content[w.Header().Get("Content-Type")] == nil {
			t.Errorf("%s: %s is not described", line, w.Header().Get("Content-Type"))
		}
		if w.Code != status || err != nil {
			t.Errorf("%s: status %d, %.200s: %.600v", line, w.Code, w.Body, err)
		}
		unused[route.Operation.OperationID] = false
		for name := range r.URL.Query() {
			unused[route.Operation.OperationID+" "+name] = false
		}
	}

	for _, path := range []string{"/status", "/passes", "/calibrations"} {
		call(200, "GET "+path, "")
	}
	s.Whole("p", 3)
	s.Begin("empty")
	s.Begin("dark").Add(calib.Quality{Reason: "no texture"}, false)
	s.SetStatus(api.Status{Links: []api.Link{{LastLine: apitest.Start}}, Open: []api.Open{{}}, Alarms: []api.Alarm{{}}})
	const times, geometry = "since=2026-03-01T00:00:00Z&until=2026-03-02T00:00:00Z", "?geometry=swir-160x2-160x3"
	for _, path := range []string{
		"/status", "/passes?instrument=sat&limit=1&cursor=9&" + times, "/passes?limit=1&verdict=good,bad", "/passes/sat/p", "/passes/sat/empty", "/passes/sat/dark",
		"/passes/sat/p/tiles?from=1&to=200&cursor=2&limit=1&nodes=true&" + times, "/passes/sat/empty/tiles", "/passes/sat/dark/tiles",
		"/passes/sat/p/at?line=5&sample=7&spectrum=true", "/passes/sat/p/at?time=2026-03-01T12:00:01Z&sample=0",
		"/passes/sat/p/field", "/passes/sat/p/field?format=tif", "/passes/sat/p/field?format=mha", "/passes/sat/p/field?format=csv&step=40&inverse=false",
		"/calibrations?instrument=sat", "/calibrations/sat" + geometry + "&version=1", "/calibrations/sat/history" + geometry + "&limit=1&cursor=5",
		"/db/check", "/db/check?cubes=true", "/db/backup", "/openapi.json",
	} {
		call(200, "GET "+path, "")
	}
	stored, err := s.Store.Calibrations("sat")
	if err != nil {
		t.Fatal(err)
	}
	waiting := &stored[0].Calibration
	waiting.Candidate = calib.Candidate{Tiles: 1, Slit: waiting.Slit, Pass: 7}
	if _, err := s.Store.Import("sat", stored[0].Geometry, waiting, 0); err != nil {
		t.Fatal(err)
	}
	call(200, "GET /status", "")
	call(200, "POST /calibrations/sat/accept"+geometry, "")
	// An export has more than an import reads, which the description allows.
	doc.Components.Schemas["Import"].Value.AdditionalProperties.Has = nil
	call(200, "POST /calibrations/sat/import"+geometry, answer(h, "GET /calibrations/sat", "").Body.String())
	for _, action := range []string{"/pin" + geometry + "&version=1", "/unpin" + geometry, "/reset" + geometry} {
		call(200, "POST /calibrations/sat"+action, "")
	}
	for _, path := range []string{"/passes?limit=0", "/passes?limit=1001", "/passes?since=soon", "/passes/sat/p/at?line=1", "/passes/sat/p/field?format=gif"} {
		call(400, "GET "+path, "")
	}
	for _, name := range []string{"cube", "quality"} {
		describeRaster(t, s, "p", name, 2*apitest.Step+apitest.TileLines)
		call(200, "GET /passes/sat/p/"+name+".hdr?from=1&to=3", "")
		call(200, "GET /passes/sat/p/"+name+".img?from=1&to=3&follow=true", "")
	}
	for _, line := range []string{"GET /history", "GET /events?after=0&follow=false", "DELETE /passes/sat/p/rerun", "DELETE /passes/sat/p"} {
		call(200, line, "")
	}
	call(200, "POST /passes/sat/p/rerun", `{"settings": {"max_lag": 16, "grid": "vnir"}}`)
	call(404, "GET /passes/sat/absent", "")
	for name, is := range unused {
		if is {
			t.Errorf("%s is described, but was not tried", name)
		}
	}
}

func TestRefusalsSayWhy(t *testing.T) {
	s := apitest.New(t)
	s.Whole("p", 1)
	s.Begin("empty")
	h := api.New(s.Options)
	for _, c := range []struct {
		line, body string
		status     int
		words      string
	}{
		{"GET /pases", "", 404, "openapi.json lists them"},
		{"GET /passes?limt=1", "", 400, "this call takes [instrument since until verdict limit cursor]"},
		{"GET /passes?limit=1&limit=2", "", 400, "more than once"},
		{"GET /passes?limit=%zz", "", 400, "cannot be read"},
		{"GET /passes/sat/p/at?sample=1", "", 400, "either line or time"},
		{"GET /passes/sat/p/at?sample=1&line=64", "", 404, "it has 64 lines"},
		{"GET /passes/sat/p/at?sample=160&line=0", "", 404, "160 samples"},
		{"GET /passes/sat/p/at?sample=1&time=2026-03-01", "", 404, "runs from 2026-03-01T12:00:00Z"},
		{"GET /passes/sat/p/at?sample=1&time=2026-03-02", "", 404, "to 2026-03-01T12:00:00.63Z"},
		{"GET /passes/sat/empty/field", "", 404, "no durable lines"},
		{"GET /calibrations/other", "", 404, "has no calibration"},
		{"GET /calibrations/sat?geometry=x", "", 404, "only swir-160x2-160x3"},
		{"GET /calibrations/sat/reset", "", 405, "takes POST"},
		{"PUT /passes/sat/p", "", 405, "takes GET or DELETE"},
		{"DELETE /passes/sat/p", "", 409, "only a running daemon"},
		{"DELETE /passes/sat/..%2Fp", "", 400, "pass name"},
		{"POST /passes/sat/p/rerun", `{"max_lag": 1}`, 400, "such as"},
		{"GET /passes/sat/p/cube.img?from=2&to=1", "", 400, "before from"},
		{"GET /passes/sat/p/quality.img", "", 404, "no quality.hdr"},
		{"GET /passes/sat/empty/cube.img", "", 404, "no durable lines"},
		{"GET /events?after=x", "", 400, "not the id"},
		{"GET /events?after=9000000000000000", "", 400, "no event 9000000000000000 yet"},
		{"POST /calibrations/sat/import", "{", 400, "cannot be read"},
		{"POST /calibrations/sat/import", "{}", 400, "no measurement"},
		{"POST /calibrations/sat/import", `{"geometry": {}}`, 400, "not swir or vnir"},
		{"POST /calibrations/sat/import", strings.Repeat(" ", api.MaxImport+1), 400, "too large"},
	} {
		if w := answer(h, c.line, c.body); w.Code != c.status || !strings.Contains(w.Body.String(), c.words) {
			t.Errorf("%s: %d %s", c.line, w.Code, w.Body)
		}
	}
}

func FuzzQuery(f *testing.F) {
	s := apitest.New(f)
	s.Whole("p", 2)
	h, paths := api.New(s.Options), []string{"/passes", "/passes/sat/p/tiles", "/passes/sat/p/at", "/calibrations/sat", "/calibrations/sat/history"}
	f.Add(uint8(1), "from=2147483647&until=2026-03-01 12:00")
	f.Add(uint8(2), "line=111&sample=159&spectrum=true")
	f.Fuzz(func(t *testing.T, path uint8, query string) {
		r, w := request("GET "+paths[int(path)%len(paths)], ""), httptest.NewRecorder()
		r.URL.RawQuery = query
		if h.ServeHTTP(w, r); w.Code >= 500 {
			t.Errorf("%d %s", w.Code, w.Body)
		}
	})
}
