package words

import (
	"math"
	"testing"
	"time"
)

func TestWords(t *testing.T) {
	now := time.Date(2026, 3, 1, 13, 0, 0, 0, time.FixedZone("", 3600))
	for _, c := range [][2]string{
		{Time(now), "2026-03-01 12:00:00"}, {Time(time.Time{}), "-"},
		{Ago(now.Add(-119*time.Second), now), "119 s ago"}, {Ago(now.Add(time.Hour), now), "0 s ago"}, {Ago(time.Time{}, now), "never"},
		{Duration(2 * time.Minute), "2 min"}, {Duration(47 * time.Hour), "47 h"}, {Duration(50 * time.Hour), "2 days"},
		{Bytes(1023), "1023 B"}, {Bytes(1536), "1.5 KiB"}, {Bytes(math.MaxInt64), "8.0 EiB"},
		{Count(1, "pass", "passes"), "1 pass"}, {Count(0, "pass", "passes"), "0 passes"},
		{Share(0, 0), "-"}, {Share(0, 9), "0%"}, {Share(1, 1000), "1%"}, {Share(1, 4), "25%"}, {Share(999, 1000), "99%"}, {Share(9, 9), "100%"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
