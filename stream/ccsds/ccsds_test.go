package ccsds

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"flag"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/hsregd/hsregd/stream"
)

// Properties are tried on the same cases each time. -rapid.seed=0 tries new ones.
func init() { _ = flag.Set("rapid.seed", "1") }

var (
	epoch = time.Date(1958, 1, 1, 0, 0, 0, 0, time.UTC)
	noon  = time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC)
)

// testLayout gives, in packets of testPacket bytes, four packets for a SWIR line and five for a VNIR one.
func testLayout() Layout {
	return Layout{
		Detectors: [2]Detector{
			{APID: 0x123, Samples: 8, Bands: 5, Bits: 16, LineRate: 100},
			{APID: 0x456, Samples: 21, Bands: 3, Bits: 12, LineRate: 250},
		},
		SecondaryBytes: 6, Time: TimeCode{Coarse: 4, Fine: 2, Epoch: epoch}, CRC: true, PassGap: time.Minute,
	}
}

const testPacket = 34

// testLine returns a line whose pixels follow from its detector and number.
func testLine(l *Layout, start time.Time, d stream.Detector, number int) stream.Line {
	detector, random := &l.Detectors[d], rand.New(rand.NewPCG(uint64(d), uint64(number)))
	line := stream.Line{Detector: d, Number: number, Time: start.UnixNano() + int64(float64(number)*1e9/detector.LineRate)}
	for range detector.Samples * detector.Bands {
		line.Pixels = binary.LittleEndian.AppendUint16(line.Pixels, uint16(random.IntN(1<<detector.Bits)))
	}
	return line
}

type failer interface{ Fatal(args ...any) }

func must(t failer, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

func encode(t failer, l Layout, size int, lines ...stream.Line) (packets [][]byte) {
	e, err := NewEncoder(l, size)
	must(t, err)
	for _, line := range lines {
		must(t, e.Encode(line, func(p []byte) error { packets = append(packets, bytes.Clone(p)); return nil }))
	}
	return packets
}

func TestAPacketByHand(t *testing.T) {
	l := testLayout()
	l.Detectors[stream.VNIR].Samples, l.Detectors[stream.VNIR].Bands = 3, 1
	line := stream.Line{
		Detector: stream.VNIR, Number: 1<<14 + 5, Time: epoch.Add(0x01020304*time.Second + 750*time.Millisecond).UnixNano(),
		Pixels: []byte{0xBC, 0x0A, 0xEF, 0x0D, 0x23, 0x01},
	}
	// The CRC is from Python's binascii.crc_hqx(packet, 0xFFFF).
	want := "0c56" + "c005" + "000c" + "01020304c000" + "abcdef1230" + "434a"
	if got := hex.EncodeToString(encode(t, l, 100, line)[0]); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestChecksum(t *testing.T) {
	if got := checksum([]byte("123456789")); got != 0x29B1 {
		t.Errorf("the standard check value is %#x, want 0x29b1", got)
	}
	rapid.Check(t, func(t *rapid.T) {
		data, want := rapid.SliceOfN(rapid.Byte(), 0, 70).Draw(t, "data"), uint16(0xFFFF)
		for i := range 8 * len(data) {
			feedback := want>>15 ^ uint16(data[i/8]>>(7-i%8)&1)
			want = want<<1 ^ feedback*0x1021
		}
		if got := checksum(data); got != want {
			t.Fatalf("got %#x, want %#x", got, want)
		}
	})
}

func TestPackingAgainstBitByBit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := testLayout()
		d := &l.Detectors[0]
		d.Samples, d.Bands = rapid.IntRange(1, 9).Draw(t, "samples"), rapid.IntRange(1, 5).Draw(t, "bands")
		d.Bits, d.BIP = 2*rapid.IntRange(4, 8).Draw(t, "bits"), rapid.Bool().Draw(t, "bip")
		d.LittleEndian = d.Bits == 16 && rapid.Bool().Draw(t, "little")
		pixels, want := testLine(&l, noon, 0, 1).Pixels, make([]byte, d.packedBytes())
		for i := range d.Samples * d.Bands {
			from := i
			if d.BIP {
				from = i%d.Bands*d.Samples + i/d.Bands
			}
			value := binary.LittleEndian.Uint16(pixels[2*from:])
			if d.LittleEndian {
				value = value<<8 | value>>8
			}
			for bit := range d.Bits {
				at := i*d.Bits + bit
				want[at/8] |= byte(value>>(d.Bits-1-bit)&1) << (7 - at%8)
			}
		}
		sender, receiver := newPacker(d), newPacker(d)
		got, err := sender.pack(pixels)
		must(t, err)
		copy(receiver.packed, want)
		if back := receiver.unpack(receiver.packed); !bytes.Equal(got, want) || !bytes.Equal(back, pixels) {
			t.Fatalf("packed %x, want %x; unpacked %x, want %x", got, want, back, pixels)
		}
	})
}

