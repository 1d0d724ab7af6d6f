package api_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api/apitest"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
)

// willing stands in for a daemon that does all that it is asked.
type willing struct{}

func (willing) DeletePass(store.PassID) error  { return nil }
func (willing) CancelRerun(store.PassID) error { return nil }
func (willing) History() []api.History         { return []api.History{{Samples: []api.Sample{{}}}} }

func (willing) Rerun(store.PassID, map[string]string) (*api.Rerun, error) { return new(api.Rerun), nil }

// describeRaster gives a pass's cube a header with a map, or adds a raster of one byte a pixel that holds the
// line's number. It returns the files' common stem.
func describeRaster(t *testing.T, s *apitest.Station, pass, name string, lines int) string {
	stem := filepath.Join(api.PassDir(s.State, store.PassID{Instrument: "sat", Name: pass}), name)
	info := cube.Info{Format: stream.Format{Samples: apitest.Samples, Bands: 5, Type: stream.Float32}, Lines: lines}
	info.Map = &cube.Map{Transform: [6]float64{1000, 24, 18, 5000, 18, -24}}
	if name != "cube" {
		info.Bands, info.Type = 1, stream.Uint8
		var pixels []byte
		for line := range lines {
			pixels = append(pixels, bytes.Repeat([]byte{byte(line)}, apitest.Samples)...)
		}
		must(0, os.WriteFile(stem+".img", pixels, 0o600))
	}
	must(0, envi.WriteHeader(stem+".hdr", &info))
	return stem
}

func TestARangeIsARasterOfItsOwn(t *testing.T) {
	s := apitest.New(t)
	s.Whole("p", 1)
	h := api.New(s.Options)
	for _, name := range []string{"cube", "quality"} {
		stem := describeRaster(t, s, "p", name, apitest.TileLines)
		saved := filepath.Join(t.TempDir(), "part")
		for _, extension := range []string{".hdr", ".img"} {
			w := answer(h, "GET /passes/sat/p/"+name+extension+"?from=60&to=99", "")
			must(0, os.WriteFile(saved+extension, w.Body.Bytes(), 0o600))
		}
		whole, part := must(envi.Open(stem+".hdr", "")), must(envi.Open(saved+".hdr", ""))
		if part.Info().Lines != 4 || part.Info().Warnings != nil {
			t.Fatalf("%s: got %+v", name, part.Info())
		}
		want, got := make([]byte, whole.Info().LineBytes()), make([]byte, part.Info().LineBytes())
		must(0, whole.ReadLine(want, 63))
		must(0, part.ReadLine(got, 3))
		wantX, wantY := whole.Info().Map.At(7, 63)
		gotX, gotY := part.Info().Map.At(7, 3)
		if !bytes.Equal(got, want) || max(gotX-wantX, wantX-gotX, gotY-wantY, wantY-gotY) > 1e-6 {
			t.Errorf("%s: the last line differs, or lies at %g, %g and not %g, %g", name, gotX, gotY, wantX, wantY)
		}
		must(0, whole.Close())
		must(0, part.Close())
	}
}
