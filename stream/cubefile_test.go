package stream

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCubeFileHoldsWhatWasSynced(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	rng := rand.New(source)
	var memory arena
	defer memory.free()
	buffer := memory.take(1 << 20)
	for _, lineBytes := range []int{6, 1000, 4096, 30002} {
		for _, misplaced := range []int{0, 1} { // which makes direct writes fail
			path := filepath.Join(t.TempDir(), "cube.img")
			var want []byte
			for range 3 {
				keep := rng.IntN(len(want)/lineBytes + 1)
				want = want[:keep*lineBytes]
				c, err := OpenCubeFile(path, lineBytes, keep)
				must(t, err)
				direct := c.direct != nil
				for i := range 6 {
					first := len(want) / lineBytes
					pixels := placeInFile(buffer[misplaced:], first, 1+rng.IntN(20), lineBytes)
					_, _ = source.Read(pixels)
					must(t, c.WriteLines(first, pixels))
					if want = append(want, pixels...); i%2 == 1 {
						must(t, c.Sync())
						if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
							t.Fatalf("lines of %d bytes: the file has %d bytes, not the %d written (%v)", lineBytes, len(got), len(want), err)
						}
					}
				}
				if direct && misplaced == 0 && c.direct == nil {
					t.Errorf("lines of %d bytes: a well placed batch was not written directly", lineBytes)
				}
				if c.WriteLines(0, buffer[:lineBytes]) == nil {
					t.Error("a line out of order was written")
				}
				must(t, c.Close())
			}
			if _, err := OpenCubeFile(path, lineBytes, 1000); err == nil || !strings.Contains(err.Error(), "1000 durable lines") {
				t.Errorf("a file that has lost durable lines gives %v", err)
			}
		}
	}
}
