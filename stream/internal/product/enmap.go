package product

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/sidecar"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// enmapMetadata is the part of DLR's METADATA.XML that is used.
type enmapMetadata struct {
	Level        string `xml:"base>level"`
	Start        string `xml:"base>temporalCoverage>startTime"`
	Background   string `xml:"specific>backgroundValue"`
	SunElevation string `xml:"specific>sunElevationAngle>center"`
	SunAzimuth   string `xml:"specific>sunAzimuthAngle>center"`
	// Bands are VNIR's and then SWIR's. The lists of expected and missing channels number them otherwise:
	// by wavelength, as in the merged products of later levels.
	Bands []struct {
		Wavelength string `xml:"wavelengthCenterOfBand"`
		FWHM       string `xml:"FWHMOfBand"`
		Gain       string `xml:"GainOfBand"`
		Offset     string `xml:"OffsetOfBand"`
	} `xml:"specific>bandCharacterisation>bandID"`
	VNIR        enmapImage    `xml:"product>image>vnir"`
	SWIR        enmapImage    `xml:"product>image>swir"`
	VNIRQuality enmapChannels `xml:"specific>vnirProductQuality"`
	SWIRQuality enmapChannels `xml:"specific>swirProductQuality"`
	VNIRTimes   []string      `xml:"product>time>vnir>frameTime"`
	SWIRTimes   []string      `xml:"product>time>swir>frameTime"`
	// Polynomials are in the order of Bands.
	Polynomials []enmapPolynomials `xml:"product>navigation>RPC>bandID"`
}

// enmapPolynomials has an element for each number of one band's rational polynomials.
type enmapPolynomials struct {
	Numbers []struct {
		XMLName xml.Name
		Value   string `xml:",chardata"`
	} `xml:",any"`
}

type enmapImage struct {
	Name    string `xml:"name"`
	Bands   int    `xml:"channels"`
	Samples int    `xml:"dimension>columns"`
	Lines   int    `xml:"dimension>rows"`
}

type enmapChannels struct {
	Expected string `xml:"expectedChannelsList"`
	Missing  string `xml:"missingChannelsList"`
}

// enmapDetector is what the metadata says of one detector.
type enmapDetector struct {
	enmapImage
	acquisition
	bands      []band
	background string
	// polynomials has the numbers that place the detector's grid, under their names.
	polynomials map[string]string
}

func parseEnMAP(document []byte) (detectors [2]enmapDetector, err error) {
	var m enmapMetadata
	if err := text.ParseXML(document, &m); err != nil {
		return detectors, fmt.Errorf("EnMAP's metadata: %w", err)
	}
	if level := strings.TrimSpace(m.Level); level != "L1B" {
		return detectors, fmt.Errorf("this EnMAP product is of level %.20q; only L1B has the detectors apart, so name its SPECTRAL_IMAGE to read it as one cube", level)
	}
	if m.VNIR.Bands < 1 || m.SWIR.Bands < 1 || m.VNIR.Bands != len(m.Bands)-m.SWIR.Bands {
		return detectors, fmt.Errorf("the metadata describes %d bands, but gives VNIR %d and SWIR %d", len(m.Bands), m.VNIR.Bands, m.SWIR.Bands)
	}
	var bands []band
	for i, b := range m.Bands {
		n := text.Floats([]string{b.Wavelength, b.FWHM, b.Gain, b.Offset})
		if n == nil {
			return detectors, fmt.Errorf("the metadata lacks the wavelength, width, gain or offset of band %d", i+1)
		}
		bands = append(bands, band{wavelength: n[0], fwhm: n[1], gain: n[2], offset: n[3]})
	}
	detectors[stream.VNIR] = m.detector(m.VNIR, bands[:m.VNIR.Bands], m.VNIRQuality, m.VNIRTimes)
	detectors[stream.SWIR] = m.detector(m.SWIR, bands[m.VNIR.Bands:], m.SWIRQuality, m.SWIRTimes)
	if len(m.Polynomials) > 0 {
		detectors[stream.VNIR].polynomials = m.typicalPolynomials(0, m.VNIR.Bands)
		detectors[stream.SWIR].polynomials = m.typicalPolynomials(m.VNIR.Bands, len(bands))
	}
	return detectors, nil
}

