package ccsds

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/hsregd/hsregd/stream"
)

// Layout says how an instrument puts its lines in packets.
type Layout struct {
	// Detectors is indexed by [stream.Detector].
	Detectors [2]Detector
	// SecondaryBytes is the length of the secondary header, in packets whose flag says that they have one.
	SecondaryBytes int
	Time           TimeCode
	// CRC says that each packet ends in a CRC-16/CCITT-FALSE of all its other bytes.
	CRC bool
	// PassGap is the break in time that separates two passes.
	PassGap time.Duration
}

// Detector says how one detector's lines are sent. They are delivered as [stream.Uint16].
type Detector struct {
	APID           int
	Samples, Bands int
	// Bits is the size of a value: 8, 10, 12, 14 or 16. Values are packed most significant bit first, and
	// only the end of a line is padded.
	Bits int
	// LittleEndian swaps the bytes of 16-bit values.
	LittleEndian bool
	// BIP says that all bands of a sample come together. Otherwise all samples of a band do.
	BIP bool
	// LineRate is in lines a second. With a time code, it is what numbers the lines.
	LineRate float64
}

// TimeCode places a CCSDS unsegmented time code (CUC, CCSDS 301.0-B) in the secondary header.
type TimeCode struct {
	// Offset is the number of bytes before the code, its P-field among them if it has one.
	Offset int
	// Coarse is the number of bytes of whole seconds, and Fine that of the binary fraction. Without
	// coarse bytes there is no time code.
	Coarse, Fine int
	// Epoch is the time of code zero. No leap seconds are applied.
	Epoch time.Time
}

// Check reports what is inconsistent or beyond the limits.
func (l *Layout) Check() error {
	t := &l.Time
	switch {
	case l.Detectors[0].APID == l.Detectors[1].APID:
		return fmt.Errorf("both detectors have APID %d: each needs its own", l.Detectors[0].APID)
	case l.SecondaryBytes < 0 || l.SecondaryBytes > 1024:
		return fmt.Errorf("a secondary header of %d bytes; 0 to 1024 are supported", l.SecondaryBytes)
	case t.Coarse < 0 || t.Coarse > 4 || t.Fine < 0 || t.Fine > 4 || t.Coarse == 0 && t.Fine > 0:
		return fmt.Errorf("a time code of %d coarse and %d fine bytes; 1 to 4 and 0 to 4 are supported, or 0 and 0 for none", t.Coarse, t.Fine)
	case t.present() && (t.Offset < 0 || t.Offset > l.SecondaryBytes-t.Coarse-t.Fine):
		return fmt.Errorf("a time code of %d bytes at offset %d does not fit in a secondary header of %d", t.Coarse+t.Fine, t.Offset, l.SecondaryBytes)
	case t.present() && (t.Epoch.Year() < 1900 || t.Epoch.Year() > 2100):
		return fmt.Errorf("the epoch is in the year %d; 1900 to 2100 are supported", t.Epoch.Year())
	case l.PassGap < 10*time.Millisecond || l.PassGap > 24*time.Hour:
		return fmt.Errorf("the gap between passes is %v; 10ms to 24h are supported", l.PassGap)
	}
	for d := range l.Detectors {
		if err := l.checkDetector(&l.Detectors[d]); err != nil {
			return fmt.Errorf("%s: %w", stream.Detector(d), err)
		}
	}
	return nil
}

func (l *Layout) checkDetector(d *Detector) error {
	switch {
	case d.APID < 0 || d.APID >= idleAPID:
		return fmt.Errorf("APID %d; use 0 to 2046, since 2047 marks idle packets", d.APID)
	case d.Bits < 8 || d.Bits > 16 || d.Bits%2 != 0:
		return fmt.Errorf("values of %d bits; 8, 10, 12, 14 and 16 are supported", d.Bits)
	case d.LittleEndian && d.Bits != 16:
		return errors.New("only values of 16 bits can be little-endian")
	case !l.Time.present():
	case !(d.LineRate > 0):
		return errors.New("the line rate is needed, to number lines by their time")
	case d.LineRate > math.Ldexp(0.25, 8*l.Time.Fine):
		return fmt.Errorf("a time code with %d fine bytes is too coarse to tell %g lines a second apart", l.Time.Fine, d.LineRate)
	case d.LineRate*l.PassGap.Seconds() < 2:
		return fmt.Errorf("at %g lines a second, the gap between passes must be longer than %v", d.LineRate, l.PassGap)
	case d.LineRate*l.PassGap.Seconds() > stream.MaxGap:
		return fmt.Errorf("at %g lines a second, a gap of %v between passes is more than the %d lines that a pass may lose in a row", d.LineRate, l.PassGap, stream.MaxGap)
	}
	format := d.Format()
	return format.Check()
}

// Format describes the lines that a [Receiver] delivers and an [Encoder] takes.
func (d *Detector) Format() stream.Format {
	return stream.Format{Samples: d.Samples, Bands: d.Bands, Type: stream.Uint16}
}

// packedBytes returns the size of a line as it is sent.
func (d *Detector) packedBytes() int { return int((int64(d.Samples*d.Bands)*int64(d.Bits) + 7) / 8) }

// trailerBytes returns how many bytes follow a packet's pixels.
func (l *Layout) trailerBytes() int {
	if l.CRC {
		return 2
	}
	return 0
}

func (t *TimeCode) present() bool { return t.Coarse > 0 }

// read returns the time in a secondary header, in nanoseconds since 1970.
func (t *TimeCode) read(secondary []byte) int64 {
	var code uint64
	for _, b := range secondary[t.Offset:][:t.Coarse+t.Fine] {
		code = code<<8 | uint64(b)
	}
	bits := 8 * t.Fine
	return t.Epoch.UnixNano() + int64(code>>bits*1e9+code&(1<<bits-1)*1e9>>bits)
}

// put stores a time in a secondary header, rounded to the nearest tick.
func (t *TimeCode) put(secondary []byte, nanoseconds int64) error {
	since, bits := uint64(nanoseconds-t.Epoch.UnixNano()), 8*t.Fine
	seconds, ticks := since/1e9, (since%1e9<<bits+5e8)/1e9
	if nanoseconds < t.Epoch.UnixNano() || (seconds+ticks>>bits)>>(8*t.Coarse) != 0 {
		return fmt.Errorf("%d coarse bytes from %s cannot hold the time %s", t.Coarse,
			t.Epoch.Format(time.DateOnly), time.Unix(0, nanoseconds).UTC().Format(time.RFC3339))
	}
	code := seconds<<bits + ticks
	for i := t.Coarse + t.Fine - 1; i >= 0; i-- {
		secondary[t.Offset+i], code = byte(code), code>>8
	}
	return nil
}
