package text

import (
	"runtime"
	"strings"
	"testing"
)

func TestXMLIsBoundedByItsCost(t *testing.T) {
	type document struct {
		Items []struct{ Name, Unit, Value string } `xml:"i"`
	}
	for name, c := range map[string]struct{ content, refusal string }{
		"deep":                {"<r>" + strings.Repeat("<a>", 5_000_000), "tags and attributes"},
		"attributes":          {"<r" + strings.Repeat(` a=""`, 3_000_000) + "/>", "tags and attributes"},
		"long":                {"<r>" + strings.Repeat("x", MaxXML), "larger than"},
		"growing when read":   {"<r>" + strings.Repeat("\x80", MaxXML/2), "as UTF-8"},
		"deep within bounds":  {"<r>" + strings.Repeat("<a>", maxMarkup-1), "cut short"},
		"items within bounds": {"<r>" + strings.Repeat("<i/>", maxMarkup-2) + "</r>", ""},
	} {
		content := []byte(c.content)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := ParseXML(content, new(document))
		runtime.ReadMemStats(&after)
		if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: got %v, want %q", name, err, c.refusal)
		}
		if spent := (after.TotalAlloc - before.TotalAlloc) >> 20; spent > 400 {
			t.Errorf("%s: took %d MiB, garbage included", name, spent)
		}
	}
}