// typicalPolynomials returns those of the middle one of a detector's bands [from, to). Its grid is that of the band with the
// median keystone, and keystone grows steadily with the wavelength. They are empty unless each band has its own.
func (m *enmapMetadata) typicalPolynomials(from, to int) map[string]string {
	values := map[string]string{}
	if len(m.Polynomials) != len(m.Bands) {
		return values
	}
	for _, number := range m.Polynomials[(from+to)/2].Numbers {
		values[number.XMLName.Local] = number.Value
	}
	return values
}

func (m *enmapMetadata) detector(image enmapImage, bands []band, channels enmapChannels, times []string) enmapDetector {
	d := enmapDetector{enmapImage: image, bands: bands, background: m.Background}
	d.acquisition = acquisition{kind: "EnMAP L1B", sensor: "EnMAP", start: parseTime(m.Start), sunElevation: m.SunElevation, sunAzimuth: m.SunAzimuth}
	if len(times) > 1 {
		d.lineRate = rateOf(len(times)-1, parseTime(times[0]), parseTime(times[len(times)-1]))
	}
	if expected := text.Split(channels.Expected); len(expected) == len(bands) {
		missing := text.Split(channels.Missing)
		for i, channel := range expected {
			bands[i].bad = slices.Contains(missing, channel)
		}
	}
	return d
}

// enmapExtensions are those of the formats that DLR offers. Its cloud-optimised GeoTIFFs have a longer ending than the
// metadata gives them.
var enmapExtensions = []string{".TIF", "_COG.TIF", "_COG.TIFF", ".GEOTIFF", ".TIFF", ".BSQ", ".BIL", ".BIP", ".JP2", ".JPEG2000"}

func (o *Opener) openEnMAP(path string, document []byte) (Cubes, error) {
	detectors, err := parseEnMAP(document)
	if err != nil {
		return Cubes{}, err
	}
	return both(func(d stream.Detector) (cube.Reader, error) {
		detectors[d].metadata = path
		return o.openEnMAPDetector(&detectors[d], strings.ToUpper(d.String()))
	})
}

func (o *Opener) openEnMAPDetector(d *enmapDetector, name string) (cube.Reader, error) {
	r, err := o.enmapPart(d, "SPECTRAL_IMAGE_"+name)
	if err != nil {
		return nil, err
	}
	info := r.Info()
	if info.Bands != len(d.bands) {
		return nil, errors.Join(fmt.Errorf("%s has %d bands, and the metadata describes %d", info.Name, info.Bands, len(d.bands)), r.Close())
	}
	if info.Samples != d.Samples || info.Lines != d.Lines {
		info.Warnf("the %s image is %d x %d pixels, and the metadata says %d x %d", name, info.Samples, info.Lines, d.Samples, d.Lines)
	}
	// Both images carry the scene's rough outline, which says nothing of how they lie to each other.
	info.Map = nil
	sidecar.SetPolynomials(info, d.polynomials)
	if d.polynomials != nil && len(d.polynomials) == 0 {
		info.Warnf("the metadata does not have rational polynomials (RPC) for each band, so they are left out")
	}
	setBands(info, d.bands)
	if fill := text.Floats([]string{d.background}); fill != nil {
		sidecar.AddFill(info, fill[0])
	}
	d.describe(info)
	mask, err := o.enmapPart(d, "QL_PIXELMASK_"+name)
	if _, missing := errors.AsType[*missingError](err); missing {
		info.Warnf("%v, so defective %s pixels are taken as good", err, name)
		return r, nil
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return compose.Mask(r, mask, func(flag float64) bool { return flag != 0 })
}

// enmapPart opens the file with a suffix after the product's name, which is that in the metadata, or that of
// the metadata file if the files were renamed together.
func (o *Opener) enmapPart(d *enmapDetector, suffix string) (cube.Reader, error) {
	listed, _, _ := strings.Cut(filepath.Base(strings.TrimSpace(d.Name)), "SPECTRAL_IMAGE")
	own := raw.Stem(filepath.Base(d.metadata))
	own = strings.TrimSuffix(strings.TrimSuffix(own, "METADATA"), "metadata")
	var names []string
	for _, prefix := range [...]string{cmp.Or(listed, own), own} {
		for _, ext := range enmapExtensions {
			names = append(names, prefix+suffix+ext)
		}
	}
	return o.part(filepath.Dir(d.metadata), names...)
}
