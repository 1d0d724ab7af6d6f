package chart

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

// texts parses a drawing, and returns the text in it.
func texts(t *testing.T, svg string) (all []string) {
	t.Helper()
	if strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") {
		t.Errorf("a number is not finite in\n%s", svg)
	}
	for d := xml.NewDecoder(strings.NewReader(svg)); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && strings.TrimSpace(string(text)) != "" {
			all = append(all, string(text))
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const name = `</svg><b a="&">`
	all := texts(t, SVG(Chart{Title: name, X: Axis{Names: []string{name}}, Y: Axis{Label: name}, Series: []Series{{Name: name}, {Name: "\x00\xff"}}}))
	if n := len(slices.DeleteFunc(all, func(s string) bool { return s != name })); n != 4 {
		t.Errorf("the name came through %d times, want 4", n)
	}
}

func TestAnyValuesCanBeDrawn(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, values := range [][]float64{nil, {0}, {nan}, {5, 5}, {1, nan, 2, inf}, {-1e299, 1e299}, {1e-320, 2e-320}, {1e18, 1e18 + 256}, {-3, 0, 4}} {
		for style := Line; style <= Dashed; style++ {
			s := Series{X: values, Y: values, Err: values, Style: style}
			texts(t, SVG(Chart{Series: []Series{s}}, Chart{Y: Axis{Log: true}, Series: []Series{s}}))
		}
		heat := Heat{Values: kernel.NewPlane(len(values), 1)}
		for i, v := range values {
			heat.Values.Pix[i] = float32(v)
		}
		texts(t, SVG(Chart{Heat: &heat}))
	}
}

func TestTicks(t *testing.T) {
	for want, s := range map[string]scale{
		"-0.1 0.0 0.1 0.2 0.3": {&Axis{}, extent{-0.13, 0.34}, 0, 400},
		"1 2":                  {&Axis{Whole: true}, extent{0.9, 2.1}, 0, 400},
		"0.01 0.1 1":           {&Axis{Log: true}, extent{-2.2, 0.5}, 0, 400},
		"0 1":                  {&Axis{Whole: true}, extent{-0.1, 1.1}, 0, 400},
	} {
		var labels []string
		for _, tick := range s.ticks(80) {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestGapBreaksTheLine(t *testing.T) {
	c := canvas{x: scale{&Axis{}, extent{0, 4}, 0, 40}, y: scale{&Axis{}, extent{0, 10}, 100, 0}}
	c.series(&Series{X: []float64{0, 1, 2, 3, 4}, Y: []float64{1, 2, math.NaN(), 5, 10}, Err: []float64{0, 1}, Style: Joined}, "red")
	for _, path := range []string{`"M0.0 90.0h0L10.0 80.0M30.0 50.0h0L40.0 0.0"`, `"M8.0 70.0h4m-2 0V90.0m-2 0h4"`} {
		if !strings.Contains(c.String(), path) {
			t.Errorf("no path %s in\n%s", path, c.String())
		}
	}
}
