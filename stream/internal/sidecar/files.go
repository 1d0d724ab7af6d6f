package sidecar

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/compose"
	"github.com/hsregd/hsregd/stream/internal/entry"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// maxWorld is the size of the largest world or .prj file, in bytes.
const maxWorld = 64 << 10

// Precedence says which is believed where a raster and its .aux.xml disagree.
type Precedence bool

const (
	// AuxFirst is GDAL's rule: the .aux.xml holds the changes to a file that could not take them.
	AuxFirst Precedence = true
	// OwnFirst is for a header that people edit, which leaves GDAL's copy of it stale.
	OwnFirst Precedence = false
)

// Apply adds to info what the files beside a raster say. system is the coordinate system that the raster
// names itself, which a map from those files gets if they name none.
func Apply(info *cube.Info, path string, system cube.System, precedence Precedence) error {
	folder, name := filepath.Split(path)
	if found := raw.Find(filepath.Clean(folder), name+".aux.xml"); len(found) > 0 {
		content, err := raw.Head(found[0], text.MaxXML+1)
		if err != nil {
			return err
		}
		if err := applyAux(info, content, &system, precedence); err != nil {
			info.Warnf("%s is ignored, with any no-data value, wavelengths or map in it: %v", filepath.Base(found[0]), err)
		}
		info.Files = slices.Insert(info.Files, 0, found[0])
	}
	if found := raw.Beside(path, ".rpb", "_rpc.txt"); found != nil && info.Keys[entry.RPC] == "" {
		info.Warnf("the rational polynomials (RPC) in %s are not read; gdal_translate puts them into a GeoTIFF", filepath.Base(found[0]))
	}
	if info.Map != nil {
		return nil
	}
	return applyWorld(info, path, system)
}

// aux is GDAL's "persistent auxiliary metadata".
type aux struct {
	SRS          string
	GeoTransform string
	Control      struct {
		System string        `xml:"Projection,attr"`
		Points []entry.Point `xml:"GCP"`
	} `xml:"GCPList"`
	Domains []struct {
		Name  string    `xml:"domain,attr"`
		Items []auxItem `xml:"MDI"`
	} `xml:"Metadata"`
	Bands []struct {
		Number                                  int `xml:"band,attr"`
		Description, NoDataValue, Scale, Offset string
		Items                                   []auxItem `xml:"Metadata>MDI"`
	} `xml:"PAMRasterBand"`
}

type auxItem struct {
	Key   string `xml:"key,attr"`
	Value string `xml:",chardata"`
}

// applyAux reads an .aux.xml into info, and into system if it names one.
func applyAux(info *cube.Info, content []byte, system *cube.System, precedence Precedence) error {
	var a aux
	if err := text.ParseXML(content, &a); err != nil {
		return err
	}
	extra := &cube.Info{}
	extra.Bands, extra.Type = info.Bands, info.Type
	if err := a.describe(extra); err != nil {
		return err
	}
	if wkt := text.OneLine(a.SRS); wkt != "" && (precedence == AuxFirst || !system.Known()) {
		*system = cube.System{}
		system.SetWKT(wkt)
	}
	Merge(info, extra, precedence)
	if info.Map != nil {
		info.Map.System = *system
	}
	return nil
}

func (a *aux) describe(info *cube.Info) error {
	items := Items{}
	for _, domain := range a.Domains {
		for _, item := range domain.Items {
			items.SetIn(domain.Name, item.Key, Whole, item.Value)
		}
	}
	var noData []string
	for _, b := range a.Bands {
		hasWavelength := slices.ContainsFunc(b.Items, func(item auxItem) bool { return item.Key == "wavelength" })
		if b.Number == info.Bands+1 && !hasWavelength {
			continue // an alpha band
		}
		if b.Number < 1 || b.Number > info.Bands {
			return fmt.Errorf("it describes band %d, and the raster has %d, so it belongs to another", b.Number, info.Bands)
		}
		for _, item := range b.Items {
			items.Set(item.Key, b.Number-1, item.Value)
		}
		items.Set("description", b.Number-1, b.Description)
		items.Set("scale", b.Number-1, b.Scale)
		items.Set("offset", b.Number-1, b.Offset)
		noData = append(noData, b.NoDataValue)
	}
	items.Describe(info)
	SetControl(info, a.Control.Points, SystemNamed(a.Control.System))
	if a.GeoTransform != "" {
		info.Map = MapOf(text.Floats(text.Split(a.GeoTransform)))
		if info.Map == nil {
			return fmt.Errorf("the GeoTransform %.100q is no map grid", a.GeoTransform)
		}
	}
	return SetNoData(info, noData)
}

