package vec

import "hash/crc32"

// CRC32 is crc32.Update with the IEEE table.
//
// Deprecated: use hash/crc32, which has AVX-512 code of its own.
func CRC32(crc uint32, p []byte) uint32 { return crc32.Update(crc, crc32.IEEETable, p) }
