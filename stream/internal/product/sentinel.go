package product

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// sentinelMetadata is the part of MTD_MSIL1C.xml and MTD_MSIL2A.xml that is used.
type sentinelMetadata struct {
	Start string   `xml:"General_Info>Product_Info>PRODUCT_START_TIME"`
	Files []string `xml:"General_Info>Product_Info>Product_Organisation>Granule_List>Granule>IMAGE_FILE"`
	Image struct {
		// Reflectance is (value + offset) / quantification, at the top or the bottom of the atmosphere.
		TopQuantification    string           `xml:"QUANTIFICATION_VALUE"`
		BottomQuantification string           `xml:"QUANTIFICATION_VALUES_LIST>BOA_QUANTIFICATION_VALUE"`
		TopOffsets           []sentinelOffset `xml:"Radiometric_Offset_List>RADIO_ADD_OFFSET"`
		BottomOffsets        []sentinelOffset `xml:"BOA_ADD_OFFSET_VALUES_LIST>BOA_ADD_OFFSET"`
		Bands                []sentinelBand   `xml:"Spectral_Information_List>Spectral_Information"`
	} `xml:"General_Info>Product_Image_Characteristics"`
}

type sentinelOffset struct {
	ID    string `xml:"band_id,attr"`
	Value string `xml:",chardata"`
}

type sentinelBand struct {
	ID       string `xml:"bandId,attr"`
	Name     string `xml:"physicalBand,attr"`
	Centre   string `xml:"Wavelength>CENTRAL"`
	Step     string `xml:"Spectral_Response>STEP"`
	Response string `xml:"Spectral_Response>VALUES"`
}

// sentinelMetres gives the pixel size of each band that is read. The three of 60 m are for the atmosphere.
var sentinelMetres = map[string]int{"B02": 10, "B03": 10, "B04": 10, "B08": 10, "B05": 20, "B06": 20, "B07": 20, "B8A": 20, "B11": 20, "B12": 20}

func (o *Opener) openSentinel(path string, document []byte) (Cubes, error) {
	bands, a, err := parseSentinel(document)
	if err != nil {
		return Cubes{}, err
	}
	a.metadata = path
	return o.stackBoth(bands, a)
}

func parseSentinel(document []byte) (bands [2][]band, a *acquisition, err error) {
	var m sentinelMetadata
	if err := text.ParseXML(document, &m); err != nil {
		return bands, nil, fmt.Errorf("the metadata of Sentinel-2: %w", err)
	}
	quantification := text.Floats([]string{cmp.Or(m.Image.BottomQuantification, m.Image.TopQuantification)})
	if quantification == nil || quantification[0] <= 0 {
		return bands, nil, errors.New("the metadata lacks its QUANTIFICATION_VALUE")
	}
	for _, listed := range m.Image.Bands {
		// The metadata has B2 where the files have B02.
		b := band{name: fmt.Sprintf("B%02s", strings.TrimPrefix(listed.Name, "B")), fwhm: listed.fwhm(), gain: 1 / quantification[0]}
		if sentinelMetres[b.name] == 0 {
			continue
		}
		n := text.Floats([]string{listed.Centre, m.offset(listed.ID)})
		b.file = m.file(b.name)
		if n == nil || b.file == "" {
			return bands, nil, fmt.Errorf("the metadata lacks the wavelength, offset or file of band %s", b.name)
		}
		b.wavelength, b.offset = n[0], n[1]/quantification[0]
		d := detectorAt(b.wavelength)
		bands[d] = append(bands[d], b)
	}
	return bands, &acquisition{kind: "Sentinel-2", sensor: "Sentinel-2 MSI", start: parseTime(m.Start)}, nil
}

// offset returns that of a band. Products from before 2022 have none.
func (m *sentinelMetadata) offset(id string) string {
	offsets := slices.Concat(m.Image.BottomOffsets, m.Image.TopOffsets, []sentinelOffset{{id, "0"}})
	return lists.First(offsets, func(o sentinelOffset) bool { return o.ID == id }).Value
}

// file returns that of a band at its own pixel size. Level 2A also has coarser copies.
func (m *sentinelMetadata) file(name string) string {
	for _, file := range m.Files {
		file = strings.TrimSpace(file)
		if strings.HasSuffix(file, "_"+name) || strings.HasSuffix(file, fmt.Sprintf("_%s_%dm", name, sentinelMetres[name])) {
			return filepath.FromSlash(file) + ".jp2"
		}
	}
	return ""
}

// fwhm returns the width over which the response is at least half its peak, or zero if there is none.
func (b *sentinelBand) fwhm() float64 {
	step, response := text.Floats([]string{b.Step}), text.Floats(text.Split(b.Response))
	if step == nil || response == nil {
		return 0
	}
	half := slices.Max(response) / 2
	return step[0] * float64(len(slices.DeleteFunc(response, func(v float64) bool { return v < half })))
}
