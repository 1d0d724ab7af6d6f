package tiff

// unpack fills dst with little-endian values of a size, from values of fewer bits that are packed without
// gaps, the highest bit first.
func unpack(dst, packed []byte, bits, size int) {
	var pending uint64
	held := 0
	for ; len(dst) > 0; dst = dst[size:] {
		for ; held < bits; held += 8 {
			pending = pending<<8 | uint64(packed[0])
			packed = packed[1:]
		}
		held -= bits
		v := pending >> held & (1<<bits - 1)
		dst[0] = byte(v)
		if size == 2 {
			dst[1] = byte(v >> 8)
		}
	}
}
