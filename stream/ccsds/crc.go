package ccsds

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
