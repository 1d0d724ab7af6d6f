package ccsds

import (
	"errors"
	"fmt"
	"math"
	"time"
)

const (
	secondsPerDay = 86400
	// millisecondBytes is the size of a segmented code's milliseconds of the day.
	millisecondBytes = 4
	// fineBytesRead is how many bytes of a binary fraction matter: the fifth is worth less than a nanosecond.
	fineBytesRead = 4
	// maxSeconds bounds a code's value, about 136 years, so that any time fits in 64 bits of nanoseconds.
	maxSeconds = 1 << 32
)

// TimeCode places a time code of CCSDS 301.0-B in the secondary header: an unsegmented one (CUC) if it has
// Coarse bytes, a day segmented one (CDS) if it has Day bytes, and otherwise none.
type TimeCode struct {
	// Offset is the number of bytes before the code, its P-field among them if it has one.
	Offset int
	// Coarse is the number of bytes of whole seconds, and Fine that of the binary fraction.
	Coarse, Fine int
	// Epoch is the time of code zero. No leap seconds are applied.
	Epoch time.Time
	// Day is the number of bytes of days, 2 or 3. Four bytes with the milliseconds of the day follow, and
	// then Submillisecond bytes: 0, 2 for microseconds or 4 for picoseconds.
	Day, Submillisecond int
}

// Present reports whether packets have a time code.
func (t *TimeCode) Present() bool { return t.Coarse > 0 || t.Day > 0 }

func (t *TimeCode) check(secondaryBytes int) error {
	unsegmented, segmented := t.Coarse != 0 || t.Fine != 0, t.Day != 0 || t.Submillisecond != 0
	switch {
	case !unsegmented && !segmented:
		return nil
	case unsegmented && segmented:
		return errors.New("a time code has coarse and fine bytes (CUC), or day and submillisecond bytes (CDS), but not both")
	case unsegmented && (t.Coarse < 1 || t.Coarse > 7 || t.Fine < 0 || t.Fine > 10):
		return fmt.Errorf("a time code of %d coarse and %d fine bytes; 1 to 7 and 0 to 10 are supported, or 0 and 0 for none", t.Coarse, t.Fine)
	case segmented && (t.Day < 2 || t.Day > 3 || t.Submillisecond < 0 || t.Submillisecond > 4 || t.Submillisecond%2 != 0):
		return fmt.Errorf("a time code of %d day and %d submillisecond bytes; 2 or 3, and 0, 2 or 4 are supported", t.Day, t.Submillisecond)
	case t.Offset < 0 || t.Offset > secondaryBytes-t.size():
		return fmt.Errorf("a time code of %d bytes at offset %d does not fit in a secondary header of %d", t.size(), t.Offset, secondaryBytes)
	case t.Epoch.Year() < 1900 || t.Epoch.Year() > 2100:
		return fmt.Errorf("the epoch is in the year %d; 1900 to 2100 are supported", t.Epoch.Year())
	}
	return nil
}

func (t *TimeCode) size() int {
	if t.Day > 0 {
		return t.Day + millisecondBytes + t.Submillisecond
	}
	return t.Coarse + t.Fine
}

// ticksPerSecond returns the code's resolution.
func (t *TimeCode) ticksPerSecond() float64 {
	if t.Day > 0 {
		return 1e3 * float64(t.ticksPerMillisecond())
	}
	return math.Ldexp(1, 8*t.Fine)
}

func (t *TimeCode) ticksPerMillisecond() uint64 {
	return [...]uint64{0: 1, 2: 1e3, 4: 1e9}[t.Submillisecond]
}

// read returns the time in a secondary header, in nanoseconds since 1970.
func (t *TimeCode) read(secondary []byte) int64 {
	code := secondary[t.Offset:][:t.size()]
	var seconds, nanoseconds uint64
	if t.Day > 0 {
		days, rest := code[:t.Day], code[t.Day:]
		seconds = bigEndian(days) * secondsPerDay
		nanoseconds = bigEndian(rest[:millisecondBytes])*1e6 + bigEndian(rest[millisecondBytes:])*1e6/t.ticksPerMillisecond()
	} else {
		fine := code[t.Coarse:][:min(t.Fine, fineBytesRead)]
		seconds = bigEndian(code[:t.Coarse])
		nanoseconds = bigEndian(fine) * 1e9 >> (8 * len(fine))
	}
	return t.Epoch.UnixNano() + int64(min(seconds, maxSeconds)*1e9+nanoseconds)
}

// put stores a time in a secondary header, rounded to the nearest tick.
func (t *TimeCode) put(secondary []byte, nanoseconds int64) error {
	code := secondary[t.Offset:][:t.size()]
	clear(code)
	since := uint64(nanoseconds - t.Epoch.UnixNano())
	var fits bool
	if t.Day > 0 {
		perMillisecond := t.ticksPerMillisecond()
		ticks := (since%1e6*perMillisecond + 5e5) / 1e6
		milliseconds := since/1e6 + ticks/perMillisecond
		fits = putBigEndian(code[:t.Day], milliseconds/(secondsPerDay*1e3))
		putBigEndian(code[t.Day:][:millisecondBytes], milliseconds%(secondsPerDay*1e3))
		putBigEndian(code[t.Day+millisecondBytes:], ticks%perMillisecond)
	} else {
		fine := code[t.Coarse:][:min(t.Fine, fineBytesRead)]
		bits := 8 * len(fine)
		ticks := (since%1e9<<bits + 5e8) / 1e9
		fits = putBigEndian(code[:t.Coarse], since/1e9+ticks>>bits)
		putBigEndian(fine, ticks)
	}
	if !fits || nanoseconds < t.Epoch.UnixNano() || since/1e9 > maxSeconds {
		return fmt.Errorf("a time code of %d bytes from %s cannot hold the time %s", len(code),
			t.Epoch.Format(time.DateOnly), time.Unix(0, nanoseconds).UTC().Format(time.RFC3339))
	}
	return nil
}

// bigEndian reads an unsigned number of up to eight bytes.
func bigEndian(b []byte) (value uint64) {
	for _, digit := range b {
		value = value<<8 | uint64(digit)
	}
	return value
}

// putBigEndian fills b with the low bytes of a value, and reports whether those are all of it.
func putBigEndian(b []byte, value uint64) bool {
	for i := len(b) - 1; i >= 0; i-- {
		b[i] = byte(value)
		value >>= 8
	}
	return value == 0
}
