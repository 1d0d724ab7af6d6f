package sidecar

import (
	"slices"
	"testing"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/cubetest"
)

func TestWavelengthsOfTheWholeRaster(t *testing.T) {
	for _, c := range []struct {
		items map[string]string
		want  []float64
	}{
		{map[string]string{"wavelength": "{0.45,0.55}", "wavelength_units": "Micrometers"}, []float64{450, 550}},
		{map[string]string{"Band_1": "450 Nanometers", "Band_2": "a (550 Nanometers)"}, []float64{450, 550}},
		{map[string]string{"Band_1": "450 Nanometers", "Band_2": "550 Nanometers", "Band_3": "650 Nanometers"}, nil},
	} {
		info, items := cubetest.Shape(1, 1, 2, stream.Uint8), Items{}
		for name, value := range c.items {
			items.SetIn(KeysDomain, name, Whole, value)
		}
		items.Describe(info)
		if !slices.Equal(info.Wavelengths, c.want) {
			t.Errorf("%v gives %v", c.items, info.Wavelengths)
		}
	}
}

func FuzzFiles(f *testing.F) {
	f.Add([]byte("30\n0\n0\n-30\n15\n85\n"))
	f.Add([]byte(`<PAMDataset><SRS>GEOGCS["x"]</SRS><GeoTransform>0,1,0,0,0,-1</GeoTransform><Metadata domain="ENVI"><MDI key="fwhm">{1,2}</MDI></Metadata>
		<PAMRasterBand band="1"><Description>450 nm</Description><NoDataValue>0</NoDataValue><Metadata><MDI key="wavelength">450</MDI></Metadata></PAMRasterBand></PAMDataset>`))
	f.Add([]byte(`<PAMDataset><GCPList Projection="EPSG:4326"><GCP Pixel="1" Line="2" X="3" Y="4"/></GCPList></PAMDataset>`))
	f.Add([]byte(`<x Camera:BandName="Red"/>`))
	f.Fuzz(func(t *testing.T, content []byte) {
		info := cubetest.Shape(1, 1, 2, stream.Int16)
		info.Map = parseWorld(content)
		_ = applyAux(info, content, new(cube.System), AuxFirst) // any error will do
		SetCamera(info, nil, content)
		cubetest.Must(t, info.Check())
		if info.Map != nil && !info.Map.Valid() {
			t.Errorf("the map is %v", info.Map.Transform)
		}
	})
}
