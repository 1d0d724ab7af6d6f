package product

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// role is what a cube in a capture folder is for.
type role int

const (
	scene role = iota
	dark
	white
)

// Specim's recorder writes DARKREF_NAME and WHITEREF_NAME, and Headwall's darkReference and whiteReference.
// With Resonon and HySpex the user names them, so any name counts that is one of the words, or starts or ends
// as a reference's does. A scene may well be called dark_soil or white_wheat.
var (
	darkName  = text.Pattern(`(?i)(^|[^a-z])(dark|black)[-_ ]?(ref|current|frame|cube)|(^|[^a-z])dark([-_ ]?(vnir|swir|\d+))*$`)
	whiteName = text.Pattern(`(?i)(^|[^a-z])(white[-_ ]?(ref|panel|cube)|flat[-_ ]?field|response[-_ ]?cube)|(^|[^a-z])white([-_ ]?(vnir|swir|\d+))*$`)
	// Headwall's recorder cuts a long scan into raw_N, where N is the number of the first frame.
	pieceName = text.Pattern(`^raw_(\d{1,9})$`)
)

// cubeName returns a header's name without the extensions of both files: "a" for a.bil.hdr.
func cubeName(header string) string {
	name := raw.Stem(filepath.Base(header))
	if slices.Contains([]string{".bil", ".bip", ".bsq", ".raw", ".img", ".dat", ".hyspex"}, raw.Ext(name)) {
		return raw.Stem(name)
	}
	return name
}

func roleOf(header string) role {
	switch name := cubeName(header); {
	case strings.HasPrefix(name, "WHITEREF_"):
		return white
	case darkName().MatchString(name):
		return dark
	case whiteName().MatchString(name):
		return white
	}
	return scene
}

var cameraMark = text.Pattern(`(?i)lumo|specim|headwall|resonon|pika|hyspex|Number of background`)

// isCapture reports whether some headers are a camera's, by a reference among them or by their maker's mark.
func isCapture(headers []string) bool {
	return slices.ContainsFunc(headers, func(header string) bool {
		start, _ := raw.Head(header, raw.StartBytes) // a header that cannot be read has no mark
		if strings.Contains(string(start), "{hsregd ") {
			return false
		}
		return roleOf(header) != scene || cameraMark().Match(start) || len(raw.Beside(header, ".hyspex")) > 0 ||
			strings.HasSuffix(strings.ToLower(header), ".bil.hdr")
	})
}

// byProduct matches the headers of single spectra, and of the dark reference that Specim's IQ takes for its
// white one.
var byProduct = text.Pattern(`(?i)\.(spec|sli)\.hdr$|^WHITEDARKREF_`)

// recorded returns the headers of what a camera recorded, in order. Specim keeps that in a folder named
// capture, apart from its results.
func recorded(headers []string) []string {
	headers = slices.DeleteFunc(slices.Clone(headers), func(header string) bool { return byProduct().MatchString(filepath.Base(header)) })
	captured := slices.DeleteFunc(slices.Clone(headers), func(header string) bool { return filepath.Base(filepath.Dir(header)) != "capture" })
	if len(captured) > 0 {
		headers = captured
	}
	slices.SortFunc(headers, text.CompareNatural)
	return headers
}
