package web

import (
	"context"
	"fmt"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
)

// browser is a tab of headless Chromium. Its methods fail the test.
type browser struct {
	*testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	path, err := exec.LookPath("chromium")
	switch {
	case testing.Short():
		t.Skip("driving a browser takes seconds")
	case err != nil && os.Getenv("HSREGD_INTEROP") == "1":
		t.Fatal(err)
	case err != nil:
		t.Skip("chromium is not installed, so the page's script is not tested")
	}
	// The browser can resolve no name, so it reaches nothing but the test's own server.
	ctx, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WindowSize(1300, 1000), chromedp.StartTimeout(2*time.Minute),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true))...)
	t.Cleanup(stop)
	ctx, cancel := chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return browser{t, ctx}
}

func (b browser) run(name string, test func(b browser)) {
	b.Run(name, func(t *testing.T) { test(browser{t, b.ctx}) })
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func eval[T any](b browser, script string) T {
	b.Helper()
	v, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script))
	if err != nil {
		b.Fatalf("%s: %v", script, err)
	}
	return v
}

// await waits until a condition holds, for as long as a very busy machine could need.
func (b browser) await(condition string) {
	b.Helper()
	for deadline := time.Now().Add(time.Minute); !eval[bool](b, "Boolean("+condition+")"); time.Sleep(30 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("never true: %s, on a page that says\n%s", condition, eval[string](b, "document.body.innerText"))
		}
	}
}

func (b browser) awaitText(selector, text string) {
	b.Helper()
	b.await(fmt.Sprintf("document.querySelector(%q)?.textContent.includes(%q)", selector, text))
}

// click presses the mouse at some share of an element's width and height.
func (b browser) click(selector string, u, v float64) {
	b.Helper()
	box := eval[[4]float64](b, fmt.Sprintf(`(() => { const e = document.querySelector(%q); e.scrollIntoView({block: "center"});
		const r = e.getBoundingClientRect(); return [r.left, r.top, r.width, r.height] })()`, selector))
	b.do(chromedp.MouseClickXY(box[0]+u*box[2], box[1]+v*box[3]))
}

// layers checks which layers of the last comparison are displayed.
func (b browser) layers(want string) {
	b.Helper()
	b.await(fmt.Sprintf(`[...document.querySelectorAll(".window:last-child image")].filter(e => getComputedStyle(e).display != "none")
		.map(e => e.getAttribute("class")).join() == %q`, want))
}

func TestInABrowser(t *testing.T) {
	b, s := newBrowser(t), apitest.New(t)
	h := New(s.Options)
	server := httptest.NewServer(h)
	defer server.Close()
	measured, whole := calib.Quality{Verdict: calib.Measured}, s.Whole("whole", 6)
	// The window of this view is samples 16 to 143, and lines 104 to 199.
	view := server.URL + "/passes/sat/whole"

	b.run("a pass appears and grows", func(b browser) {
		b.do(chromedp.Navigate(server.URL))
		eval[bool](b, `document.querySelector("nav a").focus(), true`)
		s.SetStatus(api.Status{Ready: true, Open: []api.Open{{Instrument: "sat", Pass: "live", LinesPerSecond: 230}}})
		pass := s.Begin("live")
		pass.Add(measured, false)
		b.awaitText("#passes tbody tr", "live")
		b.awaitText("#instruments", "230")
		b.await(`document.activeElement.matches("nav a")`)

		b.do(chromedp.Navigate(server.URL + "/passes/sat/live"))
		b.click("[value=checkerboard]", 0.5, 0.5)
		pass.Add(calib.Quality{Verdict: calib.Calibrated, Reason: "cloud"}, false)
		pass.Add(measured, false)
		b.awaitText("#lines", "144")
		b.await(`[...document.querySelectorAll("#strip .verdict")].map(e => e.classList[1]).join() == "measured,calibration,measured"`)
		b.await(`document.querySelector(".window .area").dataset.area == "16 40 128 96"`)
		b.layers("checkerboard")
	})

	b.run("the comparison toggles by mouse and by key", func(b browser) {
		b.do(chromedp.Navigate(view))
		b.layers("overlay")
		b.click("[value=blink]", 0.5, 0.5)
		b.layers("blink,blink second")
		b.await(`document.getAnimations().length == 2`)
		b.do(chromedp.KeyEvent(kb.ArrowLeft))
		b.layers("checkerboard")
		b.await(`location.search == "?mode=checkerboard"`)
	})

	b.run("a click or a key shows a spectrum", func(b browser) {
		b.do(chromedp.Navigate(view))
		b.click(".window .area", 34.5/128, 16.5/96)
		b.awaitText("#point", "line 120, sample 50")
		b.awaitText("#point", "+1.500")
		b.awaitText("#point .spectrum", "VNIR")
		b.awaitText("#point .spectrum", "SWIR")
		b.do(chromedp.KeyEvent(kb.ArrowRight), chromedp.KeyEvent(kb.ArrowRight), chromedp.KeyEvent(kb.ArrowUp))
		b.awaitText("#point", "line 119, sample 52")
		b.await(`document.querySelector(".window .area").dataset.area == "16 104 128 96"`)
		b.click("#strip .area", 0.98, 0.98)
		b.await(`document.querySelector(".window .area").dataset.area == "32 208 128 96"`)
	})

	b.run("a sender's markup stays text", func(b browser) {
		const text = `</title></td></svg><img id="intruder" src="data:,"><script>document.title="run"</script>&amp;`
		b.do(chromedp.Navigate(server.URL))
		s.SetStatus(api.Status{
			Version: text, Feeds: []string{text}, Alarms: []api.Alarm{{Name: text, Detail: text, Instrument: text}}, Open: []api.Open{{Instrument: text}},
			Links: []api.Link{{Kind: text, Peer: text, Instrument: text, Pass: text, State: text, Detail: text}},
		})
		s.Begin("odd").Add(calib.Quality{Reason: text}, true)
		b.awaitText("#links", text) // as a live update, and below as the server's own page
		for _, c := range [][2]string{{"", "#alarms"}, {"/", "#instruments"}, {"/passes/sat/odd", "#tiles"}, {"/passes/sat/odd", "#strip .verdict title"}} {
			if c[0] != "" {
				b.do(chromedp.Navigate(server.URL + c[0]))
			}
			b.awaitText(c[1], text)
			b.await(`!document.getElementById("intruder") && document.scripts.length == 1`)
		}
	})

	b.run("a report works as a file", func(b browser) {
		path := filepath.Join(b.TempDir(), "report.html")
		must(0, os.WriteFile(path, get(h, ReportPath(whole.PassID)+"?line=152&sample=80").Body.Bytes(), 0o600))
		b.do(chromedp.Navigate("file://" + path))
		b.click(".window .area", 0.02, 0.02)
		b.awaitText("#point", "line 112, sample 24")
		b.do(chromedp.KeyEvent(kb.ArrowDown))
		b.awaitText("#point", "line 128, sample 24")
		b.click("[value=checkerboard]", 0.5, 0.5)
		b.layers("checkerboard")
	})

	b.run("a narrow window needs no scrolling sideways", func(b browser) {
		b.do(chromedp.EmulateViewport(340, 700))
		for _, url := range []string{server.URL, server.URL + "/calibrations/sat", view} {
			b.do(chromedp.Navigate(url))
			b.await(`innerWidth == 340 && document.documentElement.scrollWidth <= 340`)
		}
	})

	b.run("a daemon that has gone is noticed", func(b browser) {
		server.Close()
		b.awaitText("#connection", "Not live")
	})
}
