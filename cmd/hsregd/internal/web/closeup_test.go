package web

import (
	"image"
	"net/http"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/store"
)

func TestTheCloseUpLiesWhereTheFieldIsKnownBest(t *testing.T) {
	const side, step = 100, 10 // survey points, and pixels between them
	survey := &api.Survey{DX: kernel.NewPlane(side, side), DY: kernel.NewPlane(side, side), Sigma: kernel.NewPlane(side, side)}
	s := &scene{pass: &api.PassDetail{}, field: &api.Field{Samples: side * step, Lines: side * step}}
	s.pass.Geometry = store.Geometry{ScaleX: 2, ScaleY: 2}
	paint := func(area image.Rectangle, sigma float32) {
		for y := area.Min.Y / step; y < area.Max.Y/step; y++ {
			vec.Fill(survey.Sigma.Row(y)[area.Min.X/step:area.Max.X/step], sigma)
		}
	}
	expect := func(why string, area image.Rectangle) {
		t.Helper()
		if got := s.bestTexture(survey, image.Pt(128, 96)); !got.In(area) {
			t.Errorf("%s: the window is centred on %v, outside %v", why, got, area)
		}
	}
	paint(image.Rect(0, 0, 1000, 1000), nan)
	expect("no field", image.Rect(500, 500, 501, 501))

	town, village := image.Rect(700, 100, 900, 300), image.Rect(100, 750, 300, 950)
	paint(image.Rect(0, 0, 1000, 1000), 0.3)
	paint(town, 0.03)
	paint(village, 0.05)
	expect("a town in the sea", town)

	s.imagery = &imagery{recorded: true, moving: detector{samples: 1200, lines: 2000}}
	expect("a town that the moving image lacks", village)
}

func TestAnRMSEAboveItsCE90IsExplained(t *testing.T) {
	s := apitest.New(t)
	p := s.Whole("fine", 2)
	shows(t, New(s.Options), "/passes/sat/fine", http.StatusOK, "CE90 holds 90% of the pixels.")
	inScene(s, p, func(sc *scene) {
		v := must(sc.view(t.Context(), parseFocus(nil), "", true))
		for _, rmse := range []float64{0.9, 1.1} {
			v.Accuracy = &api.Accuracy{RMSEBefore: 1, CE90Before: 2, RMSEAfter: rmse, CE90After: 1}
			if explained := strings.Contains(string(must(v.report()).body), "RMSE is the larger"); explained != (rmse > 1) {
				t.Errorf("an RMSE of %g beside a CE90 of 1: explained is %t", rmse, explained)
			}
		}
	})
}
