package api

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// ParseTime reads a time of RFC 3339. The seconds, or the whole time of day, may be left out, and a time
// without a zone is in UTC.
func ParseTime(text string) (time.Time, error) {
	normal := strings.ToUpper(strings.TrimSpace(text))
	if len(normal) > len(time.DateOnly) && normal[len(time.DateOnly)] == ' ' {
		normal = strings.Replace(normal, " ", "T", 1)
	}
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, normal); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.80q is not a time such as 2026-03-01 or 2026-03-01T12:00:00Z", text)
}

// moment turns one of the store's times into a Time.
func moment(nanoseconds int64) time.Time {
	if nanoseconds == 0 {
		return time.Time{}
	}
	return time.Unix(0, nanoseconds).UTC()
}

// nanoseconds returns the nearest of the store's times that is not zero.
func nanoseconds(t time.Time) int64 {
	switch {
	case t.After(time.Unix(0, math.MaxInt64)):
		return math.MaxInt64
	case t.Before(time.Unix(0, 1)):
		return 1
	}
	return t.UnixNano()
}