// MapOf returns the map with GDAL's six terms, or nil if they are not those of one.
func MapOf(terms []float64) *cube.Map {
	if len(terms) != 6 {
		return nil
	}
	m := &cube.Map{Transform: [6]float64(terms)}
	if !m.Valid() {
		return nil
	}
	return m
}

// Companions returns the files beside a raster that GDAL takes as part of it: metadata, overviews, a mask
// and a world file. They would misdescribe another raster of the same name.
func Companions(path string) []string {
	name := filepath.Base(path)
	found := raw.Find(filepath.Dir(path), name+".aux.xml", name+".ovr", name+".ovr.aux.xml", name+".msk", name+".msk.ovr")
	return append(found, raw.Beside(path, worldExtensions(path)...)...)
}

// worldExtensions returns the extensions of the world files that can belong to a raster of this name alone:
// .tfw and .tifw for a .tif.
func worldExtensions(path string) []string {
	ext := raw.Ext(path)
	if len(ext) < 3 {
		return nil
	}
	return []string{ext[:2] + ext[len(ext)-1:] + "w", ext + "w"}
}

// applyWorld places a raster by its world file, if it has one.
func applyWorld(info *cube.Info, path string, system cube.System) error {
	found := raw.Beside(path, append(worldExtensions(path), ".wld")...)
	if len(found) == 0 {
		return nil
	}
	content, err := raw.Head(found[0], maxWorld)
	if err != nil {
		return err
	}
	info.Files = slices.Insert(info.Files, 0, found[0])
	info.Map = parseWorld(content)
	if info.Map == nil {
		info.Warnf("%s does not hold the six numbers of a map grid, and is ignored", filepath.Base(found[0]))
		return nil
	}
	info.Map.System = system
	if prj := raw.Beside(path, ".prj"); len(prj) > 0 && !system.Known() {
		content, err = raw.Head(prj[0], maxWorld)
		info.Map.System.SetWKT(text.OneLine(text.Decode(content)))
		info.Files = slices.Insert(info.Files, 0, prj[0])
	}
	return err
}

// parseWorld reads the step along a line, the step down the lines, and the centre of the first pixel, each
// as x and y. The numbers never group their digits, so a comma is a decimal point.
func parseWorld(content []byte) *cube.Map {
	n := text.Floats(strings.Fields(strings.ReplaceAll(text.Decode(content), ",", ".")))
	if len(n) != 6 {
		return nil
	}
	return MapOf([]float64{n[4] - (n[0]+n[2])/2, n[0], n[2], n[5] - (n[1]+n[3])/2, n[1], n[3]})
}

// Merge adds to a raster's description that of a file beside it.
func Merge(info, extra *cube.Info, precedence Precedence) {
	first, second := *info, *extra
	if precedence == AuxFirst {
		first, second = second, first
	}
	// Widths go with their own wavelengths.
	info.Wavelengths = lists.Or(first.Wavelengths, second.Wavelengths)
	if slices.Equal(first.Wavelengths, second.Wavelengths) {
		info.FWHM = lists.Or(first.FWHM, second.FWHM)
	} else if extra.Wavelengths != nil && slices.Equal(info.Wavelengths, extra.Wavelengths) {
		info.FWHM = extra.FWHM
	}
	info.BandNames = lists.Or(first.BandNames, second.BandNames)
	info.Detectors = lists.Or(first.Detectors, second.Detectors)
	info.Bad = lists.Or(first.Bad, second.Bad)
	info.Gains = lists.Or(first.Gains, second.Gains)
	info.Offsets = lists.Or(first.Offsets, second.Offsets)
	info.Special = lists.Or(first.Special, second.Special)
	info.ReflectanceScale = cmp.Or(first.ReflectanceScale, second.ReflectanceScale)
	info.Map = cmp.Or(first.Map, second.Map)
	if extra.HasNoData && (!info.HasNoData || precedence == AuxFirst) {
		info.NoData, info.HasNoData = extra.NoData, true
	}
	for key := range extra.Tags {
		info.SetTag(key, cmp.Or(first.Tags[key], second.Tags[key]))
	}
	for key := range extra.Keys {
		info.Keys.Set(key, cmp.Or(first.Keys[key], second.Keys[key]))
	}
	info.Warnings = compose.Union(info.Warnings, extra.Warnings)
}
