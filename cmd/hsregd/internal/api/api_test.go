package api_test

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/field"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-4)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func query(text string) url.Values { return must(url.ParseQuery(text)) }

// serve returns a client that reaches a station over a socket.
func serve(t *testing.T, s *apitest.Station) *api.Client {
	server := httptest.NewServer(api.New(s.Options))
	t.Cleanup(server.Close)
	return api.Dial(server.Listener.Addr().String(), "", nil)
}

func TestAClientBlendsTheFieldBitForBit(t *testing.T) {
	s := apitest.New(t)
	pass := s.Whole("p", 70) // more than a page of nodes
	for _, c := range []*api.Client{serve(t, s), api.Direct(api.New(s.Options))} {
		f := c.Field(t.Context(), must(c.Pass(t.Context(), pass.PassID)))
		got, want := calib.NewRow(apitest.Samples), calib.NewRow(apitest.Samples)
		lines := []int{100, 50, 3375, 0}
		for line := 0; line < f.Lines; line += 7 {
			lines = append(lines, line)
		}
		for _, line := range lines {
			k := min(line/apitest.Step, len(pass.Tiles)-1)
			if k == 0 {
				calib.Blend(want, nil, &pass.Tiles[0], line)
			} else {
				calib.Blend(want, &pass.Tiles[k-1], &pass.Tiles[k], line)
			}
			if err := f.ReadRow(got, line); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("line %d differs: %v", line, err)
			}
		}
	}
}

func TestAPassThatIsReplacedIsNotSpliced(t *testing.T) {
	s := apitest.New(t)
	c, id := serve(t, s), s.Whole("p", 1).PassID
	f := c.Field(t.Context(), must(c.Pass(t.Context(), id)))
	must(0, s.Store.Delete(id))
	s.Whole("p", 1)
	if err := f.ReadRow(calib.NewRow(apitest.Samples), 0); err == nil || !strings.Contains(err.Error(), "was deleted") {
		t.Errorf("got %v", err)
	}
}

func TestPagesAndRanges(t *testing.T) {
	s := apitest.New(t)
	c := serve(t, s)
	s.Whole("a", 1)
	id := s.Whole("b", 6).PassID
	s.Whole("c", 2)
	names := func(text string, most int) (all string) {
		for _, p := range must(c.Passes(t.Context(), query(text), most)).Passes {
			all += p.Name
		}
		return all
	}
	equal(t, []string{names("limit=1", 0), names("limit=1", 2), names("since=2026-03-01T12:00:01Z", 0), names("since=2026-03-01T13:00:02%2B01:00", 0),
		names("until=2026-03-01", 0), names("until=9999-01-01&since=0001-01-01", 0), names("instrument=x", 0)}, []string{"cba", "cb", "cb", "b", "", "cba", ""})
	for text, want := range map[string][]int{
		"limit=2": {0, 48, 96, 144, 192, 240}, "from=47&to=97&limit=1": {0, 48, 96}, "from=48&to=96": {48}, "from=303": {240}, "from=304": nil,
		"since=2026-03-01T12:00:00.96Z&until=2026-03-01T12:00:01.441Z": {96, 144}, "since=2026-03-01T12:00:01Z&to=50": nil,
	} {
		var firsts []int
		for _, tile := range must(c.Tiles(t.Context(), id, query(text), 0)) {
			firsts = append(firsts, tile.First)
		}
		equal(t, map[string][]int{text: firsts}, map[string][]int{text: want})
	}
}

func TestAPointHasItsFieldAndSpectrum(t *testing.T) {
	s := apitest.New(t)
	c, id := serve(t, s), s.Whole("p", 3).PassID
	value := func(band int) *float64 { return new(apitest.Pixel(band, 7, 100)) }
	equal(t, must(api.Get[api.Point](t.Context(), c, api.PassPath(id)+"/at", query("time=2026-03-01T12:00:00.995Z&sample=7&spectrum=true"))), &api.Point{
		Line: 100, Sample: 7, Time: apitest.Start.Add(time.Second), DX: 1.07, DY: -5.5, Sigma: apitest.Sigma, Source: calib.Measured,
		MovingSample: 8.07, MovingLine: 94.5,
		Spectrum: []api.Reading{
			{Detector: "vnir", Wavelength: 500}, {"vnir", 700, value(1), false}, {"vnir", 900, value(2), false},
			{"swir", 1000, new(*value(3)/2 + 10), false}, {"swir", 2000, value(4), false},
		},
	})
}

