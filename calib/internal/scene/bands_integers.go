package scene

import (
	"encoding/binary"

	"github.com/hsregd/hsregd/kernel/vec"
)

// IntegerLines is Lines that can give a line as it is stored, which is projected in half the time.
type IntegerLines interface {
	// Integers returns band after band of little-endian 16-bit values. It returns nil for a line of another type, and
	// unless all values of the good bands are measurements that Band would give as they are.
	Integers(line int) (pixels []byte, signed bool)
}

// projectIntegers is project for such a line, with the same result. It reports whether it could be used. dst has
// room for up to three more components.
func (r *reducer) projectIntegers(dst []float32, pitch, count, line int) bool {
	// So many components are summed at a time, from so many bands that both stay in the nearest cache.
	const components, bands = 4, 8
	stored, ok := r.lines.(IntegerLines)
	if !ok || r.given || r.wild || r.ceiling != 0 || r.pattern.Active() || r.Samples%vec.Lanes != 0 {
		return false
	}
	pixels, signed := stored.Integers(line)
	row := func(band int) []byte { return pixels[2*band*r.Samples:] }
	used := len(r.Used)
	if pixels == nil || shareAValue(row(r.Used[0])[:2*r.Samples], row(r.Used[used/2]), row(r.Used[used-1])) {
		return false
	}
	clear(dst[:(count+components-1)/components*components*pitch])
	var weights [components * bands]float32
	for first := 0; first < used; {
		n := 1
		for n < bands && first+n < used && r.Used[first+n] == r.Used[first]+n {
			n++
		}
		for c := 0; c < count; c += components {
			for i := range components * n {
				weights[i] = r.Weights[min(c+i%components, count-1)*used+first+i/components]
			}
			vec.Mix16(dst[c*pitch:], pitch, row(r.Used[first]), signed, weights[:components*n], r.Samples)
		}
		first += n
	}
	return true
}

// shareAValue reports whether three rows of whole vectors are the same at some sample, as they are where there is fill.
func shareAValue(a, b, c []byte) bool {
	const ones, signs = 0x0001_0001_0001_0001, 0x8000_8000_8000_8000
	for i := 0; i+8 <= len(a); i += 8 {
		own := binary.LittleEndian.Uint64(a[i:])
		differ := (own ^ binary.LittleEndian.Uint64(b[i:])) | (own ^ binary.LittleEndian.Uint64(c[i:]))
		if (differ-ones)&^differ&signs != 0 { // one of the four is zero (Warren 2013, section 6-1)
			return true
		}
	}
	return false
}
