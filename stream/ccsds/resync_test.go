package ccsds

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hsregd/hsregd/stream"
)

// recording returns packets whose pixels look much like headers, with runs of idle and foreign packets among them.
func recording(t *testing.T, l Layout, random *rand.Rand) (packets [][]byte) {
	encoder, err := NewEncoder(l, 300)
	must(t, err)
	for n := range 60 {
		d := stream.Detector(n % 2)
		var pixels []byte
		for range l.Detectors[d].Samples {
			pixels = binary.LittleEndian.AppendUint16(pixels, uint16(random.IntN(4096)))
		}
		line := stream.Line{Detector: d, Number: n / 2, Time: noon.UnixNano() + int64(n/2)*1e7, Pixels: pixels}
		must(t, encoder.Encode(line, func(p []byte) error {
			packets = append(packets, slices.Clone(p))
			return nil
		}))
		for range [...]int{0, 0, 0, 0, 1, 3}[random.IntN(6)] {
			other := make([]byte, l.PrefixBytes+20)
			header{apid: [...]int{idleAPID, 77}[n%2], flags: first | last, size: 20}.put(other[l.PrefixBytes:])
			packets = append(packets, other)
		}
	}
	return packets
}

// rescue returns the packets that a scanner finds, and whether it tells of damage.
func rescue(l *Layout, file []byte) (found [][]byte, told bool) {
	for s := l.NewScanner(bytes.NewReader(file)); ; {
		_, damaged := s.Resync()
		told = told || damaged
		packet, err := s.Next()
		if err != nil {
			return found, told
		}
		found = append(found, slices.Clone(packet))
	}
}

func TestDamageCostsOnlyThePacketsAroundIt(t *testing.T) {
	noise := func(random *rand.Rand, n int) (b []byte) {
		for range n {
			b = append(b, byte(random.Uint32()))
		}
		return b
	}
	for name, harm := range map[string]func(random *rand.Rand, n int) (removed int, added []byte){
		"noise over it": func(random *rand.Rand, n int) (int, []byte) { return n, noise(random, n) },
		"zeros over it": func(_ *rand.Rand, n int) (int, []byte) { return n, make([]byte, n) },
		"ones over it":  func(_ *rand.Rand, n int) (int, []byte) { return n, bytes.Repeat([]byte{0xFF}, n) },
		"bytes lost":    func(_ *rand.Rand, n int) (int, []byte) { return n, nil },
		"bytes added":   func(random *rand.Rand, n int) (int, []byte) { return 0, noise(random, n) },
	} {
		wrong := 0
		for seed := range uint64(100) {
			random, l := rand.New(rand.NewPCG(seed, 1)), testLayout()
			l.CRC, l.PrefixBytes = false, int(seed%2)*4
			for d := range l.Detectors {
				l.Detectors[d] = Detector{APID: 1 + d, Samples: 500, Bands: 1, Bits: 16, LittleEndian: seed%4 < 2, LineRate: 100}
			}
			packets := recording(t, l, random)
			file := slices.Concat(packets...)
			if found, told := rescue(&l, file); told || len(found) != len(packets) {
				t.Fatalf("seed %d: %d of the %d packets of a sound file were found", seed, len(found), len(packets))
			}
			// The damage starts well before a header and ends after it, since that within a packet takes a CRC to see.
			hit := 20 + random.IntN(100)
			for len(packets[hit-1]) < 100 {
				hit++
			}
			at := len(slices.Concat(packets[:hit]...)) - 10 - random.IntN(50)
			removed, added := harm(random, 70+random.IntN(200))
			found, told := rescue(&l, slices.Concat(file[:at], added, file[at+removed:]))
			lacking := func(some, others [][]byte) int {
				return len(slices.DeleteFunc(slices.Clone(some), func(p []byte) bool {
					_, ours := l.DetectorOf(p)
					return !ours || slices.ContainsFunc(others, func(q []byte) bool { return bytes.Equal(p, q) })
				}))
			}
			if lost := lacking(packets, found); !told || lost > 3 {
				t.Errorf("%s, seed %d: %d packets are lost; told: %v", name, seed, lost, told)
			}
			wrong += lacking(found, packets)
		}
		// Pixels that are taken for a header lead to a true one about once in as many tries as a packet has bytes.
		if wrong > 1 {
			t.Errorf("%s: %d damaged packets were taken for sound", name, wrong)
		}
	}
}

func TestFillAfterTheLastPacketCostsNothing(t *testing.T) {
	k := newDownlink(3, 7)
	k.layout.CRC = false
	var packets [][]byte
	for _, p := range k.send(t) {
		packets = append(packets, p.bytes)
	}
	for _, fill := range []byte{0, 0x55, 0xFF} {
		found, told := rescue(&k.layout, append(slices.Concat(packets...), bytes.Repeat([]byte{fill}, 512)...))
		if told || !slices.EqualFunc(found, packets, bytes.Equal) {
			t.Errorf("with a fill of %#x, %d of %d packets were found; told of damage: %v", fill, len(found), len(packets), told)
		}
	}
}

func FuzzResync(f *testing.F) {
	k := newDownlink(2, 7)
	var file []byte
	for _, p := range k.send(f) {
		file = append(file, p.bytes...)
	}
	f.Add(file, false)
	f.Add(file[3:], true)
	f.Fuzz(func(t *testing.T, file []byte, crc bool) {
		l := k.layout
		l.CRC = crc
		found, _ := rescue(&l, file)
		for _, packet := range found {
			_, rest, ok := bytes.Cut(file, packet)
			if file = rest; !ok {
				t.Fatalf("%x is not in the file, or is out of order", packet)
			}
		}
	})
}
