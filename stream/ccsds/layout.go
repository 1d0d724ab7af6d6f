package ccsds

import (
	"errors"
	"fmt"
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
	// CRC32 says that each packet ends in the CRC-32 of IEEE 802.3 of all its other bytes, high byte first.
	CRC32 bool
	// PrefixBytes is the length of what a station puts before each packet. It is skipped, and sent as zeros.
	PrefixBytes int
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
	// LineRate is in lines a second. With a time code, it numbers the lines together with the sequence count.
	LineRate float64
}

// Check reports what is inconsistent or beyond the limits.
func (l *Layout) Check() error {
	switch {
	case l.Detectors[0].APID == l.Detectors[1].APID:
		return fmt.Errorf("both detectors have APID %d: each needs its own", l.Detectors[0].APID)
	case l.SecondaryBytes < 0 || l.SecondaryBytes > 1024:
		return fmt.Errorf("a secondary header of %d bytes; 0 to 1024 are supported", l.SecondaryBytes)
	case l.PrefixBytes < 0 || l.PrefixBytes > 1024:
		return fmt.Errorf("a prefix of %d bytes; 0 to 1024 are supported", l.PrefixBytes)
	case l.CRC && l.CRC32:
		return errors.New("a packet ends in a CRC-16 or a CRC-32, but not in both")
	case l.PassGap < 10*time.Millisecond || l.PassGap > 24*time.Hour:
		return fmt.Errorf("the gap between passes is %v; 10ms to 24h are supported", l.PassGap)
	}
	if err := l.Time.check(l.SecondaryBytes); err != nil {
		return err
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
	case !l.Time.Present():
	case !(d.LineRate > 0):
		return errors.New("the line rate is needed, to number lines by their time")
	case d.LineRate > l.Time.ticksPerSecond()/4:
		return fmt.Errorf("a time code of %g ticks a second is too coarse to tell %g lines a second apart", l.Time.ticksPerSecond(), d.LineRate)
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