func TestEncoderRefusesWhatItCannotSend(t *testing.T) {
	l := testLayout()
	e, err := NewEncoder(l, 100)
	must(t, err)
	for want, change := range map[string]func(*stream.Line){
		"does not fit in 12 bits": func(line *stream.Line) { line.Pixels[len(line.Pixels)-1] = 0x10 },
		"need 126":                func(line *stream.Line) { line.Pixels = nil },
		"hold the time 2100":      func(line *stream.Line) { line.Time = noon.AddDate(76, 0, 0).UnixNano() },
		"hold the time 1950":      func(line *stream.Line) { line.Time = noon.AddDate(-74, 0, 0).UnixNano() },
	} {
		line := testLine(&l, noon, stream.VNIR, 0)
		change(&line)
		if err := e.Encode(line, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestLayoutCheckNamesTheCause(t *testing.T) {
	for want, change := range map[string]func(*Layout){
		"each needs its own":   func(l *Layout) { l.Detectors[0].APID = 0x456 },
		"marks idle":           func(l *Layout) { l.Detectors[0].APID = 0x7FF },
		"vnir: values of 13":   func(l *Layout) { l.Detectors[1].Bits = 13 },
		"does not fit":         func(l *Layout) { l.Time.Offset = 1 },
		"too coarse":           func(l *Layout) { l.Time.Fine = 1 },
		"line rate is needed":  func(l *Layout) { l.Detectors[0].LineRate = 0 },
		"may lose in a row":    func(l *Layout) { l.PassGap = time.Hour },
		"swir: 0 samples":      func(l *Layout) { l.Detectors[0].Samples = 0 },
		"can be little-endian": func(l *Layout) { l.Detectors[1].LittleEndian = true },
	} {
		l := testLayout()
		change(&l)
		if err := l.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestScanner(t *testing.T) {
	l := testLayout()
	l.Detectors[0].Samples = 20000
	packets := encode(t, l, maxPacket, testLine(&l, noon, 0, 0), testLine(&l, noon, 1, 0))
	all := slices.Concat(packets...)
	// The second read of this source times out, in the middle of a header.
	s := NewScanner(iotest.TimeoutReader(iotest.OneByteReader(bytes.NewReader(all))))
	if _, err := s.Next(); !errors.Is(err, iotest.ErrTimeout) {
		t.Fatalf("got %v, want a timeout", err)
	}
	for i, want := range packets {
		if got, err := s.Next(); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("packet %d: %d bytes, %v; want %d bytes", i, len(got), err, len(want))
		}
	}
	if _, err := s.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("got %v at the end", err)
	}
	for want, input := range map[string][]byte{
		"byte 65542 is cut short": all[:maxPacket+3], "byte 0 is cut short": all[:100], "byte 0 does not start": []byte("ENVI\nsamples"),
	} {
		s, err := NewScanner(bytes.NewReader(input)), error(nil)
		for err == nil {
			_, err = s.Next()
		}
		if !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
