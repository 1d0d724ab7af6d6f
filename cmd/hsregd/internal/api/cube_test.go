package api

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/stream"
)

func TestASpectrumOfALineThatTakesSeveralReads(t *testing.T) {
	const samples, bands = 30000, 21
	var pixels []byte
	for i := range 2 * bands * samples {
		pixels = binary.LittleEndian.AppendUint16(pixels, uint16(i%65521))
	}
	path := filepath.Join(t.TempDir(), ImageName)
	if err := os.WriteFile(path, pixels, 0o666); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	c := &Cube{file: file, kind: stream.Uint16, samples: samples}
	defer c.Close()
	c.LineBytes, c.Bands = len(pixels)/2, slices.Grow(c.Bands, bands)[:bands]

	got, err := c.Spectrum(1, samples-1)
	if err != nil || len(got) != bands {
		t.Fatalf("%d bands, and %v", len(got), err)
	}
	for band, reading := range got {
		want := NewReading(&c.Bands[band], float32(((bands+band+1)*samples-1)%65521))
		if !reflect.DeepEqual(reading, want) {
			t.Errorf("band %d is %+v, want %+v", band, reading, want)
		}
	}
	if _, err := c.Spectrum(2, 0); err == nil {
		t.Error("a line beyond the file gave a spectrum")
	}
}
