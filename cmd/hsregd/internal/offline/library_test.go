package offline

import (
	"bytes"
	"os"
	"reflect"
	"testing"

	"github.com/hsregd/hsregd/sim"
)

// The pair is scanned backwards, so that both have to search all of it and start over.
func TestTheGoCallGivesWhatTheCommandWrites(t *testing.T) {
	s := newSituation(t, func(c *sim.Config, _ *sim.Instrument) { c.Reversed = true })
	result, err := s.Pair.Run(t.Context())
	must(t, err)
	must(t, result.Field.Save("own.hdr"))
	s.Outputs.Cube = "cube.hdr"
	report, err := s.Run(t.Context())
	must(t, err)
	read := func(path string) []byte {
		content, err := os.ReadFile(path)
		must(t, err)
		return content
	}
	if !bytes.Equal(result.Cube.Pixels, read("cube.img")) || !bytes.Equal(read("own.img"), read("field.img")) {
		t.Error("the cubes or the fields differ")
	}
	if !result.Field.Reversed || !reflect.DeepEqual(result.Summary, report.Summary) {
		t.Errorf("the call finds %+v, and the command %+v", result.Summary, report.Summary)
	}
}