func TestADownloadedFieldReadsBack(t *testing.T) {
	s, dir := apitest.New(t), t.TempDir()
	c, id := serve(t, s), s.Whole("p", 4).PassID
	download := func(options string) []byte {
		var file bytes.Buffer
		must(0, c.Download(t.Context(), api.Prefix+api.PassPath(id)+"/field?"+options, &file))
		return file.Bytes()
	}
	archive := download("")
	must(0, os.CopyFS(dir, must(zip.NewReader(bytes.NewReader(archive), int64(len(archive))))))
	must(0, os.WriteFile(filepath.Join(dir, "inverse.tif"), download("format=tif&inverse=true"), 0o600))
	// The inverse at (100, 150) undoes the field at x = 99/1.01, y = 156/1.005.
	for name, want := range map[string][2]float32{"sat-p-field.hdr": {2, -5.25}, "inverse.tif": {99/1.01 - 100, 156/1.005 - 150}} {
		r, row := must(field.Open(filepath.Join(dir, name))), calib.NewRow(apitest.Samples)
		must(0, errors.Join(r.ReadRow(row, 150), r.Close()))
		if math.Hypot(float64(row.DX[100]-want[0]), float64(row.DY[100]-want[1])) > 1e-3 || r.Info().Lines != 208 {
			t.Errorf("%s has %g, %g in %d lines; want %v", name, row.DX[100], row.DY[100], r.Info().Lines, want)
		}
		if name != "inverse.tif" {
			equal(t, r.Info().MovingKeystone[0].DX, 0.25)
		}
	}
	equal(t, len(must(filepath.Glob(filepath.Join(s.State, ".*")))), 0)
}

func TestCalibrationsGoOutAndComeBack(t *testing.T) {
	s := apitest.New(t)
	var causes []string
	s.Changed = func(r *store.Revision) { causes = append(causes, r.Cause) }
	c, ctx := api.Direct(api.New(s.Options)), t.Context()
	s.Whole("p", 2)
	change := func(action, text string, in *api.Import) (*api.Calibration, error) {
		return api.Ask[api.Calibration](ctx, c, http.MethodPost, api.CalibrationPath("twin")+"/"+action, query(text), must(json.Marshal(in)))
	}
	out := must(api.Get[api.Calibration](ctx, c, api.CalibrationPath("sat"), nil))
	in := must(change("import", "", &api.Import{Geometry: &out.Geometry, Measured: out.Measured, Model: out.Model}))
	equal(t, must(in.Model.MarshalMsg(nil)), must(out.Model.MarshalMsg(nil)))
	equal(t, in.Measured, out.Measured)
	for range 20 {
		must(change("reset", "", nil))
	}
	equal(t, must(change("pin", "version=1", nil)).Version, 22)
	history := must(c.History(ctx, "twin", query("limit=19"), 0)).Revisions
	equal(t, []int{len(history), history[0].Number, history[21].Number, len(causes)}, []int{22, 22, 1, 22})

	out.Geometry.ScaleY = 2
	must(change("import", "", &api.Import{Geometry: &out.Geometry, Model: out.Model}))
	if _, err := change("reset", "", nil); err == nil || !strings.Contains(err.Error(), "swir-160x2-160x3, swir-160x2-160x3-1x2") {
		t.Errorf("a change to one of two geometries gave %v", err)
	}
	equal(t, must(api.Get[api.Calibration](ctx, c, api.CalibrationPath("twin"), query("geometry=swir-160x2-160x3-1x2"))).Version, 1)
}

func TestOverview(t *testing.T) {
	s := apitest.New(t)
	c, earlier := serve(t, s), s.Begin("earlier")
	s.Whole("later", 1)
	earlier.Add(calib.Quality{Verdict: calib.Measured, Residual: 0.25, MIAfter: float32(math.NaN())}, false)
	s.SetStatus(api.Status{Ready: true, Alarms: []api.Alarm{{Name: "silent"}}, Open: []api.Open{
		{Instrument: "sat", Backlog: 5, LinesPerSecond: 100}, {Instrument: "sat", Backlog: 6, LinesPerSecond: 30}, {Instrument: "new"},
	}})
	o := must(c.Status(t.Context()))
	sat := o.Instruments[1]
	equal(t, []string{o.Health(), o.Instruments[0].Name, sat.Pass.Name}, []string{"ready, with 1 alarm", "new", "earlier"})
	equal(t, []float64{sat.LinesPerSecond, float64(sat.Backlog), float64(sat.Tile.Residual), float64(sat.Calibration.Tiles)}, []float64{130, 11, 0.25, 2})
}

func TestWhatIsNotTheDaemonIsNamedSo(t *testing.T) {
	for words, handler := range map[string]http.HandlerFunc{
		"did not answer as hsregd does": func(w http.ResponseWriter, _ *http.Request) { must(io.WriteString(w, "<html>")) },
		"302 Found":                     func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/elsewhere", http.StatusFound) },
		"Bearer secret": func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, r.Header.Get("Authorization"), http.StatusTeapot)
		},
		api.ErrUnreachable.Error(): func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		server := httptest.NewServer(handler)
		if _, err := api.Dial(server.URL, "secret", nil).Status(context.Background()); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
		server.Close()
	}
}
