package web

import (
	"bytes"
	"errors"
	"html"
	"image"
	"image/png"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
	"github.com/hsregd/hsregd/kernel"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func get(h http.Handler, path string, headers ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	h.ServeHTTP(w, r)
	return w
}

var (
	pictures = regexp.MustCompile(`base64,[^"]*`)
	markup   = regexp.MustCompile(`(?s)<(style|script)>.*?</(style|script)>|<[^>]*>`)
)

// shows checks a page's status, and that its text has some words.
func shows(t *testing.T, h http.Handler, path string, status int, words ...string) {
	t.Helper()
	w := get(h, path, "Accept", "text/html")
	body := pictures.ReplaceAllString(w.Body.String(), "")
	text := strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(body, " "))), " ")
	if w.Code != status || strings.Contains(body, "NaN") || strings.Contains(body, "ZgotmplZ") {
		t.Errorf("%s: status %d, or a bad value: %.300s", path, w.Code, text)
	}
	for _, want := range words {
		if !strings.Contains(text, want) {
			t.Errorf("%s lacks %q in: %.3000s", path, want, text)
		}
	}
}

func inScene(s *apitest.Station, p *apitest.Pass, look func(sc *scene)) {
	sc := must(newServer(s.Options).newScene(p.PassID))
	defer sc.openCube()()
	look(sc)
	must(0, errors.Join(sc.failure, sc.imagery.failure()))
}

func TestBothPicturesAgreeWithTheClosedForm(t *testing.T) {
	s, window := apitest.New(t), image.Rect(70, 50, 100, 98)
	// recorded is the moving band before it was corrected: the field of apitest, undone by hand.
	recorded := func(x, y float64) float64 { return apitest.Pixel(1, (x-1)/1.01, (y+6)/1.005) }
	check := func(name string, got kernel.Plane, want func(x, y float64) float64) {
		for i, v := range got.Pix {
			if x, y := window.Min.X+i%got.W, window.Min.Y+i/got.W; !(math.Abs(float64(v)-want(float64(x), float64(y))) < 0.3) {
				t.Fatalf("%s is %g at %d, %d; want %g", name, v, x, y, want(float64(x), float64(y)))
			}
		}
	}
	corrected := func(x, y float64) float64 { return apitest.Pixel(1, x, y) }
	inScene(s, s.Whole("p", 4), func(sc *scene) {
		for _, name := range []string{"from the corrected cube", "from recorded lines"} {
			if pair := sc.chooseBands(20, -1, -1); pair != (bandPair{fixed: 4, moving: 1, reversed: true}) {
				t.Errorf("%s, the bands are %+v", name, pair)
			}
			before, after := sc.moved(t.Context(), window, 1)
			check("before, "+name, before, recorded)
			check("after, "+name, after, corrected)

			sc.imagery.recorded, sc.imagery.moving.read = true, func(dst []float32, line, band, sample int) error {
				for x := range dst {
					dst[x] = float32(apitest.Pixel(band, float64(sample+x-1)/1.01, float64(line+6)/1.005))
				}
				return nil
			}
		}
	})
}

func TestEveryViewReadsWithoutScripts(t *testing.T) {
	s := apitest.New(t)
	h := New(s.Options)
	shows(t, h, "/", 200, "hsregd replay --feed 127.0.0.1:7470 --sim")
	s.Whole("p", 3)
	s.Begin("empty")
	s.Begin("dark").Add(calib.Quality{Reason: "no texture"}, true)
	shows(t, h, "/", 200, "dark sat complete", "empty sat incomplete", "version 1 , 3 tiles")
	// The errors are round with a standard error of 0.05: RMSE is that times the root of 2, and CE90 times 2.146.
	shows(t, h, "/passes/sat/p?line=100&sample=50", 200, "→ 0.071 px", "→ 0.107 px", "+1.500 px", "−5.500 px", "SWIR 2000 nm (band 5)",
		"shown as a negative", "undoing the stored field", "wavelength (nm)", "Jitter", "Standard error", "Field, less its mean")
	shows(t, h, "/passes/sat/p?line=99999&sample=99999&width=7&fixed=4&moving=4&x=-3&y=2147483647", 200, "line 159, sample 159", "SWIR 1000 nm (band 4) VNIR")
	shows(t, h, "/passes/sat/empty", 200, "No lines of this pass are durable yet")
	shows(t, h, "/passes/sat/dark", 200, "the field is unknown", "no texture")
	shows(t, h, "/passes/sat/absent", 404, `has no pass "absent"`)
	shows(t, h, "/passes/sat/p/point?line=160&sample=0", 404, "it has 160 lines")
	shows(t, h, "/elsewhere", 404, "There is no page")

	current := must(s.Store.Calibrations("sat"))[0]
	must(s.Store.Reset("sat", current.Geometry))
	shows(t, h, "/calibrations/sat?compare=1", 200, "holds no measurement", "dx across the slit")
	current.Calibration.Slit.Terms[0][0] += 0.5
	current.Calibration.FixedKeystone = []calib.Keystone{{DX: 0.1, Sigma: 0.01}, {}}
	must(s.Store.Import("sat", current.Geometry, &current.Calibration, 0))
	shows(t, h, "/calibrations/sat?compare=1", 200, "dx: version 3 less version 1", "Keystone of SWIR, version 3", "Drift of mean dy", "+2.295")
	shows(t, h, "/calibrations/sat?version=9", 404, "the latest is 3")
}

