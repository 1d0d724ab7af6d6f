package ccsds

import "hash/crc32"

// trailerBytes returns how many bytes follow a packet's pixels.
func (l *Layout) trailerBytes() int {
	switch {
	case l.CRC:
		return 2
	case l.CRC32:
		return 4
	}
	return 0
}

// trailer returns the value that follows the given bytes of a packet, if any does.
func (l *Layout) trailer(body []byte) uint64 {
	switch {
	case l.CRC:
		return uint64(checksum(body))
	case l.CRC32:
		return uint64(crc32.ChecksumIEEE(body))
	}
	return 0
}

// intact reports whether a packet has the right CRC, or needs none.
func (l *Layout) intact(packet []byte) bool {
	end := len(packet) - l.trailerBytes()
	return l.trailer(packet[:end]) == bigEndian(packet[end:])
}

// crcTables[k][b] is the CRC of byte b followed by k zeros. Taking eight bytes at a step is several times
// faster than the usual single table, which would cost a quarter of a core at EnMAP's rate.
var crcTables = func() (tables [8][256]uint16) {
	for b := range 256 {
		crc := uint16(b) << 8
		for k := range tables {
			for range 8 {
				crc = crc<<1 ^ 0x1021*(crc>>15)
			}
			tables[k][b] = crc
		}
	}
	return tables
}()

// checksum returns the CRC-16/CCITT-FALSE of b. It is zero if b ends in its own checksum.
func checksum(b []byte) uint16 {
	crc, t := uint16(0xFFFF), &crcTables
	for ; len(b) >= 8; b = b[8:] {
		crc = t[5][b[2]] ^ t[4][b[3]] ^ t[3][b[4]] ^ t[2][b[5]] ^ t[1][b[6]] ^ t[0][b[7]] ^
			t[7][b[0]^byte(crc>>8)] ^ t[6][b[1]^byte(crc)]
	}
	for _, v := range b {
		crc = crc<<8 ^ t[0][v^byte(crc>>8)]
	}
	return crc
}
