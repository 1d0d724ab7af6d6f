package product

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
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

// describeCapture adds a scene's time and references to the description of its cube.
func describeCapture(info *cube.Info, s *recording, references []recording) {
	header, _ := readMetadata(s.header) // it has been read before, and only the time depends on it
	pixels := s.info.Files[len(s.info.Files)-1]
	captureAcquisition(text.Decode(header)).describe(info)
	info.Dark = cmp.Or(chooseReference(info, s, references, dark), info.Dark)
	info.White = chooseReference(info, s, references, white)
	if info.Dark == "" && isRawHySpex(pixels, s.info) {
		info.Dark = pixels + "#dark"
	}
}

// chooseReference returns the name of a scene's reference of one role, or "". Among several it takes one that is
// binned as the scene is, then one in the scene's own folder, and then one that has the scene's name in its own.
func chooseReference(info *cube.Info, s *recording, references []recording, wanted role) string {
	var fitting []recording
	for _, r := range references {
		switch {
		case r.role != wanted:
		case r.alike(info) || r.info.Wavelengths != nil && r.info.Samples%info.Samples == 0 && r.bandCount()%info.Bands == 0:
			fitting = append(fitting, r)
		case r.info.Wavelengths != nil:
			info.Warnf("%s has %d samples and %d bands, and the scene %d and %d, so it is not used",
				filepath.Base(r.header), r.info.Samples, r.bandCount(), info.Samples, info.Bands)
		}
	}
	for _, unlike := range [...]func(r recording) bool{
		func(r recording) bool { return !r.alike(info) },
		func(r recording) bool { return filepath.Dir(r.header) != filepath.Dir(s.header) },
		func(r recording) bool { return !strings.Contains(cubeName(r.header), cubeName(s.header)) },
	} {
		if closer := slices.DeleteFunc(slices.Clone(fitting), unlike); len(closer) > 0 {
			fitting = closer
		}
	}
	if len(fitting) > 1 {
		info.Warnf("both %s and %s could be its reference, so neither is used: name one with --dark or --white",
			filepath.Base(fitting[0].header), filepath.Base(fitting[1].header))
	}
	if len(fitting) != 1 {
		return ""
	}
	info.Files = slices.Concat(fitting[0].info.Files, info.Files)
	// A reference with the bands of the scene's file goes through the same choice of bands as the scene.
	if r := fitting[0]; r.bands != nil && r.info.Bands != s.info.Bands {
		return r.header + "#bands=" + cube.ListBands(r.bands)
	}
	return fitting[0].header
}

// The entries in which Specim's, HySpex's and Resonon's recorders note the time and the frame rate.
var (
	dateEntry   = text.Pattern(`(?im)^\s*acquisition (?:date|time)\s*=.*?(\d{4}-\d\d-\d\d)`)
	clockEntry  = text.Pattern(`(?im)^\s*(?:acquisition time|(?:acquisition )?start time)\s*=.*?(\d\d:\d\d:\d\d(?:\.\d+)?)`)
	rateEntry   = text.Pattern(`(?im)^\s*(?:fps|framerate)\s*=\s*(\d{1,9}(?:\.\d+)?)`)
	periodEntry = text.Pattern(`(?im)^\s*Frameperiod\s*=\s*(\d+)`) // in microseconds
)

func captureAcquisition(header string) *acquisition {
	a := &acquisition{kind: "capture"}
	date, clock := dateEntry().FindStringSubmatch(header), clockEntry().FindStringSubmatch(header)
	if date != nil && clock != nil {
		a.start = parseTime(date[1] + "T" + clock[1])
	}
	if match := rateEntry().FindStringSubmatch(header); match != nil {
		a.lineRate, _ = text.ParseNumber(match[1]) // zero if it is none
	}
	if match := periodEntry().FindStringSubmatch(header); match != nil {
		if period, ok := text.ParseNumber(match[1]); ok && period > 0 {
			a.lineRate = 1e6 / period
		}
	}
	return a
}

// isRawHySpex reports whether a file holds counts from which its own dark frame has yet to be taken. HySpex
// names radiance, which keeps the same header, with _rad.
func isRawHySpex(path string, scene *cube.Info) bool {
	if raw.Ext(path) != ".hyspex" || radianceName().MatchString(raw.Stem(filepath.Base(path))) {
		return false
	}
	r, err := openHySpexDark(path)
	if err != nil {
		return false
	}
	fits := r.Info().Samples == scene.Samples && r.Info().Bands == scene.Bands
	return r.Close() == nil && fits
}

var radianceName = text.Pattern(`(?i)_(rad|ref)(_|$)`)