func TestTheFieldIsShownWithoutItsCube(t *testing.T) {
	s := apitest.New(t)
	cube := filepath.Join(api.PassDir(s.State, s.Whole("p", 2).PassID), "cube.img")
	must(0, os.Truncate(cube, 100))
	shows(t, New(s.Options), "/passes/sat/p", 200, "is truncated", "Standard error")
	must(0, os.Remove(cube))
	shows(t, New(s.Options), "/passes/sat/p/report.html", 200, "no longer in the state directory", "CE90")
}

func TestAnUnchangedPassIsNotSentAgain(t *testing.T) {
	s := apitest.New(t)
	h, pass := New(s.Options), s.Begin("p")
	pass.Add(calib.Quality{Verdict: calib.Measured}, false)
	tag := get(h, "/passes/sat/p").Header().Get("ETag")
	again := func(path string) int { return get(h, path, "If-None-Match", tag).Code }
	same, other := again("/passes/sat/p"), again("/passes/sat/p?line=3")
	pass.Add(calib.Quality{Verdict: calib.Measured}, false)
	if grown := again("/passes/sat/p"); same != 304 || other != 200 || grown != 200 {
		t.Errorf("the same page gave %d, another view %d, and the grown pass %d", same, other, grown)
	}
}

func TestALongPassIsDrawnInBoundedSize(t *testing.T) {
	s := apitest.New(t)
	h, pass := New(s.Options), s.Begin("p")
	for i := range drawnTiles + 2 {
		verdict := calib.Measured
		if i == 201 {
			verdict = calib.Calibrated
		}
		pass.Add(calib.Quality{Verdict: verdict, Reason: "cloud"}, false)
	}
	shows(t, h, "/passes/sat/p?line=9650", 200, "lines 9600 to 9695: calibration (cloud)", "12 of 302", "9648–9695 calibration")
	page := get(h, "/passes/sat/p?width=256").Body.String()
	if runs := strings.Count(page, `<rect class="verdict`); len(page) > 1<<20 || runs != 151 {
		t.Errorf("the page has %d bytes and %d runs", len(page), runs)
	}
	if size := must(png.Decode(bytes.NewReader(get(h, PicturePath(pass.PassID)).Body.Bytes()))).Bounds().Size(); size.X*size.Y*4 > Memory/3 {
		t.Errorf("the picture is %v", size)
	}
}

func TestAReportRefersToNothingElse(t *testing.T) {
	s := apitest.New(t)
	h := New(s.Options)
	path := ReportPath(s.Whole("p", 2).PassID)
	shows(t, h, path, 200, "RMSE", "CE90", "Keystone of VNIR", "Drift of mean dx")
	for _, link := range regexp.MustCompile(`(?:href|src)="[^"]{0,20}|url\(|@import`).FindAllString(get(h, path).Body.String(), -1) {
		if !strings.HasPrefix(link, `href="data:`) {
			t.Errorf("the report has %s", link)
		}
	}
}

func BenchmarkPass(b *testing.B) {
	s := apitest.New(b)
	s.Whole("p", 40)
	h, n := New(s.Options), 0
	for b.Loop() {
		n++
		get(h, "/passes/sat/p?line="+strconv.Itoa(n))
	}
}

func TestTheSlitIsShownWithItsSteps(t *testing.T) {
	s := apitest.New(t)
	s.Whole("p", 2)
	shows(t, New(s.Options), "/calibrations/sat", 200, "The slit is smooth")

	current := must(s.Store.Calibrations("sat"))[0]
	c, half := &current.Calibration, apitest.Samples/2
	smooth := slitSeries(c, 1, apitest.Samples)
	c.Columns = calib.Columns{
		DX: make([]float32, apitest.Samples), Sigma: slices.Repeat([]float32{0.001}, apitest.Samples),
		DY: append(slices.Repeat([]float32{-0.25}, half), slices.Repeat([]float32{0.25}, half)...),
	}
	for sample, dy := range slitSeries(c, 1, apitest.Samples).Y {
		if step, want := dy-smooth.Y[sample], float64(c.Columns.DY[sample]); math.Abs(step-want) > 1e-3 {
			t.Fatalf("sample %d is drawn %g px off the smooth slit; want %g", sample, step, want)
		}
	}
	must(s.Store.Import("sat", current.Geometry, c, 0))
	shows(t, New(s.Options), "/calibrations/sat", 200, "steps of up to 0.50 px along track, as")
}
