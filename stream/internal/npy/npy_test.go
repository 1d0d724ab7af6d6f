package npy

import (
	"testing"

	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func FuzzOpen(f *testing.F) {
	const header = "{'descr': '>u2', 'fortran_order': True, 'shape': (2, 3, 1), }\n"
	f.Add([]byte("\x93NUMPY\x01\x00" + string(rune(len(header))) + "\x00" + header + "twelve bytes"))
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, content []byte) {
		r, err := Open(cubetest.File(t, folder, "x.npy", content), "")
		cubetest.Probe(t, r, err)
	})
}
