package cube

import (
	"math"
	"testing"

	"github.com/hsregd/hsregd/stream"
)

func TestNoDataAsItIsSpelled(t *testing.T) {
	none := math.NaN()
	for word, want := range map[string]float64{
		"-9999,0": -9999, "-9999,000": -9999, "0,5": 0.5, "-1.#INF0000e+000": math.Inf(-1), "1.#INF": math.Inf(1), "-9.999D+03": -9999, "-9999.0f": -9999,
		"7, 7, 7": 7, "7,7,7": 7, "-nan(ind)": none, "1.#QNAN": none, "-1.#IND": none, "NA": none,
		"-3.40282e+38": -math.MaxFloat32, "-3.4028235e38": -math.MaxFloat32, "-3.4028226550889045e+38": float64(math.Float32frombits(0xff7ffffb)),
	} {
		c := Info{Format: stream.Format{Bands: 3, Type: stream.Float32}}
		if err := c.ParseNoData(word); err != nil || c.HasNoData == math.IsNaN(want) || c.HasNoData && c.NoData != want {
			t.Errorf("%q gives %v (%v), %v", word, c.NoData, c.HasNoData, err)
		}
	}
	for _, word := range []string{"-9,999", "0,255", "1, 2", "low"} {
		c := Info{Format: stream.Format{Bands: 2, Type: stream.Int16}}
		if c.ParseNoData(word) == nil {
			t.Errorf("%q is taken as %v", word, c.NoData)
		}
	}
}

func FuzzText(f *testing.F) {
	f.Add("-1.#INF0e+00")
	f.Add(Datums[0].WKT(33))
	f.Fuzz(func(t *testing.T, text string) {
		c := Info{Format: stream.Format{Bands: 2, Type: stream.Float32}}
		if c.ParseNoData(text) == nil && math.IsNaN(c.NoData) {
			t.Error("no-data is NaN")
		}
		var s System
		s.SetWKT(text)
		if !s.Same(&s) {
			t.Error("a system differs from itself")
		}
	})
}
