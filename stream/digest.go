package stream

import "hash/crc32"

// Digest tells one set of a detector's lines from another, whatever the order in which they came. It
// guards against mistakes, not against forgery. The zero value covers no lines.
type Digest uint64

// Checksum returns the CRC-32 of a line's pixels, as zlib computes it. That of a lost line is zero.
func Checksum(pixels []byte) uint32 { return crc32.ChecksumIEEE(pixels) }

// Add takes in one line: it adds, modulo 2^64, the SplitMix64 finaliser of the 64 bits that have the
// line's number plus one as their upper half and its Checksum as their lower half.
func (d *Digest) Add(number int, checksum uint32) {
	z := uint64(number+1)<<32 | uint64(checksum)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	*d += Digest(z ^ z>>31)
}
