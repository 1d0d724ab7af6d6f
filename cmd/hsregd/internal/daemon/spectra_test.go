package daemon

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/results"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/reference"
)

// A dark reference that is taken anew serves new passes, and leaves one that is resumed as it began.
func TestAPassKeepsItsReferences(t *testing.T) {
	skipIfShort(t)
	dark, format := filepath.Join(t.TempDir(), "dark.hdr"), usual()[stream.VNIR].info.Format
	takeDark := func(count float32) { // the cube's two lines, of zeros and of the count, have half of it as their mean
		n := format.Samples * format.Bands
		check(t, reference.Save(dark, &stream.References{Faulty: make([]bool, n), Dark: slices.Repeat([]float32{count}, n)}, &format))
	}
	read := func(r *rig, name, file string) []byte {
		content, err := os.ReadFile(r.path(name, file))
		check(t, err)
		return content
	}
	takeDark(20)
	configure := func(r *rig) { r.config.VNIRDark, r.config.MatchPSF = dark, true }
	calm, r := newRig(t, configure), newRig(t, configure)
	check(t, calm.send("lab/p", usual()))
	r.interrupt("lab/p", usual())
	takeDark(40)
	r.restart()
	check(t, r.send("lab/p", usual()))
	check(t, r.send("other/p", usual()))
	if want := read(calm, "lab/p", results.ImageName); !bytes.Equal(read(r, "lab/p", results.ImageName), want) || bytes.Equal(read(r, "other/p", results.ImageName), want) {
		t.Error("the resumed pass took the new reference, or the new pass the old one")
	}
	if header := string(read(r, "lab/p", results.HeaderName)); !strings.Contains(header, "hsregd vnir references = {dark dark.hdr;") {
		t.Error(header)
	}
	check(t, r.shelf.Delete(passID("lab/p")))
	if _, err := os.Stat(r.path("lab/p", "")); err == nil {
		t.Error("the references outlive their pass")
	}
}
