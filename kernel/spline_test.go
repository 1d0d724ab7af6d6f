package kernel_test

import (
	"encoding/binary"
	"hash/crc32"
	"runtime"
	"testing"

	"github.com/hsregd/hsregd/kernel"
)

// A stored field must be read as the release read it, to the bit. The checksum is that of the release's own result.
func TestSplineAlongRoundsAsReleased(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("other processors fuse a product with its sum")
	}
	nodes, values := make([]float32, 20), make([]float32, 133)
	for i := range nodes {
		nodes[i] = float32(i*i%17)/7 - 1
	}
	kernel.SplineAlong(values, nodes, 8, 0.7)
	bytes, _ := binary.Append(nil, binary.LittleEndian, values)
	if got := crc32.ChecksumIEEE(bytes); got != 0x10e84b7 {
		t.Errorf("the values have the checksum %#x", got)
	}
}
