package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
)

var (
	//go:embed assets/*.html
	templateFiles embed.FS
	//go:embed assets/page.css
	style string
	//go:embed assets/page.js
	script string
)

// page is what every document has around its view.
type page[V any] struct {
	Title string
	// Live is true for a page that follows the daemon, and Report for a file that stands alone.
	Live, Report bool
	View         V
}

// parsed is made on first use, so that commands which draw nothing do not pay for it.
type parsed struct {
	templates *template.Template
	// policy lets a document run its own script and style sheet, and nothing else.
	policy string
}

var assets = sync.OnceValue(func() *parsed {
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	p := &parsed{policy: "default-src 'none'; base-uri 'none'; img-src data: 'self'; style-src " + hash(style) + "; script-src " + hash(script)}
	p.templates = template.Must(template.New("").Funcs(template.FuncMap{
		"style":  func() template.CSS { return template.CSS(style) },
		"script": func() template.JS { return template.JS(script) },
		"policy": func() string { return p.policy },

		"time": words.Time, "ago": words.Ago, "bytes": words.Bytes, "count": words.Count, "share": words.Share,
		"since":   func(t, now time.Time) string { return words.Duration(now.Sub(t)) },
		"instant": func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05.000") },
		"signed":  func(v any) string { return strings.Replace(fmt.Sprintf("%+.3f", v), "-", "−", 1) },
		"px":      func(v any) string { return fmt.Sprintf("%.3f", v) },
		"percent": words.Percent,
		"verdict": words.Verdict,
		"add":     func(a, b int) int { return a + b },

		"passPath": api.PassPath, "calibrationPath": calibrationPath, "api": func() string { return api.Prefix },
	}).ParseFS(templateFiles, "assets/*.html"))
	return p
})

func render[T any](name string, data T) (*answer, error) {
	var body bytes.Buffer
	if err := assets().templates.ExecuteTemplate(&body, name, data); err != nil {
		return nil, err
	}
	return &answer{media: "text/html; charset=utf-8", body: body.Bytes()}, nil
}

// panelWidth is the width of a drawing, of which two fit side by side.
const panelWidth = 450

// Package chart escapes all the text that it is given, so its drawings go into a page as they are.

func drawChart(c chart.Chart) template.HTML {
	c.Width, c.Height = panelWidth, 270
	return template.HTML(chart.SVG(c))
}

func drawMap(m *chart.Map) template.HTML { return template.HTML(m.SVG()) }

// WriteBatch writes a batch's table as one page that stands alone. Package batch has its type, and imports this one.
func WriteBatch[Table any](w io.Writer, table Table) error {
	return assets().templates.ExecuteTemplate(w, "batch", page[Table]{Title: "Batch", Report: true, View: table})
}
