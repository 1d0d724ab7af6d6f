package ccsds

import (
	"encoding/binary"
	"fmt"
)

// slack is how many bytes of room a packer's buffers have beyond a line, so that it can always take
// four values at a time in one 64-bit word.
const slack = 16

// packer converts one detector's lines between their form in packets and that of [stream.Line].
type packer struct {
	*Detector
	// packed is a line as sent. values is the same as little-endian uint16, and turned that transposed.
	packed, values, turned []byte
}

func newPacker(d *Detector) packer {
	p := packer{Detector: d, packed: make([]byte, d.packedBytes()+slack), values: make([]byte, 2*d.Samples*d.Bands+slack)}
	if d.BIP {
		p.turned = make([]byte, 2*d.Samples*d.Bands)
	}
	return p
}

// unpack returns the pixels of a line as it was sent, in a buffer with slack. They are valid until the next call.
func (p *packer) unpack(packed []byte) []byte {
	size, bits := len(p.values)-slack, uint(p.Bits)&31
	if p.LittleEndian {
		copy(p.values, packed)
	} else {
		mask := uint64(1)<<bits - 1
		for from, to := 0, 0; to < size; from, to = from+p.Bits/2, to+8 {
			w := binary.BigEndian.Uint64(packed[from:]) >> ((64 - 4*bits) & 63)
			binary.LittleEndian.PutUint64(p.values[to:], w>>bits>>bits>>bits|w>>bits>>bits&mask<<16|w>>bits&mask<<32|w&mask<<48)
		}
	}
	if p.BIP {
		transpose(p.turned, p.values, p.Samples, p.Bands)
		return p.turned
	}
	return p.values[:size]
}

// pack returns a line as it is sent. It is valid until the next call.
func (p *packer) pack(pixels []byte) ([]byte, error) {
	size, bits := len(p.values)-slack, uint(p.Bits)&31
	if len(pixels) != size {
		return nil, fmt.Errorf("it has %d bytes, but %d samples of %d bands need %d", len(pixels), p.Samples, p.Bands, size)
	}
	if p.BIP {
		transpose(p.values, pixels, p.Bands, p.Samples)
	} else {
		copy(p.values, pixels)
	}
	if p.LittleEndian {
		return p.values[:size], nil
	}
	var seen uint64
	for from, to := 0, 0; from < size; from, to = from+8, to+p.Bits/2 {
		w := binary.LittleEndian.Uint64(p.values[from:])
		seen |= w
		w = ((w&0xFFFF<<bits|w>>16&0xFFFF)<<bits|w>>32&0xFFFF)<<bits | w>>48
		binary.BigEndian.PutUint64(p.packed[to:], w<<((64-4*bits)&63))
	}
	if seen&^((1<<bits-1)*0x0001_0001_0001_0001) != 0 {
		return nil, fmt.Errorf("it has a value that does not fit in %d bits", p.Bits)
	}
	return p.packed[:len(p.packed)-slack], nil
}

// transpose copies a matrix of 16-bit values from row order to column order.
func transpose(dst, src []byte, rows, columns int) {
	for column := range columns {
		out := dst[2*column*rows:][:2*rows]
		for row := range rows {
			binary.LittleEndian.PutUint16(out[2*row:], binary.LittleEndian.Uint16(src[2*(row*columns+column):]))
		}
	}
}
